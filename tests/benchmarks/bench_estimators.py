import numpy as np
from catalogue import W
from measure import Row, cost, faster, timed

import lifetime_sym as ls

REPLICATES, LOOPED = 20_000, 200


def one_at_a_time(model):
    rng, known = np.random.default_rng(1), {"shape": 1, "power": 2}
    warned = ls.WarningFailure(failure=ls.Weibull(shape=2), p=2, q=3)
    for _ in range(LOOPED):
        x, y = model.sample(30, rng).T
        for name in ("a1", "a3", "a4"):
            ls.stacy.estimators()[name](y, **known)
        for estimator in warned.scale_estimators().values():
            estimator(x, p=2, q=3, **known)


def rows():
    model = ls.WarningFailure(failure=W(2, 10), p=2, q=3)
    model.study(30, 10, rng=1)
    ours, theirs = timed(lambda: model.study(30, REPLICATES, rng=1))[0], timed(lambda: one_at_a_time(model))[0]
    what = f"study of {REPLICATES:,} samples, against a loop without maximum likelihood (timed on {LOOPED})"
    yield faster(what, ours, theirs * REPLICATES / LOOPED, 20)
    samples = [W(2, 10).sample(n, rng=1) for n in (10**4, 10**5, 10**6)]
    costs = [
        cost(lambda _, y=y: (ls.stacy.log_moment_estimate(y), ls.stacy.estimators()["a3"](y, shape=1, power=2)))
        for y in samples
    ]
    yield Row("closed-form estimators on 10⁴, 10⁵ and 10⁶ times", "; ".join(costs), "linear")
