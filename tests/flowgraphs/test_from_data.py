import numpy as np
import pandas as pd
import pytest
from catalogue import E, G, repairable_pair, sampled_pair
from scipy import integrate

import lifetime_sym as ls

STAYS = pd.DataFrame({"from": [1, 2, 1, 1, 1, 2], "to": [2, 3, 3, None, 2, None], "time": [1, 2, 4, 5, 3, 6]})


def test_three_layouts_give_the_same_graph():
    histories = pd.DataFrame(
        {"id": list("aaabbccddd"), "time": [0, 1, 3, 0, 4, 0, 5, 0, 3, 9], "state": [1, 2, 3, 1, 3, 1, 1, 1, 2, 2]}
    )
    at_risk = pd.DataFrame(
        [(a, exit_, time, int(exit_ == b)) for a, b, time in STAYS.to_numpy() for exit_ in (2, 3) if exit_ > a],
        columns=["from", "to", "time", "status"],
    )
    for table in (STAYS, histories, at_risk):
        graph = ls.Flowgraph.from_data(table, ls.Exponential())
        # State 1 has 3 exits in 13 time units, 2 of them to state 2, which has 1 exit in 8.
        assert float(graph.first_passage(1, 3).mean()) == pytest.approx(13 / 3 + 2 / 3 * 8)


def test_censored_histories_recover_their_graph():
    truth = ls.Flowgraph.from_risks([(1, 2, G(2, 1)), (1, 3, E(6)), (2, 1, E(2)), (2, 3, G(3, 1))])
    stays, exact = truth.simulate(3000, start=1, end=12, rng=1), truth.first_passage(1, 3)
    x = exact.quantile([0.2, 0.5, 0.8])
    for laws in (None, {(1, 3): ls.Exponential()}, ls.Gamma()):
        np.testing.assert_allclose(
            ls.Flowgraph.from_data(stays, laws).first_passage(1, 3).sf(x), exact.sf(x), atol=0.025
        )


@pytest.mark.parametrize("sizes", [(270, 25, 247, 23), (30, 10, 30, 10), (2, 1, 2, 1)])
def test_the_default_estimate_is_a_true_law_with_the_samples_mean(sizes):
    graph = sampled_pair(2, sizes)
    law = graph.first_passage(1, 3)
    x = np.linspace(0, law.isf(1e-6), 3000)
    assert law.pdf(x).min() >= 0
    assert np.diff(law.cdf(x)).min() >= -1e-12
    assert integrate.simpson(law.pdf(x), x=x) + law.mass(
        np.array(law.core.shape.atoms.points, float)
    ).sum() == pytest.approx(1, abs=5e-3)
    assert float(law.mean()) == pytest.approx(float(graph.first_passage(1, 3, smooth=False).mean()))


def test_an_unsmoothed_passage_is_the_law_of_all_sums():
    graph = ls.Flowgraph([(1, 2, 1, ls.Empirical([1, 2])), (2, 3, 1, ls.Empirical([10, 20, 30]))])
    np.testing.assert_allclose(graph.first_passage(1, 3, smooth=False).cdf([11, 15, 31.5]), [1 / 6, 2 / 6, 5 / 6])


def test_collins_inversions_are_near_the_truth():
    methods = ["euler", "euler_modified", "euler_presmoothed", "euler_smoothed", "saddlepoint"]
    table = ls.compare(
        sampled_pair(1).first_passage(1, 3, smooth=False), methods, repairable_pair().first_passage(1, 3)
    )
    assert table["ks"].max() < 0.15


def test_a_bootstrap_of_one_edge_matches_the_binomial_and_the_mean():
    sample = G(2, 1).sample(400, rng=1)
    boot = ls.Flowgraph([(1, 2, 1, ls.Empirical(sample))]).bootstrap(1, 2, replicates=1000, rng=1, progress=False)
    assert np.ptp(boot.interval("mean")) == pytest.approx(3.92 * sample.std() / 20, rel=0.1)
    pointwise, wide = (boot.band([1, np.median(sample), 4], simultaneous=flag) for flag in (False, True))
    assert (pointwise["upper"] - pointwise["lower"]).iloc[1] == pytest.approx(3.92 * 0.5 / 20, rel=0.2)
    assert np.all((wide["lower"] <= pointwise["lower"]) & (pointwise["upper"] <= wide["upper"]))


def test_the_model_check_finds_the_wrong_edge():
    graph = ls.Flowgraph([(1, 2, 1, E(500)), (2, 3, 1, E(500))])
    samples = {(1, 2): E(500).sample(300, rng=1), (2, 3): G(2.5, 200).sample(300, rng=2)}
    assert graph.check_edges(1, 3, samples).index[0] == (2, 3)


@pytest.mark.parametrize("size", [6, 150])
def test_an_unsmoothed_passage_has_its_first_step_where_its_support_starts(size):
    quick, slow = np.sqrt(np.arange(2, 42)), 1000 + np.sqrt(np.arange(2, size + 2)).round(3)
    graph = ls.Flowgraph([(1, 1, 0.5, ls.Empirical(30 + quick.round(3))), (1, 2, 0.5, ls.Empirical(slow))])
    law = graph.first_passage(1, 2, smooth=False)
    assert law.cdf([slow[0] - 0.5, slow[0], np.inf]) == pytest.approx([0, 0.5 / size, 1], abs=1e-6)
