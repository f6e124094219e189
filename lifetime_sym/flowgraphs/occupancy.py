"""The probability of being in each state at a time, and the expected time spent there by then."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..errors import LifetimeError
from ..laws.mixtures import mixture
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array
from ..symbolic.arguments import floats
from ..symbolic.exact import fraction, to_mpf
from ..transforms.line import Transform, invert_in_floats
from ..transforms.precise_line import invert_in_digits
from .delays import Delays
from .network import SINK, Link, Network

# With fixed delays a probability is a difference of two counts, and is found to this absolute error.
_FLOOR = 1e-25


def read_times(t: ArrayLike) -> Array:
    """The time, or list of times, at which states are asked for."""
    times = floats(t, "t")
    if times.ndim > 1 or not np.all((times >= 0) & (times < np.inf)):
        raise LifetimeError(f"t must be a finite time from 0, or a list of them, but is {t!r:.80}.")
    return times


def by_state(values: Array, times: Array, states: tuple[Hashable, ...]) -> Any:
    """Rows of values as a DataFrame by time and state, or as a Series if the time is a single number."""
    import pandas as pd

    table = pd.DataFrame(values, pd.Index(times.ravel(), name="t"), pd.Index(states, name="state", tupleize_cols=False))
    return table if times.ndim else table.iloc[0]


class _Counted(Transform):
    """The transform of arrivals at the sink, times that of staying on, and integrated ``integrations`` times."""

    def __init__(self, network: Network, integrations: int, holding: Any = None) -> None:
        self._network, self._integrations, self._holding = network, integrations, holding
        self.abscissa = 0.0 if integrations else -np.inf
        self.max_terms = 2**18 if network._has_transform and (holding is None or holding._has_transform) else 2**13

    def log(self, z: Array, horizon: float) -> Array:
        logs = self._network._log_transform(z, horizon) - (self._integrations * np.log(z) if self._integrations else 0)
        return logs if self._holding is None else logs + np.log(-np.expm1(self._holding._log_transform(z, horizon)) / z)

    def digits(self, z: list[Any], horizon: float) -> list[Any]:
        values = [
            v / x**self._integrations for v, x in zip(self._network._transform_digits(z, horizon), z, strict=True)
        ]
        if self._holding is None:
            return values
        return [v * (1 - h) / x for v, h, x in zip(values, self._holding._transform_digits(z, horizon), z, strict=True)]

    def frequency(self, time: float) -> float:
        return self._network._frequency(time)


def _inverted(transform: Transform, x: Array, tolerance: float) -> Array:
    transform.tolerance = tolerance
    logs, signs = invert_in_floats(transform, x)
    values = signs * np.exp(logs)
    with precision(12):
        values[np.isnan(values)] = invert_in_digits(
            transform, [fraction(v) for v in x[np.isnan(values)]], mp.mpf("1e-320")
        )
    return np.asarray(values)


def _counts(network: Network, integrations: int, x: list[Any]) -> list[Any]:
    """The expected number of arrivals by each time, or its integral, with the delays taken out."""
    delays, results = Delays(network), []
    pieces: dict[Any, _Counted] = {}
    for point in x:
        total = mp.fsum(to_mpf(mass * (point - at) ** (integrations - 1)) for at, mass in delays.atoms(point).items())
        totals = delays.totals(point) if delays.smooth.links else []
        for delay in [None] if totals is None else totals:
            if delay not in pieces:
                pieces[delay] = _Counted(delays.smooth if delay is None else delays.piece(delay), integrations)
            total += invert_in_digits(pieces[delay], [point - (delay or 0)], _FLOOR)[0] if point > (delay or 0) else 0
        results.append(total)
    return results


def occupancy(links: list[Link], state: Hashable, x: Array, integrated: bool, tolerance: float) -> Array:
    """P(in ``state`` at each time), or its integral. ``links`` are those of the whole graph, from the source."""
    entries, exits = (
        Network([*links, Link(state, SINK, sp.S.One, None)]),
        [link for link in links if link.origin == state],
    )
    if not entries.links or (exits and all(link.law is None for link in exits)):
        return np.zeros(x.size)
    result, by_counts = (
        np.zeros(x.size),
        np.full(
            x.size, Delays(Network([*entries.links, *(Link(state, SINK, e.weight, e.law) for e in exits)])).any_delay
        )
        | (x == 0),
    )
    if not by_counts.all():
        holding = mixture([(link.weight, link.law or 0) for link in exits]) if exits else None
        result[~by_counts] = _inverted(_Counted(entries, integrated + (not exits), holding), x[~by_counts], tolerance)
    if by_counts.any():
        # Those in the state are those that have entered it less those that have left.
        leaving = Network([*links, *(Link(state, SINK, link.weight, link.law) for link in exits)])
        with precision(30):
            points = [fraction(v) for v in x[by_counts]]
            entered, left = (_counts(network, 1 + integrated, points) for network in (entries, leaving))
            result[by_counts] = [float(a - b) if a - b > 10 * _FLOOR else 0 for a, b in zip(entered, left, strict=True)]
    return result
