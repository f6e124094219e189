import compileall
import subprocess
import sys
from functools import partial

import numpy as np
from measure import Row, timed
from scipy import stats

import lifetime_sym as ls

PEERS = [
    stats.expon(scale=3), stats.gamma(2.5, scale=3), stats.weibull_min(1.7, scale=3), stats.gengamma(2.2, 0.8),
    stats.lognorm(0.6), stats.fisk(4), stats.burr12(2, 4), stats.lomax(4), stats.invgauss(0.4),
    stats.fatiguelife(0.5), stats.gompertz(0.2), stats.invweibull(4), stats.f(4, 10), stats.norm(1, 2),
]  # fmt: skip


def rows():
    # An installed package is compiled to bytecode, as the peers are. A checkout may not be.
    compileall.compile_dir(ls.__path__[0], quiet=1)
    many, single = {}, {}
    for peer in PEERS:
        law, x = ls.from_scipy(peer), peer.rvs(10**6, random_state=1)
        for name in ("pdf", "sf"):
            (ours, found), (theirs, expected) = (timed(partial(getattr(f, name), x), 4) for f in (law, peer))
            np.testing.assert_allclose(found, expected, rtol=1e-8)
            many[f"{peer.dist.name} {name}"] = ours / theirs
            ours, theirs = (timed(partial(getattr(f, name), float(x[0])), 200)[0] for f in (law, peer))
            single[f"{peer.dist.name} {name}"] = ours / theirs
    for what, ratios, target in (("a million points", many, 1.2), ("one point", single, 1)):
        worst = max(ratios, key=ratios.get)
        figure = f"median {np.median(list(ratios.values())):.2f}, worst {ratios[worst]:.2f} ({worst})"
        yield Row(
            f"pdf and sf of {len(PEERS)} laws at {what}, over SciPy's time",
            figure,
            f"≤ {target}",
            ratios[worst] <= target,
        )
    ours, theirs = (
        timed(partial(subprocess.check_call, [sys.executable, "-c", f"import {names}"]), 7)[0]
        for names in ("lifetime_sym", "sympy, numpy, scipy.special")
    )
    yield Row(
        "import, over that of SymPy, NumPy and scipy.special", f"{ours / theirs:.2f}", "≤ 1.3", ours <= 1.3 * theirs
    )
