"""A definition, completed: each part is the definition's own where it has one, and the general one otherwise."""

from typing import cast

from numpy.random import Generator

from ...errors import LifetimeError
from ...numerics.types import Array
from ..functions import CUMULATIVE_HAZARD, DEFINING, HAZARD, LAPLACE, PDF, Function
from ..interface import Core, Definition, Digits, Floats, Forms, Formulas, Quantiles, Tails, Transform
from ..lazy import once
from ..operations import Operation, apply
from ..recipe import Model
from ..shape import ALL_TABULATED, NO_ATOMS, NUMERICAL, Cost, Shape
from ..spread import Spread
from . import landmarks
from .digits import LawDigits
from .direct import spread_from_floats
from .floats import LawFloats
from .forms import forms_of
from .formulas import LawFormulas
from .quantiles import BySearch
from .relations import has_a_tail
from .shares import OfFinitePart
from .tails import LawTails
from .transform import ByQuadrature, FromFormula

# Uniform variates lie at the middles of this many cells, so that neither p nor 1 - p is ever 0.
_CELLS = 2**52


class LawCore(Core):
    """See ``interface.Core``. Nothing is worked out until it is asked for."""

    def __init__(self, law: Model, definition: Definition) -> None:
        self.law, self.definition = law, definition
        self._forms: dict[Function, Forms] = {}
        vars(definition)["core"] = self

    @once
    def components(self) -> list[Core]:
        return [cast(Core, law.core) for law in self.definition.components]

    @once
    def defined_by(self) -> Function:
        given = (function for function in DEFINING if self.formulas.given(function) is not None)
        found = self.definition.defined_by or next(given, None)
        if found is None:
            raise LifetimeError(f"{self} has no formula. Give it one for {', '.join(f.name for f in DEFINING)}.")
        if found is HAZARD and any(point != self.shape.high for point in self.shape.atoms):
            raise LifetimeError(f"{self} has atoms, which a hazard says nothing of. Give it a formula for SF too.")
        return found

    @once
    def is_by_hazard(self) -> bool:
        return self.defined_by in (HAZARD, CUMULATIVE_HAZARD)

    @once
    def cost(self) -> Cost:
        if (known := self.definition.cost()) is not None:
            return known
        if self.definition.defined_by is LAPLACE:
            return NUMERICAL
        tabulated = ALL_TABULATED if any(part.cost.tabulated for part in self.components) else frozenset()
        if any(part.cost.is_high for part in self.components):
            is_integrated = self.defined_by in (PDF, HAZARD) and not has_a_tail(self)
            return Cost(True, ALL_TABULATED if is_integrated else tabulated)
        return Cost(True, ALL_TABULATED - {self.defined_by}) if self._needs_quadrature() else Cost(tabulated=tabulated)

    def _needs_quadrature(self) -> bool:
        """Whether the law is given by a density or a hazard alone, whose integral is not in the table."""
        if self.defined_by not in (PDF, HAZARD) or has_a_tail(self):
            return False
        if self.defined_by is HAZARD:
            return self.formulas.given(CUMULATIVE_HAZARD) is None and self.formulas.area(HAZARD) is None
        return all(self.formulas.area(PDF, to_end) is None for to_end in (True, False))

    @once
    def shape(self) -> Shape:
        given = self.definition.shape()
        if given.atoms is not NO_ATOMS:
            given.atoms.sources = [part.shape.atoms for part in self.components if part.shape.atoms is not given.atoms]
        return given.with_landmarks(lambda: landmarks.completed(self, given))

    @once
    def tails(self) -> Tails:
        return LawTails(self)

    @once
    def formulas(self) -> Formulas:
        return LawFormulas(self)

    @once
    def floats(self) -> Floats:
        return LawFloats(self)

    @once
    def digits(self) -> Digits:
        return LawDigits(self)

    @once
    def quantiles(self) -> Quantiles:
        if not self.shape.is_proper:
            return OfFinitePart(self)
        return self.definition.quantiles() or BySearch(self)

    @once
    def finite_part(self) -> Core:
        return cast(Core, apply(Operation.FINITE_PART, self.law).core)

    @once
    def transform(self) -> Transform:
        if (known := self.definition.transform()) is not None:
            return known
        return FromFormula(self) if self.definition.defined_by is LAPLACE else ByQuadrature(self)

    @once
    def spread(self) -> Spread:
        return self.definition.spread() or spread_from_floats(self)

    def draw(self, size: int, rng: Generator) -> Array:
        if (drawn := self.definition.draw(size, rng)) is not None:
            return drawn
        p = (rng.integers(_CELLS, size=size) + 0.5) / _CELLS
        return self.quantiles.floats(p, 1 - p)

    def forms(self, function: Function) -> Forms:
        if function not in self._forms:
            self._forms[function] = self.definition.forms(function, forms_of(self, function))
        return self._forms[function]
