import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import stats

import lifetime_sym as ls
from lifetime_sym import s, t


@pytest.mark.parametrize(
    ("transform", "time", "value"),
    [
        ((1 + s / 400) ** -400, 1, stats.gamma(400, scale=1 / 400).pdf(1)),
        (1 / (s + 1) ** 2, 100, 100 * np.exp(-100)),
        (sp.exp(-2 * s) / (s + 1), 1, 0),
        (sp.exp(-2 * s) / (s + 1), 3, np.exp(-1)),
        (1 / (s + 1), 0, 1),
        (0.972 / (s**3 + 3.0 * s**2 + 2.97 * s + 0.972), 1, 0.179230861012853),
        (sp.exp(-sp.sqrt(s)), 0.01, stats.levy(scale=0.5).pdf(0.01)),
        ((1 + 1e-8 * s) ** -2.5, 3e-6, stats.gamma(2.5, scale=1e-8).pdf(3e-6)),
        (1 / sp.sqrt(s**2 + 1), 3, float(mp.besselj(0, 3))),
    ],
)
def test_hard_transforms_are_inverted(transform, time, value):
    assert ls.invert(transform, time) == pytest.approx(value, rel=1e-9, abs=0)
    assert float(ls.invert(transform, time, dps=20)) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("transform", "time", "value"),
    [
        (lambda z: (1 + z / 400) ** -400, 1, stats.gamma(400, scale=1 / 400).pdf(1)),
        (lambda z: 1 / (z + 1) ** 2, 100, 100 * np.exp(-100)),
        (lambda z: mp.exp(-2 * z) / (z + 1), 3, np.exp(-1)),
        (sp.Lambda(t, 1 / (t + 1)), 2, np.exp(-2)),
    ],
)
def test_callables_are_inverted(transform, time, value):
    assert ls.invert(transform, time) == pytest.approx(value, rel=1e-9, abs=0)


def test_fifty_digits_are_right():
    with mp.workdps(70):
        assert abs(ls.invert((s + 1) ** -2.5, 7, dps=50) / (mp.mpf(7) ** 1.5 * mp.exp(-7) / mp.gamma(2.5)) - 1) < 1e-49


@pytest.mark.parametrize(
    "transform",
    [
        3 / ((s + 1) * (s + 2) * (s + 3) - 3),
        (s + 3) / (s**2 + s + 1) ** 2,
        1 / (s**5 + 3 * s**4 + 7 * s**3 + 6 * s**2 + 4 * s + 1),
    ],
)
def test_closed_forms_match_talbot(transform):
    closed = ls.invert(transform)
    assert not closed.has(sp.InverseLaplaceTransform, sp.Float, sp.I)
    expected = mp.invertlaplace(sp.lambdify(s, transform, "mpmath"), 2, method="talbot")
    assert complex(closed.subs(t, 2).evalf(20)) == pytest.approx(float(expected), rel=1e-10)


@pytest.mark.parametrize(
    "method", ["euler", "talbot", "stehfest", "dehoog", "cohen", "bellman", "papoulis", "miller_guy"]
)
def test_each_named_method_inverts_an_easy_transform(method):
    x = np.array([0.5, 1, 2])
    np.testing.assert_allclose(
        ls.invert(2 / ((s + 2) * (s + 4)), x, method=method), np.exp(-2 * x) - np.exp(-4 * x), atol=1e-4
    )


def test_a_named_method_is_left_raw():
    assert abs(ls.invert((1 + s / 400) ** -400, 1, method="talbot")) > 1e100


def test_an_unknown_option_is_refused():
    with pytest.raises(ls.LifetimeError, match="degre"):
        ls.invert(1 / (s + 1), 1, method="talbot", degre=4)
