"""Naming a law, in plain text or in LaTeX, from one description."""

from collections.abc import Iterable

import sympy as sp

from ..symbolic.printing import as_code, latex, math_text

# A longer list is shown by its first three and its last.
_MOST_PARTS = 8
# Fractions with these denominators were most likely typed as short decimals.
_SHOWN_AS_DECIMALS = (2, 4, 5)


class Text:
    """Renders a law's description as Python-like text."""

    dots, times = "...", "*"

    def __call__(self, part: object) -> str:
        if (core := getattr(part, "core", None)) is not None:
            return str(core.definition.describe(self))
        if isinstance(part, tuple):
            return self.bracket(self.join(", ", part))
        if isinstance(part, sp.Basic):
            return self.number(
                part.xreplace({x: sp.Float(x, 7) for x in part.atoms(sp.Rational) if x.q in _SHOWN_AS_DECIMALS})
            )
        return self.label(part)

    def number(self, expr: sp.Basic) -> str:
        return as_code(expr)

    def label(self, value: object) -> str:
        return repr(value)

    def bracket(self, text: str) -> str:
        return f"({text})"

    def join(self, separator: str, parts: Iterable[object]) -> str:
        texts = [self(part) for part in parts]
        return separator.join(texts if len(texts) <= _MOST_PARTS else [*texts[:3], self.dots, texts[-1]])

    def word(self, name: str) -> str:
        return name

    def call(self, name: str, *parts: object, **keywords: object) -> str:
        texts = [self.join(", ", parts)] if parts else []
        texts += [f"{self.word(key)}={self(value)}" for key, value in keywords.items()]
        return self.word(name) + self.bracket(", ".join(texts))


class Typeset(Text):
    """Renders it as LaTeX."""

    dots, times = r"\dots", r" \cdot "

    def number(self, expr: sp.Basic) -> str:
        return latex(expr)

    def label(self, value: object) -> str:
        return math_text(value)

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def word(self, name: str) -> str:
        return math_text(name)
