"""A law's integrals and equations, worked by the calculus. Its formulas and its derivations both come from here."""

from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..calculus import equations
from ..calculus.antiderivative import gamma_terms
from ..calculus.facts import NO_FACTS, Facts
from ..calculus.integration.search import Worked, flattened_cases
from ..calculus.switches import Stretch, stretches
from ..calculus.textbook import textbook
from ..calculus.worked import as_real, work_for_reals
from ..errors import LifetimeError
from ..symbolic.exact import substitute
from ..symbolic.tidying import written_size
from ..symbolic.unevaluated import Named, Root, Whole, written_in_full
from .functions import CDF, DEFINING, LAPLACE, MEAN_RESIDUAL_LIFE, MOMENT, OF_TIME, PDF, SF, Function
from .interface import Core
from .named import named
from .parameters import positive, probability
from .relating import Route, routes

# A law of more parts than this, or a formula longer than this, is past what anyone works by hand.
_MOST_PARTS, _LONGEST = 8, 700
_OPEN = (sp.Integral, sp.InverseLaplaceTransform, Root, Named)


def is_open(formula: Expr) -> bool:
    """Whether a formula has an integral, an inversion or an equation left in it."""
    return bool(formula.has(*_OPEN))


def parameter_facts(core: Core) -> Facts:
    """What must hold of the symbols for the law to be one."""
    roles = core.free.values()
    chances = (1 - x for x, parameter in roles if parameter.domain is probability)
    positives = (x for x, parameter in roles if parameter.domain in (positive, probability))
    return NO_FACTS.with_positive(*chances, *positives, core.shape.high - core.shape.low) if roles else NO_FACTS


def support_facts(core: Core) -> Facts:
    """The same, and that the law's variable lies in its support."""
    shape, facts = core.shape, parameter_facts(core)
    return facts if shape.is_discrete else facts.between(shape.variable, *shape.ends)


def _parts(core: Core) -> int:
    return 1 + sum(map(_parts, core.components))


def is_workable(core: Core) -> bool:
    """Whether a law is simple enough that its integrals may have closed forms."""
    if _parts(core) > _MOST_PARTS or core.shape.atoms.unlisted:
        return False
    if core.cost.is_high and core.defined_by is LAPLACE and core.definition.route() != "convolution":
        return False
    return all(is_workable(part) and (core.symbols or not part.cost.is_high) for part in core.components)


def _leaves(core: Core) -> list[Core]:
    return [leaf for part in core.components for leaf in _leaves(part)] or [core]


def _is_of_stages(core: Core) -> bool:
    """Whether a law's density is a polynomial times exponentials, as are its sums, systems and mixtures."""
    terms = None if core.cost.is_high else gamma_terms(core.formulas.inside(PDF), core.shape.variable)
    return terms is not None and all(p.is_Integer and q == 1 for _, p, _, q in terms)


def is_worth_closing(core: Core) -> bool:
    """Whether a formula should wait for the calculus. A mixed bag of laws with no symbol is wanted for its numbers."""
    if not is_workable(core):
        return False
    return bool(core.symbols) or len(leaves := _leaves(core)) == 1 or all(map(_is_of_stages, leaves))


def _plain(formula: Expr) -> Expr:
    while (opened := written_in_full(formula)) != formula:
        formula = opened
    return formula.replace(Whole, lambda inner: inner)


def _may_ask_sympy(core: Core) -> bool:
    """For a law with no symbol, quadrature gives the numbers sooner than SymPy might give a formula."""
    return bool(core.symbols) and not core.definition.is_a_family


def worked(core: Core, formula: Expr, facts: Facts) -> Worked | None:
    """A formula about a law with its integrals closed."""
    formula = facts.resolved(_plain(formula))
    if formula.has(*_OPEN[1:]) or written_size(formula) > _LONGEST:
        return None
    return work_for_reals(formula, facts, with_fallback=_may_ask_sympy(core))


class Solution(NamedTuple):
    """A route, its right side with the formulas put in, and the work on that if the calculus can finish it."""

    route: Route
    start: Expr
    work: Worked | None


def source(core: Core, function: Function, x: Expr) -> Expr:
    """A function inside the support, written out if it has a closed form and otherwise by name."""
    found = closed(core, function)
    return named(core, function, x) if found is None else substitute(found.value, {core.shape.variable: x})


def _attempt(core: Core, route: Route, facts: Facts, with_fallback: bool) -> Solution:
    start = route.build(lambda function, x: source(core, function, x))
    if start.has(Named) or written_size(start) > _LONGEST or not (is_workable(core) or not start.has(sp.Integral)):
        return Solution(route, start, None)
    work = work_for_reals(start.replace(sp.Derivative, sp.diff), facts, with_fallback)
    inherited = tuple(c for need in route.needs if (known := closed(core, need)) for c in known.conditions)
    return Solution(route, start, work and work._replace(conditions=facts.without_repeats(inherited + work.conditions)))


@lru_cache(maxsize=256)
def solution(core: Core, function: Function, origin: Function, order: Expr | None = None) -> Solution:
    """The first route that the rules can finish, or else the first of all. ``origin`` is known at the outset."""
    facts, tried = support_facts(core) if function in OF_TIME else parameter_facts(core), []
    for route in routes(core, function, origin, order):
        tried.append(_attempt(core, route, facts, with_fallback=False))
        if tried[-1].work is not None:
            return tried[-1]
    return _attempt(core, tried[0].route, facts, with_fallback=True) if _may_ask_sympy(core) else tried[0]


def first_function(core: Core) -> Function:
    """The function that routes start from."""
    return core.defined_by if core.defined_by in DEFINING else SF


@lru_cache(maxsize=512)
def closed(core: Core, function: Function) -> Worked | None:
    """A function of time inside the support, in textbook form, or None if it has no closed form."""
    shape, facts = core.shape, support_facts(core)
    if core.cost.is_high and not is_workable(core) and not core.symbols:
        return None
    try:
        written = core.forms(function).formula(shape.variable) if shape.is_discrete else core.formulas.inside(function)
    except LifetimeError:
        return None
    if not is_open(written):
        return Worked((), textbook(_by_cases(written, facts), facts), ())
    # The calculus does not say on which side of a step its border lies.
    if not is_workable(core) or (shape.atoms and function is not MEAN_RESIDUAL_LIFE):
        return None
    is_its_own = function is first_function(core) or (core.components and core.formulas.given(function) is not None)
    return worked(core, written, facts) if is_its_own else solution(core, function, first_function(core)).work


def _by_cases(formula: Expr, facts: Facts) -> Expr:
    is_short = written_size(formula) <= _LONGEST and len(formula.atoms(sp.Piecewise)) <= 4
    return flattened_cases(formula, facts) if is_short else formula


def _open_average(core: Core, function: Function, order: Expr | None, written: Expr) -> Worked | None:
    if not is_workable(core):
        return None
    return solution(core, function, first_function(core), order).work or (
        worked(core, written, parameter_facts(core)) if core.components and core.symbols else None
    )


def closed_moment(core: Core, order: Expr) -> Worked | None:
    """A moment where it is finite."""
    written = core.formulas.at(MOMENT, order)
    return _open_average(core, MOMENT, order, written) if is_open(written) else Worked((), written, ())


def closed_transform(core: Core, function: Function, written: Expr) -> Worked | None:
    """The transform or the moment generating function in ``s``, whose formula is otherwise as ``written``."""
    return _open_average(core, function, None, written)


class Inverted(NamedTuple):
    """The equation for a quantile on one stretch, the lines that solve it, and the share that fail by its end."""

    lhs: Expr
    rhs: Expr
    lines: list[equations.Line]
    reached: Expr


def _inverted(piece: Stretch, tail: Function, core: Core, p: Expr, q: Expr) -> Inverted | None:
    x, reals = core.shape.variable, as_real(piece.formula)
    facts = parameter_facts(core).between(x, piece.start, piece.end).with_positive(p, q)
    facts = Facts(tuple(gap.xreplace(reals) for gap in facts.positives))
    level, slope = (q, -1) if tail is SF else (p, 1)
    lines = equations.solve(piece.formula.xreplace(reals), level, x, facts, slope)
    if lines is None:
        return None
    back = {new: old for old, new in reals.items()}
    lines = [line._replace(lhs=line.lhs.xreplace(back), rhs=line.rhs.xreplace(back)) for line in lines]
    at_the_end = sp.S.Zero if piece.end is sp.oo else substitute(piece.formula, {x: piece.end})
    return Inverted(piece.formula, level, lines, textbook(1 - at_the_end if tail is SF else at_the_end))


def inverted(core: Core, p: Expr, q: Expr) -> tuple[Function, list[Inverted]] | None:
    """The tail that can be solved for the time with p below it and q above, and the work on each stretch of that."""
    if core.shape.atoms or not is_workable(core):
        return None
    for tail in (CDF, SF) if core.defined_by is CDF else (SF, CDF):
        if (known := closed(core, tail)) is None:
            return None
        forms = [known.value, *[core.formulas.inside(tail)] * (not is_open(core.formulas.inside(tail)))]
        for form in dict.fromkeys(forms):
            pieces = stretches(form, core.shape.variable, *core.shape.ends)
            found = [_inverted(x, tail, core, p, q) for x in pieces if x.formula.has(core.shape.variable)]
            if found and None not in found:
                return tail, [piece for piece in found if piece]
    return None


def quantile_of(core: Core, pieces: list[Inverted], p: Expr) -> Expr:
    """The quantile, from the solution on each stretch."""
    roots = [piece.lines[-1].rhs if piece.lines else piece.rhs for piece in pieces]
    ends: list[Boolean] = [p <= piece.reached for piece in pieces[:-1]]
    root = sp.Piecewise(*zip(roots, [*ends, sp.true], strict=True))
    return root if core.shape.is_proper else sp.Piecewise((root, p < core.shape.ever), (sp.oo, True))
