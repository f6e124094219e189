"""Estimates and tests that assume no family. Literals are from R's survival 3.5."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
import real
from catalogue import E, W
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter
from lifelines.datasets import load_stanford_heart_transplants, load_waltons
from lifelines.statistics import logrank_test
from scipy.optimize import minimize

import lifetime_sym as ls

AML = ls.read_data(real.table("aml"), covariates="arm")
INF = np.inf
quiet = pytest.mark.filterwarnings("ignore::lifetime_sym.LifetimeWarning")


@pytest.mark.parametrize(
    ("method", "lower", "upper"),
    [
        ("log", [0.361613705210, 0.114831150152], [0.940998012174, 0.740822018516]),
        ("loglog", [0.2701389240855, 0.0724016089078], [0.800940192333, 0.560886052671]),
        ("plain", [0.3043936881578, 0.0197899310527], [0.862272978509, 0.563543402281]),
    ],
)
def test_pointwise_limits_match_survfit(method, lower, upper):
    found = ls.kaplan_meier(AML, by="arm")["Nonmaintained"].interval([12, 30], method=method)
    np.testing.assert_allclose(found, [lower, upper], rtol=1e-9)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("log", [(13, INF), (18, INF), (5, 30), (8, INF)]),
        ("loglog", [(9, 34), (13, INF), (5, 23), (5, 33)]),
        ("plain", [(9, 34), (18, 48), (5, 27), (8, 33)]),
    ],
)
def test_limits_for_quantiles_match_survfit(method, expected):
    arms = ls.kaplan_meier(AML, by="arm").values()
    assert [km.quantile_interval(p, method) for km in arms for p in (0.25, 0.5)] == expected


def test_a_quantile_beyond_the_data_is_bounded_by_their_end():
    with pytest.warns(ls.LifetimeWarning, match="lower limit"):
        assert ls.kaplan_meier(ls.LifeData.type_i([3], 100, 10)).quantile_interval(0.5) == (10, INF)


def test_groups_and_restricted_means_match_survfit():
    arms = ls.kaplan_meier(AML, by="arm")
    np.testing.assert_allclose(arms.sf(30), [0.613636363636, 0.291666666667])
    assert arms.at_risk([12, 30]).to_numpy().tolist() == [[10, 8], [5, 4]]
    for km, mean, error in zip(
        arms.values(), (28.8977272727, 21.9305555556), (3.46757767889, 3.83564116318), strict=True
    ):
        assert km.restricted_mean(40) == pytest.approx(mean)
        assert km.restricted_mean_interval(40) == pytest.approx((mean - 1.959964 * error, mean + 1.959964 * error))
    with pytest.warns(ls.LifetimeWarning, match="carried forward"):
        arms["Maintained"].restricted_mean(200)
    assert ls.kaplan_meier([1, 2, 6]).restricted_mean([0, 9, INF]) == pytest.approx([0, 3, 3])


def test_the_plot_of_groups_has_each_curve_and_its_numbers_at_risk():
    ax = ls.kaplan_meier(AML, by="arm").plot()
    steps = {line.get_label(): line.get_data() for line in ax.lines}
    for arm, rows in real.table("aml").groupby("arm"):
        x, y = steps[arm]
        np.testing.assert_allclose(y, KaplanMeierFitter().fit(rows["time"], rows["status"]).predict(x))
    written = [text.get_text() for text in ax.texts if text.xy[0] == 0]
    assert written == ["number at risk", "Maintained", "11", "Nonmaintained", "12"]
    plt.close("all")


def test_the_log_rank_test_matches_survdiff():
    veterans = ls.read_data(real.table("veteran"), covariates=["trt", "celltype"])
    found = [ls.log_rank(AML, by="arm"), ls.log_rank(veterans, "celltype"), ls.log_rank(veterans, ["celltype", "trt"])]
    assert [test.statistic for test in found] == pytest.approx([3.39638869898, 25.4037003458, 34.598299074])
    assert [test.df for test in found] == [1, 3, 7]


def test_the_log_rank_test_takes_counts_and_late_entry():
    flies = load_waltons()
    tallied = flies.groupby(["T", "E", "group"]).size().rename("count").reset_index()
    a, b = (rows for _, rows in flies.groupby("group"))
    found = ls.log_rank(ls.read_data(tallied, time="T", event="E", covariates="group"), by="group")
    assert found.pvalue == pytest.approx(logrank_test(a["T"], b["T"], a["E"], b["E"]).p_value, rel=1e-6, abs=0)
    heart = ls.read_data(load_stanford_heart_transplants(), "stop", "event", entry="start", covariates="transplant")
    # The score test of coxph, with exact ties.
    assert ls.log_rank(heart, by="transplant").statistic == pytest.approx(0.175085839672)


@pytest.mark.parametrize(
    ("data", "by", "message"),
    [
        (AML, "sex", "must name a covariate"),
        (ls.LifeData([1, 2], covariates={"arm": ["a", "a"]}), "arm", "two groups"),
        (ls.LifeData([1, 2], [0, 0], covariates={"arm": ["a", "b"]}), "arm", "No unit failed"),
        (ls.LifeData.intervals([0, 1], [2, 3], covariates={"arm": ["a", "b"]}), "arm", "turnbull"),
    ],
)
def test_groups_that_cannot_be_compared_are_refused(data, by, message):
    with pytest.raises(ls.LifetimeError, match=message):
        ls.log_rank(data, by=by)


def test_times_that_differ_by_rounding_are_tied():
    assert ls.kaplan_meier([0.3 - 0.1, 0.2, 0.5, 0.6], [0, 1, 1, 1]).sf(0.25) == pytest.approx(0.75)
    assert ls.kaplan_meier([0.1 + 0.2, 1]).sf(0.3) == 0.5
    assert ls.Empirical([0.3 - 0.1, 0.2, 0.5]).mass(0.2) == pytest.approx(2 / 3)
    assert ls.kaplan_meier(ls.LifeData([0.2, 0.5, 0.6], entry=[0, 0, 0.3 - 0.1])).sf(0.2) == 0.5
    assert ls.kaplan_meier([1.7e9, 1.7e9 + 1]).sf(1.7e9) == 0.5


def test_limits_of_no_width_give_the_exact_bound():
    with pytest.warns(ls.LifetimeWarning, match="S > 0.9505"):
        assert ls.kaplan_meier(ls.LifeData([101, 200], [1, 0], [1, 58])).interval(100) == (1, 1)
    # R's binom.test(59, 59, alternative = "greater").
    assert ls.kaplan_meier(ls.LifeData([100], [0], [59])).interval(100) == pytest.approx((0.950492, 1), abs=1e-6)


def test_a_gap_between_late_entries_draws_a_warning():
    with pytest.warns(ls.LifetimeWarning, match="gap"):
        ls.kaplan_meier(ls.LifeData([1, 5, 6], entry=[0, 2, 2]))


def test_turnbull_matches_the_published_estimate_for_breast_retraction():
    rows = real.table("bcdeter").query("treat == 1")
    estimate = ls.turnbull(ls.read_data(rows, lower="lower", upper="upper"))
    # Gentleman and Geyer (1994) give these masses. R's survfit stops a little short of the maximum.
    masses = [0.0463, 0.0334, 0.0887, 0.0708, 0.0926, 0.0818, 0.1209, 0.4656]
    np.testing.assert_allclose(estimate.table["mass"], masses, atol=1e-4)
    np.testing.assert_allclose(
        estimate.sf([10, 20, 30, 36]), [0.83162321, 0.76085645, 0.66822873, 0.58641706], atol=5e-5
    )
    with pytest.warns(ls.LifetimeWarning, match="between 38 and 40"):
        assert estimate.sf(39) == pytest.approx((0.5864 + 0.4656) / 2, abs=1e-4)


@pytest.mark.parametrize("scheme", [{"censoring": E(15)}, {"censoring": E(15), "entry": E(2)}, {"end": 8}])
def test_turnbull_is_kaplan_meier_for_right_censoring(scheme):
    data = ls.LifeData.simulate(W(2, 10), 300, rng=1, **scheme)
    x = np.linspace(0.5, data.times.max(), 50)
    peer = KaplanMeierFitter().fit(data.times, data.events, entry=data.entry)
    np.testing.assert_allclose(ls.turnbull(data).sf(x), peer.predict(x), atol=1e-8)


def test_turnbull_is_isotonic_regression_for_current_status():
    from scipy.optimize import isotonic_regression

    rng = np.random.default_rng(1)
    seen = np.sort(rng.uniform(0, 20, 5000))
    failed = W(2, 10).sample(5000, rng) < seen
    estimate = ls.turnbull(ls.LifeData.intervals(np.where(failed, 0, seen), np.where(failed, seen, INF)))
    with warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(estimate.cdf(seen), isotonic_regression(failed.astype(float)).x, atol=1e-7)


@quiet
@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 6), st.sampled_from([0, 1, 2, 3, INF])), min_size=1, max_size=12))
def test_no_law_has_a_higher_likelihood_than_turnbulls(rows):
    lower, width = np.array(rows, float).T
    points = np.arange(0, 10.1, 0.5)
    holds = np.where(
        width[:, None] == 0, points == lower[:, None], (lower[:, None] < points) & (points <= (lower + width)[:, None])
    )

    def loss(w):
        return -np.log(holds @ w**2 / (w @ w) + 1e-300).sum()

    best = -minimize(loss, np.ones(points.size)).fun
    assert ls.turnbull(ls.LifeData.intervals(lower, lower + width)).loglik == pytest.approx(best, abs=1e-5)
