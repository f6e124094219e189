"""Integration in doubles and in digits, against closed forms."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import special

from lifetime_sym import AccuracyError
from lifetime_sym.numerics.context import mp, usual
from lifetime_sym.numerics.precise_quadrature import integrate, integration_rule
from lifetime_sym.numerics.precision import precision, to_real
from lifetime_sym.numerics.quadrature import Mesh, from_line, log_integrate, to_line

INF = np.inf
LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


@pytest.mark.parametrize(
    ("log_integrand", "low", "high", "mark", "log_value"),
    [
        pytest.param(lambda x: -0.99 * np.log(x) - x, 0, INF, 1, special.gammaln(0.01), id="pole at 0"),
        pytest.param(lambda x: -1.01 * np.log(x), 1, INF, 2, np.log(100), id="heavy tail"),
        pytest.param(lambda x: -x / 1e9, 0, INF, 1, np.log(1e9), id="mass far from its mark"),
        pytest.param(lambda x: -(((x - 7) / 1e-4) ** 2) / 2, 0, INF, 1, np.log(1e-4) + LOG_ROOT_TWO_PI, id="spike"),
        pytest.param(lambda x: -(x**2) / 2, 50, INF, 0, special.log_ndtr(-50) + LOG_ROOT_TWO_PI, id="underflow"),
        pytest.param(lambda x: 999 * np.log(x) - x, 0, INF, 1000, special.gammaln(1000), id="overflow"),
        pytest.param(lambda x: -np.log1p(x**2), -INF, INF, 0, np.log(np.pi), id="whole line"),
        pytest.param(lambda x: x, -INF, -3, 0, -3, id="left half line"),
    ],
)
def test_hard_integrals_in_logs(log_integrand, low, high, mark, log_value):
    found = log_integrate(lambda _, x, __: log_integrand(x), low, high, [mark])
    assert found[0] == pytest.approx(log_value, abs=1e-10, rel=0)


def test_many_rows_with_a_pole_at_the_upper_limit_give_the_beta_function():
    b = np.linspace(0.05, 9, 300)
    found = log_integrate(lambda row, x, gap: np.log(x) + (b[row] - 1) * np.log(gap), np.zeros(b.size), 1, [0.5])
    np.testing.assert_allclose(found, special.betaln(2, b), atol=1e-10, rtol=0)


def test_a_jump_is_integrated_on_each_side_of_its_cut():
    found = log_integrate(lambda _, x, __: np.where(x < 2, 0, np.log(3)) - x, 0, INF, [1], cuts=[2])
    assert np.exp(found[0]) == pytest.approx(1 + 2 * np.exp(-2), rel=1e-10)


def test_divergent_empty_and_undefined_integrals_say_so():
    assert log_integrate(lambda _, x, __: -np.log(x), 1, INF, [2])[0] == INF
    assert log_integrate(lambda _, x, __: -x, 3, 3, [2])[0] == -INF
    assert np.isnan(log_integrate(lambda _, x, __: np.log(1 - x), 0, 2, [1])[0])


def test_the_rule_of_a_mesh_gives_other_moments():
    with np.errstate(all="ignore"):
        mesh = Mesh(lambda _, x, __: -x, np.zeros(1), np.full(1, INF), np.ones((1, 1)), np.empty((1, 0)), 1e-12)
        x, logs = mesh.rule()
    assert x**2 @ np.exp(logs) == pytest.approx(2, rel=1e-10)


@pytest.mark.parametrize(("low", "high"), [(2.0, 5.0), (2.0, INF), (-INF, 5.0)])
def test_the_map_to_the_line_is_undone_with_its_slope(low, high):
    x, step = np.array([2.001, 3, 4.9]), 1e-5
    with np.errstate(all="ignore"):
        u = to_line(x, low, high)
        back, gap, log_slope = from_line(u, low, high)
        slope = (from_line(u + step, low, high)[0] - from_line(u - step, low, high)[0]) / (2 * step)
    np.testing.assert_allclose([back, gap], [x, high - x], rtol=1e-13)
    np.testing.assert_allclose(np.exp(log_slope), slope, rtol=1e-7)


@pytest.mark.parametrize(
    ("dps", "integrand", "low", "high", "value"),
    [
        (20, lambda x: x**-0.75 * mp.exp(-x), 0, INF, lambda: mpmath.gamma(0.25)),
        (20, lambda x: mp.exp(-x / 10**9), 0, INF, lambda: 10**9),
        (40, lambda x: mp.npdf(x), 40, INF, lambda: mpmath.ncdf(-40)),
        (40, lambda x: mp.exp(-x + 2j * x), 0, 3, lambda: mpmath.expm1(-3 + 6j) / (-1 + 2j)),
        (70, lambda x: 1 / (1 + x**2), -INF, INF, lambda: +mpmath.pi),
    ],
)
def test_integrals_in_digits(dps, integrand, low, high, value):
    with precision(dps):
        found = usual(integrate(lambda x: integrand(to_real(x)), low, high, [1]))
    with mpmath.workdps(dps + 10):
        assert abs(found / value() - 1) < mpmath.mpf(10) ** (3 - dps)


def test_points_in_digits_are_exact_so_a_pole_at_an_end_keeps_its_digits():
    third = Fraction(1, 3)
    with precision(25):
        points, shares = integration_rule(lambda x: to_real(third - x) ** -0.5, Fraction(0), third, [0.1])
        assert all(0 < x < third for x in points)
        assert abs(mp.fsum(shares) - 2 / mp.sqrt(3)) < 1e-22


def test_a_divergent_integral_in_digits_is_refused():
    with precision(10), pytest.raises(AccuracyError, match="diverges"):
        integrate(lambda x: 1 / to_real(x), 1, INF, [2])


def test_the_errors_at_many_undeclared_kinks_do_not_add_up():
    starts, weights = 0.0137 * np.arange(1, 301) ** 1.3, 0.97 ** np.arange(300)

    def survival(_, x, __):
        return np.log(np.exp(-np.maximum(x[:, None] - starts, 0)) @ weights)

    found = np.exp(log_integrate(survival, 0, np.inf, [1.0])[0])
    assert found == pytest.approx(weights @ (starts + 1), rel=1e-9)
