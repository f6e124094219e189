"""The standard normal distribution function and its inverse, under the names that textbooks give them."""

import sympy as sp
from sympy.printing.printer import Printer

from ..internals import printed, to_sympy
from ..numerics.precision import precision
from .program import value_of


class _Alias(sp.Function):
    """A name for a formula in SymPy's error functions. ``doit``, ``rewrite`` and ``expand_func`` give that formula."""

    letter: str
    is_alias = True

    def spelt_out(self) -> sp.Expr:
        """The same function in SymPy's own terms."""
        raise NotImplementedError

    def doit(self, **hints: bool) -> sp.Expr:
        return self.spelt_out().doit(**hints)

    def _eval_expand_func(self, **hints: bool) -> sp.Expr:
        return self.spelt_out()

    def _eval_rewrite(self, rule: object, args: tuple[sp.Expr, ...], **hints: bool) -> sp.Expr:
        return self.func(*args).spelt_out().rewrite(rule, **hints)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        with precision(prec / 3.3 + 5):
            return to_sympy(value_of(self.spelt_out()), prec)

    def _eval_is_real(self) -> bool | None:
        return self.spelt_out().is_real

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text = rf"{self.letter}\!\left({printed(printer, self.args[0])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _pythoncode(self, printer: Printer) -> str:
        return f"({printed(printer, self.spelt_out())})"

    _numpycode = _mpmathcode = _lambdacode = _ccode = _pythoncode


class Phi(_Alias):
    """The standard normal distribution function."""

    letter = r"\Phi"

    @classmethod
    def eval(cls, z: sp.Expr) -> sp.Expr | None:
        return {sp.oo: sp.S.One, -sp.oo: sp.S.Zero, sp.S.Zero: sp.S.Half}.get(z)

    def spelt_out(self) -> sp.Expr:
        # Left to itself, SymPy would write 2 - erfc(x), which cancels in the lower tail.
        return sp.erfc(-self.args[0] / sp.sqrt(2), evaluate=False) / 2

    def doit(self, **hints: bool) -> sp.Expr:
        return (1 + sp.erf(sp.factor_terms(self.args[0].doit(**hints)) / sp.sqrt(2))) / 2

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-(self.args[0] ** 2) / 2) / sp.sqrt(2 * sp.pi)

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[0].is_real or None


class PhiInverse(_Alias):
    """The standard normal quantile."""

    letter = r"\Phi^{-1}"

    @classmethod
    def eval(cls, p: sp.Expr) -> sp.Expr | None:
        return {sp.S.One: sp.oo, sp.S.Zero: -sp.oo, sp.S.Half: sp.S.Zero}.get(p)

    def spelt_out(self) -> sp.Expr:
        return sp.sqrt(2) * sp.erfinv(2 * self.args[0] - 1)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.sqrt(2 * sp.pi) * sp.exp(self**2 / 2)
