"""Continues an index, and judges whether the labels of new rows continue it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import notices
from zastats._basics.types import Integers
from zastats._data.labels import appended, on_clock, time_level, time_stamps, times_of
from zastats._data.timetable import Timetable

_RECENT = 200_000  # rows that decide the pattern: two days of one-second bins


@dataclass(frozen=True)
class Calendar:
    last: pd.Index  # the last label; empty once rows without labels have come
    rows: int  # so far
    step: Any = None  # between labels, if it is constant
    clock: pd.TimedeltaIndex | None = None  # otherwise, the times of day at which each day has its rows
    ties: bool = False  # whether rows have shared a label
    counted: int = 0  # the next number of a frame that comes in pieces, under its own default numbering
    timetable: Timetable | None = None  # of bars within the day, where the step is not constant
    rolls: bool = False  # whether that may label the days to come, of which it knows no holidays
    hour: pd.Timedelta | None = None  # the one time of day of zoned rows that are whole days apart

    @classmethod
    def of(cls, index: pd.Index, rolls: bool = False) -> Calendar:
        found = cls(index[-1:], len(index), rolls=rolls)
        if isinstance(index, pd.RangeIndex):
            return replace(found, step=index.step)
        recent = index[-_RECENT:]
        if (level := time_level(recent)) is not None:  # the last series of a panel
            others = np.delete(recent.codes, level, axis=0)
            recent = recent[(others == others[:, -1:]).all(axis=0)] if _stacked(others) else recent[:0]
        times = _times(recent)
        if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
            step, hour = times.freq or type(times)(times, freq="infer").freq, _hour(times)
            if hour is not None:
                step = step or pd.DatetimeIndex(times.tz_localize(None).normalize(), freq="infer").freq
                elapsed = isinstance(step, pd.offsets.Tick) and not isinstance(step, pd.offsets.Day)
                found = replace(found, hour=None if elapsed else hour)
            found = replace(found, step=step, clock=None if step or not len(times) else _clock(times))
            if isinstance(times, pd.DatetimeIndex) and len(times) and not step and not times.hasnans:
                found = replace(found, timetable=Timetable.of(times))
        elif isinstance(times, pd.PeriodIndex) or times.dtype.kind in "iu":
            gaps = np.unique(np.diff(times.asi8 if isinstance(times, pd.PeriodIndex) else times))
            if isinstance(times, pd.PeriodIndex) and len(times) == 1:
                gaps = np.array([times.freq.n])
            found = replace(found, step=int(gaps[0]) if len(gaps) == 1 and gaps[0] > 0 else None)
        return found if found.step else replace(found, ties=index[-_RECENT:].has_duplicates)

    def following(self, count: int) -> pd.Index | None:
        """The next labels, if they can be told."""
        times = self._next(_times(self.last), count) if len(self.last) else None
        if times is None:
            return None
        if (level := time_level(self.last)) is None:
            return _like(times, self.last)
        levels = [self.last.get_level_values(i).repeat(count) for i in range(self.last.nlevels)]
        levels[level] = _like(times, levels[level])
        return pd.MultiIndex.from_arrays(levels)

    def reach(self, most: int) -> int:
        """How many rows, up to `most`, get the same labels together as they would one by one."""
        while most > 1:
            with suppress(OverflowError, ValueError):  # the dates run out
                if (labels := self.following(most)) is None and self.following(1) is None:
                    break
                if labels is not None and self._is_steady(labels):
                    break
            most //= 2
        return most

    def _is_steady(self, labels: pd.Index) -> bool:
        """Whether no change of the clocks has moved one of the next labels."""
        if not isinstance(times := _times(labels), pd.DatetimeIndex) or times.tz is None:
            return True
        if self.step is None:
            return bool(times.is_unique and times.is_monotonic_increasing)
        return self._next_dates(_times(self.last)[0], len(times)).freq is not None

    def to_close(self) -> int:
        """The rows left in the day, or after its close those of the next."""
        times = _times(self.last)
        if len(times) and self.timetable:
            self.timetable.warn_if_overnight()
            return len(self.timetable.after(times[0]))
        if len(times) and isinstance(self.step, pd.offsets.Tick) and isinstance(times, pd.DatetimeIndex):
            days = _dates_after(times[0], 25 * 3600 * 10**9 // self.step.nanos + 1, self.step).date
            return int((days == days[0]).sum())
        raise ValueError(
            "steps='day' needs bars at the same times on each day, and a DatetimeIndex. Give the number of steps."
        )

    def _next(self, times: pd.Index, count: int) -> pd.Index | None:
        last = times[0]
        if self.rolls and self.timetable:
            return self.timetable.after(last, count)
        if self.clock is not None:
            local = last.tz_localize(None)
            today = self.clock[self.clock > local - local.normalize()][:count]
            stamps = (local.normalize() + today).tz_localize(last.tz, ambiguous="NaT", nonexistent="NaT")
            return stamps if len(today) == count and not stamps.hasnans else None
        if self.step is None:
            return None
        if isinstance(times, pd.DatetimeIndex):
            dates = self._next_dates(last, count)
            return dates if len(dates) == count and dates[0] > last else None
        if isinstance(times, pd.TimedeltaIndex):
            return pd.timedelta_range(last, periods=count + 1, freq=self.step, unit=times.unit)[1:]
        if isinstance(times, pd.PeriodIndex):  # its ordinals count single units, whatever its multiple
            ordinals = last.ordinal + self.step * np.arange(1, count + 1)
            return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=times.dtype))
        return pd.RangeIndex(last + self.step, last + self.step * (count + 1), self.step)

    def _next_dates(self, last: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        """After a row that the clocks have moved, the next ones return to their time of day."""
        if self.hour is not None:
            local = last.tz_localize(None)
            due = local.normalize() + self.hour
            if due != local and on_clock(pd.DatetimeIndex([due]), last.tz)[0] == last:
                return on_clock(_dates_after(due.as_unit(last.unit), count, self.step), last.tz)
        return _dates_after(last, count, self.step)

    def numbers(self, count: int) -> pd.Index:
        return pd.RangeIndex(self.rows, self.rows + count)

    def adopt(self, index: pd.Index) -> pd.Index | None:
        """The index of new rows as this one's continuation; None if it only numbers them."""
        numbered = index.dtype.kind in "iu"
        if not len(self.last) or not len(index):
            return None if numbered else index
        if self.last.dtype.kind in "iu":
            if numbered and index[0] <= self.last[0] and not self._is_default(index):
                notices.warn(
                    f"The new rows are labelled from {index[0]}, and so overlap the earlier ones, which end at "
                    f"{self.last[0]}. They are taken as the next rows. Leave out those that came before, or if "
                    "the labels mean nothing, reset the index.",
                    UserWarning,
                )
            return index if not numbered or index[0] > self.last[0] else None
        if numbered:
            return None
        if index.nlevels != self.last.nlevels or _kind(_times(index)) != _kind(_times(self.last)):
            raise ValueError(
                f"The new rows have an index of {index.dtype} and the earlier ones of {self.last.dtype}. Convert it."
            )
        if index.nlevels > 1:
            if (zone := getattr(_times(self.last), "tz", None)) is not None:
                level = time_level(index)
                index = index.set_levels(_times(index.levels[level]).tz_convert(zone), level=level)
            return index.set_names(self.last.names)
        if (times := time_stamps(index)) is None:
            return index
        times = times if getattr(times, "tz", None) is None else times.tz_convert(_times(self.last).tz)
        expected = self._next(_times(self.last), len(index))
        # The calendar's own labels carry its frequency, and with it any holidays.
        return _like(expected if expected is not None and (expected == times).all() else times, self.last)

    def _is_default(self, index: pd.Index) -> bool:
        return index[0] in (0, self.counted) and bool((np.diff(index) == 1).all())

    def check(self, index: pd.Index, starts: Integers) -> None:
        """Warns of new labels that repeat a row or leave the pattern. A restart may come after any pause."""
        if not len(self.last) or not len(index) or _kind(_times(index)) != _kind(_times(self.last)):
            return
        if index[0] == self.last[0] and not self.ties:
            notices.warn(
                f"The new rows overlap the earlier ones: both have row {index[0]}. It is taken as a further row. "
                "Begin after it; a slice by labels includes both ends.",
                UserWarning,
            )
        elif (self.step is not None or self.clock is not None) and (found := self._break(index, starts)):
            row, expected = found
            notices.warn(
                f"The new rows skip or repeat labels: after {index[row - 1] if row else self.last[0]} comes "
                f"{index[row]}, not {expected}. They are taken as consecutive steps. Give a row for each step.",
                UserWarning,
            )

    def _break(self, index: pd.Index, starts: Integers) -> tuple[int, Any] | None:
        """The first row that does not follow the one before it, and the label that would."""
        times = appended(_times(self.last), _times(index))
        if (level := time_level(index)) is not None:  # another symbol or session has times of its own
            others = np.delete(appended(self.last, index).codes, level, axis=0)
            starts = np.union1d(starts, np.flatnonzero(np.diff(others).any(axis=0)))
        if self.clock is not None:  # any day may follow, and any may close early
            days = times.tz_localize(None).normalize()
            starts = np.union1d(starts, np.flatnonzero(days[1:] != days[:-1]))
        for first, stop in pairwise([0, *(starts + 1), len(times)]):
            stretch = times[first:stop]
            expected = self._next(stretch, len(stretch) - 1) if len(stretch) > 1 else None
            if expected is not None and (wrong := np.asarray(expected != stretch[1:])).any():
                return first + int(wrong.argmax()), expected[wrong.argmax()]
        return None

    def after(self, index: pd.Index, labelled: bool, given: pd.Index | None) -> Calendar:
        """This calendar once some rows have come, with or without labels of their own kind."""
        same = labelled and len(self.last) and (index.dtype.kind in "iu") == (self.last.dtype.kind in "iu")
        moved = replace(self, last=index[-1:] if labelled else index[:0], rows=self.rows + len(index))
        if given is not None and given.dtype.kind in "iu" and self._is_default(given):
            moved = replace(moved, counted=int(given[-1]) + 1)
        return moved if same else replace(moved, step=None, clock=None, timetable=None)


def _stacked(codes: Integers) -> bool:
    """Whether the rows with the last row's codes are all at the end."""
    return int(np.diff((codes == codes[:, -1:]).all(axis=0)).sum()) <= 1


def _times(index: pd.Index) -> pd.Index:
    """The times in an index, or else the index."""
    times = times_of(index)
    return index if times is None else times


def _kind(times: pd.Index) -> Any:
    """What must agree for two sets of labels to be compared."""
    if isinstance(times, pd.DatetimeIndex):
        return "naive" if times.tz is None else "zoned"
    if isinstance(times, pd.PeriodIndex):
        return str(times.dtype)
    return "numbers" if times.dtype.kind in "iu" else "durations" if times.dtype.kind == "m" else "labels"


def _like(times: pd.Index, model: pd.Index) -> pd.Index:
    """Times under the name of another index, and as plain dates if it has those."""
    if model.dtype == object and model.inferred_type == "date" and times.is_normalized:
        times = pd.Index(times.date)
    return times.rename(model.name)


def _dates_after(last: pd.Timestamp, count: int, step: Any) -> pd.DatetimeIndex:
    try:
        return pd.date_range(last, periods=count + 1, freq=step, unit=last.unit)[-count:]
    except Exception:  # pandas 2 raises pytz's own classes
        if last.tz is None:
            raise
        return on_clock(_dates_after(last.tz_localize(None), count, step), last.tz)


def _hour(times: pd.Index) -> pd.Timedelta | None:
    """The time of day of zoned rows, if they all have the same but for those that the clocks have moved."""
    if getattr(times, "tz", None) is None or not len(times) or times.hasnans:
        return None
    if times[-3:].tz_localize(None).normalize().has_duplicates:  # spares a long series of bars the work
        return None
    local = times.tz_localize(None)
    days = local.normalize()
    hour = (local - days).min()
    return hour if days.is_unique and on_clock(days + hour, times.tz).equals(times) else None


def _clock(index: pd.Index) -> pd.TimedeltaIndex | None:
    """The times of the day before the last, if the last day has had the same ones so far."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    local = index.tz_localize(None)
    days = local.normalize()
    times, today = local - days, days == days[-1]
    if today.all() or today.sum() < 2:
        return None
    before = times[days == days[~today][-1]]
    return before if before.is_unique and before[: today.sum()].equals(times[today]) else None
