import numpy as np
import pytest
from catalogue import W
from scipy import integrate

import lifetime_sym as ls

SHAPES, SCALES = 1 + np.arange(15) / 8, 10.0 + np.arange(15)


def survival(t):
    """The chance that at least 7 work, from the polynomial that generates the number working."""
    chances = np.ones(1)
    for works in np.exp(-((t / SCALES) ** SHAPES)):
        chances = np.convolve(chances, [1 - works, works])
    return chances[7:].sum()


def test_a_system_too_large_for_a_formula_has_its_integrals():
    system = ls.k_out_of_n(7, *map(W, SHAPES, SCALES))

    def area(start):
        return integrate.quad(survival, start, 100, epsabs=0, epsrel=1e-12)[0]

    assert float(system.mean()) == pytest.approx(area(0), rel=1e-9)
    assert system.mean_residual_life(12.0) == pytest.approx(area(12) / survival(12), rel=1e-9)
    with pytest.raises(ls.LifetimeError, match="the limit is 14"):
        system.sf()
