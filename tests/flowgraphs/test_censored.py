"""Estimates from censored transitions stay with Kaplan-Meier and Aalen-Johansen, and say what the data leave open."""

import warnings
from functools import reduce

import numpy as np
import pandas as pd
import pytest
import real
from catalogue import E, G, W, sampled_pair
from designs import DESIGNS, ILLNESS, follow
from lifelines import KaplanMeierFitter
from lifelines.datasets import load_stanford_heart_transplants, load_waltons
from scipy import stats

import lifetime_sym as ls

pytestmark = pytest.mark.filterwarnings("error::lifetime_sym.LifetimeWarning")
DECILES = np.arange(1, 10) / 10
QUANTILES = stats.expon(scale=1000).ppf((np.arange(400) + 0.5) / 400)


def one_edge(times, events):
    return ls.Flowgraph.from_data(pd.DataFrame({"from": 1, "to": np.where(events, 2, None), "time": times}))


def stopped():
    return one_edge(np.minimum(QUANTILES, 1000), QUANTILES < 1000)


def stanford():
    heart = load_stanford_heart_transplants()
    moved = heart.duplicated("id", keep="last")
    origin = np.where(heart["transplant"] == 1, "transplant", "waiting")
    target = np.where(moved, "transplant", np.where(heart["event"] == 1, "dead", None))
    return pd.DataFrame({"from": origin, "to": target, "start": heart["start"], "stop": heart["stop"]})


def pbc():
    rows = real.table("pbc")
    return pd.DataFrame({"from": "ill", "to": rows["status"].map({1: "transplant", 2: "dead"}), "time": rows["time"]})


def test_what_outlasts_a_stopped_test_stays_beyond_it():
    law = stopped().first_passage(1, 2)
    np.testing.assert_allclose(law.cdf([50, 900, 990]), [0.049, 0.593, 0.628], atol=0.003)
    assert law.sf(1000) == pytest.approx(np.mean(QUANTILES > 1000), rel=1e-6)


SHAPES = {
    "exponential": E(1),
    "very skewed lognormal": ls.Lognormal(mu=0, sigma=3),
    "very skewed weibull": W(0.3, 1e-4),
    "pareto with no mean": ls.Pareto(shape=0.7, scale=1e6),
    "peaked": W(25, 100),
    "threshold": E(1) + 50,
    "two clusters": ls.mixture([(0.3, G(9, 0.001)), (0.7, G(30, 10))]),
    "a mass at 0": ls.mixture([(0.15, 0), (0.85, G(2, 1))]),
    "a mass at 2": ls.mixture([(0.3, 2), (0.7, G(2, 1))]),
}


@pytest.mark.parametrize("n", [15, 100, 3000])
@pytest.mark.parametrize("scheme", ["complete", "stopped", "random"])
@pytest.mark.parametrize("name", SHAPES)
def test_one_edge_stays_within_a_standard_error_of_kaplan_meier(name, scheme, n):
    truth, rng = SHAPES[name], np.random.default_rng(n)
    lives = truth.sample(n, rng)
    ends = {"complete": np.inf, "stopped": truth.quantile(0.8), "random": 2 * truth.sample(n, rng)}[scheme]
    times, events = np.minimum(lives, ends), lives <= ends
    levels = np.append(DECILES, [0.01, 0.02, 0.98, 0.99]) if n > 1000 else DECILES
    x = np.quantile(times[events], levels)
    km = ls.kaplan_meier(times, events)
    gaps = np.abs(one_edge(times, events).first_passage(1, 2).sf(x) - KaplanMeierFitter().fit(times, events).predict(x))
    assert np.all((gaps <= np.sqrt(km.variance(x))) | (km.sf(x) == 0))


def test_heavy_ties_are_followed():
    flies = load_waltons()
    x, km = np.quantile(flies.query("E == 1")["T"], DECILES), ls.kaplan_meier(flies["T"], flies["E"])
    gaps = one_edge(flies["T"], flies["E"]).first_passage(1, 2).sf(x) - km.sf(x)
    assert np.all(np.abs(gaps) <= np.sqrt(km.variance(x)))


def test_the_density_has_one_peak_and_is_near_the_truth():
    x = np.linspace(0.05, 10, 400)
    errors, ripples = [], []
    for seed in range(20):
        density = one_edge(G(3, 1).sample(200, seed), True).first_passage(1, 2).pdf(x)
        errors.append(np.trapezoid(np.abs(density - stats.gamma(3).pdf(x)), x))
        ripples.append(np.abs(np.diff(density)).sum() / (2 * density.max()))
    kernel = [stats.gaussian_kde(G(3, 1).sample(200, seed))(x) for seed in range(20)]
    assert np.mean(errors) < np.trapezoid(np.abs(kernel - stats.gamma(3).pdf(x)), x).mean()
    assert np.mean(ripples) < 1.1


def test_the_median_of_the_stanford_graph_is_near_kaplan_meiers():
    graph = ls.Flowgraph.from_data(stanford())
    assert graph.first_passage("waiting", "dead", smooth=False).quantile(0.5) == pytest.approx(102)
    assert graph.first_passage("waiting", "dead").quantile(0.5) == pytest.approx(100, abs=15)


def test_aalen_johansen_matches_survfit_for_competing_risks():
    estimate, t = ls.aalen_johansen(pbc()), [365, 1826, 3650]
    order = ["ill", "transplant", "dead"]
    values = [
        [0.928229665072, 0, 0.0717703349282],
        [0.663711243335, 0.0445739262910, 0.2917148303736],
        [0.389216451967, 0.0838297692801, 0.5269537787532],
    ]
    errors = [
        [0.0126244383979, 0, 0.0126244383979],
        [0.0242275243947, 0.0106307963622, 0.0232051665182],
        [0.0365714301658, 0.0173023723912, 0.0364717721721],
    ]
    np.testing.assert_allclose(estimate.state_probabilities("ill", t)[order], values, rtol=1e-9)
    np.testing.assert_allclose(estimate.standard_errors("ill", t)[order], errors, rtol=1e-9)


def test_aalen_johansen_matches_survfit_and_etm_for_illness_and_death():
    estimate = ls.aalen_johansen(stanford())
    order = ["waiting", "transplant", "dead"]
    np.testing.assert_allclose(
        estimate.state_probabilities("waiting", 30)[order], [0.4528047464941, 0.322983767401, 0.224211486105], rtol=1e-9
    )
    # These are Greenwood's, from R's etm. survfit gives the jackknife's, which differ in the fourth digit.
    np.testing.assert_allclose(
        estimate.standard_errors("waiting", 30)[order], [0.0492707616784, 0.0462781473157, 0.0411928590244], rtol=1e-9
    )


def test_aalen_johansen_reads_every_layout_and_counts_when_nothing_is_censored():
    truth = ls.Flowgraph([(1, 2, 0.7, E(1)), (1, 3, 0.3, E(2)), (2, 1, 0.5, E(1)), (2, 3, 0.25, 0), (2, 3, 0.25, E(1))])
    stays = truth.simulate(200, start=1, rng=1)
    stays["stop"] = stays["start"] + stays["time"]
    firsts = stays.groupby("id").head(1).assign(stop=0.0, to=1)
    histories = pd.concat([firsts, stays])[["id", "stop", "to"]].set_axis(["id", "time", "state"], axis=1)
    counted = histories.query("time <= 2").groupby("id")["state"].last().value_counts(normalize=True)[[1, 2, 3]]
    for table in (stays, stays.drop(columns="time"), stays.drop(columns=["start", "stop"]), histories):
        np.testing.assert_allclose(ls.aalen_johansen(table).state_probabilities(1, 2)[[1, 2, 3]], counted)
    with pytest.raises(ls.LifetimeError, match="began"):
        ls.aalen_johansen(stays[["from", "to", "time"]])


@pytest.mark.parametrize("seed", [None, 1, 2, 3])
def test_competing_risks_stay_within_a_standard_error_of_aalen_johansen(seed):
    risks = [("ill", "dead", W(0.6, 9)), ("ill", "transplant", G(4, 2)), ("ill", "cured", E(40))]
    first = ls.Flowgraph.from_risks(risks).simulate(150, "ill", end=12, rng=seed) if seed else pbc()
    x, peer = np.quantile(first.dropna()["time"], DECILES), ls.aalen_johansen(first)
    gaps = ls.Flowgraph.from_data(first).state_probabilities("ill", x) - peer.state_probabilities("ill", x)
    errors = peer.standard_errors("ill", x)
    # Before a risk's first exit its standard error is 0, which no smooth curve can meet.
    assert np.all(np.abs(gaps[errors.columns]) <= errors.where(errors > 0, 1 / len(first)))


def test_death_within_a_year_in_pbc():
    assert ls.Flowgraph.from_data(pbc()).state_probabilities("ill", 365)["dead"] == pytest.approx(0.072, abs=0.009)


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize(
    "ask",
    [
        lambda law: law.sf([500, 1200]),
        lambda law: law.quantile(0.9),
        lambda law: law.mean(),
        lambda law: law.std(),
        lambda law: law.laplace(0.001),
    ],
)
def test_what_depends_on_the_tail_draws_a_warning(ask, smooth):
    with pytest.warns(ls.LifetimeWarning, match="do not decide.*37% of stays in state 1"):
        ask(stopped().first_passage(1, 2, smooth=smooth))


@pytest.mark.parametrize(
    "ask",
    [
        lambda: stopped().state_probabilities(1, 1500),
        lambda: stopped().time_in_states(1, 1500),
        lambda: stopped().bootstrap(1, 2, 50, rng=1, progress=False).band([1500]),
        lambda: stopped().bootstrap(1, 2, 50, rng=1, progress=False).interval("mean"),
        lambda: stopped().bootstrap(1, 2, 50, rng=1, progress=False).interval(0.63),
        lambda: ls.Flowgraph.from_data(pbc()).reach_probability("ill", "dead"),
        lambda: ls.Flowgraph.from_data(pbc()).first_passage("ill", "dead"),
        lambda: ls.Flowgraph.from_data(pbc(), {("ill", "dead"): ls.Weibull()}).state_probabilities("ill", 5000),
        lambda: ls.Flowgraph.from_risks([(1, 2, ls.LifeData([1, 2, 3], [1, 1, 0])), (1, 3, 9)]).state_probabilities(
            1, 4
        ),
        lambda: ls.aalen_johansen(pbc()).state_probabilities("ill", 5000),
    ],
)
def test_graphs_and_limits_warn_too(ask):
    with pytest.warns(ls.LifetimeWarning, match="do not decide"):
        ask()


def test_the_follow_up_of_a_later_state_counts_from_its_earliest_entry():
    law = ls.Flowgraph([(1, 2, 1, 10), (2, 3, 1, ls.LifeData([1, 2, 3, 5], [1, 1, 1, 0]))]).first_passage(1, 3)
    assert law.sf(15) == pytest.approx(0.25, abs=1e-5)
    with pytest.warns(ls.LifetimeWarning, match="after t = 15"):
        law.sf(15.1)


@pytest.mark.parametrize("sizes", [(5000,), (700, 900), (110, 120, 130), (40, 45, 50, 55)])
def test_an_unsmoothed_series_is_the_law_of_all_sums(sizes):
    samples = [W(0.8, k + 1).sample(n, k) for k, n in enumerate(sizes)]
    law = ls.Flowgraph([(k, k + 1, 1, ls.Empirical(x)) for k, x in enumerate(samples)]).first_passage(
        0, len(sizes), False
    )
    sums = np.sort(reduce(np.add.outer, samples).ravel())
    x = sums[[0, 7, sums.size // 3, -9, -1]] * (1 + 1e-14)
    np.testing.assert_allclose(law.cdf(x), np.searchsorted(sums, x) / sums.size, rtol=1e-9)
    assert law.quantile(0.5) == pytest.approx(sums[sums.size // 2 - 1], rel=1e-9)


def test_an_unsmoothed_loop_of_whole_days_is_exact():
    days = np.ceil(E(300).sample(2000, 1)).astype(int)
    law = ls.Flowgraph([(1, 1, 0.9, ls.Empirical(days)), (1, 2, 0.1, ls.Empirical(days))]).first_passage(1, 2, False)
    step, masses = np.bincount(days, minlength=8001) / days.size, np.zeros(8001)
    for t in range(1, 8001):
        masses[t] = 0.1 * step[t] + 0.9 * step[1 : t + 1] @ masses[t - 1 :: -1][:t]
    np.testing.assert_allclose(law.cdf([3, 500.5, 8000]), np.cumsum(masses)[[3, 500, 8000]], rtol=1e-9)


@pytest.mark.parametrize("sizes", [(270, 25, 247, 23), (30, 10, 30, 10)])
def test_an_unsmoothed_loop_matches_simulation(sizes):
    graph, x = sampled_pair(1, sizes), np.array([2e3, 1e4, 5e4])
    ends = graph.simulate(20000, 1, rng=1).groupby("id")["time"].sum().to_numpy()
    np.testing.assert_allclose(graph.first_passage(1, 3, False).cdf(x), (ends[:, None] <= x).mean(axis=0), atol=0.012)


def test_an_unsmoothed_sample_beside_laws():
    sample, x = G(2, 1).sample(3000, 1), np.array([0.5, 3, 9])
    law = ls.Flowgraph([(1, 2, 1, E(1)), (2, 3, 1, ls.Empirical(sample)), (3, 4, 1, E(1))]).first_passage(1, 4, False)
    np.testing.assert_allclose(law.cdf(x), stats.gamma(2).cdf(x[:, None] - sample).mean(axis=1), atol=1e-7)
    with pytest.raises(ls.AccuracyError, match="smooth=False"):
        law.pdf(1.0)


def test_the_band_of_one_edge_is_clopper_and_pearsons_even_before_any_failure():
    lives = W(3, 2000).sample(60, 1)
    x = np.array([lives.min() / 2, 700, 1000])
    alive = (lives > x[:, None]).sum(axis=1)
    band = one_edge(np.minimum(lives, 1000), lives < 1000).bootstrap(1, 2, 4000, rng=1, progress=False).band(x)
    exact = [stats.binomtest(k, 60).proportion_ci() for k in alive]
    np.testing.assert_allclose(band[["lower", "upper"]], exact, atol=0.008)


def test_the_band_of_a_large_censored_sample_is_greenwoods():
    data = ls.LifeData.simulate(W(1.5, 10), 5000, censoring=E(12), rng=1)
    x, boot = [1, 8, 16], one_edge(data.times, data.events).bootstrap(1, 2, 1000, rng=1, progress=False)
    peer = KaplanMeierFitter().fit(data.times, data.events).confidence_interval_.asof(x)
    np.testing.assert_allclose(boot.band(x)[["lower", "upper"]], peer, atol=0.005)
    assert boot.interval(0.5) == pytest.approx(ls.kaplan_meier(data).quantile_interval(0.5), rel=0.015)


@pytest.mark.parametrize("name", DESIGNS)
def test_bands_cover_in_every_design(name):
    """A rough check. ``make bench ONLY=coverage`` measures it."""
    design, covered = DESIGNS[name](), []
    truth = design.truth.sf(design.times)
    with warnings.catch_warnings(action="ignore"):
        for seed in range(12):
            band = design.estimate(seed).bootstrap(1, design.target, 100, rng=seed, progress=False).band(design.times)
            covered.append((band["lower"] <= truth) & (truth <= band["upper"]))
    assert np.mean(covered) > 0.8


def test_the_band_of_the_stopped_design_covers_early_and_late():
    x, covered = np.array([50, 500, 900]), 0
    for seed in range(40):
        lives = E(1000).sample(400, seed)
        band = one_edge(np.minimum(lives, 1000), lives < 1000).bootstrap(1, 2, 200, rng=seed, progress=False).band(x)
        covered += (band["lower"] <= np.exp(-x / 1000)) & (np.exp(-x / 1000) <= band["upper"])
    assert covered.min() >= 35


def test_a_semiparametric_band_holds_the_truth():
    graph = ls.Flowgraph.from_risks(ILLNESS)
    estimate = ls.Flowgraph.from_data(follow(graph, 2000, 15, 1), {(1, 3): ls.Exponential()})
    band = estimate.bootstrap(1, 3, 300, rng=1, progress=False).band([2, 5, 9], simultaneous=True)
    assert np.all(np.abs(band.to_numpy() - graph.first_passage(1, 3).sf([2, 5, 9])[:, None]) < 0.045)
    assert np.all(band["upper"] - band["lower"] > 0.015)


@pytest.mark.parametrize("n", [5, 500])
def test_the_unsmoothed_curve_is_kaplan_meiers_at_the_end_of_the_follow_up(n):
    times = np.append(np.linspace(1, 6, n), [6, 6])
    assert one_edge(times, np.arange(n + 2) < n).first_passage(1, 2, smooth=False).sf(6) == pytest.approx(2 / (n + 2))
