"""Files of trades and of quotes."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zastats.intraday import _clock
from zastats.intraday._reading import filters, lobster
from zastats.intraday._reading.layout import QUOTES, TRADES, Row, is_book_role
from zastats.intraday._reading.numbers import read_numbers
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.stamps import in_zone, read_stamps
from zastats.intraday._reading.table import Table, read_table


def read_trades(
    path: str | os.PathLike[str],
    *,
    symbol: str | None = None,
    keep: dict[str, Any] | None = None,
    drop: dict[str, Any] | None = None,
    bad_rows: str = "raise",
    tz: Any = None,
    source_tz: Any = None,
    columns: dict[str, str | int | None] | None = None,
    format: str | None = None,
    date: Any = None,
    dayfirst: bool | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Reads one symbol's trades. Most files need no argument but the path; an error names any that is needed.

    Parameters
    ----------
    path : str or path
        CSV or TSV (plain, gzip or zip), Parquet or Excel, with a header; either file of a LOBSTER pair; or a file of
        trades from Binance's archive.
    symbol : str, optional
        The symbol to read, if the file has several.
    keep, drop : dict, optional
        Filters on any of the file's columns, such as ``keep={"corr": 0, "ex": ["N", "P"]}``. A column maps to a
        value, a list of values, or a function of a cell's text. Without filters every trade is read.
    bad_rows : {"raise", "skip"}, default "raise"
        Whether a row that cannot be read is an error, or is left out with a warning. Both name its line.
    tz : str, optional
        The exchange's time zone. Epoch times and times with an offset are converted to it; others are taken to be
        in it. Without it, epoch times are in UTC and the others stay as written.
    source_tz : str, optional
        The zone of times that are written without one, if it is not the exchange's.
    columns : dict, optional
        The file's name or position (from 0) for any of "time", "date", "price", "size", "bid", "ask" and "symbol".
        None leaves a column unread.
    format : {"csv", "excel", "parquet", "lobster", "binance"}, optional
        Told from the content by default, and for LOBSTER from the file's name.
    date : str or date, optional
        The day, if the file has only times of day.
    dayfirst : bool, optional
        Whether 03/04/2024 is 3 April, if no other date tells.
    unit : {"s", "ms", "us", "ns", "days", "hhmmss"}, optional
        What numeric times count, from 1970 or from midnight. "days" is a spreadsheet's serial number.
    decimal : {".", ","}, optional
        The decimal mark, if no number tells.
    encoding : str, optional
        The code page of text that is neither Unicode nor Western European.
    sheet : str or int, optional
        The sheet, if several have trades.

    Returns
    -------
    DataFrame
        ``price`` and ``size``, and ``bid``, ``ask`` and ``symbol`` where the file has them, indexed by time to the
        nanosecond, oldest first. LOBSTER's quotes are those just before each trade.
    """
    options = Options(
        symbol=symbol,
        keep=keep,
        drop=drop,
        bad_rows=bad_rows,
        tz=tz,
        source_tz=source_tz,
        columns=columns,
        format=format,
        date=date,
        dayfirst=dayfirst,
        unit=unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    return _read(path, TRADES, options)


def read_quotes(path: str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    """Reads every change of one symbol's quotes or order book, for the `quotes` of `aggregate`.

    Parameters
    ----------
    path : str or path
        Either file of a LOBSTER pair, or a table with the time, the bid and the ask.
    **options
        As in `read_trades`. `columns` takes the names below.

    Returns
    -------
    DataFrame
        ``bid`` and ``ask`` and, where the file has them, ``bid_size``, ``ask_size``, the deeper levels ``bid_2``,
        ``ask_2``, ``bid_size_2``, ``ask_size_2`` and so on, and ``symbol``. An empty level's price is NaN.
    """
    return _read(path, QUOTES, Options(**options))


def _read(path: Any, needed: Row, options: Options) -> pd.DataFrame:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {type(path).__name__}.")
    path = Path(path).expanduser()
    _check_roles(options, needed)
    table = read_table(_first_file(path, options), needed, options)
    if table.cells.empty:
        raise ValueError(f"{table.file} has a header but no rows. Export it again.")
    book, symbol = None, None
    if table.layout.lobster:
        symbol, options = lobster.from_name(path, options)
        book = _lobster_rows(path, table, needed, options)
    symbol = filters.select_symbol(table, options.symbol, symbol)
    filters.apply_filters(table, options)

    stamps, zone = read_stamps(table, options)
    columns = _values(table, needed, options)
    if book is not None:
        columns |= {name: values.to_numpy() for name, values in book.loc[table.cells.index].items()}
    table.report(options.bad_rows)

    good = table.good()
    index = in_zone(stamps[good], zone, table.cells.index[good], table, options)
    frame = pd.DataFrame(
        {name: columns[name][good] for name in sorted(columns, key=_column_order)}, index=index
    )
    if symbol is not None:
        frame["symbol"] = pd.Categorical.from_codes(np.zeros(len(frame), dtype=np.int8), [symbol])
    return frame.iloc[_clock.time_order(index.asi8)].copy()


def _check_roles(options: Options, needed: Row) -> None:
    known = [*dict.fromkeys([*needed, "date", "bid", "ask", "symbol"])]
    for role, source in options.columns.items():
        if role not in known and not (needed == QUOTES and is_book_role(str(role))):
            raise ValueError(
                f"columns has the key {role!r}. Its keys are {', '.join(map(repr, known))}, and its values the "
                "file's names or positions."
            )
        if source is None and role in needed:
            raise ValueError(
                f"The {role} column cannot be left unread. Give its name or position in columns."
            )


def _first_file(path: Path, options: Options) -> Path:
    """The file itself, or the messages that go with a LOBSTER order book."""
    messages = lobster.partner(path, "message") if options.format in (None, "lobster") else None
    if messages is None or messages.name.lower() == path.name.lower() or not path.exists():
        return path
    if not messages.exists():
        raise ValueError(
            f"{path.name} is a LOBSTER order book, which has no times. Put {messages.name} beside it."
        )
    return messages


def _lobster_rows(path: Path, table: Table, needed: Row, options: Options) -> pd.DataFrame | None:
    """Narrows the messages to what is asked for, and returns the quotes that go with them."""
    source = lobster.partner(path, "orderbook")
    paired = source is not None and source.exists()
    if needed == QUOTES:
        if source is None or not paired:
            raise ValueError(f"{path.name} has no quotes. Put its LOBSTER order book file beside it.")
        return lobster.read_book(source, table, options)
    wanted = [side for side in ("bid", "ask") if options.columns.get(side, side) is not None]
    book = (
        lobster.read_book(source, table, options, 1)[wanted].shift() if source and paired and wanted else None
    )
    table.layout.roles["type"] = table.layout.names.index("type")
    lobster.select_trades(table)
    if table.cells.empty:
        table.report(None)
        raise ValueError(f"{table.file} has no trades: no message is of type 4 or 5. Check the file.")
    return book


def _values(table: Table, needed: Row, options: Options) -> dict[str, np.ndarray]:
    roles = [role for role in table.layout.roles if role in needed[1:] or is_book_role(role)]
    columns = read_numbers(table, roles, options.decimal)
    if needed == TRADES:
        table.refuse(~(columns["price"] > 0), "is not a positive number", table["price"])
        table.refuse(~(columns["size"] >= 0), "is not a number of zero or more", table["size"])
        if table.layout.lobster:
            columns["price"] = columns["price"] / lobster.PRICE_UNIT
    return columns


def _column_order(name: str) -> tuple[int, int]:
    base, _, level = name.rpartition("_") if name[-1].isdigit() else (name, "", "1")
    return int(level), ["price", "size", "bid", "ask", "bid_size", "ask_size"].index(base)
