import pytest
import sympy as sp
from catalogue import CONSTRUCTIONS, FAMILIES, G

import lifetime_sym as ls
from lifetime_sym import t

SLOW = {"inversion", "convolution", "heavy convolution", "convolution on the line", "bounded convolution", "compound"}
LAWS = {name: make for name, make in (FAMILIES | CONSTRUCTIONS).items() if name not in SLOW}


@pytest.mark.parametrize("name", LAWS)
def test_the_survival_function_of_every_law_is_derived(name):
    assert LAWS[name]().derive("sf").verify(points=1)


@pytest.mark.parametrize("what", ["pdf", "hazard", "mean", "variance", "laplace", "quantile", "mean_residual_life"])
@pytest.mark.parametrize("family", [ls.Exponential, ls.Gamma, ls.Weibull])
def test_derivations_hold_with_symbols(family, what):
    assert family().derive(what).verify(points=1)


def test_verify_catches_each_wrong_step():
    steps = list((G(2, 2) + G(3, 2.5)).derive("pdf"))
    for i, step in enumerate(steps):
        spoiled = [*steps[:i], ls.Step(step.text, step.lhs, step.rhs * 1.000001), *steps[i + 1 :]]
        assert ls.Derivation("spoiled", spoiled).verify().failed == [i + 1]


def test_the_result_is_the_laws_own_formula():
    assert ls.check(ls.from_hazard(2 + 10 * t).derive("sf").result, sp.exp(-2 * t - 5 * t**2))


def test_steps_print_in_three_forms_with_names_escaped():
    steps = ls.Flowgraph([("a_<b>", "50%", 1)]).reduce("a_<b>", "50%")
    assert "a_<b>" in repr(steps)
    assert r"'50\%'" in steps.latex()
    assert "<b>" not in steps._repr_markdown_()
