"""Flowgraphs as diagrams."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import sympy as sp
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
from ..laws.display import Text
from ..numerics.types import Array
from ..symbolic.arguments import floats
from ..symbolic.pictures import Diagram
from ..symbolic.printing import plain
from .canvas import COLOURS, GREY, axes, literal, typeset

# Past this, labels would hide the drawing.
_MOST_LABELS = 24
# With more states than this, the chords of a circle are too many to follow.
_MOST_ON_A_CIRCLE = 12
# In characters: a time is put on two lines past the first length, and a law goes by its family's name past the second.
_ONE_LINE, _LONGEST_LAW = 18, 36
# Anything longer than these is cut.
_LONGEST_CHANCE, _LONGEST_TIME, _LONGEST_GAIN = 24, 40, 70
# The room around the drawing for bubbles and labels, where the states fill a unit square.
_MARGIN = 0.14

Positions: TypeAlias = Mapping[Hashable, ArrayLike]
Pair: TypeAlias = tuple[Hashable, Hashable]


def _own_places(states: States, edges: Sequence[Pair]) -> Array:
    """On a circle, no edge runs through a third state."""
    count = len(states)
    if count > _MOST_ON_A_CIRCLE:
        found = nx.kamada_kawai_layout(nx.Graph(list(edges)))
        return np.array([found[state] for state in states])
    # A triangle and a square are turned to have a level side.
    turns = np.pi - 2 * np.pi * np.arange(count) / count - np.pi / count * {3: -0.5, 4: 1}.get(count, 0)
    return np.column_stack([np.cos(turns), np.sin(turns)]).round(9)


def _layout(states: States, edges: Sequence[Pair], positions: Positions | None) -> dict[Hashable, Array]:
    """Places in a unit square."""
    if positions is None:
        points = _own_places(states, edges)
    elif missing := [state for state in states if state not in positions]:
        raise LifetimeError(f"positions has no (x, y) for state {missing[0]!r}. Give one for each state.")
    else:
        points = floats([positions[state] for state in states], "positions")
    span = np.ptp(points, axis=0)
    return dict(zip(states, (points - points.min(axis=0)) / np.where(span > 0, span, 1), strict=True))


class _Label(Text):
    """Renders a law for an edge, with its symbols typeset."""

    times = " \N{MULTIPLICATION SIGN} "

    def number(self, expr: sp.Basic) -> str:
        return typeset(expr) if expr.free_symbols else plain(expr)

    def label(self, value: object) -> str:
        return literal(repr(value))

    def call(self, name: str, *parts: object, **keywords: object) -> str:
        texts = [*map(self, parts), *(f"{word} {self(value)}" for word, value in keywords.items())]
        return f"{name}({', '.join(texts)})"


def _formula(expr: sp.Expr, longest: int) -> str:
    return typeset(expr) if len(text := plain(expr)) <= longest else literal(f"{text[: longest - 3]}...")


def _caption(edge: Edge) -> str:
    chance = (
        f"{float(edge.probability):.3g}" if edge.probability.is_number else _formula(edge.probability, _LONGEST_CHANCE)
    )
    if not isinstance(edge.law, Law):
        return f"{chance}: {_formula(edge.law, _LONGEST_TIME)}"
    if len(name := str(edge.law)) > _LONGEST_LAW:
        return f"{chance}: {type(edge.law).__name__}"
    time = _Label()(edge.law)
    is_broken = len(name) > _ONE_LINE and "$" not in time.partition("(")[0]
    return f"{chance}: {time.replace('(', chr(10) + '(', 1) if is_broken else time}"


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
    pairs = [(edge.origin, edge.target) for edge in edges]
    place, marked = _layout(states, pairs, positions), _marked(states, edges, highlight)
    captions = [_caption(edge) if len(edges) <= _MOST_LABELS else "" for edge in edges]
    return _draw(axes(ax, size=(7, 4.4)), place, list(zip(pairs, captions, marked, strict=True)), states, 8.5)


def plot_diagram(diagram: Diagram, ax: Axes) -> Axes:
    """Draw the graph of one step of a derivation. The states that are left keep their places."""
    states = tuple(dict.fromkeys(state for pair in diagram.layout for state in pair))
    arrows = [((a, b), _formula(label, _LONGEST_GAIN), is_lit) for a, b, label, is_lit in diagram.arrows]
    left = tuple(state for state in states if any(state in pair for pair, _, _ in arrows))
    return _draw(ax, _layout(states, diagram.layout, None), arrows, left, 12)


def _draw(
    ax: Axes, place: dict[Hashable, Array], edges: list[tuple[Pair, str, bool]], states: States, size: float
) -> Axes:
    """Each edge comes with its caption, and whether it is marked. ``size`` is that of the captions."""
    small = len(edges) <= _MOST_LABELS
    bubble = {"boxstyle": "round,pad=0.5,rounding_size=0.9", "facecolor": "#DCEBF5", "edgecolor": COLOURS[0]}
    centred: dict[str, Any] = {"ha": "center", "va": "center", "color": "black"}
    bubbles = {
        state: ax.text(
            xy[0], xy[1], literal(f" {state} "), bbox=bubble, fontsize=11 if small else 6, zorder=2, **centred
        )
        for state, xy in place.items()
        if state in states
    }
    pairs, drawn = {pair for pair, _, _ in edges}, Counter[tuple[Hashable, Hashable]]()
    centre, extent = np.mean(list(place.values()), axis=0), list(place.values())
    for (a, b), caption, strong in edges:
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
            ax.text(spot[0], spot[1], caption, bbox=paper, fontsize=size, zorder=3, **centred)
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
