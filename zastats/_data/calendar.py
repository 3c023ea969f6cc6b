"""Continues an index."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from zastats._data.sample import time_stamps

_RECENT = 200_000  # rows that decide the pattern: two days of one-second bins


@dataclass(frozen=True)
class Calendar:
    last: pd.Index  # the last label; empty once rows without labels have come
    rows: int  # so far
    step: Any = None  # between labels, if it is constant
    clock: pd.TimedeltaIndex | None = None  # otherwise, the times of day at which each day has its rows

    @classmethod
    def of(cls, index: pd.Index) -> Calendar:
        recent, found = index[-_RECENT:], cls(index[-1:], len(index))
        if isinstance(index, pd.RangeIndex):
            return replace(found, step=index.step)
        if isinstance(recent, pd.DatetimeIndex | pd.TimedeltaIndex):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # pandas will return an offset for the string; either serves
                step = recent.freq or (recent.inferred_freq if len(recent) > 2 else None)
            return replace(found, step=step, clock=None if step else _clock(recent))
        if isinstance(recent, pd.PeriodIndex) or recent.dtype.kind in "iu":
            gaps = np.unique(np.diff(recent.asi8 if isinstance(recent, pd.PeriodIndex) else recent))
            return replace(found, step=int(gaps[0]) if len(gaps) == 1 and gaps[0] > 0 else None)
        return found

    def following(self, count: int) -> pd.Index | None:
        """The next labels, if they can be told."""
        if not len(self.last):
            return None
        last, name = self.last[0], self.last.name
        if self.clock is not None:
            local = last.tz_localize(None)
            times = self.clock[self.clock > local - local.normalize()][:count]
            stamps = (local.normalize() + times).tz_localize(last.tz, ambiguous="NaT", nonexistent="NaT")
            return stamps.rename(name) if len(times) == count and not stamps.hasnans else None
        if self.step is None:
            return None
        if isinstance(self.last, pd.DatetimeIndex):
            return pd.date_range(last, periods=count + 1, freq=self.step, name=name, unit=last.unit)[-count:]
        if isinstance(self.last, pd.TimedeltaIndex):
            return pd.timedelta_range(last, periods=count + 1, freq=self.step, name=name)[1:]
        if isinstance(self.last, pd.PeriodIndex):
            return pd.period_range(last, periods=count * self.step + 1, name=name)[self.step :: self.step]
        return pd.RangeIndex(last + self.step, last + self.step * (count + 1), self.step, name=name)

    def numbers(self, count: int) -> pd.Index:
        return pd.RangeIndex(self.rows, self.rows + count)

    def adopt(self, index: pd.Index) -> pd.Index | None:
        """The index of new rows as this one's continuation; None if it is only a frame's default numbering."""
        numbered = index.dtype.kind in "iu"
        if not len(self.last) or not len(index):
            return None if numbered else index
        if self.last.dtype.kind in "iu":
            return index if not numbered or index[0] > self.last[0] else None
        if numbered:
            return None
        ours, theirs = time_stamps(self.last), time_stamps(index)
        if type(ours) is not type(theirs) or (getattr(ours, "tz", None) is None) != (
            getattr(theirs, "tz", None) is None
        ):
            raise ValueError(
                f"The new rows have an index of {index.dtype} and the earlier ones of {self.last.dtype}. Convert it."
            )
        return index.tz_convert(self.last.tz) if getattr(index, "tz", None) is not None else index

    def after(self, index: pd.Index, labelled: bool) -> Calendar:
        """This calendar once some rows have come, with or without labels of their own kind."""
        same = labelled and len(self.last) and (index.dtype.kind in "iu") == (self.last.dtype.kind in "iu")
        moved = replace(self, last=index[-1:] if labelled else index[:0], rows=self.rows + len(index))
        return moved if same else replace(moved, step=None, clock=None)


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
