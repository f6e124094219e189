"""Regression on covariates of any place and size. Literals are from R's survreg."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import real
import sympy as sp

import lifetime_sym as ls

pytestmark = pytest.mark.filterwarnings("error::lifetime_sym.LifetimeWarning")
T = [12, 30, 7, 45, 22, 16, 60, 35, 28, 80, 52, 41]
YEAR = np.repeat(np.arange(2010, 2016), 2)
a, b, w = sp.symbols("a b w", positive=True)


@pytest.mark.parametrize("regression", ["aft", "ph"])
def test_a_year_as_covariate_matches_survreg(regression):
    fit = ls.fit(ls.Weibull(), T, covariates={"year": YEAR}, regression=regression)
    slope = fit.params["year"] / (1 if regression == "aft" else -fit.params["shape"])
    assert (fit.loglik, slope, np.log(fit.params["scale"])) == pytest.approx((-50.183513915, 0.184435123, -367.533314))
    assert pickle.loads(pickle.dumps(fit)).params == pytest.approx(fit.params, rel=1e-9, abs=0)
    assert fit.law.quantile(0.5) == pytest.approx(fit.law_at(year=0).quantile(0.5), rel=1e-9, abs=0)


def test_an_arrhenius_covariate_matches_survreg():
    fit = ls.fit(ls.Lognormal(), T, covariates={"x": 11605 / (273.15 + YEAR - 1900)})
    assert [fit.params["mu"], fit.params["x"], fit.loglik] == pytest.approx([94.629060577, -3.032351618, -50.196194599])
    assert [fit.se["mu"], fit.se["x"]] == pytest.approx([35.294773055, 1.172859011])
    # With normal errors, the profile is that of least squares: n log(1 + t**2 / n) = z**2.
    reach = 35.294773055 * np.sqrt(12 * np.expm1(1.959964**2 / 12))
    assert fit.interval("mu") == pytest.approx((94.629060577 - reach, 94.629060577 + reach), rel=1e-5)
    assert fit.test(mu=94.629060577 - reach).pvalue == pytest.approx(0.05, rel=1e-4)


@pytest.mark.parametrize(
    ("law", "regression"),
    [
        (ls.Exponential(rate=a), "ph"),
        (ls.Gamma(), "aft"),
        (ls.Loglogistic(), "aft"),
        (ls.ExtendedGeneralizedGamma(lam=0.5), "aft"),
        (ls.Gompertz(), "ph"),
        (ls.Rayleigh(), "ph"),
        (ls.Logistic(), "location"),
        (ls.Normal(), "aft"),
        (ls.from_hazard(a * ls.t**b), "ph"),
        (ls.from_hazard(a * ls.t), "aft"),
        (ls.series(ls.Exponential(), ls.Weibull(shape=3)), "aft"),
    ],
    ids=str,
)
@pytest.mark.parametrize(("offset", "unit"), [(300, 1), (-900, 1e-9), (900, 1e12)])
def test_where_a_covariate_lies_and_its_unit_change_nothing(law, regression, offset, unit):
    times, x = [*T, 1, 2], np.append(YEAR - 2012, [-1, 1])
    near = ls.fit(law, times, covariates={"x": x}, regression=regression)
    far = ls.fit(law, times, covariates={"x": (x + offset) * unit}, regression=regression)
    assert far.loglik == pytest.approx(near.loglik, rel=1e-9)
    assert np.multiply(far.interval("x"), unit) == pytest.approx(near.interval("x"), rel=1e-6)
    assert far.law_at(x=(2 + offset) * unit).sf(30) == pytest.approx(near.law_at(x=2).sf(30), rel=1e-6)


def test_a_baseline_beyond_floats_is_reported_amid_the_data():
    with pytest.warns(ls.LifetimeWarning, match="given at x = 1700002012"):
        fit = ls.fit(ls.Weibull(), T, covariates={"x": 1.7e9 + YEAR})
    assert fit.params["scale"] == pytest.approx(np.exp(-367.5333141180564 + 2012 * 0.1844351233372))


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        (ls.Normal, [114.2030364487, 162.0989260736, 10.9871630063, -838.8119446046]),
        (ls.Logistic, [125.3059226662, 71.1278342879, -16.6882188549, -816.4792590988]),
        (ls.SmallestExtremeValue, [22.7429472764, 254.2351047386, 142.9963697513, -894.8530153296]),
    ],
)
def test_additive_regression_matches_survreg(family, expected):
    data = ls.read_data(real.table("veteran"), covariates="trt")
    fit = ls.fit(family(), data, regression="location")
    assert [*fit.params.values(), fit.loglik] == pytest.approx(expected)
    assert fit.law_at(trt=2).params["mu"] == pytest.approx(expected[0] + 2 * expected[2])


def test_a_law_on_the_whole_line_does_not_multiply_time_in_silence():
    with pytest.warns(ls.LifetimeWarning, match='regression="location"'):
        ls.fit(ls.Normal(), T, covariates={"y": YEAR - 2012})
    fit = ls.fit(ls.Normal(), T, covariates={"y": YEAR - 2012}, regression="location")
    assert fit.params["y"] == pytest.approx(np.polyfit(YEAR, T, 1)[0])
    with pytest.raises(ls.LifetimeError, match="one value of each"):
        fit.law_at(y=[0, 3])


def test_advice_about_a_group_with_no_failure():
    data = ls.LifeData([3, 5, 9, 4, 8], [1, 1, 1, 0, 0], covariates={"arm": list("aaabb")})
    with pytest.raises(ls.FitError, match="group with no failure"):
        ls.fit(ls.Weibull(), data)


@pytest.mark.parametrize("regression", ["aft", "ph"])
def test_residuals_match_survreg_and_are_drawn(regression):
    fit = ls.fit(ls.Weibull(), ls.read_data(real.table("aml"), covariates="arm"), regression=regression)
    np.testing.assert_allclose(
        fit.residuals()[:4], [0.0891782290788, 0.1419606154297, 0.1419606154297, 0.2142148929383]
    )
    # R's sign is that of the time, and ours that of the martingale residual.
    deviance = [1.735682325132, 1.479301342803, -0.532842594825, 1.228812832073]
    np.testing.assert_allclose(fit.residuals("deviance")[:4], deviance, rtol=1e-6)
    assert fit.residuals("martingale").sum() == pytest.approx(0, abs=1e-8)
    failed = fit.plot("deviance").lines[1].get_data()
    np.testing.assert_allclose([failed[0][:2], failed[1][:2]], [[0, 0], deviance[:2]], rtol=1e-6)
    x, y = fit.plot("residuals").lines[0].get_data()
    np.testing.assert_allclose(y, ls.nelson_aalen(fit.residuals(), fit.data.events).cumulative_hazard(x))
    plt.close("all")


def test_a_poor_start_and_limits_outside_the_data_draw_warnings():
    x = {"x": YEAR - 1995}
    with pytest.warns(ls.LifetimeWarning, match="given start"):
        fit = ls.fit(ls.Weibull(), T, covariates=x, start={"shape": 5, "scale": 1, "x": -9})
    assert fit.loglik == pytest.approx(-50.183513915)
    with pytest.warns(ls.LifetimeWarning, match="no unit has x = 0"):
        fit.interval("median")


def test_digits_with_a_far_covariate():
    fit = ls.fit(ls.Lognormal(), T, covariates={"year": YEAR}, dps=30)
    logs = [sp.log(x) for x in T]
    slope = sum((y - sp.Rational(4025, 2)) * x for y, x in zip(YEAR.tolist(), logs, strict=True)) / 35
    assert f"{fit.params['year']:.25f}" == f"{slope.evalf(40):.25f}"
