"""The end of a series under fixed parameters: where forecasts start, and where new rows come in."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.forecasting._predictive import Forecast
from zastats.forecasting._process import MAX_VALUES, Process, check_size

if TYPE_CHECKING:
    from zastats._data.future_rows import Tail

PATHS = 10_000


class Forecasts:
    """The forecasting methods of results and streams."""

    _process: Process
    _past: Mapping[str, Floats]
    _tail: Tail
    _unmodelled_zeros: bool

    def _resampling(self) -> Floats:
        """The errors of the fit."""
        raise NotImplementedError

    def _with_errors(self, errors: str, warn: bool = True) -> Process:
        if checks.choice(errors, ("parametric", "resample"), "errors") == "resample":
            if self._process.law._reads and not self._process.dynamics.in_logs:
                raise ValueError(
                    "This model's errors differ in law from row to row, so they cannot be resampled."
                )
            return replace(self._process, pool=self._resampling())
        if warn and self._unmodelled_zeros:
            warnings.warn(
                "The data hold zeros, but this quasi-likelihood's law has none, so it describes only their "
                "one-step mean. Use ZAMEM, or errors='resample' to draw the zeros too.",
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
    ) -> Forecast:
        """The distribution of each of the next rows.

        Parameters
        ----------
        steps : int, default 1
            The number of rows.
        exog : DataFrame or array_like, optional
            The covariates of those rows. For a formula model, a frame with the columns that its formulas,
            exposure and restarts name; lagged terms reach back into the sample. Its index labels the forecast.
        paths : int, default 10000
            The number of simulated paths, for whatever has no closed form.
        rng : int or numpy.random.Generator, optional
            The source of the draws.
        errors : {"parametric", "resample"}, default "parametric"
            Whether errors come from the fitted law or from the fit's own, rescaled to mean 1.
        **future
            ``exog_occ``, ``exog_seasonal``, ``exposure`` and ``restart`` for those rows, where the model took
            them as arrays. ``restart=False`` says that no restart falls within them.

        Returns
        -------
        Forecast
        """
        return self._forecast(self._with_errors(errors), steps, exog, paths, rng, future)

    def _forecast(
        self, process: Process, steps: Any, exog: Any, paths: int, rng: Any, future: Any
    ) -> Forecast:
        steps = checks.count(steps, "steps", 1, MAX_VALUES)
        check_size(steps, paths, "steps")
        return Forecast(process, self._tail.future(steps, exog, future), self._past, paths, rng)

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
        """The mean of each of the next rows. The arguments are those of `get_forecast`, with a fixed seed."""
        mean = self._process.dynamics.mean
        law_matters = steps != 1 and (
            mean.link != "linear" or mean.news not in ("y", "eps") or mean.zero_dummy
        )
        return self._forecast(
            self._with_errors(errors, law_matters), steps, exog, paths, rng, future
        ).predicted_mean


class Stream(Forecasts):
    """Follows a live series under fixed parameters, at a cost that does not grow with its history.

    Examples
    --------
    >>> from zastats import ZAMEM, datasets
    >>> stream = ZAMEM(datasets.seattle_rainfall().precipitation, dist="gamma").fit().stream()
    >>> print(stream.update(12.5).forecast().index[0].date())
    2016-01-02
    """

    def __init__(self, source: Forecasts) -> None:
        self._process, self._past, self._tail = source._process, source._past, source._tail
        self._errors, self._unmodelled_zeros = source._resampling(), source._unmodelled_zeros

    def _resampling(self) -> Floats:
        return self._errors

    def update(self, data: Any, exog: Any = None, **inputs: Any) -> Self:
        """Takes one or more new rows, as ``append`` does, and returns this stream.

        One row may also be a number, or for a formula model a dict or a row of a frame. A refused row leaves the
        stream as it was.
        """
        columns, ages, tail = self._tail.advance(data, exog, inputs)
        if not (self._process.dynamics.occurrence or self._process.law._quasi or columns["y"].all()):
            raise ValueError(
                "The new rows hold a zero, which this model cannot have. Use ZAMEM, or an occurrence."
            )
        self._past, self._tail = self._process.follow(columns, ages, self._past), tail
        return self
