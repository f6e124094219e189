"""What mixtures, systems and truncation share: their components live on the law's own axis of time."""

import sympy as sp
from sympy import Expr

from ...numerics.types import Array
from ...symbolic.derivation import Step
from ...symbolic.symbols import t
from ..construction import Construction
from ..core.landmarks import of_components
from ..core.transform import ByQuadrature
from ..functions import BEFORE, SF, Function
from ..interface import Core, Premise
from ..named import named
from ..shape import Atoms, Shape, within


class PeakOfParts(ByQuadrature):
    """The transform of a law whose narrowest peak is that of one of its components."""

    def peak(self) -> tuple[float, float]:
        peaks = [part.transform.peak() for part in self.core.components if not part.shape.is_discrete]
        centre = self.core.shape.centre
        return max(peaks, key=lambda peak: peak[0] ** 2 / peak[1], default=(centre, centre**2))


class Composite(Construction):
    """A law that has the atoms and kinks of its components, wherever they fall in its support."""

    defined_by = SF

    def ends(self) -> tuple[Expr, Expr]:
        """The ends of the support."""
        raise NotImplementedError

    def atoms(self) -> Atoms:
        """The atoms, which are among ``inherited_atoms``."""
        raise NotImplementedError

    def never(self) -> Expr:
        """See ``Shape``."""
        return sp.S.Zero

    def inherited_atoms(self) -> list[Expr]:
        """The components' atoms inside the support."""
        return within([x for part in self.core.components for x in part.shape.atoms], *self.core.shape.ends)

    def _breaks(self) -> list[Expr]:
        ends = self.core.shape.ends
        return within([x for part in self.core.components for x in part.shape.kinks if x not in ends], *ends)

    def landmarks(self) -> Array:
        """See ``Shape``."""
        return of_components(self.core)

    def shape(self) -> Shape:
        return Shape(
            *self.ends(),
            self.atoms(),
            is_discrete=lambda: all(part.shape.is_discrete for part in self.core.components),
            breaks=self._breaks,
            landmarks=self.landmarks,
            never=self.never,
        )

    def transform(self) -> ByQuadrature:
        return PeakOfParts(self.core)

    def part_formula(self, part: Core, function: Function, x: Expr) -> Expr:
        """A component's function, with no Piecewise if its support covers this law's."""
        own = self.core.shape
        if part.shape.ends == own.ends or (part.shape.ends == (0, sp.oo) and own.low.is_nonnegative):
            return part.formulas.inside(function, x)
        return sp.S(BEFORE[function]) if (part.shape.low - own.high).is_nonnegative else part.formulas.at(function, x)

    def in_parts(self, function: Function, text: str, combined: Expr) -> Premise:
        """A step that gives a function in the components' own, and one that writes those out."""
        name = named(self.core, function, t)
        steps = [Step(text, name, combined)]
        if not self.core.cost.is_high:
            steps.append(Step("Put in the formula of each part.", name, self.core.formulas.at(function, t)))
        return Premise(function, steps)
