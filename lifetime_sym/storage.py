"""The stored form of results.

A pickle holds a format number, the name of a kind and the arguments that build it, and no cache or module path
of the object itself. A later release can therefore move a class, or migrate old arguments in its ``_build``.
"""

import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

from .errors import LifetimeError, warn

# Format 2 added kinds, and optional arguments at the end of some. The arguments of format 1 are read as they are.
FORMAT = 2

# The kinds in each module. A kind is a class, and its ``_build`` takes the stored arguments.
_HOMES = {
    "data.empirical": "Empirical WeightedSample",
    "data.samples": "LifeData",
    "flowgraphs.aalen_johansen": "AalenJohansen",
    "flowgraphs.bootstrap": "Bootstrap",
    "flowgraphs.graph": "Flowgraph",
    "flowgraphs.crossing": "Crossing",
    "flowgraphs.passage": "Passage",
    "flowgraphs.process": "Process",
    "flowgraphs.risks": "Winner",
    "flowgraphs.sampled": "EstimatedPassage UnsmoothedPassage",
    "flowgraphs.smoothing": "SmoothedSample",
    "inference.groups": "Groups",
    "inference.likelihood": "Likelihood",
    "inference.maximum": "Maximum",
    "inference.nonparametric": "KaplanMeier NelsonAalen",
    "inference.profiles": "Region",
    "inference.result": "Fit",
    "inference.stacy_table": "TableEstimator",
    "inference.turnbull": "Turnbull",
    "laws.constructions.affine": "Affine",
    "laws.constructions.compounding": "Compound",
    "laws.constructions.continuous": "ContinuousPart",
    "laws.constructions.defined": "Defined",
    "laws.constructions.discrete": "Discrete Fixed",
    "laws.constructions.finite": "FinitePart",
    "laws.constructions.mixtures": "Mixture",
    "laws.constructions.order_statistics": "OrderStatistic",
    "laws.constructions.powers": "Exp Log Power",
    "laws.constructions.residual": "ByResidualLife",
    "laws.constructions.systems": "System",
    "laws.constructions.truncation": "Truncated",
    "laws.families": (
        "BirnbaumSaunders BurrXII Chi ChiSquared DistendedGamma ErrorFunction Exponential ExtendedGeneralizedGamma "
        "Frechet GETS Gamma GeneralizedF GeneralizedGamma Gompertz GompertzMakeham HalfNormal InverseGaussian "
        "LargestExtremeValue LinearHazard LogGamma Logistic Loglogistic Lognormal Maxwell Normal Pareto Rayleigh "
        "SmallestExtremeValue Weibull Uniform Beta PiecewiseExponential"
    ),
    "laws.sums.base": "Sum",
    "laws.sums.convolution": "ConvolvedSum",
    "laws.sums.gamma_series": "GammaSeriesSum",
    "laws.sums.hypergeometric": "HypergeometricSum",
    "laws.sums.partial_fractions": "PartialFractionSum",
    "laws.sums.stacy_series": "StacySeriesSum",
    "warning_times.estimators": "WarningEstimator",
    "warning_times.likelihood": "PairLikelihood",
    "warning_times.marginals": "BetaFraction Remainder",
    "warning_times.model": "WarningFailure",
    "warning_times.samples": "WarningData",
}
KINDS = {kind: f"{__package__}.{module}" for module, kinds in _HOMES.items() for kind in kinds.split()}

# Where a module that stored results name is now, by its old path.
OLD_MODULES = {
    "laws.compounding": "laws.constructions.compounding",
    "laws.defined": "laws.constructions.defined",
    "laws.discrete": "laws.constructions.discrete",
    "laws.mixtures": "laws.constructions.mixtures",
    "laws.systems": "laws.constructions.systems",
    "symbolic.kernels": "numerics.kernels",
    "symbolic.precise_kernels": "numerics.precise_kernels",
    "symbolic.precision": "numerics.precision",
    "symbolic.tables": "numerics.tables",
}
# The same for public functions that have left a module which is still there.
_OLD_HOMES = {"inference.hypotheses": "compare_exponentials lr_test mean_ratio"}

# The classes that users define, by "module:name". Running a definition again replaces the earlier one.
_USERS_KINDS: dict[str, Any] = {}


class Superseded:
    """Stands in for a class that old pickles name, and whose contents are made again when they are opened."""


def keep_old_paths() -> None:
    """Let what has moved be found by its old path too, as a pickle that names it will ask."""
    for old, new in OLD_MODULES.items():
        sys.modules[f"{__package__}.{old}"] = import_module(f"{__package__}.{new}")
    for old, names in _OLD_HOMES.items():
        for name in names.split():
            setattr(import_module(f"{__package__}.{old}"), name, getattr(sys.modules[__package__], name))


def _kind_of(cls: type) -> str:
    is_ours = cls.__module__.partition(".")[0] == __package__
    return cls.__name__ if is_ours else f"{cls.__module__}:{cls.__name__}"


def register(cls: type) -> None:
    """Remember a class, if it is a user's own."""
    if ":" in (kind := _kind_of(cls)):
        _USERS_KINDS.pop(kind, None)
        _USERS_KINDS[kind] = cls


def stored(thing: object, *parts: Any) -> tuple[Any, ...]:
    """The value of ``__reduce__`` for an object that these arguments rebuild."""
    cls = type(thing)
    kind = _kind_of(cls)
    if _USERS_KINDS.get(kind, cls) is not cls:
        warn(f"{cls.__name__} has been defined again since this one was made. It will open with the new formulas.")
    return restore, (FORMAT, kind, parts)


def _users_class(kind: str) -> Any:
    """The class from its own module, or else the latest of that name: it may have moved from a notebook to a file."""
    module, _, name = kind.rpartition(":")
    if module and kind not in _USERS_KINDS:
        with suppress(ImportError):
            if isinstance(found := getattr(import_module(module), name, None), type):
                return found
    namesakes = [cls for cls in _USERS_KINDS.values() if cls.__name__ == name]
    if not namesakes:
        raise LifetimeError(
            f"This result needs a class {name}, which is not part of lifetime_sym and is not defined in this process. "
            "Run its definition first. For a pool of processes, define it in a module that they can import."
        )
    return _USERS_KINDS.get(kind, namesakes[-1])


def restore(version: int, kind: str, parts: tuple[Any, ...]) -> Any:
    """Rebuild a stored object."""
    if version > FORMAT:
        raise LifetimeError(f"This {kind} was stored by a newer lifetime_sym (format {version}). Upgrade to open it.")
    cls = getattr(import_module(KINDS[kind]), kind) if kind in KINDS else _users_class(kind)
    return cls._build(*parts)  # noqa: SLF001 (the hook that every stored class has for this file alone)
