"""Worked steps to the estimators, to the estimates of a sample, and to sufficient statistics."""

from collections.abc import Callable

import sympy as sp

from ..errors import LifetimeError
from ..symbolic.derivation import Step
from ..symbolic.exact import substitute
from ..symbolic.sentences import math, series_of
from ..symbolic.unevaluated import Labelled, Largest, Smallest
from .censoring import Experiment
from .derive import Results, loglik_steps, named_score, score_steps
from .estimators import Found, Solution
from .newton import in_digits, newton_steps
from .sufficiency import Factorisation
from .sums import outside_sums
from .written_out import Columns, exactly_at


def _hat(x: sp.Symbol, formula: sp.Expr) -> sp.Expr:
    stem, mark, index = x.name.partition("_")
    return Labelled(sp.Symbol(f"{stem}hat{mark}{index}"), formula)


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
        return named_score(x, formula)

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
