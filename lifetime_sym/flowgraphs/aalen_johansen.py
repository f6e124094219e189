"""The Aalen-Johansen estimate: Kaplan-Meier for several states, on the clock of the study."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import storage
from ..data.cells import Codes
from ..data.risk_sets import passed, tied
from ..errors import LifetimeError, require_choice, warn
from ..inference.pointwise import LIMIT_METHODS, normal_point, probability_limits
from ..numerics.types import Array
from ..symbolic.arguments import confidence
from .states import ByState, Start, by_state, read_starts, read_times
from .transitions import Stay, Table, Transitions, read_stays

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_STATES = 30
# The recursion leaves rounding of this size where a probability, or its variance, is 0.
_NO_PROBABILITY, _NO_VARIANCE = 1e-14, 1e-15


def _with_starts(stays: list[Stay]) -> list[Stay]:
    """The stays with their starts. A table that has none is taken to start at 0 if nobody stays in two states."""
    if all(stay.start is not None for stay in stays):
        return stays
    if later := {stay.origin for stay in stays} & {stay.target for stay in stays}:
        raise LifetimeError(
            f"Aalen-Johansen needs to know when each stay in state {next(iter(later))!r} began. Give the table a "
            "column 'start', or a column 'id' with each unit's stays in order."
        )
    return [stay._replace(start=0.0) for stay in stays]


def _turns(stays: list[Stay]) -> tuple[Array, Array, Array]:
    """The distinct moments, and the turn in which each stay begins and ends.

    Each moment has two turns, so that a unit can enter a state in the first and leave it in the second.
    """
    starts, lengths = np.array([stay.start for stay in stays], float), np.array([stay.length for stay in stays])
    if starts.min() < 0:
        raise LifetimeError(f"A stay starts at {starts.min():g}, but the clock starts at 0. Shift the times.")
    moments, which = tied(np.concatenate([starts, starts + lengths]))
    entered, left = 2 * which[: starts.size], 2 * which[starts.size :]
    return moments, entered, left + (left == entered)


def _numbers_at_risk(turns: Array, entered: Array, left: Array, origins: Array, states: int) -> Array:
    """For each of these turns, the number of stays under way in each state."""
    # A stay that began earlier in its moment is not at risk in the second turn, unless it ends there.
    first = np.searchsorted(turns, np.where(left == entered + 1, entered, entered + 1), side="right")
    changes = np.zeros((turns.size + 1, states))
    np.add.at(changes, (first, origins), 1)
    np.add.at(changes, (np.searchsorted(turns, left, side="right"), origins), -1)
    return np.cumsum(changes, axis=0)[:-1]


class AalenJohansen:
    """The probability of being in each state, estimated with no model. See ``aalen_johansen``.

    Attributes
    ----------
    states
        The states, in the order that the table first names them.

    Examples
    --------
    >>> import pandas as pd
    >>> ls.aalen_johansen(pd.DataFrame({"from": "new", "to": ["worn", None, "hit"], "time": [1, 2, 3]}))
    The Aalen-Johansen estimate from 3 stays, with the states ['new', 'worn', 'hit']
    """

    def __init__(self, stays: list[Stay]) -> None:
        self._stays = stays = _with_starts(stays)
        self.states = tuple(dict.fromkeys(x for stay in stays for x in stay[:2] if x is not None))
        if len(self.states) > MAX_STATES:
            raise LifetimeError(f"Aalen-Johansen takes {MAX_STATES} states, not {len(self.states)}. Merge some.")
        index = {state: i for i, state in enumerate(self.states)}
        origins, targets = (np.array([index.get(stay[k], -1) for stay in stays]) for k in (0, 1))
        (moments, entered, left), moved = _turns(stays), targets >= 0
        turns, turn_of_move = np.unique(left[moved], return_inverse=True)
        self._times = moments[turns // 2]
        self._at_risk = _numbers_at_risk(turns, entered, left, origins, len(index))
        self._moves: list[list[tuple[int, int]]] = [[] for _ in turns]
        for turn, a, b in zip(turn_of_move, origins[moved], targets[moved], strict=True):
            self._moves[turn].append((a, b))
        # When each state that units stay in was last watched.
        self._watched = {i: moments[left[origins == i].max() // 2] for i in np.unique(origins)}
        self._paths: dict[tuple[float, ...], tuple[Array, Array]] = {}

    def _initial(self, start: Start) -> tuple[float, ...]:
        shares = dict(read_starts(start, self.states))
        return tuple(float(shares.get(state, 0)) for state in self.states)

    def _path(self, start: Start) -> tuple[Array, Array]:
        """The probabilities and their variances, at first and after each move.

        At each move the row of probabilities is multiplied by the matrix of observed shares. The rows of that matrix
        are independent multinomial shares, which gives Greenwood's recursion for the covariance.
        """
        initial = self._initial(start)
        if initial not in self._paths:
            size = len(self.states)
            now, covariance = np.array(initial), np.zeros((size, size))
            rows = [(now, np.zeros(size))]
            for at_risk, moves in zip(self._at_risk, self._moves, strict=True):
                shares = np.eye(size)
                for a, b in moves:
                    shares[a, b] += 1 / at_risk[a]
                    shares[a, a] -= 1 / at_risk[a]
                covariance = shares.T @ covariance @ shares
                for a in {a for a, _ in moves}:
                    covariance += now[a] ** 2 / at_risk[a] * (np.diag(shares[a]) - np.outer(shares[a], shares[a]))
                now = now @ shares
                rows.append((now, np.diag(covariance)))
            values, variances = np.transpose(rows, (1, 0, 2))
            values[values <= _NO_PROBABILITY] = variances[variances <= _NO_VARIANCE] = 0
            self._paths[initial] = values, variances
        return self._paths[initial]

    def _at(self, start: Start, t: ArrayLike) -> tuple[Array, Array, Array]:
        """The times as an array, with a row of probabilities and a row of standard errors for each."""
        times, (values, variances) = read_times(t), self._path(start)
        rows = passed(self._times, times.ravel())
        for i, end in sorted(self._watched.items(), key=lambda item: item[1]):
            if np.any((times.ravel() > end) & (values[passed(self._times, np.array(end)), i] > 0)):
                warn(
                    f"The data do not decide what happens after t = {end:g}, when the last unit in state "
                    f"{self.states[i]!r} was censored. Its probability is only carried forward."
                )
                break
        return times, values[rows], np.sqrt(variances[rows])

    def state_probabilities(self, start: Start, t: ArrayLike) -> ByState:
        """The probability of being in each state: a Series for one time, or a DataFrame with a row for each.

        ``start`` is the state at time 0, or a dictionary of probabilities. For a final state, the result is the
        cumulative incidence.

        Examples
        --------
        >>> import pandas as pd
        >>> stays = pd.DataFrame({"from": "new", "to": ["worn", None, "hit", "worn"], "time": [1, 2, 3, 4]})
        >>> ls.aalen_johansen(stays).state_probabilities("new", 3).round(3).tolist()
        [0.375, 0.25, 0.375]
        """
        times, values, _ = self._at(start, t)
        return by_state(values, times, self.states)

    def standard_errors(self, start: Start, t: ArrayLike) -> ByState:
        """Greenwood's standard errors of ``state_probabilities``, in the same form.

        Examples
        --------
        >>> import pandas as pd
        >>> stays = pd.DataFrame({"from": "new", "to": ["worn", "hit", "hit", "worn"], "time": [1, 2, 3, 4]})
        >>> float(ls.aalen_johansen(stays).standard_errors("new", 2)["new"].round(3))
        0.25
        """
        times, _, errors = self._at(start, t)
        return by_state(errors, times, self.states)

    def interval(
        self, start: Start, t: ArrayLike, method: str = "loglog", level: float = 0.95
    ) -> tuple[ByState, ByState]:
        """Pointwise limits (lower, upper), each in the form of ``state_probabilities``: "loglog", "log" or "plain".

        Examples
        --------
        >>> import pandas as pd
        >>> stays = pd.DataFrame({"from": "new", "to": ["worn", "hit", "hit", "worn"], "time": [1, 2, 3, 4]})
        >>> [float(limit["new"].round(3)) for limit in ls.aalen_johansen(stays).interval("new", 2)]
        [0.058, 0.845]
        """
        require_choice("interval method", method, LIMIT_METHODS)
        times, values, errors = self._at(start, t)
        low, high = probability_limits(values, errors, method, normal_point(confidence(level)))
        return by_state(low, times, self.states), by_state(high, times, self.states)

    def plot(self, start: Start = None, ax: "Axes | None" = None, level: float | None = 0.95) -> "Axes":
        """Draw each state's probability with its limits, and return the axes. ``start`` defaults to the first state.

        Examples
        --------
        >>> import pandas as pd
        >>> ls.aalen_johansen(pd.DataFrame({"from": 1, "to": [2, 3, 2], "time": [1, 2, 3]})).plot().get_ylabel()
        'probability of being in the state'
        """
        from ..plots.samples import plot_states

        values, variances = self._path(self.states[0] if start is None else start)
        z = 0.0 if level is None else normal_point(confidence(level))
        times = np.concatenate([[0], self._times, [max(self._watched.values())]])
        return plot_states(times, self.states, values, probability_limits(values, np.sqrt(variances), "loglog", z), ax)

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, *map(tuple, self._stays))

    @classmethod
    def _build(cls, *stays: tuple[Hashable, Hashable, float, float | None]) -> "AalenJohansen":
        return cls([Stay(*stay) for stay in stays])

    def __repr__(self) -> str:
        return f"The Aalen-Johansen estimate from {len(self._stays):,} stays, with the states {list(self.states)}"


def aalen_johansen(
    table: Transitions,
    *,
    failed: Codes = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    observed: str | None = None,
    **columns: str,
) -> AalenJohansen:
    """Estimate the probability of being in each state from observed transitions, with no model for the stays.

    With one starting state and final states only, these are the cumulative incidences of competing risks.

    Parameters
    ----------
    table, failed, decimal, sheet, encoding, columns
        As for ``Flowgraph.from_data``. Where units pass through several states, a table of stays needs each one's
        "start", or else an "id" with each unit's stays in order. Times count from the start of the study.
    observed
        "exact" says that the times of histories are those of the moves, even if they look like visits.

    Examples
    --------
    >>> import pandas as pd
    >>> stays = pd.DataFrame({"from": "new", "to": ["worn", None, "hit", "worn"], "time": [1, 2, 3, 4]})
    >>> ls.aalen_johansen(stays).state_probabilities("new", [1, 4]).round(3)
    state   new   worn    hit
    t
    1.0    0.75  0.250  0.000
    4.0    0.00  0.625  0.375
    """
    if observed not in (None, "exact"):
        raise LifetimeError(
            f"Aalen-Johansen needs the times of the moves, so observed={observed!r} cannot be used. "
            'For visits, use Flowgraph.from_data(table, ls.Exponential(), observed="panel").'
        )
    rows = Table(table, columns, decimal=decimal, sheet=sheet, encoding=encoding)
    stays = read_stays(rows, failed, observed is None)
    if all(stay.target is None for stay in stays):
        raise LifetimeError("The table holds no transition, so there is nothing to estimate.")
    return AalenJohansen(stays)
