"""What the plots share. They take their colours and fonts from matplotlib's current style."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats._basics.markup import for_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_BINS = 10_000
BAND: dict[str, Any] = {"color": "0.5", "alpha": 0.25, "linewidth": 0}
REFERENCE: dict[str, Any] = {"color": "0.35", "linewidth": 0.8, "linestyle": "--"}


def axes(ax: Any) -> Axes:
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(
            f"ax must be one matplotlib Axes, or None for a new figure, not {type(ax).__name__}."
        )
    return ax


def finish(ax: Axes, title: str, xlabel: str, ylabel: str, legend: Any = None) -> Figure:
    """`legend` is where it goes, if there is one."""
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    if legend:
        ax.legend(loc=legend, frameon=False, fontsize="small")
    figure: Any = ax.figure
    return figure.figure  # the whole figure, also from a subfigure


def name_of(values: Any, default: str) -> str:
    """A column's name, kept from being read as mathematics."""
    name = getattr(values, "name", None)
    return default if name is None else for_plot(name)


def level(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}%"


def timeline(ax: Axes, index: pd.Index) -> tuple[Any, str]:
    """Where rows go on the x axis, and its label. Rows are evenly spaced if nights or breaks would fill it."""
    from matplotlib import dates, ticker

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        stamps = index.tz_localize(None)
        gaps = np.diff(stamps.to_numpy()).astype(float)
        if not len(gaps) or gaps[gaps > 50 * gaps.mean()].sum() <= gaps.sum() / 4:
            locator = dates.AutoDateLocator(minticks=3, maxticks=8)
            ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
            return stamps.to_numpy(), ""
        days = np.flatnonzero(~stamps.normalize().duplicated())
        ticks = (
            days[:: -(-len(days) // 5)] if len(days) > 1 else np.linspace(0, len(index) - 1, 5).astype(int)
        )
        ax.set_xticks(ticks, stamps[ticks].strftime("%b %d" if len(days) > 1 else "%H:%M"))
        period = stamps[[0, -1]].strftime("%Y" if len(days) > 1 else "%Y-%m-%d").unique()
        return np.arange(len(index)), " to ".join(period)
    ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ordered = index.dtype.kind in "iuf" and index.is_monotonic_increasing
    return index.to_numpy() if ordered else np.arange(len(index)), name_of(index, "Row") if ordered else "Row"
