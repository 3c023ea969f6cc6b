"""One-step forecasts out of sample, from a rolling or expanding window."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from zastats._basics import checks, notices
from zastats._basics.parallel import Workers, fresh_seed
from zastats._basics.types import Floats
from zastats._data.labels import bound_of, days_of, time_stamps
from zastats._data.sample import Sample, by_series
from zastats.forecasting._vector import place_of
from zastats.intraday import Diurnal
from zastats.models._base import Model
from zastats.models._setup import Setup
from zastats.results._refitting import warm_fit
from zastats.studies._common import FLAGGED, REFUSED, named_columns, refit_arguments, setup_of, verdict
from zastats.studies._scoring import COLUMNS, LOSSES, score
from zastats.studies._windows import Terms, cut, with_pattern

# Fits in a row that each start from the last. It is a constant, so that workers cannot change the starts.
_CHAIN = 10


class BacktestResults:
    """The outcome of `backtest`. Print it for the mean losses.

    Attributes
    ----------
    forecasts : DataFrame
        For each row from ``start`` on: ``observed``, ``forecast`` (the mean), ``prob_zero``, ``pit``, and the losses
        ``log_score``, ``crps``, ``qlike`` and ``brier``. A row without a forecast has NaN, and a reason in `fits`.
        Several series are the first level of the columns, and ``backtest[name]`` is the backtest of one.
    fits : DataFrame
        For each fit, under the first row that it forecasts: ``nobs``, ``llf``, ``status`` and ``message``.
    params : DataFrame
        The estimates of each fit.
    """

    def __init__(
        self,
        title: str,
        forecasts: pd.DataFrame,
        fits: pd.DataFrame,
        params: pd.DataFrame,
        steps: list[float | None],
    ) -> None:
        self._steps = steps  # to which each series is rounded
        self._title, self.forecasts, self.fits, self.params = title, forecasts, fits, params

    @property
    def _series(self) -> list[str]:
        return list(self.forecasts.columns.unique(0)) if self.forecasts.columns.nlevels > 1 else []

    def __getitem__(self, name: Any) -> BacktestResults:
        if not self._series:
            raise ValueError(
                "This is the backtest of one series. Its columns are in the attribute forecasts."
            )
        place = place_of(self._series, name, "The key")
        name, steps = self._series[place], [self._steps[place]]
        return BacktestResults(f"{self._title}: {name}", self.forecasts[name], self.fits, self.params, steps)

    @property
    def mean_losses(self) -> Any:
        """The mean of each loss over the rows that have a forecast; for several series, a row for each."""
        if self._series:
            return pd.DataFrame({name: self[name].mean_losses for name in self._series}).T
        return self.forecasts[list(LOSSES)].mean()

    def __repr__(self) -> str:
        rows, made = self.forecasts.index, (self[0] if self._series else self).forecasts["forecast"].count()
        losses = self.mean_losses if self._series else self.mean_losses.to_frame("mean loss").T
        counts = self.fits["status"].value_counts().sort_index()
        lines = [
            self._title,
            f"Forecasts: {made:,} of {len(rows):,} rows, {rows[0]} to {rows[-1]}",
            f"Fits: {', '.join(f'{count:,} {status}' for status, count in counts.items())}",
            losses.to_string(float_format="{:.5g}".format),
        ]
        return "\n".join(lines)


class _Fold(NamedTuple):
    """Positions among the rows used: train from `first`, forecast from `split`, up to `stop`."""

    first: int
    split: int
    stop: int


class _Outcome(NamedTuple):
    rows: Floats  # series by rows by `COLUMNS`
    params: dict[str, float]
    fit: tuple[int, float, str, str]


@dataclass(frozen=True)
class _Study:
    """All that a worker needs."""

    kind: type[Model]
    sample: Sample
    options: Mapping[str, Any]
    terms: Terms | None
    diurnal: Diurnal | None
    arguments: Mapping[str, Any]
    seed: np.random.SeedSequence

    def chain(self, folds: list[_Fold]) -> list[_Outcome]:
        outcomes: list[_Outcome] = []
        for fold in folds:
            with notices.collected() as caught:
                outcomes.append(self._fold(fold, (outcomes[-1].params or None) if outcomes else None))
            notices.repeat(one for one in caught if not issubclass(one.category, ConvergenceWarning))
        return outcomes

    def _fold(self, fold: _Fold, start: dict[str, float] | None) -> _Outcome:
        nobs, sample, unread = fold.split - fold.first, cut(self.sample, fold.first, fold.stop), ""
        observed = by_series(sample.y[nobs:])
        rows = np.full((*observed.shape, len(COLUMNS)), np.nan)
        rows[:, :, 0] = observed
        try:
            if self.terms:
                sample, unread = self.terms.relearnt(sample, *fold)
            if self.diurnal:
                sample = with_pattern(sample, nobs, self.diurnal)
            fit = warm_fit(Setup.build(self.kind, cut(sample, 0, nobs), self.options), start, self.arguments)
        except ValueError as error:
            return _Outcome(rows, {}, (nobs, np.nan, REFUSED, str(error)))
        status, fault = verdict(fit.results())
        rng = np.random.default_rng(np.random.SeedSequence(self.seed.entropy, spawn_key=(fold.split,)))
        try:
            gaps = score(fit, sample, rows, rng)
        except ValueError as error:  # a later row breaks a rule that this window's zeros made
            gaps = str(error)
        return _Outcome(
            rows, fit.values, (nobs, fit.llf, status, " ".join(filter(None, [fault, gaps, unread])))
        )


def _first_forecast(sample: Sample, start: Any) -> int:
    """Among the rows used. A position counts the rows passed, so it means one row under any formula."""
    position = (
        None if isinstance(start, bool | float | None) else bound_of(sample.passed_index, start, "left")
    )
    first = int(sample.used[: position or 0].sum())
    if not 0 < first < len(sample.y):
        raise ValueError(
            f"start={start!r} does not split the rows, which run from {sample.index[0]} to {sample.index[-1]}. "
            "Give the position or the label of the first row to forecast."
        )
    return first


def _folds(sample: Sample, first: int, refit_every: Any, window: Any) -> list[_Fold]:
    n = len(sample.y)
    if isinstance(refit_every, str):
        checks.choice(refit_every, ["day"], "A word for refit_every")
        if not isinstance(time_stamps(sample.index), pd.DatetimeIndex | pd.PeriodIndex):
            raise ValueError("refit_every='day' needs data with a DatetimeIndex. Set one, or count the rows.")
        days = days_of("day", sample.index, "refit_every")[first:]
        splits = [first, *(first + 1 + np.flatnonzero(days[1:] != days[:-1])).tolist()]
    else:
        splits = list(
            range(first, n, n if refit_every is None else checks.count(refit_every, "refit_every", 1))
        )
    if window is not None and checks.count(window, "window", 1) > np.flatnonzero(sample.used)[first]:
        raise ValueError(
            f"window is {window:,} rows, but only {first:,} come before start. Shorten it, or start later."
        )
    return [
        _Fold(0 if window is None else max(split - window, 0), split, stop)
        for split, stop in zip(splits, [*splits[1:], n], strict=True)
    ]


def _report(tables: list[pd.DataFrame], fits: pd.DataFrame) -> None:
    """Everything that a mean loss would hide."""
    absent = pd.concat([table["forecast"] for table in tables], axis=1).isna().any(axis=1)
    flagged = fits["status"] == FLAGGED
    if absent.all():
        raise ValueError(f"No row could be forecast. In the first window: {fits['message'].iloc[0]}")
    if absent.any():
        notices.warn(
            f"{absent.sum():,} of the {len(absent):,} rows have no forecast, the first {absent.idxmax()}. The column "
            "'message' of the attribute fits says why.",
            RuntimeWarning,
        )
    if flagged.any():
        notices.warn(
            f"{flagged.sum():,} of the {len(fits):,} fits did not converge, the first for {flagged.idxmax()}. Their "
            "forecasts are kept; the attribute fits marks them.",
            ConvergenceWarning,
        )
    if (impossible := np.isinf(sum(table["log_score"] for table in tables))).any():
        notices.warn(
            f"The log score is infinite in {impossible.sum():,} of the rows, the first {impossible.idxmax()}: the "
            "model gave what happened no chance, as MEM gives a zero. Judge it by crps or qlike.",
            RuntimeWarning,
        )


def backtest(
    model: Model,
    start: Any,
    *,
    refit_every: int | str | None = None,
    window: int | None = None,
    diurnal: Diurnal | None = None,
    fit_kwargs: Mapping[str, Any] | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> BacktestResults:
    """Forecasts each row from `start` on, one step ahead, by a model that was fitted to earlier rows alone.

    Each window gives its own parameters, start-up values, zero dummies, seasonal factor, and whatever a formula
    learns: centring, splines and categories. A row's covariates and exposure count as known before it.

    No series is forecast from another's value in the same row. Where a model of several reads those, they are drawn.

    Parameters
    ----------
    model : any model of zastats
        The model on all the rows.
    start : int or label
        The first row to forecast: a position among the rows passed, or a label of the index.
    refit_every : int or "day", optional
        The number of rows after which to fit again. By default there is one fit.
    window : int, optional
        The number of latest rows that each fit uses. By default it uses all the earlier ones.
    diurnal : intraday.Diurnal, optional
        A pattern to fit to each window, and to use as the exposure. Pass the model the unadjusted series.
    fit_kwargs : dict, optional
        Arguments of ``fit``, such as ``fixed``.
    rng : int or numpy.random.Generator, optional
        The source of the draws in the PITs of zeros and rounded values, and of those current values.
    n_jobs : int, optional
        The number of workers; -1 for one on each core. By default one, or what ``joblib.parallel_config`` says.
        It does not change the result.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    BacktestResults
    """
    setup = setup_of(model, "backtest")
    sample, terms = setup.problem.sample, Terms.of(setup)
    first = _first_forecast(sample, start)
    folds = _folds(sample, first, refit_every, window)
    arguments = refit_arguments(setup, fit_kwargs, "backtest", ["start_params", "cov_type", "cov_kwds"])
    if diurnal is not None and not isinstance(diurnal, Diurnal):
        raise ValueError(
            f"diurnal must be a pattern such as intraday.Diurnal('spline'), not {diurnal!r:.60}."
        )
    if terms:
        terms.check_causal(first)
    seed = fresh_seed(rng)
    draws = by_series(np.random.default_rng(seed).random(sample.y.shape)[first:])
    study = _Study(type(model), sample, setup.options, terms, diurnal, arguments, seed)
    tasks = [partial(study.chain, folds[i : i + _CHAIN]) for i in range(0, len(folds), _CHAIN)]
    with Workers(n_jobs, progress, "fit", len(tasks), len(folds)) as workers:
        outcomes = [outcome for chain in workers.run(tasks, len) for outcome in chain]

    rows = np.concatenate([one.rows for one in outcomes], axis=1)
    rows[:, :, COLUMNS.index("pit")] -= rows[:, :, -1] * (1 - draws)
    tables = [pd.DataFrame(own[:, :-1], sample.index[first:], COLUMNS[:-1]) for own in rows]
    forecasts = pd.concat(tables, axis=1, keys=sample.series) if sample.series else tables[0]
    origins = sample.index[[fold.split for fold in folds]]
    fits = pd.DataFrame([one.fit for one in outcomes], origins, ["nobs", "llf", "status", "message"])
    params = named_columns([one.params for one in outcomes], origins)
    _report(tables, fits)
    span = "an expanding window" if window is None else f"a rolling window of {window:,} rows"
    return BacktestResults(
        f"Backtest of {type(model).__name__} on {span}", forecasts, fits, params, setup.problem.steps
    )
