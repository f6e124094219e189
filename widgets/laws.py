"""The explorer of any law."""

from typing import Any

import numpy as np
import sympy as sp

from lifetime_sym.errors import LifetimeError, require_choice
from lifetime_sym.laws.base import Law, require_law
from lifetime_sym.laws.display import Typeset
from lifetime_sym.plots.canvas import LABELS
from lifetime_sym.plots.laws import time_range
from lifetime_sym.symbolic.printing import latex
from lifetime_sym.symbolic.symbols import t as time

from .explorer import Explorer
from .panels import Panel
from .sliders import Slider

_POINTS = 120
_LONGEST_FORMULA = 420


def _sliders(law: Law, given: dict[str, Any]) -> dict[str, Slider]:
    chosen = {law._symbol(name): values for name, values in given.items()}
    sliders = {}
    for name, (symbol, parameter) in law._free.items():
        slider = chosen.get(symbol, parameter.typical)
        letter = sp.pretty(symbol, use_unicode=True)
        label = name if name in (letter, symbol.name) else f"{name} {letter}"
        sliders[name] = slider if isinstance(slider, Slider) else Slider(slider, label=label)
    return sliders


def _formula(law: Law) -> str:
    """The density if it is short enough to read, or else the name of the law."""
    density = None if law._costly or law._has_atoms else law._inside("pdf").xreplace({law._x: time})
    text = "" if density is None or density.has(sp.Piecewise) else latex(density)
    return f"f(t) = {text}" if 0 < len(text) <= _LONGEST_FORMULA else law._describe(Typeset())


def _nearby(law: Law, sliders: dict[str, Slider]) -> list[Law]:
    """The law at the start and with each slider moved some way, to set the axes by."""
    start, found, refusal = {name: slider.value for name, slider in sliders.items()}, [], None
    for change in [{}, *({name: x} for name, slider in sliders.items() for x in slider._stops(5)[1:-1])]:
        try:
            found.append(law.subs(start | change))
        except LifetimeError as error:
            refusal = error
    if not found:
        raise LifetimeError(f"No setting of the sliders makes a law. {refusal}")
    return found


def explore(law: Law, show: Any = ("pdf", "sf", "hazard"), t: Any = None, **sliders: Any) -> Explorer:
    """Give each free symbol of a law a slider, and plot the law beside its formula.

    Parameters
    ----------
    law
        A law with at least one free symbol.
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
    """
    if not require_law(law, "What is explored").free_symbols:
        raise LifetimeError(f"{law} has no free symbol to slide. Leave a parameter out, as in ls.Weibull(shape=2).")
    names = [show] if isinstance(show, str) else list(show)
    for name in names:
        require_choice("function to show", name, LABELS)
    controls = _sliders(law, sliders)
    nearby = _nearby(law, controls)
    ranges = np.array([time_range(x) for x in nearby])
    low, high = ranges[:, 0].min(), np.quantile(ranges[:, 1], 0.75)
    x = low + (high - low) * (np.arange(_POINTS) + 0.5) / _POINTS if t is None else np.array(t, float)

    def curve(concrete: Law, name: str) -> tuple[Any, Any]:
        stems = concrete._is_discrete and name in ("pdf", "hazard")
        points = np.array(concrete._atom_points(), float) if stems else x
        return points, getattr(concrete, name)(points)

    def height(name: str) -> tuple[float, float] | None:
        if name.startswith("log"):
            return None
        # A pole at 0, or a hazard that soars once everything has failed, must not set the scale.
        curves = ((concrete, *curve(concrete, name)) for concrete in nearby)
        peaks = [y[np.isfinite(y) & (np.abs(c.sf(at) - 0.5) < 0.47)].max(initial=0) for c, at, y in curves]
        return (0, 1.02) if name in ("sf", "cdf") else (0, 1.25 * float(np.quantile(peaks, 0.85)) or 1)

    limits = {name: height(name) for name in names}
    look: dict[str, Any] = {"xlim": (low, high) if t is None else None}
    look["dots"] = ("pdf", "hazard") if nearby[0]._is_discrete else ()

    def draw(**values: Any) -> list[Any]:
        concrete = law.subs(values)
        panels = [
            Panel(x, {name: curve(concrete, name)}, "time t", LABELS[name], ylim=limits[name], **look) for name in names
        ]
        median, last = concrete.quantile([0.5, 0.9])
        return [*panels, {"median": float(median), "90% have failed by": float(last)}]

    return Explorer(draw, _formula(law), **controls)
