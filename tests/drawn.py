"""Reading back what a plot drew."""

import numpy as np


def line(ax, label):
    """The x and y of the one line with this label."""
    (found,) = [x for x in ax.lines if x.get_label() == label]
    return np.array(found.get_data(), float)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def labels(ax):
    return ax.get_xlabel(), ax.get_ylabel()


def steps_at(drawn, times):
    """The height of a staircase at these times. It must hold each value until the next point."""
    assert drawn.get_drawstyle() == "steps-post"
    x, y = drawn.get_data()
    return np.asarray(y)[np.searchsorted(x, times, side="right") - 1]


def band_at(band, times):
    """The lower and upper edges of a shaded band, where upright lines at these times cross its outline."""
    corners = np.vstack([path.vertices for path in band.get_paths()])
    (x, y), (next_x, next_y) = corners.T, np.roll(corners, -1, axis=0).T
    edges = []
    for time in times:
        crossed = (np.minimum(x, next_x) <= time) & (time <= np.maximum(x, next_x)) & (x != next_x)
        heights = y[crossed] + (time - x[crossed]) * (next_y - y)[crossed] / (next_x - x)[crossed]
        edges.append((heights.min(), heights.max()))
    return np.transpose(edges)
