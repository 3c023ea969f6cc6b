"""Fits one model to many series."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from zastats._basics import notices
from zastats._basics.containers import to_pandas
from zastats._basics.docstrings import documented
from zastats._basics.parallel import Workers
from zastats.results._base import FitResults
from zastats.results._fit import Fit
from zastats.studies import _groups
from zastats.studies._common import CONVERGED, FAILED, FLAGGED, REFUSED, fit_arguments, named_columns, verdict

_FIGURES = ("nobs", "llf", "aic", "bic", "hqic")
_COLUMNS = ("status", "message", *_FIGURES)
_ERROR = "bse."


class _Entry(NamedTuple):
    status: str
    message: str
    figures: tuple[float, ...] = (np.nan,) * len(_FIGURES)
    params: Mapping[str, float] = {}
    bse: Mapping[str, float] = {}
    steps: Mapping[str, float] = {}  # to which the series are rounded


def _steps(results: Any) -> dict[str, float]:
    members = Fit.of(results).problem.members if isinstance(results, FitResults) else ()
    return {member.named("rounded_to"): member.rounding.step for member in members if member.rounding}


@dataclass(frozen=True)
class _Recipe:
    """What is done to each series. Any model with statsmodels' methods will do."""

    kind: Any
    formula: Any
    options: Mapping[str, Any]
    arguments: Mapping[str, Any]
    reader: Callable[[Any], pd.DataFrame]

    def __call__(self, source: Any) -> _Entry:
        with notices.collected() as caught:
            try:
                outcome = self._fit(source)
            except Exception as error:  # whatever one series does, the others go on
                clean = isinstance(error, ValueError | OSError) and not isinstance(
                    error, np.linalg.LinAlgError
                )
                outcome = (
                    _Entry(REFUSED, str(error))
                    if clean
                    else _Entry(FAILED, f"{type(error).__name__}: {error}")
                )
        notes = (message for message, category in caught if not issubclass(category, ConvergenceWarning))
        return outcome._replace(message=" ".join(filter(None, dict.fromkeys([outcome.message, *notes]))))

    def _fit(self, source: Any) -> _Entry:
        frame = source if isinstance(source, pd.DataFrame) else self.reader(source)
        model = self.kind.from_formula(self.formula, frame, **self.options)
        results = model.fit(**deepcopy(self.arguments))  # a generator among them must not advance
        params = results.params.to_dict()
        for name in params:
            if name in _COLUMNS or name.startswith(_ERROR):
                raise ValueError(f"The covariate {name!r} is named like a column of this table. Rename it.")
        figures = tuple(getattr(results, name, np.nan) for name in _FIGURES)
        return _Entry(*verdict(results), figures, params, results.bse.to_dict(), _steps(results))


def _texts(value: Any) -> Iterator[str]:
    """The strings in some arguments."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def _check_options(model_class: Any, options: Mapping[str, Any]) -> None:
    """Mistakes that would otherwise be repeated for every series."""
    own = inspect.signature(model_class).parameters
    open_ended = any(parameter.kind is parameter.VAR_KEYWORD for parameter in own.values())
    for name, value in options.items():
        per_row = name in ("subset", "exposure", "restart") or name.startswith("exog")
        if per_row and pd.api.types.is_list_like(value) and not any(_texts(value)):
            raise ValueError(
                f"{name} has values by row, which differ by series. Name a column of the data instead."
            )
        if not (open_ended or name in own or name.endswith("_formula")):
            raise TypeError(
                f"fit_many() got the keyword {name!r}, which is not an option of {model_class.__name__}"
            )


def _table(outcomes: list[_Entry], index: pd.Index) -> pd.DataFrame:
    table = pd.DataFrame([(one.status, one.message, *one.figures) for one in outcomes], index, _COLUMNS)
    params, bse, steps = (
        named_columns([getattr(one, part) for one in outcomes], index) for part in _Entry._fields[3:]
    )
    return pd.concat([table.astype({"nobs": "Int64"}), steps, params, bse.add_prefix(_ERROR)], axis=1)


def _report(table: pd.DataFrame) -> None:
    others = table[table["status"] != CONVERGED]
    if len(others):
        counts = others["status"].value_counts().sort_index()
        notices.warn(
            f"Of {len(table):,} series, {', '.join(f'{count:,} {status}' for status, count in counts.items())}: see "
            f"the columns 'status' and 'message'. The first is {others.index[0]}: {others['message'].iloc[0]}",
            ConvergenceWarning if list(counts.index) == [FLAGGED] else UserWarning,
        )


@documented
def fit_many(
    model_class: type,
    formula: Any,
    data: Any,
    by: Any = None,
    *,
    reader: Callable[[Any], pd.DataFrame] | None = None,
    fit_kwargs: Mapping[str, Any] | None = None,
    eval_env: Any = 0,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Fits the same model to each of many series. One that cannot be fitted never stops the others.

    Parameters
    ----------
    model_class : type
        Such as `ZAMEM`.
    formula : str
        A patsy formula in the columns of each series, such as ``"volume ~ spread"``.
    data : DataFrame, list or dict
        A frame of all the series, each in time order; a list of files, which the workers read; or a dict of frames
        or files by name.
    by : str or list of str, optional
        The columns or index levels that tell the series of a frame apart. For a list or a dict, a name for the
        index of the result.
    reader : callable, optional
        Turns a path into a frame. The default reads CSV, compressed or not, and Parquet.
    fit_kwargs : dict, optional
        Arguments of ``fit``.
    %(eval_env)s
    %(workers)s
    **options
        The model's options, such as ``dist`` and ``order``, and formulas such as ``occ_formula``. One that takes a
        column takes its name here.

    Returns
    -------
    DataFrame
        A row for each series: ``status``, ``message``, ``nobs``, ``llf``, ``aic``, ``bic``, ``hqic``, the estimates
        under their names, and their standard errors under ``bse.<name>``. The status is "converged"; "flagged", for
        estimates that are not a regular maximum; "refused", for data that cannot be read or fitted; or "failed",
        for any other exception. A column ``rounded_to`` has the steps, if any series has one.

    Warns
    -----
    UserWarning
        Once, if any series did not converge.
    """
    if not (isinstance(model_class, type) and hasattr(model_class, "from_formula")):
        raise ValueError(f"model_class must be a class such as ZAMEM, not {model_class!r:.60}.")
    _check_options(model_class, options)
    data = to_pandas(data)
    arguments = fit_arguments(model_class, fit_kwargs)
    if reader is not None and (not callable(reader) or isinstance(data, pd.DataFrame)):
        raise ValueError(
            "reader is a function that turns a path into a frame. Pass it with files, or not at all."
        )

    # Workers get only the caller's objects, and the columns, that the arguments mention.
    if not isinstance(eval_env, Mapping):
        eval_env = patsy.EvalEnvironment.capture(eval_env, reference=1).namespace
    formulas = " ".join(
        _texts([formula, *(text for name, text in options.items() if name.endswith("_formula"))])
    )
    names = set(re.findall(r"(?<![\w.])[^\W\d]\w*", formulas))
    names -= set(data.columns) if isinstance(data, pd.DataFrame) else set()
    variables = {name: eval_env[name] for name in sorted(names) if name in eval_env}
    mentioned = " ".join(_texts([formula, *options.values(), *arguments.values(), *variables.values()]))

    sources: Iterable[Any]
    if isinstance(data, pd.DataFrame):
        index, sources = _groups.of_frame(data, by, lambda column: str(column) in mentioned)
    else:
        index, sources = _groups.of_sources(data, by)
    if index.empty:
        raise ValueError("data holds no series. Check the frame, or the pattern that lists the files.")
    recipe = _Recipe(
        model_class, formula, options | {"eval_env": variables}, arguments, reader or _groups.read_table
    )
    with Workers(n_jobs, progress, "fit", len(index)) as workers:
        table = _table(workers.run(partial(recipe, source) for source in sources), index)
    _report(table)
    return table
