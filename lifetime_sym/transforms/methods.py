"""The classical inversion algorithms, raw: nothing here checks its answer."""

import inspect
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from ..errors import LifetimeError, require_choice
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array, Complex, Real
from ..symbolic.arguments import floats
from ..symbolic.exact import Number, whole

Function = Callable[[Complex], Complex]
# Bounds on the work, far above the orders at which any of these methods is of use.
_MAX_ORDER, _MAX_DEGREE, _MAX_TERMS = 200, 2000, 10**5


def _positive(value: Number, what: str, least: float = 0) -> Real:
    if not least < floats(value, what) < np.inf:
        raise LifetimeError(f"{what} must be above {least}, but is {value}.")
    return mp.mpf(str(value))


def euler_rule(damping: Number = 18.4, terms: int = 15, averaged: int = 11) -> tuple[Array, Array]:
    """Nodes z and weights w of Abate and Whitt's EULER, for which f(t) is near sum(w Re F(z / t)) / t."""
    terms, averaged = whole(terms, "terms", 0, _MAX_TERMS), whole(averaged, "averaged", 0, _MAX_ORDER)
    k, shift = np.arange(terms + averaged + 1), float(_positive(damping, "damping")) / 2
    # Averaging the last partial sums with binomial weights is the same as tapering their terms.
    taper = special.bdtrc(np.maximum(k - terms, 0) - 1, averaged, 0.5)
    return shift + 1j * np.pi * k, np.exp(shift) * (-1.0) ** k * taper * np.where(k, 1, 0.5)


def _euler(
    transform: Function, times: list[Real], damping: Number = 18.4, terms: int = 15, averaged: int = 11
) -> list[Real]:
    count = euler_rule(damping, terms, averaged)[0].size
    shift = _positive(damping, "damping") / 2
    tails = [mp.fsum(mp.binomial(averaged, j) for j in range(max(k - terms, 0), averaged + 1)) for k in range(count)]
    weights = [(-1) ** k * mp.exp(shift) * tail / 2 ** (averaged + (k == 0)) for k, tail in enumerate(tails)]
    return [mp.fdot(weights, [transform(mp.mpc(shift, mp.pi * k) / t).real for k in range(count)]) / t for t in times]


def _mpmath(method: str, transform: Function, times: list[Real], degree: int | None = None) -> list[Real]:
    options = {} if degree is None else {"degree": whole(degree, "degree", 1, _MAX_DEGREE)}
    results = []
    for t in times:
        with precision(mp.dps):
            results.append(mp.invertlaplace(transform, t, method=method, **options).real)
    return results


def _bellman(transform: Function, times: list[Real], nodes: int = 11, scale: Number = 1) -> list[Real]:
    """Bellman, Kalaba and Lockett (1966). Exact at t = -scale log(y) for Gauss nodes y; a polynomial between."""
    return _jacobi_series(transform, times, whole(nodes, "nodes", 1, _MAX_ORDER), 0, 1 / _positive(scale, "scale"))


def _papoulis(transform: Function, times: list[Real], terms: int = 10, rate: Number = 1) -> list[Real]:
    """Papoulis (1957): even Legendre polynomials in exp(-rate t), which are Jacobi polynomials in its square."""
    return _jacobi_series(transform, times, whole(terms, "terms", 1, _MAX_ORDER), -0.5, 2 * _positive(rate, "rate"))


def _miller_guy(
    transform: Function, times: list[Real], terms: int = 10, beta: Number = 0, rate: Number = 1
) -> list[Real]:
    """Miller and Guy (1966): Jacobi polynomials with parameters (0, beta) in exp(-rate t)."""
    count = whole(terms, "terms", 1, _MAX_ORDER)
    return _jacobi_series(transform, times, count, _positive(beta, "beta", -1), _positive(rate, "rate"))


def _jacobi_series(transform: Function, times: list[Real], count: int, beta: Real, rate: Real) -> list[Real]:
    """The polynomial in y = exp(-rate t) whose first moments under the weight y**beta match the transform.

    All three real-axis methods are this one. Gauss's rule integrates y**j times a polynomial of degree below N
    exactly, so Bellman's N node values lie on the polynomial with beta = 0.
    """
    samples = [(rate * transform((beta + 1 + k) * rate)).real for k in range(count)]
    with precision(mp.dps + count):
        coefficients: list[Real] = []
        for k, sample in enumerate(samples):
            factors = [mp.ff(k, m) / mp.rf(k + beta + 1, m + 1) for m in range(k + 1)]
            coefficients.append((sample - mp.fdot(factors[:-1], coefficients)) / factors[-1])
        shapes = ([mp.jacobi(m, 0, beta, 2 * mp.exp(-rate * t) - 1, zeroprec=999) for m in range(count)] for t in times)
        return [mp.fdot(coefficients, values) for values in shapes]


METHODS: dict[str, Callable[..., list[Real]]] = {
    "euler": _euler,
    **{name: partial(_mpmath, name) for name in ("talbot", "stehfest", "dehoog", "cohen")},
    "bellman": _bellman,
    "papoulis": _papoulis,
    "miller_guy": _miller_guy,
}
REAL_AXIS = ("bellman", "papoulis", "miller_guy")
# The methods that are one fixed set of nodes and weights, and so run on arrays of doubles.
RULES_IN_DOUBLES: dict[str, Callable[..., tuple[Array, Array]]] = {"euler": euler_rule}


def named_method(name: str, options: dict[str, Number]) -> Callable[[Function, list[Real]], list[Real]]:
    """Look up an algorithm, and refuse an option that it does not have."""
    require_choice("inversion method", name, METHODS)
    known = list(inspect.signature(METHODS[name]).parameters)[2:]
    for option in options:
        require_choice(f"{name} option", option, known)
    return partial(METHODS[name], **options)
