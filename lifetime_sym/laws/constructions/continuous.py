"""The continuous part of a law that also has atoms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sympy import Expr

from ...numerics.types import Array, Point, Real
from ...symbolic.program import as_float, value_of
from ..base import Law
from ..construction import Construction
from ..functions import PDF, Function
from ..lazy import once
from ..shape import ALL_TABULATED, Cost, KnownTails, Shape


@dataclass(frozen=True, eq=False)
class ContinuousPart(Construction):
    """The law of T given that it falls on no atom."""

    base: Law

    defined_by = PDF

    @once
    def share(self) -> Expr:
        """The probability of that."""
        return 1 - self.base.core.shape.atoms.share

    def cost(self) -> Cost:
        return Cost(True, (ALL_TABULATED - {PDF}) | self.base.core.cost.tabulated)

    def shape(self) -> Shape:
        old = self.base.core.shape
        return Shape(
            *old.ends, breaks=lambda: [x for x in old.kinks if x not in old.ends], landmarks=lambda: old.landmarks
        )

    def formula(self, function: Function, x: Expr) -> Expr | None:
        return self.base.core.formulas.inside(PDF, x) / self.share if function is PDF else None

    def floats(self, function: Function, x: Array) -> Array | None:
        return self.base.core.floats.log(PDF, x) - np.log(as_float(self.share)) if function is PDF else None

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        if function is not PDF:
            return None
        share = value_of(self.share)
        return [value / share for value in self.base.core.digits.each(PDF, x)]

    def tails(self) -> KnownTails:
        old = self.base.core.tails
        return KnownTails(has_moment=lambda n: old.has_moment(n) if n.is_positive else None, rate=old.rate)
