"""The times at which a market has its bars, so that the rest of today and the next days can be labelled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zastats._basics import notices
from zastats._data.labels import on_clock

_DAYS = 6  # the latest, which decide the times of day


@dataclass(frozen=True)
class Timetable:
    """It knows no holidays and no early close: the days to come are full ones."""

    times: pd.TimedeltaIndex
    weekdays: tuple[int, ...]

    @classmethod
    def of(cls, index: pd.DatetimeIndex) -> Timetable | None:
        """The times of the fullest of the latest days, if the others have no rows at other times."""
        local = index[index.searchsorted(index[-1] - pd.Timedelta(days=3 * _DAYS)) :].tz_localize(None)
        days = local.normalize()
        first, counts = np.unique(days.asi8, return_index=True, return_counts=True)[1:]
        if len(counts) < 2 or counts.max() < 2:
            return None
        clock, latest = local - days, counts[-_DAYS:][::-1]
        fullest = len(counts) - 1 - int(latest.argmax())
        times = clock[first[fullest] : first[fullest] + counts[fullest]]
        others = np.arange(len(clock)) >= first[min(fullest, len(counts) - 2)]
        if not times.is_unique or not clock[others].isin(times).all():
            return None
        return cls(times, trading_weekdays(days))

    def warn_if_overnight(self) -> None:
        """Where the market's longest pause is not at midnight, a calendar day is not its session."""
        gaps, day = self.times[1:] - self.times[:-1], pd.Timedelta(days=1)
        if gaps.max() > self.times[0] + day - self.times[-1]:
            hours = (day - self.times[gaps.argmax() + 1]) / pd.Timedelta(hours=1)
            notices.warn(
                "These sessions run through midnight, but a day here is a calendar day. To make it the session, "
                f"move the index forward by {hours:g} hours.",
                UserWarning,
            )

    def after(self, last: pd.Timestamp, count: int | None = None) -> pd.DatetimeIndex:
        """The next rows. By default they run to the close, or after it through the next day."""
        local = last.tz_localize(None)
        today = local.normalize()
        left = self.times[self.times > local - today]
        count = count or len(left) or len(self.times)
        more = -(-max(count - len(left), 0) // len(self.times))
        mask = [day in self.weekdays for day in range(7)]
        days = np.busday_offset(np.datetime64(today.date()), np.arange(1, more + 1), "backward", mask)
        later = pd.DatetimeIndex(np.add.outer(days, self.times.to_numpy()).ravel())
        stamps = (today + left).append(later)[:count].as_unit(last.unit)
        return on_clock(stamps, last.tz)


def trading_weekdays(index: pd.DatetimeIndex) -> tuple[int, ...]:
    """Monday to Friday and any others with rows, unless the rows show a week from Sunday to Thursday."""
    seen = set(index.day_of_week.unique().tolist())
    if seen == {6, 0, 1, 2, 3} and index[-1] - index[0] > pd.Timedelta(days=6):
        return tuple(sorted(seen))
    return tuple(sorted({*range(5), *seen}))
