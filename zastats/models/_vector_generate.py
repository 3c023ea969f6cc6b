"""Simulation of a vector model from parameters alone."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats._likelihood.vector_options import Layout, Pattern
from zastats._likelihood.vector_presample import VectorStartUp, expected_states
from zastats._likelihood.vector_problem import VectorProblem
from zastats.dynamics._vector import Rule
from zastats.forecasting._process import MAX_VALUES, Rows, ages_of, check_size
from zastats.forecasting._vector_process import simulate

_PILOT_ROWS, _PILOT_PATHS = 1000, 32
_OPTIONAL = ("contemp0.", "alpha0.", "occ.contemp", "occ.theta.", "occ.gamma.")


def generate(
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
    nobs = checks.count(nobs, "nobs", 1, MAX_VALUES)
    check_size(nobs * len(names), 1 if paths is None else paths, "nobs times series")
    index = next(
        (v.index for v in options.values() if isinstance(v, pd.Series | pd.DataFrame) and len(v) == nobs),
        None,
    )
    bound = inspect.signature(cls).bind(pd.DataFrame(np.ones((nobs, len(names))), index, names), **options)
    bound.apply_defaults()
    sample, settings = cls._split(bound.arguments)
    if not sample.used.all():
        row = sample.passed_index[sample.used.argmin()]
        raise ValueError(f"A covariate or the exposure is missing at row {row}. Fill it.")
    if settings["zero_dummy"] is None:
        settings["zero_dummy"] = True
    layout = Layout(settings, sample)
    structure = layout.structure(_pattern(layout, given, zero_with))

    def problem_with(start: VectorStartUp) -> VectorProblem:
        return VectorProblem(structure, sample, None, False, start)

    ones = (1.0,) * len(names)
    problem = problem_with(VectorStartUp(ones, ones, ones, ones, (0.0,) * len(names)))
    vector = problem.table.vector(params)
    problem.check_domain(problem.table.by_name(vector), "params")
    rows = Rows(sample.covariates(), sample.exposure, ages_of(sample.starts, nobs), sample.index, True)
    start = _crude_start(problem, vector)
    for _ in range(3 if any(structure.pattern.zeros) else 1):  # the unit of size is the series' own mean
        start = _piloted(problem_with(start), vector)
    if not (settings["initial"] is None or layout.moving_starts):
        start = start._replace(
            states=VectorStartUp.of(structure.dynamics, sample.y, settings["initial"]).states
        )
    return simulate(problem_with(start).process(vector), rows, paths, burn, rng)


def _pattern(layout: Layout, given: list[str], zero_with: Mapping[str, str]) -> Pattern:
    """The one under which the model has the parameters that are given."""
    names = list(layout.names)
    for name, source in zero_with.items():
        if name not in names or source not in names[names.index(name) + 1 :]:
            raise ValueError(
                f"zero_with has {name!r}: {source!r}. Both must be series, and the second a later one."
            )
    rules = tuple((Rule(names.index(zero_with[n]), False, False),) if n in zero_with else () for n in names)
    every = Pattern((True,) * len(names), rules, (False,) * len(names), ())
    members = layout.structure(every).dynamics.members
    certain = tuple(not any(term.coefficient in given for term in member.logit) for member in members)
    terms = [term for member in members for term in member.mean + member.logit]
    read = {
        term.source for term in terms if term.coefficient in given and term.series in ("zero", "positive")
    }
    zeros = tuple(bool(rules[i]) or not certain[i] or i in read for i in range(len(names)))
    absent = [
        t.coefficient for t in terms if t.coefficient not in given and t.coefficient.startswith(_OPTIONAL)
    ]
    return Pattern(zeros, rules, certain, tuple(absent))


def _crude_start(problem: VectorProblem, params: Floats) -> VectorStartUp:
    """As if no series had zeros."""
    values, logged = problem.table.by_name(params), problem.dynamics.link == "log"
    found = expected_states(problem.structure, problem.linearized, values, problem.covariate_means())[0]
    states = np.clip(np.nan_to_num(found), -200, 200) if logged else np.where(np.array(found) > 0, found, 1.0)
    mus = tuple((np.exp(states) if logged else states).tolist())
    return problem.start_up._replace(means=mus, mus=mus, states=tuple(states.tolist()))


def _piloted(problem: VectorProblem, params: Floats) -> VectorStartUp:
    """The start-up values that a long sample would give, from a seeded simulation at average covariates."""
    process = problem.process(params)
    if process.root >= 1 or not process.history:
        return problem.start_up
    columns = {name: np.full(_PILOT_ROWS, mean) for name, mean in problem.covariate_means().items()}
    rows = Rows(columns, None, np.arange(_PILOT_ROWS), pd.RangeIndex(_PILOT_ROWS), False)
    y = np.asarray(simulate(process, rows, _PILOT_PATHS, None, 0, quiet=True)).transpose(0, 2, 1)
    if not (np.isfinite(y).all() and y.any(axis=(0, 1)).all()):
        return problem.start_up
    return VectorStartUp.of(problem.dynamics, y.reshape(-1, problem.size), None)
