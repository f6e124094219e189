"""The slider through a derivation."""

import pytest
from catalogue import G
from lifetime_sym.widgets import explore

import lifetime_sym as ls

GRAPH = ls.Flowgraph([(1, 2, 0.5), (1, 3, 0.5), (2, 1, 0.25), (2, 3, 0.75)])
WITH_PICTURES = {
    "reduction": lambda: GRAPH.reduce(1, 3),
    "Mason's rule": lambda: GRAPH.mason(1, 3).derive(),
    "partial fractions": lambda: (G(2, 2) + G(3, 2.5)).derive("pdf"),
    "Newton": lambda: ls.Likelihood(ls.Gamma()).derive("estimators", data=ls.datasets.rats()),
}


def test_the_slider_reveals_the_steps_so_far_and_marks_the_last():
    steps = ls.Weibull().derive("mean")
    walk = explore(steps)
    slider = walk.sliders["step"]
    assert (slider.description, slider.min, slider.max) == ("step", 1, len(steps))
    for reached in (1, 6, 2):
        slider.value = reached
        assert walk.steps.value.count("<li") == reached
        assert walk.steps.value.partition('aria-current="step"')[2].count("<li") == 0
        assert ("Substitute" in walk.steps.value) == (reached == 6)


@pytest.mark.parametrize("name", WITH_PICTURES)
def test_the_picture_moves_with_the_step(name):
    walk, images = explore(WITH_PICTURES[name]()), set()
    for step in range(1, walk.sliders["step"].max + 1):
        walk.sliders["step"].value = step
        images.add(bytes(walk.image.value))
    assert len(images - {b""}) >= 3
    assert walk.to_html().count("<img") >= 3


def test_the_graph_shrinks_to_one_edge_and_each_path_and_loop_lights_up():
    sizes = [len(step.picture.arrows) for step in GRAPH.reduce(1, 3) if step.picture]
    assert (sizes[0], sizes[-1]) == (5, 1)
    lit = [[arrow[:2] for arrow in step.picture.arrows if arrow.is_lit] for step in GRAPH.mason(1, 3).derive()[:3]]
    assert lit == [[(1, 3)], [(1, 2), (2, 3)], [(1, 2), (2, 1)]]


def test_names_are_escaped_in_the_page():
    assert "<b>x" not in explore(ls.Flowgraph([("<b>x", "$", 1)]).reduce("<b>x", "$")).to_html()


def test_a_derivation_takes_no_other_slider():
    with pytest.raises(ls.LifetimeError, match="one slider"):
        explore(ls.Weibull().derive("sf"), shape=(1, 2))
