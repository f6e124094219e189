"""The functions of ``kernels`` at mpmath's working precision."""

from collections.abc import Callable
from typing import Any

from ..errors import AccuracyError
from .context import mp
from .precise_quadrature import integrate
from .precision import precision, to_real

_MAX_TERMS = 200_000
# Near its mean a gamma tail takes about sqrt(shape) terms, so quadrature is quicker above this shape.
_SERIES_SHAPES = 1e6


def exp(x: Any) -> Any:
    """exp(x), saturating where even the exponent of the result would not fit in memory."""
    if abs(x.real) > 1e200:
        return mp.zero if x.real < 0 else mp.inf
    return mp.exp(x)


def log1mexp(x: Any) -> Any:
    """log(1 - exp(x)) for x <= 0."""
    return mp.log(-mp.expm1(x)) if x > -1 else mp.log1p(-exp(x))


def log_gumbel(u: Any) -> Any:
    """log(1 - exp(-exp(u)))."""
    return u if u < -1e100 else log1mexp(-exp(u))


def softplus(u: Any) -> Any:
    """log(1 + exp(u))."""
    return max(u, 0) + mp.log1p(exp(-abs(u)))


def log_add_exp(a: Any, b: Any) -> Any:
    """log(exp(a) + exp(b))."""
    return a if a == b == -mp.inf else max(a, b) + softplus(-abs(a - b))


def log_normal_cdf(z: Any) -> Any:
    """log Phi(z)."""
    small = _log_gamma_pair(mp.mpf(0.5), z * z / 2)[1] - mp.ln2 if abs(z) > 1e3 else mp.log(mp.ncdf(-abs(z)))
    return small if z < 0 else log1mexp(small)


def _continued_fraction(first: Any, term: Callable[[int], tuple[Any, Any]]) -> Any:
    """1 / (first + a1 / (b1 + a2 / ...)) by Lentz's method."""
    c, d = mp.inf, 1 / first
    value = d
    for n in range(1, _MAX_TERMS):
        a, b = term(n)
        c, d = b + a / c, 1 / (b + a * d)
        value *= c * d
        if abs(c * d - 1) < 8 * mp.eps:
            return value
    raise AccuracyError("A continued fraction did not converge. Use less extreme shape parameters.")


def _log_upper(a: Any, x: Any) -> Any:
    return a * mp.log(x) - x + mp.log(_continued_fraction(x + 1 - a, lambda n: (n * (a - n), x + 2 * n + 1 - a)))


def _log_gamma_pair(a: Any, x: Any) -> tuple[Any, Any]:
    """The logs of the regularised lower and upper incomplete gamma functions."""
    if mp.isinf(x):
        return mp.zero, -mp.inf
    if x > a + mp.dps / 2 + 1:
        upper = _log_upper(a, x) - mp.loggamma(a)
        return log1mexp(upper), upper
    with precision(mp.dps + 10 + (max(x - a, 0) / 2) - min(mp.log10(a), 0)):
        lower = a * mp.log(x) - x - mp.loggamma(a + 1) + mp.log(mp.hyp1f1(1, a + 1, x, maxterms=10**6))
        return lower, log1mexp(lower)


def _derivative(function: Callable[[Any], Any], at: Any, order: Any, unit: Any = 1) -> Any:
    """A central difference, with digits to spare for its cancellation."""
    step = unit * mp.mpf(10) ** -(mp.dps // 2 + 5)
    with precision(mp.dps + int(order) * (mp.dps // 2 + 10)):
        n = int(order)
        return (
            mp.fsum((-1) ** j * mp.binomial(n, j) * function(at + (n / 2 - j) * step) for j in range(n + 1)) / step**n
        )


def log_gamma_tail(a: Any, v: Any, side: Any, order: Any) -> Any:
    """See ``kernels.log_gamma_tail``."""
    if order:
        return _derivative(lambda b: log_gamma_tail(b, v, side, 0), a, order, min(a, 1))
    with precision(mp.dps + 5 + max(mp.log10(a), 0)):
        if a > _SERIES_SHAPES:
            return log_standard_tail(side * (v - mp.log(a)) * mp.sqrt(a), side / mp.sqrt(a), 0)
        return _log_gamma_pair(a, exp(v))[int(side > 0)]


def log_upper_gamma(a: Any, v: Any) -> Any:
    """See ``kernels.log_upper_gamma``."""
    if a > 0:
        return log_gamma_tail(a, v, 1, 0) + mp.loggamma(a)
    x = exp(v)
    return -x if mp.isinf(x) else _log_upper(a, x) if x > 5 or a < -30 else mp.log(mp.gammainc(a, x).real)


def _removable(function: Callable[[Any], Any], limit: Any, lost_powers: int) -> Callable[[Any, Any], Any]:
    """Extend a formula that cancels like z**lost_powers through 0, and give its derivatives."""

    def extended(z: Any, order: Any) -> Any:
        if order:
            return _derivative(lambda y: extended(y, 0), z, order)
        if abs(z) < mp.eps:
            return mp.mpf(limit)
        with precision(mp.dps + 5 - lost_powers * min(mp.log10(abs(z)), 0)):
            return function(z)

    return extended


def _stirling(lam: Any) -> Any:
    k = lam**-2
    return mp.loggamma(k) - (k - 0.5) * mp.log(k) + k - mp.log(2 * mp.pi) / 2


exp_remainder = _removable(lambda z: (exp(z) - 1 - z) / z**2, 0.5, 2)
log_ratio = _removable(lambda z: mp.log1p(z) / z, 1, 0)
stirling_error = _removable(_stirling, 0, 5)


def log_standard_tail(w: Any, lam: Any, order: Any) -> Any:
    """See ``kernels.log_standard_tail``."""
    if order:
        return _derivative(lambda y: log_standard_tail(w, y, 0), lam, order)
    if not lam:
        return log_normal_cdf(-w)
    with precision(mp.dps + 12):
        if lam**2 * _SERIES_SHAPES > 1 or abs(lam * w) > 0.1:
            with precision(mp.dps - 2 * min(mp.log10(abs(lam)), 0)):
                return _log_gamma_pair(lam**-2, exp(lam * w) / lam**2)[int(lam > 0)]
        if w < 0:
            return log1mexp(log_standard_tail(-w, -lam, 0))
        top = w**2 * exp_remainder(lam * w, 0)

        def relative_density(offset: Any) -> Any:
            y = w + to_real(offset)
            return exp(top - y**2 * exp_remainder(lam * y, 0))

        mass = integrate(relative_density, 0, float("inf"), [1 / (1 + w)])
        return mp.log(mass) - top - stirling_error(lam, 0) - mp.log(2 * mp.pi) / 2


def log_beta_tail(a: Any, b: Any, u: Any) -> Any:
    """See ``kernels.log_beta_tail``."""
    with precision(mp.dps + 10 + abs(mp.log10(a)) + abs(mp.log10(b))):
        x = exp(-softplus(-u))
        if x > (a + 1) / (a + b + 2) * (1 + 1e-9):
            return log1mexp(log_beta_tail(b, a, -u))

        def term(n: int) -> tuple[Any, Any]:
            m = n // 2
            top = -(a + m) * (a + b + m) if n % 2 else m * (b - m)
            return top * x / ((a + n - 1) * (a + n)), 1

        front = -a * softplus(-u) - b * softplus(u) - mp.log(a) + mp.loggamma(a + b) - mp.loggamma(a) - mp.loggamma(b)
        return front + mp.log(_continued_fraction(mp.one, term))
