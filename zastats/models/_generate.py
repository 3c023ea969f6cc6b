"""Simulation from parameters alone."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats._likelihood.presample import Averages, StartUp
from zastats._likelihood.problem import Problem
from zastats.forecasting import _simulation
from zastats.forecasting._process import MAX_VALUES, Rows, ages_of, check_size

if TYPE_CHECKING:
    from zastats.models._single import Model

_PILOT_ROWS, _PILOT_PATHS = 1000, 32


def generate(
    cls: type[Model], params: Any, nobs: Any, rng: Any, paths: Any, burn: Any, options: Mapping[str, Any]
) -> Any:
    nobs = checks.count(nobs, "nobs", 1, MAX_VALUES)
    check_size(nobs, 1 if paths is None else paths, "nobs")
    bound = inspect.signature(cls).bind(np.ones(nobs), **options)
    bound.apply_defaults()
    sample, settings = cls._split(bound.arguments)
    if not sample.used.all():
        raise ValueError(
            f"A covariate or the exposure is missing at row {sample.passed_index[sample.used.argmin()]}. Fill it."
        )
    named = isinstance(params, Mapping | pd.Series)
    if named and settings["zero_dummy"] is None:
        settings["zero_dummy"] = _zero_dummy(params)

    def problem_with(start: StartUp, has_zeros: bool = True) -> Problem:
        return Problem(cls._specify(settings, sample, has_zeros), sample, settings["initial"], False, start)

    crude = StartUp(Averages(1.0, 1.0, 1.0, 1.0), 0.0, 0.0, 0.0)
    problem = problem_with(crude)
    if not named and np.size(params) != len(problem.table.names):
        settings["zero_dummy"] = False
        problem = min(problem, problem_with(crude), key=lambda p: np.size(params) != len(p.table.names))
    values = problem.implied_fixed() | problem.table.some(params, "params")
    vector = problem.table.vector(values)
    for name, value in values.items():
        if not math.isfinite(value) or (name in problem.outcomes and not 0 <= value <= 1):
            raise ValueError(
                f"params gives {name} = {value}. Parameters must be finite, and probabilities from 0 to 1."
            )
    problem.check_powers(values, "params")
    rows = Rows(
        sample.covariates(), sample.exposure, ages_of(sample.starts, nobs), sample.index, sample.labelled
    )
    start = _crude_start(problem, vector, rows)
    for _ in range(
        3 if "size" in problem.dynamics.lagged() else 1
    ):  # the unit of size is the series' own mean
        start = _piloted(problem_with(start), vector, rows)
    return _simulation.simulate(problem_with(start).process(vector), rows, paths, burn, rng, sample.name)


def _zero_dummy(params: Any) -> bool | None:
    """The option under which the model has the dummies that are named."""
    in_mean, in_variance = ("alpha0.L1" in params, "var.alpha0.L1" in params)
    return None if in_variance and not in_mean else in_mean


def _crude_start(problem: Problem, params: Floats, rows: Rows) -> StartUp:
    """Where the mean's own terms would hold it, without the news."""
    mean, values = problem.dynamics.mean.within(-1, problem.table.by_name(params))
    drift = sum(
        values[name] * rows.columns[series].mean()
        for name, series, _ in mean.regressors()
        if series in rows.columns
    )
    room = 1 - problem.autoregressions[0].persistence(values)
    state = (values.get("omega", 0.0) + drift) / room if room > 0 else 0.0
    if mean.link == "log":
        mu = math.exp(min(max(state, -200), 200))
    else:
        mu = float(mean.mu_at(state, values)) if state > 0 else 1.0
    share = min(max(values.get("pi", 0.5), 0.01), 1.0) if problem.dynamics.occurrence else 1.0
    averages = Averages(
        share, mu if problem.dynamics.unit_mean else mu * share, mu, _crude_variance(problem, values)
    )
    return StartUp.of(problem.dynamics, averages, problem.initial)


def _crude_variance(problem: Problem, values: Mapping[str, float]) -> float:
    variance = problem.dynamics.variance
    room = 1 - problem.autoregressions[1].persistence(values) if variance else 0.0
    state = values.get("var.omega", 0.0) / room if room > 0 else 0.0
    return math.exp(min(max(state, -20), 20)) if variance and variance.logged else state if state > 0 else 1.0


def _piloted(problem: Problem, params: Floats, rows: Rows) -> StartUp:
    """The start-up values that a long sample would give, from a seeded simulation at average covariates."""
    assert problem.frozen
    process = problem.process(params)
    if process.root >= 1 or not process.history:
        return problem.frozen
    burn = _simulation.default_burn(process)
    size = burn + _PILOT_ROWS
    columns = {name: np.full(size, column.mean()) for name, column in rows.columns.items()}
    pilot = Rows(columns, None, np.arange(size), pd.RangeIndex(size), False)
    unseasonal = replace(process, dynamics=replace(process.dynamics, seasonal=()))
    y = unseasonal.observations(pilot, process.blank(), _PILOT_PATHS, np.random.default_rng(0))[burn:]
    usable = 0 < y.mean() < math.inf
    return (
        StartUp.of(problem.dynamics, Averages.of(y, problem.dynamics), problem.initial)
        if usable
        else problem.frozen
    )
