"""The time of a walk through a network, by inverting its transmittance as it stands."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..laws.base import Law
from ..laws.construction import Construction
from ..laws.core.high_orders import ALWAYS_WRITTEN, is_high_order, written_if_short
from ..laws.core.inversion import combined_onset
from ..laws.core.transform import ByQuadrature
from ..laws.display import Text
from ..laws.functions import HAZARD, LAPLACE, MOMENT, Function
from ..laws.lazy import once
from ..laws.named import named
from ..laws.shape import KnownTails, Shape
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array, Complex, Point, Real
from ..symbolic.exact import exact, to_mpf
from ..symbolic.program import as_float
from ..transforms.line import TOLERANCE
from ..transforms.series import Series
from .exact import arrival, moment_in_digits, moments
from .network import SINK, SOURCE, Network

T = TypeVar("T")

# Multiples of a rough mean that mark the start, the bulk and the tail of a passage.
_LANDMARKS = np.array([1e-3, 0.2, 0.8, 3, 15])
# With no edge to bound it, a pole is sought up to where exp(-s t) overflows at a middling time.
_LARGEST_EXPONENT = 600
# How near to the slowest edge's rate a transform can be had, from a formula and by quadrature.
_NEAREST_CLOSED, _NEAREST_INTEGRATED = 1 - 1e-9, 0.999
_LAST_BIT = 1e-15
_SPARE_DIGITS = 20


class Crossing(Construction):
    """A walk from the source to the sink, given that it arrives."""

    defined_by = LAPLACE
    # The relative error allowed to the inversion.
    tolerance = TOLERANCE

    def __init__(self, network: Network) -> None:
        self.network, self.parts = network, (network,)
        self.components = list(network.laws)

    def describe(self, show: Text) -> str:
        return show.word("a first passage")

    @once
    def reach(self) -> Expr:
        """The probability of arriving."""
        return arrival(self.network)

    @once
    def log_reach(self) -> float:
        """Its log in doubles."""
        with precision(_SPARE_DIGITS):
            return float(mp.log(to_mpf(self.reach)))

    def combine(self, value: Callable[[Law], T], number: Callable[[Expr], Any]) -> T:
        """The transform, from a value for each edge's own. ``number`` converts a probability."""
        return self.network.combine(value, number) / number(self.reach)

    def ends(self) -> tuple[Expr, Expr]:
        """The times of the shortest and the longest walk."""
        if {law.core.shape.ends for law in self.network.laws} == {(0, sp.oo)}:
            return sp.S.Zero, sp.oo
        import networkx as nx

        graph = nx.MultiDiGraph()
        for link in self.network.links:
            low, high = link.law.core.shape.ends if link.law else (sp.S.Zero, sp.S.Zero)
            graph.add_edge(link.origin, link.target, low=low if low.is_number else 0, gain=-high)
        low, high = sp.S(nx.dijkstra_path_length(graph, SOURCE, SINK, "low")), sp.oo
        if all(gain.is_number and gain.is_finite for *_, gain in graph.edges(data="gain")):
            with suppress(nx.NetworkXUnbounded):
                high = -sp.S(nx.bellman_ford_path_length(graph, SOURCE, SINK, "gain"))
        return low, high

    def landmarks(self) -> Array:
        """A rough mean, from a middling time for each edge, is always finite and quick to find."""
        total = self.network.combine(lambda law: Series([1.0, law.core.shape.centre]), as_float, Series([1.0, 0.0]))
        low, mean = self.core.shape.bounds[0], total.terms[1] / total.terms[0]
        return low + (mean - low) * _LANDMARKS

    def shape(self) -> Shape:
        return Shape(*self.ends(), landmarks=self.landmarks)

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if not (function is MOMENT and x.is_Integer and x > 0):
            return None
        # Moments that are plain numbers stay short, so the lower orders need not be looked at.
        usual = (self.core.formulas.at(MOMENT, sp.Integer(ALWAYS_WRITTEN - k)) for k in (0, 1))
        if not is_high_order(x) or all(moment.is_Rational for moment in usual):
            return moments(self.network, int(x))[-1]
        return written_if_short(self.core, MOMENT, x, lambda: moments(self.network, int(x))[-1])

    def moment_digits(self, order: int) -> Real:
        return moment_in_digits(self.network, order)

    def _has_moment(self, n: Expr) -> Boolean | None:
        return None if n.is_negative else sp.And(*(edge.tails.has_moment(n) for edge in self.core.components))

    def _converges(self, s: float) -> bool:
        with np.errstate(all="ignore"):
            return bool(np.isfinite(self.network.log_transform(np.array([s]), np.inf)[0]))

    def _has_transform(self, s: Expr) -> Boolean:
        of_edges = sp.And(*(edge.tails.has_transform(s) for edge in self.core.components))
        loops_may_diverge = of_edges is sp.true and s.is_negative and not self.core.symbols
        return sp.S(self._converges(float(s))) if loops_may_diverge else of_edges

    def _rate(self) -> Expr:
        """The slowest edge's rate, or the nearer point at which the loops diverge."""
        core, x = self.core, self.core.shape.variable
        if core.symbols:
            return sp.Limit(named(core, HAZARD, x), x, sp.oo)
        slowest = sp.Min(sp.oo, *(edge.tails.rate() for edge in core.components))
        if slowest == 0 or core.shape.high is not sp.oo:
            return slowest
        bound = float(slowest)
        if slowest is sp.oo:
            bound = _LARGEST_EXPONENT / max(edge.shape.centre for edge in core.components or [core])
        nearest = bound * (_NEAREST_CLOSED if self.network.has_transform else _NEAREST_INTEGRATED)
        return slowest if self._converges(-nearest) else exact(self._pole_below(bound))

    def _pole_below(self, bound: float) -> float:
        """Past the pole the transform has no value, so there is no slope to follow, only a side to bisect on."""
        low, high = 0.0, bound
        while high - low > _LAST_BIT * high:
            middle = (low + high) / 2 if low else high / 4
            low, high = (middle, high) if self._converges(-middle) else (low, middle)
        return high

    def onset(self) -> tuple[Real, Real]:
        """See ``Tails.onset``."""

        def combine(values: list[Real]) -> Real:
            return self.combine(dict(zip(self.network.laws, values, strict=True)).__getitem__, to_mpf)

        return combined_onset(self.core.components, combine)

    def tails(self) -> KnownTails:
        return KnownTails(self._has_moment, self._has_transform, self._rate, onset=self.onset)

    def transform(self) -> ByQuadrature:
        return _Transmittance(self)


class _Transmittance(ByQuadrature):
    def __init__(self, crossing: Crossing) -> None:
        super().__init__(crossing.core)
        self._crossing, self._network, self.tolerance = crossing, crossing.network, crossing.tolerance

    @property
    def is_closed(self) -> bool:
        return self._network.has_transform

    def log(self, s: Array, horizon: float) -> Array:
        return self._network.log_transform(s, horizon) - self._crossing.log_reach

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        reach = to_mpf(self._crossing.reach)
        return [value / reach for value in self._network.transform_digits(list(s), horizon)]

    def at(self, s: Expr | Point | Complex) -> Complex:
        # 1 less a loop that is nearly certain cancels.
        with precision(2 * mp.dps + _SPARE_DIGITS):
            return mp.convert(self._crossing.combine(lambda law: law.core.transform.at(s), to_mpf))

    def frequency(self, time: float) -> float:
        return self._network.frequency(time)
