"""Fits a model again to series simulated from it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from zastats._basics import checks, notices
from zastats._basics.types import Floats
from zastats.diagnostics._bootstrap import NullSamples
from zastats.results._bootstrap import BootstrapResults
from zastats.results._refitting import warm_fit

if TYPE_CHECKING:
    from zastats.models._single import Model
    from zastats.results._mem import MEMResults


def draw(results: MEMResults, count: int, rng: np.random.Generator, **options: Any) -> Floats:
    """New series with the sample's covariates, exposure and restarts, as columns. Several series are
    interleaved."""
    return np.reshape(np.asarray(results.simulate(rng=rng, paths=count, **options)), (-1, count))


def model_on(model: Model, y: Floats) -> Model:
    """The same model, with the same parameters, for a simulated series."""
    if not np.isfinite(y).all():
        raise ValueError("The simulated series has overflowed.")
    sample = model._problem.sample
    return model._on(replace(sample, y=y.reshape(sample.y.shape)), model._options, model._has_zeros, None)


def refit(results: MEMResults, y: Floats) -> MEMResults:
    """Starts from the estimates. Parameters that were fixed, or given to ``filter``, stay."""
    model, params = model_on(results.model, y), results.params
    return (
        model.filter(params) if results._fit is None else model.fit(params, fixed=params[results._fit.fixed])
    )


def check_repeatable(results: MEMResults) -> None:
    if results._fitted_rows:
        raise ValueError(
            "The bootstrap must repeat the estimation, but these parameters come from other rows. Pass "
            "refit=True to append or apply."
        )


def _estimates(results: MEMResults, y: Floats) -> Floats:
    params = results.params
    return warm_fit(model_on(results.model, y), params, {"fixed": params[results._estimate.fixed]})._params


def _errors_to_draw(results: MEMResults, method: Any) -> str:
    """The argument of ``simulate`` for this kind of bootstrap, if it suits the fit."""
    problem = results._problem
    if method is None:
        method = "residual" if problem.is_quasi else "parametric"
    if checks.choice(method, ("parametric", "residual"), "method") == "residual":
        try:
            results._with_errors("resample")
        except ValueError as error:
            raise ValueError(f"{error} Use method='parametric'.") from None
        return "resample"
    if problem.zeros_are_densities:
        raise ValueError(
            "The data have zeros, which this model's law cannot produce. Use method='residual', or ZAMEM."
        )
    return "parametric"


class Resampling:
    def bootstrap(
        self,
        reps: int = 1000,
        method: str | None = None,
        *,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> BootstrapResults:
        """The distribution of the estimates, from new series that the fitted recursion generates.

        Each series has the sample's covariates, exposure and restarts. Fixed parameters stay fixed.

        Parameters
        ----------
        reps : int, default 1000
            The number of replicates.
        method : {"parametric", "residual"}, optional
            Whether the errors come from the fitted law or from the fit's own errors. By default "residual" for a
            quasi-likelihood, which does not claim that its law is true, and otherwise "parametric". A model with
            a probability of zero draws the zeros from it under both.
        rng : int or numpy.random.Generator, optional
            The source of the draws.
        n_jobs : int, optional
            The number of workers; -1 for one on each core. By default one, or what ``joblib.parallel_config``
            says. It does not change the result.
        progress : bool, default True
            Whether to show a progress bar.

        Returns
        -------
        BootstrapResults
        """
        results = cast("MEMResults", self)
        checks.count(reps, "reps", low=2)
        if results._fit is None:
            raise ValueError(
                "The bootstrap repeats an estimation, but these parameters were given. Use fit()."
            )
        check_repeatable(results)
        errors, formula = _errors_to_draw(results, method), results.model._formula
        if fed := formula and [
            c for c in formula.response_columns if c in formula.columns_ahead(results.nobs)
        ]:
            notices.warn(
                f"A covariate is made from {fed[0]!r}, but keeps its observed values in the "
                "simulated series, so the bootstrap misses that feedback. Use order for lags of the series.",
                UserWarning,
            )
        samples = NullSamples(
            partial(draw, results, errors=errors),
            partial(_estimates, results),
            results._problem.sample.y.size,
            len(results._params),
        )
        replicates, converged, notes = samples.outcomes(reps, rng, n_jobs, progress)
        if unconverged := np.count_nonzero(~converged & ~np.isnan(replicates[:, 0])):
            notices.warn(
                f"The fit did not converge in {unconverged:,} of the {reps:,} replicates. They count like the "
                "others; the attribute converged marks them.",
                ConvergenceWarning,
            )
        title = "Residual bootstrap" if errors == "resample" else "Parametric bootstrap"
        return BootstrapResults(title, results.params, results._estimate, replicates, converged, notes)
