"""Converting laws to and from SciPy's and SymPy's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..symbolic.exact import exact
from . import families as f
from .base import Law, require_all_to_fail
from .constructions.discrete import Discrete

# Each maker takes SciPy's shape parameters, and gives the law at loc = 0 and scale = 1.
_FROM_SCIPY: dict[str, Callable[..., Law]] = {
    "expon": lambda: f.Exponential(scale=1),
    "gamma": lambda a: f.Gamma(shape=a, scale=1),
    "erlang": lambda a: f.Gamma(shape=a, scale=1),
    "invgamma": lambda a: f.GeneralizedGamma(shape=a, scale=1, power=-1),
    "gengamma": lambda a, c: f.GeneralizedGamma(shape=a, scale=1, power=c),
    "weibull_min": lambda c: f.Weibull(shape=c, scale=1),
    "invweibull": lambda c: f.Frechet(shape=c, scale=1),
    "lognorm": lambda s: f.Lognormal(mu=0, sigma=s),
    "fisk": lambda c: f.Loglogistic(shape=c, scale=1),
    "burr12": lambda c, d: f.BurrXII(shape=c, scale=1, tail=d),
    "lomax": lambda c: f.Pareto(shape=c, scale=1),
    "pareto": lambda b: f.Pareto(shape=b, scale=1) + 1,
    "f": lambda m, n: f.GeneralizedF(mu=0, sigma=1, kappa=m / 2, r=n / 2),
    "betaprime": lambda a, b: f.GeneralizedF(mu=sp.log(a / b), sigma=1, kappa=a, r=b),
    "invgauss": lambda mu: f.InverseGaussian(mean=mu, shape=1),
    "wald": lambda: f.InverseGaussian(mean=1, shape=1),
    "fatiguelife": lambda c: f.BirnbaumSaunders(shape=c, scale=1),
    "gompertz": lambda c: f.Gompertz(gamma=c, kappa=1),
    "chi2": lambda df: f.ChiSquared(df=df),
    "chi": lambda df: f.Chi(df=df, scale=1),
    "halfnorm": lambda: f.HalfNormal(scale=1),
    "rayleigh": lambda: f.Rayleigh(scale=1),
    "maxwell": lambda: f.Maxwell(scale=1),
    "norm": lambda: f.Normal(mu=0, sigma=1),
    "logistic": lambda: f.Logistic(mu=0, sigma=1),
    "gumbel_l": lambda: f.SmallestExtremeValue(mu=0, sigma=1),
    "gumbel_r": lambda: f.LargestExtremeValue(mu=0, sigma=1),
    "loggamma": lambda c: f.LogGamma(mu=0, sigma=1, shape=c),
    "uniform": lambda: f.Uniform(0, 1),
    "beta": f.Beta,
    "genextreme": lambda c: f.GETS("lev", 0, -c, 1),
}
_FROM_SYMPY: dict[str, Callable[..., Law]] = {
    "Exponential": lambda rate: f.Exponential(rate=rate),
    "Gamma": lambda k, theta: f.Gamma(shape=k, scale=theta),
    "GammaInverse": lambda a, b: f.GeneralizedGamma(shape=a, scale=b, power=-1),
    "Weibull": lambda scale, shape: f.Weibull(shape=shape, scale=scale),
    "Frechet": lambda shape, scale, low: f.Frechet(shape=shape, scale=scale) + low,
    "LogNormal": lambda mu, sigma: f.Lognormal(mu=mu, sigma=sigma),
    "LogLogistic": lambda scale, shape: f.Loglogistic(shape=shape, scale=scale),
    "Lomax": lambda shape, scale: f.Pareto(shape=shape, scale=scale),
    "Pareto": lambda low, shape: f.Pareto(shape=shape, scale=low) + low,
    "FDistribution": _FROM_SCIPY["f"],
    "BetaPrime": _FROM_SCIPY["betaprime"],
    "GaussianInverse": lambda mean, shape: f.InverseGaussian(mean=mean, shape=shape),
    "Gompertz": lambda b, eta: f.Gompertz(gamma=b * eta, kappa=b),
    "ChiSquared": _FROM_SCIPY["chi2"],
    "Chi": _FROM_SCIPY["chi"],
    "Rayleigh": lambda sigma: f.Rayleigh(scale=sigma),
    "Maxwell": lambda a: f.Maxwell(scale=a),
    "Normal": lambda mu, sigma: f.Normal(mu=mu, sigma=sigma),
    "Logistic": lambda mu, sigma: f.Logistic(mu=mu, sigma=sigma),
    "Uniform": f.Uniform,
    "Beta": f.Beta,
    "Gumbel": lambda sigma, mu, least: (f.SmallestExtremeValue if least else f.LargestExtremeValue)(mu=mu, sigma=sigma),
}


def _maker(table: dict[str, Callable[..., Law]], name: str | None, library: str, given: object) -> Callable[..., Law]:
    if name is None or name not in table:
        raise LifetimeError(
            f"No family here matches {name or repr(given)[:60]}. These {library} convert: {', '.join(table)}. "
            "For another, write its density with ls.from_density."
        )
    return table[name]


def from_scipy(frozen: Any) -> Law:
    """The law of a frozen SciPy distribution, such as ``scipy.stats.gamma(2, scale=3)``.

    Examples
    --------
    >>> from scipy import stats
    >>> ls.from_scipy(stats.weibull_min(2, loc=1, scale=10))
    Weibull(shape=2, scale=10) + 1
    """
    family = getattr(frozen, "dist", None)
    if isinstance(getattr(family, "law", None), Law):
        make: Callable[..., Law] = partial(getattr, family, "law")
    else:
        make = _maker(_FROM_SCIPY, getattr(family, "name", None), "frozen SciPy distributions", frozen)
    shapes = [name.strip() for name in (frozen.dist.shapes or "").split(",") if name]
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    return make(*(exact(given[name], name) for name in shapes)) * given.get("scale", 1) + given.get("loc", 0)


def from_sympy(variable: Any) -> Law:
    """The law of a ``sympy.stats`` random variable.

    Examples
    --------
    >>> from sympy import stats
    >>> ls.from_sympy(stats.Gamma("X", 2, 3))
    Gamma(shape=2, scale=3)
    """
    distribution = getattr(getattr(variable, "pspace", None), "distribution", None)
    name = None if distribution is None else type(distribution).__name__.removesuffix("Distribution")
    return _maker(_FROM_SYMPY, name, "sympy.stats laws", variable)(*distribution.args)  # type: ignore[union-attr]


def to_scipy(law: Law) -> Any:
    """See ``Law.to_scipy``."""
    from scipy import stats

    from .scipy_adapter import Adapter, summaries

    law.core.require_numbers("a SciPy distribution")
    require_all_to_fail(law, "A SciPy distribution")
    shape = law.core.shape
    if isinstance(law, Discrete):
        frozen = stats.rv_discrete(values=shape.atoms.arrays)()
        frozen.dist.law = law
        frozen.dist._stats = partial(summaries, law)  # noqa: SLF001 (the hook that SciPy documents for subclasses)
        return frozen
    if shape.atoms:
        raise LifetimeError(f"{law} has atoms as well as a density, which no SciPy distribution can hold.")
    low, high = map(np.float64, shape.bounds)
    return Adapter(law, a=low, b=high, name="lifetime_sym")()
