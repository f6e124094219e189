"""Running a random task many times, with a progress bar and on any executor."""

import os
import pickle
from collections.abc import Callable, Generator
from concurrent.futures import Executor
from contextlib import closing
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import FitError, LifetimeError, warn, warn_if_long
from ..numerics.types import Array, Seed
from ..symbolic.arguments import generator
from ..symbolic.exact import whole

# The first is about a minute's work for a small sample, and the second what the results may take in memory.
QUICK_REPLICATES, MAX_REPLICATES = 20_000, 10**6
SHARE_THE_WORK = "Ask for fewer, or pass executor= to share the work."
# Enough for a smooth progress bar and an even load, and few enough that sending the task costs little.
_BATCHES = 50
# If a larger share of the runs fail, those that are left are no fair sample.
_MOST_FAILURES = 0.1


Task = Callable[[np.random.Generator], Any]


class _Parcel:
    """A task that another process unpacks only when it runs it. An error in unpacking any sooner breaks the pool."""

    def __init__(self, content: Task | bytes) -> None:
        self._content = content

    def open(self) -> Task:
        return pickle.loads(self._content) if isinstance(self._content, bytes) else self._content

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps(self._content)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._packed,)


def _batch(parcel: _Parcel, seeds: list[int]) -> list[Any]:
    task = parcel.open()
    results = []
    for seed in seeds:
        try:
            results.append(task(np.random.default_rng(seed)))
        except LifetimeError as error:
            results.append(error)
    return results


def _batches(task: Task, batches: list[list[int]], executor: Executor | None) -> Generator[list[Any], None, None]:
    """The results of each batch in order. After an error or Ctrl-C, those that have not started are cancelled."""
    parcel = _Parcel(task)
    if executor is None:
        yield from (_batch(parcel, seeds) for seeds in batches)
        return
    futures = []
    try:
        for seeds in batches:
            futures.append(executor.submit(_batch, parcel, seeds))
        yield from (future.result() for future in futures)
    finally:
        for future in futures:
            future.cancel()


def progress_bar(total: int, title: str, shown: bool) -> Any:
    """A bar that clears itself when done."""
    from tqdm.auto import tqdm

    # In a notebook, tqdm does not read its own switch.
    return tqdm(total=total, desc=title, leave=False, disable=not shown or bool(os.environ.get("TQDM_DISABLE")))


def replicate(task: Task, count: int, rng: Seed, executor: Executor | None, progress: bool, title: str) -> list[Any]:
    """The results of ``count`` runs. Each has its own seed, so they are the same on any executor.

    Runs that fail are reported, and too many of them are an error.
    """
    seeds = generator(rng).integers(2**63, size=whole(count, "replicates", 2, MAX_REPLICATES))
    if executor is None:
        warn_if_long(seeds.size, QUICK_REPLICATES, "replicates", SHARE_THE_WORK)
    batches = [part.tolist() for part in np.array_split(seeds, min(_BATCHES, seeds.size))]
    with progress_bar(seeds.size, title, progress) as bar, closing(_batches(task, batches, executor)) as done:
        results: list[Any] = []
        for batch in done:
            results += batch
            bar.update(len(batch))
    errors = [x for x in results if isinstance(x, LifetimeError)]
    report = f"{len(errors)} of {len(results)} replicates failed"
    if len(errors) > _MOST_FAILURES * len(results):
        raise FitError(f"{report}, too many to leave out. The first said: {errors[0]}")
    if errors:
        warn(f"{report} and are left out. The first said: {errors[0]}")
    return [x for x in results if not isinstance(x, LifetimeError)]


def resampled_counts(counts: Array, rng: np.random.Generator) -> Array:
    """How often each row is drawn when the units are resampled with replacement."""
    return rng.multinomial(int(counts.sum()), counts / counts.sum()).astype(float)
