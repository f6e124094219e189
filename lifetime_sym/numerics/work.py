"""Bounds on work, so that a law too intricate for a table or for a call is refused and not waited for.

Work is counted in Gauss rules over two cells of a table, each about a microsecond. A count gives the same verdict on
every machine, which a clock would not.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from ..errors import AccuracyError

# For one table; and for one call on a law with a loop in it, with more for each point that it asks about.
_MOST_WORK = 5_000_000
_MOST_IN_A_CALL, _FOR_EACH_POINT = 8_000_000, 5000


class Unsettled(ArithmeticError):
    """A table cannot vouch for its function, so another route must be taken."""


class Exhausted(Unsettled, AccuracyError):
    """A law is too intricate for the work allowed. No integral over its values would fare better."""


class Meter:
    """The work that has gone into a table. That of the tables which it reads is on their own meters."""

    def __init__(self, refusal: Callable[[], str]) -> None:
        self._refusal, self._spent = refusal, 0.0

    def add(self, work: float) -> None:
        """Count some work, and refuse to go on if that makes too much."""
        self._spent += work
        if self._spent > _MOST_WORK:
            raise Exhausted(self._refusal())

    @contextmanager
    def running(self) -> Iterator[None]:
        """Count whatever is charged within."""
        self.add(0)
        token = _RUNNING.set(self)
        try:
            yield
        finally:
            _RUNNING.reset(token)


@dataclass
class _Call:
    """The work left to a user's call. It is held to that once it has met a loop, and no other law is hurried."""

    left: float
    has_met_a_loop: bool = False


_RUNNING: ContextVar[Meter | None] = ContextVar("meter", default=None)
_CALL: ContextVar[_Call | None] = ContextVar("call", default=None)


@contextmanager
def one_call(points: int) -> Iterator[None]:
    """Count all that is done within as one call in doubles, unless it is part of another."""
    token = _CALL.set(_CALL.get() or _Call(_MOST_IN_A_CALL + _FOR_EACH_POINT * points))
    try:
        yield
    finally:
        _CALL.reset(token)


@contextmanager
def without_a_bound() -> Iterator[None]:
    """Lift the call's bound, for a route that is sure to end and is not slow in digits."""
    token = _CALL.set(_Call(math.inf))
    try:
        yield
    finally:
        _CALL.reset(token)


def meet_a_loop() -> None:
    """Hold the call in hand to its bound."""
    if (call := _CALL.get()) is not None:
        call.has_met_a_loop = True


def spend(work: float) -> None:
    """Count work against the call in hand."""
    if (call := _CALL.get()) is not None and call.has_met_a_loop:
        call.left -= work
        if call.left < 0:
            raise AccuracyError(
                "The loops in this law are too intricate for nine digits in a few seconds' work. Ask at an earlier "
                "time, or use sample()."
            )


def charge(work: float) -> None:
    """Count work against the call, and against the table that is being made if there is one."""
    spend(work)
    if (meter := _RUNNING.get()) is not None:
        meter.add(work)
