"""A Monte Carlo comparison of the estimators, from failures and from warnings."""

from functools import partial
from typing import Any

import numpy as np

from ..data.replication import replicate
from ..errors import FitError, LifetimeError, require_choice
from ..inference import stacy
from ..inference.fitting import fit
from ..inference.log_moments import log_statistics, match_log_moments
from ..laws.families import GeneralizedGamma
from ..numerics.types import Array
from ..symbolic.exact import whole
from ..symbolic.program import as_float
from .estimators import scale_estimators, without_fraction

MAX_DRAWS = 10**8
_BATCH = 2**16


def likeliest_scale(warning: Any, x: Array, start: Array) -> Array:
    """For each row of x, the factor that scales a law to make the row most likely. Newton's method, on all at once."""
    from scipy.interpolate import CubicSpline

    logs, shift = np.log(x), np.log(start)
    centred = logs - shift[:, None]
    grid = np.linspace(centred.min() - 0.3 * centred.std(), centred.max() + 0.3 * centred.std(), 300)
    density = CubicSpline(grid, warning.logpdf(np.exp(grid)) + grid)
    for _ in range(50):
        step = density(logs - shift[:, None], 1).sum(axis=1) / np.minimum(
            density(logs - shift[:, None], 2).sum(axis=1), -1e-9
        )
        shift += np.clip(step, -centred.std(), centred.std())
        if np.abs(step).max() < 1e-7:
            break
    return np.exp(shift)


def _of_scale(model: Any, x: Array, y: Array) -> dict[tuple[str, str], Array]:
    b, a, c = map(as_float, model.failure._as_stacy())
    known, table = {"shape": b, "power": c}, stacy.estimators()
    found = {
        ("failures", "maximum likelihood"): table["a1"](y, **known),
        **{("failures", name): table[name](y, **known) for name in ("a3", "a4")},
    }
    for estimator in scale_estimators()[0 if b + 1 / c > 0 else 1 :]:
        found["warnings", estimator.name] = estimator(x, **known, p=as_float(model.p), q=as_float(model.q))
    found["warnings", "maximum likelihood"] = a * likeliest_scale(model.warning, x, found["warnings", "a2"] / a)
    return found


def _of_shape(model: Any, x: Array, y: Array, quantity: str) -> dict[tuple[str, str], Array]:
    """The scale and one shape are unknown. Maximum likelihood is then a fit for each sample."""
    values = dict(zip(("shape", "scale", "power"), map(as_float, model.failure._as_stacy()), strict=True))
    known = {word: None if word in ("scale", quantity) else value for word, value in values.items()}
    life, place = GeneralizedGamma(**known), list(values).index(quantity)

    def likeliest(template: Any, sample: Array) -> float:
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


def _batch(model: Any, n: int, rows: int, quantity: str, rng: np.random.Generator) -> dict[tuple[str, str], Array]:
    x, y = model.sample(n * rows, rng).T.reshape(2, rows, n)
    return _of_scale(model, x, y) if quantity == "scale" else _of_shape(model, x, y, quantity)


def study(model: Any, n: int, replicates: int, quantity: str, rng: Any, executor: Any, progress: bool) -> Any:
    """See ``WarningFailure.study``."""
    import pandas as pd

    model._require_numbers("a study")
    require_choice("quantity", quantity, ("shape", "scale", "power"))
    if (form := model.failure._as_stacy()) is None:
        raise LifetimeError(f"The study is of a generalized gamma failure law, not {model.failure}.")
    n = whole(n, "n", 3)
    replicates, truth = (
        whole(replicates, "replicates", 2, MAX_DRAWS // n),
        as_float(form[("shape", "scale", "power").index(quantity)]),
    )
    batches = max(2, -(-replicates * n // _BATCH) if quantity == "scale" else replicates // 5)
    results = replicate(
        partial(_batch, model, n, -(-replicates // batches), quantity), batches, rng, executor, progress, "Study"
    )
    errors = pd.DataFrame(
        {key: np.concatenate([part[key] for part in results])[:replicates] - truth for key in results[0]}
    )
    table = pd.DataFrame({"bias": errors.mean(), "rmse": (errors**2).mean() ** 0.5, "undefined": errors.isna().mean()})
    table["units"] = n * (table["rmse"] / table["rmse"].iloc[0]) ** 2
    laws = [model.failure if source == "failures" else model.warning for source, _ in table.index]
    means = {law: as_float(law.mean()) for law in set(laws)}
    table["time on test"] = table["units"] * [means[law] for law in laws]
    table["duration"] = [
        law.isf(-np.expm1(-np.log(2) / units)) if np.isfinite(units) else np.nan
        for law, units in zip(laws, table["units"], strict=True)
    ]
    table["time saved"] = 1 - table["duration"] / table["duration"].iloc[0]
    return table.rename_axis(["from", "estimator"])
