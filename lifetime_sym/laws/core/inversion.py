"""The density and tails of a law from its transform, by the checked inversion."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import sympy as sp
from flint import acb

from ...calculus.masking import Masks
from ...calculus.textbook import textbook
from ...numerics.balls import ball_precision
from ...numerics.context import mp
from ...numerics.kernels import log1mexp
from ...numerics.precision import precision
from ...numerics.types import Array, Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import exact, to_mpf
from ...symbolic.program import value_of
from ...symbolic.sentences import tex
from ...symbolic.symbols import s, t
from ...symbolic.tidying import written_size
from ...transforms import line
from ...transforms.inversion import InverseLaplace, inverse_formula, power_law, without_impulses
from ...transforms.precise_line import invert_in_digits
from ..functions import CDF, LAPLACE, PDF, SF, Function
from ..interface import Core
from ..named import named

Value = TypeVar("Value", sp.Expr, acb)

# Below this fraction of a typical time, or near the smallest double, the leading power of t is the whole answer.
_ONSET, _EARLIEST = 1e-280, 1e-298
# Finding a typical time costs as much as a curve, and in no unit that is in use is this time so early.
_PAST_ANY_ONSET = 1e-100
# The most values of the transform in one inversion, when each is a formula and when each is an integral.
_CLOSED_TERMS, _INTEGRATED_TERMS = 2**20, 2**13
# More digits of a transform that is an integral are so slow that all the room in the contract is used first.
_INTEGRATED_TOLERANCE = 5e-10
# An integral this near to 1 differs from it by rounding that is the same all along a line, and so is not seen as noise.
_LOST_IN_ONE = 1e-9
# A tail whose log is below this can be taken from 1 at the cost of under a digit.
_SMALLER_TAIL = -0.2
# ``power_law`` looks at times near 1e-800, where a density's share beside an atom needs this many more digits.
_DIGITS_BESIDE_AN_ATOM = 5000
# A transform with more parts than this is not split by hand.
_LONGEST_SPLIT = 120
_FIRST_RULE = {PDF: "", CDF: f"Integrating divides a transform by {tex('s')}. ", SF: "Survival is 1 less an integral. "}


def function_transform(function: Function, transform: Value, z: Value) -> Value:
    """The transform of the pdf, cdf or sf, from that of the law."""
    if function is PDF:
        return transform
    return transform / z if function is CDF else (1 - transform) / z


class _OfFunction(line.Transform):
    """The transform of a law's pdf, cdf or sf."""

    def __init__(self, core: Core, function: Function) -> None:
        self._transform, self._function = core.transform, function
        is_closed = core.transform.is_closed
        self.abscissa = 0.0 if function is CDF else -np.inf
        self.max_terms = _CLOSED_TERMS if is_closed else _INTEGRATED_TERMS
        self.has_horizon, self.is_pointwise = not is_closed, core.transform.is_pointwise
        self.is_delayed = core.shape.bounds[0] > 0
        self.tolerance = max(core.transform.tolerance, 0 if is_closed else _INTEGRATED_TOLERANCE)

    def log(self, z: Array, horizon: float) -> Array:
        logs = self._transform.log(z, horizon)
        if self._function is not SF:
            return logs if self._function is PDF else logs - np.log(z)
        if self.has_horizon and np.iscomplexobj(z):
            logs = np.where(np.abs(logs) < _LOST_IN_ONE, np.nan, logs)
        large = logs.real > 1
        return np.where(large, logs + np.log(np.expm1(-logs) / z), np.log(-np.expm1(logs) / z))

    def balls(self, z: list[acb], horizon: float) -> list[acb]:
        values = self._transform.balls(z, horizon)
        with ball_precision(mp.prec):
            return [function_transform(self._function, value, point) for value, point in zip(values, z, strict=True)]

    def frequency(self, time: float) -> float:
        return self._transform.frequency(time)


def formula(core: Core, function: Function, x: sp.Expr) -> sp.Expr:
    """The inverse of the transform: closed if it can be, and otherwise left as it stands."""
    if function is SF and not core.formulas.inside(CDF).has(InverseLaplace):
        return 1 - core.formulas.inside(CDF, x)
    transform = core.formulas.at(LAPLACE, s)
    # Dividing term by term keeps the factors of each term apart.
    terms = sp.Add.make_args(transform) if function is CDF else [transform]
    return without_impulses(inverse_formula(sp.Add(*(function_transform(function, term, s) for term in terms)), x))


def _onset_ends(core: Core) -> float:
    return max(_ONSET * abs(core.shape.centre), _EARLIEST)


def direct_floats(core: Core, function: Function, x: Array) -> Array:
    """The log of a function by inverting its own transform, and NaN where that cannot vouch for it."""
    logs = np.full(x.size, np.nan)
    is_late = x >= (_onset_ends(core) if (x < _PAST_ANY_ONSET).any() else 0)
    values, signs = line.invert_in_floats(_OfFunction(core, function), x[is_late])
    logs[is_late] = np.where(signs > 0, values, np.nan)
    return logs


def floats(core: Core, function: Function, x: Array) -> Array:
    """The same, with the larger tail taken from the smaller, which keeps it monotone and the two adding up to 1."""
    if function is PDF:
        return direct_floats(core, function, x)
    logs, is_larger = np.full(x.size, np.nan), (x > core.shape.centre) == (function is CDF)
    other = direct_floats(core, function.opposite, x[is_larger])
    logs[is_larger] = np.where(other < _SMALLER_TAIL, log1mexp(other), np.nan)
    rest = np.isnan(logs)
    logs[rest] = direct_floats(core, function, x[rest])
    return logs


def _from_onset(core: Core, function: Function, gap: Point) -> Real:
    coefficient, exponent = core.tails.onset()
    if function is PDF:
        return coefficient and coefficient * to_mpf(gap) ** exponent
    failed = core.shape.atoms.digits(core.shape.exact_bounds[0])
    if coefficient:
        failed += coefficient * to_mpf(gap) ** (exponent + 1) / (exponent + 1)
    return failed if function is CDF else 1 - failed


def after_onset(
    core: Core, function: Function, x: Sequence[Point], later: Callable[[Function, list[Point]], list[Real]]
) -> list[Real]:
    """Values from the leading power of t at the very start of the support, and from ``later`` elsewhere."""
    low = core.shape.exact_bounds[0]
    is_early = [low > -np.inf and point - low < _onset_ends(core) for point in x]
    values = iter(later(function, [point for point, early in zip(x, is_early, strict=True) if not early]))
    return [
        _from_onset(core, function, point - low) if early else next(values)
        for point, early in zip(x, is_early, strict=True)
    ]


def direct_digits(core: Core, function: Function, x: list[Point]) -> list[Real]:
    """Values by inversion at the working precision."""
    return invert_in_digits(_OfFunction(core, function), x)


def digits(core: Core, function: Function, x: Sequence[Point]) -> list[Real]:
    """The same, at the very start of the support too."""
    return after_onset(core, function, x, lambda function, points: direct_digits(core, function, points))


def transform_onset(core: Core) -> tuple[Real, Real]:
    """The onset of a law from how its transform falls off: a density c x**a gives c Gamma(a + 1) / s**(a + 1)."""
    low = core.shape.low
    spread = sp.expand_mul(core.formulas.at(LAPLACE, s) * sp.exp(low * s)) - core.shape.atoms.mass(low)
    coefficient, exponent = power_law(lambda x: value_of(spread, {s: exact(1 / x)}) / to_mpf(x))
    return coefficient and coefficient / mp.gamma(exponent + 1), exponent


def combined_onset(parts: Sequence[Core], combine: Callable[[list[Real]], Real]) -> tuple[Real, Real]:
    """The onset of a law whose transform combines its parts', from how theirs fall off at large s."""
    masses = [part.shape.atoms.digits(part.shape.exact_bounds[0]) for part in parts]
    onsets = [part.tails.onset() for part in parts]

    def density(x: Point) -> Real:
        with precision(mp.dps + _DIGITS_BESIDE_AN_ATOM * any(masses)):
            spreads = [c and c * mp.gamma(a + 1) * to_mpf(x) ** (a + 1) for c, a in onsets]
            values = [mass + spread for mass, spread in zip(masses, spreads, strict=True)]
            return (combine(values) - combine(masses)) / to_mpf(x)

    coefficient, exponent = power_law(density)
    return coefficient and coefficient / mp.gamma(exponent + 1), exponent


def _fractions(transform: sp.Expr) -> sp.Expr | None:
    """The partial fractions of a short rational transform, if there are several."""
    masks = Masks(transform)
    if not (transform.is_rational_function(s) and masks.is_small and written_size(transform) <= _LONGEST_SPLIT):
        return None
    parts = sp.Add.make_args(sp.apart(masks.masked, s))
    return sp.Add(*(textbook(masks.restored(part), transform_in=s) for part in parts)) if parts[1:] else None


def steps(core: Core, function: Function) -> list[Step]:
    """From the transform, once that is derived, to the pdf, cdf or sf."""
    transform = function_transform(function, core.formulas.at(LAPLACE, s), s)
    inverse = InverseLaplace(textbook(transform, transform_in=s), s, t, None)
    target, result = named(core, function, t), core.formulas.at(function, t)
    found = []
    if not inverse.has(sp.Integral):
        found.append(Step(f"{_FIRST_RULE[function]}Invert to get the {function.words}.", target, inverse))
    if result.has(InverseLaplace, sp.Integral):
        return found
    if (fractions := _fractions(inverse.args[0])) is not None:
        found.append(Step("Split the transform into partial fractions.", target, InverseLaplace(fractions, s, t, None)))
    rule = tex(r"1/(s + a)^j \mapsto t^{j - 1} e^{-at}/(j - 1)!", "1/(s + a)**j -> t**(j - 1)*exp(-a*t)/(j - 1)!")
    found.append(
        Step(f"Each pole gives an exponential, with its residue as coefficient: {rule}.", target, textbook(result))
    )
    return found
