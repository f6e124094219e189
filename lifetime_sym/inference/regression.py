"""Covariates as a design matrix."""

from collections.abc import Callable, Container, Mapping, Sequence
from copy import copy
from enum import StrEnum
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..data.columns import Covariates, column, refuse_rows
from ..data.samples import LifeData
from ..errors import FitError, LifetimeError, require_choice, warn
from ..laws.base import Law
from ..laws.constructions.defined import from_survival
from ..laws.families.relations import weakest_link
from ..laws.functions import SF
from ..numerics.types import Array
from ..symbolic.exact import Number, exact, power
from ..symbolic.symbols import t

_MAX_LEVELS = 200
# The exp of a larger one has more digits than Python will convert.
_LARGEST_PREDICTOR = 9000
# A covariate whose mean is more than this many standard deviations from 0 is fitted about its centre.
_FAR_FROM_ZERO = 10
# The exp of a larger one overflows a double.
_LARGEST_FLOAT_PREDICTOR = 700
# A covariate adds nothing if what the others leave of it is below these shares of its spread, or of its size.
_DEPENDENT, _ROUNDING = 1e-10, 1e-13

# The covariates of one unit, by name.
Setting: TypeAlias = Mapping[str, ArrayLike]
# Which covariates to use: names, a table of them, or None for all that the sample has.
ChosenCovariates: TypeAlias = "str | Sequence[str] | Covariates | None"


class Effect(StrEnum):
    """What the linear predictor does: its exp multiplies time or the hazard, or it is added to time."""

    AFT = "aft"
    PH = "ph"
    LOCATION = "location"

    def baseline_time(
        self, times: Array | sp.Expr, predictor: Array | Number, exp: Callable[..., Array | sp.Expr] = np.exp
    ) -> Any:
        """The times at which the baseline law is read."""
        if self is Effect.PH:
            return times
        return times * exp(-predictor) if self is Effect.AFT else times - predictor

    def log_survival(self, baseline: Law, times: Array, predictor: Array | float) -> Array:
        """The log survival of units with these predictors."""
        with np.errstate(all="ignore"):
            logs = baseline.core.floats.sharp_log(SF, self.baseline_time(times, predictor))
        return np.asarray(logs * np.exp(predictor) if self is Effect.PH else logs)


class Design:
    """Numeric covariates as they are, and each other one as indicators of all its levels but the first."""

    def __init__(self, kind: str, columns: Mapping[str, Array], taken: Container[str] = ()) -> None:
        require_choice("regression model", kind, [effect.value for effect in Effect])
        self.kind = Effect(kind)
        self.levels = {
            name: None if x.dtype.kind in "fiub" else sorted(set(map(str, x))) for name, x in columns.items()
        }
        self.names: list[str] = []
        for name, levels in self.levels.items():
            if name in taken or not 1 < len(levels or "..") <= _MAX_LEVELS:
                raise LifetimeError(
                    f"The covariate {name!r} needs a name unlike any parameter's, and 2 to {_MAX_LEVELS} levels."
                )
            self.names += [name] if levels is None else [f"{name}[{level}]" for level in levels[1:]]
        # The values of the matrix's columns at which the baseline law stands.
        self.centre = np.zeros(len(self.names))

    def centred(self, columns: Mapping[str, ArrayLike]) -> "Design":
        """The design with its baseline amid those of these covariates that lie far from 0."""
        x, design = self.matrix(columns) + self.centre, copy(self)
        means, spreads = x.mean(axis=0), x.std(axis=0)
        unit = 10 ** np.floor(np.log10(spreads))
        design.centre = np.where(np.abs(means) > _FAR_FROM_ZERO * spreads, np.round(means / unit) * unit, 0)
        return design

    def uncentred(self) -> "Design":
        """The design with its baseline at covariates of 0."""
        design = copy(self)
        design.centre = np.zeros(len(self.names))
        return design

    def rows(self, columns: Mapping[str, ArrayLike]) -> Array:
        """The design matrix for these values of the covariates."""
        if set(columns) != set(self.levels):
            raise LifetimeError(
                f"Give a value for each of the covariates {list(self.levels)}, not for {list(columns)}."
            )
        parts = []
        for name, levels in self.levels.items():
            if levels is None:
                parts.append(column(columns[name], f"The covariate {name!r}"))
                refuse_rows(np.isinf(parts[-1]), "A covariate is infinite in {}.")
                continue
            values = np.atleast_1d(columns[name]).astype(str)
            for value in set(values.tolist()):
                require_choice(f"level of {name}", value, levels)
            parts += [values == level for level in levels[1:]]
        return np.column_stack(parts).astype(float) - self.centre

    def matrix(self, columns: Mapping[str, ArrayLike]) -> Array:
        """The design matrix of a sample, refusing one whose effects cannot be told apart."""
        x = self.rows({name: columns[name] for name in self.levels})
        centred = x - x.mean(axis=0)
        sizes = np.linalg.norm(centred, axis=0)
        own = np.abs(np.diag(np.linalg.qr(centred, mode="r"))) if len(x) > x.shape[1] else np.zeros(x.shape[1])
        dependent = own <= np.maximum(_DEPENDENT * sizes, _ROUNDING * np.linalg.norm(x + self.centre, axis=0))
        if dependent.any():
            raise FitError(
                f"The covariate {self.names[np.argmax(dependent)]!r} is constant or a combination of "
                "others. Leave it out."
            )
        return x

    def law(self, baseline: Law, coefficients: Array, values: Setting) -> Law:
        """The law of a unit with these covariates."""
        if several := [name for name, value in values.items() if np.size(value) != 1]:
            raise LifetimeError(
                f"A law is for one value of each covariate, but {several[0]} is {values[several[0]]!r:.60}. "
                "Ask for each value in turn."
            )
        predictor = self.rows(values)[0] @ coefficients
        if self.kind is Effect.LOCATION:
            return baseline + predictor
        if not abs(predictor) < _LARGEST_PREDICTOR:
            raise LifetimeError(f"At {dict(values)} the effect is exp({predictor:.4g}). Ask nearer to the data.")
        factor = (
            exact(np.exp(predictor))
            if abs(predictor) < _LARGEST_FLOAT_PREDICTOR
            else exact(sp.exp(sp.Float(predictor, 20)))
        )
        if self.kind is Effect.AFT:
            return baseline * factor
        return weakest_link([baseline], factor) or from_survival(
            power(baseline.core.formulas.at(SF, t), factor), baseline.core.shape.ends
        )


def design_for(
    law: Law, data: LifeData, covariates: "ChosenCovariates", model: str | None
) -> tuple[LifeData, Design | None]:
    """The sample with the covariates to use, and their design."""
    if isinstance(covariates, str | list | tuple):
        names = [covariates] if isinstance(covariates, str) else list(covariates)
    else:
        if covariates is not None:
            data = LifeData.intervals(data.lower, data.upper, data.counts, data.entry, covariates)
        names = list(data.covariates)
    for name in names:
        require_choice("covariate", name, data.covariates)
    if not names and model is not None:
        raise LifetimeError(f"regression={model!r} needs covariates. Give them to LifeData, read_data or fit.")
    if not names:
        return data, None
    if model is None and law.core.shape.low is -sp.oo:
        warn(
            f'{law} takes values of either sign, but its covariates multiply time. Pass regression="location" to add '
            'them to it, as R\'s survreg does, or regression="aft" to keep this.'
        )
    return data, Design(model or Effect.AFT, {name: data.covariates[name] for name in names}, law.core.free)
