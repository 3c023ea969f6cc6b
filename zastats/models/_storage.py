"""Saves and loads results. docs/saving.rst describes every field; each format that was released must stay readable."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import patsy

import zastats
from zastats._data.formula import syntax
from zastats._data.formula.formula import Formula
from zastats._data.sample import Design, Sample
from zastats._likelihood.presample import Averages, StartUp
from zastats._likelihood.vector_options import Pattern
from zastats._likelihood.vector_presample import VectorStartUp
from zastats.dynamics._occurrence import PROCESSES, Occurrence
from zastats.dynamics._vector import Rule
from zastats.estimation._covariance import CovarianceRule
from zastats.estimation._estimate import Estimate
from zastats.models import _archive
from zastats.models._lnzgarch import LNZGARCH
from zastats.models._macd import MACD
from zastats.models._mem import DZAMEM, MEM, ZAMEM
from zastats.models._vmem import SMEM, VMEM
from zastats.results._base import FitResults

FORMAT = 1
MODELS: dict[str, Any] = {model.__name__: model for model in (MEM, ZAMEM, DZAMEM, LNZGARCH, MACD, VMEM, SMEM)}

# The format names these fields itself, so that renaming one in the code fails here and not in an old file.
_SAMPLE = (
    "name",
    "y",
    "labelled",
    "exposure",
    "starts",
    "used",
    "passed_index",
    "missing",
    "restart",
    "last_label",
    "series",
)
_PATTERN = ("zeros", "rules", "certain", "dropped")
_VECTOR_START_UP = ("shares", "means", "mus", "states", "logits")
_DESIGN = ("names", "columns", "intercept", "terms")
_RULE = ("kind", "maxlags", "kernel", "use_correction", "groups", "grouped_by")
_ESTIMATE = (
    "params",
    "llf",
    "fixed",
    "on_bound",
    "unreliable",
    "unscored",
    "limits",
    "basis",
    "outer",
    "inverse_information",
    "faults",
    "iterations",
    "passes",
    "starts",
    "passed_over",
    "climbs",
    "history",
)


def _fields(source: Any, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def save(results: FitResults, path: Any) -> None:
    model, problem = results.model, results._problem
    sample, frozen = problem.sample, problem.frozen
    options = {
        name: {"process": type(value).__name__, **asdict(value)} if isinstance(value, Occurrence) else value
        for name, value in model._options.items()
    }
    content = {
        "model": next(cls.__name__ for cls in type(model).__mro__ if cls in MODELS.values()),
        "options": options,
        "has_zeros": _fields(model._has_zeros, _PATTERN) if sample.series else model._has_zeros,
        "sample": _fields(sample, _SAMPLE),
        "designs": {role: _fields(design, _DESIGN) for role, design in sample.designs.items()},
        "start_up": frozen and _start_up_fields(frozen),
        "formula": model._formula and _formula_fields(model._formula, model._history),
        "params": problem.table.by_name(results._params),
        "llf": results.llf,
        "cov_type": _fields(results._rule, _RULE),
        "fit": results._fit
        and {
            **_fields(results._fit, _ESTIMATE),
            "covariance": results._covariance[0],
            "covariance_label": results._covariance[1],
            "settings": results.mle_settings,
            "rows": results._fitted_rows,
        },
    }
    _archive.write(path, FORMAT, zastats.__version__, content)


def _start_up_fields(frozen: StartUp | VectorStartUp) -> dict[str, Any]:
    if isinstance(frozen, VectorStartUp):
        return _fields(frozen, _VECTOR_START_UP)
    return {**frozen.averages._asdict(), **_fields(frozen, ("state", "logit", "spread"))}


def _formula_fields(formula: Formula, history: Any) -> dict[str, Any]:
    """Of the caller's objects, data are kept, NumPy and its functions by name, and nothing else."""
    variables = formula.variables.items()
    return {
        "texts": formula.texts,
        "named": formula.named,
        "values": {name: value for name, value in variables if syntax.is_plain(value)},
        "numpy": {
            name: "" if v is np else v.__name__ for name, v in variables if v is np or _is_numpy_function(v)
        },
        "training": formula.training,
        "history": None if history is formula.training else history,
    }


def _is_numpy_function(value: Any) -> bool:
    return isinstance(value, np.ufunc) and vars(np).get(value.__name__) is value


def load(path: Any, *, eval_env: Any = None) -> Any:
    """Opens a file that ``results.save`` wrote. Loading runs no code from the file.

    Parameters
    ----------
    path : str or path-like
        The file.
    eval_env : dict or patsy.EvalEnvironment, optional
        A saved formula is evaluated when new rows need it, and by default only if it is arithmetic on columns
        with patsy's and NumPy's functions. Passing this says that you trust the file, lifts that limit, and
        supplies the functions of your own that the formula calls.

    Returns
    -------
    MEMResults or VMEMResults
    """
    if eval_env is not None and not isinstance(eval_env, Mapping | patsy.EvalEnvironment):
        raise ValueError(f"eval_env must be a dict of names, such as globals(), not {eval_env!r}.")
    content = _archive.read(path, FORMAT)
    if isinstance(content, dict) and str(content.get("model", "MEM")) not in MODELS:
        raise ValueError(
            f"{str(path)!r} holds a {content['model']}, which this release lacks. Upgrade zastats."
        )
    try:
        return _results(content, eval_env)
    except (KeyError, TypeError, IndexError, AttributeError, ValueError) as error:
        raise _archive.damaged(path, error) from error


def _results(content: Mapping[str, Any], eval_env: Any) -> FitResults:
    options = dict(content["options"])
    if isinstance(process := options.get("occurrence"), dict):
        options["occurrence"] = PROCESSES[process.pop("process")](**process)
    sample, held, zeros = _sample(content), content["start_up"], content["has_zeros"]
    if sample.series:
        frozen = held and VectorStartUp(**held)
        zeros = Pattern(
            **zeros | {"rules": tuple(tuple(Rule(*rule) for rule in own) for own in zeros["rules"])}
        )
    else:
        averages = held and Averages(held["share"], held["mean"], held["mu"], held["variance"])
        frozen = held and StartUp(averages, held["state"], held["logit"], held["spread"])
    model = MODELS[content["model"]]._on(sample, options, zeros, frozen)
    if stored := content["formula"]:
        model._formula = _formula(stored, eval_env)
        model._history = model._formula.training if stored["history"] is None else stored["history"]
    params, rule, fit = (
        model._problem.table.vector(content["params"]),
        CovarianceRule(**content["cov_type"]),
        content["fit"],
    )
    if fit is None:
        return model._results_class(model, params, content["llf"], rule)
    estimate, covariance = Estimate(**{name: fit[name] for name in _ESTIMATE}), fit["covariance"]
    if list(content["params"]) != model.param_names or covariance.shape != (len(params),) * 2:
        raise ValueError("its estimates do not match its model")
    covariance = covariance, fit["covariance_label"]
    return model._results_class(
        model, params, content["llf"], rule, estimate, fit["settings"], covariance, fit["rows"]
    )


def _sample(content: Mapping[str, Any]) -> Sample:
    fields, designs = dict(content["sample"]), {role: Design(**d) for role, d in content["designs"].items()}
    used, starts = fields["used"], fields["starts"].astype(np.intp)
    series = fields["series"] = tuple(fields["series"])
    own = fields["y"].reshape(-1, len(series)).T if series else [fields["y"]]
    columns = [*own, *(column for design in designs.values() for column in design.columns)]
    if any(column.shape != (used.sum(),) for column in columns) or starts[0] or (np.diff(starts) <= 0).any():
        raise ValueError("its columns do not fit together")
    index = fields["passed_index"] if used.all() else fields["passed_index"][used]
    return Sample(**fields | {"starts": starts}, index=index, designs=designs)


def _formula(stored: Mapping[str, Any], eval_env: Any) -> Formula:
    variables = dict(stored["values"])
    for name, attribute in stored["numpy"].items():
        variables[name] = vars(np).get(attribute) if attribute else np
        if attribute and not _is_numpy_function(variables[name]):
            raise ValueError(f"{attribute!r} is not one of NumPy's elementwise functions")
    formula = Formula(stored["texts"], stored["named"], variables, stored["training"], trusted=False)
    return formula if eval_env is None else formula.trusting(getattr(eval_env, "namespace", eval_env))
