"""The methods of a vector model's results that look beyond the estimates."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.distributions import ZeroAugmented
from zastats.distributions._family import Law
from zastats.forecasting._predictive import Prediction
from zastats.forecasting._process import MAX_VALUES, check_size
from zastats.forecasting._stream import PATHS
from zastats.forecasting._vector import VectorForecast, VectorPrediction
from zastats.forecasting._vector_process import VectorProcess, simulate
from zastats.results._outlook import Outlook

if TYPE_CHECKING:
    from zastats._data.future_rows import Tail
    from zastats._likelihood.vector_problem import VectorProblem


class VectorForecasts:
    """The forecasting methods of results and streams."""

    _process: VectorProcess
    _past: Mapping[str, Floats]
    _tail: Tail
    _unmodelled_zeros: list[str]

    def _resampling(self) -> Sequence[Floats]:
        """The errors of the fit, for each series."""
        raise NotImplementedError

    def _with_errors(self, errors: str) -> VectorProcess:
        if checks.choice(errors, ("parametric", "resample"), "errors") == "resample":
            if self._process.factor:
                raise ValueError("The factor hides this model's errors, so they cannot be resampled.")
            return replace(self._process, pool=self._resampling())
        if self._unmodelled_zeros:
            warnings.warn(
                f"The data hold zeros of {', '.join(self._unmodelled_zeros)} that its quasi-likelihood's law cannot "
                "produce. Use another law, which gives them a logit, or errors='resample' to draw the zeros too.",
                UserWarning,
                stacklevel=3,
            )
        return self._process

    def get_forecast(
        self,
        steps: int = 1,
        exog: Any = None,
        *,
        paths: int = PATHS,
        rng: Any = None,
        errors: str = "parametric",
        **future: Any,
    ) -> VectorForecast:
        """The distribution of each series in the next rows. The arguments are as for a model of one series."""
        process, steps = self._with_errors(errors), checks.count(steps, "steps", 1, MAX_VALUES)
        check_size(steps * len(process.laws), paths, "steps times series")
        return VectorForecast(process, self._tail.future(steps, exog, future), self._past, paths, rng)

    def forecast(
        self,
        steps: int = 1,
        exog: Any = None,
        *,
        paths: int = PATHS,
        rng: Any = 0,
        errors: str = "parametric",
        **future: Any,
    ) -> Any:
        """The means of the next rows. The arguments are those of `get_forecast`, with a fixed seed."""
        return self.get_forecast(steps, exog, paths=paths, rng=rng, errors=errors, **future).predicted_mean


class VectorStream(VectorForecasts):
    """Follows live series under fixed parameters, at a cost that does not grow with their history."""

    def __init__(self, source: VectorOutlook) -> None:
        self._process, self._past, self._tail = source._process, source._past, source._tail
        self._errors, self._unmodelled_zeros = source._resampling(), source._unmodelled_zeros
        self._check = source.model._row_check()

    def _resampling(self) -> Sequence[Floats]:
        return self._errors

    def update(self, data: Any, exog: Any = None, **inputs: Any) -> Self:
        """Takes one or more new rows, as ``append`` does, and returns this stream.

        One row may also be a dict or a row of a frame. A refused row leaves the stream as it was.
        """
        columns, ages, tail = self._tail.advance(data, exog, inputs)
        self._check(
            np.column_stack([columns[name] for name in self._process.keys("y")]), np.arange(len(ages))
        )
        self._past, self._tail = self._process.follow(columns, ages, self._past), tail
        return self


class VectorOutlook(VectorForecasts):
    model: Any
    _problem: VectorProblem
    _params: Floats

    @cached_property
    def _process(self) -> VectorProcess:  # type: ignore[override]
        return self._problem.process(self._params)

    @cached_property
    def _fitted(self) -> dict[str, Floats]:
        """Rows by series: ``pi``, and in the units of y ``mu``, ``scale`` (the mean of a positive y) and ``mean``."""
        exposure = self._problem.sample.exposure
        mu = self._problem.each(self._params, "mu") * (1.0 if exposure is None else exposure)
        pi, scale = self._problem.each(self._params, "chance"), mu * self._lifts()
        return {"pi": pi, "mu": mu, "scale": scale, "mean": pi * scale}

    def _lifts(self) -> Any:
        """The expectation of whatever multiplies mu besides the error."""
        return 1.0

    def _law(self, i: int, rows: slice) -> Law:
        return self._process.laws[i]

    @cached_property
    def _past(self) -> Mapping[str, Floats]:  # type: ignore[override]
        names, blank = self._problem.dynamics.lagged(), self._process.blank()
        return self._process.remember(blank, self._problem.series(self._params, *names)) if names else blank

    @cached_property
    def _tail(self) -> Tail:  # type: ignore[override]
        return self.model._tail()

    @property
    def _unmodelled_zeros(self) -> list[str]:  # type: ignore[override]
        return [
            repr(name)
            for name, some in zip(self._process.names, self._problem.densities, strict=True)
            if some
        ]

    def _resampling(self) -> Sequence[Floats]:
        errors = (self._problem.sample.y / self._fitted["scale"]).T
        pools = [own[rows] for own, rows in zip(errors, self._problem.counted, strict=True)]
        return [own / (own.mean() if own.any() else np.nan) for own in pools]

    _rows_between = Outlook._rows_between

    def _prediction_of(self, i: int, rows: slice) -> Prediction:
        fitted, sample = self._fitted, self._problem.sample
        laws = ZeroAugmented(self._law(i, rows), fitted["pi"][rows, i], fitted["scale"][rows, i])
        return Prediction(laws, sample.index[rows], sample.labelled)

    def get_prediction(self, start: Any = None, end: Any = None) -> VectorPrediction:
        """Each series' distribution given the past and, in the triangular form, the later columns' current values.

        Parameters
        ----------
        start, end : int or label, optional
            The first and the last row, both included: positions among the rows used, or labels of the index.
        """
        rows = self._rows_between(start, end)  # type: ignore[misc]
        return VectorPrediction(
            {name: self._prediction_of(i, rows) for i, name in enumerate(self._process.names)}
        )

    def predict(self, start: Any = None, end: Any = None) -> Any:
        """The means of `get_prediction`."""
        return self.get_prediction(start, end).predicted_mean

    def stream(self) -> VectorStream:
        """An object that takes new rows one at a time and forecasts from the latest, for live use."""
        return VectorStream(self)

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
        """New series from the fitted model: rows by series, and by `paths` if those are given.

        The arguments are as for a model of one series.
        """
        sample = self._problem.sample
        nobs = len(sample.y) if nobs is None else checks.count(nobs, "nobs", 1, MAX_VALUES)
        check_size(nobs * len(sample.series), 1 if paths is None else paths, "nobs times series")
        return simulate(
            self._with_errors(errors), self.model._rows_to_simulate(nobs, exog, inputs), paths, burn, rng
        )
