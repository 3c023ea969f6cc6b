"""Plots, as functions of arrays. Each draws on `ax`, or on a new figure, and returns the figure."""

from zastats.graphics._laws import plot_density, plot_hazard, plot_histogram, plot_pit, plot_qq
from zastats.graphics._series import plot_correlogram, plot_dispersion, plot_forecast

__all__ = [
    "plot_correlogram",
    "plot_density",
    "plot_dispersion",
    "plot_forecast",
    "plot_hazard",
    "plot_histogram",
    "plot_pit",
    "plot_qq",
]
