from functools import partial

import lifelines
import surpyval
from catalogue import E, G, W
from measure import Row, cost, faster, timed
from scipy import stats

import lifetime_sym as ls


def sample(truth, n):
    return ls.LifeData.simulate(truth, n, censoring=E(30), rng=1)


def with_scipy(family, data):
    censored = stats.CensoredData.right_censored(data.times, ~data.events)
    return ls.from_scipy(family(*family.fit(censored, floc=0)))


def with_surpyval(family, data):
    a, b = family.fit(data.times, c=(~data.events).astype(int)).params
    return W(b, a) if family is surpyval.Weibull else G(a, 1 / b)


def with_lifelines(fitter, data):
    found = fitter().fit(data.times, data.events).params_
    if fitter is lifelines.WeibullFitter:
        return W(found["rho_"], found["lambda_"])
    return ls.ExtendedGeneralizedGamma(
        mu=found["mu_"], sigma=2.718281828459045 ** found["ln_sigma_"], lam=found["lambda_"]
    )


WEIBULL = [
    partial(with_scipy, stats.weibull_min),
    partial(with_surpyval, surpyval.Weibull),
    partial(with_lifelines, lifelines.WeibullFitter),
]
GAMMA = [partial(with_scipy, stats.gamma), partial(with_surpyval, surpyval.Gamma)]
EXTENDED = [partial(with_lifelines, lifelines.GeneralizedGammaFitter)]
CASES = [
    ("Weibull", ls.Weibull, W(1.7, 10), WEIBULL, 8),
    ("gamma", ls.Gamma, G(2.5, 4), GAMMA, 8),
    ("extended generalized gamma", ls.ExtendedGeneralizedGamma, G(2.5, 4), EXTENDED, 20),
]


def rows():
    for name, family, truth, peers, target in CASES:
        for n, goal, repeats in ((200, 1, 5), (100_000, target, 1)):
            data = sample(truth, n)
            ours, fit = timed(
                lambda data=data, family=family: ls.fit(family(), ls.LifeData(data.times, data.events)), repeats
            )
            results = [timed(partial(peer, data), repeats) for peer in peers]
            for _, law in results:
                theirs = law.logpdf(data.times[data.events]).sum() + law.logsf(data.times[~data.events]).sum()
                assert fit.loglik >= theirs - 1e-6
            yield faster(f"{name}, {n:,} rows, against the fastest peer", ours, min(x for x, _ in results), goal)
    for name, family, truth, *_ in CASES[:2]:
        samples = [sample(truth, n) for n in (10**4, 10**5, 10**6)]
        costs = [cost(lambda _, data=data, family=family: ls.fit(family(), data)) for data in samples]
        yield Row(f"{name}, 10⁴, 10⁵ and 10⁶ rows", "; ".join(costs), "linear")
