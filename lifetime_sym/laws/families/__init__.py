"""The named families, a file each."""

from .beta import Beta
from .birnbaum_saunders import BirnbaumSaunders
from .burr import BurrXII, Loglogistic, Pareto
from .distended_gamma import DistendedGamma, ErrorFunction
from .exponential import Exponential
from .extended_generalized_gamma import ExtendedGeneralizedGamma
from .frechet import Frechet
from .gamma import Gamma
from .generalized_f import GeneralizedF
from .generalized_gamma import GeneralizedGamma
from .gets import GETS
from .gompertz import Gompertz, GompertzMakeham
from .inverse_gaussian import InverseGaussian
from .linear_hazard import LinearHazard
from .location_scale import LargestExtremeValue, LogGamma, Logistic, Normal, SmallestExtremeValue
from .lognormal import Lognormal
from .named_gammas import Chi, ChiSquared, HalfNormal, Maxwell, Rayleigh
from .piecewise_exponential import PiecewiseExponential
from .uniform import Uniform
from .weibull import Weibull

__all__ = [
    "GETS", "BirnbaumSaunders", "BurrXII", "Chi", "ChiSquared", "DistendedGamma", "ErrorFunction", "Exponential",
    "ExtendedGeneralizedGamma", "Frechet", "Gamma", "GeneralizedF", "GeneralizedGamma", "Gompertz",
    "GompertzMakeham", "HalfNormal", "InverseGaussian", "LargestExtremeValue", "LinearHazard", "LogGamma",
    "Logistic", "Loglogistic", "Lognormal", "Maxwell", "Normal", "Pareto", "Rayleigh", "SmallestExtremeValue",
    "Weibull", "Uniform", "Beta", "PiecewiseExponential",
]  # fmt: skip
