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
from zastats.diagnostics._bootstrap import NullSamples
from zastats.results._bootstrap import BootstrapResults
from zastats.results._fit import Fit, ModelView
from zastats.results._refitting import warm_fit


def draw(fit: Fit, count: int, rng: np.random.Generator, errors: str = "parametric") -> Floats:
    """New series with the sample's covariates, exposure and restarts, as columns. Several series are interleaved."""
    return np.reshape(np.asarray(fit.simulate(None, rng, None, count, None, errors, {})), (-1, count))


def on_simulated(fit: Fit, y: Floats) -> ModelView:
    """The same model, with the same parameters, for a simulated series."""
    if not np.isfinite(y).all():
        raise ValueError("The simulated series has overflowed.")
    return fit.view.on(replace(fit.sample, y=y.reshape(fit.sample.y.shape)))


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
    errors, formula = _errors_to_draw(fit, method), fit.view.formula
    if fed := formula and [c for c in formula.response_columns if c in formula.columns_ahead(fit.nobs)]:
        notices.warn(
            f"A covariate is made from {fed[0]!r}, but keeps its observed values in the "
            "simulated series, so the bootstrap misses that feedback. Use order for lags of the series.",
            UserWarning,
        )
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
