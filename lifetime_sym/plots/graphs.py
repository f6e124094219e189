"""Flowgraphs as diagrams."""

import textwrap
from collections import Counter
from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.bezier import BezierSegment
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from ..errors import LifetimeError
from ..flowgraphs.states import read_state
from ..numerics.types import Array
from ..symbolic.arguments import floats
from ..symbolic.printing import plain
from .canvas import COLOURS, GREY, axes, literal

# Past this, labels would hide the drawing.
_MOST_LABELS = 24


def _layout(graph: Any, positions: Mapping[Any, Any] | None) -> dict[Hashable, Array]:
    """Places in a unit square. On a circle, no edge runs through a third state."""
    if positions is None:
        turns = np.pi - 2 * np.pi * np.arange(len(graph.states)) / len(graph.states)
        turns -= np.pi / len(graph.states) * {3: -0.5, 4: 1}.get(len(graph.states), 0)
        points = np.column_stack([np.cos(turns), np.sin(turns)]).round(9)
        if len(graph.states) > 12:
            found = nx.kamada_kawai_layout(nx.Graph(edge[:2] for edge in graph.edges))
            points = np.array([found[state] for state in graph.states])
    elif missing := [state for state in graph.states if state not in positions]:
        raise LifetimeError(f"positions has no (x, y) for state {missing[0]!r}. Give one for each state.")
    else:
        points = floats([positions[state] for state in graph.states], "positions")
    span = np.ptp(points, axis=0)
    return dict(zip(graph.states, (points - points.min(axis=0)) / np.where(span > 0, span, 1), strict=True))


def _caption(edge: Any) -> str:
    law = edge.law
    time = str(law) if hasattr(law, "_describe") else plain(law)
    time = type(law).__name__ if hasattr(law, "_describe") and len(time) > 36 else time
    chance = f"{float(edge.probability):.3g}" if edge.probability.is_number else plain(edge.probability)
    time = time.replace("(", "\n(", 1) if len(time) > 18 else time
    return literal(f"{textwrap.shorten(chance, 24, placeholder='...')}: {time[:40]}")


def _marked(graph: Any, highlight: Any) -> list[bool]:
    if highlight is None or hasattr(highlight, "edges"):
        return [any(edge is x for x in getattr(highlight, "edges", ())) for edge in graph.edges]
    steps = list(pairwise(read_state(state, graph.states) for state in highlight))
    if missing := [step for step in steps if step not in {edge[:2] for edge in graph.edges}]:
        raise LifetimeError(f"There is no edge from {missing[0][0]!r} to {missing[0][1]!r} to highlight.")
    return [edge[:2] in steps for edge in graph.edges]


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


def plot_graph(graph: Any, ax: Any, highlight: Any, positions: Mapping[Any, Any] | None) -> Axes:
    """Draw states as bubbles, and edges as arrows labelled with probability and holding time."""
    place, marked = _layout(graph, positions), _marked(graph, highlight)
    ax, small = axes(ax, size=(7, 4.4)), len(graph.edges) <= _MOST_LABELS
    bubble = {"boxstyle": "round,pad=0.5,rounding_size=0.9", "facecolor": "#DCEBF5", "edgecolor": COLOURS[0]}
    centred: dict[str, Any] = {"ha": "center", "va": "center", "color": "black"}
    bubbles = {
        state: ax.text(*xy, literal(f" {state} "), bbox=bubble, fontsize=11 if small else 6, zorder=2, **centred)
        for state, xy in place.items()
    }
    pairs, drawn = {edge[:2] for edge in graph.edges}, Counter[Any]()
    centre, extent = np.mean(list(place.values()), axis=0), list(place.values())
    for edge, strong in zip(graph.edges, marked, strict=True):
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
            ax.text(*spot, _caption(edge), bbox=paper, fontsize=8.5, zorder=3, **centred)
    low, high = np.min(extent, axis=0) - 0.14, np.max(extent, axis=0) + 0.14
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_axis_off()
    return ax


class _Along:
    """A connection style that follows a given curve, from the edge of one bubble to the edge of the other."""

    def __init__(self, path: Any, ax: Axes) -> None:
        self._curve, self._ax = BezierSegment(path), ax

    def __call__(self, *ends: Any, patchA: Any, patchB: Any, **shrinking: Any) -> Path:
        points = self._ax.transData.transform(self._curve(np.linspace(0, 1, 120)))
        outside = ~(patchA.contains_points(points, 0) | patchB.contains_points(points, 0))
        kept = points[outside] if outside.sum() > 8 else points
        # The arrowhead takes its direction from the last segment, which must be longer than the head's outline.
        return Path(np.vstack([kept[:-4], kept[-1]]))
