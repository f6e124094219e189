"""Timing, and the row that each benchmark reports."""

import time
import tracemalloc
from typing import NamedTuple


class Row(NamedTuple):
    what: str
    figure: str
    target: str = ""
    met: bool = True


def timed(function, repeats=1):
    """The best time of some runs, and the result of the last."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - start)
    return best, result


def cost(function):
    """Time, and peak memory from a second run. ``function`` takes the run's number, so that it can avoid caches."""
    seconds = timed(lambda: function(0))[0]
    tracemalloc.start()
    function(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.2g} s, {peak / 2**20:.0f} MB"


def faster(what, ours, theirs, target, at_least=""):
    ratio = f"{theirs / ours:.2f}" if theirs < 10 * ours else f"{theirs / ours:,.0f}"
    figure = f"{at_least}{ratio}× ({1000 * ours:,.{1 if ours < 0.01 else 0}f} ms)"
    return Row(what, figure, f"{target:,g}×", theirs >= target * ours)
