import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W
from scipy import stats
from sympy import stats as symbolic

import lifetime_sym as ls

EGG, GG = ls.ExtendedGeneralizedGamma, ls.GeneralizedGamma
SCIPY = [
    (E(3), stats.expon(scale=3)),
    (G(2.5, 3), stats.gamma(2.5, scale=3)),
    (W(1.7, 3) + 2, stats.weibull_min(1.7, loc=2, scale=3)),
    (ls.Frechet(shape=4, scale=3), stats.invweibull(4, scale=3)),
    (GG(shape=4, scale=3, power=-1.5), stats.gengamma(4, -1.5, scale=3)),
    (ls.GeneralizedF(mu=0, sigma=1, kappa=2, r=5), stats.f(4, 10)),
    (ls.Lognormal(mu=sp.log(3), sigma=0.6), stats.lognorm(0.6, scale=3)),
    (ls.Loglogistic(shape=4, scale=3), stats.fisk(4, scale=3)),
    (ls.BurrXII(shape=2, scale=3, tail=4), stats.burr12(2, 4, scale=3)),
    (ls.Pareto(shape=4, scale=3), stats.lomax(4, scale=3)),
    (ls.InverseGaussian(mean=2, shape=5), stats.invgauss(2 / 5, scale=5)),
    (ls.BirnbaumSaunders(shape=0.5, scale=3), stats.fatiguelife(0.5, scale=3)),
    (ls.Gompertz(gamma=0.1, kappa=0.5), stats.gompertz(0.2, scale=2)),
    (ls.Chi(df=5, scale=2), stats.chi(5, scale=2)),
    (ls.ChiSquared(df=5), stats.chi2(5)),
    (ls.HalfNormal(scale=2), stats.halfnorm(scale=2)),
    (ls.Rayleigh(scale=2), stats.rayleigh(scale=2)),
    (ls.Maxwell(scale=2), stats.maxwell(scale=2)),
    (ls.Normal(mu=1, sigma=2), stats.norm(1, 2)),
    (ls.Logistic(mu=1, sigma=2), stats.logistic(1, 2)),
    (ls.SmallestExtremeValue(mu=1, sigma=2), stats.gumbel_l(1, 2)),
    (ls.LargestExtremeValue(mu=1, sigma=2), stats.gumbel_r(1, 2)),
    (ls.LogGamma(mu=1, sigma=2, shape=3), stats.loggamma(3, 1, 2)),
    (ls.GETS("lev", location=1, sigma=0.2, scale=2), stats.genextreme(-0.2, 1, 2)),
    (ls.Uniform(-1, 3), stats.uniform(-1, 4)),
    (5 * ls.Beta(0.6, 2.5), stats.beta(0.6, 2.5, scale=5)),
]


@pytest.mark.parametrize(("law", "peer"), SCIPY, ids=[peer.dist.name for _, peer in SCIPY])
def test_family_matches_scipy_and_converts_both_ways(law, peer):
    p = np.array([0.001, 0.3, 0.9, 0.999])
    x = peer.ppf(p)
    for ours in (law, ls.from_scipy(peer), law.to_scipy()):
        np.testing.assert_allclose([ours.pdf(x), ours.sf(x)], [peer.pdf(x), peer.sf(x)], rtol=1e-9)
    np.testing.assert_allclose(law.quantile(p), x, rtol=1e-8)
    assert (float(law.mean()), float(law.variance())) == pytest.approx(peer.stats(), rel=1e-7)


def test_scipy_code_accepts_a_sum():
    law = G(2, 1) + W(2, 3)
    assert stats.kstest(law.sample(500, rng=1), law.to_scipy().cdf).pvalue > 0.01


@pytest.mark.parametrize(
    "variable", [symbolic.Weibull("X", 3, 2), symbolic.Gamma("X", 3, 2), symbolic.Pareto("X", 1, 3)]
)
def test_sympy_stats_laws_convert(variable):
    assert ls.from_sympy(variable).pdf(2.5) == pytest.approx(float(symbolic.density(variable)(2.5)), rel=1e-12)


FAR = 10**8
# Every arrow of the tree in the gamma family chapter, and other identities. A limit is taken at FAR.
LINKS = {
    "F to Burr": (ls.GeneralizedF(mu=0, sigma=0.5, kappa=1, r=4), ls.BurrXII(shape=2, scale=2, tail=4)),
    "F to extended": (ls.GeneralizedF(mu=0, sigma=1, kappa=4, r=FAR), EGG(mu=0, sigma=0.5, lam=0.5)),
    "Burr to log-logistic": (ls.BurrXII(shape=2, scale=3, tail=1), ls.Loglogistic(shape=2, scale=3)),
    "Burr to Pareto": (ls.BurrXII(shape=1, scale=3, tail=4), ls.Pareto(shape=4, scale=3)),
    "Pareto to exponential": (ls.Pareto(shape=FAR, scale=2 * FAR), E(2)),
    "extended to Stacy": (EGG(mu=0, sigma=1, lam=0.5), GG(shape=4, scale=1 / 16, power=0.5)),
    "extended to lognormal": (EGG(mu=1, sigma=0.5, lam=0), ls.Lognormal(mu=1, sigma=0.5)),
    "extended near lognormal": (EGG(mu=1, sigma=0.5, lam=-1 / FAR), ls.Lognormal(mu=1, sigma=0.5)),
    "extended to Frechet": (EGG(mu=0, sigma=0.5, lam=-1), ls.Frechet(shape=2, scale=1)),
    "extended to gamma": (EGG(mu=0, sigma=0.5, lam=0.5), G(4, 0.25)),
    "Stacy to Weibull": (GG(shape=1, scale=2, power=3), W(3, 2)),
    "Stacy to gamma": (GG(shape=3, scale=2, power=1), G(3, 2)),
    "Stacy to chi": (GG(shape=2.5, scale=sp.sqrt(2), power=2), ls.Chi(df=5, scale=1)),
    "Weibull to exponential": (W(1, 2), E(2)),
    "Weibull to Rayleigh": (W(2, sp.sqrt(2)), ls.Rayleigh(scale=1)),
    "gamma to chi-squared": (G(1.5, 2), ls.ChiSquared(df=3)),
    "chi to half-normal": (ls.Chi(df=1, scale=2), ls.HalfNormal(scale=2)),
    "chi to Maxwell": (ls.Chi(df=3, scale=2), ls.Maxwell(scale=2)),
    "GETS to its base": (ls.GETS("sev", location=1, sigma=1 / FAR, scale=2), ls.SmallestExtremeValue(mu=1, sigma=2)),
    "GETS to Weibull": (ls.GETS("sev", location=5, sigma=0.5, scale=1), W(2, 2) + 3),
    "distended to error function": (
        ls.DistendedGamma(shape=0.5, scale=2, power=2, order=1),
        ls.ErrorFunction(scale=2, order=1),
    ),
    "Koulis's Weibull": (ls.Weibull.koulis(beta=2, lam=9), ls.from_survival(sp.exp(-(ls.t**2) / 9))),
}


@pytest.mark.parametrize("name", LINKS)
def test_link_between_families(name):
    general, special = LINKS[name]
    x = special.quantile([0.05, 0.5, 0.95])
    np.testing.assert_allclose(general.pdf(x), special.pdf(x), rtol=1e-6)


def test_two_quantile_parameterisations_hit_their_quantiles():
    points = (0.1, 3), (0.4, 7)
    for law in (EGG.from_quantiles(*points, lam=-0.4), ls.GETS.from_quantiles("normal", *points, sigma=0.3)):
        np.testing.assert_allclose(law.quantile([0.1, 0.4]), [3, 7], rtol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: G(-1, 1), "shape must be positive"),
        (lambda: G(1, float("nan")), "scale is NaN"),
        (lambda: ls.Gamma(2, 3), "keywords"),
        (lambda: ls.Gamma(scale=1, rate=1), "not both"),
        (lambda: GG(power=0), "power must be"),
        (lambda: ls.Gamma().subs(shape=0), "shape must be positive"),
        (lambda: G(2, 1).quantile(95), "use 0.95"),
        (lambda: ls.Gamma().sample(3), "shape"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(ls.LifetimeError, match=message):
        call()


@pytest.mark.parametrize(
    ("c", "expected"),
    [
        (1, ls.Exponential(scale=5)),
        (0.3, ls.Weibull(shape=0.3, scale=5)),
        (-1, ls.Frechet(shape=1, scale=5)),
        (sp.Symbol("c"), ls.GeneralizedGamma(shape=1, scale=5, power=sp.Symbol("c"))),
    ],
)
def test_mihrams_weibull_takes_the_most_specific_name(c, expected):
    assert ls.Weibull.mihram(a=5, c=c) == expected
