"""The sweep's oracle against closed forms and simulation, and its verdicts on planted faults."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats
from sweep import calls, leaves, oracle, panels, run
from sweep.draw import draw, fixed
from sweep.measures import measure
from sweep.recipes import Recipe, moment_limit

import lifetime_sym as ls


def leaf(name, unit, variant=None):
    return Recipe("leaf", args=(name, unit, variant))


def made(kind, *parts, args=()):
    return Recipe(kind, parts, args)


def sometimes_never(part, share):
    return made("mixture", part, fixed(math.inf), args=(1 - share, share))


WAIT, UNIFORM = leaf("exponential", 2), leaf("uniform", 1, 0)
CLOSED_FORMS = {
    "singular gammas": (made("sum", leaf("gamma", 1e6, 0.5), leaf("gamma", 1e6, 0.8)), stats.gamma(1.3, scale=1e6)),
    "three uniforms": (made("sum", UNIFORM, UNIFORM, UNIFORM), stats.irwinhall(3)),
    "shifted singularity": (made("sum", leaf("gamma", 1, 0.8), fixed(1e-3)), stats.gamma(0.8, loc=1e-3)),
    "exponential loop": (made("loop", WAIT, fixed(0), args=(0.75,)), stats.expon(scale=8)),
    "loop with a dead end": (made("loop", sometimes_never(WAIT, 0.2), fixed(0), args=(0.75,)), stats.expon(scale=5)),
    "heavy series": (
        made("system", leaf("pareto", 3, 0.8), leaf("pareto", 3, 3), args=(2,)),
        stats.lomax(3.8, scale=3),
    ),
    "order statistic": (made("order", UNIFORM, args=(3, 10)), stats.beta(3, 8)),
    "frailty": (made("compound", leaf("gamma", 1e-3, 2.5), args=("Exponential", 1)), stats.lomax(2.5, scale=1e3)),
    "root": (made("power", WAIT, args=(0.5,)), stats.rayleigh()),
    "truncated cure": (made("truncated", sometimes_never(WAIT, 0.3), args=(1, 5)), stats.truncexpon(2, 1, 2)),
    "no mean": (made("multiple", leaf("pareto", 1, 0.8), args=(24,)), stats.lomax(0.8, scale=24)),
}


@pytest.mark.parametrize(("recipe", "exact"), CLOSED_FORMS.values(), ids=CLOSED_FORMS)
def test_answers_match_scipy_within_bounds_that_are_tight(recipe, exact):
    def residual(times):
        age, end = times[0], exact.support()[1]
        left, _ = integrate.quad(lambda x: exact.sf(age * x), 1, end / age, epsabs=0, epsrel=1e-11, limit=200)
        return age * left / exact.sf(age)

    has_moments = np.isfinite(exact.mean())
    references = {
        "hazard": lambda t: exact.pdf(t) / exact.sf(t),
        "quantile": exact.ppf,
        "mass": np.zeros_like,
        "mean": lambda _: exact.mean(),
        "variance": lambda _: exact.var() if has_moments else math.inf,
        "mean_residual_life": residual if has_moments else lambda _: math.inf,
    }
    method, questions = oracle.examine(recipe, seed=0)
    assert method == "panels"
    for question in questions:
        reference = references.get(question.function) or getattr(exact, question.function)
        assert question.wrong(reference(np.array(question.points, float))) == [], str(question)
        assert np.median(question.bounds) <= 1e-6 * np.median(question.values) + oracle.NEGLIGIBLE


def test_a_delayed_loop_matches_its_series_of_shifted_gammas():
    law = measure(made("loop", WAIT, fixed(3), args=(0.5,)), panels.fine())
    times, laps = np.array([0.1, 3.5, 7, 40, 120]), np.arange(200)[:, None]
    expected = (0.5 ** (laps + 1) * stats.gamma.sf(times, laps + 1, loc=3 * laps, scale=2)).sum(axis=0)
    assert law.sf(times) == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_loop_of_many_short_laps_keeps_its_far_tail():
    law = measure(made("loop", UNIFORM, fixed(1.5), args=(0.9,)), panels.fine())
    assert law.expect(lambda t: t) == pytest.approx(0.5 + 9 * 2, rel=1e-11)


def test_atoms_pass_through_a_loop_and_a_system():
    retries = made("loop", fixed(0.1), fixed(0.2), args=(0.5,))
    law = measure(made("system", retries, sometimes_never(WAIT, 0.3), args=(1,)), panels.fine())
    assert law.atoms[0.7] == pytest.approx(0.125 * 0.7 * (1 - math.exp(-0.35)), rel=1e-11)
    assert law.never == pytest.approx(0.3)


@pytest.mark.parametrize("name", leaves.FAMILIES | leaves.FORMULAS)
def test_each_leaf_has_a_density_that_integrates_to_its_survival(name):
    for variant in (leaves.FAMILIES | leaves.FORMULAS)[name][2]:
        described, x = leaves.make(name, 10, variant), np.array([0.3, 0.5003, 0.95])
        with np.errstate(all="ignore"):
            law = measure(leaf(name, 10, variant), panels.fine())
        assert law.lost() < 1e-6
        assert law.cdf(described.unit * x) == pytest.approx(1 - described.sf(x), abs=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_panels_agree_with_simulation(seed):
    recipe = draw(seed)
    with np.errstate(all="ignore"):
        sample = oracle.Sample(recipe, seed, size=10_000)
        for question in oracle.examine(recipe, seed)[1]:
            known = np.isfinite(question.bounds).all()
            assert not known or oracle.by_simulation(question, recipe, sample).wrong(np.array(question.values)) == []


def test_moments_diverge_as_the_heaviest_path_to_failure_says():
    heavy, cured = leaf("pareto", 1, 1.5), sometimes_never(WAIT, 0.1)
    assert moment_limit(made("order", heavy, args=(2, 3))) == 3
    assert moment_limit(made("system", heavy, cured, args=(2,))) == 1.5
    assert moment_limit(made("system", heavy, cured, args=(1,))) == 0
    assert moment_limit(made("loop", heavy, cured, args=(0.5,))) == 1.5


def test_the_oracle_never_imports_the_library():
    script = "import sys, sweep.draw, sweep.oracle; sys.exit(bool({'lifetime_sym', 'sympy'} & sys.modules.keys()))"
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[1], check=True)


def test_an_error_in_the_eighth_digit_is_a_wrong_value():
    _, questions = oracle.examine(leaf("weibull", 1.00000001, 2), seed=0)
    faults = {outcome.call: outcome.fault for outcome in calls.outcomes(leaf("weibull", 1, 2), questions, limit=20)}
    assert faults["float(law.mean())"] == calls.WRONG
    assert faults[calls.BUILD] is None


@pytest.mark.parametrize(
    ("source", "fault"),
    [("ls.Weibull(shape=-1)", calls.REFUSAL), ("1 / 0", calls.FOREIGN), ("[0 for _ in iter(int, 1) if _]", calls.HANG)],
)
def test_each_fault_is_named_and_fails_the_sweep(source, fault):
    outcome, _ = calls.attempt(source, source, {"ls": ls}, limit=0.2)
    assert outcome.fault == fault
    _, met = run.summary([run.Report(0, "panels", 0.1, [source], [outcome])], limit=0.2)
    assert not met
