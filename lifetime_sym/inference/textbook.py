"""Newton-Raphson and Fisher scoring as a textbook runs them, in the parameters themselves, and polishing in mpmath."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from ..data.risk_sets import risk_sets
from ..data.samples import LifeData
from ..errors import FitError, LifetimeError
from ..laws.functions import HAZARD
from ..numerics.context import mp
from ..numerics.precision import Digits, precision
from ..numerics.types import Array
from .climbs import Climb
from .problem import Problem
from .terms import compile_term

_MAX_ITERATIONS = 200
# The iteration has converged at a step this short in the coordinates: with exact derivatives, and differenced ones.
_SETTLED = 1e-10, 1e-6
_HALVINGS = 30
# A step may lower the log-likelihood by this share of it, which is rounding.
_NOISE = 1e-11
# The censoring is followed in at most this many steps, since each takes a quadrature rule of its own.
_MOST_STRETCHES = 60
# Beyond this probability, 1 - p has no digit left to find a quantile from.
_LAST_LEVEL = 1 - 1e-15
_TIME = sp.Dummy(real=True)
_STEPS = np.linspace(-3, 3, 49)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = _NODES * _NODES[::-1] * np.pi * np.cosh(_STEPS) / 8


def _follow_up(data: LifeData) -> tuple[Array, Array]:
    """Stretches of time, and the share of units still under observation in each: Kaplan-Meier for the censoring."""
    sets = risk_sets(data, "Fisher's information")
    share = np.cumprod(1 - sets.censored / np.maximum(sets.at_risk - sets.failed, 1))
    drops = np.flatnonzero(sets.censored)
    drops = drops[np.unique(np.linspace(0, drops.size - 1, min(drops.size, _MOST_STRETCHES)).astype(int))]
    return np.concatenate([[-np.inf], sets.times[drops], [np.inf]]), np.append(1, share[drops])


def fisher_information(problem: Problem, theta: Array) -> Array:
    """The expected information for samples censored as this one is."""
    law, x = problem.model, _TIME
    regular = isinstance(problem.data, LifeData) and not (
        problem.design or problem.data.entry.any() or law.core.cost.uses_tables
    )
    compiled = compile_term(law.core.formulas.log_at(HAZARD, x), (x,), problem.symbols) if regular else None
    if compiled is None:
        raise LifetimeError("The expected information needs a law with closed forms, no covariates and no late entry.")
    fitted, (edges, share) = problem.law(theta), _follow_up(problem.data)
    levels = fitted.cdf(edges)
    p = (levels[:-1, None] + np.diff(levels)[:, None] * _NODES).ravel()
    weights = ((share * np.diff(levels))[:, None] * _WEIGHTS).ravel()
    live = (weights > 0) & (p > 0) & (p < _LAST_LEVEL)
    times = fitted.core.quantiles.floats(p[live], 1 - p[live])
    slopes = np.array(np.broadcast_arrays(times, *compiled.with_slopes.floats(times, *theta)[1:])[1:])
    return problem.data.n * (np.nan_to_num(slopes) * weights[live]) @ np.nan_to_num(slopes).T


# The information that each iteration divides the score by, from the parameters and the Hessian in them.
ITERATIONS: dict[str, Callable[[Problem, Array, Array], Array]] = {
    "newton": lambda problem, theta, curvature: -curvature,
    "scoring": lambda problem, theta, curvature: fisher_information(problem, theta),
}


def iterate(problem: Problem, theta: Array, method: str) -> Climb:
    """Take full steps, halving one only if it leaves the parameter space or lowers the likelihood."""
    path, information_at = [], ITERATIONS[method]
    for _ in range(_MAX_ITERATIONS):
        u = problem.coordinates(theta)
        value, gradient, hessian = problem.derivatives(u)
        if not np.isfinite(value):
            raise FitError(
                "The likelihood is 0 or undefined at "
                f"{dict(zip(problem.names, theta.tolist(), strict=True))}. Pass another start=."
            )
        path.append((u, value))
        score, curvature = problem.in_parameters(u, gradient, hessian)
        with np.errstate(all="ignore"):
            information = information_at(problem, theta, curvature)
        scale = np.sqrt(np.abs(np.diag(information))) + 1e-300
        step = np.linalg.lstsq(information / scale / scale[:, None], score / scale, rcond=None)[0] / scale
        if np.abs(step / problem.natural(u)[1]).max() < _SETTLED[problem.remainder is not None]:
            return Climb(u, value, gradient, hessian, bool(np.linalg.eigvalsh(hessian)[-1] < 0), path=path)
        moves = (theta + step / 2**k for k in range(_HALVINGS if score @ step > 0 else 0))
        better = next((x for x in moves if problem.value(problem.coordinates(x)) >= value - _NOISE * abs(value)), None)
        if better is None:
            break
        theta = better
    raise FitError(
        f"The {method} iteration did not converge in {len(path)} steps: the log-likelihood is not concave there. "
        "Start nearer the answer, or leave method= out."
    )


def polished(problem: Problem, theta: Array, covariance: Array, dps: int) -> tuple[list[Any], Any]:
    """The estimate and log-likelihood to ``dps`` digits. The score is exact, so the double covariance will do."""
    if problem.remainder is not None:
        raise LifetimeError(
            f"dps= needs a score in closed form, which {problem.model} lacks for these data. Leave it out."
        )
    with precision(dps + 20):
        point, sizes = [mp.mpf(x) for x in theta], np.sqrt(np.diag(covariance))
        for _ in range(dps // 3 + 8):
            parts = [term.precise_gradient(point) for term in problem.terms]
            score = [mp.fsum(part[1][i] for part in parts) for i in range(theta.size)]
            steps = [mp.fdot(row.tolist(), score) for row in covariance]
            point = [x + step for x, step in zip(point, steps, strict=True)]
            if all(
                abs(d) <= mp.mpf(10) ** -(dps + 3) * max(abs(x), 1e-9 * size)
                for d, x, size in zip(steps, point, sizes, strict=True)
            ):
                return [Digits(x, dps) for x in point], Digits(mp.fsum(part[0] for part in parts), dps)
    raise FitError(f"The estimate did not settle to {dps} digits, because the maximum is nearly flat. Leave dps= out.")
