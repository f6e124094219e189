"""Tables about a first passage: its sensitivity to parameters, and the edge at fault in a model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from ..data.empirical import Empirical
from ..data.risk_sets import risk_sets
from ..data.samples import as_data
from ..errors import LifetimeError, require_choice
from ..inference.likelihood import free_parameters
from ..laws.base import Law
from ..laws.derive import SUMMARY_LABELS
from ..numerics.types import Array
from ..symbolic.exact import exact, substitute
from ..symbolic.program import as_float
from .estimation import Race


def sensitivity(law: Law, summary: str, values: Mapping[Any, Any]) -> Any:
    """See ``Flowgraph.sensitivity``."""
    import pandas as pd

    require_choice("summary", summary, SUMMARY_LABELS)
    symbols = {name: x for name, (x, _) in free_parameters(law, "nothing can vary").items()}
    point = {law._symbol(key): exact(value, str(key)) for key, value in values.items()}
    law._replace(point)
    formula = getattr(law._unrounded, summary)()
    rows = [
        [substitute(x, point) for x in (formula.diff(symbol), formula.diff(symbol) * symbol / formula)]
        for symbol in symbols.values()
    ]
    shown = [[as_float(x) if x.is_number else sp.factor_terms(x) for x in row] for row in rows]
    return pd.DataFrame(shown, index=pd.Index(list(symbols), name="parameter"), columns=["derivative", "elasticity"])


def _misfit(law: Law, sample: Any) -> float:
    """The Kolmogorov-Smirnov distance from the Kaplan-Meier curve, weighted by the root of the number at risk."""
    sets = risk_sets(sample, "A model check")
    fitted = law.sf(sets.times)
    gaps = np.maximum(np.abs(fitted - sets.survival), np.abs(fitted - sets.alive_before))
    return float((gaps * np.sqrt(sets.at_risk / np.maximum(sets.alive_before, 1e-300) * (sets.alive_before > 0))).max())


def _shift(law: Law, swapped: Law, x: Array) -> float:
    """The largest gap between two survival curves, over the times at which the data decide both."""
    follow_ups = (getattr(one, "_follow_up", None) for one in (law, swapped))
    x = np.minimum(x, min((found.horizon for found in follow_ups if found), default=np.inf))
    return float(np.abs(swapped.sf(x) - law.sf(x)).max())


def _swaps(graph: Any, samples: Mapping[Any, Any] | None) -> Any:
    """For each parametric edge that has a sample: the edge, its law, the sample, and the graph with that swap."""
    for pair, given in (samples or {}).items():
        own = [i for i, edge in enumerate(graph.edges) if edge[:2] == pair]
        if len(own) != 1:
            raise LifetimeError(f"samples names {pair!r}, but the graph has {len(own)} such edges, not one.")
        sample = given.data if isinstance(given, Empirical) else as_data(given)
        edges = [edge._replace(law=Empirical(sample)) if i == own[0] else edge for i, edge in enumerate(graph.edges)]
        yield pair, graph.edges[own[0]].law, sample, type(graph)(edges)
    for state, race in graph._races.items() if samples is None else ():
        targets = [edge.target for edge in graph.edges if edge.origin == state]
        for k, (law, target) in enumerate(zip(race.latent(state, targets), targets, strict=True)):
            if race.models[k] is not None and race.samples[k] is not None:
                changed = Race(race.samples, (*race.models[:k], None, *race.models[k + 1 :]), race.joint)
                yield (
                    (state, target),
                    law,
                    race.samples[k],
                    graph._from_races(graph._races | {state: changed}, graph._exits()),
                )


def check_edges(graph: Any, start: Any, target: Any, samples: Mapping[Any, Any] | None) -> Any:
    """See ``Flowgraph.check_edges``."""
    import pandas as pd

    law = graph.first_passage(start, target)
    law._require_numbers("a model check")
    with np.errstate(all="ignore"):
        x = law._function_floats("quantile", np.linspace(0.01, 0.99, 40))
    rows = [
        (*pair, _shift(law, swapped.first_passage(start, target), x), _misfit(own, sample), sample.failures)
        for pair, own, sample, swapped in _swaps(graph, samples)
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
