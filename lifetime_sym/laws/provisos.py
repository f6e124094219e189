"""The conditions of a derivation about a law that no one rule in it has asked for."""

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..symbolic.derivation import Step
from ..symbolic.symbols import s, t
from ..symbolic.unevaluated import Named
from .functions import (
    LAPLACE,
    OF_PROBABILITY,
    OF_TIME,
    TRANSFORMS,
    Function,
)
from .interface import Core
from .named import variable_of
from .points import time_in_steps
from .solving import parameter_facts


def _where_the_transform_holds(core: Core, sign: int) -> Boolean:
    facts, x = parameter_facts(core), sp.Symbol(s.name, real=True)
    condition = facts.resolved(core.tails.has_transform(sign * x))
    if isinstance(condition, sp.Or):
        # Of s >= 0 or s > -1, the second says it all.
        wider = (a for a in condition.args if all(facts.given(b).holds(a) for b in condition.args if b != a))
        condition = next(wider, condition)
    if condition.has(sp.Piecewise, sp.ITE, sp.Limit, sp.Or, sp.Integral):
        condition = sign * x >= 0
    return sp.And(*(part.canonical for part in sp.And.make_args(condition) if part is not sp.true)).xreplace({x: s})


def provisos(core: Core, steps: list[Step], goal: Function, order: Expr) -> tuple[Boolean, ...]:
    """What the steps need besides their own conditions: the support, a finite moment, and a probability below 1."""
    facts = parameter_facts(core)
    found = [core.tails.has_moment(order)] if order != 0 and core.shape.is_proper else []
    if goal in OF_TIME and not core.shape.is_discrete and core.shape.ever != 0:
        time = time_in_steps(core, goal)
        found += [time > core.shape.low, time < core.shape.high]
    if goal in OF_PROBABILITY:
        found.append(variable_of(core, goal) < 1)
    own = [condition for step in steps for condition in step.conditions]
    if goal in TRANSFORMS and not any(x.has(s) and not isinstance(x, sp.Ne) for x in own):
        found.append(_where_the_transform_holds(core, 1 if goal is LAPLACE else -1))
    divisors = (x.base for x in steps[-1].rhs.atoms(sp.Pow) if x.exp.is_negative and _is_a_difference(x.base))
    known = facts.given(*own, *found)
    found += [sp.Ne(x.args[0], -x.args[1]).canonical for x in sorted(divisors, key=str) if not known.sign(x)]
    needed = (part for x in found if x is not sp.false for part in sp.And.make_args(facts.resolved(x)))
    return tuple(x for x in facts.given(*own).without_repeats(needed) if x not in own)


def _is_a_difference(x: Expr) -> bool:
    """Whether a formula is one parameter less another, such as two rates."""
    return bool(
        x.is_Add and len(x.args) == 2 and all(y.free_symbols and not y.has(t, s, sp.Function, Named) for y in x.args)
    )
