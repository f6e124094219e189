"""How each function of a law follows from the others: one ordered list for each.

The definition is asked first. If it has no answer in the form that is wanted, the first rule that applies and has one
is used. Numbers that no rule has come from the compiled formula.

No rule leads back to itself, because each starts from the one function that defines the law:

    hazard -> cumulative hazard -> S -> F, f         density -> S, F -> hazard, cumulative hazard
    cumulative hazard -> hazard, S -> F, f           transform -> f, F, S -> hazard, cumulative hazard
    S or F -> the other -> f -> hazard, cumulative hazard
"""

from collections.abc import Callable
from typing import TypeVar

from ..functions import CDF, CUMULANT, CUMULATIVE_HAZARD, HAZARD, LAPLACE, MEAN_RESIDUAL_LIFE, MOMENT, PDF, SF, Function
from ..interface import Core
from . import relations as r

RULES: dict[Function, list[type[r.Relation]]] = {
    SF: [r.FromAtoms, r.ByInversion, r.Complement, r.FromHazard, r.AreaUnderDensity],
    CDF: [r.FromAtoms, r.ByInversion, r.Complement, r.FromHazard, r.AreaUnderDensity],
    PDF: [r.FromAtoms, r.ByInversion, r.FromHazard, r.SlopeOfSurvival],
    HAZARD: [r.SlopeOfCumulativeHazard, r.DensityOverSurvival],
    CUMULATIVE_HAZARD: [r.AreaUnderHazard, r.LogOfSurvival],
    MEAN_RESIDUAL_LIFE: [r.AreaUnderSurvival],
    MOMENT: [r.MomentFromCumulants, r.MomentFromSurvival, r.Expectation],
    CUMULANT: [r.CumulantFromMoments],
    LAPLACE: [r.TransformOfDensity, r.Expectation],
}

T = TypeVar("T")


def by_rules(core: Core, function: Function, form: Callable[[r.Relation], T | None]) -> T | None:
    """One form of a function, from the first rule that has it."""
    for kind in RULES[function]:
        relation = kind(core, function)
        if relation.applies() and (found := form(relation)) is not None:
            return found
    return None
