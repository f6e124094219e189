"""A law's formulas as users get them: closed wherever the calculus can close them, and in textbook form."""

from math import comb

import sympy as sp
from sympy import Expr

from ..calculus.integration.search import Worked
from ..calculus.textbook import textbook
from ..calculus.worked import with_conditions
from ..symbolic.exact import Number, exact, substitute
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Root, Within
from .core.summaries import summary
from .functions import (
    AFTER,
    BEFORE,
    CUMULATIVE_HAZARD,
    HAZARD,
    LAPLACE,
    MEAN_RESIDUAL_LIFE,
    MOMENT,
    OF_PROBABILITY,
    PDF,
    SF,
    SUMMARIES,
    TAILS,
    Function,
)
from .interface import Core
from .solving import (
    closed,
    closed_moment,
    closed_transform,
    inverted,
    is_open,
    is_worth_closing,
    parameter_facts,
    quantile_of,
)

# The function that each of these is the log of.
LOG_OF = {Function.LOGPDF: PDF, Function.LOGSF: SF}
# Cumulants of higher order are not written through the moments.
_HIGHEST_CUMULANT = 4
_LEVEL = sp.Dummy("p", positive=True)


def _unless_implied(core: Core, work: Worked, known: sp.Basic) -> Worked:
    facts = parameter_facts(core).given(known)
    return work._replace(conditions=tuple(x for x in work.conditions if not facts.holds(x)))


def _as_one_list(cases: Expr) -> Expr:
    """Cases whose last is itself by cases, as one Piecewise."""
    if isinstance(cases, sp.Piecewise) and isinstance(last := cases.args[-1].expr, sp.Piecewise):
        return sp.Piecewise(*cases.args[:-1], *last.args)
    return cases


def _of_time(core: Core, function: Function, x: Expr, written: Expr) -> Expr:
    if function in LOG_OF:
        inner = formula(core, LOG_OF[function], x)
        return written if is_open(inner) else sp.expand_log(sp.log(inner)).subs(sp.zoo, -sp.oo)
    if function not in AFTER or (work := closed(core, function)) is None:
        return written
    shape = core.shape
    if function is MEAN_RESIDUAL_LIFE:
        exists = core.tails.has_moment(sp.S.One)
        work = _unless_implied(core, work, exists)
        before = sp.S.Zero if shape.low == 0 and not x.is_number else summary_formula(core, MOMENT, sp.S.One) - x
    else:
        exists, before = sp.true, sp.S(BEFORE[function])
    holds_at_ends = bool(shape.atoms) or function not in (*TAILS, CUMULATIVE_HAZARD)
    value = _as_one_list(shape.extended(work.value, x, before, sp.S(AFTER[function]), holds_at_ends))
    if value.has(sp.nan, sp.zoo):
        return written
    conditions = tuple(substitute(condition, {shape.variable: x}) for condition in work.conditions)
    return sp.Piecewise((with_conditions(Worked((), value, conditions), written), exists), (sp.oo, True))


def _of_probability(core: Core, function: Function, x: Expr, written: Expr) -> Expr:
    p, q = (1 - _LEVEL, _LEVEL) if function is Function.ISF else (_LEVEL, 1 - _LEVEL)
    found = inverted(core, p, q) if written.has(Root) else None
    return written if found is None else substitute(quantile_of(core, found[1], p), {_LEVEL: x})


def _is_fit_to_invert(core: Core, transform: Expr) -> bool:
    """``invert`` reads the support and the density from an integral. A closed form must be worth that loss."""
    is_elementary = all(
        isinstance(node, sp.exp | sp.log | sp.gamma) for node in transform.atoms(sp.Function) if node.has(s)
    )
    return bool(core.shape.low.is_nonnegative or parameter_facts(core).sign(core.shape.low) == 1) and bool(
        is_elementary or core.symbols
    )


def _transform(core: Core, function: Function, x: Expr, written: Expr) -> Expr:
    if function is Function.CGF:
        inner = formula(core, Function.MGF, x)
        return written if is_open(inner) else sp.expand_log(sp.log(inner), force=True)
    work = closed_transform(core, function, written if x == s else core.forms(function).formula(s))
    if work is None or (function is LAPLACE and not _is_fit_to_invert(core, work.value)):
        return written
    # Like every closed transform, it is given without its range of s, which its derivation states.
    conditions = [substitute(c, {s: x}) for c in work.conditions if x.is_number and x.is_real or not c.has(s)]
    value = substitute(work.value, {s: x})
    is_defined = not value.has(sp.nan, sp.zoo, sp.oo)
    return with_conditions(Worked((), value, tuple(conditions)), written) if is_defined else written


def _on_its_support(written: Expr) -> Expr:
    """Past the support there are no survivors, so the 0 that a hazard has there is kept but not shown."""
    if isinstance(written, sp.Piecewise) and len(written.args) == 2 and written.args[0].expr == 0:
        return Within(written.args[1].expr, sp.Not(written.args[0].cond))
    return written


def formula(core: Core, function: Function, x: Expr) -> Expr:
    """Any function of a law at x."""
    written = core.forms(function).formula(x)
    is_a_transform = function in (LAPLACE, Function.MGF)
    if is_open(written) and is_worth_closing(core) and not x.is_infinite:
        of_s = is_a_transform or function is Function.CGF
        written = (_of_probability if function in OF_PROBABILITY else _transform if of_s else _of_time)(
            core, function, x, written
        )
    if is_a_transform and isinstance(written, sp.Piecewise):
        # A special case at a pole is an average of something positive.
        written = sp.Piecewise(*((sp.oo if value is sp.zoo else value, where) for value, where in written.args))
    if core.shown_digits or core.shape.is_discrete:
        return written
    facts = parameter_facts(core).with_positive(*[1 - x] * (function in OF_PROBABILITY))
    tidied = textbook(written, facts, x if is_a_transform and x.is_Symbol else None)
    return _on_its_support(tidied) if function in (HAZARD, MEAN_RESIDUAL_LIFE) and x.is_Symbol else tidied


def _cumulant(moments: list[Expr]) -> Expr:
    cumulants: list[Expr] = []
    for n, moment in enumerate(moments, 1):
        cumulants.append(moment - sum(comb(n - 1, j - 1) * cumulants[j - 1] * moments[n - j - 1] for j in range(1, n)))
    return cumulants[-1]


def from_moments(function: Function, moments: list[Expr]) -> Expr:
    """A cumulant, or a summary, from the moments up to its order."""
    if function in (Function.STD, Function.CV):
        return sp.sqrt(_cumulant(moments)) / (moments[0] if function is Function.CV else 1)
    spread = _cumulant(moments[:2]) ** sp.Rational(3, 2) if function is Function.SKEWNESS else 1
    return _cumulant(moments) / spread


def _closed_summary(core: Core, function: Function, order: Expr) -> Worked | None:
    if function is MOMENT:
        return closed_moment(core, order)
    works = []
    for n in range(1, order + 1) if order <= _HIGHEST_CUMULANT else ():
        if (work := closed_moment(core, sp.Integer(n))) is None:
            return None
        works.append(work)
    conditions = parameter_facts(core).without_repeats(c for work in works for c in work.conditions)
    return Worked((), from_moments(function, [work.value for work in works]), conditions) if works else None


def summary_formula(core: Core, function: Function, n: Number | None = None) -> Expr:
    """Any summary of a law. ``n`` is the order of a moment or cumulant."""
    written = summary(core, function, n)
    if is_open(written) and is_worth_closing(core) and not core.shown_digits:
        order = sp.S(SUMMARIES[function]) if function in SUMMARIES else exact(n)
        if (work := _closed_summary(core, function, order)) is not None and not work.value.has(sp.nan):
            exists = core.tails.has_moment(order)
            is_split = isinstance(written, sp.Piecewise) and exists is not sp.true
            value = with_conditions(_unless_implied(core, work, exists), written.args[0].expr if is_split else written)
            written = sp.Piecewise((value, exists), (sp.oo, True))
    return written if core.shown_digits else textbook(written, parameter_facts(core))
