"""Time-weighted spreads and trading costs."""

from __future__ import annotations

import datetime as dt
import itertools

import numpy as np

from zastats._basics import notices
from zastats._basics.types import Floats
from zastats.intraday import _clock
from zastats.intraday._bins import Bins
from zastats.intraday._clock import DAY, Nanos
from zastats.intraday._sessions import Sessions
from zastats.intraday._tape import Tape, range_sums


def level_name(column: str, level: int) -> str:
    return column if level == 1 else f"{column}_{level}"


def liquidity(quotes: Tape, grid: Bins, tz: dt.tzinfo | None, order_size: float | None) -> dict[str, Floats]:
    """The columns `spread` and, for an order size, `cost`."""
    bid, ask = quotes.column("bid"), quotes.column("ask")
    spread = ask - bid
    known = (bid > 0) & (spread >= 0) & (ask < np.inf)
    weights = _TimeWeights(quotes.stamps, grid, tz)
    if known.all():
        covered = weights.covered()
    else:
        covered = weights.integral(known.astype(float))
        faulty = ~(known | np.isnan(spread))
        if faulty.any():
            first = _clock.to_index(quotes.stamps[faulty][:1], tz)[0]
            notices.warn(
                f"{faulty.sum():,} quotes are crossed, infinite or not positive, the first at {first}. "
                "The time for which they stood is left out of the averages.",
                UserWarning,
            )
        spread[~known] = 0.0
    covered[covered == 0] = np.nan
    columns = {"spread": weights.integral(spread) / covered}
    if order_size is not None:
        cost = (_order_value(quotes, "ask", order_size) - _order_value(quotes, "bid", order_size)) / 2
        thin = weights.integral((known & np.isnan(cost)).astype(float)) > 0
        columns["cost"] = weights.integral(np.where(known & ~np.isnan(cost), cost, 0.0)) / covered
        if thin.any():
            columns["cost"][thin] = np.nan
            notices.warn(
                f"In {thin.sum():,} of {len(thin):,} bins the book was at some time too thin for an order of "
                f"{order_size:g}, so their cost is NaN. Pass more levels, or a smaller order_size.",
                UserWarning,
            )
    return columns


def _order_value(quotes: Tape, side: str, size: float) -> Floats:
    """The money that changes hands when an order walks through one side of the book; NaN if that is too thin."""
    value, left = np.zeros(len(quotes.stamps)), np.full(len(quotes.stamps), size)
    for level in itertools.count(1):
        if level > 1 and not quotes.has(level_name(side, level)):
            break
        price, depth = (quotes.column(level_name(name, level)) for name in (side, f"{side}_size"))
        offered = (price > 0) & (depth > 0)
        taken = np.where(offered, np.minimum(left, depth), 0.0)
        value += taken * np.where(offered, price, 0.0)
        left -= taken
    return np.where(left > 1e-12 * size, np.nan, value)


class _TimeWeights:
    """For how long each quote stood within each bin."""

    def __init__(self, stamps: Nanos, grid: Bins, tz: dt.tzinfo | None) -> None:
        self._first, self._last = first, last = grid.rows(
            stamps, np.searchsorted(stamps, grid.sessions.closes)
        )
        filled = last > first
        self._stood = np.empty(len(stamps))
        np.subtract(stamps[1:], stamps[:-1], out=self._stood[:-1], casting="unsafe")
        self._stood[-1] = 0.0
        self._stood[last[filled] - 1] = grid.ends[filled] - stamps[last[filled] - 1]
        own_from = np.where(filled, stamps.take(first, mode="clip"), grid.ends)
        inherits = first > grid.spread_out(np.searchsorted(stamps, _valid_from(grid.sessions, tz)))
        self._inherited = (own_from - grid.starts) * inherits.astype(float)
        self._own = grid.ends - own_from

    def covered(self) -> Floats:
        return self._inherited + self._own

    def integral(self, values: Floats) -> Floats:
        own = range_sums(values * self._stood, self._first, self._last)
        return own + self._inherited * values[self._first - 1]


def _valid_from(sessions: Sessions, tz: dt.tzinfo | None) -> Nanos:
    """The oldest quote that counts in each session: one from before the open does, one from yesterday does not."""
    midnights = _clock.from_wall(_clock.to_wall(sessions.opens, tz) // DAY * DAY, tz)
    new_day = sessions.after_break & np.append(True, np.diff(sessions.days) != 0)
    oldest = np.maximum(midnights, np.append(midnights[0], sessions.closes[:-1] + 1))
    return oldest[new_day][np.cumsum(new_day) - 1]
