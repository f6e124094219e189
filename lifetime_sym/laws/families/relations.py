"""The named families that multiples, powers, logs and exponentials of named families belong to."""

from collections.abc import Callable, Sequence
from typing import cast

import sympy as sp
from sympy import Expr

from ...symbolic.exact import power
from ..base import Law
from ..family import Family, SpecialCase
from ..member import Stacy, member_of, stacy_form
from ..operations import Operation, closed_form
from .birnbaum_saunders import BirnbaumSaunders
from .burr import BurrXII, Loglogistic
from .distended_gamma import DistendedGamma
from .exponential import Exponential
from .extended_generalized_gamma import ExtendedGeneralizedGamma
from .frechet import Frechet
from .gamma import Gamma
from .generalized_f import GeneralizedF
from .generalized_gamma import GeneralizedGamma
from .location_scale import LargestExtremeValue, LocationScale, LogGamma, Logistic, Normal, SmallestExtremeValue
from .lognormal import Lognormal
from .piecewise_exponential import PiecewiseExponential
from .stacy_type import StacyType
from .uniform import Uniform
from .weibull import Weibull

ClosedForms = dict[type, Callable[..., Law | None]]


def stacy_law(shape: Expr, scale: Expr, exponent: Expr) -> Law:
    """The generalized gamma law, under its most specific name."""
    if exponent == 1:
        return Exponential(scale=scale) if shape == 1 else Gamma(shape=shape, scale=scale)
    if shape == 1 and (exponent.is_positive or exponent.is_negative):
        return (Weibull if exponent.is_positive else Frechet)(shape=abs(exponent), scale=scale)
    return GeneralizedGamma(shape=shape, scale=scale, power=exponent)


def weakest_link(laws: Sequence[Law], copies: int) -> Law | None:
    """Weibull components with one shape, in series, make a Weibull system. ``copies`` is for a single law."""
    forms = [form for form in map(stacy_form, laws) if form and form.shape == 1 and form.power.is_positive]
    if len(forms) < len(laws) or len({form.power for form in forms}) > 1:
        return None
    shape = forms[0].power
    if len(forms) == 1:
        return stacy_law(sp.S.One, forms[0].scale * power(sp.S(copies), -1 / shape), shape)
    return stacy_law(sp.S.One, power(sp.Add(*(power(form.scale, -shape) for form in forms)), -1 / shape), shape)


def _as_general(operation: Operation, law: SpecialCase, *arguments: Expr) -> Law | None:
    general = member_of(law).hooks.general()
    return general and closed_form(operation, general, *arguments)


def _by_units(law: Family, factor: Expr) -> Law | None:
    given = member_of(law).given
    if not any(parameter.unit for _, parameter in given.values()):
        return None
    return type(law)(**{word: parameter.in_longer_time(value, factor) for word, (value, parameter) in given.items()})


def _longer_pieces(law: PiecewiseExponential, factor: Expr) -> Law:
    rates, breaks = law.core.definition.parts
    return PiecewiseExponential([rate / factor for rate in rates], [point * factor for point in breaks])


def _stacy_power(law: StacyType, p: Expr) -> Law | None:
    form = stacy_form(law)
    return form and stacy_law(form.shape, power(form.scale, p), form.power / p)


def _burr_power(law: BurrXII, p: Expr) -> Law | None:
    return member_of(law).changed(shape=law.shape / p, scale=power(law.scale, p)) if p.is_positive else None


def _distended_power(law: DistendedGamma, p: Expr) -> Law | None:
    if not p.is_positive:
        return None
    return member_of(law).changed(scale=power(law.scale, p), power=law.power / p, order=law.order / p)


def _extended_power(law: ExtendedGeneralizedGamma, p: Expr) -> Law:
    return member_of(law).changed(mu=law.mu * p, sigma=law.sigma * abs(p), lam=law.lam * sp.sign(p))


def _f_power(law: GeneralizedF, p: Expr) -> Law | None:
    if p.is_negative:
        return member_of(law).changed(mu=law.mu * p, sigma=-law.sigma * p, kappa=law.r, r=law.kappa)
    return member_of(law).changed(mu=law.mu * p, sigma=law.sigma * p) if p.is_positive else None


def _stacy_log(law: StacyType) -> Law | None:
    shape, scale, exponent = cast(Stacy, stacy_form(law))
    place = {"mu": sp.log(scale), "sigma": 1 / abs(exponent)}
    if exponent.is_positive:
        return SmallestExtremeValue(**place) if shape == 1 else LogGamma(shape=shape, **place)
    return LargestExtremeValue(**place) if shape == 1 and exponent.is_negative else None


SHIFTS: ClosedForms = {
    LocationScale: lambda law, shift: member_of(law).changed(mu=law.mu + shift),
    Uniform: lambda law, shift: Uniform(law.low + shift, law.high + shift),
}
MULTIPLES: ClosedForms = {
    Family: _by_units,
    PiecewiseExponential: _longer_pieces,
    SpecialCase: lambda law, factor: _by_units(law, factor) or _as_general(Operation.SCALE, law, factor),
}
POWERS: ClosedForms = {
    StacyType: _stacy_power,
    BurrXII: _burr_power,
    DistendedGamma: _distended_power,
    ExtendedGeneralizedGamma: _extended_power,
    GeneralizedF: _f_power,
    Loglogistic: lambda law, p: Loglogistic(shape=law.shape / abs(p), scale=power(law.scale, p)),
    Lognormal: lambda law, p: Lognormal(mu=law.mu * p, sigma=law.sigma * abs(p)),
    BirnbaumSaunders: lambda law, p: member_of(law).changed(scale=1 / law.scale) if p == -1 else None,
    SpecialCase: lambda law, p: _as_general(Operation.POWER, law, p),
}
LOGS: ClosedForms = {
    StacyType: _stacy_log,
    Loglogistic: lambda law: Logistic(mu=sp.log(law.scale), sigma=1 / law.shape),
    Lognormal: lambda law: Normal(mu=law.mu, sigma=law.sigma),
    SpecialCase: lambda law: _as_general(Operation.LOG, law),
}
EXPONENTIALS: ClosedForms = {
    Normal: lambda law: Lognormal(mu=law.mu, sigma=law.sigma),
    Logistic: lambda law: Loglogistic(shape=1 / law.sigma, scale=sp.exp(law.mu)),
    SmallestExtremeValue: lambda law: stacy_law(sp.S.One, sp.exp(law.mu), 1 / law.sigma),
    LargestExtremeValue: lambda law: stacy_law(sp.S.One, sp.exp(law.mu), -1 / law.sigma),
    LogGamma: lambda law: stacy_law(law.shape, sp.exp(law.mu), 1 / law.sigma),
}
