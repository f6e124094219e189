"""Geometric and binomial series: under an integral sign, over the periods of a formula, and on their own."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from ...symbolic.exact import power, substitute
from ...symbolic.sentences import math, tex
from ..antiderivative import definite
from ..facts import Facts
from ..growth import converges_at
from ..masking import merged_powers
from ..switches import switches
from .limits import strict_conditions
from .terms import Area, Move, line_of

_GEOMETRIC = tex(r"\sum_{j \ge 0} q^j = 1/(1 - q)", "Sum(q**j, (j, 0, oo)) = 1/(1 - q)")
_HIGHEST_POWER = 4


def harmonic(area: Area) -> Iterator[Move]:
    """(1 - u**n) / (1 - u) over (0, 1), the mean of n exponentials in parallel."""
    term, x = area.term, area.x
    others = {base: n for base, n in term.others.items() if (base, n) != (1 - x, -1)}
    if area.ends != (0, 1) or term.exponent != 0 or term.power != 0 or not 1 == len(others) < len(term.others):
        return
    ((top, once),) = others.items()
    for sign in (1, -1):
        base, n = (1 - sign * top).as_base_exp()
        if once == 1 and base == x and not n.has(x) and (conditions := area.outside.needing(n + 1)) is not None:
            named = tex(r"\psi(n + 1) + \gamma", "polygamma(0, n + 1) + EulerGamma")
            sentence = (
                f"Expand {math(1 / (1 - x))} as a geometric series and integrate term by term. That gives the harmonic "
                f"number {tex('H_n')}, which for any real {tex('n')} is {named}."
            )
            value = sp.harmonic(n) if n.is_integer else sp.polygamma(0, n + 1) + sp.EulerGamma
            yield Move(lambda sentence=sentence: sentence, sign * term.constant * value, conditions)  # type: ignore[misc]


def geometric_in_logs(area: Area) -> Iterator[Move]:
    """u**(a - 1) log(u)**j / (1 - u), or over 1 + u, on (0, 1). Each term of the series is a gamma integral."""
    term, x = area.term, area.x
    j = term.others.get(sp.log(x), sp.S.Zero)
    rest = {base: n for base, n in term.others.items() if base != sp.log(x)}
    if area.ends != (0, 1) or term.exponent != 0 or not (j.is_Integer and 0 < j <= _HIGHEST_POWER):
        return
    a = term.power + 1
    if rest not in ({1 - x: -1}, {1 + x: -1}) or (conditions := area.outside.needing(a)) is None:
        return
    if 1 - x in rest:
        value = -sp.polygamma(j, a)
    else:
        value = (sp.polygamma(j, (a + 1) / 2) - sp.polygamma(j, a / 2)) / 2 ** (j + 1)
    yield Move(
        lambda: (
            f"Expand {math(1 / next(iter(rest)))} as a geometric series and integrate term by term. That leaves a sum "
            f"of reciprocal powers, which is a derivative of {tex(chr(92) + 'psi', 'psi')}."
        ),
        term.constant * value,
        conditions,
    )


def _stays_finite_inside(area: Area) -> bool:
    divisors = (node.base for node in area.integrand.atoms(sp.Pow) if not (node.exp.is_Integer and node.exp > 0))
    return not area.integrand.has(sp.tan) and all(area.facts.sign(x) for x in divisors if x.has(area.x))


def from_the_table(area: Area) -> Iterator[Move]:
    """Waves and stairs, for which the table of antiderivatives repeats a rule many times."""
    if not (area.integrand.has(sp.sin, sp.cos) or switches(area.integrand, area.x)) or not _stays_finite_inside(area):
        return
    ends = zip(area.ends, (1, -1), strict=True)
    needs = [
        strict_conditions(converges_at(area.integrand, area.x, *end), area.outside)
        for end in ends
        if end[0].is_infinite
    ]
    if None in needs or (value := definite(area.integrand, area.x, *area.ends)) is None:
        return
    if switches(area.integrand, area.x):
        sentence = f"Integrate over one period at a time. The periods add up as a geometric series, {_GEOMETRIC}."
    elif area.term.exponent != 0:
        sentence = "Integrate by parts twice. The same integral comes back, so solve for it."
    else:
        sentence = "Write each product of waves as a sum by the double-angle formulas, and take antiderivatives."
    yield Move(lambda: sentence, value, tuple(condition for need in needs for condition in need or ()), sentence)


def _series_forms(k: sp.Symbol, summand: Expr, high: Expr) -> Iterator[tuple[Expr, Expr, str]]:
    """(coefficient of q**k, sum from 0 as a function of q, name), for each series that the summand may be."""
    q = _RATIO
    if high is sp.oo:
        yield sp.S.One, 1 / (1 - q), f"the geometric series {_GEOMETRIC}"
        yield 1 / sp.factorial(k), sp.exp(q), "the exponential series"
    else:
        yield sp.S.One, (1 - q ** (high + 1)) / (1 - q), "a finite geometric series"
    for node in summand.atoms(sp.binomial):
        if node.args == (high, k):
            yield node, (1 + q) ** high, "the binomial theorem"
        elif high is sp.oo and not (top := node.args[0] - k).has(k) and node.args[1] in (k, top):
            yield node, (1 - q) ** (-top - 1), "the binomial series with a negative exponent"


_RATIO = sp.Dummy("q")


def _as_power_series(rest: Expr, k: sp.Symbol) -> tuple[sp.Poly, Expr] | None:
    """A formula as a polynomial in k times q**k, as that polynomial and q."""
    polynomial, ratio = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(rest):
        base, exponent = factor.as_base_exp()
        if not base.has(k) and (line := line_of(exponent, k)):
            polynomial, ratio = polynomial * power(base, line[0]), ratio * power(base, line[1])
        else:
            polynomial *= factor
    return (sp.Poly(polynomial, k), merged_powers(ratio)) if polynomial.is_polynomial(k) else None


def summed(series: sp.Sum, facts: Facts) -> Move | None:
    """A polynomial times the terms of a geometric, binomial or exponential series."""
    (k, low, high), q = series.limits[0], _RATIO
    if len(series.limits) > 1 or not (low.is_Integer and 0 <= low <= _HIGHEST_POWER):
        return None
    for coefficient, total, name in _series_forms(k, series.function, high):
        found = _as_power_series(series.function / coefficient, k)
        if found is None or found[1] == 1 or found[0].degree() > _HIGHEST_POWER:
            continue
        (polynomial, ratio), value = found, sp.S.Zero
        for weight in polynomial.all_coeffs()[::-1]:
            value, total = value + weight * total, q * total.diff(q)
        size = ratio if facts.sign(ratio) == 1 else abs(ratio)
        is_bounded = high is sp.oo and not coefficient.has(sp.factorial)
        needed = facts.needing(1 - size) if is_bounded else (sp.Ne(ratio, 1),) * (coefficient == 1)
        if needed is None:
            return None
        missing = sp.Add(*(series.function.subs(k, j) for j in range(low)))
        weights = f" Each factor {math(k)} comes from applying {tex('q' + chr(92) + ',d/dq', 'q d/dq')}."
        sentence = f"Use {name}, with {math(q, ratio)}.{weights * (polynomial.degree() > 0)}"
        sentence += " Take off the first terms, which this sum leaves out." * (missing != 0)
        return Move(lambda sentence=sentence: sentence, substitute(value, {q: ratio}) - missing, needed)  # type: ignore[misc]
    return None
