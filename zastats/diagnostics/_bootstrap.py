"""Statistics of simulated samples, and p-values from them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from zastats._basics import checks, notices
from zastats._basics.parallel import replicate
from zastats._basics.types import Floats, Mask
from zastats.diagnostics._outcome import Line

MAX_REPS = 10**6
_BATCH, _VALUES_AT_ONCE = 25, 4 * 10**6


@dataclass(frozen=True)
class NullSamples:
    """``draw(count, rng)`` gives samples of `rows` rows as columns, and `statistic` treats one as the data were.

    It gives `width` numbers.
    """

    draw: Callable[[int, np.random.Generator], Floats]
    statistic: Callable[[Floats], Any]
    rows: int
    width: int = 1

    def __call__(self, count: int, rng: np.random.Generator) -> Floats:
        """For each replicate its statistics, and whether its fit warned."""
        rows = np.full((count, self.width + 1), np.nan)
        for row, sample in zip(rows, self.draw(count, rng).T, strict=True):
            with notices.collected() as caught:
                try:
                    row[:-1] = self.statistic(sample.copy())
                except ValueError:  # a sample that the model refuses, which the outcome reports
                    continue
            row[-1] = any(issubclass(warning.category, ConvergenceWarning) for warning in caught)
        return rows

    def outcomes(self, reps: Any, rng: Any, n_jobs: Any, progress: Any) -> tuple[Floats, Mask, list[str]]:
        """The statistics, NaN for a sample that could not be fitted; which fits converged; and notes on the rest."""
        reps = checks.count(reps, "reps", 1, MAX_REPS)
        batch = min(_BATCH, max(_VALUES_AT_ONCE // self.rows, 1))
        table = replicate(self, reps, batch, rng, n_jobs, progress)
        replicates, warned = table[:, :-1], table[:, -1]
        failed, unconverged = int(np.isnan(replicates[:, 0]).sum()), int(np.nansum(warned))
        if 2 * failed > reps:
            raise ValueError(
                f"{failed:,} of the {reps:,} simulated samples could not be fitted: they have too few zeros or "
                "positive values, or the process explodes. Use more data or a simpler model."
            )
        notes = []
        if unconverged:
            notes.append(f"In {unconverged:,} of them the fit did not converge.")
        if failed:
            notes.append(f"Of the {reps:,} simulated samples, {failed:,} could not be fitted.")
            notices.warn(notes[-1], RuntimeWarning)
        return replicates, warned == 0, notes

    def run(self, reps: Any, rng: Any, n_jobs: Any, progress: Any) -> tuple[Floats, list[str]]:
        """The replicates of a single statistic, and notes on its p-value."""
        replicates, _, notes = self.outcomes(reps, rng, n_jobs, progress)
        valid = np.count_nonzero(~np.isnan(replicates))
        return replicates[:, 0].copy(), [f"The p-value is from {valid:,} bootstrap replicates.", *notes]


def against(statistic: float, replicates: Floats) -> Line:
    """The p-value counts the sample among the replicates, so it is never zero."""
    valid = replicates[~np.isnan(replicates)]
    return Line(statistic, math.nan, float(1 + np.count_nonzero(valid >= statistic)) / (1 + len(valid)))
