"""The inside of a law: what a ``Definition`` gives, and what the ``Core`` made from it offers to everyone else."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from flint import acb
from numpy.random import Generator
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..numerics.types import Array, Complex, Point, Real
from ..symbolic.derivation import Step
from .functions import Function
from .recipe import Model, ModelCore, Recipe
from .shape import Cost, KnownTails, Shape
from .spread import Spread


class Premise(NamedTuple):
    """The steps from a law's definition to one of its functions."""

    reached: Function
    steps: list[Step]


class Definition(Recipe):
    """What a law is. Give its shape and one formula. Whatever else is None here is found by the rules."""

    # This law, completed. It is set when a Law takes the definition.
    core: "Core"
    # The function that the others follow from. Left out, it is the first of DEFINING that has a formula.
    defined_by: Function | None = None
    # A named family has written down the closed forms that it has, so SymPy is not asked to search for more.
    is_a_family = False

    def shape(self) -> Shape:
        """Where the probability lies."""
        return Shape()

    def formula(self, function: Function, x: Expr) -> Expr | None:
        """A closed form, at a time x inside the support. For LAPLACE x is s, and for MOMENT or CUMULANT the order."""

    def log_formula(self, function: Function, x: Expr) -> Expr | None:
        """The log of PDF, CDF, SF or HAZARD, in a form that keeps its digits in the tails."""

    def floats(self, function: Function, x: Array) -> Array | None:
        """The log of PDF, CDF, SF or HAZARD inside the support, and NaN wherever it cannot vouch for nine digits."""

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        """The values of one of those functions at exact points inside the support, right to the working precision."""

    def moment_digits(self, order: int) -> Real | None:
        """A moment whose formula is too long to write, by some better way than from the cumulants."""

    def tails(self) -> KnownTails:
        """Which moments exist, and how the law starts and ends."""
        return KnownTails()

    def quantiles(self) -> "Quantiles | None":
        """Quantiles by some better way than a search."""

    def transform(self) -> "Transform | None":
        """The Laplace transform by some better way than quadrature."""

    def forms(self, function: Function, general: "Forms") -> "Forms":
        """A function as users call it, by some better way than the general one."""
        return general

    def spread(self) -> Spread | None:
        """The law as tables in time, made from those of its components and not from its own floats."""

    def draw(self, size: int, rng: Generator) -> Array | None:
        """Random lifetimes."""

    def steps(self, goal: Function) -> Premise | None:
        """How a teacher would start to derive the goal."""

    def cost(self) -> Cost | None:
        """What the numbers cost, if that is more than the components' do."""

    def route(self) -> str | None:
        """The name of the way that numbers are computed, for a law that has a choice."""

    def via(self, route: str) -> Model | None:
        """The same law by another route."""


class Formulas(Protocol):
    """Every function of a law as an exact formula, with an integral left in it where there is no closed form."""

    def at(self, function: Function, x: Expr) -> Expr:
        """A function at any time, inside the support or not; or LAPLACE, MOMENT or CUMULANT as if it were finite."""

    def inside(self, function: Function, x: Expr | None = None) -> Expr:
        """A function of time inside the support, by default in ``shape.variable``."""

    def log_at(self, function: Function, x: Expr) -> Expr:
        """The log of a function of time, in a form that keeps its digits in the tails."""

    def log_inside(self, function: Function, x: Expr | None = None) -> Expr:
        """The same, inside the support."""

    def given(self, function: Function, x: Expr | None = None) -> Expr | None:
        """The definition's own closed form, if it has one."""

    def area(self, function: Function, to_end: bool = False) -> Expr | None:
        """The area under a function up to ``shape.variable``, or beyond it, if the table of integrals has it."""

    def floats(self, function: Function, x: Array) -> Array:
        """The log of a function straight from its formula, and NaN where rounding may have spoilt it."""

    def digits(self, function: Function, x: Point) -> Real:
        """Its value straight from its formula, right to the working precision."""


class Floats(Protocol):
    """The logs of PDF, CDF, SF and HAZARD in doubles, to nine digits of the value. The law has no free symbol."""

    def log(self, function: Function, x: Array) -> Array:
        """At any points. The density is that of the continuous part."""

    def sharp_log(self, function: Function, x: Array) -> Array:
        """The log of a tail, with relative accuracy even where it is close to 0."""

    def smooth_log(self, function: Function, x: Array) -> Array:
        """Like ``log``, but through a table if values are costly: for use inside an integral."""

    def log_between(self, a: Array, b: Array, exact_ends: bool = False) -> Array:
        """log P(a < T <= b). It is NaN where the rounding of a or b would show, unless they are said to be exact."""


class Digits(Protocol):
    """PDF, CDF, SF and HAZARD at exact points, right to the working precision. The law has no free symbol."""

    def at(self, function: Function, x: Point) -> Real:
        """At any point."""

    def each(self, function: Function, x: Sequence[Point]) -> list[Real]:
        """At several, which an inversion can share its work among."""

    def between(self, a: Point, b: Point) -> Real:
        """P(a < T <= b). An infinite b takes in the units that never fail."""


class Tails(Protocol):
    """How a law starts and ends."""

    def has_moment(self, n: Expr) -> Boolean:
        """The condition under which E T**n is finite."""

    def has_transform(self, s: Expr) -> Boolean:
        """The condition under which E exp(-s T) is finite, for real s."""

    def rate(self) -> Expr:
        """The limit of the hazard at the end of the support, which is also where the mgf ends."""

    def initial_hazard(self) -> Expr:
        """The limit of the hazard at the start."""

    def onset(self) -> tuple[Real, Real]:
        """(c, a) such that the density is c x**a at a small distance x into the support."""


class Quantiles(Protocol):
    """The least time with probability p at or below it. Each form is given q = 1 - p too, which may be tiny."""

    def formula(self, p: Expr, q: Expr) -> Expr: ...

    def floats(self, p: Array, q: Array) -> Array: ...

    def digits(self, p: Point, q: Point) -> Real: ...


class Transform(Protocol):
    """The Laplace transform in numbers. The law may be altered at will past ``horizon``, the last time of interest."""

    # The relative error allowed to an inversion of it.
    tolerance: float

    @property
    def is_pointwise(self) -> bool:
        """Whether ``log`` takes any points in one call, and not only those of one line."""

    @property
    def is_closed(self) -> bool:
        """Whether it comes from a formula, and not by quadrature."""

    def log(self, s: Array, horizon: float) -> Array:
        """Its log at real points where it is finite, or at complex ones on or near one vertical line."""

    def real_log(self, s: Array) -> Array:
        """Its log at any real points: inf where it diverges."""

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        """Its values at one point, or at several that are evenly spaced on a vertical line."""

    def balls(self, s: Sequence[acb], horizon: float) -> list[acb]:
        """The same in FLINT's numbers, which the inversion works in."""

    def at(self, s: Expr | Point | Complex) -> Complex:
        """Its value at one exact point, right to the working precision."""

    def frequency(self, time: float) -> float:
        """How fast the density may still oscillate at this time."""

    def peak(self) -> tuple[float, float]:
        """Roughly, the position and variance of the narrowest peak: a loop through it rings."""


class Forms(Protocol):
    """Any one function or summary as users ask for it, in its three forms."""

    def formula(self, x: Expr) -> Expr: ...

    def floats(self, x: Array) -> Array: ...

    def digits(self, x: Sequence[Point]) -> list[Real]: ...


class Core(ModelCore):
    """A definition completed by the rules. Constructions, inference, flowgraphs and plots see a law through this."""

    law: Model
    definition: Definition
    components: list["Core"]
    defined_by: Function
    is_by_hazard: bool
    cost: Cost
    shape: Shape
    tails: Tails
    formulas: Formulas
    floats: Floats
    digits: Digits
    quantiles: Quantiles
    transform: Transform
    # For a law on the times from 0, with no free symbol.
    spread: Spread
    # The law of a unit that does fail, which is this one if they all do.
    finite_part: "Core"

    def draw(self, size: int, rng: Generator) -> Array:
        """Random lifetimes."""
        raise NotImplementedError

    def forms(self, function: Function) -> Forms:
        """The three forms of any function or summary."""
        raise NotImplementedError
