"""States seen at visits only. Literals are from R's msm 1.7."""

import numpy as np
import pandas as pd
import pytest
import real
from catalogue import E
from designs import visit

import lifetime_sym as ls

pytestmark = pytest.mark.filterwarnings("error::lifetime_sym.LifetimeWarning")
FOUR = pd.DataFrame({"id": np.repeat(range(4), 2), "time": [0, 10] * 4, "state": [1, 2, 1, 2, 1, 2, 1, 1]})
CAV_MOVES = [(1, 2), (1, 4), (2, 1), (2, 3), (2, 4), (3, 2), (3, 4)]


def panel(table, moves=None, **options):
    laws = ls.Exponential() if moves is None else dict.fromkeys(moves, ls.Exponential())
    return ls.Flowgraph.from_data(table, laws, observed="panel", **options)


def rates(graph):
    return {edge[:2]: float(edge.probability / edge.law.mean()) for edge in graph.edges}


def test_three_of_four_moved_by_the_second_visit():
    assert float(panel(FOUR).first_passage(1, 2).mean()) == pytest.approx(10 / np.log(4))


def test_psor_matches_msm():
    graph = panel(real.table("psor"), [(1, 2), (2, 3), (3, 4)])
    expected = [0.4015354778, 0.2683126911, 0.1396828838, 0.1904689472]
    np.testing.assert_allclose(graph.state_probabilities(1, 10), expected, rtol=1e-5)
    every = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]
    expected = [0.07284062768, 0.01371921028, 0.004184187549, 0.10266017899, 0.024027741999, 0.199113444628]
    assert rates(panel(real.table("psor"), every)) == pytest.approx(dict(zip(every, expected, strict=True)), rel=1e-4)


def test_numbered_stages_are_passed_in_order_with_a_warning_if_the_data_object():
    with pytest.warns(ls.LifetimeWarning, match="raise the log-likelihood by 23.0"):
        assert panel(real.table("psor")).state_probabilities(1, 10)[2] == pytest.approx(0.2683126911, rel=1e-5)


@pytest.mark.parametrize(
    ("moves", "exact", "per_year"),
    [
        (
            CAV_MOVES,
            None,
            [0.1260724103, 0.04864172591, 0.2378901045, 0.3050587697, 0.0758849492, 0.1506416588, 0.33438816576],
        ),
        (
            None,
            None,
            [0.1260724103, 0.04864172591, 0.2378901045, 0.3050587697, 0.0758849492, 0.1506416588, 0.33438816576],
        ),
        (
            CAV_MOVES,
            4,
            [0.1278742683, 0.04248533955, 0.2251015877, 0.3425953543, 0.04026642195, 0.1306241205, 0.30645927014],
        ),
    ],
)
def test_cav_matches_msm(moves, exact, per_year):
    expected = dict(zip(CAV_MOVES, np.array(per_year) / 365, strict=True))
    assert rates(panel(real.table("cav"), moves, exact=exact)) == pytest.approx(expected, rel=2e-4)


def test_a_direct_move_that_the_data_support_is_kept():
    truth = ls.Flowgraph.from_risks([(1, 2, E(3)), (1, 3, E(20)), (2, 3, E(2))])
    found = rates(panel(visit(truth, 1500, np.ones(4), 1)))
    assert found == pytest.approx({(1, 2): 1 / 3, (1, 3): 1 / 20, (2, 3): 1 / 2}, rel=0.25)


@pytest.mark.parametrize("table", [FOUR, real.table("psor"), real.table("cav")], ids=["four", "psor", "cav"])
def test_visits_taken_as_exact_draw_a_warning(table):
    with pytest.warns(ls.LifetimeWarning, match='observed="panel"'):
        ls.Flowgraph.from_data(table, ls.Exponential())
    assert ls.Flowgraph.from_data(table, ls.Exponential(), observed="exact").edges


@pytest.mark.parametrize(
    ("table", "laws", "message"),
    [
        (FOUR, ls.Weibull(), "needs ls.Exponential"),
        (FOUR, None, "needs ls.Exponential"),
        (FOUR, {(2, 1): ls.Exponential()}, "every possible move"),
        (FOUR.iloc[:6], ls.Exponential(), "do not decide the rates"),
        (FOUR.assign(time=0), ls.Exponential(), "same unit and time"),
        (pd.DataFrame({"from": [1], "to": [2], "time": [1]}), ls.Exponential(), "a row for each visit"),
    ],
)
def test_what_has_no_markov_estimate_is_refused(table, laws, message):
    with pytest.raises(ls.LifetimeError, match=message):
        ls.Flowgraph.from_data(table, laws, observed="panel")
