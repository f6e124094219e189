"""The mathematics of lifetimes: derived symbolically, checked by machine, evaluated to any precision.

Examples
--------
>>> import lifetime_sym as ls
>>> T = ls.Gamma(shape=2, scale=2) + ls.Gamma(shape=3, scale=2.5)
>>> T.mean()
23/2
"""

import gc as _gc

# Importing makes some 100,000 objects that are all kept, so the collector would search them again and again in vain.
_was_collecting = _gc.isenabled()
_gc.disable()
try:
    from . import storage
    from .approximations.catalogue import approximate, compare
    from .calculus.worked import derive
    from .data import datasets
    from .data.empirical import Empirical
    from .data.reading import read_data
    from .data.samples import LifeData
    from .errors import AccuracyError, FitError, LifetimeError, LifetimeWarning
    from .flowgraphs.aalen_johansen import aalen_johansen
    from .flowgraphs.graph import Flowgraph
    from .inference import stacy
    from .inference.exponentials import compare_exponentials, mean_ratio
    from .inference.fitting import fit
    from .inference.likelihood import Likelihood
    from .inference.log_rank import log_rank
    from .inference.no_failures import zero_failure_bound
    from .inference.nonparametric import kaplan_meier, nelson_aalen
    from .inference.ranking import lr_test, rank_fits
    from .inference.turnbull import turnbull
    from .laws import algebra as _algebra  # noqa: F401 (it fills the table of operations)
    from .laws.base import Law
    from .laws.constructions.compounding import compound
    from .laws.constructions.defined import from_density, from_hazard, from_survival, polynomial_hazard
    from .laws.constructions.discrete import Discrete, Fixed
    from .laws.constructions.mixtures import mixture
    from .laws.constructions.order_statistics import order_statistic
    from .laws.constructions.residual import from_mean_residual_life
    from .laws.constructions.systems import k_out_of_n, parallel, series
    from .laws.families import (
        GETS,
        Beta,
        BirnbaumSaunders,
        BurrXII,
        Chi,
        ChiSquared,
        DistendedGamma,
        ErrorFunction,
        Exponential,
        ExtendedGeneralizedGamma,
        Frechet,
        Gamma,
        GeneralizedF,
        GeneralizedGamma,
        Gompertz,
        GompertzMakeham,
        HalfNormal,
        InverseGaussian,
        LargestExtremeValue,
        LinearHazard,
        LogGamma,
        Logistic,
        Loglogistic,
        Lognormal,
        Maxwell,
        Normal,
        Pareto,
        PiecewiseExponential,
        Rayleigh,
        SmallestExtremeValue,
        Uniform,
        Weibull,
    )
    from .laws.interop import from_scipy, from_sympy
    from .laws.sums.total import spares_needed, standby
    from .symbolic.checking import check
    from .symbolic.derivation import Derivation, Step
    from .symbolic.symbols import s, t
    from .transforms.inversion import invert
    from .warning_times.model import WarningFailure
    from .warning_times.samples import WarningData
finally:
    # Left young, they would all be searched twice as they aged. Freezing and thawing makes them old at no cost,
    # but would also thaw whatever the user has frozen.
    if not _gc.get_freeze_count():
        _gc.freeze()
        _gc.unfreeze()
    if _was_collecting:
        _gc.enable()

storage.keep_old_paths()

__version__ = "1.0.0"
__all__ = [
    "t", "s", "check", "derive", "Derivation", "Step", "LifetimeError", "AccuracyError", "FitError", "LifetimeWarning",
    "Law",
    # Families
    "GETS", "BirnbaumSaunders", "BurrXII", "Chi", "ChiSquared", "Discrete", "DistendedGamma", "ErrorFunction",
    "Exponential", "ExtendedGeneralizedGamma", "Fixed", "Frechet", "Gamma", "GeneralizedF", "GeneralizedGamma",
    "Gompertz", "GompertzMakeham", "HalfNormal", "InverseGaussian", "LargestExtremeValue", "LinearHazard", "LogGamma",
    "Logistic", "Loglogistic", "Lognormal", "Maxwell", "Normal", "Pareto", "Rayleigh", "SmallestExtremeValue",
    "Weibull", "Uniform", "Beta", "PiecewiseExponential",
    # Constructions
    "from_hazard", "from_survival", "from_density", "polynomial_hazard", "from_scipy", "from_sympy", "mixture",
    "compound", "series", "parallel", "k_out_of_n", "order_statistic", "standby", "spares_needed",
    "from_mean_residual_life",
    # Inversion and approximation
    "invert", "approximate", "compare",
    # Data and inference
    "LifeData", "read_data", "Empirical", "datasets", "Likelihood", "fit", "lr_test", "compare_exponentials",
    "mean_ratio", "rank_fits", "zero_failure_bound",
    "kaplan_meier", "nelson_aalen", "log_rank", "turnbull", "stacy",
    # Flowgraphs and warning times
    "Flowgraph", "aalen_johansen", "WarningFailure", "WarningData",
]  # fmt: skip
