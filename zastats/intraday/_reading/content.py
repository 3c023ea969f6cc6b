"""One source's trades, quotes or bars as a frame."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import notices
from zastats._basics.types import Floats, Mask
from zastats.intraday import _clock
from zastats.intraday._reading import doubts, events, lobster
from zastats.intraday._reading.filters import Choice
from zastats.intraday._reading.gather import gather, uses_of
from zastats.intraday._reading.layout import Layout, NoRows
from zastats.intraday._reading.names import BARS, PRICES, QUOTES, SERIES, TRADES, Kind, base_role
from zastats.intraday._reading.numbers import read_numbers, read_others, rescaled
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.sheets import Sheet, find_layout, sheets_of
from zastats.intraday._reading.sources import Source
from zastats.intraday._reading.stamps import in_zone, read_stamps
from zastats.intraday._reading.table import Table, Unclean
from zastats.intraday._reading.vendors import LOBSTER

_ORDER = [
    "price",
    "size",
    "bid",
    "ask",
    "bid_size",
    "ask_size",
    "open",
    "high",
    "low",
    "close",
    "volume",
    "trades",
]


def read_source(source: Source, kind: Kind, options: Options) -> pd.DataFrame:
    sheets = sheets_of(source, options)
    as_trades = kind is QUOTES and (options.format == "lobster" or lobster.partner(source, "message"))
    try:
        sheet, layout = find_layout(sheets, kind, options, source.name)
    except ValueError:
        if not as_trades:  # LOBSTER's messages with a header have no quotes of their own
            raise
        sheet, layout = find_layout(sheets, TRADES, options, source.name)
    try:
        return _read(source, sheet, layout, kind, options, convert=True)
    except Unclean:
        return _read(source, sheet, layout, kind, options, convert=False)


def _read(
    source: Source, sheet: Sheet, layout: Layout, kind: Kind, options: Options, convert: bool
) -> pd.DataFrame:
    table, choice = Table(source.name, layout, sheet.delimiter), Choice(layout, kind, options, source.name)
    uses, paired = uses_of(sheet, layout, kind, choice), _book_file(source, layout, kind, options)
    book = None
    if paired:  # its rows match those of all messages
        gather(sheet, table, uses, options if convert else None)
        book = lobster.read_book(paired, table, options, 1 if kind is TRADES else None)
        choice.narrow(table)
    else:
        gather(sheet, table, uses, options if convert else None, choice.narrow)
    symbol = choice.symbol(
        table, layout.symbol or (lobster.symbol_in(source.name) if layout.vendor is LOBSTER else None)
    )
    notes = list(events.check_events(table, choice.kept)) if kind is TRADES else []
    if sheet.code_page_presumed and not (symbol or "").isascii():
        notes.append(
            f"{table.file} does not tell its code page, so its symbol is read as Western European: {symbol}. "
            "Name the code page, as with encoding='cp1252'."
        )

    columns = read_others(table, options.decimal) if kind is SERIES else _values(table, kind, options)
    if book is not None:
        if kind is TRADES:
            book = book[
                [side for side in ("bid", "ask") if options.columns.get(side, side) is not None]
            ].shift()
        columns |= {name: values.to_numpy() for name, values in book.loc[table.cells.index].items()}
    timed = read_stamps(table, options, kind.daily) if "time" in table else None
    if kind in (TRADES, BARS):
        notes += _refuse_values(table, columns, options)
    table.report(options.bad_rows)

    good = table.good()
    rows: Any = slice(None) if good.all() else np.flatnonzero(good)
    index = None
    if timed:
        index = in_zone(timed[0][rows], timed[1], table.cells.index[rows], table, options)
        if not isinstance(order := _clock.time_order(index.asi8), slice):
            index, rows = index[order], np.arange(len(good))[rows][order]
    table.cells = table.cells.iloc[rows]
    names = columns if kind is SERIES else sorted(columns, key=_column_order)
    frame = pd.DataFrame(
        {name: np.array(columns.pop(name)[rows]) for name in list(names)}, index=index, copy=False
    )
    if kind is TRADES:
        frame = _checked_trades(frame, table, notes)
    elif kind is BARS and doubts.is_running(frame["volume"].to_numpy()):
        notes.append(
            f"The volume in {table.file} hardly ever falls, like a running total. If it is one, take its diff."
        )
    if symbol is not None:
        frame["symbol"] = pd.Categorical.from_codes(
            np.zeros(len(frame), dtype=np.int8), [symbol], validate=False
        )
    for note in notes:
        notices.warn(note, UserWarning)
    return frame


def _book_file(source: Source, layout: Layout, kind: Kind, options: Options) -> Source | None:
    if layout.vendor is not LOBSTER or kind not in (TRADES, QUOTES) or "bid" in layout.roles:
        return None
    book = lobster.partner(source, "orderbook")
    if kind is QUOTES and not lobster.exists(book):
        raise ValueError(f"{source.name} has no quotes. Put its LOBSTER order book file beside it.")
    wanted = kind is QUOTES or any(options.columns.get(side, side) is not None for side in ("bid", "ask"))
    return book if wanted and lobster.exists(book) else None


def _values(table: Table, kind: Kind, options: Options) -> dict[str, Floats]:
    """The numbers. Rows that only change a quote are no trades, and leave the table."""
    roles = [
        role for role in table.layout.roles if kind.takes(role) and base_role(role) in (*_ORDER, "total")
    ]
    vendor = table.layout.vendor
    columns = rescaled(read_numbers(table, roles, options.decimal), vendor)
    amount = "volume" if kind is BARS else "total" if "total" in columns else "size"
    quoted = [values for role, values in columns.items() if role in ("bid", "ask")]
    rows = None
    if kind is TRADES and quoted and (absent := np.isnan(columns["price"])).any():
        rows = ~(absent & ~(columns[amount] > 0) & ~np.isnan(quoted).all(axis=0))
    if vendor.changes_only:
        carried = [role for role in columns if kind is QUOTES or role in PRICES]
        columns |= {role: pd.Series(columns[role]).ffill().to_numpy() for role in carried}
    if rows is not None:
        table.select(rows)
        columns = {role: values[rows] for role, values in columns.items()}
        if not rows.any():
            raise NoRows(f"{table.file} has quotes but no trades. Read it with read_quotes.")
    if "total" in columns:
        columns["size"] = columns.pop("total")
    if vendor.signed and kind is TRADES:
        columns["size"] = np.abs(columns["size"])
    return columns


def _refuse_values(table: Table, columns: dict[str, Floats], options: Options) -> Iterator[str]:
    if "price" in columns:
        prices = columns["price"]
        table.refuse(np.isnan(prices), "is not a number", table["price"])
        if (stray := doubts.stray_prices(prices)) is not None and options.bad_rows == "skip":
            table.refuse(stray, "is not a positive number", table["price"])
        elif stray is not None:
            yield (
                f"{table.where(table.cells.index[stray.argmax()])}: the price is {prices[stray][0]:g}, far from the "
                f"others ({stray.sum():,} such in all). If those rows are no trades, pass bad_rows='skip'."
            )
    role = next(role for role in ("volume", "total", "size") if role in table)
    sizes = columns["size" if role == "total" else role]
    table.refuse(~(sizes >= 0), "is not a number of zero or more", table[role])


def _checked_trades(frame: pd.DataFrame, table: Table, notes: list[str]) -> pd.DataFrame:
    sizes = frame["size"].to_numpy()
    events.check_book(table, sizes.min() == 0)
    if "total" in table or (table.layout.vendor.running and doubts.is_running(sizes, sure=False)):
        anew = _restarts(sizes, frame.index.asi8)
        notes += doubts.about_restarts(table, frame.index, anew)
        days = np.split(sizes, np.flatnonzero(anew) + 1)
        sizes = np.concatenate([np.diff(np.maximum.accumulate(day), prepend=0) for day in days])
        frame, table.cells = frame.assign(size=sizes)[sizes > 0].copy(), table.cells[sizes > 0]
        if frame.empty:
            raise NoRows(f"{table.file} has no trades: its total volume stays at zero. Check the file.")
    notes += doubts.about_trades(table, frame["price"].to_numpy(), frame["size"].to_numpy())
    return frame


def _restarts(totals: Floats, stamps: _clock.Nanos) -> Mask:
    """A total starts again where it falls by half, or after a break. A smaller fall is a late message."""
    steps = np.diff(totals)
    return (steps < 0) & ((totals[1:] < -steps) | (np.diff(stamps) >= _clock.SHORTEST_NIGHT))


def _column_order(name: str) -> tuple[int, int]:
    base = base_role(name)
    return int(name[len(base) + 1 :] or 1), _ORDER.index(base)
