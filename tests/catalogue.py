"""One or more members of every family and construction, built on demand."""

import numpy as np
import sympy as sp

import lifetime_sym as ls
from lifetime_sym import t


def E(scale):
    return ls.Exponential(scale=scale)


def G(shape, scale):
    return ls.Gamma(shape=shape, scale=scale)


def W(shape, scale):
    return ls.Weibull(shape=shape, scale=scale)


def cure(share, law):
    """This share fail by the law, and the rest never do."""
    return ls.mixture([(share, law), (1 - sp.nsimplify(share), sp.oo)])


def six_stages():
    return sum(G(k, c) for k, c in zip([4, 3, 2, 1, 2, 5], [1, 1.2, 4.3, 2.5, 3.7, 4.9], strict=True))


def four_generalized_gammas():
    terms = [(1, 1, 1), (2, 1.2, 0.5), (1.6, 0.8, 2), (3.2, 2, 0.7)]
    return sum(ls.GeneralizedGamma.koulis(alpha=a, beta=b, delta=d) for a, b, d in terms)


FAMILIES = {
    "exponential": lambda: ls.Exponential(rate=0.4),
    "gamma": lambda: G(2.5, 3),
    "gamma, small shape": lambda: G(0.3, 1e-6),
    "gamma, large shape": lambda: G(900, 1e7),
    "weibull": lambda: W(1.7, 3.3),
    "frechet": lambda: ls.Frechet(shape=6, scale=2),
    "generalized gamma": lambda: ls.GeneralizedGamma(shape=2.2, scale=3, power=0.8),
    "generalized gamma, negative": lambda: ls.GeneralizedGamma(shape=4, scale=3, power=-1.5),
    "extended": lambda: ls.ExtendedGeneralizedGamma(mu=1, sigma=0.5, lam=0.7),
    "extended, negative": lambda: ls.ExtendedGeneralizedGamma(mu=1, sigma=0.3, lam=-0.4),
    "extended, zero": lambda: ls.ExtendedGeneralizedGamma(mu=1, sigma=0.5, lam=0),
    "generalized F": lambda: ls.GeneralizedF(mu=0.5, sigma=0.6, kappa=1.5, r=4),
    "lognormal": lambda: ls.Lognormal(mu=1, sigma=0.6),
    "loglogistic": lambda: ls.Loglogistic(shape=6.5, scale=2),
    "burr": lambda: ls.BurrXII(shape=2, scale=3, tail=3.5),
    "pareto": lambda: ls.Pareto(shape=7, scale=2),
    "inverse gaussian": lambda: ls.InverseGaussian(mean=2, shape=5),
    "birnbaum-saunders": lambda: ls.BirnbaumSaunders(shape=0.5, scale=2),
    "gompertz-makeham": lambda: ls.GompertzMakeham(gamma=0.01, kappa=0.1, lam=0.02),
    "gompertz": lambda: ls.Gompertz(gamma=0.01, kappa=0.1),
    "linear hazard": lambda: ls.LinearHazard(intercept=2, slope=10),
    "distended": lambda: ls.DistendedGamma(shape=1.5, scale=2, power=1.5, order=2),
    "distended, zero": lambda: ls.DistendedGamma(shape=0, scale=2, power=1, order=1),
    "distended, negative": lambda: ls.DistendedGamma(shape=-0.7, scale=2, power=2, order=3),
    "distended, negative power": lambda: ls.DistendedGamma(shape=4, scale=2, power=-2, order=1.5),
    "error function": lambda: ls.ErrorFunction(scale=2, order=1.5),
    "chi-squared": lambda: ls.ChiSquared(df=3),
    "chi": lambda: ls.Chi(df=5, scale=2),
    "half-normal": lambda: ls.HalfNormal(scale=2),
    "rayleigh": lambda: ls.Rayleigh(scale=2),
    "maxwell": lambda: ls.Maxwell(scale=2),
    "normal": lambda: ls.Normal(mu=3, sigma=2),
    "logistic": lambda: ls.Logistic(mu=3, sigma=2),
    "sev": lambda: ls.SmallestExtremeValue(mu=3, sigma=2),
    "lev": lambda: ls.LargestExtremeValue(mu=3, sigma=2),
    "log-gamma": lambda: ls.LogGamma(mu=3, sigma=2, shape=2.5),
    "gets": lambda: ls.GETS("sev", location=2, sigma=0.5, scale=1),
    "gets, negative": lambda: ls.GETS("normal", location=2, sigma=-0.3, scale=1),
    "gets, zero": lambda: ls.GETS(ls.LogGamma(shape=2), location=2, sigma=0, scale=1),
    "uniform": lambda: ls.Uniform(2, 7.5),
    "beta": lambda: ls.Beta(2.5, 1.5),
    "piecewise exponential": lambda: ls.PiecewiseExponential([0.5, 0, 2, 1], [1, 1.5, 3]),
    "discrete": lambda: ls.Discrete([1, 2, 4.5], [0.5, 0.3, 0.2]),
    "fixed": lambda: ls.Fixed(3),
}
CONSTRUCTIONS = {
    "hazard": lambda: ls.from_hazard(1 / (1 + t) + t / 5),
    "hazard, steps": lambda: ls.from_hazard(sp.Piecewise((0.2, t < 2), (0.5, t < 3), (1, True))),
    "hazard, no closed integral": lambda: ls.from_hazard(sp.sqrt(1 + t**3)),
    "polynomial hazard": lambda: ls.polynomial_hazard([1, -1, 1]),
    "survival": lambda: ls.from_survival((1 + t) * sp.exp(-t)),
    "survival, bounded": lambda: ls.from_survival(1 - (t / 10) ** 2, support=(0, 10)),
    "density": lambda: ls.from_density(t * sp.exp(-(t**2)), normalise=True),
    "density, no closed integral": lambda: ls.from_density(sp.exp(-t) / (1 + t), normalise=True),
    "hazard, seasonal": lambda: ls.from_hazard(1 + sp.Abs(sp.sin(t))),
    "hazard, to a deadline": lambda: ls.from_hazard(t, support=(0, 2)),
    "survival, with a step": lambda: ls.from_survival(sp.exp(-t) * sp.Piecewise((1, t <= sp.sqrt(2)), (0.5, True))),
    "mean residual life": lambda: ls.from_mean_residual_life(1 + 1 / (1 + t)),
    "falling map of atoms": lambda: ls.parallel(G(2, 1), 2) ** -1,
    "threshold": lambda: W(1.5, 2) + 3,
    "power": lambda: ls.InverseGaussian(mean=2, shape=5) ** 1.5,
    "negative power": lambda: (G(2, 1) + 1) ** -2,
    "log": lambda: ls.BurrXII(shape=2, scale=3, tail=3.5).log(),
    "exp": lambda: G(2, 0.1).exp(),
    "truncated": lambda: ls.Lognormal(mu=1, sigma=1).truncated(1, 6),
    "truncated far out": lambda: G(2.5, 1).truncated(lower=800),
    "mixture": lambda: ls.mixture([(0.3, W(0.7, 1)), (0.7, G(20, 0.5))]),
    "mixture, mass at 0": lambda: ls.mixture([(0.2, 0), (0.8, G(2, 1))]),
    "series": lambda: ls.series(W(2, 3), G(2, 2), E(9)),
    "series with a deadline": lambda: ls.series(W(2, 3), 4),
    "parallel": lambda: ls.parallel(E(1), E(1.7), W(2, 1) + 0.5),
    "k out of n": lambda: ls.k_out_of_n(2, E(1), W(2, 2), G(2, 1), E(3)),
    "order statistic": lambda: ls.order_statistic(ls.Lognormal(mu=0, sigma=1), 30, 100),
    "compound": lambda: ls.compound(ls.Weibull(shape=2), "scale", G(9, 0.5)),
    "frailty": lambda: ls.compound(ls.Exponential(), "rate", ls.InverseGaussian(mean=1, shape=4)),
    "partial fractions": six_stages,
    "inversion": lambda: G(0.5, 1) + G(2.7, 3) + G(1.3, 0.2),
    "sum of mixtures": lambda: ls.mixture([(0.5, 0), (0.5, E(1))]) + ls.mixture([(0.4, 0), (0.6, G(2, 3))]),
    "convolution": lambda: E(2) + W(2, 0.7),
    "heavy convolution": lambda: ls.Lognormal(mu=0, sigma=0.8) + W(0.6, 1),
    "convolution on the line": lambda: ls.Normal(mu=1, sigma=1) + E(2),
    "discrete plus continuous": lambda: ls.Discrete([0, 2], [0.5, 0.5]) + G(2, 1),
    "bounded convolution": lambda: G(2, 1).truncated(upper=2) + E(1).truncated(upper=1),
    "nested": lambda: ls.parallel(ls.mixture([(0.5, E(1)), (0.5, G(3, 1) + 1)]), E(1) + E(2)),
}

NEVER_FAILING = {
    "cure": lambda: cure(0.6, W(2, 3)),
    "cure, nearly all": lambda: cure(1e-3, G(2, 1e5)),
    "cure, with atoms": lambda: ls.mixture([(0.1, 0), (0.2, 2), (0.4, E(1)), (0.3, np.inf)]),
    "cure, discrete": lambda: ls.Discrete([1, 2.5, sp.oo], [0.3, 0.3, 0.4]),
    "falling gompertz": lambda: ls.Gompertz(gamma=0.3, kappa=-0.2),
    "falling gompertz, shifted": lambda: ls.Gompertz(gamma=300, kappa=-100) + 0.01,
    "falling gompertz, power": lambda: ls.Gompertz(gamma=1, kappa=-1) ** 0.5,
    "falling gompertz, log": lambda: ls.Gompertz(gamma=1, kappa=-1).log(),
    "cure, truncated": lambda: cure(0.6, W(2, 3)).truncated(lower=2),
    "cure, sum": lambda: cure(0.9, G(2, 1)) + cure(0.7, E(3)),
    "cure, series": lambda: ls.series(cure(0.6, W(2, 3)), cure(0.5, E(1))),
    "cure, parallel and bounded": lambda: ls.parallel(cure(0.6, ls.Uniform(low=0, high=2)), 1),
    "cure, k out of n": lambda: ls.k_out_of_n(2, cure(0.6, E(1)), cure(0.5, W(2, 2)), G(2, 1)),
    "cure, order statistic": lambda: ls.order_statistic(cure(0.6, W(2, 3)), 6, 10),
}


def repairable_pair():
    return ls.Flowgraph(
        [(1, 2, 0.96, E(1800)), (1, 3, 0.04, E(43200)), (2, 1, 0.907, G(2, 180)), (2, 3, 0.093, E(3600))]
    )


def wear_out():
    return ls.Flowgraph([(1, 4, 0.6, E(300)), (1, 3, 0.4, G(100, 3)), (3, 1, 0.5, 0), (3, 4, 0.5, 0)])


def sampled_pair(seed, sizes=(270, 25, 247, 23)):
    """The repairable pair with a sample in place of each law, in the sizes that Collins used."""
    rng = np.random.default_rng(seed)
    edges = zip(repairable_pair().edges, sizes, strict=True)
    return ls.Flowgraph([(a, b, p, ls.Empirical(law.sample(n, rng))) for (a, b, p, law), n in edges])


def markov_graph(states, edges, seed):
    """A random Markov graph whose last state is final, with its generator matrix."""
    rng, rates = np.random.default_rng(seed), np.zeros((states, states))
    rates[np.arange(states - 1), np.arange(1, states)] = rng.integers(1, 10, states - 1)
    while np.count_nonzero(rates) < edges:
        a, b = rng.integers(states - 1), rng.integers(states)
        rates[a, b] = rng.integers(1, 10) * (a != b)
    risks = [(int(a), int(b), ls.Exponential(rate=rates[a, b])) for a, b in zip(*rates.nonzero(), strict=True)]
    return ls.Flowgraph.from_risks(risks), rates - np.diag(rates.sum(axis=1))


def sparse_graph(states, laws):
    """A ring with one more exit from each state, to another at random. The states take the laws in turn."""
    jumps = np.random.default_rng(1).integers(2, states, states).tolist()
    return ls.Flowgraph(
        [(a, (a + step) % states, 0.5, laws[a % len(laws)]) for a in range(states) for step in (1, jumps[a])]
    )


def two_exits(states, law):
    """A graph with two exits from each state, and the generator that it has if ``law`` is exponential."""
    graph = sparse_graph(states, [law(1), law(3)])
    rates = -np.diag(1 / (1 + 2.0 * (np.arange(states) % 2)))
    for a, b, p, _ in graph.edges:
        rates[a, b] -= float(p) * rates[a, a]
    return graph, rates


PASSAGES = {
    "repairable pair": lambda: repairable_pair().first_passage(1, 3),
    "wear-out": lambda: wear_out().first_passage(1, 4),
    "leak": lambda: ls.Flowgraph(
        [(1, 2, 1, E(1)), (2, 1, 0.5, E(1)), (2, 3, 0.25, E(1)), (2, 4, 0.25, E(1))]
    ).first_passage(1, 3),
    "delay in a loop": lambda: ls.Flowgraph([(1, 2, 1, G(2, 1)), (2, 1, 0.3, 2), (2, 3, 0.7, 0.5)]).first_passage(1, 3),
    "instant path": lambda: ls.Flowgraph([(1, 2, 0.3, 0), (1, 1, 0.2, E(1)), (1, 2, 0.5, E(3))]).first_passage(1, 2),
    "fixed times alone": lambda: ls.Flowgraph([(1, 1, 0.4, 2), (1, 2, 0.6, 0.5)]).first_passage(1, 2),
    "sampled edges": lambda: sampled_pair(1).first_passage(1, 3),
}
