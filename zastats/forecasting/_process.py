"""A model at given parameters as a stochastic process: it follows observations, or makes them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats, Integers
from zastats._engine.machine import BLOCK
from zastats.distributions import ZeroAugmented
from zastats.distributions._family import Law
from zastats.dynamics._equation import STARTS, longest_lag
from zastats.dynamics._news import ErrorMoments
from zastats.dynamics._programs import path_program
from zastats.dynamics._system import Dynamics

MAX_VALUES = 10**8  # rows times paths
_DRAWS_AT_ONCE = 2**21


class Rows(NamedTuple):
    """Rows to come, with all that is known of them in advance."""

    columns: Mapping[str, Floats]
    exposure: Floats | None
    ages: Integers  # rows since the last start
    index: pd.Index
    labelled: bool

    def label(self, values: Floats, name: str) -> Any:
        return pd.Series(values, index=self.index, name=name) if self.labelled else values

    def in_units(self, values: Floats) -> Floats:
        """Values of the adjusted series, by row, as values of y."""
        return values if self.exposure is None else (values.T * self.exposure).T


def ages_of(starts: Integers, rows: int, first: int = 0) -> Integers:
    """Each row's distance from the last of `starts`; `first` is that of row 0 unless it is a start."""
    latest = np.full(rows, -first, dtype=np.intp)
    latest[starts] = starts
    return np.arange(rows) - np.maximum.accumulate(latest)


def check_size(rows: int, paths: Any, name: str) -> int:
    """Returns the number of paths."""
    paths = checks.count(paths, "paths", low=1)
    if rows * paths > MAX_VALUES:
        raise ValueError(
            f"{name} times paths is {rows * paths:,}, above the limit of {MAX_VALUES:,} simulated values. "
            "Ask for fewer, in several calls if need be."
        )
    return paths


@dataclass(frozen=True)
class Process:
    dynamics: Dynamics
    law: Law
    coefficients: Mapping[str, float]
    root: float  # the largest of its autoregressions
    pool: Floats | None = None  # errors to resample in place of the law's; zeros among them are drawn too

    @property
    def history(self) -> int:
        return longest_lag(self.dynamics.regressors())

    def blank(self) -> dict[str, Floats]:
        """The past of a process that is about to start, which nothing reads."""
        return {name: np.zeros(self.history) for name in self.dynamics.lagged()}

    def remember(self, past: Mapping[str, Floats], series: Mapping[str, Floats]) -> dict[str, Floats]:
        """The past after some more rows."""
        size = self.history
        return {name: np.concatenate([past[name], series[name][-size:]])[-size:] for name in past}

    def follow(
        self, data: Mapping[str, Floats], ages: Integers, past: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        """The past after some observed rows."""
        names = self.dynamics.lagged()
        if not names or not len(ages):
            return dict(past)
        series = path_program(self.dynamics, names, False).run(self.coefficients, data, ages, past, 1)
        return self.remember(past, dict(zip(names, series[:, :, 0], strict=True)))

    def paths(
        self, rows: Rows, past: Mapping[str, Floats], count: int, rng: np.random.Generator, *series: str
    ) -> Iterator[tuple[slice, Floats]]:
        """Simulates series of the system in batches: which paths, and series by rows by paths."""
        program = path_program(self.dynamics, series, True, self.pool_zeros > 0)
        log, n = "log_draw" in program.data, len(rows.ages)
        positives = None if self.pool is None else self.pool[self.pool > 0]
        if positives is not None and log:
            positives = np.log(positives)
        width = min(BLOCK, max(_DRAWS_AT_ONCE // n, 32))
        for first in range(0, count, width):
            shape, data = (n, min(width, count - first)), dict(rows.columns)
            draws = (
                self.law._sample(shape, rng, log, rows.columns)
                if positives is None
                else rng.choice(positives, shape)
            )
            data["log_draw" if log else "draw"] = draws
            if "uniform" in program.data:
                data["uniform"] = (
                    rng.random(shape) + self.pool_zeros if self.pool_zeros else rng.random(shape)
                )
            yield (
                slice(first, first + shape[1]),
                program.run(self.coefficients, data, rows.ages, past, shape[1]),
            )

    @property
    def pool_zeros(self) -> float:
        return 0.0 if self.pool is None else float(np.mean(self.pool == 0))

    def observations(self, rows: Rows, past: Mapping[str, Floats], count: int, rng: Any) -> Floats:
        """Simulated values of y, rows by paths."""
        values = np.empty((len(rows.ages), count))
        for chosen, (observed,) in self.paths(rows, past, count, rng, "observed"):
            values[:, chosen] = self.checked(observed, rows)
        return rows.in_units(values)

    def checked(self, values: Floats, rows: Rows) -> Floats:
        """Refuses paths on which a linear mean turned negative. Those that overflowed become infinite."""
        if not values.min() >= 0:
            remedy = "Negative coefficients or covariates allow that under this link: use link='log'."
            checks.refuse_rows(
                np.atleast_1d((values < 0).any(axis=1)),
                rows.index,
                "The simulated mean",
                "is negative",
                remedy,
            )
            variance = self.dynamics.variance
            if (
                variance
                and not variance.logged
                and any(
                    self.coefficients[r.coefficient] < 0 or r.series in rows.columns
                    for r in variance.regressors()
                )
            ):
                remedy = "Negative coefficients or covariates allow that: use the egarch form."
                checks.refuse_rows(
                    np.atleast_1d(np.isnan(values).any(axis=1)),
                    rows.index,
                    "The simulated variance",
                    "is negative",
                    remedy,
                )
            values[np.isnan(values)] = np.inf
        return values

    def settled(self, rows: Rows, past: Mapping[str, Floats]) -> tuple[Any, Floats, ZeroAugmented]:
        """The rows whose law no random draw can change, a probability that is valid in those, and their laws."""
        certain, names = np.ones(len(rows.ages), dtype=bool), ("chance", "scale", *self.law._reads)
        for regressors in self.dynamics.equations().values():
            if any(r.lag and r.series not in STARTS for r in regressors):
                certain[1:] &= rows.ages[1:] < longest_lag(regressors)
        ((_, values),) = replace(self, pool=None).paths(rows, past, 1, np.random.default_rng(0), *names)
        series = dict(zip(names, values[:, :, 0], strict=True))
        chance, scale = series["chance"], rows.in_units(series["scale"])
        if "dispersion" in series:
            remedy = "These covariates push it there: check them, or use the egarch form."
            checks.refuse_rows(
                certain & ~(series["dispersion"] > 0), rows.index, "The variance", "is not positive", remedy
            )
        remedy = "These covariates or the last rows push it there: check them."
        checks.refuse_rows(certain & ~(scale > 0), rows.index, "The forecast mean", "is not positive", remedy)
        remedy = "These covariates or the last rows lie far outside the data: check them."
        checks.refuse_rows(certain & np.isinf(scale), rows.index, "The forecast mean", "overflows", remedy)
        law = self.law._given({name: series[name][certain] for name in self.law._reads})
        return certain, chance, ZeroAugmented(law, chance[certain], scale[certain])

    # Moments of the errors

    def log_power(self, s: float) -> float:
        """ln E error ** s, over the positive errors."""
        with np.errstate(over="ignore", divide="ignore"):
            return float(
                np.log(self.law.moment(s) if self.pool is None else np.mean(self.pool[self.pool > 0] ** s))
            )

    def log_mgf(self, s: float) -> float | None:
        """ln E exp(s * error), over the positive errors, if it has a closed form."""
        if self.pool is None:
            return self.law._log_mgf(s)
        with np.errstate(over="ignore"):
            return float(np.log(np.mean(np.exp(s * self.pool[self.pool > 0]))))

    def error_moments(self, share: float) -> tuple[ErrorMoments, float]:
        """Those of y / mu in a row with this chance of a positive value, and the factor on a positive draw."""
        factor = 1 / share if self.dynamics.occurrence and self.dynamics.unit_mean and share else 1.0
        logs = None if self.pool is None else np.log(self.pool[self.pool > 0])
        mean_log = self.law._expected_log() if logs is None else float(logs.mean())
        mean = 1.0 if self.dynamics.unit_mean else share
        return ErrorMoments(share, mean, share * (mean_log + np.log(factor))), factor
