"""The package's own mpmath context, and the lock by which threads take turns at changing a precision.

mpmath's usual context has one precision for the whole process, which any thread may change at any moment. The package
computes in a context of its own, so that nobody can lower its precision and it never touches the user's.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from importlib import import_module
from typing import Any

import mpmath
import sympy as sp

mp = mpmath.MPContext()
# mpmath's special functions reach their sibling contexts through these.
mp._mp, mp._fp, mp._iv = mp, mpmath.fp, mpmath.iv
REALS = mp.mpf, mpmath.mpf

# One lock serves both contexts. Each kind of evaluation can call the other, so two locks could deadlock.
TURN = threading.RLock()


def own(number: Any) -> Any:
    """An mpmath number in the package's context. Arithmetic is rounded as the context of its left operand says."""
    if hasattr(number, "_mpf_"):
        return mp.make_mpf(number._mpf_)
    return mp.make_mpc(number._mpc_) if hasattr(number, "_mpc_") else number


def usual(number: Any) -> Any:
    """One of the package's numbers in mpmath's usual context, which is what users compute with and can pickle."""
    if isinstance(number, mp.mpf):
        return mpmath.mp.make_mpf(number._mpf_)
    return mpmath.mp.make_mpc(number._mpc_) if isinstance(number, mp.mpc) else number


def from_sympy(constant: sp.Expr, bits: int) -> Any:
    """A SymPy constant as one of the package's numbers."""
    return own(constant._to_mpmath(bits, False))


@contextmanager
def usual_precision(bits: int) -> Iterator[None]:
    """Set the precision of mpmath's usual context for code that reads it, then put the user's setting back."""
    with TURN, mpmath.workprec(bits):
        yield


def _in_turn(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def locked(*args: Any) -> Any:
        with TURN:
            return method(*args)

    return locked


def _make_sympy_take_turns() -> None:
    """SymPy sets and restores the usual precision to evaluate a special function, even inside a comparison.

    Two threads that do so at once restore each other's settings: one gets too few digits, and the user's precision
    is left changed. SymPy has no hook for this, so the places where it happens are made to hold the lock.
    """
    for kind in (sp.Function, sp.meijerg):
        kind._eval_evalf = _in_turn(kind._eval_evalf)
    special = (f"functions.{name}" for name in ("special.gamma_functions", "special.bessel", "combinatorial.numbers"))
    for name in ("core.evalf", "polys.rootoftools", *special):
        vars(import_module(f"sympy.{name}"))["workprec"] = usual_precision


_make_sympy_take_turns()
