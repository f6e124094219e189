"""Laws with mass at infinity, against formulas worked by hand and SciPy's quadrature."""

import battery
import mpmath
import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W, cure
from scipy import integrate, stats

import lifetime_sym as ls
from lifetime_sym import s, t

w, z = sp.symbols("w z", positive=True)
CURE, FADING = cure(0.6, W(2, 3)), ls.Gompertz(gamma=1, kappa=-1)
UNKNOWN_SHARE = ls.mixture([(w, E(2)), (1 - w, sp.oo)])


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def fading_density(x):
    return np.exp(-x + np.expm1(-x))


@pytest.mark.parametrize("never", [sp.oo, np.inf, ls.Fixed(sp.oo), ls.Discrete([np.inf])], ids=str)
def test_infinity_may_be_written_in_any_way(never):
    law = ls.mixture([(0.6, E(1)), (0.4, never)])
    assert law.sf() == sp.Rational(2, 5) + 3 * sp.exp(-t) / 5
    assert law.mass(sp.oo) == law.sf(sp.oo) == 1 - law.cdf(sp.oo) == sp.Rational(2, 5)
    assert law.laplace() == sp.Rational(3, 5) / (s + 1)


def test_values_at_infinity_are_limits_in_all_three_forms():
    assert CURE.cumulative_hazard(sp.oo) == -sp.log(sp.Rational(2, 5))
    assert CURE.cumulative_hazard(np.inf) == close(np.log(2.5)) == -CURE.logsf(np.inf)
    assert CURE.hazard(np.inf) == CURE.pdf(np.inf) == 0
    assert CURE.laplace(0) == close(0.6) == CURE.laplace(0, dps=20)
    with mpmath.workdps(40):
        assert abs(FADING.mass(np.inf, dps=30) * mpmath.e - 1) < 1e-29
        assert abs(FADING.cdf(np.inf, dps=30) + mpmath.expm1(-1)) < 1e-29


def test_quantiles_keep_their_digits_beside_the_share_that_fail():
    last = 3 * np.sqrt(np.log(0.6e12))
    assert CURE.quantile(0.599999999999) == close(last) == CURE.isf(0.400000000001)
    assert CURE.quantile(0.6) == CURE.quantile(0.6, dps=20) == CURE.quantile(0.61) == np.inf
    assert CURE.quantile(sp.Rational(7, 10)) is sp.oo
    assert FADING.quantile(0.632) == close(-np.log1p(np.log(0.368)))


def test_the_share_that_fail_is_reached_at_the_end_of_a_bounded_part():
    bounded = cure(0.7, ls.Uniform(low=0, high=2))
    for law in (bounded, ls.parallel(bounded, 1), ls.Discrete([1, 2, sp.oo], [0.1, 0.6, 0.3])):
        assert law.quantile([0.7, 0.70001]).tolist() == [2, np.inf]
    assert bounded.truncated(lower=3) == ls.Fixed(sp.oo)


def test_formulas_hold_for_every_value_of_a_symbolic_share():
    for share, mean, median, rate in [(1, 2, 2 * sp.log(2), sp.S.Half), (sp.Rational(1, 4), sp.oo, sp.oo, 0)]:
        found = UNKNOWN_SHARE.mean(), UNKNOWN_SHARE.median(), UNKNOWN_SHARE.hazard_limits()[1]
        assert [x.subs(w, share) for x in found] == [mean, median, rate]


def test_negative_moments_and_powers_take_infinity_to_zero():
    assert CURE.moment(-1) == sp.sqrt(sp.pi) / 5 == (1 / CURE).mean()
    assert (1 / CURE).mass(0) == close(0.4)
    assert (1 / FADING).sf(0.5) == close(-np.expm1(np.expm1(-2)))
    assert FADING.moment(-1) is sp.oo


def test_a_law_under_which_nothing_fails():
    never = ls.Fixed(sp.oo)
    assert (never.sf(1e9), never.laplace(1.0), never.quantile(0.01)) == (1, 0, np.inf)
    assert never + E(1) == 2 * never == ls.parallel(E(1), sp.oo) == ls.order_statistic(never, 2, 3) == never
    assert ls.series(E(1), sp.oo) == E(1)


def test_discrete_laws_keep_their_share_through_maps_and_sums():
    law = ls.Discrete.from_hazards([1, 2], [0.5, 0.2])
    assert law == ls.Discrete([1, 2, sp.oo], [0.5, 0.1, 0.4])
    assert law.hazard([1, 2, np.inf]) == pytest.approx([0.5, 0.2, 0])
    assert law + law == ls.Discrete([2, 3, 4, sp.oo], [0.25, 0.1, 0.01, 0.64])
    assert (2 * law).truncated(lower=2) == ls.Discrete([4, sp.oo], [0.2, 0.8])


def test_a_sum_is_finite_only_if_every_term_is():
    assert ls.standby(cure(0.9, E(1)), 2) == cure(0.729, G(3, 1))
    assert (cure(0.9, E(1)) + E(2)).via("inversion").route == "inversion"
    failed = integrate.quad(lambda x: fading_density(x) * -np.expm1(x - 2), 0, 2, epsabs=0, epsrel=1e-12)[0]
    assert (FADING + E(1)).cdf(2.0) == close(failed)
    lasts = [1 - 0.9**n * stats.gamma(n).cdf(5) for n in range(1, 20)]
    assert ls.spares_needed(cure(0.9, E(1)), 5, 0.95) == np.argmax(np.array(lasts) >= 0.95)


def test_systems_last_for_ever_if_enough_components_do():
    a, b = cure(0.6, E(1)), cure(0.5, E(2))
    assert ls.series(a, b).mass(sp.oo) == sp.Rational(1, 5)
    assert ls.parallel(a, b).mass(sp.oo) == sp.Rational(7, 10)
    assert ls.series(a, E(1)).mean() == sp.Rational(7, 10)
    assert ls.order_statistic(a, 700, 1000).cdf(np.inf) == close(stats.binom(1000, 0.6).sf(699))


def test_compounds_average_the_share():
    assert ls.compound(UNKNOWN_SHARE, w, ls.Beta(a=2, b=3)).mass(sp.oo) == sp.Rational(3, 5)
    frail = ls.compound(ls.Gompertz(kappa=-1), "gamma", G(2, 1))
    assert frail.mass(np.inf) == close(1 / 4)
    assert frail.quantile(0.5) == close(-np.log(2 - np.sqrt(2)))


@pytest.mark.parametrize("law", [CURE, UNKNOWN_SHARE, FADING], ids=str)
@pytest.mark.parametrize("what", ["hazard", "quantile", "isf", "mean", "mean_residual_life", "laplace"])
def test_derivations_verify(law, what):
    assert law.derive(what).verify()


@pytest.mark.parametrize(
    "call",
    [
        CURE.to_scipy,
        lambda: ls.approximate(CURE, "saddlepoint"),
        lambda: ls.approximate(UNKNOWN_SHARE, "gamma"),
        lambda: ls.WarningFailure(CURE, p=1, q=1),
        lambda: ls.LifeData.simulate(CURE, 20, rng=1),
        lambda: ls.compound(ls.Exponential(), "scale", CURE),
        lambda: CURE.plot("mean_residual_life"),
    ],
)
def test_what_needs_every_unit_to_fail_says_so(call):
    with pytest.raises(ls.LifetimeError, match="never"):
        call()


def test_a_named_inversion_and_a_test_with_inspections_take_the_law():
    assert ls.approximate(cure(0.6, E(1)), "euler").sf(2.0) == pytest.approx(0.4 + 0.6 * np.exp(-2), abs=1e-7)
    data = ls.LifeData.simulate(CURE, 2000, inspections=[1, 100], rng=1)
    assert data.failures / data.n == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize("kappa", [-1e-3, -1e-14, 0, 1e-14])
def test_gompertz_passes_smoothly_through_the_exponential(kappa):
    law = ls.Gompertz(gamma=2, kappa=kappa)
    assert law.cumulative_hazard(3.0) == close(integrate.quad(lambda x: 2 * np.exp(kappa * x), 0, 3)[0])
    assert law.cdf(1e-20) == close(2e-20)


def test_a_fading_hazard_has_its_logs_far_out():
    assert FADING.logpdf(5000.0) == close(-5001)
    battery.run(ls.GompertzMakeham(gamma=0.5, kappa=-2, lam=0.1))


def test_gompertz_has_a_positive_symbol_unless_given_a_real_one():
    gamma, kappa, k = *sp.symbols("gamma kappa", positive=True), sp.Symbol("k", real=True)
    assert ls.Gompertz().sf() == sp.exp(-gamma * (sp.exp(kappa * t) - 1) / kappa)
    assert ls.Gompertz().subs(gamma=1, kappa=-1) == FADING
    either = ls.Gompertz(gamma=1, kappa=k)
    assert [either.mass(sp.oo).subs(k, x) for x in (-1, 0, 1)] == [sp.exp(-1), 0, 0]
    assert either.sf().subs(k, 0) == sp.exp(-t)
    assert either.mean().subs(k, -1) is sp.oo


@pytest.mark.parametrize("law", [ls.from_survival, ls.from_hazard])
def test_a_users_formula_may_leave_some_units_for_ever(law):
    formula, share = (0.3 + 0.7 * sp.exp(-t), 0.3) if law is ls.from_survival else (2 * sp.exp(-t), np.exp(-2))
    assert law(formula).mass(np.inf) == close(share)
    battery.run(law(formula))
