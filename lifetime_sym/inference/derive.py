"""Worked steps for a likelihood."""

import random
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import sympy as sp

from ..calculus.worked import finished, steps_of
from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.constructions.finite import finite_part
from ..laws.functions import CUMULATIVE_HAZARD, PDF
from ..laws.named import named
from ..laws.points import is_valid, valid_point
from ..laws.recipe import with_values
from ..symbolic.derivation import Step
from ..symbolic.exact import exact, substitute
from ..symbolic.points import Point
from ..symbolic.sentences import math, series_of
from ..symbolic.symbols import t
from ..symbolic.unevaluated import Labelled, Largest, Smallest
from .censoring import Censoring, Experiment
from .estimators import Found, Solution
from .expected import by_counting, curvature, is_by_curvature, mean_curvature, worked
from .newton import in_digits, newton_steps
from .sufficiency import Factorisation
from .sums import outside_sums
from .written_out import Columns, exactly_at

TITLES = {
    "loglik": "The log-likelihood",
    "score": "The score",
    "observed_information": "The observed information",
    "expected_information": "The expected information",
    "estimators": "The maximum-likelihood estimators",
    "sufficient_statistics": "Sufficient statistics",
    "cramer_rao": "The Cramér-Rao bound",
    "delta_method": "The delta method",
    "reparameterise": "A change of parameters",
}


class Results(Protocol):
    """The public side of a ``Likelihood``: the formulas that the steps lead to."""

    parameters: list[sp.Symbol]

    @property
    def loglik(self) -> sp.Expr: ...

    @property
    def score(self) -> sp.ImmutableMatrix: ...

    @property
    def observed_information(self) -> sp.ImmutableMatrix: ...

    @property
    def expected_information(self) -> sp.ImmutableMatrix: ...


def sample_point(test: Experiment, rng: random.Random) -> Point:
    """Valid parameters with a small sample that lies inside the support."""
    point = {x: value for x, value in valid_point(test.law, rng).items() if x in test.law.core.symbols}
    law = with_values(test.law, point)

    def time(low: float, high: float) -> sp.Expr:
        return exact(float(f"{max(finite_part(law).quantile(rng.uniform(low, high)), 0.01 * high):.5g}"))

    for i in range(1, 5):
        ranges = {"t": (0.3, 0.9), "a": (0.1 * i, 0.1 * i + 0.05), "b": (0.6, 0.9), "e": (0.05, 0.1)}
        point |= {sp.Symbol(f"{letter}[{i}]", positive=True): time(*span) for letter, span in ranges.items()}
    return point | {test.n: sp.Integer(4), test.r: sp.Integer(3), test.c: time(0.5, 0.8), t: time(0.3, 0.7)}


@dataclass(frozen=True)
class SampleSampler:
    """Draws the points at which a likelihood's derivation is checked, and says which others would do."""

    draw: Callable[[random.Random], Point]
    law: Law

    def __call__(self, rng: random.Random) -> Point:
        return self.draw(rng)

    def allows(self, point: Point) -> bool:
        """Whether the parameters make a law whose support holds the sample."""
        is_a_time = re.compile(r"[tabe]\[\d\]|[tc]|tau").fullmatch
        return is_valid(
            self.law, point, [v for x, v in point.items() if is_a_time(x.name) and x not in self.law.core.symbols]
        )


def _point_for(lik: Any, rng: random.Random) -> Point:
    """Older pickles of a likelihood's derivation name this as their source of points to check at."""
    return lik._sample_point(rng)  # noqa: SLF001 (it stands in for that bound method)


def _pairs(lik: Results) -> list[tuple[int, int, sp.Symbol, sp.Symbol]]:
    return [(i, j, a, b) for i, a in enumerate(lik.parameters) for j, b in enumerate(lik.parameters) if i <= j]


def loglik_steps(lik: Results, definition: sp.Expr) -> list[Step]:
    ell = Labelled(sp.Symbol("ell"), definition)
    text = "A unit seen to fail contributes its density, and any other the probability of what was seen."
    return [Step(text, ell, ell.args[1]), Step("Put in the law's formulas, and collect the sums.", ell, lik.loglik)]


def _score(x: sp.Symbol, formula: sp.Expr) -> sp.Expr:
    return Labelled(sp.Symbol(f"U_{x.name}"), formula)


def _hat(x: sp.Symbol, formula: sp.Expr) -> sp.Expr:
    stem, mark, index = x.name.partition("_")
    return Labelled(sp.Symbol(f"{stem}hat{mark}{index}"), formula)


def score_steps(lik: Results, definition: sp.Expr) -> list[Step]:
    ell, scores = Labelled(sp.Symbol("ell"), lik.loglik), zip(lik.parameters, lik.score, strict=True)
    steps = [
        Step(
            f"Differentiate by {math(x)}, term by term, for the score {math(_score(x, x))}.",
            sp.Derivative(ell, x),
            score,
        )
        for x, score in scores
    ]
    return loglik_steps(lik, definition) + steps


def observed_steps(lik: Results, definition: sp.Expr) -> list[Step]:
    steps = score_steps(lik, definition)
    for i, j, a, b in _pairs(lik):
        text = f"Differentiate the score for {math(a)} by {math(b)}, and change the sign."
        steps.append(Step(text, -sp.Derivative(_score(a, lik.score[i]), b), lik.observed_information[i, j]))
    return steps


def _at_an_edge(found: Found) -> Step:
    is_rising = found.root.has(Smallest) and not found.root.has(Largest) or isinstance(found.root, sp.Min)
    trend, extent = ("rises", "large") if is_rising else ("falls", "small")
    text = (
        f"The score is never 0: the likelihood {trend} as {math(found.x)} grows. But it is 0 unless the support holds "
        f"every observation. So the estimate is as {extent} as the sample allows."
    )
    return Step(text, _hat(found.x, found.root), found.root)


def _solving_steps(found: Found) -> list[Step]:
    x = found.x
    at_the_root = {x: _hat(x, found.root)}
    steps = [Step("At the estimate, the score is 0.", substitute(found.score, at_the_root), 0)]
    steps += [Step(line.say(), substitute(line.lhs, at_the_root), line.rhs) for line in found.lines]
    second = Labelled(sp.Symbol(r"\ell''"), substitute(found.score.diff(x), {x: found.root}))
    text = "Differentiate the score again, and use its equation to simplify the second derivative at this root."
    steps.append(Step(text, second, substitute(found.curvature, {x: _hat(x, found.root)})))
    verdict = (
        "That is negative, so the root is a maximum."
        if found.is_a_maximum
        else "The root is a maximum for any sample that makes that negative."
    )
    return [*steps, Step(verdict, at_the_root[x], found.root)]


def estimator_steps(lik: Results, test: Experiment, definition: sp.Expr, solution: Solution) -> list[Step]:
    steps, known = score_steps(lik, definition), dict[sp.Symbol, sp.Expr]()

    def score(x: sp.Symbol) -> sp.Expr:
        formula = lik.score[lik.parameters.index(x)]
        for y, root in known.items():
            formula = outside_sums(formula, [y]).xreplace({y: root})
        return _score(x, formula)

    for found in solution.work:
        if found.score != lik.score[lik.parameters.index(found.x)] or len(lik.parameters) > 1:
            earlier = f", with the estimate of {series_of(map(math, known))} put in" if known else ""
            is_moved = found.score != score(found.x).args[1]
            text = (
                f"Take the score for {math(found.x)}{earlier}{', and bring the parameter out of the sums' * is_moved}."
            )
            steps.append(Step(text, score(found.x), found.score))
        steps += _solving_steps(found) if found.lines else [_at_an_edge(found)]
        known[found.x] = found.root
    for found in solution.work:
        if (final := solution.solved[found.x]) != found.root:
            later = found.root.xreplace(solution.solved)
            steps.append(Step(f"Put the later estimates into that of {math(found.x)}.", _hat(found.x, later), final))
    for x, equation in zip((x for x in lik.parameters if x not in known), solution.remaining, strict=True):
        text = f"No rule solves the score for {math(x)}{', with those estimates put in' * bool(known)}. "
        if test.law.core.shape.low.has(x) or test.law.core.shape.high.has(x):
            text += "Its maximum may be a root of this, or lie where the support only just holds the sample."
        else:
            text += "Its estimate is a root of this, found numerically."
        steps.append(Step(text, score(x), equation.lhs))
    return steps


def sample_steps(
    lik: Results, solution: Solution, columns: Columns, start: Callable[[sp.Symbol], sp.Expr]
) -> list[Step]:
    """From the estimators to the estimates of one sample, by Newton's method if one parameter has no closed form."""
    others = [x for x in lik.parameters if x not in solution.solved]
    steps, values = list[Step](), dict[sp.Symbol, sp.Expr]()
    if len(others) > 1:
        raise LifetimeError(
            f"The steps are for one parameter with no closed form, and there are {len(others)}: {others}. "
            'For several, see ls.fit(law, data, method="newton").iterates.'
        )
    for x in others:
        profile = exactly_at(outside_sums(lik.loglik, list(solution.solved)).xreplace(solution.solved), columns, {})
        steps, values[x] = newton_steps(profile, exactly_at(solution.remaining[0].lhs, columns, {}), x, start(x))
    for x, estimator in solution.solved.items():
        formula = exactly_at(estimator, columns, values)
        text = f"Put the sample{' and that estimate' * bool(values)} into the estimator of {math(x)}."
        steps.append(Step(text, _hat(x, formula), formula if formula.is_Rational else in_digits(formula)))
    return steps


def sufficiency_steps(lik: Results, definition: sp.Expr, found: Factorisation | None, sample: sp.Expr) -> list[Step]:
    steps = loglik_steps(lik, definition)
    if found is None:
        text = (
            "A parameter cannot be brought out of a sum, so the likelihood does not factor through any sums of the "
            "data. The factorisation theorem gives only the sample itself, in any order."
        )
        return [*steps, Step(text, Labelled(sp.Symbol("T_i"), sample), sample)]
    if found.loglik != lik.loglik:
        steps.append(Step("Bring the parameters out of the sums.", steps[0].lhs, found.loglik))
    text = (
        "The data meet the parameters only through these statistics"
        + ", counting those that say whether the support holds the sample"
        * sp.Tuple(*found.statistics).has(Largest, Smallest)
        + ". So the likelihood is a function of them and the parameters, times one of the data alone. By the "
        "factorisation theorem they are sufficient."
    )
    names = [
        Labelled(sp.Symbol(f"T_{j}" if found.statistics[1:] else "T"), x) for j, x in enumerate(found.statistics, 1)
    ]
    return [*steps, Step(text, *(sp.Matrix(x) if x[1:] else x[0] for x in (names, found.statistics)))]


def _curvature_steps(test: Experiment, a: sp.Symbol, b: sp.Symbol, label: sp.Expr) -> list[Step]:
    by = f"twice by {math(a)}" if a == b else f"by {math(a)} and by {math(b)}"
    log_density = Labelled(sp.Symbol(r"\log f"), test.log(PDF).xreplace({test.x: t}))
    text = f"The information is minus {math(test.n)} times the mean of that."
    if (
        test.law.core.is_by_hazard
        and (total := test.function(CUMULATIVE_HAZARD)).count(test.x) == 1
        and curvature(test, a, b).has(total)
    ):
        exposure = math(sp.Symbol("Z"), total.xreplace({test.x: sp.Symbol("T")}))
        text += f" Here {exposure} is a standard exponential, which suggests the substitution."
    return [
        Step(f"Differentiate {by}.", sp.Derivative(log_density, a, b), curvature(test, a, b).xreplace({test.x: t})),
        Step(text, label, mean_curvature(test, a, b)),
    ]


def _entry_steps(
    test: Experiment, a: sp.Symbol, b: sp.Symbol, label: sp.Expr, entry: sp.Expr, is_plain: bool
) -> list[Step]:
    integral, pair = label.args[1], math(a) if a == b else f"{math(a)} and {math(b)}"
    if is_plain and is_by_curvature(test, a, b):
        steps = _curvature_steps(test, a, b, label)
    elif is_plain and test.censoring not in (Censoring.NONE, Censoring.LEFT, Censoring.INTERVAL):
        text = f"For {pair}, add up the product of the slopes of the log hazard over the failures that are expected."
        steps = [Step(text, label, integral)]
    else:
        steps = [Step(f"The information for {pair} is the mean product of the scores.", label, integral)]
    if is_plain and (counted := by_counting(test, a, b)) is not None:
        text = "Those slopes do not depend on time, so the integral only counts the expected failures."
        return finished([*steps, Step(text, label, counted)], entry)
    if steps[-1].rhs.has(sp.Integral) and (work := worked(test, steps[-1].rhs)) is not None:
        return finished(steps + steps_of(label, work), entry.args[0].expr if isinstance(entry, sp.Piecewise) else entry)
    if entry.has(sp.Integral):
        return steps
    quoted = Step(
        "The rules end here. This mean follows from the law's moments, and is quoted without steps.", label, entry
    )
    return [*steps, quoted] if steps[-1].rhs.has(sp.Integral) else finished(steps, entry)


def expected_steps(
    lik: Results, test: Experiment, integral_for: Callable[[sp.Symbol, sp.Symbol], sp.Expr], is_plain: bool
) -> list[Step]:
    """``is_plain`` says that the sample is of lifetimes from the test's law, and of nothing else."""
    steps = []
    if is_plain and any(is_by_curvature(test, a, b) for _, _, a, b in _pairs(lik)):
        log_density = test.log(PDF).xreplace({test.x: t})
        steps.append(Step("Take the log of the density.", sp.log(named(test.law.core, PDF, t)), log_density))
    for i, j, a, b in _pairs(lik):
        label = Labelled(sp.Symbol(f"I_{i + 1}{j + 1}" if lik.parameters[1:] else "I"), integral_for(a, b))
        if label.atoms(sp.core.function.AppliedUndef):
            raise LifetimeError(
                "This information depends on how units are censored. Give censored_by=, or use type_i or type_ii."
            )
        steps += _entry_steps(test, a, b, label, lik.expected_information[i, j], is_plain)
    return steps


def variance_steps(lik: Results, target: sp.Expr, inverse: sp.MatrixBase, label: str, result: sp.Expr) -> list[Step]:
    """``inverse`` is that of the expected information, and ``label`` says what the result is taken for."""
    information, gradient = lik.expected_information, sp.ImmutableMatrix([target.diff(x) for x in lik.parameters])
    entries = [
        Labelled(sp.Symbol(f"I_{min(i, j) + 1}{max(i, j) + 1}"), information[i, j])
        for i, j in np.ndindex(information.shape)
    ]
    letters = sp.Matrix(*information.shape, sp.symbols(f"x:{len(entries)}"))
    unworked = (letters.adjugate() / letters.det()).xreplace(dict(zip(letters, entries, strict=True)))
    steps = [
        Step("Start from the expected information.", sp.Matrix(*information.shape, entries), information),
        Step(
            "Invert it: the adjugate over the determinant." if information.rows > 1 else "Take its reciprocal.",
            unworked,
            inverse,
        ),
        Step(
            f"Differentiate {math(target)} by each parameter, for its gradient.",
            sp.Matrix([sp.Derivative(target, x) for x in lik.parameters]),
            gradient,
        ),
    ]
    factors = ((1 if i == j else 2, gradient[i], inverse[i, j], gradient[j]) for i, j, _, _ in _pairs(lik))
    terms = (sp.Mul(*(x for x in own if x != 1), evaluate=False) for own in factors if 0 not in own)
    text = f"{label} is the inverse information between two copies of that gradient."
    total = sp.Add(*terms)
    return finished([*steps, Step(text, Labelled(sp.Symbol("V"), total), total)], result)


def change_steps(lik: Results, before: tuple[Results, dict[sp.Symbol, sp.Expr]] | None) -> list[Step]:
    """``before`` is the likelihood that this was made from, with its parameters in terms of the new."""
    if before is None:
        raise LifetimeError('Call derive("reparameterise") on the likelihood that reparameterise() returns.')
    old, values = before
    jacobian = sp.Matrix([values.get(x, x) for x in old.parameters]).jacobian(lik.parameters)
    return [
        Step("Put the new parameters into the log-likelihood.", old.loglik.xreplace(values), lik.loglik),
        Step(
            "By the chain rule, the score is multiplied by the Jacobian.",
            jacobian.T * old.score.xreplace(values),
            lik.score,
        ),
        Step(
            "The information, being the variance of the score, is multiplied by it on both sides.",
            jacobian.T * old.expected_information.xreplace(values) * jacobian,
            lik.expected_information,
        ),
    ]
