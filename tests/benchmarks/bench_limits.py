"""Each size limit: one call at it or just below, and one just above, each in a process of its own."""

import io
import json
import resource
import subprocess
import sys
import time
import warnings
import zipfile
from collections.abc import Callable
from functools import reduce
from operator import add
from pathlib import Path
from typing import NamedTuple

sys.path.append(str(Path(__file__).parents[1]))

import numpy as np
import openpyxl
import pandas as pd
import sympy as sp
from catalogue import E, G, W
from measure import Row

import lifetime_sym as ls

SECONDS, MEGABYTES, SECONDS_TO_REFUSE = 60, 4096, 10
# The processor time that a process is allowed for its imports.
IMPORT_SECONDS = 5
MB = 2**20


class Limit(NamedTuple):
    what: str
    call: Callable[[int], object]
    below: int
    # None where a call past the limit goes on by another route.
    above: int | None
    # The call to be refused, where it takes long only to build what the usual one is given.
    refused: Callable[[int], object] | None = None


def weibulls(n):
    return [W(1 + i / n, 10 + i) for i in range(n)]


def gammas(n):
    return [G(1.5, 1 + i / 2000) for i in range(n)]


def in_halves(laws):
    return laws[0] if len(laws) == 1 else in_halves(laws[::2]) + in_halves(laws[1::2])


def complete(n):
    pairs = [(i, j) for i in range(n) for j in range(n) if i != j]
    return ls.Flowgraph([(i, j, sp.Rational(1, n - 1), E(1 + i + 2 * j)) for i, j in pairs])


def ring(n):
    return ls.Flowgraph([(i, (i + step) % n, 0.5, E(1 + i % 3)) for i in range(n) for step in (1, -1)])


def ladder(edges):
    """A walk along a line that steps back one time in five."""
    last = edges // 2
    moves = [(i, j, p, G(2, 1 + i % 3)) for i in range(last) for j, p in ((i + 1, 0.8), (max(i - 1, 0), 0.2))]
    passage = ls.Flowgraph(moves).first_passage(0, last)
    return passage.sf(float(passage.mean()))


def parallel_paths(n):
    graph = ls.Flowgraph([edge for i in range(n) for edge in (("a", i, sp.Rational(1, n), E(1 + i)), (i, "b", 1, 0))])
    return graph.mason("a", "b").expr


def fixed_totals(n):
    return ls.Flowgraph([(0, 0, 0.9999, 1), (0, 1, 0.0001, 1)]).first_passage(0, 1).mass(n)


def unsmoothed(n):
    sample = ls.Empirical(np.arange(1, n + 1))
    return ls.Flowgraph([(0, 0, 0.5, sample), (0, 1, 0.5, sample)]).first_passage(0, 1, smooth=False).sf(150, dps=20)


def panel(states):
    steps = np.random.default_rng(0).choice([-1, 0, 1], (200, 10)).cumsum(axis=1) + np.arange(200)[:, None]
    visits = {"id": np.repeat(np.arange(200), 10), "time": np.tile(np.arange(10), 200), "state": steps.ravel() % states}
    return ls.Flowgraph.from_data(pd.DataFrame(visits), ls.Exponential(), observed="panel")


def aalen_johansen(states):
    estimate = ls.aalen_johansen(
        ring(states).simulate(200, dict.fromkeys(range(states), sp.Rational(1, states)), end=20, rng=1)
    )
    return estimate.standard_errors(0, 10)


def counted_stays(n):
    table = pd.DataFrame({"from": "a", "to": ["b", "c"] * 50, "time": np.arange(1, 101), "count": n // 100})
    return ls.Flowgraph.from_data(table, ls.Weibull())


def csv_file(size):
    times = 1000 * np.random.default_rng(0).weibull(1.7, 100_000)
    block = "".join(f"{time:.3f},{i % 2}\n" for i, time in enumerate(times)).encode()
    return ls.read_data(io.BytesIO(b"time,status\n" + block * (size // len(block))))


def workbook(size):
    """Excel's own writer would take longer than the reading, so the rows are put into an empty workbook's text."""
    book, empty, full = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["time", "status"])
    book.save(empty)
    row = '<row r="{0}"><c r="A{0}" t="n"><v>{0}.123456789</v></c><c r="B{0}" t="n"><v>{1}</v></c></row>'
    rows = "".join(row.format(i, i % 2) for i in range(2, size // len(row.format(999_999, 1))))
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(full, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b"</sheetData>", f"{rows}</sheetData>".encode()))
    return ls.read_data(io.BytesIO(full.getvalue()))


def in_groups(n):
    times = W(1.7, 10).sample(50 * n, rng=1)
    return ls.LifeData(times, covariates={"lot": [f"lot {i % n}" for i in range(times.size)]})


def atoms(n):
    return (ls.Discrete(range(1, 201)) + ls.Discrete(range(0, n, 200))).mass(77)


def symbolic_stages(shape):
    a, b = sp.symbols("a b", positive=True)
    return (G(shape // 2, a) + G(shape - shape // 2, b)).via("partial_fractions").pdf()


def written_out(rows):
    likelihood = ls.Likelihood(ls.Weibull())
    return likelihood.at(likelihood.loglik, W(2, 1).sample(rows, rng=1))


def digit_rows(n):
    return ls.read_data(io.BytesIO(b"time\n" + b"7\n" * (n - 1)))


def bootstrap(n):
    fitted = ls.fit(ls.Weibull(), W(1.7, 10).sample(30, rng=1))
    return fitted.interval("mean", method="bootstrap", replicates=n, rng=1, progress=False)


def study(n, replicates, quantity):
    return ls.WarningFailure(failure=G(2, 1), p=2, q=3).study(n, replicates, quantity, rng=1, progress=False)


def wandering(kinds):
    """Visits to 20 states with this many kinds of move between them, most of them seen too seldom to be sure of."""
    rng = np.random.default_rng(0)
    moves = [(i, (i + step) % 20) for step in range(1, 20) for i in range(20)][:kinds]
    pairs = [move for k, move in enumerate(moves) for _ in range(40 if k < 20 else rng.integers(1, 4))]
    pairs += [(i, i) for i in range(20)] * 100
    visits = {"id": np.repeat(np.arange(len(pairs)), 2), "time": [0, 1] * len(pairs), "state": np.ravel(pairs)}
    return ls.Flowgraph.from_data(pd.DataFrame(visits), ls.Exponential(), observed="panel")


LIMITS = [
    Limit("`dps` of a sum of gammas", lambda n: (G(1.5, 1) + G(2.5, 2)).sf(5, dps=n), 2000, 2001),
    Limit("order of a moment of three terms", lambda n: float((G(2, 1) + W(2, 3) + W(1.7, 1)).moment(n)), 100, 101),
    Limit("order of a Weibull cumulant", lambda n: float(W(1.7, 3).cumulant(n)), 100, 101),
    Limit("order of a cumulant from integrals", lambda n: float(ls.series(W(2, 1), W(3, 1)).cumulant(n)), 20, 21),
    Limit(
        "gammas added one by one",
        lambda n: reduce(add, gammas(n)).sf(4500.0),
        2000,
        2001,
        lambda n: in_halves(gammas(n)),
    ),
    Limit("unlike Weibull terms", lambda n: in_halves(weibulls(n)).sf(1.8e6), 2000, 2001),
    Limit("spares", lambda n: ls.standby(W(2, 1), n).sf(1770.0), 1999, 2000),
    Limit("atoms of a sum", atoms, 40_000, 40_200),
    Limit(
        "total shape in partial fractions",
        lambda n: (G(1000, 1) + G(n - 1000, 2)).via("partial_fractions").sf(3000.0),
        2000,
        2001,
    ),
    Limit("total shape with symbolic scales", symbolic_stages, 80, 81),
    Limit("terms of the gamma series", lambda n: (G(0.5, 1) + G(2.5, 3000)).series_weights(n - 1), 50_000, 50_001),
    Limit(
        "degree of an exact inversion", lambda n: ls.invert(1 / (ls.s**n + ls.s + 3)).subs(ls.t, 300).evalf(), 240, None
    ),
    Limit("unlike components, the mean", lambda n: float(ls.k_out_of_n(n // 2, weibulls(n)).mean()), 200, 201),
    Limit("unlike components, the formula", lambda n: ls.k_out_of_n(7, weibulls(n)).pdf(), 14, 15),
    Limit("like components", lambda n: ls.order_statistic(W(2, 1), n // 2, n).quantile(0.1), 10**9, 10**9 + 1),
    Limit("points in a discrete formula", lambda n: ls.Discrete(range(1, n + 1)).sf(), 2000, 2001),
    Limit(
        "pieces of a hazard", lambda n: float(ls.PiecewiseExponential(range(1, n + 1), range(1, n)).mean()), 200, 201
    ),
    Limit("random lifetimes", lambda n: W(1.7, 3).sample(n, rng=1), 2 * 10**8, 2 * 10**8 + 1),
    Limit("edges of a flowgraph", ladder, 5000, 5002),
    Limit("paths in Mason's rule", parallel_paths, 2000, 2001),
    Limit(
        "states in Pyke's formula, all joined",
        lambda n: float(complete(n + 1).transmittance(0, 1, "pyke").subs(ls.s, 0.1)),
        12,
        13,
    ),
    Limit("states in a reduction, all joined", lambda n: complete(n).reduce(0, 1), 10, 11),
    Limit("totals of fixed times", fixed_totals, 19_999, 20_002),
    Limit("times in an unsmoothed sample, with `dps`", unsmoothed, 100, 101),
    Limit("states in panel data, in a ring", panel, 20, 21),
    Limit("states in Aalen-Johansen", aalen_johansen, 30, 31),
    Limit(
        "simulated transitions",
        lambda n: ls.Flowgraph([(0, 1, 1, W(2, 1))]).simulate(n, 0, rng=1),
        3_000_000,
        3_000_001,
    ),
    Limit("counted stays", counted_stays, 3_000_000, 3_000_100),
    Limit("bytes of a CSV file", csv_file, 100 * MB, 102 * MB),
    Limit("bytes of an unpacked workbook", workbook, 99 * MB, 106 * MB),
    Limit("levels of a covariate", lambda n: ls.fit(ls.Weibull(), in_groups(n)), 200, 201),
    Limit("groups", lambda n: ls.log_rank(in_groups(n), by="lot"), 200, 201),
    Limit(
        "units in Efron's table",
        lambda n: ls.kaplan_meier(ls.LifeData(range(1, n + 1), np.arange(n) % 2)).redistribution(),
        200,
        201,
    ),
    Limit("rows of a likelihood written out", written_out, 2000, 2001),
    Limit("rows of a CSV file, with one digit in each", digit_rows, 15_000_000, 15_000_001),
    Limit("replicates of a Weibull fit of 30 units", bootstrap, 20_000, 20_001),
    Limit("units in a study of the scale", lambda n: study(10, n // 10, "scale"), 2 * 10**7, 2 * 10**7 + 10),
    Limit("samples in a study of the shape", lambda n: study(10, n, "shape"), 100, 101),
    Limit("kinds of move for a panel fit to choose among", wandering, 150, 151),
    Limit("`dps` of a sum of two Weibulls", lambda n: (W(1.7, 1) + W(2.5, 2)).sf(3, dps=n), 250, 251),
]


def probe(limit, size):
    """The outcome of a call in this process, with its processor time and the peak memory."""
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS + IMPORT_SECONDS,) * 2)
    warnings.simplefilter("ignore")
    warnings.filterwarnings("error", ".*past the limit of", ls.LifetimeWarning)
    start, refusal = time.process_time(), None
    try:
        (limit.refused if limit.refused and size == limit.above else limit.call)(size)
    except (ls.LifetimeError, ls.LifetimeWarning) as error:
        refusal = str(error)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (MB if sys.platform == "darwin" else 1024)
    return {"seconds": time.process_time() - start, "megabytes": megabytes, "refusal": refusal}


def in_a_fresh_process(index, size):
    """The outcome, or None if the process was stopped or failed."""
    done = subprocess.run([sys.executable, __file__, str(index), str(size)], stdout=subprocess.PIPE, check=False)
    return None if done.returncode else json.loads(done.stdout)


def row(index):
    limit = LIMITS[index]
    what, target = f"{limit.what}: {limit.below:,}", "60 s, 4 GB"
    below = in_a_fresh_process(index, limit.below)
    if below is None or below["refusal"]:
        return Row(what, below["refusal"] if below else f"no answer in {SECONDS} s", target, False)
    figure = f"{below['seconds']:.1f} s, {below['megabytes']:,.0f} MB"
    is_met = below["seconds"] <= SECONDS and below["megabytes"] <= MEGABYTES
    if limit.above is None:
        return Row(what, figure, target, is_met)
    above = in_a_fresh_process(index, limit.above)
    if above is None or not above["refusal"]:
        return Row(what, f"{figure}; not refused", target, False)
    is_met &= above["seconds"] <= SECONDS_TO_REFUSE
    verb = "warned" if "may take many minutes" in above["refusal"] else "refused"
    return Row(what, f"{figure}; {verb} in {above['seconds']:.1f} s", target, is_met)


def rows():
    return map(row, range(len(LIMITS)))


if __name__ == "__main__":
    print(json.dumps(probe(LIMITS[int(sys.argv[1])], int(sys.argv[2]))))
