import pickle

import faults
import pytest
import sympy as sp
from catalogue import CONSTRUCTIONS, FAMILIES, G, W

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


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (abs(t - 5), 5 - t),
        (5, sp.oo),
        (sp.oo, t),
        (sp.Integral(1 / (1 + t), (t, 0, sp.oo)), 7),
        (sp.sqrt((t - 40) ** 2), 40 - t),
    ],
)
def test_a_step_that_is_wrong_in_part_or_infinite_on_one_side_fails(lhs, rhs):
    assert not ls.Derivation("", [ls.Step("", lhs, rhs)]).verify()


def test_a_step_is_held_only_to_its_conditions():
    assert ls.Derivation("", [ls.Step("", abs(t - 5), 5 - t)], conditions=[t < 5]).verify()


@pytest.mark.parametrize("where", [lambda law, x: law.shape < 1, lambda law, x: x > 3 * law.scale / 2])
def test_a_family_whose_hazard_is_wrong_in_part_is_caught(where):
    class Spoilt(ls.Weibull):
        def _hazard(self, x):
            return super()._hazard(x) * sp.Piecewise((2, where(self, x)), (1, True))

    # The slope of H is not the law's hazard, and the formula that is given for that does not follow from the slope.
    assert Spoilt().derive("hazard").verify().failed == [2, 4]


def test_a_step_must_follow_from_the_one_before_and_not_just_be_true():
    name = ls.Weibull().derive("sf")[0].lhs
    steps = ls.Weibull().derive("cumulative_hazard")
    assert steps[0].lhs == name
    assert ls.Derivation("", [*steps, ls.Step("", name, 2 * steps.result)]).verify().failed == [2]


@pytest.mark.parametrize(
    ("make", "what"),
    [
        (lambda: ls.series(W(2, 1), ls.Fixed(0.2)), "pdf"),
        (lambda: ls.Discrete([1, 2, 4]), "logpdf"),
        (lambda: ls.Discrete([1, 2, 4]), "quantile"),
        (lambda: ls.Discrete([1, 2, 4]), "hazard"),
        (lambda: ls.Pareto(shape=1, scale=1), "variance"),
        (lambda: ls.order_statistic(W(2, 1), 30, 50), "hazard"),
        (lambda: ls.mixture([(0.6, W(2, 1)), (0.4, sp.oo)]), "quantile"),
        (lambda: G(2, 1) + G(1, 3), "cgf"),
        (lambda: (ls.Uniform(0, 1) + ls.Uniform(0, 1)).log(), "mean"),
    ],
)
def test_true_steps_about_awkward_laws_raise_no_alarm(make, what):
    assert make().derive(what).verify(points=1)


def test_conditions_travel_with_a_moment_and_a_transform():
    k, share, lam = sp.symbols("k p lambda", positive=True)
    heavy = ls.from_survival((1 + t) ** -k)
    assert heavy.mean().subs(k, sp.S.Half) is sp.oo
    assert (heavy.derive("mean").result, heavy.derive("mean").conditions) == (1 / (k - 1), (k > 1,))
    assert ls.from_survival(share + (1 - share) * sp.exp(-lam * t)).derive("mean").result is sp.oo
    assert ls.Exponential(rate=lam).derive("mgf").conditions == (ls.s < lam,)


def test_planted_faults_are_caught_and_true_steps_pass():
    count, missed, _, alarms = faults.tally(list(faults.derivations())[::7], seed=0, each=1)
    assert count > 15
    assert missed + alarms == []


def test_a_derivation_keeps_its_mathematics_and_pictures_when_pickled():
    steps = (G(2, 2) + G(3, 2.5)).derive("pdf")
    twin = pickle.loads(pickle.dumps(steps))
    assert twin._repr_markdown_() == steps._repr_markdown_()
    assert [step.picture for step in twin] == [step.picture for step in steps]


SIGNED = sp.Symbol("t", real=True)


@pytest.mark.parametrize(
    ("make", "what", "answer"),
    [
        (lambda: ls.Uniform(0, 1).log(), "pdf", sp.exp(t)),
        (lambda: ls.Uniform(-4, -3), "sf", -3 - t),
        (lambda: ls.Uniform(-4, -3), "variance", sp.Rational(1, 12)),
        (lambda: ls.Uniform(0, 2).log(), "mean", sp.log(2) - 1),
        (lambda: ls.Uniform(0, 2).log(), "variance", 1),
        (lambda: ls.parallel(ls.Uniform(0, 1), ls.Uniform(0, 2)).log(), "mean", sp.log(2) - sp.Rational(3, 4)),
        (lambda: ls.from_density(sp.exp(-abs(SIGNED)) / 2, (-sp.oo, sp.oo)), "mean", 0),
        (lambda: ls.from_density(1 - abs(SIGNED), (-1, 1)), "cdf", 1 - (1 - t) ** 2 / 2),
    ],
)
def test_steps_keep_the_part_of_a_law_that_lies_below_zero(make, what, answer):
    steps = make().derive(what)
    assert ls.check(answer, steps.result)
    assert steps.verify(points=1)
