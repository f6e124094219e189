"""A law's functions as named SymPy objects, such as S(t), that evaluate by the law's own numerical route."""

from contextlib import suppress
from typing import Any, SupportsIndex, cast

import numpy as np
import sympy as sp
from sympy.printing.printer import Printer

from ..errors import LifetimeError
from ..numerics.types import Array, Point, Real
from ..numerics.work import one_call
from ..symbolic.symbols import by_name, s, t
from ..symbolic.unevaluated import Handle, Named, Shortcut
from .functions import CDF, DENSITY_AND_TAILS, OF_PROBABILITY, OF_TIME, PDF, TAILS, TRANSFORMS, Function
from .interface import Core, Transform
from .points import LawSampler, concrete, switches_below_zero
from .recipe import Model

# This many points are the nodes of an integral, which a table serves best.
_TABULATE_ABOVE = 30

PROBABILITY = sp.Symbol("p", positive=True)
VARIABLES = dict.fromkeys(Function, t) | dict.fromkeys(TRANSFORMS, s) | dict.fromkeys(OF_PROBABILITY, PROBABILITY)


def variable_of(core: Core, function: Function) -> sp.Symbol:
    """The symbol in which users see a function: t, s or p, or u if the law has a parameter of that name."""
    variable = VARIABLES[function]
    return sp.Symbol("u", positive=True) if variable.name in map(str, core.symbols) else variable


class LawHandle(Handle):
    """One function of one law. The values of the law's free symbols follow the argument."""

    def __new__(cls, law: Model, function: str, label: str, shown: int, costly: bool = False) -> "LawHandle":
        self = super().__new__(cls)
        self.law, self.function, self.label, self.shown = law, Function(function), label, shown
        self.costly = costly or cast(Core, law.core).cost.is_high
        return self

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return type(self), (self.law, self.function.value, self.label, self.shown, self.costly)

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.label, self.function.value, hash(self.law), self.costly

    def _sympystr(self, printer: Printer) -> str:
        return self.label

    def in_digits(self, *values: Point) -> Real:
        forms = concrete(self.law, values[self.shown :]).forms(self.function)
        return forms.digits(values[:1] if self.shown else [0])[0]

    def in_floats(self, *values: Array) -> Array:
        parameters = values[self.shown :]
        if any(map(np.ndim, parameters)):
            return np.vectorize(self.in_floats)(*values)
        core, x = concrete(self.law, tuple(map(float, parameters))), np.asarray(values[0] if self.shown else 0.0)
        with np.errstate(all="ignore"), one_call(x.size):
            if x.ndim and self.function in DENSITY_AND_TAILS:
                return np.exp(core.floats.smooth_log(self.function, x))
            return core.forms(self.function).floats(x.ravel()).reshape(x.shape)

    def log_in_floats(self, *values: Array) -> Array:
        x, *parameters = values
        if self.function not in DENSITY_AND_TAILS or any(map(np.ndim, parameters)):
            return super().log_in_floats(*values)
        floats = concrete(self.law, tuple(map(float, parameters))).floats
        log = floats.smooth_log if np.size(x) > _TABULATE_ABOVE else floats.log
        with np.errstate(all="ignore"):
            return log(self.function, np.ravel(x)).reshape(np.shape(x))

    def slope(self) -> tuple[int, Handle] | None:
        if self.function not in TAILS:
            return None
        return 1 if self.function is CDF else -1, LawHandle(self.law, PDF, PDF.letter, self.shown, self.costly)

    def transform(self, *hidden: sp.Expr) -> Transform | None:
        return concrete(self.law, hidden).transform if self.function is Function.LAPLACE else None

    def sampler(self) -> LawSampler:
        return LawSampler(self.law, self.function, uses_time=self.function in OF_TIME)

    def is_one_formula(self) -> bool:
        return self.function not in OF_TIME or not switches_below_zero(cast(Core, self.law.core))

    def landmarks(self, *hidden: sp.Expr) -> tuple[list[float], list[sp.Expr]]:
        shape = concrete(self.law, hidden).shape
        return shape.landmarks.tolist(), shape.kinks


def named(
    core: Core,
    function: Function,
    x: sp.Expr | None = None,
    mark: int | str = "",
    label: str = "",
    costly: bool = False,
) -> sp.Expr:
    """A function of a law at x, or a summary such as the mean, shown by its letter with ``mark`` as subscript."""
    label = (label or function.letter) + (f"_{{{mark}}}" if mark != "" else "")
    shown = [] if x is None else [sp.S(x)]
    return Named(LawHandle(core.law, function, label, len(shown), costly), *shown, *by_name(core.symbols))


def with_shortcut(core: Core, function: Function, x: sp.Expr, written: sp.Expr) -> sp.Expr:
    """A formula that, if it has an integral left in it, is evaluated by the law's own route to the same function.

    That route must not itself start from this formula.
    """
    if isinstance(written, Shortcut) or not written.has(sp.Integral, sp.InverseLaplaceTransform):
        return written
    return Shortcut(written, named(core, function, x, costly=True))


def has_own_shortcut(core: Core, function: Function, x: sp.Expr, formula: sp.Expr) -> bool:
    """Whether a formula is one that ``with_shortcut`` has made for this very function."""
    return isinstance(formula, Shortcut) and formula.args[1] == named(core, function, x, costly=True)


def written_or_named(core: Core, function: Function, x: sp.Expr, mark: int | str = "") -> sp.Expr:
    """A function of time written out, or by name if each of its values takes an integral or its formula is refused."""
    if not core.cost.is_high:
        with suppress(LifetimeError):
            return core.formulas.at(function, x)
    return named(core, function, x, mark)
