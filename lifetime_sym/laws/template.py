"""What all members of a family share: its hooks, run once on its own symbols and completed by the rules."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, cast

import sympy as sp
from numpy.random import Generator
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..numerics.types import Array
from ..symbolic.exact import substitute
from ..symbolic.logs import log_of, stable
from ..symbolic.program import Program
from .base import Law
from .core.compiled import Programs
from .core.formulas import RATE
from .core.relations import cumulant_from_transform
from .display import Text
from .functions import CUMULANT, LAPLACE, MOMENT, Function
from .interface import Core, Definition
from .lazy import once
from .shape import KnownTails, Shape

# Stand-ins for the two tails of a quantile, and for the order of a moment or the point of a transform.
BELOW, ABOVE, ARGUMENT = (sp.Dummy(real=True) for _ in range(3))
_TAIL = sp.Dummy("p", positive=True)


class Stacy(NamedTuple):
    """The parameters of a generalized gamma law: T = scale * G**(1 / power), where G is gamma with this shape."""

    shape: Expr
    scale: Expr
    power: Expr


@dataclass(frozen=True)
class Hooks:
    """The methods of one member of a family, as ``Family`` describes them. ``formulas`` has those that are written."""

    defined_by: Function | None
    formulas: dict[Function, Callable[[Expr], Expr | None]]
    log_formula: Callable[[Function, Expr], Expr | None]
    quantile: Callable[[Expr, Expr], Expr | None]
    support: Callable[[], tuple[Expr, Expr]]
    never: Callable[[], Expr]
    tails: KnownTails
    general: Callable[[], Law | None]
    stacy: Callable[[], Stacy | None]
    sensitivities: Callable[[], list[float] | None]
    floats: Callable[[Function, Array], Array | None]
    landmarks: Callable[[], Array | None]
    start: Callable[[], float]
    draw: Callable[[int, Generator], Array | None]


class _Written(Definition):
    """What a family's class writes out, on its own symbols."""

    def __init__(self, generic: Law, hooks: Hooks) -> None:
        self.parts, self._generic, self._hooks, self.defined_by = (generic,), generic, hooks, hooks.defined_by
        vars(self)["components"] = []

    def describe(self, show: Text) -> str:
        return show(self._generic)

    def find_symbols(self) -> frozenset[sp.Symbol]:
        return self._generic.core.symbols

    def shape(self) -> Shape:
        low, high = map(sp.S, self._hooks.support())
        return Shape(low, high, never=sp.S(self._hooks.never()))

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function is CUMULANT:
            transform = self.core.formulas.given(LAPLACE, RATE)
            has_moments = MOMENT in self._hooks.formulas
            return None if transform is None else cumulant_from_transform(transform, RATE, x, may_decline=has_moments)
        found = self._hooks.formulas[function](x) if function in self._hooks.formulas else None
        return None if found is None else sp.sympify(found, strict=True)

    def log_formula(self, function: Function, x: Expr) -> Expr | None:
        return self._hooks.log_formula(function, x)

    def tails(self) -> KnownTails:
        return self._hooks.tails


class General(Protocol):
    """The member of a more general family that a special case is."""

    template: "Template"

    def filled(self, formula: Expr | None) -> Expr | None:
        """One of that family's formulas at the member's values."""


class Template:
    """A family on its own symbols: its completed formulas, and their programs."""

    def __init__(self, generic: Law, hooks: Hooks, symbols: list[sp.Symbol]) -> None:
        self.symbols, self._hooks, general = symbols, hooks, hooks.general()
        # A special case takes everything from its general family, at values that are formulas in its own symbols.
        self._general = None if general is None else cast(General, general.core.definition)
        self.core: Core = (general or Law(_Written(generic, hooks))).core
        if general is None:
            # A function that a formula names must be one that can take values and be stored.
            self.core.law = generic
        self.programs = Programs(self.core, self.symbols)

    def _own_or_general(self, own: Callable[[], Expr | None], of: Callable[["Template"], Expr | None]) -> Expr | None:
        return own() if self._general is None else self._general.filled(of(self._general.template))

    @once
    def quantile(self) -> Expr | None:
        """The closed quantile with BELOW below it and ABOVE above, if there is one."""
        return self._own_or_general(lambda: self._hooks.quantile(BELOW, ABOVE), lambda general: general.quantile)

    @once
    def rate(self) -> Expr | None:
        """The limit of the hazard, if the family states it."""
        return self._own_or_general(self._hooks.tails.rate, lambda general: general.rate)

    @once
    def has_transform(self) -> Boolean | None:
        """The condition on ARGUMENT under which the transform is finite there, if the family states one."""
        return self._own_or_general(
            lambda: self._hooks.tails.has_transform(ARGUMENT), lambda general: general.has_transform
        )

    @once
    def has_moment(self) -> Boolean:
        """The condition on ARGUMENT under which that moment is finite."""
        return self.core.tails.has_moment(ARGUMENT)

    @once
    def log_transform(self) -> Expr | None:
        """The log of the closed transform at RATE, if there is one."""

        def own() -> Expr | None:
            transform, stated = self.core.formulas.given(LAPLACE, RATE), self._hooks.log_formula(LAPLACE, RATE)
            return log_of(transform) if stated is None and transform is not None else stated

        return self._own_or_general(own, lambda general: general.log_transform)

    @once
    def transform_programs(self) -> tuple[Program, Program]:
        """The programs for the log of the transform and for its value."""
        inputs = [RATE, *self.symbols]
        return Program([self.log_transform], inputs), Program([sp.exp(self.log_transform, evaluate=False)], inputs)

    @once
    def quantile_programs(self) -> tuple[Program, Program]:
        """The programs for the quantile from its lower tail, and from its upper."""
        pairs = {BELOW: _TAIL, ABOVE: 1 - _TAIL}, {BELOW: 1 - _TAIL, ABOVE: _TAIL}
        lower, upper = (Program([stable(substitute(self.quantile, p))], [_TAIL, *self.symbols]) for p in pairs)
        return lower, upper
