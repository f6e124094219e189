"""The steps of a worked integral, and ``derive`` for a student's own."""

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..errors import LifetimeError
from ..symbolic.derivation import Derivation, Step
from ..symbolic.exact import exact, substitute
from ..symbolic.normal import Phi
from ..symbolic.sentences import math, tex
from ..symbolic.symbols import by_name, spelt_out
from ..symbolic.unevaluated import CLOSERS, Integral, Labelled, written_in_full
from .facts import NO_FACTS, Facts
from .integration.search import Worked, work
from .masking import merged_powers
from .textbook import with_phi

_RECURRENCE = tex(r"x\,\Gamma(x) = \Gamma(x + 1)", "x*gamma(x) = gamma(x + 1)")
_PHI = tex(r"\Phi", "Phi")


def _has_a_sum_of_fractions(formula: Expr) -> bool:
    sums = (factor for factor in sp.Mul.make_args(formula) if factor.is_Add)
    return any(x.is_Pow and x.exp.is_negative for node in sums for term in node.args for x in sp.Mul.make_args(term))


def simplifying(before: Expr, after: Expr) -> str:
    """The sentence for the algebra between two equal formulas."""
    if after.has(Phi) and before.has(sp.erf, sp.erfc):
        return f"Write the error function through {_PHI}, the standard normal distribution function, and collect terms."
    if (
        len(after.atoms(sp.gamma))
        and before.atoms(sp.gamma) != after.atoms(sp.gamma)
        or (len(before.atoms(sp.gamma)) > 1 and not after.has(sp.gamma))
    ):
        return f"Use {_RECURRENCE}, and cancel."
    if after.has(sp.Piecewise):
        return "Collect the terms in each case."
    if _has_a_sum_of_fractions(before) and not _has_a_sum_of_fractions(after):
        return "Put the terms over a common denominator, and cancel."
    if before.is_Add and after.is_Mul:
        return "Take out the common factor."
    return "Collect like terms, and cancel common factors." if before.has(sp.Add) else "Collect the powers, and cancel."


def steps_of(name: Expr, worked: Worked) -> list[Step]:
    """Each line of the work, as an equation for ``name``."""
    steps = []
    for line in worked.lines:
        own = tuple(condition for condition in dict.fromkeys(line.conditions) if condition in worked.conditions)
        needs = f" This needs {' and '.join(map(math, own))}." if own else ""
        steps.append(Step(line.say() + needs, name, with_phi(merged_powers(line.value)), own))
    return steps


def finished(steps: list[Step], result: Expr) -> list[Step]:
    """Some steps, with one more that tidies the last into the result if it is not that already."""
    last = steps[-1]
    return steps if last.rhs == result else [*steps, Step(simplifying(last.rhs, result), last.lhs, result)]


def as_real(formula: Expr) -> dict[sp.Symbol, sp.Symbol]:
    """A real symbol for each of a formula's of which nothing is declared."""
    undeclared = (x for x in formula.free_symbols if x.is_Symbol and x.is_real is None)
    return {x: sp.Symbol(x.name, real=True) for x in undeclared}


def work_for_reals(formula: Expr, facts: Facts, with_fallback: bool) -> Worked | None:
    """``work``, with every symbol taken to be real. The lines are in the formula's own symbols."""
    reals = as_real(formula)
    known = Facts(tuple(gap.xreplace(reals) for gap in facts.positives))
    worked = work(substitute(formula, reals), known, with_fallback)
    if worked is None or not reals:
        return worked
    back = {new: old for old, new in reals.items()}

    def restored(conditions: tuple[Boolean, ...]) -> tuple[Boolean, ...]:
        return tuple(condition.xreplace(back) for condition in conditions)

    lines = (x._replace(value=substitute(x.value, back), conditions=restored(x.conditions)) for x in worked.lines)
    return Worked(tuple(lines), substitute(worked.value, back), restored(worked.conditions))


def _ordered_limits(formula: Expr) -> tuple[Boolean, ...]:
    """That each range runs upwards, where the symbols leave it open."""
    bound = {x for node in formula.atoms(sp.Integral) for x in node.variables}
    gaps = (high - low for node in by_name(formula.atoms(sp.Integral)) for _, low, high in node.limits)
    return tuple(NO_FACTS.positivity(x) for x in gaps if NO_FACTS.sign(x) is None and not x.free_symbols & bound)


def _own_integrals(formula: Expr) -> Expr:
    return formula.replace(lambda node: type(node) is sp.Integral, lambda node: Integral(*node.args))


def derive(integral: Expr) -> Derivation:
    """The worked steps of a definite integral or a series, or of a formula that holds some.

    The rules are those of a first course: linearity, splitting, substitution, parts, partial fractions, completing the
    square, the gamma, beta and Gaussian integrals, and geometric and binomial series. Where they end, SymPy is given
    about a second, and the step says that it came from there. Symbols are taken to be real.

    Parameters
    ----------
    integral
        A ``sympy.Integral`` with limits, or a ``sympy.Sum``.

    Examples
    --------
    >>> x, a = sp.Symbol("x"), sp.Symbol("a")
    >>> steps = ls.derive(sp.Integral(x * sp.exp(-a * x), (x, 0, sp.oo)))
    >>> steps.result, steps.conditions
    (a**(-2), (a > 0,))
    """
    if hasattr(integral, "derive"):
        raise LifetimeError('ls.derive takes an integral. For a law or a likelihood, call its own: T.derive("mean").')
    formula = _own_integrals(spelt_out(written_in_full(exact(integral, "The integral"))))
    if not formula.has(sp.Integral, sp.Sum) or any(len(x) != 3 for y in formula.atoms(sp.Integral) for x in y.limits):
        raise LifetimeError(
            f"ls.derive takes an integral with limits, as in sp.Integral(f, (x, 0, sp.oo)), not {formula}. "
            "sp.integrate has already worked it out, and sp.Integral has not."
        )
    in_order = _ordered_limits(formula)
    worked = work_for_reals(formula, NO_FACTS.given(*in_order), with_fallback=True)
    name = Labelled(sp.Symbol("I" if formula.has(sp.Integral) else "A"), formula)
    title = f"The {'integral' if formula.has(sp.Integral) else 'sum'} {math(formula)}"
    first = Step("Give it a name.", name, formula, in_order)
    if worked is None:
        text = "Neither the rules nor SymPy found a closed form. If it converges, evalf gives its value."
        return Derivation(title, [Step(text, name, formula)])
    return Derivation(title, finished([first, *steps_of(name, worked)], worked.value))


def with_conditions(worked: Worked, otherwise: Expr) -> Expr:
    """A result where its conditions hold. One that rules out single values only is left to the derivation."""
    ranges = [condition for condition in worked.conditions if not isinstance(condition, sp.Ne)]
    return sp.Piecewise((worked.value, sp.And(*ranges)), (otherwise, True))


def _closed(integral: Integral) -> Expr:
    """What ``doit`` makes of an integral."""
    if any(len(limit) != 3 for limit in integral.limits):
        return integral
    in_order = _ordered_limits(integral)
    worked = work_for_reals(integral, NO_FACTS.given(*in_order), with_fallback=True)
    return (
        integral
        if worked is None
        else with_conditions(worked._replace(conditions=in_order + worked.conditions), integral)
    )


CLOSERS.append(_closed)
