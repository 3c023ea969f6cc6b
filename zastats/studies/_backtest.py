"""Forecasts out of sample, from a rolling or expanding window."""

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
from zastats.intraday import Diurnal
from zastats.models._base import Model
from zastats.models._setup import Setup
from zastats.results._fit import Fit
from zastats.results._origins import origins_after
from zastats.results._refitting import warm_fit
from zastats.studies._backtest_results import Backtest
from zastats.studies._common import FLAGGED, REFUSED, named_columns, refit_arguments, setup_of, verdict
from zastats.studies._horizons import Ahead, Horizons, Reach, check_known
from zastats.studies._losses import table_of
from zastats.studies._scoring import SCORED, extended, score
from zastats.studies._windows import Terms, Window, cut, with_pattern

# Fits in a row that each start from the last. It is a constant, so that workers cannot change the starts.
_CHAIN = 10

BacktestResults = Backtest  # the name under which pickles may hold it


class _Fold(NamedTuple):
    """Positions among the rows used: train from `first`, forecast from `split`, up to `stop`."""

    first: int
    split: int
    stop: int


class _Outcome(NamedTuple):
    rows: Floats  # series by rows by `SCORED`
    ahead: Ahead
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
    reach: Reach

    def chain(self, folds: list[_Fold]) -> list[_Outcome]:
        outcomes: list[_Outcome] = []
        for fold in folds:
            with notices.collected() as caught:
                outcomes.append(self._fold(fold, (outcomes[-1].params or None) if outcomes else None))
            notices.repeat(one for one in caught if not issubclass(one.category, ConvergenceWarning))
        return outcomes

    def _window(self, fold: _Fold) -> Window:
        sample = cut(self.sample, fold.first, fold.stop)
        window = self.terms.relearnt(sample, *fold) if self.terms else Window(sample)
        if self.diurnal:
            return window._replace(sample=with_pattern(window.sample, fold.split - fold.first, self.diurnal))
        return window

    def _fold(self, fold: _Fold, start: dict[str, float] | None) -> _Outcome:
        nobs, observed = fold.split - fold.first, by_series(self.sample.y[fold.split : fold.stop])
        rows = np.full((*observed.shape, len(SCORED)), np.nan)
        rows[:, :, 0], ahead = observed, Ahead.blank(len(rows), rows.shape[1], self.reach)
        try:
            window = self._window(fold)
            setup = Setup.build(self.kind, cut(window.sample, 0, nobs), self.options)
            fit = warm_fit(setup, start, self.arguments)
        except ValueError as error:
            return _Outcome(rows, ahead, {}, (nobs, np.nan, REFUSED, str(error)))
        status, fault = verdict(fit.results())
        rng = np.random.default_rng(np.random.SeedSequence(self.seed.entropy, spawn_key=(fold.split,)))
        reasons = [fault]
        try:
            longer = extended(fit, window.sample)
            reasons.append(score(fit, longer.fitted, rows, rng))
            if self.reach.most > 1:
                reasons.append(self._look_ahead(fold, fit, longer, window, rows, ahead, rng))
        except ValueError as error:  # a later row breaks a rule of this window's zeros, or a path fails
            reasons.append(str(error))
        message = " ".join(filter(None, dict.fromkeys([*reasons, window.unread])))
        return _Outcome(rows, ahead, fit.values, (nobs, fit.llf, status, message))

    def _look_ahead(
        self,
        fold: _Fold,
        fit: Fit,
        longer: Fit,
        window: Window,
        rows: Floats,
        ahead: Ahead,
        rng: np.random.Generator,
    ) -> str:
        """Fills `ahead` from each origin that has a one-step forecast. Says why if the rows to come cannot be read."""
        lengths = self.reach.lengths[fold.split - len(self.sample.y) :][: rows.shape[1]]
        if lengths[-1] > 1:  # the last forecasts reach into the rows of the next fit
            window = self._window(fold._replace(stop=fold.stop + int(lengths[-1]) - 1))
            longer = extended(fit, window.sample)
        readable = longer.nobs - fit.nobs - np.arange(len(lengths))
        lengths = np.minimum(lengths, readable) * ~np.isnan(rows[:, :, SCORED.index("forecast")]).any(axis=0)
        source = origins_after(fit, longer, window.formula, window.frame, window.rows)
        ahead.fill(source, by_series(window.sample.y), fit.nobs, lengths, self.reach.paths, rng)
        return window.unread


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


def _report_steps(horizons: list[Horizons]) -> None:
    """The same for the later steps."""
    means, index = np.array([one.within() for one in horizons]), horizons[0].observed.index
    faults = {
        "are missing. The column 'message' of the attribute fits says why; if it is silent, a linear mean or variance "
        "is not positive on the way.": np.isnan(means).any(axis=(0, 2))
        & ~np.isnan(means[:, :, 0]).any(axis=0),
        "have an infinite mean: the errors' tail is too heavy for this equation, or it explodes. Pass paths, and judge "
        "the median.": np.isinf(means).any(axis=(0, 2)),
    }
    for fault, rows in faults.items():
        if rows.any():
            notices.warn(
                f"From {rows.sum():,} of the {len(rows):,} origins, the first {index[rows.argmax()]}, some later steps "
                f"{fault}",
                RuntimeWarning,
            )


def backtest(
    model: Model,
    start: Any,
    *,
    refit_every: int | str | None = None,
    window: int | None = None,
    steps: int | str = 1,
    known: Any = None,
    paths: int | None = None,
    diurnal: Diurnal | None = None,
    fit_kwargs: Mapping[str, Any] | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Backtest:
    """Forecasts each row from `start` on, by a model that was fitted to earlier rows alone.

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
    steps : int or "day", default 1
        How far to forecast from each row: a number of rows, or up to the close. The result is still the backtest of
        the first step; its methods ``ahead``, ``total`` and ``schedule`` give the others.
    known : list of str, optional
        The columns, or without a formula the covariates, that are known beyond the origin. The exposure, the seasonal
        covariates and the restarts always are. A term that needs any other is refused.
    paths : int, optional
        The number of paths to simulate from each origin, which give the later steps a median, ``crps``, ``pit``,
        ``prob_zero`` and ``brier``. A mean without a closed form is the average over as many, by default 1,000.
    diurnal : intraday.Diurnal, optional
        A pattern to fit to each window, and to use as the exposure. Pass the model the unadjusted series.
    fit_kwargs : dict, optional
        Arguments of ``fit``, such as ``fixed``.
    rng : int or numpy.random.Generator, optional
        The source of the draws in the PITs of zeros and rounded values, of those current values, and of the paths.
    n_jobs : int, optional
        The number of workers; -1 for one on each core. By default one, or what ``joblib.parallel_config`` says.
        It does not change the result.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    Backtest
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
    reach = Reach.of(sample, first, steps, paths)
    check_known(sample, setup.formula, known, reach.most)
    seed = fresh_seed(rng)
    draws = by_series(np.random.default_rng(seed).random(sample.y.shape)[first:])
    study = _Study(type(model), sample, setup.options, terms, diurnal, arguments, seed, reach)
    tasks = [partial(study.chain, folds[i : i + _CHAIN]) for i in range(0, len(folds), _CHAIN)]
    with Workers(n_jobs, progress, "fit", len(tasks), len(folds)) as workers:
        outcomes = [outcome for chain in workers.run(tasks, len) for outcome in chain]

    rows = np.concatenate([one.rows for one in outcomes], axis=1)
    rows[:, :, SCORED.index("pit")] -= rows[:, :, -1] * (1 - draws)
    tables = [table_of(dict(zip(SCORED[:-1], own.T, strict=False)), sample.index[first:]) for own in rows]
    forecasts = pd.concat(tables, axis=1, keys=sample.series) if sample.series else tables[0]
    origins = sample.index[[fold.split for fold in folds]]
    fits = pd.DataFrame([one.fit for one in outcomes], origins, ["nobs", "llf", "status", "message"])
    params = named_columns([one.params for one in outcomes], origins)
    _report(tables, fits)
    span = "an expanding window" if window is None else f"a rolling window of {window:,} rows"
    found = Backtest(
        f"Backtest of {type(model).__name__} on {span}", forecasts, fits, params, setup.problem.steps
    )
    if reach.most > 1:
        horizons = Horizons.each(reach, Ahead.joined([one.ahead for one in outcomes]), tables)
        _report_steps(horizons)
        found._horizons = tuple(horizons)
    return found
