"""Programs for the series of a system, compiled once for each structure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from zastats._basics.types import Floats
from zastats._engine.program import PathProgram, Program
from zastats.dynamics._dynamics import Dynamics, Members, history_of, lagged_series
from zastats.dynamics._feedback import Feedback
from zastats.dynamics._system import Source, System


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
    members: Members, series: tuple[str, ...], source: Source = "data", feedback: Feedback = ()
) -> PathProgram:
    """Series from a given past on. With `feedback` that past holds each member's ``recorded`` values too."""
    system, reach = System(members, source, feedback), max((term.reach for _, term in feedback), default=0)
    names = [*lagged_series(members), *(member.key("recorded") for member in members if reach)]
    remembered = {name: system.series(name) for name in names}
    return PathProgram([system.series(name) for name in series], remembered, max(history_of(members), reach))


def columns_of(y: Floats) -> dict[str, Floats]:
    """The data columns in which a `Member` reads its series."""
    positive = (y > 0).astype(float)
    log_y = y + (y == 0)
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
        anchored=False,
    )
    constant = dynamics.variance and replace(
        dynamics.variance, kind="constant", order=(0, 0), intercept=True, covariates=(), in_mean=None
    )
    program = values_program(
        (
            replace(
                dynamics,
                mean=mean,
                occurrence=None,
                seasonal=(),
                variance=constant,
                coupling=None,
                daily=None,
            ),
        ),
        series,
    )
    states = {"omega": mean.state_at(mu, coefficients), "var.omega": variance}
    return program.rows({**coefficients, **states}, columns_of(y), np.zeros(1, dtype=np.intp))[0]
