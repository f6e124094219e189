import io
from contextlib import redirect_stderr, redirect_stdout
from functools import partial

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
from lifetime_sym.widgets import explore
from measure import faster, timed
from scipy import stats

import lifetime_sym as ls


def redraw(shape):
    law, x = stats.weibull_min(shape, scale=2), np.linspace(0.02, 5, 120)
    figure, axes = plt.subplots(1, 3, figsize=(9.3, 3), dpi=96)
    for ax, y in zip(axes, (law.pdf(x), law.sf(x), law.pdf(x) / law.sf(x)), strict=True):
        ax.plot(x, y)
    figure.savefig(io.BytesIO(), format="png")
    plt.close(figure)


def rows():
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        sliders = explore(ls.Weibull()).sliders["shape"], ipywidgets.interactive(redraw, shape=(0.5, 5.0)).children[0]
        times = [
            np.median([timed(partial(setattr, slider, "value", x))[0] for x in np.linspace(1, 4, 30)])
            for slider in sliders
        ]
    yield faster("a live slider update, against `interact` with a new figure", *times, 2)
