"""Tables about a first passage: its sensitivity to parameters, and the edge at fault in a model."""

from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..data.empirical import Empirical
from ..data.risk_sets import risk_sets
from ..data.samples import LifeData, as_data
from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.core import summaries
from ..laws.functions import SUMMARIES, Function, read_function
from ..laws.recipe import free_parameters, with_values
from ..numerics.types import Array
from ..symbolic.exact import Number, substitute
from ..symbolic.program import as_float
from .edges import read_edges
from .journey import Journey
from .passage import journey_of
from .process import Process
from .sampled import SampledPassage, first_passage

if TYPE_CHECKING:
    import pandas as pd

# Holding times by (from, to).
Samples: TypeAlias = Mapping[tuple[Hashable, Hashable], Empirical | LifeData | ArrayLike]
# The survival curves are compared at these quantiles of the passage.
_LEVELS = np.linspace(0.01, 0.99, 40)


def sensitivity(law: Law, summary: str, values: Mapping[str, Number]) -> "pd.DataFrame":
    """See ``Flowgraph.sensitivity``."""
    import pandas as pd

    function = read_function("summary", summary, list(SUMMARIES))
    symbols = {name: x for name, (x, _) in free_parameters(law, "nothing can vary").items()}
    point = law.core.read_values(values)
    with_values(law, point)
    formula = summaries.summary(law.core, function)
    if isinstance(law, SampledPassage) and (follow_up := journey_of(law).follow_up):
        follow_up.check_summary("the mean or any other moment")
    rows = [
        [substitute(x, point) for x in (formula.diff(symbol), formula.diff(symbol) * symbol / formula)]
        for symbol in symbols.values()
    ]
    shown = [[as_float(x) if x.is_number else sp.factor_terms(x) for x in row] for row in rows]
    return pd.DataFrame(shown, index=pd.Index(list(symbols), name="parameter"), columns=["derivative", "elasticity"])


def _misfit(law: Law, sample: LifeData) -> float:
    """The Kolmogorov-Smirnov distance from the Kaplan-Meier curve, weighted by the root of the number at risk."""
    sets = risk_sets(sample, "A model check")
    fitted = law.sf(sets.times)
    gaps = np.maximum(np.abs(fitted - sets.survival), np.abs(fitted - sets.alive_before))
    return float((gaps * np.sqrt(sets.at_risk / np.maximum(sets.alive_before, 1e-300) * (sets.alive_before > 0))).max())


def _shift(law: Law, journey: Journey, swapped: Journey, x: Array) -> float:
    """The largest gap between two survival curves, over the times at which the data decide both."""
    other = first_passage(swapped)
    horizons = [one.follow_up.horizon for one in (journey, swapped) if one.process.has_samples and one.follow_up]
    x = np.minimum(x, min(horizons, default=np.inf))
    return float(np.abs(other.sf(x) - law.sf(x)).max())


class _Swap(NamedTuple):
    """A parametric edge, its law and its sample, and the process that has the sample in place of the law."""

    pair: tuple[Hashable, Hashable]
    law: Law
    sample: LifeData
    process: Process


def _given_swaps(process: Process, samples: Samples) -> Iterator[_Swap]:
    for pair, given in samples.items():
        own = [edge for edge in process.edges if edge[:2] == pair]
        if len(own) != 1:
            raise LifetimeError(f"samples names {pair!r}, but the graph has {len(own)} such edges, not one.")
        sample = given.data if isinstance(given, Empirical) else as_data(given)
        edges = [edge._replace(law=Empirical(sample)) if edge is own[0] else edge for edge in process.edges]
        yield _Swap(pair, own[0].law, sample, Process(read_edges(edges)))


def _fitted_swaps(process: Process) -> Iterator[_Swap]:
    for state, race in process.races.items():
        targets = process.exits[state]
        for k, (law, target) in enumerate(zip(race.latent(state, targets), targets, strict=True)):
            if race.models[k] is not None and race.samples[k] is not None:
                swapped = Process.from_races({**process.races, state: race.without_model(k)}, process.exits)
                yield _Swap((state, target), law, race.samples[k], swapped)


def check_edges(journey: Journey, samples: Samples | None) -> "pd.DataFrame":
    """See ``Flowgraph.check_edges``."""
    import pandas as pd

    law = first_passage(journey)
    law.core.require_numbers("a model check")
    with np.errstate(all="ignore"):
        x = law.core.forms(Function.QUANTILE).floats(_LEVELS)
    swaps = _fitted_swaps(journey.process) if samples is None else _given_swaps(journey.process, samples)
    rows = [
        (*pair, _shift(law, journey, journey.through(process), x), _misfit(own, sample), sample.failures)
        for pair, own, sample, process in swaps
    ]
    if not rows:
        raise LifetimeError(
            "No parametric edge has a sample to swap in. Pass samples={(from, to): times}, or use from_data with laws=."
        )
    return (
        pd.DataFrame(rows, columns=["from", "to", "shift", "misfit", "failures"])
        .set_index(["from", "to"])
        .sort_values("shift", ascending=False)
    )
