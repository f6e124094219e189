"""Exact answers from a network: the chance of arriving, moments, and the transform as a formula."""

from collections.abc import Callable
from math import factorial
from typing import TypeAlias

import sympy as sp

from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.core.high_orders import moment_series
from ..laws.functions import LAPLACE, MOMENT
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Real
from ..symbolic.exact import exact, is_long, to_mpf
from ..symbolic.program import as_float, is_costly
from ..symbolic.symbols import s
from ..symbolic.tidying import written_size
from ..transforms.rational import MAX_DEGREE, degree_bound
from ..transforms.series import Series
from .network import Network

MAX_FORMULA_STATES = 12
# A complete graph of 9 or 10 states gives a formula of this many parts. Each pass over it takes SymPy seconds.
MAX_FORMULA_SIZE = 1_000_000
MAX_FIELD_STATES, MAX_FIELD_SYMBOLS = 30, 3
# Factoring can take minutes past this size of expression, or this many symbols.
_FACTOR_UP_TO, _MOST_FACTORED_SYMBOLS = 300, 14
# A large graph of numbers is solved to this many digits, so that near-certain loops leave plenty.
_DIGITS = 60

# A number in the arithmetic that was chosen: a formula, digits, or an element of one of SymPy's fields.
Element: TypeAlias = "sp.Expr | Real | sp.polys.domains.domainelement.DomainElement"
Converter: TypeAlias = Callable[[sp.Expr], Element]
Computation: TypeAlias = Callable[[Converter], list[Element]]


def _in_best_arithmetic(network: Network, constants: list[sp.Expr], compute: Computation) -> list[sp.Expr]:
    """Run a computation in the quickest arithmetic that holds these constants."""
    size = len(network.states)
    if all(x.is_Rational for x in constants) and (size <= MAX_FIELD_STATES or not any(map(is_long, constants))):
        return [sp.QQ.to_sympy(sp.QQ.convert(x)) for x in compute(sp.QQ.convert)]
    if size <= MAX_FORMULA_STATES:
        formulas = list(map(sp.S, compute(sp.S)))
        if written_size(formulas[-1]) <= MAX_FORMULA_SIZE:
            return list(map(_neat, formulas))
    if any(x.free_symbols for x in constants):
        return _in_rational_functions(size, constants, compute)
    with precision(_DIGITS):
        return [exact(x) for x in compute(_in_digits)]


def _in_digits(x: sp.Expr) -> Real:
    return to_mpf(as_float(x) if is_costly(x) else x)


def _in_rational_functions(size: int, constants: list[sp.Expr], compute: Computation) -> list[sp.Expr]:
    field = sp.construct_domain(constants, field=True)[0]
    if field.is_EX or size > MAX_FIELD_STATES or len(field.gens) > MAX_FIELD_SYMBOLS:
        symbols = set().union(*(x.free_symbols for x in constants))
        raise LifetimeError(
            f"A formula over {size} states and {len(symbols)} symbols is past the limit of {MAX_FORMULA_STATES} "
            f"states and {MAX_FORMULA_SIZE:,} parts, or {MAX_FIELD_STATES} states with {MAX_FIELD_SYMBOLS} symbols. "
            "Give values with subs()."
        )
    return [field.to_sympy(field.convert(x)) for x in compute(field.from_sympy)]


def _neat(expr: sp.Expr) -> sp.Expr:
    small = len(expr.free_symbols) <= _MOST_FACTORED_SYMBOLS and written_size(expr) <= _FACTOR_UP_TO
    return sp.factor(expr) if small and expr.free_symbols and not expr.has(sp.Integral, sp.Piecewise) else expr


def arrival(network: Network) -> sp.Expr:
    """The total weight of the walks from source to sink."""
    weights = [x.weight for x in network.links]
    return _in_best_arithmetic(network, weights, lambda number: [network.solve(map(number, weights))])[0]


def moments(network: Network, order: int) -> list[sp.Expr]:
    """Moments 1 to ``order`` of the time of a walk that arrives, from the series of its generating function."""
    series = {
        law: [law.core.formulas.at(MOMENT, sp.Integer(k)) / factorial(k) for k in range(order + 1)]
        for law in network.laws
    }

    def compute(number: Converter) -> list[Element]:
        one = Series([number(sp.S(int(k == 0))) for k in range(order + 1)])
        terms = network.combine(lambda law: Series(list(map(number, series[law]))), number, one).terms
        return [term / terms[0] * factorial(k) for k, term in enumerate(terms)][1:]

    return _in_best_arithmetic(
        network, [*(x.weight for x in network.links), *(x for own in series.values() for x in own)], compute
    )


def moment_in_digits(network: Network, order: int) -> Real:
    """One of those moments at the working precision."""
    series = {law: Series(moment_series(law.core, order)) for law in network.laws}
    # A loop that is nearly certain cancels in the weights, which are exact, and in nothing else.
    with precision(mp.dps + _DIGITS):
        terms = network.combine(series.__getitem__, _in_digits, Series([mp.one, *[mp.zero] * order])).terms
        return terms[order] / terms[0] * factorial(order)


def _rational_transforms(network: Network) -> dict[Law, sp.Expr] | None:
    """Each law's transform, if all of them are rational in s with numbers for coefficients."""
    if any(law.core.symbols for law in network.laws) or not network.has_transform:
        return None
    transforms = {law: law.core.formulas.at(LAPLACE, s) for law in network.laws}
    return transforms if all(x.is_rational_function(s) for x in transforms.values()) else None


def rational_transmittance(network: Network) -> sp.Expr | None:
    """The transmittance as one fraction in s, if every edge is rational with numbers for coefficients."""
    if len(network.states) > MAX_FIELD_STATES or not all(x.weight.is_Rational for x in network.links):
        return None
    if (transforms := _rational_transforms(network)) is None:
        return None
    if sum(degree_bound(sp.denom(sp.together(x))) for x in transforms.values()) > MAX_DEGREE // 2:
        return None
    field = sp.QQ.frac_field(s)
    try:
        return field.to_sympy(
            network.combine(lambda law: field.from_sympy(transforms[law]), field.from_sympy, field.one)
        )
    except (sp.CoercionFailed, ValueError):
        return None
