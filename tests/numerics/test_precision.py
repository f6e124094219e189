"""Exact conversions, sums that cancel, and numbers that keep their digits."""

import pickle
from fractions import Fraction

import gmpy2
import mpmath
import pytest

from lifetime_sym import AccuracyError
from lifetime_sym.numerics.context import mp
from lifetime_sym.numerics.precision import (
    Digits,
    from_gmpy,
    precision,
    to_gmpy,
    to_point,
    to_real,
    without_cancellation,
)


def test_conversions_lose_nothing():
    x = Fraction(-(3**70), 2**150)
    with precision(50), gmpy2.context(precision=200):
        assert to_point(from_gmpy(to_gmpy(to_real(x)))) == x
    assert to_point(1.2) == Fraction(6, 5)


def test_the_alternating_series_for_a_small_exponential_keeps_its_digits():
    with precision(20):
        found = without_cancellation(lambda: [mp.mpf(-90) ** k / mp.factorial(k) for k in range(400)], "The series")
        assert abs(found / mp.exp(-90) - 1) < 1e-19


def test_a_sum_that_cancels_for_ever_is_refused():
    with precision(20), pytest.raises(AccuracyError, match="The sum cancels"):
        without_cancellation(lambda: [mp.one, -mp.one], "The sum")


def test_digits_print_and_pickle_whatever_the_global_precision():
    with precision(40):
        third = Digits(mp.one / 3, 30)
    opened = pickle.loads(pickle.dumps(third))
    assert isinstance(opened, mpmath.mpf)
    assert str(opened) == "0." + "3" * 30
