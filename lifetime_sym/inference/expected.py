"""Fisher's information under each censoring scheme.

Under any right censoring it is the integral of (d log h)(d log h)' against the expected failures at each time
(Efron and Johnstone 1990).
"""

from typing import Any

import sympy as sp

from ..laws.formulas import tidy
from ..symbolic.antiderivative import definite
from ..symbolic.unevaluated import Integral
from .sums import closed_expectation

AT_RISK = sp.Function("Y")


def information_integral(lik: Any, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
    """One entry as an unevaluated integral, or a sum over the intervals of inspection."""
    u, n, r, scheme = lik._x, lik.n, lik.r, lik.censoring
    (low, high), density, alive = lik.law._ends, lik._function("pdf"), lik._function("sf")

    def outer(logs: sp.Expr) -> sp.Expr:
        return logs.diff(a) * logs.diff(b)

    def cell(chance: sp.Expr) -> sp.Expr:
        return outer(chance) / chance

    if scheme == "interval":
        (j, m), visits = sp.symbols("j m", integer=True, positive=True), sp.IndexedBase("a", positive=True)
        first, before, after, last = (alive.xreplace({u: visits[k]}) for k in (1, j - 1, j, m))
        return n * (cell(1 - first) + sp.Sum(cell(before - after), (j, 2, m)) + cell(last))
    if scheme == "left":
        return n * (cell(1 - alive.xreplace({u: lik.c})) + Integral(outer(lik._log("pdf")) * density, (u, lik.c, high)))
    if scheme == "none" and not lik.entry:
        return n * Integral(outer(lik._log("pdf")) * density, (u, low, high))
    if lik.entry or scheme == "progressive" or (scheme == "right" and lik.censored_by is None):
        failures = AT_RISK(u) * lik._function("hazard")
    elif scheme == "type_ii":
        j = sp.Symbol("j", integer=True, nonnegative=True)
        failures = n * density * sp.Sum(sp.binomial(n - 1, j) * (1 - alive) ** j * alive ** (n - 1 - j), (j, 0, r - 1))
    else:
        failures = n * density * (1 if scheme == "type_i" else lik.censored_by._formula("sf", u))
    return Integral(outer(lik._log("hazard")) * failures, (u, low, lik.c if scheme == "type_i" else high))


def expected_information(lik: Any, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
    """One entry, closed if possible."""
    u, scheme = lik._x, lik.censoring
    if any(end.has(a, b) for end in lik.law._ends) and scheme == "none":
        # Where the support moves, the mean of the second derivative need not be the variance of the score.
        return information_integral(lik, a, b)
    if scheme == "none" and not lik.entry:
        closed = closed_expectation(-lik._log("pdf").diff(a, b), lik.law, u)
        return information_integral(lik, a, b) if closed is None else lik.n * closed
    integral = information_integral(lik, a, b)
    if scheme in ("left", "interval"):
        return integral
    square = tidy(lik._log("hazard").diff(a) * lik._log("hazard").diff(b))
    if not square.has(u) and (scheme == "type_ii" or integral.has(AT_RISK)):
        return square * lik.r
    if not square.has(u) and scheme == "type_i":
        return square * lik.n * lik._function("cdf", lik.c)
    closed = (
        None
        if integral.has(AT_RISK, sp.Sum) or scheme == "type_i"
        else definite(integral.function, *integral.limits[0])
    )
    return integral if closed is None else sp.factor(closed)
