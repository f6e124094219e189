"""Efron's redistribution to the right, against the rule worked by hand and SciPy's product-limit estimate."""

import numpy as np
import pytest
from scipy import stats

import lifetime_sym as ls


def test_each_step_follows_the_rule_by_hand():
    table = ls.kaplan_meier(ls.LifeData([5, 2, 4, 1, 3, 6], events=[1, 0, 0, 1, 1, 1])).redistribution()
    assert list(table.index) == ["1", "2+", "3", "4+", "5", "6"]
    assert list(table.columns) == ["start", "after 2+", "after 4+"]
    in_48ths = [[8, 8, 8, 8, 8, 8], [8, 0, 10, 10, 10, 10], [8, 0, 10, 0, 15, 15]]
    np.testing.assert_allclose(48 * table.to_numpy().T, in_48ths)


def test_a_unit_censored_at_a_failure_passes_nothing_to_it_and_the_last_keeps_its_mass():
    table = ls.kaplan_meier(ls.LifeData([2, 2, 3, 4], events=[0, 1, 1, 0])).redistribution()
    assert table.iloc[:, -1].to_dict() == pytest.approx({"2": 1 / 4, "2+": 0, "3": 3 / 8, "4+": 3 / 8})


def test_the_last_masses_are_the_jumps_of_scipys_estimate():
    times, events, counts = [1, 2, 2, 4, 5, 7], np.array([1, 1, 0, 0, 1, 1], bool), [2, 1, 3, 1, 2, 1]
    masses = ls.kaplan_meier(ls.LifeData(times, events, counts)).redistribution().iloc[:, -1]
    units = np.repeat(times, counts)
    curve = stats.ecdf(stats.CensoredData.right_censored(units, ~np.repeat(events, counts))).cdf
    np.testing.assert_allclose([masses[units <= t].sum() for t in times], curve.evaluate(times))
