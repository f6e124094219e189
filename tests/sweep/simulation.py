"""Lives drawn from a recipe by doing what it describes."""

import math

import numpy as np
from sweep import leaves
from sweep.recipes import Recipe

LOG_RANGE = 80.0  # every leaf has under 1e-17 of its finite lives outside exp(-80) to exp(80) units
HALVINGS = 40  # which leave that range 1e-10 wide


def simulate(recipe: Recipe, n: int, rng: np.random.Generator) -> np.ndarray:
    def each(parts):
        return np.array([simulate(part, n, rng) for part in parts])

    match recipe.kind, recipe.args:
        case "leaf", args:
            return from_leaf(leaves.make(*args), n, rng)
        case "fixed", (time,):
            return np.full(n, float(time))
        case "discrete", (values, masses):
            return rng.choice(np.array(values, float), n, p=masses)
        case "sum", ():
            return each(recipe.parts).sum(axis=0)
        case "multiple", (factor,):
            return factor * simulate(recipe.parts[0], n, rng)
        case "power", (power,):
            return simulate(recipe.parts[0], n, rng) ** power
        case "truncated", (lower, upper):
            low, high = -1 if lower is None else lower, math.inf if upper is None else upper
            return accepted(lambda: simulate(recipe.parts[0], n, rng), lambda x: (low < x) & (x <= high), n)
        case "mixture", weights:
            return each(recipe.parts)[rng.choice(len(weights), n, p=weights), np.arange(n)]
        case (("system" | "order"), _):
            k, parts = recipe.as_system()
            return np.sort(each(parts), axis=0)[-k]
        case "compound", (family, shape):
            z = simulate(recipe.parts[0], n, rng)
            if family == "Exponential":
                return rng.exponential(1 / z)
            return z * (rng.weibull(shape, n) if family == "Weibull" else rng.gamma(shape, size=n))
        case "loop", (p,):
            return accepted(lambda: walk(*recipe.parts, p, n, rng), np.isfinite, n)
    raise ValueError(f"Unknown recipe {recipe!r}")


def from_leaf(leaf, n, rng):
    if leaf.sample:
        return leaf.unit * leaf.sample(size=n, random_state=rng)
    level = rng.random(n)
    log_time, step = np.zeros(n), LOG_RANGE
    with np.errstate(all="ignore"):
        for _ in range(HALVINGS):
            step /= 2
            log_time += np.where(leaf.sf(np.exp(log_time)) > level, step, -step)
    return leaf.unit * np.where(level < leaf.left, leaf.end, np.exp(log_time))


def accepted(draw, keeps, n):
    kept = np.empty(0)
    while len(kept) < n:
        lives = draw()
        kept = np.append(kept, lives[keeps(lives)])
    return kept[:n]


def walk(forward, back, p, n, rng):
    returns = rng.geometric(1 - p, n) - 1
    unit = np.repeat(np.arange(n), returns)
    laps = simulate(forward, len(unit), rng) + simulate(back, len(unit), rng) if len(unit) else None
    return simulate(forward, n, rng) + np.bincount(unit, laps, minlength=n)
