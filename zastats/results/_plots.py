"""The methods of results that plot. Each draws on `ax`, or on a new figure, and returns the figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats import graphics
from zastats._basics import checks
from zastats.graphics._canvas import axes, name_of
from zastats.graphics._series import plot_path
from zastats.results import _residuals
from zastats.results._series import Diagnostics

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _observed(plots: Plots) -> pd.Series:
    sample = plots._sample
    return pd.Series(sample.y, sample.index, name=sample.name)


def _positive_errors(plots: Plots) -> tuple[pd.Series, Any]:
    values, distribution = _residuals.identical_errors(plots)
    name = "Positive error, scaled to mean 1" if _residuals.variation(plots).whole else "Positive residual"
    return pd.Series(values, name=name), distribution


class Plots(Diagnostics):
    def plot_diagnostics(self, *, rng: Any = 0, ax: Any = None) -> Figure:
        """An overview: the fitted mean, the error density, the PITs' histogram, and three correlograms.

        Where the errors have no common density, the PITs' QQ plot takes its place.

        Parameters
        ----------
        rng : int or numpy.random.Generator, default 0
            As for `pit`. The default gives the PITs of `diagnose`.
        ax : array_like of six Axes, optional
            Where to draw.
        """
        values = self.pit(rng)
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(2, 3, figsize=(13, 7), layout="constrained")[1]
        if np.size(ax) != 6:
            raise ValueError(f"ax must hold six Axes, as pyplot.subplots(2, 3) gives, not {np.size(ax)}.")
        panels = [axes(panel) for panel in np.ravel(ax)]
        self.plot_fitted(ax=panels[0])
        if _residuals.variation(self).positive:
            graphics.plot_pit(values, "qq", ax=panels[1])
        else:
            self.plot_density(ax=panels[1])
        graphics.plot_pit(values, ax=panels[2])
        self.plot_correlogram(ax=panels[3])
        if _residuals.has_occurrence(self):
            self.plot_correlogram("occurrence", ax=panels[4])
        else:
            spread = pd.Series((values - 0.5) ** 2, name="the centred PITs' squares")
            graphics.plot_correlogram(spread, ax=panels[4])
        return graphics.plot_pit(values, "correlogram", ax=panels[5])

    def plot_fitted(
        self, kind: str = "mean", *, start: Any = None, end: Any = None, ax: Any = None
    ) -> Figure:
        """The data with their conditional mean, or the probability of a positive value with its moving share.

        Parameters
        ----------
        kind : {"mean", "probability"}, default "mean"
            The plot.
        start, end : int or label, optional
            The first and the last row, as for `get_prediction`.
        ax : Axes, optional
            Where to draw.
        """
        y = _observed(self)
        rows = self._rows_between(start, end)
        if checks.choice(kind, ("mean", "probability"), "kind") == "mean":
            labels = "Observed", "Fitted mean", name_of(y, "y")
            return plot_path(y.iloc[rows], self._fitted["mean"][rows], labels, ax)
        window = max(round((rows.stop - rows.start) ** 0.5), 5)
        share = (y > 0).rolling(window, center=True, min_periods=1).mean()
        labels = f"Share in {window} rows", "Fitted probability", "Probability of a positive value"
        return plot_path(share.iloc[rows], self._fitted["pi"][rows], labels, ax)

    def plot_density(
        self, *, bandwidth: float | None = None, alpha: float = 0.05, upper: float = 0.95, ax: Any = None
    ) -> Figure:
        """The positive errors' fitted density and kernel estimates: see `zastats.graphics.plot_density`."""
        return graphics.plot_density(
            *_positive_errors(self), bandwidth=bandwidth, alpha=alpha, upper=upper, ax=ax
        )

    def plot_hazard(
        self, *, bins: int = 20, alpha: float = 0.05, upper: float = 0.95, ax: Any = None
    ) -> Figure:
        """The positive errors' fitted and empirical hazard: see `zastats.graphics.plot_hazard`."""
        return graphics.plot_hazard(*_positive_errors(self), bins=bins, alpha=alpha, upper=upper, ax=ax)

    def plot_pit(
        self,
        kind: str = "histogram",
        *,
        bins: int = 20,
        lags: int | None = None,
        alpha: float = 0.05,
        rng: Any = 0,
        start: Any = None,
        end: Any = None,
        ax: Any = None,
    ) -> Figure:
        """The "histogram", "qq" plot or "correlogram" of `pit`: see `zastats.graphics.plot_pit`."""
        values = self.pit(rng, start=start, end=end)
        return graphics.plot_pit(values, kind, bins=bins, lags=lags, alpha=alpha, ax=ax)

    def plot_correlogram(
        self,
        series: str = "resid",
        *,
        lags: int | None = None,
        alpha: float = 0.05,
        rng: Any = 0,
        ax: Any = None,
    ) -> Figure:
        """Of a `series` of `test_serial_correlation`: see `zastats.graphics.plot_correlogram`."""
        values, label = _residuals.serial_series(self, series, rng)
        return graphics.plot_correlogram(
            pd.Series(_residuals.informative(values), name=f"the {label}"), lags=lags, alpha=alpha, ax=ax
        )

    def plot_forecast(
        self,
        steps: int,
        exog: Any = None,
        *,
        history: int | None = None,
        levels: Any = (0.5, 0.8, 0.95),
        rng: Any = 0,
        ax: Any = None,
        **options: Any,
    ) -> Figure:
        """The fan of ``get_forecast(steps, exog, rng=rng, **options)``.

        Parameters
        ----------
        history : int, optional
            How many of the last observations to draw; by default three for each step, and at least 30.
        levels : sequence of float, default (0.5, 0.8, 0.95)
            Those of the central intervals.
        ax : Axes, optional
            Where to draw.
        """
        forecast = self.get_forecast(steps, exog, rng=rng, **options)
        rows = max(3 * steps, 30) if history is None else checks.count(history, "history")
        return graphics.plot_forecast(forecast, _observed(self).tail(rows), levels=levels, ax=ax)
