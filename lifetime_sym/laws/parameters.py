"""Parameters: declared once, with a letter, a domain, a typical range and a dimension."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from ..errors import LifetimeError
from ..symbolic.exact import exact
from ..symbolic.printing import plain


@dataclass(frozen=True)
class Domain:
    """The values that a parameter may take."""

    words: str
    assumption: str
    holds: Callable[[sp.Expr], Any]


positive = Domain("positive and finite", "positive", lambda x: x.is_positive)
nonnegative = Domain("zero or positive, and finite", "nonnegative", lambda x: x.is_nonnegative)
real = Domain("a finite real number", "real", lambda x: x.is_real)
nonzero = Domain("a finite real number other than 0", "nonzero", lambda x: x.is_nonzero)
probability = Domain("between 0 and 1", "positive", lambda x: x.is_nonnegative and (1 - x).is_nonnegative)


def checked(value: Any, domain: Domain, what: str) -> sp.Expr:
    """A parameter's exact value, refused by name if it lies outside its domain."""
    number = exact(value, what)
    for symbol in number.free_symbols:
        if str(symbol) in ("t", "s"):
            raise LifetimeError(f"{what} holds {symbol}, which stands for time or the transform variable. Rename it.")
    verdict = domain.holds(number)
    if verdict is None and number.is_number:
        verdict = domain.holds(number.evalf(15))
    if verdict is False or (number.is_number and not verdict):
        raise LifetimeError(f"{what} must be {domain.words}, but is {plain(number)}.")
    return number


@dataclass(frozen=True)
class Parameter:
    """A parameter of a family.

    ``unit`` is the power of time that it carries, or "log" for the log of a time. It tells the fitter where to
    start. It is None for a symbol about which nothing is known.
    """

    letter: str
    domain: Domain
    typical: tuple[float, float]
    unit: float | str | None = 0
    word: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        object.__setattr__(self, "word", self.word or name)

    def __get__(self, law: Any, owner: type) -> Any:
        return self if law is None else law._values[self.word]

    @cached_property
    def symbol(self) -> sp.Symbol:
        """The symbol that stands for the parameter when it is left out."""
        return sp.Symbol(self.letter, **{self.domain.assumption: True})


def undeclared(symbol: sp.Symbol) -> Parameter:
    """What the assumptions of a user's own symbol say about it."""
    domain = positive if symbol.is_positive else nonnegative if symbol.is_nonnegative else real
    return Parameter(symbol.name, domain, (-3, -0.5) if symbol.is_negative else (0.5, 3), None)


def role(value: sp.Expr, parameter: Parameter) -> list[tuple[sp.Symbol, Parameter]]:
    """The symbol that fills a parameter, if one does: alone, as a multiple, or as one minus it."""
    if parameter.domain is probability and (1 - value).is_Symbol:
        return [(1 - value, parameter)]
    if value.is_Symbol:
        return [(value, parameter)]
    multiple, rest = value.as_coeff_Mul()
    return [(rest, replace(parameter, word=""))] if rest.is_Symbol and multiple > 0 else []


class Names(dict[str, Any]):
    """A dictionary by name that also answers to a parameter's symbol or other name."""

    def __init__(self, items: Iterable[tuple[str, Any]] = (), aliases: dict[Any, Any] | None = None) -> None:
        super().__init__(items)
        self.aliases = aliases or {}

    def __missing__(self, key: Any) -> Any:
        if key in self.aliases:
            return self.aliases[key]
        raise UnknownName(f"There is no parameter {key!r}. The parameters are: {', '.join(self) or 'none'}.")


class UnknownName(LifetimeError, KeyError):
    """A parameter name that a law or fit does not have."""

    def __str__(self) -> str:
        return str(self.args[0])
