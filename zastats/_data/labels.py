"""Reads an index: its times, its days, the row that a label means, and whether it holds several series."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import notices
from zastats._basics.types import Integers

_SYMBOL = re.compile(r"symbol|sym|sym_root|ticker|permno|ric|isin|cusip|unique_id", re.IGNORECASE)
_PART_OF_A_DAY = re.compile(
    r"hour|minute|second|time|bin|bar|slot|period|interval|session|seq", re.IGNORECASE
)


def time_stamps(index: pd.Index) -> pd.Index | None:
    """The index as pandas times, if that is what it holds."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.MultiIndex):
        return None
    if index.dtype.kind == "m":
        return pd.TimedeltaIndex(index)
    if index.dtype.kind == "M" or (index.dtype == object and index.inferred_type in ("date", "datetime")):
        try:
            return pd.DatetimeIndex(index)
        except (TypeError, ValueError):  # mixed offsets
            return pd.to_datetime(index, utc=True)
    return None


def time_level(index: pd.Index) -> int | None:
    """The first level of a MultiIndex that holds times."""
    levels = index.levels if isinstance(index, pd.MultiIndex) else []
    return next((i for i, level in enumerate(levels) if time_stamps(level) is not None), None)


def times_of(index: pd.Index) -> pd.Index | None:
    """The times in an index, or in one of its levels."""
    level = time_level(index)
    return time_stamps(index if level is None else index.get_level_values(level))


def on_clock(local: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Where the clocks change, a time of day that is skipped moves on, and one that comes twice is the first."""
    return local.tz_localize(zone, ambiguous=np.ones(len(local), dtype=bool), nonexistent="shift_forward")


def appended(earlier: pd.Index, later: pd.Index) -> pd.Index:
    """To keep their frequency, pandas steps on from the last time, and raises if the clocks skip or repeat the next."""
    try:
        return earlier.append(later)
    except Exception:  # pandas 2 raises pytz's own classes
        return _without_frequency(earlier).append(_without_frequency(later))


def _without_frequency(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.MultiIndex):
        return index.set_levels([_without_frequency(level) for level in index.levels])
    return pd.DatetimeIndex(index, freq=None) if isinstance(index, pd.DatetimeIndex) else index


def bare(index: pd.Index) -> pd.Index:
    """A slice of an index, without the levels of the rows that it left out."""
    return index.remove_unused_levels() if isinstance(index, pd.MultiIndex) else index


def days_of(word: str, index: pd.Index, argument: str) -> pd.Index:
    """Calendar days on the index's own clock."""
    if word != "day":
        raise ValueError(f"{argument} must be 'day' or a label for each row, not {word!r}.")
    stamps = times_of(index)
    if isinstance(stamps, pd.PeriodIndex):
        return stamps.asfreq("D")
    if not isinstance(stamps, pd.DatetimeIndex):
        raise ValueError(
            f"{argument}='day' needs data with a DatetimeIndex. Set one, or pass a label per row."
        )
    return stamps.tz_localize(None).normalize()


def is_level(name: Any, index: pd.Index) -> bool:
    """Whether an option names a level. Of a plain index, "day" means its calendar days."""
    return isinstance(name, str) and name in index.names and (name != "day" or index.nlevels > 1)


def with_levels(frame: pd.DataFrame, names: Collection[Any]) -> pd.DataFrame:
    """The frame with a column for each of these names that only its index has."""
    levels = [name for name in names if is_level(name, frame.index) and name not in frame.columns]
    return frame.assign(**{name: frame.index.get_level_values(name) for name in levels}) if levels else frame


def bound_of(index: pd.Index, label: Any, side: str) -> int | None:
    """Where a slice from or to a label begins or ends, or None. A time without a zone is on the index's clock.

    An integer is a position, unless the index holds it and no label there could be a position.
    """
    if isinstance(label, int | np.integer):
        if -len(index) <= label < len(index):
            return int(label) % len(index) + (side == "right")
        if index.dtype.kind not in "iu" or index.min() < len(index) or label not in index:
            return None
    elif isinstance(label, Mapping) or not (isinstance(label, tuple) or np.ndim(label) == 0):
        return None
    stamps = time_stamps(index)
    index = index if stamps is None else stamps
    if isinstance(index, pd.DatetimeIndex) and isinstance(label, datetime.date | np.datetime64):
        whole_day = type(label) is datetime.date
        label = pd.Timestamp(label)
        if label.tz is not None and index.tz is None:
            raise ValueError(f"{label} has a time zone and the index has none. Use tz_localize(None).")
        if whole_day:
            label = str(label.date())
        elif label.tz is None and index.tz is not None:
            label = label.tz_localize(index.tz, ambiguous=side == "left", nonexistent="shift_forward")
    try:
        first = index.get_slice_bound(label, "left")
        return (
            None if first == len(index) else first if side == "left" else index.get_slice_bound(label, side)
        )
    except (KeyError, TypeError, ValueError):
        return None


def symbol_columns(frame: pd.DataFrame) -> dict[Any, Any]:
    """The columns whose names say that they tell series apart."""
    return {repr(n): frame[n] for n in frame.columns if isinstance(n, str) and _SYMBOL.fullmatch(n)}


def _symbol_levels(index: pd.Index) -> dict[Any, Any]:
    """The levels that tell series apart: by their names, or because times recur under them."""
    if not isinstance(index, pd.MultiIndex):
        return {}
    found, time = {}, time_level(index)
    for i, (name, level) in enumerate(zip(index.names, index.levels, strict=True)):
        if len(level) < 2 or time_stamps(level) is not None or level.inferred_type == "time":
            continue
        possible = not _PART_OF_A_DAY.match(str(name)) and (time is not None or level.dtype.kind not in "iuf")
        times = index.droplevel(i) if time is None else index.get_level_values(time)
        if _SYMBOL.fullmatch(str(name)) or (possible and _recur(times, index.codes[i], time is not None)):
            found[f"level {i}" if name is None else repr(name)] = index.get_level_values(i)
    return found


def _recur(times: pd.Index, codes: Integers, ordered: bool) -> bool:
    """Whether time stands still or goes back where the codes change."""
    if not ordered:
        return times.has_duplicates
    return bool((np.asarray(times[1:] <= times[:-1]) & (np.diff(codes) != 0)).any())


def warn_of_panel(index: pd.Index, starts: Integers, columns: Mapping[Any, Any]) -> None:
    """Warns if a recursion would run on from one symbol into another."""
    for name, labels in (_symbol_levels(index) | dict(columns)).items():
        codes, symbols = pd.factorize(labels)
        changes = np.flatnonzero((np.diff(codes) != 0) & (codes[1:] >= 0) & (codes[:-1] >= 0)) + 1
        if len(crossed := np.setdiff1d(changes, starts)):
            row = crossed[0]
            notices.warn(
                f"The rows belong to {len(symbols):,} series, told apart by {name}, but are taken as one: at row "
                f"{index[row]}, {symbols[codes[row]]} follows {symbols[codes[row - 1]]}. Select one, use fit_many, "
                "or sort by symbol and pass its labels as restart.",
                UserWarning,
            )
            return
