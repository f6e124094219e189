"""Worked steps for a likelihood."""

import random
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..laws.constructions.finite import finite_part
from ..laws.derive import valid_point
from ..laws.recipe import with_values
from ..symbolic.checking import Point
from ..symbolic.derivation import Step
from ..symbolic.exact import exact
from ..symbolic.printing import plain
from ..symbolic.unevaluated import Labelled
from .censoring import Experiment
from .estimators import Solution

TITLES = {
    "loglik": "The log-likelihood",
    "score": "The score",
    "observed_information": "The observed information",
    "expected_information": "The expected information",
    "estimators": "The maximum-likelihood estimators",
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

    def cramer_rao(self, quantity: sp.Expr) -> sp.Expr: ...


def sample_point(test: Experiment, rng: random.Random) -> Point:
    """Valid parameters with a small sample that lies inside the support."""
    point = {x: value for x, value in valid_point(test.law, rng).items() if x in test.law.core.symbols}
    law = with_values(test.law, point)

    def time(low: float, high: float) -> sp.Expr:
        return exact(float(f"{max(finite_part(law).quantile(rng.uniform(low, high)), 0.01 * high):.5g}"))

    for i in range(1, 5):
        ranges = {"t": (0.3, 0.9), "a": (0.1 * i, 0.1 * i + 0.05), "b": (0.6, 0.9), "e": (0.05, 0.1)}
        point |= {sp.Symbol(f"{letter}[{i}]", positive=True): time(*span) for letter, span in ranges.items()}
    return point | {test.n: sp.Integer(4), test.r: sp.Integer(3), test.c: time(0.5, 0.8)}


def _point_for(lik: Any, rng: random.Random) -> Point:
    """Older pickles of a likelihood's derivation name this as their source of points to check at."""
    return lik._sample_point(rng)  # noqa: SLF001 (it stands in for that bound method)


def _pairs(lik: Results) -> list[tuple[int, int, sp.Symbol, sp.Symbol]]:
    return [(i, j, a, b) for i, a in enumerate(lik.parameters) for j, b in enumerate(lik.parameters) if i <= j]


def loglik_steps(lik: Results, definition: sp.Expr) -> list[Step]:
    ell = Labelled(sp.Symbol("ell"), definition)
    text = "A unit seen to fail contributes its density, and any other the probability of what was seen."
    return [Step(text, ell, ell.args[1]), Step("Put in the law's formulas, and collect the sums.", ell, lik.loglik)]


def score_steps(lik: Results, definition: sp.Expr) -> list[Step]:
    ell, scores = Labelled(sp.Symbol("ell"), definition), zip(lik.parameters, lik.score, strict=True)
    steps = [Step(f"Differentiate by {x}.", sp.Derivative(ell, x), score) for x, score in scores]
    return loglik_steps(lik, definition) + steps


def observed_steps(lik: Results, definition: sp.Expr) -> list[Step]:
    steps = score_steps(lik, definition)
    for i, j, a, b in _pairs(lik):
        score = Labelled(sp.Symbol(f"U_{a.name}"), lik.score[i])
        text = f"Differentiate the score for {a} by {b}, and change the sign."
        steps.append(Step(text, -sp.Derivative(score, b), lik.observed_information[i, j]))
    return steps


def estimator_steps(lik: Results, definition: sp.Expr, solution: Solution) -> list[Step]:
    steps, (solved, equations) = score_steps(lik, definition), solution

    def score(x: sp.Symbol) -> sp.Expr:
        return Labelled(sp.Symbol(f"U_{x.name}"), lik.score[lik.parameters.index(x)].xreplace(solved))

    for x, root in solved.items():
        steps.append(Step(f"At the estimate of {x}, its score is 0.", score(x), 0))
        steps.append(Step("Solve that equation.", Labelled(sp.Symbol(f"{x.name}hat"), root), root))
    for x, equation in zip((x for x in lik.parameters if x not in solved), equations, strict=True):
        text = f"With that put in, {x} is a root of this profile score, found numerically."
        steps.append(Step(text, score(x), equation.lhs))
    return steps


def expected_steps(lik: Results, integral_for: Callable[[sp.Symbol, sp.Symbol], sp.Expr]) -> list[Step]:
    steps = []
    for i, j, a, b in _pairs(lik):
        integral, entry = integral_for(a, b), lik.expected_information[i, j]
        label = Labelled(sp.Symbol(f"I_{i + 1}{j + 1}"), integral)
        if integral.atoms(sp.core.function.AppliedUndef):
            raise LifetimeError(
                "This information depends on how units are censored. Give censored_by=, or use type_i or type_ii."
            )
        steps.append(Step(f"The information for {a} and {b} is the mean product of their scores.", label, integral))
        if entry != integral:
            steps.append(Step("Carry out the integral.", label, entry))
    return steps


def variance_steps(lik: Results, target: sp.Expr, inverse: sp.MatrixBase, label: str) -> list[Step]:
    """``inverse`` is that of the expected information, and ``label`` says what the result is taken for."""
    information, gradient = lik.expected_information, sp.ImmutableMatrix([target.diff(x) for x in lik.parameters])
    entries = [
        Labelled(sp.Symbol(f"I_{min(i, j) + 1}{max(i, j) + 1}"), information[i, j])
        for i, j in np.ndindex(information.shape)
    ]
    letters = sp.Matrix(*information.shape, sp.symbols(f"x:{len(entries)}"))
    unworked = (letters.adjugate() / letters.det()).xreplace(dict(zip(letters, entries, strict=True)))
    steps = [
        Step("Invert the expected information, I.", unworked, inverse),
        Step(
            f"Differentiate {plain(target)} by each parameter.",
            sp.Matrix([sp.Derivative(target, x) for x in lik.parameters]),
            gradient,
        ),
    ]
    terms = (
        sp.Mul(gradient[i], inverse[i, j], gradient[j], 1 if i == j else 2, evaluate=False)
        for i, j, _, _ in _pairs(lik)
    )
    text = f"{label} is the inverse information between two copies of that gradient."
    return [*steps, Step(text, Labelled(sp.Symbol("V"), sp.Add(*terms)), lik.cramer_rao(target))]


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
