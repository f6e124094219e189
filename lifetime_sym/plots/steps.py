"""The pictures that go with the steps of a derivation."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..symbolic.pictures import Ascent, Diagram, PartialSum, Picture
from ..symbolic.program import compiled
from ..symbolic.symbols import t
from .canvas import COLOURS, DASHES, GREY, typeset
from .graphs import plot_diagram

_POINTS = 200
# Terms may be far larger than their sum. The axis reaches this many times the sum's height on each side, at most.
_TALLEST = 40


def _partial_sum(picture: PartialSum, ax: Axes) -> None:
    x = np.linspace(0, picture.end, _POINTS)[1:]
    with np.errstate(all="ignore"):
        terms = np.array([compiled(term, t).floats(x)[0] for term in picture.terms])
    whole, running = terms.sum(axis=0), terms.cumsum(axis=0)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.plot(x, whole, color=GREY, linewidth=5, alpha=0.4, label="the density")
    for j, term in enumerate(terms[: picture.shown]):
        ax.plot(x, term, color=COLOURS[1 + j % 5], linestyle=DASHES[1 + j % 3], linewidth=1.2, label=f"pole {j + 1}")
    if picture.shown:
        ax.plot(x, running[picture.shown - 1], color=COLOURS[0], linewidth=2, label="sum so far")
    # Once all the terms are in, the view closes in on their sum.
    reach = _TALLEST * whole.max() if 0 < picture.shown < len(terms) else 2 * whole.max()
    low, high = np.clip([min(terms.min(), running.min(), 0), max(terms.max(), running.max())], -reach, reach)
    ax.set(xlabel="time $t$", ylabel="density", xlim=(0, picture.end), ylim=(1.05 * low, 1.05 * high))
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _ascent(picture: Ascent, ax: Axes) -> None:
    ax.plot(*np.transpose(picture.curve), color=COLOURS[0])
    ax.plot(*np.transpose(picture.visited), color=GREY, linestyle=":", marker="o", markersize=4)
    ax.plot(*picture.visited[-1], color=COLOURS[1], marker="o", markersize=9)
    ax.set(xlabel=typeset(picture.label), ylabel="profile log-likelihood")


def png(picture: Picture) -> bytes:
    """A picture as an image, made on a figure that pyplot knows nothing of."""
    figure, file = Figure((5.6, 2.9), dpi=110, layout="constrained", facecolor="white"), io.BytesIO()
    ax = figure.subplots()
    ax.spines[["top", "right"]].set_visible(False)
    match picture:
        case Diagram():
            plot_diagram(picture, ax)
        case PartialSum():
            _partial_sum(picture, ax)
        case Ascent():
            _ascent(picture, ax)
    figure.savefig(file, format="png", metadata={"Software": None})
    return file.getvalue()


def description(picture: Picture) -> str:
    """What a picture shows, for a reader who cannot see it."""
    match picture:
        case Diagram(arrows=arrows):
            lit = ", ".join(f"{arrow.origin} to {arrow.target}" for arrow in arrows if arrow.is_lit)
            return f"The graph at this step, with {len(arrows)} edges. Marked: {lit or 'none'}."
        case PartialSum(terms=terms, shown=shown):
            return f"The density, with the terms of {shown} of its {len(terms)} poles and their sum."
        case Ascent(visited=visited):
            return f"The log-likelihood with {len(visited)} of Newton's points on it, the last at {visited[-1][0]:.5g}."
