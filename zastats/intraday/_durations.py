"""Times between trades, price moves and lots of volume."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.intraday import _clock
from zastats.intraday._sessions import find_sessions, show_hours
from zastats.intraday._tape import Tape

_ROUNDING = 1e-12  # of the price or the threshold: 100.10 - 100.00 must count as a move of 0.10


def durations(
    trades: pd.DataFrame,
    kind: str = "trade",
    hours: Any = None,
    merge_ties: bool = False,
    *,
    threshold: float | None = None,
    trim: Any = None,
    early_closes: Any = None,
) -> pd.DataFrame:
    """The seconds between events. The clock starts at each session's first trade, so none spans the night.

    Parameters
    ----------
    trades : DataFrame
        One symbol's ``price`` and ``size``, indexed by the exchange's time.
    kind : {"trade", "price", "volume"}, default "trade"
        An event is every trade; a trade whose price is at least `threshold` away from the last event's; or the
        trade with which the volume since the last event reaches `threshold`. Excess volume is not carried over.
    hours : (str, str), str or list of pairs, optional
        The open and the close, both included: ``("09:30", "16:00")`` or ``"09:30-16:00"``. They may cross midnight,
        and several pairs leave out a lunch break. By default from the earliest trade of any day to the latest.
    merge_ties : bool, default False
        Makes one trade of all that share a time stamp, at their volume-weighted price. No duration is then zero.
    threshold : float
        For "price" and "volume", in the units of the price or the size.
    trim : str or (str, str), optional
        The time to cut off after each day's open and before its close, such as ``"15min"``.
    early_closes : dict, optional
        Closing times by trading day, such as ``{"2024-11-29": "13:00"}``.

    Returns
    -------
    DataFrame
        Indexed by the end of each spell, with its ``duration``, the ``price`` that ends it, its ``volume``, its
        number of ``trades`` before any merging, and the trading ``day``.

    Examples
    --------
    >>> from zastats import datasets, intraday
    >>> spells = intraday.durations(datasets.simulate_trades(days=2), "volume", threshold=5000)
    >>> bool(spells.volume.min() >= 5000)
    True
    """
    checks.choice(kind, ("trade", "price", "volume"), "kind")
    checks.flag(merge_ties, "merge_ties")
    if kind == "trade" and threshold is not None:
        raise ValueError("Trade durations take no threshold. Leave it out, or pass kind='price' or 'volume'.")
    limit = 0.0 if kind == "trade" else checks.positive(threshold, f"The threshold of {kind} durations")
    tape = Tape(trades, "trades")
    if tape.holds_bars:
        raise ValueError(
            "Bars do not show the times between trades. Pass the trades, with their price and size."
        )
    sessions = find_sessions(tape.stamps, tape.tz, hours, trim, early_closes, _clock.SECOND)

    counts = sessions.last - sessions.first
    session = np.repeat(np.arange(len(counts)), counts)
    rows = np.arange(len(session)) + (sessions.first - (np.cumsum(counts) - counts))[session]
    stamps, prices, sizes = tape.stamps[rows], tape.prices()[rows], tape.sizes()[rows]
    merged = np.ones(len(rows), dtype=np.int64)
    if merge_ties:
        ties = np.flatnonzero(np.append(True, np.diff(stamps) != 0))
        merged = np.diff(ties, append=len(stamps))
        # Averaging the distances from the first price keeps a group's price exact when it has only one.
        excess = np.add.reduceat((prices - np.repeat(prices[ties], merged)) * sizes, ties)
        stamps, session, sizes = stamps[ties], session[ties], np.add.reduceat(sizes, ties)
        prices = prices[ties] + excess / np.where(sizes > 0, sizes, 1.0)

    fresh = np.diff(np.cumsum(sessions.after_break)[session], prepend=0) != 0
    if kind == "trade":
        events = np.arange(len(stamps))
    else:
        scan, values = (_price_events, prices) if kind == "price" else (_volume_events, sizes)
        events = np.fromiter(scan(values, fresh, limit), dtype=np.intp)
    spell = ~fresh[events[1:]]
    ends = events[1:][spell]
    if not len(ends):
        remedy = "Pass more trades." if kind == "trade" else "Choose a smaller threshold."
        raise ValueError(f"No {kind} duration is completed within a session. {remedy}")

    def total(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[: events[-1] + 1], events[:-1] + 1)[spell]

    columns = {
        "duration": np.diff(stamps[events])[spell] / _clock.SECOND,
        "price": prices[ends],
        "volume": total(sizes),
        "trades": total(merged),
        "day": sessions.days[session[ends]].view("M8[ns]"),
    }
    spells = pd.DataFrame(columns, index=_clock.to_index(stamps[ends], tape.tz), copy=False)
    spells.attrs["hours"] = show_hours(sessions.hours)
    return spells


def _price_events(prices: Floats, fresh: np.ndarray, threshold: float) -> Iterator[int]:
    """The rows at which the clock starts again, the `fresh` ones included."""
    low = high = 0.0
    for row, (price, restart) in enumerate(zip(prices.tolist(), fresh.tolist(), strict=True)):
        if restart or not low < price < high:
            move = max(threshold - _ROUNDING * abs(price), _ROUNDING * abs(price))
            low, high = price - move, price + move
            yield row


def _volume_events(sizes: Floats, fresh: np.ndarray, threshold: float) -> Iterator[int]:
    volume, enough = 0.0, threshold * (1 - _ROUNDING)
    for row, (size, restart) in enumerate(zip(sizes.tolist(), fresh.tolist(), strict=True)):
        volume += size
        if restart or volume >= enough:
            volume = 0.0
            yield row
