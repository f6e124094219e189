"""The functions and summaries that a law has."""

from enum import StrEnum, auto

import sympy as sp

from ..errors import require_choice


class Function(StrEnum):
    """One function or summary of a law. Its value is the name of the method that users call."""

    PDF = auto()
    CDF = auto()
    SF = auto()
    HAZARD = auto()
    CUMULATIVE_HAZARD = auto()
    MASS = auto()
    LOGPDF = auto()
    LOGSF = auto()
    MEAN_RESIDUAL_LIFE = auto()
    QUANTILE = auto()
    ISF = auto()
    LAPLACE = auto()
    MGF = auto()
    CGF = auto()
    MOMENT = auto()
    CUMULANT = auto()
    MEAN = auto()
    VARIANCE = auto()
    STD = auto()
    SKEWNESS = auto()
    CV = auto()

    @property
    def words(self) -> str:
        """Its name in a sentence."""
        return _WORDS.get(self, self.replace("_", " "))

    @property
    def letter(self) -> str:
        """Its name in a formula, as LaTeX."""
        return _LETTERS[self]

    @property
    def opposite(self) -> "Function":
        """The other tail for the cdf and sf, and any other function itself."""
        return SF if self is CDF else CDF if self is SF else self


PDF, CDF, SF = Function.PDF, Function.CDF, Function.SF
HAZARD, CUMULATIVE_HAZARD, MASS = Function.HAZARD, Function.CUMULATIVE_HAZARD, Function.MASS
MEAN_RESIDUAL_LIFE, LAPLACE = Function.MEAN_RESIDUAL_LIFE, Function.LAPLACE
MOMENT, CUMULANT = Function.MOMENT, Function.CUMULANT

TAILS = frozenset({CDF, SF})
DENSITY_AND_TAILS = frozenset({PDF, CDF, SF})
# Any one of these is enough to define a law. Where several are given, derivations start from the first.
DEFINING = (SF, CDF, CUMULATIVE_HAZARD, HAZARD, PDF)
OF_TIME = frozenset({*DEFINING, MASS, Function.LOGPDF, Function.LOGSF, MEAN_RESIDUAL_LIFE})
OF_PROBABILITY = frozenset({Function.QUANTILE, Function.ISF})
TRANSFORMS = frozenset({LAPLACE, Function.MGF, Function.CGF})
# Each summary with the order of the highest moment in it.
SUMMARIES = {Function.MEAN: 1, Function.VARIANCE: 2, Function.STD: 2, Function.SKEWNESS: 3, Function.CV: 2}

# The values before the support and after it.
BEFORE = {PDF: 0, CDF: 0, SF: 1, HAZARD: 0, CUMULATIVE_HAZARD: 0}
AFTER = {PDF: 0, CDF: 1, SF: 0, HAZARD: 0, CUMULATIVE_HAZARD: sp.oo, MEAN_RESIDUAL_LIFE: 0}

_WORDS = {
    PDF: "density",
    CDF: "distribution function",
    SF: "survival function",
    Function.LOGPDF: "log density",
    Function.LOGSF: "log survival function",
    Function.QUANTILE: "quantile function",
    Function.ISF: "inverse survival function",
    LAPLACE: "Laplace transform",
    Function.MGF: "moment generating function",
    Function.CGF: "cumulant generating function",
    Function.STD: "standard deviation",
    Function.CV: "coefficient of variation",
}
_LETTERS = {
    PDF: "f",
    CDF: "F",
    SF: "S",
    HAZARD: "h",
    CUMULATIVE_HAZARD: "H",
    MEAN_RESIDUAL_LIFE: "m",
    Function.QUANTILE: "Q",
    Function.ISF: r"S^{-1}",
    LAPLACE: "L",
    Function.MGF: "M",
    Function.CGF: "K",
    MASS: "p",
    MOMENT: r"\mu'",
    CUMULANT: r"\kappa",
    Function.MEAN: r"\operatorname{E}T",
    Function.VARIANCE: r"\operatorname{Var}T",
    Function.STD: r"\operatorname{sd}T",
    Function.SKEWNESS: r"\operatorname{skew}T",
    Function.CV: r"\operatorname{cv}T",
}


def read_function(what: str, name: str, choices: "list[Function] | tuple[Function, ...]") -> Function:
    """The function that a user has named, refused if it is not among the choices."""
    require_choice(what, name, (choice.value for choice in choices))
    return Function(name)
