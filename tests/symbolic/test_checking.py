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
