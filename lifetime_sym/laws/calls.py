"""Reading a call such as ``pdf(t, dps)``: whether it asks for a formula, doubles or digits."""

from typing import Any, TypeAlias, cast

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..errors import LifetimeError, warn_if_long
from ..numerics.context import mp, usual
from ..numerics.precision import GUARD, precision
from ..numerics.types import Array
from ..numerics.work import one_call
from ..symbolic.arguments import evaluate_at, is_formula, read_dps
from ..symbolic.exact import Number, exact
from .functions import LAPLACE, MEAN_RESIDUAL_LIFE, TRANSFORMS, Function
from .interface import Core
from .named import VARIABLES, variable_of
from .written import formula

# Nothing or SymPy for a formula; a number or an array for values.
Argument: TypeAlias = ArrayLike | Number | None

# The functions that take a complex argument.
_COMPLEX = (LAPLACE, Function.MGF)
# The nine digits of a float result, and some for its rounding.
_COMPLEX_DIGITS = 13
# One quadrature to this many digits takes up to a minute.
_QUICK_DIGITS = 250


def evaluate(core: Core, function: Function, x: Argument, dps: int | None) -> Any:
    """A function of a law in the form that its arguments ask for."""
    if function in _COMPLEX and _is_complex(x):
        return _complex_transform(core, np.asarray(x) if function is LAPLACE else -np.asarray(x), dps)
    if dps is None and (core.symbols or is_formula(x)):
        return _formula(core, function, x)
    what = VARIABLES[function].name
    if dps is not None:
        core.require_numbers(f"{function} to {dps} digits")
        if x is None:
            raise LifetimeError(f"dps={dps} asks for a number, so {function} needs a value of {what} too.")
        if read_dps(dps) > _QUICK_DIGITS and _is_an_integral(core, function):
            warn_if_long(dps, _QUICK_DIGITS, "digits of an integral", "Ask for fewer.")
    forms = core.forms(function)
    if dps is not None or not core.cost.is_high:
        return evaluate_at(x, dps, what, forms.floats, forms.digits)

    def bounded(points: Array) -> Array:
        with one_call(points.size):
            return forms.floats(points)

    return evaluate_at(x, dps, what, bounded, forms.digits)


def _is_an_integral(core: Core, function: Function) -> bool:
    may_be_one = core.cost.is_high or function in (*TRANSFORMS, MEAN_RESIDUAL_LIFE)
    return may_be_one and not core.transform.is_closed


def _formula(core: Core, function: Function, x: Argument) -> Any:
    grid = np.asarray(x, dtype=object)
    if not grid.ndim:
        point = variable_of(core, function) if x is None else exact(x, VARIABLES[function].name)
        return core.present(formula(core, function, point))
    return np.array([_formula(core, function, point) for point in grid.flat], dtype=object).reshape(grid.shape)


def _is_complex(x: Argument) -> bool:
    return isinstance(x, mpmath.mpc) or (not is_formula(x) and np.iscomplexobj(cast(ArrayLike, x)))


def _complex_transform(core: Core, s: ArrayLike, dps: int | None) -> Any:
    core.require_numbers("a transform at complex s")
    grid, values = np.asarray(s, dtype=object), []
    with precision(_COMPLEX_DIGITS if dps is None else read_dps(dps) + GUARD):
        for z in grid.flat:
            real, imaginary = exact(z.real, "s"), exact(z.imag, "s")
            if not core.tails.has_transform(real):
                raise LifetimeError(f"The transform of {core} diverges at s = {z}. Use a larger real part.")
            values.append(usual(mp.mpc(core.transform.at(real + sp.I * imaginary))))
    result = np.array(values, dtype=complex if dps is None else object).reshape(grid.shape)
    return result if grid.ndim else result.item()
