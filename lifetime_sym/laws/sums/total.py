"""Adding laws: merging what merges exactly, and choosing a route for the rest."""

import math
from collections.abc import Iterable
from itertools import product
from typing import Any

import sympy as sp

from ...errors import LifetimeError, require_choice
from ...symbolic.arguments import confidence, floats
from ...symbolic.exact import whole
from ..affine import Affine, shifted
from ..base import Law
from ..discrete import Discrete, Fixed, law_or_delay
from ..families import Gamma, InverseGaussian, Normal
from .base import Sum, gamma_form
from .convolution import ConvolvedSum
from .gamma_series import GammaSeriesSum
from .hypergeometric import HypergeometricSum
from .partial_fractions import PartialFractionSum
from .stacy_series import StacySeriesSum

MAX_TERMS = 2000
# Exact coefficients for more stages than this take longer to find than the inversion takes to run.
_DEFAULT_FRACTION_STAGES = 120
_MAX_MERGED_POINTS = 20_000
ROUTES = {
    kind._route: kind
    for kind in (PartialFractionSum, GammaSeriesSum, HypergeometricSum, StacySeriesSum, Sum, ConvolvedSum)
}


def _kind(law: Law) -> Any:
    """Laws of one kind add up to another of that kind."""
    if form := gamma_form(law):
        return "gamma", form[1]
    if isinstance(law, InverseGaussian):
        return "inverse Gaussian", law.shape / law._mean**2
    return "normal" if isinstance(law, Normal) else "discrete" if isinstance(law, Discrete) else None


def _merge(a: Any, b: Any) -> Law | None:
    if (first := gamma_form(a)) and (second := gamma_form(b)):
        return Gamma(shape=first[0] + second[0], scale=first[1])
    if isinstance(a, InverseGaussian):
        return InverseGaussian(mean=a._mean + b._mean, shape=a.shape * (1 + b._mean / a._mean) ** 2)
    if isinstance(a, Normal):
        return Normal(mu=a.mu + b.mu, sigma=sp.sqrt(a.sigma**2 + b.sigma**2))
    if len(a._atom_points()) * len(b._atom_points()) > _MAX_MERGED_POINTS:
        return None
    pairs = list(product(a._table.items(), b._table.items()))
    return Discrete([x + y for (x, _), (y, _) in pairs], [p * q for (_, p), (_, q) in pairs])


def _flattened(laws: Iterable[Law]) -> tuple[list[Law], sp.Expr]:
    """The terms with inner sums opened, and their thresholds and fixed delays taken out as one shift."""
    terms, shift = list[Law](), sp.S.Zero
    for law in laws:
        if isinstance(law, Affine) and law._shift != 0:
            law, shift = law._base * law._factor, shift + law._shift
        if isinstance(law, Fixed):
            shift += law._ends[0]
        else:
            terms += law._terms if isinstance(law, Sum) else [law]
    return terms, shift


def _default_route(terms: tuple[Law, ...]) -> str:
    if not PartialFractionSum._refusal(terms):
        stages = sum(form[0] for law in terms if (form := gamma_form(law)))
        if stages <= _DEFAULT_FRACTION_STAGES:
            return "partial_fractions"
    smooth = all(law._has_transform and law._kinks == [0] for law in terms) and not all(law._has_atoms for law in terms)
    return "inversion" if smooth or all(map(gamma_form, terms)) else "convolution"


def total(laws: Iterable[Law], route: str | None = None) -> Law:
    """The law of the sum of independent terms."""
    flat, shift = _flattened(laws)
    merged: list[Law] = []
    places: dict[Any, int] = {}
    for law in flat:
        kind = _kind(law)
        if kind in places and (both := _merge(merged[places[kind]], law)) is not None:
            merged[places[kind]] = both
        else:
            places |= {} if kind is None else {kind: len(merged)}
            merged.append(law)
    terms = tuple(merged)
    if len(terms) > MAX_TERMS:
        raise LifetimeError(f"A sum takes at most {MAX_TERMS:,} terms that do not merge. Use ls.approximate for more.")
    if not terms:
        return Fixed(shift)
    if len(terms) == 1 and route is None:
        is_plain = len(flat) == 1 or Sum._refusal(tuple(flat)) or isinstance(terms[0], Discrete)
        return shifted(terms[0] if is_plain else terms[0]._derived_from(Sum(tuple(flat))), shift)
    if route is not None:
        require_choice("route", route, ROUTES)
        if reason := ROUTES[route]._refusal(terms):
            usable = ", ".join(repr(name) for name, kind in ROUTES.items() if not kind._refusal(terms))
            raise LifetimeError(f"The route {route!r} cannot take this sum: {reason}. Use {usable}.")
    return shifted(ROUTES[route or _default_route(terms)](terms, route), shift)


def standby(unit: Law, spares: int) -> Law:
    """The life of a position served by one unit and some spares, which do not age until they are switched in.

    Examples
    --------
    >>> ls.standby(ls.Exponential(scale=100), spares=2)
    Gamma(shape=3, scale=100)
    """
    unit = law_or_delay(unit, "The unit")
    form = gamma_form(unit)
    count = whole(spares, "spares", 0, math.inf if form else MAX_TERMS - 1) + 1
    if form and count > 20:
        return Gamma(shape=count * form[0], scale=form[1])
    return total([unit] * count)


def spares_needed(unit: Law, time: float, reliability: float) -> int:
    """The fewest cold spares with which a position lasts beyond ``time`` with at least the given probability.

    Examples
    --------
    >>> ls.spares_needed(ls.Exponential(scale=100), time=500, reliability=0.95)
    9
    """
    unit = law_or_delay(unit, "The unit")
    unit._require_numbers("the number of spares")
    time, goal = float(floats(time, "time")), confidence(reliability, "reliability")
    most = 10**9 if gamma_form(unit) else MAX_TERMS - 1

    def enough(spares: int) -> bool:
        return bool(standby(unit, spares).sf(time) >= goal)

    few, many = -1, 0
    while not enough(many):
        if many == most:
            raise LifetimeError(f"Even {most:,} spares do not reach a reliability of {goal} at time {time:g}.")
        few, many = many, min(2 * many + 1, most)
    while many - few > 1:
        middle = (few + many) // 2
        few, many = (few, middle) if enough(middle) else (middle, many)
    return many
