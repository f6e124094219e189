"""Adding laws: merging what merges exactly, and choosing a route for the rest."""

import math
from collections.abc import Hashable, Iterable
from itertools import product

import sympy as sp

from ...errors import LifetimeError, require_choice
from ...symbolic.arguments import confidence, floats
from ...symbolic.exact import whole
from ..base import Law, definition_of, simplified
from ..constructions.affine import Affine, shifted
from ..constructions.discrete import Discrete, Fixed, law_or_delay
from ..constructions.finite import finite_part
from ..constructions.mixtures import of_parts
from ..families import Gamma, InverseGaussian, Normal
from ..member import gamma_form, member_of
from .base import Sum
from .convolution import ConvolvedSum
from .gamma_series import GammaSeriesSum
from .hypergeometric import HypergeometricSum
from .inverted import InvertedSum
from .partial_fractions import PartialFractionSum
from .stacy_series import StacySeriesSum

MAX_TERMS = 2000
# Exact coefficients for more stages than this take longer to find than the inversion takes to run.
_DEFAULT_FRACTION_STAGES = 120
_MAX_MERGED_POINTS = 20_000
# With more gamma spares than this, the sum that a derivation would start from is too long to show.
_MOST_SPARES_SHOWN = 20
_MOST_GAMMA_SPARES = 10**9
ROUTES: dict[str, type[InvertedSum]] = {
    route.name: route
    for route in (PartialFractionSum, GammaSeriesSum, HypergeometricSum, StacySeriesSum, InvertedSum, ConvolvedSum)
}


def _mean(law: InverseGaussian) -> sp.Expr:
    return member_of(law).values["mean"]


def _kind(law: Law) -> tuple[type, sp.Expr | None] | None:
    """Laws of one kind add up to another of that kind."""
    if form := gamma_form(law):
        return Gamma, form[1]
    if isinstance(law, InverseGaussian):
        return InverseGaussian, law.shape / _mean(law) ** 2
    return next(((kind, None) for kind in (Normal, Discrete) if isinstance(law, kind)), None)


def _merge(a: Law, b: Law) -> Law | None:
    """The sum of two laws of one kind."""
    if (first := gamma_form(a)) and (second := gamma_form(b)):
        return Gamma(shape=first[0] + second[0], scale=first[1])
    if isinstance(a, InverseGaussian) and isinstance(b, InverseGaussian):
        return InverseGaussian(mean=_mean(a) + _mean(b), shape=a.shape * (1 + _mean(b) / _mean(a)) ** 2)
    if isinstance(a, Normal) and isinstance(b, Normal):
        return Normal(mu=a.mu + b.mu, sigma=sp.sqrt(a.sigma**2 + b.sigma**2))
    left, right = a.core.shape.atoms.table, b.core.shape.atoms.table
    if len(left) * len(right) > _MAX_MERGED_POINTS:
        return None
    pairs = list(product(left.items(), right.items()))
    return Discrete([x + y for (x, _), (y, _) in pairs], [p * q for (_, p), (_, q) in pairs])


def _merged(laws: list[Law]) -> tuple[Law, ...]:
    """The terms, with each added to the last of its kind where that can be done exactly."""
    terms: list[Law] = []
    places: dict[Hashable, int] = {}
    for law in laws:
        kind = _kind(law)
        if kind in places and (both := _merge(terms[places[kind]], law)) is not None:
            terms[places[kind]] = both
            continue
        if kind is not None:
            places[kind] = len(terms)
        terms.append(law)
    return tuple(terms)


def _flattened(laws: Iterable[Law]) -> tuple[list[Law], sp.Expr]:
    """The terms with inner sums opened, and their thresholds and fixed delays taken out as one shift."""
    terms, shift = list[Law](), sp.S.Zero
    for law in laws:
        if (moved := definition_of(law, Affine)) and moved.shift != 0:
            law, shift = moved.base * moved.factor, shift + moved.shift
        if isinstance(law, Fixed):
            shift += law.core.shape.low
        else:
            inner = definition_of(law, InvertedSum)
            terms += inner.terms if inner else [law]
    return terms, shift


def _default_route(terms: tuple[Law, ...]) -> type[InvertedSum]:
    gammas = [form for form in map(gamma_form, terms) if form]
    if len(gammas) == len(terms):
        is_short = not PartialFractionSum.refusal(terms) and sum(k for k, _ in gammas) <= _DEFAULT_FRACTION_STAGES
        return PartialFractionSum if is_short else InvertedSum
    cores = [law.core for law in terms]
    is_smooth = all(core.transform.is_closed and core.shape.kinks == [0] for core in cores)
    return InvertedSum if is_smooth and not all(core.shape.atoms for core in cores) else ConvolvedSum


def _chosen_route(terms: tuple[Law, ...], route: str) -> type[InvertedSum]:
    require_choice("route", route, ROUTES)
    if reason := ROUTES[route].refusal(terms):
        usable = ", ".join(repr(name) for name, other in ROUTES.items() if not other.refusal(terms))
        raise LifetimeError(f"The route {route!r} cannot take this sum: {reason}. Use {usable}.")
    return ROUTES[route]


def _unless_one_is_endless(laws: list[Law], route: str | None) -> Law:
    """A sum is finite only if every term is, and is then the sum of their finite parts."""
    ever = sp.Mul(*(law.core.shape.ever for law in laws))
    if ever == 0:
        return Fixed(sp.oo)
    parts = {law: finite_part(law) for law in set(laws)}
    return of_parts([ever, 1 - ever], [total([parts[law] for law in laws], route), Fixed(sp.oo)])


def total(laws: Iterable[Law], route: str | None = None) -> Law:
    """The law of the sum of independent terms."""
    laws = list(laws)
    if not all(law.core.shape.is_proper for law in laws):
        return _unless_one_is_endless(laws, route)
    flat, shift = _flattened(laws)
    terms = _merged(flat)
    if len(terms) > MAX_TERMS:
        raise LifetimeError(f"A sum takes at most {MAX_TERMS:,} terms that do not merge. Use ls.approximate for more.")
    if not terms:
        return Fixed(shift)
    if len(terms) > 1 or route is not None:
        kind = _default_route(terms) if route is None else _chosen_route(terms, route)
        return shifted(Sum(kind(terms, route)), shift)
    has_steps = len(flat) > 1 and not InvertedSum.refusal(flat) and not isinstance(terms[0], Discrete)
    return shifted(simplified(Sum(InvertedSum(tuple(flat))), terms[0]) if has_steps else terms[0], shift)


def standby(unit: Law, spares: int) -> Law:
    """The life of a position served by one unit and some spares, which do not age until they are switched in.

    Examples
    --------
    >>> ls.standby(ls.Exponential(scale=100), spares=2)
    Gamma(shape=3, scale=100)
    """
    if isinstance(spares, Law):
        raise LifetimeError(
            "standby takes a unit and a number of like spares. For a unit A with a spare B, write A + B."
        )
    unit = law_or_delay(unit, "The unit")
    form = gamma_form(unit)
    count = whole(spares, "spares", 0, math.inf if form else MAX_TERMS - 1) + 1
    if form and count > _MOST_SPARES_SHOWN:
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
    unit.core.require_numbers("the number of spares")
    time, goal = float(floats(time, "time")), confidence(reliability, "reliability")
    most = _MOST_GAMMA_SPARES if gamma_form(unit) else MAX_TERMS - 1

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
