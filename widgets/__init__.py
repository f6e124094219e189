"""Explorers: sliders that move plots, live in Jupyter and precomputed in the static book.

Examples
--------
>>> from lifetime_sym.widgets import explore
>>> list(explore(ls.Weibull()).sliders)
['shape', 'scale']
"""

from .explorer import Explorer
from .laws import explore
from .panels import Panel
from .sliders import Slider

__all__ = ["Explorer", "Panel", "Slider", "explore"]
