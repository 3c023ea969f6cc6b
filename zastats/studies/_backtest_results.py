"""The forecasts of a backtest, ours or anyone's, with their losses."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats._basics import checks, notices
from zastats._basics.containers import has_index, to_pandas
from zastats._basics.docstrings import documented
from zastats._basics.markup import for_plot
from zastats.forecasting._vector import place_of
from zastats.graphics._series import plot_backtest
from zastats.studies import _slicing
from zastats.studies._horizons import Horizons
from zastats.studies._losses import LOSSES, table_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def labelled_numbers(values: Any, name: str) -> pd.Series:
    """One column of floats, with its index if it has one."""
    series = checks.as_series(to_pandas(values), name)
    return pd.Series(checks.as_floats(series, name), series.index)


@documented
class Backtest:
    """Forecasts out of sample, from `backtest` or `from_forecasts`. Print it for the mean losses.

    Those two build it, so there is no need to call the constructor.

    Parameters
    ----------
    title : str
        The heading when printed or plotted.
    forecasts, fits, params : DataFrame
        The attributes of these names.
    steps : list of float or None
        For each series, the step to which it is rounded, if any.

    Attributes
    ----------
    forecasts : DataFrame
        For each row: ``observed``, ``forecast`` (the mean), ``prob_zero``, ``pit``, ``median``, and the losses
        ``log_score``, ``crps``, ``qlike``, ``brier``, ``squared_error`` and ``absolute_error`` (both of the mean) and
        ``median_error`` (the absolute error of the median). A row without a forecast has NaN, and a reason in `fits`.
        Several series are the first level of the columns, and ``backtest[name]`` is the backtest of one.
    fits : DataFrame
        For each fit, under the first row that it forecasts: ``nobs``, ``llf``, ``status`` and ``message``.
    params : DataFrame
        The estimates of each fit.
    """

    _horizons: tuple[Horizons, ...] = ()  # for each series, if there are later steps
    _span = 1  # the most steps that a row's forecast looks ahead
    _derived = False  # whether it came from `ahead` or `total`

    def __init__(
        self,
        title: str,
        forecasts: pd.DataFrame,
        fits: pd.DataFrame,
        params: pd.DataFrame,
        steps: list[float | None],
    ) -> None:
        self._steps = steps  # to which each series is rounded
        self._title, self.forecasts, self.fits, self.params = title, forecasts, fits, params

    @classmethod
    def from_forecasts(cls, observed: Any, forecast: Any, *, horizon: int = 1) -> Backtest:
        """Wraps anyone's point forecasts, to compare them with those of `backtest`.

        Parameters
        ----------
        observed : array_like
            The non-negative values that were forecast. A Series may have more rows than `forecast` labels.
        forecast : array_like
            The forecast of each one's mean, or NaN. Label the rows as the backtest to compare with does.
        horizon : int, default 1
            The number of steps that each forecast looks ahead or sums, for which comparisons allow.

        Returns
        -------
        Backtest
            With the losses that need only a mean: ``qlike``, ``squared_error`` and ``absolute_error``.
        """
        observed, forecast = to_pandas(observed), to_pandas(forecast)
        y, mean = labelled_numbers(observed, "observed"), labelled_numbers(forecast, "forecast")
        if has_index(observed) and has_index(forecast) and not y.index.equals(mean.index):
            if not y.index.is_unique:
                raise ValueError(
                    "observed and forecast have different rows, and labels recur. Pass the same rows."
                )
            lacking = ~mean.index.isin(y.index)
            checks.refuse_rows(lacking, mean.index, "observed", "has no value", "Give both the same labels.")
            y = y.reindex(mean.index)
        if len(y) != len(mean):
            raise ValueError(f"observed has {len(y):,} rows and forecast {len(mean):,}. Pass the same rows.")
        index = y.index if has_index(observed) else mean.index
        checks.refuse_rows(
            y.isna().to_numpy(), index, "observed", "is missing", "Leave such rows out of both."
        )
        checks.check_non_negative(y.to_numpy(), index, "observed")
        checks.refuse_rows(np.isinf(mean.to_numpy()), index, "forecast", "is infinite", "Set it to NaN.")
        if not mean.count():
            raise ValueError("forecast has no value. Pass a number for each row.")
        table = table_of({"observed": y.to_numpy(), "forecast": mean.to_numpy()}, index)
        if (infinite := np.isinf(table["qlike"])).any():
            notices.warn(
                f"qlike is infinite in {infinite.sum():,} of the rows, the first {infinite.idxmax()}: the forecast is "
                "not positive. Floor it, or judge it by squared_error or absolute_error.",
                RuntimeWarning,
            )
        fits = pd.DataFrame(columns=["nobs", "llf", "status", "message"])
        found = cls("Backtest of outside forecasts", table, fits, pd.DataFrame(), [None])
        found._span = checks.count(horizon, "horizon", 1)
        return found

    @property
    def _series(self) -> list[str]:
        return list(self.forecasts.columns.unique(0)) if self.forecasts.columns.nlevels > 1 else []

    def __getitem__(self, name: Any) -> Backtest:
        if not self._series:
            raise ValueError(
                "This is the backtest of one series. Its columns are in the attribute forecasts."
            )
        place = place_of(self._series, name, "The key")
        name, own = self._series[place], slice(place, place + 1)
        found = Backtest(
            f"{self._title}: {name}", self.forecasts[name], self.fits, self.params, self._steps[own]
        )
        found._horizons, found._span, found._derived = self._horizons[own], self._span, self._derived
        return found

    @property
    def mean_losses(self) -> Any:
        """The mean of each loss over the rows that have a forecast; for several series, a row for each."""
        if self._series:
            return pd.DataFrame({name: self[name].mean_losses for name in self._series}).T
        return self.forecasts.reindex(columns=list(LOSSES)).mean()

    # Several steps

    def _each(self, function: Callable[[Horizons], Any]) -> Any:
        parts = [function(one) for one in self._horizons]
        return pd.concat(parts, axis=1, keys=self._series) if self._series else parts[0]

    def _check_reach(self, h: int | str) -> None:
        if self._derived or self.fits.empty:
            raise ValueError("This backtest holds one horizon alone. Ask the one that backtest() returned.")
        reach = self._horizons[0].reach if self._horizons else None
        if isinstance(h, str):
            if reach is None or reach.steps != h:
                raise ValueError("This needs forecasts to the close. Pass steps='day' to backtest.")
            if not reach.closed:
                raise ValueError("No day of this backtest reaches its close. Start it earlier.")
        elif h > (most := reach.most if reach else 1):
            raise ValueError(
                f"h is {h:,}, but these forecasts end at step {most:,}. Pass steps={h} to backtest."
            )

    def _horizon(self, title: str, function: Callable[[Horizons], pd.DataFrame], span: int) -> Backtest:
        found = Backtest(f"{self._title}, {title}", self._each(function), self.fits, self.params, self._steps)
        found._span, found._derived = span, True
        return found

    def ahead(self, h: int) -> Backtest:
        """The backtest of one later step.

        Parameters
        ----------
        h : int
            The step, from 1 to the `steps` that `backtest` was given.

        Returns
        -------
        Backtest
            Labelled by the row that is forecast. Under ``steps="day"`` it has the rows whose origin lies in the same
            day.
        """
        self._check_reach(h := checks.count(h, "h", 1))
        return self if h == 1 else self._horizon(f"{h:,} steps ahead", lambda one: one.step(h), h)

    def total(self, h: int | str) -> Backtest:
        """The backtest of the sum over several steps.

        Parameters
        ----------
        h : int or "day"
            The number of steps, at most the `steps` that `backtest` was given. "day" sums up to the close, and needs
            ``steps="day"``.

        Returns
        -------
        Backtest
            Labelled by each sum's first row. Rows whose sum would run past the data are left out; under
            ``steps="day"``, also those past the close.
        """
        if isinstance(h, str):
            self._check_reach(checks.choice(h, ["day"], "A word for h"))
            return self._horizon(
                "total to the close", lambda one: one.total(None), self._horizons[0].reach.most
            )
        self._check_reach(count := checks.count(h, "h", 1))
        return self if h == 1 else self._horizon(f"total of {h:,} steps", lambda one: one.total(count), count)

    def schedule(self, dynamic: bool = True) -> Any:
        """Each bin's share of an order that is to follow the day's volume. It needs ``steps="day"``.

        Parameters
        ----------
        dynamic : bool, default True
            Before each bin, take the share that is left times the bin's forecast over that for the rest of the day.
            If False, keep to the forecasts made before the day's first bin.

        Returns
        -------
        Series, or for several series a DataFrame
            The shares of a day sum to 1.
        """
        self._check_reach("day")
        return self._each(lambda one: _slicing.schedule(one, checks.flag(dynamic, "dynamic")))

    def slicing_loss(self, dynamic: bool = True, *, by_day: bool = False) -> Any:
        """The mean, over the days with trades, of the sum of ``s ln(s / w)``.

        s is a bin's share of the day's volume, and w its share in the `schedule`. A perfect schedule has 0.

        Parameters
        ----------
        dynamic : bool, default True
            Whether the schedule is revised before each bin, or keeps to the forecasts made before the day's first.
        by_day : bool, default False
            Return each day's loss, which `diebold_mariano_test` and `model_confidence_set` take.

        Returns
        -------
        float, Series or DataFrame
            The mean loss, or with `by_day` a Series by day. Several series give a value, or a column, for each.
        """
        self._check_reach("day")

        def of(one: Horizons) -> pd.Series:
            losses = _slicing.slicing_losses(one, checks.flag(dynamic, "dynamic"))
            if not checks.flag(by_day, "by_day") and (lost := losses.isna().sum()):
                notices.warn(f"The slicing loss leaves out {lost:,} days that lack a forecast.", UserWarning)
            return losses

        return self._each(of).sort_index() if by_day else self._each(of).mean()

    # Showing it

    def plot(self, ax: Any = None) -> Figure:
        """The observations under their forecasts. Several series get a panel each.

        Parameters
        ----------
        %(ax)s
            Several series always take a new one.

        Returns
        -------
        %(figure)s
        """
        tables = {for_plot(name): self.forecasts[name] for name in self._series} or {"Value": self.forecasts}
        return plot_backtest(tables, for_plot(self._title), ax)

    def __repr__(self) -> str:
        rows, made = self.forecasts.index, (self[0] if self._series else self).forecasts["forecast"].count()
        losses = self.mean_losses if self._series else self.mean_losses.to_frame("mean loss").T
        counts = self.fits["status"].value_counts().sort_index()
        fits = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        lines = [
            self._title,
            f"Forecasts: {made:,} of {len(rows):,} rows, {rows[0]} to {rows[-1]}",
            fits and f"Fits: {fits}",
            losses.dropna(axis=1, how="all").to_string(float_format="{:.5g}".format),
        ]
        return "\n".join(filter(None, lines))
