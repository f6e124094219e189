import numpy as np
import pytest
from catalogue import E, G, W
from scipy import optimize, stats

import lifetime_sym as ls
from lifetime_sym.inference.condensing import condensed

RNG = np.random.default_rng(5)
SAMPLES = {
    "spread": RNG.weibull(1.7, 50_000),
    "tied": np.ceil(20 * RNG.weibull(1.7, 50_000)) / 20,
    "narrow": 1 + 1e-9 * RNG.random(50_000),
    "equal": np.full(100, 0.3),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("times", SAMPLES.values(), ids=SAMPLES)
def test_few_times_within_the_sample_give_the_sums_of_smooth_functions(times, sign):
    weights = sign * (1.0 + np.arange(times.size) % 7)
    nodes, shares = condensed(times, weights)
    assert nodes.size < 2100
    assert times.min() <= nodes.min() <= nodes.max() <= times.max()
    assert (sign * shares >= 0).all()
    for function in (np.ones_like, np.log1p, np.square, stats.gamma(2.5).logsf):
        assert shares @ function(nodes) == pytest.approx(weights @ function(times), rel=1e-9)


def test_a_large_weibull_fit_with_late_entry_solves_the_likelihood_equation():
    drawn = ls.LifeData.simulate(W(1.7, 10), 20_000, censoring=E(30), rng=2)
    times, failed = drawn.times, drawn.events
    entry = np.where(times > 2, 2.0, 0) * (np.arange(times.size) % 2)

    def profile_score(shape):
        exposure = times**shape - entry**shape
        slope = times**shape * np.log(times) - entry**shape * np.log(2)
        return 1 / shape + np.log(times[failed]).mean() - slope.sum() / exposure.sum()

    fit = ls.fit(ls.Weibull(), ls.LifeData(times, failed, entry=entry))
    assert fit.params["shape"] == pytest.approx(optimize.brentq(profile_score, 1, 3, xtol=1e-14), rel=1e-12)


@pytest.mark.parametrize("first", [1.0, 1e-250], ids=["ordinary", "a stray time coarsens the bins"])
def test_a_large_gamma_fit_matches_scipy(first):
    times = np.r_[first, G(2.5, 4).sample(20_000, rng=3)]
    shape, _, scale = stats.gamma.fit(times, floc=0)
    fit = ls.fit(ls.Gamma(), times)
    assert [fit.params["shape"], fit.params["scale"]] == pytest.approx([shape, scale], rel=1e-10)
    assert fit.loglik == pytest.approx(stats.gamma(shape, scale=scale).logpdf(times).sum(), rel=1e-12)
