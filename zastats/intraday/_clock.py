"""Lengths of time, times of day and time zones, all in whole nanoseconds."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zastats._basics import notices

Nanos = NDArray[np.int64]

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
SHORTEST_NIGHT = HOUR

_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([AaPp]\.?[Mm]\.?)?")
_WINTER_ONLY = {"EST": ("America/New_York", 5), "MST": ("America/Denver", 7)}


def time_of_day(value: Any, name: str) -> int:
    """From 00:00 to 24:00."""
    if match := isinstance(value, str | dt.time) and _CLOCK.fullmatch(str(value).strip()):
        hour, minute, second = (int(digits or 0) for digits in match.group(1, 2, 3))
        part, half = int((match[4] or "")[:9].ljust(9, "0")), match[5]
        clock = (
            (hour % 12 + 12 * (half[0] in "Pp") if half else hour) * HOUR
            + minute * MINUTE
            + second * SECOND
            + part
        )
        if minute < 60 and second < 60 and not (half and hour > 12) and clock <= DAY:
            return clock
    raise ValueError(f"{name} holds {value!r}, which is not a time of day. Write it like 09:30 or 16:00:30.")


def show_clock(clock: int) -> str:
    minutes, seconds = divmod((clock if clock == DAY else clock % DAY) // SECOND, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def length(value: Any, name: str, zero: bool = False) -> int:
    """A length of time of at most a day. A bare number is refused, since pandas would take it as nanoseconds."""
    has_unit = isinstance(value, dt.timedelta | np.timedelta64 | pd.offsets.Tick) or (
        isinstance(value, str) and re.search("[A-Za-z:]", value)
    )
    value = str(value) if isinstance(value, str) else value  # pandas 2.1 takes no subclass
    try:
        nanos = pd.Timedelta(value).as_unit("ns").value if has_unit or (zero and value == 0) else -1
    except (ValueError, OverflowError, AttributeError):
        nanos = -1
    if not (0 if zero else 1) <= nanos <= DAY:
        raise ValueError(
            f"{name} must be a positive length of time with its unit, such as '15s' or '5min', "
            f"and at most a day, not {value!r}."
        )
    return int(nanos)


def calendar_day(value: Any, name: str) -> int:
    """Midnight of a date. As text it must have the year first, so that day and month cannot be confused."""
    try:
        if isinstance(value, dt.date | np.datetime64) or re.fullmatch(r"\d{4}\D?\d\d\D?\d\d", value):
            return int(pd.Timestamp(pd.Timestamp(value).date()).as_unit("ns").value)
    except (ValueError, TypeError):
        pass
    raise ValueError(f"{name} holds {value!r}, which is not a date. Write it like 2024-01-31.")


def zone(value: Any, name: str) -> dt.tzinfo | None:
    if value is None:
        return None
    try:
        if isinstance(value, dt.tzinfo) or (isinstance(value, str) and value):
            found = pd.DatetimeTZDtype(tz=value).tz
            if str(found) in _WINTER_ONLY:
                city, hours = _WINTER_ONLY[str(found)]
                notices.warn(
                    f"{found} is {hours} hours behind UTC all year, so in summer it is an hour off the clocks of "
                    f"{city}. Pass {name}={city!r}, or {name}='Etc/GMT+{hours}' if the fixed offset is meant.",
                    UserWarning,
                )
            return found
    except (KeyError, ValueError, TypeError, OSError):
        pass
    raise ValueError(f"{name} must name a time zone, such as 'America/New_York' or 'UTC', not {value!r}.")


def time_index(index: Any, name: str) -> pd.DatetimeIndex:
    """`index` in nanoseconds, if it is a DatetimeIndex without holes."""
    if isinstance(index, pd.Index) and index.dtype.kind == "M":
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex):
        raise ValueError(
            f"{name} must be indexed by time, but has {type(index).__name__} in place of a DatetimeIndex. "
            "Convert the times with pandas.to_datetime and pass them to set_index."
        )
    if index.hasnans:
        raise ValueError(
            f"{name} has no time at position {index.isna().argmax()}. Correct or remove that row."
        )
    return index if index.unit == "ns" else index.as_unit("ns")


def to_index(instants: Nanos, tz: dt.tzinfo | None) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(instants.view("M8[ns]"), name="time", copy=False)
    return index if tz is None else index.tz_localize("UTC").tz_convert(tz)


def to_wall(instants: Nanos, tz: dt.tzinfo | None) -> Nanos:
    """What the clock on the exchange's wall shows at these instants."""
    return instants if tz is None else to_index(instants, tz).tz_localize(None).asi8


def from_wall(wall: Nanos, tz: dt.tzinfo | None) -> Nanos:
    """The first instant at which the wall clock shows, or has passed, each time."""
    if tz is None:
        return wall
    summer = np.ones(len(wall), dtype=bool)
    return to_index(wall, None).tz_localize(tz, ambiguous=summer, nonexistent="shift_forward").asi8


def active_hours(wall: Nanos) -> tuple[int, int] | None:
    """The times of day that end and begin the night: the longest stretch that no day has a row in.

    The second exceeds a day if the hours cross midnight. None means round the clock.
    """
    clock = np.unique(wall % DAY)
    gaps = np.diff(clock, prepend=clock[-1] - DAY)
    first = int(gaps.argmax())
    if gaps[first] < SHORTEST_NIGHT:
        return None
    return int(clock[first]), int(clock[first - 1]) + DAY * (first > 0)


def newest_first(stamps: Nanos) -> bool:
    return bool(np.count_nonzero(stamps[1:] < stamps[:-1]) > np.count_nonzero(stamps[1:] > stamps[:-1]))


def time_order(stamps: Nanos) -> Any:
    """An indexer that sorts rows by time. Ties keep their order, read backwards if the newest row is first."""
    if (stamps[1:] >= stamps[:-1]).all():
        return slice(None)
    if newest_first(stamps):
        return len(stamps) - 1 - np.argsort(stamps[::-1], kind="stable")
    return np.argsort(stamps, kind="stable")
