"""The errors that the package raises."""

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


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of the named choices."""
    options = list(choices)
    if not isinstance(value, str) or value not in options:
        raise LifetimeError(f"Unknown {what} {value!r}. Choose from {', '.join(map(repr, options))}.")
