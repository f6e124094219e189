"""Double-precision special functions in log form, accurate in both tails."""

from collections.abc import Callable
from math import comb, factorial
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from .tables import Table
from .types import Array, Values

LOG_HALF = -np.log(2)
# SciPy's tails lose digits before they underflow, so smaller ones are integrated in logs.
_GAMMA_UNDERFLOW, _BETA_UNDERFLOW = 1e-280, 1e-250
# Below this log an argument is about to underflow itself.
_LEAST_LOG = -650
# The log of a tail within this of 1 keeps its relative accuracy only if taken from the other tail.
_NEAR_ONE = 1e-3
# Above these log odds, x has lost three of the digits of 1 - x.
_HIGH_ODDS = 7
# SciPy's incomplete gamma function loses digits in the tails of larger shapes.
_SCIPY_SHAPES = 2e4
# Adding 1 to a smaller shape loses half its digits, and one term of the series for log Gamma(1 + shape) is enough.
_TINY_SHAPE = 1e-8
# A table over a moderate range costs about as much as this many values.
_TABULATE_ABOVE, _TABULATE_WITHIN = 600, 100
# Below this u, 1 - exp(-exp(u)) is exp(u) to the last bit. Above this exp(u), it has lost digits by being near 1.
_GUMBEL_LEFT, _GUMBEL_RIGHT = -40, 8


def log1p(z: Array | complex) -> Any:
    """log(1 + z). NumPy's complex version keeps no digit of a small real part."""
    return special.log1p(z) if np.iscomplexobj(z) else np.log1p(z)


def log1mexp(x: Values) -> Array:
    """log(1 - exp(x)) for x <= 0."""
    return np.where(x > LOG_HALF, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def softplus(u: Values) -> Any:
    """log(1 + exp(u))."""
    return np.maximum(u, 0) + np.log1p(np.exp(-np.abs(u)))


def log_gumbel(u: Values) -> Array:
    """log(1 - exp(-exp(u)))."""
    x = np.exp(u)
    result = np.log(-np.expm1(-x))
    if np.min(u) < _GUMBEL_LEFT:
        result = np.where(u < _GUMBEL_LEFT, u, result)
    return np.where(x > _GUMBEL_RIGHT, np.log1p(-np.exp(-x)), result) if np.max(x) > _GUMBEL_RIGHT else result


def _series_or(z: Values, radius: float, series: list[float], order: float, far: Callable[[Array], Array]) -> Array:
    """The derivative of a function with a removable singularity at 0."""
    z = np.asarray(z, float)
    near = np.abs(z) < radius
    result = np.asarray(far(z))
    result[near] = polynomial.polyval(z[near], polynomial.polyder(series, int(order)))
    return result


def _over_power(z: Array, derivatives: list[Array], power: int) -> Any:
    """The last derivative of g(z) / z**power, by Leibniz's rule from those of g."""
    n, reciprocal = len(derivatives) - 1, 1 / z
    total: Values = 0.0
    for j in range(n, -1, -1):
        total = total * reciprocal + (-1) ** j * comb(n, j) * special.poch(power, j) * derivatives[n - j]
    return total * reciprocal**power


# Each series has the terms that a double needs within the radius that its function gives it below.
_EXP_SERIES = [1 / factorial(k + 2) for k in range(14)]
_LOG_SERIES = [(-1) ** k / (k + 1) for k in range(20)]
_STIRLING_SERIES = [0.0] * 32
_STIRLING_SERIES[2::4] = [b / ((2 * k + 2) * (2 * k + 1)) for k, b in enumerate(special.bernoulli(16)[2::2])]


def exp_remainder(z: Values, order: float) -> Array:
    """A derivative of (exp(z) - 1 - z) / z**2."""

    def far(z: Array) -> Any:
        grown = np.expm1(z)
        return _over_power(z, [grown - z, grown, grown + 1][: int(order) + 1], 2)

    return _series_or(z, 0.25, _EXP_SERIES, order, far)


def log_ratio(z: Values, order: float) -> Array:
    """A derivative of log(1 + z) / z."""
    n = int(order) + 1
    return _series_or(
        z, 0.1, _LOG_SERIES, order, lambda z: _over_power(z, [np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2][:n], 1)
    )


def stirling_error(lam: Values, order: float) -> Array:
    """A derivative in lam of the error of Stirling's formula for log Gamma(1 / lam**2)."""

    def far(lam: Array) -> Any:
        k = lam**-2.0
        if order == 0:
            return special.gammaln(k) - (k - 0.5) * np.log(k) + k - np.log(2 * np.pi) / 2
        slope = special.psi(k) - np.log(k) + 0.5 / k
        if order == 1:
            return -2 * k * slope / lam
        return 4 * k**3 * (special.zeta(2, k) - 1 / k - 0.5 / k**2) + 6 * k**2 * slope

    return _series_or(lam, 0.3, _STIRLING_SERIES, order, far)


# The double-exponential rule on (0, inf), from 1e-22 to 57 strides, where a log-concave density has fallen to 1e-25.
_STEPS = np.arange(-62, 66) / 16
_OFFSETS = np.exp(_STEPS - np.exp(-_STEPS))
_SHARES = _OFFSETS * (1 + np.exp(-_STEPS)) / 16


def _tail_rule(log_density: Callable[[Array], Array], start: Array, stride: Array) -> tuple[Array, Array, Array]:
    """Integrate a log-concave density outward from ``start`` by the double-exponential rule.

    ``stride`` is the signed distance in which it falls by about e. Returns the log of the mass, the nodes
    and the conditional probability of each. Log-concavity lets one fixed rule serve every point of a sample, with its
    nodes shared by the derivatives, where ``quadrature.log_integrate`` would refine a mesh for each
    and take ten times as long.
    """
    nodes = start[:, None] + stride[:, None] * _OFFSETS
    top = log_density(start)
    mass = np.exp(np.fmax(np.minimum(log_density(nodes) - top[:, None], 1), -np.inf)) * _SHARES
    total = mass.sum(axis=1)
    logs = np.where(top == -np.inf, top, top + np.log(total * np.abs(stride)))
    return logs, nodes, mass / total[:, None]


def _tail_derivative(small: Array, weights: Array, scores: list[Array], wanted: Array) -> Array:
    """A derivative of a log tail in a parameter, from the moments of the score over the smaller tail."""
    scores = [np.where(weights > 0, score, 0) for score in scores]
    mean = (weights * scores[0]).sum(axis=1)
    odds = 1 / np.expm1(-small)
    if len(scores) == 1:
        return np.where(wanted, mean, -odds * mean)
    own = (weights * ((scores[0] - mean[:, None]) ** 2 + scores[1])).sum(axis=1)
    return np.where(wanted, own, -odds * (own + mean**2 * (1 + odds)))


def _for_each_parameter(kernel: Callable[..., Array], x: Values, *parameters: Values) -> Array:
    """Run a kernel that takes scalar parameters and a flat argument on any arrays."""
    if all(np.ndim(p) == 0 for p in parameters):
        return kernel(np.ravel(x).astype(float, copy=False), *map(float, parameters)).reshape(np.shape(x))
    arrays = np.broadcast_arrays(x, *parameters)
    table, result = np.column_stack([a.ravel() for a in arrays[1:]]), np.empty(arrays[0].size)
    rows, group = np.unique(table, axis=0, return_inverse=True)
    # NumPy 2.0.0 gives this a second axis.
    group = group.ravel()
    for i, row in enumerate(rows):
        result[group == i] = kernel(arrays[0].ravel()[group == i].astype(float), *row)
    return result.reshape(arrays[0].shape)


def _tabulated(function: Callable[[Array], Array], x: Array) -> Array:
    """Evaluate a smooth function on a large sample through a table over the sample's range."""
    if x.size <= _TABULATE_ABOVE or not 0 < np.ptp(x) < _TABULATE_WITHIN:
        return function(x)
    return Table(function, np.linspace(x.min(), x.max(), 5))(x)


def _standard_tail(w: Array, lam: float, order: int) -> Array:
    """A derivative in lam of log P(W > w), where W = log(lam**2 G) / lam and G is gamma with shape 1 / lam**2."""

    def log_density(w: Array) -> Array:
        return -(w**2) * exp_remainder(lam * w, 0) - stirling_error(lam, 0) - np.log(2 * np.pi) / 2

    # With a small shape the density is nearly flat from its mode up to G = 1, so the tails part there.
    upper = w > (2 * np.log(abs(lam)) / lam if abs(lam) > 1 else 0)
    slope = np.abs(w * special.exprel(lam * w))
    stride = np.where(upper, 1, -1) / (slope + np.exp(lam * w / 2) / 2)
    if abs(lam) > 1:
        stride = np.where(upper == (lam > 0), stride, -np.sign(lam) * np.maximum(np.abs(stride), abs(lam)))
    small, nodes, weights = _tail_rule(log_density, w, stride)
    if not order:
        return np.where(upper, small, log1mexp(small))
    scores = [-(nodes ** (2 + j)) * exp_remainder(lam * nodes, j) - stirling_error(lam, j) for j in range(1, order + 1)]
    return _tail_derivative(small, weights, scores, upper)


def _gamma_tail_by_rule(v: Array, shape: float, side: float, order: int) -> Array:
    x = np.exp(v)
    upper = x > max(shape, 1)
    rate = np.abs(x - shape) + np.sqrt(x) / 2
    stride = np.where(upper, 1 / rate, -1 / (rate if shape > 1 else shape))
    small, nodes, weights = _tail_rule(lambda v: shape * v - np.exp(v) - special.gammaln(shape), v, stride)
    if not order:
        return np.where(upper == (side > 0), small, log1mexp(small))
    scores = [nodes - special.psi(shape), -special.zeta(2, shape)][:order]
    return _tail_derivative(small, weights, scores, upper == (side > 0))


def _gamma_tail(v: Array, shape: float, side: float, order: float) -> Array:
    if order:
        return _tabulated(lambda v: _gamma_tail_by_rule(v, shape, side, int(order)), v)
    if shape > _SCIPY_SHAPES:
        return _standard_tail(side * (v - np.log(shape)) * shape**0.5, side / shape**0.5, 0)
    x = np.exp(v)
    direct, other = (special.gammaincc, special.gammainc) if side > 0 else (special.gammainc, special.gammaincc)
    tail = direct(shape, x)
    result = np.log(tail)
    near_one = np.flatnonzero(tail > 1 - _NEAR_ONE)
    if near_one.size:
        result[near_one] = np.log1p(-other(shape, x[near_one]))
    if tail.min() < _GAMMA_UNDERFLOW or v.min() < _LEAST_LOG:
        lost = (tail < _GAMMA_UNDERFLOW) & np.isfinite(x)
        result[lost] = _gamma_tail_by_rule(v[lost], shape, side, 0)
        if side > 0 and shape < _TINY_SHAPE:
            # Up to x = 1 the rule gives the lower tail, which is 1. The upper one is this, to first order in the shape.
            early = lost & (x <= 1)
            result[early] = np.log(shape) + np.log(special.exp1(x[early]))
        log_factorial = special.gammaln(shape + 1) if shape > _TINY_SHAPE else -np.euler_gamma * shape
        leading = shape * v - log_factorial
        result = np.where(v < _LEAST_LOG, log1mexp(leading) if side > 0 else leading, result)
    return result


def log_gamma_tail(shape: Values, v: Values, side: float, order: float) -> Array:
    """A shape derivative of the log of the regularised upper (side 1) or lower (-1) gamma function at exp(v)."""
    return _for_each_parameter(_gamma_tail, v, shape, side, order)


def log_standard_tail(w: Values, lam: Values, order: float) -> Array:
    """A derivative in lam of the log survival function of the standard extended generalized gamma law."""

    def kernel(w: Array, lam: float, order: float) -> Array:
        if not order and lam**2 * _SCIPY_SHAPES > 1:
            return _gamma_tail(lam * w - 2 * np.log(abs(lam)), lam**-2, np.sign(lam), 0)
        if not order and not lam:
            return special.log_ndtr(-w)
        if not order and w.size > _TABULATE_ABOVE:
            # The log of the smaller tail is tabulated, which keeps both tails to relative accuracy.
            small = np.empty_like(w)
            for side, part in ((1, w > 0), (-1, w <= 0)):
                small[part] = _tabulated(lambda y, side=side: _standard_tail(y, side * lam, 0), side * w[part])  # type: ignore[misc]
            return np.where(w > 0, small, log1mexp(small))
        return _tabulated(lambda w: _standard_tail(w, lam, int(order)), w)

    return _for_each_parameter(kernel, w, lam, order)


def log_beta_tail(a: Values, b: Values, u: Values) -> Array:
    """The log of the regularised incomplete beta function at 1 / (1 + exp(-u))."""

    def lower(u: Array, a: float, b: float) -> Array:
        tail = special.betainc(a, b, 1 / (1 + np.exp(-u)))
        if (right := u > _HIGH_ODDS).any():
            tail[right] = special.betaincc(b, a, special.expit(-u[right]))
        result = np.log(tail)
        lost = (tail < _BETA_UNDERFLOW) | (u < _LEAST_LOG)
        if lost.any():
            stride = -1 / (a - (a + b) * special.expit(u[lost]))
            result[lost] = _tail_rule(
                lambda u: -a * softplus(-u) - b * softplus(u) - special.betaln(a, b), u[lost], stride
            )[0]
        return result

    def kernel(u: Array, a: float, b: float) -> Array:
        result = lower(u, a, b)
        # With a tiny shape a tail is near 1 even where x underflows, and there the other tail cannot be had.
        if (near_one := (result > -_NEAR_ONE) & (u >= _LEAST_LOG)).any():
            result[near_one] = log1mexp(lower(-u[near_one], b, a))
        return result

    return _for_each_parameter(kernel, u, a, b)


def _log_up_to_one(v: Array, shape: float) -> Array:
    """The log of the integral of x**(shape - 1) exp(-x) from exp(v) up to 1, by the series of exp(-x)."""
    k, y = np.arange(20), v[:, None]
    terms = np.exp(np.minimum(k, -shape) * y) * special.exprel(np.abs(shape + k) * y)
    return np.asarray(shape * v + np.log(-v * (terms @ ((-1.0) ** k / special.factorial(k)))))


def log_upper_gamma(shape: Values, v: Values) -> Array:
    """The log of the upper incomplete gamma function at exp(v), for a shape of either sign."""

    def beyond_one(v: Array, shape: float) -> Array:
        return _tail_rule(lambda v: shape * v - np.exp(v), v, 1 / (np.exp(v) - shape + 1))[0]

    def kernel(v: Array, shape: float) -> Array:
        if shape > 0:
            return _gamma_tail(v, shape, 1, 0) + special.gammaln(shape)
        result, far = np.empty_like(v), v >= 0
        result[far] = beyond_one(v[far], shape)
        result[~far] = np.logaddexp(_log_up_to_one(v[~far], shape), beyond_one(np.zeros(1), shape))
        return result

    return _for_each_parameter(kernel, v, shape)
