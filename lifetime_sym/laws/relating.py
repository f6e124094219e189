"""How a teacher gets each function of a law from the others: the routes that are worth trying, best first."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import sympy as sp
from sympy import Expr

from ..symbolic.exact import power
from ..symbolic.sentences import math, tex
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Integral
from .functions import CDF, CUMULATIVE_HAZARD, HAZARD, LAPLACE, MEAN_RESIDUAL_LIFE, MOMENT, PDF, SF, Function
from .interface import Core

# Gives the function that a route starts from at any time: by name, or written out.
Source: TypeAlias = Callable[[Function, Expr], Expr]


class Route(NamedTuple):
    """A relation in words, the functions that it starts from, and its right side in terms of those."""

    text: str
    needs: tuple[Function, ...]
    build: Callable[[Source], Expr]


def _area(core: Core, of: Source, function: Function, ends: tuple[Expr, Expr], weight: Callable[[Expr], Expr]) -> Expr:
    is_whole = not any(end.has(core.shape.variable) for end in ends)
    taken = {x.name for x in core.symbols}
    x = core.shape.new_variable("t" if is_whole else next(name for name in "xuyv" if name not in taken))
    return Integral(weight(x) * of(function, x), (x, *ends))


def _unit(x: Expr) -> Expr:
    return sp.S.One


def _density(core: Core, origin: Function, t: Expr) -> Iterator[Route]:
    if origin is HAZARD:
        text = "To fail at a time, a unit must survive to it and then fail: the density is hazard times survival."
        yield Route(text, (HAZARD, SF), lambda of: of(HAZARD, t) * of(SF, t))
    elif origin is CDF:
        yield Route(
            "The density is the slope of the distribution function.", (CDF,), lambda of: sp.Derivative(of(CDF, t), t)
        )
    else:
        yield Route("The density is the rate at which survival falls.", (SF,), lambda of: -sp.Derivative(of(SF, t), t))


def _complement(function: Function, t: Expr) -> Route:
    text = f"Failing by {math(t)} and surviving it are complements."
    return Route(text, (function.opposite,), lambda of: 1 - of(function.opposite, t))


def _survival(core: Core, origin: Function, t: Expr) -> Iterator[Route]:
    shape = core.shape
    if origin in (HAZARD, CUMULATIVE_HAZARD):
        text = "Survival is the exponential of minus the cumulative hazard."
        yield Route(text, (CUMULATIVE_HAZARD,), lambda of: sp.exp(-of(CUMULATIVE_HAZARD, t)))
    elif origin is PDF and not shape.atoms:
        rest = "" if shape.is_proper else ", and the mass at infinity"
        text = f"Survival is the area under the density beyond {math(t)}{rest}."
        yield Route(text, (PDF,), lambda of: _area(core, of, PDF, (t, shape.high), _unit) + shape.never)
        text = f"Survival is 1 less the area under the density up to {math(t)}."
        yield Route(text, (PDF,), lambda of: 1 - _area(core, of, PDF, (shape.low, t), _unit))
    else:
        yield _complement(SF, t)


def _distribution(core: Core, origin: Function, t: Expr) -> Iterator[Route]:
    if origin is PDF and not core.shape.atoms:
        text = f"The distribution function is the area under the density up to {math(t)}."
        yield Route(text, (PDF,), lambda of: _area(core, of, PDF, (core.shape.low, t), _unit))
    yield _complement(CDF, t)


def _hazard(core: Core, origin: Function, t: Expr) -> Iterator[Route]:
    if origin is CUMULATIVE_HAZARD:
        text = "The hazard is the slope of the cumulative hazard."
        yield Route(text, (CUMULATIVE_HAZARD,), lambda of: sp.Derivative(of(CUMULATIVE_HAZARD, t), t))
    else:
        text = "The hazard is the density among those still alive."
        yield Route(
            text, (PDF, SF), lambda of: sp.Mul(of(PDF, t), sp.Pow(of(SF, t), -1, evaluate=False), evaluate=False)
        )


def _cumulative_hazard(core: Core, origin: Function, t: Expr) -> Iterator[Route]:
    if origin is HAZARD:
        yield Route(
            "Add up the hazard from the start.",
            (HAZARD,),
            lambda of: _area(core, of, HAZARD, (core.shape.low, t), _unit),
        )
    else:
        yield Route(
            "The cumulative hazard is minus the log of survival.", (SF,), lambda of: -sp.log(of(SF, t), evaluate=False)
        )


def _residual_life(core: Core, origin: Function, t: Expr) -> Iterator[Route]:
    ends = t, core.shape.high
    text = f"The life to come is the area under survival beyond {math(t)}, per survivor."
    yield Route(text, (SF,), lambda of: _area(core, of, SF, ends, _unit) / of(SF, t))
    if not core.shape.atoms:
        text = f"The life to come is the mean life of those that pass {math(t)}, less {math(t)}."
        yield Route(text, (PDF, SF), lambda of: _area(core, of, PDF, ends, lambda x: x) / of(SF, t) - t)


_OF_TIME: dict[Function, Callable[[Core, Function, Expr], Iterator[Route]]] = {
    PDF: _density,
    SF: _survival,
    CDF: _distribution,
    HAZARD: _hazard,
    CUMULATIVE_HAZARD: _cumulative_hazard,
    MEAN_RESIDUAL_LIFE: _residual_life,
}


def _average(core: Core, text: str, weight: Callable[[Expr], Expr]) -> Route:
    shape = core.shape
    if shape.is_discrete:
        return Route(f"{text} over the points of the law.", (), lambda of: shape.atoms.total(weight))
    text += f" under the density{', with a term for each atom' * bool(shape.atoms)}."
    return Route(text, (PDF,), lambda of: shape.atoms.total(weight) + _area(core, of, PDF, shape.ends, weight))


def _moment(core: Core, origin: Function, n: Expr) -> list[Route]:
    shape, variable = core.shape, sp.Symbol("T") ** n
    name = "The mean" if n == 1 else f"The moment of order {math(n)}"
    routes = [_average(core, f"{name} is the average of {math(variable)}", lambda x: power(x, n))]
    if shape.is_discrete or not (n.is_positive and (shape.low.is_nonnegative or (n == 1 and shape.low.is_finite))):
        return routes
    weighted = "survival" if n == 1 else f"survival times the slope of {math(sp.Symbol('t') ** n)}"
    start = "" if shape.low == 0 else ", added to its value at the start of the support"
    by_survival = Route(
        f"{name} of a lifetime is the area under {weighted}{start}.",
        (SF,),
        lambda of: power(shape.low, n) + _area(core, of, SF, shape.ends, lambda x: n * power(x, n - 1)),
    )
    is_elementary = not core.cost.is_high and not core.formulas.inside(SF).has(
        sp.erf, sp.erfc, sp.uppergamma, sp.lowergamma
    )
    return [by_survival, *routes] if origin is not PDF and is_elementary else [*routes, by_survival]


def routes(core: Core, function: Function, origin: Function, order: Expr | None = None) -> list[Route]:
    """The ways to a function of time, a moment or a transform, when the function ``origin`` is known."""
    if function is MOMENT:
        return _moment(core, origin, order)
    if function in _OF_TIME:
        return list(_OF_TIME[function](core, origin, core.shape.variable))
    sign, name = (-1, "transform") if function is LAPLACE else (1, function.words)
    weight = tex(f"e^{{{'-' * (sign < 0)}sT}}", f"exp({'-' * (sign < 0)}s*T)")
    return [_average(core, f"The {name} is the average of {weight}", lambda x: sp.exp(sign * s * x))]
