import numpy as np
import pytest
from catalogue import E, W

import lifetime_sym as ls

SCHEMES = {
    "type I": {"end": 9},
    "type II": {"failures": 2000},
    "progressive": {"removed": [1] * 2000},
    "random": {"censoring": E(15)},
    "left": {"detection": 6},
    "interval": {"inspections": [3, 6, 9, 12]},
    "late entry": {"entry": E(5)},
    "a mix": {"entry": E(3), "censoring": E(20), "end": 16},
}


@pytest.mark.parametrize("name", SCHEMES)
def test_a_fit_recovers_the_law_under_each_scheme(name):
    fit = ls.fit(ls.Weibull(), ls.LifeData.simulate(W(2, 10), 4000, rng=1, **SCHEMES[name]))
    assert abs(fit.params["shape"] - 2) < 3.5 * fit.se["shape"] < 0.2
    assert abs(fit.params["scale"] - 10) < 3.5 * fit.se["scale"] < 0.6


def test_a_negative_time_is_refused_by_row():
    with pytest.raises(ls.LifetimeError, match="row 2"):
        ls.LifeData([1, -2, 3])


def test_an_empirical_law_has_kaplan_meier_weights():
    law = ls.Empirical(ls.LifeData([1, 2, 3, 4], [1, 0, 1, 0]))
    np.testing.assert_allclose(law.mass([1, 2, 3, 4]), [1 / 4, 0, 3 / 8, 3 / 8])
    assert law.unassigned == pytest.approx(3 / 8)
