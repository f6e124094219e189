"""State probabilities where fixed delays meet edges with no closed transform."""

import numpy as np
import pytest
from scipy import integrate, stats

import lifetime_sym as ls
from lifetime_sym.flowgraphs import occupancy
from lifetime_sym.flowgraphs.network import Network


def test_availability_with_a_weibull_life_and_a_fixed_repair():
    """Early on, a unit is down if its first or second life has just ended. Late, it is down for 2 in each cycle."""
    life = stats.weibull_min(2, scale=10)
    graph = ls.Flowgraph([("up", "down", 1, ls.Weibull(shape=2, scale=10)), ("down", "up", 1, 2)])

    def second(x):
        return integrate.quad(lambda u: life.pdf(u) * life.cdf(x - u), 0, x, epsabs=0, epsrel=1e-12)[0]

    early = life.cdf(3.5) - life.cdf(1.5) + second(1.5)
    down = graph.state_probabilities("up", [0, 1e-6, 3.5, 2000])["down"]
    assert list(down) == pytest.approx([0, 1e-14, early, 2 / (2 + life.mean())], rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["state_probabilities", "time_in_states"])
@pytest.mark.parametrize(
    "edges",
    [
        [(0, 1, 1, (2.5, 2)), (1, 0, 0.8, 2), (1, 2, 0.2, (1.5, 1))],
        [(0, 1, 1, 2), (1, 2, 1, (0.5, 1)), (2, 0, 0.5, 0), (2, 1, 0.5, 1.5)],
    ],
)
def test_visits_solved_in_time_agree_with_inverted_counts(edges, method, monkeypatch):
    edges = [(*edge, ls.Gamma(shape=law[0], scale=law[1]) if isinstance(law, tuple) else law) for *edge, law in edges]
    times = [0, 0.5, 2, 4, 5.3, 11]
    by_counts = np.asarray(getattr(ls.Flowgraph(edges), method)(0, times))
    monkeypatch.setattr(Network, "has_transform", False)
    monkeypatch.setattr(occupancy, "_entered_less_left", None)
    np.testing.assert_allclose(getattr(ls.Flowgraph(edges), method)(0, times), by_counts, rtol=1e-9, atol=1e-25)
