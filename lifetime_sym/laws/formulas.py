"""The symbolic side of a law: its identity, its symbols, and each formula in terms of the others."""

from collections.abc import Iterator
from functools import cached_property
from math import comb
from typing import Any, Self

import sympy as sp

from .. import storage
from ..calculus.antiderivative import definite, integral_from
from ..errors import LifetimeError
from ..symbolic.exact import as_decimals, exponential, is_long, power, substitute
from ..symbolic.logs import log_of
from ..symbolic.special import LogGumbel
from ..symbolic.symbols import by_name
from ..symbolic.unevaluated import Integral, Root
from .parameters import Parameter, UnknownName, undeclared

AGE = sp.Dummy("t", positive=True)
PLACE = sp.Dummy("t", real=True)
BELOW = {"pdf": 0, "cdf": 0, "sf": 1, "hazard": 0, "cumulative_hazard": 0}
ABOVE = {"pdf": 0, "cdf": 1, "sf": 0, "hazard": 0, "cumulative_hazard": sp.oo, "mean_residual_life": 0}
_TIDY_OPERATIONS = 120


def tidy(expr: sp.Expr) -> sp.Expr:
    """Multiply out and take common factors, if the formula is small enough for that to be quick."""
    if expr.is_number or sp.count_ops(expr) > _TIDY_OPERATIONS or expr.has(sp.Integral, sp.Piecewise):
        return expr
    shorter = sp.factor_terms(sp.expand(expr, power_base=False, power_exp=False, log=False))
    return min(shorter, expr, key=sp.count_ops)


def leaves(parts: Any) -> Iterator[Any]:
    """The laws and expressions in a nest of tuples."""
    for part in parts:
        yield from leaves(part) if isinstance(part, tuple) else [part]


class Formulas:
    """A law is fixed by its ``_parts``. Hooks that return None have no closed form."""

    _parts: tuple[Any, ...]
    _defined_by = "sf"

    def __init_subclass__(cls) -> None:
        storage.register(cls)

    @classmethod
    def _build(cls, *parts: Any) -> Any:
        """The law with these parts, in its simplest form."""
        return cls(*parts)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A law cannot be changed. Use subs({name}=...) to get a new one.")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._parts == other._parts

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((type(self), self._parts))

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, *self._parts)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    @cached_property
    def _children(self) -> list[Any]:
        return [part for part in leaves(self._parts) if isinstance(part, Formulas)]

    @cached_property
    def _expressions(self) -> list[sp.Basic]:
        return [part for part in leaves(self._parts) if isinstance(part, sp.Basic)]

    @cached_property
    def _symbols(self) -> frozenset[sp.Symbol]:
        own = {x for expr in self._expressions for x in expr.free_symbols if x not in (AGE, PLACE)}
        return frozenset(own.union(*(child._symbols for child in self._children)))

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        """Each symbol that fills a declared parameter."""
        return [pair for child in self._children for pair in child._roles()]

    @cached_property
    def _free(self) -> dict[str, tuple[sp.Symbol, Parameter]]:
        """The free symbols by name: the parameter's word where that is unambiguous, and else the symbol's own."""
        roles = [(x, p) for x, p in self._roles() if x in self._symbols]
        first = {x: next(p for y, p in roles if y == x) for x, _ in roles}
        first |= {x: undeclared(x) for x in by_name(self._symbols - set(first))}
        words, letters = [p.word for p in first.values()], {x.name for x in first}
        table: dict[Any, Any] = {}
        for x, p in first.items():
            by_word = words.count(p.word) == 1 and p.word and p.word not in letters - {x.name} and x == p.symbol
            table[p.word if by_word else x.name if x.name not in table else f"{x.name}_{len(table)}"] = x, p
        return table

    def _aliases(self) -> dict[Any, sp.Symbol]:
        """Every name by which a free symbol may be called."""
        words = [p.word for _, p in self._free.values()]
        table: dict[Any, sp.Symbol] = {p.word: x for x, p in self._free.values() if words.count(p.word) == 1 and p.word}
        return table | {key: x for name, (x, _) in self._free.items() for key in (x.name, name, x)}

    def _symbol(self, key: Any) -> sp.Symbol:
        table = self._aliases()
        for candidate in (key, str(key)):
            if candidate in table:
                return table[candidate]
        raise UnknownName(f"{self} has no free parameter {key!r}. It has: {', '.join(self._free) or 'none'}.")

    def _require_numbers(self, purpose: str) -> None:
        if self._symbols:
            example = ", ".join(f"{name}=..." for name in self._free)
            raise LifetimeError(f"{self} has free symbols, so {purpose} cannot be computed. Use .subs({example}).")

    def _replace(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        """The law with values for some of its symbols."""

        def visit(part: Any) -> Any:
            if isinstance(part, tuple):
                return tuple(map(visit, part))
            if isinstance(part, Formulas):
                return part._replace(values)
            return substitute(part, values) if isinstance(part, sp.Basic) else part

        return self._build(*visit(self._parts)) if self._symbols.intersection(values) else self

    @cached_property
    def _is_estimate(self) -> bool:
        return any(map(is_long, self._expressions)) or any(child._is_estimate for child in self._children)

    def _twin(self, **changes: Any) -> Self:
        """An equal law with some private attributes changed."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, **changes)
        return twin

    @property
    def _unrounded(self) -> Self:
        """The law with exact results, even if it was made from computed floats."""
        return self._twin(_is_estimate=False)

    def _shown_digits(self) -> int:
        return max((child._shown_digits() for child in self._children), default=15)

    def _present(self, expr: sp.Expr) -> sp.Expr:
        """A result as the user sees it: in decimals if the law was made from computed floats."""
        return as_decimals(sp.S(expr), self._shown_digits()) if self._is_estimate else sp.S(expr)

    def _hook(self, name: str, *args: Any) -> Any:
        """Call a formula hook. A family calls it on symbols, and then substitutes its values safely."""
        return getattr(self, "_" + name)(*args)

    # Support.

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.oo

    @cached_property
    def _ends(self) -> tuple[sp.Expr, sp.Expr]:
        return tuple(self._hook("support"))

    def _atom_points(self) -> list[sp.Expr]:
        """The points that may carry probability of their own."""
        return []

    @cached_property
    def _has_atoms(self) -> bool:
        return bool(self._atom_points())

    @property
    def _is_discrete(self) -> bool:
        return False

    @property
    def _costly(self) -> bool:
        """Whether each value takes an integral or an inversion."""
        return any(child._costly for child in self._children)

    def _breaks(self) -> list[sp.Expr]:
        """Points inside the support where the density is not smooth."""
        return []

    @cached_property
    def _kinks(self) -> list[sp.Expr]:
        """Every finite point where the law is not smooth, the ends of its support included."""
        return [x for x in dict.fromkeys([*self._ends, *self._breaks(), *self._atom_points()]) if not x.is_infinite]

    @cached_property
    def _x(self) -> sp.Dummy:
        return AGE if self._ends[0].is_nonnegative else PLACE

    # The functions of a law, inside its support.

    def _cumulative_hazard(self, t: sp.Expr) -> sp.Expr:
        return -sp.expand_log(sp.log(self._sf(t)))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return exponential(-self._cumulative_hazard(t)) if self._by_hazard else 1 - self._cdf(t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._sf(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._hazard(t) * self._sf(t) if self._by_hazard else tidy(-self._sf(t).diff(t))

    def _hazard(self, t: sp.Expr) -> sp.Expr:
        if self._by_hazard:
            return self._cumulative_hazard(t).diff(t)
        return sp.factor_terms(self._pdf(t)) / sp.factor_terms(self._sf(t))

    @property
    def _by_hazard(self) -> bool:
        return self._defined_by in ("hazard", "cumulative_hazard")

    def _mean_residual_life(self, t: sp.Expr) -> sp.Expr:
        survival, u = self._sf(t), sp.Dummy("u", **t.assumptions0)
        area = None if self._has_atoms else integral_from(survival, t, *self._ends, to_end=True)
        area = Integral(survival.xreplace({t: u}), (u, t, self._ends[1])) if area is None else area
        return self._if_finite(tidy(area / survival), 1)

    @cached_property
    def _cache(self) -> dict[Any, Any]:
        return {}

    def _inside(self, name: str) -> sp.Expr:
        if name not in self._cache:
            self._cache[name] = sp.S(self._hook(name, self._x))
        return self._cache[name]

    def _log_form(self, name: str, t: sp.Expr) -> sp.Expr:
        """The log of the pdf, cdf, sf or hazard, in a form that keeps its digits in the tails."""
        if name == "cdf" and self._by_hazard:
            return LogGumbel(log_of(self._cumulative_hazard(t)))
        if name == "sf" and self._by_hazard:
            return log_of(sp.exp(-self._cumulative_hazard(t), evaluate=False))
        if name == "pdf" and self._by_hazard:
            return self._log_form("hazard", t) + self._log_form("sf", t)
        if name == "hazard" and not self._by_hazard:
            return self._log_form("pdf", t) - self._log_form("sf", t)
        return log_of(sp.S(getattr(self, "_" + name)(t)))

    def _everywhere(self, inside: sp.Expr, x: sp.Expr, below: Any, above: Any, closed: bool) -> sp.Expr:
        low, high = self._ends
        before = sp.false if low is -sp.oo else x < low if closed else x <= low
        after = sp.false if high is sp.oo else x > high if closed and not self._has_atoms else x >= high
        if before is sp.true or after is sp.true:
            return sp.S(below if before is sp.true else above)
        return sp.Piecewise((below, before), (above, after), (substitute(inside, {self._x: x}), True))

    def _formula(self, name: str, x: sp.Expr) -> sp.Expr:
        """A function of the law at any argument, inside its support or not."""
        below = (
            BELOW[name] if name in BELOW else self._raw_moment(sp.S.One) - x if self._ends[0] != 0 or x.is_number else 0
        )
        closed = name not in ("cdf", "sf", "cumulative_hazard") or self._has_atoms
        return self._everywhere(self._inside(name), x, below, ABOVE[name], closed)

    def _log_formula(self, name: str, x: sp.Expr) -> sp.Expr:
        below, above = (-sp.oo if not outside[name] else 0 for outside in (BELOW, ABOVE))
        return self._everywhere(self._hook("log_form", name, self._x), x, below, above, self._has_atoms)

    def _quantile(self, p: sp.Expr, q: sp.Expr) -> sp.Expr | None:
        """The point with probability p below it and q = 1 - p above."""
        return None

    def _quantile_formula(self, p: sp.Expr, q: sp.Expr) -> sp.Expr:
        closed = self._hook("quantile", p, q)
        if closed is not None:
            return closed
        x = sp.Dummy("x", **self._x.assumptions0)
        return Root(sp.Lambda(x, substitute(self._inside("cdf"), {self._x: x}) - p), *self._ends)

    # Transforms and moments.

    def _laplace(self, s: sp.Expr) -> sp.Expr | None:
        return None

    def _moment(self, n: sp.Expr) -> sp.Expr | None:
        return None

    def _cumulant(self, n: int) -> sp.Expr | None:
        return None

    def _moment_exists(self, n: sp.Expr) -> Any:
        raise NotImplementedError

    def _expectation(self, function: sp.Expr) -> sp.Expr:
        """E g(T) as an integral and a sum over atoms, for g written in ``_x``."""
        raise NotImplementedError

    def _by_table(self, weight: sp.Expr, name: str) -> sp.Expr | None:
        """The integral of a weight times a function of the law, if the table of antiderivatives has it."""
        if self._costly or self._inside(name).has(sp.Integral):
            return None
        return definite(weight * self._inside(name), self._x, *self._ends)

    def _laplace_formula(self, s: sp.Expr) -> sp.Expr:
        z = sp.Dummy("s", positive=True)
        found = self._hook("laplace", z)
        if found is None and not self._has_atoms:
            found = self._by_table(sp.exp(-z * self._x), "pdf")
        return substitute(self._expectation(sp.exp(-z * self._x)) if found is None else found, {z: s})

    def _if_finite(self, value: sp.Expr, order: Any) -> sp.Expr:
        return sp.Piecewise((value, self._hook("moment_exists", sp.S(order))), (sp.oo, True))

    def _raw_moment(self, n: sp.Expr) -> sp.Expr:
        """E T**n, as if it were finite."""
        if ("moment", n) not in self._cache:
            self._cache["moment", n] = sp.S.One if n == 0 else self._find_moment(n)
        return self._cache["moment", n]

    def _find_moment(self, n: sp.Expr) -> sp.Expr:
        found, counting = self._hook("moment", n), n.is_Integer and n > 0
        if found is None and counting and self._hook("cumulant", 1) is not None:
            terms = (self._raw_cumulant(j) * self._raw_moment(n - j) * comb(n - 1, j - 1) for j in range(1, n + 1))
            found = tidy(sp.Add(*terms))
        if found is None and counting and self._ends[0].is_nonnegative:
            area = self._by_table(n * self._x ** (n - 1), "sf")
            found = None if area is None else tidy(self._ends[0] ** n + area)
        return self._expectation(power(self._x, n)) if found is None else found

    def _raw_cumulant(self, n: int) -> sp.Expr:
        """The nth cumulant, as if it were finite."""
        if ("cumulant", n) not in self._cache:
            found = self._hook("cumulant", n)
            if found is None:
                moment = [self._raw_moment(sp.Integer(j)) for j in range(n + 1)]
                lower = (comb(n - 1, j - 1) * self._raw_cumulant(j) * moment[n - j] for j in range(1, n))
                found = tidy(moment[n] - sp.Add(*lower))
            self._cache["cumulant", n] = found
        return self._cache["cumulant", n]


def cumulant_from_transform(transform: sp.Expr, s: sp.Symbol, n: int) -> sp.Expr:
    """Differentiate the log of a Laplace transform at 0."""
    return (-1) ** n * substitute(sp.expand_log(sp.log(transform), force=True).diff(s, n), {s: sp.S.Zero})
