"""A vector model at given parameters as a stochastic process: it follows observations, or makes them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats, Integers
from zastats._engine.machine import BLOCK
from zastats.distributions._copula import Copula
from zastats.distributions._family import Law
from zastats.distributions._law import ErrorLaw
from zastats.distributions._mixture import Mixture
from zastats.dynamics._linearized import Linearized
from zastats.dynamics._vector import VectorDynamics, key, path_program
from zastats.estimation._factor import Factor, Grid
from zastats.forecasting._process import Process, Rows, check_size
from zastats.forecasting._simulation import default_burn, with_burn_in

_DRAWS_AT_ONCE = 2**21
FACTOR = "<masses of the factor>"  # in the past of a process that has one


@dataclass(frozen=True)
class VectorProcess:
    linearized: Linearized
    laws: Sequence[ErrorLaw]
    coefficients: Mapping[str, float]
    copula: Copula | None
    factor: Factor | None
    pool: Sequence[Floats] | None = None  # each series' errors to resample; under a copula, by row

    @property
    def dynamics(self) -> VectorDynamics:
        return self.linearized.dynamics

    @property
    def names(self) -> list[str]:
        return [member.name for member in self.dynamics.members]

    @cached_property
    def root(self) -> float:
        """The rate at which the slowest part forgets."""
        return max(self.linearized.largest_root(self.coefficients), abs(self.grid.ar) if self.factor else 0.0)

    @property
    def history(self) -> int:
        return self.dynamics.history

    @cached_property
    def grid(self) -> Grid:
        assert self.factor
        return self.factor.grid(self.coefficients)

    @property
    def loadings(self) -> Floats:
        return np.array([self.coefficients[name] for name in self.factor.loadings()] if self.factor else [])

    def keys(self, *series: str) -> tuple[str, ...]:
        return tuple(key(name, i) for name in series for i in range(len(self.laws)))

    def blank(self) -> dict[str, Floats]:
        """The past of a process that is about to start, which nothing reads."""
        past = {name: np.zeros(self.history) for name in self.dynamics.lagged()}
        return past | ({FACTOR: self.grid.stationary} if self.factor else {})

    def remember(self, past: Mapping[str, Floats], series: Mapping[str, Floats]) -> dict[str, Floats]:
        """The past after some more rows, but for the factor's."""
        process: Any = self
        return dict(past) | Process.remember(
            process, {name: past[name] for name in self.dynamics.lagged()}, series
        )

    def follow(
        self, data: Mapping[str, Floats], ages: Integers, past: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        """The past after some observed rows."""
        if not len(ages):
            return dict(past)
        names = tuple(dict.fromkeys(self.dynamics.lagged() + self.keys("log_mu", "counted")))
        rows = path_program(self.dynamics, names, False).run(self.coefficients, data, ages, past, 1)
        series = dict(zip(names, rows[:, :, 0], strict=True))
        after = self.remember(past, series)
        if self.factor:
            errors = {
                key("log_error", i): data[key("log_y", i)] - series[key("log_mu", i)]
                for i in range(len(self.laws))
            }
            inputs = {**data, **series, **errors}
            after[FACTOR] = self.factor.filter(
                self.coefficients, inputs, ages == 0, self.grid, before=past[FACTOR]
            ).last
        return after

    def mixed(self, i: int, masses: Floats) -> tuple[Law, Floats]:
        """Given the factor's masses (rows by nodes): the law of series i, and the mean by which it is divided."""
        used = masses.max(axis=0) > 1e-18
        weights, lifts = masses[:, used].T, np.exp(self.loadings[i] * self.grid.points[used])
        weights = weights / weights.sum(axis=0)
        mean = lifts @ weights
        family: Any = None  # only the regimes of a MACD have one
        return Mixture(family, [self.laws[i]] * len(lifts), weights, lifts[:, None] / mean, {}), mean

    # Simulation

    def _log_draws(self, shape: tuple[int, int], rng: np.random.Generator) -> list[Floats]:
        with np.errstate(divide="ignore"):
            if self.pool is not None:
                rows = rng.integers(len(self.pool[0]), size=shape) if self.copula else None
                return [np.log(rng.choice(own, shape) if rows is None else own[rows]) for own in self.pool]
            if self.copula:
                return [np.log(errors) for errors in self.copula.draw(self.laws, shape, rng)]
        return [law._sample(shape, rng, True, {}) for law in self.laws]

    def _factor_paths(self, ages: Integers, masses: Floats, width: int, rng: np.random.Generator) -> Floats:
        from scipy import signal

        ar, shocks = self.grid.ar, rng.standard_normal((len(ages), width))
        shocks[ages == 0] /= np.sqrt(1 - ar * ar)
        shocks[0] += ar * rng.choice(self.grid.points, width, p=masses / masses.sum()) * (ages[0] > 0)
        stretches = np.split(shocks, np.flatnonzero(ages[1:] == 0) + 1)
        return np.concatenate([signal.lfilter([1.0], [1.0, -ar], stretch, axis=0) for stretch in stretches])

    def run(
        self, rows: Rows, past: Mapping[str, Floats], draws: Mapping[str, Floats], width: int, *series: str
    ) -> Floats:
        """The kinds of series, by columns, rows and paths. Without draws, errors are 1 and likely values positive."""
        n = len(rows.ages)
        data = dict.fromkeys(self.keys("log_draw"), np.zeros(n)) | dict.fromkeys(
            self.keys("uniform"), np.full(n, 0.5)
        )
        program = path_program(self.dynamics, self.keys(*series), True)
        out = program.run(self.coefficients, {**data, **rows.columns, **draws}, rows.ages, past, width)
        return out.reshape(len(series), len(self.laws), n, width)

    def paths(
        self, rows: Rows, past: Mapping[str, Floats], count: int, rng: np.random.Generator
    ) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """In batches: which paths; then y, its mean and its chance given all but its own draws, each as columns by rows
        by paths, without the exposure."""
        n = len(rows.ages)
        width = min(BLOCK, max(_DRAWS_AT_ONCE // (n * len(self.laws)), 16))
        for first in range(0, count, width):
            shape, draws = (n, min(width, count - first)), {}
            logs, lifts = self._log_draws(shape, rng), np.zeros((len(self.laws), 1, 1))
            if self.factor:
                lifts = self.loadings[:, None, None] * self._factor_paths(
                    rows.ages, past[FACTOR], shape[1], rng
                )
            for i, member in enumerate(self.dynamics.members):
                draws[key("log_draw", i)] = logs[i] + lifts[i]
                if member.logit:
                    draws[key("uniform", i)] = rng.random(shape)
                elif self.pool is not None:  # a resampled error may be zero
                    draws[key("uniform", i)] = np.where(np.isinf(logs[i]), 2.0, 0.5)
            y, mu, chance = self.run(rows, past, draws, shape[1], "y", "mu", "chance")
            with np.errstate(over="ignore", invalid="ignore"):
                mean = np.where(chance == 0, 0.0, chance * mu * np.exp(lifts))
            for i, own in enumerate(() if self.pool is None else self.pool):
                chance[i] *= np.mean(own > 0)
            yield slice(first, first + shape[1]), self.checked(y, rows), self.checked(mean, rows), chance

    def checked(self, values: Floats, rows: Rows) -> Floats:
        """Refuses paths on which a linear mean turned negative. Those that overflowed become infinite."""
        if not values.min() >= 0:
            remedy = "Negative coefficients or covariates allow that under the linear link: use link='log'."
            for name, own in zip(self.names, values, strict=True):
                checks.refuse_rows(
                    (own < 0).any(axis=1),
                    rows.index,
                    f"The simulated mean of {name!r}",
                    "is negative",
                    remedy,
                )
            values[np.isnan(values)] = np.inf
        return values


def in_units(values: Floats, rows: Rows) -> Floats:
    """Columns by rows, and perhaps by paths, times the exposure."""
    return values if rows.exposure is None else (values.T * rows.exposure).T


def simulate(process: VectorProcess, rows: Rows, paths: Any, burn: Any, rng: Any, quiet: bool = False) -> Any:
    """Rows by series, and by paths if their number is given. `rows` begins with a start."""
    if burn is None:
        any_process: Any = process
        burn = 0 if (rows.ages[1:] == 0).any() else default_burn(any_process)
    size, names = len(rows.ages) + checks.count(burn, "burn"), process.names
    count = check_size(size * len(names), 1 if paths is None else paths, "nobs plus burn, times series,")
    longer, values = (
        with_burn_in(rows._replace(exposure=None), burn),
        np.empty((len(names), len(rows.ages), count)),
    )
    for chosen, y, _, _ in process.paths(longer, process.blank(), count, np.random.default_rng(rng)):
        values[:, :, chosen] = y[:, burn:]
    values = in_units(values, rows).transpose(1, 0, 2)
    if np.isinf(values.max()) and not quiet:
        message = "A simulated path has overflowed to infinity: the process explodes at these parameters."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    if not rows.labelled:
        return np.ascontiguousarray(values[:, :, 0] if paths is None else values)
    columns = (
        names
        if paths is None
        else pd.MultiIndex.from_product([names, range(count)], names=["series", "path"])
    )
    return pd.DataFrame(values.reshape(len(values), -1), rows.index, columns)
