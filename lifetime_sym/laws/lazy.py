"""Attributes that are worked out when they are first read."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

T = TypeVar("T")


class once(Generic[T]):
    """A cached property that takes no lock.

    Python 3.11's own holds one lock for all instances while it computes. Laws ask their components for the same
    attributes and take turns at the working precision, so two threads could each wait for the other.
    """

    def __init__(self, compute: Callable[..., T]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    if TYPE_CHECKING:
        # Assigning the attribute stores its value directly, as for any descriptor that has no setter.
        def __set__(self, instance: object, value: T) -> None: ...

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        kept: dict[str, T] = instance.__dict__
        return kept.setdefault(self._name, self._compute(instance))


class Deferred(Generic[T]):
    """A field of a record that may be given as a function of no arguments, if it is costly to find."""

    def __init__(self, default: T | Callable[[], T]) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, record: object, value: T | Callable[[], T]) -> None:
        record.__dict__[self._name] = value

    def __get__(self, record: object, owner: type | None = None) -> T:
        if record is None:
            return self._default  # type: ignore[return-value]
        value: Any = record.__dict__[self._name]
        if callable(value):
            value = record.__dict__[self._name] = value()
        return value
