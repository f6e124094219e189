"""The examples of Biswas, against values recomputed independently."""

import pytest

import lifetime_sym as ls


def close(*values):
    return pytest.approx(values, rel=3e-7, abs=6e-7)


@pytest.mark.parametrize(
    ("method", "limits"),
    [("wald", (11.404943, 76.595057)), ("sprott", (22.694682, 103.026876)), ("lr", (22.751255, 102.400958))],
)
def test_equipment_intervals(method, limits):
    assert ls.fit(ls.Exponential(), ls.datasets.equipment()).interval("scale", method=method) == close(*limits)


def test_the_exact_interval_for_eight_of_twelve():
    fit = ls.fit(ls.Exponential(), ls.datasets.eight_of_twelve())
    assert (fit.params["scale"], *fit.interval("scale", method="exact")) == close(632.875, 351.04444, 1465.90794)


def test_four_groups():
    test = ls.compare_exponentials(ls.datasets.four_groups())
    assert (test.statistic, test.pvalue) == close(1.868426, 0.600159)


@pytest.mark.parametrize(
    ("method", "limits"),
    [("normal", (0.539555, 3.114391)), ("lr", (0.532003, 3.158599)), ("exact", (0.525991, 3.194702))],
)
def test_the_ratio_of_two_means(method, limits):
    assert ls.mean_ratio((10, 700), (10, 540), method=method) == close(*limits)


@pytest.mark.parametrize(
    ("data", "estimates", "limits"),
    [
        (
            ls.datasets.rats(),
            (8.79921465219, 12.8931960958, 2.7314306, 4.1185918, -100.479924138),
            (4.488885, 15.310804, 7.319107, 25.994484, 92.909658, 127.262576),
        ),
        (
            ls.datasets.rats_censored(),
            (5.79149933438, 21.3009457056, 2.1202938, 8.5381553, -82.5420118091),
            (2.613692, 11.079153, 10.617866, 52.593466, 95.036101, 144.533880),
        ),
    ],
)
def test_rat_lifetimes_match_the_published_gamma_fits(data, estimates, limits):
    fit = ls.fit(ls.Gamma(), data)
    assert (*fit.params.values(), *fit.se.values(), fit.loglik) == close(*estimates)
    assert (*fit.interval("shape"), *fit.interval("scale"), *fit.interval(lambda law: law.quantile(0.5))) == close(
        *limits
    )
    assert fit.interval("median") == close(*limits[4:])
    for method in ("newton", "scoring"):
        assert tuple(ls.fit(ls.Gamma(), data, method=method).params.values()) == close(*estimates[:2])
