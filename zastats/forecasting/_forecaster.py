"""The end of a sample under fixed parameters: where forecasts start."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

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
    check_rows: Callable[[Floats, Any], None]  # refuses rows of y, with their labels, for where they are zero

    def distribution(
        self, steps: Any, exog: Any, paths: Any, rng: Any, errors: Any, future: Any, law_matters: bool = True
    ) -> Forecast | VectorForecast:
        process = self.process.with_errors(errors, self.pools, law_matters)
        drawn = self.paths(process, steps, exog, paths, rng, future)
        return VectorForecast(drawn) if process.names else Forecast(drawn)

    def paths(self, process: Process, steps: Any, exog: Any, paths: Any, rng: Any, future: Any) -> Paths:
        tail, steps = (
            self.tail.to_close() if isinstance(steps, str) and steps == "day" else (self.tail, steps)
        )
        steps = checks.count(steps, "steps", 1, MAX_VALUES)
        count, rows = process.check_size(steps, paths, "steps"), tail.future(steps, exog, future)
        return Paths(process, rows, self.past, count, np.random.default_rng(rng).integers(2**63, size=2))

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
