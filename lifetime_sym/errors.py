"""The errors and warnings that the package raises."""

import inspect
import warnings
from collections.abc import Iterable


class LifetimeError(ValueError):
    """A request that cannot be met. The message names the value, the cause and the cure.

    Examples
    --------
    >>> ls.Gamma(shape=-1)
    Traceback (most recent call last):
    lifetime_sym.errors.LifetimeError: Gamma: shape must be positive and finite, but is -1.
    """


class AccuracyError(LifetimeError):
    """No route reached the promised accuracy, so no number is returned.

    Examples
    --------
    >>> issubclass(ls.AccuracyError, ls.LifetimeError)
    True
    """


class FitError(LifetimeError):
    """The likelihood has no finite maximum, or the search for it did not converge.

    Examples
    --------
    >>> ls.fit(ls.Weibull(), ls.LifeData([5, 8], events=[0, 0]))
    Traceback (most recent call last):
    lifetime_sym.errors.FitError: The sample has no failure, ...
    """


class LifetimeWarning(UserWarning):
    """The input is legal but probably not what was meant, or the data do not decide the answer.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=ls.LifetimeWarning):
    ...     ls.kaplan_meier([1, 2], [1, 0]).sf(3)
    Traceback (most recent call last):
    lifetime_sym.errors.LifetimeWarning: The data end with a censored time at 2. ...
    """


def warn(message: str) -> None:
    """Give a ``LifetimeWarning`` that points at the user's own line, however deep in the package it arose."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith((__package__, "functools")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LifetimeWarning, stacklevel=level)


def warn_if_long(size: int, limit: int, what: str, cure: str) -> None:
    """Warn of a call past the size that takes up to a minute. Its time grows steadily, so it is left to go on."""
    if size > limit:
        warn(f"{size:,} {what} are past the limit of {limit:,}, and may take many minutes. {cure}")


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of the named choices."""
    options = list(choices)
    if not isinstance(value, str) or value not in options:
        raise LifetimeError(f"Unknown {what} {value!r}. Choose from {', '.join(map(repr, options))}.")
