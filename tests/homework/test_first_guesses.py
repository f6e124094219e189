"""What a new user tries first is met with the call that was meant."""

import warnings

import pytest
import sympy as sp
from catalogue import E, W

import lifetime_sym as ls
from lifetime_sym import t

X, Y = E(1), W(2, 3)
w, a = sp.Symbol("w"), sp.Symbol("a", positive=True)


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda: ls.series(0.9, 0.8), r"series\(...\).sf\(t\)"),
        (lambda: ls.parallel([0.9, a]), r"parallel\(...\).sf\(t\)"),
        (lambda: ls.k_out_of_n(2, 3, X), r"k_out_of_n\(2, \[X\] \* 3\)"),
        (lambda: ls.from_survival(1 - t / w), r"support=\(0, w\)"),
        (lambda: ls.from_survival((1 - t / a) ** 2), r"support=\(0, a\)"),
        (lambda: ls.from_density(2 * (a - t) / a**2), r"support=\(0, a\)"),
        (lambda: ls.from_hazard(1 / (a - t)), r"support=\(0, a\)"),
    ],
)
def test_a_call_with_another_meaning_warns(call, meant):
    with pytest.warns(ls.LifetimeWarning, match=meant):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: ls.series(X, 0.5),
        lambda: ls.k_out_of_n(2, ls.Fixed(3), X),
        lambda: ls.from_survival(1 - t / w, (0, w)),
        lambda: ls.from_hazard(a * (t - 1) ** 2),
        lambda: ls.from_survival(sp.exp(-w * t)),
    ],
)
def test_a_call_that_says_what_it_means_does_not(call):
    with warnings.catch_warnings(action="error"):
        assert isinstance(call(), ls.Law)


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda: X < Y, r"P\(X < Y\) is ls"),
        (lambda: X >= Y, r"P\(X < Y\) is ls"),
        (lambda: Y - X, r"P\(X < Y\) is ls"),
        (lambda: ls.standby(X, Y), r"A \+ B"),
        (lambda: ls.k_out_of_n(3, 5, X), r"\[X\] \* 5"),
        (lambda: ls.mixture([X, Y], [0.5, 0.5]), r"zip\(weights, laws\)"),
        (lambda: ls.mixture([X, Y], weights=[0.5, 0.5]), r"zip\(weights, laws\)"),
        (lambda: ls.Likelihood(ls.Gamma()).score(), "leave the brackets out"),
        (lambda: X.mttf, r"mean\(\)"),
        (lambda: X.reliability, r"sf\(t\)"),
        (lambda: X.var, r"variance\(\)"),
        (lambda: ls.Gamma().mle, r"ls.fit\(law, data\)"),
        (lambda: ls.Likelihood(ls.Gamma()).mle, "lik.estimators"),
        (lambda: ls.Likelihood(ls.Gamma()).fisher_information, "expected_information"),
        (lambda: ls.fit(ls.Exponential(), [1, 2]).mttf, r"fit.law.mean\(\)"),
    ],
)
def test_an_error_names_the_call_that_was_meant(call, meant):
    with pytest.raises(ls.LifetimeError, match=meant):
        call()


def test_the_advice_for_a_race_runs():
    first, second = ls.Exponential(rate=a), ls.Exponential(rate=2)
    assert ls.derive(sp.Integral(first.pdf() * second.sf(), (t, 0, sp.oo))).result == a / (a + 2)


def test_a_guessed_name_is_still_no_attribute():
    assert not hasattr(X, "mttf")
    assert not hasattr(X, "nonsense")
