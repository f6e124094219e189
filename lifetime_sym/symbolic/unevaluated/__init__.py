"""Honest formulas for what has no closed form: integrals, roots and named functions that still evaluate.

Each file tells the compiler, through ``program.OPAQUE``, how to evaluate its kind. Old pickles name the classes here.
"""

from .determinant import Determinant
from .equations import Root
from .evaluable import Evaluable, Whole
from .expansions import TaylorPolynomial
from .integrals import Integral
from .named import Handle, Labelled, LogNamed, Named
from .shortcut import Shortcut, written_in_full

__all__ = [
    "Determinant",
    "Evaluable",
    "Handle",
    "Integral",
    "Labelled",
    "LogNamed",
    "Named",
    "Root",
    "Shortcut",
    "TaylorPolynomial",
    "Whole",
    "written_in_full",
]
