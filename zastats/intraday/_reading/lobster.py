"""LOBSTER's pair of files: messages, and the order book after each of them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from zastats.intraday import _clock
from zastats.intraday._liquidity import level_name
from zastats.intraday._reading import files
from zastats.intraday._reading.layout import LOBSTER_NAME, Layout
from zastats.intraday._reading.numbers import read_numbers
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.table import Table, head_rows, split_text

PRICE_UNIT = 10_000
_NO_PRICE = 9_999_999_999  # with either sign, at a level that is empty
_LEVEL = ("ask", "ask_size", "bid", "bid_size")


def partner(path: Path, kind: str) -> Path | None:
    """The name of the pair's "message" or "orderbook" file, given either."""
    match = LOBSTER_NAME.search(path.name)
    if match is None:
        return None
    kind = kind.upper() if match[3].isupper() else kind
    return path.with_name(path.name[: match.start(3)] + kind + path.name[match.end(3) :])


def from_name(path: Path, options: Options) -> tuple[str | None, Options]:
    """The symbol, and the options completed by the date."""
    match = LOBSTER_NAME.search(path.name)
    symbol, date = match.group(1, 2) if match else (None, None)
    completed = replace(options, unit="s", date=None)
    completed.date = _clock.calendar_day(date, path.name) if options.date is None and date else options.date
    return symbol, completed


def select_trades(messages: Table) -> None:
    """Keeps the executions of visible and of hidden orders."""
    kind = read_numbers(messages, ["type"], ".")["type"]
    messages.refuse(~np.isin(kind, range(1, 8)), "is not one of LOBSTER's", messages["type"])
    messages.select(np.isin(kind, (4, 5)))


def read_book(path: Path, messages: Table, options: Options, levels: int | None = None) -> pd.DataFrame:
    """The book after each message, labelled by the message's line."""
    data, _ = files.to_utf8(files.load(path)[0], options.encoding, path.name)
    delimiter = messages.delimiter or ","
    depth = max(len(row) for row in head_rows(data)[delimiter]) // 4
    names = [level_name(name, level + 1) for level in range(max(depth, 1)) for name in _LEVEL]
    table = split_text(
        data, delimiter, Layout(0, names, {name: i for i, name in enumerate(names)}), path.name
    )
    if len(table.cells) != len(messages.cells):
        raise ValueError(
            f"{path.name} has {len(table.cells):,} rows and {messages.file} has {len(messages.cells):,}, "
            "but they must match row by row. Fetch the pair again."
        )
    columns = read_numbers(table, names[: levels and 4 * levels], ".")
    for name, values in columns.items():
        table.refuse(np.isnan(values), "is not a number", table[name])
        if "size" not in name:
            columns[name] = np.where(np.abs(values) == _NO_PRICE, np.nan, values / PRICE_UNIT)
    table.report(None)
    return pd.DataFrame(columns, index=messages.cells.index)
