"""The table that ``X + Y``, ``2 * X`` and their like look up, so that ``Law`` imports no construction.

``algebra`` fills it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import sympy as sp

from .recipe import Model


class Operation(Enum):
    """Something that is done to a law."""

    ADD = auto()
    SHIFT = auto()
    SCALE = auto()
    POWER = auto()
    LOG = auto()
    EXP = auto()
    TRUNCATE = auto()
    FINITE_PART = auto()
    TO_SCIPY = auto()


@dataclass
class Entry:
    """How one operation is done to any law, and its closed forms by the class of the law or of its definition."""

    general: Callable[..., Any]
    closed: dict[type, Callable[..., Model | None]] = field(default_factory=dict)


TABLE: dict[Operation, Entry] = {}


def apply(operation: Operation, *arguments: object) -> Any:
    """Carry out an operation."""
    return TABLE[operation].general(*arguments)


def closed_form(operation: Operation, law: Model, *arguments: sp.Expr) -> Any:
    """The result of an operation under a name of its own, or None. The most specific class decides."""
    forms = TABLE[operation].closed
    for owner in (law, law.core.definition):
        for kind in type(owner).__mro__:
            if kind in forms:
                return forms[kind](owner, *arguments)
    return None
