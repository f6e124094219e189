"""Worked steps for a likelihood."""

import random
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import sympy as sp

from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.constructions.finite import finite_part
from ..laws.points import is_valid, valid_point
from ..laws.recipe import with_values
from ..symbolic.derivation import Step
from ..symbolic.exact import exact
from ..symbolic.points import Point
from ..symbolic.sentences import math
from ..symbolic.symbols import t
from ..symbolic.unevaluated import Labelled
from .censoring import Experiment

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


def pairs_of(lik: Results) -> list[tuple[int, int, sp.Symbol, sp.Symbol]]:
    """The places on and above the diagonal of an information matrix, with their parameters."""
    return [(i, j, a, b) for i, a in enumerate(lik.parameters) for j, b in enumerate(lik.parameters) if i <= j]


def loglik_steps(lik: Results, definition: sp.Expr) -> list[Step]:
    ell = Labelled(sp.Symbol("ell"), definition)
    text = "A unit seen to fail contributes its density, and any other the probability of what was seen."
    return [Step(text, ell, ell.args[1]), Step("Put in the law's formulas, and collect the sums.", ell, lik.loglik)]


def named_score(x: sp.Symbol, formula: sp.Expr) -> sp.Expr:
    """The score for a parameter, shown by its letter."""
    return Labelled(sp.Symbol(f"U_{x.name}"), formula)


def score_steps(lik: Results, definition: sp.Expr) -> list[Step]:
    ell, scores = Labelled(sp.Symbol("ell"), lik.loglik), zip(lik.parameters, lik.score, strict=True)
    steps = [
        Step(
            f"Differentiate by {math(x)}, term by term, for the score {math(named_score(x, x))}.",
            sp.Derivative(ell, x),
            score,
        )
        for x, score in scores
    ]
    return loglik_steps(lik, definition) + steps


def observed_steps(lik: Results, definition: sp.Expr) -> list[Step]:
    steps = score_steps(lik, definition)
    for i, j, a, b in pairs_of(lik):
        text = f"Differentiate the score for {math(a)} by {math(b)}, and change the sign."
        steps.append(Step(text, -sp.Derivative(named_score(a, lik.score[i]), b), lik.observed_information[i, j]))
    return steps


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
