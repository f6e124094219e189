"""Laws with no closed form, from cold, against a plain NumPy simulation of a million lives."""

import numpy as np
import sympy as sp
from measure import Row, timed
from scipy import stats
from sympy.core.cache import clear_cache

import lifetime_sym as ls
from lifetime_sym.symbolic.program import compiled

LIVES, TARGET, RUNS = 10**6, 3, 3
LEVELS = [0.001, 0.5, 0.999]
z = sp.Symbol("z", positive=True)


# Each model is a pair: a function that builds the law with its times in some unit, and one that draws lives.


def weibull(shape, scale):
    return lambda u: ls.Weibull(shape=shape, scale=scale * u), lambda n, rng: scale * rng.weibull(shape, n)


def gamma(shape, scale):
    return lambda u: ls.Gamma(shape=shape, scale=scale * u), lambda n, rng: rng.gamma(shape, scale, n)


def lognormal(mu, sigma):
    return lambda u: ls.Lognormal(mu=mu, sigma=sigma) * u, lambda n, rng: rng.lognormal(mu, sigma, n)


def pareto(shape, scale):
    return lambda u: ls.Pareto(shape=shape, scale=scale * u), lambda n, rng: scale * rng.pareto(shape, n)


def uniform(low, high):
    return lambda u: ls.Uniform(low * u, high * u), lambda n, rng: rng.uniform(low, high, n)


def discrete(points, chances):
    return lambda u: ls.Discrete([x * u for x in points], chances), lambda n, rng: rng.choice(points, n, p=chances)


def fixed(delay):
    return lambda u: ls.Fixed(delay * u), lambda n, rng: np.full(n, float(delay))


def cut_fatigue(shape, scale, low, high):
    peer = stats.fatiguelife(shape, scale=scale)
    return (
        lambda u: ls.BirnbaumSaunders(shape=shape, scale=scale * u).truncated(low * u, high * u),
        lambda n, rng: peer.ppf(rng.uniform(*peer.cdf([low, high]), n)),
    )


def random_scale(shape, scale):
    return (
        lambda u: ls.compound(ls.Weibull(shape=shape, scale=z), z, scale[0](u)),
        lambda n, rng: scale[1](n, rng) * rng.weibull(shape, n),
    )


def combined(build, reduce):
    def model(*parts):
        return (
            lambda u: build(*(law(u) for law, _ in parts)),
            lambda n, rng: reduce([draw(n, rng) for _, draw in parts], axis=0),
        )

    return model


total = combined(lambda first, *rest: sum(rest, first), np.sum)
series, parallel = combined(ls.series, np.min), combined(ls.parallel, np.max)


def loop(work, repair, chance):
    def build(u):
        edges = [(0, 1, 1, work[0](u)), (1, 0, chance, repair[0](u)), (1, 2, 1 - sp.nsimplify(chance), 0)]
        return ls.Flowgraph(edges).first_passage(0, 2)

    def draw(n, rng):
        times, going = work[1](n, rng).astype(float), np.arange(n)
        while (going := going[rng.random(going.size) < chance]).size:
            times[going] += repair[1](going.size, rng) + work[1](going.size, rng)
        return times

    return build, draw


MODELS = {
    "loop, Weibull edges": loop(weibull(2, 10), weibull(1.5, 1), 0.5),
    "loop, lognormal and gamma": loop(lognormal(7.22, 0.5), gamma(1.2, 371), 0.5),
    "loop, heavy tails": loop(pareto(2.5, 3), lognormal(0, 1.5), 0.7),
    "loop, a bounded edge": loop(cut_fatigue(0.2, 0.0593, 0.0542, 0.0751), weibull(3.3, 0.0731), 0.2),
    "loop, discrete and uniform": loop(discrete([8200, 16400, 41000], [0.2, 0.5, 0.3]), uniform(0, 38700), 0.5),
    "loop, a fixed delay": loop(weibull(0.7, 5), fixed(2), 0.6),
    "sum of three": total(weibull(2, 1), lognormal(0, 0.5), gamma(2.5, 1)),
    "sum of three, one bounded and one heavy": total(uniform(0, 2), weibull(0.8, 1), pareto(3, 2)),
    "compound": random_scale(2.9, lognormal(4.76, 0.5)),
    "compound plus gamma": total(random_scale(2.9, lognormal(4.76, 0.5)), gamma(2, 87.1)),
    "series of a loop and a sum": series(
        loop(weibull(2, 10), weibull(1.5, 1), 0.5), total(weibull(2, 10), lognormal(2, 0.5))
    ),
    "parallel of a sum and a compound": parallel(
        total(weibull(2, 100), lognormal(4, 0.5)), random_scale(2.9, lognormal(4.76, 0.5))
    ),
}


def tasks(grid, age):
    """Each question, as we ask it in some unit and as a simulation answers it."""
    return {
        "curve": (lambda law, u: law.sf(grid * u), lambda x: 1 - np.searchsorted(np.sort(x), grid, "right") / x.size),
        "quantiles": (lambda law, u: law.quantile(LEVELS) / u, lambda x: np.quantile(x, LEVELS)),
        "residual life": (lambda law, u: law.mean_residual_life(age * u) / u, lambda x: x[x > age].mean() - age),
        "variance": (lambda law, u: float(law.variance()) / u**2, np.var),
    }


def ratio(model, task, units):
    """Our time over the simulation's. Each of our runs is in a new unit of time, so no cache has met its law."""
    (build, draw), (ask, estimate), ours = model, task, np.inf
    theirs, estimated = timed(lambda: estimate(draw(LIVES, np.random.default_rng(1))), RUNS)
    for _ in range(RUNS):
        clear_cache()
        compiled.cache_clear()
        unit = next(units)
        seconds, answer = timed(lambda unit=unit: ask(build(sp.Integer(unit)), unit))
        ours = min(ours, seconds)
    # A simulated variance of a heavy tail is itself some 10% out.
    np.testing.assert_allclose(answer, estimated, rtol=0.2 if np.ndim(answer) == 0 else 0.05, atol=3e-3)
    return ours / theirs, ours


def rows(names=MODELS):
    units = iter(range(2, 10**6))
    for name in names:
        lives = MODELS[name][1](10**5, np.random.default_rng(0))
        grid = np.linspace(0, np.quantile(lives, 0.999), 201)[1:]
        found = [ratio(MODELS[name], task, units) for task in tasks(grid, np.median(lives)).values()]
        figure = (
            ", ".join(f"{share:.1f}" for share, _ in found) + f" (at most {1000 * max(t for _, t in found):.0f} ms)"
        )
        yield Row(name, figure, f"≤ {TARGET}", max(found)[0] <= TARGET)
