from concurrent.futures import ProcessPoolExecutor
from functools import partial

import mpmath as mp
import numpy as np
from catalogue import E, G, W, markov_graph, repairable_pair, sampled_pair, sparse_graph, two_exits
from measure import Row, cost, faster, timed
from peers import against_sympy
from scipy.linalg import expm
from scipy.special import comb

import lifetime_sym as ls

# The smoothing was tuned on seeds below 1,000.
FIRST_SEED, REPLICATIONS = 100_000, 200
GRID = np.linspace(250, 2.5e5, 1000)


def mason(a, b, c, d):
    return (0.04 * b + 0.96 * 0.093 * a * d) / (1 - 0.96 * 0.907 * a * c)


def exact_transform(z):
    return mason(1 / (1 + 1800 * z), 1 / (1 + 43200 * z), (1 + 180 * z) ** -2, 1 / (1 + 3600 * z))


def euler_loop(graph, times):
    """Abate and Whitt's EULER with its usual settings, in NumPy, a point at a time."""
    samples, k = [edge.law.data.times for edge in graph.edges], np.arange(15 + 11 + 1)
    signs, binomial, values = np.where(k == 0, 0.5, (-1.0) ** k), comb(11, np.arange(12)) / 2**11, []
    for x in times:
        z = (18.4 + 2j * np.pi * k) / (2 * x)
        terms = mason(*(np.exp(-np.outer(z, sample)).mean(axis=1) for sample in samples)).real
        values.append(np.exp(9.2) / x * np.cumsum(signs * terms)[15:] @ binomial)
    return values


def large(states, run):
    law = markov_graph(states, 3 * states, run)[0].first_passage(0, states - 1)
    return law.pdf(float(law.mean()) * np.linspace(0.02, 4, 200))


def replication(seed):
    """The errors of the default and of smoothed EULER on one set of samples."""
    truth, graph = repairable_pair().first_passage(1, 3), sampled_pair(seed)
    smoothed = ls.approximate(graph.first_passage(1, 3, smooth=False), "euler_smoothed")
    return [
        (np.trapezoid(abs(f.pdf(GRID) - truth.pdf(GRID)), GRID), abs(f.sf(GRID) - truth.sf(GRID)).max())
        for f in (graph.first_passage(1, 3), smoothed)
    ]


def occupancy_rows():
    graph, rates = two_exits(2500, E)
    ours, found = timed(lambda: graph.state_probabilities(0, 30.0))
    theirs, expected = timed(lambda: expm(30 * rates)[0])
    np.testing.assert_allclose(found.sort_index(), expected, rtol=1e-8, atol=1e-15)
    yield faster("probabilities of 2,500 Markov states, against SciPy's dense `expm`", ours, theirs, 5)
    laws = [G(1.5, 1), W(2, 1)]
    line = ls.Flowgraph([(a, a + 1, 1, laws[a % 2]) for a in range(2500)])
    seconds = [timed(partial(g.state_probabilities, 0, 30.0))[0] for g in (line, sparse_graph(2500, laws))]
    yield Row(
        "the same with gamma and Weibull edges: in a line, and linked at random", "{:.1f} s; {:.1f} s".format(*seconds)
    )


def rows():
    markov_graph(3, 4, 1)[0].first_passage(0, 2).pdf()
    yield against_sympy("closed form of the repairable pair", repairable_pair().first_passage(1, 3), 25)
    x = np.linspace(100, 2e5, 1000)
    repairable_pair().first_passage(2, 3).pdf(x[:9])
    ours, found = timed(lambda: repairable_pair().first_passage(1, 3).pdf(x), repeats=3)
    theirs, expected = timed(lambda: [mp.invertlaplace(exact_transform, u) for u in x])
    np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-8)
    yield faster("its 1,000-point curve, against `mpmath.invertlaplace`", ours, theirs, 1000)
    costs = [cost(lambda run, n=n: large(n, run)) for n in (10, 30, 100)]
    yield Row("mean and 200 points for 10, 30 and 100 states, with 3 edges each", "; ".join(costs))
    yield from occupancy_rows()

    times = []
    for graph in map(sampled_pair, range(10)):
        times.append(
            [timed(partial(f, graph, GRID))[0] for f in (lambda g, x: g.first_passage(1, 3).pdf(x), euler_loop)]
        )
    with ProcessPoolExecutor() as pool:
        errors = list(pool.map(replication, range(FIRST_SEED, FIRST_SEED + REPLICATIONS)))
    for name, (ours, theirs) in zip(
        ("integrated absolute error", "Kolmogorov-Smirnov distance"), np.median(errors, axis=0).T, strict=True
    ):
        yield Row(
            f"from samples: median {name}, default and smoothed EULER",
            f"{ours:.4f} and {theirs:.4f}",
            "no worse",
            ours <= theirs,
        )
    yield faster("from samples: 1,000 points, against a NumPy EULER loop", *np.median(times, axis=0), 10)
