"""The laws that compositions start from: each as a user would type it, and again in NumPy or SciPy."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special, stats

Curve = Callable[[np.ndarray], np.ndarray]
NARROW = 0.2  # an interquartile range below this share of the median makes a peak that a wide panel could miss


@dataclass(frozen=True)
class Leaf:
    """A law's source text, and its density and survival in units of time of size ``unit``."""

    source: str
    unit: float
    density: Curve
    sf: Curve
    marks: Sequence[float] = ()  # kinks and narrow peaks
    end: float = math.inf  # of the support; what survives to it is an atom there
    left: float = 0.0  # the mass of that atom
    index: float = math.inf  # the finite lives have moments of every order below this
    sample: Callable[..., np.ndarray] | None = None


def typed(value: float, digits: int = 12) -> float:
    """The number as one would type it: a short decimal or an integer."""
    short = float(f"{value:.{digits}g}")
    return int(short) if short.is_integer() and short < 1e15 else short


def named(source, unit, frozen, marks=(), index=math.inf):
    early, median, late = frozen.ppf([0.25, 0.5, 0.75])
    if late - early < NARROW * median:
        marks = [*marks, median]
    return Leaf(f"ls.{source}", unit, frozen.pdf, frozen.sf, marks, frozen.support()[1], 0.0, index, frozen.rvs)


def shape_and_scale(name, family, heavy=False):
    def leaf(u, a):
        return named(f"{name}(shape={a}, scale={u})", u, family(a), index=a if heavy else math.inf)

    return leaf


def by_hazard(source, unit, hazard, cumulative, **rest):
    return Leaf(source, unit, lambda x: hazard(x) * np.exp(-cumulative(x)), lambda x: np.exp(-cumulative(x)), **rest)


def exponential(u, _):
    return named(f"Exponential(scale={u})", u, stats.expon())


def half_normal(u, _):
    return named(f"HalfNormal(scale={u})", u, stats.halfnorm())


def lognormal(u, a):
    mu = round(math.log(u), 2)
    return named(f"Lognormal(mu={mu}, sigma={a})", math.exp(mu), stats.lognorm(a))


def inverse_gaussian(u, a):
    return named(f"InverseGaussian(mean={u}, shape={typed(a * u)})", u, stats.invgauss(1 / a, scale=a))


def generalized_gamma(u, a):
    return named(f"GeneralizedGamma(shape=1.7, scale={u}, power={a})", u, stats.gengamma(1.7, a))


def burr(u, a):
    return named(f"BurrXII(shape=2, scale={u}, tail={a})", u, stats.burr12(2, a), index=2 * a)


def uniform(u, a):
    return named(f"Uniform({typed(a * u)}, {u})", u, stats.uniform(a, 1 - a), [a])


def beta(u, shapes):
    return named(f"Beta{shapes} * {u}", u, stats.beta(*shapes))


def gompertz(u, a):
    rate = typed(1 / u, 3)
    source = f"ls.Gompertz(gamma={rate}, kappa={typed(a * rate)})"
    left = math.exp(1 / a) if a < 0 else 0.0
    return by_hazard(source, 1 / rate, lambda x: np.exp(a * x), lambda x: np.expm1(a * x) / a, left=left)


def piecewise_exponential(u, levels):
    rates = [typed(level / u, 3) for level in levels]
    first, second, third = (rate * u for rate in rates)
    return by_hazard(
        f"ls.PiecewiseExponential({rates}, {[typed(u / 2), typed(2 * u)]})",
        u,
        lambda x: np.select([x < 0.5, x < 2], [first, second], third),
        lambda x: first * np.minimum(x, 0.5) + second * np.clip(x - 0.5, 0, 1.5) + third * np.maximum(x - 2, 0),
        marks=[0.5, 2],
    )


def rectified_sine(u, a):
    return by_hazard(
        f"ls.from_hazard({a} * (1 + sp.Abs(sp.sin(t / {u}))) / {u})",
        u,
        lambda x: a * (1 + np.abs(np.sin(x))),
        lambda x: a * (x + 2 * (x // np.pi) + 1 - np.cos(x % np.pi)),
        marks=np.arange(np.pi, 30 / a, np.pi),
    )


def shift_work(u, style):
    by_day = {"mod": f"sp.Mod(t, {u}) < {typed(u / 2)}", "sine": f"sp.sin(2 * sp.pi * t / {u}) > 0"}[style]
    return by_hazard(
        f"ls.from_hazard(sp.Piecewise((2, {by_day}), (1, True)) / {u})",
        u,
        lambda x: np.where(x % 1 < 0.5, 2, 1),
        lambda x: x + (x // 1) / 2 + np.minimum(x % 1, 0.5),
        marks=np.arange(0.5, 30, 0.5),
    )


def seasonal(u, a):
    return by_hazard(
        f"ls.from_hazard({a} * (1 + sp.sin(2 * sp.pi * t / {u}) / 2) / {u})",
        u,
        lambda x: a * (1 + np.sin(2 * np.pi * x) / 2),
        lambda x: a * (x + np.sin(np.pi * x) ** 2 / (2 * np.pi)),
    )


def greater_power(u, a):
    return by_hazard(
        f"ls.from_hazard(sp.Max(t / {u}, (t / {u})**{a}) / {u})",
        u,
        lambda x: np.maximum(x, x**a),
        lambda x: np.minimum(x, 1) ** 2 / 2 + (np.maximum(x, 1) ** (a + 1) - 1) / (a + 1),
        marks=[1],
    )


def wear_out(u, a):
    return by_hazard(
        f"ls.from_hazard(sp.Piecewise((0.5, (t / {u})**2 < {a}), (t / {u}, True)) / {u})",
        u,
        lambda x: np.where(x**2 < a, 0.5, x),
        lambda x: np.minimum(x, math.sqrt(a)) / 2 + np.maximum(x**2 - a, 0) / 2,
        marks=[math.sqrt(a)],
    )


def bathtub(u, a):
    return by_hazard(
        f"ls.from_hazard(({a} / sp.sqrt(t / {u}) + (t / {u})**2) / {u})",
        u,
        lambda x: a / np.sqrt(x) + x**2,
        lambda x: 2 * a * np.sqrt(x) + x**3 / 3,
    )


def hazard_spike(u, power):
    def cumulative(x):
        z = 1000 * (x - 0.5)
        risen = np.where(z < 0, special.gammaincc(1 / power, z**power), 1 + special.gammainc(1 / power, z**power))
        return x + math.gamma(1 + 1 / power) * risen / 2

    return by_hazard(
        f"ls.from_hazard((1 + 500 * sp.exp(-((t - {typed(u / 2)}) / {typed(u / 1000)})**{power})) / {u})",
        u,
        lambda x: 1 + 500 * np.exp(-((1000 * (x - 0.5)) ** power)),
        cumulative,
        marks=[0.494, 0.5, 0.506],
    )


def density_spike(u, a):
    width = typed(u / 20)
    spike = f"sp.exp(-((t - {typed(a * u)}) / {width})**2 / 2) / ({width} * sp.sqrt(2 * sp.pi))"
    return Leaf(
        f"ls.from_density(0.75 * sp.exp(-t / {u}) / {u} + 0.25 * {spike})",
        u,
        lambda x: 0.75 * np.exp(-x) + 0.25 * stats.norm.pdf(x, a, 0.05),
        lambda x: 0.75 * np.exp(-x) + 0.25 * stats.norm.sf(x, a, 0.05),
        marks=[a - 0.4, a, a + 0.4],
    )


def exponentiated(u, a):
    frozen = stats.exponweib(a, 1)
    return Leaf(f"ls.from_survival(1 - (1 - sp.exp(-t / {u}))**{a})", u, frozen.pdf, frozen.sf)


def one_minus(u, name):
    frozen = {"erf": stats.halfnorm(scale=math.sqrt(0.5)), "tanh": stats.halflogistic(scale=0.5)}[name]
    return Leaf(f"ls.from_survival(1 - sp.{name}(t / {u}))", u, frozen.pdf, frozen.sf)


def retired(u, a):
    source = f"ls.from_survival(sp.exp(-t / {u}), support=(0, {typed(a * u)}))"
    return by_hazard(source, u, np.ones_like, lambda x: x, end=a, left=math.exp(-a))


def retired_worn(u, a):
    source = f"ls.from_hazard(2 * t / {u}**2, support=(0, {typed(a * u)}))"
    return by_hazard(source, u, lambda x: 2 * x, np.square, end=a, left=math.exp(-a * a))


def fading(u, a):
    source = f"ls.from_hazard({a} * sp.exp(-t / {u}) / {u})"
    return by_hazard(source, u, lambda x: a * np.exp(-x), lambda x: -a * np.expm1(-x), left=math.exp(-a))


def fading_slowly(u, a):
    source = f"ls.from_hazard({a} * {u} / ({u} + t)**2)"
    return by_hazard(source, u, lambda x: a / (1 + x) ** 2, lambda x: a * x / (1 + x), left=math.exp(-a), index=1)


def plateau(u, a):
    source = f"ls.from_survival({a} + {typed(1 - a)} * sp.exp(-(t / {u})**2))"
    return Leaf(source, u, lambda x: (1 - a) * 2 * x * np.exp(-x * x), lambda x: a + (1 - a) * np.exp(-x * x), left=a)


def half_cauchy(u, _):
    source = f"ls.from_density(2 / (sp.pi * {u} * (1 + (t / {u})**2)))"
    return Leaf(source, u, stats.halfcauchy.pdf, stats.halfcauchy.sf, index=1)


def lindley(u, a):
    return Leaf(
        f"ls.from_density((1 + {a} * t / {u}) * sp.exp(-t / {u}), normalise=True)",
        u,
        lambda x: (1 + a * x) * np.exp(-x) / (1 + a),
        lambda x: (1 + a + a * x) * np.exp(-x) / (1 + a),
    )


def polynomial(u, a):
    frozen = stats.beta(2, a + 1)
    source = f"ls.from_density(t * ({u} - t)**{a}, support=(0, {u}), normalise=True)"
    return Leaf(source, u, frozen.pdf, frozen.sf, end=1)


def triangle(u, _):
    frozen = stats.triang(0.5, scale=2)
    source = f"ls.from_density({u} - sp.Abs(t - {u}), support=(0, {typed(2 * u)}), normalise=True)"
    return Leaf(source, u, frozen.pdf, frozen.sf, marks=[1], end=2)


def de_moivre(u, a):
    frozen = stats.beta(1, a)
    return Leaf(f"ls.from_survival((1 - t / {u})**{a}, support=(0, {u}))", u, frozen.pdf, frozen.sf, end=1)


def growing_residual(u, a):
    frozen = stats.lomax(1 + 1 / a, scale=1 / a)
    return Leaf(f"ls.from_mean_residual_life({u} + {a} * t)", u, frozen.pdf, frozen.sf, index=1 + 1 / a)


def shrinking_residual(u, _):
    source = f"ls.from_mean_residual_life({u} / (1 + t / {u}))"
    return by_hazard(source, u, lambda x: x * (2 + x) / (1 + x), lambda x: x + x * x / 2 - np.log1p(x))


def settling_residual(u, a):
    return by_hazard(
        f"ls.from_mean_residual_life({u} * (1 + {a} * sp.exp(-t / {u})))",
        u,
        lambda x: (1 - a * np.exp(-x)) / (1 + a * np.exp(-x)),
        lambda x: x + 2 * np.log((1 + a * np.exp(-x)) / (1 + a)),
    )


# Each entry: how often it is drawn, its maker, and the values of the maker's second argument.
FAMILIES = {
    "exponential": (4, exponential, [None]),
    "gamma": (5, shape_and_scale("Gamma", stats.gamma), [0.5, 0.8, 1.2, 2, 2.5, 3, 7.5, 60]),
    "weibull": (6, shape_and_scale("Weibull", stats.weibull_min), [0.5, 0.7, 1.3, 1.5, 2, 2.1, 3.3, 5, 25]),
    "lognormal": (4, lognormal, [0.03, 0.25, 0.5, 0.8, 1, 1.5]),
    "loglogistic": (1, shape_and_scale("Loglogistic", stats.fisk, heavy=True), [1.5, 2.5, 4, 8]),
    "pareto": (1.5, shape_and_scale("Pareto", stats.lomax, heavy=True), [0.8, 1.5, 2, 3, 4.5]),
    "frechet": (0.5, shape_and_scale("Frechet", stats.invweibull, heavy=True), [1.5, 3, 5]),
    "burr": (0.5, burr, [0.75, 1.5, 3]),
    "fatigue": (1, shape_and_scale("BirnbaumSaunders", stats.fatiguelife), [0.05, 0.2, 0.5, 1.2]),
    "inverse gaussian": (1, inverse_gaussian, [0.5, 2, 30]),
    "generalized gamma": (0.5, generalized_gamma, [0.5, 1.5, 3]),
    "half normal": (0.5, half_normal, [None]),
    "gompertz": (1, gompertz, [-0.5, 0.3, 2]),
    "uniform": (2, uniform, [0, 0, 0.25, 0.9]),
    "beta": (1, beta, [(2, 3), (0.5, 2), (2.5, 1.5), (0.5, 0.5), (30, 10)]),
    "piecewise exponential": (1, piecewise_exponential, [(2, 0.5, 1.5), (0.3, 1, 4), (1, 0, 2)]),
}
FORMULAS = {
    maker.__name__.replace("_", " "): (1, maker, values)
    for maker, values in [
        (rectified_sine, [0.5, 1]),
        (shift_work, ["mod", "sine"]),
        (seasonal, [0.1, 1]),
        (greater_power, [2, 3]),
        (wear_out, [0.5, 2]),
        (bathtub, [0.1, 0.4]),
        (hazard_spike, [2, 4]),
        (density_spike, [5, 40]),
        (exponentiated, [0.6, 2.5, 4]),
        (one_minus, ["erf", "tanh"]),
        (retired, [1, 3, 7]),
        (retired_worn, [1, 2]),
        (fading, [0.5, 2]),
        (fading_slowly, [1, 3]),
        (plateau, [0.05, 0.3]),
        (half_cauchy, [None]),
        (lindley, [0.5, 3]),
        (polynomial, [1, 2, 3]),
        (triangle, [None]),
        (de_moivre, [0.5, 1, 2.5]),
        (growing_residual, [0.25, 0.5, 2]),
        (shrinking_residual, [None]),
        (settling_residual, [0.5, -0.5]),
    ]
}


@cache
def make(name: str, unit: float, variant: object) -> Leaf:
    return (FAMILIES | FORMULAS)[name][1](unit, variant)
