"""The explorer of any law."""

from collections.abc import Iterable, Mapping

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from lifetime_sym.errors import LifetimeError
from lifetime_sym.flowgraphs.mason import Mason
from lifetime_sym.laws.base import Law, require_law
from lifetime_sym.laws.display import Typeset
from lifetime_sym.laws.functions import CDF, HAZARD, PDF, SF, Function, read_function
from lifetime_sym.numerics.types import Array
from lifetime_sym.plots.canvas import LABELS
from lifetime_sym.plots.laws import midpoints, time_range
from lifetime_sym.symbolic.derivation import Derivation
from lifetime_sym.symbolic.printing import latex
from lifetime_sym.symbolic.symbols import t as time

from .explorer import Explorer
from .panels import Panel
from .sliders import Slider, Values, read_tracks
from .walkthrough import Walkthrough

_POINTS = 120
# In characters of LaTeX. A longer formula overflows the page.
_LONGEST_FORMULA = 420
# The functions that a discrete law has only at its atoms.
_AT_ATOMS = (PDF, HAZARD)
# A pole at 0, or a hazard that soars once everything has failed, must not set the scale. So a curve's height counts
# only where survival is within this of a half.
_BODY = 0.47
# The limits that do not depend on the law. None leaves them to the explorer.
_HEIGHTS = {SF: (0, 1.02), CDF: (0, 1.02), Function.LOGPDF: None, Function.LOGSF: None}


def _sliders(law: Law, given: Mapping[str, Slider | Values]) -> dict[str, Slider]:
    chosen = {law.core.symbol(name): values for name, values in given.items()}
    sliders = {}
    for name, (symbol, parameter) in law.core.free.items():
        slider = chosen.get(symbol, parameter.typical)
        letter = sp.pretty(symbol, use_unicode=True)
        label = name if name in (letter, symbol.name) else f"{name} {letter}"
        sliders[name] = slider if isinstance(slider, Slider) else Slider(slider, label=label)
    return sliders


def _formula(law: Law) -> str:
    """The density if it is short enough to read, or else the name of the law."""
    core = law.core
    density = None if core.cost.is_high or core.shape.atoms else core.formulas.inside(PDF, time)
    text = "" if density is None or density.has(sp.Piecewise) else latex(density)
    return f"f(t) = {text}" if 0 < len(text) <= _LONGEST_FORMULA else core.definition.describe(Typeset())


def _nearby(law: Law, sliders: dict[str, Slider]) -> list[Law]:
    """The law at the start and with each slider moved some way, to set the axes by."""
    tracks = read_tracks(sliders)
    start, found, refusal = {name: track.start for name, track in tracks.items()}, [], None
    for change in [{}, *({name: x} for name, track in tracks.items() for x in track.stops(5)[1:-1])]:
        try:
            found.append(law.subs(start | change))
        except LifetimeError as error:
            refusal = error
    if not found:
        raise LifetimeError(f"No setting of the sliders makes a law. {refusal}")
    return found


def _curve(law: Law, name: Function, x: Array) -> tuple[Array, Array]:
    points = law.core.shape.atoms.places if law.core.shape.is_discrete and name in _AT_ATOMS else x
    return points, getattr(law, name)(points)


def _peak(law: Law, name: Function, x: Array) -> float:
    at, y = _curve(law, name, x)
    return float(y[np.isfinite(y) & (np.abs(law.sf(at) - 0.5) < _BODY)].max(initial=0))


def _height(nearby: list[Law], name: Function, x: Array) -> tuple[float, float] | None:
    """Limits that show all but the tallest few of the curves."""
    if name in _HEIGHTS:
        return _HEIGHTS[name]
    return 0, 1.25 * float(np.quantile([_peak(law, name, x) for law in nearby], 0.85)) or 1


def explore(
    law: Law | Derivation | Mason,
    show: str | Iterable[str] = ("pdf", "sf", "hazard"),
    t: ArrayLike | None = None,
    **sliders: Slider | Values,
) -> Explorer:
    """Give each free symbol of a law a slider, and plot the law beside its formula. Or walk through a derivation.

    A derivation gets one slider, labelled "step", which reveals it a step at a time.

    Parameters
    ----------
    law
        A law with at least one free symbol, or a derivation.
    show
        The functions to plot.
    t
        The times to plot at. The default covers the law over most of the sliders' travel.
    **sliders
        For any parameter: a ``Slider``, a tuple ``(low, high)`` or a list of values.

    Examples
    --------
    >>> from lifetime_sym.widgets import explore
    >>> explore(ls.Gamma(scale=2), shape=(0.5, 8))
    An explorer with sliders for shape. It displays in Jupyter.
    >>> explore(ls.Weibull().derive("mean"))
    An explorer with sliders for step. It displays in Jupyter.
    """
    if isinstance(law, Mason):
        law = law.derive()
    if isinstance(law, Derivation):
        if sliders or t is not None:
            raise LifetimeError("A derivation has one slider, for its steps. To move a parameter, explore the law.")
        return Walkthrough(law)
    if not require_law(law, "What is explored").free_symbols:
        raise LifetimeError(f"{law} has no free symbol to slide. Leave a parameter out, as in ls.Weibull(shape=2).")
    given = [show] if isinstance(show, str) else show
    names = [read_function("function to show", name, list(LABELS)) for name in given]
    controls = _sliders(law, sliders)
    nearby = _nearby(law, controls)
    ranges = np.array([time_range(x) for x in nearby])
    low, high = ranges[:, 0].min(), np.quantile(ranges[:, 1], 0.75)
    x, xlim = (midpoints(low, high, _POINTS), (low, high)) if t is None else (np.array(t, float), None)
    limits = {name: _height(nearby, name, x) for name in names}
    dots = _AT_ATOMS if nearby[0].core.shape.is_discrete else ()
    shows_share = not all(x.core.shape.is_proper for x in nearby)

    def draw(**values: float) -> list[Panel | dict[str, float]]:
        concrete = law.subs(values)
        panels = [
            Panel(x, {name: _curve(concrete, name, x)}, "time t", LABELS[name], xlim=xlim, ylim=limits[name], dots=dots)
            for name in names
        ]
        median, last = concrete.quantile([0.5, 0.9])
        readouts = {"median": float(median), "90% have failed by": float(last)}
        return [*panels, readouts | ({"never fail": concrete.mass(np.inf)} if shows_share else {})]

    return Explorer(draw, _formula(law), **controls)
