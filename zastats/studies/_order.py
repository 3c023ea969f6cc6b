"""Chooses the numbers of lags by an information criterion."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import partial
from itertools import groupby, product
from operator import le
from typing import Any, NamedTuple

import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from zastats._basics import checks, notices
from zastats._basics.parallel import Workers
from zastats._data.sample import Sample
from zastats.dynamics._equation import lag_pair
from zastats.dynamics._occurrence import ACM, Autologistic
from zastats.models._base import Model
from zastats.models._setup import Setup
from zastats.results._base import FitResults
from zastats.results._fit import CRITERIA, Fit
from zastats.results._refitting import attempts, best_of
from zastats.studies._common import CONVERGED, REFUSED, refit_arguments, setup_of, verdict

MAX_CANDIDATES = 2000

Lags = tuple[int, ...]  # the mean's two, then the occurrence's if they are searched


class OrderSelection(NamedTuple):
    """The outcome of `select_order`. It unpacks as ``table, best``.

    Attributes
    ----------
    table : DataFrame
        A row for each candidate, indexed by its lags: ``nparams``, ``llf``, ``aic``, ``bic``, ``hqic``, ``status``
        and ``message``. Those that converged come first, from the best to the worst.
    best : MEMResults or VMEMResults
        The fit of the first.
    """

    table: pd.DataFrame
    best: FitResults

    @property
    def order(self) -> tuple[int, int]:
        """The option ``order`` of the best fit."""
        return Fit.of(self.best).problem.members[0].mean.order

    @property
    def occurrence(self) -> Any:
        """Its option ``occurrence``; None if the model has none."""
        return Fit.of(self.best).view.options.get("occurrence")

    def __repr__(self) -> str:
        choice = f"order={self.order}" + (f", occurrence={self.occurrence!r}" if self.occurrence else "")
        table = self.table.drop(columns="message").head(10).reset_index()
        text = table.to_string(index=False, float_format="{:.2f}".format)
        return f"Best of {len(self.table):,} candidates: {choice}\n{text}"


class _Trial(NamedTuple):
    params: dict[str, float]
    row: dict[str, Any]
    valid: bool = False  # whether larger models must reach its likelihood


@dataclass(frozen=True)
class _Candidates:
    """Models that differ only in their lags. With `common`, each is that model with its other lags at zero."""

    kind: type[Model]
    sample: Sample
    options: Mapping[str, Any]
    common: Lags | None = None

    def model(self, lags: Lags) -> Setup:
        options = {**self.options, "order": lags[:2]}
        if lags[2:]:
            options["occurrence"] = type(options["occurrence"])(*lags[2:])
        return Setup.build(self.kind, self.sample, options)

    def fit(self, lags: Lags, nested: _Trial | None, arguments: Mapping[str, Any]) -> _Trial:
        """From the model's own starts, and from the best smaller model, which it then cannot end below."""
        try:
            model = self.model(lags)
            found, names = attempts(model, [None], arguments), model.problem.table.names
            starts = [] if nested is None else [_zero_lags(model) | nested.params]
            if self.common and self.common != lags:
                model = self.model(self.common)
                idle = {**model.model.start_params, **_zero_lags(model)}
                fixed = {name: value for name, value in idle.items() if name not in names}
                arguments = {**arguments, "fixed": {**arguments["fixed"], **fixed}}
                found = attempts(model, [found[0].fit.values], arguments)
                if not (found and found[0].fit.estimate.converged):
                    found += attempts(model, [None], arguments)
            found += attempts(model, starts, arguments)
        except ValueError as error:
            return _Trial({}, {"status": REFUSED, "message": str(error)})
        best = best_of(found, -math.inf if nested is None else nested.row["llf"])
        results = best.fit.results()
        row = {"nparams": results.df_modelwc} | {name: getattr(results, name) for name in ("llf", *CRITERIA)}
        row["status"], row["message"] = verdict(results)
        return _Trial(
            {name: value for name, value in best.fit.values.items() if name in names}, row, best.is_valid
        )


def _zero_lags(setup: Setup) -> dict[str, float]:
    lagged = {r.coefficient for member in setup.problem.members for r in member.regressors() if r.lag}
    return {name: 0.0 for name in setup.problem.table.names if name in lagged}


def _pairs(limit: Any, name: str, feedback: bool = True) -> list[Lags]:
    """With `feedback` the second count is of the state's own lags, which no data identify without news."""
    first, second = lag_pair((limit, limit) if isinstance(limit, numbers.Integral) else limit, name)
    if feedback and second and not first:
        raise ValueError(f"{name}={limit!r} has lags of the state but none of the news. Allow at least one.")
    return [(i, j) for i in range(first + 1) for j in range(second + 1) if i or not (j and feedback)]


def _grid(setup: Setup, max_order: Any, max_occurrence: Any) -> tuple[list[Lags], list[str]]:
    """The candidates from the smallest to the largest, and the names of their lags."""
    parts, names, process = [_pairs(max_order, "max_order")], ["p", "q"], setup.options.get("occurrence")
    if max_occurrence is not False and isinstance(process, ACM | Autologistic):
        limit = max_order if max_occurrence is None else max_occurrence
        parts.append(_pairs(limit, "max_occurrence", isinstance(process, ACM)))
        names += [field.name for field in fields(process)]
    elif max_occurrence is not None and max_occurrence is not False:
        raise ValueError(
            "max_occurrence needs a model with occurrence=ACM() or Autologistic(). Leave it out."
        )
    checks.count(math.prod(map(len, parts)), "The number of candidates", high=MAX_CANDIDATES)
    return sorted((sum(lags, ()) for lags in product(*parts)), key=sum), names


def _best_nested(lags: Lags, done: Mapping[Lags, _Trial]) -> _Trial | None:
    nested = (one for key, one in done.items() if one.valid and all(map(le, key, lags)))
    return max(nested, key=lambda one: one.row["llf"], default=None)


def _ranked(outcomes: Mapping[Lags, _Trial], names: list[str], ic: str) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(list(outcomes), names=names)
    columns = ["nparams", "llf", *CRITERIA, "status", "message"]
    table = pd.DataFrame([one.row for one in outcomes.values()], index, columns).astype({"nparams": "Int64"})
    table = table.sort_values(ic, kind="stable")
    regular = table["status"] == CONVERGED
    if not regular.any():
        raise ValueError(
            f"No candidate converged. With the lags {table.index[0]}: {table['message'].iloc[0]}"
        )
    if not regular.iloc[0]:
        notices.warn(
            f"The lags {tuple(map(int, table.index[0]))} have the lowest {ic}, but were passed over because their "
            f"fit did not converge. {table['message'].iloc[0]}",
            ConvergenceWarning,
        )
    return pd.concat([table[regular], table[~regular]])


def select_order(
    model: Model,
    max_order: int | tuple[int, int],
    ic: str = "bic",
    *,
    max_occurrence: int | tuple[int, int] | bool | None = None,
    common_start: bool = True,
    fit_kwargs: Mapping[str, Any] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> OrderSelection:
    """Fits every combination of lags to the same rows, and picks the converged fit with the lowest criterion.

    Parameters
    ----------
    model : any model of zastats
        It gives the data and all the other options.
    max_order : int or (int, int)
        The largest ``order``. The search begins at (0, 0), and skips (0, q), which has no news to remember.
    ic : {"bic", "aic", "hqic"}, default "bic"
        The criterion.
    max_occurrence : int, (int, int) or False, optional
        The largest lags of an `ACM` or `Autologistic` occurrence; by default `max_order`. False keeps the model's.
    common_start : bool, default True
        A model holds as many first rows at the start-up value as it has lags. By default every candidate holds as
        many as the largest, so that they are exactly nested; the best is then fitted again as an ordinary model,
        with a slightly different likelihood. If false, each row of the table is that of an ordinary fit.
    fit_kwargs : dict, optional
        Arguments of ``fit``. A fixed value applies to the candidates that have the parameter.
    n_jobs : int, optional
        The number of workers; -1 for one on each core. By default one, or what ``joblib.parallel_config`` says.
        It does not change the result.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    OrderSelection
        The ``table`` and the ``best`` fit.
    """
    setup = setup_of(model, "select_order")
    checks.choice(ic, CRITERIA, "ic")
    grid, names = _grid(setup, max_order, max_occurrence)
    common = grid[-1] if checks.flag(common_start, "common_start") else None
    candidates = _Candidates(type(model), setup.problem.sample, setup.options, common)
    try:
        arguments = refit_arguments(candidates.model(grid[-1]), fit_kwargs, "select_order", ["start_params"])
    except ValueError as error:
        raise ValueError(
            f"The largest candidate, with the lags {grid[-1]}, cannot be fitted. {error}"
        ) from None
    setup.covariance_rule(arguments.get("cov_type", "robust"), arguments.get("cov_kwds"))
    search = {name: value for name, value in arguments.items() if not name.startswith("cov_")}

    done: dict[Lags, _Trial] = {}
    with Workers(n_jobs, progress, "fit", len(grid)) as workers:
        for wave in (list(group) for _, group in groupby(grid, sum)):
            tasks = [partial(candidates.fit, lags, _best_nested(lags, done), search) for lags in wave]
            done.update(zip(wave, workers.run(tasks), strict=True))
    table = _ranked(done, names, ic)
    lags = tuple(map(int, table.index[0]))
    best = candidates.model(lags).read_as(setup)
    return OrderSelection(
        table, best_of(attempts(best, [None, done[lags].params], arguments)).accept().results()
    )
