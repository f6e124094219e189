"""Sixty symbolic problems of the kinds set in reliability, survival and actuarial courses, with textbook answers."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from sympy import exp, gamma, log, oo, pi, sqrt

import lifetime_sym as ls


class Problem(NamedTuple):
    """One question. An answer in t holds inside the law's support; information is that of the whole sample."""

    title: str  # the question in a short sentence
    subject: Callable  # no arguments; builds a law, a Likelihood, or a sympy.Integral
    what: str  # the quantity asked for
    answer: object  # as a textbook prints it; for "estimators" a dict from symbol name to formula
    argument: object = None  # order of a "moment"; the quantity for "cramer_rao" or "delta_method"
    condition: object = None  # relation under which the answer holds, if it needs one


t, s = ls.t, ls.s
a, b, d, k, m, x, z, A, B = sp.symbols("a b d k m x z A B", positive=True)
alpha, beta, delta, eta, omega, sigma, tau, theta = sp.symbols(
    "alpha beta delta eta omega sigma tau theta", positive=True
)
lam, lam1, lam2, lam3 = sp.symbols("lambda lambda1 lambda2 lambda3", positive=True)
mu = sp.Symbol("mu", real=True)
p = sp.Symbol("p", positive=True)  # a quantile's probability
w = sp.Symbol("w", positive=True)  # a mixing weight
c = sp.Symbol("c", positive=True)  # the Type I censoring time
i, n, r = sp.symbols("i n r", integer=True, positive=True)
times = sp.IndexedBase("t", positive=True)  # the r failures come first
t_min, t_max = sp.symbols("t_min t_max", positive=True)
mean_log_time = sp.Sum(log(times[i]), (i, 1, n)) / n


def phi(value):
    """The standard normal density."""
    return exp(-(value**2) / 2) / sqrt(2 * pi)


def Phi(value):
    """The standard normal distribution function."""
    return (1 + sp.erf(value / sqrt(2))) / 2


def two_exponentials():
    """A population with rate lambda1 in proportion w, and rate lambda2 otherwise."""
    return ls.mixture([(w, ls.Exponential(rate=lam1)), (1 - w, ls.Exponential(rate=lam2))])


PROBLEMS = [
    # Means, variances and moments
    Problem(
        "Find the variance of a Weibull lifetime",
        lambda: ls.Weibull(shape=beta, scale=eta),
        "variance",
        eta**2 * (gamma(1 + 2 / beta) - gamma(1 + 1 / beta) ** 2),
    ),
    Problem(
        "Find the coefficient of variation of a lognormal repair time",
        lambda: ls.Lognormal(mu=mu, sigma=sigma),
        "cv",
        sqrt(exp(sigma**2) - 1),
    ),
    Problem(
        "Find the variance of a Pareto loss",
        lambda: ls.Pareto(shape=alpha, scale=theta),
        "variance",
        alpha * theta**2 / ((alpha - 1) ** 2 * (alpha - 2)),
        condition=alpha > 2,
    ),
    Problem(
        "Find the kth moment of a loglogistic lifetime",
        lambda: ls.Loglogistic(shape=beta, scale=theta),
        "moment",
        theta**k * gamma(1 + k / beta) * gamma(1 - k / beta),
        argument=k,
        condition=k < beta,
    ),
    Problem(
        "Find the third moment of a gamma loss",
        lambda: ls.Gamma(shape=alpha, scale=theta),
        "moment",
        alpha * (alpha + 1) * (alpha + 2) * theta**3,
        argument=3,
    ),
    Problem(
        "Find the variance of a lifetime with hazard t/sigma^2",
        lambda: ls.from_hazard(t / sigma**2),
        "variance",
        (4 - pi) * sigma**2 / 2,
    ),
    Problem(
        "Find the variance of the age at death when S = 1 - (t/omega)^2",
        lambda: ls.from_survival(1 - (t / omega) ** 2, support=(0, omega)),
        "variance",
        omega**2 / 18,
    ),
    Problem(
        "Find the expectation of life under the Gompertz force of mortality B exp(kt)",
        lambda: ls.from_hazard(B * exp(k * t)),
        "mean",
        exp(B / k) * sp.expint(1, B / k) / k,
    ),
    Problem(
        "Find the mean of an inverse gamma loss from its density",
        lambda: ls.from_density(theta**alpha * t ** (-alpha - 1) * exp(-theta / t) / gamma(alpha)),
        "mean",
        theta / (alpha - 1),
        condition=alpha > 1,
    ),
    Problem(
        "Find the mean of a spliced loss with hazard lambda up to tau and alpha/t beyond",
        lambda: ls.from_hazard(sp.Piecewise((lam, t < tau), (alpha / t, True))),
        "mean",
        (1 - exp(-lam * tau)) / lam + tau * exp(-lam * tau) / (alpha - 1),
        condition=alpha > 1,
    ),
    Problem(
        "Find the variance of a triangular repair time on (0, 3a) with mode a",
        lambda: ls.from_density(
            sp.Piecewise((2 * t / (3 * a**2), t < a), ((3 * a - t) / (3 * a**2), True)), support=(0, 3 * a)
        ),
        "variance",
        7 * a**2 / 18,
    ),
    Problem(
        "Find the mean of a Burr loss from its survival function",
        lambda: ls.from_survival((1 + (t / theta) ** beta) ** -alpha),
        "mean",
        theta * gamma(1 + 1 / beta) * gamma(alpha - 1 / beta) / gamma(alpha),
        condition=alpha * beta > 1,
    ),
    Problem(
        "Find the variance of log T for a Weibull lifetime",
        lambda: ls.Weibull(shape=beta, scale=eta).log(),
        "variance",
        pi**2 / (6 * beta**2),
    ),
    Problem(
        "Find the mean of log T for a gamma lifetime",
        lambda: ls.Gamma(shape=alpha, rate=lam).log(),
        "mean",
        sp.digamma(alpha) - log(lam),
    ),
    # Medians and quantiles
    Problem(
        "Find the value at risk of a Pareto loss at level p",
        lambda: ls.Pareto(shape=alpha, scale=theta),
        "quantile",
        theta * ((1 - p) ** (-1 / alpha) - 1),
    ),
    Problem(
        "Find the quantile function of a loglogistic lifetime",
        lambda: ls.Loglogistic(shape=beta, scale=theta),
        "quantile",
        theta * (p / (1 - p)) ** (1 / beta),
    ),
    Problem(
        "Find the median of a lognormal loss after inflation by a factor k",
        lambda: k * ls.Lognormal(mu=mu, sigma=sigma),
        "median",
        k * exp(mu),
    ),
    Problem(
        "Find the quantile function of an inverse Weibull loss",
        lambda: ls.from_survival(1 - exp(-((theta / t) ** tau))),
        "quantile",
        theta * (-log(p)) ** (-1 / tau),
    ),
    Problem(
        "Find the median of a single-parameter Pareto loss from its density",
        lambda: ls.from_density(alpha * theta**alpha / t ** (alpha + 1), support=(theta, oo)),
        "median",
        theta * 2 ** (1 / alpha),
    ),
    Problem(
        "Find the quantile function when F = (1 - exp(-lambda t))^alpha",
        lambda: ls.from_survival(1 - (1 - exp(-lam * t)) ** alpha),
        "quantile",
        -log(1 - p ** (1 / alpha)) / lam,
    ),
    Problem(
        "Find the median life under the hazard a + b/sqrt(t)",
        lambda: ls.from_hazard(a + b / sqrt(t)),
        "median",
        (sqrt(b**2 + a * log(2)) - b) ** 2 / a**2,
    ),
    # Mean residual lives
    Problem(
        "Find the mean residual life of a Weibull lifetime with shape 1/2",
        lambda: ls.Weibull(shape=sp.Rational(1, 2), scale=eta),
        "mean_residual_life",
        2 * (eta + sqrt(eta * t)),
    ),
    Problem(
        "Find the mean residual life of a mixture of two exponentials",
        two_exponentials,
        "mean_residual_life",
        (w * exp(-lam1 * t) / lam1 + (1 - w) * exp(-lam2 * t) / lam2) / (w * exp(-lam1 * t) + (1 - w) * exp(-lam2 * t)),
        condition=w < 1,
    ),
    Problem(
        "Find the mean excess loss of a lognormal loss",
        lambda: ls.Lognormal(mu=mu, sigma=sigma),
        "mean_residual_life",
        exp(mu + sigma**2 / 2) * Phi((mu + sigma**2 - log(t)) / sigma) / Phi((mu - log(t)) / sigma) - t,
    ),
    Problem(
        "Find the mean residual life of a loglogistic lifetime with shape 2",
        lambda: ls.Loglogistic(shape=2, scale=theta),
        "mean_residual_life",
        (theta**2 + t**2) * (pi / 2 - sp.atan(t / theta)) / theta,
    ),
    Problem(
        "Find the complete expectation of life at age t when S = (18000 - 110t - t^2)/18000",
        lambda: ls.from_survival((18000 - 110 * t - t**2) / 18000, support=(0, 90)),
        "mean_residual_life",
        (90 - t) * (t + 345) / (3 * t + 600),
    ),
    Problem(
        "Find the mean residual life of a half-logistic lifetime",
        lambda: ls.from_survival(2 / (1 + exp(lam * t))),
        "mean_residual_life",
        (1 + exp(lam * t)) * log(1 + exp(-lam * t)) / lam,
    ),
    # Conversions among hazard, survival function and density
    Problem(
        "Find the survival function under Makeham's law A + B k^t",
        lambda: ls.from_hazard(A + B * k**t),
        "sf",
        exp(-A * t - B * (k**t - 1) / log(k)),
        condition=k > 1,
    ),
    Problem(
        "Find the hazard of a loglogistic lifetime",
        lambda: ls.Loglogistic(shape=beta, scale=theta),
        "hazard",
        beta * t ** (beta - 1) / (theta**beta + t**beta),
    ),
    Problem(
        "Find the hazard of a three-stage Erlang lifetime from its density",
        lambda: ls.from_density(lam**3 * t**2 * exp(-lam * t) / 2),
        "hazard",
        lam**3 * t**2 / (2 + 2 * lam * t + lam**2 * t**2),
    ),
    Problem(
        "Find the survival function whose mean residual life is a + bt",
        lambda: ls.from_mean_residual_life(a + b * t),
        "sf",
        (a / (a + b * t)) ** (1 + 1 / b),
    ),
    Problem(
        "Find the density for Hjorth's bathtub hazard delta t + theta/(1 + beta t)",
        lambda: ls.from_hazard(delta * t + theta / (1 + beta * t)),
        "pdf",
        (theta + delta * t * (1 + beta * t)) * exp(-delta * t**2 / 2) / (1 + beta * t) ** (theta / beta + 1),
    ),
    Problem(
        "Find the cumulative hazard for Kumaraswamy's density",
        lambda: ls.from_density(a * b * t ** (a - 1) * (1 - t**a) ** (b - 1), support=(0, 1)),
        "cumulative_hazard",
        -b * log(1 - t**a),
    ),
    # Transforms and moment generating functions
    Problem(
        "Find the Laplace transform of a repair time uniform on (a, a + d)",
        lambda: ls.Uniform(low=a, high=a + d),
        "laplace",
        exp(-a * s) * (1 - exp(-d * s)) / (d * s),
    ),
    Problem(
        "Find the moment generating function of a normal strength",
        lambda: ls.Normal(mu=mu, sigma=sigma),
        "mgf",
        exp(mu * s + sigma**2 * s**2 / 2),
    ),
    Problem(
        "Find the Laplace transform of an inverse Gaussian lifetime from its density",
        lambda: ls.from_density(sqrt(lam / (2 * pi * t**3)) * exp(-lam * (t - m) ** 2 / (2 * m**2 * t))),
        "laplace",
        exp(lam / m * (1 - sqrt(1 + 2 * m**2 * s / lam))),
    ),
    Problem(
        "Find the moment generating function of log T for a Weibull lifetime",
        lambda: ls.Weibull(shape=beta, scale=eta).log(),
        "mgf",
        eta**s * gamma(1 + s / beta),
        condition=s > -beta,
    ),
    Problem(
        "Find the moment generating function of an exponential lifetime with guarantee time tau",
        lambda: ls.from_density(lam * exp(-lam * (t - tau)), support=(tau, oo)),
        "mgf",
        lam * exp(tau * s) / (lam - s),
        condition=s < lam,
    ),
    # Systems, sums, mixtures, frailty and truncation
    Problem(
        "Find the mean life of a two-out-of-three system of unlike exponential units",
        lambda: ls.k_out_of_n(2, [ls.Exponential(rate=lam1), ls.Exponential(rate=lam2), ls.Exponential(rate=lam3)]),
        "mean",
        1 / (lam1 + lam2) + 1 / (lam1 + lam3) + 1 / (lam2 + lam3) - 2 / (lam1 + lam2 + lam3),
    ),
    Problem(
        "Find the mean life of two Weibull units with a common shape in series",
        lambda: ls.series(ls.Weibull(shape=beta, scale=eta), ls.Weibull(shape=beta, scale=theta)),
        "mean",
        (eta**-beta + theta**-beta) ** (-1 / beta) * gamma(1 + 1 / beta),
    ),
    Problem(
        "Find the hazard of two like exponential units in parallel",
        lambda: ls.parallel(ls.Exponential(rate=lam), ls.Exponential(rate=lam)),
        "hazard",
        2 * lam * (1 - exp(-lam * t)) / (2 - exp(-lam * t)),
    ),
    Problem(
        "Find the joint-life expectation of two de Moivre lives with at most a and b years left",
        lambda: ls.series(ls.Uniform(low=0, high=a), ls.Uniform(low=0, high=b)),
        "mean",
        a / 2 - a**2 / (6 * b),
        condition=a < b,
    ),
    Problem(
        "Find the density of the sum of two gamma lifetimes with a common rate",
        lambda: ls.Gamma(shape=a, rate=lam) + ls.Gamma(shape=b, rate=lam),
        "pdf",
        lam ** (a + b) * t ** (a + b - 1) * exp(-lam * t) / gamma(a + b),
    ),
    Problem(
        "Find the variance of a mixture of two exponentials",
        two_exponentials,
        "variance",
        2 * w / lam1**2 + 2 * (1 - w) / lam2**2 - (w / lam1 + (1 - w) / lam2) ** 2,
        condition=w < 1,
    ),
    Problem(
        "Find the population hazard for a Weibull baseline and a gamma frailty with mean 1 and variance theta",
        lambda: ls.compound(
            ls.from_hazard(z * lam * beta * t ** (beta - 1)), z, ls.Gamma(shape=1 / theta, scale=theta)
        ),
        "hazard",
        lam * beta * t ** (beta - 1) / (1 + theta * lam * t**beta),
    ),
    Problem(
        "Find the mean life of the exponential units that fail within a warranty of length tau",
        lambda: ls.Exponential(rate=lam).truncated(upper=tau),
        "mean",
        1 / lam - tau / (exp(lam * tau) - 1),
    ),
    Problem(
        "Find the mean of a normal lifetime truncated below at zero",
        lambda: ls.Normal(mu=mu, sigma=sigma).truncated(lower=0),
        "mean",
        mu + sigma * phi(mu / sigma) / Phi(mu / sigma),
    ),
    # Likelihood
    Problem(
        "Estimate both lognormal parameters from a complete sample",
        lambda: ls.Likelihood(ls.Lognormal(mu=mu, sigma=sigma), censoring="none"),
        "estimators",
        {"mu": mean_log_time, "sigma": sqrt(sp.Sum(log(times[i]) ** 2, (i, 1, n)) / n - mean_log_time**2)},
    ),
    Problem(
        "Estimate the shape of a Pareto law with scale 1000 from right-censored losses",
        lambda: ls.Likelihood(ls.Pareto(shape=alpha, scale=1000), censoring="right"),
        "estimators",
        {"alpha": r / sp.Sum(log(1 + times[i] / 1000), (i, 1, n))},
    ),
    Problem(
        "Estimate the scale of a Weibull law with shape 2 from a test stopped at the rth failure",
        lambda: ls.Likelihood(ls.Weibull(shape=2, scale=eta), censoring="type_ii"),
        "estimators",
        {"eta": sqrt((sp.Sum(times[i] ** 2, (i, 1, r)) + (n - r) * times[r] ** 2) / r)},
    ),
    Problem(
        "Estimate the limiting age in de Moivre's law from a complete sample",
        lambda: ls.Likelihood(ls.Uniform(low=0, high=omega), censoring="none"),
        "estimators",
        {"omega": t_max},
    ),
    Problem(
        "Estimate the guarantee time and the scale of a two-parameter exponential law",
        lambda: ls.Likelihood(ls.from_density(exp(-(t - tau) / theta) / theta, support=(tau, oo)), censoring="none"),
        "estimators",
        {"tau": t_min, "theta": sp.Sum(times[i], (i, 1, n)) / n - t_min},
    ),
    Problem(
        "Find the information matrix of a gamma sample for its shape and scale",
        lambda: ls.Likelihood(ls.Gamma(shape=alpha, scale=theta), censoring="none"),
        "expected_information",
        sp.Matrix([[n * sp.polygamma(1, alpha), n / theta], [n / theta, n * alpha / theta**2]]),
    ),
    Problem(
        "Find the information about an exponential mean in a test stopped at time c",
        lambda: ls.Likelihood(ls.Exponential(scale=theta), censoring="type_i"),
        "expected_information",
        n * (1 - exp(-c / theta)) / theta**2,
    ),
    Problem(
        "Find the Cramer-Rao bound for the reliability of an exponential unit at mission time x",
        lambda: ls.Likelihood(ls.Exponential(rate=lam), censoring="none"),
        "cramer_rao",
        lam**2 * x**2 * exp(-2 * lam * x) / n,
        argument=exp(-lam * x),
    ),
    Problem(
        "Find the large-sample variance of the estimated mean of a lognormal loss",
        lambda: ls.Likelihood(ls.Lognormal(mu=mu, sigma=sigma), censoring="none"),
        "delta_method",
        sigma**2 * (1 + sigma**2 / 2) * exp(2 * mu + sigma**2) / n,
        argument=exp(mu + sigma**2 / 2),
    ),
    # Bare integrals
    Problem(
        "Value a continuous whole life annuity under de Moivre's law with at most m years left",
        lambda: sp.Integral(exp(-delta * t) * (1 - t / m), (t, 0, m)),
        "integral",
        (1 - (1 - exp(-delta * m)) / (delta * m)) / delta,
    ),
    Problem(
        "Value a continuously increasing m-year term insurance under a constant force of mortality",
        lambda: sp.Integral(t * exp(-delta * t) * lam * exp(-lam * t), (t, 0, m)),
        "integral",
        lam * (1 - (1 + (lam + delta) * m) * exp(-(lam + delta) * m)) / (lam + delta) ** 2,
    ),
    Problem(
        "Find the limited expected value of a Pareto loss with policy limit d",
        lambda: sp.Integral((theta / (x + theta)) ** alpha, (x, 0, d)),
        "integral",
        theta * (1 - (theta / (d + theta)) ** (alpha - 1)) / (alpha - 1),
        condition=sp.Ne(alpha, 1),
    ),
    Problem(
        "Find the stop-loss premium for normal aggregate claims with retention d",
        lambda: sp.Integral((x - d) * phi((x - mu) / sigma) / sigma, (x, d, oo)),
        "integral",
        sigma * phi((d - mu) / sigma) - (d - mu) * (1 - Phi((d - mu) / sigma)),
    ),
]
