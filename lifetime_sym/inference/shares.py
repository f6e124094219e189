"""Parameters that are the share of units that never fail, or that do. The maximum is often where every unit fails."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from ..data.samples import LifeData
from ..laws.base import Law
from ..laws.interface import Core
from ..numerics.types import Array
from .problem import Axis, Scale

# The starts for the share that never fail, as fractions of the units that were censored. The plateau that it sets may
# be the one in the data, or lie far below their last survival.
_OF_THE_CENSORED = (0.9, 0.5, 0.1)
# No sample tells a share below this from 0.
_VANISHED = 1e-6


def _never_shares(core: Core) -> Iterator[sp.Expr]:
    """The mass at infinity of a law, and of each law inside it."""
    if not core.shape.is_proper:
        yield sp.expand_mul(core.shape.never)
    for part in core.components:
        yield from _never_shares(part)


def share_axis(law: Law, symbol: sp.Symbol) -> Axis | None:
    """The axis of a symbol that is such a share, closed at the end where every unit fails; or None."""
    limits = {symbol: 0.0, 1 - symbol: 1.0}
    found = [limits[share] for share in _never_shares(law.core) if share in limits]
    return Axis(Scale.LOGIT, limit=found[0], closed=True) if found else None


def _is_share(axis: Axis) -> bool:
    """Whether an axis is one from ``share_axis``."""
    return axis.kind is Scale.LOGIT and axis.closed


def vanished_share(law: Law, symbols: Sequence[sp.Symbol], theta: Array) -> str | None:
    """What to say if a climb has run to where every unit fails, by a share that is no one symbol."""
    shape = law.core.shape
    if shape.is_proper or any(share_axis(law, x) for x in symbols) or not shape.never.is_polynomial():
        return None
    if shape.never.subs(dict(zip(symbols, theta, strict=False))) > _VANISHED:
        return None
    return f"The share that never fail, {shape.never}, has fallen to 0. Leave it out, or give it a symbol of its own."


def with_shares(starts: list[Array], axes: Sequence[Axis], data: LifeData) -> list[Array]:
    """Starts whose shares are ones that the sample leaves room for."""
    shares = [i for i, axis in enumerate(axes) if _is_share(axis)]
    if not shares:
        return starts
    censored, moved = (data.n - data.failures + 0.5) / (data.n + 1), np.array(starts)
    never = censored * np.resize(_OF_THE_CENSORED, len(starts))
    for i in shares:
        moved[:, i] = np.abs(axes[i].limit - never)
    return list(moved)
