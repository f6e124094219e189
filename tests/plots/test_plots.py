import numpy as np
import pytest
from catalogue import CONSTRUCTIONS, FAMILIES, E, G, repairable_pair, sampled_pair

import lifetime_sym as ls


def rats():
    return ls.fit(ls.Weibull(), ls.datasets.rats_censored())


THINGS = {
    **{
        name: (FAMILIES | CONSTRUCTIONS)[name]
        for name in ("normal", "discrete", "fixed", "mixture, mass at 0", "pareto")
    },
    "approximation": lambda: ls.approximate(G(2, 1) + E(3), "edgeworth"),
    "comparison": lambda: ls.compare(G(2, 1) + E(3), ["gamma"]),
    "timeline": lambda: ls.LifeData.intervals([0, 1, 2, 3], [1, 1, 4, np.inf], [1, 2, 3, 900]),
    "kaplan-meier": lambda: ls.kaplan_meier(ls.datasets.rats_censored()),
    "nelson-aalen": lambda: ls.nelson_aalen(ls.datasets.rats_censored()),
    "fit": rats,
    "fit to intervals": lambda: ls.fit(ls.Weibull(), ls.datasets.rats().rounded(10)),
    "region": lambda: rats().region(),
    "graph": repairable_pair,
    "graph with odd names": lambda: ls.Flowgraph(
        [("$a_", ("b", 1), 0.5), ("$a_", ("b", 1), 0.25), ("$a_", "$a_", 0.25)]
    ),
    "bands": lambda: sampled_pair(1).bootstrap(1, 3, 40, rng=1, progress=False),
}


@pytest.mark.parametrize("name", THINGS)
def test_a_plot_draws_on_the_given_axes(name, ax):
    assert THINGS[name]().plot(ax=ax) is ax
    ax.figure.canvas.draw()
    assert ax.lines or ax.patches
    assert not ax.axison or (ax.get_xlabel() and ax.get_ylabel())


def test_a_weibull_fit_is_straight_on_its_paper(ax):
    fit = rats()
    x, y = fit.plot("probability", ax=ax).lines[-1].get_data()
    np.testing.assert_allclose(np.diff(y) / np.diff(np.log(x)), fit.params["shape"])
