"""Comparing models of one sample: a test of one inside another, and a ranking of families."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..data.samples import Lifetimes, as_data
from ..errors import FitError, LifetimeError, require_choice
from ..laws import families as f
from ..laws.base import Law, require_law
from ..laws.family import Family
from ..laws.parameters import listed
from .fitting import fit_quietly
from .hypotheses import Hypothesis
from .maximise import SAME_HEIGHT
from .result import Fit, maximum_of

if TYPE_CHECKING:
    import pandas as pd

_USUAL = (
    f.Exponential, f.Weibull, f.Gamma, f.Lognormal, f.Loglogistic, f.Frechet, f.InverseGaussian, f.BirnbaumSaunders,
    f.Gompertz, f.LinearHazard, f.Pareto, f.BurrXII, f.ExtendedGeneralizedGamma,
)  # fmt: skip
_COLUMNS = ["parameters", "loglik", "aic", "bic", "delta", "fit", "note"]

Candidates: TypeAlias = Iterable[Law] | Mapping[Hashable, Law] | None


def _by_name(laws: Candidates) -> dict[Hashable, Law]:
    if laws is None:
        return {family.__name__: family() for family in _USUAL}
    if isinstance(laws, Mapping):
        return {name: require_law(law, f"The law {name!r}") for name, law in laws.items()}
    given = [require_law(law, "Each law to rank") for law in listed(laws, "laws")]
    kinds = [type(law) for law in given]
    is_named = [isinstance(law, Family) and kinds.count(type(law)) == 1 for law in given]
    return {type(law).__name__ if named else repr(law): law for law, named in zip(given, is_named, strict=True)}


def rank_fits(data: Lifetimes, laws: Candidates = None, by: str = "aic", **options: Any) -> "pd.DataFrame":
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


def lr_test(restricted: Fit, general: Fit) -> Hypothesis:
    """Test a fitted model against a more general one that holds it as a special case.

    Examples
    --------
    >>> rats = ls.datasets.rats()
    >>> ls.lr_test(ls.fit(ls.Exponential(), rats), ls.fit(ls.Gamma(), rats)).df
    1
    """
    if not all(isinstance(x, Fit) for x in (restricted, general)):
        raise LifetimeError("lr_test takes two results of ls.fit.")
    first, second = (x.data.to_frame().to_numpy()[:, :4] for x in (restricted, general))
    if first.shape != second.shape or not np.all(first == second):
        raise LifetimeError("The two models were fitted to different samples, so their likelihoods cannot be compared.")
    df, statistic = len(general.params) - len(restricted.params), 2 * float(general.loglik - restricted.loglik)
    if df <= 0 or statistic < -SAME_HEIGHT:
        raise LifetimeError(
            f"The second model has {df} more parameters and a log-likelihood {statistic / 2:+.4g} higher, "
            "so the first is not nested in it. Put the simpler model first, or compare them by AIC."
        )
    inner, outer = (maximum_of(x).problem.model for x in (restricted, general))
    return Hypothesis(f"Likelihood-ratio test of {inner} in {outer}", max(statistic, 0), df)
