"""The one mechanism behind every explorer."""

import os
from collections.abc import Collection, Mapping
from typing import Any

import ipywidgets

from lifetime_sym.errors import LifetimeError

from .live import Painter
from .panels import Draw, Frame, frame_at, with_limits
from .sliders import Choice, Slider, Track, Values, read_tracks
from .static import static_html

# The book sets this while it builds.
STATIC_SWITCH = "LIFETIME_SYM_STATIC"


def _first_frames(draw: Draw, tracks: dict[str, Track]) -> list[Frame]:
    """The frame at the start. If that leaves any limit open, also those at both ends of each slider."""
    start = {name: track.start for name, track in tracks.items()}
    first = frame_at(draw, start)
    if first.panels and all(None not in (panel.xlim, panel.ylim) for panel in first.panels):
        return [first]
    ends = ({name: track.values[i]} for name, track in tracks.items() for i in (0, -1))
    return [first, *(frame_at(draw, start | end) for end in ends)]


class Explorer(ipywidgets.VBox):
    """Sliders that move plots and readouts.

    In Jupyter it is a live widget. When the environment variable ``LIFETIME_SYM_STATIC`` is set, as it is while
    the book builds, it also displays as HTML that needs no kernel.

    Parameters
    ----------
    draw
        Takes the sliders' values as keywords. Returns a ``Panel``, or a list of panels and a dictionary of
        readouts. If it raises ``LifetimeError``, the message is shown in place of the readouts.
    formula
        LaTeX to show above the sliders.
    **sliders
        For each argument of ``draw``, a ``Slider``, a tuple ``(low, high)`` or a list of values.

    Attributes
    ----------
    sliders, image, readouts
        The widgets inside: a dictionary of sliders by name, the picture and the line of text.

    Examples
    --------
    >>> from lifetime_sym.widgets import Explorer, Panel
    >>> def draw(shape):
    ...     law = ls.Gamma(shape=shape, scale=1)
    ...     return Panel([1, 2, 3], {"S": law.sf([1, 2, 3])}), {"mean": law.mean()}
    >>> explorer = Explorer(draw, shape=[1, 2, 3])
    >>> explorer.sliders["shape"].value = 3
    >>> explorer.readouts.value
    'mean:&nbsp;<b>3</b>'
    """

    def __init__(self, draw: Draw, formula: str = "", /, **sliders: Slider | Values) -> None:
        if not callable(draw) or not sliders:
            raise LifetimeError("An explorer needs a function and a slider, as in Explorer(draw, shape=(0.5, 5)).")
        self._draw, self._formula = draw, formula
        self._tracks = read_tracks(sliders)
        frames = _first_frames(draw, self._tracks)
        if not (drawn := [frame for frame in frames if frame.panels]):
            raise LifetimeError(frames[0].message or "The explorer's function returned no Panel.")
        self._panels = with_limits(drawn)
        self._painter = Painter(self._panels)
        self.sliders = {name: track.widget() for name, track in self._tracks.items()}
        self.image = ipywidgets.Image(value=self._painter.png(frames[0].panels), layout={"object_fit": "contain"})
        self.image.layout.align_self = "flex-start"
        self.readouts = ipywidgets.HTML(frames[0].html)
        for slider in self.sliders.values():
            slider.observe(self._update, "value")
        heading = [ipywidgets.HTMLMath(f"$${formula}$$")] if formula else []
        controls = ipywidgets.HBox(list(self.sliders.values()), layout={"flex_flow": "row wrap"})
        super().__init__([*heading, controls, self.readouts, self.image])

    def _update(self, change: Mapping[str, Choice]) -> None:
        frame = frame_at(self._draw, {name: slider.value for name, slider in self.sliders.items()})
        self.image.value, self.readouts.value = self._painter.png(frame.panels), frame.html

    def to_html(self) -> str:
        """The explorer as a piece of HTML with precomputed curves, for any web page.

        Examples
        --------
        >>> from lifetime_sym.widgets import explore
        >>> explore(ls.Exponential(), scale=[1, 2]).to_html().count('type="range"')
        1
        """
        return static_html(self._draw, self._tracks, self._panels, self._formula)

    def _repr_mimebundle_(self, **options: Collection[str] | None) -> dict[str, Any]:
        bundle = dict(super()._repr_mimebundle_(**options))
        return bundle | {"text/html": self.to_html()} if os.environ.get(STATIC_SWITCH) else bundle

    def __repr__(self) -> str:
        return f"An explorer with sliders for {', '.join(self.sliders)}. It displays in Jupyter."
