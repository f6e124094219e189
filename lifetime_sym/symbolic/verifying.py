"""Checking each step of a derivation against the steps before it."""

import random
from collections.abc import Iterable, Sequence
from typing import Protocol

import sympy as sp
from sympy.logic.boolalg import Boolean

from ..errors import LifetimeError
from ..numerics.context import mp
from .branches import holds_at
from .checking import Check, agreement, disagreement, entry_by_entry
from .comparing import Filled, readings
from .exact import substitute
from .points import Point, Sampler, is_slow, random_value
from .symbols import by_name, spelt_out, t
from .unevaluated import Labelled, Named, written_in_full

# Conditions that fail at all of so many random points leave next to nothing of the usual ranges.
_TRIES = 300


class Equation(Protocol):
    """What a check needs of a step."""

    @property
    def lhs(self) -> sp.Basic: ...

    @property
    def rhs(self) -> sp.Basic: ...


class Verifier:
    """Goes through steps in order, and remembers what those that held have established.

    A left side that an earlier step has given is replaced by what that step gave, and so is a named function inside a
    formula. Only the first statement about a name is compared with the law's own numbers.
    """

    def __init__(
        self, steps: Sequence[Equation], conditions: Iterable[Boolean], sampler: Sampler | None, count: int, digits: int
    ) -> None:
        self._conditions, self._digits, self._rng = list(conditions), digits, random.Random(0)
        handles = (node.args[0] for step in steps for node in step.lhs.atoms(Named))
        self._sampler = sampler or next(filter(None, (handle.sampler() for handle in handles)), None)
        self._established: dict[sp.Basic, sp.Basic] = {}
        self._doubted: dict[sp.Basic, sp.Basic] = {}
        self._usual = [self._usual_point() for _ in range(count)]

    def _usual_point(self) -> Point:
        symbols = by_name({x for condition in self._conditions for x in condition.free_symbols})
        for attempt in range(_TRIES):
            point = self._sampler(self._rng) if self._sampler else {}
            point |= {x: random_value(x, self._rng, 0.5 + attempt / 50) for x in symbols if x not in point}
            if attempt > _TRIES / 10 and symbols:
                # The usual ranges have not met the conditions, so one symbol at a time leaves its own.
                x = self._rng.choice(symbols)
                point[x] = random_value(x, self._rng, attempt / 50) * (1 if x.is_real else self._rng.choice((1, -1)))
            if self._is_valid(point):
                return point
        raise LifetimeError(f"No values were found that meet the conditions {self._conditions}. Use subs() first.")

    def _is_valid(self, point: Point) -> bool:
        is_allowed = getattr(self._sampler, "allows", lambda point: True)
        return all(holds_at(condition, point) for condition in self._conditions) and bool(is_allowed(point))

    @property
    def _may_move(self) -> bool:
        """A user's sampler alone knows which values are valid."""
        return self._sampler is None or hasattr(self._sampler, "allows")

    def _by_earlier_steps(self, formula: sp.Basic) -> sp.Basic:
        swaps = {}
        for name, value in self._established.items():
            if not isinstance(name, Named) or is_slow(value):
                continue
            for node in formula.atoms(Named):
                if node == name:
                    swaps[node] = value
                elif node.args[0] == name.args[0] and node.args[2:] == name.args[2:] and name.args[1].is_Symbol:
                    is_covered = node.args[1].is_nonnegative or not name.args[1].is_positive
                    if is_covered or name.args[0].is_one_formula():
                        swaps[node] = substitute(value, {name.args[1]: node.args[1]})
        return formula.xreplace(swaps)

    def _compare(self, left: sp.Expr, right: sp.Expr) -> Check:
        filled = Filled([spelt_out(left), spelt_out(right)], self._usual[0], self._rng)
        points = [filled.completed(point, self._rng) for point in self._usual[: None if filled.symbols else 1]]

        def allows(point: Point) -> bool:
            # A step with no time in it is not held back by the time of the others.
            return self._is_valid({x: value for x, value in point.items() if x != t or t in filled.symbols})

        count = 0
        for reading in readings(filled, points, allows if self._may_move else None, self._digits):
            if mp.isnan(reading.found):
                continue
            if not reading.agree:
                return disagreement(reading, filled.symbols)
            count += 1
        if not count:
            return Check(False, note="at no point tried do both its sides have a real value")
        return agreement(filled, count, self._digits)

    def verdict(self, step: Equation) -> Check:
        """Whether the next step holds."""
        name, claim = written_in_full(step.lhs), self._by_earlier_steps(written_in_full(step.rhs))
        meaning = name.args[1] if isinstance(name, Labelled) else name
        verdict = entry_by_entry(self._established.get(name, meaning), claim, self._compare)
        if not verdict and name in self._doubted and name not in self._established:
            # The law's own numbers may be what is wrong. A step that follows from the last is not to blame for that.
            verdict = entry_by_entry(self._doubted[name], claim, self._compare) or verdict
        if not verdict:
            self._doubted[name] = claim
        else:
            self._established[name] = claim
        return verdict
