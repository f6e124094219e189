"""Sentences with mathematics in them, which typeset on a page and still read in a terminal."""

import re
from collections.abc import Callable, Iterable
from typing import Any, SupportsIndex

import sympy as sp

from .printing import escape_html, escape_latex, latex, plain

# A formula travels inside an f-string between these control characters: its LaTeX, and then its plain text.
_OPEN, _BETWEEN, _CLOSE = "\x02", "\x1f", "\x03"
_FORMULA = re.compile(f"{_OPEN}([^{_OPEN}{_BETWEEN}{_CLOSE}]*){_BETWEEN}([^{_OPEN}{_BETWEEN}{_CLOSE}]*){_CLOSE}")
_MARKDOWN = re.compile(r"[*_`\[\]]")


def tex(typeset: str, text: str | None = None) -> str:
    """LaTeX for use in a sentence, with the plain text that stands for it."""
    return f"{_OPEN}{typeset}{_BETWEEN}{typeset if text is None else text}{_CLOSE}"


def math(*sides: sp.Basic | int) -> str:
    """A formula for use in a sentence, or an equation between several."""
    exprs = [sp.S(side) for side in sides]
    return tex(" = ".join(map(latex, exprs)), " = ".join(map(plain, exprs)))


def literal(name: object) -> str:
    """A user's name for something, which can never be taken for a formula."""
    return re.sub(f"[{_OPEN}{_BETWEEN}{_CLOSE}]", "", str(name))


def series_of(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


class Sentence(str):
    """The plain text of a sentence, which remembers the LaTeX of its formulas."""

    marked: str

    def __new__(cls, text: str) -> "Sentence":
        marked = text.marked if isinstance(text, Sentence) else str(text)
        self = super().__new__(cls, _FORMULA.sub(lambda found: found[2], marked))
        self.marked = marked
        return self

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return Sentence, (self.marked,)

    def _rendered(self, prose: Callable[[str], str], formula: Callable[[str], str]) -> str:
        parts = _FORMULA.split(self.marked)
        formulas = [*map(formula, parts[1::3]), ""]
        return "".join(prose(words) + typeset for words, typeset in zip(parts[::3], formulas, strict=True))

    def as_latex(self) -> str:
        """For a LaTeX document."""
        return self._rendered(escape_latex, "${}$".format)

    def as_markdown(self) -> str:
        """For Jupyter and the book."""
        return self._rendered(
            lambda words: _MARKDOWN.sub(lambda mark: f"&#{ord(mark[0])};", escape_html(words)), "${}$".format
        )

    def as_html(self) -> str:
        """For a page with MathJax."""
        return self._rendered(escape_html, lambda typeset: rf'<span class="math">\({for_html(typeset)}\)</span>')


def for_html(typeset: str) -> str:
    """LaTeX as it must stand in HTML."""
    return typeset.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
