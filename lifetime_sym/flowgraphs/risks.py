"""Competing risks: from latent times to the probability of each exit and the time to it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.special import expit

from ..calculus.antiderivative import gamma_terms
from ..data.empirical import Empirical, WeightedSample, sample_of
from ..data.risk_sets import RiskSets, risk_sets
from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.constructions.discrete import Discrete, Fixed
from ..laws.constructions.finite import finite_part
from ..laws.constructions.mixtures import mixture, of_parts
from ..laws.constructions.weighted import Weighted
from ..laws.core.landmarks import of_components
from ..laws.display import Text
from ..laws.families.relations import stacy_law, weakest_link
from ..laws.functions import PDF, SF, Function
from ..laws.interface import Premise
from ..laws.member import stacy_form
from ..laws.named import named
from ..laws.shape import KnownTails, Shape
from ..numerics.context import mp
from ..numerics.types import Array, Point, Real
from ..symbolic.derivation import Step
from ..symbolic.exact import exact, power
from ..symbolic.sentences import tex
from ..symbolic.symbols import t

_LOGITS = np.linspace(-12, 12, 1601)
_SHARES = expit(_LOGITS) * expit(-_LOGITS) / (expit(_LOGITS) * expit(-_LOGITS)).sum()
# The steps of a discretised law must stay well inside the standard error of the sample that it stands in for.
_MOST_KNOWN = 5000
# A risk with a law counts as a sample this many times the largest real one, so that its own error does not show.
_KNOWN_BY = 20


def discretised(law: Law) -> tuple[Array, Array]:
    """Points and masses that stand in for a law in an estimate. The units that never fail have no point."""
    with np.errstate(all="ignore"):
        if isinstance(law, Discrete):
            return law.core.shape.atoms.arrays
        points = law.core.finite_part.quantiles.floats(expit(_LOGITS), expit(-_LOGITS))
        return points, _SHARES * np.exp(law.core.shape.log_shares[0])


@dataclass(frozen=True, eq=False)
class Winner(Weighted):
    """The time of one risk, given that it comes before its rivals."""

    law: Law
    rivals: tuple[Law, ...]

    @classmethod
    def build(cls, law: Law, rivals: tuple[Law, ...]) -> Law:
        # Values for symbols may make the risks fade, and then the chances of winning no longer add up to 1.
        if not any(risk.core.shape.is_proper for risk in (law, *rivals)):
            raise LifetimeError(
                f"With these values, {law} and its rivals may all never strike. Put the values in before from_risks."
            )
        return Law(cls(finite_part(law), rivals))

    def describe(self, show: Text) -> str:
        return show.call("first_of", self.law, before=self.rivals)

    def _breaks(self) -> list[sp.Expr]:
        low, high = self.core.shape.ends
        kinks = (x for risk in self.core.components for x in risk.shape.kinks)
        return [x for x in kinks if (x - low).is_positive and (high - x).is_extended_positive]

    def _landmarks(self) -> Array:
        # Little of the winner's probability lies far past the last landmark of the earliest risk.
        certain = (risk.shape.landmarks[-1] for risk in self.core.components if risk.shape.is_proper)
        return np.minimum(of_components(self.core), 2 * min(certain))

    def shape(self) -> Shape:
        high = sp.Min(*(risk.shape.high for risk in self.core.components))
        return Shape(self.law.core.shape.low, high, breaks=self._breaks, landmarks=self._landmarks)

    def weight(self, x: sp.Expr) -> sp.Expr:
        return self.law.core.formulas.at(PDF, x) * sp.Mul(*(law.core.formulas.at(SF, x) for law in self.rivals))

    def log_weight(self, x: Array) -> Array:
        return self.law.core.floats.smooth_log(PDF, x) + sum(law.core.floats.smooth_log(SF, x) for law in self.rivals)

    def weight_in_digits(self, x: Point) -> Real:
        return self.law.core.digits.at(PDF, x) * mp.fprod(law.core.digits.at(SF, x) for law in self.rivals)

    def tails(self) -> KnownTails:
        return KnownTails(
            has_moment=lambda n: sp.true if self.law.core.tails.has_moment(n) is sp.true else None,
            rate=lambda: sp.Add(*(risk.tails.rate() for risk in self.core.components)),
        )

    def chance(self) -> sp.Expr:
        """The probability of winning. An estimate needs only doubles."""
        if self.core.symbols or not self.core.shown_digits:
            return self.total
        with np.errstate(all="ignore"):
            return exact(np.exp(self.log_total))

    def steps(self, goal: Function) -> Premise:
        text = f"This risk strikes at {tex('t')} while every rival is still to come. Divide by the chance that it wins."
        return Premise(PDF, [Step(text, named(self.core, PDF, t), self.core.formulas.at(PDF, t))])


def _closed(winner: Winner) -> tuple[sp.Expr, Law] | None:
    """Where the winner's density is a sum of positive gamma-type terms, it is a mixture of generalized gammas."""
    if winner.core.shape.ends != (0, sp.oo) or any(risk.cost.is_high for risk in winner.core.components):
        return None
    terms = gamma_terms(winner.weight(t), t)
    if not terms or not all(c.is_positive and b.is_positive and q.is_positive for c, _, b, q in terms):
        return None
    areas = [sp.factor_terms(c * sp.gamma((p + 1) / q) * power(b, -(p + 1) / q) / q) for c, p, b, q in terms]
    total = sp.Add(*areas)
    shares = [area / total for area in areas[:-1]]
    laws = [stacy_law((p + 1) / q, power(sp.together(b), -1 / q), q) for _, p, b, q in terms]
    return sp.together(total), mixture(zip([*shares, 1 - sp.Add(*shares)], laws, strict=True))


def _discrete_exit(law: Law, rivals: tuple[Law, ...], state: Hashable) -> tuple[sp.Expr, Law]:
    atoms = law.core.shape.atoms
    if not isinstance(law, Discrete) or any(set(atoms) & set(rival.core.shape.atoms) for rival in rivals):
        raise LifetimeError(
            f"Risks from state {state!r} can tie, or mix atoms with a density, so the winner is undefined."
        )
    masses = [p * sp.Mul(*(rival.sf(x) for rival in rivals)) for x, p in atoms.table.items()]
    total = sp.Add(*masses)
    return total, law if isinstance(law, Fixed) or total == 0 else Discrete(atoms.points, [m / total for m in masses])


def _exit(law: Law, rivals: tuple[Law, ...], state: Hashable) -> tuple[sp.Expr, Law]:
    if not law.core.shape.is_proper:
        chance, time = _exit(finite_part(law), rivals, state)
        return law.core.shape.ever * chance, time
    if law.core.shape.atoms:
        return _discrete_exit(law, rivals, state)
    winner = Winner(law, rivals)
    first = Law(winner)
    low, high = first.core.shape.ends
    if (high - low).is_extended_nonpositive:
        return sp.S.Zero, law
    if all(isinstance(rival, Fixed) for rival in rivals):
        return law.cdf(high), law.truncated(upper=high)
    return _closed(winner) or (winner.chance(), first)


def _leaving(hazards: list[Array], size: int, joint: bool) -> Array:
    """The chance of leaving by any sampled risk at each time."""
    if joint:
        return np.minimum(sum(hazards, np.zeros(size)), 1)
    return 1 - np.prod([np.ones(size), *(1 - hazard for hazard in hazards)], axis=0)


def _with_the_rest(exits: list[tuple[Array, Array]], unassigned: float) -> list[tuple[Array, Array]]:
    """What outlasts the data is put at their last time, and shared as the earlier exits were."""
    total = sum(masses.sum() for _, masses in exits)
    return [(x, np.append(m[:-1], m[-1] + unassigned * m.sum() / total) / (total + unassigned)) for x, m in exits]


def first_exits(risks: Sequence[RiskSets | Law], joint: bool) -> tuple[list[tuple[Array, Array]], float]:
    """For each risk, the times at which it can win and the probability of each; and what no data can assign.

    ``joint`` says that the risk sets count the same stays, so that their hazards add (Aalen and Johansen 1978).
    """
    sampled = [risk for risk in risks if isinstance(risk, RiskSets)]
    times = np.unique(np.concatenate([np.empty(0), *(risk.times for risk in sampled)]))
    hazards = {id(risk): np.bincount(np.searchsorted(times, risk.times), risk.hazards, times.size) for risk in sampled}
    added = sum(hazards.values(), np.zeros(times.size))
    leaving = _leaving(list(hazards.values()), times.size, joint)
    alive = np.append(1, np.cumprod(1 - leaving))
    exits = []
    for i, risk in enumerate(risks):
        if isinstance(risk, RiskSets):
            points, masses = times, alive[:-1] * leaving * hazards[id(risk)] / np.where(added > 0, added, 1)
        else:
            points, masses = discretised(risk)
            if not risk.core.shape.is_proper and times.size and points[-1] < times[-1]:
                # What outlasts the data is put at a risk's last point, which must not come before their end.
                points, masses = np.append(points, times[-1]), np.append(masses, 0)
            masses = masses * alive[np.searchsorted(times, points, side="right")]
        for rival in (x for j, x in enumerate(risks) if j != i and isinstance(x, Law)):
            masses = masses * rival.sf(points)
        exits.append((points, masses))
    unassigned = float(alive[-1] * np.prod([risk.sf(np.inf) for risk in risks if isinstance(risk, Law)]))
    return _with_the_rest(exits, unassigned), unassigned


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
    if len(live := [law for law in latent if law.core.shape.ever != 0]) < len(latent):
        exits = iter(compete(state, live, joint) if live else [])
        idle = sp.S.Zero if live else sp.Rational(1, len(latent))
        return [(idle, law) if law.core.shape.ever == 0 else next(exits) for law in latent]
    if samples := [law for law in latent if isinstance(law, Empirical)]:
        for law in latent:
            law.core.require_numbers("a race against a sample")
        return _sampled_exits(latent, _KNOWN_BY * max(sample_of(law).size for law in samples), joint)
    if (first := weakest_link(latent, 1)) is not None:
        rates = [power(form.scale, -form.power) for law in latent if (form := stacy_form(law))]
        return [(sp.together(rate / sp.Add(*rates)), first) for rate in rates]
    found = [_exit(law, (*latent[:i], *latent[i + 1 :]), state) for i, law in enumerate(latent)]
    never = sp.Mul(*(law.core.shape.never for law in latent))
    if never != 0:
        # The units that no risk ever strikes are shared among the exits, as stays that never end.
        found = [(p / (1 - never), of_parts([1 - never, never], [time, Fixed(sp.oo)])) for p, time in found]
    # The probabilities add up to 1, which gives the last of the unknown ones.
    last = max(range(len(found)), key=lambda i: (found[i][0].has(sp.Integral), i))
    if found[last][0].has(sp.Integral):
        found[last] = 1 - sp.Add(*(p for i, (p, _) in enumerate(found) if i != last)), found[last][1]
    return found
