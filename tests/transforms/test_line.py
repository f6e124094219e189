"""Inversion on a vertical line in doubles and in digits, against densities known in closed form."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import stats

from lifetime_sym import AccuracyError
from lifetime_sym.numerics.context import mp, usual
from lifetime_sym.numerics.precision import precision
from lifetime_sym.transforms.line import Transform, exponential_sums, invert_in_floats, saddle
from lifetime_sym.transforms.precise_line import fourier_sums, invert_in_digits, product_of_powers


class Gamma(Transform):
    abscissa = -1.0

    def __init__(self, shape):
        self.shape = shape

    def log(self, z, horizon):
        return -self.shape * np.log(1 + z)

    def balls(self, z, horizon):
        return product_of_powers([self.shape], [1], z)


class Levy(Transform):
    abscissa = 0.0

    def log(self, z, horizon):
        return -np.sqrt(z)


class Box(Transform):
    """The uniform density on (0, 1), whose jump no series can settle."""

    abscissa, max_terms = 0.0, 2**11

    def log(self, z, horizon):
        return np.log((1 - np.exp(-z)) / z)

    def digits(self, z, horizon):
        return [-mp.expm1(-x) / x for x in z]


@pytest.mark.parametrize(
    ("transform", "law", "times"),
    [
        (Gamma(0.5), stats.gamma(0.5), np.geomspace(1e-9, 2000, 40)),
        (Gamma(2.5), stats.gamma(2.5), np.array([3, 1e-30, 900, 3, 0.2])),
        (Gamma(400), stats.gamma(400), np.linspace(20, 3000, 40)),
        (Levy(), stats.invgamma(0.5, scale=0.25), np.geomspace(1e-4, 30, 30)),
    ],
)
def test_logs_are_right_in_both_tails(transform, law, times):
    logs, signs = invert_in_floats(transform, times)
    np.testing.assert_allclose(logs, law.logpdf(times), atol=1e-9, rtol=1e-12)
    assert (signs == 1).all()


def test_beside_a_jump_doubles_do_not_vouch_and_digits_refuse():
    assert np.isnan(invert_in_floats(Box(), np.array([0.9999]))[0]).all()
    with precision(15), pytest.raises(AccuracyError, match="jump"):
        invert_in_digits(Box(), [Fraction(9999, 10000)])


def test_the_saddlepoint_of_a_gamma_law_is_found():
    with np.errstate(all="ignore"):
        _, height = saddle(Gamma(400), 100.0, np.inf)
    assert 0 <= height - (300 - 400 * np.log(4)) < 0.5


@pytest.mark.parametrize(("shape", "dps"), [(0.5, 20), (2.5, 60), (400, 30)])
def test_digits_are_right_in_both_tails(shape, dps):
    times = [Fraction(1, 1000), Fraction(7), Fraction(9, 2), Fraction(1500)]
    with precision(dps):
        found = invert_in_digits(Gamma(shape), times)
    with mpmath.workdps(dps + 20):
        for time, value in zip(times, found, strict=True):
            x = mpmath.mpf(time.numerator) / time.denominator
            expected = x ** (shape - 1) * mpmath.exp(-x) / mpmath.gamma(shape)
            assert abs(usual(value) / expected - 1) < mpmath.mpf(10) ** (2 - dps)


@pytest.mark.parametrize("z", [0.1 + 0.3j * np.arange(100), np.array([1, 2j, 5])])
def test_exponential_sums_are_geometric_series(z):
    found = exponential_sums(0.5 ** np.arange(60), np.arange(60.0), z)
    np.testing.assert_allclose(found, 1 / (1 - np.exp(-z) / 2), rtol=1e-13)


def test_fourier_sums_are_geometric_series():
    with precision(30):
        z = [mp.mpc(0, k) for k in range(1, 6)]
        found = fourier_sums([Fraction(k) for k in range(120)], [mp.mpf(0.5) ** k for k in range(120)], z)
        assert all(abs(value - 1 / (1 - mp.exp(-x) / 2)) < 1e-28 for value, x in zip(found, z, strict=True))
