"""A quick route for graphs of gamma edges with whole shapes: they are Markov chains on the edges' stages."""

import numpy as np
import sympy as sp

from ..laws.functions import SF, Function
from ..laws.member import gamma_form
from ..numerics.types import Array
from ..symbolic.program import as_float
from ..transforms.line import TOLERANCE
from .network import SINK, SOURCE, Link, Network

# Past this many stages the eigenvectors are rarely sound, and finding that out takes longer than the inversion.
_MOST_PHASES = 60
# The bound on the error is of first order, which holds only for well-conditioned eigenvectors.
_WORST_CONDITION = 1e4
_ROUNDING = 4e-16
# A mode whose weight comes out as 0 may still have this much of it.
_LEAST_SHARE = 1e-3


def _stages(links: list[Link]) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """The whole shape and the scale of each link, if all are such gamma laws and their stages are few."""
    forms = [form for x in links if x.law is not None and (form := gamma_form(x.law)) and form[0].is_Integer]
    return forms if len(forms) == len(links) and sum(shape for shape, _ in forms) <= _MOST_PHASES else None


def _chain(network: Network) -> tuple[Array, Array, Array] | None:
    """The starting weights, the rates between stages and the rates of arrival, if the network has that form."""
    timed = [x for x in network.links if x.origin != SOURCE]
    if (forms := _stages(timed)) is None:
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


class Modes:
    """The density and survival of a chain as sums of exponentials, with a bound on their rounding error."""

    def __init__(self, start: Array, rates: Array, arrivals: Array, roots: Array, vectors: Array) -> None:
        inverse = np.linalg.inv(vectors)
        self._roots, self._left, self._right = roots, start @ vectors, inverse @ arrivals
        residual = np.abs(rates @ vectors - vectors * roots) + _ROUNDING * np.abs(rates) @ np.abs(vectors)
        self._residual = np.abs(inverse) @ residual

    def log(self, function: Function, x: Array) -> Array:
        """The log of the pdf or sf times the chance of arriving, and NaN where the bound is too large."""
        roots, slowest = self._roots, self._roots.real.max()
        modes, right = np.exp(np.outer(x, roots - slowest)), self._right / (-roots if function is SF else 1)
        values = (modes @ (self._left * right)).real
        # To first order, the residual moves each mode's rate, and mixes two modes in inverse ratio to their gap.
        sizes = np.abs(self._left) + _LEAST_SHARE, np.abs(right) + _LEAST_SHARE * np.abs(right).max()
        coupling = np.outer(*sizes) * self._residual
        gaps = np.abs(roots - roots[:, None]) + np.diag(np.abs(roots))
        error = x * (np.abs(modes) @ np.diag(coupling)) + 2 * (coupling / gaps).sum()
        return np.where(error < TOLERANCE * values, np.log(np.abs(values)) + slowest * x, np.nan)


def modes_of(network: Network) -> Modes | None:
    """The modes of a network, if it is a chain on few stages with sound eigenvectors."""
    if (chain := _chain(network)) is None:
        return None
    roots, vectors = np.linalg.eig(chain[1])
    is_sound = np.linalg.cond(vectors) < _WORST_CONDITION and roots.real.max() < 0
    return Modes(*chain, roots, vectors) if is_sound else None
