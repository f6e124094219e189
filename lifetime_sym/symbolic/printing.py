"""Typesetting: LaTeX as a textbook prints it, and the escaping of names."""

import html

import mpmath
import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from ..internals import from_sympy, printed, typeset_as
from .exact import substitute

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
# So is a small number over a round one, such as 1/18000.
_SMALL_NUMERATOR = 100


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
        is_round = abs(number.p) < _SMALL_NUMERATOR and number.q < 10**6 and number.q % 100 == 0
        is_short = not was_typed_as_decimal and (is_round or max(abs(number.p), number.q) <= _LONGEST_PART)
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


def _psi(expr: sp.polygamma, printer: Printer, exp: str | None = None) -> str:
    order, x = expr.args
    mark = "'" * int(order) if order.is_Integer and order < 4 else f"^{{({printed(printer, order)})}}"
    text = rf"\psi{mark}{{\left({printed(printer, x)}\right)}}"
    return text if exp is None else f"{{{text}}}^{{{exp}}}"


typeset_as(sp.polygamma, _psi)


def _in_reading_order(terms: list[sp.Expr]) -> list[sp.Expr]:
    """1 + x/a and b - a, where SymPy has x/a + 1 and -a + b."""
    parts = (term.as_coeff_Mul() for term in terms[:-1])
    if terms[-1] == 1 and not all(c.is_Integer and x.as_base_exp()[0].is_Symbol and str(x) != "s" for c, x in parts):
        terms = [terms[-1], *terms[:-1]]
    first = next((i for i, term in enumerate(terms) if not term.could_extract_minus_sign()), 0)
    return [terms[first], *terms[:first], *terms[first + 1 :]]


class _Radicand(sp.Expr):
    """A product that SymPy will not take out of its root factor by factor."""

    is_commutative = True

    def _latex(self, printer: Printer) -> str:
        return printed(printer, self.args[0])

    _sympystr = _latex


def _under_one_root(product: sp.Mul) -> sp.Expr:
    """sqrt(pi / (2 b)), which SymPy holds as sqrt(2) sqrt(pi) / (2 sqrt(b))."""
    roots = [x for x in product.args if x.is_Pow and abs(x.exp) is sp.S.Half and x.base.is_positive]
    if len(roots) < 2:
        return product
    coefficient, rest = sp.Mul(*(x for x in product.args if x not in roots)).as_coeff_Mul(rational=True)
    radicand = sp.Mul(*(x.base ** (2 * x.exp) for x in roots))
    if (shared := sp.gcd(radicand.as_coeff_Mul()[0].p, coefficient.q)) > 1:
        coefficient, radicand = coefficient * shared, radicand / shared**2
    is_below = sp.numer(radicand) == 1
    root = sp.Pow(
        _Radicand(1 / radicand if is_below else radicand), sp.S.Half * (-1 if is_below else 1), evaluate=False
    )
    factors = [x for x in (coefficient, root, *sp.Mul.make_args(rest)) if x != 1]
    return sp.Mul(*factors, evaluate=False)


class _ReadingOrder:
    def _print_Relational(self, expr: sp.Rel) -> str:
        """t < a, where SymPy may have a > t."""
        is_turned = str(expr.rhs) in ("t", "x") and str(expr.lhs) not in ("t", "x") and not isinstance(expr, sp.Eq)
        return str(super()._print_Relational(expr.reversed if is_turned else expr))  # type: ignore[misc]

    def _print_Mul(self, expr: sp.Mul) -> str:
        gathered = _under_one_root(expr) if expr.is_Mul else expr
        is_one_root = expr.is_Mul and not gathered.is_Mul
        return str(self._print(gathered) if is_one_root else super()._print_Mul(gathered))  # type: ignore[attr-defined, misc]

    def _as_ordered_terms(self, expr: sp.Add, order: str | None = None) -> list[sp.Expr]:
        return _in_reading_order(super()._as_ordered_terms(expr, order))  # type: ignore[misc]


class _Latex(_Decimals, _ReadingOrder, LatexPrinter):
    def _print_Mul(self, expr: sp.Mul) -> str:
        """A constant stands before an integral, and does not take it into its fraction."""
        areas = [x for x in sp.Mul.make_args(expr) if isinstance(x, sp.Integral)] if expr.is_Mul else []
        front = sp.Mul(*(x for x in expr.args if x not in areas)) if len(areas) == 1 else sp.S.One
        if sp.denom(front) == 1 or front.has(sp.Integral):
            return str(super()._print_Mul(expr))
        return f"{self._print(front)} {self._print(areas[0])}"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        if [value for value, _ in expr.args] == [1, 0]:
            return rf"\mathbf{{1}}\{{{self._print(expr.args[0].cond)}\}}"
        return str(super()._print_Piecewise(expr))

    def _print_And(self, expr: sp.And) -> str:
        return r" \text{ and } ".join(self._print(x) for x in sorted(expr.args, key=sp.default_sort_key))

    def _print_Or(self, expr: sp.Or) -> str:
        parts = sorted(expr.args, key=sp.default_sort_key)
        return r" \text{ or } ".join(f"({self._print(x)})" if isinstance(x, sp.And) else self._print(x) for x in parts)

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(self._print(sp.Symbol(expr.name)))


class _Code(_Decimals, StrPrinter):
    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)


class _Text(_Code, _ReadingOrder, StrPrinter):
    pass


def _without_dummies(expr: sp.Basic) -> sp.Basic:
    """A Dummy comes first in any product. As a symbol it takes its place by its letter, unless that is taken."""
    if not isinstance(expr, sp.Basic) or not expr.has(sp.Dummy):
        return expr
    taken = {x.name for x in expr.free_symbols if x.is_Symbol and not x.is_Dummy}
    dummies = (x for x in expr.atoms(sp.Dummy) if x.name not in taken)
    return substitute(expr, {x: sp.Symbol(x.name, **x.assumptions0) for x in dummies})


def latex(expr: sp.Basic) -> str:
    """LaTeX for an expression."""
    return str(_Latex().doprint(_without_dummies(expr)))


def plain(expr: sp.Basic) -> str:
    """One line of plain text for an expression."""
    return str(_Text({"full_prec": False}).doprint(_without_dummies(expr)))


def as_code(expr: sp.Basic) -> str:
    """The same in SymPy's own order, for a repr."""
    return str(_Code({"full_prec": False}).doprint(expr))


def equation_latex(lhs: sp.Basic, rhs: sp.Basic) -> str:
    """An equation, with a long side broken over lines so that it fits the page."""
    left, right = latex(lhs), latex(rhs)
    if len(left) + len(right) <= 1.5 * _LINE_LENGTH:
        return f"{left} = {right}"
    lines = [""]
    for term in _in_reading_order(rhs.as_ordered_terms()) if isinstance(rhs, sp.Add) else [rhs]:
        text = latex(term)
        text = text if text.startswith("-") or lines == [""] else "+ " + text
        if lines[-1] and len(lines[-1]) + len(text) > _LINE_LENGTH:
            lines.append("")
        lines[-1] += " " + text
    body = r" \\ &\quad ".join(lines)
    start = rf"{left} &=" if len(left) < 60 else rf"&{left} \\ &="
    return rf"\begin{{aligned}} {start} {body} \end{{aligned}}"
