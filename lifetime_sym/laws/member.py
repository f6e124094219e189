"""The definition of a member of a named family.

It substitutes its values into the formulas of the family's template, and shares their programs with all the others.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import sympy as sp
from numpy.random import Generator
from sympy import Expr

from ..numerics.precision import precision
from ..numerics.types import Array, Complex, Point, Real
from ..symbolic.exact import fraction, substitute
from ..symbolic.program import as_float
from .base import Law, definition_of
from .core.compiled import VOUCHED, Compiled
from .core.floats import FALLBACK_DIGITS
from .core.formulas import RATE
from .core.landmarks import LEVELS
from .core.quantiles import BySearch, search
from .core.transform import ByQuadrature
from .display import Text
from .functions import CUMULANT, HAZARD, LAPLACE, MOMENT, PDF, Function
from .interface import Definition
from .lazy import once
from .parameters import Parameter, role
from .recipe import Role
from .shape import Cost, KnownTails, Shape
from .template import ABOVE, ARGUMENT, BELOW, Hooks, Stacy, Template

# Rounding is magnified by a pure parameter or its reciprocal. While each stays in this range and their product below
# this, plain doubles keep nine digits, and the error bound that would double the time is left out.
_SAFE_RANGE, _SAFE_PRODUCT = (0.01, 1e4), 1e6
# A closed quantile holds 1 - p, which for a smaller p cancels in more digits than a search would cost.
_SMALLEST_TAIL = 1e-100


@cache
def _template_of(family: Callable[..., Law]) -> Template:
    parameters = member_of(family()).parameters
    generic = family(**{word: parameter.general_symbol for word, parameter in parameters.items() if parameter.usual})
    return Template(generic, member_of(generic).hooks, [parameter.general_symbol for parameter in parameters.values()])


class Member(Definition):
    """A family with values, which may be symbols, for its parameters.

    ``given`` has them by the keywords that the user gave, such as a rate, and ``values`` by the family's own.
    """

    is_a_family = True

    def __init__(
        self,
        family: Callable[..., Law],
        given: dict[str, tuple[Expr, Parameter]],
        values: dict[str, Expr],
        parameters: dict[str, Parameter],
        hooks: Callable[[], Hooks],
    ) -> None:
        self.family, self.given, self.values, self.parameters, self._hooks = family, given, values, parameters, hooks
        self.parts = tuple((word, value) for word, (value, _) in given.items())

    @once
    def hooks(self) -> Hooks:
        """This member's own methods."""
        return self._hooks()

    @once
    def template(self) -> Template:
        """What all members of the family share."""
        return _template_of(self.family)

    @once
    def compiled(self) -> Compiled:
        """The family's programs at this member's values."""
        return Compiled(self.template.programs, list(self.values.values()))

    @once
    def stacy(self) -> Stacy | None:
        """The law as a generalized gamma law, if it is one."""
        general = self.hooks.general()
        return self.hooks.stacy() if general is None else member_of(general).stacy

    def filled(self, formula: Expr | None, arguments: dict[sp.Symbol, Expr] | None = None) -> Expr | None:
        """One of the family's formulas at this member's values."""
        if formula is None or (formula := sp.S(formula)).is_Number:
            return formula
        values = dict(zip(self.template.symbols, self.values.values(), strict=True))
        return substitute(formula, values | (arguments or {}))

    def build(self, *parts: tuple[str, Expr]) -> Law:
        return self.family(**dict(parts))

    def changed(self, **values: Expr) -> Law:
        """Another member of the family."""
        return self.family(**(self.values | values))

    def describe(self, show: Text) -> str:
        return show.call(self.family.__name__, **dict(self.parts))

    def roles(self) -> list[Role]:
        return [found for value, parameter in self.given.values() for found in role(value, parameter)]

    @property
    def defined_by(self) -> Function:  # type: ignore[override]
        return self.template.core.defined_by

    def cost(self) -> Cost:
        return self.template.core.cost

    def shape(self) -> Shape:
        general = self.template.core.shape
        low, high = map(self.filled, general.ends)
        return Shape(low, high, landmarks=self._landmarks, never=lambda: self.filled(general.never))

    def _landmarks(self) -> Array:
        if self.core.cost.is_high or not self.core.shape.is_proper:
            return np.empty(0)
        known = self.hooks.landmarks()
        return self.core.quantiles.floats(LEVELS, LEVELS[::-1]) if known is None else known

    def formula(self, function: Function, x: Expr) -> Expr | None:
        general = self.template.core
        if function is CUMULANT or (function is MOMENT and x.is_Integer):
            return self.filled(general.formulas.given(function, x))
        if function in (MOMENT, LAPLACE):
            stand_in = ARGUMENT if function is MOMENT else RATE
            return self.filled(general.formulas.given(function, stand_in), {stand_in: x})
        return self.filled(general.formulas.inside(function), {general.shape.variable: x})

    def log_formula(self, function: Function, x: Expr) -> Expr | None:
        if function is LAPLACE:
            return self.filled(self.template.log_transform, {RATE: x})
        general = self.template.core
        return self.filled(general.formulas.log_inside(function), {general.shape.variable: x})

    def tails(self) -> KnownTails:
        template = self.template
        return KnownTails(
            has_moment=lambda n: self.filled(template.has_moment, {ARGUMENT: n}),
            has_transform=lambda s: self.filled(template.has_transform, {ARGUMENT: s}),
            rate=lambda: self.filled(template.rate),
            initial_hazard=lambda: self.filled(template.core.tails.initial_hazard()),
        )

    @once
    def _is_well_conditioned(self) -> bool:
        sensitivities = self.hooks.sensitivities()
        if sensitivities is None:
            return False
        sizes, (least, most) = [abs(float(x)) for x in sensitivities], _SAFE_RANGE
        return all(least <= x <= most for x in sizes) and math.prod(max(x, 1 / x) for x in sizes) <= _SAFE_PRODUCT

    def _is_written(self, function: Function) -> bool:
        """Whether a function has a formula with no integral in it."""
        return not self.core.cost.is_high or function is self.core.defined_by

    def floats(self, function: Function, x: Array) -> Array | None:
        # A hazard that is a ratio is left to the rules, which know when its two logs have grown too large.
        if not self._is_written(function) or (function is HAZARD and not self.core.is_by_hazard):
            return None
        if not self._is_well_conditioned:
            return self.compiled.floats(function, x)
        own = self.hooks.floats(function, x)
        return self.compiled.unchecked_floats(function, x) if own is None else own

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        if not self._is_written(function):
            return None
        # Integrals ask for the density thousands of times.
        value = self.compiled.quick_digits if function is PDF and self._is_well_conditioned else self.compiled.digits
        return [value(function, point) for point in x]

    def quantiles(self) -> BySearch:
        return _Searched(self) if self.template.quantile is None else _ClosedQuantiles(self)

    def transform(self) -> ByQuadrature:
        return ByQuadrature(self.core) if self.template.log_transform is None else _ClosedTransform(self)

    def draw(self, size: int, rng: Generator) -> Array | None:
        general = self.hooks.general()
        return self.hooks.draw(size, rng) if general is None else general.core.draw(size, rng)


def member_of(law: Law) -> Member:
    """The definition of a law that is known to belong to a family."""
    member = law.core.definition
    assert isinstance(member, Member)
    return member


def stacy_form(law: Law) -> Stacy | None:
    """(shape, scale, power), if the law is a generalized gamma law."""
    member = definition_of(law, Member)
    return None if member is None else member.stacy


def gamma_form(law: Law) -> tuple[Expr, Expr] | None:
    """(shape, scale), if the law is a gamma law."""
    form = stacy_form(law)
    return (form.shape, form.scale) if form and form.power == 1 else None


class _Searched(BySearch):
    """The search starts from the family's scale, since the landmarks are themselves quantiles."""

    def __init__(self, member: Member) -> None:
        super().__init__(member.core)
        self._member = member

    def floats(self, p: Array, q: Array) -> Array:
        start = self.core.shape.centre if self.core.cost.is_high else self._member.hooks.start()
        return search(self.core, p, q, start)


class _ClosedQuantiles(_Searched):
    def formula(self, p: Expr, q: Expr) -> Expr:
        return self._member.filled(self._member.template.quantile, {BELOW: p, ABOVE: q})

    def floats(self, p: Array, q: Array) -> Array:
        result, tails, is_lower = np.empty(p.size), np.minimum(p, q), p <= q
        for program, part in zip(self._member.template.quantile_programs, (is_lower, ~is_lower), strict=True):
            if part.any():
                value, error = program.bounded(tails[part], *self._member.compiled.doubles)
                result[part] = np.where(error <= VOUCHED * np.abs(value), value, np.nan)
        if self.core.shape.bounds[0] < 0:
            # A search gives absolute accuracy only, which is not enough where a quantile passes through 0.
            for i in np.flatnonzero(np.isnan(result) & (tails > _SMALLEST_TAIL)):
                with precision(FALLBACK_DIGITS):
                    result[i] = self._from_tail(fraction(tails[i]), is_lower[i])
        if (doubtful := np.isnan(result)).any():
            result[doubtful] = super().floats(p[doubtful], q[doubtful])
        return result

    def _from_tail(self, tail: Point, is_lower: bool) -> Real:
        lower, upper = self._member.template.quantile_programs
        return (lower if is_lower else upper).digits(tail, *self._member.compiled.fractions())

    def digits(self, p: Point, q: Point) -> Real:
        return super().digits(p, q) if min(p, q) < _SMALLEST_TAIL else self._from_tail(min(p, q), p <= q)


class _ClosedTransform(ByQuadrature):
    is_closed = is_pointwise = True

    def __init__(self, member: Member) -> None:
        super().__init__(member.core)
        self._member, self._saved = member, list[object]()

    def log(self, s: Array, horizon: float) -> Array:
        program = self._member.template.transform_programs[0]
        return program.floats(s, *self._member.compiled.doubles, saved=self._saved)[0]

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        program, saved = self._member.template.transform_programs[1], list[object]()
        return [program.rounded(point, *self._member.compiled.fractions(), saved=saved)[0] for point in s]

    def peak(self) -> tuple[float, float]:
        form = self._member.stacy
        if form is None or form.power != 1:
            return super().peak()
        return as_float(form.shape * form.scale), as_float(form.shape * form.scale**2)
