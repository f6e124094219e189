"""Likelihoods with bounds, edges and several maxima. Expected values are from formulas and from searches in SciPy."""

import pickle

import numpy as np
import pytest
import real
import sympy as sp
from catalogue import W
from scipy import optimize, stats

import lifetime_sym as ls

pytestmark = pytest.mark.filterwarnings("error::lifetime_sym.LifetimeWarning")
a, b, c, d, w = sp.symbols("a b c d w", positive=True)
t, DROP = ls.t, stats.chi2.ppf(0.95, 1) / 2
FIRST, SECOND = [4, 7, 9, 10, 13, 15, 18, 24, 33, 45, 70, 150], [3, 5, 6, 8, 11, 13, 17, 22, 30, 41, 66, 140]
MIXTURE, SERIES = ls.mixture([(w, W(a, b)), (1 - w, W(c, d))]), ls.series(W(a, b), W(c, d))


def sample(name):
    return ls.read_data(real.table(name), "time", "status")


def test_a_profile_frees_a_parameter_at_its_bound():
    x = np.array([1, 2, 4, 6, 9, 12, 16, 22, 31, 70])
    fit = ls.fit(ls.LinearHazard(), x)
    assert fit.params["slope"] == 0
    assert fit.interval("intercept")[0] == pytest.approx(0.02294, abs=1e-5)
    a0, b0 = np.meshgrid(np.linspace(0.01, 0.12, 1500), np.linspace(0, 0.004, 1500))
    inside = sum(np.log(a0 + b0 * u) - a0 * u - b0 * u**2 / 2 for u in x) >= fit.loglik - DROP
    survival = np.exp(-40 * a0 - 800 * b0)[inside]
    assert fit.interval(lambda law: law.sf(40)) == pytest.approx((survival.min(), survival.max()), rel=3e-3)


@pytest.mark.parametrize("family", [ls.GeneralizedGamma, ls.ExtendedGeneralizedGamma])
def test_limits_do_not_depend_on_how_the_generalized_gamma_is_written(family):
    assert ls.fit(family(), FIRST).interval("median")[1] == pytest.approx(33.964, abs=1e-3)
    fit, logs = ls.fit(family(), SECOND), np.log(np.array(SECOND) / 3)
    # The least median is reached only in the limit, by Pareto's law with its threshold at the first failure.
    shape = optimize.brentq(lambda k: 12 * np.log(k / 3) - (k + 1) * logs.sum() - fit.loglik + DROP, 12 / logs.sum(), 5)
    assert fit.interval("median")[0] == pytest.approx(3 * 2 ** (1 / shape), rel=1e-3)


def test_stacys_parameters_have_limits_across_the_lognormal():
    fit, (low, high) = (
        ls.fit(ls.GeneralizedGamma(), FIRST),
        ls.fit(ls.ExtendedGeneralizedGamma(), FIRST).interval("lam"),
    )
    assert low < 0 < high
    assert fit.params["power"] < 0 < fit.interval("power")[1]
    assert (fit.interval("shape")[1], fit.interval("scale")) == (np.inf, (0, np.inf))


def test_a_function_that_only_starts_like_a_quantile_is_not_taken_for_one():
    fit = ls.fit(ls.Weibull(), FIRST)
    low, high = fit.interval("median")
    assert fit.interval(lambda law: min(law.quantile(0.5), 30)) == pytest.approx((low, 30)) and high > 30


def test_a_limit_stops_short_of_the_spike_at_a_moving_threshold_and_says_so():
    fit = ls.fit(ls.GETS(), FIRST)
    with pytest.warns(ls.LifetimeWarning, match="unbounded"):
        low, high = fit.interval("median")

    def profile(median):
        def loss(x):
            return -stats.lognorm.logpdf(FIRST, np.exp(x[0]), x[1], median - x[1]).sum()

        return -optimize.minimize(loss, [0, 3], method="Nelder-Mead", options={"fatol": 1e-10, "xatol": 1e-8}).fun

    assert 4 < low < fit.law.quantile(0.5)
    assert profile(high) == pytest.approx(fit.loglik - DROP, abs=1e-6)


def test_a_mixture_reaches_its_highest_regular_maximum():
    times = [11, 12, 13, 33, 43, 52, 68, 85, 93, 139, 191, 220, 222, 250, 254, 267, 292, 360, 400, 425, 446, 517, 659]
    fit = ls.fit(MIXTURE, [*times, 685, 698])
    assert fit.loglik == pytest.approx(-157.908, abs=1e-3)
    assert "several maxima" in fit.notes[0]
    assert pickle.loads(pickle.dumps(fit)).notes == fit.notes


def test_a_mixture_whose_best_part_is_late():
    assert ls.fit(MIXTURE, sample("bmt")).loglik == pytest.approx(-639.452, abs=1e-3)


def test_a_mixture_says_when_an_edge_is_higher():
    with pytest.warns(ls.LifetimeWarning, match="rises to -78.639"):
        assert ls.fit(MIXTURE, sample("aml")).loglik == pytest.approx(-81.215, abs=1e-3)


@pytest.mark.parametrize("name", ["aml", "bmt"])
def test_a_series_of_two_like_risks_is_not_identifiable(name):
    with pytest.warns(ls.LifetimeWarning, match="not identifiable"):
        fit = ls.fit(SERIES, sample(name))
    assert "not identifiable" in fit.notes[0]
    assert fit.loglik == pytest.approx(ls.fit(ls.Weibull(), sample(name)).loglik)


@pytest.mark.parametrize(
    ("family", "data", "message"),
    [
        (ls.GeneralizedF, "bmt", r"log-Laplace law.*-642\.73"),
        (ls.GeneralizedF, "veteran", r"ls.ExtendedGeneralizedGamma\(\), at -746\.47"),
        (ls.GeneralizedF, "aml", r"log-Laplace law.*-80\.245"),
        (ls.DistendedGamma, "bmt", r"log-Laplace law.*-642\.73"),
        (ls.BurrXII, "pbc", r"ls.Weibull\(\), at -1531\.017"),
        (ls.InverseGaussian, "bmt", r"GeneralizedGamma\(shape=0.5, power=-1\), at -708\.205"),
    ],
)
def test_an_error_names_the_true_limit(family, data, message):
    rows = real.table(data)
    with pytest.raises(ls.FitError, match=message):
        ls.fit(family(), ls.LifeData(rows["time"], rows["status"] == rows["status"].max()))


def test_paretos_first_kind_is_named_as_a_limit():
    times = stats.pareto(1.5).ppf((np.arange(30) + 0.5) / 30)
    loglik = stats.pareto.logpdf(times, *stats.pareto.fit(times, floc=0)).sum()
    with pytest.raises(ls.FitError, match=f"Pareto's first kind.*at {loglik:.2f}"):
        ls.fit(ls.ExtendedGeneralizedGamma(), times)


def test_the_uniform_law_is_fitted_at_its_largest_time_with_exact_limits():
    fit = ls.fit(ls.from_density(1 / b, support=(0, b)), [1, 2, 3.5])
    assert (fit.params["b"], fit.loglik) == pytest.approx((3.5, -3 * np.log(3.5)))
    assert fit.interval("b") == pytest.approx((3.5, 3.5 / 0.05 ** (1 / 3)))
    assert fit.test(b=7).pvalue == pytest.approx(1 / 8)
    assert pickle.loads(pickle.dumps(fit)).params == fit.params


@pytest.mark.parametrize(
    ("law", "data", "expected"),
    [
        (ls.from_density(a * b**a / t ** (a + 1), support=(b, sp.oo)), [2, 4, 8], {"a": 1 / np.log(2), "b": 2}),
        (ls.from_density(1 / (b - a), support=(a, b)), [2, 4, 8], {"a": 2, "b": 8}),
        (ls.from_density(a, support=(0, 1 / a)), [2e6, 4e6, 8e6], {"a": 1.25e-7}),
        (ls.from_density(1 / a, support=(a, 2 * a)), [5, 6, 8], {"a": 4}),
        (ls.from_density(1 / b, support=(0, b)), ls.LifeData([1, 2, 4], [1, 1, 0]), {"b": 6}),
        (ls.from_survival(1 - (t / b) ** a, support=(0, b)), [2, 4, 8], {"a": 1 / np.log(2), "b": 8}),
        (ls.Exponential(scale=3).truncated(upper=b), [1, 2, 4], {"b": 4}),
    ],
    ids=str,
)
def test_ends_of_the_support_are_fitted(law, data, expected):
    assert ls.fit(law, data).params == pytest.approx(expected, rel=1e-9, abs=0)


def test_families_are_ranked_by_survregs_aic():
    table = ls.rank_fits(sample("veteran"))
    expected = {"Weibull": 1500.18242798, "Lognormal": 1502.9479699, "Exponential": 1504.44242115}
    assert table["aic"][list(expected)].to_dict() == pytest.approx(expected)
    assert table["delta"].iloc[0] == 0 and table["aic"].dropna().is_monotonic_increasing
    assert table["fit"]["Gompertz"].params["kappa"] < 0
    assert table["fit"]["Weibull"].aic == table["aic"]["Weibull"]


def test_a_family_with_no_maximum_is_ranked_last_with_its_reason():
    table = ls.rank_fits(ls.datasets.rats(), [ls.Pareto(), ls.Weibull()])
    assert "no finite maximum" in table["note"]["Pareto"] and table.index[-1] == "Pareto"


def test_a_bound_when_nothing_has_failed():
    test = ls.LifeData([1000], [0], [30])
    # R's poisson.test(0, 30000, alternative = "less"), and the success run of binom.test.
    for law in (ls.Exponential(), ls.Exponential(rate=a)):
        assert float(ls.zero_failure_bound(law, test).mean()) == pytest.approx(10014.2460209)
    assert ls.zero_failure_bound(ls.Lognormal(sigma=2), test, 0.9).sf(1000) == pytest.approx(0.1 ** (1 / 30))
    weibayes = ls.zero_failure_bound(ls.Weibull(shape=2), ls.LifeData([3, 4], [0, 0]))
    assert float(weibayes.params["scale"]) == pytest.approx(5 / np.sqrt(np.log(20)))
    with pytest.raises(ls.FitError, match="zero_failure_bound"):
        ls.fit(ls.Exponential(), test)
    with pytest.raises(ls.LifetimeError, match="Assume a shape"):
        ls.zero_failure_bound(ls.Weibull(), test)


def test_a_bound_is_for_a_symbol_that_lengthens_every_life():
    test = ls.LifeData([100, 200], [0, 0], [5, 3])
    assert ls.zero_failure_bound(ls.from_hazard(a), test).hazard(1.0) == pytest.approx(np.log(20) / 1100)
    assert ls.zero_failure_bound(ls.Weibull(shape=30), ls.LifeData([1e12], [0])).sf(1e12) == pytest.approx(0.05)
    with pytest.raises(ls.LifetimeError, match="longer and others shorter"):
        ls.zero_failure_bound(ls.Lognormal(mu=7), test)


def test_overflow_is_not_taken_for_a_limit():
    # The ageing term can close in on the last failure, so the profile of kappa rises without end.
    assert ls.fit(ls.GompertzMakeham(), [17, 21, 26, 30, 38, 44, 59, 75, 98, 160]).interval("kappa")[1] == np.inf


def test_an_end_of_the_support_with_intervals_residuals_and_other_methods():
    uniform = ls.from_density(1 / b, support=(0, b))
    assert ls.fit(uniform, ls.LifeData.intervals([0, 2, 4], [2, 4, 6])).params["b"] == pytest.approx(6)
    fit = ls.fit(uniform, [1, 2, 4])
    assert fit.residuals() == pytest.approx([np.log(4 / 3), np.log(2), np.inf])
    with pytest.warns(ls.LifetimeWarning, match="at a bound"):
        fit.interval("b", method="wald")
    with pytest.raises(ls.FitError, match="depends on one symbol"):
        ls.fit(ls.from_density(1 / b, support=(a, a + b)), FIRST)
