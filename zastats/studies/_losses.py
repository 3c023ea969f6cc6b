"""The columns of a backtest, and those that follow from a point forecast or from draws."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.types import Floats

LOSSES = ("log_score", "crps", "qlike", "brier", "squared_error", "absolute_error", "median_error")
COLUMNS = ("observed", "forecast", "prob_zero", "pit", *LOSSES[:-1], "median", "median_error")
FROM_DRAWS = ("median", "prob_zero", "pit", "crps")
_TIE = 1e-12  # sums of rounded values that are this close, relative to their size, are equal


def _qlike(y: Floats, mean: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = np.log(mean) + np.where(y > 0, y / mean, 0.0)
    return np.where(np.isnan(loss) & ~np.isnan(mean), np.inf, loss)


def table_of(given: Mapping[str, Any], index: pd.Index) -> pd.DataFrame:
    """All the `COLUMNS`, from ``observed``, ``forecast`` and any others. What does not follow from those is NaN."""
    found = dict.fromkeys(COLUMNS, np.full(len(index), np.nan)) | dict(given)
    y, mean = found["observed"], found["forecast"]
    with np.errstate(over="ignore"):
        derived = {
            "qlike": _qlike(y, mean),
            "brier": (found["prob_zero"] - (y == 0)) ** 2,
            "squared_error": (y - mean) ** 2,
            "absolute_error": np.abs(y - mean),
            "median_error": np.abs(y - found["median"]),
        }
    return pd.DataFrame(found | derived | dict(given), index, list(COLUMNS))


def sample_median(ordered: Floats) -> Floats:
    """An order statistic along the last axis, which keeps a zero exact."""
    return ordered[..., (ordered.shape[-1] - 1) // 2]


def sample_crps(ordered: Floats, y: Any) -> Floats:
    """Without bias, from draws that are in order along the last axis."""
    n = ordered.shape[-1]
    gaps = (2 * np.arange(n) - n + 1) / (n * (n - 1))  # E |X - X'| / 2
    with np.errstate(invalid="ignore"):
        crps = np.abs(ordered - np.expand_dims(y, -1)).mean(axis=-1) - ordered @ gaps
    return np.where(np.isinf(ordered[..., -1]), np.inf, crps)


def judge_draws(draws: Floats, y: Floats, uniform: float) -> Floats:
    """`FROM_DRAWS` along a new last axis, in the place of the draws. `uniform` places a PIT among ties."""
    ordered, value = np.sort(draws), y[..., None]
    low, high = (ordered < value * (1 - _TIE)).mean(axis=-1), (ordered <= value * (1 + _TIE)).mean(axis=-1)
    zero, pit = (ordered == 0).mean(axis=-1), low + uniform * (high - low)
    found = np.stack([sample_median(ordered), zero, pit, sample_crps(ordered, y)], axis=-1)
    return np.where(np.isnan(ordered[..., -1:]), np.nan, found)
