"""Plots of a series in time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats._data.labels import appended
from zastats.diagnostics import _arrays
from zastats.graphics._canvas import BAND, REFERENCE, axes, finish, level, name_of, timeline
from zastats.graphics._docstrings import documented

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _varying(values: Any, name: str) -> Floats:
    series = _arrays.column(values, name, 3)
    if not np.ptp(series):
        raise ValueError(f"{name} is constant, so it has no correlations. Plot a series that varies.")
    return series


@documented
def plot_correlogram(
    values: Any, other: Any = None, *, lags: int | None = None, alpha: float = 0.05, ax: Any = None
) -> Figure:
    """Autocorrelations, or cross-correlations, with the pointwise band of independent series.

    Parameters
    ----------
    values : array_like
        The series.
    other : array_like, optional
        A second series. Lag k then pairs row t of `values` with row t - k of `other`, for k of both signs.
    %(correlogram)s
    %(ax)s

    Returns
    -------
    %(figure)s
    """
    from matplotlib.ticker import MaxNLocator
    from statsmodels.tsa.stattools import acf, ccf

    first, name = _varying(values, "values"), name_of(values, "the series")
    n = len(first)
    last = max(min(50, n // 4), 1) if lags is None else checks.count(lags, "lags", 1, n - 1)
    margin = -special.ndtri(checks.fraction(alpha, "alpha") / 2) / math.sqrt(n)
    if other is None:
        shifts, heights = np.arange(1, last + 1), acf(first, nlags=last, fft=True)[1:]
        labels = f"Correlogram of {name}", "Lag", "Autocorrelation"
    else:
        second, indexes = _varying(other, "other"), (_arrays.index_of(values), _arrays.index_of(other))
        if len(second) != n or not (
            indexes[0] is None or indexes[1] is None or indexes[0].equals(indexes[1])
        ):
            raise ValueError(
                f"values ({n:,} rows) and other ({len(second):,}) must have the same rows. Align them."
            )
        ahead, behind = (ccf(a, b, adjusted=False)[: last + 1] for a, b in ((first, second), (second, first)))
        shifts, heights = np.arange(-last, last + 1), np.r_[behind[:0:-1], ahead]
        partner = name_of(other, "the other")
        labels = f"Cross-correlogram of {name} and {partner}", f"Lag of {partner}", "Cross-correlation"
    ax = axes(ax)
    ax.axhspan(-margin, margin, label=f"{level(alpha)} band", **BAND)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.vlines(shifts, 0, heights, color="C0", linewidth=min(max(100 / len(shifts), 0.6), 2.5))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set_xlim(shifts[0] - 1, last + 1)
    ax.margins(y=0.15)
    return finish(ax, *labels, "upper right")


def _window_labels(data: Any, window: Any, rows: int) -> Any:
    if not isinstance(window, str | pd.Timedelta):
        return np.arange(rows) // checks.count(window, "window", 2, rows)
    index = _arrays.index_of(data)
    if not isinstance(index, pd.DatetimeIndex):
        raise ValueError(f"window={window!r} needs data with a time index. Give a number of rows instead.")
    try:
        return index.tz_localize(None).floor(window)
    except ValueError as error:
        raise ValueError(
            f"window must be a fixed length of time, such as '10min', not {window!r}."
        ) from error


@documented
def plot_dispersion(data: Any, window: Any, *, ax: Any = None) -> Figure:
    """The standard deviation against the mean, window by window.

    Where errors of constant variance multiply the mean, the points follow a line through the origin.

    Parameters
    ----------
    data : array_like
        Non-negative values.
    window : int or str
        A number of rows, or for data with a time index a length such as ``"10min"``. A window with one row has
        no deviation, and no point.
    %(ax)s

    Returns
    -------
    %(figure)s
    """
    values = _arrays.column(data, "data", low=0)
    groups = pd.Series(values).groupby(np.asarray(_window_labels(data, window, len(values))))
    usable = groups.size() > 1
    means, deviations = groups.mean()[usable].to_numpy(), groups.std(ddof=0)[usable].to_numpy()
    if len(means) < 3 or np.ptp(means) <= 1e-6 * means.max():
        raise ValueError(
            "The plot needs three or more windows of several rows, with different means. Change window."
        )
    ax, ends = axes(ax), np.array([means.min(), means.max()])
    ax.plot(means, deviations, "o", color="C0", markersize=4, alpha=0.7, label=f"{len(means):,} windows")
    line = np.polynomial.Polynomial.fit(means, deviations, 1)
    ax.plot(ends, line(ends), color="black", linewidth=1.2, label="Least squares")
    ray = np.array([0, ends[1]])
    ax.plot(ray, ray * deviations.sum() / means.sum(), label="Proportional", **REFERENCE)
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    title = f"Dispersion of {name_of(data, 'the series')}"
    return finish(ax, title, "Conditional mean", "Conditional standard deviation", "upper left")


@documented
def plot_forecast(
    forecast: Any, history: Any = None, *, levels: Any = (0.5, 0.8, 0.95), ax: Any = None
) -> Figure:
    """The fan of a forecast, with its mean and median.

    Parameters
    ----------
    forecast : Forecast
        From ``get_forecast``.
    history : array_like, optional
        Observations to draw before it.
    %(levels)s
    %(ax)s

    Returns
    -------
    %(figure)s
    """
    if not (hasattr(forecast, "summary_frame") and hasattr(forecast, "cdf")) or not np.ndim(
        forecast.prob_zero
    ):
        raise ValueError(f"forecast must be what get_forecast returns, not {type(forecast).__name__}.")
    shares = sorted(
        (checks.fraction(share, "each of levels") for share in np.ravel(levels).tolist()), reverse=True
    )
    frame = forecast.summary_frame()
    past = np.empty(0) if history is None else _arrays.column(history, "history", 0)
    before = _arrays.index_of(history)
    index = pd.RangeIndex(1 - len(past), len(frame) + 1, name="Steps ahead")
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        if not len(past):
            index = frame.index
        elif before is not None and before.dtype.kind == frame.index.dtype.kind:
            index = appended(before, frame.index)
    ax = axes(ax)
    x, label = timeline(ax, index)
    ahead, single = x[len(past) :], len(frame) == 1
    if len(past):
        ax.plot(x[: len(past)], past, color="0.35", linewidth=0.8, label="Observed")
    for share, shade in zip(shares, np.linspace(0.2, 0.4, len(shares)), strict=True):
        low, high = np.asarray(forecast.conf_int(1 - share)).T
        draw = ax.vlines if single else ax.fill_between
        draw(
            ahead,
            low,
            high,
            color="C0",
            alpha=shade,
            linewidth=8 * single,
            label=f"{level(1 - share)} interval",
        )
    marker = "o" if single else ""
    ax.plot(ahead, frame["mean"], color="black", linewidth=1.4, marker=marker, label="Mean")
    ax.plot(ahead, frame["median"], "--", color="C1", linewidth=1.4, marker=marker, label="Median")
    ax.margins(x=0.02 * single, y=0.25)
    ax.set_ylim(bottom=-0.01 * ax.get_ylim()[1])
    ax.legend(loc="upper center", ncols=3, frameon=False, fontsize="small")
    return finish(ax, "Forecast", label, name_of(history, "Value"))


def plot_path(observed: pd.Series, fitted: Floats, labels: tuple[str, str, str], ax: Any) -> Figure:
    """Observations under a fitted series. `labels` are those of both and of the y axis.

    The axis stops short of rare spikes that would flatten the fitted series, and the legend counts them.
    """
    finite = fitted[np.isfinite(fitted)]
    usual, highest = np.quantile(finite, [0.999, 1.0]) if finite.size else (0.0, 0.0)
    ax, top = axes(ax), max(observed.quantile(0.99), usual if highest > 10 * usual else highest)
    top = observed.max() if top < observed.max() < 2 * top else top
    x, xlabel = timeline(ax, observed.index)
    cuts = (np.count_nonzero(values > top) for values in (observed, fitted))
    first, second = (
        f"{text} ({cut:,} cut off)" if cut else text for text, cut in zip(labels, cuts, strict=False)
    )
    ax.plot(x, np.minimum(observed.to_numpy(), top), color="0.7", linewidth=0.7, label=first)
    ax.plot(x, np.minimum(fitted, top), color="C0", linewidth=1.0 if len(x) < 1000 else 0.6, label=second)
    ax.margins(x=0)
    ax.set_ylim(0, 1.12 * top)
    ax.legend(loc="upper right", ncols=2, frameon=False, fontsize="small")
    return finish(ax, labels[1], xlabel, labels[2])


def plot_backtest(tables: Mapping[str, pd.DataFrame], title: str, ax: Any) -> Figure:
    """The columns ``observed`` and ``forecast`` of each table, in a panel that its key labels."""
    panels = [ax]
    if len(tables) > 1:
        from matplotlib import pyplot

        if ax is not None:
            raise ValueError(
                "ax holds one series. Choose it, as in backtest[name].plot(ax), or leave ax out."
            )
        size = (pyplot.rcParams["figure.figsize"][0], 0.6 + 2.2 * len(tables))
        panels = list(pyplot.subplots(len(tables), figsize=size, layout="constrained")[1])
    for i, (name, table) in enumerate(tables.items()):
        panel = axes(panels[i])
        figure = plot_path(
            table["observed"], table["forecast"].to_numpy(), ("Observed", "Forecast", name), panel
        )
        panel.set_title("" if i else title, wrap=True)
    return figure


def plot_impact(curve: pd.Series, ax: Any) -> Figure:
    """A news impact curve. A zero has a term of its own, so it is a point apart."""
    ax, zero = axes(ax), curve.index == 0
    ax.plot(curve[~zero].sort_index(), color="C0", label="After a positive value")
    if zero.any():
        ax.plot(curve[zero], "o", color="C1", label="After a zero")
    return finish(
        ax, "News impact", r"Error $y_{t-1} / \mu_{t-1}$", r"$\mu_t$", "best" if zero.any() else None
    )
