import re

import pytest
import sympy as sp

import lifetime_sym as ls
from lifetime_sym import t


def test_a_students_own_symbol_stands_for_time():
    own = sp.Symbol("t")
    assert ls.check(own * sp.exp(-own / 2) / 4, ls.Gamma(shape=2, scale=2).pdf())


def test_a_wrong_answer_gets_a_counterexample():
    verdict = ls.check(t * sp.exp(-t), ls.Gamma(shape=2, scale=2).pdf())
    assert not verdict
    assert "at t = " in repr(verdict)


@pytest.mark.parametrize(
    ("answer", "reference"),
    [
        (sp.exp(-t) * (1 + sp.Rational(1, 10**12)), sp.exp(-t)),
        (sp.exp(-t / 10**6), sp.exp(-t / (10**6 + 1))),
        (sp.Piecewise((0, t < sp.Rational(1, 2)), (sp.exp(-t), True)), sp.exp(-t)),
        (sp.exp(-900 - t), 2 * sp.exp(-900 - t)),
    ],
)
def test_small_or_local_differences_are_found(answer, reference):
    assert not ls.check(answer, reference)


def test_equal_formulas_in_different_forms_pass():
    k = sp.Symbol("k")
    assert ls.check(sp.gamma(k + 1) / sp.gamma(k), k)
    assert ls.check(0.1 * t + 0.2 * t, 3 * t / 10)


@pytest.mark.parametrize("call", [lambda x: ls.check(x, t), ls.from_hazard, ls.invert, lambda x: ls.Gamma(shape=x)])
def test_text_is_never_evaluated(call):
    with pytest.raises(ls.LifetimeError, match="never evaluated"):
        call("1 + 1")


a, b, k, theta = sp.symbols("a b k theta", positive=True)
f = sp.Function("f")


@pytest.mark.parametrize(
    ("answer", "reference"),
    [
        (lambda: ls.Lognormal(mu=13, sigma=0.4).sf(), lambda: ls.Lognormal(mu=14, sigma=0.5).sf()),
        (lambda: ls.Normal(mu=10**9, sigma=1).cdf(), lambda: ls.Normal(mu=10**9 + 1, sigma=1).cdf()),
        (lambda: 1, lambda: ls.fit(ls.Weibull(), [9e4, 1e5, 1.05e5, 1.1e5]).law.sf()),
        (lambda: sp.Min(t, 5000), lambda: t),
        (lambda: t, lambda: sp.Max(t, sp.Rational(1, 10**15))),
        (lambda: abs(ls.s), lambda: ls.s),
        (lambda: f(a, b), lambda: f(b, a)),
        (lambda: 5, lambda: ls.Pareto(shape=1, scale=1).mean()),
        (lambda: sp.oo, lambda: 5),
        (lambda: 1e-30, lambda: 0),
        (lambda: sp.Piecewise((2 * t, (t**2 > 7) & (t**2 < 7.01) & (k < 0.01)), (t, True)), lambda: t + 0 * k),
        (lambda: 2, lambda: sp.Piecewise((1, t < 5), (2, True))),
        (lambda: sp.Piecewise((1 / (k - 1), k > 0.5), (sp.oo, True)), lambda: ls.Pareto(shape=k, scale=1).mean()),
        (lambda: 0, lambda: ls.Discrete([1, 2]).pdf()),
    ],
)
def test_a_difference_at_any_scale_or_in_any_part_is_found(answer, reference):
    assert not ls.check(answer(), reference())


def test_a_form_that_cancels_far_out_is_no_false_alarm():
    assert ls.check(1 - sp.lowergamma(k, t / theta) / sp.gamma(k), ls.Gamma().sf())
    assert ls.check(sp.oo, ls.Pareto(shape=1, scale=1).mean())
    assert ls.check(sp.sin(t) ** 2 + sp.cos(t) ** 2 - 1, 0)


@pytest.mark.parametrize(
    ("answer", "reference", "condition"),
    [
        (1 - t / 100, lambda: ls.from_survival(1 - t / 100, (0, 100)).sf(), t < 100),
        (sp.exp(3 - t), lambda: (ls.Exponential(rate=1) + 3).sf(), t > 3),
        (1 / (k - 1), lambda: ls.Pareto(shape=k, scale=1).mean(), k > 1),
    ],
)
def test_a_plain_formula_passes_against_one_with_a_condition_which_is_named(answer, reference, condition):
    verdict = ls.check(answer, reference())
    assert verdict
    assert verdict.condition == condition
    assert f"Equal where {condition}" in repr(verdict)


def test_a_rounded_answer_passes_within_rtol_and_no_further():
    survival = ls.Exponential(scale=3).sf()
    assert not ls.check(sp.exp(-0.3333 * t), survival)
    assert ls.check(sp.exp(-0.3333 * t), survival, rtol=1e-3)
    assert not ls.check(sp.exp(-0.33 * t), survival, rtol=1e-3)
    assert not ls.check(1.005 * t**10, t**10, rtol=1e-3)
    assert ls.check(3.142, sp.pi, rtol=1e-3)
    assert not ls.check(3.15, sp.pi, rtol=1e-3)
    with pytest.raises(ls.LifetimeError, match="rtol must"):
        ls.check(1, 1, rtol=5)


@pytest.mark.parametrize(
    ("answer", "reference", "slip"),
    [
        (2 * t * sp.exp(-t), t * sp.exp(-t), "constant factor: it is 2 times"),
        (-sp.exp(-t), sp.exp(-t), "The sign is wrong"),
        (sp.exp(theta * t), sp.exp(-theta * t), "reciprocal|sign of"),
        (theta * sp.exp(-theta * t), sp.exp(-t / theta) / theta, "a rate for a scale"),
        (2 * sp.exp(-2 * t), sp.exp(-t / 2) / 2, "a rate for a scale"),
        (1 - sp.exp(-((t / theta) ** k)), sp.exp(-((t / theta) ** k)), "cdf and the survival"),
        (a * b**2, b * a**2, "wrong way round"),
        (sp.sqrt(sp.Symbol("x") ** 2), sp.Symbol("x"), "agree for positive x"),
    ],
)
def test_the_likely_slip_is_named(answer, reference, slip):
    assert re.search(slip, repr(ls.check(answer, reference)))


def test_no_slip_is_made_up():
    assert ls.check(t / (1 + t), sp.exp(-(t**2))).note == ""
