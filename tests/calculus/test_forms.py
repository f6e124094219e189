"""Signs from facts, textbook forms, and equations in steps."""

import pytest
import sympy as sp
from sympy import exp, gamma, log, sqrt

from lifetime_sym.calculus.equations import solve
from lifetime_sym.calculus.facts import NO_FACTS
from lifetime_sym.calculus.textbook import textbook

a, b, q, x = sp.symbols("a b q x", positive=True)
FACTS = NO_FACTS.given(q < 1, x < a, a < b)


@pytest.mark.parametrize(
    ("formula", "sign"),
    [
        (1 - q, 1),
        (x - b, -1),
        (1 - x / a, 1),
        (log(q), -1),
        (1 - exp(-x), 1),
        (1 - q**a, 1),
        (a - 2 * x, None),
        (q - x, None),
        (b - 1, None),
        (log(x), None),
    ],
)
def test_a_sign_is_given_only_where_it_follows(formula, sign):
    assert FACTS.sign(formula) == sign


@pytest.mark.parametrize(
    ("clumsy", "tidy"),
    [
        (-a * (q - 1), a * (1 - q)),
        (1 / (a * (1 / a - 1 / b)), b / (b - a)),
        (a * gamma(1 / b) / b, a * gamma(1 + 1 / b)),
        (gamma(a + 2) / gamma(a), a * (a + 1)),
        (-x + 2 * (x**2 / 2 + x + 1) / (x + 1), (x + 2) / (x + 1)),
        (x**b / a**b, (x / a) ** b),
        ((q**2 - 1) / (q - 1), q + 1),
    ],
)
def test_a_formula_is_written_as_a_person_would(clumsy, tidy):
    assert textbook(clumsy, FACTS) == tidy


@pytest.mark.parametrize(
    ("lhs", "slope", "root"),
    [
        (exp(-((x / a) ** b)), -1, a * (-log(q)) ** (1 / b)),
        (x / (a + x), 1, a * q / (1 - q)),
        (2 * exp(-x) - exp(-2 * x), -1, -log(1 - sqrt(1 - q))),
        (a * x + x**2, 1, (sqrt(a**2 + 4 * q) - a) / 2),
    ],
)
def test_an_equation_is_solved_for_the_root_that_is_in_range(lhs, slope, root):
    found = solve(lhs, q, x, NO_FACTS.given(q < 1), slope)[-1].rhs
    point = {a: 2, b: 3, q: sp.Rational(2, 7)}
    assert float(found.subs(point)) == pytest.approx(float(root.subs(point)), rel=1e-13)


@pytest.mark.parametrize("lhs", [(1 + x) * exp(-x), x + x**2 + x**3, exp(-x) + exp(-a * x)])
def test_an_equation_past_the_rules_is_left(lhs):
    assert solve(lhs, q, x, NO_FACTS, -1) is None
