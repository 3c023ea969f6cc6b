"""Plots with a panel for each pair: of series, or of a covariate and an outcome."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats._basics.markup import for_plot
from zastats.graphics._canvas import BAND, REFERENCE, axes, finish
from zastats.graphics._series import plot_correlogram

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def panels(ax: Any, rows: int, columns: int, size: tuple[float, float] = (3.0, 2.2), **sharing: Any) -> Any:
    """The given Axes as a grid, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        figsize = (max(size[0] * columns, 5), max(size[1] * rows, 3))
        return pyplot.subplots(
            rows, columns, figsize=figsize, layout="constrained", squeeze=False, **sharing
        )[1]
    if np.size(ax) != rows * columns:
        raise ValueError(
            f"ax must hold {rows * columns} Axes, as pyplot.subplots({rows}, {columns}) gives, not {np.size(ax)}."
        )
    return np.reshape(np.array([axes(panel) for panel in np.ravel(ax)]), (rows, columns))


def plot_responses(
    responses: pd.DataFrame, lower: pd.DataFrame, upper: pd.DataFrame, logged: bool, ax: Any
) -> Figure:
    """The frames have the column levels impulse and response."""
    from matplotlib.ticker import MaxNLocator

    names = list(responses.columns.unique(0))
    grid = panels(ax, len(names), len(names), sharex=True)
    for (i, j), panel in np.ndenumerate(grid):
        pair = names[j], names[i]
        panel.axhline(0, **REFERENCE)
        panel.fill_between(responses.index, lower[pair], upper[pair], **BAND)
        panel.plot(responses.index, responses[pair])
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        response = f"ln {for_plot(names[i])}" if logged else for_plot(names[i])
        title, steps = f"Impulse: {for_plot(names[j])}" * (i == 0), "Step" * (i == len(names) - 1)
        figure = finish(panel, title, steps, response * (j == 0))
    return figure


def plot_correlograms(frame: pd.DataFrame, lags: int | None, alpha: float, ax: Any) -> Figure:
    """In row i and column j, lag k pairs series i with series j k rows earlier."""
    grid = panels(ax, frame.shape[1], frame.shape[1])
    for (i, j), panel in np.ndenumerate(grid):
        plot_correlogram(
            frame.iloc[:, i], None if i == j else frame.iloc[:, j], lags=lags, alpha=alpha, ax=panel
        )
        if legend := panel.get_legend():
            legend.remove()
        first, second = for_plot(frame.columns[i]), for_plot(frame.columns[j])
        figure = finish(
            panel, "", f"Lag of {second}" * (i == len(grid) - 1), f"Correlation with {first}" * (j == 0)
        )
    return figure


def plot_effects(paths: pd.DataFrame, limits: pd.Series, covariates: list[str], unit: str, ax: Any) -> Figure:
    """`paths` is indexed by outcome, covariate and step, and the long-run `limits` by the first two."""
    from matplotlib.ticker import MaxNLocator

    outcomes = list(paths.index.unique(0))
    grid = panels(ax, len(covariates), len(outcomes), (4.5, 2.6), sharex=True)
    for (i, j), panel in np.ndenumerate(grid):
        own = paths.loc[outcomes[j], covariates[i]]
        panel.axhline(0, **REFERENCE)
        panel.fill_between(own.index, own.lower, own.upper, **BAND)
        panel.plot(own.index, own.effect, marker="o", markevery=[0], label="Effect, from the immediate one")
        panel.axhline(limits[outcomes[j], covariates[i]], color="C1", linestyle=":", label="Long run")
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        title, steps = f"{for_plot(covariates[i])} on {for_plot(outcomes[j])}", "Step" * (i == len(grid) - 1)
        figure = finish(panel, title, steps, unit * (j == 0), *["best"] * (i == j == 0))
    return figure
