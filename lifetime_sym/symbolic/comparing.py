"""The values of two formulas side by side, with samples and abstract functions filled in."""

import random
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ..errors import AccuracyError, LifetimeError
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Real
from .exact import exact
from .points import NEAR, WIDE, Point, Survey, is_slow, may_be_negative, random_value
from .program import COSTLY_DIGITS, is_costly, value_of
from .symbols import by_name
from .unevaluated import Root, in_doubles, is_over_a_sample, term_by_term

# Observations in a sum over a sample: enough to tell n from n - 1 and n - 2, and few enough to write out.
_SAMPLE_SIZE = 4
# A difference such as 1 - F is found to be 0 when it is below this, so nothing is judged there.
_LOST = mp.mpf(10) ** -700
# A difference in a numerical derivative or integral is confirmed with this many more digits.
_CONFIRMING_DIGITS, _SHRUNK = 15, 1e-8
# Integrals are compared to so many digits. If more than the usual are asked for, the first point has them all.
SCREENED_DIGITS, _USUAL_DIGITS = 12, 15
# Far from the usual values an integrand may be nearly singular, and doubles keep fewer.
_FAR_DIGITS = 7
# From so many of the usual points, each symbol is moved through its range.
_SURVEYED = 2


class Reading(NamedTuple):
    """The two values at a point, and whether they agree."""

    point: Point
    found: Real
    expected: Real
    agree: bool


class Filled:
    """Two formulas with their samples written out, and a random form for each abstract function."""

    def __init__(self, sides: Sequence[sp.Expr], given: Point, rng: random.Random) -> None:
        sums = [node for side in sides for node in sp.preorder_traversal(side) if is_over_a_sample(node)]
        counts = {x for node in sums for end in node.limits[0][1:] for x in end.free_symbols}
        counts |= {x for side in sides for item in side.atoms(sp.Indexed) for x in item.indices[0].free_symbols} - {
            node.limits[0][0] for node in sums
        }
        series = (limit for side in sides for node in side.atoms(sp.Sum) for limit in node.limits)
        counts |= {
            end for limit in series for end in limit[1:] if end.is_Symbol and not (end.is_integer or end.is_Dummy)
        }
        usual = {x: sp.Integer(_SAMPLE_SIZE - (x.name == "r")) for x in counts}
        self.sizes = usual | {x: given[x] for x in counts if x in given and given[x].is_Integer}
        written = [term_by_term(side, self.sizes) for side in sides] if sums else sides
        swaps = self._observations(written) | _abstract_functions(written, rng)
        self.sides = [side.xreplace(swaps) for side in written]
        self.symbols = by_name({x for side in self.sides for x in side.free_symbols})

    def _observations(self, sides: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        items = {x for side in sides for x in side.atoms(sp.Indexed)}
        return {x: sp.Symbol(str(x.xreplace(self.sizes)), positive=True) for x in items}

    def completed(self, given: Point, rng: random.Random, spread: float = 0.5) -> Point:
        """A point with a value for each symbol of the formulas."""
        return given | {x: random_value(x, rng, spread) for x in self.symbols if x not in given} | self.sizes


def _abstract_functions(sides: Sequence[sp.Expr], rng: random.Random) -> dict[sp.Expr, sp.Expr]:
    """Each argument has a weight of its own, so that their order matters."""
    swaps: dict[sp.Expr, sp.Expr] = {}
    for function in sorted({x.func for side in sides for x in side.atoms(AppliedUndef)}, key=str):
        calls = [x for side in sides for x in side.atoms(function)]
        weights = [random_value(sp.Dummy(positive=True), rng) for _ in range(max(len(x.args) for x in calls))]
        swaps |= {x: 1 / (1 + sum(w * arg for w, arg in zip(weights, x.args, strict=False))) for x in calls}
    for _ in range(len(swaps)):
        swaps = {call: form.xreplace(swaps) for call, form in swaps.items()}
    return swaps


@lru_cache(maxsize=2048)
def _value(formula: sp.Expr, point: tuple[tuple[sp.Symbol, sp.Expr], ...], digits: int, absolute: Real) -> Real:
    # The steps that solve an equation all hold its root, which is then found once.
    roots = [x for x in by_name(formula.atoms(Root)) if x != formula and x.free_symbols <= set(dict(point))]
    if roots and not formula.has(sp.Derivative, sp.Piecewise):
        letters = {root: sp.Symbol(f"root {i}") for i, root in enumerate(roots)}
        more = 0 if is_costly(formula) else _CONFIRMING_DIGITS
        found = [(letters[x], exact(value_at(x, dict(point), digits + more))) for x in roots]
        formula, point = formula.xreplace(letters), (*point, *found)
    with precision(digits):
        try:
            return value_of(formula, dict(point), absolute)
        except AccuracyError as error:
            if "diverges" in str(error):
                return mp.inf
            raise


def value_at(formula: sp.Expr, point: Point, digits: int, absolute: Real = 0) -> Real:
    """A formula's value, which is remembered: each step of a derivation is compared with two others."""
    return _value(formula, tuple((x, point[x]) for x in by_name(formula.free_symbols)), digits, absolute)


def _is_complex(value: Real, formula: sp.Expr) -> bool:
    return bool(value.imag) and not formula.has(sp.I, sp.RootSum)


def _reading(answer: sp.Expr, reference: sp.Expr, point: Point, digits: int, working: int) -> Reading | None:
    floor = mp.mpf(10) ** (2 - working) if reference == 0 or answer == 0 else 0
    expected = value_at(reference, point, working, floor / 100)
    if mp.isnan(expected) or _is_complex(expected, reference):
        return None
    is_finite = mp.isfinite(expected)
    near_enough = 0 if is_slow(answer) or not is_finite else abs(expected) * mp.mpf(10) ** -(working + 2)
    found = value_at(answer, point, working, max(floor / 100, near_enough))
    if found != expected and max(abs(found), abs(expected)) < _LOST and not (found and expected):
        return None
    is_undeclared = any(value.is_negative and may_be_negative(x) and not x.is_real for x, value in point.items())
    if is_undeclared and (mp.isnan(found) or _is_complex(found, answer)):
        return None
    with precision(working):
        allowed = 10.0**-digits * min(abs(expected), abs(found))
        allowed = max(allowed, floor if is_costly(answer) or is_costly(reference) else 0)
        agree = found == expected or (is_finite and abs(found - expected) <= allowed)
    return Reading(point, found, expected, bool(agree))


def read_at(answer: sp.Expr, reference: sp.Expr, point: Point, digits: int) -> Reading | None:
    """The values at one point, or None if the reference has no real value there."""
    if is_costly(answer) or is_costly(reference):
        digits = min(digits, COSTLY_DIGITS - 2)
        return _reading(answer, reference, point, digits, digits + 2)
    reading = _reading(answer, reference, point, digits, digits + 2)
    may_be_noise = any(side == 0 or side.has(sp.Derivative, sp.Integral) for side in (answer, reference))
    if reading is None or reading.agree or not may_be_noise:
        return reading
    closer = _reading(answer, reference, point, digits, digits + _CONFIRMING_DIGITS)
    # What is 0 by cancellation comes out as rounding error, which shrinks as digits are added.
    is_noise = closer is not None and all(
        abs(new) <= _SHRUNK * abs(old) for new, old in zip(closer[1:3], reading[1:3], strict=True)
    )
    return reading._replace(agree=True) if is_noise else closer


@lru_cache(maxsize=2048)
def _rough_value(formula: sp.Expr, point: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> tuple[Real, Real]:
    """A value with its integrals taken in doubles, and the size of what was added up for it."""
    try:
        areas = {node: in_doubles(node, dict(point)) for node in by_name(formula.atoms(sp.Integral))}
    except (LifetimeError, TypeError, KeyError):
        return mp.nan, mp.nan
    # An integral in a branch that is not taken may have no value. In one that is, a 0 sends the comparison to mpmath.
    areas = {node: parts if mp.isfinite(sum(parts)) else (0.0, 0.0) for node, parts in areas.items()}
    letters = {node: sp.Symbol(f"area {i}") for i, node in enumerate(areas)}

    def value(sign: int) -> Real:
        values = {letters[node]: exact(above + sign * below) for node, (above, below) in areas.items()}
        return value_at(formula.xreplace(letters), dict(point) | values, SCREENED_DIGITS + 3)

    return value(-1), max(abs(value(-1)), abs(value(1)))


def _screened(
    answer: sp.Expr, reference: sp.Expr, point: Point, digits: int, rough: int = SCREENED_DIGITS
) -> Reading | None:
    """As ``read_at``, but two formulas whose integrals agree in doubles are not worked to more digits."""
    sides = answer, reference
    if any(side.has(sp.Integral) for side in sides) and not any(is_costly(x) or x.has(sp.Derivative) for x in sides):
        first, second = (_rough_value(x, tuple((y, point[y]) for y in by_name(x.free_symbols))) for x in sides)
        if abs(first[0] - second[0]) < 10.0**-rough * max(first[1], second[1]) < mp.inf:
            return Reading(point, first[0], second[0], True)
    reading = read_at(answer, reference, point, digits)
    if reading is None or reading.agree or not any(_cancels(side, reading) for side in sides):
        return reading
    return reading._replace(agree=True)


def _cancels(formula: sp.Expr, reading: Reading) -> bool:
    """Whether both values are as good as 0 beside the areas in a formula, as the mean of a symmetric law is."""
    if not formula.has(sp.Integral) or is_costly(formula) or formula.has(sp.Derivative):
        return False
    size = _rough_value(formula, tuple((x, reading.point[x]) for x in by_name(formula.free_symbols)))[1]
    return bool(max(abs(reading.found), abs(reading.expected)) < 10.0**-SCREENED_DIGITS * size < mp.inf)


def readings(
    filled: Filled, usual: Sequence[Point], allows: Callable[[Point], bool] | None, digits: int
) -> Iterator[Reading]:
    """The values at the usual points, and then wherever else ``allows`` lets each symbol be moved to."""
    answer, reference = filled.sides
    starts, refusals = list[Point](), list[LifetimeError]()
    for point in usual:
        compare = read_at if not starts and digits > _USUAL_DIGITS else _screened
        try:
            reading = compare(answer, reference, point, digits)
        except AccuracyError as error:
            # A quantile has no value at a p above 1, say.
            refusals.append(error)
            continue
        if reading is not None:
            starts.append(point)
            yield reading
    if len(refusals) == len(usual):
        raise refusals[0]
    if allows is None:
        return
    is_quick = not any(map(is_slow, filled.sides))
    survey, movable = Survey(filled.sides, WIDE if is_quick else NEAR, allows), filled.symbols
    movable = sorted((x for x in movable if x not in filled.sizes), key=lambda x: x.name not in ("t", "s"))
    for i, start in enumerate((starts or usual)[: _SURVEYED if is_quick else 1]):
        scales = () if any(map(is_costly, filled.sides)) else survey.over_scales(start, movable[:: -1 if i else 1])
        for point in chain(survey.across_switches(start, movable), scales, survey.at_special_values(start, movable)):
            try:
                reading = _screened(answer, reference, point, digits, _FAR_DIGITS)
            except LifetimeError:
                # So far from the usual values an integral may be out of reach, which is no verdict on it.
                continue
            if reading is not None:
                yield reading
