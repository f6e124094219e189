"""Estimating the failure law from warnings alone, by moments (Mihram 1965, chapters IV and V)."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy import special

from .. import storage
from ..errors import FitError, LifetimeError, warn
from ..inference.log_moments import complete_sample, log_gamma_ratio, log_statistics, match_log_moments, matched_law
from ..inference.stacy_estimator import A, B, C, Estimator, N, P, Q
from ..inference.sums import INDEX
from ..laws.base import Law
from ..laws.families import GeneralizedGamma
from ..laws.families.relations import stacy_law
from ..laws.functions import MOMENT
from ..laws.member import stacy_form
from ..numerics.precision import precision
from ..numerics.roots import roots_between
from ..numerics.types import Array
from ..symbolic.exact import Number, exact
from ..symbolic.program import as_float, value_of
from .joint import Joint
from .marginals import beta_moment

_NEEDS = ("shape", "power", "p", "q")
# Solutions are ranked by their likelihood, for which this many quantiles stand in for a larger sample.
_MOST_RANKED = 2000

Model = TypeVar("Model", bound=Joint)
# There may be several roots, so p is scanned from 0.02 to 150 in steps of 1%.
_LOG_P_RANGE, _LOG_P_POINTS = (-4, 5), 900


def _unit_moment(order: sp.Expr) -> sp.Expr:
    """E (X / a)**order."""
    return beta_moment(P, Q, order) * GeneralizedGamma(scale=1).core.formulas.at(MOMENT, order)


def _log_unit_moment(order: float, b: float, c: float, p: float, q: float) -> float:
    return float(log_gamma_ratio(p, order) - log_gamma_ratio(p + q, order) + log_gamma_ratio(b, order / c))


def without_fraction(cumulants: Iterable[Array], p: float | Array, q: float) -> list[Array]:
    """The first three cumulants of log Y from those of log X."""
    return [value - special.polygamma(k, p) + special.polygamma(k, p + q) for k, value in enumerate(cumulants)]


class WarningEstimator(Estimator):
    """One of the estimators of the scale from warnings. It is stored by its name."""

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self.name)

    @staticmethod
    def _build(name: str) -> Estimator:
        return next(estimator for estimator in scale_estimators() if estimator.name == name)


def _by_mean(y: Array, *known: float) -> Array:
    return np.asarray(y.mean(axis=-1) / np.exp(_log_unit_moment(1, *known)))


def _by_geometric_mean(y: Array, b: float, c: float, p: float, q: float) -> Array:
    return np.asarray(np.exp(np.log(y).mean(axis=-1) - special.psi(p) + special.psi(p + q) - special.psi(b) / c))


def _by_unbiased_geometric_mean(y: Array, *known: float) -> Array:
    n = y.shape[-1]
    return np.asarray(np.exp(np.log(y).mean(axis=-1) - n * _log_unit_moment(1 / n, *known)))


def _by_blend(weight: sp.Expr, y: Array, b: float, c: float, p: float, q: float) -> Array:
    """``weight`` is the share of the mean's estimate, as a formula."""
    n, geometric = y.shape[-1], _by_unbiased_geometric_mean(y, b, c, p, q)
    # Where the mean has no variance, or one observation makes the two the same, the other stands alone.
    if b + 2 / c <= 0 or n == 1:
        return geometric
    with precision(15):
        share = float(value_of(weight, dict(zip((A, N, B, C, P, Q), map(exact, (1, n, b, c, p, q)), strict=True))))
    return share * _by_mean(y, b, c, p, q) + (1 - share) * geometric if share else geometric


@cache
def scale_estimators() -> tuple[Estimator, ...]:
    """The four estimators of the scale a. The last is the best blend of the two unbiased ones."""
    x, root = sp.IndexedBase("x", positive=True)[INDEX], _unit_moment(1 / N)
    geometric, log_mean = sp.Product(x ** (1 / N), (INDEX, 1, N)), sp.digamma(P) - sp.digamma(P + Q) + sp.digamma(B) / C
    first = WarningEstimator(
        "a1", A, sp.Sum(x, (INDEX, 1, N)) / (N * _unit_moment(sp.S.One)), _NEEDS, _by_mean,
        A, A**2 * (_unit_moment(sp.S(2)) / _unit_moment(sp.S.One) ** 2 - 1) / N,
    )  # fmt: skip
    square = _unit_moment(2 / N) ** N
    second = WarningEstimator(
        "a2", A, geometric * sp.exp(-log_mean), _NEEDS, _by_geometric_mean,
        A * root**N * sp.exp(-log_mean), A**2 * (square - root ** (2 * N)) * sp.exp(-2 * log_mean),
    )  # fmt: skip
    third = WarningEstimator(
        "a3", A, geometric / root**N, _NEEDS, _by_unbiased_geometric_mean,
        A, A**2 * (square / root ** (2 * N) - 1),
    )  # fmt: skip
    covariance = A**2 * (_unit_moment(1 + 1 / N) / (_unit_moment(sp.S.One) * root) - 1)
    apart = first.variance + third.variance - 2 * covariance
    weight = (third.variance - covariance) / apart
    fourth = WarningEstimator(
        "a4", A, weight * first.formula + (1 - weight) * third.formula, _NEEDS, partial(_by_blend, weight),
        A, (first.variance * third.variance - covariance**2) / apart,
    )  # fmt: skip
    return first, second, third, fourth


def required_stacy_form(life: Law) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The shape, scale and power of a failure law, which must be a generalized gamma."""
    if (form := stacy_form(life)) is None:
        raise LifetimeError(f"These estimators are for a generalized gamma failure law, not {life}. Use ls.fit.")
    return form


def _solve_for_p(x: Array, known: list[float | None]) -> list[float]:
    """With q = 1: each p at which the law matched to the log moments also has the sample's mean."""
    cumulants, given = log_statistics(x), [value for value in known if value is not None]

    def gap(log_p: float | Array) -> Array:
        p = np.exp(log_p)
        mean, *rest = without_fraction(cumulants, p, 1)
        if len(given) == len(known):
            b, a, c = given
            return np.asarray(np.log(a) + special.psi(b) / c - mean)
        shape, scale, power = match_log_moments(mean, *rest, *known)
        with np.errstate(all="ignore"):
            log_gamma = np.where(shape + 1 / power > 0, special.gammaln(shape + 1 / power), np.nan)
            return np.asarray(np.log(scale * p / (p + 1) / x.mean()) + log_gamma - special.gammaln(shape))

    grid = np.linspace(*_LOG_P_RANGE, _LOG_P_POINTS)
    values = gap(grid)
    # Where the matched scale leaves the range of doubles, the gap jumps to infinity without passing through 0.
    values[np.isinf(values)] = np.nan
    cells = np.flatnonzero(values[:-1] * values[1:] < 0)
    roots = roots_between(lambda u, _: gap(u), grid[cells], grid[cells + 1], cells)
    return [float(np.exp(u)) for u in roots if not np.isnan(u)]


def match_warnings(model: Model, warnings: ArrayLike) -> Model:
    """See ``WarningFailure.match_warnings``."""
    x, form = complete_sample(warnings, 3).ravel(), required_stacy_form(model.failure)
    if model.q.free_symbols or (model.p.free_symbols and model.q != 1):
        raise FitError(
            "The moments of the warnings cannot identify q, nor p unless q = 1: "
            "a gamma failure law of shape p + q, for one, "
            "gives the same warnings for every q. Fix them, or fit pairs with ls.fit."
        )
    known = {
        word: None if value.free_symbols else as_float(value)
        for word, value in zip(("shape", "scale", "power"), form, strict=True)
    }

    def matched(p: Number) -> Model:
        cumulants = without_fraction(log_statistics(x), as_float(p), as_float(model.q))
        life = matched_law(cumulants, known) if None in known.values() else model.failure
        return type(model)(stacy_law(*required_stacy_form(life)), p, model.q)

    if not model.p.free_symbols:
        return matched(model.p)
    candidates = []
    for p in _solve_for_p(x, list(known.values())):
        with suppress(FitError):
            candidates.append(matched(p))
    if not candidates:
        raise FitError("The moment equations have no solution, so this sample cannot identify p. Fix p, or use ls.fit.")
    if len(candidates) > 1:
        warn(f"The moment equations have {len(candidates)} solutions. The most likely one is returned.")
    spread = x if x.size <= _MOST_RANKED else np.quantile(x, (np.arange(_MOST_RANKED) + 0.5) / _MOST_RANKED)
    return max(candidates, key=lambda found: found.warning.logpdf(spread).sum())
