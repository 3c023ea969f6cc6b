"""A simulated tape of trades."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.intraday import _clock
from zastats.intraday._sessions import parse_hours

_MAX_TRADES = 50_000_000
_FILLS = 1.25  # trades per order, on average: the fills of one order share its time stamp
_SLOT = 15 * _clock.SECOND  # the rate of orders is constant for this long
_MILLISECOND = 10**6


def simulate_trades(
    days: int = 5,
    *,
    trades_per_day: int = 3000,
    start: Any = "2024-01-08",
    hours: Any = ("09:30", "16:00"),
    tz: Any = None,
    rng: Any = 0,
) -> pd.DataFrame:
    """A simulated tape of one stock, for examples and tests. It is not market data.

    Orders arrive in clusters, most often near the open and the close. Some are filled in several trades with one
    time stamp. Most sizes are round lots. Each trade is at the bid or the ask, in cents, around a random walk that
    starts at 50.

    Parameters
    ----------
    days : int, default 5
        The number of trading days, which run from Monday to Friday.
    trades_per_day : int, default 3000
        The expected number of trades on a day.
    start : str or date, default "2024-01-08"
        The first trading day.
    hours : (str, str), default ("09:30", "16:00")
        The open and the close, which may cross midnight. A list of such pairs leaves out a lunch break.
    tz : str, optional
        The exchange's time zone. By default the times have none.
    rng : int or Generator, default 0
        The seed. None gives another tape on each call.

    Returns
    -------
    DataFrame
        ``price``, ``size``, ``bid``, ``ask`` and ``symbol`` ("SIMULATED"), indexed by time to the millisecond.
    """
    days = checks.count(days, "days", low=1, high=5000)
    checks.count(
        days * checks.count(trades_per_day, "trades_per_day", low=1), "The tape's length", high=_MAX_TRADES
    )
    zone, rng = _clock.zone(tz, "tz"), np.random.default_rng(rng)
    sessions = parse_hours(hours)
    slots = np.concatenate([np.arange(begin, end, _SLOT) for begin, end in sessions])
    closes = np.array([end for _, end in sessions])
    widths = np.minimum(closes[np.searchsorted(closes, slots, side="right")] - slots, _SLOT)
    midnights = (
        pd.bdate_range(pd.Timestamp(_clock.calendar_day(start, "start")), periods=days).as_unit("ns").asi8
    )
    midnights = midnights - _clock.DAY * (closes[-1] > _clock.DAY)  # such hours open on the evening before

    share = (np.arange(len(slots)) + 0.5) / len(slots)
    pattern = widths * (1 + 2.0 * np.exp(-share / 0.12) + 1.5 * np.exp((share - 1) / 0.1))
    rate = np.tile(pattern / pattern.sum(), days) * _clusters(days * len(slots), 0.97, 0.55, rng)
    slot = np.repeat(np.arange(len(rate)), rng.poisson(rate * trades_per_day / _FILLS))
    day, slot = np.divmod(slot, len(slots))
    offsets = (rng.random(len(slot)) * widths[slot]).astype(np.int64) // _MILLISECOND * _MILLISECOND
    stamps = np.sort(_clock.from_wall(midnights[day] + slots[slot] + offsets, zone))

    orders = len(stamps)
    cents = 5000 * np.exp(np.cumsum(rng.normal(0, 0.012 * np.sqrt(_FILLS / trades_per_day), orders)))
    spread = 1 + rng.poisson(1.5 * _clusters(orders, 0.98, 0.5, rng))
    bid = np.maximum(np.round(cents - spread / 2), 1)
    price = bid + spread * rng.integers(2, size=orders)

    order = np.repeat(np.arange(orders), rng.geometric(1 / _FILLS, orders))
    lots = np.ceil(rng.lognormal(0.2, 1.0, len(order)) * _clusters(len(order), 0.99, 0.3, rng))
    size = np.where(rng.random(len(order)) < 0.15, rng.integers(1, 100, len(order)), 100 * lots)
    columns = {
        "price": price[order] / 100,
        "size": size,
        "bid": bid[order] / 100,
        "ask": (bid + spread)[order] / 100,
        "symbol": pd.Categorical.from_codes(np.zeros(len(order), dtype=np.int8), ["SIMULATED"]),
    }
    return pd.DataFrame(columns, index=_clock.to_index(stamps[order], zone), copy=False)


def _clusters(n: int, persistence: float, deviation: float, rng: np.random.Generator) -> Floats:
    """A positive series of mean 1 whose logarithm is a stationary AR(1) with this standard deviation."""
    from scipy.signal import lfilter

    shocks = rng.normal(0, deviation, n + 1)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return np.exp(lfilter([1.0], [1.0, -persistence], shocks)[1:] - deviation**2 / 2)
