"""The curves of laws and approximations, against SciPy and closed forms."""

import numpy as np
import pytest
from catalogue import E, G
from drawn import labels, legend, line
from numpy.testing import assert_allclose
from scipy import stats

import lifetime_sym as ls

GAMMA = stats.gamma(2, scale=3)
CURVES = {
    "pdf": ("density f(t)", GAMMA.pdf),
    "cdf": ("fraction failed F(t)", GAMMA.cdf),
    "sf": ("survival S(t)", GAMMA.sf),
    "hazard": ("hazard h(t)", lambda t: t / (9 + 3 * t)),
    "cumulative_hazard": ("cumulative hazard H(t)", lambda t: t / 3 - np.log1p(t / 3)),
    "mean_residual_life": ("mean residual life m(t)", lambda t: 3 * (6 + t) / (3 + t)),
    "logpdf": ("log density", GAMMA.logpdf),
    "logsf": ("log survival", GAMMA.logsf),
}


@pytest.mark.parametrize("what", CURVES)
def test_each_function_of_a_gamma_law_is_drawn_over_its_bulk(what, ax):
    label, function = CURVES[what]
    x, y = line(G(2, 3).plot(what, ax=ax), "Gamma(shape=2, scale=3)")
    assert_allclose(y, function(x), rtol=1e-9)
    assert 0 < GAMMA.cdf(x[0]) < 0.002 and 0.99 < GAMMA.cdf(x[-1]) < 0.999
    assert labels(ax) == ("time t", label)


def test_a_heavy_tail_is_cut_short_and_a_far_bulk_leaves_out_zero(ax):
    x = ls.Lognormal(mu=0, sigma=3).plot(ax=ax).lines[0].get_xdata()
    assert 0.9 < stats.lognorm(3).cdf(x[-1]) < 0.97
    x = G(400, 1).plot(ax=ax).lines[1].get_xdata()
    assert_allclose(stats.gamma(400).cdf(x[[0, -1]]), [0.002, 0.998], atol=2e-4)


def test_given_times_and_style_are_kept_and_a_second_curve_looks_different(ax):
    E(2).plot("sf", ax, t=[0, 1, 4], label="mine", lw=4)
    assert_allclose(line(ax, "mine"), [[0, 1, 4], np.exp([0, -0.5, -2])])
    assert legend(ax) == ["mine"]
    first, second = E(3).plot("sf", ax).lines
    assert first.get_linewidth() == 4
    assert first.get_color() != second.get_color() and first.get_linestyle() != second.get_linestyle()
    assert legend(ax) == ["mine", "Exponential(scale=3)"]


@pytest.mark.parametrize("what, heights", [("pdf", [0.2, 0.5, 0.3]), ("hazard", [0.2, 0.5 / 0.8, 1])])
def test_a_discrete_law_stands_as_stems(what, heights, ax):
    (heads,) = ls.Discrete([1, 2, 5], [0.2, 0.5, 0.3]).plot(what, ax).lines
    assert_allclose(heads.get_data(), [[1, 2, 5], heights])
    assert heads.get_linestyle() == "None"
    assert_allclose(
        ax.collections[0].get_segments(), [[(x, 0), (x, y)] for x, y in zip([1, 2, 5], heights, strict=True)]
    )
    assert (ax.get_ylabel() == "probability") == (what == "pdf")


def test_an_atom_stands_beside_the_density(ax):
    curve, head = ls.mixture([(0.25, 0), (0.75, E(2))]).plot(ax=ax).lines
    assert_allclose(curve.get_ydata(), 0.75 * stats.expon(scale=2).pdf(curve.get_xdata()))
    assert_allclose(head.get_data(), [[0], [0.25]])


@pytest.mark.parametrize("what", ["pdf", "cdf", "sf"])
def test_edgeworths_series_of_order_0_is_drawn_as_the_normal_law(what, ax):
    ls.approximate(G(9, 2), "edgeworth", order=0).plot(what, ax)
    x, y = line(ax, "Edgeworth's series of order 0")
    assert_allclose(y, getattr(stats.norm(18, 6), what)(x), rtol=1e-9)
    assert labels(ax) == ("time t", CURVES[what][0])


@pytest.mark.parametrize("what", ["pdf", "sf"])
def test_a_comparison_draws_each_method_over_the_exact_curve(what, ax):
    ls.compare(E(1) + E(2), {"matched": "gamma", "normal": ("edgeworth", {"order": 0})}).plot(ax, what)
    first, second = (getattr(stats.expon(scale=scale), what) for scale in (1, 2))
    expected = {
        "exact": lambda t: 2 * second(t) - first(t),
        "matched": getattr(stats.gamma(9 / 5, scale=5 / 3), what),
        "normal": getattr(stats.norm(3, 5**0.5), what),
    }
    assert legend(ax) == list(expected)
    for label, function in expected.items():
        x, y = line(ax, label)
        assert_allclose(y, function(x), rtol=1e-9)


def test_a_plot_refuses_what_it_cannot_draw(ax):
    for message, draw in {
        "function to plot": lambda: E(1).plot("density", ax),
        "free symbols": lambda: ls.Weibull().plot(ax=ax),
        "one Matplotlib Axes": lambda: E(1).plot(ax=ax.figure),
    }.items():
        with pytest.raises(ls.LifetimeError, match=message):
            draw()
