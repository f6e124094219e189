"""The maximiser by itself, on functions whose maxima are known in closed form."""

from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp

from lifetime_sym.inference.maximise import climb, least_curvature, root_of, settle
from lifetime_sym.inference.problem import Problem, axis_for, differences
from lifetime_sym.inference.terms import Term, compile_term
from lifetime_sym.laws.parameters import Parameter, nonnegative, positive, probability, real

t, x, y = sp.symbols("t x y", real=True)
TIMES = np.array([0.3, 1.1, 1.9, 2.4, 4.0, 7.5])
NORMAL = -sp.log(y) - (t - x) ** 2 / (2 * y**2)
EITHER_WAY = pytest.mark.parametrize("differenced", [False, True], ids=["exact", "differenced"])


def summed(term, domains, times=TIMES, differenced=False):
    """The problem of maximising the sum of a term over some times."""
    problem, symbols = Problem(), (x, y)[: len(domains)]
    problem.data = SimpleNamespace(n=len(times))
    problem.axes = [axis_for(Parameter("p", domain, (0, 1), unit=1), 1.0) for domain in domains]
    total = Term(compile_term(term, (t,), symbols), [np.array(times, float)], np.ones(len(times)))
    problem.terms, problem.remainder = ([], total.value) if differenced else ([total], None)
    return problem


def estimates(problem, state):
    return problem.natural(state.u)[0]


@EITHER_WAY
@pytest.mark.parametrize("start", [(0, 1), (-40, 0.01), (300, 1e4)])
def test_the_normal_maximum_is_the_sample_mean_and_deviation(start, differenced):
    problem, n = summed(NORMAL, [real, positive], differenced=differenced), TIMES.size
    state = climb(problem, problem.coordinates(start))
    assert state.converged
    assert estimates(problem, state) == pytest.approx([TIMES.mean(), TIMES.std()], rel=1e-9)
    assert state.value == pytest.approx(-n * np.log(TIMES.std()) - n / 2, rel=1e-11)
    # The coordinates are the mean and the log of the deviation.
    assert state.spread == pytest.approx(np.diag([TIMES.var() / n, 1 / (2 * n)]), abs=1e-5)


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_an_exponential_mean_is_found_in_any_unit(unit):
    problem = summed(-sp.log(x) - t / x, [positive], TIMES * unit)
    state = climb(problem, np.zeros(1))
    assert state.converged
    assert estimates(problem, state) / unit == pytest.approx([TIMES.mean()], rel=1e-12)


def test_a_probability_is_the_share_of_successes():
    problem = summed(t * sp.log(x) + (1 - t) * sp.log(1 - x), [probability], [1, 1, 1, 0, 0, 0, 0, 0])
    state = climb(problem, problem.coordinates([0.999]))
    assert estimates(problem, state) == pytest.approx([3 / 8], rel=1e-12)
    assert state.spread[0, 0] == pytest.approx(1 / 3 + 1 / 5)


def test_one_step_reaches_the_top_of_a_quadratic():
    state = climb(summed(-((x - 1) ** 2) - (x - y) ** 2 - y**2, [real, real], [0]), np.zeros(2))
    assert state.path[1][0] == pytest.approx([2 / 3, 1 / 3], rel=1e-14)
    assert state.spread == pytest.approx(np.array([[2, 1], [1, 2]]) / 6)


def test_rosenbrocks_ridge_is_followed_without_a_step_down():
    state = climb(summed(-((1 - x) ** 2) - 100 * (y - x**2) ** 2, [real, real], [0]), np.array([-1.2, 1]))
    assert state.converged
    assert state.u == pytest.approx([1, 1], rel=1e-9)
    assert np.diff([value for _, value in state.path]).min() > -1e-13


def test_a_start_beside_a_minimum_climbs_away_from_it_and_one_on_it_is_not_a_maximum():
    problem = summed(x**2 / 2 - x**4 / 4, [real], [0])
    assert climb(problem, np.array([0.01])).u == pytest.approx([1], rel=1e-12)
    assert not climb(problem, np.zeros(1)).converged


def test_a_coordinate_that_is_not_free_stays_where_it_is():
    problem = summed(NORMAL, [real, positive])
    state = climb(problem, problem.coordinates([1, 1]), free=[1])
    assert estimates(problem, state) == pytest.approx([1, np.sqrt(np.mean((TIMES - 1) ** 2))], rel=1e-12)


@EITHER_WAY
def test_a_slope_that_only_flattens_out_is_not_a_maximum(differenced):
    state = climb(summed(-t / x, [positive], differenced=differenced), np.zeros(1))
    assert not state.converged
    # In u = log x the function is a multiple of -exp(-u), on which Newton's step is always 1.
    assert state.heading == pytest.approx([1], rel=1e-4)


def test_a_start_where_the_function_has_no_value_goes_nowhere():
    state = climb(summed(sp.log(x) - x, [real]), np.array([-1.0]))
    assert (state.converged, state.value, state.path) == (False, -np.inf, [])


@pytest.mark.parametrize(("domain", "held"), [(nonnegative, [0]), (positive, [])])
def test_a_parameter_is_held_at_0_only_if_its_range_includes_it(domain, held):
    problem = summed(-((x + 1) ** 2) - (y - x - 2) ** 2, [domain, real], [0])
    state = settle(problem, np.zeros(2))
    assert (state.stuck, state.converged) == (held, bool(held))
    assert estimates(problem, state) == pytest.approx([0, 2], abs=1e-9)


@pytest.mark.parametrize("correlation", [0, 0.6, 1])
def test_the_least_curvature_is_1_less_the_correlation_whatever_the_units(correlation):
    problem = summed(-(x**2) - 2000 * correlation * x * y - (1000 * y) ** 2, [real, real], [0])
    assert least_curvature(problem, climb(problem, np.zeros(2))) == pytest.approx(1 - correlation, abs=1e-12)


def test_the_root_of_a_covariance_leaves_out_what_is_held():
    spread = np.array([[4.0, 0, 2], [0, 0, 0], [2, 0, 10]])
    assert root_of(spread) == pytest.approx(np.array([[2, 0], [0, 0], [1, 3]]))


def test_differences_match_the_derivatives_of_a_product():
    _, gradient, hessian = differences(lambda u: np.exp(u[0]) * np.sin(u[1]), np.array([0.0, 1.0]), 1)
    sin, cos = np.sin(1), np.cos(1)
    assert gradient == pytest.approx([sin, cos], rel=1e-10)
    assert hessian == pytest.approx(np.array([[sin, cos], [cos, -sin]]), rel=1e-5)
