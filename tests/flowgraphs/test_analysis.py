"""Sensitivities and the time spent in states, against closed forms, matrix exponentials and finite differences."""

import numpy as np
import pytest
import sympy as sp
from catalogue import E, G
from scipy import integrate, linalg, stats

import lifetime_sym as ls

p, a, b = sp.symbols("p a b", positive=True)
POINT = {"p": 0.3, "a": 2.0, "b": 5.0}


def retries():
    """A try of mean a succeeds with chance p. If it fails, a repair of mean b comes before the next."""
    return ls.Flowgraph([(1, 3, p, E(a)), (1, 2, 1 - p, E(a)), (2, 1, 1, E(b))])


def phase_type_summaries(p, a, b):
    sojourns = np.linalg.inv([[1 / a, -(1 - p) / a], [-1 / b, 1 / b]])
    mean, square = sojourns[0].sum(), 2 * (sojourns @ sojourns)[0].sum()
    return {"mean": mean, "variance": square - mean**2, "std": np.sqrt(square - mean**2)}


def test_sensitivities_with_no_values_are_the_derivatives_of_the_closed_form():
    table, mean = retries().sensitivity(1, 3), (a + (1 - p) * b) / p
    assert sorted(table.index) == ["a", "b", "p"]
    for symbol in (p, a, b):
        derivative, elasticity = table.loc[symbol.name]
        assert sp.simplify(derivative - mean.diff(symbol)) == 0
        assert sp.simplify(elasticity - symbol * mean.diff(symbol) / mean) == 0


@pytest.mark.parametrize("summary", ["mean", "variance", "std"])
def test_sensitivities_match_finite_differences_of_the_phase_type_moments(summary):
    table, value = retries().sensitivity(1, 3, summary, **POINT), phase_type_summaries(**POINT)[summary]
    for name, x in POINT.items():
        above, below = (phase_type_summaries(**POINT | {name: x + h})[summary] for h in (1e-6, -1e-6))
        slope = (above - below) / 2e-6
        assert table.loc[name].tolist() == pytest.approx([slope, slope * x / value], rel=1e-7)


def test_a_sensitivity_keeps_the_symbols_that_have_no_value():
    assert sp.simplify(retries().sensitivity(1, 3, p=0.5).loc["p", "derivative"] + 4 * (a + b)) == 0


@pytest.mark.parametrize("values, message", [({"p": 1.5}, "probability"), ({"c": 1}, "'c'")])
def test_a_sensitivity_refuses_a_wrong_value(values, message):
    with pytest.raises(ls.LifetimeError, match=message):
        retries().sensitivity(1, 3, **values)


@pytest.mark.parametrize("start, weights", [(0, [1, 0, 0]), ({0: 0.25, 1: 0.75}, [0.25, 0.75, 0])])
def test_time_in_states_is_the_integral_of_the_matrix_exponential(start, weights):
    rates = np.array([[-0.75, 0.5, 0.25], [2, -3, 1], [0, 0, 0]])
    graph = ls.Flowgraph.from_risks(
        [(i, j, ls.Exponential(rate=rates[i, j])) for i, j in np.argwhere(rates > 0).tolist()]
    )
    times = [0, 0.1, 2, 30]
    # The integral of exp(Q t) is the upper right block of a larger exponential (Van Loan 1978).
    larger = np.block([[rates, np.eye(3)], [np.zeros((3, 6))]])
    expected = [weights @ linalg.expm(larger * t)[:3, 3:] for t in times]
    np.testing.assert_allclose(graph.time_in_states(start, times)[[0, 1, 2]], expected, rtol=1e-9)


def test_time_in_gamma_stages_is_the_integral_of_their_survival():
    found = ls.Flowgraph([("new", "worn", 1, G(2.5, 2)), ("worn", "dead", 1, G(1.25, 2))]).time_in_states("new", 7)
    new, alive = (integrate.quad(stats.gamma(shape, scale=2).sf, 0, 7, epsrel=1e-12)[0] for shape in (2.5, 3.75))
    assert found.to_dict() == pytest.approx({"new": new, "worn": alive - new, "dead": 7 - alive}, rel=1e-9)


def test_time_in_a_cycle_of_fixed_delays_is_counted_by_hand():
    found = ls.Flowgraph([("up", "down", 1, 3), ("down", "up", 1, 1)]).time_in_states("up", [2, 3.5, 9])
    assert found.to_numpy().tolist() == [[2, 0], [3, 0.5], [7, 2]]


def test_time_in_a_fixed_repair_after_an_exponential_life():
    found = ls.Flowgraph([(1, 2, 1, E(2)), (2, 3, 1, 1)]).time_in_states(1, 4)
    working, not_done = 2 * (1 - np.exp(-4 / 2)), 1 + 2 * (1 - np.exp(-3 / 2))
    assert found.tolist() == pytest.approx([working, not_done - working, 4 - not_done], rel=1e-9)
