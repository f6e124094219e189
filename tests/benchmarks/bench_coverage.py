"""How often a flowgraph's limits cover the truth. The method was developed on seeds below 1,000, and these are not."""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
from catalogue import E, repairable_pair, sampled_pair
from designs import DESIGNS
from measure import Row

import lifetime_sym as ls

FIRST_SEED = int(os.environ.get("FIRST_SEED", 100_000))
REPLICATIONS = int(os.environ.get("REPLICATIONS", 400))
TARGET = 0.91
HEAVY = ls.Lognormal(mu=0, sigma=1.5)
SEEDS = range(FIRST_SEED, FIRST_SEED + REPLICATIONS)


def one_edge(law, seed):
    return ls.Flowgraph([(1, 3, 1, ls.Empirical(law.sample(30, seed)))])


@cache
def prepared(name):
    design = DESIGNS[name]()
    return design, design.truth.sf(design.times)


def replication(name, seed):
    """For the pointwise and the simultaneous band: whether it covers at each time, and its width there."""
    design, truth = prepared(name)
    try:
        boot = design.estimate(seed).bootstrap(1, design.target, rng=seed + 10**6, progress=False)
    except ls.LifetimeError:
        # A study that gives no limits has not covered.
        return np.zeros((2, 2, truth.size)) + [[0], [np.nan]]
    bands = (boot.band(design.times, simultaneous=flag) for flag in (False, True))
    return [[(x["lower"] <= truth) & (truth <= x["upper"]), x["upper"] - x["lower"]] for x in bands]


COMPLETE = {
    "Collins's pair": (repairable_pair().first_passage(1, 3), sampled_pair),
    "30 exponential lives": (E(1), partial(one_edge, E(1))),
    "30 lognormal lives, sigma 1.5": (HEAVY, partial(one_edge, HEAVY)),
}


def mean_is_covered(name, seed):
    truth, estimate = COMPLETE[name]
    boot = estimate(seed).bootstrap(1, 3, 200, rng=seed + 10**6, progress=False)
    low, high = boot.interval("mean")
    return low <= float(truth.mean()) <= high


def rows():
    for name in DESIGNS:
        with ProcessPoolExecutor() as pool:
            found = np.array(list(pool.map(partial(replication, name), SEEDS)))
        pointwise, together = found[:, 0, 0].mean(axis=0), found[:, 1, 0].all(axis=1).mean()
        widths = np.nanmean(found[:, :, 1], axis=(0, 2))
        figure = (
            f"pointwise {pointwise.min():.1%} to {pointwise.max():.1%}, width {widths[0]:.3f}; "
            f"simultaneous {together:.1%}, width {widths[1]:.3f}"
        )
        yield Row(name, figure, f"≥ {TARGET:.0%}", min(pointwise.min(), together) >= TARGET)
    for name in COMPLETE:
        with ProcessPoolExecutor() as pool:
            yield Row(
                f"limits for the mean: {name}", f"{np.mean(list(pool.map(partial(mean_is_covered, name), SEEDS))):.1%}"
            )
