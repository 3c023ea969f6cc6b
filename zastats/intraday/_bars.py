"""Bars as the input of `aggregate`: their length, their hours, and which of them fall in each bin."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.types import Integers
from zastats.intraday import _clock
from zastats.intraday._bins import Bins
from zastats.intraday._clock import DAY, MINUTE, SECOND, Nanos
from zastats.intraday._sessions import Hours, infer_hours, show_hours

_NEVER = np.iinfo(np.int64).max
_AFTER_HOURS = DAY // 6
_ENOUGH = 20  # equal gaps, for the others to count as exceptions


def bar_length(stamps: Nanos, tz: Any) -> int:
    """The longest step that divides the gaps within a day. A session's first or last bar may be shorter."""
    if len(stamps) < 2:
        raise ValueError("One bar does not show its length. Pass more bars.")
    if (repeated := np.diff(stamps) == 0).any():
        raise ValueError(
            f"Several bars have the time {_clock.to_index(stamps[1:][repeated][:1], tz)[0]}. Keep one symbol's, once "
            "each. If the rows are trades, call their columns 'price' and 'size'."
        )
    wall = _clock.to_wall(stamps, tz)
    gaps = np.diff(stamps)[np.diff(wall // DAY) == 0]
    if not len(gaps):
        return DAY
    values, counts = np.unique(gaps, return_counts=True)
    usual = int(values[counts.argmax()])
    if counts.max() >= max(len(gaps) / 2, _ENOUGH) and _at_edges(wall, usual):
        return usual
    return int(np.gcd.reduce(values))


def _at_edges(wall: Nanos, length: int) -> bool:
    """Whether each gap shorter than `length` is the first or the last of its day."""
    within = np.concatenate([[False], np.diff(wall // DAY) == 0, [False]])
    return not ((np.diff(wall) < length) & within[:-2] & within[1:-1] & within[2:]).any()


def starts(ends: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Of bars that are stamped with their ends."""
    stamps = ends.asi8
    length = bar_length(stamps, ends.tz)
    if length == DAY:
        raise ValueError("These bars are a day or more apart, so their dates name them. Leave label out.")
    return _clock.to_index(np.maximum(stamps - length, np.append(stamps[0] - length, stamps[:-1])), ends.tz)


def show_length(length: int) -> str:
    unit, size = next((pair for pair in (("min", MINUTE), ("s", SECOND)) if length % pair[1] == 0), ("ns", 1))
    return f"{length // size}{unit}"


class Spans:
    """The stretch of time that each bar covers, and the bins that can hold them."""

    def __init__(self, stamps: Nanos, tz: Any, step: int | None) -> None:
        self._stamps, self._tz, self._length = stamps, tz, bar_length(stamps, tz)
        if self._length == DAY:
            raise ValueError("These bars are a day or more apart. Pass their volume to a model as it is.")
        self.step, shown = step or self._length, show_length(self._length)
        if self.step % self._length:
            raise ValueError(
                f"Bins of {show_length(self.step)} are no multiple of the bars, which are {shown} long. Choose one "
                f"that is, as with every={shown!r}."
            )
        self._ends = np.minimum(stamps + self._length, np.append(stamps[1:], stamps[-1] + self._length))

    def hours(self) -> str:
        """From the earliest bar of any day to the latest, widened to whole bins if that cuts no bar."""
        edges = np.column_stack([self._stamps, self._ends - 1]).ravel()
        hours: Hours = infer_hours(edges, self._tz, self.step)
        clock = _clock.to_wall(self._stamps, self._tz) % DAY
        if ((clock - hours[0][0]) % self._length != 0).mean() > 0.5:  # hours that start at half past
            exact = _clock.active_hours(_clock.to_wall(edges, self._tz)) or (
                clock.min(),
                clock.min() + DAY - 1,
            )
            hours = [(int(exact[0]), int(exact[1]) + 1)]
        return show_hours(hours)

    def rows(self, grid: Bins) -> tuple[Integers, Integers]:
        """A bar that starts at the close is outside the hours, unless none follows it: then it is the auction."""
        sessions, stamps = grid.sessions, self._stamps
        before = np.minimum(np.searchsorted(stamps, sessions.closes), sessions.last)
        following = np.append(stamps, _NEVER)[sessions.last]
        later = following < np.minimum(np.append(sessions.opens[1:], _NEVER), sessions.closes + _AFTER_HOURS)
        first, last = grid.rows(stamps, before if later.any() else sessions.last)
        filled = np.flatnonzero(last > first)
        filled = filled[~np.isin(filled, grid.closing)]
        cut = filled[self._ends[last[filled] - 1] > grid.ends[filled]]
        if len(cut):
            bar, edge = _clock.to_index(np.array([stamps[last[cut[0]] - 1], grid.ends[cut[0]]]), self._tz)
            raise ValueError(
                f"The bar of {bar} runs past the end of its bin, {edge}. Choose hours and trim that start with a bar."
            )
        return first, last
