"""Deciding whether two formulas are the same function."""

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from ..errors import AccuracyError, LifetimeError
from ..numerics.context import mp, usual
from ..numerics.precision import precision
from ..numerics.types import Real
from .exact import Number, exact, is_long
from .printing import latex, plain
from .program import COSTLY_DIGITS, is_costly, value_of
from .symbols import by_name
from .unevaluated import Root

Point = dict[sp.Symbol, sp.Expr]
Sampler = Callable[[random.Random], Point]

# Observations in a sum over a sample: enough to tell n from n - 1 and n - 2, and few enough to write out.
_SAMPLE_SIZE = 4
# Limits that keep a check to seconds.
_MAX_SWITCHES, _MAX_SYMBOLS = 20, 200
# Points tried and digits compared. A formula with an integral, a root or an inversion takes fewer of each.
_QUICK_EFFORT, _SLOW_EFFORT = (24, 25), (4, 15)
# A computed float is promised to no more digits than these.
_ROUNDED_DIGITS = 9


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

    Examples
    --------
    >>> bool(ls.check(ls.t**2, 2 * ls.t))
    False
    """

    equal: bool
    counterexample: Point | None = None
    values: tuple[Real, Real] | None = None
    note: str = ""

    def __bool__(self) -> bool:
        return self.equal

    def _describe(self, show: Callable[[sp.Eq], str]) -> str:
        if self.equal or self.values is None:
            return ("Equal" if self.equal else "Not equal") + f": {self.note}."
        where = ", ".join(show(sp.Eq(x, v, evaluate=False)) for x, v in (self.counterexample or {}).items())
        digits = next((n for n in range(7, 40) if len({mp.nstr(v, n) for v in self.values}) == 2), 40)
        first, second = (mp.nstr(v, digits) for v in self.values)
        return (
            f"Not equal: {f'at {where} ' if where else ''}the answer is {first} and the reference is "
            f"{second}.{self.note}"
        )

    def __repr__(self) -> str:
        return self._describe(lambda equation: f"{plain(equation.lhs)} = {plain(equation.rhs)}")

    def _repr_markdown_(self) -> str:
        return self._describe(lambda equation: f"${latex(equation)}$")


def random_value(symbol: sp.Symbol, rng: random.Random, spread: float = 0.5) -> sp.Expr:
    """A short decimal that the symbol's assumptions allow, within a factor of 10**spread of 1."""
    if symbol.is_integer:
        return sp.Integer(rng.randint(2, 6))
    size = exact(float(f"{10 ** rng.uniform(-spread, spread):.3g}"))
    either_sign = symbol.is_real and not symbol.is_nonnegative and rng.random() < 0.4
    return -size if symbol.is_negative or either_sign else size


def _with_sums_written_out(sides: list[sp.Expr], point: Point) -> list[sp.Expr]:
    """Write out sums and products over a sample. Its size is added to the point."""
    sums = [x for side in sides for x in side.atoms(sp.Sum, sp.Product) if x.has(sp.Indexed)]
    for n in by_name({n for x in sums for limit in x.limits for n in limit[2].free_symbols}):
        point[n] = point.get(n, sp.Integer(_SAMPLE_SIZE)) if n.is_integer else sp.Integer(_SAMPLE_SIZE)

    def written_out(node: sp.Expr) -> sp.Expr:
        i, low, high = node.limits[0]
        terms = [node.function.xreplace({i: sp.Integer(j)}) for j in range(low.subs(point), high.subs(point) + 1)]
        return (sp.Add if isinstance(node, sp.Sum) else sp.Mul)(*terms)

    return [
        side.replace(lambda node: isinstance(node, sp.Sum | sp.Product) and node.has(sp.Indexed), written_out)
        for side in sides
    ]


def _with_data(sides: list[sp.Expr], point: Point, rng: random.Random) -> list[sp.Expr]:
    """Give abstract functions a random form, and add random observations to the point."""
    swaps = {}
    for item in by_name({x for side in sides for x in side.atoms(sp.Indexed)}):
        swaps[item] = sp.Symbol(str(item.xreplace(point)), positive=True)
        point.setdefault(swaps[item], random_value(swaps[item], rng))
    for function in sorted({x.func for side in sides for x in side.atoms(AppliedUndef)}, key=str):
        rate = random_value(sp.Dummy(positive=True), rng)
        swaps |= {x: rate / (rate + sum(x.args)) for side in sides for x in side.atoms(function)}
    return [side.xreplace(swaps) for side in sides]


def compare_at(
    answer: sp.Basic, reference: sp.Basic, points: Iterable[Point], rng: random.Random, digits: int
) -> Check:
    """Compare two exact formulas, or matrices of them, to ``digits`` digits at each point."""
    if isinstance(answer, sp.MatrixBase) or isinstance(reference, sp.MatrixBase):
        return _compare_entries(answer, reference, list(points), rng, digits)
    if answer == reference:
        return Check(True, note="the formulas are identical")
    if is_costly(answer) or is_costly(reference):
        digits = min(digits, COSTLY_DIGITS - 2)
    tried = 0
    for given in points:
        sides, point = _completed([answer, reference], given, rng)
        verdict = _compare_values(*sides, point, digits, against_zero=reference == 0)
        if verdict is None:
            continue
        if not verdict:
            return verdict
        tried += 1
        if not point:
            break
    if not tried:
        raise AccuracyError("The reference has no real value at any point tried. Substitute values for its symbols.")
    return Check(True, note=f"they agree to {digits} digits" + (f" at {tried} points" if tried > 1 else ""))


def _compare_entries(
    answer: sp.Basic, reference: sp.Basic, points: list[Point], rng: random.Random, digits: int
) -> Check:
    if getattr(answer, "shape", None) != getattr(reference, "shape", None):
        return Check(False, note="the two have different shapes")
    verdicts = (compare_at(a, b, points, rng, digits) for a, b in zip(answer, reference, strict=True))
    return next((v for v in verdicts if not v), Check(True, note="every entry agrees"))


def _completed(sides: list[sp.Expr], given: Point, rng: random.Random) -> tuple[tuple[sp.Expr, sp.Expr], Point]:
    """The formulas with their data written out, and a point with a value for each of their symbols."""
    point = dict(given)
    answer, reference = _with_data(_with_sums_written_out(sides, point), point, rng)
    symbols = by_name(answer.free_symbols | reference.free_symbols)
    return (answer, reference), {x: point[x] if x in point else random_value(x, rng) for x in symbols}


def _compare_values(answer: sp.Expr, reference: sp.Expr, point: Point, digits: int, against_zero: bool) -> Check | None:
    """The verdict at one point, or None if the reference has no real value there."""
    with precision(digits + 2):
        floor = mp.mpf(10) ** -digits if against_zero else 0
        expected = value_of(reference, point)
        if mp.isnan(expected) or (expected.imag and not reference.has(sp.I, sp.RootSum)):
            return None
        found = value_of(answer, point, absolute=max(floor, abs(expected) * mp.eps) / 100)
        allowed = max(floor, 10.0**-digits * min(abs(expected), abs(found)))
        if found == expected or abs(found - expected) <= allowed:
            return Check(True)
        return Check(False, point, (usual(found), usual(expected)))


def _search_points(sides: list[sp.Basic], rng: random.Random, count: int) -> Iterator[Point]:
    """Points near 1, then over many scales, then on each side of every switch in the formulas."""
    symbols = by_name(x for side in sides for x in side.free_symbols if x.is_Symbol)
    for i in range(count):
        spread = [0.5 if i < count / 3 else 3 if x.name in "ts" else 1 for x in symbols]
        yield {x: random_value(x, rng, width) for x, width in zip(symbols, spread, strict=True)}
    yield from _beside_switches(sides, symbols, rng)


def _beside_switches(sides: list[sp.Basic], symbols: list[sp.Symbol], rng: random.Random) -> Iterator[Point]:
    switches = [r.lhs - r.rhs for side in sides for r in side.atoms(sp.Rel)]
    switches += [f.args[0] for side in sides for f in side.atoms(sp.Heaviside, sp.Abs)]
    for switch in switches[:_MAX_SWITCHES]:
        for x in switch.free_symbols & set(symbols):
            point = {y: random_value(y, rng) for y in symbols if y != x}
            line = switch.xreplace(point)
            if (slope := line.diff(x)).is_Rational and slope and (root := -line.subs(x, 0) / slope).is_positive:
                yield from ({**point, x: root * sp.Rational(k, 100)} for k in (99, 101, 150))


def _read(formula: Number | sp.MatrixBase, what: str) -> tuple[sp.Basic, bool]:
    """An exact formula, and whether it held rounded numbers."""
    if isinstance(formula, sp.MatrixBase):
        entries = [_read(x, what) for x in formula]
        return sp.ImmutableMatrix(*formula.shape, [x for x, _ in entries]), any(long for _, long in entries)
    typed = formula.atoms(sp.Float) if isinstance(formula, sp.Basic) else [formula] * isinstance(formula, float)
    return exact(formula, what), any(is_long(exact(x, what)) for x in typed)


def _with_shared_symbols(*sides: sp.Basic) -> list[sp.Basic]:
    """The formulas with one symbol for each name, which has the assumptions of the last to use it."""
    named = [[x for x in side.atoms(sp.Symbol) if not x.is_Dummy] for side in sides]
    known = {x.name: x for symbols in named for x in symbols}
    return [side.xreplace({x: known[x.name] for x in symbols}) for side, symbols in zip(sides, named, strict=True)]


def check(answer: Number | sp.MatrixBase, reference: Number | sp.MatrixBase) -> Check:
    """Test whether a formula equals a reference, and show a point where they differ if not.

    Symbols are matched by name, so your own ``Symbol("t")`` is ``ls.t``. The formulas are compared to 25
    digits at seeded random points over several scales, or to 9 digits if either holds a computed float.

    Parameters
    ----------
    answer, reference
        SymPy expressions, matrices of them, or numbers.

    Examples
    --------
    >>> t = sp.Symbol("t")
    >>> bool(ls.check(t * sp.exp(-t), ls.Gamma(shape=2, scale=1).pdf()))
    True
    >>> ls.check(sp.exp(-t), ls.Gamma(shape=2, scale=1).pdf())
    Not equal: at t = ... the answer is ... and the reference is ...
    """
    (answer, rounded), (reference, also_rounded) = _read(answer, "The answer"), _read(reference, "The reference")
    answer, reference = _with_shared_symbols(answer, reference)
    if len(answer.free_symbols | reference.free_symbols) > _MAX_SYMBOLS:
        raise LifetimeError(f"The formulas have more than {_MAX_SYMBOLS} symbols. Substitute values for some.")
    is_slow = any(side.has(sp.Integral, Root, sp.InverseLaplaceTransform) for side in (answer, reference))
    count, digits = _SLOW_EFFORT if is_slow else _QUICK_EFFORT
    rng = random.Random(0)
    points = _search_points([answer, reference], rng, count)
    verdict = compare_at(answer, reference, points, rng, _ROUNDED_DIGITS if rounded or also_rounded else digits)
    strangers = by_name(answer.free_symbols - reference.free_symbols)
    if verdict or not strangers:
        return verdict
    names = ", ".join(map(str, by_name(reference.free_symbols))) or "no symbol"
    hint = f" The answer uses {', '.join(map(str, strangers))}; the reference uses {names}."
    return Check(False, verdict.counterexample, verdict.values, hint)
