"""The special functions in doubles and in digits, against mpmath's own at a much higher precision."""

import flint
import mpmath
import numpy as np
import pytest
from mpmath import exp, log, mpf

from lifetime_sym.numerics import kernels, precise_kernels
from lifetime_sym.numerics.context import mp, usual
from lifetime_sym.numerics.precision import precision

DPS = 30


def gamma_tail(a, v, side):
    """Each tail from the smaller one, by Kummer's function or Tricomi's."""
    x = exp(v)
    front = exp(a * v - x - mpmath.loggamma(a))
    if x < a + 10 * a**0.5 + 50:
        lower = front / a * mpmath.hyp1f1(1, a + 1, x, maxterms=10**7)
        return log(lower) if side < 0 else mpmath.log1p(-lower)
    upper = mpmath.gammainc(a, x, regularized=True)
    return log(upper) if side > 0 else mpmath.log1p(-upper)


def beta_tail(a, b, u):
    def lower(a, b, u):
        x = 1 / (1 + exp(-u))
        return x**a / (1 + exp(u)) ** b / (a * mpmath.beta(a, b)) * mpmath.hyp2f1(a + b, 1, a + 1, x, maxterms=10**6)

    return log(lower(a, b, u)) if u < log(a / b) else mpmath.log1p(-lower(b, a, -u))


def standard_tail(w, lam):
    return gamma_tail(lam**-2, lam * w - 2 * log(abs(lam)), lam) if lam else log(mpmath.ncdf(-w))


def stirling(lam):
    return mpmath.loggamma(lam**-2) + (lam**-2 - 0.5) * 2 * log(lam) + lam**-2 - log(2 * mpmath.pi) / 2


def assert_both_agree(name, arguments, reference, rel=1e-10):
    with mpmath.workdps(4 * DPS):
        expected = reference(*map(mpf, arguments))
    with precision(DPS):
        in_digits = usual(getattr(precise_kernels, name)(*map(mp.mpf, arguments)))
    assert abs(in_digits - expected) <= 10.0 ** (3 - DPS) * abs(expected)
    with np.errstate(all="ignore"):
        in_doubles = getattr(kernels, name)(*map(np.float64, arguments))
    assert float(in_doubles) == pytest.approx(float(expected), rel=rel, abs=1e-300)


@pytest.mark.parametrize("u", [-800, -45, -1e-9, 0.7, 3, 6])
def test_elementary_logs_keep_both_tails(u):
    assert_both_agree("softplus", [u], lambda u: mpmath.log1p(exp(u)), 1e-14)
    assert_both_agree("log1mexp", [-abs(u)], lambda x: mpmath.log1p(-exp(x)), 1e-14)
    gumbel = (lambda u: mpmath.log1p(-exp(-exp(u)))) if u > 0 else (lambda u: log(-mpmath.expm1(-exp(u))))
    assert_both_agree("log_gumbel", [u], gumbel, 1e-13)


def test_a_complex_log1p_keeps_its_small_real_part():
    assert kernels.log1p(np.array(1e-20 + 1e-15j)).real == pytest.approx(1e-20 + 0.5e-30, rel=1e-14, abs=0)


@pytest.mark.parametrize("z", [-3000, -30, 0.5, 9])
def test_the_normal_tails_in_digits(z):
    with precision(DPS):
        found = usual(precise_kernels.log_normal_cdf(mp.mpf(z)))
    with mpmath.workdps(3 * DPS):
        assert abs(found / log(mpmath.ncdf(z)) - 1) < 1e-27


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("z", [1e-7, 0.09, 0.27, 0.31, 3])
@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("exp_remainder", lambda z: (exp(z) - 1 - z) / z**2),
        ("log_ratio", lambda z: log(1 + z) / z),
        ("stirling_error", stirling),
    ],
)
def test_removable_singularities_and_their_derivatives(name, function, z, order):
    assert_both_agree(name, [z, order], lambda z, _: mpmath.diff(function, z, order))


GAMMA_POINTS = [
    *((a, v) for a in (1e-12, 0.5, 7.3) for v in (-900, -2, 0.3, 3, 5.5, 30)),
    *((a, np.log(a + k * a**0.5)) for a in (400, 3e4, 1e7) for k in (-9, -0.5, 2, 9)),
    *((a, np.log(a) + d) for a in (400, 1e7) for d in (-1, 2)),
    (1e7, np.log(1e7) - 0.01),
]


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("a", "v"), GAMMA_POINTS)
def test_gamma_tails(a, v, side):
    is_vanishing = side < 0 and v > 7 and np.exp(v) > 2 * a
    if is_vanishing:
        # The log is -exp(-x), which is as sensitive as x is large. Only its being 0 in doubles can be asked.
        with precision(DPS), np.errstate(all="ignore"):
            assert -1e-300 < precise_kernels.log_gamma_tail(mp.mpf(a), mp.mpf(v), side, 0) <= 0
            assert kernels.log_gamma_tail(a, v, side, 0) == 0
    else:
        assert_both_agree("log_gamma_tail", [a, v, side, 0], lambda a, v, side, _: gamma_tail(a, v, side), 1e-9)


@pytest.mark.parametrize(("a", "v", "side", "order"), [(0.3, -4, -1, 1), (2.5, 2, 1, 1), (40, 3.5, 1, 2), (3, 4, 1, 2)])
def test_shape_derivatives_of_gamma_tails(a, v, side, order):
    def reference(a, v, *_):
        return mpmath.diff(lambda b: gamma_tail(b, v, side), a, order)

    assert_both_agree("log_gamma_tail", [a, v, side, order], reference)


@pytest.mark.parametrize("shape", [1e12, 1e18])
def test_half_of_a_vast_shape_lies_below_its_mean_as_ramanujan_says(shape):
    with precision(DPS):
        found = usual(mp.exp(precise_kernels.log_standard_tail(mp.zero, 1 / mp.sqrt(shape), 0)))
    with mpmath.workdps(2 * DPS):
        a = mpf(shape)
        assert abs(found - 0.5 + (1 + 1 / (180 * a)) / (3 * mpmath.sqrt(2 * mpmath.pi * a))) < 1e-28


@pytest.mark.parametrize("lam", [-3, -0.4, 0, 0.004, 2])
@pytest.mark.parametrize("w", [-1.5, 0.3, 1.8])
def test_the_standard_tail_is_a_gamma_tail(w, lam):
    assert_both_agree("log_standard_tail", [w, lam, 0], lambda w, lam, _: standard_tail(w, lam))


def test_the_standard_tail_has_edgeworths_slope_at_the_normal_law():
    def reference(w):
        return -(w**2 + 2) / 6 * mpmath.npdf(w) / mpmath.ncdf(-w)

    with np.errstate(all="ignore"):
        found = kernels.log_standard_tail(1.25, 0.0, 1)
    assert found == pytest.approx(float(reference(1.25)), rel=1e-11)


def test_a_large_sample_is_tabulated_without_loss():
    w = np.linspace(-6, 6, 1001)
    with np.errstate(all="ignore"), mpmath.workdps(40):
        found = kernels.log_standard_tail(w, 0.005, 0)[::250]
        expected = [float(standard_tail(mpf(x), mpf(0.005))) for x in w[::250]]
    np.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize("a", [-40.5, -2, -0.5, 0, 2.5])
@pytest.mark.parametrize("v", [-30, -0.5, 1, 8])
def test_the_upper_gamma_function_of_either_sign(a, v):
    assert_both_agree("log_upper_gamma", [a, v], lambda a, v: log(mpmath.gammainc(a, exp(v)).real))


@pytest.mark.parametrize(("a", "b"), [(0.5, 0.5), (1e-6, 3.5), (120, 45.5)])
@pytest.mark.parametrize("u", [-800, -9, 0.9, 4, 40])
def test_beta_tails(a, b, u):
    assert_both_agree("log_beta_tail", [a, b, u], beta_tail)


def test_a_beta_tail_with_one_vast_shape_is_a_gamma_tail():
    with precision(DPS):
        found = usual(precise_kernels.log_beta_tail(mp.mpf(1e20), mp.mpf(30.5), mp.log(mp.mpf(1e20) / 2)))
    with mpmath.workdps(DPS):
        assert abs(found / gamma_tail(mpf(30.5), log(2), 1) - 1) < 1e-16


def test_each_point_may_have_its_own_parameters():
    found = kernels.log_gamma_tail(np.array([[1.0], [2.0]]), np.log([3.0, 5.0]), 1, 0)
    np.testing.assert_allclose(found, [[-3, -5], [np.log(4) - 3, np.log(6) - 5]], rtol=1e-14)


def test_flints_precision_is_left_as_it_was():
    before = flint.ctx.prec
    with precision(80):
        precise_kernels.log_gamma_tail(mp.mpf(2.5), mp.mpf(2), 1, 0)
    assert flint.ctx.prec == before


@pytest.mark.parametrize("shape", [1e-285, 1e-300])
def test_the_upper_gamma_tail_of_a_vanishing_shape_is_found_on_both_sides_of_one(shape):
    v = np.log([1e-200, 1e-5, 0.5, 1, 1.5, 30])
    with mpmath.workdps(400):
        expected = [float(log(mpmath.gammainc(mpf(shape), exp(x), regularized=True))) for x in v]
    with np.errstate(all="ignore"):
        assert kernels.log_gamma_tail(shape, v, 1, 0) == pytest.approx(expected, abs=1e-11, rel=0)
