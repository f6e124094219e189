"""Flowgraphs as diagrams."""

import textwrap
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.bezier import BezierSegment
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.path import Path
from numpy.typing import ArrayLike

from ..errors import LifetimeError
from ..flowgraphs.mason import Walk
from ..flowgraphs.network import Edge
from ..flowgraphs.states import States, read_state
from ..laws.base import Law
from ..numerics.types import Array
from ..symbolic.arguments import floats
from ..symbolic.printing import plain
from .canvas import COLOURS, GREY, axes, literal

# Past this, labels would hide the drawing.
_MOST_LABELS = 24
# With more states than this, the chords of a circle are too many to follow.
_MOST_ON_A_CIRCLE = 12
# In characters: a time is put on two lines past the first length, and a law goes by its family's name past the second.
_ONE_LINE, _LONGEST_LAW = 18, 36
# Anything longer than these is cut.
_LONGEST_CHANCE, _LONGEST_TIME = 24, 40
# The room around the drawing for bubbles and labels, where the states fill a unit square.
_MARGIN = 0.14

Positions: TypeAlias = Mapping[Hashable, ArrayLike]


def _own_places(states: States, edges: Sequence[Edge]) -> Array:
    """On a circle, no edge runs through a third state."""
    count = len(states)
    if count > _MOST_ON_A_CIRCLE:
        found = nx.kamada_kawai_layout(nx.Graph(edge[:2] for edge in edges))
        return np.array([found[state] for state in states])
    # A triangle and a square are turned to have a level side.
    turns = np.pi - 2 * np.pi * np.arange(count) / count - np.pi / count * {3: -0.5, 4: 1}.get(count, 0)
    return np.column_stack([np.cos(turns), np.sin(turns)]).round(9)


def _layout(states: States, edges: Sequence[Edge], positions: Positions | None) -> dict[Hashable, Array]:
    """Places in a unit square."""
    if positions is None:
        points = _own_places(states, edges)
    elif missing := [state for state in states if state not in positions]:
        raise LifetimeError(f"positions has no (x, y) for state {missing[0]!r}. Give one for each state.")
    else:
        points = floats([positions[state] for state in states], "positions")
    span = np.ptp(points, axis=0)
    return dict(zip(states, (points - points.min(axis=0)) / np.where(span > 0, span, 1), strict=True))


def _caption(edge: Edge) -> str:
    chance = f"{float(edge.probability):.3g}" if edge.probability.is_number else plain(edge.probability)
    if isinstance(edge.law, Law):
        time = name if len(name := str(edge.law)) <= _LONGEST_LAW else type(edge.law).__name__
    else:
        time = plain(edge.law)
    if len(time) > _ONE_LINE:
        time = time.replace("(", "\n(", 1)
    return literal(f"{textwrap.shorten(chance, _LONGEST_CHANCE, placeholder='...')}: {time[:_LONGEST_TIME]}")


def _marked(states: States, edges: Sequence[Edge], highlight: Iterable[Hashable] | None) -> list[bool]:
    if highlight is None:
        return [False] * len(edges)
    if isinstance(highlight, Walk):
        # Parallel edges may be equal, and a walk takes only one of them.
        return [any(edge is taken for taken in highlight.edges) for edge in edges]
    steps, pairs = list(pairwise(read_state(state, states) for state in highlight)), [edge[:2] for edge in edges]
    if missing := [step for step in steps if step not in pairs]:
        raise LifetimeError(f"There is no edge from {missing[0][0]!r} to {missing[0][1]!r} to highlight.")
    return [pair in steps for pair in pairs]


def _route(start: Array, end: Array, outward: Array, rank: int, curved: bool) -> tuple[list[Array], Array]:
    """The control points of an edge's curve, and its label's place. ``rank`` counts its twins already drawn."""
    if np.array_equal(start, end):
        reach, across = (0.3 + 0.2 * rank) * outward, 0.13 * np.array([-outward[1], outward[0]])
        corners = [start, start + reach + across, start + reach - across, end]
        return corners, start + reach
    along = end - start
    control = (start + end) / 2 + (0.28 * curved + 0.4 * rank) * np.array([-along[1], along[0]]) / np.hypot(*along)
    # Off the middle, so that the labels of two crossing edges do not meet.
    u = 0.5 if curved or rank else 0.3
    place = (1 - u) ** 2 * start + 2 * u * (1 - u) * control + u**2 * end
    return [start, control, end], place


def plot_graph(
    states: States,
    edges: Sequence[Edge],
    ax: Axes | None,
    highlight: Iterable[Hashable] | None,
    positions: Positions | None,
) -> Axes:
    """Draw states as bubbles, and edges as arrows labelled with probability and holding time."""
    place, marked = _layout(states, edges, positions), _marked(states, edges, highlight)
    ax, small = axes(ax, size=(7, 4.4)), len(edges) <= _MOST_LABELS
    bubble = {"boxstyle": "round,pad=0.5,rounding_size=0.9", "facecolor": "#DCEBF5", "edgecolor": COLOURS[0]}
    centred: dict[str, Any] = {"ha": "center", "va": "center", "color": "black"}
    bubbles = {
        state: ax.text(
            xy[0], xy[1], literal(f" {state} "), bbox=bubble, fontsize=11 if small else 6, zorder=2, **centred
        )
        for state, xy in place.items()
    }
    pairs, drawn = {edge[:2] for edge in edges}, Counter[tuple[Hashable, Hashable]]()
    centre, extent = np.mean(list(place.values()), axis=0), list(place.values())
    for edge, strong in zip(edges, marked, strict=True):
        a, b = edge[:2]
        outward = np.array([0, 1 if place[a][1] >= centre[1] else -1])
        path, spot = _route(place[a], place[b], outward, drawn[a, b], (b, a) in pairs)
        drawn[a, b] += 1
        arrow = FancyArrowPatch(tuple(place[a]), tuple(place[b]), arrowstyle="-|>", mutation_scale=14, zorder=2.5)
        arrow.set(color=COLOURS[1] if strong else GREY, linewidth=2.5 if strong else 1.1)
        arrow.set(patchA=bubbles[a].get_bbox_patch(), patchB=bubbles[b].get_bbox_patch())
        arrow.set(connectionstyle=_Along(path, ax))
        ax.add_patch(arrow)
        extent.append(spot)
        if small:
            paper = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
            ax.text(spot[0], spot[1], _caption(edge), bbox=paper, fontsize=8.5, zorder=3, **centred)
    low, high = np.min(extent, axis=0) - _MARGIN, np.max(extent, axis=0) + _MARGIN
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_axis_off()
    return ax


class _Along:
    """A connection style that follows a given curve, from the edge of one bubble to the edge of the other."""

    def __init__(self, path: list[Array], ax: Axes) -> None:
        self._curve, self._ax = BezierSegment(path), ax

    def __call__(self, *ends: Array, patchA: Patch, patchB: Patch, **shrinking: float) -> Path:
        points = self._ax.transData.transform(self._curve(np.linspace(0, 1, 120)))
        outside = ~(patchA.contains_points(points, 0) | patchB.contains_points(points, 0))
        kept = points[outside] if outside.sum() > 8 else points
        # The arrowhead takes its direction from the last segment, which must be longer than the head's outline.
        return Path(np.vstack([kept[:-4], kept[-1]]))
