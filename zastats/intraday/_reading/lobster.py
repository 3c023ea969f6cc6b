"""LOBSTER's pair of files: messages, and the order book after each of them."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from zastats.intraday._liquidity import level_name
from zastats.intraday._reading.gather import gather
from zastats.intraday._reading.layout import Layout
from zastats.intraday._reading.names import is_data
from zastats.intraday._reading.numbers import read_numbers, rescaled
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.sheets import sheets_of
from zastats.intraday._reading.sources import Source
from zastats.intraday._reading.table import Table
from zastats.intraday._reading.vendors import LOBSTER, LOBSTER_NAME

_LEVEL = ("ask", "ask_size", "bid", "bid_size")


def partner(source: Source, kind: str) -> Source | None:
    """The pair's "message" or "orderbook" file, given either. It need not exist."""
    match = LOBSTER_NAME.search(source.name)
    if match is None or not isinstance(source.content, Path):
        return None
    name = (
        source.name[: match.start(2)]
        + (kind.upper() if match[2].isupper() else kind)
        + source.name[match.end(2) :]
    )
    return source if name.lower() == source.name.lower() else Source(name, source.content.with_name(name))


def exists(source: Source | None) -> bool:
    return source is not None and isinstance(source.content, Path) and source.content.exists()


def messages_for(source: Source, options: Options) -> Source:
    """The source itself, or the messages that go with an order book."""
    messages = partner(source, "message") if options.format in (None, "lobster") and exists(source) else None
    if messages is not None and not exists(messages):
        raise ValueError(
            f"{source.name} is a LOBSTER order book, which has no times. Put {messages.name} beside it."
        )
    return messages or source


def symbol_in(file: str) -> str | None:
    return match[1] if (match := LOBSTER_NAME.search(file)) else None


def read_book(source: Source, messages: Table, options: Options, levels: int | None = None) -> pd.DataFrame:
    """The book after each message, labelled by the message's line."""
    sheets = sheets_of(source, Options(encoding=options.encoding))
    sheet = next((sheet for sheet in sheets if sheet.delimiter == messages.delimiter), sheets[0])
    skip = next((number for number, row in enumerate(sheet.head) if is_data(row)), 0)
    row = sheet.head[skip] if sheet.head else []
    numbered = len(row) % 4 == 1 and bool(row[-1])  # as pandas saves it
    names = [level_name(name, level + 1) for level in range(max(len(row) // 4, 1)) for name in _LEVEL]
    roles = {name: place + numbered for place, name in enumerate(names[: levels and 4 * levels])}
    table = Table(source.name, Layout(skip, [""] * numbered + names, roles, LOBSTER), sheet.delimiter)
    gather(sheet, table, dict.fromkeys(roles.values(), "number"), options if messages.converted else None)
    if len(table.cells) != len(messages.cells):
        raise ValueError(
            f"{source.name} has {len(table.cells):,} rows and {messages.file} has {len(messages.cells):,}, "
            "but they must match row by row. Fetch the pair again."
        )
    columns = read_numbers(table, list(roles), options.decimal or ".")
    for name, values in columns.items():
        table.refuse(np.isnan(values), "is not a number", table[name])
    table.report(None)
    return pd.DataFrame(rescaled(columns, LOBSTER), index=messages.cells.index)
