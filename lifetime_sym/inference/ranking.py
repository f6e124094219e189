"""Fitting several families to one sample, and putting them in order."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.samples import as_data
from ..errors import FitError, require_choice
from ..laws import families as f
from ..laws.base import Law, require_law
from ..laws.discrete import listed
from .fitting import fit_quietly

_USUAL = (
    f.Exponential, f.Weibull, f.Gamma, f.Lognormal, f.Loglogistic, f.Frechet, f.InverseGaussian, f.BirnbaumSaunders,
    f.Gompertz, f.LinearHazard, f.Pareto, f.BurrXII, f.ExtendedGeneralizedGamma,
)  # fmt: skip
_COLUMNS = ["parameters", "loglik", "aic", "bic", "delta", "fit", "note"]


def _by_name(laws: Any) -> dict[Any, Law]:
    if laws is None:
        return {family.__name__: family() for family in _USUAL}
    if isinstance(laws, Mapping):
        return {name: require_law(law, f"The law {name!r}") for name, law in laws.items()}
    given = [require_law(law, "Each law to rank") for law in listed(laws, "laws")]
    kinds = [type(law) for law in given]
    return {kind.__name__ if kinds.count(kind) == 1 else repr(law): law for kind, law in zip(kinds, given, strict=True)}


def rank_fits(data: Any, laws: Any = None, by: str = "aic", **options: Any) -> Any:
    """Fit several families to a sample, and rank them in a DataFrame with the best first.

    "delta" is each one's criterion less the best. Families within 2 of the best fit about as well, and the best may
    still fit badly: plot it. "fit" holds each ``Fit``. A family with no maximum comes last, and its "note" says why.

    Parameters
    ----------
    data
        A ``LifeData``, or a list of failure times.
    laws
        A list of laws with free symbols, or a dictionary of them by name. Left out, thirteen usual families are tried.
    by
        "aic" or "bic".
    options
        ``covariates`` and ``regression``, as for ``fit``.

    Examples
    --------
    >>> table = ls.rank_fits(ls.datasets.rats(), [ls.Exponential(), ls.Gamma(), ls.Weibull()])
    >>> table[["loglik", "delta"]].round(2)
                 loglik  delta
    family
    Weibull      -99.07   0.00
    Gamma       -100.48   2.81
    Exponential -114.63  29.11
    """
    import pandas as pd

    require_choice("criterion", by, ("aic", "bic"))
    for option in options:
        require_choice("option", option, ("covariates", "regression"))
    data, rows, failures = as_data(data), dict[Any, list[Any]](), []
    for name, law in _by_name(laws).items():
        try:
            found = fit_quietly(law, data, **options)
        except FitError as error:
            failures.append(error)
            rows[name] = [len(law.free_symbols), np.nan, np.nan, np.nan, np.nan, None, str(error)]
        else:
            rows[name] = [len(found.params), found.loglik, found.aic, found.bic, np.nan, found, " ".join(found.notes)]
    if len(failures) == len(rows):
        raise FitError(f"No family could be fitted. {failures[0] if failures else 'Give at least one law.'}")
    table = pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS).rename_axis("family")
    table["delta"] = table[by] - table[by].min()
    return table.sort_values("delta", kind="stable")
