"""Deciding whether two formulas are the same function."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from ..errors import AccuracyError, LifetimeError
from ..numerics.context import mp, usual
from ..numerics.types import Real
from .branches import holds_at, main_condition
from .comparing import SCREENED_DIGITS, Filled, Reading, readings, value_at
from .exact import Number, exact, is_long
from .points import Point, is_slow, may_be_negative
from .program import COSTLY_DIGITS, is_costly
from .sentences import Sentence, math, series_of
from .slips import likely_slip
from .symbols import by_name, spelt_out

_MAX_SYMBOLS = 200
# Usual points and digits compared. A formula with an integral, a root or an inversion takes fewer of each.
_QUICK_EFFORT, _SLOW_EFFORT = (12, 25), (3, 15)
# A computed float is promised to no more than this.
_ROUNDED = 1e-9
# The steepness of a formula is measured over this relative change of time.
_NUDGE = sp.Rational(1, 10**6)
_UNDEFINED = (sp.oo, -sp.oo, sp.zoo, sp.nan)


@dataclass(frozen=True)
class Check:
    """The verdict on two formulas: truthy if they agree, and otherwise holding a point where they differ.

    Attributes
    ----------
    equal
        Whether the formulas agreed everywhere they were tried.
    counterexample
        The values of the symbols at which they differ, or None.
    values
        The two formulas' values there.
    note
        How closely they agree, or the likely slip.
    condition
        Where they agree, if one of them has a condition that the other leaves out.

    Examples
    --------
    >>> bool(ls.check(ls.t**2, 2 * ls.t))
    False
    """

    equal: bool
    counterexample: Point | None = None
    values: tuple[Real, Real] | None = None
    note: str = ""
    condition: Boolean = sp.true

    def __bool__(self) -> bool:
        return self.equal

    def _sentence(self) -> Sentence:
        note = Sentence(self.note).marked
        if self.equal or self.values is None:
            where = "" if self.condition is sp.true else f" where {math(self.condition)}"
            return Sentence(f"{'Equal' if self.equal else 'Not equal'}{where}: {note}.")
        where = ", ".join(math(x, value) for x, value in (self.counterexample or {}).items())
        digits = next((n for n in range(7, 40) if len({mp.nstr(v, n) for v in self.values}) == 2), 40)
        first, second = (mp.nstr(v, digits).replace("+inf", "infinite") for v in self.values)
        place = f"at {where} " if where else ""
        return Sentence(f"Not equal: {place}the answer is {first} and the reference is {second}.{note}")

    def __repr__(self) -> str:
        return str(self._sentence())

    def _repr_markdown_(self) -> str:
        return self._sentence().as_markdown()


def disagreement(reading: Reading, symbols: Iterable[sp.Symbol], note: str = "") -> Check:
    """The verdict that a reading gives against two formulas in these symbols."""
    point = {x: reading.point[x] for x in symbols}
    return Check(False, point, (usual(reading.found), usual(reading.expected)), Sentence(note))


def agreement(filled: Filled, count: int, digits: int, condition: Boolean = sp.true) -> Check:
    """The verdict on two formulas that agreed at so many points."""
    if not count:
        raise AccuracyError("The reference has no real value at any point tried. Substitute values for its symbols.")
    digits = min(digits, COSTLY_DIGITS - 2) if any(map(is_costly, filled.sides)) else digits
    digits = min(digits, SCREENED_DIGITS) if any(side.has(sp.Integral) for side in filled.sides) else digits
    places = f" at {count} points" if count > 1 and filled.symbols else ""
    return Check(True, note=f"they agree to {digits} digits{places}", condition=condition)


def entry_by_entry(answer: sp.Basic, reference: sp.Basic, compare: Callable[[sp.Expr, sp.Expr], Check]) -> Check:
    """Compare two formulas, or two matrices of them."""
    if answer == reference:
        return Check(True, note="the formulas are identical")
    if not (isinstance(answer, sp.MatrixBase) or isinstance(reference, sp.MatrixBase)):
        return compare(answer, reference)
    if getattr(answer, "shape", None) != getattr(reference, "shape", None):
        return Check(False, note="the two have different shapes")
    verdicts = (entry_by_entry(a, b, compare) for a, b in zip(answer, reference, strict=True))
    return next((verdict for verdict in verdicts if not verdict), Check(True, note="every entry agrees"))


def _error(reading: Reading) -> Real:
    return abs(reading.found - reading.expected) / abs(reading.expected) if reading.expected else mp.inf


def _is_rounding(reference: sp.Expr, reading: Reading, rtol: float) -> bool:
    """Whether a difference is within the tolerance, or no more than an error of that size in a symbol would make.

    A rate that is rounded in its fourth digit changes a survival function in its first, far enough out.
    """
    if not (mp.isfinite(reading.expected) and mp.isfinite(reading.found)):
        return False
    if _error(reading) <= rtol:
        return True
    moved = ({**reading.point, x: value * (1 + _NUDGE)} for x, value in reading.point.items() if not x.is_integer)
    changes = [] if is_slow(reference) else [value_at(reference, point, 20) - reading.expected for point in moved]
    slope = sum(map(abs, changes)) / float(_NUDGE)
    if reading.found * reading.expected > 0:
        return bool(abs(mp.log(reading.found / reading.expected)) <= rtol * (1 + slope / abs(reading.expected)))
    return bool(abs(reading.found - reading.expected) <= rtol * slope)


def _unstated_condition(answer: sp.Expr, reference: sp.Expr, found: list[Reading]) -> Boolean:
    """The condition that one formula has and the other, being plain, leaves out."""
    is_a_chance = all(0 <= x.expected.real <= 1 for x in found)
    varies = len({x.expected for x in found}) > 2
    outside = (sp.S.Zero, *_UNDEFINED, *[sp.S.One] * (is_a_chance and varies))
    if main_condition(answer, outside) is sp.true:
        return main_condition(reference, outside)
    if reference.has(sp.Piecewise):
        return sp.true
    # An answer may be 0 where the plain reference is no probability or time at all, but not just anywhere.
    is_impossible = any(x.expected.real < 0 for x in found if not x.agree)
    return main_condition(answer, outside if is_impossible else _UNDEFINED)


def _hints(filled: Filled, found: list[Reading], worst: Reading, rtol: float) -> str:
    answer, reference = filled.sides
    if strangers := by_name(answer.free_symbols - reference.free_symbols):
        names = ", ".join(map(str, by_name(reference.free_symbols))) or "no symbol"
        return f" The answer uses {', '.join(map(str, strangers))}; the reference uses {names}."
    undeclared = [x for x in filled.symbols if may_be_negative(x) and worst.point[x].is_negative]
    if undeclared and all(x.agree for x in found if not any(x.point[y].is_negative for y in undeclared)):
        return f" They agree for positive {series_of(map(math, undeclared))}: declare that, if it is meant."
    slip = "" if is_slow(reference) else likely_slip(reference, found, rtol)
    return slip and f" {slip}"


def _compare(answer: sp.Expr, reference: sp.Expr, rtol: float) -> Check:
    rng = random.Random(0)
    filled = Filled([spelt_out(answer), spelt_out(reference)], {}, rng)
    answer, reference = filled.sides
    count, digits = _SLOW_EFFORT if any(map(is_slow, filled.sides)) else _QUICK_EFFORT
    points = [filled.completed({}, rng, 0.5 if i < count / 2 else 1) for i in range(count if filled.symbols else 1)]
    # At the last, any symbol may be a probability.
    points[-1] = {
        x: 1 / (1 + abs(value)) if value > 0 and not x.is_integer else value for x, value in points[-1].items()
    } | filled.sizes
    found = list(readings(filled, points, lambda point: True, digits))
    condition = sp.true if all(x.agree for x in found) else _unstated_condition(answer, reference, found)
    inside = [x for x in found if holds_at(condition, x.point)] or found
    # A plain formula may be 0/0 at a single value that the other treats apart.
    inside = [x for x in inside if not (mp.isnan(x.found) and _is_singled_out(reference, x.point))]
    wrong = [x for x in inside if not (x.agree or (rtol and _is_rounding(reference, x, rtol)))]
    if rtol and inside and not any(x.agree or _error(x) <= rtol for x in inside):
        wrong = inside
    if wrong:
        worst = next((x for x in wrong if _error(x) > 1e-3 and 1e-6 < abs(x.expected) < 1e6), wrong[0])
        return disagreement(worst, filled.symbols, _hints(filled, inside, worst, rtol))
    return agreement(filled, len(inside), round(-mp.log10(rtol)) if rtol else digits, condition)


def _is_singled_out(formula: sp.Expr, point: Point) -> bool:
    return any(holds_at(sp.Eq(*node.args), point) for node in formula.atoms(sp.Eq, sp.Ne))


def _read(formula: Number | sp.MatrixBase, what: str) -> tuple[sp.Basic, bool]:
    """An exact formula, and whether it held rounded numbers."""
    if isinstance(formula, sp.MatrixBase):
        entries = [_read(x, what) for x in formula]
        return sp.ImmutableMatrix(*formula.shape, [x for x, _ in entries]), any(long for _, long in entries)
    typed = formula.atoms(sp.Float) if isinstance(formula, sp.Basic) else [formula] * isinstance(formula, float)
    return exact(formula, what), any(is_long(exact(x, what)) for x in typed)


def _with_shared_symbols(*sides: sp.Basic) -> list[sp.Basic]:
    """The formulas with one symbol for each name: the last to use it, unless nothing is declared of that one."""
    named = [[x for x in side.atoms(sp.Symbol) if not x.is_Dummy] for side in sides]
    everyone = [x for symbols in named for x in symbols]
    known = {x.name: x for x in everyone} | {x.name: x for x in everyone if x.is_real}
    return [side.xreplace({x: known[x.name] for x in symbols}) for side, symbols in zip(sides, named, strict=True)]


def _tolerance(rtol: float | None, is_rounded: bool) -> float:
    if rtol is None:
        return _ROUNDED if is_rounded else 0.0
    if not (number := exact(rtol, "rtol")).is_number or not 0 <= number < 1:
        raise LifetimeError(f"rtol must be a relative error from 0 to below 1, such as 1e-3, but is {rtol}.")
    return float(number)


def check(answer: Number | sp.MatrixBase, reference: Number | sp.MatrixBase, rtol: float | None = None) -> Check:
    """Test whether a formula equals a reference. If not, show a point where they differ and name the likely slip.

    Symbols are matched by name, so your own ``Symbol("t")`` is ``ls.t``. The formulas are compared to 25 digits, or
    to 9 if either holds a computed float: at every scale of each symbol, where they vary, and on each side of every
    switch. A plain formula passes against one with a condition, such as a support, and the verdict names it.

    Parameters
    ----------
    answer, reference
        SymPy expressions, matrices of them, or numbers.
    rtol
        The relative error allowed to a rounded answer. Far out in a tail, so is the error that the same rounding of
        the time would make.

    Examples
    --------
    >>> t = sp.Symbol("t")
    >>> bool(ls.check(t * sp.exp(-t), ls.Gamma(shape=2, scale=1).pdf()))
    True
    >>> ls.check(1 - sp.exp(-t), ls.Exponential(rate=1).sf())
    Not equal: at t = ... It is 1 minus the reference, as if the cdf and the survival function were swapped.
    >>> ls.check(1 - t / 100, ls.Uniform(0, 100).sf())
    Equal where t < 100: ...
    >>> bool(ls.check(0.886, ls.Weibull(shape=2, scale=1).mean(), rtol=1e-3))
    True
    """
    (answer, rounded), (reference, also_rounded) = _read(answer, "The answer"), _read(reference, "The reference")
    answer, reference = _with_shared_symbols(answer, reference)
    if len(answer.free_symbols | reference.free_symbols) > _MAX_SYMBOLS:
        raise LifetimeError(f"The formulas have more than {_MAX_SYMBOLS} symbols. Substitute values for some.")
    tolerance = _tolerance(rtol, rounded or also_rounded)
    return entry_by_entry(answer, reference, lambda a, b: _compare(a, b, tolerance))
