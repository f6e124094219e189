"""The stored form of laws and fits.

A pickle holds a format number, the name of a kind and the arguments that build it, and no cache or module path
of the object itself. A later release can therefore move a class, or migrate old arguments in ``restore``.
"""

from collections.abc import Callable
from typing import Any

from .errors import LifetimeError

FORMAT = 1
KINDS: dict[str, Callable[..., Any]] = {}


def stored(kind: str, parts: tuple[Any, ...]) -> tuple[Any, ...]:
    """The value of ``__reduce__`` for an object of a registered kind."""
    return restore, (FORMAT, kind, parts)


def restore(version: int, kind: str, parts: tuple[Any, ...]) -> Any:
    """Rebuild a stored object."""
    if version > FORMAT or kind not in KINDS:
        raise LifetimeError(f"This {kind} was stored by a newer lifetime_sym (format {version}). Upgrade to open it.")
    return KINDS[kind](*parts)
