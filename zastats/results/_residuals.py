"""What the tests and the plots need to know about the errors of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from scipy import special

from zastats._basics import checks
from zastats._basics.types import Floats, Integers
from zastats.diagnostics._density import Errors
from zastats.distributions import ZeroAugmented
from zastats.forecasting._process import ages_of
from zastats.results._view import SeriesView

if TYPE_CHECKING:
    from zastats.results._series import Diagnostics

SERIES = {
    "resid": "residuals",
    "squared": "squared residuals",
    "occurrence": "occurrence residuals",
    "pit": "PITs",
}


class Variation(NamedTuple):
    """Why errors are not identically distributed; empty where they are."""

    positive: str  # of y over the mean of a positive value, where y is positive
    whole: str  # of y / mu, zeros included


def variation(results: SeriesView) -> Variation:
    forecast = results._prediction().distribution
    shapes = np.ptp(forecast.law.cdf(np.array([[0.5], [1.5]])), axis=-1).max() > 1e-12
    positive = "the shape of their law changes from row to row" if shapes else ""
    chance = "the probability of a zero changes from row to row" if np.ptp(forecast.pi) > 1e-12 else ""
    return Variation(positive, positive or chance)


def identical_errors(results: SeriesView) -> Errors:
    """The residuals with their distribution; if only the positive errors have one, those, scaled to mean 1."""
    varies, forecast = variation(results), results._prediction().distribution
    if varies.positive:
        raise ValueError(f"The errors have no common density: {varies.positive}. Look at the PITs instead.")
    y = results._sample.y
    divisor = forecast.scale if varies.whole else results._fitted["mu"]
    return Errors(
        y / divisor, ZeroAugmented(forecast.law, np.mean(forecast.pi), forecast.scale[0] / divisor[0])
    )


def standardized(results: SeriesView) -> Floats | None:
    """y less its conditional mean, over its conditional deviation, if that is finite; NaN at a certain zero."""
    forecast = results._prediction().distribution
    with np.errstate(invalid="ignore"):
        deviation = np.where(forecast.pi > 0, forecast.std(), 0.0)
    if not np.isfinite(deviation).all():
        return None
    return (results._sample.y - forecast.mean()) / np.where(deviation > 0, deviation, np.nan)


def over_mean(results: SeriesView) -> Floats:
    """y over its conditional mean; NaN at a certain zero."""
    mean = results._fitted["mean"]
    return results._sample.y / np.where(mean > 0, mean, np.nan)


def informative(values: Floats) -> Floats:
    """Without the rows whose outcome was certain."""
    return values[~np.isnan(values)]


def normal_scores(results: SeriesView) -> Floats:
    """Positive errors mapped through their cdf to the standard normal law; 0 at a zero."""
    forecast, y = results._prediction().distribution, results._sample.y
    levels = forecast.law.cdf(np.where(y > 0, y / forecast.scale, 1.0))
    return (y > 0) * special.ndtri(np.clip(levels, 1e-15, 1 - 1e-15))


def has_occurrence(results: SeriesView) -> bool:
    return results._has_logit and not results._sample.y.all()


def serial_series(results: SeriesView, series: str, rng: object) -> tuple[Floats, str]:
    """One of `SERIES` in a form that a true model leaves uncorrelated, and its description.

    It is NaN in the rows whose outcome was certain.
    """
    label = SERIES[checks.choice(series, SERIES, "series")]
    if series == "pit":
        return np.asarray(cast("Diagnostics", results).pit(rng)), label
    if series == "occurrence":
        if not has_occurrence(results):
            raise ValueError(
                "Occurrence residuals need zeros in the data, and a model of them such as ZAMEM."
            )
        pi = results._fitted["pi"]
        return np.where((pi > 0) & (pi < 1), results.resid_occurrence, np.nan), label
    power = 2 if series == "squared" else 1
    if not variation(results).whole:
        return np.asarray(results.resid) ** power, label
    if (values := standardized(results)) is not None:
        return values**power, label.replace("residuals", "standardized residuals")
    if series == "squared":
        raise ValueError(
            "The errors have infinite variance, so their squares have no mean. Use series='pit'."
        )
    return over_mean(results), label


def ages(results: SeriesView) -> Integers:
    sample = results._sample
    return ages_of(sample.starts, len(sample.y))


def lagged(values: Floats, lag: int, age: Integers) -> Floats:
    """Zero where the lag would reach across a start."""
    return np.where(age >= lag, np.roll(values, lag), 0.0)
