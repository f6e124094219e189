"""The composition that a seed stands for."""

import math
import random

import numpy as np
from sweep.leaves import FAMILIES, FORMULAS, typed
from sweep.recipes import Recipe
from sweep.simulation import simulate

LEAST_UNIT, GREATEST_UNIT = 1e-3, 1e6
DEPTHS = {0: 12, 1: 43, 2: 30, 3: 15}  # constructions one inside another, and how often
LEAVES = {"family": 66, "formula": 27, "discrete": 7}
CONSTRUCTIONS = {
    "sum": 22,
    "loop": 18,
    "system": 16,
    "mixture": 15,
    "truncated": 7,
    "order": 5,
    "compound": 5,
    "shift": 5,
    "multiple": 3,
    "power": 4,
}
WEIGHTS = {2: [(0.5, 0.5), (0.3, 0.7), (0.9, 0.1), (0.98, 0.02)], 3: [(0.2, 0.5, 0.3), (0.7, 0.25, 0.05)]}


def draw(seed: int) -> Recipe:
    rng = random.Random(seed)
    unit = math.exp(rng.uniform(math.log(LEAST_UNIT), math.log(GREATEST_UNIT)))
    return law(rng, pick(rng, DEPTHS), unit)


def pick(rng, weights):
    return rng.choices(list(weights), list(weights.values()))[0]


def near(rng, unit):
    """A time within a factor of three of the unit, or now and then of a hundred."""
    spread = 100 if rng.random() < 0.08 else 3
    return typed(unit * spread ** rng.uniform(-1, 1), 3)


def fixed(time):
    return Recipe("fixed", args=(time,))


def leaf(rng, unit, kind=None):
    kind = kind or pick(rng, LEAVES)
    scale = near(rng, unit)
    if kind == "discrete":
        multiples = rng.choice([(1, 2, 5), (1, 2, 3), (0.37, 1, 1.9), (1, 4)])
        return Recipe(
            "discrete", args=(tuple(typed(m * scale) for m in multiples), rng.choice(WEIGHTS[len(multiples)]))
        )
    table = FORMULAS if kind == "formula" else FAMILIES
    name = kind if kind in table else pick(rng, {name: entry[0] for name, entry in table.items()})
    return Recipe("leaf", args=(name, scale, rng.choice(table[name][2])))


def law(rng, depth, unit):
    if depth == 0:
        return leaf(rng, unit)

    def parts(count, times=()):
        """One part of full depth, and others that are mostly leaves or, now and then, one of the fixed times."""
        chosen = [law(rng, depth - 1, unit)]
        chosen += [law(rng, rng.randrange(depth) if rng.random() < 0.3 else 0, unit) for _ in range(count - 1)]
        if times and rng.random() < 0.15 * len(times):
            chosen[-1] = fixed(rng.choice(times))
        return tuple(chosen)

    match kind := pick(rng, CONSTRUCTIONS):
        case "sum":
            return Recipe(kind, parts(rng.choice([2, 2, 3])))
        case "shift":
            return Recipe("sum", (*parts(1), fixed(near(rng, unit))))
        case "loop":
            forward, back = parts(2, [near(rng, unit)])
            if back.kind != "fixed" and rng.random() < 0.5:
                forward, back = back, forward
            return Recipe(kind, (forward, back), (rng.choice([0.05, 0.2, 0.3, 0.5, 0.5, 0.75, 0.9]),))
        case "system":
            n = rng.choice([2, 2, 3, 3, 4])
            return Recipe(kind, parts(n, [near(rng, unit)]), (rng.randint(1, n),))
        case "mixture":
            weights = rng.choice(WEIGHTS[rng.choice([2, 2, 3])])
            return Recipe(kind, parts(len(weights), [0, near(rng, unit), math.inf, math.inf]), weights)
        case "truncated":
            return truncated(rng, *parts(1))
        case "order":
            n = rng.choice([2, 3, 5, 10])
            return Recipe(kind, parts(1), (rng.randint(1, n), n))
        case "multiple":
            factor = rng.choice([0.1, 0.5, 2, 3.5, 24])
            return Recipe(kind, (law(rng, depth - 1, unit / factor),), (factor,))
        case "power":
            power = rng.choice([0.5, 1.5, 2])
            inner = min(max(unit ** (1 / power), LEAST_UNIT), GREATEST_UNIT)
            return Recipe(kind, (law(rng, depth - 1, inner),), (power,))
    family = rng.choice(["Exponential", "Weibull", "Weibull", "Gamma"])
    if family == "Exponential":
        return Recipe(kind, (leaf(rng, 1 / unit, "gamma"),), (family, 1))
    mixing = leaf(rng, unit, rng.choice(["lognormal", "gamma", "uniform", "discrete"]))
    return Recipe(kind, (mixing,), (family, rng.choice([0.8, 1.5, 2, 2.9])))


def truncated(rng, part):
    """The part cut at one or both ends, at times that leave a fair share of its lives."""
    lives = simulate(part, 200, np.random.default_rng(rng.getrandbits(32)))
    lives = lives[np.isfinite(lives) & (lives > 0)]
    if len(lives) == 0:
        return part
    early, late = np.quantile(lives, [rng.uniform(0.05, 0.45), rng.uniform(0.55, 0.95)], method="nearest")
    lower, upper = typed(0.99 * early, 3), typed(1.01 * late, 3)  # the margins outlast rounding to three digits
    return Recipe("truncated", (part,), rng.choice([(lower, None), (None, upper), (lower, upper)]))
