"""Densities as polynomials in log time on adaptive panels, with their convolutions and renewal equations.

Every integral is a Gauss rule on pieces where each factor is one polynomial, and is a sum of positive terms, so
small values keep their relative accuracy.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre
from sweep.leaves import Curve

WORK_LIMIT = 40_000_000  # values of a polynomial for one law at one grade: a few seconds
PANEL_LIMIT = 1500  # in one table
SAME_TIME = 1e-13  # marks closer than this, relatively, differ only by rounding
LEVEL_RANGE = 1e-3  # within a panel, relative accuracy is asked down to this share of its greatest value
NARROW = 1e-3  # a panel narrower than this in log time is held to an error in mass, so that halving comes to an end


class Unresolved(Exception):
    """The law is too intricate for panels."""


@dataclass
class Grade:
    """How finely to work. Two grades share no node, so the gap between their answers shows the coarser's error."""

    order: int  # nodes in a panel
    tolerance: float  # for the last coefficients, relative to the panel's values
    floor: float  # an error in mass that is always allowed
    widest: float  # panel, in log time
    split: float  # where a panel is cut in two
    head: float  # the mass that may be left out near 0
    tail: float  # and far out, where moments magnify it
    work: int = 0

    def __post_init__(self):
        self.nodes, self.weights = legendre.leggauss(self.order)
        self.to_coefficients = np.linalg.inv(chebyshev.chebvander(self.nodes, self.order - 1)).T

    def spend(self, work: int) -> None:
        self.work += work
        if self.work > WORK_LIMIT:
            raise Unresolved("too much work")

    def rule(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Times, and weights for dt, with a row for each interval."""
        half = log_ratio(b, a)[:, None] / 2
        times = a[:, None] + a[:, None] * np.expm1(half * (1 + self.nodes))
        return times, times * half * self.weights

    def resolves(self, a: np.ndarray, b: np.ndarray, values: np.ndarray) -> np.ndarray:
        width, size = log_ratio(b, a), np.abs(values)
        error = np.abs(values @ self.to_coefficients[:, -2:]).max(axis=1)
        level = np.maximum(size.min(axis=1), LEVEL_RANGE * size.max(axis=1))
        allowed = self.tolerance * level * np.maximum(width, NARROW) + self.floor
        return (error * width <= allowed) | (width < self.tolerance / 100)

    def cut(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return a + a * np.expm1(self.split * log_ratio(b, a))

    def edges(self, marks: Iterable[float], widest: float | None = None) -> np.ndarray:
        """The marks, with more between those that are far apart."""
        marks = distinct(marks)
        counts = np.ceil(log_ratio(marks[1:], marks[:-1]) / (widest or self.widest)).astype(int)
        if counts.sum() > PANEL_LIMIT:
            raise Unresolved("too many marks")
        spans = zip(marks[:-1], marks[1:], counts, strict=True)
        return np.concatenate([*(a * (b / a) ** (np.arange(n) / n) for a, b, n in spans), marks[-1:]])


def fine() -> Grade:
    return Grade(order=16, tolerance=1e-11, floor=1e-17, widest=3.0, split=0.5, head=1e-20, tail=1e-45)


def coarse() -> Grade:
    return Grade(order=14, tolerance=1e-9, floor=1e-15, widest=2.7, split=0.47, head=1e-17, tail=1e-38)


def log_ratio(b, a):
    return np.log1p((b - a) / a)


def distinct(marks: Iterable[float]) -> np.ndarray:
    marks = np.unique(np.fromiter(marks, float))
    marks = marks[(marks > 0) & np.isfinite(marks)]
    return marks[np.diff(marks, prepend=0) > SAME_TIME * marks]


class Table:
    """A density that is 0 outside its edges. ``values`` are of t f(t), with a row for each panel."""

    def __init__(self, grade: Grade, edges: np.ndarray, values: np.ndarray):
        self.grade, self.edges, self.values = grade, edges, values
        self.widths = log_ratio(edges[1:], edges[:-1])
        self.coefficients = (values @ grade.to_coefficients).T
        self.masses = values @ grade.weights * self.widths / 2

    def panel(self, t):
        return np.clip(np.searchsorted(self.edges, t, side="right") - 1, 0, len(self.widths) - 1)

    def along(self, times: np.ndarray) -> np.ndarray:
        """The density on rows of times, each row within one panel or outside them all."""
        self.grade.spend(times.size)
        middle = times[:, times.shape[1] // 2]
        panel = self.panel(middle)
        times = np.clip(times, self.edges[panel, None], self.edges[panel + 1, None])
        x = 2 * log_ratio(times, self.edges[panel, None]) / self.widths[panel, None] - 1
        inside = (self.edges[0] <= middle) & (middle < self.edges[-1])
        return chebyshev.chebval(x, self.coefficients[:, panel, None], tensor=False) / times * inside[:, None]

    def density(self, t: np.ndarray) -> np.ndarray:
        return self.along(t.reshape(-1, 1)).reshape(t.shape)

    def within_panel(self, a, b):
        times, weights = self.grade.rule(a, b)
        return (self.along(times) * weights).sum(axis=1)

    def below(self, t: np.ndarray) -> np.ndarray:
        t = np.clip(t, self.edges[0], self.edges[-1])
        panel = self.panel(t)
        return np.append(0, self.masses.cumsum())[panel] + self.within_panel(self.edges[panel], t)

    def above(self, t: np.ndarray) -> np.ndarray:
        t = np.clip(t, self.edges[0], self.edges[-1])
        panel = self.panel(t)
        return np.append(self.masses[::-1].cumsum()[::-1], 0)[panel + 1] + self.within_panel(t, self.edges[panel + 1])

    def integral(self, function: Curve, start: float = 0.0) -> float:
        """The integral of the function times the density, from the start on."""
        edges = np.unique(np.maximum(self.edges, start))
        times, weights = self.grade.rule(edges[:-1], edges[1:])
        return float((self.along(times) * weights * function(times)).sum())


def tabulate(grade: Grade, density: Curve, marks: Iterable[float]) -> Table:
    """The table of a density from its least mark to its greatest."""
    edges = grade.edges(marks)
    a, b = edges[:-1], edges[1:]
    starts, rows = [], []
    while len(a):
        times, _ = grade.rule(a, b)
        values = times * density(times.ravel()).reshape(times.shape)
        done = grade.resolves(a, b, values)
        starts.extend(a[done])
        rows.extend(values[done])
        a, b = a[~done], b[~done]
        cuts = grade.cut(a, b)
        a, b = np.append(a, cuts), np.append(cuts, b)
        if len(starts) + len(a) > PANEL_LIMIT:
            raise Unresolved("too many panels")
    return Table(grade, np.append(np.sort(starts), edges[-1]), np.array(rows)[np.argsort(starts)])


def pieces(grade, t, near, far):
    """A rule for u up to t/2, broken where u meets a near edge or t - u a far one: rows of t, then u, t - u and du."""
    column = t[:, None]
    low = np.maximum(near[0], column - far[-1])
    high = np.maximum(low, np.minimum(np.minimum(column / 2, near[-1]), column - far[0]))
    # The breaks at t/6 and t/20 keep the far factor close to a polynomial in log u.
    breaks = np.hstack([np.broadcast_to(near, (len(t), len(near))), column - far, column / 6, column / 20])
    breaks = np.sort(np.clip(breaks, low, high), axis=1)
    row, place = np.nonzero(np.diff(breaks, axis=1) > 0)
    grade.spend(breaks.size // 4)
    u, weights = grade.rule(breaks[row, place], breaks[row, place + 1])
    return row, u, column[row] - u, weights


def convolve(first: Table, second: Table, t: np.ndarray) -> np.ndarray:
    total = np.zeros(len(t))
    for chunk in np.array_split(np.arange(len(t)), len(t) // 64 + 1):  # small enough to stay in the cache
        for near, far in (first, second), (second, first):
            row, u, rest, weights = pieces(near.grade, t[chunk], near.edges, far.edges)
            total[chunk] += np.bincount(row, (near.along(u) * far.along(rest) * weights).sum(axis=1), len(chunk))
    return total


def renew(
    source: Curve, lap: Table, delays: np.ndarray, chances: np.ndarray, q: float, marks: Iterable[float]
) -> Table:
    """Solve f = source + q (lap * f) one panel after another. The lap also has atoms: delays, with their chances."""
    grade = lap.grade
    first, *ahead = grade.edges(marks)
    edges, rows = [first], []
    while ahead:
        a, b = np.array(edges[-1:]), np.array(ahead[:1])
        t = grade.rule(a, b)[0][0]
        known = Table(grade, np.append(edges, b), np.array([*rows, np.zeros(grade.order)]))

        # Each term is a weighted sum of f at earlier times: their rows of t, the times, and the weights.
        row, u, rest, weights = pieces(grade, t, lap.edges, known.edges)
        terms = [(row, rest, weights * lap.along(u))]
        row, u, rest, weights = pieces(grade, t, known.edges, lap.edges)
        terms.append((row, u, weights * lap.along(rest)))
        row, atom = np.nonzero(t[:, None] > delays)
        terms.append((row, (t[row] - delays[atom])[:, None], chances[atom, None]))

        right, matrix = source(t), np.zeros((grade.order, grade.order))
        for row, times, weights in terms:
            right = right + q * np.bincount(row, (known.along(times) * weights).sum(axis=1), grade.order)
            own = times[:, times.shape[1] // 2] >= a
            basis = chebyshev.chebvander(2 * log_ratio(times[own], a) / log_ratio(b, a) - 1, grade.order - 1)
            np.add.at(matrix, row[own], np.einsum("pn,pnk->pk", weights[own] / times[own], basis))
        values = np.linalg.solve(np.eye(grade.order) - q * t[:, None] * matrix @ grade.to_coefficients.T, t * right)

        grade.spend(10_000)  # what a step costs in overheads
        if grade.resolves(a, b, values[None])[0]:
            edges.append(ahead.pop(0))
            rows.append(values)
        else:
            ahead.insert(0, grade.cut(a, b)[0])
    return Table(grade, np.array(edges), np.array(rows))
