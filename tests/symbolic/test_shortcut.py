"""A formula with integrals in it is shown in full, and evaluated by its law's own route."""

import pickle

import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W
from scipy import integrate, stats

import lifetime_sym as ls
from lifetime_sym.symbolic.unevaluated import integrals

t = ls.t
theta = sp.Symbol("theta", positive=True)


def density_at(x, scale=2):
    return integrate.quad(lambda u: stats.expon.pdf(u, scale=scale) * stats.weibull_min.pdf(x - u, 2.5), 0, x)[0]


def test_a_value_takes_no_integral_in_digits(monkeypatch):
    monkeypatch.setattr(integrals, "integrate", None)
    formula = (ls.Exponential(scale=theta) + W(2.5, 1)).pdf()
    assert formula.has(sp.Integral)
    assert float(formula.subs({theta: 2, t: 3})) == pytest.approx(density_at(3), rel=1e-9)


def test_the_slope_of_a_tail_is_the_density():
    slope = (E(2) + W(2.5, 1)).sf().subs(t, 2 * t).diff(t)
    assert float(slope.subs(t, 1)) == pytest.approx(-2 * density_at(2), rel=1e-9)


def test_the_slope_in_a_parameter_comes_from_the_formula():
    slope = (ls.Exponential(scale=theta) + W(2.5, 1)).pdf().diff(theta)
    # The exponential density's derivative in its scale is itself times (u - scale) / scale**2.
    expected = integrate.quad(
        lambda u: stats.expon.pdf(u, scale=2) * (u - 2) / 4 * stats.weibull_min.pdf(3 - u, 2.5), 0, 3
    )[0]
    assert float(slope.subs({theta: 2, t: 3})) == pytest.approx(expected, rel=1e-8)


def test_it_prints_lambdifies_and_pickles_as_what_is_written():
    formula = (E(2) + W(2.5, 1)).sf()
    written = formula.args[0]
    assert (str(formula), sp.latex(formula), sp.pretty(formula)) == (
        str(written),
        sp.latex(written),
        sp.pretty(written),
    )
    assert str(2 * formula) == f"2*({written})"
    tail = integrate.quad(density_at, 3, 60)[0]
    assert sp.lambdify(t, 2 * formula, "scipy")(3.0) == pytest.approx(2 * tail, rel=1e-6)
    assert pickle.loads(pickle.dumps(formula)) == formula


def test_nested_integrals_cost_no_more_than_the_float_call():
    z = sp.Symbol("z", positive=True)
    law = ls.compound(ls.Weibull(shape=2.9, scale=z), z, ls.Lognormal(mu=4.76, sigma=0.5)) + G(2, 87.1)
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)

    def compound(x):
        return stats.weibull_min.pdf(x, 2.9, scale=np.exp(4.76 + nodes / 2)) @ weights / weights.sum()

    expected = integrate.quad(lambda x: compound(x) * stats.gamma.pdf(233 - x, 2, scale=87.1), 0, 233)[0]
    assert float(law.pdf().subs(t, 233)) == pytest.approx(expected, rel=1e-7)


def test_a_residual_life_left_as_an_integral_has_its_value():
    life = ls.from_density(theta**2 / (1 + theta) * (1 + t) * sp.exp(-theta * t)).mean_residual_life()
    assert float(life.subs({theta: 1, t: 1})) == pytest.approx(4 / 3, rel=1e-9)


def test_a_switch_in_an_inner_integral_stays_inside_it():
    law = W(2, 1) + W(3, 1) + ls.Uniform(0, 1)
    formula = law.pdf()
    assert formula.free_symbols == {t}
    assert float(formula.subs(t, 2.0)) == pytest.approx((W(2, 1) + W(3, 1)).cdf([1.0, 2.0]) @ [-1, 1], rel=1e-9)
