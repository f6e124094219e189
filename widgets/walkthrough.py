"""A slider that walks through a derivation."""

from base64 import b64encode
from collections.abc import Mapping
from functools import cache
from html import escape
from importlib.resources import files

import ipywidgets

from lifetime_sym.errors import LifetimeError
from lifetime_sym.plots.steps import description, png
from lifetime_sym.symbolic.derivation import Derivation, Step, proviso
from lifetime_sym.symbolic.pictures import Picture
from lifetime_sym.symbolic.printing import equation_latex
from lifetime_sym.symbolic.sentences import Sentence, for_html

from .explorer import Explorer

_MARK = "border-left: 4px solid #0072b2; background: #0072b218;"


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _content(step: Step) -> str:
    equation = for_html(equation_latex(step.lhs, step.rhs))
    return f'<p>{Sentence(step.text).as_html()}</p><div class="math notranslate nohighlight">\\[{equation}\\]</div>'


def _pictures(derivation: Derivation) -> list[Picture | None]:
    """The picture at each step: its own, or else the last before it."""
    pictures: list[Picture | None] = [None]
    for step in derivation:
        pictures.append(step.picture or pictures[-1])
    return pictures[1:]


class Walkthrough(Explorer):
    """A derivation, revealed up to the step in hand, which is marked. ``explore`` makes one.

    Attributes
    ----------
    steps
        The widget that shows the steps so far.
    """

    def __init__(self, derivation: Derivation) -> None:
        if not len(derivation):
            raise LifetimeError("The derivation has no step to show.")
        self._contents, self._pictures = list(map(_content, derivation)), _pictures(derivation)
        self._title, self._proviso = Sentence(derivation.title).as_html(), proviso(derivation).as_html()
        self._png = cache(png)
        self.sliders = {"step": ipywidgets.IntSlider(1, 1, len(derivation), description="step")}
        self.image = ipywidgets.Image(layout={"object_fit": "contain", "align_self": "flex-start", "max_width": "34em"})
        self.readouts, self.steps = ipywidgets.HTML(), ipywidgets.HTMLMath()
        self.sliders["step"].observe(self._update, "value")
        self._update({})
        controls = ipywidgets.HBox([self.sliders["step"], self.readouts])
        heading = ipywidgets.HTMLMath(f"<b>{self._title}</b>")
        ipywidgets.VBox.__init__(self, [heading, controls, self.image, self.steps])

    def _update(self, change: Mapping[str, object]) -> None:
        reached, picture = self.sliders["step"].value, self._pictures[self.sliders["step"].value - 1]
        *earlier, current = self._contents[:reached]
        items = "".join(f"<li>{content}</li>" for content in earlier)
        closing = f"<p>{self._proviso}</p>" if reached == len(self._contents) else ""
        self.steps.value = f'<ol>{items}<li aria-current="step" style="{_MARK}">{current}</li></ol>{closing}'
        self.readouts.value = f"of {len(self._contents)}"
        self.image.layout.display = "none" if picture is None else None
        self.image.value = b"" if picture is None else self._png(picture)

    def _images(self) -> str:
        """Each picture once, with the steps that show it. With no script the last one shows."""
        shown = [picture for picture in dict.fromkeys(self._pictures) if picture is not None]
        images = []
        for picture in shown:
            steps = " ".join(str(i) for i, own in enumerate(self._pictures, 1) if own == picture)
            source, state = b64encode(self._png(picture)).decode(), "" if picture == self._pictures[-1] else " hidden"
            images.append(
                f'<img data-steps="{steps}" alt="{escape(description(picture))}" '
                f'src="data:image/png;base64,{source}"{state}>'
            )
        return f'<div class="pictures">{"".join(images)}</div>' if images else ""

    def to_html(self) -> str:
        """The walk as a piece of HTML for any page with MathJax. With no script, and in print, it shows every step."""
        items = "".join(f"<li>{content}</li>" for content in self._contents)
        control = (
            f'<label><span>step</span><input type="range" min="1" max="{len(self._contents)}" value="1" '
            'autocomplete="off"><output></output></label>'
        )
        style = _resource("explorer.css") + _resource("walkthrough.css")
        return (
            f'<div class="ls-explorer ls-steps"><style>{style}</style>'
            f'<p class="title">{self._title}</p><div class="controls">{control}</div>{self._images()}'
            f'<div class="sheet" tabindex="0"><ol>{items}</ol><p class="proviso">{self._proviso}</p></div>'
            f"<script>{_resource('walkthrough.js')}</script></div>"
        )
