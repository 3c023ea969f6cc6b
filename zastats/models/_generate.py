"""Simulation from parameters alone."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.containers import has_index
from zastats._basics.types import Floats
from zastats._data.assembly import with_clock
from zastats._data.future_rows import Rows
from zastats._data.sample import Sample, by_series
from zastats._likelihood.presample import Averages, StartUp, start_ups
from zastats._likelihood.problem import Problem
from zastats._likelihood.vector_options import Pattern, VectorOptions, for_each
from zastats._likelihood.vector_problem import VectorProblem
from zastats.dynamics._coupling import Rule
from zastats.dynamics._dynamics import Dynamics
from zastats.forecasting._process import MAX_VALUES, Process
from zastats.forecasting._simulation import check_request, new_series, simulate

_PILOT_ROWS, _PILOT_PATHS = 1000, 32
_UNSET = StartUp(Averages(1.0, 1.0, 1.0, 1.0), {"state": 1.0, "logit": 0.0, "spread": 0.0, "level": 1.0})
_OPTIONAL = ("contemp0.", "alpha0.", "occ.contemp", "occ.theta.", "occ.gamma.", "occ.rho.")


def _blank_sample(cls: Any, endog: Any, options: Mapping[str, Any]) -> tuple[Sample, dict[str, Any]]:
    """The rows to simulate, and all the options that are not data."""
    options = dict(options)
    if (index := options.pop("index", None)) is not None:
        if len(index) != len(endog):
            raise ValueError(f"index has {len(index):,} labels for {len(endog):,} rows. Give one for each.")
        endog = endog.set_axis(index) if has_index(endog) else pd.Series(endog, index)
    if options.get("asymmetry") is not None:
        raise ValueError(
            "generate would draw signs that it does not return. Use filter(params).simulate() of a model with "
            "asymmetry."
        )
    bound = inspect.signature(cls).bind(endog, **options)
    bound.apply_defaults()
    sample, settings = cls._split(bound.arguments)
    sample = with_clock(sample, settings)
    if any(
        step == "auto" for step in for_each(settings.get("rounded_to"), sample.series or ("",), "rounded_to")
    ):
        raise ValueError("rounded_to='auto' needs data to find the step in. Pass the step.")
    if not sample.used.all():
        row = sample.passed_index[sample.used.argmin()]
        raise ValueError(f"A covariate or the exposure is missing at row {row}. Fill it.")
    return sample, settings


def _rows(nobs: Any, series: int, paths: Any, burn: Any) -> int:
    nobs = checks.count(nobs, "nobs", 1, MAX_VALUES // max(series, 1))
    check_request(nobs, series, paths, burn)
    return nobs


def _simulated(problem: Problem, given: Any, crude: Any, paths: Any, burn: Any, rng: Any) -> Any:
    """``crude(problem, params)`` gives the start-up values from which a pilot simulation finds better ones."""
    values, rows = problem.implied_fixed() | problem.table.some(given, "params"), Rows.of(problem.sample)
    params = problem.table.vector(values)
    for name, value in values.items():
        if not math.isfinite(value) or (name in problem.outcomes and not 0 <= value <= 1):
            raise ValueError(
                f"params gives {name} = {value}. Parameters must be finite, and probabilities from 0 to 1."
            )
    problem.check_domain(
        {name: value for name, value in values.items() if name not in problem.outcomes}, "params"
    )

    def process_from(start: tuple[StartUp, ...]) -> Process:
        return type(problem)(problem.specification, problem.sample, problem.initial, False, start).process(
            params
        )

    if problem.members[0].daily:
        return simulate(
            process_from(_level_starts(problem, values)), rows, paths, burn or 0, rng, problem.sample.name
        )
    start = crude(problem, params)
    sized = any(r.series == "size" for member in problem.members for r in member.regressors())
    for _ in range(3 if sized else 1):  # the unit of size is the series' own mean
        start = _piloted(process_from(start), rows, problem.initial) or start
    return simulate(process_from(start), rows, paths, burn, rng, problem.sample.name)


def _level_starts(problem: Problem, values: Mapping[str, float]) -> tuple[StartUp, ...]:
    """Each daily level at its unconditional mean, so that the series needs no burn-in."""
    found = []
    for member, initial in zip(
        problem.members, for_each(problem.initial, problem.sample.series or ("",), "initial"), strict=True
    ):
        omega, *lagged = (values[r.coefficient] for r in member.daily_terms)
        level = omega / max(1 - sum(lagged), 0.01)
        share = values.get(member.named("pi"), 0.5) if member.occurrence else 1.0
        averages = Averages(
            share, level * (1.0 if member.unit_mean else share), level, _crude_variance(problem, values)
        )
        found.append(StartUp.of(member, averages, initial))
    return tuple(found)


def _piloted(process: Process, rows: Rows, initial: Any) -> tuple[StartUp, ...] | None:
    """The start-up values that a long sample would give, from a seeded simulation at average covariates."""
    if process.root >= 1 or not process.history:
        return None
    columns = {name: np.full(_PILOT_ROWS, column.mean()) for name, column in rows.columns.items()}
    exposure = (
        None if rows.exposure is None else np.repeat(rows.exposure.mean(axis=0)[None], _PILOT_ROWS, axis=0)
    )
    pilot = Rows(
        columns, exposure, np.arange(_PILOT_ROWS), pd.RangeIndex(_PILOT_ROWS), False, signs=rows.signs
    )
    unseasonal = replace(process, members=tuple(replace(member, seasonal=()) for member in process.members))
    series = new_series(unseasonal, pilot, _PILOT_PATHS, None, 0)
    series = series if exposure is None else series / by_series(exposure)[:, :, None]
    return (
        start_ups(process.members, list(series), initial)
        if all(0 < y.mean() < math.inf for y in series)
        else None
    )


# One series


def one_series(
    cls: Any, params: Any, nobs: Any, rng: Any, paths: Any, burn: Any, options: Mapping[str, Any]
) -> Any:
    sample, settings = _blank_sample(cls, np.ones(_rows(nobs, 0, paths, burn)), options)
    named = isinstance(params, Mapping | pd.Series)
    if named and settings["zero_dummy"] is None:
        settings["zero_dummy"] = _zero_dummy(params)

    def built() -> Problem:
        return Problem(
            cls._structure(settings, sample, True)[0], sample, settings["initial"], False, (_UNSET,)
        )

    problem = built()
    if not named and np.size(params) != len(problem.table.names):
        settings["zero_dummy"] = False
        problem = min(problem, built(), key=lambda p: np.size(params) != len(p.table.names))
    return _simulated(problem, params, _crude_start, paths, burn, rng)


def _zero_dummy(params: Any) -> bool | None:
    """The option under which the model has the dummies that are named."""
    in_mean, in_variance = ("alpha0.L1" in params, "var.alpha0.L1" in params)
    return None if in_variance and not in_mean else in_mean


def _crude_start(problem: Problem, params: Floats) -> tuple[StartUp, ...]:
    """Where the mean's own terms would hold it, without the news."""
    mean, values = problem.members[0].mean.within(-1, problem.table.by_name(params))
    drift = sum(
        values[r.coefficient] * problem.data[r.series].mean()
        for r in mean.regressors()
        if r.series in problem.sample.covariates()
    )
    room = 1 - problem.autoregressions[0].persistence(values)
    state = (values.get("omega", 0.0) + drift) / room if room > 0 else 0.0
    if mean.link == "log":
        mu = math.exp(min(max(state, -200), 200))
    else:
        mu = float(mean.mu_at(state, values)) if state > 0 else 1.0
    share = min(max(values.get("pi", 0.5), 0.01), 1.0) if problem.members[0].occurrence else 1.0
    averages = Averages(
        share, mu if problem.members[0].unit_mean else mu * share, mu, _crude_variance(problem, values)
    )
    return (StartUp.of(problem.members[0], averages, problem.initial),)


def _crude_variance(problem: Problem, values: Mapping[str, float]) -> float:
    variance = problem.members[0].variance
    room = 1 - problem.autoregressions[1].persistence(values) if variance else 0.0
    state = values.get("var.omega", 0.0) / room if room > 0 else 0.0
    return math.exp(min(max(state, -20), 20)) if variance and variance.logged else state if state > 0 else 1.0


# Several series


def several_series(
    cls: Any,
    params: Any,
    nobs: Any,
    rng: Any,
    names: Sequence[str] | None,
    zero_with: Mapping[str, str],
    paths: Any,
    burn: Any,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    if not isinstance(params, Mapping | pd.Series):
        raise ValueError(
            "params must name the parameters, as a dict or a Series: the names say which series there are."
        )
    given = list(map(str, params.keys()))
    names = (
        [name[6:] for name in given if name.startswith("omega.")] if names is None else list(map(str, names))
    )
    if not names:
        raise ValueError("params has no omega.<series> to name the series. Pass names=[...].")
    nobs = _rows(nobs, len(names), paths, burn)
    index = next((v.index for v in options.values() if has_index(v) and len(v) == nobs), None)
    sample, settings = _blank_sample(cls, pd.DataFrame(np.ones((nobs, len(names))), index, names), options)
    if settings["zero_dummy"] is None:
        settings["zero_dummy"] = True
    checked = VectorOptions(settings, sample)
    specification = checked.specification(_pattern(checked, given, zero_with))
    initial = checked.plain(settings)["initial"]
    problem = VectorProblem(specification, sample, initial, False, (_UNSET,) * len(names))
    return _simulated(problem, params, _crude_starts, paths, burn, rng)


def _pattern(options: VectorOptions, given: list[str], zero_with: Mapping[str, str]) -> Pattern:
    """The one under which the model has the parameters that are given."""
    names = list(options.names)
    for name, source in zero_with.items():
        if name not in names or source not in names[names.index(name) + 1 :]:
            raise ValueError(
                f"zero_with has {name!r}: {source!r}. Both must be series, and the second a later one."
            )
    rules = tuple((Rule(names.index(zero_with[n]), False, False),) if n in zero_with else () for n in names)
    every = Pattern((True,) * len(names), rules, (False,) * len(names), ())
    members = options.specification(every).members
    certain = tuple(not any(name in given for name in _of_zeros(member)) for member in members)
    terms = [term for member in members for term in member.regressors()]
    read = {
        term.source for term in terms if term.coefficient in given and term.series in ("zero", "positive")
    }
    zeros = tuple(bool(rules[i]) or not certain[i] or i in read for i in range(len(names)))
    absent = [
        t.coefficient for t in terms if t.coefficient not in given and t.coefficient.startswith(_OPTIONAL)
    ]
    return Pattern(zeros, rules, certain, tuple(absent))


def _of_zeros(member: Dynamics) -> list[str]:
    """The parameters of its logit."""
    probabilities = member.occurrence.probabilities if member.occurrence else ()
    return [*map(member.named, probabilities), *(term.coefficient for term in member.states.get("logit", ()))]


def _crude_starts(problem: VectorProblem, params: Floats) -> tuple[StartUp, ...]:
    """As if no series had zeros."""
    found = np.array(problem.expected_states(problem.table.by_name(params))[0])
    logged = problem.members[0].mean.link == "log"
    mus = np.exp(np.clip(np.nan_to_num(found), -200, 200)) if logged else np.where(found > 0, found, 1.0)
    initials = for_each(problem.initial, problem.sample.series, "initial")
    return tuple(
        StartUp.of(member, Averages(1.0, mu, mu, 1.0), initial, chance=0.5)
        for member, mu, initial in zip(problem.members, mus.tolist(), initials, strict=True)
    )
