"""Worked steps that typeset, print and verify themselves."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from .checking import Check
from .exact import exact, whole
from .pictures import Picture
from .points import Sampler
from .printing import equation_latex, plain
from .sentences import Sentence, math, series_of
from .verifying import Verifier


@dataclass(frozen=True)
class Step:
    """One sentence, and the equation ``lhs = rhs`` that it justifies.

    ``conditions`` are the SymPy relations under which it holds. ``picture`` is what ``explore`` draws beside it.

    Examples
    --------
    >>> step = ls.Step("Differentiate.", sp.Derivative(ls.t**2, ls.t), 2 * ls.t)
    >>> bool(ls.Derivation("A slope", [step]).verify())
    True
    """

    text: str
    lhs: sp.Expr | sp.MatrixBase
    rhs: sp.Expr | sp.MatrixBase
    conditions: tuple[Boolean, ...] = ()
    picture: Picture | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", Sentence(self.text))
        object.__setattr__(self, "conditions", tuple(self.conditions))
        for side in ("lhs", "rhs"):
            value = getattr(self, side)
            is_matrix = isinstance(value, sp.MatrixBase)
            object.__setattr__(self, side, sp.ImmutableMatrix(value) if is_matrix else exact(value, "A step's side"))

    @property
    def equation(self) -> sp.Eq:
        """The step as an unevaluated SymPy equation."""
        return sp.Eq(self.lhs, self.rhs, evaluate=False)

    def __repr__(self) -> str:
        return f"{self.text}\n     {plain(self.lhs)} = {plain(self.rhs)}"

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {equation_latex(self.lhs, self.rhs)}$"


@dataclass(frozen=True)
class Verification:
    """The verdict on each step of a derivation: truthy if all of them hold.

    Examples
    --------
    >>> ls.Weibull().derive("hazard").verify()
    All 4 steps hold.
    """

    checks: tuple[Check, ...]

    def __bool__(self) -> bool:
        return all(self.checks)

    @property
    def failed(self) -> list[int]:
        """The numbers, from 1, of the steps that do not hold."""
        return [i for i, verdict in enumerate(self.checks, 1) if not verdict]

    def __repr__(self) -> str:
        if self:
            return f"All {len(self.checks)} steps hold." if len(self.checks) > 1 else "The step holds."
        lines = "\n".join(f"Step {i} is wrong. {self.checks[i - 1]!r}" for i in self.failed)
        return lines.replace("the answer", "its left side").replace("the reference", "its right")


class Derivation(Sequence[Step]):
    """A sequence of steps. It typesets in Jupyter, prints in a terminal and exports to LaTeX.

    Parameters
    ----------
    title
        What is derived.
    steps
        The steps, in order.
    sampler
        Draws valid values of the symbols from a ``random.Random``. Without it, their assumptions decide.
    conditions
        SymPy relations under which the steps hold, besides those that the steps carry.

    Examples
    --------
    >>> print(ls.Exponential(scale=2).derive("sf"))
    The survival function of the exponential law with scale 2
    1. The law is defined by its cumulative hazard.
         H(t) = t/2
    ...
    """

    _conditions: tuple[Boolean, ...] = ()

    def __init__(
        self, title: str, steps: Iterable[Step], sampler: Sampler | None = None, conditions: Iterable[Boolean] = ()
    ) -> None:
        self.title, self.steps, self._sampler = Sentence(title), tuple(steps), sampler
        self._conditions = tuple(conditions)

    def __getitem__(self, index: int | slice) -> Any:
        return self.steps[index]

    def __len__(self) -> int:
        return len(self.steps)

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    @property
    def result(self) -> sp.Expr:
        """The right side of the last step."""
        return self.steps[-1].rhs

    @property
    def conditions(self) -> tuple[Boolean, ...]:
        """The SymPy relations under which the steps hold.

        Examples
        --------
        >>> ls.Pareto().derive("mean").conditions
        (kappa > 1,)
        """
        found = (*self._conditions, *(condition for step in self.steps for condition in step.conditions))
        return tuple(dict.fromkeys(condition for condition in map(sp.S, found) if condition is not sp.true))

    def verify(self, points: int = 2, digits: int = 15) -> Verification:
        """Check each step against the steps before it, with integrals, derivatives and roots found numerically.

        A step is tried at so many seeded ``points``. From there each symbol is moved through its range and across every
        switch, wherever the conditions hold.

        Examples
        --------
        >>> bool(ls.Gamma().derive("mean").verify())
        True
        """
        effort = whole(points, "points"), whole(digits, "digits", 1, 100)
        verifier = Verifier(self.steps, self.conditions, self._sampler, *effort)
        return Verification(tuple(map(verifier.verdict, self.steps)))

    def latex(self) -> str:
        r"""The steps as LaTeX for a report that loads ``amsmath``.

        Examples
        --------
        >>> print(ls.Exponential(scale=2).derive("sf").latex())
        \paragraph{The survival function of the exponential law with scale $2$}
        \begin{enumerate}
        ...
        """
        items = (f"\\item {Sentence(x.text).as_latex()}\n\\[ {equation_latex(x.lhs, x.rhs)} \\]" for x in self.steps)
        heading, closing = rf"\paragraph{{{Sentence(self.title).as_latex()}}}", proviso(self).as_latex()
        return "\n".join(filter(None, [heading, r"\begin{enumerate}", *items, r"\end{enumerate}", closing]))

    def __repr__(self) -> str:
        steps = (f"{i}. {step!r}" for i, step in enumerate(self.steps, 1))
        return "\n".join(filter(None, [self.title, *steps, proviso(self)]))

    def _repr_markdown_(self) -> str:
        blocks = (
            f"**{i}.** {Sentence(step.text).as_markdown()}\n\n$$\n{equation_latex(step.lhs, step.rhs)}\n$$"
            for i, step in enumerate(self.steps, 1)
        )
        heading = f"**{Sentence(self.title).as_markdown()}**"
        return "\n\n".join(filter(None, [heading, *blocks, proviso(self).as_markdown()]))


def proviso(derivation: Derivation) -> Sentence:
    """The sentence that ends a derivation with its conditions, which is empty if it has none."""
    conditions = derivation.conditions
    return Sentence(f"This holds for {series_of(map(math, conditions))}." if conditions else "")
