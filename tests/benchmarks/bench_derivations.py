"""How long a named family's derivations take, and how many planted faults `check` and `verify` catch."""

import time

import faults
import numpy as np
from measure import Row

import lifetime_sym as ls
from lifetime_sym.laws.family import Family

FUNCTIONS = ["pdf", "sf", "hazard", "mean", "variance", "quantile", "laplace", "mean_residual_life"]
# These have no member with all its parameters left out.
NEED_ARGUMENTS = ("GETS", "PiecewiseExponential")
SEED = 31415


def seconds(family, what):
    start = time.process_time()
    family().derive(what)._repr_markdown_()
    return time.process_time() - start


def rows():
    classes = (getattr(ls, name) for name in ls.__all__ if name not in NEED_ARGUMENTS)
    families = [x for x in classes if isinstance(x, type) and issubclass(x, Family)]
    times = {f"{family.__name__} {what}": seconds(family, what) for family in families for what in FUNCTIONS}
    slow = [name for name, value in times.items() if value > 1]
    yield Row(
        f"{len(times)} derivations of named families, typeset: the median", f"{np.median([*times.values()]):.2f} s"
    )
    yield Row("the slowest", f"{max(times.values()):.1f} s; over 1 s: {', '.join(slow) or 'none'}", "1 s", not slow)
    count, missed, true, alarms = faults.tally(faults.derivations(), SEED, each=3)
    yield Row(
        "planted faults caught", f"{count - len(missed)} of {count} {missed or ''}", "99%", len(missed) <= count / 100
    )
    yield Row("false alarms", f"{len(alarms)} of {true} {alarms or ''}", "0", not alarms)
