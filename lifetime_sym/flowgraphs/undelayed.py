"""The definition of a first passage: its formulas by Mason's rule, and its numbers where no time is fixed."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import cast

import numpy as np
import sympy as sp
from numpy.random import Generator
from sympy import Expr

from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.core import inversion
from ..laws.display import Text
from ..laws.functions import CDF, DENSITY_AND_TAILS, LAPLACE, SF, TRANSFORMS, Function
from ..laws.interface import Premise
from ..laws.lazy import once
from ..laws.named import named
from ..laws.parameters import WEIGHT, role
from ..laws.recipe import Role, Values
from ..laws.shape import UNTABULATED, Cost, Shape
from ..laws.spread import Spread, typed_kink
from ..laws.written import formula, summary_formula
from ..numerics.types import Array
from ..numerics.work import Exhausted, without_a_bound
from ..symbolic.derivation import Step
from ..symbolic.exact import exact, unhold
from ..symbolic.sentences import tex
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Named, TaylorPolynomial
from ..transforms.inversion import InverseLaplace
from .crossing import Crossing
from .exact import rational_transmittance
from .histories import arrival_times
from .journey import Journey
from .loops import spread_of
from .mason import Mason
from .network import Network
from .phases import Modes, modes_of

# Mason's rule is tried up to this many paths or loops, and shown in place of one ratio up to this many terms.
_MOST_LOOPS, _SHORT_RULE = 200, 12
# Where the log of survival is above this, it comes from the cdf, so that the two add up to 1.
_NEAR_ONE = -0.01
# Each break cuts every integral over the law.
_MOST_BREAKS = 60
# Far below the error of any sample, and still enough to keep the density positive.
SMOOTHED_TOLERANCE = 1e-6
# The routes. The others leave to the first whatever they cannot vouch for.
INVERSION, EIGENVALUES, RENEWAL = "inversion", "eigenvalues", "renewal"


class Walk(Crossing):
    """A journey through a flowgraph.

    ``network`` is the one that is solved, which for samples is not the journey's own. ``kind`` makes the law of
    another journey in the same way.
    """

    def __init__(
        self, journey: Journey, network: Network, kind: Callable[[Journey], Law], is_smoothed: bool = False
    ) -> None:
        super().__init__(network)
        self.journey, self.parts, self._kind, self._is_smoothed = journey, journey.parts, kind, is_smoothed
        self.expressions = [link.weight for link in network.links]
        if is_smoothed:
            self.tolerance = SMOOTHED_TOLERANCE

    def describe(self, show: Text) -> str:
        starts, targets = self.journey.starts, self.journey.targets
        start = starts[0][0] if len(starts) == 1 else starts
        return show.call("first_passage", start, targets[0] if len(targets) == 1 else targets)

    def roles(self) -> list[Role]:
        return [found for weight in self.expressions for found in role(weight, WEIGHT)] + super().roles()

    def substituted(self, values: Values) -> Law:
        return self._kind(self.journey.substituted(dict(values)))

    def route(self) -> str:
        return RENEWAL if self.tables else EIGENVALUES if self.modes else INVERSION

    def via(self, route: str) -> Law | None:
        if route == self.route():
            return None
        law = self._kind(self.journey)
        if route == INVERSION:
            walk = cast(Walk, law.core.definition)
            walk.modes = walk.tables = None
        return law if law.route == route else None

    @once
    def _rule(self) -> Mason | None:
        with suppress(LifetimeError):
            return Mason(self.network, self.journey.title, most=_MOST_LOOPS)
        return None

    @once
    def _transmittance(self) -> Expr | None:
        rule = self._rule
        if rule is not None and len(rule.paths) + len(rule.nontouching) <= _SHORT_RULE:
            return rule.expr
        return rational_transmittance(self.network) or (rule and rule.expr)

    def _transform_formula(self, x: Expr) -> Expr:
        found = self._transmittance
        return named(self.core, LAPLACE, x) if found is None else unhold(found / self.reach).xreplace({s: x})

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function is LAPLACE:
            return self._transform_formula(x)
        if function not in DENSITY_AND_TAILS:
            return super().formula(function, x)
        transform = self.core.formulas.at(LAPLACE, s)
        # A smoothed sample may give an exact inverse, but in the roots of a polynomial that nobody could read.
        if self._is_smoothed and self.network.has_transform and transform.is_rational_function(s):
            return InverseLaplace(inversion.function_transform(function, transform, s), s, x, None)
        return named(self.core, function, x) if transform.has(Named) else None

    @once
    def modes(self) -> Modes | None:
        """The passage as a sum of exponentials, where it is one."""
        return None if self.core.symbols else modes_of(self.network)

    @once
    def tables(self) -> Spread | None:
        """The passage solved in time, unless its transform is a formula of smooth edges, which inverts quicker."""
        if self.core.symbols or self.journey.process.has_samples:
            return None
        shapes = [edge.shape for edge in self.core.components]
        is_smooth = self.network.has_transform and all(shape.kinks == [0] for shape in shapes)
        return None if is_smooth or all(shape.is_discrete for shape in shapes) else spread_of(self.network)

    def spread(self) -> Spread | None:
        return self.tables

    def cost(self) -> Cost | None:
        return UNTABULATED if self.tables else None

    def breaks(self) -> list[Expr]:
        """The first and strongest of the kinks that the edges' own kinks make."""
        if self.tables is None:
            return []
        inner = self.tables.kinks.inside(*self.core.shape.bounds).strongest(_MOST_BREAKS)
        return [exact(typed_kink(x)) for x in inner.points]

    def resolves_breaks(self) -> bool:
        """See ``Shape``."""
        return self.tables is not None and not self.tables.is_steep

    def shape(self) -> Shape:
        return Shape(*self.ends(), breaks=self.breaks, landmarks=self.landmarks, resolves_breaks=self.resolves_breaks)

    def floats(self, function: Function, x: Array) -> Array | None:
        if function not in DENSITY_AND_TAILS:
            return None
        try:
            logs = np.full(x.size, np.nan) if self.tables is None else self.tables.log(function, x)
        except Exhausted:
            # In digits, transforms that are integrals would take many minutes, and most likely fail as well.
            is_slow = any(edge.cost.is_high for edge in self.core.components)
            if self.network.has_transform:
                logs = np.full(x.size, np.nan)
            elif is_slow or np.isnan(logs := inversion.floats(self.core, function, x)).any():
                raise
        if (rest := np.isnan(logs)).any():
            with without_a_bound() if self.tables and self.network.has_transform else nullcontext():
                logs[rest] = self.by_transform(function, x[rest])
        return logs

    def by_transform(self, function: Function, x: Array) -> Array:
        """The log of the pdf, cdf or sf, by eigenvalues or inversion."""
        is_one_edge = len(self.network.links) == 2 and self.core.components
        if self._is_smoothed and is_one_edge:
            return self.core.components[0].floats.log(function, x)
        if self.modes is None or function is CDF:
            return inversion.floats(self.core, function, x)
        logs = self.modes.log(function, x) - self.log_reach
        rest = np.isnan(logs) | ((function is SF) & (logs > _NEAR_ONE))
        if rest.any():
            logs[rest] = inversion.floats(self.core, function, x[rest])
        return logs

    def draw(self, size: int, rng: Generator) -> Array | None:
        return arrival_times(self.network.links, size, np.exp(self.log_reach), rng)

    def _mean_steps(self) -> list[Step]:
        z, mean = sp.Dummy("s"), named(self.core, Function.MEAN)
        slope = TaylorPolynomial(sp.Lambda(z, formula(self.core, LAPLACE, s).xreplace({s: z})), sp.S.One, s)
        text = f"Expand {tex('e^{-sT}', 'exp(-s*T)')} in the transform: the mean is minus its slope at {tex('s = 0')}."
        return [
            Step(text, slope, 1 - s * mean),
            Step(
                f"Differentiate the transform by the quotient rule, and put {tex('s = 0')}.",
                mean,
                summary_formula(self.core, Function.MEAN),
            ),
        ]

    def steps(self, goal: Function) -> Premise:
        if self._rule is None:
            raise LifetimeError("This graph has too many loops to derive by hand. Its numbers come from linear solves.")
        text = f"Put in the gains, and divide by the chance of arriving, which is {tex('T')} at {tex('s = 0')}."
        last = Step(text, named(self.core, LAPLACE, s), formula(self.core, LAPLACE, s))
        steps = [*self._rule.derive()[:-1], last]
        if goal in DENSITY_AND_TAILS:
            return Premise(goal, steps + inversion.steps(self.core, goal))
        if goal is Function.MEAN and self.network.has_transform:
            return Premise(goal, steps + self._mean_steps())
        return Premise(LAPLACE, steps if goal in TRANSFORMS else [])
