"""Worked steps for a likelihood."""

import random
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError, require_choice
from ..laws.derive import valid_point
from ..laws.named import named
from ..symbolic.checking import Point
from ..symbolic.derivation import Derivation, Step
from ..symbolic.exact import exact
from ..symbolic.printing import plain
from ..symbolic.unevaluated import Labelled
from .sums import INDEX, TIMES

_TITLES = {
    "loglik": "The log-likelihood",
    "score": "The score",
    "observed_information": "The observed information",
    "expected_information": "The expected information",
    "estimators": "The maximum-likelihood estimators",
    "cramer_rao": "The Cramér-Rao bound",
    "delta_method": "The delta method",
    "reparameterise": "A change of parameters",
}


def sample_point(lik: Any, rng: random.Random) -> Point:
    """Valid parameters with a small sample that lies inside the support."""
    point = {x: value for x, value in valid_point(lik.law, rng).items() if x in lik.law._symbols}
    law = lik.law._replace(point)

    def time(low: float, high: float) -> sp.Expr:
        return exact(float(f"{max(law.quantile(rng.uniform(low, high)), 0.01 * high):.5g}"))

    for i in range(1, 5):
        ranges = {"t": (0.3, 0.9), "a": (0.1 * i, 0.1 * i + 0.05), "b": (0.6, 0.9), "e": (0.05, 0.1)}
        point |= {sp.Symbol(f"{letter}[{i}]", positive=True): time(*span) for letter, span in ranges.items()}
    return point | {lik.n: sp.Integer(4), lik.r: sp.Integer(3), lik.c: time(0.5, 0.8)}


def _point_for(lik: Any, rng: random.Random) -> Point:
    return dict(lik._sample_point(rng))


def definition(lik: Any) -> sp.Expr:
    """The log-likelihood in terms of the law's named functions."""
    law, n, r, scheme = lik.law, lik.n, lik.r, lik.censoring

    def total(name: str, first: Any, last: Any, letter: str = "t", weight: Any = 1) -> sp.Expr:
        return sp.Sum(
            weight * sp.log(named(law, name, sp.IndexedBase(letter, positive=True)[INDEX])), (INDEX, first, last)
        )

    if scheme == "interval":
        a, b = (named(law, "sf", sp.IndexedBase(letter, positive=True)[INDEX]) for letter in "ab")
        result = sp.Sum(sp.log(a - b), (INDEX, 1, n))
    else:
        rest = {
            "right": total("sf", r + 1, n),
            "type_i": (n - r) * sp.log(named(law, "sf", lik.c)),
            "type_ii": (n - r) * sp.log(named(law, "sf", TIMES[r])),
            "left": (n - r) * sp.log(named(law, "cdf", lik.c)),
            "progressive": total("sf", 1, r, weight=sp.IndexedBase("R", positive=True)[INDEX]),
        }
        result = total("pdf", 1, n if scheme == "none" else r) + rest.get(scheme, 0)
    return result - (total("sf", 1, n, "e") if lik.entry else 0)


def _pairs(lik: Any) -> list[tuple[int, int, sp.Symbol, sp.Symbol]]:
    return [(i, j, a, b) for i, a in enumerate(lik.parameters) for j, b in enumerate(lik.parameters) if i <= j]


def _from_the_data(lik: Any, what: str) -> list[Step]:
    ell = Labelled(sp.Symbol("ell"), lik._definition())
    text = "A unit seen to fail contributes its density, and any other the probability of what was seen."
    steps = [Step(text, ell, ell.args[1]), Step("Put in the law's formulas, and collect the sums.", ell, lik.loglik)]
    if what != "loglik":
        scores = zip(lik.parameters, lik.score, strict=True)
        steps += [Step(f"Differentiate by {x}.", sp.Derivative(ell, x), score) for x, score in scores]
    if what == "observed_information":
        for i, j, a, b in _pairs(lik):
            score = Labelled(sp.Symbol(f"U_{a.name}"), lik.score[i])
            steps.append(
                Step(
                    f"Differentiate the score for {a} by {b}, and change the sign.",
                    -sp.Derivative(score, b),
                    lik.observed_information[i, j],
                )
            )
    if what == "estimators":
        solved, equations = lik._solution
        for x, root in solved.items():
            score = lik.score[lik.parameters.index(x)].xreplace(solved)
            estimate = Labelled(sp.Symbol(f"{x.name}hat"), root)
            vanishing = Labelled(sp.Symbol(f"U_{x.name}"), score)
            steps.append(Step(f"At the estimate of {x}, its score is 0.", vanishing, 0))
            steps.append(Step("Solve that equation.", estimate, root))
        left = [x for x in lik.parameters if x not in solved]
        for x, equation in zip(left, equations, strict=True):
            score = Labelled(sp.Symbol(f"U_{x.name}"), lik.score[lik.parameters.index(x)].xreplace(solved))
            steps.append(
                Step(f"With that put in, {x} is a root of this profile score, found numerically.", score, equation.lhs)
            )
    return steps


def _expected(lik: Any) -> list[Step]:
    steps = []
    for i, j, a, b in _pairs(lik):
        integral, entry = lik._information_integral(a, b), lik.expected_information[i, j]
        label = Labelled(sp.Symbol(f"I_{i + 1}{j + 1}"), integral)
        if integral.atoms(sp.core.function.AppliedUndef):
            raise LifetimeError(
                "This information depends on how units are censored. Give censored_by=, or use type_i or type_ii."
            )
        steps.append(Step(f"The information for {a} and {b} is the mean product of their scores.", label, integral))
        if entry != integral:
            steps.append(Step("Carry out the integral.", label, entry))
    return steps


def _variance(lik: Any, what: str, quantity: Any) -> list[Step]:
    information, target = lik.expected_information, lik._target(lik.parameters[0] if quantity is None else quantity)
    inverse, gradient = lik._inverse(information), sp.ImmutableMatrix([target.diff(x) for x in lik.parameters])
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
    label = (
        "The least variance of an unbiased estimate"
        if what == "cramer_rao"
        else "To first order, the variance of the estimate"
    )
    text = f"{label} is the inverse information between two copies of that gradient."
    return [*steps, Step(text, Labelled(sp.Symbol("V"), sp.Add(*terms)), lik.cramer_rao(target))]


def _changed(lik: Any) -> list[Step]:
    if lik._before is None:
        raise LifetimeError('Call derive("reparameterise") on the likelihood that reparameterise() returns.')
    old, values = lik._before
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


def derivation(lik: Any, what: str, quantity: Any) -> Derivation:
    """See ``Likelihood.derive``."""
    require_choice("thing to derive", what, _TITLES)
    if what == "expected_information":
        steps = _expected(lik)
    elif what in ("cramer_rao", "delta_method"):
        steps = _variance(lik, what, quantity)
    else:
        steps = _changed(lik) if what == "reparameterise" else _from_the_data(lik, what)
    return Derivation(f"{_TITLES[what]} for {lik._model}", steps, partial(_point_for, lik))
