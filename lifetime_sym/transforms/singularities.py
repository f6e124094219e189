"""What the structure of a transform says of its singularities."""

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..symbolic.exact import power
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Named
from .growth import upward_trend
from .rational import factored
from .roots import polynomial_roots

# Above this degree, finding the poles takes longer than looking for them in the transform's values.
_MAX_ROOT_DEGREE = 24
_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi, sp.airyai)
# These are singular only where their last argument is 0 or negative.
_CUT = (sp.log, sp.besseli, sp.besselj, sp.besselk, sp.expint, sp.uppergamma, sp.lowergamma, sp.gamma, sp.polygamma)
_NOT_ANALYTIC = (sp.Abs, sp.re, sp.im, sp.arg, sp.conjugate, sp.sign, sp.floor, sp.Min, sp.Max, sp.Heaviside)


def _is_root(expr: sp.Basic) -> bool:
    return isinstance(expr, sp.Pow) and not expr.exp.is_Integer and not expr.exp.has(s)


def _roots(polynomial: sp.Expr) -> list[complex]:
    return [complex(x) for x in polynomial_roots(tuple(sp.Poly(polynomial, s).all_coeffs()), 20)]


def _factors(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Expr, int]] | None:
    """The constant and monic factors of a small rational function of s alone."""
    parts = factored(expr) if expr.free_symbols == {s} and expr.is_rational_function(s) else None
    return None if parts is None or any(sp.degree(f, s) > _MAX_ROOT_DEGREE for f in parts[1]) else parts


def _winding(factors: dict[sp.Expr, int]) -> int:
    """A bound on a rational function's argument to the right of its zeros and poles, in right angles."""
    degrees = [n * int(sp.degree(f, s)) for f, n in factors.items()]
    return max(sum(d for d in degrees if d > 0), -sum(d for d in degrees if d < 0), sum(map(abs, degrees)) // 2)


def continued(expr: sp.Expr) -> sp.Expr:
    """The same function of large real s, in a form that also holds at complex s.

    The principal values of sqrt((s + 1)**3) and Ei(-s) jump in the right half-plane, where those of (s + 1)**(3/2) and
    -expint(1, s) do not. And 1 - erf(s) loses a digit for every two of s**2.
    """

    def by_factors(node: sp.Expr) -> sp.Expr:
        parts = _factors(node.args[0])
        if parts is None or not parts[0].is_positive or _winding(parts[1]) <= 2:
            return node
        constant, factors = parts
        if isinstance(node, sp.log):
            return sp.log(constant) + sp.Add(*(n * sp.log(f) for f, n in factors.items()))
        return power(constant, node.exp) * sp.Mul(*(power(f, n * node.exp) for f, n in factors.items()))

    if expr.has(sp.Ei, sp.erf):
        falling = [f for f in expr.atoms(sp.Ei) if f.has(s) and f.args[0].diff(s).is_negative]
        expr = expr.xreplace({f: -sp.expint(1, -f.args[0]) for f in falling})
        expr = expr.subs({1 - f: sp.erfc(f.args[0]) for f in expr.atoms(sp.erf) if f.has(s)})
    return expr.replace(lambda x: (_is_root(x) or isinstance(x, sp.log)) and x.has(s), by_factors)


def require_a_transform(expr: sp.Expr) -> None:
    """Refuse a formula that plainly is the transform of nothing."""
    if rough := [x for x in expr.atoms(*_NOT_ANALYTIC) if x.has(s)]:
        shown = min(map(str, rough))
        raise LifetimeError(
            f"A transform is analytic in s, but {shown} is not. Write the formula that holds for large s."
        )
    if expr.has(s) and not expr.has(sp.Integral, Named) and upward_trend(expr) > 0:
        raise LifetimeError(f"{expr} grows exponentially up a vertical line, which no transform does. Check its signs.")


def _zeros_and_poles(expr: sp.Expr, is_cut: bool) -> list[complex] | None:
    """Those of a product of powers of small rational functions. None if it may also be negative, where ``is_cut``."""
    if not expr.has(s) and expr.is_number:
        return []
    if parts := _factors(expr):
        if is_cut and not (parts[0].is_positive and _winding(parts[1]) <= 2):
            return None
        return [x for f in parts[1] for x in _roots(f)]
    constant, rest = expr.as_independent(s, as_Add=False)
    is_small_root = _is_root(rest) and constant.is_positive and (abs(rest.exp) <= 1) is sp.true
    return _zeros_and_poles(rest.base, is_cut) if is_small_root else None


def singularities(expr: sp.Expr) -> list[complex] | None:
    """The poles and branch points of a formula, if they all lie at roots of small polynomials.

    Any other symbol stands for a function with no singularity.
    """
    arguments = [(p.base, not p.exp.is_Integer) for p in expr.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)]
    for f in expr.atoms(sp.Function):
        is_whole_bessel = isinstance(f, sp.besseli | sp.besselj) and f.args[0].is_Integer
        if f.is_number or is_whole_bessel or isinstance(f, _ENTIRE):
            continue
        if not isinstance(f, _CUT) or any(order.has(s) for order in f.args[:-1]):
            return None
        arguments.append((f.args[-1], True))
    found = []
    for argument, is_cut in arguments:
        if (points := _zeros_and_poles(argument, is_cut)) is None:
            return None
        found += points
    return found


def _is_of_positive_function(expr: sp.Expr) -> bool:
    """Whether a formula is plainly the transform of a positive function. exp(symbol) stands for one that is."""
    if expr.is_Add or expr.is_Mul:
        return all(map(_is_of_positive_function, expr.args))
    if isinstance(expr, sp.exp) and not expr.is_number:
        return not expr.has(s) or bool((expr.args[0] / s).is_negative)
    if isinstance(expr, sp.Pow) and expr.has(s) and expr.exp.is_negative:
        return bool(expr.base.diff(s).is_positive)
    return bool(expr.is_number and expr.is_positive)


def loop_gain(denominator: sp.Expr) -> sp.Expr | None:
    """G, if a denominator is a multiple of 1 - G for the transform G of a positive function.

    Such a G is largest on the real axis, so the denominator has no zero right of any real point where G is below 1.
    """
    constant, rest = denominator.as_coeff_Add()
    gain = rest / -constant if constant else None
    return gain if gain is not None and _is_of_positive_function(gain) else None


def strip_round_zero(expr: sp.Expr) -> tuple[float, float]:
    """The nearest real singularities on each side of 0, from a formula's gamma functions and denominators."""
    arguments = [f.args[0] for f in expr.atoms(sp.gamma)]
    arguments += [p.base for p in expr.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)]
    points = [x.real for argument in arguments for x in _zeros_and_poles(argument, is_cut=False) or []]
    return max((x for x in points if x <= 0), default=-np.inf), min((x for x in points if x > 0), default=np.inf)
