"""A sample as a law, with Kaplan-Meier weights."""

from collections.abc import Iterable
from typing import cast

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy.logic.boolalg import Boolean

from ..errors import LifetimeError, require_choice
from ..laws.base import Law
from ..laws.constructions.discrete import Discrete, Points
from ..laws.display import Text
from ..laws.functions import MOMENT, Function
from ..laws.lazy import once
from ..laws.recipe import FLOAT_DIGITS
from ..numerics.types import Array
from ..symbolic.exact import exact
from .risk_sets import RiskSets as RiskSets  # results stored by release 1.0.0 name it here
from .risk_sets import risk_sets
from .samples import LifeData, as_data

# An exact sum over more points than this takes SymPy seconds, and is an estimate in any case.
_EXACT_MOMENTS_UP_TO = 2000
# Weights this near to whole multiples of 1 / size are those of a sample with no censoring.
_ROUNDING = 1e-12


class Sample(Points):
    """The definition of a sample as a law. It is held in doubles, and made exact only for formulas.

    Attributes
    ----------
    size, failures
        How many failures lie behind it, and how many of them at each time.
    is_counted
        Whether those were counted, and not just shared out by the masses.
    unassigned
        The probability beyond a last censored time.
    undecided
        What of that stands at the last time, only because the data end there.
    """

    def __init__(
        self,
        parts: tuple[object, ...],
        times: Array,
        masses: Array,
        size: int,
        unassigned: float,
        failures: Array | None,
    ) -> None:
        used = masses > 0
        self.parts, self.components, self.arrays = parts, [], (times[used], masses[used] / masses.sum())
        self.size, self.unassigned, self.undecided, self.is_counted = size, unassigned, unassigned, failures is not None
        self.failures = size * self.arrays[1] if failures is None else failures[used]

    def describe(self, show: Text) -> str:
        beyond = {"unassigned": sp.Float(self.unassigned, 3)} if self.unassigned else {}
        return show.call("Empirical", failures=sp.Integer(self.size), **beyond)

    def find_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset()

    def shown_digits(self) -> int:
        return FLOAT_DIGITS

    @once
    def table(self) -> dict[sp.Expr, sp.Expr]:
        """The exact points and masses."""
        points, masses = self.arrays
        shares = [sp.Integer(round(m * self.size)) for m in masses]
        if not np.allclose(np.array(shares, float), masses * self.size, rtol=_ROUNDING, atol=0):
            shares = [exact(m) for m in masses]
        total = sp.Add(*shares)
        return {exact(x): share / total for x, share in zip(points, shares, strict=True)}

    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return exact(self.arrays[0][0]), exact(self.arrays[0][-1])

    def formula(self, function: Function, x: sp.Expr) -> sp.Expr | None:
        points, masses = self.arrays
        if function is MOMENT and x.is_number and points.size > _EXACT_MOMENTS_UP_TO:
            return exact(masses @ points ** float(x))
        return super().formula(function, x)

    def has_moment(self, n: sp.Expr) -> Boolean:
        return n >= 0 if self.arrays[0][0] == 0 else sp.true


class WeightedSample(Discrete):
    """Observed times with estimated probabilities. ``size`` failures lie behind them, ``failures`` of them at each."""

    def __init__(
        self,
        points: Iterable[float],
        masses: Iterable[float],
        size: int,
        unassigned: float = 0.0,
        failures: Iterable[float] | None = None,
    ) -> None:
        times, shares, counts = tuple(points), tuple(masses), None if failures is None else tuple(failures)
        parts, counted = (times, shares, size, unassigned, counts), None if counts is None else np.array(counts, float)
        Law.__init__(self, Sample(parts, np.array(times), np.array(shares), size, unassigned, counted))

    @property
    def unassigned(self) -> float:
        """The probability beyond a last censored time."""
        return sample_of(self).unassigned


def sample_of(law: WeightedSample) -> Sample:
    """What a sample's law knows of its data."""
    return cast(Sample, law.core.definition)


class _FromData(Sample):
    def __init__(self, data: LifeData, tail: str) -> None:
        sets, is_rescaled = risk_sets(data, "An empirical law"), tail == "rescale"
        masses, unassigned = sets.alive_before * sets.hazards, float(sets.survival[-1])
        if not masses.any():
            raise LifetimeError("The sample has no failure, so it says nothing of when units fail.")
        undecided = 0.0 if is_rescaled else unassigned
        masses[-1] += undecided
        super().__init__((data, tail), sets.times, masses, data.failures, unassigned, sets.failed)
        self.undecided = undecided

    def describe(self, show: Text) -> str:
        data, tail = self.parts
        beyond = {"unassigned": sp.Float(self.unassigned, 3), "tail": tail} if self.unassigned else {}
        return show.call("Empirical", units=sp.Integer(data.n), **beyond)


class Empirical(WeightedSample):
    """A sample as a law: each failure time has its Kaplan-Meier weight. It can go on any flowgraph edge.

    Parameters
    ----------
    data
        A ``LifeData`` of exact and right-censored times, or a list of failure times.
    tail
        If the last time is censored, some probability lies beyond it, and the data cannot say where.
        "last" puts it on that time, so the mean is a lower bound; a smoothed first passage carries it on past that
        time instead. "rescale" shares it among the failures.

    Attributes
    ----------
    unassigned
        That probability.

    Examples
    --------
    >>> ls.Empirical(ls.LifeData([1, 2, 3, 4], events=[1, 0, 1, 0]))
    Empirical(units=4, unassigned=0.375, tail='last')
    """

    def __init__(self, data: LifeData | ArrayLike, tail: str = "last") -> None:
        require_choice("tail rule", tail, ("last", "rescale"))
        Law.__init__(self, _FromData(as_data(data), tail))

    @property
    def data(self) -> LifeData:
        """The sample."""
        return self.core.definition.parts[0]
