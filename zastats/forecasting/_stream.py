"""The end of a sample under fixed parameters: where forecasts start, and where new rows come in."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats._data.future_rows import Tail
from zastats.forecasting._paths import Paths
from zastats.forecasting._predictive import Forecast
from zastats.forecasting._process import MAX_VALUES, Past, Process
from zastats.forecasting._schedule import shares
from zastats.forecasting._vector import VectorForecast

PATHS = 10_000


@dataclass(frozen=True)
class Forecaster:
    """Results hold one, and so does a stream."""

    process: Process
    past: Past
    tail: Tail
    pools: Callable[[], Sequence[Floats]]  # gives the errors of the fit
    check_rows: Callable[
        [Floats, Any], None
    ]  # refuses values of y, given with their labels, that have no chance

    def distribution(
        self, steps: Any, exog: Any, paths: Any, rng: Any, errors: Any, future: Any, law_matters: bool = True
    ) -> Forecast | VectorForecast:
        process = self.process.with_errors(errors, self.pools, law_matters)
        tail, steps = (
            self.tail.to_close() if isinstance(steps, str) and steps == "day" else (self.tail, steps)
        )
        steps = checks.count(steps, "steps", 1, MAX_VALUES)
        count, rows = process.check_size(steps, paths, "steps"), tail.future(steps, exog, future)
        drawn = Paths(process, rows, self.past, count, np.random.default_rng(rng).integers(2**63, size=2))
        return VectorForecast(drawn) if process.names else Forecast(drawn)

    def means(self, steps: Any, exog: Any, paths: Any, rng: Any, errors: Any, future: Any) -> Any:
        members, mean = self.process.members, self.process.members[0].mean
        law_matters = any(member.reads_current for member in members) or (
            steps != 1 and (mean.link != "linear" or mean.news not in ("y", "eps") or mean.zero_dummy)
        )
        return self.distribution(steps, exog, paths, rng, errors, future, law_matters).predicted_mean

    def schedule(self, steps: Any, exog: Any, options: Mapping[str, Any]) -> Any:
        future = dict(options)
        paths, rng, errors = future.pop("paths", PATHS), future.pop("rng", 0), future.pop("errors", None)
        found = shares(self.means(steps, exog, paths, rng, errors, future))
        return found.rename("share") if isinstance(found, pd.Series) else found

    def after(self, data: Any, exog: Any, inputs: Mapping[str, Any]) -> Forecaster:
        sample, ages, tail = self.tail.advance(data, exog, inputs)
        self.check_rows(sample.y, sample.index)
        return replace(self, past=self.process.follow(sample.columns(), ages, self.past), tail=tail)


class Stream:
    """Follows live series under fixed parameters, at a cost that does not grow with their history.

    Examples
    --------
    >>> from zastats import ZAMEM, datasets
    >>> stream = ZAMEM(datasets.seattle_rainfall().precipitation, dist="gamma").fit().stream()
    >>> print(stream.update(12.5).forecast().index[0].date())
    2016-01-02
    """

    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster = replace(forecaster, pools=partial(list, forecaster.pools()))  # and lets the fit go

    def update(self, data: Any, exog: Any = None, **inputs: Any) -> Self:
        """Takes one or more new rows, as ``append`` does, and returns this stream.

        One row may also be a number, or for a formula or several series a dict or a row of a frame. A refused row
        leaves the stream as it was.
        """
        self._forecaster = self._forecaster.after(data, exog, inputs)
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
        """The distribution of each of the next rows. The arguments are those of the results' ``get_forecast``."""
        return self._forecaster.distribution(steps, exog, paths, rng, errors, future)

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
        """The mean of each of the next rows. The arguments are those of `get_forecast`, with a fixed seed."""
        return self._forecaster.means(steps, exog, paths, rng, errors, future)

    def schedule(self, steps: int | str = "day", exog: Any = None, **options: Any) -> Any:
        """Each coming row's share of an order. The arguments are those of the results' ``schedule``."""
        return self._forecaster.schedule(steps, exog, options)
