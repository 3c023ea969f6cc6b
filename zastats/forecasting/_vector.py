"""Predictive distributions of several series: of the rows of a sample, of the rows to come, and of their sums."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from zastats.forecasting._docstrings import documented
from zastats.forecasting._paths import FirstRow, Paths
from zastats.forecasting._predictive import Forecast, Predictive


def place_of(names: Sequence[str], name: Any, argument: str) -> int:
    """The place of a series, given by name or by place."""
    if str(name) in names:
        return names.index(str(name))
    if isinstance(name, int | np.integer) and not isinstance(name, bool) and 0 <= name < len(names):
        return int(name)
    raise ValueError(f"{argument} must be one of the series {', '.join(map(repr, names))}, not {name!r}.")


@documented
class VectorPrediction:
    """The distribution of each series. ``prediction[name]`` is that of one, as a model of one series gives it."""

    def __init__(self, parts: Mapping[str, Predictive]) -> None:
        self._parts = dict(parts)

    def __getitem__(self, name: Any) -> Any:
        return list(self._parts.values())[place_of(list(self._parts), name, "The key")]

    def _each(self, function: Callable[[Any], Any]) -> Any:
        """With the series as the first level of the columns, or as the second axis."""
        found = {name: function(part) for name, part in self._parts.items()}
        first = next(iter(found.values()))
        if isinstance(first, pd.Series | pd.DataFrame):
            return pd.concat(found, axis=1)
        return np.stack(list(found.values()), axis=1)

    @property
    def predicted_mean(self) -> Any:
        """The means, rows by series."""
        return self._each(lambda part: part.predicted_mean)

    @property
    def prob_zero(self) -> Any:
        """The probabilities of a zero."""
        return self._each(lambda part: part.prob_zero)

    def quantile(self, q: Any) -> Any:
        """Quantiles of each series.

        Parameters
        ----------
        %(q)s

        Returns
        -------
        DataFrame or ndarray
            Rows by series, and for several levels by level too: a second level of the columns, or if the data had no
            index a third axis.
        """
        return self._each(lambda part: part.quantile(q))

    def conf_int(self, alpha: float = 0.05) -> Any:
        """The quantiles ``alpha / 2`` and ``1 - alpha / 2`` of each series.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        DataFrame or ndarray
            The columns ``lower`` and ``upper`` under each series. If the data had no index, rows by series by ends.
        """
        return self._each(lambda part: part.conf_int(alpha))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The distribution of each series in each row, in five numbers.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        DataFrame
            Under each series ``mean``, ``prob_zero``, ``median``, and the ends ``lower`` and ``upper`` of `conf_int`.
        """
        return pd.concat({name: part.summary_frame(alpha) for name, part in self._parts.items()}, axis=1)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(self._parts)}: see summary_frame()>"


@documented
class VectorTotal(VectorPrediction):
    """The distribution of each series' sum over the steps of a forecast. Its outputs are by series."""

    def _each(self, function: Callable[[Any], Any]) -> Any:
        found = {name: function(part) for name, part in self._parts.items()}
        return pd.DataFrame(found).T if np.ndim(next(iter(found.values()))) else pd.Series(found)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """The quantiles ``alpha / 2`` and ``1 - alpha / 2`` of each series' sum.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, with a row for each series.
        """
        return super().conf_int(alpha).set_axis(["lower", "upper"], axis=1)

    def quantile(self, q: Any) -> Any:
        """Quantiles of each series' sum.

        Parameters
        ----------
        %(q)s

        Returns
        -------
        Series or DataFrame
            A value for each series, or for several levels a column for each.
        """
        return super().quantile(q).set_axis(np.ravel(q), axis=1) if np.ndim(q) else super().quantile(q)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The distribution of each series' sum in five numbers.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        DataFrame
            For each series a row of ``mean``, ``prob_zero``, ``median``, and ``lower`` and ``upper`` of `conf_int`.
        """
        return pd.concat([part.summary_frame(alpha) for part in self._parts.values()]).set_axis(
            list(self._parts)
        )


class VectorForecast(VectorPrediction):
    """The distribution of each series in the next rows, given the past alone.

    The first step is exact for a series that depends on no other's current value, and so are the means of a linear
    system without zeros. A series that reads no other has the means that it would have alone. The rest comes from joint
    simulated paths, drawn once and only when needed.
    """

    def __init__(self, paths: Paths | FirstRow) -> None:
        names = paths.plain.tail.intake.series if isinstance(paths, FirstRow) else paths.process.names
        super().__init__({name: Forecast(paths, i) for i, name in enumerate(names)})

    @property
    def simulations(self) -> Any:
        """The simulated values: steps by series and paths. The series of one path belong together."""
        return self._each(lambda part: part.simulations)

    def total(self) -> VectorTotal:
        """The distribution of each series' sum over all the steps."""
        return VectorTotal({name: self[name].total() for name in self._parts})
