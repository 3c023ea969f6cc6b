"""Notices a regular grid whose zeros are missing rows, as in the bars of most vendors."""

from __future__ import annotations

import numpy as np
import pandas as pd

from zastats._basics.types import Floats

_DAY = 86_400 * 10**9
_LATEST = 20_000
_FEWEST = 3
_SHARE = {
    True: 0.01,
    False: 0.1,
}  # of rows with a hole after them, within days and over days, where some are holidays


def missing_zeros(index: pd.Index, y: Floats) -> str | None:
    if not isinstance(index, pd.DatetimeIndex) or index.freq or len(index) < 10 or not y.min() > 0:
        return None
    index, y = index[-_LATEST:], y[-_LATEST:]
    wall = index.tz_localize(None).as_unit("ns").asi8
    gaps = np.diff(wall)
    if not gaps.min() > 0:
        return None
    step = int(np.gcd.reduce(gaps))
    if step > _DAY or np.mean(gaps == step) < 0.2 or _are_durations(gaps, y.reshape(len(y), -1)[:, 0]):
        return None
    missing = _within_days(wall, step) if step < _DAY else _over_days(wall)
    if np.count_nonzero(missing) < max(_FEWEST, _SHARE[step < _DAY] * len(gaps)):
        return None
    remedy = (
        "intraday.aggregate restores empty bars" if step < _DAY else "asfreq with fill_value=0 restores them"
    )
    return (
        f"The series has no zeros, but its regular grid lacks rows in {np.count_nonzero(missing):,} places, the first "
        f"after {index[int((missing > 0).argmax())]}. If nothing happened then, its zeros are missing: {remedy}."
    )


def _are_durations(gaps: np.ndarray, y: Floats) -> bool:
    """Of which a coarse clock makes a grid."""
    if np.ptp(gaps) == 0 or min(np.ptp(y[1:]), np.ptp(y[:-1])) == 0:
        return False
    return bool(max(np.corrcoef(np.log(gaps), np.log(values))[0, 1] for values in (y[1:], y[:-1])) > 0.6)


def _within_days(wall: np.ndarray, step: int) -> np.ndarray:
    """Marks the gaps that skip a row. A break that recurs on most days is none."""
    skips = (np.diff(wall) > step) & (np.diff(wall // _DAY) == 0)
    breaks = np.column_stack([wall[:-1][skips], wall[1:][skips]]) % _DAY
    codes, counts = np.unique(breaks, axis=0, return_inverse=True, return_counts=True)[1:]
    skips[skips] = counts[codes.ravel()] <= max(len(np.unique(wall // _DAY)) / 2, 1)
    return skips


def _over_days(wall: np.ndarray) -> np.ndarray:
    """Counts the days that each gap skips, of the weekdays that occur at all."""
    days = wall // _DAY
    weekdays = np.isin(np.arange(7), (days + 3) % 7).tolist()
    return np.busday_count((days[:-1] + 1).astype("M8[D]"), days[1:].astype("M8[D]"), weekdays)
