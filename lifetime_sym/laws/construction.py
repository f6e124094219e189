"""The base of every law that is made from other laws."""

from dataclasses import fields
from decimal import Decimal
from numbers import Real
from typing import Any

import sympy as sp

from .. import storage
from ..symbolic.exact import exact
from .base import Law
from .display import Text
from .interface import Definition
from .lazy import once


class Construction(Definition):
    """A definition that is a frozen dataclass. Its fields are its parts, which makes it compare, substitute and store.

    Fields are laws, exact SymPy expressions, or tuples of those.
    """

    def __init_subclass__(cls) -> None:
        storage.register(cls)

    @once
    def parts(self) -> tuple[Any, ...]:
        """The fields in order."""
        return tuple(getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]

    @classmethod
    def build(cls, *parts: Any, **_: Any) -> Law:
        """The law with these parts, with numbers made exact.

        ``subs`` and stored results come through here too. Override it to refuse bad parts, or to give a simpler law
        where there is one.
        """
        return Law(cls(*(exact(part) if isinstance(part, Real | Decimal | sp.Expr) else part for part in parts)))

    def describe(self, show: Text) -> str:
        return show.call(type(self).__name__, *self.parts)

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return cls.build(*parts)
