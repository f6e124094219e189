"""The estimators of Stacy's generalized gamma law, after Mihram (1965).

The scale is ``a``, the shape ``b`` and the power ``c``.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import special

from ..data.samples import Lifetimes
from ..errors import FitError
from ..laws.base import Law
from ..laws.families import GeneralizedGamma, Weibull
from ..laws.member import Stacy, stacy_form
from ..laws.parameters import Names
from ..symbolic.exact import Number, whole
from .log_moments import complete_sample, invert_monotone, log_moment_estimate, log_statistics, matched_law
from .stacy_estimator import A, C, Estimator
from .stacy_table import table_estimators

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Estimator", "cox", "estimators", "log_moment_estimate", "menon", "table"]

# A bias or a shortfall from the bound that is relatively below these is rounding.
_NO_BIAS, _NO_SHORTFALL = 1e-12, 1e-9
# Two values of a statistic that are relatively this close are one.
_SAME_VALUE = 1e-10


def estimators() -> dict[str, Estimator]:
    """The nineteen estimators of Mihram's Table I, by name.

    Examples
    --------
    >>> ls.stacy.estimators()["b3"].variance
    b/n
    """
    return Names((estimator.name, estimator) for estimator in table_estimators())


def table(shape: Number = 2, scale: Number = 1, power: Number = 1.5, n: int = 10, order: Number = 2) -> "pd.DataFrame":
    """Mihram's Table I, computed at the given parameters. Entries that have no closed form are None.

    "minimum variance" marks the unbiased estimators that are functions of a complete sufficient statistic.

    Examples
    --------
    >>> rows = ls.stacy.table()
    >>> list(rows.index[rows["attains bound"].eq(True)])
    ['psi']
    """
    import pandas as pd

    GeneralizedGamma(shape=shape, scale=scale, power=power)
    values, rows = {"shape": shape, "scale": scale, "power": power, "n": whole(n, "n", 3), "order": order}, {}
    for item in table_estimators():
        row: dict[str, Any] = {"estimates": item.target, "law": None if item.law is None else type(item.law).__name__}
        if item.mean is not None:
            row |= {what: item.at(what, **values) for what in ("bias", "variance", "efficiency")}
            row["unbiased"] = abs(row["bias"]) < _NO_BIAS * abs(item.at("mean", **values)) < np.inf
            row["attains bound"] = row["unbiased"] and abs(row["efficiency"] - 1) < _NO_SHORTFALL
            row["minimum variance"] = row["attains bound"] or (row["unbiased"] and _is_sufficient(item, values))
        rows[item.name] = row
    columns = ["estimates", "unbiased", "law", "bias", "variance", "efficiency", "attains bound", "minimum variance"]
    return pd.DataFrame([[row.get(key) for key in columns] for row in rows.values()], list(rows), columns, dtype=object)


def _is_sufficient(item: Estimator, values: Mapping[str, Number]) -> bool:
    """Whether it takes one value on two samples that share the sufficient statistic for its parameter."""
    known, c = {word: values[word] for word in item.needs}, float(values["power"])
    if item.target.has(C):
        return False
    twins = (
        np.array([[1.0, 2.0, 6.0], [2.0, 3.0, 4.0]]) ** (1 / c)
        if item.target.has(A)
        else np.array([[1.0, 2.0, 6.0], [1.0, 3.0, 4.0]])
    )
    first, second = item(twins, **known)
    return bool(abs(first - second) < _SAME_VALUE * abs(first))


def cox(sample: Lifetimes) -> Law:
    """Cox's estimate of a Weibull law: the shape from the ratio of the squared mean to the mean square.

    Examples
    --------
    >>> round(float(ls.stacy.cox(ls.datasets.rats()).params["shape"]), 2)
    3.61
    """
    y = complete_sample(sample, 2).ravel()
    log_ratio = np.log1p((y / y.mean()).var())
    shape = float(
        invert_monotone(lambda c: special.gammaln(1 + 2 / c) - 2 * special.gammaln(1 + 1 / c), log_ratio, -6, 12)
    )
    if np.isnan(shape):
        raise FitError("The times are all but equal, so the Weibull shape has no finite estimate.")
    return Weibull(shape=shape, scale=y.mean() / special.gamma(1 + 1 / shape))


def menon(sample: Lifetimes, signed: bool = False) -> Law:
    """Menon's estimate of a Weibull law, from the mean and variance of log T.

    With ``signed``, positive skewness of log T gives a negative shape: the Fréchet law of Mihram's extension.

    Examples
    --------
    >>> round(float(ls.stacy.menon(ls.datasets.rats()).params["shape"]), 2)
    3.46
    """
    mean, variance, third = log_statistics(complete_sample(sample, 3 if signed else 2).ravel())
    matched = matched_law((mean, variance, third if signed else -1), {"shape": 1, "scale": None, "power": None})
    _, scale, power = cast(Stacy, stacy_form(matched))
    return Weibull.mihram(a=scale, c=power)
