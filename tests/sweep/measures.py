"""A recipe's law as atoms and a density, composed by the rules of probability."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special
from sweep import leaves
from sweep.leaves import Curve
from sweep.panels import Grade, Table, Unresolved, convolve, distinct, renew, tabulate
from sweep.recipes import Recipe

Atoms = Iterable[tuple[float, float]]

ATOM_LIMIT = 3000
LAP_MARKS = 40  # later laps are smoother, and their kinks are left for the panels to find
LAP_GROWTH = 1.5  # from one late mark of a loop to the next, in laps
SCAN = np.exp(np.arange(-120, 140, 0.25))  # where to look for the ends of a leaf, in its own unit
MIXING_WIDTH = 0.5  # of a panel in log z, over which the compounded families change little


def snapped(time: float) -> float:
    """An atom's time, freed of rounding so that equal totals fall together."""
    return float(f"{time:.14g}")


class Measure:
    """Atoms, infinity among them, and a density that is negligible outside a span and smooth between marks."""

    def __init__(self, grade: Grade, density: Curve, span: ArrayLike, marks: ArrayLike, atoms: Atoms):
        self.grade, self.formula = grade, density
        ends = distinct(span)
        self.is_discrete = len(ends) < 2
        self.span = ends[:0] if self.is_discrete else ends[[0, -1]]
        self.marks = distinct(mark for mark in marks if not self.is_discrete and ends[0] <= mark <= ends[-1])
        self.atoms: Counter[float] = Counter()
        for time, mass in atoms:
            if mass > 0:
                self.atoms[snapped(time)] += mass
        if len(self.atoms) > ATOM_LIMIT:
            raise Unresolved("too many atoms")
        self.never = self.atoms[math.inf]
        self.times = np.array(sorted(self.atoms.keys() - {math.inf}))
        self.masses = np.array([self.atoms[time] for time in self.times])

    @cached_property
    def table(self) -> Table:
        return tabulate(self.grade, self.pdf, [1, 2] if self.is_discrete else [*self.span, *self.marks])

    def with_table(self, table: Table) -> "Measure":
        """The same law, read from a table because its formula is costly."""
        self.table, self.formula = table, table.density
        return self

    def pdf(self, t: np.ndarray) -> np.ndarray:
        values = np.zeros(t.shape)
        if not self.is_discrete:
            inside = (self.span[0] < t) & (t < self.span[1])
            values[inside] = self.formula(t[inside])
        return values

    def cdf(self, t: np.ndarray, side: str = "right") -> np.ndarray:
        """P(T <= t), or P(T < t) from the left."""
        return self.table.below(t) + np.append(0, self.masses.cumsum())[np.searchsorted(self.times, t, side)]

    def sf(self, t: np.ndarray, side: str = "right") -> np.ndarray:
        later = np.append(self.masses[::-1].cumsum()[::-1], 0)
        return self.table.above(t) + later[np.searchsorted(self.times, t, side)] + self.never

    def expect(self, function: Curve, start: float = -1.0) -> float:
        """The expectation of a function over the finite lives beyond the start."""
        return self.table.integral(function, start) + (function(self.times) * self.masses)[self.times > start].sum()

    def quantile(self, p: float) -> float:
        def excess(t, side="right"):
            return self.cdf(t, side) - p if p < 0.5 else 1 - p - self.sf(t, side)

        grid = np.union1d(self.table.edges, self.times)
        reached = np.flatnonzero(excess(grid) >= 0)
        if len(reached) == 0:
            return math.inf
        i = reached[0]
        if i == 0 or excess(grid[i : i + 1], "left")[0] <= 0:
            return grid[i]
        return optimize.brentq(lambda t: excess(np.array([t]))[0], grid[i - 1], grid[i], xtol=1e-300, rtol=1e-14)

    def lost(self) -> float:
        """How far the total mass is from 1."""
        return abs(self.table.masses.sum() + self.atoms.total() - 1)

    def features(self) -> np.ndarray:
        """The marks, the atoms and 0: the kinks of a sum lie at totals of these."""
        return np.concatenate([[0], self.marks, self.times])

    def latest(self) -> float:
        """The greatest finite life that matters."""
        return max([*self.span, *self.times])

    def delayed(self, other: "Measure", t: np.ndarray) -> np.ndarray:
        """The density convolved with another's atoms."""
        self.grade.spend(len(t) * len(other.times))
        return self.pdf(t[:, None] - other.times) @ other.masses


def measure(recipe: Recipe, grade: Grade) -> Measure:
    if recipe.kind == "compound":
        # The least rates make the longest lives, so the head of a mixing law matters as much as a tail.
        return compound(grade, *recipe.args, measure(recipe.parts[0], replace(grade, head=grade.tail)))
    parts = [measure(part, grade) for part in recipe.parts]
    match recipe.kind, recipe.args:
        case "leaf", args:
            return from_leaf(grade, leaves.make(*args))
        case "fixed", (time,):
            return discrete(grade, [(time, 1.0)])
        case "discrete", (values, masses):
            return discrete(grade, zip(values, masses, strict=True))
        case "sum", ():
            return reduce(add, parts)
        case "multiple", (factor,):
            return mapped(parts[0], factor, 1)
        case "power", (power,):
            return mapped(parts[0], 1, power)
        case "truncated", (lower, upper):
            return truncated(parts[0], -1 if lower is None else lower, math.inf if upper is None else upper)
        case "mixture", weights:
            return mixture(list(zip(weights, parts, strict=True)))
        case "system", (k,):
            return system(k, parts)
        case "order", (r, n):
            return system(n - r + 1, parts * n)
        case "loop", (p,):
            return loop(*parts, p)
    raise ValueError(f"Unknown recipe {recipe!r}")


def discrete(grade, atoms):
    return Measure(grade, np.zeros_like, [], [], atoms)


def extent(grade, density, marks=(), end=math.inf):
    """Times outside which a density, in a unit of its own size, has no mass that matters."""
    x = np.union1d(SCAN, distinct([*marks, end * 0.99]))
    x = x[x < end]
    weight = np.nan_to_num(x * density(x), posinf=0)
    first, last = np.flatnonzero(weight > grade.head)[0], np.flatnonzero(weight > grade.tail)[-1]
    return x[max(first - 1, 0)], end if end < math.inf else x[min(last + 1, len(x) - 1)]


def from_leaf(grade, leaf):
    span = leaf.unit * np.array(extent(grade, leaf.density, leaf.marks, leaf.end))
    marks = leaf.unit * np.array([*leaf.marks, leaf.end])

    def density(t):
        return np.nan_to_num(leaf.density(t / leaf.unit), posinf=0) / leaf.unit

    return Measure(grade, density, span, marks, [(leaf.unit * leaf.end, leaf.left)])


def mapped(law, factor, power):
    """The law of factor * T**power."""

    def density(t):
        x = (t / factor) ** (1 / power)
        return law.pdf(x) * x / (power * t)

    atoms = [(factor * time**power, mass) for time, mass in law.atoms.items()]
    return Measure(law.grade, density, factor * law.span**power, factor * law.marks**power, atoms)


def truncated(law, lower, upper):
    atoms = [(time, mass) for time, mass in law.atoms.items() if lower < time <= upper]
    above_lower, above_upper = law.table.above(np.array([lower, upper], float))
    kept = above_lower - above_upper + sum(mass for _, mass in atoms)
    span, marks = np.clip(law.span, lower, upper), [lower, *law.marks, upper]
    return Measure(law.grade, lambda t: law.pdf(t) / kept, span, marks, [(time, mass / kept) for time, mass in atoms])


def mixture(kinds):
    atoms = [(time, weight * mass) for weight, law in kinds for time, mass in law.atoms.items()]
    span, marks = np.concatenate([law.span for _, law in kinds]), np.concatenate([law.marks for _, law in kinds])
    return Measure(kinds[0][1].grade, lambda t: sum(weight * law.pdf(t) for weight, law in kinds), span, marks, atoms)


def counts(chances, size):
    """The chance that 0, 1, 2, ... components work, from each one's chances of having failed and of working."""
    exactly = np.zeros((len(chances) + 1, size))
    exactly[0] = 1
    for failed, working in chances:
        exactly = exactly * failed + np.roll(exactly, 1, axis=0) * working
    return exactly


def system(k, parts):
    def chances(t, side="right"):
        once = {law: (law.cdf(t, side), law.sf(t, side)) for law in dict.fromkeys(parts)}
        return [once[law] for law in parts]

    def density(t):
        each = chances(t)
        return sum(law.pdf(t) * counts(each[:i] + each[i + 1 :], len(t))[k - 1] for i, law in enumerate(parts))

    times = np.unique(np.concatenate([law.times for law in parts]))
    before, after = (counts(chances(times, side), len(times)) for side in ("left", "right"))
    by_failures, by_survivors = (after - before)[:k].sum(axis=0), (before - after)[k:].sum(axis=0)
    jumps = np.where(after[:k].sum(axis=0) < 0.5, by_failures, by_survivors)  # whichever cancels less
    never = counts([(1 - law.never, law.never) for law in parts], 1)[k:].sum()
    span, marks = np.concatenate([law.span for law in parts]), np.concatenate([law.features() for law in parts])
    return Measure(parts[0].grade, density, span, marks, [*zip(times, jumps, strict=True), (math.inf, never)])


def compound(grade, family, shape, mixing):
    scales, weights = mixing.times, mixing.masses
    if not mixing.is_discrete:
        edges = grade.edges(mixing.table.edges, MIXING_WIDTH)
        scales, weights = (array.ravel() for array in grade.rule(edges[:-1], edges[1:]))
        weights = weights * mixing.pdf(scales)
    if family == "Exponential":
        scales = 1 / scales

    def standard(x):
        if family == "Weibull":
            return shape / x * np.exp(shape * np.log(x) - x**shape)
        return np.exp((shape - 1) * np.log(x) - x - special.gammaln(shape))

    low, high = extent(grade, standard)
    span = [low * scales.min(), high * scales.max()]
    law = Measure(grade, lambda t: standard(t[:, None] / scales) @ (weights / scales), span, [], [])
    return law.with_table(law.table)


def totals(first, second):
    return np.add.outer(first, second).ravel()


def add(x, y):
    x.grade.spend(100 * len(x.atoms) * len(y.atoms))
    atoms = [(s + t, m * n) for s, m in x.atoms.items() if s < math.inf for t, n in y.atoms.items() if t < math.inf]
    atoms.append((math.inf, x.never + y.never - x.never * y.never))
    if x.is_discrete and y.is_discrete:
        return discrete(x.grade, atoms)
    both_spread = not (x.is_discrete or y.is_discrete)

    def density(t):
        return x.delayed(y, t) + y.delayed(x, t) + (convolve(x.table, y.table, t) if both_spread else 0)

    span = [*x.span, *y.span, x.latest() + y.latest()]
    law = Measure(x.grade, density, span, totals(x.features(), y.features()), atoms)
    return law.with_table(law.table) if both_spread else law


def finite(law):
    share = 1 - law.never
    if share == 1:
        return law
    atoms = zip(law.times, law.masses / share, strict=True)
    return Measure(law.grade, lambda t: law.pdf(t) / share, law.span, law.marks, atoms)


def ripples(forward, lap, most):
    """Where the passage peaks after each number of laps until their spread merges the peaks, and sparser times after.

    Without those, a panel could be so wide that no lap reached its first node, and 0 would solve the equation there.
    """
    period = lap.quantile(0.5)
    spread = lap.quantile(0.84) - lap.quantile(0.16)
    merged = (2 * period / spread) ** 2 if spread else most
    sparse = LAP_GROWTH ** np.arange(math.log(most, LAP_GROWTH) + 2)
    return forward.quantile(0.5) + period * np.append(np.arange(int(min(most, merged))), sparse[sparse > merged])


def loop(forward, back, p):
    """Given that it ends, a passage is the forward time and a geometric number of laps, all of them finite."""
    grade = forward.grade
    q = p * (1 - forward.never) * (1 - back.never)
    forward = finite(forward)
    lap = add(forward, finite(back))

    lap_atoms = discrete(grade, zip(lap.times, q * lap.masses, strict=True))
    newest = discrete(grade, zip(forward.times, (1 - q) * forward.masses, strict=True))
    atoms = Counter()
    while newest.atoms:
        atoms.update(newest.atoms)
        newest = discrete(grade, [atom for atom in add(newest, lap_atoms).atoms.items() if atom[1] > grade.head])
    steps = discrete(grade, atoms.items())
    if lap.is_discrete:
        return steps

    # A lap's atoms repeat a kink unsmoothed, for as long as they have mass.
    marks = np.append(forward.features(), totals(steps.times, lap.features()))
    if len(lap.times):
        marks = np.append(marks, totals(steps.times - steps.times[0], forward.features()))
    marks = distinct(marks)
    first_marks = len(marks)
    for _ in range(LAP_MARKS):
        later = distinct(totals(np.append(0, marks), lap.features()))
        if len(later) > LAP_MARKS + first_marks:
            break
        marks = later
    marks = np.append(marks, ripples(forward, lap, math.log(grade.floor) / math.log(q)))
    laps = math.log(grade.tail) / math.log(q)
    span = [lap.span[0], (1 + laps) * lap.latest()]

    def source(t):
        return (1 - q) * forward.pdf(t) + q * lap.delayed(steps, t)

    table = renew(source, lap.table, lap.times, lap.masses, q, [*span, *marks])
    return Measure(grade, table.density, span, marks, atoms.items()).with_table(table)
