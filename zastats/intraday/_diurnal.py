"""The pattern that a series follows over the trading day."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks, notices
from zastats._basics.docstrings import documented
from zastats._basics.markup import for_plot
from zastats._basics.types import Floats, Integers, Mask
from zastats.intraday import _clock, _curves
from zastats.intraday._clock import DAY, HOUR, MINUTE, Nanos

# Each method's curve, and its options with their defaults.
_METHODS: dict[str, tuple[Any, dict[str, Any]]] = {
    "spline": (_curves.regression_spline, {"knots": "30min"}),
    "smoothing_spline": (_curves.smoothing_spline, {"knots": "5min", "smoothing": None}),
    "means": (_curves.interval_means, {"knots": "30min"}),
    "fourier": (_curves.fourier, {"order": 4}),
}
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MAX_KNOTS = 1440
_REACH = 0.5  # hours beyond the fitted times of day that pass without a warning


@documented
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
        than 5) joins its neighbour, with a warning.
    order : int, default 4
        For "fourier": the number of pairs of sine and cosine, at most 50.
    smoothing : float, optional
        For "smoothing_spline": the weight of the roughness penalty, with time counted in intervals. By default
        generalized cross-validation chooses it.
    by_weekday : bool, default False
        Fits a separate factor to each day of the week.
    ends : bool, default False
        Gives the first and the last bar of the day, which hold the auctions, factors of their own.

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
        ends: bool = False,
    ) -> None:
        self._method = checks.choice(method, _METHODS, "method")
        self._by_weekday = checks.flag(by_weekday, "by_weekday")
        self._ends = checks.flag(ends, "ends")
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
            checks.positive(smoothing, "smoothing")
        self._knots = _parse_knots(self._options["knots"]) if "knots" in self._options else None
        self._curves: dict[int, _curves.Curve] = {}

    def __repr__(self) -> str:
        options = self._options | {"by_weekday": self._by_weekday or None, "ends": self._ends or None}
        shown = "".join(f", {name}={value!r}" for name, value in options.items() if value is not None)
        return f"Diurnal({self._method!r}{shown})"

    def fit(self, series: pd.Series) -> Diurnal:
        """Estimates the factor.

        Parameters
        ----------
        series : Series
            Non-negative values, indexed by the exchange's time. NaN is left out.

        Returns
        -------
        Diurnal
            The fitted pattern. This object is fitted too, but a later `fit` of it leaves the returned one as it is.
        """
        series, y, name = _checked(series)
        known = ~np.isnan(y)
        index, y = _clock.time_index(series.index, name)[known], y[known]
        turn, clock, _, groups = self._placed(pd.Series(y, index, name=name))
        curves = {
            g: self._curve(clock[groups == g], y[groups == g], turn) for g in np.unique(groups).tolist()
        }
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

        Parameters
        ----------
        index : DatetimeIndex, list of times, Series or DataFrame
            The times, or an object indexed by them. Times with a zone are converted to that of the fitted series;
            times without are the exchange's.

        Returns
        -------
        Series
            The positive factor, indexed by those times. A model takes it as ``exposure``.
        """
        if isinstance(index, pd.Series | pd.DataFrame):
            index = index.index
        elif isinstance(index, list | tuple | np.ndarray) and np.asarray(index).dtype.kind in "MOU":
            index = pd.DatetimeIndex(index)
        return pd.Series(self._evaluate(index), index=index, name="factor")

    def adjust(self, series: pd.Series) -> pd.Series:
        """The series divided by the factor. Zeros stay zero.

        Parameters
        ----------
        series : Series
            Non-negative values, indexed by the exchange's time, on any days.

        Returns
        -------
        Series
            With the same index and name.
        """
        series, y, _ = _checked(series)
        return pd.Series(y / self._evaluate(series.index), index=series.index, name=series.name)

    def plot(self, ax: Any = None) -> Any:
        """Draws the factor over the fitted series' short-interval means.

        Parameters
        ----------
        %(ax)s

        Returns
        -------
        %(figure)s
        """
        self._require_fit()
        from matplotlib import pyplot, ticker

        if ax is None:
            ax = pyplot.figure(layout="constrained").add_subplot()
        for group, curve in self._curves.items():
            x = np.linspace(curve.start, curve.end, 1000)
            (line,) = ax.plot(x, curve(x), label=WEEKDAYS[group] if self._by_weekday else "factor")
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

    def _placed(self, series: pd.Series) -> tuple[int, Nanos, Integers, Integers]:
        """When the day turns, and each row's time of day, weekday and curve. Refuses a series without a pattern."""
        y, name = series.to_numpy(), series.name
        if not y.any():
            raise ValueError(f"{name} has no positive value, so it has no diurnal pattern. Check the series.")
        wall = _clock.to_wall(series.index.asi8, series.index.tz)
        start, end = _clock.active_hours(wall) or (0, 0)
        turn = int(start + end - DAY) // 2 if end >= DAY else 0  # at midnight, or mid-way through the night
        clock, weekdays = place_in_day(wall, turn)
        groups = weekdays * self._by_weekday
        for group in np.unique(groups).tolist():
            times, own = clock[groups == group], y[groups == group]
            where = f" on {WEEKDAYS[group]}s" if self._by_weekday else ""
            if not own.any() or np.ptp(times) == 0:
                raise ValueError(
                    f"{name} has no positive value{where}, or only one time of day. "
                    "A diurnal pattern needs more: use shorter bins or more days."
                )
            first, last = times == times.min(), times == times.max()
            inner = times[~(first | last) & (own > 0)]
            if self._ends and not (own[first].any() and own[last].any() and len(np.unique(inner)) > 1):
                raise ValueError(
                    f"ends=True needs positive values{where} in the first bar of the day, in the last, and in two "
                    f"between. {name} lacks some: leave it out."
                )
        return turn, clock, weekdays, groups

    def _curve(self, clock: Nanos, y: Floats, turn: int) -> _curves.Curve:
        options = dict(self._options)
        if self._knots is not None:
            inside = (clock > clock.min()) & (clock < clock.max()) if self._ends else slice(None)
            options["knots"] = self._usable_knots(clock[inside], y[inside] > 0, turn)
        return _curves.fit_curve(_METHODS[self._method][0], clock / HOUR, y, self._ends, **options)

    def _usable_knots(self, clock: Nanos, positive: Mask, turn: int) -> Floats:
        """In hours. Warns of any other that was named, or that would have kept some rows apart."""
        assert self._knots is not None
        fewest = 1 if self._method == "means" else _curves.FEWEST_FOR_SPLINE
        asked = _knots_asked(self._knots, clock, turn)
        last = clock.max() - (self._method == "spline")  # an interval may hold the last bar alone
        inside = asked[(asked > clock.min()) & (asked <= last)]
        kept = _curves.supported(inside, clock[positive], fewest)
        lost = np.setdiff1d(asked if isinstance(self._knots, list) else inside, kept)
        if not isinstance(self._knots, list):
            cuts = np.searchsorted(times := np.unique(clock), lost)
            lost = lost[~np.isin(cuts, np.searchsorted(times, kept))]
        if len(lost):
            shown = ", ".join(map(_clock.show_clock, lost[:5].astype(int).tolist()))
            shown += ", ..." if len(lost) > 5 else ""
            thin = "no positive value" if fewest == 1 else f"fewer than {fewest} positive values"
            notices.warn(
                f"The pattern leaves out {len(lost):,} of its knots ({shown}): they lie outside its times of day, or "
                f"bound an interval with {thin}. Choose fewer or other knots.",
                UserWarning,
            )
        return kept / HOUR

    def _evaluate(self, index: Any) -> Floats:
        self._require_fit()
        index = _clock.time_index(index, "The series")
        wall = _clock.to_wall(index.asi8, index.tz and (self._tz or index.tz))
        clock, groups = place_in_day(wall, self._turn)
        groups, x = groups * self._by_weekday, clock / HOUR
        factor, spans = np.empty(len(index)), np.empty((2, len(index)))
        for group in np.unique(groups).tolist():
            rows = groups == group
            if group not in self._curves:
                raise ValueError(
                    f"There is no factor for {index[rows][0]}: the fitted series has no {WEEKDAYS[group]}. "
                    "Fit on more days, or without by_weekday."
                )
            curve = self._curves[group]
            factor[rows], spans[:, rows] = curve(x[rows]), [[curve.start], [curve.end]]
        warn_of_reach(index, x, *spans)
        return factor


def place_in_day(wall: Nanos, turn: int) -> tuple[Nanos, Integers]:
    """The time of day, running past 24:00 until the day turns, and the day of the week."""
    days, clock = np.divmod(wall - turn, DAY)
    return clock + turn, (days + (turn > 0) + 3) % 7  # 1 January 1970 was a Thursday


def warn_of_reach(index: pd.Index, hours: Floats, start: Any, end: Any) -> None:
    if (beyond := (hours < start - _REACH) | (hours > end + _REACH)).any():
        notices.warn(
            f"{beyond.sum():,} times lie well outside the fitted times of day, the first {index[beyond][0]}. "
            "They get the factor at the edge. Check the hours and the time zone.",
            UserWarning,
        )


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


def _knots_asked(knots: int | list[int], clock: Nanos, turn: int) -> Nanos:
    """Even spacing starts from a round time, as 09:30 or 10:00."""
    start, end = int(clock.min()), int(clock.max())
    if isinstance(knots, int):
        times: Any = range(start - start % math.gcd(knots, 30 * MINUTE), end + 1, knots)
    else:
        times = sorted({(knot - turn) % DAY + turn for knot in knots})
    if len(times) > _MAX_KNOTS + 1:
        raise ValueError(f"That makes {len(times):,} knots, above the limit of {_MAX_KNOTS:,}. Choose fewer.")
    return np.array(times, dtype=np.int64)
