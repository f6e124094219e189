import numpy as np
import pytest
from catalogue import W
from scipy import stats

import lifetime_sym as ls

WITH_MOMENTS = [name for name, estimator in ls.stacy.estimators().items() if estimator.mean is not None]


@pytest.mark.parametrize("power", [1.5, -2])
@pytest.mark.parametrize("name", WITH_MOMENTS)
def test_mean_variance_and_law_match_simulation(name, power):
    estimator, values, n = ls.stacy.estimators()[name], {"shape": 9, "scale": 2, "power": power, "order": 2}, 5
    samples = stats.gengamma(9, power, scale=2).rvs((200_000, n), random_state=1)
    found = estimator(samples, **{word: values[word] for word in estimator.needs})
    assert estimator.at("mean", n=n, **values) == pytest.approx(found.mean(), abs=4.5 * stats.sem(found))
    squares = (found - found.mean()) ** 2
    assert estimator.at("variance", n=n, **values) == pytest.approx(squares.mean(), abs=4.5 * stats.sem(squares))
    assert estimator.at("efficiency", n=n, **values) <= 1 + 1e-12


def test_the_table_finds_the_estimators_that_attain_the_bound():
    table = ls.stacy.table()
    assert table.loc["psi", "efficiency"] == pytest.approx(1)
    assert table.loc["a3", "minimum variance"]
    assert not table.loc["a4", "minimum variance"]


@pytest.mark.parametrize("power", [0.8, -1.5])
@pytest.mark.parametrize("known", [(), ("shape",), ("scale",), ("power",), ("shape", "scale"), ("scale", "power")])
def test_log_moments_recover_the_parameters(known, power):
    values = {"shape": 0.8, "scale": 3, "power": power}
    sample = stats.gengamma(0.8, power, scale=3).ppf((np.arange(100_000) + 0.5) / 100_000)
    found = ls.stacy.log_moment_estimate(sample, **{word: values[word] for word in known})
    assert [float(x) for x in found.params.values()] == pytest.approx(list(values.values()), rel=0.02)


@pytest.mark.parametrize("estimate", [ls.stacy.cox, ls.stacy.menon])
def test_weibull_estimators_are_consistent(estimate):
    assert [float(x) for x in estimate(W(2, 10).sample(50_000, rng=1)).params.values()] == pytest.approx(
        [2, 10], rel=0.02
    )


def test_an_impossible_log_skewness_is_refused():
    with pytest.raises(ls.FitError, match="skewness"):
        ls.stacy.log_moment_estimate([1e-6, *range(10, 30)])
