"""Plots of a distribution: of the data, of the errors, and of the integral transforms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special, stats

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.diagnostics import _arrays, kernel_density
from zastats.graphics._canvas import BAND, MAX_BINS, REFERENCE, axes, finish, level, name_of
from zastats.graphics._docstrings import documented
from zastats.graphics._series import plot_correlogram

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QQ_POINTS = 1000


def _upper_end(values: Floats, upper: Any) -> float:
    return float(np.quantile(values, 1.0 if upper == 1 else checks.fraction(upper, "upper")))


@documented
def plot_histogram(data: Any, *, bins: int = 40, upper: float = 0.99, ax: Any = None) -> Figure:
    """The share of rows in each bin of the positive values, with the zeros in a bar of their own.

    Parameters
    ----------
    data : array_like
        Non-negative values.
    bins : int, default 40
        The number of bins.
    upper : float, default 0.99
        The quantile of the positive values at which the plot ends. The legend says what lies beyond.
    %(ax)s

    Returns
    -------
    %(figure)s
    """
    values, rows = _arrays.positives(data, "data", 2)
    end = _upper_end(values, upper)
    counts, edges = np.histogram(values, checks.count(bins, "bins", 1, MAX_BINS), (0, end))
    ax, width, beyond = axes(ax), end / 40, np.count_nonzero(values > end) / rows
    if len(values) < rows:
        share = 1 - len(values) / rows
        ax.bar(-width, share, width, color="C1", label=f"Zero ({share:.1%})")
    label = f"Positive ({beyond:.1%} of rows lie beyond the axis)" if beyond else "Positive"
    ax.bar(
        edges[:-1], counts / rows, np.diff(edges), align="edge", edgecolor="white", linewidth=0.3, label=label
    )
    ax.set_xlim(-2.5 * width, end)
    return finish(ax, "Histogram", name_of(data, "Value"), "Share of rows", "upper right")


@documented
def plot_density(
    data: Any,
    distribution: Any,
    *,
    bandwidth: float | None = None,
    alpha: float = 0.05,
    upper: float = 0.95,
    ax: Any = None,
) -> Figure:
    """A parametric density of the positive values against both gamma kernel estimates, with pointwise bands.

    Parameters
    ----------
    %(compared)s
        It is also the start of the corrected estimate.
    %(density_plot)s
    %(ax)s

    Returns
    -------
    %(figure)s
    """
    values, law = _arrays.positives(data, "data")[0], _arrays.distribution(distribution, "distribution")
    x = _upper_end(values, upper) * np.linspace(0, 1, 301)[1:] ** 2
    estimates = {
        label: kernel_density(values, x, start=start, bandwidth=bandwidth, alpha=alpha)
        for label, start in (("Gamma kernel", None), ("Bias-corrected kernel", law))
    }
    ax, parametric = axes(ax), law.law.pdf(x / law.scale) / law.scale
    ax.plot(x, parametric, color="black", linewidth=1.4, label="Parametric", zorder=3)
    for (label, frame), colour, style in zip(estimates.items(), ("C1", "C0"), (":", "--"), strict=True):
        if style == ":":  # outlined, since two fills would blend
            ax.plot(x, frame[["lower", "upper"]].to_numpy(), color=colour, linewidth=0.5, alpha=0.7)
        else:
            ax.fill_between(x, frame.lower, frame.upper, color=colour, alpha=0.2, linewidth=0)
        ax.plot(x, frame.density, style, color=colour, label=f"{label}, b = {frame.attrs['bandwidth']:.2g}")
    shown = x >= min(np.quantile(values, 0.02), x[-1])  # a density may be infinite at zero
    top = max(parametric[shown].max(), *(frame.density[shown].max() for frame in estimates.values()))
    ax.set(xlim=(0, x[-1]), ylim=(0, 1.2 * top))
    return finish(
        ax, f"Density, with {level(alpha)} bands", name_of(data, "Positive value"), "Density", "best"
    )


@documented
def plot_hazard(
    data: Any, distribution: Any, *, bins: int = 20, alpha: float = 0.05, upper: float = 0.95, ax: Any = None
) -> Figure:
    """The hazard of the positive values: parametric, and in bins of equal count as events over time at risk.

    Parameters
    ----------
    %(compared)s
    %(hazard_plot)s
    %(ax)s

    Returns
    -------
    %(figure)s
    """
    values, law = _arrays.positives(data, "data")[0], _arrays.distribution(distribution, "distribution")
    end, tail = _upper_end(values, upper), checks.fraction(alpha, "alpha") / 2
    levels = np.linspace(0, 1, checks.count(bins, "bins", 1, MAX_BINS) + 1)[1:]
    ordered = np.sort(values)
    edges = np.unique(np.r_[0, np.quantile(ordered[ordered <= end], levels, method="inverted_cdf")])
    ended = np.searchsorted(ordered, edges, side="right")
    at_risk = np.diff(np.r_[0, ordered.cumsum()][ended] + (len(ordered) - ended) * edges)
    events = np.diff(ended)
    rate, low = events / at_risk, special.gammaincinv(events, tail) / at_risk
    high = special.gammainccinv(events + 1, tail) / at_risk
    ax, x = axes(ax), edges[-1] * np.linspace(0, 1, 301)[1:] ** 2
    parametric = law.law.hazard(x / law.scale) / law.scale
    ax.stairs(high, edges, baseline=low, fill=True, color="C0", alpha=0.2, linewidth=0)
    ax.stairs(rate, edges, baseline=None, color="C0", label=f"Empirical, with {level(alpha)} band")
    ax.plot(x, parametric, color="black", linewidth=1.4, label="Parametric")
    ax.set(xlim=(0, edges[-1]), ylim=(0, 1.25 * max(high.max(), parametric[x >= edges[1] / 2].max())))
    return finish(ax, "Hazard", name_of(data, "Positive value"), "Hazard", "best")


@documented
def plot_qq(data: Any, distribution: Any, *, alpha: float = 0.05, log: bool = True, ax: Any = None) -> Figure:
    """The positive values' quantiles against those of a distribution, with a pointwise band.

    Parameters
    ----------
    %(compared)s
    alpha : float, default 0.05
        The band has the level ``1 - alpha``, for independent draws from a known distribution.
    log : bool, default True
        Whether the axes are logarithmic, which shows both tails.
    %(ax)s

    Returns
    -------
    %(figure)s
    """
    values, law = _arrays.positives(data, "data")[0], _arrays.distribution(distribution, "distribution")
    ranks, levels, band = _order_statistics(len(values), alpha)
    expected, ax = law.scale * law.law.ppf(levels), axes(ax)
    ax.fill_between(expected, *(law.scale * law.law.ppf(band)), label=f"{level(alpha)} band", **BAND)
    ax.plot(expected[[0, -1]], expected[[0, -1]], **REFERENCE)
    ax.plot(
        expected,
        np.sort(values)[ranks - 1],
        ".",
        color="C0",
        markersize=4,
        label=name_of(data, "Positive value"),
    )
    if checks.flag(log, "log"):
        ax.set(xscale="log", yscale="log")
    return finish(ax, "QQ plot", "Quantile of the law", "Sample quantile", "upper left")


def _order_statistics(n: int, alpha: float) -> tuple[Any, Floats, Floats]:
    """Some ranks among n uniform values, with the outermost; their expectations; and the ends of their intervals."""
    ends, tail = np.arange(1, min(n, 30) + 1), checks.fraction(alpha, "alpha") / 2
    ranks = np.unique(np.concatenate([np.linspace(1, n, _QQ_POINTS).round().astype(int), ends, n + 1 - ends]))
    return ranks, ranks / (n + 1), special.betaincinv(ranks, n + 1 - ranks, np.array([[tail], [1 - tail]]))


@documented
def plot_pit(
    values: Any,
    kind: str = "histogram",
    *,
    bins: int = 20,
    lags: int | None = None,
    alpha: float = 0.05,
    ax: Any = None,
) -> Figure:
    """Probability integral transforms, with pointwise bands for independent uniform values.

    Parameters
    ----------
    values : array_like
        The transforms.
    %(pit_plot)s
    %(ax)s

    Returns
    -------
    %(figure)s
    """
    z, tail = _arrays.column(values, "values", low=0, high=1), checks.fraction(alpha, "alpha") / 2
    n, tails, band = len(z), np.array([[tail], [1 - tail]]), f"{level(alpha)} band"
    if checks.choice(kind, ("histogram", "qq", "correlogram"), "kind") == "correlogram":
        ax = axes(ax)
        plot_correlogram(z, lags=lags, alpha=alpha, ax=ax)
        return finish(ax, "Correlogram of the PITs", "Lag", "Autocorrelation")
    if kind == "histogram":
        heights, edges = np.histogram(z, checks.count(bins, "bins", 2, MAX_BINS), (0, 1), density=True)
        ax, (low, high) = axes(ax), stats.binom.ppf(tails[:, 0], n, 1 / bins) * bins / n
        ax.bar(
            edges[:-1],
            heights,
            1 / bins,
            align="edge",
            color="C0",
            alpha=0.7,
            edgecolor="white",
            linewidth=0.5,
        )
        ax.hlines([low, high], 0, 1, label=band, **REFERENCE | {"color": "black"})
        ax.set(xlim=(0, 1), ylim=(0, 1.2 * max(heights.max(), high)))
        return finish(ax, "Histogram of the PITs", "PIT", "Density", "upper right")
    ax, (ranks, expected, ends) = axes(ax), _order_statistics(n, alpha)
    ax.fill_between(expected, *ends, label=band, **BAND)
    ax.plot([0, 1], [0, 1], **REFERENCE)
    ax.plot(expected, np.sort(z)[ranks - 1], color="C0", linewidth=1.2, label="PITs")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return finish(ax, "QQ plot of the PITs", "Uniform quantile", "Sample quantile", "upper left")
