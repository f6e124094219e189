import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W, six_stages
from scipy import integrate, stats

import lifetime_sym as ls


def test_koulis_gamma_and_bellman_values():
    law, x = six_stages(), 40.28929229502032
    assert ls.approximate(law, "gamma").pdf(x) == pytest.approx(stats.gamma(12.867424, scale=3.932411).pdf(x), rel=1e-6)
    assert ls.approximate(law, "bellman", nodes=11, scale=40).pdf(x) == pytest.approx(0.026471344924, abs=1e-11)


@pytest.mark.parametrize(
    "law", [ls.Normal(mu=1, sigma=2), G(0.3, 2), G(500, 0.004), ls.InverseGaussian(mean=2, shape=3)]
)
def test_daniels_exact_cases(law):
    x = law.quantile([0.01, 0.5, 0.999])
    np.testing.assert_allclose(ls.approximate(law, "saddlepoint").pdf(x), law.pdf(x), rtol=1e-7)


@pytest.mark.parametrize("law", [W(2, 1), G(2, 1).truncated(upper=3), E(1) + E(5)])
def test_the_normalised_saddlepoint_has_mass_one(law):
    density = ls.approximate(law, "saddlepoint").pdf
    assert integrate.fixed_quad(density, 0, law.isf(1e-9), n=80)[0] == pytest.approx(1, abs=1e-4)


def test_the_raw_saddlepoint_of_a_gamma_is_stirlings_formula():
    k = ls.Gamma().params["shape"]
    stirling = sp.sqrt(2 * sp.pi) * k ** (k - sp.S.Half) * sp.exp(-k)
    assert ls.check(
        ls.approximate(ls.Gamma(), "saddlepoint", normalise=False).pdf(), ls.Gamma().pdf() * sp.gamma(k) / stirling
    )


def test_lugannani_rice_is_smooth_through_the_mean():
    offsets = np.array([-1e-2, -1e-4, -1e-8, 0, 1e-8, 1e-4, 1e-2])
    error = ls.approximate(six_stages(), "saddlepoint").sf(50.6 + offsets) - six_stages().sf(50.6 + offsets)
    assert np.ptp(error) < 1e-6
    assert np.abs(error).max() < 2e-4


def test_edgeworths_error_falls_with_its_order():
    table = ls.compare(G(40, 1), [("edgeworth", {"order": k}) for k in (0, 1, 2)])
    assert np.all(table["iae"].to_numpy()[1:] < table["iae"].to_numpy()[:-1] / 5)


def test_compare_measures_a_known_distance():
    row = ls.compare(E(1), {"slower": E(2)}).loc["slower"]
    assert (row["ks"], row["iae"]) == pytest.approx((0.25, 0.5), abs=2e-3)


def test_no_saddlepoint_without_an_mgf():
    with pytest.raises(ls.LifetimeError, match="MGF"):
        ls.approximate(W(0.5, 1), "saddlepoint")
