"""Parameters: declared once, with a letter, a domain, a typical range and a dimension."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import sympy as sp

from ..errors import LifetimeError
from ..symbolic.exact import Number, exact
from ..symbolic.printing import plain

T = TypeVar("T")

# Thousands of computed probabilities add up to 1 within this.
_ROUNDING = 1e-12
# Cancelling a sum with more operations than this can take SymPy seconds.
_MOST_CANCELLED = 200
# The log of a time that a double still holds.
_LARGEST_LOG = 700


@dataclass(frozen=True)
class Domain:
    """The values that a parameter may take."""

    words: str
    assumption: str
    holds: Callable[[sp.Expr], bool | None]


def _is_probability(x: sp.Expr) -> bool | None:
    # Asking SymPy for the sign of each new fraction would take longer than all the rest of reading an edge.
    return bool(0 <= x.p <= x.q) if x.is_Rational else x.is_nonnegative and (1 - x).is_nonnegative


positive = Domain("positive and finite", "positive", lambda x: x.is_positive)
nonnegative = Domain("zero or positive, and finite", "nonnegative", lambda x: x.is_nonnegative)
real = Domain("a finite real number", "real", lambda x: x.is_real)
nonzero = Domain("a finite real number other than 0", "nonzero", lambda x: x.is_nonzero)
time = Domain("a real number, or oo for never", "real", lambda x: x is sp.oo or x.is_real)
duration = Domain("zero or positive", "nonnegative", lambda x: x.is_extended_nonnegative)
probability = Domain("between 0 and 1", "positive", _is_probability)


def checked(value: Number, domain: Domain, what: str) -> sp.Expr:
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


def listed(items: Iterable[T], what: str) -> list[T]:
    """The items of a sequence, with a clear error for anything else."""
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise LifetimeError(f"{what} must be a list, but is {items!r:.60}.")
    return list(items)


def summing_to_one(weights: list[sp.Expr], what: str) -> list[sp.Expr]:
    """Check that probabilities add up to 1, and take out the rounding of computed ones such as 1/3."""
    total = sp.Add(*weights)
    if total.is_number and abs(total - 1) < _ROUNDING:
        return weights if total == 1 else [w / total for w in weights]
    if sp.count_ops(total) < _MOST_CANCELLED and sp.cancel(total - 1) == 0:
        return weights
    if total.is_number:
        raise LifetimeError(f"{what} must sum to 1, but sum to {float(total):.12g}. Change them so that they do.")
    raise LifetimeError(f"{what} must sum to 1, but sum to {plain(total)}. Write the last as 1 minus the others.")


@dataclass(frozen=True)
class Parameter:
    """A parameter of a family.

    ``unit`` is the power of time that it carries, or "log" for the log of a time. It tells the fitter where to
    start. It is None for a symbol about which nothing is known. ``usual`` is the narrower domain, if there is one, that
    textbooks assume and that the parameter's own symbol is declared in. Values and fits have the whole ``domain``.
    """

    letter: str
    domain: Domain
    typical: tuple[float, float]
    unit: float | str | None = 0
    word: str = ""
    usual: Domain | None = None

    def __set_name__(self, owner: type, name: str) -> None:
        object.__setattr__(self, "word", self.word or name)

    if TYPE_CHECKING:
        # A member of a family holds its own value under the parameter's name.
        def __get__(self, law: object, owner: type) -> Any: ...

    @property
    def is_log_of_time(self) -> bool:
        """Whether the parameter is the log of a time, as the location of a lognormal law is."""
        return self.unit == "log"

    def as_time(self, value: float) -> float:
        """The time that a value of a parameter with a unit stands for."""
        return math.exp(min(value, _LARGEST_LOG)) if self.is_log_of_time else abs(value) ** (1 / float(self.unit or 1))

    def in_longer_time(self, value: sp.Expr, factor: sp.Expr) -> sp.Expr:
        """The value that the parameter takes when every time is multiplied by a factor."""
        return value + sp.log(factor) if self.is_log_of_time else value * factor**self.unit

    @cached_property
    def symbol(self) -> sp.Symbol:
        """The symbol that stands for the parameter when it is left out."""
        return sp.Symbol(self.letter, **{(self.usual or self.domain).assumption: True})

    @cached_property
    def general_symbol(self) -> sp.Symbol:
        """The symbol that may take any value in the domain."""
        return sp.Symbol(self.letter, **{self.domain.assumption: True})


WEIGHT = Parameter("w", probability, (0.1, 0.45))


def undeclared(symbol: sp.Symbol) -> Parameter:
    """What the assumptions of a user's own symbol say about it."""
    domain = positive if symbol.is_positive else nonnegative if symbol.is_nonnegative else real
    return Parameter(symbol.name, domain, (-3, -0.5) if symbol.is_negative else (0.5, 3), None)


def role(value: sp.Expr, parameter: Parameter) -> list[tuple[sp.Symbol, Parameter]]:
    """The symbol that fills a parameter, if one does: alone, as a multiple, or as one minus it."""
    if parameter.usual and value != parameter.symbol and parameter.usual.holds(value):
        parameter = replace(parameter, domain=parameter.usual)
    if parameter.domain is probability and (1 - value).is_Symbol:
        return [(1 - value, parameter)]
    if value.is_Symbol:
        return [(value, parameter)]
    multiple, rest = value.as_coeff_Mul()
    return [(rest, replace(parameter, word=""))] if rest.is_Symbol and multiple > 0 else []


class Names(dict[str, Any]):
    """A dictionary by name that also answers to a parameter's symbol or other name."""

    def __init__(
        self, items: Iterable[tuple[str, Number]] = (), aliases: Mapping[str | sp.Symbol, Number] | None = None
    ) -> None:
        super().__init__(items)
        self.aliases = aliases or {}

    def __missing__(self, key: str | sp.Symbol) -> Any:
        if key in self.aliases:
            return self.aliases[key]
        raise UnknownName(f"There is no parameter {key!r}. The parameters are: {', '.join(self) or 'none'}.")


class UnknownName(LifetimeError, KeyError):
    """A parameter name that a law or fit does not have."""

    def __str__(self) -> str:
        return str(self.args[0])
