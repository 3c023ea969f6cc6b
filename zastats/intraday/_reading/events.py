"""Refuses to read orders, quotes or updates of a book as trades, where no vendor's mark tells them apart."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from zastats.intraday._reading.names import simplify
from zastats.intraday._reading.table import Table, listed, texts_of

_SURELY = (
    r"(md)?(event|action|msg|message|(event|action|msg|message|tick|update|record|rec|entry|row)(type|code))"
)
EVENT_COLUMN = rf"{_SURELY}|mdupdateaction|type|kind"
# Values as `simplify` leaves them. The first are what a column of that name may say of trades alone.
_SIDES = (
    "",
    "buy",
    "sell",
    "b",
    "s",
    "bought",
    "sold",
    "buyer",
    "seller",
    "unknown",
    "none",
    "n",
    "true",
    "false",
)
_HARMLESS = (
    {*_SIDES, "market", "limit", "m", "l", "maker", "taker", "trade", "trades", "t"},
    {"", "call", "put", "c", "p"},
)
_TRADE = re.compile(r"(?!.*(cancel|correct|bust|break|error|summary|status)).*trade.*|last|print|sale|t")
_FILL = re.compile(r".*exec.*|fill(ed)?|match")
_OTHER = re.compile(
    r".*(quote|order|book|depth|snapshot|cancel|delete|bbo).*|(best)?(bid|ask|offer)s?|add(ed)?|new|insert|open|done"
    r"|received|modify|change|amend|replace|update|remove|clear"
)


def side_or_kind_of_trade(values: Collection[str]) -> bool:
    words = set(map(simplify, values))
    return any(words <= harmless for harmless in _HARMLESS) or words <= {"", "bid", "ask", "0", "1", "a", "b"}


def check_events(table: Table, kept: Collection[int]) -> Iterator[str]:
    """Raises, or gives the warnings. `kept` are the columns by which the user has chosen rows."""
    layout = table.layout
    if layout.vendor.book_only:
        raise book_error(table)
    for place in (
        table.cells.columns.difference([*layout.roles.values(), *kept]) if not layout.vendor.events else ()
    ):
        column, name = layout.names[place], simplify(layout.names[place])
        values = sorted(texts_of(table.cells[place])[1])
        words = set(map(simplify, values[:1000]))
        if any(words <= harmless for harmless in _HARMLESS):
            continue
        trades = [v for v in values[:1000] if _TRADE.fullmatch(simplify(v))]
        trades = trades or [v for v in values[:1000] if _FILL.fullmatch(simplify(v))]
        others = any(_OTHER.fullmatch(simplify(v)) for v in values[:1000] if v not in trades)
        several = len(words - {""}) > 1 and len(trades) < len(values)
        if re.fullmatch(EVENT_COLUMN, name):
            codes = all(len(word) <= 2 for word in words) and (
                len(words - {""}) > 2 or not "".join(words).isdecimal()
            )
            mixed = others or (several and (codes or bool(trades) or re.fullmatch(_SURELY, name) is not None))
        else:
            mixed, several = (
                (others and bool(trades) and len(words) < 20) or words - {""} == {"t", "q"},
                False,
            )
        remedy = f"keep={ {column: trades[0] if len(trades) == 1 else trades or 'VALUE'} }"
        if mixed:
            raise ValueError(
                f"The column {column!r} of {table.file} holds {listed(values)}, so its rows are not all trades. "
                f"Keep those that are, as with {remedy}."
            )
        if several:
            yield (
                f"Every row of {table.file} is read as a trade, though its column {column!r} holds {listed(values)}. "
                f"Name those that are trades, as with {remedy}."
            )


def check_book(table: Table, sizes_of_zero: bool) -> None:
    """In updates of a book, each row has a side of the book, and a size of zero takes a level away."""
    for place in table.cells.columns.difference([*table.layout.roles.values()]) if sizes_of_zero else ():
        if set(map(simplify, texts_of(table.cells[place])[1][:9])) in (
            {"bid", "ask"},
            {"bids", "asks"},
            {"bid", "offer"},
        ):
            raise book_error(table)


def book_error(table: Table) -> ValueError:
    return ValueError(
        f"{table.file} holds updates of an order book, and no trades. Fetch the vendor's file of trades."
    )
