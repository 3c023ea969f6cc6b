"""Follows live series under fixed parameters."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Self

from zastats.forecasting._docstrings import documented
from zastats.forecasting._forecaster import PATHS, Forecaster
from zastats.forecasting._predictive import Forecast
from zastats.forecasting._stepping import Cursor, stepped
from zastats.forecasting._storage import for_storage
from zastats.forecasting._vector import VectorForecast


@documented
class Stream:
    """Follows live series under fixed parameters, at a cost that does not grow with their history.

    Its pickle does not grow either: that keeps the distribution of each series' residuals in at most 1,000 values.

    Examples
    --------
    >>> from zastats import ZAMEM, datasets
    >>> stream = ZAMEM(datasets.seattle_rainfall().precipitation, dist="gamma").fit().stream()
    >>> print(stream.update(12.5).forecast().index[0].date())
    2016-01-02
    """

    def __init__(self, forecaster: Forecaster) -> None:
        own = replace(forecaster, pools=partial(list, forecaster.pools()))  # and lets the fit go
        self._state: Forecaster | Cursor = own

    @property
    def _forecaster(self) -> Forecaster:
        return self._state.forecaster() if isinstance(self._state, Cursor) else self._state

    def __getstate__(self) -> dict[str, Any]:
        return {"_forecaster": for_storage(self._forecaster)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._state = state["_forecaster"]

    def __copy__(self) -> Self:
        """An update replaces the state and never changes it, so copies share it, with all the residuals."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: Any) -> Self:
        return self.__copy__()

    def update(self, data: Any, exog: Any = None, **inputs: Any) -> Self:
        """Takes one or more new rows. A refused row leaves the stream as it was.

        Parameters
        ----------
        data : float, dict, DataFrame or array_like
            The new rows: a frame for a formula model, and otherwise the series. One row may also be a number, or for a
            formula or several series a dict or a row of a frame. Bare numbers are fastest.
        %(new_columns)s
        %(inputs)s

        Returns
        -------
        Stream
            This stream, which now ends with those rows.
        """
        state = self._state
        self._state = (
            state.after(data, exog, inputs)
            if isinstance(state, Cursor)
            else stepped(state, data, exog, inputs)
        )
        return self

    def get_forecast(
        self,
        steps: int | str = 1,
        exog: Any = None,
        *,
        paths: int = PATHS,
        rng: Any = None,
        errors: str | None = None,
        **future: Any,
    ) -> Forecast | VectorForecast:
        """The distribution of each of the rows after the latest, zeros included.

        %(get_forecast)s
        """
        return self._state.distribution(steps, exog, paths, rng, errors, future)

    def forecast(
        self,
        steps: int | str = 1,
        exog: Any = None,
        *,
        paths: int = PATHS,
        rng: Any = 0,
        errors: str | None = None,
        **future: Any,
    ) -> Any:
        """The mean of each of the rows after the latest. `get_forecast` gives their whole distribution.

        %(forecast)s
        """
        return self._state.means(steps, exog, paths, rng, errors, future)

    def schedule(self, steps: int | str = "day", exog: Any = None, **options: Any) -> Any:
        """Each coming row's share of an order that is to follow the volume: its forecast over the sum of all.

        %(schedule)s
        """
        return self._forecaster.schedule(steps, exog, options)
