"""Typesetting: LaTeX as a textbook prints it, and the escaping of names."""

import html

import mpmath
import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from ..internals import from_sympy

_LATEX_ESCAPES = {
    **{c: "\\" + c for c in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
}
_MATH_ESCAPES = {
    **{c: "}\\" + c + r"\text{" for c in "#$%&_{}"},
    "\\": r"}\backslash\text{",
    "^": r"}\hat{}\text{",
    "~": r"}\sim\text{",
    "<": r"}\lt\text{",
    ">": r"}\gt\text{",
}
# About as much LaTeX source as fills a line of the page.
_LINE_LENGTH = 150
_SHOWN_DIGITS = 7
# Numbers up to these are read at a glance. A coefficient has less room, as its parts join the other factors.
_LONGEST_INTEGER, _LONGEST_PART, _LONGEST_COEFFICIENT = 10**12, 9999, 999


def escape_latex(text: object) -> str:
    """Make any text safe in LaTeX's text mode."""
    return str(text).translate(str.maketrans(_LATEX_ESCAPES))


def math_text(text: object) -> str:
    """Make any text safe inside a formula, for LaTeX, MathJax and HTML alike."""
    return (r"\text{" + str(text).translate(str.maketrans(_MATH_ESCAPES)) + "}").replace(r"\text{}", "")


def escape_html(text: object) -> str:
    """Make any text safe in HTML that MathJax will read."""
    return html.escape(str(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def _decimal(number: sp.Rational) -> str | None:
    """The decimal to print for a rational, or None if the fraction reads better."""
    if number.q == 1:
        is_short = abs(number.p) < _LONGEST_INTEGER
    else:
        was_typed_as_decimal = 10**6 % number.q == 0 and number.q > 5
        is_short = not was_typed_as_decimal and max(abs(number.p), number.q) <= _LONGEST_PART
    return None if is_short else mpmath.nstr(from_sympy(number, 53), _SHOWN_DIGITS)


class _Decimals:
    """Prints unwieldy fractions as 7-digit decimals. The expression itself stays exact."""

    def _print_Rational(self, expr: sp.Rational) -> str:
        text = _decimal(expr)
        return str(self._print(sp.Float(text, _SHOWN_DIGITS)) if text else super()._print_Rational(expr))  # type: ignore[attr-defined, misc]

    _print_Integer = _print_Rational

    def _print_Mul(self, expr: sp.Mul) -> str:
        coefficient, rest = expr.as_coeff_Mul()
        is_long = coefficient.is_Rational and max(abs(coefficient.p), coefficient.q) > _LONGEST_COEFFICIENT
        if is_long and (text := _decimal(coefficient)):
            expr = sp.Mul(sp.Float(text, _SHOWN_DIGITS), *sp.Mul.make_args(rest), evaluate=False)
        return str(super()._print_Mul(expr))  # type: ignore[misc]


class _Latex(_Decimals, LatexPrinter):
    def _print_polygamma(self, expr: sp.polygamma, exp: str | None = None) -> str:
        order, x = expr.args
        mark = "'" * int(order) if order.is_Integer and order < 4 else f"^{{({self._print(order)})}}"
        text = rf"\psi{mark}{{\left({self._print(x)}\right)}}"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(self._print(sp.Symbol(expr.name)))


class _Text(_Decimals, StrPrinter):
    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)


def latex(expr: sp.Basic) -> str:
    """LaTeX for an expression."""
    return str(_Latex().doprint(expr))


def plain(expr: sp.Basic) -> str:
    """One line of plain text for an expression."""
    return str(_Text({"full_prec": False}).doprint(expr))


def equation_latex(lhs: sp.Basic, rhs: sp.Basic) -> str:
    """An equation, with a long side broken over lines so that it fits the page."""
    left, right = latex(lhs), latex(rhs)
    if len(left) + len(right) <= 1.5 * _LINE_LENGTH:
        return f"{left} = {right}"
    lines = [""]
    for term in rhs.as_ordered_terms() if isinstance(rhs, sp.Add) else [rhs]:
        text = latex(term)
        text = text if text.startswith("-") or lines == [""] else "+ " + text
        if lines[-1] and len(lines[-1]) + len(text) > _LINE_LENGTH:
            lines.append("")
        lines[-1] += " " + text
    body = r" \\ &\quad ".join(lines)
    start = rf"{left} &=" if len(left) < 60 else rf"&{left} \\ &="
    return rf"\begin{{aligned}} {start} {body} \end{{aligned}}"
