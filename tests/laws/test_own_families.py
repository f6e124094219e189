"""Any one defining function is enough for a family."""

import battery
import numpy as np
import pytest
import sympy as sp
from catalogue import W
from scipy import integrate, special, stats

import lifetime_sym as ls
from lifetime_sym.laws.family import Family
from lifetime_sym.laws.parameters import Parameter, positive

RAYLEIGH = {
    "pdf": lambda self, t: 2 * self.rate * t * sp.exp(-self.rate * t**2),
    "cdf": lambda self, t: 1 - sp.exp(-self.rate * t**2),
    "sf": lambda self, t: sp.exp(-self.rate * t**2),
    "hazard": lambda self, t: 2 * self.rate * t,
    "cumulative_hazard": lambda self, t: self.rate * t**2,
}


def family(**body):
    return type("Own", (Family,), {"rate": Parameter("theta", positive, (0.3, 3)), **body})


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("name", RAYLEIGH)
def test_one_function_defines_a_family(name, named):
    own = family(**{"_" + name: RAYLEIGH[name]}, **({"_defined_by": name} if named else {}))
    law, peer, x = own(rate=0.25), stats.weibull_min(2, scale=2), np.array([1e-6, 0.5, 3, 40])
    for function in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(law, function)(x), getattr(peer, function)(x), rtol=1e-9)
    assert float(law.mean()) == pytest.approx(peer.mean())
    assert law.quantile(0.3) == pytest.approx(peer.ppf(0.3))
    assert ls.check(own().hazard(), 2 * own().params["rate"] * ls.t)
    assert law.derive("hazard").verify()
    assert ls.fit(own(), ls.LifeData([1, 2, 3], [1, 1, 0])).params["rate"] == pytest.approx(2 / 14)


def test_a_hazard_with_no_closed_integral():
    own = family(_hazard=lambda self, t: self.rate * sp.sqrt(1 + t**3))
    area = integrate.quad(lambda u: np.sqrt(1 + u**3), 0, 2)[0]
    assert own(rate=0.5).sf(2.0) == pytest.approx(np.exp(-area / 2), rel=1e-9)
    assert ls.fit(own(), [2, 2, 2]).params["rate"] == pytest.approx(1 / area, rel=1e-6)
    battery.quantile_inverts_cdf(own(rate=0.5))


def test_a_density_with_no_closed_integral():
    own = family(_pdf=lambda self, t: 2 / sp.pi * self.rate * sp.besselk(0, self.rate * t))
    assert own(rate=2).cdf(0.7) == pytest.approx(2 / np.pi * special.iti0k0(1.4)[1], rel=1e-9)


def test_a_family_with_no_formula_is_refused():
    with pytest.raises(ls.LifetimeError, match="has no formula"):
        family()()


@pytest.mark.parametrize("law", [W(2, 1), ls.Discrete([1, 2, 4], [0.5, 0.3, 0.2])])
def test_scipy_summaries_do_not_cancel_far_from_zero(law):
    peer = (
        stats.rv_discrete(values=([1, 2, 4], [0.5, 0.3, 0.2])) if law.core.shape.is_discrete else stats.weibull_min(2)
    )
    np.testing.assert_allclose((law + 1e8).to_scipy().stats(moments="vsk"), peer.stats(moments="vsk"), rtol=1e-9)


def test_scipy_summaries_that_diverge():
    assert ls.Pareto(shape=1.5, scale=1).to_scipy().stats("mvs") == pytest.approx((2, np.inf, np.nan), nan_ok=True)


def test_the_adapter_keeps_its_location_and_scale():
    adapter = W(2, 1).to_scipy().dist
    assert ls.from_scipy(adapter(loc=3, scale=2)) == ls.from_scipy(adapter(3, 2)) == W(2, 2) + 3
    assert adapter.logcdf(1e-200) == pytest.approx(2 * np.log(1e-200))
