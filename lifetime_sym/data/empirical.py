"""A sample as a law, with Kaplan-Meier weights."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError, require_choice
from ..laws.discrete import Discrete
from ..laws.display import Text
from ..numerics.types import Array
from ..symbolic.exact import exact
from .risk_sets import RiskSets as RiskSets  # results stored by release 1.0.0 name it here
from .risk_sets import risk_sets
from .samples import LifeData, as_data


class WeightedSample(Discrete):
    """Observed times with estimated probabilities. ``size`` failures lie behind them, ``failures`` of them at each."""

    _is_estimate = True
    _symbols = frozenset[sp.Symbol]()

    def __init__(self, points: Any, masses: Any, size: int, unassigned: float = 0.0, failures: Any = None) -> None:
        self._parts = tuple(points), tuple(masses), size, unassigned, None if failures is None else tuple(failures)
        self._keep(np.array(points), np.array(masses), size, unassigned, failures)

    def _keep(self, points: Array, masses: Array, size: int, unassigned: float, failures: Any) -> None:
        used, self._size, self._unassigned = masses > 0, size, unassigned
        self._atoms = points[used], masses[used] / masses.sum()
        self._is_counted = failures is not None
        self._failures = size * self._atoms[1] if failures is None else np.array(failures, float)[used]

    @property
    def _undecided(self) -> float:
        """The probability that stands at the last time only because the data end there."""
        return self._unassigned

    @property
    def unassigned(self) -> float:
        """The probability beyond a last censored time."""
        return self._unassigned

    @cached_property
    def _table(self) -> dict[sp.Expr, sp.Expr]:  # type: ignore[override]
        points, masses = self._atoms
        shares = [sp.Integer(round(m * self._size)) for m in masses]
        if not np.allclose(np.array(shares, float), masses * self._size, rtol=1e-12, atol=0):
            shares = [exact(m) for m in masses]
        total = sp.Add(*shares)
        return {exact(x): share / total for x, share in zip(points, shares, strict=True)}

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return exact(self._atoms[0][0]), exact(self._atoms[0][-1])

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if n.is_number and self._atoms[0].size > 2000:
            return exact(self._atoms[1] @ self._atoms[0] ** float(n))
        return super()._moment(n)

    def _moment_exists(self, n: sp.Expr) -> Any:
        return n >= 0 if self._atoms[0][0] == 0 else sp.true

    def _describe(self, show: Text) -> str:
        beyond = {"unassigned": sp.Float(self._unassigned, 3)} if self._unassigned else {}
        return show.call("Empirical", failures=sp.Integer(self._size), **beyond)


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

    def __init__(self, data: Any, tail: str = "last") -> None:
        require_choice("tail rule", tail, ("last", "rescale"))
        self._parts = self._data, self._tail = as_data(data), tail
        sets = risk_sets(self._data, "An empirical law")
        masses = sets.alive_before * sets.hazards
        if not masses.any():
            raise LifetimeError("The sample has no failure, so it says nothing of when units fail.")
        masses[-1] += sets.survival[-1] * (tail == "last")
        self._keep(sets.times, masses, self._data.failures, float(sets.survival[-1]), sets.failed)

    @property
    def _undecided(self) -> float:
        return self._unassigned if self._tail == "last" else 0.0

    @property
    def data(self) -> LifeData:
        """The sample."""
        return self._data

    def _describe(self, show: Text) -> str:
        beyond = {"unassigned": sp.Float(self._unassigned, 3), "tail": self._tail} if self._unassigned else {}
        return show.call("Empirical", units=sp.Integer(self._data.n), **beyond)
