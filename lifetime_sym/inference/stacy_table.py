"""The nineteen estimators of Mihram's (1965) Table I. The scale is ``a``, the shape ``b`` and the power ``c``."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from .. import storage
from ..laws.base import Law
from ..laws.families import Gamma, GeneralizedGamma
from ..laws.functions import CUMULANT, MOMENT
from ..numerics.types import Array
from .log_moments import log_gamma_ratio, log_statistics, trigamma
from .stacy_estimator import LAW, ORDER, A, B, C, Estimator, N
from .sums import INDEX

_Y = sp.IndexedBase("y", positive=True)[INDEX]


class TableEstimator(Estimator):
    """One of the estimators of Mihram's Table I. It is stored by its name."""

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self.name)

    @staticmethod
    def _build(name: str) -> Estimator:
        return next(estimator for estimator in table_estimators() if estimator.name == name)


def _mean(term: sp.Expr) -> sp.Expr:
    return sp.Sum(term, (INDEX, 1, N)) / N


def _log_total(y: Array, c: float) -> Array:
    return np.asarray(special.logsumexp(c * np.log(y), axis=-1))


def _of_law(
    name: str, target: sp.Expr, formula: sp.Expr, needs: tuple[str, ...], compute: Callable[..., Array], law: Law
) -> Estimator:
    first, second = (law.core.formulas.at(MOMENT, sp.Integer(k)) for k in (1, 2))
    return TableEstimator(
        name,
        target,
        formula,
        needs,
        compute,
        first,
        sp.factor_terms(sp.expand(second - first**2, power_base=False)),
        law,
    )


def _of_product(
    name: str,
    target: sp.Expr,
    constant: sp.Expr,
    exponent: sp.Expr,
    needs: tuple[str, ...],
    compute: Callable[..., Array],
) -> Estimator:
    """A constant times the product of y[i]**exponent, whose moments are products of the law's own."""
    moments = (constant**k * LAW.core.formulas.at(MOMENT, k * exponent) ** N for k in (1, 2))
    gathered = (sp.powsimp(sp.expand_power_base(x, force=True), force=True) for x in moments)
    first, second = (sp.powsimp(sp.powdenest(sp.expand_func(x), force=True), force=True) for x in gathered)
    return TableEstimator(
        name, target, constant * sp.Product(_Y**exponent, (INDEX, 1, N)), needs, compute, first, second - first**2
    )


def _scale_estimators() -> list[Estimator]:
    known, total = ("shape", "power"), N * _mean(_Y**C)
    factor = sp.gamma(N * B) / sp.gamma(N * B + 1 / C)

    def by_moment(name: str, order: sp.Expr, needs: tuple[str, ...]) -> Estimator:
        def compute(y: Array, b: float, c: float, m: float = 1) -> Array:
            return np.asarray((y**m).mean(axis=-1) / np.exp(log_gamma_ratio(b, m / c)))

        unit = LAW.core.formulas.at(MOMENT, order) / A**order
        return TableEstimator(
            name,
            A**order,
            _mean(_Y**order) / unit,
            needs,
            compute,
            A**order,
            (LAW.core.formulas.at(MOMENT, 2 * order) / unit**2 - A ** (2 * order)) / N,
        )

    return [
        _of_law(
            "a1",
            A,
            (total / (N * B)) ** (1 / C),
            known,
            lambda y, b, c: np.exp((_log_total(y, c) - np.log(y.shape[-1] * b)) / c),
            GeneralizedGamma(shape=N * B, scale=A / (N * B) ** (1 / C), power=C),
        ),
        _of_product(
            "a2",
            A,
            sp.exp(-sp.digamma(B) / C),
            1 / N,
            known,
            lambda y, b, c: np.exp(np.log(y).mean(axis=-1) - special.psi(b) / c),
        ),
        _of_law(
            "a3",
            A,
            factor * total ** (1 / C),
            known,
            lambda y, b, c: np.exp(_log_total(y, c) / c - log_gamma_ratio(y.shape[-1] * b, 1 / c)),
            GeneralizedGamma(shape=N * B, scale=A * factor, power=C),
        ),
        _of_product(
            "a4",
            A,
            (sp.gamma(B) / sp.gamma(B + 1 / (N * C))) ** N,
            1 / N,
            known,
            lambda y, b, c: np.exp(np.log(y).mean(axis=-1) - y.shape[-1] * log_gamma_ratio(b, 1 / (y.shape[-1] * c))),
        ),
        by_moment("a5", sp.S.One, known),
        by_moment("a5_power", ORDER, (*known, "order")),
    ]


def _log_moments() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The sample variance and third cumulant of the logs, and the variance of the first."""
    j = sp.Symbol("j", integer=True, positive=True)
    centred = sp.log(_Y) - sp.Sum(sp.log(_Y.base[j]), (j, 1, N)) / N
    second, fourth = (LAW.log().core.formulas.at(CUMULANT, k) for k in (2, 4))
    return (
        N * _mean(centred**2) / (N - 1),
        N**2 * _mean(centred**3) / ((N - 1) * (N - 2)),
        fourth / N + 2 * second**2 / (N - 1),
    )


def _shape_estimators() -> list[Estimator]:
    known, w = ("scale", "power"), (_Y / A) ** C
    spread, third, spread_variance = _log_moments()

    def logs(y: Array, a: float, c: float) -> Array:
        return c * np.log(y / a)

    def by_log_weights(y: Array, a: float, c: float) -> Array:
        z = logs(y, a, c)
        return np.asarray(((np.exp(z) * z).mean(axis=-1) - 1) / z.mean(axis=-1))

    def by_variation(y: Array, c: float) -> Array:
        powers = (y / y.mean(axis=-1, keepdims=True)) ** c
        return np.asarray(powers.mean(axis=-1) ** 2 / powers.var(axis=-1, ddof=1))

    def by_skewness(y: Array) -> Array:
        _, second, cube = log_statistics(y)
        return np.asarray(-np.abs(cube) / second**1.5)

    return [
        _of_law(
            "b1",
            B,
            _mean(w) / C,
            known,
            lambda y, a, c: ((y / a) ** c).mean(axis=-1) / c,
            Gamma(shape=N * B, scale=1 / (N * C)),
        ),
        TableEstimator("b2", B, (_mean(w * sp.log(w)) - 1) / _mean(sp.log(w)), known, by_log_weights),
        _of_law(
            "b3", B, _mean(w), known, lambda y, a, c: ((y / a) ** c).mean(axis=-1), Gamma(shape=N * B, scale=1 / N)
        ),
        TableEstimator(
            "psi",
            sp.digamma(B),
            C * _mean(sp.log(_Y / A)),
            known,
            lambda y, a, c: logs(y, a, c).mean(axis=-1),
            sp.digamma(B),
            sp.trigamma(B) / N,
        ),
        TableEstimator(
            "psi_prime",
            sp.trigamma(B),
            C**2 * spread,
            ("power",),
            lambda y, c: c**2 * log_statistics(y)[1],
            sp.trigamma(B),
            sp.expand(C**4 * spread_variance),
            _least=2,
        ),
        TableEstimator(
            "b_moments",
            B,
            _mean(_Y**C) ** 2 * (N - 1) / (N * (_mean(_Y ** (2 * C)) - _mean(_Y**C) ** 2)),
            ("power",),
            by_variation,
            _least=2,
        ),
        _of_product("b_power", B**N, A ** (-N * C), C, known, lambda y, a, c: np.exp(logs(y, a, c).sum(axis=-1))),
        _of_product("b_geometric", B, A**-C, C / N, known, lambda y, a, c: np.exp(logs(y, a, c).mean(axis=-1))),
        TableEstimator(
            "phi",
            sp.polygamma(2, B) / sp.trigamma(B) ** sp.Rational(3, 2),
            -abs(third) / spread ** sp.Rational(3, 2),
            (),
            by_skewness,
            _least=3,
        ),
    ]


def _power_estimators() -> list[Estimator]:
    known, mean_log = ("scale", "shape"), _mean(sp.log(_Y / A))
    spread, third, spread_variance = _log_moments()

    def by_spread(y: Array, b: float) -> Array:
        _, second, cube = log_statistics(y)
        return np.where(cube > 0, -1, 1) * np.sqrt(trigamma(b) / second)

    return [
        TableEstimator(
            "c", C, sp.digamma(B) / mean_log, known, lambda y, a, b: special.psi(b) / np.log(y / a).mean(axis=-1)
        ),
        TableEstimator(
            "c_spread", C, -sp.sign(third) * sp.sqrt(sp.trigamma(B) / spread), ("shape",), by_spread, _least=3
        ),
        TableEstimator(
            "d",
            1 / C,
            mean_log / sp.digamma(B),
            known,
            lambda y, a, b: np.log(y / a).mean(axis=-1) / special.psi(b),
            1 / C,
            sp.trigamma(B) / (N * (C * sp.digamma(B)) ** 2),
        ),
        TableEstimator(
            "d_squared",
            C**-2,
            spread / sp.trigamma(B),
            ("shape",),
            lambda y, b: log_statistics(y)[1] / trigamma(b),
            C**-2,
            spread_variance / sp.trigamma(B) ** 2,
            _least=2,
        ),
    ]


@cache
def table_estimators() -> tuple[Estimator, ...]:
    return *_scale_estimators(), *_shape_estimators(), *_power_estimators()
