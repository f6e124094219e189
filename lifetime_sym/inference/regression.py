"""Covariates as a design matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.samples import LifeData, column, refuse_rows
from ..errors import FitError, LifetimeError, require_choice
from ..laws.base import Law
from ..laws.defined import from_survival
from ..laws.systems import weakest_link
from ..symbolic.arguments import Array
from ..symbolic.exact import exact, power
from ..symbolic.symbols import t

_MAX_LEVELS = 200


class Design:
    """Numeric covariates as they are, and each other one as indicators of all its levels but the first."""

    def __init__(self, kind: str, columns: Mapping[str, Array], taken: Any = ()) -> None:
        require_choice("regression model", kind, ("aft", "ph"))
        self.kind = kind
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

    def rows(self, columns: Mapping[str, Any]) -> Array:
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
        return np.column_stack(parts).astype(float)

    def matrix(self, columns: Mapping[str, Any]) -> Array:
        """The design matrix of a sample, refusing one whose effects cannot be told apart."""
        x = self.rows({name: columns[name] for name in self.levels})
        centred = x - x.mean(axis=0)
        sizes = np.linalg.norm(centred, axis=0)
        own = np.abs(np.diag(np.linalg.qr(centred, mode="r"))) if len(x) > x.shape[1] else np.zeros(x.shape[1])
        if (dependent := own <= 1e-10 * np.maximum(sizes, np.abs(x).max(axis=0))).any():
            raise FitError(
                f"The covariate {self.names[np.argmax(dependent)]!r} is constant or a combination of "
                "others. Leave it out."
            )
        return x

    def law(self, baseline: Law, coefficients: Array, values: Mapping[str, Any]) -> Law:
        """The law of a unit with these covariates."""
        factor = exact(np.exp(self.rows(values)[0] @ coefficients))
        if self.kind == "aft":
            return baseline * factor
        return weakest_link([baseline], factor) or from_survival(
            power(baseline._formula("sf", t), factor), baseline._ends
        )


def design_for(law: Law, data: LifeData, covariates: Any, model: str | None) -> tuple[LifeData, Design | None]:
    """The sample with the covariates to use, and their design."""
    if covariates is not None and not isinstance(covariates, str | list | tuple):
        data = LifeData._build(data.lower, data.upper, data.counts, data.entry, covariates)
    names = (
        [covariates]
        if isinstance(covariates, str)
        else covariates
        if isinstance(covariates, list | tuple)
        else list(data.covariates)
    )
    for name in names:
        require_choice("covariate", name, data.covariates)
    if not names and model is not None:
        raise LifetimeError(f"regression={model!r} needs covariates. Give them to LifeData, read_data or fit.")
    return data, Design(model or "aft", {name: data.covariates[name] for name in names}, law._free) if names else None
