"""Fits a model again to series simulated from it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from zastats._basics import checks, notices
from zastats._basics.types import Floats
from zastats._data.formula.feedback import fed_terms
from zastats._data.sample import by_series
from zastats.diagnostics._bootstrap import NullSamples
from zastats.forecasting._simulation import new_series
from zastats.results._bootstrap import BootstrapResults
from zastats.results._fit import Fit, ModelView
from zastats.results._refitting import warm_fit


def draw(fit: Fit, count: int, rng: np.random.Generator, errors: str = "parametric") -> Floats:
    """New series with the sample's covariates, exposure and restarts, as columns. Several series are interleaved.

    Under an asymmetry the signs are drawn too, and follow the series in each column.
    """
    process, rows = fit.to_simulate(fit.nobs, None, errors, {})
    values = new_series(process, rows, count, None, rng, with_signs=True)
    parts = np.split(values, len(values) // len(process.members))
    return np.concatenate([part.transpose(1, 0, 2).reshape(-1, count) for part in parts])


def on_simulated(fit: Fit, y: Floats) -> ModelView:
    """The same model, with the same parameters, for a simulated series."""
    if not np.isfinite(y).all():
        raise ValueError("The simulated series has overflowed.")
    sample, size = fit.sample, fit.sample.y.size
    sample, designs = replace(sample, y=y[:size].reshape(sample.y.shape)), dict(sample.designs)
    if signs := sample.signs():
        negative = y[size:].reshape(fit.nobs, -1).T[[signs.index(i) for i in range(len(set(signs)))]]
        designs["sign"] = replace(designs["sign"], columns=0.5 - negative)
    if fed := fed_terms(fit.view.formula):
        columns = sample.covariates() | fed.along(fit.view.history, sample.used, by_series(sample.y))
        for role in fed.formula.texts.keys() & {role for role, design in designs.items() if design.names}:
            designs[role] = replace(
                designs[role], columns=np.array([columns[f"x:{n}"] for n in designs[role].names])
            )
    return fit.view.on(replace(sample, designs=designs))


def refit(fit: Fit, y: Floats) -> Fit:
    """Starts from the estimates. Parameters that were fixed, or given to ``filter``, stay."""
    model = on_simulated(fit, y).model
    return Fit.of(model.filter(fit.values) if fit.found is None else model.fit(fit.values, fixed=fit.fixed))


def check_repeatable(fit: Fit) -> None:
    if fit.earlier:
        raise ValueError(
            "The bootstrap must repeat the estimation, but these parameters come from other rows. Pass "
            "refit=True to append or apply."
        )


def _estimates(fit: Fit, y: Floats) -> Floats:
    return warm_fit(on_simulated(fit, y), fit.values, {"fixed": fit.fixed}).params


def _errors_to_draw(fit: Fit, method: Any) -> str:
    """The argument of ``simulate`` for this kind of bootstrap, if it suits the fit."""
    problem = fit.problem
    if method is None:
        method = "residual" if problem.is_quasi else "parametric"
    if checks.choice(method, ("parametric", "residual"), "method") == "residual":
        try:
            fit.process("resample")
        except ValueError as error:
            raise ValueError(f"{error} Use method='parametric'.") from None
        return "resample"
    if any(problem.densities):
        raise ValueError(
            "The data have zeros, which this model's law cannot produce. Use method='residual', or ZAMEM."
        )
    return "parametric"


def bootstrap(fit: Fit, reps: Any, method: Any, rng: Any, n_jobs: Any, progress: Any) -> BootstrapResults:
    checks.count(reps, "reps", low=2)
    if fit.found is None:
        raise ValueError("The bootstrap repeats an estimation, but these parameters were given. Use fit().")
    check_repeatable(fit)
    errors = _errors_to_draw(fit, method)
    samples = NullSamples(
        partial(draw, fit, errors=errors), partial(_estimates, fit), fit.sample.y.size, len(fit.params)
    )
    replicates, converged, notes = samples.outcomes(reps, rng, n_jobs, progress)
    if unconverged := np.count_nonzero(~converged & ~np.isnan(replicates[:, 0])):
        notices.warn(
            f"The fit did not converge in {unconverged:,} of the {reps:,} replicates. They count like the "
            "others; the attribute converged marks them.",
            ConvergenceWarning,
        )
    title = "Residual bootstrap" if errors == "resample" else "Parametric bootstrap"
    return BootstrapResults(title, pd.Series(fit.values), fit.estimate, replicates, converged, notes)
