"""A law behind SciPy's distribution interface. It is kept apart because ``scipy.stats`` is slow to import."""

from typing import Any

import numpy as np
from scipy import stats

from ..numerics.types import Array
from ..symbolic.program import as_float
from .base import Law
from .functions import CDF


def summaries(law: Law, moments: str = "mvsk") -> tuple[float | None, ...]:
    """The mean, variance, skewness and excess kurtosis, by SciPy's letters. From raw moments they would cancel."""
    formulas = {
        "m": law.mean,
        "v": law.variance,
        "s": law.skewness,
        "k": lambda: law.cumulant(4) / law.variance() ** 2,
    }
    has_shape = not set(moments) & set("sk") or 0 < as_float(law.variance()) < np.inf
    return tuple(
        None if letter not in moments else as_float(formula()) if has_shape or letter in "mv" else np.nan
        for letter, formula in formulas.items()
    )


class Adapter(stats.rv_continuous):
    """Answers SciPy's private hooks from a law."""

    def __init__(self, law: Law, **options: Any) -> None:
        self.law = law
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "law": self.law}

    def _pdf(self, x: Array) -> Array:
        return self.law.pdf(x)

    def _logpdf(self, x: Array) -> Array:
        return self.law.logpdf(x)

    def _cdf(self, x: Array) -> Array:
        return self.law.cdf(x)

    def _logcdf(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.law.core.floats.sharp_log(CDF, np.ravel(x).astype(float)).reshape(np.shape(x))

    def _sf(self, x: Array) -> Array:
        return self.law.sf(x)

    def _logsf(self, x: Array) -> Array:
        return self.law.logsf(x)

    def _ppf(self, p: Array) -> Array:
        return self.law.quantile(p)

    def _isf(self, p: Array) -> Array:
        return self.law.isf(p)

    def _stats(self, moments: str) -> tuple[float | None, ...]:
        return summaries(self.law, moments)

    def _munp(self, n: float) -> float:
        return as_float(self.law.moment(int(n)))

    def _rvs(self, size: tuple[int, ...], random_state: np.random.Generator | np.random.RandomState) -> Array:
        return self.law.sample(size, int(random_state.uniform() * 2**53))
