import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from catalogue import G
from hypothesis import given, settings
from hypothesis import strategies as st

import lifetime_sym as ls


@pytest.mark.parametrize(
    ("law", "time", "value"),
    [
        (G(2.5, 1), 2000, -1988.88257927496),
        (ls.GeneralizedGamma(shape=2, scale=1, power=2), 100, -9990.78955963302),
        (ls.BirnbaumSaunders(shape=0.5, scale=1), 2000, -4001.41316190447),
        (ls.InverseGaussian(mean=1, shape=1000), 2, -254.434582960559),
    ],
)
def test_log_survival_goes_on_where_floats_underflow(law, time, value):
    assert law.logsf(time) == pytest.approx(value, rel=1e-12)


def test_far_quantiles_and_moments():
    assert G(5, 1).isf(1e-17) == pytest.approx(51.83694, abs=1e-5)
    assert ls.GeneralizedGamma(shape=0.5, scale=1, power=-1).mean() is sp.oo
    assert ls.Loglogistic(shape=0.5, scale=1).mean() is sp.oo
    assert float(ls.GeneralizedGamma(shape=200, scale=1, power=-2).mean()) == pytest.approx(0.0708436068, rel=1e-9)


def test_the_ends_of_the_support():
    assert [G(k, 2).pdf(0) for k in (0.5, 1, 2)] == [np.inf, 0.5, 0]
    assert G(2, 1).sf([-1, 0, np.inf]).tolist() == [1, 1, 0]


def gamma_tails(k, z):
    lower = z**k * mp.exp(-z) / mp.gamma(k + 1) * mp.hyp1f1(1, k + 1, z, maxterms=10**6)
    return lower, 1 - lower


def stacy(k, c):
    def reference(x):
        z = x**c
        return abs(c) / x * z**k * mp.exp(-z) / mp.gamma(k), *gamma_tails(k, z)[:: 1 if c > 0 else -1]

    return reference


def inverse_gaussian(k):
    def reference(x):
        cdf = mp.ncdf(mp.sqrt(k / x) * (x - 1)) + mp.exp(2 * k) * mp.ncdf(-mp.sqrt(k / x) * (x + 1))
        return mp.sqrt(k / (2 * mp.pi * x**3)) * mp.exp(-k * (x - 1) ** 2 / (2 * x)), cdf, 1 - cdf

    return reference


def by_cdf(cdf):
    return lambda x: (mp.diff(cdf, x, h=x * mp.mpf(10) ** -40), cdf(x), 1 - cdf(x))


# For a shape k: the law with scale 1, and its (pdf, cdf, sf) written out in mpmath.
REFERENCES = {
    "gamma": (lambda k: G(k, 1), lambda k: stacy(k, 1)),
    "weibull": (lambda k: ls.Weibull(shape=k, scale=1), lambda k: stacy(1, k)),
    "frechet": (lambda k: ls.Frechet(shape=k, scale=1), lambda k: stacy(1, -k)),
    "stacy": (lambda k: ls.GeneralizedGamma(shape=k, scale=1, power=-1.5), lambda k: stacy(k, -1.5)),
    "inverse gaussian": (lambda k: ls.InverseGaussian(mean=1, shape=k), inverse_gaussian),
    "lognormal": (lambda k: ls.Lognormal(mu=0, sigma=k), lambda k: by_cdf(lambda x: mp.ncdf(mp.log(x) / k))),
    "burr": (lambda k: ls.BurrXII(shape=k, scale=1, tail=3), lambda k: by_cdf(lambda x: 1 - (1 + x**k) ** -3)),
    "fatigue": (
        lambda k: ls.BirnbaumSaunders(shape=k, scale=1),
        lambda k: by_cdf(lambda x: mp.ncdf((x - 1) / mp.sqrt(x) / k)),
    ),
    "gompertz": (lambda k: ls.Gompertz(gamma=k, kappa=1), lambda k: by_cdf(lambda x: 1 - mp.exp(-k * mp.expm1(x)))),
}


def decimals(low, high):
    return st.floats(np.log10(low), np.log10(high)).map(lambda x: float(f"{10**x:.3g}"))


@pytest.mark.parametrize("name", REFERENCES)
@settings(max_examples=25)
@given(shape=decimals(0.05, 1e4), scale=decimals(1e-9, 1e9), depth=decimals(1e-290, 0.5), upper=st.booleans())
def test_the_contract_holds_for_any_shape_scale_and_tail(name, shape, scale, depth, upper):
    make, reference = REFERENCES[name]
    law = make(shape) * scale
    x = law.isf(depth) if upper else law.quantile(depth)
    x = x if 1e-290 < x < 1e290 else law.quantile(0.5)
    found = [law.pdf(x), law.cdf(x), law.sf(x), law.hazard(x)]
    with mp.workdps(400):
        pdf, cdf, sf = reference(mp.mpf(str(shape)))(mp.mpf(str(x)) / mp.mpf(str(scale)))
        expected = [pdf / mp.mpf(str(scale)), cdf, sf, pdf / sf / mp.mpf(str(scale))]
    assert found == pytest.approx([float(value) for value in expected], rel=1e-9, abs=1e-300)
