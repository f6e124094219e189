"""Drawing frames for a running kernel. The axes are drawn once; each frame repaints only its curves."""

import io

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from lifetime_sym.plots.canvas import COLOURS, DASHES, literal

from .panels import Panel, points


class Painter:
    """Turns panels into PNG images, on one figure that pyplot knows nothing of."""

    def __init__(self, panels: list[Panel]) -> None:
        figure = Figure((max(5.6, 3.1 * len(panels)), 3.0), dpi=96, layout="constrained", facecolor="white")
        self._canvas, self._lines = FigureCanvasAgg(figure), []
        for ax, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            for k, label in enumerate(panel.curves):
                dash, marker = ("", "o") if label in panel.dots else (DASHES[k % len(DASHES)], "")
                colour = COLOURS[k % len(COLOURS)]
                self._lines += ax.plot([], linestyle=dash, marker=marker, ms=3.5, color=colour, label=literal(label))
            ax.set(xscale="log" if "x" in panel.log else "linear", yscale="log" if "y" in panel.log else "linear")
            ax.set(xlim=panel.xlim, ylim=panel.ylim, xlabel=literal(panel.xlabel), ylabel=literal(panel.ylabel))
            if len(panel.curves) > 1:
                ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize="small")
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def png(self, panels: list[Panel]) -> bytes:
        """The image of one frame. With no panels, it is the empty axes."""
        self._canvas.restore_region(self._background)
        for line, (x, y) in zip(self._lines, (xy for panel in panels for xy in points(panel)), strict=False):
            line.set_data(x, y)
            self._canvas.figure.draw_artist(line)
        file = io.BytesIO()
        Image.fromarray(np.asarray(self._canvas.buffer_rgba())).save(file, "png", compress_level=1)
        return file.getvalue()
