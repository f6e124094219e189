"""Estimating the failure law from warnings alone, by moments (Mihram 1965, chapters IV and V)."""

from contextlib import suppress
from functools import cache
from typing import Any
from warnings import warn

import numpy as np
import sympy as sp
from scipy import special

from .. import storage
from ..errors import FitError, LifetimeError
from ..inference.log_moments import complete_sample, log_gamma_ratio, log_statistics, match_log_moments, matched_law
from ..inference.stacy_estimator import A, B, C, Estimator, N, P, Q
from ..inference.sums import INDEX
from ..laws.families import GeneralizedGamma
from ..laws.families.stacy_type import stacy_law
from ..numerics.precision import precision
from ..numerics.types import Array
from ..symbolic.exact import exact
from ..symbolic.program import as_float, value_of
from .marginals import beta_moment

_NEEDS = ("shape", "power", "p", "q")


def _unit_moment(order: sp.Expr) -> sp.Expr:
    """E (X / a)**order."""
    return beta_moment(P, Q, order) * GeneralizedGamma(scale=1)._raw_moment(order)


def _log_unit_moment(order: float, b: float, c: float, p: float, q: float) -> float:
    return float(log_gamma_ratio(p, order) - log_gamma_ratio(p + q, order) + log_gamma_ratio(b, order / c))


def without_fraction(cumulants: Any, p: Any, q: Any) -> list[Any]:
    """The first three cumulants of log Y from those of log X."""
    return [value - special.polygamma(k, p) + special.polygamma(k, p + q) for k, value in enumerate(cumulants)]


class WarningEstimator(Estimator):
    """One of the estimators of the scale from warnings. It is stored by its name."""

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self.name)

    @staticmethod
    def _build(name: str) -> Estimator:
        return next(estimator for estimator in scale_estimators() if estimator.name == name)


@cache
def scale_estimators() -> tuple[Estimator, ...]:
    """The four estimators of the scale a. The last is the best blend of the two unbiased ones."""
    x, root = sp.IndexedBase("x", positive=True)[INDEX], _unit_moment(1 / N)
    geometric, log_mean = sp.Product(x ** (1 / N), (INDEX, 1, N)), sp.digamma(P) - sp.digamma(P + Q) + sp.digamma(B) / C
    first = WarningEstimator(
        "a1", A, sp.Sum(x, (INDEX, 1, N)) / (N * _unit_moment(sp.S.One)), _NEEDS,
        lambda y, *known: y.mean(axis=-1) / np.exp(_log_unit_moment(1, *known)),
        A, A**2 * (_unit_moment(sp.S(2)) / _unit_moment(sp.S.One) ** 2 - 1) / N,
    )  # fmt: skip
    square = _unit_moment(2 / N) ** N
    second = WarningEstimator(
        "a2", A, geometric * sp.exp(-log_mean), _NEEDS,
        lambda y, b, c, p, q: np.exp(
            np.log(y).mean(axis=-1) - special.psi(p) + special.psi(p + q) - special.psi(b) / c
        ),
        A * root**N * sp.exp(-log_mean), A**2 * (square - root ** (2 * N)) * sp.exp(-2 * log_mean),
    )  # fmt: skip
    third = WarningEstimator(
        "a3", A, geometric / root**N, _NEEDS,
        lambda y, *known: np.exp(np.log(y).mean(axis=-1) - y.shape[-1] * _log_unit_moment(1 / y.shape[-1], *known)),
        A, A**2 * (square / root ** (2 * N) - 1),
    )  # fmt: skip
    covariance = A**2 * (_unit_moment(1 + 1 / N) / (_unit_moment(sp.S.One) * root) - 1)
    apart = first.variance + third.variance - 2 * covariance
    weight = (third.variance - covariance) / apart

    def blend(y: Array, *known: float) -> Array:
        point = dict(zip((A, N, B, C, P, Q), map(exact, (1, y.shape[-1], *known)), strict=True))
        with precision(15):
            # Where the mean has no variance, or one observation makes the two the same, the other stands alone.
            share = float(value_of(weight, point)) if known[0] + 2 / known[1] > 0 and y.shape[-1] > 1 else 0
        return (
            share * first._compute(y, *known) + (1 - share) * third._compute(y, *known)
            if share
            else third._compute(y, *known)
        )

    formula = weight * first.formula + (1 - weight) * third.formula
    return (
        first,
        second,
        third,
        WarningEstimator("a4", A, formula, _NEEDS, blend, A, (first.variance * third.variance - covariance**2) / apart),
    )


def _solve_for_p(x: Array, known: list[Any]) -> list[float]:
    """With q = 1: each p at which the law matched to the log moments also has the sample's mean."""
    from scipy.optimize import brentq

    cumulants = log_statistics(x)

    def gap(log_p: Any) -> Any:
        p = np.exp(log_p)
        mean, *rest = without_fraction(cumulants, p, 1)
        b, a, c = match_log_moments(mean, *rest, *known) if None in known else known
        if None not in known:
            return np.log(a) + special.psi(b) / c - mean
        with np.errstate(all="ignore"):
            return (
                np.log(a * p / (p + 1) / x.mean())
                + np.where(b + 1 / c > 0, special.gammaln(b + 1 / c), np.nan)
                - special.gammaln(b)
            )

    grid = np.linspace(-4, 5, 900)
    values = gap(grid)
    return [
        float(np.exp(brentq(lambda u: float(gap(u)), grid[i], grid[i + 1])))
        for i in np.flatnonzero(values[:-1] * values[1:] < 0)
    ]


def match_warnings(model: Any, warnings: Any) -> Any:
    """See ``WarningFailure.match_warnings``."""
    form, x = model.failure._as_stacy(), complete_sample(warnings, 3).ravel()
    if form is None:
        raise LifetimeError(
            f"These estimators are for a generalized gamma failure law, not {model.failure}. Use ls.fit."
        )
    if model.q.free_symbols or (model.p.free_symbols and model.q != 1):
        raise FitError(
            "The moments of the warnings cannot identify q, nor p unless q = 1: "
            "a gamma failure law of shape p + q, for "
            "one, gives the same warnings for every q. Fix them, or fit pairs with ls.fit."
        )
    known = {
        word: None if value.free_symbols else as_float(value)
        for word, value in zip(("shape", "scale", "power"), form, strict=True)
    }

    def matched(p: Any) -> Any:
        cumulants = without_fraction(log_statistics(x), as_float(p), as_float(model.q))
        life = matched_law(cumulants, known) if None in known.values() else model.failure
        return type(model)(stacy_law(*life._as_stacy()), p, model.q)

    if not model.p.free_symbols:
        return matched(model.p)
    candidates = []
    for p in _solve_for_p(x, list(known.values())):
        with suppress(FitError):
            candidates.append(matched(p))
    if not candidates:
        raise FitError("The moment equations have no solution, so this sample cannot identify p. Fix p, or use ls.fit.")
    if len(candidates) > 1:
        warn(f"The moment equations have {len(candidates)} solutions. The most likely one is returned.", stacklevel=3)
    spread = x if x.size <= 2000 else np.quantile(x, (np.arange(2000) + 0.5) / 2000)
    return max(candidates, key=lambda found: found.warning.logpdf(spread).sum())
