"""The law of the time to reach a target, given that it is reached."""

from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.by_transform import ByTransform, combined_onset
from ..laws.derive import SUMMARY_LABELS
from ..laws.discrete import WEIGHT
from ..laws.display import Text
from ..laws.named import named
from ..laws.parameters import Parameter, role
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import exact, fraction, to_mpf, unhold
from ..symbolic.program import as_float
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Named, TaylorPolynomial
from ..transforms.series import Series
from .delays import Delays
from .exact import arrival, moments, rational_transmittance
from .histories import arrival_times
from .journey import Journey
from .mason import Mason
from .network import SINK, SOURCE, Network
from .phases import by_eigenvalues
from .process import Process

_SHORT_RULE = 12
_LISTED_ATOMS = 600


class Crossing(ByTransform):
    """The time of a walk through a network, by inverting its transmittance as it stands."""

    def __init__(self, network: Network) -> None:
        self._parts, self._network = (network,), network

    def _describe(self, show: Text) -> str:
        return show.word("a first passage")

    @cached_property
    def _children(self) -> list[Law]:
        return self._network.laws

    @cached_property
    def _reach(self) -> sp.Expr:
        return arrival(self._network)

    @cached_property
    def _log_reach(self) -> float:
        with precision(20):
            return float(mp.log(to_mpf(self._reach)))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        import networkx as nx

        ends: list[Any] = [
            (x.origin, x.target, *(x.law._ends if x.law else (sp.S.Zero, sp.S.Zero))) for x in self._network.links
        ]
        graph = nx.MultiDiGraph(
            [(a, b, {"low": low if low.is_number else 0, "high": -high}) for a, b, low, high in ends]
        )
        low, high = sp.S(nx.dijkstra_path_length(graph, SOURCE, SINK, "low")), sp.oo
        if all(x[3].is_number and x[3].is_finite for x in ends):
            with suppress(nx.NetworkXUnbounded):
                high = -sp.S(nx.bellman_ford_path_length(graph, SOURCE, SINK, "high"))
        return low, high

    def _moment(self, n: sp.Expr) -> sp.Expr | None:
        return moments(self._network, int(n))[-1] if n.is_Integer and n > 0 else None

    def _moment_exists(self, n: sp.Expr) -> Any:
        return (
            super()._moment_exists(n)
            if n.is_negative
            else sp.And(*(law._hook("moment_exists", n) for law in self._children))
        )

    def _converges(self, z: float) -> bool:
        with np.errstate(all="ignore"):
            return bool(np.isfinite(self._network.log_transform(np.array([z]), np.inf)[0]))

    def _laplace_exists(self, z: sp.Expr) -> Any:
        parts = sp.And(*(law._hook("laplace_exists", z) for law in self._children))
        return sp.S(self._converges(float(z))) if parts is sp.true and z.is_negative and not self._symbols else parts

    def _tail_rate(self) -> sp.Expr:
        if self._symbols:
            return sp.Limit(named(self, "hazard", self._x), self._x, sp.oo)
        return self._pole

    @cached_property
    def _pole(self) -> sp.Expr:
        """The slowest edge's rate, or the nearer point at which the loops diverge."""
        edge = sp.Min(sp.oo, *(law._hook("tail_rate") for law in self._children))
        low, high = (
            0.0,
            min(float(edge), 600 / max(law._centre for law in self._children or [self]) if edge is sp.oo else np.inf),
        )
        if (
            edge == 0
            or self._ends[1] is not sp.oo
            or self._converges(-high * (1 - 1e-9 if self._has_transform else 0.999))
        ):
            return edge
        while high - low > 1e-15 * high:
            middle = (low + high) / 2 if low else high / 4
            low, high = (middle, high) if self._converges(-middle) else (low, middle)
        return exact(high)

    def _combine_parts(self, value: Any, number: Any) -> Any:
        return self._network.combine(value, number) / number(self._reach)

    def _onset(self) -> tuple[Any, Any]:
        laws = self._network.laws
        return combined_onset(
            laws, lambda values: self._combine_parts(dict(zip(laws, values, strict=True)).get, to_mpf)
        )

    @property
    def _has_transform(self) -> bool:
        return self._network.has_transform

    def _log_transform(self, z: Array, horizon: float) -> Array:
        return self._network.log_transform(z, horizon) - self._log_reach

    def _transform_digits(self, z: list[Any], horizon: float) -> list[Any]:
        reach = to_mpf(self._reach)
        return [value / reach for value in self._network.transform_digits(z, horizon)]

    def _transform_at(self, z: Any) -> Any:
        with precision(2 * mp.dps + 20):
            return mp.convert(self._combine_parts(lambda law: law._transform_at(z), to_mpf))

    def _frequency(self, time: float) -> float:
        return self._network.frequency(time)

    def _guess_landmarks(self) -> Any:
        # A rough mean, from a middling time for each edge, is always finite and quick to find.
        mean = self._network.combine(lambda law: Series([1.0, law._centre]), as_float, Series([1.0, 0.0])).terms
        return self._bounds[0] + (mean[1] / mean[0] - self._bounds[0]) * np.array([1e-3, 0.2, 0.8, 3, 15])


class Passage(Crossing):
    """A first passage in a flowgraph. Fixed delays are taken out, so that what is inverted is smooth."""

    _is_smoothed = False

    def __init__(self, journey: Journey) -> None:
        self._journey, self._parts = journey, journey.parts
        self._network = self._walked(journey).network

    def _walked(self, journey: Journey) -> Journey:
        """The version of the journey whose network is solved."""
        return journey

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        graph, starts, targets = parts
        if isinstance(graph, Process):
            return cls(Journey(graph, starts, targets))
        # Older results hold the Flowgraph itself. In format 1 a plain passage may have samples on its edges.
        return graph.first_passage(dict(starts), set(targets), smooth=cls._is_smoothed)

    def _describe(self, show: Text) -> str:
        _, starts, targets = self._journey.parts
        start = starts[0][0] if len(starts) == 1 else starts
        return show.call("first_passage", start, targets[0] if len(targets) == 1 else targets)

    @cached_property
    def _expressions(self) -> list[sp.Basic]:
        return [x.weight for x in self._network.links]

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        return [pair for weight in self._expressions for pair in role(weight, WEIGHT)] + super()._roles()

    def _replace(self, values: dict[sp.Symbol, sp.Expr]) -> Any:
        return type(self)(self._journey.substituted(values))

    @property
    def route(self) -> str:
        return "inversion"

    @cached_property
    def _rule(self) -> Mason | None:
        with suppress(LifetimeError):
            return Mason(self._network, self._journey.title, most=200)
        return None

    @cached_property
    def _transmittance(self) -> sp.Expr | None:
        rule = self._rule
        if rule is not None and len(rule.paths) + len(rule.nontouching) <= _SHORT_RULE:
            return rule.expr
        return rational_transmittance(self._network) or (rule and rule.expr)

    def _laplace(self, s_: sp.Expr) -> sp.Expr:
        found = self._transmittance
        return named(self, "laplace", s_) if found is None else unhold(found / self._reach).xreplace({s: s_})

    def _inverse(self, name: str, x: sp.Expr) -> sp.Expr:
        return named(self, name, x) if self._laplace(s).has(Named) else super()._inverse(name, x)

    def _by_table(self, weight: sp.Expr, name: str) -> None:
        return None

    # Atoms and delays.

    @cached_property
    def _delays(self) -> Delays:
        return Delays(self._network)

    @cached_property
    def _is_plain(self) -> bool:
        if self._symbols:
            return True
        return not (self._delays.any_delay or self._delays.fixed.links)

    def _atom_points(self) -> list[sp.Expr]:
        return (
            []
            if self._is_plain
            else [exact(x) for x in sorted(self._delays.atoms(np.inf, _LISTED_ATOMS))[:_LISTED_ATOMS]]
        )

    @property
    def _is_discrete(self) -> bool:
        return not self._is_plain and not self._delays.smooth.links

    def _breaks(self) -> list[sp.Expr]:
        if self._is_plain:
            return []
        totals = (self._delays.totals(fraction(self._landmarks[-1]) / 2**k) for k in range(60))
        return [exact(x) for x in next((found for found in totals if found is not None), [])]

    def _mass_digits(self, x: Any) -> Any:
        return (
            mp.zero if self._is_plain or x == np.inf else to_mpf(self._delays.atoms(x).get(x, 0)) / to_mpf(self._reach)
        )

    def _masses(self, x: Array) -> Array:
        if self._is_plain:
            return np.zeros(x.size)
        known = {
            float(point): mass for point, mass in self._delays.atoms(fraction(x[np.isfinite(x)].max(initial=0))).items()
        }
        return np.array([known.get(point, 0) for point in x], float) / np.exp(self._log_reach)

    def _mass_formula(self, point: sp.Expr) -> sp.Expr:
        return exact(self._delays.atoms(fraction(point))[fraction(point)]) / self._reach

    def _piece(self, total: Fraction | None) -> Crossing:
        if ("piece", total) not in self._cache:
            self._cache["piece", total] = Crossing(self._delays.smooth if total is None else self._delays.piece(total))
        return self._cache["piece", total]

    def _terms(self, name: str, x: Fraction) -> tuple[Fraction, list[tuple[Fraction, Fraction, Crossing]]]:
        """The function at x as a constant, plus (weight, delay, law) for each piece that has started by then."""
        totals = self._delays.totals(x) if self._delays.smooth.links else []
        pieces = [(d or Fraction(0), self._piece(d)) for d in ([None] if totals is None else totals)]
        reach = fraction(self._reach, 60)
        weighted = [(fraction(law._reach, 60) / reach, delay, law) for delay, law in pieces]
        passed = sum(self._delays.atoms(x).values(), Fraction(0)) / reach
        constant = (
            Fraction(0) if name == "pdf" else passed if name == "cdf" else 1 - passed - sum(w for w, _, _ in weighted)
        )
        return max(constant, Fraction(0)), weighted

    def _kernel(self, name: str, x: Array) -> Array:
        if self._is_plain:
            logs = by_eigenvalues(self._network, name, x) - self._log_reach
            if (rest := np.isnan(logs) | (name == "sf") & (logs > -0.01)).any():
                logs[rest] = super()._kernel(name, x[rest])
            return logs
        logs, groups = np.empty(x.size), dict[Any, list[int]]()
        with precision(17):
            for i, point in enumerate(x):
                constant, pieces = self._terms(name, fraction(point))
                logs[i] = mp.log(to_mpf(constant))
                for weight, delay, law in pieces:
                    groups.setdefault((float(mp.log(to_mpf(weight))), float(delay), law), []).append(i)
        for (log_weight, delay, law), rows in groups.items():
            logs[rows] = np.logaddexp(logs[rows], log_weight + law._logs(name, x[rows] - delay))
        return logs

    def _precise_batch(self, name: str, x: list[Fraction]) -> list[Any]:
        if self._is_plain:
            return super()._precise_batch(name, x)
        found = ((point, *self._terms(name, point)) for point in x)
        return [
            to_mpf(c) + mp.fsum(to_mpf(w) * law._digits(name, point - d) for w, d, law in pieces)
            for point, c, pieces in found
        ]

    def _onset(self) -> tuple[Any, Any]:
        return super()._onset() if self._is_plain else Law._onset(self)

    def _quantiles(self, p: Array, q: Array) -> Array:
        x = super()._quantiles(p, q)
        if self._has_atoms:
            points = np.array([*sorted(self._delays.atoms(fraction(x.max() * (1 + 1e-9) + 1e-300))), np.inf], float)
            nearest = points[np.minimum(np.searchsorted(points, x * (1 - 1e-10)), points.size - 1)]
            x = np.where(np.abs(nearest - x) <= 1e-10 * x, nearest, x)
        return x

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        walked = arrival_times(self._network.links, size, np.exp(self._log_reach), rng)
        return super()._draw(size, rng) if walked is None else walked

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        if self._rule is None:
            raise LifetimeError("This graph has too many loops to derive by hand. Its numbers come from linear solves.")
        transform = named(self, "laplace", s)
        steps = [
            *self._rule.derive()[:-1],
            Step("Divide by the chance of arriving, which is T at s = 0.", transform, self._laplace_formula(s)),
        ]
        if what in ("pdf", "cdf", "sf"):
            return what, steps + self._inversion_steps(what)
        if what == "mean" and self._has_transform:
            z = sp.Dummy("s")
            slope = TaylorPolynomial(sp.Lambda(z, self._laplace_formula(z)), sp.S.One, s)
            mean = named(self, what, label=SUMMARY_LABELS[what])
            steps.append(Step("The mean is minus the slope of the transform at 0.", slope, 1 - s * mean))
            return what, [*steps, Step("Read it off.", mean, self._raw_cumulant(1))]
        return "laplace", steps if what in ("laplace", "mgf", "cgf") else []
