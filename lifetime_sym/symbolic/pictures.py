"""What a step of a derivation may show beside its equation. ``plots`` draws these."""

from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

import sympy as sp


class Arrow(NamedTuple):
    """An edge of a diagram."""

    origin: Hashable
    target: Hashable
    label: sp.Expr
    is_lit: bool = False


class Diagram(NamedTuple):
    """A graph. ``layout`` has all the edges that it began with, so that its states stay where they are."""

    arrows: tuple[Arrow, ...]
    layout: tuple[tuple[Hashable, Hashable], ...]


class PartialSum(NamedTuple):
    """Terms in t up to ``end``, of which the first ``shown`` are drawn, with their sum and that of them all."""

    terms: tuple[sp.Expr, ...]
    shown: int
    end: float


class Ascent(NamedTuple):
    """A log-likelihood as a curve over ``label``, and the points of it that a search has visited."""

    label: sp.Expr
    curve: tuple[tuple[float, float], ...]
    visited: tuple[tuple[float, float], ...]


Picture: TypeAlias = Diagram | PartialSum | Ascent
