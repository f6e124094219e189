"""Tables in time, against closed forms."""

import numpy as np
import pytest
from scipy import special, stats

from lifetime_sym.numerics.piecewise.cells import FAINT, Cell, Layout, first_cells, misfits
from lifetime_sym.numerics.piecewise.convolution import area_beyond, convolved, power_moment
from lifetime_sym.numerics.piecewise.kinks import Kinks
from lifetime_sym.numerics.piecewise.profiles import Goal, Tabulation
from lifetime_sym.numerics.piecewise.renewal import Kernel, Renewal
from lifetime_sym.numerics.work import Unsettled

DENSITY, SURVIVAL = Goal(200, True, False, 1.0), Goal(60, False, False, 1.0)


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def table(log, start=0.0, end=np.inf, goal=DENSITY):
    """The table of a function of the time since its start."""
    ends = np.array([start, end][: 1 + (end < np.inf)])
    cells = first_cells(ends, start + np.array([0.1, 1]), end < np.inf)
    making = Tabulation(lambda anchor, offset: log(anchor - start + offset), cells, goal, Kinks.at(ends), end < np.inf)
    return making.until(np.inf)


def at(profile, x, anchor=0.0):
    return profile(np.full(len(x), anchor), np.array(x, float))


@pytest.mark.parametrize("peer", [stats.gamma(0.3), stats.lognorm(0.05), stats.lomax(1.2), stats.weibull_min(8)])
def test_a_table_has_eleven_digits_in_both_tails(peer):
    x = np.concatenate([peer.ppf([1e-40, 1e-5, 0.3]), peer.isf([0.2, 1e-9, 1e-70])])
    np.testing.assert_allclose(at(table(peer.logpdf), x), peer.logpdf(x), rtol=1e-12, atol=5e-11)


def test_beyond_its_depth_a_table_says_that_it_is_faint_and_not_that_it_is_zero():
    assert at(table(stats.expon.logpdf), [1e6]) == FAINT
    assert at(table(stats.uniform.logpdf, end=1.0), [1.5]) == -np.inf


def test_a_jump_that_nobody_declared_is_found():
    found = table(lambda x: np.where(x < 0.3, 0.0, -1.0), end=1.0)
    assert np.exp(area_beyond(found, np.zeros(1))) == pytest.approx(0.3 + 0.7 / np.e, rel=1e-11)


def test_a_function_with_no_value_is_refused():
    with pytest.raises(Unsettled):
        table(lambda x: np.log(0.5 - x))


def test_singularities_after_delays_are_convolved_to_the_last_digit_of_the_distance():
    first, second = table(stats.gamma(0.2).logpdf, 0.1), table(stats.gamma(0.45).logpdf, 0.2)
    x = np.array([1e-40, 1e-9, 0.5, 90])
    found = convolved(first, second, np.full(x.size, 0.3), x)
    np.testing.assert_allclose(found, stats.gamma(0.65).logpdf(x), atol=1e-10)


def test_a_narrow_law_is_seen_from_far_out_in_a_heavy_tail():
    x = np.array([1e3, 1e30])
    found = convolved(table(stats.uniform.logpdf, end=1.0), table(stats.lomax(1).logpdf), np.zeros(2), x)
    np.testing.assert_allclose(found, -np.log(x * (1 + x)), atol=1e-10)


@pytest.mark.parametrize("order", [0, 0.5, 3])
def test_moments_of_a_table(order):
    assert power_moment(table(stats.gamma(0.7).logpdf), order) == pytest.approx(
        np.log(special.poch(0.7, order)), abs=1e-11
    )


@pytest.mark.parametrize("chance", [0.2, 0.999])
def test_a_geometric_sum_of_exponentials_is_exponential(chance):
    kernel = Kernel(np.log(chance), lambda _: table(stats.expon.logpdf), np.empty(0), np.empty(0))
    cells = first_cells(np.zeros(1), np.ones(1), False)
    solution = Renewal(kernel, lambda anchor, offset: -(anchor + offset), cells, SURVIVAL, Kinks.at(np.zeros(1)))
    levels = np.array([1e-3, 1, 40])
    x = levels / (1 - chance)
    np.testing.assert_allclose(at(solution.until(x[-1]), x), -levels, atol=5e-10, rtol=0)


def test_kinks_that_differ_by_rounding_are_one_and_each_round_adds_a_rank():
    kinks = Kinks.at(np.zeros(1)).repeated(Kinks.at(np.array([0.1, 0.3])), 7).inside(0, 0.65)
    np.testing.assert_allclose(kinks.points, np.arange(1, 7) / 10)
    assert kinks.ranks.tolist() == [1, 2, 1, 2, 3, 2]


@pytest.mark.parametrize("index", [1.5, 2, 3.5])
def test_the_area_under_a_power_tail_counts_its_longest_cells(index):
    x = np.geomspace(1, 1e25, 26)
    logs = area_beyond(table(lambda x: -index * np.log1p(x), goal=Goal(300, False, False, 1.0)), x)
    np.testing.assert_allclose(logs, (1 - index) * np.log1p(x) - np.log(index - 1), rtol=0, atol=5e-11)


def test_a_staircase_of_equal_steps_is_not_taken_for_a_line():
    cells = [Cell(49.0, -17.9058, 0.0)]
    layout = Layout.of(cells)
    times = np.add(*layout.nodes()).reshape(1, -1) - 1e-9
    assert not misfits(layout, cells, -np.log(2) * np.floor((times + 1) / 2))[1].any()
