"""One of every public kind of result, with what a user would read from it.

``results_1.pickle.xz`` holds each of them as release 1.0.0 pickled it, before and after use, beside what that release
read from it. It must never change. It was written by running this file with that release on the path.
"""

import lzma
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import sympy as sp
from lifetime_sym.widgets import Panel, Slider

import lifetime_sym as ls
from lifetime_sym.laws.family import Family
from lifetime_sym.laws.parameters import Parameter, positive

E, G, W = ls.Exponential, ls.Gamma, ls.Weibull
RATS = ls.datasets.rats_censored()
CAGES = ls.LifeData(RATS.times, RATS.events, covariates={"cage": ["a", "b"] * 10, "dose": np.arange(20.0) % 3})
STAYS = pd.DataFrame(
    {
        "from": [1] * 12 + [2] * 6,
        "to": [2, 3, 2, 2, None, 3, 2, 2, None, 3, 2, 3, 3, 3, None, 3, 3, 3],
        "time": [1, 4, 3, 2, 5, 6, 2.5, 7, 8, 3.5, 4.5, 9, 2, 1, 6, 3, 7, 4],
    }
)


class Lindley(Family):
    rate = Parameter("theta", positive, typical=(0.3, 3))

    def _sf(self, t):
        return (1 + self.rate * t / (1 + self.rate)) * sp.exp(-self.rate * t)


def stages():
    return G(shape=2, scale=1) + G(shape=3, scale=2)


def loop():
    return ls.Flowgraph([(1, 2, 1, G(shape=2, scale=1)), (2, 1, 0.5, E(scale=3)), (2, 3, 0.5, E(scale=2))])


def sampled():
    return ls.Flowgraph([(1, 1, 0.5, ls.Empirical(ls.datasets.rats())), (1, 2, 0.5, ls.Empirical([20, 35, 50, 90]))])


def warned():
    return ls.WarningFailure(failure=W(shape=2, scale=10), p=2, q=3)


def value(formula):
    return float(formula.subs(dict.fromkeys(formula.free_symbols, sp.Rational(3, 2))).evalf(15))


def curve(thing):
    return [*thing.pdf([2.0, 9.0]), *thing.sf([2.0, 9.0])]


def steps(derivation):
    return [derivation.title, *(step.text for step in derivation), str(derivation.result), bool(derivation.verify())]


def estimate(found):
    return [*found.table.to_numpy().ravel(), *found.interval(100), found.sf(120), found.data.n]


def likelihood(lik):
    return [str(lik.loglik), str(lik.score), str(lik.observed_information), bool(lik.derive("score").verify())]


def fitted(fit):
    return [*fit.params, *map(float, fit.params.values()), *fit.se.values(), float(fit.loglik), len(fit.iterates)]


def occupied(graph):
    return [repr(graph.states), *(float(edge.probability) for edge in graph.edges)]


def approximation(method, law=stages):
    return lambda: ls.approximate(law(), method), curve


def collins(method):
    return lambda: ls.approximate(sampled().first_passage(1, 2), method), lambda found: list(found.sf([100.0, 300.0]))


# name: (make it, read from it)
RESULTS = {
    "truncated law": (lambda: W(shape=2, scale=5).truncated(1, 12), curve),
    "own family": (lambda: Lindley(rate=0.5), curve),
    "sum by a route": (lambda: stages().via("gamma_series"), lambda law: [law.route, *curve(law)]),
    "race winner": (
        lambda: ls.Flowgraph.from_risks([(1, 2, W(shape=2, scale=9)), (1, 3, E(scale=8))]).edges[0].law,
        curve,
    ),
    "life after a warning": (lambda: warned().given_warning(1), curve),
    "scipy adapter": (lambda: stages().to_scipy(), curve),
    "parameters": (lambda: E(rate=2).params, lambda names: [str(names["rate"]), str(names["scale"])]),
    "digits": (lambda: stages().sf(3, dps=30), lambda x: [str(x)]),
    "error": (lambda: ls.FitError("No maximum."), lambda error: [type(error).__name__, str(error)]),
    # Formulas that name the package's own SymPy classes.
    "integral": (lambda: ls.from_hazard(sp.sqrt(1 + ls.t**3)).sf(), lambda x: [value(x)]),
    "costly moment": (lambda: ls.series(E(scale=2) + W(shape=2, scale=1), E(scale=3)).variance(), lambda x: [value(x)]),
    "held number": (lambda: W(shape=2.345, scale=1.7).sf(), lambda x: [value(x)]),
    "root": (lambda: stages().quantile(sp.Rational(1, 3)), lambda x: [value(x)]),
    "values at roots": (lambda: loop().first_passage(1, 3).pdf(), lambda x: [value(x)]),
    "sum over roots": (lambda: ls.invert(1 / (ls.s**13 + ls.s + 3)), lambda x: [type(x).__name__, value(x)]),
    "inverse transform": (lambda: ls.invert(1 / (sp.sqrt(ls.s) + sp.log(ls.s + 2))), lambda x: [value(x)]),
    "series": (lambda: (G(shape=0.5, scale=1) + G(shape=2, scale=3)).via("gamma_series").pdf(), lambda x: [value(x)]),
    "information": (lambda: ls.Likelihood(G(), "type_i").score, lambda x: [str(x)]),
    # Derivations.
    "step": (lambda: W().derive("mean")[0], lambda step: [repr(step)]),
    "derivation": (lambda: W().derive("mean"), steps),
    "derivation of a generating function": (lambda: G().derive("mgf"), steps),
    "derivation of a sum": (lambda: stages().derive("pdf"), steps),
    "derivation of a passage": (lambda: loop().first_passage(1, 3).derive("mean"), steps),
    "derivation of a score": (lambda: ls.Likelihood(W(), "right").derive("score"), steps),
    "derivation of a warning": (lambda: warned().derive("warning"), steps),
    "reduction": (lambda: loop().reduce(1, 3), steps),
    "verification": (lambda: W().derive("hazard").verify(), lambda verdict: [bool(verdict), repr(verdict)]),
    "check": (lambda: ls.check(ls.t**2, 2 * ls.t), lambda verdict: [bool(verdict), repr(verdict)]),
    # Approximations.
    **{
        name: approximation(name)
        for name in ("edgeworth", "saddlepoint", "gamma_series", "euler", "talbot", "papoulis")
    },
    "stacy_series": approximation("stacy_series", lambda: W(shape=1.5, scale=8) + E(scale=9)),
    **{name: collins(name) for name in ("euler_modified", "euler_presmoothed", "euler_smoothed")},
    "comparison": (lambda: ls.compare(stages(), ["gamma"]), lambda table: [*table["ks"], len(table.plot().lines)]),
    # Inference.
    "sample": (lambda: CAGES, lambda data: [data.to_frame().to_string()]),
    "kaplan-meier": (lambda: ls.kaplan_meier(RATS), lambda km: [*estimate(km), km.quantile(0.5)]),
    "nelson-aalen": (lambda: ls.nelson_aalen(RATS), estimate),
    "likelihood": (lambda: ls.Likelihood(W(), "right"), likelihood),
    "reparameterised": (lambda: ls.Likelihood(E()).reparameterise(scale=sp.exp(sp.Symbol("u", real=True))), likelihood),
    "likelihood of pairs": (lambda: ls.WarningFailure(failure=E()).likelihood(), likelihood),
    "fit": (lambda: ls.fit(G(), RATS), lambda fit: [*fitted(fit), *fit.interval("median")]),
    "fit to 30 digits": (lambda: ls.fit(W(), RATS, dps=30), lambda fit: [*fitted(fit), str(fit.params["shape"])]),
    "fit at a bound": (lambda: ls.fit(ls.LinearHazard(), RATS), lambda fit: [*fitted(fit), len(fit.notes)]),
    "fit of a threshold": (lambda: ls.fit(E() + sp.Symbol("g", real=True), RATS), fitted),
    "regression": (
        lambda: ls.fit(W(), CAGES, regression="ph"),
        lambda fit: [*fitted(fit), fit.law_at(cage="b", dose=1).sf(99)],
    ),
    "region": (
        lambda: ls.fit(G(), RATS).region(),
        lambda area: [area.contains(shape=6, scale=21), *area.boundary.iloc[9]],
    ),
    "hypothesis": (lambda: ls.fit(G(), RATS).test(shape=1), lambda test: [repr(test), test.pvalue]),
    "warning data": (lambda: warned().simulate(9, end=8, rng=1), lambda data: [repr(data)]),
    # Flowgraphs.
    "mason": (lambda: loop().mason(1, 3), lambda rule: [repr(rule.loops), str(rule.expr), *steps(rule.derive())]),
    "path": (lambda: loop().mason(1, 3).paths[0], lambda walk: [repr(walk), str(walk.gain), len(walk.edges)]),
    "edge": (lambda: loop().edges[0], lambda edge: [repr(edge)]),
    "graph from data": (lambda: ls.Flowgraph.from_data(STAYS), occupied),
    "graph fitted to data": (lambda: ls.Flowgraph.from_data(STAYS, E()), occupied),
    "sampled exit": (lambda: ls.Flowgraph.from_data(STAYS).edges[0].law, curve),
    "unsmoothed passage": (lambda: ls.Flowgraph.from_data(STAYS).first_passage(1, 3, smooth=False), curve),
    "smoothed passage": (lambda: ls.Flowgraph.from_data(STAYS).first_passage(1, 3), lambda law: [law.sf(6.0)]),
    "formula of a smoothed passage": (
        lambda: sampled().first_passage(1, 2).derive("mean"),
        lambda d: [value(d.result)],
    ),
    "bootstrap": (
        lambda: sampled().bootstrap(1, 2, 200, rng=1, progress=False),
        lambda boot: [repr(boot), *boot.band([150.0]).iloc[0], *boot.interval("mean")],
    ),
    "bootstrap of transitions": (
        lambda: ls.Flowgraph.from_data(STAYS).bootstrap(1, 3, 200, rng=1, progress=False),
        lambda boot: [repr(boot), boot.band([6.0])["sf"].iloc[0]],
    ),
    "slider": (lambda: Slider([1, 2, 3], 2, "n"), lambda slider: [slider.label]),
    "panel": (lambda: Panel([0, 1], {"a": [1, 2]}), lambda panel: [*panel.curves]),
}


def store(make, read):
    """(pickle before use, pickle after use, what was read). A pickle that cannot be made is None."""

    def dumps(thing):
        try:
            return pickle.dumps(thing)
        except (pickle.PicklingError, AttributeError, TypeError):
            return None

    thing = make()
    before = dumps(thing)
    seen = [x.item() if isinstance(x, np.generic) else x for x in read(thing)]
    return before, dumps(thing), seen


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stored = {name: store(*pair) for name, pair in RESULTS.items()}
    Path(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps(stored)))
