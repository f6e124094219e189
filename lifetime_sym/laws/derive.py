"""Derivations of a law's functions: its own premise, then the relations between them, worked by the calculus."""

import random
from dataclasses import replace

import sympy as sp
from sympy import Expr

from ..calculus.integration.search import Worked
from ..calculus.textbook import with_phi
from ..calculus.worked import finished, steps_of
from ..errors import LifetimeError
from ..symbolic.branches import main_condition
from ..symbolic.derivation import Derivation, Step
from ..symbolic.exact import Number, exact, substitute, whole
from ..symbolic.points import Point
from ..symbolic.sentences import Sentence, math, series_of
from ..symbolic.symbols import s, t
from ..symbolic.unevaluated import Named, Within
from .core.summaries import moment
from .functions import (
    CUMULANT,
    DEFINING,
    HAZARD,
    LAPLACE,
    MASS,
    MEAN_RESIDUAL_LIFE,
    MOMENT,
    OF_PROBABILITY,
    OF_TIME,
    PDF,
    SF,
    SUMMARIES,
    Function,
    read_function,
)
from .interface import Core, Premise
from .named import named, variable_of
from .points import LawSampler, time_in_steps, valid_point
from .prose import in_words
from .provisos import provisos
from .quantile_steps import quantile_steps, tail_to_solve
from .recipe import Model
from .solving import Solution, closed, first_function, is_open, parameter_facts, solution, support_facts, worked
from .written import LOG_OF, formula, from_moments, summary_formula

DERIVABLE = [function for function in Function if function is not MASS]
# The polynomial for a cumulant of higher order fills pages.
_HIGHEST_CUMULANT = 8
_ENDLESS = "If any share of the units never fail, they make this average infinite."
_QUOTED = "The rules end here. This closed form is quoted without steps, and verify() compares it with the line above."
_NO_CLOSED_FORM = "The rules find no closed form for this, so its numbers come from quadrature."
_SUMMARY_TEXTS = {
    Function.VARIANCE: "The variance is the second moment less the square of the first.",
    Function.STD: "The standard deviation is the root of the variance: the second moment less the square of the first.",
    Function.CV: "Divide the standard deviation by the mean.",
    Function.SKEWNESS: "Divide the third central moment by the cube of the standard deviation.",
    CUMULANT: "A cumulant is a polynomial in the moments.",
}


def _for_generating_functions(law: Model, rng: random.Random) -> Point:
    """Older pickles of a derivation name this, the next and ``valid_point`` as their sources of points."""
    return LawSampler(law, Function.MGF)(rng)


def _for_the_upper_tail(law: Model, rng: random.Random) -> Point:
    return LawSampler(law, Function.ISF)(rng)


def definition_steps(core: Core) -> Premise:
    """The premise of a law that has none of its own: the function that defines it."""
    function = core.defined_by
    step = Step(f"The law is defined by its {function.words}.", named(core, function, t), core.formulas.at(function, t))
    return Premise(function, [step])


def _differentiating(formula: Expr, x: sp.Symbol) -> str:
    """The sentence for a derivative, which names its rule."""
    moving = [factor for factor in sp.Mul.make_args(formula) if factor.has(x)]
    if formula.has(sp.Piecewise):
        return "Differentiate on each stretch."
    if len(moving) > 1:
        is_a_quotient = any(factor.is_Pow and factor.exp.is_negative for factor in moving)
        return f"Differentiate by the {'quotient' if is_a_quotient else 'product'} rule, and collect terms."
    if moving and moving[0].is_Add:
        return "Differentiate term by term."
    is_a_power = not moving or moving[0].as_base_exp()[0] == x
    return f"Differentiate by the {'power' if is_a_power else 'chain'} rule."


class _Chain:
    """Collects the steps to one function, deriving each function that it needs only once.

    ``origin`` is the construction that the law is the closed form of, or else the law itself.
    """

    def __init__(self, core: Core, origin: Core, goal: Function) -> None:
        self.core, self.origin, self.steps = core, origin, list[Step]()
        self.known, self.moments = set[Function](), dict[Expr, Expr]()
        # The first function of time that the steps have, from which the others follow.
        self.first: Function | None = None
        self.t = time_in_steps(core, goal)

    def name(self, function: Function, x: Expr | int | None = None) -> Expr:
        core = self.core
        if function is MOMENT or function in SUMMARIES:
            order = sp.S(x) if function is MOMENT else sp.Integer(SUMMARIES[function])
            # An average that is an integral is checked in doubles.
            is_finite = core.shape.is_proper and core.tails.has_moment(order) is not sp.false
            costly = is_finite and is_open(core.formulas.at(MOMENT, order))
            if function is MOMENT and x != 1:
                return named(core, MOMENT, x, label=r"\operatorname{E}T^", costly=costly)
            return named(core, Function.MEAN if function is MOMENT else function, costly=costly)
        return named(core, function, self.variable(function) if x is None else x)

    def variable(self, function: Function) -> sp.Symbol:
        return self.t if function in OF_TIME else variable_of(self.core, function)

    def add(self, *steps: Step) -> None:
        """Add steps that are in the law's own variable, or in t."""
        shown = {self.core.shape.variable: self.t}
        for step in steps:
            conditions = tuple(substitute(condition, shown) for condition in step.conditions)
            lhs, rhs = substitute(step.lhs, shown), substitute(step.rhs, shown)
            self.steps.append(replace(step, lhs=lhs, rhs=rhs, conditions=conditions))

    def _remark(self, sentence: str) -> None:
        self.steps[-1] = replace(self.steps[-1], text=f"{Sentence(self.steps[-1].text).marked} {sentence}")

    def where_it_holds(self, result: Expr) -> Expr:
        """A formula without the branches that only say where it diverges, or where the support ends."""
        result = result.args[0] if isinstance(result, Within) else result
        if self.core.shape.is_discrete:
            return result
        facts = support_facts(self.core).with_positive(*self._inside_the_support())
        result = facts.resolved(result)
        finite = main_condition(result, (sp.oo,)) if self.core.shape.is_proper else sp.true
        if isinstance(result, sp.Piecewise) and finite is not sp.true and result.args[0].cond == finite:
            return self.where_it_holds(result.args[0].expr)
        return facts.given(finite).resolved(result)

    def _inside_the_support(self) -> list[Expr]:
        low, high = self.core.shape.ends
        return [self.t - low, high - self.t]

    def result(self, function: Function, order: Expr | None = None) -> Expr | None:
        """The law's own formula, if it is closed."""
        core = self.core
        if function in OF_TIME and core.cost.is_high and closed(core, function) is None:
            return None
        if function in SUMMARIES or function in (MOMENT, CUMULANT):
            found = summary_formula(core, function, order)
        else:
            found = formula(core, function, self.variable(function))
        found = self.where_it_holds(found)
        return None if is_open(found) else found

    def _finish(self, work: Worked | None, result: Expr | None) -> None:
        """From the last step, by the work on its integrals if there is any, to the law's own formula."""
        last = self.steps[-1]
        if work is not None:
            self.add(*steps_of(last.lhs, work))
            result = substitute(work.value, {self.core.shape.variable: self.t}) if result is None else result
        if result is None or result == self.steps[-1].rhs:
            if result is None and work is None and last.rhs.has(sp.Integral):
                self._remark(_NO_CLOSED_FORM)
        elif derivatives := last.rhs.atoms(sp.Derivative):
            self.steps.append(Step(_differentiating(derivatives.pop().expr, self.t), last.lhs, result))
        elif is_open(self.steps[-1].rhs):
            self.steps.append(Step(_QUOTED, last.lhs, result))
        else:
            self.steps = finished(self.steps, result)

    def _renamed(self, formula: Expr) -> Expr:
        """The construction's functions as the law's own, so that the premise is checked against the closed form."""
        own = (node for node in formula.atoms(Named) if getattr(node.args[0], "law", None) is self.origin.law)
        return formula.xreplace(
            {node: named(self.core, node.args[0].function, *node.args[1 : 1 + node.args[0].shown]) for node in own}
        )

    def _premise_step(self, step: Step) -> Step:
        if isinstance(step.rhs, sp.MatrixBase):
            return step
        sides = (step.lhs, step.rhs) if self.origin is self.core else map(self._renamed, (step.lhs, step.rhs))
        lhs, rhs = sides
        rhs = rhs if rhs.has(sp.Integral) else with_phi(rhs)
        return replace(step, lhs=lhs, rhs=self.where_it_holds(rhs) if rhs.has(sp.Piecewise, sp.Max, sp.Min) else rhs)

    def _premise(self, goal: Function) -> Premise:
        if self.t == t:
            return self.origin.definition.steps(goal) or definition_steps(self.origin)
        # A definition writes its steps for a positive time, so they leave out a part of this law.
        function = first_function(self.core)
        text = f"Start from the law's {function.words}, in which {math(t)} need not be positive."
        return Premise(function, [Step(text, self.name(function), formula(self.core, function, self.t))])

    def start(self, goal: Function) -> None:
        """Take the premise for a goal, unless the steps so far already serve."""
        reached, steps = self._premise(goal)
        has_another_start = reached is not goal and self.first is not None
        if not steps or reached in self.known or has_another_start:
            return
        result = self.result(reached)
        steps = [step for step in map(self._premise_step, steps) if step not in self.steps]
        if len(steps) == 1 and result is not None and not is_open(steps[0].rhs) and not self.origin.components:
            steps = [replace(steps[0], rhs=result)]
        self.steps += steps
        self.known.add(reached)
        self.first = self.first or (reached if reached in DEFINING else None)
        last, facts = self.steps[-1], support_facts(self.core)
        if not (isinstance(last.lhs, Named) and last.lhs.args[0].function is reached):
            return
        inside = substitute(last.rhs, {self.t: self.core.shape.variable})
        self._finish(
            worked(self.core, inside, facts) if result is not None and inside.has(sp.Integral) else None, result
        )
        if self.origin is not self.core and reached in (*DEFINING, LAPLACE):
            self._remark(f"This is the {reached.words} of {in_words(self.core.law)}.")

    def _by_route(self, function: Function, order: Expr | None = None) -> None:
        core, name = self.core, self.name(function, order)
        route, start, work = found = solution(core, function, self.first or first_function(core), order)
        for need in route.needs:
            self.reach(need)
        self.add(Step(route.text, name, route.build(lambda wanted, x: named(core, wanted, x))))
        if self._is_written_out(found):
            self.add(Step(f"Put in the {series_of(need.words for need in route.needs)}.", name, start))
        self._finish(work, self.result(function, order))

    def _is_written_out(self, found: Solution) -> bool:
        return bool(found.route.needs) and not found.start.has(Named)

    def _of_a_discrete_law(self, function: Function) -> None:
        if function is PDF:
            text = "A discrete law has a probability at each of its points."
            self.add(Step(text, self.name(PDF), formula(self.core, PDF, self.t)))
            return
        self.reach(PDF)
        self.reach(SF)
        text = f"The hazard is the chance of failing at {math(t)} for a unit that reaches it."
        mass = self.name(PDF)
        self.add(
            Step(
                text,
                self.name(HAZARD),
                sp.Piecewise((mass / (mass + self.name(SF)), mass > 0), (0, True)),
            )
        )
        self.add(Step("Put in the probabilities.", self.name(HAZARD), formula(self.core, HAZARD, self.t)))

    def reach(self, function: Function) -> None:
        """Derive a function of time, or a transform."""
        if function not in self.known:
            self.start(function)
        if function in self.known:
            return
        if self.first is None and function in DEFINING:
            self.start(SF)
        if function in self.known:
            return
        self.known.add(function)
        if self.core.shape.is_discrete and function in (PDF, HAZARD):
            self._of_a_discrete_law(function)
        elif function is MEAN_RESIDUAL_LIFE and not self.core.shape.is_proper:
            self.add(Step(_ENDLESS, self.name(function), formula(self.core, function, self.t)))
        else:
            self._by_route(function)

    def moment(self, n: Expr) -> Expr:
        """Derive a moment, and give its formula, or its name if it has none."""
        core, name = self.core, self.name(MOMENT, n)
        if n in self.moments:
            return self.moments[n]
        self.start(Function.MEAN if n == 1 else MOMENT)
        if n == 1 and Function.MEAN in self.known:
            return self._noted(n, name)
        if not (core.shape.is_proper or n.is_nonpositive):
            self.add(Step(_ENDLESS, name, summary_formula(core, MOMENT, n)))
        elif core.tails.has_moment(n) is sp.false and solution(core, MOMENT, self.first or SF, n).work is None:
            self.add(
                Step(f"The tail is so heavy that the integral for the moment of order {math(n)} diverges.", name, sp.oo)
            )
        else:
            self._by_route(MOMENT, n)
        return self._noted(n, name)

    def _noted(self, n: Expr, name: Expr) -> Expr:
        last = self.steps[-1]
        self.moments[n] = name if is_open(last.rhs) else last.rhs
        return self.moments[n]

    def summary(self, function: Function, order: int) -> None:
        """Derive a cumulant, or what is made of them, from the moments."""
        core, argument = self.core, sp.Integer(order) if function is CUMULANT else None
        name = self.name(function, argument)
        self.start(function)
        if function in self.known:
            return
        if not core.shape.is_proper:
            self.add(Step(_ENDLESS, name, summary_formula(core, function, argument)))
            return
        if core.tails.has_moment(sp.Integer(order)) is sp.false:
            self.moment(sp.Integer(order))
            self.add(Step(f"Without that moment, the {function.words} is infinite too.", name, sp.oo))
            return
        orders = [sp.Integer(n) for n in range(1, order + 1)]
        values = [self.moment(n) for n in orders]
        self.add(Step(_SUMMARY_TEXTS[function], name, from_moments(function, [self.name(MOMENT, n) for n in orders])))
        if not any(map(is_open, values)):
            self.add(Step("Put in the moments.", name, from_moments(function, values)))
        self._finish(None, self.result(function, argument))

    def generating(self, function: Function) -> None:
        """A premise about the transform is restated at -s, where these functions take it."""
        self.start(Function.MGF)
        if LAPLACE in self.known:
            self.steps = [_mirrored(step) for step in self.steps]
            text = f"The moment generating function is the transform at {math(-s)}."
            self.add(Step(text, self.name(Function.MGF), self.name(LAPLACE, -s)))
            if (result := self.result(Function.MGF)) is not None:
                self.add(Step("Put in the transform.", self.name(Function.MGF), result))
        else:
            self._by_route(Function.MGF)
        if function is Function.CGF:
            self.logarithm(Function.CGF, Function.MGF, self.name(Function.CGF))

    def logarithm(self, function: Function, of: Function, name: Expr) -> None:
        """Take the log of a function that has been derived."""
        if name != sp.log(self.name(of)):
            self.add(Step(f"The {function.words} is the log of that.", name, sp.log(self.name(of))))
        result = formula(self.core, function, self.variable(function))
        if not is_open(result) or name == sp.log(self.name(of)):
            text = "Take the log, which turns products into sums and powers into multiples."
            self.add(Step(text, name, self.where_it_holds(result)))


def _mirrored(step: Step) -> Step:
    lhs, rhs, *conditions = (substitute(part, {s: -s}) for part in (step.lhs, step.rhs, *step.conditions))
    return replace(step, lhs=lhs, rhs=rhs, conditions=tuple(conditions))


def _follow(chain: _Chain, goal: Function, n: Number | None) -> Expr:
    """Collect the steps to the goal. Returns the order of the highest moment that they need."""
    if goal in (MOMENT, Function.MEAN):
        order = sp.S.One if n is None else exact(n, "The order n")
        moment(chain.core, order)
        chain.moment(order)
        return order
    if goal is CUMULANT or goal in SUMMARIES:
        order = SUMMARIES[goal] if n is None else whole(n, "The order n", 1, _HIGHEST_CUMULANT)
        chain.summary(goal, order)
        return sp.Integer(order)
    if goal in LOG_OF:
        chain.reach(LOG_OF[goal])
        chain.logarithm(goal, LOG_OF[goal], sp.log(chain.name(LOG_OF[goal])))
    elif goal in (Function.MGF, Function.CGF):
        chain.generating(goal)
    else:
        chain.reach(goal)
    return sp.S(int(goal is MEAN_RESIDUAL_LIFE))


def _quantile(chain: _Chain, goal: Function, level: Expr) -> None:
    tail = tail_to_solve(chain.core, goal, level)
    chain.reach(tail)
    chain.steps += quantile_steps(chain.core, goal, level, tail)


def derivation(core: Core, origin: Core, what: str, n: Number | None) -> Derivation:
    """See ``Law.derive``."""
    goal = Function.QUANTILE if what == "median" else read_function("thing to derive", what, DERIVABLE)
    if (n is None) == (goal in (MOMENT, CUMULANT)):
        raise LifetimeError(f'Give an order for a moment or cumulant only, as in derive("moment", 2), not for {what}.')
    chain, order = _Chain(core, origin, goal), sp.S.Zero
    if goal in OF_PROBABILITY:
        _quantile(chain, goal, sp.S.Half if what == "median" else variable_of(core, goal))
    else:
        order = _follow(chain, goal, n)
    # Steps about a function of time hold on the support, whatever they lead to.
    uses_time = any(chain.t in step.lhs.free_symbols for step in chain.steps)
    conditions = [
        x for x in provisos(core, chain.steps, goal, order) if what != "median" or x.free_symbols <= core.symbols
    ]
    everything = [*(condition for step in chain.steps for condition in step.conditions), *conditions]
    needed = parameter_facts(core).without_repeats(everything)
    steps = [replace(step, conditions=tuple(x for x in step.conditions if x in needed)) for step in chain.steps]
    steps[-1] = replace(steps[-1], conditions=needed)
    subject = "median" if what == "median" else goal.words + ("" if n is None else f" of order {math(exact(n))}")
    return Derivation(f"The {subject} of {in_words(origin.law)}", steps, LawSampler(core.law, goal, order, uses_time))


# Older pickles look for the last of these here.
__all__ = ["definition_steps", "derivation", "valid_point"]
