"""The steps from a tail of a law to a quantile."""

import sympy as sp
from sympy import Expr

from ..calculus.worked import finished
from ..symbolic.derivation import Step
from ..symbolic.exact import substitute
from ..symbolic.sentences import math
from ..symbolic.unevaluated import Labelled, Root
from .functions import CDF, SF, Function
from .interface import Core
from .named import named
from .solving import Inverted, inverted, is_open, quantile_of, source
from .written import formula

# With more points than this, a discrete law's quantile is not written out.
_MOST_POINTS = 60
_ORDINALS = ("first", "second", "third", "fourth", "fifth")


def _tails(goal: Function, level: Expr) -> tuple[Expr, Expr]:
    return (1 - level, level) if goal is Function.ISF else (level, 1 - level)


def tail_to_solve(core: Core, goal: Function, level: Expr) -> Function:
    """Whichever of the cdf and survival makes the simpler equation."""
    found = inverted(core, *_tails(goal, level))
    return found[0] if found else CDF if core.shape.atoms or core.defined_by is CDF else SF


def _of_a_discrete_law(core: Core, name: Expr, p: Expr) -> list[Step]:
    points = list(core.shape.atoms)
    text = f"The quantile is the first point at which the distribution function reaches {math(p)}."
    if len(points) > _MOST_POINTS or not all(x.is_number for x in points):
        return [Step(text, name, core.quantiles.formula(p, 1 - p))]
    cases = ((x, p <= core.formulas.at(CDF, x)) for x in sorted(points))
    return [Step(text, name, sp.Piecewise(*cases, (sp.oo, True)) if not core.shape.is_proper else sp.Piecewise(*cases))]


def _by_stretches(pieces: list[Inverted]) -> str:
    told = (" ".join(line.say() for line in piece.lines) for piece in pieces)
    parts = (f"On the {ordinal} stretch: {text}" for ordinal, text in zip(_ORDINALS, told, strict=False))
    return f"Solve on each stretch, for the shares that fail in it. {' '.join(parts)}"


def quantile_steps(core: Core, goal: Function, level: Expr, tail: Function) -> list[Step]:
    """Set a tail equal to its level, and solve. The unknown is checked as the numerical root of that first equation."""
    (p, q), shape, x = _tails(goal, level), core.shape, core.shape.new_variable("x")
    if shape.ever == 0:
        return [Step("No unit ever fails.", named(core, goal, level), sp.oo)]
    if shape.is_discrete:
        return _of_a_discrete_law(core, named(core, goal, level), p)
    gap = q - source(core, SF, x) if tail is SF else source(core, CDF, x) - p
    root, result = Root(sp.Lambda(x, gap), *shape.ends), formula(core, goal, level)
    if shape.atoms or not shape.is_proper:
        text = f"The quantile is the first time at which the distribution function reaches {math(p)}."
        if not shape.is_proper:
            text, root = (
                f"{text} Past the share that fail, it never does.",
                sp.Piecewise((root, p < shape.ever), (sp.oo, True)),
            )
        steps = [Step(text, named(core, goal, level), root)]
        found = None if is_open(result) else inverted(core, p, q)
        solving = (
            _by_stretches(found[1])
            if found and found[1][1:]
            else " ".join(y.say() for y in found[1][0].lines)
            if found
            else ""
        )
        return [*steps, Step(solving, steps[0].lhs, result)] if solving else steps
    unknown = Labelled(sp.Symbol("t_{0.5}" if level == sp.S.Half else f"t_{level}"), root)
    share = "half of the units" if level == sp.S.Half else f"a share {math(p)} of the units"
    opening = f"At the time {math(unknown)} that is wanted, {share} have failed."
    steps = [Step(opening, named(core, tail, unknown), q if tail is SF else p)]
    if (found := inverted(core, p, q)) is None:
        if is_open(result):
            return [*steps, Step("No rule solves this equation, so its root is found numerically.", unknown, root)]
        return [*steps, Step("The rules end here. This solution is quoted without steps.", unknown, result)]
    pieces, at_the_root = found[1], {shape.variable: unknown}
    if len(pieces) > 1:
        return finished([*steps, Step(_by_stretches(pieces), unknown, quantile_of(core, pieces, p))], result)
    steps.append(Step(f"Put in the {tail.words}.", substitute(pieces[0].lhs, at_the_root), pieces[0].rhs))
    steps += [Step(line.say(), substitute(line.lhs, at_the_root), line.rhs) for line in pieces[0].lines]
    return finished(steps, result)
