"""Files of trades, quotes and bars. They load pyarrow, which the rest of the package does without."""

from __future__ import annotations

from typing import Any

import pandas as pd

from zastats._basics import checks
from zastats._basics.docstrings import Glossary
from zastats.intraday import _bars
from zastats.intraday._reading.names import BARS, QUOTES, TRADES, Kind
from zastats.intraday._reading.options import Options

documented = Glossary(
    selection="""symbol : str, optional
        The symbol to read, if the file has several.
    keep, drop : dict, optional
        Filters on any of the file's columns, such as ``keep={"corr": 0, "ex": ["N", "P"]}``. A column maps to a
        value, a list of values, or a function of a cell's text. Without filters every row is read.
    bad_rows : {"raise", "skip"}, default "raise"
        Whether a row that cannot be read is an error, or is left out with a warning. Both name its line.
    tz : str, optional
        The exchange's time zone. Epoch times and times with an offset are converted to it; others are taken to be
        in it. Without it, epoch times are in UTC and the others stay as written.
    source_tz : str, optional
        The zone of times that are written without one, if it is not the exchange's.""",
    layout="""format : {"csv", "excel", "parquet", "feather", "lobster", "binance"}, optional
        Told from the content by default, and for LOBSTER from the file's name.
    date : str or date, optional
        The day, if the file has only times of day, and no date in its name.
    dayfirst : bool, optional
        Whether 03/04/2024 is 3 April, if no other date tells.
    unit : {"s", "ms", "us", "ns", "days", "hhmmss"}, optional
        What numeric times count, from 1970 or from midnight. "days" is a spreadsheet's serial number.
    decimal : {".", ","}, optional
        The decimal mark, if no number tells.
    encoding : str, optional
        The code page of text that is neither Unicode nor Western European.
    sheet : str or int, optional
        The sheet, if several have such rows.""",
)


@documented
def read_trades(
    path: Any,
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
    auctions: bool = False,
) -> pd.DataFrame:
    """Reads one symbol's trades. Most files need no argument but the path; an error names any that is needed.

    Parameters
    ----------
    path : str, path, open file, DataFrame or list
        CSV or TSV (plain, gzip, zip, zstd, bz2 or xz), Parquet, Feather or Excel, with a header; either file of a
        LOBSTER pair; or a file of trades from Binance's archive. A folder, a pattern such as ``"data/*.csv"`` or a
        list stands for all its files.
    %(selection)s
    columns : dict, optional
        The file's name or position (from 0) for any of "time", "date", "price", "size", "bid", "ask" and "symbol",
        or for a running "total" in place of the size. None leaves a column unread.
    %(layout)s
    auctions : bool, default False
        Also reads the auctions' crosses, where a vendor marks them apart from trades, as LOBSTER does.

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
        auctions=auctions,
    )
    return _read(path, TRADES, options)


@documented
def read_quotes(path: Any, **options: Any) -> pd.DataFrame:
    """Reads every change of one symbol's quotes or order book, for the `quotes` of `aggregate`.

    Parameters
    ----------
    path : str, path, open file, DataFrame or list
        Either file of a LOBSTER pair, or a table with the time, the bid and the ask.
    **options
        Most files need none of these; an error names any that is needed.

        %(selection)s
        columns : dict, optional
            The file's name or position (from 0) for any of "time", "date", "symbol" and the columns of the result.
        %(layout)s

    Returns
    -------
    DataFrame
        ``bid`` and ``ask`` and, where the file has them, ``bid_size``, ``ask_size``, the deeper levels ``bid_2``,
        ``ask_2``, ``bid_size_2``, ``ask_size_2`` and so on, and ``symbol``. An empty level's price is NaN.
    """
    return _read(path, QUOTES, Options(**options))


@documented
def read_bars(path: Any, *, label: str = "left", **options: Any) -> pd.DataFrame:
    """Reads one symbol's bars, as the file has them. `aggregate` restores the empty ones that vendors leave out.

    Parameters
    ----------
    path : str, path, open file, DataFrame or list
        A table with the time and the volume, in any form that `read_trades` takes; or a file of Binance's klines.
    label : {"left", "right"}, default "left"
        Whether the file stamps a bar with its start or with its end.
    **options
        Most files need none of these; an error names any that is needed.

        %(selection)s
        columns : dict, optional
            The file's name or position (from 0) for any of "time", "date", "symbol" and the columns of the result.
        %(layout)s

    Returns
    -------
    DataFrame
        ``volume``, and whichever of ``open``, ``high``, ``low``, ``close``, ``trades`` and ``symbol`` the file has,
        indexed by the start of each bar, oldest first.
    """
    checks.choice(label, ("left", "right"), "label")
    bars = _read(path, BARS, Options(**options))
    return bars.set_axis(_bars.starts(bars.index)) if label == "right" else bars


def _read(path: Any, kind: Kind, options: Options) -> pd.DataFrame:
    from zastats.intraday._reading.joining import read_all

    return read_all(path, kind, options)
