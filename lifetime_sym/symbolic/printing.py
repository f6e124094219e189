"""Typesetting: LaTeX as a textbook prints it, and the escaping of names."""

import html
from typing import Any

import mpmath
import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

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
_LINE_LENGTH = 150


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
        return None if abs(number.p) < 10**12 else mpmath.nstr(number._to_mpmath(53, False), 7)
    terminates = 10**6 % number.q == 0 and number.q > 5
    return mpmath.nstr(number._to_mpmath(53), 7) if terminates or max(abs(number.p), number.q) > 9999 else None


class _Decimals:
    """Prints unwieldy fractions as 7-digit decimals. The expression itself stays exact."""

    def _print_Rational(self, expr: sp.Rational) -> str:
        text = _decimal(expr)
        return str(self._print(sp.Float(text, 7)) if text else super()._print_Rational(expr))  # type: ignore[attr-defined, misc]

    _print_Integer = _print_Rational

    def _print_Mul(self, expr: sp.Mul) -> str:
        coefficient, rest = expr.as_coeff_Mul()
        if coefficient.is_Rational and (text := _decimal(coefficient)) and max(abs(coefficient.p), coefficient.q) > 999:
            expr = sp.Mul(sp.Float(text, 7), *sp.Mul.make_args(rest), evaluate=False)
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


def latex(expr: Any) -> str:
    """LaTeX for an expression."""
    return str(_Latex().doprint(expr))


def plain(expr: Any) -> str:
    """One line of plain text for an expression."""
    return str(_Text({"full_prec": False}).doprint(expr))


def equation_latex(lhs: Any, rhs: Any) -> str:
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
