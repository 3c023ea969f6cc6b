"""Runs all parallel work: through joblib, on any number of workers, with a progress bar."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from zastats._basics import checks, notices
from zastats._basics.progress import bar, metered
from zastats._basics.types import Floats

T = TypeVar("T")
_TASKS_IN_A_ROUND = 16  # for each worker


def fresh_seed(rng: Any) -> np.random.SeedSequence:
    """A seed whose draws are unrelated to those of `rng` itself, which may also have made the data."""
    try:
        source = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ValueError(f"rng must be a non-negative integer or a numpy Generator, not {rng!r}.") from error
    return np.random.SeedSequence(source.integers(2**63, size=2).tolist())


def _attend(task: Callable[[], T]) -> tuple[T, list[notices.Caught]]:
    with notices.collected() as caught, metered(None):
        return task(), caught


def picklable(function: Callable[..., T]) -> Callable[..., T]:
    """A closure or a lambda, in a form that plain pickle takes."""
    from joblib import wrap_non_picklable_objects

    return wrap_non_picklable_objects(function)


def _as_finished(tasks: Iterator[Callable[[], T]], n_jobs: int | None) -> Iterator[T]:
    """The outcomes in order, on whichever backend is active."""
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    if get_active_backend()[0].supports_return_generator:
        # The data travel inside the callable. joblib would scatter arguments to a single Dask worker, and the
        # scheduler could not run the task again if that worker died.
        yield from Parallel(n_jobs, return_as="generator")(delayed(task)() for task in tasks)
        return
    # "multiprocessing" answers only when all is done, so it gets the work in rounds. Nor can it pickle a lambda.
    size = _TASKS_IN_A_ROUND * effective_n_jobs(n_jobs)
    with Parallel(n_jobs) as parallel:
        while some := list(itertools.islice(tasks, size)):
            yield from parallel(delayed(picklable(task))() for task in some)


class Workers:
    """A context in which to run `tasks` tasks that make up `total` units of work; by default one unit each.

    The tasks' warnings are given in the caller's process at the end, wherever they arose.
    """

    def __init__(self, n_jobs: Any, progress: Any, unit: str, tasks: int, total: int | None = None) -> None:
        if n_jobs is not None and (
            isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0
        ):
            raise ValueError(
                f"n_jobs must be a number of workers, or -1 for one on each core, not {n_jobs!r}."
            )
        self._n_jobs = None if n_jobs is None else min(int(n_jobs), tasks)
        self._style: dict[str, Any] = {
            "total": total or tasks,
            "unit": unit,
            "wanted": checks.flag(progress, "progress"),
        }
        self._caught: list[notices.Caught] = []

    def __enter__(self) -> Self:
        self._bar = bar(delay=1, **self._style)
        return self

    def __exit__(self, error: Any, *details: Any) -> None:
        self._bar.close()
        if error is None:
            notices.repeat(self._caught)

    def run(self, tasks: Iterable[Callable[[], T]], units: Callable[[T], int] = lambda _: 1) -> list[T]:
        """The outcomes, in order. `tasks` is read only as workers come free."""
        outcomes = []
        for outcome, caught in _as_finished((partial(_attend, task) for task in tasks), self._n_jobs):
            outcomes.append(outcome)
            self._caught += caught
            self._bar.update(units(outcome))
        return outcomes


def replicate(
    task: Callable[[int, np.random.Generator], Floats],
    reps: int,
    batch: int,
    rng: Any,
    n_jobs: Any,
    progress: Any,
) -> Floats:
    """Joins the rows of ``task(count, generator)``. The batches and their seeds do not depend on `n_jobs`."""
    counts = [min(batch, reps - first) for first in range(0, reps, batch)]
    with Workers(n_jobs, progress, "rep", len(counts), reps) as workers:
        seeds = zip(counts, fresh_seed(rng).spawn(len(counts)), strict=True)
        return np.concatenate(workers.run((partial(_seeded, task, *pair) for pair in seeds), len))


def _seeded(task: Callable[[int, np.random.Generator], Floats], count: int, seed: Any) -> Floats:
    """The generator is made here, so a task that runs a second time draws the same numbers."""
    return task(count, np.random.default_rng(seed))
