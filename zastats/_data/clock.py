"""The columns that a model makes from the times of its rows: for a diurnal pattern, and for a daily level."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.types import Floats
from zastats._data.labels import times_of
from zastats.dynamics._daily import DAY
from zastats.intraday import Diurnal
from zastats.intraday._basis import Basis, bases_of


def stamps_of(index: pd.Index) -> pd.DatetimeIndex:
    stamps = times_of(index)
    stamps = stamps.to_timestamp() if isinstance(stamps, pd.PeriodIndex) else stamps
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.hasnans:
        raise ValueError(
            "diurnal and daily need the time of every row. Give the data, or the rows to come, a DatetimeIndex."
        )
    return stamps.as_unit("ns")


def day_numbers(index: pd.Index) -> Floats:
    """Of the calendar days, on the index's own clock."""
    return (stamps_of(index).tz_localize(None).asi8 // (86_400 * 10**9)).astype(float)


@dataclass(frozen=True)
class Clock:
    """What was learnt from the rows of the fit. Without a pattern it only numbers the days."""

    mean: Basis | None = None
    logit: Basis | None = None

    @classmethod
    def of(cls, diurnal: Any, index: pd.Index, y: Floats) -> Clock:
        """`y` is series by rows."""
        if diurnal is None:
            return cls()
        if not isinstance(diurnal, Diurnal):
            raise ValueError(
                f"diurnal must be a pattern such as intraday.Diurnal('spline'), not {diurnal!r:.60}."
            )
        return cls(*bases_of(diurnal, stamps_of(index), y))

    @property
    def of_mean(self) -> tuple[str, ...]:
        """The names of the pattern's parameters."""
        return tuple(f"diurnal.{name}" for name in self.mean.names) if self.mean else ()

    @property
    def of_logit(self) -> tuple[str, ...]:
        return tuple(f"occ.diurnal.{name}" for name in self.logit.names) if self.logit else ()

    def columns(self, index: pd.Index) -> dict[str, Floats]:
        """By the names under which the programs read them."""
        if not len(index):
            return dict.fromkeys([DAY, *(f"x:{name}" for name in self.of_mean + self.of_logit)], np.empty(0))
        found = {DAY: day_numbers(index)}
        for names, basis in ((self.of_mean, self.mean), (self.of_logit, self.logit)):
            columns = basis.columns(stamps_of(index)).values() if basis else ()
            found |= {f"x:{name}": column for name, column in zip(names, columns, strict=True)}
        return found
