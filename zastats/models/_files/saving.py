"""Writes results to a file. docs/saving.rst describes every field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.version import VERSION
from zastats._data.formula import syntax
from zastats._data.formula.formula import Formula
from zastats._likelihood.presample import StartUp
from zastats.dynamics._occurrence import Occurrence
from zastats.intraday._basis import settings_of
from zastats.models._files import archive
from zastats.results._fit import Fit

FORMAT = 2

# The format names these fields itself, so that renaming one in the code fails here and not in an old file.
_SAMPLE = ["name", "y", "labelled", "exposure", "starts", "used", "passed_index", "missing", "restart"]
_SAMPLE += ["last_label", "series"]
_PATTERN = ["zeros", "rules", "certain", "dropped"]
_DESIGN = ["names", "columns", "intercept", "terms"]
_RULE = ["kind", "maxlags", "kernel", "use_correction", "groups", "grouped_by"]
BASIS = ["method", "turn", "span", "knots", "levels", "apart", "weekdays", "centres"]
ESTIMATE = ["params", "llf", "fixed", "on_bound", "unreliable", "unscored", "limits", "basis", "outer"]
ESTIMATE += ["inverse_information", "faults"]
ESTIMATE += ["iterations", "passes", "starts", "passed_over", "climbs", "history"]
AVERAGES, STATES = ("share", "mean", "mu", "variance"), ("state", "logit", "spread")
BY_SERIES = ("share", "mean", "mu", "state", "logit")  # of several series, each in the plural


def _fields(source: Any, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def save(fit: Fit, zeros: Any, history: pd.DataFrame | None, path: Any) -> None:
    """`zeros` and `history` are those of the model's `Setup`."""
    view, sample, frozen = fit.view, fit.sample, fit.problem.frozen
    options = {
        name: {"process": type(value).__name__, **asdict(value)} if isinstance(value, Occurrence) else value
        for name, value in view.options.items()
    }
    if options.get("diurnal"):
        options["diurnal"] = settings_of(view.options["diurnal"])
    content = {
        "model": view.kind,
        "options": options,
        "has_zeros": _fields(zeros, _PATTERN) if sample.series else zeros,
        "sample": _fields(sample, _SAMPLE),
        "designs": {role: _fields(design, _DESIGN) for role, design in sample.designs.items()},
        "start_up": frozen and _start_up_fields(frozen, bool(sample.series)),
        "formula": view.formula and _formula_fields(view.formula, history),
        "params": fit.values,
        "llf": fit.llf,
        "cov_type": _fields(fit.rule, _RULE),
        "fit": fit.found
        and {
            **_fields(fit.found, ESTIMATE),
            "covariance": fit.covariance[0],
            "covariance_label": fit.covariance[1],
            "settings": dict(fit.settings),
            "rows": fit.earlier and fit.earlier[1],
        },
    }
    if sample.clock:
        content["clock"] = {
            name: basis and _fields(basis, BASIS)
            for name, basis in _fields(sample.clock, ["mean", "logit"]).items()
        }
    if frozen and "level" in frozen[0].values:
        content["levels"] = [start_up.values["level"] for start_up in frozen]
    if fit.inherited:
        content["errors"] = fit.inherited
    archive.write(path, FORMAT, VERSION, content)


def _start_up_fields(frozen: tuple[StartUp, ...], several: bool) -> dict[str, Any]:
    each = [
        _fields(averages, AVERAGES) | {state: values[state] for state in STATES}
        for averages, values in frozen
    ]
    return {f"{name}s": tuple(own[name] for own in each) for name in BY_SERIES} if several else each[0]


def _formula_fields(formula: Formula, history: Any) -> dict[str, Any]:
    """Of the caller's objects, data are kept, NumPy and its functions by name, and nothing else."""
    variables = formula.variables.items()
    return {
        "texts": formula.texts,
        "named": formula.named,
        "values": {name: value for name, value in variables if syntax.is_plain(value)},
        "numpy": {
            name: "" if v is np else v.__name__ for name, v in variables if v is np or is_numpy_function(v)
        },
        "training": formula.training,
        "history": None if history is formula.training else history,
    }


def is_numpy_function(value: Any) -> bool:
    return isinstance(value, np.ufunc) and vars(np).get(value.__name__) is value
