"""The functions of ``kernels`` at mpmath's working precision."""

from collections.abc import Callable

from ..errors import AccuracyError
from .balls import certified
from .context import mp
from .precise_quadrature import integrate
from .precision import precision, to_real
from .types import Complex, Point, Real

# A continued fraction takes about sqrt(shape) terms at worst, so this serves shapes up to some 1e10.
_MAX_TERMS = 200_000
# exp(x) beyond this is taken to be 0 or inf. The exponent of the result has as many digits as x has before its point.
_SATURATED = 1e200
# Below this u, exp(u) is too small to show beside 1 at any precision.
_NEGLIGIBLE_LOG = -1e100
# mpmath's normal tail fails for vast arguments, and the gamma tail of shape 1/2 is the same function.
_FAR_NORMAL = 1e3
# Near its mean the series for a lower gamma tail takes about sqrt(shape) terms, which is too many above this shape.
_SERIES_SHAPES = 1e6
# At any shape, that series is short where x differs from the shape by more than this, in log.
_NEAR_MEAN = 0.1
# Near the mean of a larger shape, FLINT's upper tail is slow or finds no bound.
_FLINT_SHAPES = 1e14
# This many standard deviations above the mean, the continued fraction has become as quick as FLINT.
_FLINT_REACH = 4
# A lower tail this many standard deviations out is 1e-89, and costs that many digits to take from the upper one.
_COMPLEMENT_REACH = 20


def exp(x: Real | Complex) -> Real | Complex:
    """exp(x), saturating where even the exponent of the result would not fit in memory."""
    if abs(x.real) > _SATURATED:
        return mp.zero if x.real < 0 else mp.inf
    return mp.exp(x)


def log1mexp(x: Real) -> Real:
    """log(1 - exp(x)) for x <= 0."""
    return mp.log(-mp.expm1(x)) if x > -1 else mp.log1p(-exp(x))


def log_gumbel(u: Real) -> Real:
    """log(1 - exp(-exp(u)))."""
    return u if u < _NEGLIGIBLE_LOG else log1mexp(-exp(u))


def softplus(u: Real) -> Real:
    """log(1 + exp(u))."""
    return max(u, 0) + mp.log1p(exp(-abs(u)))


def log_add_exp(a: Real, b: Real) -> Real:
    """log(exp(a) + exp(b))."""
    return a if a == b == -mp.inf else max(a, b) + softplus(-abs(a - b))


def log_normal_cdf(z: Real) -> Real:
    """log Phi(z)."""
    is_far = abs(z) > _FAR_NORMAL
    small = _log_gamma_pair(mp.mpf(0.5), z * z / 2)[1] - mp.ln2 if is_far else mp.log(mp.ncdf(-abs(z)))
    return small if z < 0 else log1mexp(small)


def _continued_fraction(first: Real, term: Callable[[int], tuple[Real, Real]]) -> Real:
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


def _log_upper_by_fraction(a: Real, x: Real) -> Real:
    """The log of the upper incomplete gamma function by Legendre's continued fraction, which is short in a far tail."""
    return a * mp.log(x) - x + mp.log(_continued_fraction(x + 1 - a, lambda n: (n * (a - n), x + 2 * n + 1 - a)))


def _log_upper(a: Real, x: Real) -> Real:
    """The log of the regularised upper gamma function.

    FLINT is far quicker where the fraction is long: near the mean, and for an x that is small beside
    the number of digits. Far out it is no quicker, and for a vast x or shape it finds no bound.
    """
    if x - a > _FLINT_REACH * (mp.sqrt(a) + mp.dps):
        return _log_upper_by_fraction(a, x) - mp.loggamma(a)
    return certified(lambda a, x: x.gamma_upper(a, regularized=1).log(), a, x, lost_bits=int(mp.mag(1 + a + x)))


def _log_lower(a: Real, x: Real) -> Real:
    """The log of the regularised lower gamma function by Kummer's series. FLINT's is erratic from shapes of 100."""
    return a * mp.log(x) - x - mp.loggamma(a + 1) + mp.log(mp.hyp1f1(1, a + 1, x, maxterms=10**6))


def _log_gamma_pair(a: Real, x: Real) -> tuple[Real, Real]:
    """The logs of the regularised lower and upper incomplete gamma functions."""
    if mp.isinf(x):
        return mp.zero, -mp.inf
    series_is_long = a > _SERIES_SHAPES and x > a * mp.exp(-_NEAR_MEAN)
    if x > max(a, 1) or series_is_long:
        upper = _log_upper(a, x)
        return log1mexp(upper), upper
    # With a small shape the upper tail is of the shape's size, and is found as a difference from 1.
    with precision(mp.dps + 10 - min(mp.log10(a), 0)):
        lower = _log_lower(a, x)
        return lower, log1mexp(lower)


def _derivative(function: Callable[[Real], Real], at: Real, order: Real, unit: Real = 1) -> Real:
    """A central difference, with digits to spare for its cancellation."""
    step = unit * mp.mpf(10) ** -(mp.dps // 2 + 5)
    with precision(mp.dps + int(order) * (mp.dps // 2 + 10)):
        n = int(order)
        return (
            mp.fsum((-1) ** j * mp.binomial(n, j) * function(at + (n / 2 - j) * step) for j in range(n + 1)) / step**n
        )


def log_gamma_tail(a: Real, v: Real, side: Real, order: Real) -> Real:
    """See ``kernels.log_gamma_tail``."""
    if order:
        return _derivative(lambda b: log_gamma_tail(b, v, side, 0), a, order, min(a, 1))
    with precision(mp.dps + 5 + max(mp.log10(a), 0)):
        if a > _SERIES_SHAPES:
            return log_standard_tail(side * (v - mp.log(a)) * mp.sqrt(a), side / mp.sqrt(a), 0)
        return _log_gamma_pair(a, exp(v))[int(side > 0)]


def log_upper_gamma(a: Real, v: Real) -> Real:
    """See ``kernels.log_upper_gamma``."""
    if a > 0:
        return log_gamma_tail(a, v, 1, 0) + mp.loggamma(a)
    x = exp(v)
    if mp.isinf(x):
        return -x
    # FLINT takes time in proportion to the size of a negative shape. The fraction is slow only if both are near 0.
    fraction_is_short = x > 5 or a < -30
    return _log_upper_by_fraction(a, x) if fraction_is_short else mp.log(mp.gammainc(a, x).real)


def _removable(function: Callable[[Real], Real], limit: Real, lost_powers: int) -> Callable[[Real, Real], Real]:
    """Extend a formula that cancels like z**lost_powers through 0, and give its derivatives."""

    def extended(z: Real, order: Real) -> Real:
        if order:
            return _derivative(lambda y: extended(y, 0), z, order)
        if abs(z) < mp.eps:
            return mp.mpf(limit)
        with precision(mp.dps + 5 - lost_powers * min(mp.log10(abs(z)), 0)):
            return function(z)

    return extended


def _stirling(lam: Real) -> Real:
    k = lam**-2
    return mp.loggamma(k) - (k - 0.5) * mp.log(k) + k - mp.log(2 * mp.pi) / 2


exp_remainder = _removable(lambda z: (exp(z) - 1 - z) / z**2, 0.5, 2)
log_ratio = _removable(lambda z: mp.log1p(z) / z, 1, 0)
stirling_error = _removable(_stirling, 0, 5)


def log_standard_tail(w: Real, lam: Real, order: Real) -> Real:
    """See ``kernels.log_standard_tail``."""
    if order:
        return _derivative(lambda y: log_standard_tail(w, y, 0), lam, order)
    if not lam:
        return log_normal_cdf(-w)
    with precision(mp.dps + 12):
        if _needs_quadrature(w, lam):
            return _log_tail_by_quadrature(w, lam) if w >= 0 else log1mexp(_log_tail_by_quadrature(-w, -lam))
        with precision(mp.dps - 2 * min(mp.log10(abs(lam)), 0)):
            return _log_gamma_pair(lam**-2, exp(lam * w) / lam**2)[int(lam > 0)]


def _needs_quadrature(w: Real, lam: Real) -> bool:
    """Whether the gamma law of shape 1 / lam**2 is beyond both the series and FLINT at this point."""
    shape = lam**-2
    if shape <= _SERIES_SHAPES or abs(lam * w) > _NEAR_MEAN:
        return False
    return bool(shape > _FLINT_SHAPES or w * mp.sign(lam) < -_COMPLEMENT_REACH)


def _log_tail_by_quadrature(w: Real, lam: Real) -> Real:
    top = w**2 * exp_remainder(lam * w, 0)

    def relative_density(offset: Point) -> Real:
        y = w + to_real(offset)
        return exp(top - y**2 * exp_remainder(lam * y, 0))

    mass = integrate(relative_density, 0, float("inf"), [1 / (1 + w)])
    return mp.log(mass) - top - stirling_error(lam, 0) - mp.log(2 * mp.pi) / 2


def log_beta_tail(a: Real, b: Real, u: Real) -> Real:
    """See ``kernels.log_beta_tail``. FLINT's is quicker for small shapes, but up to 90 times slower for large ones."""
    with precision(mp.dps + 10 + abs(mp.log10(a)) + abs(mp.log10(b))):
        # The fraction converges below these odds. The margin keeps rounding from sending the other tail back here.
        if u > mp.log((a + 1) / (b + 1)) + 1e-9:
            return log1mexp(log_beta_tail(b, a, -u))
        x = exp(-softplus(-u))

        def term(n: int) -> tuple[Real, Real]:
            m = n // 2
            top = -(a + m) * (a + b + m) if n % 2 else m * (b - m)
            return top * x / ((a + n - 1) * (a + n)), 1

        front = -a * softplus(-u) - b * softplus(u) - mp.log(a) + mp.loggamma(a + b) - mp.loggamma(a) - mp.loggamma(b)
        return front + mp.log(_continued_fraction(mp.one, term))
