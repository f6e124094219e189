"""The likely slip behind a wrong answer."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import sympy as sp

from ..errors import LifetimeError
from ..numerics.context import mp
from .comparing import Reading, value_at
from .exact import substitute
from .sentences import math
from .symbols import by_name

# A slip must explain the answer at this many points, to this relative error at least.
_POINTS, _DIGITS = 6, 12
# Values outside this range are too near to 0 or to infinity for a match to mean much.
_TELLING = 1e-12, 1e12
_MOST_SYMBOLS = 6


def _spread(readings: Sequence[Reading]) -> list[Reading]:
    telling = [x for x in readings if all(_TELLING[0] < abs(v) < _TELLING[1] and not v.imag for v in x[1:3])]
    distinct = list({mp.nstr(x.expected, 3): x for x in reversed(telling)}.values())[::-1]
    return distinct[:: max(len(distinct) // _POINTS, 1)]


def _rates_of_time(reference: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    """Each number c for which a formula holds exp(-c x), or exp(-(c x)**k)."""
    rates = set()
    for node in reference.atoms(sp.exp):
        factor, rest = (-node.args[0]).as_independent(x, as_Add=False)
        base, exponent = rest.as_base_exp()
        if factor.is_number and factor.is_positive and base == x and exponent.is_number:
            rates.add(factor ** (1 / exponent))
    return rates - {1}


def _mistaken_forms(reference: sp.Expr) -> Iterator[tuple[sp.Expr, str]]:
    """What each usual slip would make of the reference."""
    symbols = by_name(reference.free_symbols)
    times, parameters = ([x for x in symbols if (x.name in ("t", "s")) is wanted] for wanted in (True, False))
    yield 1 - reference, "It is 1 minus the reference, as if the cdf and the survival function were swapped."
    for x in parameters[:_MOST_SYMBOLS]:
        yield (
            substitute(reference, {x: 1 / x}),
            f"It has {math(1 / x)} for {math(x)}: a rate for a scale, or the reverse.",
        )
    for x in times:
        for rate in _rates_of_time(reference, x):
            text = f"It has the rate {math(1 / rate)} for {math(rate)}: a rate for a scale, or the reverse."
            yield from ((substitute(reference, {x: x / rate**2}) / unit, text) for unit in (1, rate**2))
    yield 1 / reference, "It is the reciprocal of the reference, as a rate is of a scale."
    for x in symbols[:_MOST_SYMBOLS]:
        yield substitute(reference, {x: -x}), f"The sign of {math(x)} is wrong."
    for a, b in combinations(parameters[:_MOST_SYMBOLS], 2):
        yield substitute(reference, {a: b, b: a}), f"It has {math(a)} and {math(b)} the wrong way round."
    if reference.is_Add:
        yield from ((reference - 2 * term, f"The term {math(term)} has the wrong sign.") for term in reference.args)


def likely_slip(reference: sp.Expr, readings: Sequence[Reading], tolerance: float) -> str:
    """A sentence that names the slip, or nothing if no usual one gives the answer's values."""
    chosen, tolerance = _spread(readings), max(tolerance, 10.0**-_DIGITS)

    def explains(value: Callable[[Reading], float]) -> bool:
        try:
            return all(abs(value(x) - x.found) <= tolerance * abs(x.found) for x in chosen)
        except LifetimeError:
            return False

    if not chosen:
        return ""
    if explains(lambda x: -x.expected):
        return "The sign is wrong."
    for form, sentence in _mistaken_forms(reference):
        if explains(lambda x, form=form: value_at(form, x.point, _DIGITS + 3)):  # type: ignore[misc]
            return sentence
    ratio = float(chosen[0].found / chosen[0].expected)
    simple = sp.Rational(ratio).limit_denominator(100)
    is_simple = abs(simple - ratio) <= tolerance * abs(ratio)
    # Any two numbers are in some ratio.
    if (is_simple or len(chosen) > 1) and explains(lambda x: ratio * x.expected):
        return f"It is off by a constant factor: it is {simple if is_simple else f'{ratio:.7g}'} times the reference."
    for factor in (y**k for y in by_name(reference.free_symbols)[:_MOST_SYMBOLS] for k in (1, -1)):
        if explains(lambda x, factor=factor: x.expected * float(factor.xreplace(x.point))):  # type: ignore[misc]
            return f"It is off by a factor: it is {math(factor)} times the reference."
    return ""
