"""Trading hours, and the stretches of time that they cover on the days of a tape."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from zastats._basics.types import Integers, Mask
from zastats.intraday import _clock
from zastats.intraday._clock import DAY, MINUTE, Nanos

# Each session's open and close, counted from the midnight before the first open.
Hours = list[tuple[int, int]]


@dataclass(frozen=True)
class Sessions:
    """Stretches of trading, in time order. The trades of each are the rows ``first:last`` of the tape."""

    opens: Nanos
    closes: Nanos
    days: Nanos
    first: Integers
    last: Integers
    hours: Hours

    @property
    def after_break(self) -> Mask:
        """Whether the market was shut before each session."""
        return np.append(True, self.opens[1:] != self.closes[:-1])


def parse_hours(hours: Any) -> Hours:
    if isinstance(hours, str):
        pairs: Any = [re.split("[-\u2013]", part) for part in hours.split(",")]
    elif isinstance(hours, tuple | list) and hours and not isinstance(hours[0], tuple | list):
        pairs = [hours]
    else:
        pairs = hours
    if not (isinstance(pairs, tuple | list) and pairs) or not all(
        isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs
    ):
        raise ValueError(f"hours must be an open and a close, as in hours='09:30-16:00', not {hours!r}.")
    parsed: Hours = []
    for pair in pairs:
        start, end = (_clock.time_of_day(value, "hours") for value in pair)
        previous = parsed[-1][1] if parsed else 0
        start = previous + (start - previous) % DAY
        parsed.append((start, start + ((end - start) % DAY or DAY)))
    if parsed[-1][1] - parsed[0][0] > DAY:
        raise ValueError(f"The sessions in hours overlap: {hours!r}. List them in order, within one day.")
    return parsed


def show_hours(hours: Hours) -> str:
    return ",".join(f"{_clock.show_clock(start)}-{_clock.show_clock(end)}" for start, end in hours)


def infer_hours(stamps: Nanos, tz: dt.tzinfo | None, step: int) -> Hours:
    """From the earliest trade of any day to the latest, widened to multiples of `step`."""
    if int(stamps[-1]) - int(stamps[0]) < len(stamps) * MINUTE:  # the first and last of each minute will do
        rows = np.searchsorted(stamps, np.arange(stamps[0] // MINUTE, stamps[-1] // MINUTE + 1) * MINUTE)
        stamps = stamps[np.concatenate([rows, rows - 1])]
    active = _clock.active_hours(_clock.to_wall(stamps, tz))
    if active is None:
        return [(0, DAY)]
    start = active[0] // step * step
    end = max(-(-active[1] // step) * step, start + step)
    return [(start, min(end, DAY if active[1] < DAY else start + DAY))]


def find_sessions(
    stamps: Nanos, tz: dt.tzinfo | None, hours: Any, trim: Any, early_closes: Any, step: int
) -> Sessions:
    """The sessions of every day that has a trade within the hours. `stamps` are sorted."""
    daily = infer_hours(stamps, tz, step) if hours is None else parse_hours(hours)
    starts, ends = np.array(daily, dtype=np.int64).T
    overnight = bool(ends[-1] > DAY)
    wall = _clock.to_wall(stamps[[0, -1]], tz)
    midnights = np.arange(wall[0] // DAY - 1, wall[1] // DAY + 1) * DAY
    days = midnights + DAY * overnight
    day_opens = _clock.from_wall(midnights + starts[0], tz)
    day_closes = _clock.from_wall(midnights + _closing_times(days, daily, early_closes), tz)
    around = ends[-1] - starts[0] == DAY
    shared = around & (day_closes == _clock.from_wall(midnights + ends[-1], tz))
    traded = np.searchsorted(stamps, day_closes + ~shared) > np.searchsorted(stamps, day_opens)
    if not traded.any():
        clock = _clock.to_wall(stamps, tz) % DAY
        raise ValueError(
            f"No trade lies within the hours {show_hours(daily)}: the trades run from "
            f"{_clock.show_clock(clock.min())} to {_clock.show_clock(clock.max())}{f' {tz}' if tz else ''}. "
            "Correct the hours, or read the file in the exchange's time zone, as with tz='America/New_York'."
        )

    head, tail = _trims(trim)
    begin, end = (
        _clock.from_wall((midnights[traded, None] + edge).ravel(), tz).reshape(-1, len(daily))
        for edge in (starts, ends)
    )
    opens = np.maximum(begin, day_opens[traded, None] + head).ravel()
    closes = np.minimum(end, day_closes[traded, None] - tail).ravel()
    if around or (overnight and hours is None):  # a file may begin and end anywhere in such a day
        earliest = stamps[0] - (stamps[0] == closes[0])  # a trade at the close is in the bin before it
        opens[0] += max(earliest - opens[0], 0) // step * step
        closes[-1] = min(closes[-1], opens[-1] + ((stamps[-1] - opens[-1]) // step + 1) * step)
    kept = opens < closes
    opens, closes = opens[kept], closes[kept]
    first = np.searchsorted(stamps, opens)
    last = np.minimum(np.searchsorted(stamps, closes, side="right"), np.append(first[1:], len(stamps)))
    if not kept.any() or (first == last).all():
        raise ValueError(f"trim={trim!r} leaves no trade within the hours {show_hours(daily)}. Trim less.")
    return Sessions(opens, closes, np.repeat(days[traded], len(daily))[kept], first, last, daily)


def _trims(trim: Any) -> tuple[int, int]:
    pair = trim if isinstance(trim, tuple | list) and len(trim) == 2 else (trim, trim)
    head, tail = (0 if value is None else _clock.length(value, "trim", zero=True) for value in pair)
    return head, tail


def _closing_times(days: Nanos, hours: Hours, early_closes: Any) -> Nanos:
    start, end = hours[0][0], hours[-1][1]
    closing = np.full(len(days), end, dtype=np.int64)
    if early_closes is None:
        return closing
    if not isinstance(early_closes, Mapping) and not hasattr(early_closes, "items"):
        raise ValueError(
            f"early_closes must map dates to times, like {{'2024-11-29': '13:00'}}, not {early_closes!r}."
        )
    for date, time in early_closes.items():
        close = start + ((_clock.time_of_day(time, "early_closes") - start) % DAY or DAY)
        if close > end:
            raise ValueError(
                f"The early close at {time} on {date} lies outside the hours {show_hours(hours)}. "
                "Correct one of them."
            )
        closing[days == _clock.calendar_day(date, "early_closes")] = close
    return closing
