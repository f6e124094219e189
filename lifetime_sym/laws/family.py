"""The base class of the named families."""

from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
import sympy as sp
from numpy.random import Generator
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..errors import LifetimeError
from ..numerics.types import Array
from ..symbolic.exact import Number
from ..symbolic.printing import latex
from .base import Law
from .functions import CDF, CUMULATIVE_HAZARD, DEFINING, HAZARD, LAPLACE, MEAN_RESIDUAL_LIFE, MOMENT, PDF, SF, Function
from .member import Hooks, Member, Stacy, member_of
from .parameters import Names, Parameter, checked
from .recipe import Key
from .shape import KnownTails


class Alternative(NamedTuple):
    """A keyword that may be given in place of another. ``convert`` turns either value into the other."""

    replaces: str
    parameter: Parameter
    convert: Callable[[Expr], Expr]


class Family(Law):
    """A named family: declare its parameters, and write its formulas as hooks.

    One of ``_pdf``, ``_cdf``, ``_sf``, ``_hazard`` and ``_cumulative_hazard`` is enough. Every other hook is optional.
    """

    # The function that derivations start from, if several are written.
    _defined_by: ClassVar[str | None] = None
    _alternatives: ClassVar[dict[str, Alternative]] = {}

    # The parameters by the names of their attributes, and the functions that the class writes out.
    _declared: ClassVar[dict[str, Parameter]] = {}
    _written: ClassVar[tuple[Function, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        attributes = (item for base in reversed(cls.__mro__) for item in vars(base).items())
        cls._declared = {name: value for name, value in attributes if isinstance(value, Parameter)}
        hooks = (*DEFINING, MEAN_RESIDUAL_LIFE, MOMENT, LAPLACE)
        cls._written = tuple(f for f in hooks if getattr(cls, f"_{f}") is not getattr(Family, f"_{f}"))

    def __init__(self, *positional: Number, **keywords: Number | None) -> None:
        parameters = {parameter.word: parameter for parameter in self._declared.values()}
        self._check_call([*parameters, *self._alternatives], positional, list(keywords))
        stated = {word: value for word, value in keywords.items() if value is not None}
        given, values = {}, {}
        for word, parameter in parameters.items():
            keyword = self._keyword_for(word, list(stated))
            other = self._alternatives.get(keyword)
            declared = other.parameter if other else parameter
            what = f"{type(self).__name__}: {keyword}"
            value = checked(stated[keyword], declared.domain, what) if keyword in stated else declared.symbol
            given[keyword], values[word] = (value, declared), other.convert(value) if other else value
        vars(self).update({name: values[parameter.word] for name, parameter in self._declared.items()})
        super().__init__(Member(type(self), given, values, parameters, self._hooks))
        self._validate()

    def _check_call(self, known: list[str], positional: tuple[Number, ...], keywords: list[str]) -> None:
        title, unknown = type(self).__name__, [word for word in keywords if word not in known]
        if positional or unknown:
            slip = "positional values" if positional else repr(unknown[0])
            raise LifetimeError(f"{title} takes the keywords {', '.join(known)}, not {slip}.")
        if set(self._written).isdisjoint(DEFINING) and not isinstance(self, SpecialCase):
            raise LifetimeError(f"{title} has no formula. Give it one of the methods _{', _'.join(DEFINING)}.")

    def _keyword_for(self, word: str, stated: list[str]) -> str:
        """The keyword by which the user has given a parameter."""
        for keyword, alternative in self._alternatives.items():
            if alternative.replaces == word and keyword in stated:
                if word in stated:
                    raise LifetimeError(f"{type(self).__name__} takes {word} or {keyword}, not both.")
                return keyword
        return word

    def _hooks(self) -> Hooks:
        stated = [function for function in self._written if function == self._defined_by]
        return Hooks(
            defined_by=stated[0] if stated else None,
            formulas={function: getattr(self, f"_{function}") for function in self._written},
            log_formula=self._log_form,
            quantile=self._quantile,
            support=self._support,
            never=self._never,
            tails=KnownTails(self._moment_exists, self._laplace_exists, self._tail_rate, self._initial_hazard),
            general=self._general,
            stacy=self._as_stacy,
            sensitivities=self._sensitivities,
            floats=self._floats,
            landmarks=self._landmarks,
            start=self._start,
            draw=self._draw,
        )

    @classmethod
    def _build(cls, *parts: tuple[str, Expr]) -> "Family":
        return cls(**dict(parts))

    @property
    def params(self) -> dict[str, Expr]:
        member = member_of(self)
        others = {word: other.convert(member.values[other.replaces]) for word, other in self._alternatives.items()}
        shown: dict[Key, Expr] = {word: self.core.present(value) for word, value in (member.values | others).items()}
        return Names(((word, shown[word]) for word in member.given), shown)

    def subs(self, values: Mapping[Key, Number] | None = None, /, **named: Number) -> Law:
        # A keyword whose value is already a number is simply set anew.
        words = {*member_of(self).values, *self._alternatives} - set(self.core.aliases)
        anew = {word: value for word, value in named.items() if word in words}
        law = super().subs(values, **{key: value for key, value in named.items() if key not in words})
        if not anew:
            return law
        own = {word: other.replaces for word, other in self._alternatives.items()}
        replaced = {own.get(word, word) for word in anew}
        kept = {word: value for word, value in member_of(law).parts if own.get(word, word) not in replaced}
        return type(self)(**kept, **anew)

    def _repr_latex_(self) -> str:
        name = super()._repr_latex_().strip("$").removeprefix("\\displaystyle ")
        return rf"$\displaystyle \begin{{gathered}} {name} \\ f(t) = {latex(self.pdf())} \end{{gathered}}$"

    # Formulas in t, inside the support. One that is not written follows from the others, so a hook may call any.

    def _pdf(self, t: Expr) -> Expr:
        return self.core.formulas.inside(PDF, t)

    def _cdf(self, t: Expr) -> Expr:
        return self.core.formulas.inside(CDF, t)

    def _sf(self, t: Expr) -> Expr:
        return self.core.formulas.inside(SF, t)

    def _hazard(self, t: Expr) -> Expr:
        return self.core.formulas.inside(HAZARD, t)

    def _cumulative_hazard(self, t: Expr) -> Expr:
        return self.core.formulas.inside(CUMULATIVE_HAZARD, t)

    def _mean_residual_life(self, t: Expr) -> Expr:
        return self.core.formulas.inside(MEAN_RESIDUAL_LIFE, t)

    # Other closed forms. None leaves one to the rules.

    def _support(self) -> tuple[Expr, Expr]:
        return sp.S.Zero, sp.oo

    def _never(self) -> Expr:
        """The share of units that never fail."""
        return sp.S.Zero

    def _quantile(self, p: Expr, q: Expr) -> Expr | None:
        """The point with probability p below it and q = 1 - p above."""

    def _moment(self, n: Expr) -> Expr | None:
        """E T**n, where it is finite."""

    def _laplace(self, s: Expr) -> Expr | None:
        """E exp(-s T), where it is finite."""

    def _log_form(self, function: Function, x: Expr) -> Expr | None:
        """The log of PDF, CDF, SF or LAPLACE, if the log of its formula would cancel."""

    def _moment_exists(self, n: Expr) -> Boolean:
        return sp.true

    def _laplace_exists(self, s: Expr) -> Boolean | None:
        rate = self._tail_rate()
        return None if rate is None else sp.Or(s >= 0, s > -rate)

    def _tail_rate(self) -> Expr | None:
        """The limit of the hazard at the end of the support."""

    def _initial_hazard(self) -> Expr | None:
        """The limit of the hazard at the start."""

    def _as_stacy(self) -> Stacy | None:
        """The law as a generalized gamma law, if it is one."""

    def _general(self) -> "Family | None":
        """See ``SpecialCase``."""

    def _validate(self) -> None:
        """Refuse parameters that are each valid but do not go together."""

    # Numbers. These run on a member that has no free symbol.

    @property
    def _doubles(self) -> tuple[np.float64, ...]:
        """The parameters in doubles, in the order of their declaration."""
        return member_of(self).compiled.doubles

    def _sensitivities(self) -> list[float] | None:
        """The pure numbers that magnify rounding when they are far from 1, or None if it must always be tracked."""
        # An antiderivative comes as the table gives it, and may cancel anywhere.
        if set(self._written).isdisjoint((SF, CDF, CUMULATIVE_HAZARD)) and self._general() is None:
            return None
        return [value for value, p in zip(self._doubles, self._declared.values(), strict=True) if p.unit == 0 and value]

    def _floats(self, function: Function, x: Array) -> Array | None:
        """The log of a function for a well-conditioned member, by some quicker way than its formula."""

    def _landmarks(self) -> Array | None:
        """Rough quantiles, by some quicker way than finding them."""

    def _start(self) -> float:
        """Where to begin the search for a quantile: the first parameter that carries a unit, as a time."""
        for value, parameter in zip(self._doubles, self._declared.values(), strict=True):
            if parameter.unit and value:
                return parameter.as_time(value)
        return 1.0

    def _draw(self, size: int, rng: Generator) -> Array | None:
        """Random lifetimes, by some quicker way than quantiles."""


class SpecialCase(Family):
    """A family that is another with some parameters tied down. It takes all its formulas from that one."""

    def _general(self) -> Family:
        raise NotImplementedError


def power_at_zero(exponent: Expr, coefficient: Expr) -> Expr:
    """The limit at 0 of coefficient * t**(exponent - 1)."""
    return sp.Piecewise((sp.oo, exponent < 1), (coefficient, sp.Eq(exponent, 1)), (0, True))


def power_at_infinity(exponent: Expr, coefficient: Expr) -> Expr:
    """The limit at infinity of coefficient * t**(exponent - 1)."""
    return sp.Piecewise((0, exponent < 1), (coefficient, sp.Eq(exponent, 1)), (sp.oo, True))


def normal_cdf(z: Expr) -> Expr:
    """Phi(z), through erfc so that its small values keep their digits."""
    return sp.erfc(-z / sp.sqrt(2)) / 2


def normal_quantile(p: Expr, q: Expr) -> Expr:
    """The standard normal quantile with p below it and q above."""
    return sp.sqrt(2) * sp.erfinv(p - q)
