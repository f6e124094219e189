"""Transforms with their closed inverses, each written in mpmath from a table or by hand."""

import mpmath as mp
import sympy as sp
from sympy import besseli, besselk, cosh, erfc, exp, log, sqrt

from lifetime_sym import s

HALF = sp.S.Half


def square_wave(t):
    return mp.mpf(int(mp.floor(t)) % 2 == 0)


# Davies and Martin (1979), Journal of Computational Physics 33.
DAVIES_MARTIN = [
    (1 / sqrt(s**2 + 1), lambda t: mp.besselj(0, t)),
    (exp(-1 / s) / sqrt(s), lambda t: mp.cos(2 * mp.sqrt(t)) / mp.sqrt(mp.pi * t)),
    (1 / (s + HALF), lambda t: mp.exp(-t / 2)),
    (1 / ((s + 0.2) ** 2 + 1), lambda t: mp.exp(-t / 5) * mp.sin(t)),
    (1 / s, lambda t: mp.mpf(1)),
    (1 / s**2, lambda t: t),
    (1 / (s + 1) ** 2, lambda t: t * mp.exp(-t)),
    (1 / (s**2 + 1), mp.sin),
    (1 / sqrt(s), lambda t: 1 / mp.sqrt(mp.pi * t)),
    (exp(-5 * s) / s, lambda t: mp.mpf(t >= 5)),
    (log(s) / s, lambda t: -mp.euler - mp.log(t)),
    (1 / (s * (1 + exp(-s))), square_wave),
    ((s**2 - 1) / (s**2 + 1) ** 2, lambda t: t * mp.cos(t)),
    (sqrt(s + HALF) - sqrt(s + HALF / 2), lambda t: (mp.exp(-t / 4) - mp.exp(-t / 2)) / mp.sqrt(4 * mp.pi * t**3)),
    (exp(-4 * sqrt(s)), lambda t: 2 * mp.exp(-4 / t) / mp.sqrt(mp.pi * t**3)),
    (sp.atan(1 / s), mp.sinc),
]


def gamma_renewal_function(shape, scale):
    return lambda t: mp.fsum(mp.gammainc(n * shape, 0, t / scale, regularized=True) for n in range(1, 400))


def uniform_renewal_function(t):
    return mp.fsum((k - t) ** k * mp.exp(t - k) / mp.factorial(k) for k in range(int(t) + 1)) - 1


def heat_in_a_slab(t):
    odd = range(1, 400, 2)
    return 1 - 4 / mp.pi * mp.fsum((-1) ** (k // 2) / mp.mpf(k) * mp.exp(-((k * mp.pi) ** 2) * t / 4) for k in odd)


def md1_waiting(t):
    """Erlang's formula, for arrivals at rate 0.8 and a service of 1."""
    rate = mp.mpf(4) / 5
    terms = ((rate * (k - t)) ** k / mp.factorial(k) * mp.exp(rate * (t - k)) for k in range(int(t) + 1))
    return (1 - rate) * mp.fsum(terms)


def reflected_brownian_motion(t):
    return 2 * (t + 1) * mp.ncdf(-mp.sqrt(t)) - 2 * mp.sqrt(t) * mp.npdf(mp.sqrt(t))


def root_service_waiting(t):
    """The tail of the M/G/1 wait with load 1/2 and an excess service time of transform 1 / (1 + sqrt(s))."""
    return mp.exp(t / 4) * mp.erfc(mp.sqrt(t) / 2) / 2


BUSY = (4 * s + 7 - sqrt((4 * s + 7) ** 2 - 48)) / 6
TEXTBOOK = {
    "M/M/1 busy period": (BUSY, lambda t: mp.exp(-1.75 * t) * mp.besseli(1, mp.sqrt(3) * t) / (t * mp.sqrt(0.75))),
    "reflected Brownian motion": ((1 - 2 / (1 + sqrt(1 + 2 * s))) / s, reflected_brownian_motion),
    "M/D/1 wait": (0.2 / (s - 0.8 + 0.8 * exp(-s)), md1_waiting),
    "M/G/1 wait with a heavy tail": ((1 - HALF / (1 - HALF / (1 + sqrt(s)))) / s, root_service_waiting),
    "renewal function": (1 / (s * ((1 + s) ** 2.5 - 1)), gamma_renewal_function(mp.mpf(2.5), 1)),
    "sharp renewal function": (
        1 / (s * ((1 + s / 50) ** 50.5 - 1)),
        gamma_renewal_function(50.5, mp.mpf("0.02", dps=80)),
    ),
    "half-normal": (exp(s**2 / 2) * erfc(s / sqrt(2)), lambda t: 2 * mp.npdf(t)),
    "half-normal by erf": (exp(s**2 / 2) * (1 - sp.erf(s / sqrt(2))), lambda t: 2 * mp.npdf(t)),
    "linear hazard": (
        exp(s**2 / 2 + s + HALF) * erfc((s + 1) / sqrt(2)),
        lambda t: mp.sqrt(2 / mp.pi) * mp.exp(-t - t**2 / 2),
    ),
    "erfc of a root": (exp(s) * erfc(sqrt(s)), lambda t: 1 / (mp.pi * mp.sqrt(t) * (1 + t))),
    "delayed by erfc": (erfc(sqrt(s)), lambda t: 1 / (mp.pi * t * mp.sqrt(t - 1)) if t > 1 else 0),
    "exponential integral": (exp(s) * sp.expint(1, s), lambda t: 1 / (1 + t)),
    "the same by Ei": (-exp(s) * sp.Ei(-s), lambda t: 1 / (1 + t)),
    "uniform renewal function": ((1 - exp(-s)) / (s * (s - 1 + exp(-s))), uniform_renewal_function),
    "Pareto": (2.5 * exp(s) * s**2.5 * sp.uppergamma(-2.5, s), lambda t: 2.5 / (1 + t) ** 3.5),
    "heat in a slab": (1 / (s * cosh(sqrt(s))), heat_in_a_slab),
    "Bessel K of a root": (2 * besselk(0, 2 * sqrt(s)), lambda t: mp.exp(-1 / t) / t),
    "Frechet": (2 * sqrt(s) * besselk(1, 2 * sqrt(s)), lambda t: mp.exp(-1 / t) / t**2),
    "delayed by Bessel K": (besselk(0, s), lambda t: 1 / mp.sqrt(t**2 - 1) if t > 1 else 0),
    "arcsine": (exp(-s) * besseli(0, s), lambda t: 1 / (mp.pi * mp.sqrt(t * (2 - t))) if t < 2 else 0),
    "Bessel I": (1 / sqrt(s**2 - 1), lambda t: mp.besseli(0, t)),
    "Bessel J of a root": (exp(-1 / s) / s, lambda t: mp.besselj(0, 2 * mp.sqrt(t))),
    "telegraph": (exp(-sqrt(s**2 + 1)) / sqrt(s**2 + 1), lambda t: mp.besselj(0, mp.sqrt(t**2 - 1)) if t > 1 else 0),
    "root of a cube": (1 / sqrt((s + 1) ** 3), lambda t: 2 * mp.sqrt(t / mp.pi) * mp.exp(-t)),
    "log of a ratio": (log((s**2 + 1) / s**2), lambda t: 2 * (1 - mp.cos(t)) / t),
    "digamma": (sp.polygamma(1, s), lambda t: t / -mp.expm1(-t)),
    "ratio of gammas": (sp.gamma(s) / sp.gamma(s + HALF), lambda t: 1 / mp.sqrt(-mp.pi * mp.expm1(-t))),
    "growing": (1 / (sqrt(s) - 2), lambda t: 1 / mp.sqrt(mp.pi * t) + 2 * mp.exp(4 * t) * mp.erfc(-2 * mp.sqrt(t))),
    "rectified sine": (sp.coth(sp.pi * s / 2) / (s**2 + 1), lambda t: abs(mp.sin(t))),
    "square wave": (sp.tanh(s / 2) / s, lambda t: 2 * square_wave(t) - 1),
    "triangle wave": (sp.tanh(s / 2) / s**2, lambda t: 1 - abs(t % 2 - 1)),
    "sawtooth": (1 / s**2 - exp(-s) / (s * (1 - exp(-s))), lambda t: t % 1),
    "staircase": (1 / (s * sp.sinh(s)), lambda t: 2 * mp.floor((t + 1) / 2)),
}
