"""Warnings of what can be read, but probably does not mean what it seems to. Each names its remedy."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from zastats._basics.types import Floats, Mask
from zastats.intraday import _clock
from zastats.intraday._reading.events import side_or_kind_of_trade
from zastats.intraday._reading.layout import holds_bars
from zastats.intraday._reading.names import matching
from zastats.intraday._reading.table import Table, listed, texts_of

_LOOKED_AT = 200_000  # rows, from the middle


def about_trades(table: Table, prices: Floats, sizes: Floats) -> Iterator[str]:
    """`table` has the same rows, in time order."""
    names, roles, file = table.layout.names, table.layout.roles, table.file
    yield from _void_rows(table, sizes)
    if "size" in table and is_running(sizes):
        yield (
            f"In {file}, {names[roles['size']]!r} hardly ever falls, like a running total. If it is one, pass "
            f"columns={ {'total': names[roles['size']]} }."
        )
    if "close" in names[roles["price"]].lower() and holds_bars(names, file):
        yield f"{file} seems to hold bars, each of which is now one trade at its start. Read it with read_bars."
    some = slice(max((len(prices) - _LOOKED_AT) // 2, 0), (len(prices) + _LOOKED_AT) // 2)
    if prices[some].min() >= 1e8 and not (prices[some] % 1).any():
        yield (
            f"The prices in {file} are whole numbers like {prices[0]:,.0f}, so they may have implied decimals. If so, "
            "divide them by the vendor's factor; volumes and returns do not depend on it."
        )
    if "symbol" not in table:
        yield from _instruments(table, prices[some], some)


def about_restarts(table: Table, times: pd.DatetimeIndex, anew: Mask) -> Iterator[str]:
    """`anew` marks the steps at which a running total falls. A day's first trade may exceed all of the day before."""
    nights = np.diff(_clock.to_wall(times.asi8, times.tz) // _clock.DAY) > 0
    if anew.any() and nights[anew].all() and (unseen := nights & ~anew).any():
        yield (
            f"{table.where(table.cells.index[unseen.argmax() + 1])}: the total starts again on other days, but does "
            f"not fall on this one ({unseen.sum():,} such in all), so it is taken to run on. If it did start again, "
            "that day's first trade is too small: read each day from a file of its own."
        )


def is_running(sizes: Floats, sure: bool = True) -> bool:
    """Whether they rise as a total does. To be `sure`, they must do so too often for chance, and unevenly."""
    steps = np.diff(sizes[:_LOOKED_AT])
    rises, falls = steps[steps > 0], np.count_nonzero(steps < 0)
    restarts = np.count_nonzero((steps < 0) & (sizes[1:_LOOKED_AT] < -steps))
    if not sure:
        return bool(falls <= len(rises) / 50 or (falls == restarts and falls <= len(rises) / 4))
    often = falls <= len(rises) / 50 or (falls == restarts and falls <= len(rises) / 12)
    return bool(often and len(rises) >= 8 and len(np.unique(rises)) > 2)


def stray_prices(prices: Floats) -> Mask | None:
    """A few at or below zero, far from all others: they stand for no price. A spread may well trade there."""
    if not np.fmin.reduce(prices) <= 0:
        return None
    low, high = prices[prices <= 0], prices[prices > 0]
    lone = 3 * len(low) <= len(high) and high.min() - low.max() > np.ptp(high) + np.ptp(low)
    return prices <= 0 if lone else None


def _void_rows(table: Table, sizes: Floats) -> Iterator[str]:
    rows, drop = np.zeros(len(sizes), dtype=bool), {}
    for column, pattern in table.layout.vendor.void.items():
        for place in matching(table.layout.names, column):
            codes, texts = texts_of(table.cells[place])
            if (void := np.array([re.fullmatch(pattern, text) is not None for text in texts])).any():
                rows |= void[codes]
                drop[table.layout.names[place]] = sorted(np.array(texts)[void].tolist())
    if drop:
        yield (
            f"{rows.sum():,} rows of {table.file}, with {sizes[rows].sum() / (sizes.sum() or 1):.1%} of its volume, "
            "report an official open or close again, or a trade that was cancelled or corrected. "
            f"To leave them out, add drop={drop}."
        )


def _instruments(table: Table, prices: Floats, some: slice) -> Iterator[str]:
    """A column tells instruments apart if prices jump between its values, and hardly move within each."""
    moves = np.abs(np.diff(prices))
    if np.count_nonzero(moves > 0.002 * np.abs(prices[1:])) < max(len(prices) / 1000, 3):
        return
    for place in table.cells.columns.difference([*table.layout.roles.values()]):
        codes, texts = texts_of(table.cells[place].iloc[some])
        if not 1 < len(texts) <= len(prices) / 2 or side_or_kind_of_trade(texts):
            continue
        order = np.argsort(codes, kind="stable")
        within = np.abs(np.diff(prices[order]))[np.diff(codes[order]) == 0]
        if within.mean() < moves.mean() / 4 and np.count_nonzero(np.diff(codes)) > len(texts):
            name = table.layout.names[place]
            yield (
                f"The prices in {table.file} jump with its column {name!r} ({listed(sorted(texts), 5)}), as if it "
                f"named instruments. If it does, pass columns={ {'symbol': name} } and choose one with symbol."
            )
            return
