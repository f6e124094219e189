"""A composition as plain data, which prints as the Python that builds it."""

import math
from dataclasses import dataclass

from sweep import leaves

PREAMBLE = """\
import sympy as sp
import lifetime_sym as ls
from lifetime_sym import t
z = sp.Symbol("z", positive=True)
def loop(X, Y, p):
    return ls.Flowgraph([(0, 1, 1, X), (1, 0, p, Y), (1, 2, round(1 - p, 12), 0)]).first_passage(0, 2)
"""


@dataclass(frozen=True)
class Recipe:
    """A kind of construction, the laws that it is made of, and its other arguments."""

    kind: str
    parts: tuple["Recipe", ...] = ()
    args: tuple = ()

    def __str__(self) -> str:
        parts = [str(part) for part in self.parts]
        listed = ", ".join(parts)
        match self.kind, self.args:
            case "leaf", args:
                return leaves.make(*args).source
            case "fixed", (time,):
                return "sp.oo" if time == math.inf else str(time)
            case "discrete", (values, masses):
                return f"ls.Discrete({list(values)}, {list(masses)})"
            case "sum", ():
                return f"({' + '.join(parts)})"
            case "multiple", (factor,):
                return f"({factor} * {listed})"
            case "power", (power,):
                return f"(({listed})**{power})"
            case "truncated", (lower, upper):
                return f"({listed}).truncated({lower}, {upper})"
            case "mixture", weights:
                return f"ls.mixture([{', '.join(f'({w}, {part})' for w, part in zip(weights, parts, strict=True))}])"
            case "system", (k,) if k == len(parts):
                return f"ls.series({listed})"
            case "system", (1,):
                return f"ls.parallel({listed})"
            case "system", (k,):
                return f"ls.k_out_of_n({k}, {listed})"
            case "order", (r, n):
                return f"ls.order_statistic({listed}, {r}, {n})"
            case "compound", ("Exponential", _):
                return f"ls.compound(ls.Exponential(rate=z), z, {listed})"
            case "compound", (family, shape):
                return f"ls.compound(ls.{family}(shape={shape}, scale=z), z, {listed})"
            case "loop", (p,):
                return f"loop({listed}, {p})"
        raise ValueError(f"Unknown recipe {self!r}")

    def as_system(self) -> tuple[int, tuple["Recipe", ...]]:
        """How many components must work, and the components, of a system or an order statistic."""
        if self.kind == "order":
            r, n = self.args
            return n - r + 1, self.parts * n
        return self.args[0], self.parts


def may_never_fail(recipe: Recipe) -> bool:
    match recipe.kind:
        case "leaf":
            leaf = leaves.make(*recipe.args)
            return leaf.left > 0 and leaf.end == math.inf
        case "fixed":
            return recipe.args[0] == math.inf
        case "system" | "order":
            k, parts = recipe.as_system()
            return sum(map(may_never_fail, parts)) >= k
        case "truncated" if recipe.args[1] is not None:
            return False
        case "loop":
            return False
    return any(map(may_never_fail, recipe.parts))


def tail_index(recipe: Recipe) -> float:
    """The least order at which the moments of the finite lives diverge."""
    match recipe.kind:
        case "leaf":
            return leaves.make(*recipe.args).index
        case "power":
            return tail_index(recipe.parts[0]) / recipe.args[0]
        case "truncated" if recipe.args[1] is not None:
            return math.inf
        case "compound" if recipe.args[0] == "Exponential":
            _, _, gamma_shape = recipe.parts[0].args
            return gamma_shape
        case "system" | "order":
            # A late failure takes one component that fails late, and k - 1 others that are still working.
            k, parts = recipe.as_system()
            working = [moment_limit(part) for part in parts]
            others = [sum(sorted(working[:i] + working[i + 1 :])[: k - 1]) for i in range(len(parts))]
            return min(tail_index(part) + rest for part, rest in zip(parts, others, strict=True))
    return min(map(tail_index, recipe.parts), default=math.inf)


def moment_limit(recipe: Recipe) -> float:
    """The least order at which the law's moments diverge."""
    return 0 if may_never_fail(recipe) else round(tail_index(recipe), 9)
