"""Checks the arrays that the diagnostics and the plots take."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.distributions import ZeroAugmented
from zastats.distributions._family import Law


def column(values: Any, name: str, least: int = 2, low: float = -np.inf, high: float = np.inf) -> Floats:
    """One column of at least `least` finite values between `low` and `high`."""
    series = checks.as_series(values, name)
    floats = checks.as_floats(series, name, booleans=True)
    checks.refuse_rows(~np.isfinite(floats), series.index, name, "is missing or infinite", "Drop such rows.")
    checks.refuse_rows(floats < low, series.index, name, f"is below {low:g}", "Correct the data.")
    checks.refuse_rows(floats > high, series.index, name, f"is above {high:g}", "Correct the data.")
    if len(floats) < least:
        raise ValueError(f"{name} has {len(floats)} rows, and {least} are needed. Use more data.")
    return floats


def matrix(values: Any, name: str, rows: int, missing: bool = False) -> Floats:
    """Columns of `rows` values each, finite unless they may be `missing`."""
    if isinstance(values, str) or np.ndim(values) not in (1, 2) or len(values) != rows:
        raise ValueError(f"{name} must be a table with {rows:,} rows, but has shape {np.shape(values)}.")
    frame = pd.DataFrame(values)
    floats = np.empty(frame.shape)
    for i, (_, series) in enumerate(frame.items()):
        floats[:, i] = checks.as_floats(series, name, booleans=True)
    bad = np.isinf(floats) if missing else ~np.isfinite(floats)
    checks.refuse_rows(bad.sum(axis=1) > 0, frame.index, name, "is not finite", "Correct the value.")
    return floats


def positives(values: Any, name: str, least: int = 10) -> tuple[Floats, int]:
    """The positive values of a non-negative column, and its number of rows."""
    floats = column(values, name, low=0)
    found = floats[floats > 0]
    if len(found) < least or not np.ptp(found):
        raise ValueError(f"{name} needs {least} or more positive values, not all equal. Use more data.")
    return found, len(floats)


def distribution(value: Any, name: str, rows: int = 1) -> ZeroAugmented:
    """One distribution, or one for each of `rows` rows. An error law is one without zeros."""
    found = ZeroAugmented(value, 1.0) if isinstance(value, Law) else value
    if not isinstance(found, ZeroAugmented):
        raise ValueError(f"{name} must be a distribution from zastats.distributions, not {value!r}.")
    if (shape := np.shape(ZeroAugmented.moment(found, 1))) not in ((), (1,), (rows,)):
        wanted = "a single one" if rows == 1 else f"one, or one for each of the {rows:,} rows"
        raise ValueError(f"{name} holds distributions of shape {shape}. Give {wanted}.")
    return found


def index_of(values: Any) -> pd.Index | None:
    return values.index if isinstance(values, pd.Series | pd.DataFrame) else None
