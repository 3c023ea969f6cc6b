"""Builds the inputs of the conditional moment tests and the LM tests from a fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.diagnostics import Diagnostic, _arrays, lm_test
from zastats.diagnostics._moments import MAX_COLUMNS, check_columns, moment_test
from zastats.results import _residuals
from zastats.results._view import MeanTerms, SeriesView

if TYPE_CHECKING:
    from zastats.results._base import FitResults

_STEP = 1e-5  # of a difference, in standard errors

# Functions of s, which is 1 for a positive value, and of the innovation u.
INSTRUMENTS: dict[str, Callable[[Any, Floats], list[Any]]] = {
    "placebo": lambda s, u: [s, u],
    "sign_bias": lambda s, u: [u < 0, u > 0, np.minimum(u, 0), np.maximum(u, 0)],
    "abs": lambda s, u: [s, u, np.abs(u)],
    "square": lambda s, u: [s, u**2],
}
DOUBT = "The fitted law has no moment"  # opens the note that `diagnose` repeats
ALTERNATIVES = {
    "remaining": "no dynamics remain in the residuals",
    "smooth_transition": "the mean equation has no smooth transition in past ln(y)",
    "time_varying": "the parameters of the mean equation are constant",
}


def _slopes(
    function: Callable[[SeriesView], Floats],
    view: SeriesView,
    model: Any,
    params: Floats,
    steps: Floats,
    central: bool,
) -> Floats:
    """The change of a series over each column of `steps`: rows by steps."""

    def at(point: Floats) -> Floats:
        """As ``filter`` would give, without the cost of the likelihood."""
        model._problem.check_domain(model._problem.table.by_name(point), "params")
        return function(view._within(model._results_class(model, point, math.nan, view._whole._rule)))

    here, slopes = at(params), np.zeros((model.nobs, steps.shape[1]))
    for i, step in enumerate(steps.T):
        changes: list[Floats] = []
        for sign in (1, -1):
            if central or not changes:
                with suppress(ValueError):  # next to a bound, only one side exists
                    change = sign * (at(params + sign * step) - here)
                    changes += [change] * bool(np.isfinite(change).all())
        if changes:
            slopes[:, i] = np.mean(changes, axis=0)
    return slopes


# Conditional moments


def _moment_residuals(results: SeriesView, moment: int, scores: bool) -> Floats:
    y = results._sample.y
    if scores:
        return _residuals.normal_scores(results) ** moment - (moment - 1) * (y > 0)
    return y**moment - results._prediction().distribution.moment(moment)


def _instruments(results: SeriesView, instruments: Any, scores: bool) -> Floats:
    sample = results._sample
    if isinstance(instruments, str):
        build, age = (
            INSTRUMENTS[checks.choice(instruments, INSTRUMENTS, "instruments")],
            _residuals.ages(results),
        )
        u = _residuals.normal_scores(results) if scores else results._innovations()
        return np.column_stack([_residuals.lagged(z, 1, age) for z in build((sample.y > 0) * 1.0, u)])
    columns = _for_rows_used(results, instruments, "instruments")
    gaps = np.isnan(columns).any(axis=1)
    leading = np.logical_and.accumulate(gaps)
    remedy = "Only the first rows may be, as shift leaves them: fill the others."
    checks.refuse_rows(gaps & ~leading, sample.index, "instruments", "is missing", remedy)
    return np.where(leading[:, None], 0.0, columns)


def _for_rows_used(results: SeriesView, values: Any, name: str) -> Floats:
    """Columns given for the rows used, or for all the rows passed to the model."""
    sample = results._sample
    passed = np.ndim(values) > 0 and len(values) == len(sample.used)
    columns = _arrays.matrix(values, name, len(sample.used) if passed else len(sample.y), missing=True)
    index = _arrays.index_of(values)
    if (
        index is not None
        and sample.labelled
        and not index.equals(sample.passed_index if passed else sample.index)
    ):
        raise ValueError(f"The index of {name} differs from that of the data. Align them, or pass an array.")
    return columns[sample.used] if passed else columns


def _estimation_effects(results: FitResults, drift: Floats) -> tuple[Any, Any]:
    """The arguments of `moment_test`, given how the sums move along the basis (Newey 1985)."""
    estimate, model, params = results._estimate, results.model, results._params
    pull, rows = drift @ estimate.inverse_information, results._fitted_rows or results.nobs
    # After `append` the first rows are those behind the estimates. After `apply` none are.
    if results._fitted_rows and not math.isclose(model.loglikeobs(params)[:rows].sum(), estimate.llf):
        return 0.0, pull @ estimate.outer @ pull.T
    problem = results._problem
    scores = model.score_obs(params) if problem.smooth else problem.rounded(1.0).rows(params)[1]
    effects = scores @ estimate.basis @ pull.T
    effects[rows:] = 0.0
    return effects, 0.0


def conditional_moments(
    results: SeriesView, moment: Any, instruments: Any, series: Any, bandwidth: Any, estimated: Any
) -> Diagnostic:
    if isinstance(moment, bool) or not isinstance(moment, int | np.integer) or moment not in (1, 2):
        raise ValueError(f"moment must be 1 or 2, not {moment!r}.")
    scores = checks.choice(series, ("y", "normal"), "series") == "normal"
    whole = results._whole
    corrected = checks.flag(estimated, "estimated") and whole._fit is not None
    if instruments is None:
        instruments = "sign_bias" if moment == 1 else "abs"

    def residuals(fit: SeriesView) -> Floats:
        return _moment_residuals(fit, int(moment), scores)

    columns, values = _instruments(results, instruments, scores), residuals(results)
    check_columns(columns.shape[1], len(columns), "instruments")
    if not np.isfinite(values).all():
        raise ValueError(f"Under the fitted law, moment {moment} of y is infinite. Pass series='normal'.")
    effects = (0.0, 0.0)
    if corrected:
        smooth = whole._problem.smooth  # a maximum often sits on a kink, where only a wide secant is of use
        step = _STEP if smooth else 0.3
        slopes = _slopes(
            residuals, results, whole.model, whole._params, step * whole._estimate.basis, not smooth
        )
        effects = _estimation_effects(whole, columns.T @ slopes / step)
    outcome = moment_test(values[:, None] * columns, bandwidth, *effects)
    label = instruments if isinstance(instruments, str) else "given instruments"
    subject = "the normal scores" if scores else "y"
    notes = [*outcome._notes, f"The parameters are taken as {'estimated' if corrected else 'known'}."]
    if not scores and not np.isfinite(results._prediction().distribution.moment(2 * moment)).all():
        notes.append(f"{DOUBT} {2 * moment}, which the p-value needs: use series='normal'.")
    null = f"the model's {('first', 'second')[moment - 1]} moment of {subject} is right"
    return Diagnostic(outcome._title, null, {label: outcome._lines["moments"]}, notes)


# Lagrange multipliers


def _added_terms(results: SeriesView, mean: MeanTerms, alternative: str, order: int, time: Any) -> Floats:
    """The regressors that a Taylor expansion of the transition adds to the mean equation: terms by rows."""
    sample, age, powers = results._sample, _residuals.ages(results), range(1, order + 1)
    if alternative == "time_varying":
        check_columns(len(mean.columns) * order, results.nobs, "order")
        clock = _residuals.lagged(_clock(results, time), 1, np.arange(results.nobs))
        return np.array([column * clock**k for column in mean.columns for k in powers])
    lags = range(1, max(mean.lags, 1) + 1)
    check_columns(2 * len(lags) * order, results.nobs, "order")
    positive = sample.y > 0
    logs = positive * (mean.logs - mean.logs[positive].mean())
    factors = [1.0] if mean.news is None else [1.0, mean.news]
    terms = [logs**k * factor for k in powers for factor in factors]
    return np.array([_residuals.lagged(term, lag, age) for lag in lags for term in terms])


def _clock(results: SeriesView, time: Any) -> Floats:
    """Time on a scale from -1 to 1."""
    if time is None:
        return np.linspace(-1, 1, results.nobs)
    stamps = checks.as_series(time, "time")
    if stamps.dtype.kind == "M":
        stamps = stamps - stamps.min()
    values = _for_rows_used(results, stamps if isinstance(time, pd.Series) else stamps.to_numpy(), "time")[
        :, 0
    ]
    checks.refuse_rows(np.isnan(values), results._sample.index, "time", "is missing", "Fill it.")
    if not np.ptp(values):
        raise ValueError("time is constant. Pass values that change, such as the time of day.")
    return 2 * (values - values.min()) / np.ptp(values) - 1


def _log_mean(results: SeriesView) -> Floats:
    mean = results._fitted["mean"]
    with np.errstate(invalid="ignore"):
        return np.log(np.where(mean == 0, 1.0, mean))


def mean_slopes(results: SeriesView) -> Floats:
    """How the log mean responds to the free parameters."""
    whole = results._whole
    return _slopes(_log_mean, results, whole.model, whole._params, _mean_directions(whole), True)


def _through_recursion(results: SeriesView, mean: MeanTerms, terms: Floats) -> Floats:
    """How the log mean responds to each term, as a covariate of the mean equation with coefficient zero."""
    whole = results._whole
    model, problem = whole.model, whole._problem
    sample, design = problem.sample, problem.sample.designs["mean"]
    names = tuple(f"<added {i}>" for i in range(len(terms)))
    design = replace(design, names=design.names + names, columns=np.vstack([design.columns, terms]))
    sample = replace(sample, designs=sample.designs | {"mean": design})
    larger = model._on(sample, model._options, model._has_zeros, problem.start_up_at(whole._params))
    params = whole.params.reindex(larger.param_names, fill_value=0.0)
    directions = np.zeros((len(params), len(names)))
    largest = np.abs(terms).max(axis=1)
    directions[params.index.get_indexer([name + mean.suffix for name in names]), range(len(names))] = (
        _STEP * mean.unit / np.where(largest, largest, 1.0)
    )
    return _slopes(_log_mean, results, larger, params.to_numpy(), directions, True)


def lagrange_multiplier(
    results: SeriesView,
    alternative: Any,
    order: Any,
    robust: Any,
    time: Any,
    slopes: Callable[[SeriesView], Floats] = mean_slopes,
) -> Diagnostic:
    null = ALTERNATIVES[checks.choice(alternative, ALTERNATIVES, "alternative")]
    order = checks.count(order, "order", 1, MAX_COLUMNS if alternative == "remaining" else 6)
    if time is not None and alternative != "time_varying":
        raise ValueError("time has no effect on this alternative. Pass it with alternative='time_varying'.")
    if not checks.flag(robust, "robust") and (reason := _residuals.variation(results).whole):
        raise ValueError(f"The plain form needs errors of constant variance, but {reason}. Pass robust=True.")
    resid = _residuals.over_mean(results)
    uncertain = ~np.isnan(resid)
    if alternative == "remaining":
        check_columns(order, results.nobs, "order")
        live = _residuals.ages(results) >= order
        extra = np.column_stack(
            [np.roll(np.nan_to_num(resid, nan=1.0), lag) * live for lag in range(1, order + 1)]
        )
    else:
        mean = results._mean_terms()
        extra = _through_recursion(results, mean, _added_terms(results, mean, alternative, order, time))
    gradient = slopes(results)[uncertain]
    outcome = lm_test(resid[uncertain], gradient[:, gradient.any(axis=0)], extra[uncertain], robust=robust)
    ((form, line),) = outcome._lines.items()
    return Diagnostic(f"{outcome._title}, {form} form", null, {alternative: line}, outcome._notes)


def _mean_directions(results: FitResults) -> Floats:
    """One for each free parameter, so that those that leave the mean alone give exact zeros, not noise."""
    lengths = np.linalg.norm(results._estimate.basis, axis=1)
    return np.diag(lengths)[:, lengths > 0] * 10 * _STEP
