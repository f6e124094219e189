"""Fisher's information under each censoring scheme.

Under any right censoring it is the integral of (d log h)(d log h)' against the expected failures at each time
(Efron and Johnstone 1990).
"""

import sympy as sp

from ..calculus.growth import approaching, growth
from ..calculus.integration.search import Worked
from ..calculus.textbook import textbook
from ..calculus.worked import with_conditions, work_for_reals
from ..errors import LifetimeError, warn
from ..laws.functions import CDF, HAZARD, PDF, SF
from ..symbolic.printing import plain
from ..symbolic.tidying import tidy
from ..symbolic.unevaluated import Integral
from .censoring import Censoring, Experiment
from .sums import closed_expectation

AT_RISK = sp.Function("Y")


def _failure_rate(test: Experiment, density: sp.Expr, alive: sp.Expr) -> sp.Expr:
    """The expected number of failures in a unit of time, under right censoring."""
    if not test.entry:
        if test.censoring is Censoring.TYPE_I:
            return test.n * density
        if test.censoring is Censoring.TYPE_II:
            j, others = sp.Symbol("j", integer=True, nonnegative=True), test.n - 1
            j_have_failed = sp.binomial(others, j) * (1 - alive) ** j * alive ** (others - j)
            return test.n * density * sp.Sum(j_have_failed, (j, 0, test.r - 1))
        if test.censoring is Censoring.RIGHT and test.censored_by is not None:
            return test.n * density * test.censored_by.core.formulas.at(SF, test.x)
    return AT_RISK(test.x) * test.function(HAZARD)


def information_integral(test: Experiment, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
    """One entry as an unevaluated integral, or a sum over the intervals of inspection."""
    u, n, scheme = test.x, test.n, test.censoring
    (low, high), density, alive = test.law.core.shape.ends, test.function(PDF), test.function(SF)

    def outer(logs: sp.Expr) -> sp.Expr:
        return logs.diff(a) * logs.diff(b)

    def cell(chance: sp.Expr) -> sp.Expr:
        return outer(chance) / chance

    if scheme is Censoring.INTERVAL:
        (j, m), visits = sp.symbols("j m", integer=True, positive=True), sp.IndexedBase("a", positive=True)
        first, before, after, last = (alive.xreplace({u: visits[k]}) for k in (1, j - 1, j, m))
        return n * (cell(1 - first) + sp.Sum(cell(before - after), (j, 2, m)) + cell(last))
    if scheme is Censoring.LEFT:
        return n * (cell(1 - alive.xreplace({u: test.c})) + Integral(outer(test.log(PDF)) * density, (u, test.c, high)))
    if scheme is Censoring.NONE and not test.entry:
        return n * Integral(outer(test.log(PDF)) * density, (u, low, high))
    failures = _failure_rate(test, density, alive)
    return Integral(outer(test.log(HAZARD)) * failures, (u, low, test.c if scheme is Censoring.TYPE_I else high))


def has_a_moving_support(test: Experiment, *parameters: sp.Symbol) -> bool:
    """Whether an end of the support depends on any of some parameters."""
    return any(end.has(*parameters) for end in test.law.core.shape.ends)


def is_by_curvature(test: Experiment, a: sp.Symbol, b: sp.Symbol) -> bool:
    """Whether an entry is minus the mean of a second derivative. Where the support moves, it need not be."""
    return test.censoring is Censoring.NONE and not test.entry and not has_a_moving_support(test, a, b)


def curvature(test: Experiment, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
    """The second derivative of the log density."""
    return textbook(test.log(PDF).diff(a, b), test.facts)


def mean_curvature(test: Experiment, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
    """One entry of a complete sample's information, as the integral that is simplest by hand."""
    second, x = curvature(test, a, b), test.x
    if not second.has(x):
        return -test.n * second
    return -test.n * Integral(second * test.function(PDF), (x, *test.law.core.shape.ends))


def worked(test: Experiment, integral: sp.Expr) -> Worked | None:
    """The work on an entry, if the rules of integration can finish it."""
    if integral.has(AT_RISK, sp.Sum) or test.law.core.cost.is_high:
        return None
    return work_for_reals(integral, test.facts, with_fallback=False)


def by_counting(test: Experiment, a: sp.Symbol, b: sp.Symbol) -> sp.Expr | None:
    """Where the hazard's scores do not depend on time, the integral only counts the expected failures."""
    if test.censoring in (Censoring.LEFT, Censoring.INTERVAL) or (test.censoring is Censoring.NONE and not test.entry):
        return None
    square, scheme = tidy(test.log(HAZARD).diff(a) * test.log(HAZARD).diff(b)), test.censoring
    if square.has(test.x):
        return None
    if scheme is Censoring.TYPE_II or information_integral(test, a, b).has(AT_RISK):
        return square * test.r
    return square * test.n * test.function(CDF, test.c) if scheme is Censoring.TYPE_I else None


def expected_information(test: Experiment, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
    """One entry, closed if possible."""
    if (counted := by_counting(test, a, b)) is not None:
        return counted
    is_complete = is_by_curvature(test, a, b)
    # The law's moments give the same as the rules of integration, and more quickly.
    if is_complete and (mean := closed_expectation(-test.log(PDF).diff(a, b), test.law, test.x)) is not None:
        return textbook(test.n * mean, test.facts)
    integral = information_integral(test, a, b)
    work = worked(test, mean_curvature(test, a, b) if is_complete else integral)
    return integral if work is None else with_conditions(work, integral)


def require_regularity(test: Experiment, parameters: list[sp.Symbol]) -> None:
    """Refuse the Cramér-Rao bound where the density does not die away at an end of the support that moves."""
    for side, end in enumerate(test.law.core.shape.ends):
        if not end.has(*parameters):
            continue
        term = growth(*approaching(test.function(PDF), test.x, end, 1 - 2 * side))
        # The density must fall faster than the distance from the end.
        needed = (sp.true,) if term is None else () if term.exponent != 0 else test.facts.needing(-term.power - 1)
        place = f"the {('start', 'end')[side]} of the support, {plain(end)}, depends on the parameters"
        if needed is None:
            raise LifetimeError(
                f"The Cramér-Rao bound does not apply to {test.law}: {place}, so the score does not have mean 0 and a "
                "finite variance. An estimator from the extreme observations can do far better than the bound: see "
                'derive("estimators").'
            )
        if needed:
            where = "the density dies away there" if term is None else plain(sp.And(*needed))
            warn(f"For {test.law} {place}. The Cramér-Rao bound does not apply unless {where}.")
