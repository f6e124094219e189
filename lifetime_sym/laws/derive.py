"""Derivations of a law's functions: its own premise, then the general relations between them."""

import random
from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
import sympy as sp
from sympy import Expr

from ..errors import LifetimeError
from ..symbolic.checking import Point
from ..symbolic.derivation import Derivation, Step
from ..symbolic.exact import Number, exact, substitute, whole
from ..symbolic.symbols import s, t
from ..symbolic.unevaluated import Integral, Root
from .core.summaries import cumulant, moment
from .functions import (
    CDF,
    CUMULANT,
    CUMULATIVE_HAZARD,
    DEFINING,
    HAZARD,
    LAPLACE,
    MASS,
    MEAN_RESIDUAL_LIFE,
    MOMENT,
    PDF,
    SF,
    SUMMARIES,
    Function,
    read_function,
)
from .interface import Core, Premise
from .named import LawHandle, named, variable_of
from .recipe import Model, with_values

DERIVABLE = [function for function in Function if function is not MASS]
# The polynomial for a cumulant of higher order fills pages.
_HIGHEST_CUMULANT = 8
# Random points to try. Conditions that fail at all of them leave next to none of the typical ranges.
_TRIES = 200
_UNEVALUATED = (sp.Integral, sp.InverseLaplaceTransform, Root)
_LOGS = {Function.LOGPDF: PDF, Function.LOGSF: SF}
_GENERATING = (Function.MGF, Function.CGF)

_ENDLESS = "If any share of the units never fail, they make this average infinite."

# A sentence, and the formula that it justifies.
Reason = tuple[str, Expr]


def _short(value: float, digits: int = 3) -> Expr:
    return exact(float(f"{value:.{digits}g}"))


def _middling_time(core: Core, p: Expr) -> Expr:
    with np.errstate(all="ignore"):
        middle = core.forms(Function.QUANTILE).floats(np.array([float(p)]))[0]
    return min(core.shape.atoms, key=lambda atom: abs(atom - middle)) if core.shape.is_discrete else _short(middle, 6)


def _arguments(core: Core, rng: random.Random) -> tuple[Expr, Expr, Expr]:
    """A time, a point of the transform and a probability, all amid the units that fail."""
    share = rng.uniform(0.2, 0.8)
    if core.shape.ever == 0:
        return sp.S.One, sp.S.One, _short(share)
    p = _short(share * np.exp(core.shape.log_shares[0]))
    return _middling_time(core, p), _short(rng.uniform(0.1, 0.4) / (abs(core.shape.landmarks).mean() or 1)), p


def valid_point(law: Model, rng: random.Random, order: Expr | int = 0) -> Point:
    """Random values at which the law is valid and its moment of this order exists, with t, s and p to suit."""
    core = cast(Core, law.core)
    for _ in range(_TRIES):
        point = {x: _short(rng.uniform(*parameter.typical)) for x, parameter in core.free.values()}
        orders = {x: sp.Integer(rng.randint(1, 2)) for x in sp.S(order).free_symbols}
        try:
            concrete = cast(Core, with_values(law, point).core)
        except LifetimeError:
            continue
        if not (core.symbols and concrete.shape.is_proper) or concrete.tails.has_moment(sp.S(order).subs(orders)):
            time, rate, p = _arguments(concrete, rng)
            return {t: time, s: rate, variable_of(core, Function.QUANTILE): p, **orders, **point}
    raise LifetimeError(f"No values of {', '.join(core.free)} were found for which this holds. Use subs() first.")


def _for_generating_functions(law: Model, rng: random.Random) -> Point:
    point = valid_point(law, rng)
    return point | {s: -point[s]}


def _for_the_upper_tail(law: Model, rng: random.Random) -> Point:
    point, p = valid_point(law, rng), variable_of(cast(Core, law.core), Function.ISF)
    return point | {p: 1 - point[p]}


def definition_steps(core: Core) -> Premise:
    """The premise of a law that has none of its own: the function that defines it."""
    function = core.defined_by
    step = Step(f"The law is defined by its {function.words}.", named(core, function, t), core.formulas.at(function, t))
    return Premise(function, [step])


class _Chain:
    """Collects the steps to one function, deriving each function that it needs only once.

    ``origin`` is the construction that the law is the closed form of, or else the law itself.
    """

    def __init__(self, core: Core, origin: Core) -> None:
        self.core, self.origin, self.steps = core, origin, list[Step]()
        self.known, self.known_moments = set[Function](), set[Expr]()

    def name(self, function: Function, x: Expr | int | None = None) -> Expr:
        if function in SUMMARIES:
            return named(self.core, function)
        return named(self.core, function, variable_of(self.core, function) if x is None else x)

    def result(self, function: Function) -> Expr:
        return self.core.forms(function).formula(variable_of(self.core, function))

    def formula(self, function: Function, x: Expr = t) -> Expr:
        """Derive a function, and return it written out, or by name if it has no closed form."""
        self.reach(function)
        closed = None if self.core.cost.is_high else self.core.formulas.at(function, x)
        return self.name(function, x) if closed is None or closed.has(*_UNEVALUATED) else closed

    def start(self, goal: Function) -> None:
        reached, steps = self.origin.definition.steps(goal) or definition_steps(self.origin)
        has_another_start = reached is not goal and not self.known.isdisjoint(DEFINING)
        if not steps or reached in self.known or has_another_start:
            return
        if self.origin is not self.core:
            text = f"This is the {reached.words} of {self.core}."
            steps = [*steps, Step(text, self.name(reached), self.result(reached))]
        self.steps += [step for step in steps if step not in self.steps]
        self.known.add(reached)

    def state(self, text: str, lhs: Expr, rhs: Expr, result: Expr | None, closing: str) -> None:
        self.steps.append(Step(text, lhs, rhs))
        if result is not None and result != rhs and not result.has(*_UNEVALUATED):
            self.steps.append(Step(closing, lhs, result))

    def reach(self, function: Function) -> None:
        self.start(function)
        if function in self.known:
            return
        self.known.add(function)
        text, rhs = _RELATIONS[function](self)
        result = self.result(function) if function in SUMMARIES or not self.core.cost.is_high else None
        closing = "Carry out the integral." if rhs.has(sp.Integral) else "Work it out."
        shown = _where_finite(result) if self.core.shape.is_proper else result
        self.state(text, self.name(function), rhs, shown, closing)

    def area(self, function: Function, low: Expr, high: Expr, weight: Callable[[Expr], Expr] = lambda u: 1) -> Expr:
        u = self.core.shape.new_variable("u")
        return Integral(weight(u) * self.formula(function, u), (u, low, high))

    def expectation(self, weight: Callable[[Expr], Expr]) -> Expr:
        shape = self.core.shape
        atoms = shape.atoms.total(weight)
        return atoms if shape.is_discrete else atoms + self.area(PDF, shape.low, shape.high, weight)

    def moment(self, n: Expr) -> Expr:
        name = self.name(MOMENT, n)
        if n not in self.known_moments:
            self.known_moments.add(n)
            if not (self.core.shape.is_proper or n.is_nonpositive):
                self.steps.append(Step(_ENDLESS, name, moment(self.core, n)))
            elif self.core.tails.has_moment(n) is sp.false:
                self.steps.append(Step("The integral diverges.", name, sp.oo))
            else:
                text = f"The moment of order {n} is the average of that power."
                average = self.expectation(lambda u: u**n)
                self.state(text, name, average, self.core.formulas.at(MOMENT, n), "Carry out the integral.")
        return name

    def cumulant(self, n: int) -> Expr:
        moments = [self.moment(sp.Integer(j)) for j in range(1, n + 1)]
        terms = ((-1) ** (k - 1) * sp.factorial(k - 1) * sp.bell(n, k, moments[: n - k + 1]) for k in range(1, n + 1))
        return sp.Add(*terms)

    def has_only_density(self, tail: Function) -> bool:
        return PDF in self.known and tail.opposite not in self.known and not self.core.shape.atoms


def _where_finite(result: Expr | None) -> Expr | None:
    """A summary without its branch for divergence: the steps hold where the moment exists."""
    if isinstance(result, sp.Piecewise) and result.args[-1].expr is sp.oo and len(result.args) == 2:
        return result.args[0].expr
    return result


_COMPLEMENTS = "Failing by t and surviving it are complements."


def _density(chain: _Chain) -> Reason:
    if chain.core.shape.is_discrete:
        return "A discrete law has a probability at each of its points.", chain.core.forms(PDF).formula(t)
    if CDF in chain.known and SF not in chain.known:
        return "The density is the slope of the distribution function.", sp.Derivative(chain.formula(CDF), t)
    return "The density is the rate at which survival falls.", -sp.Derivative(chain.formula(SF), t)


def _survival(chain: _Chain) -> Reason:
    if chain.core.is_by_hazard:
        return "Survival is exp(-H).", sp.exp(-chain.formula(CUMULATIVE_HAZARD))
    if chain.has_only_density(SF):
        shape = chain.core.shape
        rest = "" if shape.is_proper else ", and the mass at infinity"
        return f"Survival is the area under the density beyond t{rest}.", chain.area(PDF, t, shape.high) + shape.never
    return _COMPLEMENTS, 1 - chain.formula(CDF)


def _distribution(chain: _Chain) -> Reason:
    if chain.has_only_density(CDF):
        return "The distribution function is the area under the density.", chain.area(PDF, chain.core.shape.low, t)
    return _COMPLEMENTS, 1 - chain.formula(SF)


def _hazard(chain: _Chain) -> Reason:
    if chain.core.shape.is_discrete:
        at_risk = chain.name(PDF) + chain.formula(SF)
        return "The hazard is the chance of failing at t for a unit that reaches t.", chain.name(PDF) / at_risk
    if CUMULATIVE_HAZARD in chain.known:
        return "The hazard is the slope of the cumulative hazard.", sp.Derivative(chain.formula(CUMULATIVE_HAZARD), t)
    ratio = sp.Mul(chain.formula(PDF), 1 / chain.formula(SF), evaluate=False)
    return "The hazard is the density among those still alive.", ratio


def _cumulative_hazard(chain: _Chain) -> Reason:
    if HAZARD in chain.known and chain.core.is_by_hazard:
        return "Add up the hazard from the start.", chain.area(HAZARD, chain.core.shape.low, t)
    return "The cumulative hazard is minus the log of survival.", -sp.log(chain.formula(SF), evaluate=False)


def _residual_life(chain: _Chain) -> Reason:
    if not chain.core.shape.is_proper:
        return _ENDLESS, chain.result(MEAN_RESIDUAL_LIFE)
    area = chain.area(SF, t, chain.core.shape.high)
    return "The life to come is the area under survival beyond t, per survivor.", area / chain.formula(SF)


def _quantile(function: Function, chain: _Chain) -> Reason:
    x, p = chain.core.shape.new_variable("x"), variable_of(chain.core, function)
    gap = chain.formula(CDF, x) - p if function is Function.QUANTILE else p - chain.formula(SF, x)
    shape, text = chain.core.shape, "Solve for the time at which the probability is reached."
    if shape.ever == 0:
        return "No unit ever fails.", sp.oo
    root = Root(sp.Lambda(x, gap), *shape.ends)
    if shape.is_proper:
        return text, root
    is_reached = p <= shape.ever if function is Function.QUANTILE else p >= shape.never
    return f"{text} Past the share that fail, it never is.", sp.Piecewise((root, is_reached), (sp.oo, True))


def _laplace(chain: _Chain) -> Reason:
    return "The transform is the average of exp(-sT).", chain.expectation(lambda u: sp.exp(-s * u))


def _moment_generating(chain: _Chain) -> Reason:
    return "The moment generating function is the average of exp(sT).", chain.expectation(lambda u: sp.exp(s * u))


def _cumulant_generating(chain: _Chain) -> Reason:
    chain.reach(Function.MGF)
    return "Take the log.", sp.log(chain.name(Function.MGF))


def _summary(function: Function, chain: _Chain) -> Reason:
    order = SUMMARIES[function]
    if not chain.core.shape.is_proper:
        return _ENDLESS, chain.result(function)
    if chain.core.tails.has_moment(sp.Integer(order)) is sp.false:
        return f"The tail is too heavy for a moment of order {order}.", sp.oo
    if function is Function.MEAN:
        return "The mean is the average of the lifetime.", chain.expectation(lambda u: u)
    if function is Function.VARIANCE:
        return "The variance is the second moment less the square of the first.", chain.cumulant(2)
    chain.reach(Function.VARIANCE)
    spread = sp.sqrt(chain.name(Function.VARIANCE))
    if function is Function.SKEWNESS:
        return "Divide the third central moment by the cube of the spread.", chain.cumulant(3) / spread**3
    if function is Function.CV:
        return "Divide the standard deviation by the mean.", spread / chain.name(Function.MEAN)
    return "Take the square root.", spread


_RELATIONS: dict[Function, Callable[[_Chain], Reason]] = {
    PDF: _density,
    CDF: _distribution,
    SF: _survival,
    HAZARD: _hazard,
    CUMULATIVE_HAZARD: _cumulative_hazard,
    MEAN_RESIDUAL_LIFE: _residual_life,
    Function.QUANTILE: partial(_quantile, Function.QUANTILE),
    Function.ISF: partial(_quantile, Function.ISF),
    LAPLACE: _laplace,
    Function.MGF: _moment_generating,
    Function.CGF: _cumulant_generating,
    **{function: partial(_summary, function) for function in SUMMARIES},
}


def _follow(chain: _Chain, goal: Function, n: Number | None) -> Expr | int:
    """Collect the steps to the goal. Returns the order of the highest moment that they need."""
    if goal is MOMENT:
        order = exact(n, "The order n")
        moment(chain.core, order)
        chain.moment(order)
        return order
    if goal is CUMULANT:
        order = whole(n, "The order n", 1, _HIGHEST_CUMULANT)
        if not chain.core.shape.is_proper:
            chain.steps.append(Step(_ENDLESS, chain.name(goal, order), cumulant(chain.core, order)))
            return order
        text, result = "A cumulant is a polynomial in the moments.", chain.core.formulas.at(CUMULANT, sp.S(order))
        chain.state(text, chain.name(goal, order), chain.cumulant(order), result, "Work it out.")
        return order
    if goal in _LOGS:
        inner = chain.formula(_LOGS[goal])
        chain.steps.append(Step("Take the log.", sp.log(chain.name(_LOGS[goal])), sp.expand_log(sp.log(inner))))
    else:
        chain.reach(goal)
    return 1 if goal is MEAN_RESIDUAL_LIFE else SUMMARIES.get(goal, 0)


def derivation(core: Core, origin: Core, what: str, n: Number | None) -> Derivation:
    """See ``Law.derive``."""
    goal = read_function("thing to derive", what, DERIVABLE)
    if (n is None) == (goal in (MOMENT, CUMULANT)):
        raise LifetimeError(f'Give an order for a moment or cumulant only, as in derive("moment", 2), not for {what}.')
    chain, title = _Chain(core, origin), f"The {goal.words} of {core}"
    order = _follow(chain, goal, n)
    if goal in _GENERATING:
        # These are checked at negative s, so a step about the Laplace transform is restated there.
        steps = [_mirrored(step) if _is_about_laplace(step) else step for step in chain.steps]
        return Derivation(title, steps, partial(_for_generating_functions, core.law))
    if goal is Function.ISF:
        return Derivation(title, chain.steps, partial(_for_the_upper_tail, core.law))
    return Derivation(title, chain.steps, partial(valid_point, core.law, order=order))


def _is_about_laplace(step: Step) -> bool:
    return s in step.lhs.free_symbols and not any(x.function in _GENERATING for x in step.lhs.atoms(LawHandle))


def _mirrored(step: Step) -> Step:
    return Step(step.text, substitute(step.lhs, {s: -s}), substitute(step.rhs, {s: -s}))
