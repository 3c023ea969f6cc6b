"""Trades or bars to a regular grid."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks, notices
from zastats._basics.types import Floats, Integers
from zastats.intraday import _clock, _returns
from zastats.intraday._bars import Spans, show_length
from zastats.intraday._bins import Bins
from zastats.intraday._liquidity import liquidity
from zastats.intraday._sessions import find_sessions, show_hours
from zastats.intraday._tape import Tape, range_sums


class _Default(str):
    """Equal to the length that trades get, but known not to be the user's choice."""


_OWN = _Default("15s")


def aggregate(
    trades: pd.DataFrame,
    every: Any = _OWN,
    hours: Any = None,
    *,
    trim: Any = None,
    early_closes: Any = None,
    filter_bounce: bool = False,
    quotes: pd.DataFrame | None = None,
    order_size: float | None = None,
    returns: bool = False,
) -> pd.DataFrame:
    """Sums trades or bars over a regular grid on each trading day, with exact zeros where nothing traded.

    Parameters
    ----------
    trades : DataFrame
        One symbol's ``price`` and ``size``, and perhaps ``bid`` and ``ask``, indexed by the exchange's time. Or its
        bars, as from `read_bars`: ``volume``, and perhaps ``close``, ``open`` and ``trades``, indexed by their starts.
    every : str or timedelta, default "15s"
        The length of a bin. If it does not divide a session, the session's last bin is shorter. For bars it must be
        a multiple of their length, and is that length by default.
    hours : (str, str), str or list of pairs, optional
        The open and the close, both included: ``("09:30", "16:00")`` or ``"09:30-16:00"``. They may cross
        midnight; ``"00:00-24:00"`` is round the clock; several pairs leave out a lunch break. By default the
        hours run from the earliest trade of any day to the latest, widened to whole bins.
    trim : str or (str, str), optional
        The time to cut off after each day's open and before its close, such as ``"15min"``.
    early_closes : dict, optional
        Closing times by trading day, such as ``{"2024-11-29": "13:00"}``.
    filter_bounce : bool, default False
        Squares the residuals of an MA(1) model of the returns of the bins with trades, not the returns themselves.
    quotes : DataFrame, optional
        Every change of the quotes, as from `read_quotes`. By default the quotes beside the trades are used.
    order_size : float, optional
        Adds the cost of an order of this size, for which the quotes need ``bid_size`` and ``ask_size``.
    returns : bool, default False
        Adds the signed returns, as a model's ``asymmetry`` takes them.

    Returns
    -------
    DataFrame
        A row for each bin [a, b), labelled by a; a trade at the close joins the last bin. Days with no trade within
        the hours have no rows. ``attrs`` holds the ``hours`` used and, with the filter, its coefficient ``ma1``.

        - ``volume``, ``trades``, ``mean_size``: the sum, number and mean of the sizes.
        - ``sq_return``: the squared log return from the last price before the bin to the last one in it. After a
          break it starts from the first trade.
        - ``log_return``, given `returns`: that return before it is squared.
        - ``spread``, given quotes: the time-weighted ask less bid, NaN until the day's first quote.
        - ``cost``, given `order_size`: the time-weighted money paid beyond the mid-quote, averaged over buying and
          selling (Hautsch and Jeleskovic, 2008).
        - ``day``: the trading day, which for hours that cross midnight is the date of the close.

        From bars, ``trades`` and ``mean_size`` need their ``trades``, and ``sq_return`` their ``close``.

    Examples
    --------
    >>> from zastats import datasets, intraday
    >>> bars = intraday.aggregate(datasets.simulate_trades(days=2), "15s", hours=("09:30", "16:00"))
    >>> len(bars), list(bars)
    (3120, ['volume', 'trades', 'mean_size', 'sq_return', 'spread', 'day'])
    """
    step = _clock.length(every, "every")
    checks.flag(filter_bounce, "filter_bounce")
    checks.flag(returns, "returns")
    tape = Tape(trades, "trades")
    book = _book(tape, quotes)
    if order_size is not None:
        order_size = checks.positive(order_size, "order_size")
        if book is None or not book.has("bid_size", "ask_size"):
            raise ValueError(
                "order_size needs the depth of the book. Pass quotes with bid_size and ask_size, "
                "as read_quotes gives them."
            )
    spans = Spans(tape.stamps, tape.tz, None if every is _OWN else step) if tape.holds_bars else None
    if spans:
        step, hours = spans.step, spans.hours() if hours is None else hours
    sessions = find_sessions(tape.stamps, tape.tz, hours, trim, early_closes, step)
    grid = Bins(sessions, step)
    if not spans:
        _warn_of_coarse_clock(tape.stamps, step)

    first, last = spans.rows(grid) if spans else grid.rows(tape.stamps, sessions.last)
    columns: dict[str, Any] = {"volume": range_sums(tape.sizes("volume" if spans else "size"), first, last)}
    if not spans or tape.has("trades"):
        count = range_sums(tape.sizes("trades"), first, last) if spans else last - first
        columns["trades"] = count.astype(np.int64, copy=False)
        columns["mean_size"] = columns["volume"] / np.maximum(count, 1)
    attrs: dict[str, Any] = {"hours": show_hours(sessions.hours)}
    if not spans or tape.has("close") or filter_bounce or returns:
        filled, closing, opening = (
            _bar_prices(tape, first, last) if spans else _trade_prices(tape, first, last)
        )
        fresh = np.unique(np.searchsorted(filled, grid.opening[sessions.after_break]))
        fresh = fresh[fresh < len(filled)]
        changes = _returns.log_returns(closing, opening, fresh)
        if filter_bounce:
            changes, attrs["ma1"] = _returns.ma1_residuals(changes, fresh)
        signed = np.zeros(len(first))
        signed[filled] = changes
        columns |= {"sq_return": signed**2} | ({"log_return": signed} if returns else {})
    if book is not None:
        columns |= liquidity(book, grid, tape.tz, order_size)
        if quotes is not None and np.isnan(columns["spread"]).all():
            raise ValueError(
                "No quote falls on the trades' days with both a bid and an ask. Pass the quotes of the same days; "
                "if an empty side means that it is unchanged, pass quotes.ffill()."
            )
    columns["day"] = grid.spread_out(sessions.days).view("M8[ns]")
    bars = pd.DataFrame(columns, index=_clock.to_index(grid.starts, tape.tz), copy=False)
    bars.attrs.update(attrs)
    return bars


def _trade_prices(tape: Tape, first: Integers, last: Integers) -> tuple[Integers, Floats, Floats]:
    """The bins with trades, and the last and the first price in each."""
    filled, prices = np.flatnonzero(last > first), tape.prices()
    return filled, prices[last[filled] - 1], prices[first[filled]]


def _bar_prices(tape: Tape, first: Integers, last: Integers) -> tuple[Integers, Floats, Floats]:
    """The same from bars, of which those without volume have no price of their own."""
    traded = np.flatnonzero(tape.sizes("volume") > 0)
    first, last = np.searchsorted(traded, first), np.searchsorted(traded, last)
    filled = np.flatnonzero(last > first)
    closes, opens = (tape.prices(name, traded) for name in ("close", "open" if tape.has("open") else "close"))
    return filled, closes[last[filled] - 1], opens[first[filled]]


def _warn_of_coarse_clock(stamps: _clock.Nanos, step: int) -> None:
    some = stamps[:: len(stamps) // 1000 + 1]
    if step % _clock.MINUTE and len(pd.unique(some)) >= 30 and not (some % _clock.MINUTE).any():
        notices.warn(
            f"The trades' times are whole minutes, so bins of {show_length(step)} are empty by the clock alone. If the "
            "rows are bars, read them with read_bars; otherwise choose whole minutes, as with every='1min'.",
            UserWarning,
        )


def _book(tape: Tape, quotes: pd.DataFrame | None) -> Tape | None:
    if quotes is None:
        return tape if tape.has("bid", "ask") else None
    book = Tape(quotes, "quotes")
    if (book.tz is None) != (tape.tz is None):
        raise ValueError("Only one of trades and quotes has a time zone. Read both with the same tz.")
    if book.symbol and tape.symbol and book.symbol != tape.symbol:
        raise ValueError(f"The trades are {tape.symbol}'s and the quotes {book.symbol}'s. Pass one symbol's.")
    return book
