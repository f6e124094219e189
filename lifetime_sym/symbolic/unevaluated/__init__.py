"""Honest formulas for what has no closed form: integrals, roots and named functions that still evaluate.

Each file tells the compiler, through ``program.OPAQUE``, how to evaluate its kind. Old pickles name the classes here.
"""

from .determinant import Determinant
from .equations import Root
from .evaluable import Evaluable, Whole
from .expansions import TaylorPolynomial
from .extremes import Largest, Smallest, is_over_a_sample, term_by_term
from .integrals import CLOSERS, Integral, in_doubles
from .named import Handle, Labelled, LogNamed, Named
from .shortcut import Shortcut, written_in_full
from .within import Within

__all__ = [
    "CLOSERS",
    "Determinant",
    "Evaluable",
    "Handle",
    "Integral",
    "Labelled",
    "Largest",
    "LogNamed",
    "Named",
    "Root",
    "Shortcut",
    "Smallest",
    "TaylorPolynomial",
    "Whole",
    "Within",
    "in_doubles",
    "is_over_a_sample",
    "term_by_term",
    "written_in_full",
]
