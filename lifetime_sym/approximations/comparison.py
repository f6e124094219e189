"""The table of errors. It is kept apart because pandas is slow to import."""

from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.constructions.finite import finite_part
from ..numerics.types import Array
from .base import Curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 400
# The grid reaches this far into each tail in log odds, which leaves out about one part in a million.
_REACH = 14


class Comparison(pd.DataFrame):
    """A DataFrame of errors that remembers the curves behind it."""

    _metadata = ["_grid", "_curves", "_truth"]

    @classmethod
    def from_curves(
        cls, errors: pd.DataFrame, grid: Array, truth: dict[str, Array], curves: dict[str, dict[str, Array]]
    ) -> "Comparison":
        """The table of errors, with the "pdf" and "sf" on a grid of the law and of each method."""
        table = cls(errors)
        table._grid, table._truth, table._curves = grid, truth, curves
        return table

    def plot(self, ax: "Axes | None" = None, what: str = "pdf") -> "Axes":
        """Draw each density over the true one, or with ``what="sf"`` each survival curve."""
        from ..plots.laws import plot_comparison

        return plot_comparison(self._grid, self._truth, self._curves, what, ax)


def _grid(law: Law) -> Array:
    """Evenly spaced times for the body, and quantiles for the tails and for peaks."""
    levels = 1 / (1 + np.exp(np.linspace(_REACH, -_REACH, _POINTS // 2)))
    quantiles = law.quantile(levels)
    return np.unique([*quantiles, *np.linspace(quantiles[0], law.quantile(0.999), _POINTS // 2)])


def measure(law: Law, makers: dict[str, Callable[[], Curves]], tail: float) -> Comparison:
    """See ``compare``."""
    law.core.require_numbers("a comparison")
    if law.core.shape.is_discrete or not makers:
        raise LifetimeError(
            f"A comparison needs a law with a density and at least one method, but has {law} and {len(makers)}."
        )
    failing = finite_part(law)
    x, far = _grid(failing), failing.isf(tail)
    truth = {"pdf": law.pdf(x), "sf": law.sf(x)}
    rows, curves = {}, {}
    for label, make in makers.items():
        start = perf_counter()
        method = make()
        curve = curves[label] = {"pdf": method.pdf(x), "sf": method.sf(x)}
        seconds = perf_counter() - start
        # Mass that a method puts outside the range compared is error too.
        outside = abs(curve["sf"][0] - truth["sf"][0]) + abs(curve["sf"][-1] - truth["sf"][-1])
        iae = np.trapezoid(np.abs(curve["pdf"] - truth["pdf"]), x) + outside
        rows[label] = iae, np.abs(curve["sf"] - truth["sf"]).max(), abs(method.sf(far) / law.sf(far) - 1), seconds
    errors = pd.DataFrame(
        list(rows.values()), index=pd.Index(list(rows), name="method"), columns=["iae", "ks", "tail_error", "seconds"]
    )
    return Comparison.from_curves(errors, x, truth, curves)
