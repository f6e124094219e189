"""A call past a limit of time says so before it starts."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from catalogue import G, W
from scipy import optimize, special

import lifetime_sym as ls


def bootstrap():
    ls.fit(ls.Weibull(), [1, 2, 4, 7]).interval("mean", method="bootstrap", replicates=20_001)


def panel():
    pairs = [(i, j) for i in range(13) for j in range(13) if i != j]
    visits = {"id": np.repeat(np.arange(len(pairs)), 2), "time": [0, 1] * len(pairs), "state": np.ravel(pairs)}
    ls.Flowgraph.from_data(pd.DataFrame(visits), ls.Exponential(), observed="panel")


CALLS = {
    "20,001 replicates": bootstrap,
    "20,000,010 units": lambda: ls.WarningFailure(failure=G(2, 1), p=2, q=3).study(10, 2_000_001),
    "101 samples": lambda: ls.WarningFailure(failure=G(2, 1), p=2, q=3).study(10, 101, "shape"),
    "156 kinds of move": panel,
    "251 digits": lambda: (W(1.7, 1) + W(2.5, 2)).sf(3, dps=251),
    "15,000,001 rows": lambda: ls.read_data(io.BytesIO(b"time\n" + b"7\n" * 15_000_000)),
}


@pytest.mark.parametrize("size", CALLS)
def test_a_long_call_warns_at_once(size):
    with warnings.catch_warnings(action="error"), pytest.raises(ls.LifetimeWarning, match=f"{size}.*past the limit"):
        CALLS[size]()


def test_many_digits_of_a_closed_form_draw_no_warning():
    with warnings.catch_warnings(action="error"):
        assert float(W(2, 1).sf(1, dps=500)) == pytest.approx(np.exp(-1))


def test_a_fit_of_warnings_alone_matches_a_direct_search():
    x = ls.WarningFailure(ls.GeneralizedGamma(shape=2, scale=1, power=2), 2, 1).sample(10, 4)[:, 0]

    def loss(logs):
        b, a = np.exp(logs) + [1, 0]
        return -np.log(2 * x * special.gammaincc(b - 1, (x / a) ** 2) / (a**2 * (b - 1))).sum()

    best = np.exp(optimize.minimize(loss, [0, 0], method="Nelder-Mead", tol=1e-10).x) + [1, 0]
    fitted = ls.fit(ls.WarningFailure(ls.GeneralizedGamma(power=2), 2, 1), x)
    assert [fitted.params["shape"], fitted.params["scale"]] == pytest.approx(best, rel=1e-5)


def test_warnings_that_point_to_an_infinite_shape_are_refused():
    # These ten fit a beta fraction of one fixed time better than that of any gamma law.
    x = ls.WarningFailure(failure=G(2, 1), p=2, q=3).sample(10, 2)[:, 0]
    with pytest.raises(ls.FitError):
        ls.fit(ls.WarningFailure(ls.Gamma(), 2, 3), x)
