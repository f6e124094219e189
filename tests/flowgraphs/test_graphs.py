import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W, markov_graph, repairable_pair, wear_out
from scipy import integrate, linalg, stats

import lifetime_sym as ls

LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95, 0.99]


def summary(law):
    return [float(law.mean()), float(law.std()), *law.quantile(LEVELS)]


def test_the_repairable_pair():
    law = repairable_pair().first_passage(1, 3)
    expected = [31643.4653465, 34047.6579982, 3294.84454, 10174.5373, 20549.5721, 40165.6993, 98963.7457, 167108.133]
    assert summary(law) == pytest.approx(expected, rel=5e-9)
    assert law.sf(1e6) == pytest.approx(4.2236176596e-11, rel=1e-9, abs=0)


def test_the_pair_as_competing_risks():
    graph = ls.Flowgraph.from_risks([(a, b, law) for a, b, _, law in repairable_pair().edges])
    expected = [15855.1578947, 15718.4371894, 944.650083, 4660.44463, 11033.2953, 21927.7554, 47223.9084, 72520.0615]
    assert summary(graph.first_passage(1, 3)) == pytest.approx(expected, rel=5e-9)


def test_wear_out_with_replacement():
    expected = [0.00358343577132650606, 0.000252238039129595410, 3.04385331744039570e-5]
    np.testing.assert_allclose(wear_out().first_passage(1, 4).pdf([300, 900, 1500]), expected, rtol=1e-9)


def test_a_leak_is_conditioned_on_arrival():
    graph = ls.Flowgraph([(1, 2, 1, E(1)), (2, 1, 0.5, E(1)), (2, 3, 0.25, E(1)), (2, 4, 0.25, E(1))])
    assert (graph.reach_probability(1, 3), graph.first_passage(1, 3).mean()) == (sp.S.Half, 4)


@pytest.mark.parametrize(("states", "edges"), [(4, 7), (6, 14), (30, 90)])
def test_markov_graphs_match_the_matrix_exponential(states, edges):
    graph, rates = markov_graph(states, edges, seed=states)
    law, x = graph.first_passage(0, states - 1), [0.3, 1, 5]
    exact = np.array([linalg.expm(rates * time)[0] for time in x])
    np.testing.assert_allclose(law.sf(x), exact[:, :-1].sum(axis=1), rtol=1e-8)
    np.testing.assert_allclose(graph.state_probabilities(0, x)[list(range(states))], exact, atol=1e-9)
    assert float(law.mean()) == pytest.approx(-linalg.inv(rates[:-1, :-1])[0].sum())


@pytest.mark.parametrize("seed", range(4))
def test_four_routes_agree_on_random_graphs(seed):
    graph = ls.Flowgraph([edge[:3] for edge in markov_graph(4, 8, seed)[0].edges])
    for method in ("reduction", "linear", "pyke"):
        assert ls.check(graph.transmittance(0, 3, method), graph.mason(0, 3).expr)
    assert graph.mason(0, 3).derive().verify(points=1)


def test_mason_refuses_a_tangle_that_linear_solves_handle():
    graph, rates = markov_graph(15, 120, seed=1)
    with pytest.raises(ls.LifetimeError, match="first_passage"):
        graph.mason(0, 14)
    assert graph.first_passage(0, 14).cdf(1.0) == pytest.approx(linalg.expm(rates)[0, -1], rel=1e-8)


def test_a_semi_markov_graph_matches_its_simulated_histories():
    graph = ls.Flowgraph(
        [
            ("a", "b", 0.7, W(2, 1)),
            ("a", "a", 0.3, 0.5),
            ("b", "a", 0.4, G(2.5, 1)),
            ("b", "z", 0.6, ls.Lognormal(mu=0, sigma=0.5)),
        ]
    )
    totals = graph.simulate(20_000, start="a", rng=1).groupby("id")["time"].sum()
    np.testing.assert_allclose(graph.first_passage("a", "z").cdf(totals.quantile(LEVELS)), LEVELS, atol=0.012)


def test_a_race_of_any_laws_matches_quadrature():
    won = ls.Flowgraph.from_risks([(1, 2, W(2, 3)), (1, 3, G(2.5, 1))]).edges[0]
    chance = integrate.quad(lambda x: stats.weibull_min(2, scale=3).pdf(x) * stats.gamma(2.5).sf(x), 0, 40)[0]
    assert float(won.probability) == pytest.approx(chance)


def test_start_distributions_target_sets_and_return_times():
    graph = ls.Flowgraph([(1, 2, 1, E(2)), (2, 1, 0.5, E(3)), (2, 3, 0.5, E(5)), (3, 1, 1, E(7))])
    assert graph.first_passage(1, 1).mean() == 2 + sp.Rational(3 + 5 + 7, 2)
    assert graph.first_passage({2: 0.5, 3: 0.5}, 1).mean() == (sp.Rational(15, 2) + 7) / 2
    assert graph.first_passage(2, {1, 3}).mean() == 4


def test_symbolic_moments():
    p, m = sp.symbols("p m", positive=True)
    law = ls.Flowgraph([(1, 1, 1 - p, E(m)), (1, 2, p, E(m))]).first_passage(1, 2)
    assert ls.check(law.variance(), (m / p) ** 2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ls.Flowgraph([("odd", 2, 0.5, E(1)), ("odd", 3, 0.4, E(1))]),
        lambda: repairable_pair().first_passage(1, "odd"),
        lambda: ls.Flowgraph([("odd", 1, 1, E(1)), (1, 2, 1, E(1))]).first_passage(1, "odd"),
        lambda: ls.Flowgraph([(1, "odd", 1, E(1)), ("odd", 2, 1, 0), (2, "odd", 1, 0)]),
    ],
)
def test_bad_input_names_the_state(call):
    with pytest.raises(ls.LifetimeError, match="odd"):
        call()


@pytest.mark.parametrize("name", ["pdf", "sf"])
def test_the_route_by_eigenvalues_agrees_with_checked_inversion(name):
    function, x = getattr(repairable_pair().first_passage(1, 3), name), np.geomspace(1, 5e6, 6)
    np.testing.assert_allclose(function(x), function(x, dps=15).astype(float), rtol=1e-10)


def test_a_passage_names_the_route_that_gives_its_numbers():
    law, x = repairable_pair().first_passage(1, 3), np.array([100.0, 2e4])
    inverted = law.via("inversion")
    assert (law.route, inverted.route, inverted.via("eigenvalues").route) == ("eigenvalues", "inversion", "eigenvalues")
    np.testing.assert_allclose(inverted.sf(x), law.sf(x), rtol=1e-9)
    other = ls.Flowgraph([(1, 2, 1, ls.Gamma(shape=1.5, scale=1))]).first_passage(1, 2)
    with pytest.raises(ls.LifetimeError, match="inversion"):
        other.via("eigenvalues")


def test_the_log_density_falls_at_the_slowest_rate_however_far_out():
    x = np.array([1e20, 1e60, 1e250])
    np.testing.assert_allclose(repairable_pair().first_passage(1, 3).logpdf(x), -x / 43200, rtol=1e-9)
