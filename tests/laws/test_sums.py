import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W, four_generalized_gammas, six_stages

import lifetime_sym as ls


def general():
    return G(0.5, 1) + G(2.7, 3) + G(1.3, 0.2)


VALUES = [
    (six_stages, "pdf", 1, "9.1826939699371161536963338087e-21"),
    (six_stages, "pdf", 50, "0.0284917383441517569954503214307"),
    (six_stages, "sf", 500, "1.17065817711242825517571659949e-34"),
    (general, "pdf", 0.01, "3.52518651038270187076022298633e-9"),
    (general, "pdf", 8, "0.0855179644948365234110694642546"),
    (general, "pdf", 200, "4.02639862843294581450236746906e-27"),
    (lambda: G(1.5, 0.001) + G(2.5, 1000), "pdf", 2000, "0.000287951929385433914605232560956"),
    (lambda: E(1) + E(1.000000001) + E(1.000000002), "pdf", 3, "0.2240418076553877430149677077"),
]


@pytest.mark.parametrize(("make", "name", "time", "value"), VALUES)
def test_sums_match_independent_values_to_25_digits(make, name, time, value):
    function = getattr(make(), name)
    assert function(float(time)) == pytest.approx(float(value), rel=1e-9, abs=0)
    with mp.workdps(40):
        assert abs(function(time, dps=25) / mp.mpf(value) - 1) < 1e-24


def test_coefficients_match_koulis():
    assert list((G(2, 2) + G(3, 2.5)).coefficients()["coefficient"]) == [-960, -64, 1200, -200, 25]
    printed = [-8.494665, -0.64293, -0.03641015, -0.00116343, 11.36933, -0.8478953, 0.1482047, -441483062, -17846569]
    printed += [-563.4837, -11111622, -373560.4, 517801841, -51141923, 4451650, -309331.9, 13140.54]
    np.testing.assert_allclose(six_stages().coefficients()["coefficient"].astype(float), printed, rtol=1e-6)


def test_a_repeated_scale_is_merged():
    assert (G(3, 1) + G(4, 2) + G(5, 1)).pdf(16) == pytest.approx(0.0812111800444078, rel=1e-12)


def test_symbolic_scales_give_the_textbook_formula():
    a, b = sp.symbols("a b", positive=True)
    assert ls.check((E(a) + E(b)).pdf(), (sp.exp(-ls.t / a) - sp.exp(-ls.t / b)) / (a - b))


@pytest.mark.parametrize("formula", ["recursion", "partitions"])
def test_series_masses(formula):
    mass = six_stages().series_weights(65, formula=formula)["mass"]
    assert (mass[40], mass[65]) == pytest.approx((0.740313284, 0.9863659181), abs=1e-9)


@pytest.mark.parametrize("route", ["convolution", "stacy_series"])
def test_exponential_plus_weibull(route):
    law = (E(2) + W(2, 1 / sp.sqrt(2))).via(route)
    expected = [0.3451349829896780341, 0.05692976987557715905, 3.148696591429470327e-5]
    np.testing.assert_allclose(law.pdf([1, 5, 20]), expected, rtol=1e-9)


def test_four_generalized_gammas():
    np.testing.assert_allclose(
        four_generalized_gammas().pdf([2, 6, 20]), [0.017573684019, 0.17726590384, 2.7954469052e-5], rtol=1e-9
    )


@pytest.mark.parametrize("route", ["gamma_series", "hypergeometric", "stacy_series", "inversion", "convolution"])
def test_routes_agree_with_partial_fractions(route):
    law, x = G(2, 2) + G(3, 2.5), [0.05, 10, 60]
    assert (law.route, law.via(route).route) == ("partial_fractions", route)
    np.testing.assert_allclose(law.via(route).pdf(x), law.pdf(x), rtol=2e-9)


def test_a_route_that_does_not_apply_is_refused():
    with pytest.raises(ls.LifetimeError, match="partial_fractions"):
        general().via("partial_fractions")


def test_transforms_of_laws_without_one_are_integrated():
    expected = mp.quad(lambda x: 2 * x * mp.exp(-x * x - (1 + 3j) * x), mp.linspace(0, 8, 17))
    assert W(2, 1).laplace(1 + 3j) == pytest.approx(complex(expected), rel=1e-10)


def test_the_log_density_of_a_sum_follows_an_inverse_gaussians_left_tail():
    # Each integration of exp(-1/t) multiplies it by t**2, and a gamma term integrates shape times.
    x = np.array([1e-6, 1e-10, 1e-40])
    first = ls.InverseGaussian(mean=1, shape=2)
    np.testing.assert_allclose((first + G(2.5, 1)).logpdf(x), first.logpdf(x) + 5 * np.log(x), rtol=1e-9)
