"""A bound on the work that goes into one table, so that a law too intricate for it is refused and not waited for.

Work is counted in Gauss rules. A count gives the same verdict on every machine, which a clock would not.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ...errors import AccuracyError

# This takes about five seconds.
_MOST_WORK = 4_000_000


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


_RUNNING: ContextVar[Meter | None] = ContextVar("meter", default=None)


def charge(work: float) -> None:
    """Count work against the table that is being made. Values that a user asks for directly have no bound."""
    if (meter := _RUNNING.get()) is not None:
        meter.add(work)
