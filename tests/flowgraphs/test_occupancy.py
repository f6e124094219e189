"""The occupancy of all states at once, against matrix exponentials and closed forms."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W, markov_graph, two_exits
from scipy import linalg, stats

import lifetime_sym as ls
from lifetime_sym.flowgraphs import occupancy


@pytest.fixture(autouse=True)
def all_at_once(monkeypatch):
    """A state that is solved on its own would take a large graph minutes."""
    monkeypatch.setattr(occupancy, "_in_state", lambda links, state, *_: pytest.fail(f"{state} was solved alone"))


def in_order(table):
    return table.sort_index(axis=1).to_numpy()


def disguised(scale):
    """An exponential law that is not known for one, so that its graph is inverted as a semi-Markov graph is."""
    return ls.from_survival(sp.exp(-ls.t / scale))


def test_a_markov_graph_matches_the_matrix_exponential():
    graph, rates = markov_graph(60, 150, 1)
    times = [0, 0.3, 2, 40]
    expected = [linalg.expm(rates * x)[0] for x in times]
    np.testing.assert_allclose(in_order(graph.state_probabilities(0, times)), expected, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("law", [E, disguised])
def test_a_graph_with_a_dense_core_matches_the_matrix_exponential(law):
    graph, rates = two_exits(200, law)
    times = [4, 5, 60]
    expected = [linalg.expm(rates * x)[0] for x in times]
    np.testing.assert_allclose(in_order(graph.state_probabilities(0, times)), expected, rtol=1e-9, atol=1e-16)
    augmented = np.block([[rates, np.eye(200)], [np.zeros((200, 400))]])
    spent = linalg.expm(augmented * 60)[0, 200:]
    np.testing.assert_allclose(in_order(graph.time_in_states(0, [60]))[0], spent, rtol=1e-9)


@pytest.mark.parametrize(("law", "states", "time"), [(E, 200, 1e7), (disguised, 100, 3e4)])
def test_a_long_run_ends_in_the_stationary_law(law, states, time):
    graph, rates = two_exits(states, law)
    stationary = linalg.null_space(rates.T)[:, 0]
    found = in_order(graph.state_probabilities(0, [time]))[0]
    np.testing.assert_allclose(found, stationary / stationary.sum(), rtol=1e-9)


@pytest.mark.parametrize(("shape", "states", "time"), [(1, 2500, 900), (3, 300, 2), (1.5, 400, 3), (1.5, 400, 200)])
def test_a_line_of_gamma_stays_keeps_its_digits_in_both_tails(shape, states, time):
    graph = ls.Flowgraph([(a, a + 1, 1, G(shape, 1)) for a in range(states)])
    with mp.workdps(30):
        ends = [mp.mpf(shape) * k for k in range(1, states + 1)]
        below = [1, *(mp.gammainc(k, 0, time, regularized=True) if k > time / 2 else 1 for k in ends), 0]
        above = [0, *(mp.gammainc(k, time, regularized=True) if k < 2 * time else 1 for k in ends), 1]
        expected = [below[k] - below[k + 1] if k * shape > time else above[k + 1] - above[k] for k in range(states + 1)]
    found = graph.state_probabilities(0, time)
    np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-9, atol=1e-309)


def test_a_state_that_was_left_long_ago_keeps_its_digits():
    graph = ls.Flowgraph([(0, 1, 1, W(2, 1)), (1, 2, 1, G(0.5, 1)), (2, 1, 1, G(1.5, 2))])
    times = np.array([0.5, 5, 20, 100])
    np.testing.assert_allclose(graph.state_probabilities(0, times)[0], np.exp(-(times**2)), rtol=1e-9)


@pytest.mark.parametrize("law", [E, disguised])
def test_edges_that_take_no_time_are_passed_through(law):
    edges = [("a", "b", 1, law(2)), ("b", "a", 0.5, 0), ("b", "c", 0.5, 0), ("unseen", "a", 1, law(1))]
    found = ls.Flowgraph(edges).state_probabilities("a", [0, 3])
    np.testing.assert_allclose(found, [[1, 0, 0, 0], [np.exp(-0.75), 0, -np.expm1(-0.75), 0]], rtol=1e-9)


def test_a_stiff_graph_keeps_its_digits():
    graph = ls.Flowgraph([(0, 1, 1, E(1e-3)), (1, 0, 1 - 1e-9, E(1e-3)), (1, 2, 1e-9, E(1e-3))])
    with mp.workdps(60):
        leak = mp.mpf(10) ** -9
        expected = mp.expm(mp.matrix([[-1, 1, 0], [1 - leak, -1, leak], [0, 0, 0]]) * 10**9)[0, :]
    np.testing.assert_allclose(graph.state_probabilities(0, 1e6), np.array(expected.tolist()[0], float), rtol=1e-9)


def test_a_ring_of_sharp_stays_still_rings():
    graph = ls.Flowgraph([(a, (a + 1) % 3, 1, G(200.5, sp.Rational(1, 200))) for a in range(3)])
    reached = np.append(1, stats.gamma(200.5 * np.arange(1, 121), scale=1 / 200).cdf(60.3))
    expected = -np.diff(reached).reshape(-1, 3).sum(axis=0)
    np.testing.assert_allclose(graph.state_probabilities(0, 60.3), expected, rtol=1e-9)


def ring_of_gammas(states, time):
    graph = ls.Flowgraph([(a, (a + 1) % states, 1, G(1.5, 1)) for a in range(states)])
    shapes = 1.5 * np.arange(1, 4 * states + 1)
    below, above = np.append(1, stats.gamma(shapes).cdf(time)), np.append(0, stats.gamma(shapes).sf(time))
    return graph, np.where(shapes > time, -np.diff(below), np.diff(above)).reshape(4, states).sum(axis=0)


def test_a_loop_that_is_out_of_reach_costs_no_digits():
    graph, expected = ring_of_gammas(600, 60)
    np.testing.assert_allclose(graph.state_probabilities(0, 60), expected, rtol=1e-9, atol=1e-305)


def test_between_two_laps_of_a_large_ring_lost_digits_are_announced():
    graph, expected = ring_of_gammas(300, 400)
    with pytest.warns(ls.LifetimeWarning, match="right only to"):
        found = graph.state_probabilities(0, 400)
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)
