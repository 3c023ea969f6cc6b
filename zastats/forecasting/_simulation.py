"""New series from a process."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks, notices
from zastats._basics.types import Floats
from zastats._data.future_rows import Rows
from zastats.forecasting._process import Process, check_size

_BURN_LIMITS = (200, 20_000)


def check_request(nobs: int, series: int, paths: Any, burn: Any) -> None:
    """Before any row is built. `series` is 0 in a model of one."""
    count = check_size(nobs, series, 1 if paths is None else paths, "nobs")
    if burn is not None:
        check_size(nobs + checks.count(burn, "burn"), series, count, "nobs plus burn")


def default_burn(process: Process) -> int:
    """Ten times the longest memory of any equation; none if one is not stationary."""
    if not (process.history or process.root) or process.root >= 1:
        return 0
    return min(max(math.ceil(10 / (1 - process.root)), _BURN_LIMITS[0]), _BURN_LIMITS[1])


def with_burn_in(rows: Rows, burn: int) -> Rows:
    """Puts rows with average covariates and exposure in front, and starts there instead of at the first row."""
    if not burn:
        return rows
    columns = {
        name: np.concatenate([np.full(burn, column.mean()), column]) for name, column in rows.columns.items()
    }
    opening = np.cumsum(rows.ages == 0) == 1
    ages = np.concatenate([np.arange(burn), rows.ages + burn * opening])
    exposure = (
        None
        if rows.exposure is None
        else np.concatenate([np.repeat(rows.exposure.mean(axis=0)[None], burn, axis=0), rows.exposure])
    )
    fed = rows.fed and replace(rows.fed, skipped=burn)
    return Rows(columns, exposure, ages, pd.RangeIndex(-burn, len(rows.ages)), False, fed, rows.signs)


def new_series(
    process: Process, rows: Rows, paths: Any, burn: Any, rng: Any, with_signs: bool = False
) -> Floats:
    """As `Process.observations`. `rows` begins with a start."""
    if burn is None:
        burn = 0 if (rows.ages[1:] == 0).any() else default_burn(process)
    count = process.check_size(len(rows.ages) + checks.count(burn, "burn"), paths, "nobs plus burn")
    return process.observations(
        with_burn_in(rows, burn), process.blank(), count, np.random.default_rng(rng), with_signs
    )[:, burn:]


def simulate(process: Process, rows: Rows, paths: Any, burn: Any, rng: Any, name: str) -> Any:
    """For users: rows, by series if there are several, and by paths if their number is given."""
    values, names = new_series(process, rows, 1 if paths is None else paths, burn, rng), list(process.names)
    if np.isinf(values.max()):
        notices.warn(
            "A simulated path has overflowed to infinity: the process explodes at these parameters.",
            RuntimeWarning,
        )
    values = values.transpose(1, 0, 2) if names else values[0]
    values = np.ascontiguousarray(values[..., 0] if paths is None else values)
    if not rows.labelled:
        return values
    if values.ndim == 3:
        columns = pd.MultiIndex.from_product([names, range(paths)], names=["series", "path"])
        return pd.DataFrame(values.reshape(len(values), -1), rows.index, columns)
    return (
        pd.DataFrame(values, rows.index, names or None)
        if values.ndim == 2
        else pd.Series(values, rows.index, name=name)
    )
