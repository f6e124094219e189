"""Where the rules end: SymPy's integrator, within a bound on its work, and with its answer checked by quadrature."""

import sys
from collections.abc import Iterator
from functools import lru_cache
from types import FrameType

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...errors import LifetimeError
from ...symbolic.derivation import Derivation, Step
from ...symbolic.unevaluated import Integral, Named
from .limits import strict_conditions
from .terms import Area, Move

# Work is counted in Python calls, about a second's worth. A clock would give another formula on a slower machine.
_MOST_CALLS = 1_500_000
_MOST_OPERATIONS = 25
# An answer with one of these is no closed form that a student could use.
_UNUSABLE = (sp.Integral, sp.meijerg, sp.hyper, sp.exp_polar, sp.RootSum, sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Limit)
WITHOUT_STEPS = (
    "The rules end here. This value came from SymPy's integrator, without steps, and was checked numerically."
)


class _OutOfWork(BaseException):
    """It is no Exception, since SymPy catches those and goes on."""


@lru_cache(maxsize=256)
def _by_sympy(integrand: Expr, x: sp.Symbol, low: Expr, high: Expr) -> Expr | None:
    left, tracer = _MOST_CALLS, sys.gettrace()

    def count(frame: FrameType, event: str, argument: object) -> None:
        nonlocal left
        left -= 1
        # Never inside an import or a finaliser, which would be left half done.
        if left < 0 and frame.f_globals.get("__name__", "").startswith("sympy.core") and not _is_importing(frame):
            raise _OutOfWork

    sys.settrace(count)
    try:
        return sp.integrate(integrand, (x, low, high))
    except (
        _OutOfWork,
        ArithmeticError,
        ValueError,
        TypeError,
        NotImplementedError,
        sp.PolynomialError,
        RecursionError,
    ):
        return None
    finally:
        sys.settrace(tracer)


def _is_importing(frame: FrameType | None) -> bool:
    while frame is not None and frame.f_code.co_name != _by_sympy.__name__:
        if frame.f_code.co_name == "<module>":
            return True
        frame = frame.f_back
    return False


def _agrees(area: Area, value: Expr, conditions: tuple[Boolean, ...]) -> bool:
    known = (gap > 0 for gap in area.outside.positives)
    claim = Step("", Integral(area.integrand, (area.x, *area.ends)), value)
    try:
        return bool(Derivation("", [claim], conditions=(*known, *conditions)).verify(points=3, digits=12))
    except LifetimeError:
        return False


def from_sympy(area: Area) -> Iterator[Move]:
    """The last resort."""
    if sp.count_ops(area.integrand) > _MOST_OPERATIONS or area.integrand.has(Named, sp.Integral):
        return
    value, conditions = _by_sympy(area.integrand, area.x, *area.ends), ()
    if isinstance(value, sp.Piecewise) and len(value.args) == 2:
        needed = strict_conditions(value.args[0].cond, area.outside)
        value, conditions = (None, ()) if needed is None else (value.args[0].expr, needed)
    if value is not None and not value.has(*_UNUSABLE) and _agrees(area, value, conditions):
        yield Move(lambda: WITHOUT_STEPS, value, conditions, WITHOUT_STEPS)
