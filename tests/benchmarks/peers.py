"""SymPy's inversion, which may never finish, under a time limit."""

import multiprocessing

import sympy as sp
from measure import faster, timed

import lifetime_sym as ls

PATIENCE = 25


def against_sympy(what, law, target):
    """Time a law's closed-form density against ``inverse_laplace_transform``, and check one value."""
    ours, density = timed(law.pdf)
    point = {x: 1 + sp.Rational(i, 3) for i, x in enumerate(sorted(law.free_symbols, key=str))}
    concrete = law.subs(point)
    time = sp.Integer(round(float(concrete.mean())))
    assert (
        abs(density.subs({**point, ls.t: time}).evalf(20, maxn=500) / concrete.via("inversion").pdf(int(time)) - 1)
        < 1e-8
    )
    worker = multiprocessing.Process(target=sp.inverse_laplace_transform, args=(law.laplace(), ls.s, ls.t))
    worker.start()
    theirs = timed(lambda: worker.join(PATIENCE))[0]
    stopped = worker.is_alive()
    worker.kill()
    return faster(f"{what}, against SymPy", ours, theirs, target, "over " * stopped)
