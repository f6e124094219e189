"""A quick route for graphs of gamma edges with whole shapes: they are Markov chains on the edges' stages."""

import numpy as np

from ..laws.sums.base import gamma_form
from ..numerics.types import Array
from ..symbolic.program import as_float
from ..transforms.line import TOLERANCE
from .network import SINK, SOURCE, Network

_MOST_PHASES = 60


def _chain(network: Network) -> tuple[Array, Array, Array] | None:
    """The starting weights, the rates between stages and the rates of arrival, if the network has that form."""
    timed = [x for x in network.links if x.origin != SOURCE]
    forms = [form for x in timed if x.law is not None and (form := gamma_form(x.law)) and form[0].is_Integer]
    if len(forms) < len(timed) or sum(shape for shape, _ in forms) > _MOST_PHASES:
        return None
    firsts = np.cumsum([0, *(int(shape) for shape, _ in forms)])
    entries = {state: np.zeros(firsts[-1]) for state in (*network.states, SINK)}
    for link, first in zip(timed, firsts, strict=False):
        entries[link.origin][first] = as_float(link.weight)
    rates, arrivals = np.zeros((firsts[-1], firsts[-1])), np.zeros(firsts[-1])
    for link, (_, scale), first, end in zip(timed, forms, firsts, firsts[1:], strict=False):
        rate, own = 1 / as_float(scale), np.arange(first, end)
        rates[own, own], rates[own[:-1], own[1:]] = -rate, rate
        rates[end - 1] += rate * entries[link.target]
        arrivals[end - 1] = rate * (link.target == SINK)
    start = np.sum([as_float(x.weight) * entries[x.target] for x in network.links if x.origin == SOURCE], axis=0)
    return start, rates, arrivals


def by_eigenvalues(network: Network, name: str, x: Array) -> Array:
    """The log of the pdf or sf times the chance of arriving. NaN where rounding may exceed the tolerance."""
    chain = _chain(network) if name != "cdf" else None
    if chain is None:
        return np.full(x.size, np.nan)
    start, rates, arrivals = chain
    roots, vectors = np.linalg.eig(rates)
    if not (np.linalg.cond(vectors) < 1e4 and roots.real.max() < 0):
        return np.full(x.size, np.nan)
    inverse, modes = np.linalg.inv(vectors), np.exp(np.outer(x, roots - roots.real.max()))
    left, right = start @ vectors, inverse @ arrivals / (-roots if name == "sf" else 1)
    values = (modes @ (left * right)).real
    # To first order, the residual moves each mode's rate, and mixes two modes in inverse ratio to their gap.
    residual = np.abs(rates @ vectors - vectors * roots) + 4e-16 * np.abs(rates) @ np.abs(vectors)
    sizes = np.abs(left) + 1e-3, np.abs(right) + 1e-3 * np.abs(right).max()
    coupling = np.outer(*sizes) * (np.abs(inverse) @ residual)
    gaps = np.abs(roots - roots[:, None]) + np.diag(np.abs(roots))
    error = x * (np.abs(modes) @ np.diag(coupling)) + 2 * (coupling / gaps).sum()
    return np.where(error < TOLERANCE * values, np.log(np.abs(values)) + roots.real.max() * x, np.nan)
