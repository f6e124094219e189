"""Edges whose time may be infinite, against Markov chains that have a state for the units that stay."""

import pickle

import numpy as np
import pytest
import sympy as sp
from catalogue import E, W, cure
from scipy import integrate, linalg

import lifetime_sym as ls

w = sp.Symbol("w", positive=True)


def relapsing(remission):
    return ls.Flowgraph([(1, 2, 1, remission), (2, 1, 0.5, E(0.5)), (2, 3, 0.5, E(0.5))])


def chain_at(time):
    """The chances of being in state 1 for a while, in 1 for good, in 2 and in 3."""
    rates = np.array([[-1, 0, 1, 0], [0, 0, 0, 0], [0.6, 0.4, -2, 1], [0, 0, 0, 0]])
    return np.array([0.6, 0.4, 0, 0]) @ linalg.expm(rates * time)


def test_a_passage_is_given_that_the_target_is_reached():
    graph = relapsing(cure(0.6, E(1)))
    passage = pickle.loads(pickle.dumps(graph.first_passage(1, 3)))
    assert graph.reach_probability(1, 3) == sp.Rational(3, 7) == graph.transmittance(1, 3).subs(ls.s, 0)
    assert passage.mean() == sp.Rational(3, 2) / sp.Rational(7, 10)
    assert passage.cdf(2.0) == pytest.approx(chain_at(2)[3] * 7 / 3, rel=1e-9)
    assert ls.check(relapsing(ls.mixture([(w, E(1)), (1 - w, sp.oo)])).reach_probability(1, 3), w / (2 - w))


def test_units_that_never_leave_count_in_their_state():
    graph, (passing, stuck, *others) = relapsing(cure(0.6, E(1))), chain_at(2)
    assert graph.state_probabilities(1, 2).tolist() == pytest.approx([passing + stuck, *others], rel=1e-9)
    spent = integrate.quad(lambda x: chain_at(x)[:2].sum(), 0, 2)[0]
    assert graph.time_in_states(1, [0, 2])[1].tolist() == pytest.approx([0, spent], rel=1e-9)
    assert ls.Flowgraph([(1, 2, 1, sp.oo)]).state_probabilities(1, 5).tolist() == pytest.approx([1, 0])


def test_no_risk_may_ever_strike():
    graph = ls.Flowgraph.from_risks([(1, 2, cure(0.6, E(1))), (1, 3, cure(0.5, E(0.5))), (1, 4, sp.oo)])
    assert [graph.reach_probability(1, end) for end in (2, 3, 4)] == [sp.Rational(2, 5), sp.Rational(2, 5), 0]
    alive = (0.4 + 0.6 * np.exp(-1)) * (0.5 + 0.5 * np.exp(-2))
    assert graph.state_probabilities(1, 1)[1] == pytest.approx(alive, rel=1e-9)


@pytest.mark.parametrize("share", [0.5, 1])
def test_a_fading_risk_races_another(share):
    graph = ls.Flowgraph.from_risks([(1, 2, ls.Gompertz(gamma=1, kappa=-1)), (1, 3, cure(share, W(2, 3)))])

    def wins(x):
        return np.exp(-x + np.expm1(-x)) * (1 + share * np.expm1(-(x**2) / 9))

    chance, early = (integrate.quad(wins, 0, end, epsabs=0, epsrel=1e-12)[0] for end in (np.inf, 1))
    assert float(graph.reach_probability(1, 2)) == pytest.approx(chance, rel=1e-9)
    assert graph.first_passage(1, 2).cdf(1.0) == pytest.approx(early / chance, rel=1e-9)


def test_values_that_make_every_risk_fade_are_put_in_before_the_race():
    graph = ls.Flowgraph.from_risks([(1, 2, ls.Gompertz(gamma=1)), (1, 3, cure(0.5, E(1)))])
    with pytest.raises(ls.LifetimeError, match="before from_risks"):
        graph.subs(kappa=-1)


def test_simulated_histories_give_the_graph_back():
    graph = relapsing(cure(0.6, E(1)))
    endless = graph.simulate(2000, 1, rng=1).groupby("id").last()
    assert np.isinf(endless["time"]).mean() == pytest.approx(4 / 7, abs=0.04)
    models = {(1, 2): ls.mixture([(w, ls.Exponential()), (1 - w, sp.oo)])}
    models |= dict.fromkeys([(2, 1), (2, 3)], ls.Exponential())
    found = ls.Flowgraph.from_data(graph.simulate(2000, 1, end=12, rng=1), models)
    assert float(found.reach_probability(1, 3)) == pytest.approx(3 / 7, abs=0.04)
    low, high = found.bootstrap(1, 3, replicates=100, rng=1, progress=False).interval("mean", level=0.98)
    assert 1.8 < low < 15 / 7 < high < 2.5


@pytest.mark.filterwarnings("ignore::lifetime_sym.LifetimeWarning")
def test_a_sampled_risk_races_a_fitted_cure_model():
    truth = ls.Flowgraph.from_risks([(1, 2, cure(0.5, E(1))), (1, 3, E(10))])
    model = ls.mixture([(w, ls.Exponential()), (1 - w, sp.oo)])
    found = ls.Flowgraph.from_data(truth.simulate(2000, 1, end=6, rng=1), {(1, 2): model})
    assert found.state_probabilities(1, 3)[1] == pytest.approx((1 + np.exp(-3)) / 2 * np.exp(-0.3), abs=0.04)
