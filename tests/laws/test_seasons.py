"""Sums and loops with a hazard that swings for hundreds of periods. References are by SciPy on its closed survival."""

from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from catalogue import E, W
from scipy import integrate, signal

import lifetime_sym as ls
from lifetime_sym import t
from lifetime_sym.laws.core import expectations
from lifetime_sym.numerics import work


def seasonal(trend=0):
    return ls.from_hazard((1 + sp.sin(2 * sp.pi * t) / 2) / 10 + trend * t)


def survival(x, trend=0):
    return np.exp(-(x + (1 - np.cos(2 * np.pi * x)) / (4 * np.pi)) / 10 - trend * x**2 / 2)


def density(x, trend=0):
    return ((1 + np.sin(2 * np.pi * x) / 2) / 10 + trend * x) * survival(x, trend)


def area(function, end):
    edges = np.append(np.arange(0, end, 2.0), end)
    return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-13)[0] for a, b in pairwise(edges))


def loop(work, repair):
    return ls.Flowgraph([(0, 1, 1, work), (1, 0, 0.5, repair), (1, 2, 0.5, 0)]).first_passage(0, 2)


def loop_density(x, trend):
    """Work is seasonal and repair exponential with mean 3. The walks are added up by trapezia, and extrapolated."""
    estimates = []
    for steps in 2 ** np.arange(11, 15):
        grid, step = np.linspace(0, x, steps + 1, retstep=True)

        def convolved(a, b, step=step):
            return step * (signal.fftconvolve(a, b)[: a.size] - (a[0] * b + a * b[0]) / 2)

        walks = density(grid, trend) / 2
        total, one_round = walks[-1], convolved(walks, np.exp(-grid / 3) / 3)
        for _ in range(30):
            walks = convolved(walks, one_round)
            total += walks[-1]
        estimates.append(total)
    for factor in (4, 16, 64):
        estimates = [(factor * fine - coarse) / (factor - 1) for coarse, fine in pairwise(estimates)]
    return estimates[0]


@pytest.mark.parametrize("trend", [0, 1e-4])
def test_a_loop_through_it(trend):
    assert loop(seasonal(trend), E(3)).pdf(25.3) == pytest.approx(loop_density(25.3, trend), rel=1e-9)


@pytest.mark.parametrize("trend", [0, 1e-4])
def test_a_long_curve_of_a_sum(trend):
    x = np.linspace(0.01, 40, 6000)
    law = seasonal(trend) + W(2, 3)
    found = law.sf(x)[[7, 2000, -1]]
    for point, value in zip(x[[7, 2000, -1]], found, strict=True):
        late = area(lambda u, x=point: density(u, trend) * np.exp(-(((x - u) / 3) ** 2)), point)
        assert value == pytest.approx(late + survival(point, trend), rel=1e-9)


def test_the_mean_of_a_system_of_such_a_sum():
    """With an exponential part in series, the mean is (1 - the sum's transform) over that part's rate."""
    transform = area(lambda u: density(u) * np.exp(-u / 20), 300) * area(lambda u: 2 * u * np.exp(-u * u - u / 20), 8)
    assert float(ls.series(seasonal() + W(2, 1), E(20)).mean()) == pytest.approx(20 * (1 - transform), rel=1e-9)


def test_an_early_time_takes_little_work_and_a_late_one_is_refused(monkeypatch):
    monkeypatch.setattr(work, "_MOST_WORK", 150_000)
    law = loop(seasonal(2e-4), E(3))
    assert law.pdf(5.3) == pytest.approx(loop_density(5.3, 2e-4), rel=1e-9)
    with pytest.raises(ls.AccuracyError, match="nine digits cannot be had"):
        law.pdf(300.0)


def test_a_curve_whose_table_is_too_much_work_is_found_point_by_point(monkeypatch):
    monkeypatch.setattr(work, "_MOST_WORK", 1000)
    x = np.linspace(0.1, 2, 400)
    expected = area(lambda u: 2 * u * np.exp(-u * u) * -np.expm1(-((2 - u) ** 3) / 1.1**3), 2)
    assert (W(2, 1) + W(3, 1.1)).cdf(x)[-1] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("unit", [1, 0.01])
def test_an_inversion_does_not_smooth_the_ripple_away(unit):
    x, law = 42.3, (seasonal() * unit + E(unit)).via("inversion")
    assert unit * law.pdf(x * unit) == pytest.approx(area(lambda u: density(u) * np.exp(u - x), x), rel=1e-9)


def test_a_power_carries_the_frequency_of_the_ripple():
    own = seasonal().core.transform.frequency(10.0)
    assert own >= 2 * np.pi
    assert (seasonal() ** 2).core.transform.frequency(100.0) == pytest.approx(own / 20)


@pytest.mark.parametrize("from_tables", [True, False])
def test_the_residual_life_of_a_system_with_a_faint_ripple(from_tables, monkeypatch):
    monkeypatch.setattr(expectations, "is_read_from_tables", lambda core: from_tables)
    law, age = ls.parallel(seasonal() * 164, E(761), W(3.3, 975)), 1445.66

    def alive(x):
        a, b, c = survival(x / 164), np.exp(-x / 761), np.exp(-((x / 975) ** 3.3))
        return a + (1 - a) * (b + (1 - b) * c)

    expected = 164 * area(lambda u: alive(age + 164 * u), 300) / alive(age)
    assert law.mean_residual_life(age) == pytest.approx(expected, rel=1e-9)
