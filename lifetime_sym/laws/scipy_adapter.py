"""A law behind SciPy's distribution interface. It is kept apart because ``scipy.stats`` is slow to import."""

from typing import Any

import numpy as np
from scipy import stats

from ..symbolic.program import as_float
from .base import Law


def summaries(law: Law, moments: str = "mvsk") -> tuple[float | None, ...]:
    """The mean, variance, skewness and excess kurtosis, by SciPy's letters. From raw moments they would cancel."""
    exact = law._unrounded
    formulas = {
        "m": exact.mean,
        "v": exact.variance,
        "s": exact.skewness,
        "k": lambda: exact.cumulant(4) / exact.variance() ** 2,
    }
    has_shape = not set(moments) & set("sk") or 0 < as_float(exact.variance()) < np.inf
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

    def _pdf(self, x: Any) -> Any:
        return self.law.pdf(x)

    def _logpdf(self, x: Any) -> Any:
        return self.law.logpdf(x)

    def _cdf(self, x: Any) -> Any:
        return self.law.cdf(x)

    def _logcdf(self, x: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.law._sharp_logs("cdf", np.ravel(x).astype(float)).reshape(np.shape(x))

    def _sf(self, x: Any) -> Any:
        return self.law.sf(x)

    def _logsf(self, x: Any) -> Any:
        return self.law.logsf(x)

    def _ppf(self, p: Any) -> Any:
        return self.law.quantile(p)

    def _isf(self, p: Any) -> Any:
        return self.law.isf(p)

    def _stats(self, moments: str) -> tuple[float | None, ...]:
        return summaries(self.law, moments)

    def _munp(self, n: Any) -> float:
        return as_float(self.law.moment(int(n)))

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self.law.sample(size, int(random_state.uniform() * 2**53))
