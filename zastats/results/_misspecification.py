"""Builds the inputs of the conditional moment tests and the LM tests from a fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.diagnostics import Diagnostic, _arrays, lm_test
from zastats.diagnostics._moments import MAX_COLUMNS, check_columns, moment_test
from zastats.diagnostics._outcome import content_of
from zastats.results._fit import Fit
from zastats.results._residuals import MeanTerms, SeriesFit, lagged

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


def _slopes(function: Callable[[SeriesFit], Floats], one: SeriesFit, steps: Floats, central: bool) -> Floats:
    """The change of a series over each column of `steps`: rows by steps."""
    fit = one.fit

    def at(point: Floats) -> Floats:
        fit.problem.check_domain(fit.problem.table.by_name(point), "params")
        return function(SeriesFit(fit.at(point), one.place))

    here, slopes = at(fit.params), np.zeros((fit.nobs, steps.shape[1]))
    for i, step in enumerate(steps.T):
        changes: list[Floats] = []
        for sign in (1, -1):
            if central or not changes:
                with suppress(ValueError):  # next to a bound, only one side exists
                    if np.isfinite(change := sign * (at(fit.params + sign * step) - here)).all():
                        changes.append(change)
        if changes:
            slopes[:, i] = np.mean(changes, axis=0)
    return slopes


# Conditional moments


def _moment_residuals(one: SeriesFit, moment: int, scores: bool) -> Floats:
    y = one.sample.y
    if scores:
        return one.normal_scores() ** moment - (moment - 1) * (one.errors > 0)
    return y**moment - one.distribution().moment(moment)


def _instruments(one: SeriesFit, instruments: Any, scores: bool) -> Floats:
    sample = one.sample
    if isinstance(instruments, str):
        build = INSTRUMENTS[checks.choice(instruments, INSTRUMENTS, "instruments")]
        age = one.sample.ages
        u = one.normal_scores() if scores else one.innovations()
        return np.column_stack([lagged(z, 1, age) for z in build((sample.y > 0) * 1.0, u)])
    columns = _for_rows_used(one, instruments, "instruments")
    gaps = np.isnan(columns).any(axis=1)
    leading = np.logical_and.accumulate(gaps)
    remedy = "Only the first rows may be, as shift leaves them: fill the others."
    checks.refuse_rows(gaps & ~leading, sample.index, "instruments", "is missing", remedy)
    return np.where(leading[:, None], 0.0, columns)


def _for_rows_used(one: SeriesFit, values: Any, name: str) -> Floats:
    """Columns given for the rows used, or for all the rows passed to the model."""
    sample = one.sample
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


def _estimation_effects(fit: Fit, drift: Floats) -> tuple[Any, Any]:
    """The arguments of `moment_test`, given how the sums move along the basis (Newey 1985)."""
    estimate, problem = fit.estimate, fit.problem
    pull, rows = drift @ estimate.inverse_information, fit.earlier[1] if fit.earlier else fit.nobs
    # After `append` the first rows are those behind the estimates. After `apply` none are.
    if fit.earlier and not math.isclose(problem.likelihood.rows(fit.params)[0][:rows].sum(), estimate.llf):
        return 0.0, pull @ estimate.outer @ pull.T
    scores = (problem.likelihood if problem.smooth else problem.smoothed(1.0)).rows(fit.params)[1]
    if not problem.smooth and not np.isfinite(scores[:rows]).all():
        raise ValueError(
            "The news is too steep at a kink to allow for the estimation, as when few errors pass a knot. Move or "
            "drop that knot, or pass estimated=False."
        )
    effects = scores @ estimate.basis @ pull.T
    effects[rows:] = 0.0
    return effects, 0.0


def conditional_moments(
    one: SeriesFit, moment: Any, instruments: Any, series: Any, bandwidth: Any, estimated: Any
) -> Diagnostic:
    if isinstance(moment, bool) or not isinstance(moment, int | np.integer) or moment not in (1, 2):
        raise ValueError(f"moment must be 1 or 2, not {moment!r}.")
    scores = checks.choice(series, ("y", "normal"), "series") == "normal"
    whole = one.fit
    corrected = checks.flag(estimated, "estimated") and whole.found is not None
    if instruments is None:
        instruments = "sign_bias" if moment == 1 else "abs"

    def residuals(fit: SeriesFit) -> Floats:
        return _moment_residuals(fit, int(moment), scores)

    columns, values = _instruments(one, instruments, scores), residuals(one)
    check_columns(columns.shape[1], len(columns), "instruments")
    if not np.isfinite(values).all():
        raise ValueError(f"Under the fitted law, moment {moment} of y is infinite. Pass series='normal'.")
    effects = (0.0, 0.0)
    if corrected:
        smooth = whole.problem.smooth  # a maximum often sits on a kink, where only a wide secant is of use
        step = _STEP if smooth else 0.3
        slopes = _slopes(residuals, one, step * whole.estimate.basis, not smooth)
        effects = _estimation_effects(whole, columns.T @ slopes / step)
    outcome = content_of(moment_test(values[:, None] * columns, bandwidth, *effects))
    label = instruments if isinstance(instruments, str) else "given instruments"
    subject = "the normal scores" if scores else "y"
    notes = [*outcome.notes, f"The parameters are taken as {'estimated' if corrected else 'known'}."]
    if not scores and not np.isfinite(one.distribution().moment(2 * moment)).all():
        notes.append(f"{DOUBT} {2 * moment}, which the p-value needs: use series='normal'.")
    null = f"the model's {('first', 'second')[moment - 1]} moment of {subject} is right"
    return Diagnostic(outcome.title, null, {label: outcome.lines["moments"]}, notes)


# Lagrange multipliers


def _added_terms(one: SeriesFit, mean: MeanTerms, alternative: str, order: int, time: Any) -> Floats:
    """The regressors that a Taylor expansion of the transition adds to the mean equation: terms by rows."""
    sample, age, powers = one.sample, one.sample.ages, range(1, order + 1)
    if alternative == "time_varying":
        check_columns(len(mean.columns) * order, one.fit.nobs, "order")
        clock = lagged(_clock(one, time), 1, np.arange(one.fit.nobs))
        return np.array([column * clock**k for column in mean.columns for k in powers])
    lags = range(1, max(mean.lags, 1) + 1)
    check_columns(2 * len(lags) * order, one.fit.nobs, "order")
    positive = sample.y > 0
    logs = positive * (mean.logs - mean.logs[positive].mean())
    factors = [1.0] if mean.news is None else [1.0, mean.news]
    terms = [logs**k * factor for k in powers for factor in factors]
    return np.array([lagged(term, lag, age) for lag in lags for term in terms])


def _clock(one: SeriesFit, time: Any) -> Floats:
    """Time on a scale from -1 to 1."""
    if time is None:
        return np.linspace(-1, 1, one.fit.nobs)
    stamps = checks.as_series(time, "time")
    if stamps.dtype.kind == "M":
        stamps = stamps - stamps.min()
    values = _for_rows_used(one, stamps if isinstance(time, pd.Series) else stamps.to_numpy(), "time")[:, 0]
    checks.refuse_rows(np.isnan(values), one.sample.index, "time", "is missing", "Fill it.")
    if not np.ptp(values):
        raise ValueError("time is constant. Pass values that change, such as the time of day.")
    return 2 * (values - values.min()) / np.ptp(values) - 1


def _log_mean(one: SeriesFit) -> Floats:
    mean = one.moments.mean
    with np.errstate(invalid="ignore"):
        return np.log(np.where(mean == 0, 1.0, mean))


def mean_slopes(one: SeriesFit) -> Floats:
    """How the log mean responds to the free parameters."""
    # One direction for each, so that those that leave the mean alone give exact zeros, not noise.
    lengths = np.linalg.norm(one.fit.estimate.basis, axis=1)
    return _slopes(_log_mean, one, np.diag(lengths)[:, lengths > 0] * 10 * _STEP, True)


def _through_recursion(one: SeriesFit, mean: MeanTerms, terms: Floats) -> Floats:
    """How the log mean responds to each term, as a covariate of the mean equation with coefficient zero."""
    fit, design = one.fit, one.fit.sample.designs["mean"]
    names = tuple(f"<added {i}>" for i in range(len(terms)))
    design = replace(design, names=design.names + names, columns=np.vstack([design.columns, terms]))
    sample = replace(fit.sample, designs=fit.sample.designs | {"mean": design})
    larger = fit.view.on(sample, fit.problem.start_ups_at(fit.params))
    params = pd.Series(fit.values).reindex(larger.problem.table.names, fill_value=0.0)
    directions, largest = np.zeros((len(params), len(names))), np.abs(terms).max(axis=1)
    places = params.index.get_indexer([*map(one.dynamics.named, names)])
    directions[places, range(len(names))] = _STEP * mean.unit / np.where(largest, largest, 1.0)
    return _slopes(_log_mean, SeriesFit(fit.at(params.to_numpy(), larger), one.place), directions, True)


def lagrange_multiplier(
    one: SeriesFit,
    alternative: Any,
    order: Any,
    robust: Any,
    time: Any,
    slopes: Callable[[SeriesFit], Floats] = mean_slopes,
) -> Diagnostic:
    null = ALTERNATIVES[checks.choice(alternative, ALTERNATIVES, "alternative")]
    order = checks.count(order, "order", 1, MAX_COLUMNS if alternative == "remaining" else 6)
    if time is not None and alternative != "time_varying":
        raise ValueError("time has no effect on this alternative. Pass it with alternative='time_varying'.")
    if not checks.flag(robust, "robust") and (reason := one.variation().recorded):
        raise ValueError(f"The plain form needs errors of constant variance, but {reason}. Pass robust=True.")
    resid = one.over_mean()
    uncertain = ~np.isnan(resid)
    if alternative == "remaining":
        check_columns(order, one.fit.nobs, "order")
        live = one.sample.ages >= order
        extra = np.column_stack(
            [np.roll(np.nan_to_num(resid, nan=1.0), lag) * live for lag in range(1, order + 1)]
        )
    else:
        mean = one.mean_terms()
        extra = _through_recursion(one, mean, _added_terms(one, mean, alternative, order, time))
    gradient = slopes(one)[uncertain]
    outcome = content_of(
        lm_test(resid[uncertain], gradient[:, gradient.any(axis=0)], extra[uncertain], robust=robust)
    )
    ((form, line),) = outcome.lines.items()
    return Diagnostic(f"{outcome.title}, {form} form", null, {alternative: line}, outcome.notes)
