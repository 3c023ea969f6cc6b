"""Checks a frame of trades, quotes or bars, and hands out its columns as arrays in time order."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.containers import by_time
from zastats._basics.types import Floats, Integers
from zastats.intraday import _clock


class Tape:
    def __init__(self, frame: Any, name: str) -> None:
        frame = by_time(frame)
        if not isinstance(frame, pd.DataFrame):
            raise ValueError(
                f"{name} must be a DataFrame, not {type(frame).__name__}. Read a file with read_{name}."
            )
        if len(frame) == 0:
            raise ValueError(f"{name} has no rows. Check the filters that made it.")
        index = _clock.time_index(frame.index, name)
        symbols = (
            [symbol for symbol in frame["symbol"].unique() if pd.notna(symbol)] if "symbol" in frame else []
        )
        if len(symbols) > 1:
            raise ValueError(
                f"{name} mixes {len(symbols):,} symbols. Choose one, as in "
                f"{name}[{name}.symbol == {symbols[0]!r}]."
            )
        self._frame, self._name, self._order = frame, name, _clock.time_order(index.asi8)
        self.tz, self.symbol = index.tz, symbols[0] if symbols else None
        self.stamps: _clock.Nanos = index.asi8[self._order]
        self.holds_bars = self.has("volume") and not (self.has("size") or self.has("price"))

    def has(self, *columns: str) -> bool:
        return all(column in self._frame for column in columns)

    def column(self, column: str) -> Floats:
        """The values, which may be the frame's own: do not write to them."""
        if not self.has(column):
            raise ValueError(
                f"{self._name} has no column {column!r}, only {', '.join(map(repr, self._frame.columns))}. "
                "Rename the one that holds it, or pass the frame to read_trades or read_bars, which know other names."
            )
        series = checks.as_series(self._frame[column], column)
        values = series.to_numpy() if series.dtype == np.float64 else checks.as_floats(series, column)
        return values[self._order]

    def prices(self, column: str = "price", rows: Any = slice(None)) -> Floats:
        return self._above(column, rows, -np.inf, "is missing or infinite")

    def sizes(self, column: str = "size") -> Floats:
        return self._above(column, slice(None), -np.finfo(float).tiny, "is missing, infinite or negative")

    def _above(self, column: str, rows: Any, bound: float, fault: str) -> Floats:
        values = self.column(column)[rows]
        if len(values) and not (values.min() > bound and values.max() < np.inf):
            bad = ~((values > bound) & (values < np.inf))
            index = _clock.to_index(self.stamps[rows], self.tz)
            checks.refuse_rows(bad, index, column, fault, "Correct or remove the row.")
        return values


def range_sums(values: Floats, first: Integers, last: Integers) -> Floats:
    """The sums of ``values[first:last]`` for ascending ranges that do not overlap; exactly 0 for empty ones."""
    sums = np.zeros(len(first))
    filled = np.flatnonzero(last > first)
    if len(filled):
        edges = np.column_stack([first[filled], last[filled]]).ravel()
        sums[filled] = np.add.reduceat(values[: edges[-1]], edges[:-1])[::2]
    return sums
