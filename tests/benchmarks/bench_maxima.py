"""Every family, a threshold, a mixture and a series on a dozen of R's data sets, beside an independent search."""

import shutil
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import multistart
import r_data
import sympy as sp
from measure import Row, timed

import lifetime_sym as ls

SAME = 2e-3
w, a, b, c, d = sp.symbols("w a b c d", positive=True)
FIRST, SECOND = ls.Weibull(shape=a, scale=b), ls.Weibull(shape=c, scale=d)
BUILT = {
    "threshold": ls.Weibull() + sp.Symbol("g", real=True),
    "mixture": ls.mixture([(w, FIRST), (1 - w, SECOND)]),
    "series": ls.series(FIRST, SECOND),
}
SILENT = "below the search's regular maximum, with no note"


def verdict(case):
    model, name = case
    times, events = r_data.load(name)
    peer = multistart.search(model, times, events)
    has_maximum = peer.regular is not None and peer.supremum < peer.regular + SAME
    try:
        fit = ls.fit(BUILT.get(model) or getattr(ls, model)(), ls.LifeData(times, events))
    except ls.FitError:
        return "refused, where the search has a highest point" if has_maximum else "refused, where the search has none"
    if peer.regular is None:
        return "fitted with a note, where the search has no regular maximum" if fit.notes else SILENT
    if fit.loglik < peer.regular - SAME:
        return "below the search's regular maximum, with a note" if fit.notes else SILENT
    return "above the search's regular maximum" if fit.loglik > peer.regular + SAME else "at the same maximum"


def small_sample_times():
    def attempt(task):
        try:
            task()
        except ls.FitError:
            return

    samples = [[4, 7, 9, 10, 13, 15, 18, 24, 33, 45, 70, 150], ls.datasets.rats(), ls.datasets.rats_censored()]
    tasks = {
        "a `DistendedGamma` fit": lambda x: ls.fit(ls.DistendedGamma(), x),
        "a `GETS` fit with limits for its median": lambda x: ls.fit(ls.GETS(), x).interval("median"),
    }
    for what, task in tasks.items():
        seconds = max(timed(lambda x=x, task=task: attempt(lambda: task(x)), 2)[0] for x in samples)
        yield Row(f"{what}, slowest of 3 samples of 12 to 20", f"{seconds:.1f} s", "1 s", seconds <= 1)


def rows():
    yield from small_sample_times()
    if not shutil.which("Rscript"):
        yield Row("the tally needs R, with survival, KMsurv and MASS", "not run", "", False)
        return
    cases = list(product(multistart.MODELS, r_data.SETS))
    with ProcessPoolExecutor() as pool:
        found = dict(zip(cases, pool.map(verdict, cases), strict=True))
    for outcome, count in Counter(found.values()).most_common():
        which = [f"{model} on {name}" for (model, name), own in found.items() if own == outcome]
        yield Row(outcome, f"{count} of {len(cases)}" + (f": {', '.join(which)}" if count < 4 else ""))
    missed = list(found.values()).count(SILENT)
    yield Row("wrong with no word of it", str(missed), "0", not missed)
