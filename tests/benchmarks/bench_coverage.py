"""How often a flowgraph's limits cover the truth. The method was developed on seeds below 1,000, and these are not."""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
from designs import DESIGNS
from measure import Row

import lifetime_sym as ls

FIRST_SEED = int(os.environ.get("FIRST_SEED", 100_000))
REPLICATIONS = int(os.environ.get("REPLICATIONS", 400))
TARGET = 0.91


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


def rows():
    for name in DESIGNS:
        with ProcessPoolExecutor() as pool:
            found = np.array(list(pool.map(partial(replication, name), range(FIRST_SEED, FIRST_SEED + REPLICATIONS))))
        pointwise, together = found[:, 0, 0].mean(axis=0), found[:, 1, 0].all(axis=1).mean()
        widths = np.nanmean(found[:, :, 1], axis=(0, 2))
        figure = (
            f"pointwise {pointwise.min():.1%} to {pointwise.max():.1%}, width {widths[0]:.3f}; "
            f"simultaneous {together:.1%}, width {widths[1]:.3f}"
        )
        yield Row(name, figure, f"≥ {TARGET:.0%}", min(pointwise.min(), together) >= TARGET)
