"""The call that was meant, when a user tries a name from another library or from a textbook."""

from .errors import LifetimeError

_MEANT = {
    "mean()": "mttf mtbf expectation expected_value mean_life",
    "sf(t)": "reliability survival survival_function survivor R",
    "cdf(t)": "unreliability",
    "pdf(t)": "density pmf",
    "variance()": "var",
    "std()": "sd stdev",
    "quantile(p)": "ppf percentile b_life",
    "hazard(t)": "failure_rate hazard_rate hf",
    "cumulative_hazard(t)": "chf cumhaz",
    "mean_residual_life(t)": "mrl",
    "sample(size)": "rvs random simulate",
}
_ESTIMATORS, _INFORMATION = "mle mles estimator estimate", "fisher_information fisher information"
_LOGLIK = "log_likelihood likelihood loglikelihood"


def _by_guess(meant: dict[str, str]) -> dict[str, str]:
    return {guess: call for call, guesses in meant.items() for guess in guesses.split()}


OF_A_LAW = _by_guess(
    {f"law.{call}": guesses for call, guesses in _MEANT.items()}
    | {
        "ls.fit(law, data) for numbers, or ls.Likelihood(law).estimators for formulas": f"{_ESTIMATORS} fit",
        "ls.Likelihood(law).expected_information": _INFORMATION,
        "ls.Likelihood(law).loglik": _LOGLIK,
    }
)
OF_A_LIKELIHOOD = _by_guess(
    {
        "lik.estimators for formulas, or ls.fit(law, data) for numbers": f"{_ESTIMATORS} fit",
        "lik.expected_information, or lik.observed_information": f"{_INFORMATION} hessian",
        "lik.loglik": _LOGLIK,
        "lik.score": "gradient",
        "lik.cramer_rao()": "crlb variance var",
        "lik.sufficient_statistics": "sufficient sufficient_statistic",
    }
)
OF_A_FIT = _by_guess(
    {f"fit.law.{call}": guesses for call, guesses in _MEANT.items()}
    | {
        "fit.params": _ESTIMATORS,
        "fit.cov, which is the inverse of the information": _INFORMATION,
        "fit.loglik": _LOGLIK,
    }
)


class NoSuchName(LifetimeError, AttributeError):
    """A name that an object lacks, with the one that was meant."""


def missing(owner: object, name: str, meant: dict[str, str]) -> AttributeError:
    """The error for a name that an object lacks."""
    lacks = f"{type(owner).__name__!r} object has no attribute {name!r}"
    return NoSuchName(f"{lacks}. Use {meant[name]}.") if name in meant else AttributeError(lacks, name=name, obj=owner)
