"""What a model is made from, and so its identity, its free symbols and its stored form."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self, TypeAlias, TypeVar, cast

import sympy as sp

from .. import storage
from ..errors import LifetimeError
from ..symbolic.exact import Number, as_decimals, exact, is_long, substitute
from ..symbolic.symbols import by_name
from .display import Text, Typeset
from .lazy import once
from .parameters import Parameter, UnknownName, undeclared
from .shape import AGE, PLACE

# A symbol, and the declared parameter that it fills.
Role: TypeAlias = tuple[sp.Symbol, Parameter]
# How a user may call a free symbol: by keyword, by its name or by itself.
Key: TypeAlias = str | sp.Symbol
Values: TypeAlias = Mapping[sp.Symbol, sp.Expr]

# What a double holds, and so what a result made from computed floats shows.
FLOAT_DIGITS = 15


def _leaves(parts: tuple[object, ...]) -> Iterator[object]:
    for part in parts:
        yield from _leaves(part) if isinstance(part, tuple) else [part]


class Recipe:
    """The parts that fix a model: laws, expressions and plain values, in tuples at any depth."""

    parts: tuple[Any, ...]
    # The simplest model with some such parts.
    build: Callable[..., "Model"]

    def describe(self, show: Text) -> str:
        """The model in words or in LaTeX. ``show`` renders its parts."""
        raise NotImplementedError

    def roles(self) -> list[Role]:
        """Each symbol that fills a declared parameter, which gives it a keyword, a range and a start for a fit."""
        return [role for model in self.components for role in model.core.definition.roles()]

    @once
    def components(self) -> list["Model"]:
        """The laws among the parts."""
        return [part for part in _leaves(self.parts) if isinstance(part, Model)]

    @once
    def expressions(self) -> list[sp.Basic]:
        """The numbers and formulas among the parts."""
        return [part for part in _leaves(self.parts) if isinstance(part, sp.Basic)]

    def find_symbols(self) -> frozenset[sp.Symbol]:
        """The free symbols."""
        own = {x for expr in self.expressions for x in expr.free_symbols if x not in (AGE, PLACE)}
        return frozenset(own.union(*(model.core.symbols for model in self.components)))

    def shown_digits(self) -> int | None:
        """The digits to which results are shown if the model holds computed floats, and None if they stay exact."""
        inherited = [digits for model in self.components if (digits := model.core.shown_digits)]
        return max(inherited) if inherited else FLOAT_DIGITS if any(map(is_long, self.expressions)) else None

    def substituted(self, values: Values) -> "Model":
        """The model with values for some of its symbols."""

        def visit(part: object) -> Any:
            if isinstance(part, tuple):
                return tuple(map(visit, part))
            if isinstance(part, Model):
                return with_values(part, values)
            return substitute(part, values) if isinstance(part, sp.Basic) else part

        return self.build(*visit(self.parts))


class ModelCore:
    """What follows from a recipe: the free symbols, their names, and how results are shown."""

    def __init__(self, definition: Recipe) -> None:
        self.definition = definition

    def __str__(self) -> str:
        return self.definition.describe(Text())

    @once
    def symbols(self) -> frozenset[sp.Symbol]:
        """The free symbols."""
        return self.definition.find_symbols()

    @once
    def free(self) -> dict[str, Role]:
        """The free symbols by name: the parameter's word where that is unambiguous, and else the symbol's own."""
        parameters: dict[sp.Symbol, Parameter] = {}
        for symbol, parameter in self.definition.roles():
            if symbol in self.symbols:
                parameters.setdefault(symbol, parameter)
        parameters |= {x: undeclared(x) for x in by_name(self.symbols - set(parameters))}
        words, letters = [p.word for p in parameters.values()], {x.name for x in parameters}
        table: dict[str, Role] = {}
        for symbol, parameter in parameters.items():
            is_unambiguous = words.count(parameter.word) == 1 and parameter.word not in letters - {symbol.name}
            if parameter.word and is_unambiguous and symbol == parameter.symbol:
                name = parameter.word
            else:
                name = f"{symbol.name}_{len(table)}" if symbol.name in table else symbol.name
            table[name] = symbol, parameter
        return table

    @once
    def aliases(self) -> dict[Key, sp.Symbol]:
        """Every name by which a free symbol may be called."""
        words = [p.word for _, p in self.free.values()]
        by_word = {p.word: x for x, p in self.free.values() if p.word and words.count(p.word) == 1}
        return by_word | {key: x for name, (x, _) in self.free.items() for key in (x.name, name, x)}

    def symbol(self, key: Key) -> sp.Symbol:
        """The free symbol of this name."""
        for candidate in (key, str(key)):
            if candidate in self.aliases:
                return self.aliases[candidate]
        raise UnknownName(f"{self} has no free parameter {key!r}. It has: {', '.join(self.free) or 'none'}.")

    def read_values(self, given: Mapping[Key, Number]) -> dict[sp.Symbol, sp.Expr]:
        """A user's values for symbols, made exact."""
        return {self.symbol(key): exact(value, str(key)) for key, value in given.items()}

    def require_numbers(self, purpose: str) -> None:
        """Refuse to compute numbers for a model that has free symbols."""
        if self.symbols:
            example = ", ".join(f"{name}=..." for name in self.free)
            raise LifetimeError(f"{self} has free symbols, so {purpose} cannot be computed. Use .subs({example}).")

    @once
    def shown_digits(self) -> int | None:
        """See ``Recipe.shown_digits``."""
        return self.definition.shown_digits()

    def present(self, expr: sp.Expr) -> sp.Expr:
        """A result as the user sees it: in decimals if the model was made from computed floats."""
        return as_decimals(sp.S(expr), self.shown_digits) if self.shown_digits else sp.S(expr)


class Model:
    """An immutable object with free symbols, which is compared, shown and stored by its recipe."""

    core: ModelCore

    def __init_subclass__(cls) -> None:
        storage.register(cls)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A law cannot be changed. Use subs({name}=...) to get a new one.")
        super().__setattr__(name, value)

    @once
    def _identity(self) -> tuple[type, type, tuple[object, ...]]:
        return type(self), type(self.core.definition), self.core.definition.parts

    @once
    def _hash(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity == other._identity

    def __hash__(self) -> int:
        return self._hash

    @classmethod
    def _build(cls, *parts: Any) -> "Model":
        return cls(*parts)

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, *self.core.definition.parts)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self

    def __repr__(self) -> str:
        return str(self.core)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.core.definition.describe(Typeset())}$"


M = TypeVar("M", bound=Model)


def with_values(model: M, values: Values) -> M:
    """The model with exact values for some symbols, which need not be its own."""
    if model.core.symbols.isdisjoint(values):
        return model
    return cast(M, model.core.definition.substituted(values))


def free_parameters(law: Model, purpose: str) -> dict[str, Role]:
    """The free symbols of a law by name, refusing a law that has none."""
    if not law.core.free:
        raise LifetimeError(f"{law} has no free symbol, so {purpose}. Leave a parameter out, as in ls.Gamma(shape=2).")
    return dict(law.core.free)
