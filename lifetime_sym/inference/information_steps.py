"""Worked steps to the expected information, and to the variances that come from it."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from ..calculus.worked import finished, steps_of
from ..errors import LifetimeError
from ..laws.functions import CUMULATIVE_HAZARD, PDF
from ..laws.named import named
from ..symbolic.derivation import Step
from ..symbolic.sentences import math
from ..symbolic.symbols import t
from ..symbolic.unevaluated import Labelled
from .censoring import Censoring, Experiment
from .derive import Results, pairs_of
from .expected import by_counting, curvature, is_by_curvature, mean_curvature, worked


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
    if is_plain and any(is_by_curvature(test, a, b) for _, _, a, b in pairs_of(lik)):
        log_density = test.log(PDF).xreplace({test.x: t})
        steps.append(Step("Take the log of the density.", sp.log(named(test.law.core, PDF, t)), log_density))
    for i, j, a, b in pairs_of(lik):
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
    factors = ((1 if i == j else 2, gradient[i], inverse[i, j], gradient[j]) for i, j, _, _ in pairs_of(lik))
    terms = (sp.Mul(*(x for x in own if x != 1), evaluate=False) for own in factors if 0 not in own)
    text = f"{label} is the inverse information between two copies of that gradient."
    total = sp.Add(*terms)
    return finished([*steps, Step(text, Labelled(sp.Symbol("V"), total), total)], result)
