"""An oracle for maximum-likelihood fits to right-censored data that shares no code with lifetime_sym.

Each model has a log density and a log survival function, and a map from search coordinates to its parameters. The
coordinates are of order one for data in any unit, and a limit of the family lies along a straight line in them where
that can be arranged. A parameter with a closed boundary at zero is the square of its coordinate, so a maximum on that
boundary is an ordinary stationary point and needs no test of its own.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

SEED = 1
REACH = 16.0  # The search stays within this distance of zero in every coordinate.
SPIKE_SHAPE = 50.0  # A Weibull component with a larger shape has collapsed on a few times.
SPIKE_GROWTH = 500.0  # So has a Gompertz hazard whose logarithm grows by more than this over the sample.
MIN_CURVATURE = 1e-4  # A flatter direction makes a maximum a ridge.
MAX_NEWTON_STEP = 1e-4  # On a slope that levels off towards a limit, the Newton step stays of order one.
UNDERFLOW = -600.0  # The logarithm of a number too close to underflow to be trusted.
LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
NODES, WEIGHTS = special.roots_sh_legendre(48)


class Result(NamedTuple):
    """The best regular maximum with its parameters, and the best log-likelihood off the spikes; None where absent."""

    regular: float | None
    parameters: dict[str, float] | None
    supremum: float | None


class Sample:
    """Right-censored data, with tied times merged."""

    def __init__(self, times, events):
        times = np.asarray(times, dtype=float)
        events = np.asarray(events, dtype=bool)
        self.times, position = np.unique(times, return_inverse=True)
        self.failures = np.bincount(position, weights=events)
        self.censorings = np.bincount(position, weights=~events)
        self.unit = times.mean()
        self.first_failure = times[events].min()
        self.last_time = times.max()


# Special functions


def log1mexp(x):
    """log(1 - exp(x)) for x < 0."""
    return np.where(x < -1, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


def stirling_error(a):
    """log Gamma(a) less Stirling's approximation to it."""
    if a > 50:
        return 1 / (12 * a) - 1 / (360 * a**3) + 1 / (1260 * a**5)
    return special.gammaln(a) - (a - 0.5) * np.log(a) + a - LOG_ROOT_TWO_PI


def log_gamma_kernel(a, y):
    """log(z^a exp(-z) / Gamma(a)) at z = exp(y), without the cancellation of its terms at large a."""
    u = y - np.log(a)
    return a * (u - np.expm1(u)) + 0.5 * np.log(a) - LOG_ROOT_TWO_PI - stirling_error(a)


def scaled_gamma_tail(a, y, upper):
    """An incomplete gamma function over z^a exp(-z) at z = exp(y), by quadrature, for z well into that tail."""
    z = np.exp(y)
    length = np.minimum(40 / (z - a), 4.0) if upper else 40 / (a - z)
    u = np.outer(length, NODES if upper else -NODES)
    return length * (np.exp(a * u - z[:, None] * np.expm1(u)) @ WEIGHTS)


def scaled_upper_gamma(a, y):
    """Gamma(a, z) over z^a exp(-z) at z = exp(y), for a <= 0."""
    scaled = scaled_gamma_tail(a, np.maximum(y, 0), upper=True)
    # Below z = 1, add the integral from z to 1 term by term; exprel removes the poles at integer a.
    small = y[y < 0]
    n = np.arange(20)[:, None]
    integrals = -small * np.exp(small * np.minimum(-a, n)) * special.exprel(small * np.abs(a + n))
    series = np.sum((-1.0) ** n / special.factorial(n) * integrals, axis=0)
    scaled[y < 0] = np.exp(np.exp(small)) * (series + scaled[y < 0] * np.exp(-a * small - 1))
    return scaled


def log_gamma_tail(a, y, upper):
    """The logarithm of a regularized incomplete gamma function at z = exp(y), even where it or z underflows."""
    function = special.gammaincc if upper else special.gammainc
    result = np.log(function(a, np.exp(y)))
    deep = result < UNDERFLOW
    if deep.any():
        result[deep] = log_gamma_kernel(a, y[deep]) + np.log(scaled_gamma_tail(a, y[deep], upper))
    tiny = y < UNDERFLOW
    if tiny.any():
        # Adding one to a very small a would round it away.
        log_factorial = special.gammaln(a + 1) if a > 1e-6 else a * (np.pi**2 / 12 * a - np.euler_gamma)
        log_lower = a * y[tiny] - log_factorial
        result[tiny] = log1mexp(log_lower) if upper else log_lower
    return result


def log_beta_cdf(a, b, logit):
    """The logarithm of the regularized incomplete beta function at expit(logit)."""
    low = logit < 0
    result = np.empty_like(logit)
    result[low] = np.log(special.betainc(a, b, special.expit(logit[low])))
    result[~low] = np.log(special.betaincc(b, a, special.expit(-logit[~low])))
    near_zero = a * logit - np.log(a) - special.betaln(a, b)
    near_one = log1mexp(-b * logit - np.log(b) - special.betaln(a, b))
    return np.where(logit < UNDERFLOW, near_zero, np.where(logit > -UNDERFLOW, near_one, result))


# Standard laws. Each returns its log density and log survival function.


def normal(w):
    return -0.5 * w**2 - LOG_ROOT_TWO_PI, special.log_ndtr(-w)


def logistic(w):
    return special.log_expit(w) + special.log_expit(-w), special.log_expit(-w)


def smallest_extreme(w):
    return w - np.exp(w), -np.exp(w)


def largest_extreme(w):
    return -w - np.exp(-w), np.where(w > -UNDERFLOW, -w, log1mexp(-np.exp(-w)))


def prentice(w, lam):
    """The law of log(lam^2 G) / lam for G gamma with shape 1 / lam^2, which is normal at lam = 0."""
    if abs(lam) < 1e-5:
        log_density = normal(w)[0] - lam * w**3 / 6 - lam**2 * w**4 / 24
        return log_density, special.log_ndtr(-w - lam * (w**2 + 2) / 6)
    shape = lam**-2
    log_density = shape * (lam * w - np.expm1(lam * w)) - LOG_ROOT_TWO_PI - stirling_error(shape)
    return log_density, log_gamma_tail(shape, np.log(shape) + lam * w, upper=lam > 0)


def log_f(w, kappa, r):
    """The law of log V for V distributed as F(2 kappa, 2 r)."""
    log_p = -np.log1p(r / kappa)
    log_q = -np.log1p(kappa / r)
    constant = 0.5 * (np.log(kappa) + log_q) - LOG_ROOT_TWO_PI
    correction = stirling_error(kappa + r) - stirling_error(kappa) - stirling_error(r)
    kernel = -kappa * np.logaddexp(log_p, log_q - w) - r * np.logaddexp(log_q, log_p + w)
    return kernel + constant + correction, log_beta_cdf(r, kappa, np.log(r / kappa) - w)


def on_time(standard, t, mu, sigma, *shapes):
    """The law of mu + sigma W for a standard law W."""
    log_density, log_survival = standard((t - mu) / sigma, *shapes)
    return log_density - np.log(sigma), log_survival


def on_log_time(standard, t, mu, sigma, *shapes):
    """The law of exp(mu + sigma W) for a standard law W."""
    log_density, log_survival = on_time(standard, np.log(t), mu, sigma, *shapes)
    return log_density - np.log(t), log_survival


# Lifetime laws. Each returns its log density and log survival function.


def weibull(t, scale, shape):
    return on_log_time(smallest_extreme, t, np.log(scale), 1 / shape)


def frechet(t, scale, shape):
    return on_log_time(largest_extreme, t, np.log(scale), 1 / shape)


def loglogistic(t, scale, shape):
    return on_log_time(logistic, t, np.log(scale), 1 / shape)


def gamma(t, scale, shape, power=1.0):
    """The law of scale G^(1 / power) for G gamma."""
    y = power * np.log(t / scale)
    return log_gamma_kernel(shape, y) + np.log(power / t), log_gamma_tail(shape, y, upper=True)


def chi(t, scale, df):
    return gamma(t, scale * np.sqrt(2), df / 2, power=2)


def burr(t, scale, shape, tail):
    y = shape * np.log(t / scale)
    log_survival = tail * special.log_expit(-y)
    return np.log(tail * shape / t) + special.log_expit(y) + log_survival, log_survival


def inverse_gaussian(t, mean, shape):
    root = np.sqrt(shape / t)
    log_density, log_leading = normal(root * (t / mean - 1))
    # exp(2 shape / mean) Phi(-x), with the large exponents cancelled by hand.
    x = root * (t / mean + 1)
    log_reflected = log_density + np.log(np.sqrt(np.pi / 2) * special.erfcx(x / np.sqrt(2)))
    return log_density + np.log(root / t), log_leading + log1mexp(log_reflected - log_leading)


def birnbaum_saunders(t, scale, shape):
    root = np.sqrt(t / scale)
    log_density, log_survival = normal((root - 1 / root) / shape)
    return log_density + np.log((root + 1 / root) / (2 * shape * t)), log_survival


def gompertz_makeham(t, gamma, kappa, lam=0.0):
    log_survival = -lam * t - gamma * t * special.exprel(kappa * t)
    return np.log(lam + gamma * np.exp(kappa * t)) + log_survival, log_survival


def linear_hazard(t, intercept, slope):
    log_survival = -intercept * t - slope * t**2 / 2
    return np.log(intercept + slope * t) + log_survival, log_survival


def distended_gamma(t, mu, sigma, lam, p):
    """The law of X B, for X generalized gamma in Prentice's parameters and B distributed as Beta(p, 1)."""
    shape = lam**-2
    c = lam / sigma
    b = shape - p / c
    y = np.log(shape) + c * (np.log(t) - mu)
    # The excess t f(t) / p is the probability that X exceeds t and X B does not.
    if b <= 0:
        log_excess = log_gamma_kernel(shape, y) + np.log(scaled_upper_gamma(b, y))
    else:
        log_tail = log_gamma_tail(b, y, upper=c > 0)
        log_excess = p / c * y + special.gammaln(b) - special.gammaln(shape) + log_tail
        deep = (log_tail < UNDERFLOW) & (c * (y - np.log(b)) > 0)
        log_excess[deep] = log_gamma_kernel(shape, y[deep]) + np.log(scaled_gamma_tail(b, y[deep], upper=c > 0))
    log_parent = log_gamma_tail(shape, y, upper=c > 0)
    log_share = log_excess - log_parent
    # Refuse the points where cancellation has taken most of the digits.
    log_survival = np.where(log_share < -1e-6, log_parent + log1mexp(log_share), np.nan)
    log_density = np.where(shape < 1e6, np.log(p / t) + log_excess, np.nan)
    return log_density, log_survival


def error_function(t, a, p):
    shape = (1 + p) / 2
    lam = shape**-0.5
    return distended_gamma(t, np.log(a / lam), lam / 2, lam, p)


def gets(t, location, scale, sigma):
    w = (t - location) / scale
    z = special.log1p(sigma * w) / sigma if sigma else w
    log_density, log_survival = normal(z)
    below_support = (sigma > 0) & (sigma * w <= -1)
    return log_density - sigma * z - np.log(scale), np.where(below_support, 0.0, log_survival)


def threshold_weibull(t, scale, shape, threshold):
    log_density, log_survival = weibull(t - threshold, scale, shape)
    return log_density, np.where(t > threshold, log_survival, 0.0)


def weibull_mixture(t, scale1, shape1, scale2, shape2, weight):
    first = np.log(weight) + np.array(weibull(t, scale1, shape1))
    second = np.log1p(-weight) + np.array(weibull(t, scale2, shape2))
    return np.logaddexp(first, second)


def weibull_series(t, scale1, shape1, scale2, shape2):
    log_density1, log_survival1 = weibull(t, scale1, shape1)
    log_density2, log_survival2 = weibull(t, scale2, shape2)
    return np.logaddexp(log_density1 + log_survival2, log_density2 + log_survival1), log_survival1 + log_survival2


# Maps from search coordinates to parameters


def to_scale(x, sample):
    return {"scale": sample.unit * np.exp(x[0])}


def to_scale_shape(x, sample):
    return to_scale(x, sample) | {"shape": np.exp(x[1])}


def to_gamma(x, sample):
    return {"scale": sample.unit * np.exp(x[0] - x[1]), "shape": np.exp(x[1])}


def to_chi_squared(x, sample):
    return {"df": sample.unit * np.exp(x[0])}


def to_chi(x, sample):
    return to_scale(x, sample) | {"df": np.exp(x[1])}


def to_time_location(x, sample):
    return {"mu": sample.unit * x[0], "sigma": sample.unit * np.exp(x[1])}


def to_log_location(x, sample):
    return {"mu": np.log(sample.unit) + x[0], "sigma": np.exp(x[1])}


def to_burr(x, sample):
    """The Weibull limit lies along the last coordinate."""
    shape, tail = np.exp(x[1:])
    return {"scale": sample.unit * np.exp(x[0]) * (1 + tail) ** (1 / shape), "shape": shape, "tail": tail}


def to_pareto(x, sample):
    """The exponential limit lies along the last coordinate."""
    return {"scale": sample.unit * np.exp(x[0] + x[1]), "tail": np.exp(x[1])}


def to_inverse_gaussian(x, sample):
    return {"mean": sample.unit * np.exp(x[0]), "shape": sample.unit * np.exp(x[1])}


def to_gompertz(x, sample):
    """The coordinates set the highest hazard up to the last time, and the growth of its logarithm, of either sign."""
    growth = np.sinh(x[1])
    return {"gamma": np.exp(x[0] - np.logaddexp(0, growth)) / sample.unit, "kappa": growth / sample.last_time}


def to_gompertz_makeham(x, sample):
    return to_gompertz(x, sample) | {"lam": x[2] ** 2 / sample.unit}


def to_linear_hazard(x, sample):
    return {"intercept": x[0] ** 2 / sample.unit, "slope": (x[1] / sample.unit) ** 2}


def to_prentice(x, sample):
    """The limits of large |lam|, where sigma |lam| stays finite, lie along the last coordinate."""
    return {"mu": np.log(sample.unit) + x[0], "sigma": np.exp(x[1]) / np.cosh(x[2]), "lam": np.sinh(x[2])}


def to_log_gamma(x, sample):
    lam = np.exp(x[2])
    return {"mu": sample.unit * x[0], "sigma": sample.unit * np.exp(x[1]) / np.hypot(1, lam), "lam": lam}


def to_generalized_f(x, sample):
    """The second coordinate sets the spread of log T, which stays finite in every limit of kappa and r."""
    kappa, r = np.exp(x[2:])
    spread = np.sqrt(1 / kappa + 1 / r + 1 / kappa**2 + 1 / r**2)
    return {"mu": np.log(sample.unit) + x[0], "sigma": np.exp(x[1]) / spread, "kappa": kappa, "r": r}


def to_distended_gamma(x, sample):
    return to_prentice(x, sample) | {"p": np.exp(x[3])}


def to_error_function(x, sample):
    return {"a": sample.unit * np.exp(x[0]), "p": np.exp(x[1])}


def to_gets(x, sample):
    """Keep the data in the support.

    The last coordinate is the log ratio of the distances from the end of the support to the last time and to the first
    failure. The others set the normal law of the log distance, rescaled to run from 0 to 1 between those two times.
    """
    mean = 0.5 + x[0] / 4
    deviation = np.exp(x[1]) / 4
    log_ratio = x[2]
    slope = (sample.last_time - sample.first_failure) / special.exprel(log_ratio)
    return {
        "location": sample.first_failure + slope * mean * special.exprel(log_ratio * mean),
        "scale": slope * deviation * np.exp(log_ratio * mean),
        "sigma": log_ratio * deviation,
    }


def to_threshold(x, sample):
    """The smallest extreme value limit lies along the last coordinate."""
    beyond, spread, gap = sample.unit * np.exp(x)
    return {"scale": gap + beyond, "shape": (gap + beyond) / spread, "threshold": sample.first_failure - gap}


def to_two_weibulls(x, sample):
    scale1, shape1, scale2, shape2 = np.exp(x[:4])
    return {"scale1": sample.unit * scale1, "shape1": shape1, "scale2": sample.unit * scale2, "shape2": shape2}


def to_mixture(x, sample):
    """The first component is the one with the smaller weight."""
    components = x[:4] if x[4] <= 0 else x[[2, 3, 0, 1]]
    return to_two_weibulls(components, sample) | {"weight": special.expit(-abs(x[4]))}


# Conversions from Prentice's parameters, in which the likelihood is well conditioned, to each family's own


def as_generalized_gamma(mu, sigma, lam):
    power = lam / sigma
    return {"scale": np.exp(mu + np.log(lam**2) / power), "shape": lam**-2, "power": power}


def as_log_gamma(mu, sigma, lam):
    return {"mu": mu + sigma / lam * np.log(lam**2), "sigma": sigma / lam, "shape": lam**-2}


def as_distended_gamma(mu, sigma, lam, p):
    parent = as_generalized_gamma(mu, sigma, lam)
    return {"a": parent["scale"], "b": parent["shape"] - p / parent["power"], "c": parent["power"], "p": p}


# Starting points


def scattered(*deviations):
    """Draw each coordinate from a normal law about zero."""
    return lambda rng, sample: rng.normal(0, deviations)


def start_gompertz_makeham(rng, sample):
    return np.array([rng.normal(0, 2), rng.uniform(-1, 1) * np.arcsinh(SPIKE_GROWTH), rng.uniform(0, 1)])


def start_series(rng, sample):
    """One broad component, and one of any width short of a spike, at one of the failures or near the last time."""
    centre = rng.choice([rng.choice(sample.times[sample.failures > 0]), sample.last_time * rng.uniform(1, 1.2)])
    log_shape = rng.uniform(-1, np.log(SPIKE_SHAPE))
    return np.array([np.log(centre / sample.unit), log_shape, rng.normal(0.3, 0.7), rng.normal(0, 0.4)])


def start_mixture(rng, sample):
    """One broad component, and one at one of the failures that is the lighter the narrower it is."""
    centre = rng.choice(sample.times[sample.failures > 0])
    log_shape = rng.uniform(-0.5, np.log(SPIKE_SHAPE))
    broad = rng.normal([0.3, 0.2], [0.7, 0.4])
    return np.array([np.log(centre / sample.unit), log_shape, *broad, rng.normal(-log_shape, 0.7)])


# Spikes, along which the likelihood is unbounded


def no_spike(parameters, sample):
    return False


def component_spike(parameters, sample):
    return max(parameters["shape1"], parameters["shape2"]) > SPIKE_SHAPE


def threshold_spike(parameters, sample):
    """With a shape below one, the likelihood rises without bound as the threshold nears the first failure."""
    return parameters["shape"] < 1


def makeham_spike(parameters, sample):
    """The Gompertz term can collapse on the last time if that is a failure."""
    return sample.failures[-1] > 0 and parameters["kappa"] * sample.last_time > SPIKE_GROWTH


def gets_spike(parameters, sample):
    """The end of the support can close in on a failure, as in the three-parameter lognormal."""
    end = parameters["location"] - parameters["scale"] / parameters["sigma"]
    distance = np.abs(sample.times[sample.failures > 0] - end).min()
    return distance < 2 * np.exp(-REACH) * sample.last_time


class Model(NamedTuple):
    """A law, and how to search it."""

    law: Callable  # (times, *parameters) -> (log density, log survival)
    parameters: Callable  # (coordinates, sample) -> the parameters by name, in the law's order
    start: Callable = scattered(1, 0.7)
    starts: int = 24
    is_spike: Callable = no_spike
    report: Callable = dict


def located(transform, standard):
    """A standard law with a location and a scale, on time or on log time."""
    return lambda t, *parameters: transform(standard, t, *parameters)


MODELS = {
    "Exponential": Model(lambda t, scale: weibull(t, scale, 1), to_scale, scattered(1)),
    "Gamma": Model(gamma, to_gamma),
    "Weibull": Model(weibull, to_scale_shape),
    "Frechet": Model(frechet, to_scale_shape),
    "Lognormal": Model(located(on_log_time, normal), to_log_location),
    "Loglogistic": Model(loglogistic, to_scale_shape),
    "BurrXII": Model(burr, to_burr, scattered(1.5, 1, 2), 36),
    "Pareto": Model(lambda t, scale, tail: burr(t, scale, 1, tail), to_pareto),
    "InverseGaussian": Model(inverse_gaussian, to_inverse_gaussian),
    "BirnbaumSaunders": Model(birnbaum_saunders, to_scale_shape),
    "Gompertz": Model(gompertz_makeham, to_gompertz),
    "GompertzMakeham": Model(gompertz_makeham, to_gompertz_makeham, start_gompertz_makeham, 48, makeham_spike),
    "LinearHazard": Model(linear_hazard, to_linear_hazard),
    "GeneralizedGamma": Model(
        located(on_log_time, prentice), to_prentice, scattered(1, 0.5, 1.5), 36, report=as_generalized_gamma
    ),
    "ExtendedGeneralizedGamma": Model(located(on_log_time, prentice), to_prentice, scattered(1, 0.5, 1.5), 36),
    "GeneralizedF": Model(located(on_log_time, log_f), to_generalized_f, scattered(1, 0.5, 2, 2), 36),
    "DistendedGamma": Model(
        distended_gamma, to_distended_gamma, scattered(1, 0.7, 3, 1), 60, report=as_distended_gamma
    ),
    "ErrorFunction": Model(error_function, to_error_function),
    "ChiSquared": Model(lambda t, df: gamma(t, 2, df / 2), to_chi_squared, scattered(1)),
    "Chi": Model(chi, to_chi),
    "HalfNormal": Model(lambda t, scale: chi(t, scale, 1), to_scale, scattered(1)),
    "Rayleigh": Model(lambda t, scale: chi(t, scale, 2), to_scale, scattered(1)),
    "Maxwell": Model(lambda t, scale: chi(t, scale, 3), to_scale, scattered(1)),
    "Normal": Model(located(on_time, normal), to_time_location),
    "Logistic": Model(located(on_time, logistic), to_time_location),
    "SmallestExtremeValue": Model(located(on_time, smallest_extreme), to_time_location),
    "LargestExtremeValue": Model(located(on_time, largest_extreme), to_time_location),
    "LogGamma": Model(located(on_time, prentice), to_log_gamma, scattered(1.5, 0.5, 1.5), report=as_log_gamma),
    "GETS": Model(gets, to_gets, scattered(1, 0.5, 4), 36, gets_spike),
    "threshold": Model(threshold_weibull, to_threshold, scattered(0.5, 0.5, 3), 36, threshold_spike),
    "mixture": Model(weibull_mixture, to_mixture, start_mixture, 120, component_spike),
    "series": Model(weibull_series, to_two_weibulls, start_series, 48, component_spike),
}


# The search


def log_likelihood(model, parameters, sample):
    """The censored log-likelihood, or minus infinity where it cannot be computed."""
    log_density, log_survival = model.law(sample.times, *parameters.values())
    failed = sample.failures > 0
    censored = sample.censorings > 0
    total = sample.failures[failed] @ log_density[failed] + sample.censorings[censored] @ log_survival[censored]
    return float(total) if np.isfinite(total) else -np.inf


def gradient(cost, x, step=1e-5):
    """The gradient by central differences."""
    return np.array([cost(x + shift) - cost(x - shift) for shift in step * np.eye(len(x))]) / (2 * step)


def hessian(cost, x, step=2e-4):
    """The Hessian by central differences."""
    shifts = step * np.eye(len(x))
    matrix = np.empty_like(shifts)
    for i, j in itertools.combinations_with_replacement(range(len(x)), 2):
        along = shifts[i] + shifts[j]
        across = shifts[i] - shifts[j]
        difference = cost(x + along) + cost(x - along) - cost(x + across) - cost(x - across)
        matrix[i, j] = matrix[j, i] = difference / (4 * step**2)
    return matrix


def descend(cost, x):
    """Run L-BFGS-B on a compressed cost, so that a step into a hopeless region does not end the line search."""
    level = cost(x)

    def compressed(point):
        rise = min(cost(point) - level, 1e30)
        return rise if rise <= 0 else np.log1p(rise)

    options = {"maxiter": 150, "ftol": 1e-12, "gtol": 1e-6}
    return optimize.minimize(compressed, x, method="L-BFGS-B", bounds=[(-REACH, REACH)] * len(x), options=options).x


def crawl(cost, x):
    """Run Nelder-Mead, which follows the kinked valleys near an edge of a family further than L-BFGS-B does."""
    options = {"maxfev": 400 * len(x), "xatol": 1e-7, "fatol": 1e-9, "adaptive": len(x) > 2}
    return optimize.minimize(cost, x, method="Nelder-Mead", bounds=[(-REACH, REACH)] * len(x), options=options).x


def polish(cost, x):
    """Return the regular minimum that Newton's method reaches from a point close to it, or None."""
    for _ in range(8):
        curvature = hessian(cost, x)
        if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] < MIN_CURVATURE:
            return None
        step = np.linalg.solve(curvature, gradient(cost, x))
        if cost(x - step) > cost(x) + 1e-6 or np.abs(x - step).max() > REACH - 1:
            return None
        x = x - step
        if np.abs(step).max() < MAX_NEWTON_STEP:
            return x
    return None


def distinct(cost, points):
    """Order points from the best, and keep one of each group that has the same cost."""
    by_cost = {round(cost(x), 4): x for x in sorted(points, key=cost, reverse=True)}
    return list(reversed(by_cost.values()))


@np.errstate(all="ignore")
def search(model_name: str, times: np.ndarray, events: np.ndarray) -> Result:
    """Maximize a model's likelihood from many seeded starts; `events` is false for right-censored times."""
    model = MODELS[model_name]
    sample = Sample(times, events)
    rng = np.random.default_rng(SEED)

    def cost(x):
        return -log_likelihood(model, model.parameters(x, sample), sample)

    def counts(x):
        return np.isfinite(cost(x)) and not model.is_spike(model.parameters(x, sample), sample)

    starts = [model.start(rng, sample) for _ in range(model.starts)]
    ends = [descend(cost, x) for x in starts if np.isfinite(cost(x))]

    # Finish the runs from the best down: one that stalled on its way up a spike must not set the supremum.
    finished = []
    for x in distinct(cost, filter(counts, ends)):
        if len(finished) < 4 and polish(cost, x) is None:
            x = descend(cost, crawl(cost, x))
        if counts(x):
            finished.append(x)
    if not finished:
        return Result(None, None, None)

    polished = [polish(cost, x) for x in finished]
    maxima = [x for x in polished if x is not None and counts(x)]
    supremum = -min(map(cost, finished + maxima))
    if not maxima:
        return Result(None, None, supremum)
    best = min(maxima, key=cost)
    parameters = model.report(**model.parameters(best, sample))
    return Result(-cost(best), {name: float(value) for name, value in parameters.items()}, supremum)
