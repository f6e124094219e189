"""The root finders, against closed forms and mpmath's Lambert function."""

import mpmath
import numpy as np
import pytest
from scipy import special

from lifetime_sym import AccuracyError
from lifetime_sym.numerics.context import mp, usual
from lifetime_sym.numerics.precision import precision
from lifetime_sym.numerics.roots import one_rising_root, rising_root, rising_roots, roots_between


def test_each_equation_gets_its_own_root():
    targets = np.array([-700, -30, -1e-3, 0, 2, 1e5, 1e250])
    found = rising_roots(lambda u, rows: np.arcsinh(u + np.exp(u)) - np.arcsinh(targets[rows]), np.zeros(7), 708)
    expected = np.where(targets < 1, targets - special.wrightomega(targets), np.log(special.wrightomega(targets)))
    np.testing.assert_allclose(found, expected, rtol=1e-13, atol=1e-13)


def test_a_root_out_of_reach_is_infinite_and_a_failure_is_nan():
    roots = np.array([-50, 3, 50, 1, 0.0])

    def gap(u, rows):
        return np.where((rows == 3) & (u > 0.2), np.nan, u - roots[rows])

    np.testing.assert_allclose(rising_roots(gap, np.zeros(5), 20), [-np.inf, 3, np.inf, np.nan, 0], atol=1e-13)


def test_a_jump_is_found_and_no_equations_are_no_trouble():
    assert rising_roots(lambda u, _: np.where(u < np.pi, -1, 1), np.zeros(1), 9) == pytest.approx(np.pi, abs=1e-12)
    assert rising_roots(lambda u, _: u, np.zeros(0), 9).size == 0


def test_roots_between_known_ends_need_not_rise():
    found = roots_between(lambda u, goal: np.cos(u) - goal, 0, np.pi, np.array([0.5, -0.9, 2]))
    np.testing.assert_allclose(found, [np.pi / 3, np.arccos(-0.9), np.nan], rtol=1e-13)


@pytest.mark.parametrize(("root", "expected"), [(-7, -7), (0, 0), (1e-3, 1e-3), (15, 15), (99, np.inf), (-99, -np.inf)])
def test_one_root_is_found_on_either_side_within_reach(root, expected):
    assert one_rising_root(lambda u: np.sinh(u) - np.sinh(root), 0.1, 20) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("dps", [15, 50, 300])
@pytest.mark.parametrize("target", ["1e-30", "3", "1e40"])
def test_a_root_in_digits_is_lamberts_function(dps, target):
    with precision(dps):
        found = rising_root(lambda x: x * mp.exp(x) / mp.mpf(target) - 1, mp.zero, mp.one)
    with mpmath.workdps(dps + 10):
        assert abs(usual(found) / mpmath.lambertw(mpmath.mpf(target)) - 1) < mpmath.mpf(10) ** (3 - dps)


def test_a_jump_and_an_infinite_value_are_bisected():
    with precision(40):
        assert abs(rising_root(lambda x: -mp.inf if x < mp.pi else mp.one, mp.zero, mp.one) - mp.pi) < 1e-36


def test_an_equation_with_no_root_is_refused():
    with precision(20), pytest.raises(AccuracyError, match="no root"):
        rising_root(lambda x: mp.atan(x) - 2, mp.zero, mp.one)
