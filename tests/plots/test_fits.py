"""Fits against their data: the lines, the paper, the residuals and the regions."""

import numpy as np
import pytest
from drawn import labels, legend, line, steps_at
from numpy.testing import assert_allclose
from scipy import stats

import lifetime_sym as ls

TIMES, EVENTS = np.array([1.0, 2, 3, 4, 5, 6, 7, 8]), np.array([1, 1, 0, 1, 1, 0, 1, 0], bool)
DATA = ls.LifeData(TIMES, EVENTS)
SCIPYS = stats.ecdf(stats.CensoredData.right_censored(TIMES, ~EVENTS))
# The exponential estimate is the time on test over the number of failures.
SCALE = 36 / 5
PAPERS = {
    "weibull": (stats.gumbel_l, "log"),
    "lognormal": (stats.norm, "log"),
    "loglogistic": (stats.logistic, "log"),
    "exponential": (stats.expon, "linear"),
    "normal": (stats.norm, "linear"),
}


def test_fits_lie_over_one_kaplan_meier_curve(ax):
    ls.fit(ls.Exponential(), DATA).plot(ax=ax)
    assert_allclose(steps_at(ax.lines[0], TIMES), SCIPYS.sf.evaluate(TIMES))
    x, y = line(ax, "Exponential fit")
    assert_allclose(y, np.exp(-x / SCALE))
    assert x[0] == 0 and x[-1] >= 8
    assert legend(ls.fit(ls.Weibull(), DATA).plot(ax=ax)) == ["Kaplan-Meier", "Exponential fit", "Weibull fit"]


def test_a_fit_to_intervals_lies_over_their_midpoints(ax):
    ls.fit(ls.Exponential(), ls.LifeData.intervals([0, 2, 6], [2, 6, np.inf], [1, 2, 1])).plot(ax=ax)
    assert_allclose(line(ax, "Kaplan-Meier, of interval midpoints"), [[0, 1, 4, 6], [1, 0.75, 0.25, 0.25]])


@pytest.mark.parametrize("paper", PAPERS)
def test_probability_paper_has_the_middle_of_each_step_at_its_standard_quantile(paper, ax):
    standard, scale = PAPERS[paper]
    ls.kaplan_meier(DATA).probability_plot(paper, ax)
    failures = TIMES[EVENTS]
    middles = (SCIPYS.cdf.evaluate(failures - 0.5) + SCIPYS.cdf.evaluate(failures)) / 2
    assert_allclose(line(ax, "data"), [failures, standard.ppf(middles)])
    assert_allclose(standard.cdf(ax.get_yticks()), [float(text.get_text()) for text in ax.get_yticklabels()])
    assert (ax.get_xscale(), ax.get_ylabel()) == (scale, f"fraction failed ({paper} paper)")


def test_a_lognormal_fit_is_the_line_of_the_logs_mean_and_spread(ax):
    x, y = line(ls.fit(ls.Lognormal(), TIMES).plot("probability", ax=ax), "Lognormal fit")
    assert_allclose(y, (np.log(x) - np.log(TIMES).mean()) / np.log(TIMES).std(), atol=1e-8)


def test_cox_snell_residuals_of_an_exponential_fit_are_the_scaled_times(ax):
    ls.fit(ls.Exponential(), DATA).plot("residuals", ax=ax)
    hazards = np.cumsum([0, *(EVENTS / np.arange(8, 0, -1))])
    assert_allclose(line(ax, "residuals, with 95% limits"), [np.append(0, TIMES) / SCALE, hazards])
    assert_allclose(line(ax, "a model that fits"), [[0, 8 / SCALE]] * 2)
    assert labels(ax) == ("Cox-Snell residual", "cumulative hazard of the residuals")


def deviances(exposure):
    martingale = EVENTS - exposure
    return np.sign(martingale) * np.sqrt(-2 * (martingale + EVENTS * np.log(exposure)))


def test_deviance_residuals_stand_at_their_rows(ax):
    ls.fit(ls.Exponential(), DATA).plot("deviance", ax=ax)
    points = np.array([np.arange(1, 9), deviances(TIMES / SCALE)])
    assert_allclose(line(ax, "failed"), points[:, EVENTS])
    assert_allclose(line(ax, "censored"), points[:, ~EVENTS])
    assert labels(ax) == ("row", "deviance residual")


def test_deviance_residuals_of_a_regression_stand_at_the_log_hazard_ratio(ax):
    treated = np.arange(8) % 2
    data = ls.LifeData(TIMES, EVENTS, covariates={"treated": treated})
    ls.fit(ls.Exponential(), data, regression="ph").plot("deviance", ax=ax)
    rates = np.array([3 / 16, 2 / 20])[treated]
    points = np.array([np.log(rates / rates[0]), deviances(TIMES * rates)])
    assert_allclose(line(ax, "failed"), points[:, EVENTS], atol=1e-8)
    assert ax.get_xlabel() == "linear predictor"


def test_the_edge_of_a_region_is_a_contour_of_scipys_likelihood(ax):
    edge, cross = ls.fit(ls.Gamma(), TIMES).region().plot(ax).lines
    shape, _, scale = stats.gamma.fit(TIMES, floc=0)
    assert_allclose(cross.get_data(), [[shape], [scale]])
    shapes, scales = edge.get_data()
    around = stats.gamma.logpdf(TIMES[:, None], shapes, scale=scales).sum(axis=0)
    assert_allclose(
        2 * (stats.gamma.logpdf(TIMES, shape, scale=scale).sum() - around), stats.chi2(2).ppf(0.95), rtol=1e-6
    )
    assert edge.get_path().contains_point((shape, scale))
    assert labels(ax) == ("shape", "scale")
