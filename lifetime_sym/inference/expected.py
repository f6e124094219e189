"""Fisher's information under each censoring scheme.

Under any right censoring it is the integral of (d log h)(d log h)' against the expected failures at each time
(Efron and Johnstone 1990).
"""

import sympy as sp

from ..calculus.antiderivative import definite
from ..laws.functions import CDF, HAZARD, PDF, SF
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


def _under_right_censoring(test: Experiment, a: sp.Symbol, b: sp.Symbol, integral: sp.Expr) -> sp.Expr:
    """Where the hazard's scores do not depend on time, the integral only counts the expected failures."""
    square, scheme = tidy(test.log(HAZARD).diff(a) * test.log(HAZARD).diff(b)), test.censoring
    if not square.has(test.x):
        if scheme is Censoring.TYPE_II or integral.has(AT_RISK):
            return square * test.r
        if scheme is Censoring.TYPE_I:
            return square * test.n * test.function(CDF, test.c)
    if integral.has(AT_RISK, sp.Sum) or scheme is Censoring.TYPE_I:
        return integral
    closed = definite(integral.function, *integral.limits[0])
    return integral if closed is None else sp.factor(closed)


def expected_information(test: Experiment, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
    """One entry, closed if possible."""
    u, scheme = test.x, test.censoring
    if any(end.has(a, b) for end in test.law.core.shape.ends) and scheme is Censoring.NONE:
        # Where the support moves, the mean of the second derivative need not be the variance of the score.
        return information_integral(test, a, b)
    if scheme is Censoring.NONE and not test.entry:
        closed = closed_expectation(-test.log(PDF).diff(a, b), test.law, u)
        return information_integral(test, a, b) if closed is None else test.n * closed
    integral = information_integral(test, a, b)
    if scheme in (Censoring.LEFT, Censoring.INTERVAL):
        return integral
    return _under_right_censoring(test, a, b, integral)
