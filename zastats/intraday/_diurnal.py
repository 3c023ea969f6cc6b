"""The pattern that a series follows over the trading day."""

from __future__ import annotations

import copy
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.markup import for_plot
from zastats._basics.types import Floats, Integers
from zastats.intraday import _clock, _curves
from zastats.intraday._clock import DAY, HOUR, MINUTE, Nanos
from zastats.intraday._tape import positive

# Each method's curve, and its options with their defaults.
_METHODS: dict[str, tuple[Any, dict[str, Any]]] = {
    "spline": (_curves.regression_spline, {"knots": "30min"}),
    "smoothing_spline": (_curves.smoothing_spline, {"knots": "5min", "smoothing": None}),
    "means": (_curves.interval_means, {"knots": "30min"}),
    "fourier": (_curves.fourier, {"order": 4}),
}
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MAX_KNOTS = 1440
_REACH = 0.5  # hours beyond the fitted times of day that pass without a warning


class Diurnal:
    """A positive factor that depends on the time of day, scaled so that the adjusted series has mean 1.

    Parameters
    ----------
    method : {"spline", "smoothing_spline", "means", "fourier"}, default "spline"
        A cubic regression spline, a cubic smoothing spline through interval means, those means themselves, or the
        flexible Fourier form (a line plus sines and cosines). The curves describe the logarithm of the factor.
    knots : str, timedelta or sequence of str, optional
        Where the intervals meet: their length, or times of day such as ``["10:00", "12:00", "15:00"]``. The default
        is "30min", and "5min" for the smoothing spline. An interval with no positive value (for the splines, fewer
        than 5) joins its neighbour.
    order : int, default 4
        For "fourier": the number of pairs of sine and cosine, at most 50.
    smoothing : float, optional
        For "smoothing_spline": the weight of the roughness penalty, with time counted in intervals. By default
        generalized cross-validation chooses it.
    by_weekday : bool, default False
        Fits a separate factor to each day of the week.

    Examples
    --------
    >>> from zastats import datasets, intraday
    >>> volume = intraday.aggregate(datasets.simulate_trades(), "15s").volume
    >>> season = intraday.Diurnal("spline", knots="30min").fit(volume)
    >>> print(f"{season.adjust(volume).mean():.6f}")
    1.000000
    """

    def __init__(
        self,
        method: str = "spline",
        *,
        knots: Any = None,
        order: int | None = None,
        smoothing: float | None = None,
        by_weekday: bool = False,
    ) -> None:
        self._method = checks.choice(method, _METHODS, "method")
        self._by_weekday = checks.flag(by_weekday, "by_weekday")
        self._options = dict(_METHODS[method][1])
        for name, value in {"knots": knots, "order": order, "smoothing": smoothing}.items():
            if value is not None:
                if name not in self._options:
                    raise ValueError(
                        f"The method {method!r} takes {' and '.join(self._options)}, not {name}."
                    )
                self._options[name] = value
        if order is not None:
            checks.count(order, "order", low=1, high=50)
        if smoothing is not None:
            positive(smoothing, "smoothing")
        self._knots = _parse_knots(self._options["knots"]) if "knots" in self._options else None
        self._curves: dict[int, _curves.Curve] = {}

    def __repr__(self) -> str:
        options = self._options | {"by_weekday": self._by_weekday or None}
        shown = "".join(f", {name}={value!r}" for name, value in options.items() if value is not None)
        return f"Diurnal({self._method!r}{shown})"

    def fit(self, series: pd.Series) -> Diurnal:
        """Estimates the factor from a non-negative series indexed by the exchange's time. NaN is left out.

        Returns the fitted pattern, which later calls of `fit` leave as it is.
        """
        series, y, name = _checked(series)
        known = ~np.isnan(y)
        index, y = _clock.time_index(series.index, name)[known], y[known]
        if not y.any():
            raise ValueError(f"{name} has no positive value, so it has no diurnal pattern. Check the series.")
        wall = _clock.to_wall(index.asi8, index.tz)
        start, end = _clock.active_hours(wall) or (0, 0)
        turn = (
            (start + end - DAY) // 2 if end >= DAY else 0
        )  # the day turns at midnight, or mid-way through the night
        clock, groups = self._place(wall, turn)
        curves = {}
        for group in np.unique(groups).tolist():
            rows = groups == group
            where = f" on {_WEEKDAYS[group]}s" if self._by_weekday else ""
            if not y[rows].any() or np.ptp(clock[rows]) == 0:
                raise ValueError(
                    f"{name} has no positive value{where}, or only one time of day. "
                    "A diurnal pattern needs more: use shorter bins or more days."
                )
            options = dict(self._options)
            if self._knots is not None:
                options["knots"] = _knots_within(self._knots, clock[rows], turn) / HOUR
            curves[group] = _curves.fit_curve(
                _METHODS[self._method][0], clock[rows] / HOUR, y[rows], **options
            )
        stretch = (clock - clock.min()) // max(min(10 * MINUTE, np.ptp(clock) // 20), 1)
        self._means = {
            group: _curves.group_means(
                stretch[groups == group], clock[groups == group] / HOUR, y[groups == group]
            )
            for group in curves
        }
        self._curves, self._tz, self._turn, self._name = curves, index.tz, turn, name
        return copy.copy(self)

    def factor(self, index: Any) -> pd.Series:
        """The factor at these times, of any day. Outside the fitted times of day it keeps its value at their edge.

        Times with a zone are converted to that of the fitted series; times without are the exchange's.
        """
        if isinstance(index, pd.Series | pd.DataFrame):
            index = index.index
        elif isinstance(index, list | tuple | np.ndarray) and np.asarray(index).dtype.kind in "MOU":
            index = pd.DatetimeIndex(index)
        return pd.Series(self._evaluate(index), index=index, name="factor")

    def adjust(self, series: pd.Series) -> pd.Series:
        """The series divided by the factor. Zeros stay zero."""
        series, y, _ = _checked(series)
        return pd.Series(y / self._evaluate(series.index), index=series.index, name=series.name)

    def plot(self, ax: Any = None) -> Any:
        """Draws the factor over the fitted series' short-interval means, on `ax` if given, and returns the figure."""
        self._require_fit()
        from matplotlib import pyplot, ticker

        if ax is None:
            ax = pyplot.figure(layout="constrained").add_subplot()
        for group, curve in self._curves.items():
            x = np.linspace(curve.start, curve.end, 1000)
            (line,) = ax.plot(x, curve(x), label=_WEEKDAYS[group] if self._by_weekday else "factor")
            label = None if self._by_weekday else "interval means"
            ax.plot(*self._means[group][:2], ".", color=line.get_color(), alpha=0.4, label=label)
        ax.xaxis.set_major_locator(ticker.MaxNLocator(9, steps=[1, 2, 2.5, 3, 5, 10]))
        ax.xaxis.set_major_formatter(lambda x, _: _clock.show_clock(round(x * 3600) * _clock.SECOND))
        ax.set_xlabel("Time of day" + (f" ({self._tz})" if self._tz else ""))
        ax.set_ylabel(for_plot(self._name))
        ax.set_ylim(bottom=0)
        ax.legend()
        return ax.figure

    def _require_fit(self) -> None:
        if not self._curves:
            raise ValueError("This Diurnal is not fitted. Call fit(series) first.")

    def _place(self, wall: Nanos, turn: int) -> tuple[Nanos, Integers]:
        """The time of day, running past 24:00 until the day turns, and the number of the curve that applies."""
        days, clock = np.divmod(wall - turn, DAY)
        weekdays = (days + (turn > 0) + 3) % 7  # 1 January 1970 was a Thursday
        return clock + turn, weekdays if self._by_weekday else np.zeros_like(weekdays)

    def _evaluate(self, index: Any) -> Floats:
        self._require_fit()
        index = _clock.time_index(index, "The series")
        wall = _clock.to_wall(index.asi8, index.tz and (self._tz or index.tz))
        clock, groups = self._place(wall, self._turn)
        factor, beyond = np.empty(len(index)), np.zeros(len(index), dtype=bool)
        for group in np.unique(groups).tolist():
            rows = groups == group
            if group not in self._curves:
                raise ValueError(
                    f"There is no factor for {index[rows][0]}: the fitted series has no {_WEEKDAYS[group]}. "
                    "Fit on more days, or without by_weekday."
                )
            curve, x = self._curves[group], clock[rows] / HOUR
            factor[rows] = curve(x)
            beyond[rows] = (x < curve.start - _REACH) | (x > curve.end + _REACH)
        if beyond.any():
            warnings.warn(
                f"{beyond.sum():,} times lie well outside the fitted times of day, the first {index[beyond][0]}. "
                "They get the factor at the edge. Check the hours and the time zone.",
                stacklevel=3,
            )
        return factor


def _checked(series: Any) -> tuple[pd.Series, Floats, str]:
    series = checks.as_series(series, "series")
    name = "series" if series.name is None else str(series.name)
    values = checks.as_floats(series, name)
    checks.check_non_negative(values, series.index, name)
    return series, values, name


def _parse_knots(knots: Any) -> int | list[int]:
    """Their spacing, or their times of day."""
    if pd.api.types.is_list_like(knots):
        return [_clock.time_of_day(knot, "knots") for knot in knots]
    return _clock.length(knots, "knots")


def _knots_within(knots: int | list[int], clock: Nanos, turn: int) -> Nanos:
    """The knots strictly inside the times of day. Even spacing starts from a round time, as 09:30 or 10:00."""
    start, end = int(clock.min()), int(clock.max())
    if isinstance(knots, int):
        times: Any = range(start - start % math.gcd(knots, 30 * MINUTE), end, knots)
    else:
        times = sorted({(knot - turn) % DAY + turn for knot in knots})
    if len(times) > _MAX_KNOTS:
        raise ValueError(f"That makes {len(times):,} knots, above the limit of {_MAX_KNOTS:,}. Choose fewer.")
    return np.array([time for time in times if start < time < end], dtype=np.int64)
