"""New series from a process."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats.forecasting._process import Process, Rows, check_size

_BURN_LIMITS = (200, 20_000)


def default_burn(process: Process) -> int:
    """Ten times the longest memory of any equation; none if one is not stationary."""
    if not process.history or process.root >= 1:
        return 0
    return min(max(math.ceil(10 / (1 - process.root)), _BURN_LIMITS[0]), _BURN_LIMITS[1])


def with_burn_in(rows: Rows, burn: int) -> Rows:
    """Puts rows with average covariates in front, and starts there instead of at the first row."""
    if not burn:
        return rows
    columns = {
        name: np.concatenate([np.full(burn, column.mean()), column]) for name, column in rows.columns.items()
    }
    opening = np.cumsum(rows.ages == 0) == 1
    ages = np.concatenate([np.arange(burn), rows.ages + burn * opening])
    exposure = None if rows.exposure is None else np.concatenate([np.ones(burn), rows.exposure])
    return Rows(columns, exposure, ages, pd.RangeIndex(-burn, len(rows.ages)), False)


def simulate(process: Process, rows: Rows, paths: Any, burn: Any, rng: Any, name: str) -> Any:
    """One series, or rows by paths. `rows` begins with a start."""
    if burn is None:
        burn = 0 if (rows.ages[1:] == 0).any() else default_burn(process)
    count = check_size(
        len(rows.ages) + checks.count(burn, "burn"), 1 if paths is None else paths, "nobs plus burn"
    )
    values = process.observations(
        with_burn_in(rows, burn), process.blank(), count, np.random.default_rng(rng)
    )[burn:]
    if np.isinf(values.max()):
        message = "A simulated path has overflowed to infinity: the process explodes at these parameters."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    if paths is None:
        return rows.label(values[:, 0].copy(), name)
    return pd.DataFrame(values, rows.index) if rows.labelled else values
