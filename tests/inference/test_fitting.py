from concurrent.futures import ThreadPoolExecutor

import lifelines
import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from catalogue import FAMILIES, E, G, W
from lifelines.datasets import load_rossi, load_waltons
from scipy import stats

import lifetime_sym as ls

FITTED = [
    "exponential", "gamma", "gamma, small shape", "gamma, large shape", "weibull", "frechet", "generalized gamma",
    "generalized gamma, negative", "extended", "extended, negative", "extended, zero", "generalized F", "lognormal",
    "loglogistic", "burr", "pareto", "inverse gaussian", "birnbaum-saunders", "gompertz-makeham", "gompertz",
    "linear hazard", "error function", "chi-squared", "chi", "half-normal", "rayleigh", "maxwell",
]  # fmt: skip
w, a, b = sp.symbols("w a b", positive=True)
MODELS = {
    **{name: lambda name=name: (FAMILIES[name](), type(FAMILIES[name]())()) for name in FITTED},
    **{f.__name__: lambda f=f: (f(mu=40, sigma=2), f()) for f in (ls.Normal, ls.Logistic, ls.SmallestExtremeValue)},
    "distended": lambda: (FAMILIES["distended"](), ls.DistendedGamma(order=2, power=1.5)),
    "gets": lambda: (ls.GETS("normal", location=20, sigma=-0.1, scale=1), ls.GETS("normal")),
    "threshold": lambda: (W(3, 2) + 5, ls.Weibull() + a),
    "mixture": lambda: (
        ls.mixture([(0.3, E(1)), (0.7, W(4, 10))]),
        ls.mixture([(w, ls.Exponential()), (1 - w, ls.Weibull())]),
    ),
    "sum": lambda: (G(2, 1) + E(6), G(2, a) + E(b)),
    "series": lambda: (ls.series(E(9), W(4, 6)), ls.series(ls.Exponential(), ls.Weibull())),
    "own hazard": lambda: (ls.from_hazard(2 / (1 + ls.t) + ls.t), ls.from_hazard(a / (1 + ls.t) + b * ls.t)),
}


def loglik(law, data):
    return law.logpdf(data.times[data.events]).sum() + law.logsf(data.times[~data.events]).sum()


@pytest.mark.parametrize("name", MODELS)
def test_every_model_finds_a_maximum_near_the_truth(name):
    truth, model = MODELS[name]()
    data = ls.LifeData.simulate(truth, 3000, end=truth.quantile(0.97), rng=3)
    fit = ls.fit(model, data)
    assert fit.loglik == pytest.approx(loglik(fit.law, data), rel=1e-9)
    assert 0 <= fit.loglik - loglik(truth, data) < 9


@pytest.mark.parametrize(
    ("law", "peer", "names"),
    [
        (ls.Exponential(), lifelines.ExponentialFitter, {"scale": "lambda_"}),
        (ls.Weibull(), lifelines.WeibullFitter, {"shape": "rho_", "scale": "lambda_"}),
        (ls.Lognormal(), lifelines.LogNormalFitter, {"mu": "mu_", "sigma": "sigma_"}),
        (ls.Loglogistic(), lifelines.LogLogisticFitter, {"shape": "beta_", "scale": "alpha_"}),
        (ls.ExtendedGeneralizedGamma(), lifelines.GeneralizedGammaFitter, {"mu": "mu_", "lam": "lambda_"}),
    ],
)
def test_fits_with_late_entry_match_lifelines(law, peer, names):
    data = ls.LifeData.simulate(W(2, 10), 400, censoring=E(20), entry=E(2), rng=1)
    fit, theirs = ls.fit(law, data), peer().fit(data.times, data.events, entry=data.entry)
    assert fit.loglik == pytest.approx(theirs.log_likelihood_, abs=1e-4)
    for ours, other in names.items():
        assert (fit.params[ours], fit.se[ours]) == pytest.approx(theirs.summary.loc[other].iloc[:2].tolist(), rel=3e-3)


def test_an_interval_censored_gamma_fit_matches_scipy():
    data = ls.LifeData.simulate(G(3, 2), 200, inspections=[2, 4, 6, 9], rng=1)
    rows = np.repeat(np.column_stack([data.lower, data.upper]), data.counts.astype(int), axis=0)
    shape, _, scale = stats.gamma.fit(stats.CensoredData(interval=rows), 3, scale=2, floc=0)
    assert tuple(ls.fit(ls.Gamma(), data).params.values()) == pytest.approx((shape, scale), rel=1e-4)


def test_regression_matches_lifelines():
    table = load_rossi()[["week", "arrest", "fin", "age"]]
    theirs = lifelines.WeibullAFTFitter().fit(table, "week", "arrest")
    data = ls.read_data(table, time="week", event="arrest", covariates=["fin", "age"])
    aft, ph = (ls.fit(ls.Weibull(), data, regression=kind) for kind in ("aft", "ph"))
    assert (aft.loglik, ph.loglik) == pytest.approx([theirs.log_likelihood_] * 2, abs=1e-5)
    assert aft.params["age"] == pytest.approx(theirs.params_["lambda_", "age"], rel=1e-3)
    assert ph.params["age"] == pytest.approx(-aft.params["age"] * aft.params["shape"])


def test_kaplan_meier_and_nelson_aalen_match_lifelines():
    table = load_waltons()
    data, x = ls.LifeData(table["T"], table["E"]), [13, 45, 60]
    km, theirs = ls.kaplan_meier(data), lifelines.KaplanMeierFitter().fit(table["T"], table["E"])
    np.testing.assert_allclose(km.sf(x), theirs.predict(x))
    np.testing.assert_allclose(np.transpose(km.interval(x)), theirs.confidence_interval_.loc[x])
    hazard = lifelines.NelsonAalenFitter(nelson_aalen_smoothing=False).fit(table["T"], table["E"])
    np.testing.assert_allclose(ls.nelson_aalen(data).cumulative_hazard(x), hazard.predict(x))


@pytest.mark.parametrize("model", [ls.Weibull, ls.Gamma, ls.BirnbaumSaunders, ls.Loglogistic])
def test_the_shape_does_not_depend_on_the_unit_of_time(model):
    data = ls.datasets.rats_censored()
    shapes = [ls.fit(model(), ls.LifeData(data.times * unit, data.events)).params["shape"] for unit in (1e-9, 1, 3e9)]
    assert shapes == pytest.approx([shapes[1]] * 3, rel=1e-8)


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (ls.Exponential(), ls.LifeData([1, 2], [0, 0]), "no failure"),
        (ls.Weibull(), ls.LifeData([1, 2, 3], [0, 0, 1]), "no finite maximum"),
        (ls.Weibull(), ls.LifeData([0, 2, 3]), "time 0"),
        (ls.Weibull() + a, ls.LifeData(W(0.5, 1).sample(50, rng=1) + 3), "unbounded"),
    ],
)
def test_a_fit_with_no_maximum_says_why(model, data, message):
    with pytest.raises(ls.FitError, match=message):
        ls.fit(model, data)


def test_a_failure_at_time_zero_suits_an_exponential():
    assert ls.fit(ls.Exponential(), [0, 2, 4]).params["scale"] == pytest.approx(2)


def test_a_left_censored_unit_that_entered_late():
    fit = ls.fit(ls.Exponential(), ls.LifeData.intervals([0, 4], [3, 4], entry=[1, 0]))
    peer = stats.expon(scale=fit.params["scale"])
    assert fit.loglik == pytest.approx(np.log((peer.cdf(3) - peer.cdf(1)) / peer.sf(1)) + peer.logpdf(4))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", ["wald", "log", "lr"])
def test_an_interval_for_a_probability_stays_in_range(method):
    fit = ls.fit(ls.Weibull(), ls.LifeData([20, 45, 60, 80, 95, 100], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 1595]))
    low, high = fit.interval(lambda law: law.sf(30), method=method)
    assert 0 < low < fit.law.sf(30) < high <= 1


def test_dps_polishes_an_estimate():
    times = ls.datasets.rats().times
    with mp.workdps(50):
        gap = mp.log(mp.fsum(times) / 20) - mp.fsum(map(mp.log, times)) / 20
        expected = mp.findroot(lambda k: mp.log(k) - mp.digamma(k) - gap, 9)
        assert abs(ls.fit(ls.Gamma(), times, dps=40).params["shape"] - expected) < 1e-38


@pytest.mark.parametrize(
    ("truth", "model", "name", "method"),
    [(E(3), ls.Exponential(), "scale", method) for method in ("exact", "sprott", "lr")]
    + [(W(3, 1), ls.Weibull(), "shape", "lr")],
)
def test_intervals_cover_95_times_in_100(truth, model, name, method):
    rng = np.random.default_rng(1)
    samples = (ls.LifeData.simulate(truth, 60, failures=40, rng=rng) for _ in range(300))
    low, high = np.transpose([ls.fit(model, data).interval(name, method=method) for data in samples])
    assert np.mean((low < 3) & (high > 3)) == pytest.approx(0.95, abs=0.035)


def test_the_bootstrap_is_seeded_on_any_executor_and_near_the_exact_interval():
    fit = ls.fit(ls.Exponential(), E(3).sample(200, rng=1))
    options = {"method": "bootstrap", "replicates": 400, "rng": 2, "progress": False}
    with ThreadPoolExecutor(2) as pool:
        assert fit.interval("scale", executor=pool, **options) == fit.interval("scale", **options)
    assert fit.interval("scale", **options) == pytest.approx(fit.interval("scale", method="exact"), rel=0.04)


def test_three_tests_of_an_exponential_mean_match_their_formulas():
    fit, ratio = ls.fit(ls.Exponential(), ls.datasets.eight_of_twelve()), 632.875 / 500
    assert fit.test(scale=500, method="wald").statistic == pytest.approx(8 * (1 - 1 / ratio) ** 2)
    assert fit.test(scale=500, method="lr").statistic == pytest.approx(16 * (ratio - 1 - np.log(ratio)))
    complete = ls.fit(ls.Exponential(), [1, 2, 6])
    assert complete.test(scale=2, method="score").statistic == pytest.approx(3 * (3 / 2 - 1) ** 2)


def test_the_likelihood_ratio_test_refuses_an_estimate_that_is_not_a_fit():
    rats = ls.datasets.rats()
    with pytest.raises(ls.LifetimeError, match="two results of ls.fit"):
        ls.lr_test(ls.fit(ls.Gamma(), rats), ls.turnbull(rats))
