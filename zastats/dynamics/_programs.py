"""Programs for the series of a system, compiled once for each structure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from zastats._basics.types import Floats
from zastats._engine.program import PathProgram, Program
from zastats.dynamics._dynamics import Dynamics, Members, history_of, lagged_series
from zastats.dynamics._system import System


@lru_cache(maxsize=256)
def values_program(members: Members, *series: str) -> Program:
    """Series of `System`, by key, over a whole sample."""
    system = System(members)
    return Program.values({name: system.series(name) for name in series})


@lru_cache(maxsize=256)
def slopes_program(members: Members, *series: str) -> Program:
    """The same, each with its derivatives."""
    return Program.derivatives(*map(System(members).series, series))


@lru_cache(maxsize=256)
def path_program(
    members: Members, series: tuple[str, ...], zeros: tuple[bool, ...] | None = None
) -> PathProgram:
    """Series from a given past on: over observed rows, or with the `zeros` of `System` over simulated ones."""
    system = System(members, zeros)
    remembered = {name: system.series(name) for name in lagged_series(members)}
    return PathProgram([system.series(name) for name in series], remembered, history_of(members))


def columns_of(y: Floats) -> dict[str, Floats]:
    """The data columns in which a `Member` reads its series."""
    positive = (y > 0).astype(float)
    log_y = y + (1 - positive)
    return {"y": y, "positive": positive, "log_y": np.log(log_y, out=log_y)}


def news_at(
    dynamics: Dynamics,
    coefficients: Mapping[str, float],
    mu: float,
    y: Floats,
    variance: float,
    series: str = "news",
) -> Floats:
    """The news that each y brings where link(mu) and the variance are constant. The names are a lone series'."""
    further = tuple((name, 0) for name, _ in dynamics.mean.further)
    mean = replace(
        dynamics.mean,
        order=(0, 0),
        intercept=True,
        covariates=(),
        spillover=0,
        further=further,
        thresholds=(),
    )
    constant = dynamics.variance and replace(
        dynamics.variance, kind="constant", order=(0, 0), intercept=True, covariates=(), in_mean=None
    )
    program = values_program(
        (replace(dynamics, mean=mean, occurrence=None, seasonal=(), variance=constant, coupling=None),),
        series,
    )
    states = {"omega": mean.state_at(mu, coefficients), "var.omega": variance}
    return program.rows({**coefficients, **states}, columns_of(y), np.zeros(1, dtype=np.intp))[0]
