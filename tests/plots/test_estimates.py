"""Samples and estimates with no model, against SciPy and cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from drawn import band_at, labels, legend, line, steps_at
from numpy.testing import assert_allclose
from scipy import stats

import lifetime_sym as ls

TIMES, EVENTS = np.array([1.0, 2, 3, 4, 5, 6, 7, 8]), np.array([1, 1, 0, 1, 1, 0, 1, 0], bool)
BETWEEN = np.array([1.5, 2.5, 3.5, 4.5, 6.5, 7.5])
SCIPYS = stats.ecdf(stats.CensoredData.right_censored(TIMES, ~EVENTS)).sf


def test_a_timeline_runs_from_each_entry_to_a_mark_of_its_outcome(ax):
    ls.LifeData([5, 2, 7], events=[0, 1, 1], counts=[1, 2, 1], entry=[1, 0, 3]).plot(ax)
    spans = [[(0, 1), (2, 1)], [(0, 2), (2, 2)], [(1, 3), (5, 3)], [(3, 4), (7, 4)]]
    assert_allclose(ax.collections[0].get_segments(), spans)
    assert_allclose(line(ax, "failed"), [[2, 2, 7], [1, 2, 4]])
    assert_allclose(line(ax, "still running"), [[5], [3]])
    assert labels(ax) == ("time t", "unit")


def test_a_timeline_of_many_units_has_a_bar_for_each_interval(ax):
    ls.LifeData.intervals([0, 2, 3], [1, 4, np.inf], [1, 3, 900]).plot(ax)
    assert_allclose(ax.collections[1].get_segments(), [[(0, 1), (1, 1)], [(2, 2), (4, 2)]])
    assert legend(ax) == ["still running", "failed in here"]
    assert ax.get_ylabel() == "group of like units"


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
@pytest.mark.parametrize("level", [0.95, 0.8])
def test_kaplan_meier_steps_ticks_and_band_are_scipys(level, ax):
    curve, ticks = ls.kaplan_meier(ls.LifeData(TIMES, EVENTS)).plot(ax, level).lines
    assert_allclose(steps_at(curve, [0, *TIMES]), SCIPYS.evaluate([0, *TIMES]))
    assert_allclose(ticks.get_data(), [[3, 6, 8], SCIPYS.evaluate([3, 6, 8])])
    limits = SCIPYS.confidence_interval(level, method="log-log")
    assert_allclose(band_at(ax.collections[0], BETWEEN), [limits.low.evaluate(BETWEEN), limits.high.evaluate(BETWEEN)])
    assert labels(ax) == ("time t", "survival S(t)")


def test_nelson_aalen_steps_add_one_over_the_number_at_risk(ax):
    curve = ls.nelson_aalen(ls.LifeData(TIMES, EVENTS)).plot(ax, level=None).lines[0]
    assert_allclose(steps_at(curve, [0, *TIMES]), np.cumsum([0, 1 / 8, 1 / 7, 0, 1 / 5, 1 / 4, 0, 1 / 2, 0]))
    assert not ax.collections
    assert ax.get_ylabel() == "cumulative hazard H(t)"


def test_each_group_has_its_steps_and_its_numbers_at_risk(ax):
    arms = np.array(["a", "b"] * 4)
    ls.kaplan_meier(ls.LifeData(TIMES, EVENTS, covariates={"arm": arms}), by="arm").plot(ax)
    assert (ax.get_legend().get_title().get_text(), legend(ax)) == ("arm", ["a", "b"])
    for arm in "ab":
        (curve,), own = [x for x in ax.lines if x.get_label() == arm], arms == arm
        expected = stats.ecdf(stats.CensoredData.right_censored(TIMES[own], ~EVENTS[own])).sf
        assert_allclose(steps_at(curve, TIMES), expected.evaluate(TIMES))
        name, *counts = (text for text in ax.texts if text.get_color() == curve.get_color())
        assert name.get_text() == arm and len(counts) > 3
        assert [int(text.get_text()) for text in counts] == [(TIMES[own] >= text.xy[0]).sum() for text in counts]


def test_turnbulls_estimate_of_separate_intervals_has_a_box_for_each_share(ax):
    ls.turnbull(ls.LifeData.intervals([1, 3, 6], [2, 5, np.inf], [2, 5, 3])).plot(ax)
    assert_allclose(ax.lines[0].get_data(), [[0, 1, 2, 3, 5, 6], [1, 1, 0.8, 0.8, 0.3, 0.3]])
    assert_allclose([box.get_bbox().extents for box in ax.patches], [[1, 0.8, 2, 1], [3, 0.3, 5, 0.8]])


def test_state_probabilities_with_no_censoring_are_shares_with_binomial_limits(ax):
    exits = np.array(["worn", "hit", "worn", "worn", "hit", "worn", "hit", "hit"])
    ls.aalen_johansen(pd.DataFrame({"from": "new", "to": exits, "time": TIMES})).plot(ax=ax)
    assert legend(ax) == ["new", "worn", "hit"]
    times = BETWEEN[1:]
    gone = times[:, None] >= TIMES
    shares = [(~gone).mean(axis=1), *((gone & (exits == way)).mean(axis=1) for way in ("worn", "hit"))]
    for curve, band, share in zip(ax.lines, ax.collections, shares, strict=True):
        assert_allclose(steps_at(curve, times), share)
        stretch = np.exp(stats.norm.ppf(0.975) * np.sqrt(share * (1 - share) / 8) / (share * -np.log(share)))
        assert_allclose(band_at(band, times), [share**stretch, share ** (1 / stretch)])


def test_the_bands_of_one_complete_sample_are_near_clopper_and_pearsons(ax):
    sample = stats.gamma(3).ppf((np.arange(60) + 0.5) / 60)
    boot = ls.Flowgraph([(1, 2, 1, ls.Empirical(sample))]).bootstrap(1, 2, 1000, rng=1, progress=False)
    assert legend(boot.plot(ax, level=0.9)) == ["estimate", "90% pointwise", "90% simultaneous"]
    x, y = line(ax, "estimate")
    assert_allclose(y, stats.gamma(3).sf(x), atol=0.02)
    pointwise, simultaneous = (band_at(band, x) for band in ax.collections)
    exact = [stats.binomtest(int((sample > t).sum()), 60).proportion_ci(0.9) for t in x]
    assert_allclose(pointwise, np.transpose(exact), atol=0.03)
    assert np.all(np.diff([simultaneous[0], pointwise[0], y, pointwise[1], simultaneous[1]], axis=0) > -1e-12)
    assert np.ptp(simultaneous, axis=0).mean() > 1.2 * np.ptp(pointwise, axis=0).mean()
