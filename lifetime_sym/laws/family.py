"""The base class of the named families."""

from fractions import Fraction
from functools import cache, cached_property
from typing import Any, ClassVar, cast

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array
from ..symbolic.exact import fraction, substitute
from ..symbolic.logs import log_of, stable
from ..symbolic.printing import latex
from ..symbolic.program import Program, as_float
from .base import Law
from .by_formula import FormulaLaw
from .display import Text
from .formulas import AGE, PLACE, cumulant_from_transform
from .numerics import FALLBACK_DIGITS
from .parameters import Names, Parameter, checked, role

_DEFINING = ("sf", "cdf", "cumulative_hazard", "hazard", "pdf")
_P, _Z = (sp.Dummy(name, positive=True) for name in "ps")
_ARGUMENTS = [sp.Dummy(real=True) for _ in range(2)]


class Family(FormulaLaw):
    """A named family: declare its parameters, and write its formulas as hooks.

    The hooks run once, on symbols. Each member of the family substitutes its values into the results, and
    shares one compiled program with all the others.
    """

    _parameters: ClassVar[dict[str, Parameter]]
    # Keywords that may be given in place of another, as (the other keyword, its value in terms of this one).
    _alternatives: ClassVar[dict[str, tuple[str, Parameter, Any]]] = {}

    # Which of the defining functions the class writes out.
    _written: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        declared = (item for base in reversed(cls.__mro__) for item in vars(base).items())
        cls._parameters = {value.word: value for _, value in declared if isinstance(value, Parameter)}
        written = [name for name in _DEFINING if getattr(cls, "_" + name) is not getattr(Family, "_" + name)]
        if written and isinstance(cls._defined_by, str) and cls._defined_by not in written:
            cls._defined_by = written[0]
        cls._written = frozenset(written)

    @property
    def _needs_integral(self) -> bool:
        return bool(self._written) and self._written <= {"pdf", "hazard"}

    @cached_property
    def _costly(self) -> bool:
        return self._needs_integral and None in self._generic()._closed.values()

    def __init__(self, *positional: Any, **keywords: Any) -> None:
        title, known = type(self).__name__, [*self._parameters, *self._alternatives]
        if positional or not set(keywords) <= set(known):
            slip = "positional values" if positional else repr(next(key for key in keywords if key not in known))
            raise LifetimeError(f"{title} takes the keywords {', '.join(known)}, not {slip}.")
        if not (self._written or isinstance(self, SpecialCase)):
            raise LifetimeError(f"{title} has no formula. Give it one of the methods _{', _'.join(_DEFINING)}.")
        keywords = {word: value for word, value in keywords.items() if value is not None}
        self._given: dict[str, sp.Expr] = {}
        self._values: dict[str, sp.Expr] = {}
        for word, parameter in self._parameters.items():
            other = next((key for key, (of, *_) in self._alternatives.items() if of == word and key in keywords), None)
            if other and word in keywords:
                raise LifetimeError(f"{title} takes {word} or {other}, not both.")
            parameter = self._alternatives[other][1] if other else parameter
            name = other or word
            value = (
                checked(keywords[name], parameter.domain, f"{title}: {name}") if name in keywords else parameter.symbol
            )
            self._given[name], self._values[word] = value, self._alternatives[other][2](value) if other else value
        self._parts = tuple(self._given.items())
        self._validate()

    def _validate(self) -> None:
        """Refuse parameters that are each valid but do not go together."""

    @classmethod
    def _build(cls, *parts: Any) -> Any:
        return cls(**dict(parts))

    def _with(self, **changes: Any) -> Any:
        return type(self)(**(self._values | changes))

    def _declared(self, word: str) -> Parameter:
        return self._parameters[word] if word in self._parameters else self._alternatives[word][1]

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        return [pair for word, value in self._given.items() for pair in role(value, self._declared(word))]

    @property
    def params(self) -> dict[str, sp.Expr]:
        others = {word: inverse(self._values[of]) for word, (of, _, inverse) in self._alternatives.items()}
        shown = {word: self._present(value) for word, value in (self._values | others).items()}
        return Names(((word, shown[word]) for word in self._given), shown)

    def subs(self, values: Any = None, /, **named: Any) -> Law:
        # A keyword whose value is already a number is simply set anew.
        words = {*self._parameters, *self._alternatives} - set(self._aliases())
        direct = {word: value for word, value in named.items() if word in words}
        law = super().subs(values, **{key: value for key, value in named.items() if key not in words})
        if not direct:
            return law
        replaced = {self._alternatives[word][0] if word in self._alternatives else word for word in direct}
        kept = {word: v for word, v in law._parts if self._alternatives.get(word, (word,))[0] not in replaced}
        return type(self)(**kept, **direct)

    def _describe(self, show: Text) -> str:
        return show.call(type(self).__name__, **self._given)

    def _repr_latex_(self) -> str:
        name = super()._repr_latex_().strip("$").removeprefix("\\displaystyle ")
        return rf"$\displaystyle \begin{{gathered}} {name} \\ f(t) = {latex(self.pdf())} \end{{gathered}}$"

    @classmethod
    @cache
    def _generic(cls) -> "Family":
        return cls()

    @classmethod
    @cache
    def _template(cls, name: str, *args: Any) -> Any:
        result = getattr(cls._generic(), "_" + name)(*args)
        return None if result is None else sp.sympify(result, strict=not isinstance(result, tuple))

    def _hook(self, name: str, *args: Any) -> Any:
        stand_ins = [
            dummy
            if isinstance(arg, sp.Expr) and not (arg in (AGE, PLACE, _Z) or (arg.is_Integer and name == "moment"))
            else arg
            for arg, dummy in zip(args, _ARGUMENTS, strict=False)
        ]
        template = self._template(name, *stand_ins)
        if template is None:
            return None
        values = {p.symbol: self._values[word] for word, p in self._parameters.items()}
        values |= {dummy: arg for dummy, arg in zip(stand_ins, args, strict=True) if dummy in _ARGUMENTS}
        return substitute(template, values)

    @cached_property
    def _x(self) -> sp.Dummy:
        return AGE if self._template("support")[0] == 0 else PLACE

    def _cumulant(self, n: int) -> sp.Expr | None:
        transform = self._laplace(_Z)
        return None if transform is None else cumulant_from_transform(transform, _Z, n)

    def _moment_exists(self, n: sp.Expr) -> Any:
        return sp.true

    def _scaled(self, factor: sp.Expr) -> Law | None:
        units = {word: self._declared(word).unit for word in self._given}
        if not any(units.values()):
            return None
        grow = {word: sp.log(factor) if unit == "log" else factor**unit for word, unit in units.items()}
        return type(self)(**{w: v + grow[w] if units[w] == "log" else v * grow[w] for w, v in self._given.items()})

    def _laplace_exists(self, z: sp.Expr) -> Any:
        return sp.Or(z >= 0, z > -self._tail_rate())

    def _log_laplace_form(self, s: sp.Expr) -> sp.Expr:
        return log_of(self._laplace(s))

    @classmethod
    @cache
    def _compiled(cls, kind: str, name: str) -> Program:
        law, symbols = cls._generic(), [p.symbol for p in cls._parameters.values()]
        if name == "quantile":
            p, q = (_P, 1 - _P) if kind == "lower" else (1 - _P, _P)
            return Program([stable(law._hook("quantile", p, q))], [_P, *symbols])
        variable = _Z if name == "laplace" else law._x
        logs = cls._template("log_laplace_form", _Z) if name == "laplace" else cls._template("log_form", name, variable)
        return Program([logs if kind == "log" else sp.exp(logs, evaluate=False)], [variable, *symbols])

    def _program(self, kind: str, name: str) -> Program:
        return self._compiled(kind, name)

    def _exact_inputs(self) -> tuple[Any, ...]:
        key = "inputs", mp.dps
        if key not in self._cache:
            self._cache[key] = tuple(fraction(value, 2 * mp.dps + 10) for value in self._values.values())
        return self._cache[key]

    @cached_property
    def _float_inputs(self) -> tuple[Any, ...]:  # type: ignore[override]
        return tuple(np.float64(as_float(value)) for value in self._values.values())

    def _sensitivities(self) -> list[float]:
        """The pure numbers that magnify rounding errors when they are far from 1."""
        return [v for v, p in zip(self._float_inputs, self._parameters.values(), strict=True) if p.unit == 0 and v]

    @cached_property
    def _well_conditioned(self) -> bool:
        # An antiderivative comes as the table gives it, and may cancel anywhere.
        if self._needs_integral:
            return False
        sizes = np.abs(self._sensitivities())
        return bool(np.all((sizes >= 0.01) & (sizes <= 1e4)) and np.prod(np.maximum(sizes, 1 / sizes)) <= 1e6)

    def _formula_kernel(self, name: str, x: Array) -> Array:
        if not self._well_conditioned:
            return super()._formula_kernel(name, x)
        saved = self._cache.setdefault(("plain", name), [])
        logs = self._program("log", name).floats(x if x.size > 1 else x[0], *self._float_inputs, saved=saved)[0]
        return logs if x.size > 1 else np.array([logs])

    def _precise(self, name: str, x: Fraction) -> Any:
        if name == "pdf" and self._well_conditioned:
            # Integrals call this thousands of times, and ten spare digits do what an error bound would.
            with precision(mp.dps + 10):
                saved = self._cache.setdefault(("spare", mp.dps), [])
                logs = self._program("log", name).rounded(x, *self._exact_inputs(), saved=saved)[0]
                if abs(logs) < 1000:
                    return mp.exp(logs)
        return super()._precise(name, x)

    @cached_property
    def _sharpest(self) -> tuple[float, float]:
        form = self._as_stacy()
        if form is None or form[2] != 1:
            return super()._sharpest
        return as_float(form[0] * form[1]), as_float(form[0] * form[1] ** 2)

    def _start(self) -> float:
        if self._costly:
            return self._centre
        for value, parameter in zip(self._float_inputs, self._parameters.values(), strict=True):
            if parameter.unit and value:
                return float(np.exp(value) if parameter.unit == "log" else abs(value) ** (1 / float(parameter.unit)))
        return 1.0

    def _quantiles(self, p: Array, q: Array) -> Array:
        result = np.full(p.size, np.nan)
        if self._template("quantile", *_ARGUMENTS) is not None:
            for kind, tail, part in (("lower", p, p <= q), ("upper", q, p > q)):
                if part.any():
                    value, error = self._program(kind, "quantile").bounded(tail[part], *self._float_inputs)
                    result[part] = np.where(error <= 3e-10 * np.abs(value), value, np.nan)
            # A root finder gives absolute accuracy only, which is not enough where a quantile passes through 0.
            for i in np.flatnonzero(np.isnan(result) & (np.minimum(p, q) > 1e-100) & (self._bounds[0] < 0)):
                tail = fraction(min(p[i], q[i]))
                with precision(FALLBACK_DIGITS):
                    result[i] = self._quantile_digits(*((tail, 1 - tail) if p[i] <= q[i] else (1 - tail, tail)))
        if (doubtful := np.isnan(result)).any():
            result[doubtful] = super()._quantiles(p[doubtful], q[doubtful])
        return result

    def _quantile_digits(self, p: Fraction, q: Fraction) -> Any:
        if self._template("quantile", *_ARGUMENTS) is None or min(p, q) < 1e-100:
            return super()._quantile_digits(p, q)
        return self._program("lower" if p <= q else "upper", "quantile").digits(min(p, q), *self._exact_inputs())

    @property
    def _has_transform(self) -> bool:
        return self._template("laplace", _ARGUMENTS[0]) is not None

    def _log_transform(self, z: Array, horizon: float) -> Array:
        if not self._has_transform:
            return super()._log_transform(z, horizon)
        saved = self._cache.setdefault(("plain", "laplace"), [])
        return self._program("log", "laplace").floats(z, *self._float_inputs, saved=saved)[0]

    def _transform_digits(self, z: list[Any], horizon: float) -> list[Any]:
        if not self._has_transform:
            return super()._transform_digits(z, horizon)
        program, saved = self._program("value", "laplace"), list[Any]()
        return [program.rounded(point, *self._exact_inputs(), saved=saved)[0] for point in z]


class SpecialCase(Family):
    """A family that is another with some parameters tied down. It takes all its formulas from that one."""

    def _general(self) -> Family:
        raise NotImplementedError

    @classmethod
    @cache
    def _template(cls, name: str, *args: Any) -> Any:
        return cast(SpecialCase, cls._generic())._general()._hook(name, *args)

    @property
    def _defined_by(self) -> str:  # type: ignore[override]
        return self._general()._defined_by

    def _scaled(self, factor: sp.Expr) -> Law | None:
        return super()._scaled(factor) or self._general()._scaled(factor)

    def _raised(self, exponent: sp.Expr) -> Law | None:
        return self._general()._raised(exponent)

    def _logged(self) -> Law | None:
        return self._general()._logged()

    def _as_stacy(self) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
        return self._general()._as_stacy()

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return self._general()._draw(size, rng)


def power_at_zero(exponent: sp.Expr, coefficient: sp.Expr) -> sp.Expr:
    """The limit at 0 of coefficient * t**(exponent - 1)."""
    return sp.Piecewise((sp.oo, exponent < 1), (coefficient, sp.Eq(exponent, 1)), (0, True))


def power_at_infinity(exponent: sp.Expr, coefficient: sp.Expr) -> sp.Expr:
    """The limit at infinity of coefficient * t**(exponent - 1)."""
    return sp.Piecewise((0, exponent < 1), (coefficient, sp.Eq(exponent, 1)), (sp.oo, True))


def normal_cdf(z: sp.Expr) -> sp.Expr:
    """Phi(z), through erfc so that its small values keep their digits."""
    return sp.erfc(-z / sp.sqrt(2)) / 2


def normal_quantile(p: sp.Expr, q: sp.Expr) -> sp.Expr:
    """The standard normal quantile with p below it and q above."""
    return sp.sqrt(2) * sp.erfinv(p - q)
