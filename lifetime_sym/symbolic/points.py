"""Where to compare two formulas: at every scale of each symbol, where they vary, and on each side of every switch."""

import random
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import combinations, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..numerics.roots import sign_changes
from ..numerics.types import Array
from .exact import exact, substitute
from .program import compiled, is_costly
from .symbols import by_name
from .unevaluated import Named, Root

Point: TypeAlias = dict[sp.Symbol, sp.Expr]
Sampler: TypeAlias = Callable[[random.Random], Point]

# A symbol is swept over these sizes in doubles, ten to a decade, to find where a formula changes sign.
_SWEEP = np.logspace(-30, 30, 601)
# Bounds that keep a comparison to seconds.
_MOST_GAPS, _MOST_ROOTS, _MOST_REGIONS, _MOST_MOVED = 24, 6, 24, 8
# With more switches than this, each side of one is tried at a single distance.
_FEW_GAPS = 6
# A point beside a root is this far from it, relatively.
_BESIDE = [sp.Rational(1, 10**9), sp.Rational(1, 100), sp.Rational(1, 2)]
_STAIRS = (sp.floor, sp.ceiling, sp.frac, sp.Mod)
_SLOW = (sp.Integral, sp.Derivative, sp.InverseLaplaceTransform, sp.Sum, Root)


class Reach(NamedTuple):
    """The factors by which a parameter and a time are moved from a usual value, and the counts that are tried."""

    parameter: Sequence[float]
    time: Sequence[float]
    counts: Sequence[int]
    # Whether there is time to look at each place where the formulas vary, and on both sides of it.
    is_thorough: bool


WIDE = Reach((1e-3, 0.03, 0.3, 3, 30, 1e3), [10.0**k for k in range(-12, 13, 2)], (-3, 0, 1, 2, 7, 25), True)
NEAR = Reach((0.2, 4), (0.05, 3), (1, 5), False)


def is_slow(formula: sp.Basic) -> bool:
    """Whether each value of a formula takes a quadrature, a search or an inversion."""
    return bool(formula.has(*_SLOW)) or is_costly(formula)


def short(value: float, digits: int = 3) -> sp.Expr:
    """A number rounded to a short exact decimal."""
    return exact(float(f"{value:.{digits}g}"))


def may_be_negative(symbol: sp.Symbol) -> bool:
    """A symbol of which nothing is declared may be, unless it is time."""
    return not symbol.is_nonnegative and (symbol.name != "t" or bool(symbol.is_real))


def random_value(symbol: sp.Symbol, rng: random.Random, spread: float = 0.5) -> sp.Expr:
    """A short decimal that the symbol's assumptions allow, within a factor of 10**spread of 1."""
    size = sp.Integer(rng.randint(2, 6)) if symbol.is_integer else short(10 ** rng.uniform(-spread, spread))
    either_sign = symbol.is_real and not (symbol.is_nonnegative or symbol.is_integer) and rng.random() < 0.4
    return -size if symbol.is_nonpositive or either_sign else size


def _suits(symbol: sp.Symbol, value: sp.Expr) -> bool:
    kinds = ("positive", "nonnegative", "negative", "nonpositive", "nonzero", "integer", "even", "odd")
    is_declared = all(getattr(value, f"is_{kind}") for kind in kinds if getattr(symbol, f"is_{kind}"))
    return is_declared and (may_be_negative(symbol) or not value.is_negative)


def _gaps_of(node: sp.Basic) -> list[sp.Expr]:
    if isinstance(node, sp.Rel | sp.Min | sp.Max):
        return [a - b for a, b in combinations(node.args, 2)]
    if isinstance(node, _STAIRS):
        count = node.args[0] / node.args[1] if isinstance(node, sp.Mod) else node.args[0]
        return [count - step for step in (0, 1, 2)]
    if isinstance(node, sp.Pow):
        # The root of a square is an absolute value.
        return [] if node.exp.is_integer else [x.base for x in node.base.atoms(sp.Pow) if x.exp.is_even]
    return [node.args[0]]


def _usable(gaps: set[sp.Expr], point: Point) -> list[sp.Expr]:
    own = (gap for gap in gaps if gap.free_symbols and gap.free_symbols <= set(point))
    return sorted((gap for gap in own if not is_slow(gap)), key=sp.default_sort_key)[:_MOST_GAPS]


def _switch_gaps(sides: Sequence[sp.Basic], point: Point) -> list[sp.Expr]:
    """The formulas at whose changes of sign either side switches."""
    kinds = sp.Rel, sp.Min, sp.Max, sp.Abs, sp.sign, sp.Heaviside, sp.Pow, *_STAIRS
    return _usable({gap for side in sides for node in side.atoms(*kinds) for gap in _gaps_of(node)}, point)


def _shape_gaps(sides: Sequence[sp.Basic], point: Point) -> list[sp.Expr]:
    """A formula varies where a sum inside it passes 0, or the argument of a function passes 1 in size."""
    sums = {node for side in sides for node in side.atoms(sp.Add)}
    arguments = {node.args[-1] for side in sides for node in side.atoms(sp.Function) if node.args[-1].is_Mul}
    return _usable(sums | {x + step for x in arguments for step in (1, -1)}, point)


def _along(formula: sp.Expr, point: Point, x: sp.Symbol, values: Array) -> Array:
    """A formula in doubles as one symbol varies. It is NaN wherever doubles cannot give it."""
    others = by_name(formula.free_symbols - {x})
    try:
        with np.errstate(all="ignore"):
            found = compiled(formula, x, *others).floats(values, *(np.float64(point[y]) for y in others))[0]
    except (LifetimeError, TypeError, ArithmeticError):
        found = np.nan
    return np.broadcast_to(np.where(np.imag(found) == 0, np.real(found), np.nan), values.shape)


def _sweep_of(x: sp.Symbol) -> Array:
    return np.concatenate([-_SWEEP[::-1], _SWEEP]) if may_be_negative(x) else _SWEEP


@lru_cache(maxsize=512)
def _linear_root(gap: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    is_linear = gap.is_polynomial(x) and not gap.diff(x).has(x)
    return -substitute(gap, {x: sp.S.Zero}) / gap.diff(x) if is_linear else None


def _roots(gap: sp.Expr, point: Point, x: sp.Symbol) -> list[sp.Expr]:
    """The values of one symbol at which a gap changes sign: exact if it is linear, and the nearest few."""
    if x not in gap.free_symbols:
        return []
    if (solved := _linear_root(gap, x)) is not None:
        root = substitute(solved, point)
        return [root if root.is_Rational else short(float(root), 16)] if root.is_real else []
    found = sign_changes(partial(_along, gap, point, x), _sweep_of(x), float(point[x] or 1), _MOST_ROOTS)
    return [short(root, 14) for root in found]


def _beside(roots: list[sp.Expr], x: sp.Symbol) -> list[sp.Expr]:
    """Values between some roots, and on each side of each, the most readable first."""
    roots = sorted(set(roots))
    if x.is_integer:
        return [sp.floor(root) + step for root in roots for step in (-1, 0, 1)]
    between = [(a + b) / 2 for a, b in pairwise(roots)]
    return between + [
        root + side * gap * (abs(root) or 1) for gap in _BESIDE[::-1] for root in roots for side in (1, -1)
    ]


def _special_values(sides: Sequence[sp.Basic], point: Point, x: sp.Symbol) -> list[sp.Expr]:
    """The values that a formula singles out, as that of a discrete law does its points."""
    gaps = {node.lhs - node.rhs for side in sides for node in side.atoms(sp.Eq, sp.Ne)}
    return [root for gap in _usable(gaps, point) for root in _roots(gap, point, x)]


def _widest_differences(sides: Sequence[sp.Expr], point: Point, x: sp.Symbol) -> list[sp.Expr]:
    """Where the two differ most in doubles, outright and in ratio."""
    grid = _sweep_of(x)
    first, second = (_along(side, point, x, grid) for side in sides)
    with np.errstate(all="ignore"):
        gap, size = np.abs(first - second), np.abs(first) + np.abs(second)
        measures = [np.nan_to_num(measure, posinf=0) for measure in (gap / (1 + size), gap / (size + 1e-6 * gap.max()))]
    return [short(grid[measure.argmax()]) for measure in measures if measure.max() > 1e-9]


def _in_range(sides: Sequence[sp.Expr], point: Point, x: sp.Symbol, values: list[sp.Expr]) -> list[sp.Expr]:
    """Without the values at which both sides underflow or overflow: there digits are slow to get, and say little."""
    grid = np.array(values, float)
    found = [_along(side, point, x, grid) for side in sides]
    is_lost = np.all([~np.isfinite(own) | (own == 0) for own in found], axis=0)
    return values if is_lost.all() else [value for value, lost in zip(values, is_lost, strict=True) if not lost]


def _regions(gaps: list[sp.Expr], point: Point, x: sp.Symbol, values: list[sp.Expr]) -> list[tuple[bool, ...]]:
    """On which side of each gap some values of a symbol lie."""
    sides = [_along(gap, point, x, np.array(values, float)) > 0 for gap in gaps] if values else []
    return list(zip(*sides, strict=True))


class Survey:
    """The points around some usual ones at which to compare two formulas. ``allows`` says where they should agree."""

    def __init__(self, sides: Sequence[sp.Expr], reach: Reach, allows: Callable[[Point], bool]) -> None:
        self._sides, self._reach, self._allows = sides, reach, allows
        self._regions: set[tuple[bool, ...]] = set()

    def _moved(self, point: Point, x: sp.Symbol, values: Sequence[sp.Expr]) -> Iterator[Point]:
        moved = (point | {x: value} for value in dict.fromkeys(values) if _suits(x, value))
        return filter(self._allows, moved)

    def _with_a_companion(
        self, point: Point, x: sp.Symbol, value: sp.Expr, movable: Sequence[sp.Symbol]
    ) -> list[Point]:
        """A time may pass a switch only if the end of its support moves with it, and the other way round."""
        if not (point[x].is_positive and value.is_positive):
            return []
        others = (y for y in movable if y != x and not y.is_integer)
        both = (point | {y: short(float(point[y] * value / point[x]))} for y in others)
        return next(([moved] for other in both for moved in self._moved(other, x, [value])), [])

    def _scales(self, point: Point, x: sp.Symbol, is_a_time: bool) -> list[sp.Expr]:
        if x.is_integer:
            return list(map(sp.Integer, self._reach.counts))
        factors = self._reach.time if is_a_time else self._reach.parameter
        values = [short(float(point[x] or 1) * factor) for factor in factors]
        if not self._reach.is_thorough:
            return [*values, -point[x]]
        values += [-value for value in (point[x], *values)] + [sp.S.Zero] * bool(x.is_nonnegative)
        if is_a_time and not any(side.has(Named) for side in self._sides):
            roots = [root for gap in _shape_gaps(self._sides, point) for root in _roots(gap, point, x)]
            varying = _beside([short(float(root), 12) for root in roots], x)
            values = [*_widest_differences(self._sides, point, x), *values, *varying]
        # A named function's law knows where its values are out of range.
        return values if any(side.has(Named) for side in self._sides) else _in_range(self._sides, point, x, values)

    def over_scales(self, point: Point, movable: Sequence[sp.Symbol]) -> Iterator[Point]:
        """Each symbol in turn through its whole range."""
        for x in movable[:_MOST_MOVED]:
            yield from self._moved(point, x, self._scales(point, x, x.name in ("t", "s") or len(point) == 1))

    def across_switches(self, start: Point, movable: Sequence[sp.Symbol]) -> Iterator[Point]:
        """Each side of every switch, and from each new side the same again, so that conditions combine."""
        gaps, queue = _switch_gaps(self._sides, start), [start]
        if not gaps:
            return
        self._regions.update(_regions(gaps, start, movable[0], [start[movable[0]]]))
        for point, x in ((point, x) for point in queue for x in movable):
            values = _beside([root for gap in gaps for root in _roots(gap, point, x)], x)
            is_close_up = point is start and self._reach.is_thorough and len(gaps) <= _FEW_GAPS
            for value, region in zip(values, _regions(gaps, point, x, values), strict=True):
                is_new = region not in self._regions and len(self._regions) < _MOST_REGIONS
                reached = list(self._moved(point, x, [value] * (is_new or is_close_up)))
                for moved in reached or (self._with_a_companion(point, x, value, movable) if is_new else ()):
                    self._regions.add(region)
                    queue += [moved] * is_new
                    yield moved
            if len(self._regions) >= min(_MOST_REGIONS, 2 ** len(gaps)) and point is not start:
                return

    def at_special_values(self, point: Point, movable: Sequence[sp.Symbol]) -> Iterator[Point]:
        """The single values that either formula treats apart."""
        for x in movable:
            yield from self._moved(point, x, _special_values(self._sides, point, x))
