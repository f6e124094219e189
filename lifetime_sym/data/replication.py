"""Running a random task many times, with a progress bar and on any executor."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import FitError, LifetimeError, warn
from ..symbolic.arguments import generator
from ..symbolic.exact import whole

MAX_REPLICATES = 10**6
_BATCHES = 50
_MOST_FAILURES = 0.1


def _batch(task: Callable[[np.random.Generator], Any], seeds: list[int]) -> list[Any]:
    results = []
    for seed in seeds:
        try:
            results.append(task(np.random.default_rng(seed)))
        except LifetimeError as error:
            results.append(error)
    return results


def progress_bar(total: int, title: str, shown: bool) -> Any:
    """A bar that clears itself when done."""
    from tqdm.auto import tqdm

    # In a notebook, tqdm does not read its own switch.
    return tqdm(total=total, desc=title, leave=False, disable=not shown or bool(os.environ.get("TQDM_DISABLE")))


def replicate(
    task: Callable[[np.random.Generator], Any], count: int, rng: Any, executor: Any, progress: bool, title: str
) -> list[Any]:
    """The results of ``count`` runs. Each has its own seed, so they are the same on any executor.

    Runs that fail are reported, and too many of them are an error.
    """
    seeds = generator(rng).integers(2**63, size=whole(count, "replicates", 2, MAX_REPLICATES))
    batches = [part.tolist() for part in np.array_split(seeds, min(_BATCHES, seeds.size))]
    futures = None if executor is None else [executor.submit(_batch, task, batch) for batch in batches]
    results: list[Any] = []
    with progress_bar(seeds.size, title, progress) as bar:
        for i, batch in enumerate(batches):
            results += _batch(task, batch) if futures is None else futures[i].result()
            bar.update(len(batch))
    errors = [x for x in results if isinstance(x, LifetimeError)]
    report = f"{len(errors)} of {len(results)} replicates failed"
    if len(errors) > _MOST_FAILURES * len(results):
        raise FitError(f"{report}, too many to leave out. The first said: {errors[0]}")
    if errors:
        warn(f"{report} and are left out. The first said: {errors[0]}")
    return [x for x in results if not isinstance(x, LifetimeError)]


def resampled_counts(counts: Any, rng: np.random.Generator) -> Any:
    """How often each row is drawn when the units are resampled with replacement."""
    return rng.multinomial(int(counts.sum()), counts / counts.sum()).astype(float)
