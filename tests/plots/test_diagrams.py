"""Flowgraphs as diagrams: the states, the arrows and their labels."""

import numpy as np
import pytest
import sympy as sp
from catalogue import E

import lifetime_sym as ls

PLACES = {"up": (0, 0), "down": (4, 0), "dead": (2, 3)}
IN_THE_SQUARE = {"up": (0, 0), "down": (1, 0), "dead": (0.5, 1)}
EDGES = [("up", "down", 1, E(9)), ("down", "up", 0.5, 2), ("down", "down", 1 / 6, 1), ("down", "dead", 1 / 3, 0)]


def bubbles(ax):
    return {text.get_text().strip(): text.get_position() for text in ax.texts if text.get_text().startswith(" ")}


def captions(ax):
    return [text.get_text().replace("\n", "") for text in ax.texts if not text.get_text().startswith(" ")]


def arrows(ax):
    """For each arrow as it is rendered, the states nearest to its tail and to its head."""
    ax.figure.canvas.draw()
    places = bubbles(ax)

    def nearest(point):
        return min(places, key=lambda state: np.hypot(*(point - places[state])))

    # The path runs along the curve and then round the head, whose last point only closes it.
    return [tuple(map(nearest, arrow.get_path().vertices[[0, -2]])) for arrow in ax.patches]


def test_each_state_has_its_place_and_each_edge_its_arrow_and_label(ax):
    ls.Flowgraph(EDGES).plot(ax, positions=PLACES)
    assert bubbles(ax) == IN_THE_SQUARE
    assert arrows(ax) == [edge[:2] for edge in EDGES]
    assert captions(ax) == ["1: Exponential(scale 9)", "0.5: Fixed(2)", "0.167: Fixed(1)", "0.333: Fixed(0)"]


def test_symbols_and_abstract_transforms_are_written_out_and_twin_edges_kept_apart(ax):
    p = sp.Symbol("p")
    ls.Flowgraph([(1, 2, p), (1, 2, 1 - p, 3)]).plot(ax)
    assert captions(ax) == [r"$p$: $T_{12}{\left(s \right)}$", "$1 - p$: Fixed(3)"]
    assert arrows(ax) == [("1", "2")] * 2
    assert len({text.get_position() for text in ax.texts}) == 4


@pytest.mark.parametrize(
    "choose, expected",
    [
        (lambda graph: None, []),
        (lambda graph: ["down", "up", "down"], [0, 1]),
        (lambda graph: graph.mason("up", "dead").paths[0], [0, 3]),
        (lambda graph: graph.mason("up", "dead").loops[0], [2]),
    ],
)
def test_only_the_highlighted_edges_are_bold(choose, expected, ax):
    graph = ls.Flowgraph(EDGES)
    graph.plot(ax, highlight=choose(graph))
    assert [i for i, arrow in enumerate(ax.patches) if arrow.get_linewidth() > 2] == expected


def test_a_large_graph_has_every_state_and_arrow_but_no_labels(ax):
    ls.Flowgraph([(i, i + 1, 1, 1) for i in range(30)]).plot(ax)
    assert len(set(bubbles(ax).values())) == 31
    assert (len(ax.patches), captions(ax)) == (30, [])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"highlight": ["up", "dead"]}, "no edge from 'up' to 'dead'"),
        ({"highlight": ["up", "lost"]}, "no state 'lost'"),
        ({"positions": {"up": (0, 0)}}, "for state 'down'"),
    ],
)
def test_a_diagram_refuses_what_the_graph_lacks(options, message, ax):
    with pytest.raises(ls.LifetimeError, match=message):
        ls.Flowgraph(EDGES).plot(ax, **options)
