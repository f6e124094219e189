"""What all plots share: axes, labels and colours. Matplotlib's global style is never touched."""

from typing import Any

import sympy as sp
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser

from ..errors import LifetimeError
from ..laws.functions import CDF, CUMULATIVE_HAZARD, HAZARD, MEAN_RESIDUAL_LIFE, PDF, SF, Function
from ..symbolic.printing import latex, plain

# Okabe and Ito's colours, less the yellow and black: distinct under colour blindness, on white and on dark grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", ":")
GREY = "#777777"
LABELS = {
    PDF: "density f(t)",
    CDF: "fraction failed F(t)",
    SF: "survival S(t)",
    HAZARD: "hazard h(t)",
    CUMULATIVE_HAZARD: "cumulative hazard H(t)",
    MEAN_RESIDUAL_LIFE: "mean residual life m(t)",
    Function.LOGPDF: "log density",
    Function.LOGSF: "log survival",
}


def axes(ax: Axes | None, xlabel: str = "", ylabel: str = "", size: tuple[float, float] = (6.4, 3.6)) -> Axes:
    """The given axes, or those of a new figure, labelled."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    if not isinstance(ax, Axes):
        raise LifetimeError(f"ax must be one Matplotlib Axes, but is {ax!r:.60}.")
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    return ax


def literal(text: object) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def typeset(formula: sp.Basic) -> str:
    """A formula as Matplotlib's mathematics, or as plain text if Matplotlib cannot set it."""
    text = f"${latex(formula)}$"
    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return literal(plain(formula))
    return text


def next_style(ax: Axes, style: dict[str, Any]) -> dict[str, Any]:
    """A colour and dash that the axes do not have yet, under any that the user chose."""
    k = len({str(line.get_color()) for line in ax.lines} - {GREY})
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": DASHES[k % len(DASHES)], **normalize_kwargs(style, Line2D)}


def finish(ax: Axes, labelled: bool = False) -> Axes:
    """Add a legend if there is more than one thing to tell apart, or if the user named a curve."""
    if len(ax.get_legend_handles_labels()[1]) > 1 - labelled:
        ax.legend(frameon=False, fontsize="small")
    return ax
