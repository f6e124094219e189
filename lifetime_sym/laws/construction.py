"""The base of every law that is made from other laws."""

from dataclasses import fields
from typing import Any

from .. import storage
from .base import Law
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
        """The law with these parts. Override it to refuse bad ones, or to give a simpler law where there is one."""
        return Law(cls(*parts))

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return cls.build(*parts)
