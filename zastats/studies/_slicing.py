"""Slices an order over each day by a backtest's forecasts, and measures how far that was from the day's volume."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from zastats._basics.types import Floats
from zastats._data.labels import days_of
from zastats.forecasting._schedule import shares
from zastats.studies._horizons import Horizons


def _revised(means: Floats) -> Floats:
    """From origins by steps. Each bin takes its forecast's part of what is left; an equal one if all are 0."""
    totals = means.sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        parts = np.where(totals == 0, 1 / np.arange(len(means), 0, -1), means[:, 0] / totals)
    parts[np.isinf(totals)] = np.nan
    return parts * np.cumprod(np.append(1.0, 1 - parts[:-1]))


def schedule(horizons: Horizons, dynamic: bool) -> pd.Series:
    """NaN from where a day lacks a finite forecast."""
    means, found = horizons.within(), np.full(horizons.reach.closed, np.nan)
    for day in horizons.days():
        if dynamic:
            found[day] = _revised(means[day])
        elif np.isfinite(opening := means[day.start, : day.stop - day.start]).all():
            found[day] = shares(opening)
    return pd.Series(found, horizons.observed.index[: len(found)], name="share")


def slicing_losses(horizons: Horizons, dynamic: bool) -> pd.Series:
    """For each day with trades."""
    y, weights = horizons.observed.to_numpy(), schedule(horizons, dynamic).to_numpy()
    days = [day for day in horizons.days() if y[day].any()]
    losses = [special.rel_entr(y[day] / y[day].sum(), weights[day]).sum() for day in days]
    labels = days_of("day", horizons.observed.index[[day.start for day in days]], "steps")
    return pd.Series(losses, labels, float, "slicing_loss")
