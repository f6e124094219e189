import numpy as np
import pytest
import sympy as sp
from catalogue import E, cure
from lifetime_sym.widgets import explore
from matplotlib.figure import Figure

import lifetime_sym as ls


def shown(law, **sliders):
    return explore(law, **sliders).to_html().replace(r"\u003c", "<")


def test_a_survival_curve_is_drawn_until_it_levels_off():
    curve, level = cure(0.6, E(1)).plot("sf", ax=Figure().subplots()).lines
    assert curve.get_ydata()[-1] == pytest.approx(0.4, abs=0.005)
    np.testing.assert_allclose(level.get_ydata(), 0.4)


def test_an_explorer_reads_out_the_share_that_never_fail():
    w = sp.Symbol("w", positive=True)
    assert "never fail:&nbsp;<b>0.75</b>" in shown(ls.mixture([(w, E(1)), (1 - w, sp.oo)]), w=[0.25, 1])
    assert "never fail:&nbsp;<b>0.36788</b>" in shown(ls.Gompertz(gamma=1), kappa=[-1, 1])
