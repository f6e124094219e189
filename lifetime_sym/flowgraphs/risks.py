"""Competing risks: from latent times to the probability of each exit and the time to it."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import expit

from ..calculus.antiderivative import gamma_terms
from ..data.empirical import Empirical, WeightedSample
from ..data.risk_sets import RiskSets, risk_sets
from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.discrete import Discrete, Fixed
from ..laws.display import Text
from ..laws.families.stacy_type import stacy_law
from ..laws.mixtures import mixture
from ..laws.named import named
from ..laws.systems import weakest_link
from ..laws.weighted import Weighted
from ..numerics.context import mp
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import exact, power
from ..symbolic.symbols import t

_LOGITS = np.linspace(-12, 12, 1601)
_SHARES = expit(_LOGITS) * expit(-_LOGITS) / (expit(_LOGITS) * expit(-_LOGITS)).sum()
# The steps of a discretised law must stay well inside the standard error of the sample that it stands in for.
_MOST_KNOWN = 5000


def discretised(law: Law) -> tuple[Array, Array]:
    """Points and masses that stand in for a law in an estimate."""
    with np.errstate(all="ignore"):
        if isinstance(law, Discrete):
            return law._atoms
        return law._quantiles(expit(_LOGITS), expit(-_LOGITS)), _SHARES


class Winner(Weighted):
    """The time of one risk, given that it comes before its rivals."""

    def __init__(self, law: Law, rivals: tuple[Law, ...]) -> None:
        self._parts = self._law, self._rivals = law, rivals

    def _describe(self, show: Text) -> str:
        return show.call("first_of", self._law, before=self._rivals)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._law._ends[0], sp.Min(*(law._ends[1] for law in self._children))

    def _breaks(self) -> list[sp.Expr]:
        return [
            x
            for law in self._children
            for x in law._kinks
            if (x - self._ends[0]).is_positive and (self._ends[1] - x).is_extended_positive
        ]

    def _weight(self, t: sp.Expr) -> sp.Expr:
        return self._law._formula("pdf", t) * sp.Mul(*(law._formula("sf", t) for law in self._rivals))

    def _log_weight(self, x: Array) -> Array:
        return self._law._smooth("pdf", x) + sum(law._smooth("sf", x) for law in self._rivals)

    def _precise_weight(self, x: Fraction) -> Any:
        return self._law._digits("pdf", x) * mp.fprod(law._digits("sf", x) for law in self._rivals)

    def _moment_exists(self, n: sp.Expr) -> Any:
        return sp.true if self._law._hook("moment_exists", n) is sp.true else super()._moment_exists(n)

    def _tail_rate(self) -> sp.Expr:
        return sp.Add(*(law._hook("tail_rate") for law in self._children))

    def _guess_landmarks(self) -> Any:
        return np.minimum(super()._guess_landmarks(), 2 * min(law._landmarks[-1] for law in self._children))

    @cached_property
    def _chance(self) -> sp.Expr:
        """The probability of winning. An estimate needs only doubles."""
        with np.errstate(all="ignore"):
            return exact(np.exp(self._log_total)) if self._is_estimate and not self._symbols else self._total

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        text = "This risk strikes at t while every rival is still to come. Divide by the chance that it wins."
        return "pdf", [Step(text, named(self, "pdf", t), self._formula("pdf", t))]


def _closed(winner: Winner) -> tuple[sp.Expr, Law] | None:
    """Where the winner's density is a sum of positive gamma-type terms, it is a mixture of generalized gammas."""
    terms = (
        gamma_terms(winner._weight(t), t)
        if winner._ends == (0, sp.oo) and not any(x._costly for x in winner._children)
        else None
    )
    if not terms or not all(c.is_positive and b.is_positive and q.is_positive for c, _, b, q in terms):
        return None
    areas = [sp.factor_terms(c * sp.gamma((p + 1) / q) * power(b, -(p + 1) / q) / q) for c, p, b, q in terms]
    total = sp.Add(*areas)
    shares = [area / total for area in areas[:-1]]
    laws = [stacy_law((p + 1) / q, power(sp.together(b), -1 / q), q) for _, p, b, q in terms]
    return sp.together(total), mixture(zip([*shares, 1 - sp.Add(*shares)], laws, strict=True))


def _exit(law: Law, rivals: tuple[Law, ...], state: Hashable) -> tuple[sp.Expr, Law]:
    if law._has_atoms:
        if not isinstance(law, Discrete) or any(set(law._table) & set(rival._atom_points()) for rival in rivals):
            raise LifetimeError(
                f"Risks from state {state!r} can tie, or mix atoms with a density, so the winner is undefined."
            )
        masses = [p * sp.Mul(*(rival.sf(x) for rival in rivals)) for x, p in law._table.items()]
        total = sp.Add(*masses)
        return total, law if isinstance(law, Fixed) or total == 0 else Discrete(law._table, [m / total for m in masses])
    winner = Winner(law, rivals)
    if (winner._ends[1] - winner._ends[0]).is_extended_nonpositive:
        return sp.S.Zero, law
    if all(isinstance(rival, Fixed) for rival in rivals):
        return law.cdf(winner._ends[1]), law.truncated(upper=winner._ends[1])
    return _closed(winner) or (winner._chance, winner)


def first_exits(risks: Sequence[RiskSets | Law], joint: bool) -> tuple[list[tuple[Array, Array]], float]:
    """For each risk, the times at which it can win and the probability of each; and what no data can assign.

    ``joint`` says that the risk sets count the same stays, so that their hazards add (Aalen and Johansen 1978).
    """
    sampled = [risk for risk in risks if isinstance(risk, RiskSets)]
    times = np.unique(np.concatenate([np.empty(0), *(risk.times for risk in sampled)]))
    hazards = {id(risk): np.bincount(np.searchsorted(times, risk.times), risk.hazards, times.size) for risk in sampled}
    added = sum(hazards.values(), np.zeros(times.size))
    leaving = (
        np.minimum(added, 1)
        if joint
        else 1 - np.prod([np.ones(added.shape), *(1 - h for h in hazards.values())], axis=0)
    )
    alive = np.append(1, np.cumprod(1 - leaving))
    exits = []
    for i, risk in enumerate(risks):
        if isinstance(risk, RiskSets):
            points, masses = times, alive[:-1] * leaving * hazards[id(risk)] / np.maximum(added, 1e-300)
        else:
            points, masses = discretised(risk)
            masses = masses * alive[np.searchsorted(times, points, side="right")]
        for rival in (x for j, x in enumerate(risks) if j != i and isinstance(x, Law)):
            masses = masses * rival.sf(points)
        exits.append((points, masses))
    total = sum(masses.sum() for _, masses in exits)
    unassigned = float(alive[-1]) if len(sampled) == len(risks) else 0.0
    # What outlasts the data is put at their last time, and shared as the earlier exits were.
    return [
        (x, np.append(m[:-1], m[-1] + unassigned * m.sum() / total) / (total + unassigned)) for x, m in exits
    ], unassigned


def _sampled_exits(latent: Sequence[Law], known_size: int, joint: bool) -> list[tuple[sp.Expr, Law]]:
    """The exits of a race that has samples in it. A risk with a law counts as a sample of ``known_size``."""
    risks = [risk_sets(law.data, "A risk") if isinstance(law, Empirical) else law for law in latent]
    exits, unassigned = first_exits(risks, joint)
    found: list[tuple[sp.Expr, Law]] = []
    for risk, (times, masses) in zip(risks, exits, strict=True):
        size, failures = min(known_size, _MOST_KNOWN), None
        if isinstance(risk, RiskSets):
            size = int(risk.failed.sum())
            failures = np.bincount(np.searchsorted(times, risk.times), risk.failed, times.size).tolist()
        law = WeightedSample(times.tolist(), masses.tolist(), size, unassigned, failures) if masses.any() else Fixed(0)
        found.append((exact(masses.sum()), law))
    return found


def compete(state: Hashable, latent: Sequence[Law], joint: bool = False) -> list[tuple[sp.Expr, Law]]:
    """The probability and conditional holding time of each exit from one state."""
    if len(latent) == 1:
        return [(sp.S.One, latent[0])]
    if samples := [law for law in latent if isinstance(law, Empirical)]:
        for law in latent:
            law._require_numbers("a race against a sample")
        return _sampled_exits(latent, 20 * max(law._size for law in samples), joint)
    if (first := weakest_link(latent, 1)) is not None:
        rates = [power(form[1], -form[2]) for law in latent if (form := law._as_stacy())]
        return [(sp.together(rate / sp.Add(*rates)), first) for rate in rates]
    found = [_exit(law, (*latent[:i], *latent[i + 1 :]), state) for i, law in enumerate(latent)]
    # The probabilities add up to 1, which gives the last of the unknown ones.
    last = max(range(len(found)), key=lambda i: (found[i][0].has(sp.Integral), i))
    if found[last][0].has(sp.Integral):
        found[last] = 1 - sp.Add(*(p for i, (p, _) in enumerate(found) if i != last)), found[last][1]
    return found
