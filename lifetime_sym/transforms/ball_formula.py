"""A formula at complex points in FLINT's balls, with more bits wherever it cancels.

A transform such as exp(s**2) erfc(s) overflows doubles on the way to a modest value, and mpmath takes a tenth of a
second for one Bessel function of a complex number.
"""

import operator
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce

import flint
import sympy as sp
from flint import acb, arb

from ..numerics.balls import ball_precision, complex_middle, middle, to_complex_ball
from ..numerics.context import mp
from ..numerics.precision import precision
from ..symbolic.program import compiled, value_of

# The first attempt has these bits to spare, and the last is past these.
_GUARD_BITS, _MAX_EXTRA_BITS = 24, 1500
_BITS_PER_DIGIT = 3.32
_FAR_RIGHT = 100

_SAME_NAME = (
    *(sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.asin, sp.acos, sp.atan),
    *(sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch, sp.asinh, sp.acosh, sp.atanh),
    *(sp.erf, sp.erfi, sp.gamma),
)
_OF_ONE = {f: f.__name__ for f in _SAME_NAME} | {
    sp.Ei: "ei",
    sp.Si: "si",
    sp.Ci: "ci",
    sp.Shi: "shi",
    sp.Chi: "chi",
    sp.loggamma: "lgamma",
    sp.airyai: "airy_ai",
    sp.airybi: "airy_bi",
    sp.fresnels: "fresnel_s",
    sp.fresnelc: "fresnel_c",
}
# SymPy puts the order first, and FLINT last.
_WITH_ORDER = {
    sp.besseli: "bessel_i",
    sp.besselj: "bessel_j",
    sp.besselk: "bessel_k",
    sp.bessely: "bessel_y",
    sp.expint: "expint",
    sp.uppergamma: "gamma_upper",
    sp.lowergamma: "gamma_lower",
    sp.polygamma: "polygamma",
}


def _rounded(evaluate: Callable[[], object]) -> acb:
    """What mpmath gives at FLINT's precision, with a radius for its rounding."""
    bits = flint.ctx.prec
    with precision(bits / _BITS_PER_DIGIT + 3):
        return to_complex_ball(evaluate()) * arb(1, (1, -bits))


def _constant(expr: sp.Expr) -> Callable[[], acb]:
    @cache
    def at(bits: int) -> acb:
        return acb(flint.fmpq(expr.p, expr.q)) if expr.is_Rational else _rounded(partial(value_of, expr))

    return lambda: at(flint.ctx.prec)


def _by_mpmath(expr: sp.Expr, inputs: Sequence[sp.Symbol]) -> Callable[..., acb]:
    program = compiled(expr, *inputs)
    return lambda *values: _rounded(lambda: program.rounded(*map(complex_middle, values))[0])


def _erfc(z: acb) -> acb:
    """Far to the right, FLINT's own bound on the effect of a ball's radius is too wide for any precision to mend."""
    return (z * z).gamma_upper(0.5) / arb.pi().sqrt() if z.real > _FAR_RIGHT else z.erfc()


def _arguments(expr: sp.Expr) -> Sequence[sp.Expr]:
    return [*expr.ap, *expr.bq, expr.argument] if isinstance(expr, sp.hyper) else expr.args


_OWN_FORMS: dict[type, Callable[..., acb]] = {
    sp.Add: lambda *values: reduce(operator.add, values),
    sp.Mul: lambda *values: reduce(operator.mul, values),
    sp.Pow: operator.pow,
    sp.acot: lambda z: (1 / z).atan(),
    sp.erfc: _erfc,
    sp.LambertW: lambda z, branch=0: z.lambertw(round(complex(branch).real)),
}


def _operation(expr: sp.Expr) -> Callable[..., acb] | None:
    """What FLINT does with the values of an expression's arguments, if it has the function."""
    if isinstance(expr, sp.hyper):
        upper = len(expr.ap)
        return lambda *values: values[-1].hypgeom(list(values[:upper]), list(values[upper:-1]))
    if expr.func in _WITH_ORDER:
        method = getattr(acb, _WITH_ORDER[expr.func])
        return lambda order, z: method(z, order)
    return getattr(acb, _OF_ONE[expr.func]) if expr.func in _OF_ONE else _OWN_FORMS.get(expr.func)


class BallFormula:
    """A formula in some inputs, as a list of operations on the values before each."""

    def __init__(self, expr: sp.Expr, *inputs: sp.Symbol) -> None:
        self._inputs = inputs
        self._places: dict[sp.Expr, int] = {symbol: i for i, symbol in enumerate(inputs)}
        self._steps: list[tuple[Callable[..., acb], list[int]]] = []
        # Whether FLINT has every function in it. What is left to mpmath has no proven bound.
        self.is_native = True
        self._result = self._place(expr)

    def _place(self, expr: sp.Expr) -> int:
        if expr not in self._places:
            if not expr.has(*self._inputs):
                step: tuple[Callable[..., acb], list[int]] = _constant(expr), []
            elif operation := _operation(expr):
                step = operation, [self._place(arg) for arg in _arguments(expr)]
            else:
                self.is_native = False
                step = _by_mpmath(expr, self._inputs), list(range(len(self._inputs)))
            self._steps.append(step)
            self._places[expr] = len(self._places)
        return self._places[expr]

    def _run(self, point: Sequence[acb]) -> acb:
        values = list(point)
        for operation, places in self._steps:
            values.append(operation(*[values[i] for i in places]))
        return values[self._result]

    def at(self, points: Sequence[Sequence[acb]], bits: int) -> list[acb]:
        """Values that are right to these bits, or NaN where no precision settles them."""
        values, extra = [], _GUARD_BITS
        for point in points:
            while True:
                with ball_precision(bits + extra):
                    value = self._run(point)
                spare = value.rel_accuracy_bits() - bits
                # exp(s**2) loses twice the bits of s.
                if (
                    spare >= 0
                    or not point[0].is_finite()
                    or extra > _MAX_EXTRA_BITS + 2 * mp.mag(1 + middle(abs(point[0])))
                ):
                    break
                extra += min(-spare, 2 * extra) + _GUARD_BITS
            values.append(value if spare >= 0 else acb(arb.nan()))
            # The next point of a line is likely to lose about as many bits as this one.
            extra = _GUARD_BITS + (max(extra - spare, 0) if spare >= 0 else 0)
        return values

    def logs(self, points: Sequence[Sequence[acb]], bits: int) -> list[complex]:
        """The logs of those values, as doubles."""
        values = self.at(points, bits)
        with ball_precision(2 * bits):
            return [complex(value.mid().log()) for value in values]
