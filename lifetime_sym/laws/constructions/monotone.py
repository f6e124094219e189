"""The law of a strictly monotone function of a lifetime."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import ClassVar

import numpy as np
import sympy as sp
from numpy.random import Generator
from sympy import Expr

from ...numerics.context import mp
from ...numerics.precision import precision, without_cancellation
from ...numerics.types import Array, Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import fraction
from ...symbolic.logs import log_of
from ...symbolic.program import Program, as_float, compiled
from ...symbolic.symbols import t
from ..base import Law
from ..construction import Construction
from ..core.derived import Mapped, has_tabled_parts
from ..core.floats import FALLBACK_DIGITS
from ..core.quantiles import BySearch
from ..core.transform import ByQuadrature
from ..functions import CDF, DENSITY_AND_TAILS, HAZARD, MASS, PDF, SF, TAILS, Function
from ..interface import Premise
from ..lazy import once
from ..named import named
from ..shape import Atoms, Shape
from ..spread import Spread

# Near the ends of the range of doubles a mapped time has lost digits, and mpmath takes over.
_SMALLEST, _LARGEST = 1e-305, 1e305
_SMALLEST_QUANTILE = 1e-300
# A time with more bits than this in its exponent could not be held as a fraction, and stands for 0 or infinity.
_MOST_BITS = 10**6
_SPARE_DIGITS = 20


@dataclass(frozen=True, eq=False)
class Monotone(Construction):
    """The law of g(Y). A subclass gives g as ``forward``, and its inverse as ``backward``."""

    base: Law

    defined_by = SF
    # The sentence that says why the events for T and for Y correspond.
    wording: ClassVar[str]

    @property
    def is_rising(self) -> bool:
        """Whether g keeps the order of times."""
        return True

    def forward(self, y: Expr) -> Expr:
        """g(y)."""
        raise NotImplementedError

    def backward(self, x: Expr) -> Expr:
        """The y with g(y) = x."""
        raise NotImplementedError

    def stable_forward(self, y: Expr) -> Expr:
        """``forward``, in a form that keeps its digits."""
        return self.forward(y)

    def stable_backward(self, x: Expr) -> Expr:
        """``backward``, in a form that keeps its digits."""
        return self.backward(x)

    def slope(self, x: Expr) -> Expr:
        """The size of the derivative of ``backward``."""
        return self.backward(x).diff(x) * (1 if self.is_rising else -1)

    def log_slope(self, x: Expr) -> Expr:
        """Its log."""
        return log_of(self.slope(x))

    def _source(self, function: Function) -> Function:
        """The function of Y that one of T comes from."""
        return function if self.is_rising else function.opposite

    def _carries(self, function: Function) -> bool:
        """Whether a function of T comes from one of Y. A falling map turns the hazard into a reversed one."""
        return function in DENSITY_AND_TAILS or (function is HAZARD and self.is_rising)

    def _image(self, y: Expr) -> Expr:
        value = self.forward(y)
        return (-sp.oo if self.is_rising else sp.oo) if value is sp.zoo else value

    def ends(self) -> tuple[Expr, Expr]:
        """The ends of the support."""
        low, high = map(self._image, self.base.core.shape.ends)
        return (low, high) if self.is_rising else (high, low)

    @once
    def _originals(self) -> dict[Expr, Expr]:
        return {self._image(y): y for y in self.base.core.shape.atoms}

    def _mass(self, x: Expr) -> Expr:
        return self.base.core.shape.atoms.mass(self._originals[x]) if x in self._originals else sp.S.Zero

    def shape(self) -> Shape:
        base = self.base.core.shape
        return Shape(
            *self.ends(),
            Atoms(lambda: self._originals, self._mass),
            is_discrete=lambda: base.is_discrete,
            breaks=lambda: list(map(self._image, base.breaks)),
            landmarks=lambda: self.pushed(base.landmarks),
            never=lambda: base.never,
        )

    def pulled_back(self, function: Function, x: Expr) -> Expr:
        """The matching function of Y, at the time that matches x."""
        return self.base.core.formulas.inside(self._source(function), self.backward(x))

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if not self._carries(function):
            return None
        if function not in TAILS:
            return self.pulled_back(function, x) * self.slope(x)
        at_an_atom = sp.Piecewise(*((self._mass(point), sp.Eq(x, point)) for point in self._turned_atoms), (0, True))
        return self.pulled_back(function, x) + (at_an_atom if function is CDF else -at_an_atom)

    @property
    def _turned_atoms(self) -> list[Expr]:
        """The atoms of a falling map. Each counts in the cdf, though its original is not in the survival of Y."""
        return [] if self.is_rising else list(self._originals)

    def log_formula(self, function: Function, x: Expr) -> Expr | None:
        if function not in DENSITY_AND_TAILS or (function in TAILS and self._turned_atoms):
            return None
        inner = self.base.core.formulas.log_inside(self._source(function), self.stable_backward(x))
        return inner + self.log_slope(x) if function is PDF else inner

    @once
    def _backward_program(self) -> Program:
        return compiled(self.stable_backward(self.core.shape.variable), self.core.shape.variable)

    @once
    def _slope_program(self) -> Program:
        return compiled(self.log_slope(self.core.shape.variable), self.core.shape.variable)

    @once
    def _forward_program(self) -> Program:
        y = self.base.core.shape.variable
        return compiled(self.stable_forward(y), y)

    def pushed(self, y: Array) -> Array:
        """g, in doubles."""
        return np.asarray(self._forward_program.floats(y)[0])

    def _mapped(self, function: Function, x: Array, of_base: Callable[[Array], Array]) -> Array:
        """The log of a function, from that of the matching function of Y."""
        base, y = self.base.core, self._backward_program.floats(x)[0]
        lost = ~(np.abs(y) < _LARGEST) | ((np.abs(y) < _SMALLEST) & (base.shape.bounds[0] == 0))
        logs = of_base(np.where(lost, base.shape.centre, y))
        return np.where(lost, np.nan, logs if function in TAILS else logs + self._slope_program.floats(x)[0])

    def frequency(self, time: float) -> float:
        """How fast a ripple in the density of Y swings once it is mapped to a time."""
        x = np.clip(np.array([time]), *self.core.shape.bounds)
        y = float(self._backward_program.floats(x)[0][0])
        own = self.base.core.transform.frequency(y) if 0 < y < np.inf else 0.0
        return own and float(own * np.exp(self._slope_program.floats(x)[0]).item())

    def transform(self) -> ByQuadrature:
        return _Transform(self)

    def spread(self) -> Spread | None:
        has_tables = self.is_rising and self.core.shape.low.is_nonnegative and has_tabled_parts(self.core)
        return Mapped(self.core, self._mapped) if has_tables else None

    def floats(self, function: Function, x: Array) -> Array | None:
        if not self._carries(function):
            return None
        logs = self._mapped(function, x, partial(self.base.core.floats.log, self._source(function)))
        if function in TAILS and self._originals:
            # The way back may be rounded to either side of an atom.
            for place in np.intersect1d(x, self.core.shape.atoms.places):
                with precision(FALLBACK_DIGITS):
                    logs[x == place] = float(mp.log(self._tail_at_an_atom(function, self._by_place[place])))
        return logs

    @once
    def _by_place(self) -> dict[float, Expr]:
        """The original of each atom, by the atom's double."""
        return {as_float(point): original for point, original in self._originals.items()}

    def _tail_at_an_atom(self, function: Function, original: Expr) -> Real:
        base, y = self.base.core, fraction(original)
        if self.is_rising:
            return base.digits.at(function, y)
        if function is CDF:
            return base.digits.at(SF, y) + base.shape.atoms.digits(y)
        return without_cancellation(lambda: [base.digits.at(CDF, y), -base.shape.atoms.digits(y)], "A tail at an atom")

    def exact_backward(self, x: Point) -> Point:
        """``backward``, to far more than the working precision."""
        with precision(2 * mp.dps + _SPARE_DIGITS):
            y = self._backward_program.digits(x)
            if not y or abs(mp.mag(y)) < _MOST_BITS:
                return fraction(y)
            return float(mp.sign(y)) * np.inf if abs(y) > 1 else Fraction(0)

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        if not self._carries(function):
            return None
        values = self.base.core.digits.each(self._source(function), list(map(self.exact_backward, x)))
        if function in TAILS and self._originals:
            originals = (self._originals.get(self.core.shape.atoms.exactly(point)) for point in x)
            return [
                v if y is None else self._tail_at_an_atom(function, y) for v, y in zip(values, originals, strict=True)
            ]
        if function in TAILS:
            return values
        pairs = zip(values, x, strict=True)
        return [value and value * mp.exp(self._slope_program.digits(point, absolute=mp.eps)) for value, point in pairs]

    def quantiles(self) -> BySearch:
        # Where the cdf is flat, a falling map would take the start of the flat stretch to its end.
        may_be_flat = self.base.core.shape.atoms or self.base.core.shape.breaks
        return BySearch(self.core) if not self.is_rising and may_be_flat else MappedQuantiles(self)

    def draw(self, size: int, rng: Generator) -> Array:
        return self.pushed(self.base.core.draw(size, rng))

    def steps(self, goal: Function) -> Premise:
        function = CDF if goal in (CDF, PDF) else SF
        name, inner = named(self.core, function, t), named(self.base.core, self._source(function), self.backward(t), 0)
        text = f"{self.wording} So the event can be restated for the original law, marked 0."
        if self._turned_atoms:
            text += " Its atom at that very time changes sides."
            inner += named(self.base.core, MASS, self.backward(t), 0) * (1 if function is CDF else -1)
        steps = [Step(text, name, inner)]
        if not self.core.cost.is_high:
            steps.append(Step("Put in that law's formula.", name, self.core.formulas.at(function, t)))
        return Premise(function, steps)


class MappedQuantiles(BySearch):
    """A quantile of g(Y) is g of a quantile of Y."""

    def __init__(self, mapping: Monotone) -> None:
        super().__init__(mapping.core)
        self.mapping, self.original = mapping, mapping.base.core.quantiles

    def formula(self, p: Expr, q: Expr) -> Expr:
        return self.mapping.forward(
            self.original.formula(p, q) if self.mapping.is_rising else self.original.formula(q, p)
        )

    def floats(self, p: Array, q: Array) -> Array:
        y = self.original.floats(p, q) if self.mapping.is_rising else self.original.floats(q, p)
        x, lost = self.mapping.pushed(y), (np.abs(y) < _SMALLEST_QUANTILE) | np.isinf(y)
        if lost.any() and not self.core.shape.atoms:
            x[lost] = super().floats(p[lost], q[lost])
        return x


class _Transform(ByQuadrature):
    def __init__(self, mapping: Monotone) -> None:
        super().__init__(mapping.core)
        self._mapping = mapping

    def frequency(self, time: float) -> float:
        return self._mapping.frequency(time)
