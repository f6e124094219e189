"""Worked steps that typeset, print and verify themselves."""

import random
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .checking import Check, Sampler, compare_at
from .exact import exact, whole
from .printing import equation_latex, escape_html, escape_latex, plain
from .unevaluated import written_in_full


@dataclass(frozen=True)
class Step:
    """One sentence, and the equation ``lhs = rhs`` that it justifies.

    Examples
    --------
    >>> step = ls.Step("Differentiate.", sp.Derivative(ls.t**2, ls.t), 2 * ls.t)
    >>> bool(ls.Derivation("A slope", [step]).verify())
    True
    """

    text: str
    lhs: sp.Expr | sp.MatrixBase
    rhs: sp.Expr | sp.MatrixBase

    def __post_init__(self) -> None:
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
    All 3 steps hold.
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
        lines = (f"Step {i} is wrong. {self.checks[i - 1]!r}" for i in self.failed)
        return "\n".join(lines).replace("the answer", "its left side").replace("the reference", "its right")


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

    Examples
    --------
    >>> print(ls.Exponential(scale=2).derive("sf"))
    The survival function of Exponential(scale=2)
    1. The law is defined by its cumulative hazard.
         H(t) = t/2
    ...
    """

    def __init__(self, title: str, steps: Iterable[Step], sampler: Sampler | None = None) -> None:
        self.title, self.steps, self._sampler = title, tuple(steps), sampler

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

    def verify(self, points: int = 2, digits: int = 15) -> Verification:
        """Evaluate both sides of every step, integrals and derivatives included, at seeded random points.

        A named function such as S(t) is evaluated by the law's own numerical route, not from the step.

        Examples
        --------
        >>> bool(ls.Gamma().derive("mean").verify())
        True
        """
        rng, digits = random.Random(0), whole(digits, "digits", 1, 100)
        chosen = [self._sampler(rng) if self._sampler else {} for _ in range(whole(points, "points"))]
        sides = ((written_in_full(step.lhs), written_in_full(step.rhs)) for step in self.steps)
        return Verification(tuple(compare_at(lhs, rhs, chosen, rng, digits) for lhs, rhs in sides))

    def latex(self) -> str:
        r"""The steps as LaTeX for a report that loads ``amsmath``.

        Examples
        --------
        >>> print(ls.Exponential(scale=2).derive("sf").latex())
        \paragraph{The survival function of Exponential(scale=2)}
        \begin{enumerate}
        ...
        """
        items = (f"\\item {escape_latex(x.text)}\n\\[ {equation_latex(x.lhs, x.rhs)} \\]" for x in self.steps)
        return "\n".join(
            [rf"\paragraph{{{escape_latex(self.title)}}}", r"\begin{enumerate}", *items, r"\end{enumerate}"]
        )

    def __repr__(self) -> str:
        return "\n".join([self.title, *(f"{i}. {step!r}" for i, step in enumerate(self.steps, 1))])

    def _repr_markdown_(self) -> str:
        def prose(text: str) -> str:
            return re.sub(r"[*_`\[\]]", lambda mark: f"&#{ord(mark[0])};", escape_html(text))

        blocks = (
            f"**{i}.** {prose(step.text)}\n\n$$\n{equation_latex(step.lhs, step.rhs)}\n$$"
            for i, step in enumerate(self.steps, 1)
        )
        return "\n\n".join([f"**{prose(self.title)}**", *blocks])
