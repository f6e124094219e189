"""Laws on finitely many points."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..numerics.context import mp
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import exact, fraction, power, to_mpf
from ..symbolic.printing import plain
from ..symbolic.program import as_float
from ..symbolic.symbols import t
from ..transforms.line import exponential_sums
from .base import Law, require_law
from .display import Text
from .named import named
from .parameters import Parameter, checked, nonnegative, probability, real, role

WEIGHT = Parameter("w", probability, (0.1, 0.45))
_DELAY = Parameter("d", nonnegative, (0.5, 3), 1, "delay")
MAX_POINTS_IN_A_FORMULA = 2000


def listed(items: Any, what: str) -> list[Any]:
    """The items of a sequence, with a clear error for anything else."""
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise LifetimeError(f"{what} must be a list, but is {items!r:.60}.")
    return list(items)


def summing_to_one(weights: list[sp.Expr], what: str) -> list[sp.Expr]:
    """Check that probabilities add up to 1, and take out the rounding of computed ones such as 1/3."""
    total = sp.Add(*weights)
    if total.is_number and abs(total - 1) < 1e-12:
        return weights if total == 1 else [w / total for w in weights]
    if sp.count_ops(total) < 200 and sp.cancel(total - 1) == 0:
        return weights
    hint = "Change them so that they do." if total.is_number else "Write the last as 1 minus the others."
    raise LifetimeError(
        f"{what} must sum to 1, but sum to {plain(total) if total.free_symbols else f'{float(total):.12g}'}. {hint}"
    )


class Discrete(Law):
    """A law on finitely many times. Its ``pdf`` is the probability of each, and its hazard P(T = t | T >= t).

    Parameters
    ----------
    values
        The possible times.
    probabilities
        Their probabilities. Left out, they are equal.

    Examples
    --------
    >>> ls.Discrete([1, 2, 3], [0.5, 0.3, 0.2]).hazard([1, 2, 3]).round(2)
    array([0.5, 0.6, 1. ])
    """

    def __init__(self, values: Any, probabilities: Any = None) -> None:
        points = [checked(x, real, "Discrete: a value") for x in listed(values, "Discrete: values")]
        if not points:
            raise LifetimeError("Discrete needs at least one value.")
        given = [sp.Rational(1, len(points))] * len(points) if probabilities is None else probabilities
        weights = [checked(p, probability, "Discrete: a probability") for p in listed(given, "Discrete: probabilities")]
        if len(weights) != len(points):
            raise LifetimeError(f"Discrete has {len(points)} values but {len(weights)} probabilities.")
        table: dict[sp.Expr, sp.Expr] = {}
        for x, p in zip(points, summing_to_one(weights, "Discrete: the probabilities"), strict=True):
            table[x] = table.get(x, 0) + p
        order = sorted(table, key=as_float) if all(x.is_number for x in table) else list(table)
        self._table = {x: table[x] for x in order if table[x] != 0}
        self._parts = tuple(self._table), tuple(self._table.values())

    @classmethod
    def from_hazards(cls, values: Any, hazards: Any) -> "Discrete":
        """The law with the given chance of failing at each of some rising times. The last must be 1.

        Examples
        --------
        >>> ls.Discrete.from_hazards([1, 2, 3], [0.5, 0.6, 1]).mean()
        17/10
        """
        alive, weights = sp.S.One, []
        for hazard in (checked(h, probability, "A discrete hazard") for h in listed(hazards, "hazards")):
            weights.append(alive * hazard)
            alive *= 1 - hazard
        if alive != 0:
            raise LifetimeError(f"The hazards leave a share {plain(alive)} that never fails. End them with 1.")
        return Discrete(values, weights)

    def _describe(self, show: Text) -> str:
        return show.call("Discrete", tuple(self._table), tuple(self._table.values()))

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        return [pair for p in self._table.values() for pair in role(p, WEIGHT)] if self._symbols else []

    _is_discrete = _has_atoms = _has_transform = True

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        points = list(self._table)
        return (sp.Min(*points), sp.Max(*points)) if self._symbols else (points[0], points[-1])

    def _atom_points(self) -> list[sp.Expr]:
        return list(self._table)

    def _mass_formula(self, point: sp.Expr) -> sp.Expr:
        return self._table[point]

    def _weighted(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        if len(self._table) > MAX_POINTS_IN_A_FORMULA:
            raise LifetimeError(
                f"A formula over {len(self._table):,} points is past the limit of {MAX_POINTS_IN_A_FORMULA:,}. "
                "Ask for values at given numbers instead."
            )
        return sp.Add(*(p * function(x) for x, p in self._table.items()))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return sp.S.Zero

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._weighted(lambda x: sp.Heaviside(t - x, 1))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._weighted(lambda x: sp.Heaviside(x - t, 0))

    def _mean_residual_life(self, t: sp.Expr) -> sp.Expr:
        return self._weighted(lambda x: (x - t) * sp.Heaviside(x - t, 0)) / self._sf(t)

    def _quantile(self, p: sp.Expr, q: sp.Expr) -> sp.Expr:
        reached = np.cumsum(list(self._table.values()))
        return sp.Piecewise(*((x, p <= c) for x, c in zip(self._table, reached, strict=True)), (self._ends[1], True))

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._weighted(lambda x: sp.exp(-s * x))

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return sp.Add(*(p * power(x, n) for x, p in self._table.items()))

    def _moment_exists(self, n: sp.Expr) -> Any:
        return n >= 0 if 0 in self._table else sp.true

    @cached_property
    def _atoms(self) -> tuple[Array, Array]:
        return np.array([as_float(x) for x in self._table]), np.array([as_float(p) for p in self._table.values()])

    @cached_property
    def _cuts(self) -> Array:
        return self._atoms[0]

    @cached_property
    def _tails(self) -> dict[str, Array]:
        masses = self._atoms[1]
        return {"cdf": np.append(0, np.cumsum(masses)), "sf": np.append(np.cumsum(masses[::-1])[::-1], 0)}

    def _kernel(self, name: str, x: Array) -> Array:
        if name == "pdf":
            return np.full(x.size, -np.inf)
        return np.log(self._tails[name][np.searchsorted(self._atoms[0], x, side="right")])

    def _edge_log(self, name: str, side: int) -> float:
        return float(self._kernel("pdf" if name == "hazard" else name, np.array([self._bounds[side]]))[0])

    @cached_property
    def _fractions(self) -> dict[Fraction, Fraction]:
        return {fraction(x): fraction(p) for x, p in self._table.items()}

    def _precise(self, name: str, x: Fraction) -> Any:
        if name == "pdf":
            return mp.zero
        return to_mpf(sum((p for y, p in self._fractions.items() if (y <= x) == (name == "cdf")), Fraction(0)))

    def _mass_digits(self, x: Any) -> Any:
        return to_mpf(self._fractions.get(x, 0))

    def _quantiles(self, p: Array, q: Array) -> Array:
        lower = np.searchsorted(self._tails["cdf"][1:], p * (1 - 1e-12))
        upper = np.searchsorted(-self._tails["sf"][1:], -q * (1 + 1e-12))
        return self._atoms[0][np.where(p <= q, lower, upper)]

    def _guess_landmarks(self) -> Any:
        return self._atoms[0]

    def _log_transform(self, z: Array, horizon: float) -> Array:
        if horizon < self._bounds[1]:
            return super()._log_transform(z, horizon)
        points, masses = self._atoms
        # The largest term, from the first point or the last, is taken out so that nothing overflows.
        logs = np.empty(z.size, z.dtype)
        for part, end in ((z.real >= 0, points[0]), (z.real < 0, points[-1])):
            if part.any():
                sums = exponential_sums(masses, points - end, z[part])
                logs[part] = np.log(sums if np.iscomplexobj(z) else sums.real) - end * z[part]
        return logs

    def _transform_digits(self, z: list[Any], horizon: float) -> list[Any]:
        pairs = [(to_mpf(x), to_mpf(p)) for x, p in self._fractions.items()]
        return [mp.fsum(p * mp.exp(-point * x) for x, p in pairs) for point in z]

    def _mapped(self, function: Callable[[sp.Expr], sp.Expr]) -> Law:
        points = list(map(function, self._table))
        return (
            Fixed(points[0])
            if len(points) == 1 and points[0].is_nonnegative
            else Discrete(points, self._table.values())
        )

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._mapped(lambda x: factor * x)

    def _shifted(self, shift: sp.Expr) -> Law:
        return self._mapped(lambda x: x + shift)

    def _raised(self, exponent: sp.Expr) -> Law:
        return self._mapped(lambda x: power(x, exponent))

    def _logged(self) -> Law:
        return self._mapped(sp.log)

    def _exponentiated(self) -> Law:
        return self._mapped(sp.exp)

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        terms = (named(self, "mass", x) * sp.Heaviside(x - t, 0) for x in self._table)
        return "sf", [
            Step("Survival adds up the probabilities of the later points.", named(self, "sf", t), sp.Add(*terms)),
            Step("Put in the probabilities.", named(self, "sf", t), self._sf(t)),
        ]


class Fixed(Discrete):
    """A time that is certain: a fixed ``delay``, or with 0 an instant step.

    Examples
    --------
    >>> ls.Fixed(3).laplace()
    exp(-3*s)
    """

    def __init__(self, delay: Any = None) -> None:
        value = _DELAY.symbol if delay is None else checked(delay, nonnegative, "Fixed: delay")
        self._table, self._parts = {value: sp.S.One}, (value,)

    def _describe(self, show: Text) -> str:
        return show.call("Fixed", *self._parts)

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        return role(self._parts[0], _DELAY)


def law_or_delay(value: Any, what: str) -> Law:
    """Read a law, taking a number for a fixed time."""
    if isinstance(value, sp.Expr | int | float | Fraction | np.number) and not isinstance(value, bool):
        return Fixed(checked(exact(value, what), nonnegative, what))
    return require_law(value, what)
