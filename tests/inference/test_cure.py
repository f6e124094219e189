"""Fits of laws under which some units never fail, against likelihoods written out in NumPy."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import optimize, special, stats

import lifetime_sym as ls

w, v = sp.symbols("w v", positive=True)
CURE = ls.mixture([(w, ls.Weibull()), (1 - w, sp.oo)])
DATA = ls.LifeData([1, 1, 2, 3, 5, 8, 14, 25, 40, 60, 60, 60], [1] * 9 + [0] * 3)
DROP = stats.chi2(1).ppf(0.95) / 2


def cure_loglik(data, share, shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    return np.log(np.where(data.events, share * law.pdf(data.times), 1 - share * law.cdf(data.times))).sum()


def highest(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxiter": 3000}
    return -optimize.minimize(lambda x: -function(x), start, method="Nelder-Mead", options=options).fun


def test_gompertz_is_fitted_with_a_falling_hazard():
    fit = ls.fit(ls.Gompertz(), DATA)
    assert fit.params["kappa"] == pytest.approx(-0.0602, abs=5e-5)
    assert fit.loglik == pytest.approx(-36.917, abs=5e-4)
    assert fit.law.mass(np.inf) == pytest.approx(np.exp(fit.params["gamma"] / fit.params["kappa"]))
    assert fit.test(kappa=0).statistic == pytest.approx(2 * (fit.loglik - 9 * np.log(9 / 279) + 9))


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_a_falling_hazard_is_found_in_any_unit_of_time(unit):
    fit = ls.fit(ls.Gompertz(), ls.LifeData(DATA.times * unit, DATA.events))
    assert fit.params["kappa"] * unit == pytest.approx(-0.0602, abs=5e-5)


def test_a_kappa_that_the_user_declares_positive_stays_so():
    with pytest.raises(ls.FitError, match="no finite maximum"):
        ls.fit(ls.Gompertz(kappa=v), DATA)


def test_a_weibull_cure_model_with_its_profile_limits():
    fit = ls.fit(CURE, DATA)
    assert dict(fit.params) == pytest.approx({"w": 0.76343, "shape": 0.81269, "scale": 10.7628}, rel=1e-5)
    low, high = fit.interval("w")
    assert highest(lambda x: cure_loglik(DATA, low, *np.exp(x)), [0, 2]) == pytest.approx(fit.loglik - DROP)
    assert high == 1


def test_a_quantile_has_no_upper_limit_if_too_few_may_ever_fail():
    for law in (CURE, ls.Gompertz()):
        fit = ls.fit(law, DATA)
        assert fit.interval(lambda law: law.mass(np.inf))[1] > 0.5
        assert fit.interval("median")[1] == np.inf > fit.interval(lambda law: law.quantile(0.2))[1]


def test_a_rising_hazard_may_be_a_fading_one_within_its_limits():
    times = np.array([1, 2, 3, 4, 6, 9, 12, 20])
    fit = ls.fit(ls.Gompertz(), times)
    low, high = fit.interval(lambda law: law.mass(np.inf))

    def loglik(x):
        kappa = -np.exp(x[0])
        return np.sum(np.log(kappa * np.log(high)) + kappa * times - np.log(high) * np.expm1(kappa * times))

    assert low == 0 < fit.params["kappa"]
    assert highest(loglik, [-2]) == pytest.approx(fit.loglik - DROP)


@pytest.mark.parametrize(("share", "bound"), [(w, 1), (1 - w, 0)])
def test_the_share_rests_at_its_bound_when_every_unit_fails(share, bound):
    rats = ls.datasets.rats()
    fit, plain = ls.fit(ls.mixture([(share, ls.Weibull()), (1 - share, sp.oo)]), rats), ls.fit(ls.Weibull(), rats)
    assert fit.params["w"] == bound and isinstance(fit.law, ls.Weibull)
    assert fit.notes == pickle.loads(pickle.dumps(fit)).notes
    assert "w is at the end of its range" in fit.notes[0]
    # With no censoring, the likelihood is the Weibull's own times the 20th power of the share that fail.
    assert sorted(abs(np.array(fit.interval("w")) - bound)) == pytest.approx([0, -np.expm1(-DROP / 20)])
    assert fit.interval("mean") == pytest.approx((plain.interval("mean")[0], np.inf), rel=1e-6)


def test_a_share_with_no_symbol_of_its_own_is_named_when_it_vanishes():
    with pytest.raises(ls.FitError, match="share that never fail"):
        ls.fit(ls.mixture([(w, ls.Exponential()), (v, 0), (1 - w - v, sp.oo)]), [0, 0, 1, 2, 3, 5])


def test_covariates_stretch_the_lives_of_those_that_fail():
    rng = np.random.default_rng(1)
    x = rng.normal(size=150)
    life = np.where(rng.random(150) < 0.7, 10 * np.exp(0.5 * x) * rng.weibull(2, 150), np.inf)
    data = ls.LifeData(np.minimum(life, 40), life < 40, covariates={"x": x})
    fit = ls.fit(CURE, data)
    best = highest(lambda u: cure_loglik(data, special.expit(u[0]), u[1], np.exp(u[2] + u[3] * x)), [1, 2, 2.3, 0.5])
    assert fit.loglik == pytest.approx(best)
    assert fit.law_at(x=2).mass(np.inf) == pytest.approx(1 - fit.params["w"])


def test_proportional_hazards_raise_the_share_to_a_power():
    data = ls.LifeData(DATA.times, DATA.events, covariates={"x": [0, 1, 0, 0, 1, 0, 1, 0, 1, 1, 0, 1]})
    fit = ls.fit(CURE, data, regression="ph")
    assert fit.law_at(x=1).mass(np.inf) == pytest.approx((1 - fit.params["w"]) ** np.exp(fit.params["x"]))


def test_a_cure_model_is_ranked_under_its_own_name_and_has_a_score():
    assert list(ls.rank_fits(DATA, [CURE, ls.Gompertz()]).index) == ["Gompertz", repr(CURE)]
    assert ls.Likelihood(CURE, "right").derive("score").verify()
