"""The methods of results that look beyond the estimates: predictions, new data and implied properties."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.distributions import ZeroAugmented
from zastats.forecasting import _implied, _simulation
from zastats.forecasting._predictive import Prediction
from zastats.forecasting._process import MAX_VALUES, Process, check_size
from zastats.forecasting._stream import Forecasts, Stream

if TYPE_CHECKING:
    from zastats._data.future_rows import Tail
    from zastats._likelihood.problem import Problem
    from zastats.models._single import Model


class Outlook(Forecasts):
    model: Model
    _problem: Problem
    _params: Floats

    @cached_property
    def _fitted(self) -> dict[str, Floats]:
        return self._problem.fitted(self._params)

    @cached_property
    def _process(self) -> Process:  # type: ignore[override]
        return self._problem.process(self._params)

    @cached_property
    def _past(self) -> Mapping[str, Floats]:  # type: ignore[override]
        names, blank = self._problem.dynamics.lagged(), self._process.blank()
        return self._process.remember(blank, self._problem.series(self._params, *names)) if names else blank

    @cached_property
    def _tail(self) -> Tail:  # type: ignore[override]
        return self.model._tail()

    @property
    def _unmodelled_zeros(self) -> bool:  # type: ignore[override]
        return self._problem.zeros_are_densities

    def _resampling(self) -> Floats:
        if self._problem.dynamics.in_logs:
            z = self._problem.series(self._params, "standardized")["standardized"][self._problem.sample.y > 0]
            return np.exp((z - z.mean()) / (z.std() or np.nan))
        errors = self._problem.sample.y / self._fitted["scale"]
        errors = errors[errors > 0] if self._problem.dynamics.occurrence else errors
        return errors / (errors.mean() if errors.any() else np.nan)

    # In the sample

    def get_prediction(self, start: Any = None, end: Any = None) -> Prediction:
        """The distribution of each row given its past.

        Parameters
        ----------
        start, end : int or label, optional
            The first and the last row, both included: positions among the rows used, or labels of the index.
        """
        self._with_errors("parametric")
        return self._prediction(self._rows_between(start, end))

    def _prediction(self, rows: slice = slice(None)) -> Prediction:
        fitted, sample = self._fitted, self._problem.sample
        law = self._process.law
        if law._reads:
            law = law._given(
                {name: v[rows] for name, v in self._problem.series(self._params, *law._reads).items()}
            )
        laws = ZeroAugmented(law, fitted["pi"][rows], fitted["scale"][rows])
        return Prediction(laws, sample.index[rows], sample.labelled)

    def predict(self, start: Any = None, end: Any = None) -> Any:
        """The mean of each row given its past. The arguments are those of `get_prediction`."""
        rows, sample = self._rows_between(start, end), self._problem.sample
        means = self._fitted["mean"][rows].copy()
        return pd.Series(means, sample.index[rows], name="predicted_mean") if sample.labelled else means

    def _rows_between(self, start: Any, end: Any) -> slice:
        index = self._problem.sample.index
        beyond = "Use forecast for rows after the sample, and append or apply for new data."

        def position(value: Any, name: str, side: str) -> int:
            if isinstance(value, int | np.integer):
                if -len(index) <= value < len(index):
                    return int(value) % len(index) + (side == "right")
            elif np.ndim(value) == 0 and not isinstance(value, Mapping):
                try:
                    if (first := index.get_slice_bound(value, "left")) < len(index):
                        return first if side == "left" else index.get_slice_bound(value, "right")
                except (KeyError, TypeError, ValueError):
                    pass
            raise ValueError(f"{name} is not a row of the sample, which ends at {index[-1]}. {beyond}")

        first = 0 if start is None else position(start, "start", "left")
        stop = len(index) if end is None else position(end, "end", "right")
        if stop <= first:
            raise ValueError(f"No row lies from start={start!r} to end={end!r}. Widen the range.")
        return slice(first, stop)

    # New series

    def stream(self) -> Stream:
        """An object that takes new rows one at a time and forecasts from the latest, for live use."""
        return Stream(self)

    def simulate(
        self,
        nobs: int | None = None,
        rng: Any = None,
        *,
        exog: Any = None,
        paths: int | None = None,
        burn: int | None = None,
        errors: str = "parametric",
        **inputs: Any,
    ) -> Any:
        """A new series from the fitted model. For paths that continue the data, see ``get_forecast``.

        Parameters
        ----------
        nobs : int, optional
            The number of rows; by default the sample's.
        rng : int or numpy.random.Generator, optional
            The source of the draws.
        exog, **inputs
            The covariates, exposure and restarts of those rows, as for `get_forecast`. By default the sample's
            own, which then limits `nobs`.
        paths : int, optional
            If given, the result has this many columns.
        burn : int, optional
            Rows to simulate first, at average covariates, and discard. By default enough to forget the
            start-up, and none if the series has restarts.
        errors : {"parametric", "resample"}, default "parametric"
            As for `get_forecast`.
        """
        sample = self._problem.sample
        nobs = len(sample.y) if nobs is None else checks.count(nobs, "nobs", 1, MAX_VALUES)
        check_size(nobs, 1 if paths is None else paths, "nobs")
        process, rows = self._with_errors(errors), self.model._rows_to_simulate(nobs, exog, inputs)
        return _simulation.simulate(process, rows, paths, burn, rng, sample.name)

    # Implied properties

    @property
    def persistence(self) -> float:
        """The sum of the coefficients of the autoregression that the mean equation's expectation follows."""
        return self._problem.mean_autoregression(self._params).persistence(
            self._problem.table.by_name(self._params)
        )

    @property
    def is_stationary(self) -> bool:
        """Whether every equation's autoregression has its roots outside the unit circle."""
        return all(stationary for _, _, stationary in self._problem.persistence(self._params))

    def _levels(self, *series: str) -> dict[str, float]:
        """Sample means of the covariates, and of some series of the system."""
        columns = {name: column for name, column in self._problem.data.items() if name.startswith("x:")}
        columns |= self._problem.series(self._params, *series) if series else {}
        return {name: float(column.mean()) for name, column in columns.items()}

    def news_impact(self, eps: Any = None) -> pd.Series:
        """The next mu as a function of this row's ``eps = y / mu``, with all else at its sample mean.

        By default `eps` runs from 0 to the 99th percentile of the positive residuals. In `LNZGARCH`, exp(m) stands
        for mu.
        """
        dynamics = self._problem.dynamics
        levels = self._levels("state", *dynamics.lagged(), *["dispersion"] * dynamics.in_logs)
        if eps is None:
            state = self._problem.series(self._params, "state", "y")
            residuals = state["y"] / dynamics.mean.mu_at(state["state"], self._process.coefficients)
            eps = np.linspace(0, np.quantile(residuals[residuals > 0], 0.99), 201)
        mu = dynamics.mean.mu_at(levels["state"], self._process.coefficients)
        return _implied.news_impact(self._process, eps, levels, mu)

    def implied_mean(self) -> float:
        """The unconditional mean of the linear model, at average covariates, before exposure and season."""
        return _implied.LinearMoments(self._process, self._levels()).mean

    def implied_variance(self) -> float:
        """The unconditional variance of the linear model under its error law; possibly infinite."""
        return _implied.LinearMoments(self._process, self._levels()).variance()

    def implied_acf(self, nlags: int = 40) -> pd.Series:
        """The autocorrelations of the linear model, from lag 0 to `nlags`."""
        return _implied.LinearMoments(self._process, self._levels()).acf(
            checks.count(nlags, "nlags", 0, 10**6)
        )
