"""Chebyshev tables, against the functions that they tabulate."""

import numpy as np
from scipy import special

from lifetime_sym.numerics.tables import Table


def test_a_smooth_function_is_tabulated_to_twelve_digits():
    u = np.linspace(-40, 8, 2001)
    found = Table(special.log_ndtr, np.array([-40.0, 8.0]))(u)
    np.testing.assert_allclose(found, special.log_ndtr(u), rtol=1e-11, atol=1e-11)


def test_only_the_cells_asked_for_are_built_and_only_once():
    asked = []

    def function(u):
        asked.extend(u)
        return np.sin(u)

    table = Table(function, np.arange(11.0))
    table(np.array([3.5]))
    count = len(asked)
    np.testing.assert_allclose(table(np.array([3.1, 3.9])), np.sin([3.1, 3.9]), atol=1e-13)
    assert len(asked) == count
    assert 3 < min(asked) < max(asked) < 4


def test_a_jump_is_nan_at_the_jump_alone():
    found = Table(lambda u: np.sign(u - 0.3), np.array([0.0, 1.0]))(np.array([0.29, 0.3, 0.31]))
    np.testing.assert_allclose(found, [-1, np.nan, 1])


def test_the_log_of_nothing_stays_minus_infinity():
    with np.errstate(invalid="ignore"):
        assert Table(lambda u: np.full(u.size, -np.inf), np.array([0.0, 1.0]))(np.array([0.5]))[0] == -np.inf
