import json
import re

import pytest
import sympy as sp
from catalogue import E, G
from lifetime_sym.widgets import Explorer, Panel, Slider, explore

import lifetime_sym as ls

w = sp.Symbol("w", positive=True)


@pytest.mark.parametrize(
    "law",
    [
        ls.Weibull(),
        ls.Normal(),
        ls.GeneralizedF(),
        ls.Gamma() + E(1),
        ls.mixture([(w, E(1)), (1 - w, G(5, 1))]),
        ls.Discrete([1, 2], [w, 1 - w]),
    ],
    ids=str,
)
def test_each_free_symbol_has_a_labelled_slider_that_moves_the_plot(law):
    explorer = explore(law)
    assert len(explorer.sliders) == len(law.free_symbols)
    for slider in explorer.sliders.values():
        before, slider.value = explorer.image.value, (slider.value + slider.max) / 2
        assert slider.description
        assert explorer.image.value != before


def test_a_bad_value_shows_a_message_in_place():
    explorer = explore(ls.Gamma(scale=1), shape=Slider((-1, 3), value=1))
    explorer.sliders["shape"].value = -0.5
    assert "shape must be positive" in explorer.readouts.value
    explorer.sliders["shape"].value = 1
    assert "0.69315" in explorer.readouts.value


def test_html_is_offered_only_while_the_book_builds(monkeypatch):
    explorer = explore(ls.Exponential(), scale=[1, 2])
    monkeypatch.delenv("LIFETIME_SYM_STATIC", raising=False)
    assert "text/html" not in explorer._repr_mimebundle_()
    monkeypatch.setenv("LIFETIME_SYM_STATIC", "1")
    assert {"text/html", "application/vnd.jupyter.widget-view+json"} <= set(explorer._repr_mimebundle_())


def test_the_static_form_has_every_frame_and_escapes_names():
    name = "</script><img>"
    html = Explorer(lambda a, b: (Panel([0, 1], {name: [a, 2]}, name), {name: b}), a=[1, 2, 3], b=["x", name]).to_html()
    assert "<img>" not in html
    assert len(json.loads(re.search(r'json">(.*?)</script>', html)[1])["frames"]) == 6


def test_a_law_with_nothing_to_slide_is_refused():
    with pytest.raises(ls.LifetimeError, match="no free symbol"):
        explore(E(1))
