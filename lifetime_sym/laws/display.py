"""Naming a law, in plain text or in LaTeX, from one description."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from ..symbolic.printing import latex, math_text, plain

_MOST_PARTS = 8


class Text:
    """Renders a law's description as Python-like text."""

    dots, times = "...", "*"

    def __call__(self, part: Any) -> str:
        if hasattr(part, "_describe"):
            return str(part._describe(self))
        if isinstance(part, tuple):
            return self.bracket(self.join(", ", part))
        if isinstance(part, sp.Basic):
            return self.number(part.xreplace({x: sp.Float(x, 7) for x in part.atoms(sp.Rational) if x.q in (2, 4, 5)}))
        return self.label(part)

    def number(self, expr: sp.Basic) -> str:
        return plain(expr)

    def label(self, value: Any) -> str:
        return repr(value)

    def bracket(self, text: str) -> str:
        return f"({text})"

    def join(self, separator: str, parts: Iterable[Any]) -> str:
        texts = [self(part) for part in parts]
        return separator.join(texts if len(texts) <= _MOST_PARTS else [*texts[:3], self.dots, texts[-1]])

    def word(self, name: str) -> str:
        return name

    def call(self, name: str, *parts: Any, **keywords: Any) -> str:
        texts = [self.join(", ", parts)] if parts else []
        texts += [f"{self.word(key)}={self(value)}" for key, value in keywords.items()]
        return self.word(name) + self.bracket(", ".join(texts))


class Typeset(Text):
    """Renders it as LaTeX."""

    dots, times = r"\dots", r" \cdot "

    def number(self, expr: sp.Basic) -> str:
        return latex(expr)

    def label(self, value: Any) -> str:
        return math_text(value)

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def word(self, name: str) -> str:
        return math_text(name)
