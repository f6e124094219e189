"""A Monte Carlo comparison of the estimators, from failures and from warnings."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from math import ceil
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..data.replication import SHARE_THE_WORK, replicate
from ..errors import FitError, LifetimeError, require_choice, warn_if_long
from ..inference import stacy
from ..inference.fitting import fit
from ..inference.log_moments import log_statistics, match_log_moments
from ..laws.base import Law
from ..laws.families import GeneralizedGamma
from ..laws.member import stacy_form
from ..numerics.types import Array, Seed
from ..symbolic.exact import whole
from ..symbolic.program import as_float
from .estimators import required_stacy_form, scale_estimators, without_fraction
from .joint import Joint

if TYPE_CHECKING:
    import pandas as pd

MAX_DRAWS = 10**8
# About a minute's work: units where the estimates are formulas, and samples where each needs two fits.
QUICK_DRAWS, QUICK_FITS = 2 * 10**7, 100
# A batch has this many draws if its estimates are formulas, and this many samples if each of them needs fits.
_BATCH, _FITS_IN_A_BATCH = 2**16, 5
_WORDS = ("shape", "scale", "power")

# By (what is observed, estimator): the estimate from each sample.
Estimates: TypeAlias = dict[tuple[str, str], Array]
# The spline of a log density goes this many deviations past the data, since the steps move them.
_MARGIN, _KNOTS = 0.3, 300
# A curvature that is kept negative makes each step go uphill. A step this small is far below a study's sampling error.
_LEAST_CURVATURE, _LAST_STEP, _MOST_STEPS = 1e-9, 1e-7, 50


def likeliest_scale(warning: Law, x: Array, start: Array) -> Array:
    """For each row of x, the factor that scales a law to make the row most likely.

    Newton's method runs on all rows at once. The spline gives it a slope, which ``rising_roots`` lacks: that would
    take a fifth longer.
    """
    from scipy.interpolate import CubicSpline

    logs, shift = np.log(x), np.log(start)
    centred = logs - shift[:, None]
    grid = np.linspace(centred.min() - _MARGIN * centred.std(), centred.max() + _MARGIN * centred.std(), _KNOTS)
    density = CubicSpline(grid, warning.logpdf(np.exp(grid)) + grid)
    for _ in range(_MOST_STEPS):
        step = density(logs - shift[:, None], 1).sum(axis=1) / np.minimum(
            density(logs - shift[:, None], 2).sum(axis=1), -_LEAST_CURVATURE
        )
        shift += np.clip(step, -centred.std(), centred.std())
        if np.abs(step).max() < _LAST_STEP:
            break
    return np.exp(shift)


def _of_scale(model: Joint, x: Array, y: Array) -> Estimates:
    b, a, c = map(as_float, required_stacy_form(model.failure))
    known, table = {"shape": b, "power": c}, stacy.estimators()
    found = {
        ("failures", "maximum likelihood"): table["a1"](y, **known),
        **{("failures", name): table[name](y, **known) for name in ("a3", "a4")},
    }
    for estimator in scale_estimators()[0 if b + 1 / c > 0 else 1 :]:
        found["warnings", estimator.name] = estimator(x, **known, p=as_float(model.p), q=as_float(model.q))
    found["warnings", "maximum likelihood"] = a * likeliest_scale(model.warning, x, found["warnings", "a2"] / a)
    return found


def _of_shape(model: Joint, x: Array, y: Array, quantity: str) -> Estimates:
    """The scale and one shape are unknown. Maximum likelihood is then a fit for each sample."""
    values = dict(zip(_WORDS, map(as_float, required_stacy_form(model.failure)), strict=True))
    known = {word: None if word in ("scale", quantity) else value for word, value in values.items()}
    life, place = GeneralizedGamma(**known), list(values).index(quantity)

    def likeliest(template: Law | Joint, sample: Array) -> float:
        try:
            return float(
                fit(template, sample, start={word: values[word] for word in ("scale", quantity)}).params[quantity]
            )
        except FitError:
            return np.nan

    warned = without_fraction(log_statistics(x), as_float(model.p), as_float(model.q))
    found = {}
    for source, template, sample, cumulants in (
        ("failures", life, y, log_statistics(y)),
        ("warnings", type(model)(life, model.p, model.q), x, warned),
    ):
        found[source, "maximum likelihood"] = np.array([likeliest(template, row) for row in sample])
        # The sign of the power is taken as known, as it is for the fit.
        found[source, "log moments"] = np.copysign(
            match_log_moments(*cumulants, *known.values())[place], values[quantity]
        )
    return found


def _batch(
    model: Joint, n: int, rows: int, estimate: Callable[[Joint, Array, Array], Estimates], rng: np.random.Generator
) -> Estimates:
    x, y = model.sample(n * rows, rng).T.reshape(2, rows, n)
    return estimate(model, x, y)


def _table(model: Joint, n: int, errors: "pd.DataFrame") -> "pd.DataFrame":
    """Each estimator's error, and what it costs to match the first. ``errors`` has a column for each."""
    import pandas as pd

    table = pd.DataFrame({"bias": errors.mean(), "rmse": (errors**2).mean() ** 0.5, "undefined": errors.isna().mean()})
    table["units"] = n * (table["rmse"] / table["rmse"].iloc[0]) ** 2
    observed = {"failures": model.failure, "warnings": model.warning}
    means = {source: as_float(law.mean()) for source, law in observed.items()}
    sources = [source for source, _ in table.index]
    table["time on test"] = table["units"] * [means[source] for source in sources]
    table["duration"] = [
        observed[source].isf(-np.expm1(-np.log(2) / units)) if np.isfinite(units) else np.nan
        for source, units in zip(sources, table["units"], strict=True)
    ]
    table["time saved"] = 1 - table["duration"] / table["duration"].iloc[0]
    return table.rename_axis(["from", "estimator"])


def study(
    model: Joint, n: int, replicates: int, quantity: str, rng: Seed, executor: Executor | None, progress: bool
) -> "pd.DataFrame":
    """See ``WarningFailure.study``."""
    import pandas as pd

    model.core.require_numbers("a study")
    require_choice("quantity", quantity, _WORDS)
    if (form := stacy_form(model.failure)) is None:
        raise LifetimeError(f"The study is of a generalized gamma failure law, not {model.failure}.")
    n = whole(n, "n", 3)
    replicates, truth = whole(replicates, "replicates", 2, MAX_DRAWS // n), as_float(form[_WORDS.index(quantity)])
    estimate: Callable[[Joint, Array, Array], Estimates]
    if quantity == "scale":
        estimate, batches = _of_scale, max(2, ceil(replicates * n / _BATCH))
    else:
        estimate, batches = partial(_of_shape, quantity=quantity), max(2, replicates // _FITS_IN_A_BATCH)
    if executor is None:
        size = (replicates * n, QUICK_DRAWS, "units") if quantity == "scale" else (replicates, QUICK_FITS, "samples")
        warn_if_long(*size, SHARE_THE_WORK)
    task = partial(_batch, model, n, ceil(replicates / batches), estimate)
    results = replicate(task, batches, rng, executor, progress, "Study")
    errors = {key: np.concatenate([part[key] for part in results])[:replicates] - truth for key in results[0]}
    return _table(model, n, pd.DataFrame(errors))
