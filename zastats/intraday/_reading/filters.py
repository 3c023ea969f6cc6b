"""Chooses a file's rows by their symbol, by the user's filters, and by the vendor's mark of a trade."""

from __future__ import annotations

import numbers
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.types import Mask
from zastats.intraday._reading.layout import Layout, NoRows, choose_symbol
from zastats.intraday._reading.names import TRADES, Kind, matching, position
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.table import Table, as_text, distinct, listed, texts_of

_ENOUGH = 10**6  # lines, after which a file of several symbols is refused without reading on


class Choice:
    """`narrow` takes the batches in turn, and `symbol` then the whole table. `columns` are those that filters read."""

    def __init__(self, layout: Layout, kind: Kind, options: Options, file: str) -> None:
        self._wanted, self._symbols = options.symbol, set[str]()
        self._filters = [
            _Filter(name, column, _place(name, column, layout, file), wanted)
            for name, filters in (("keep", options.keep), ("drop", options.drop))
            for column, wanted in filters.items()
        ]
        self.kept = {own.place for own in self._filters if own.name == "keep"}
        vendor = layout.vendor
        events = matching(layout.names, vendor.events)[:1] if kind is TRADES and vendor.events else []
        # Whoever asks for other events gets them. LOBSTER's filters have always chosen among its trades.
        if events and (vendor.every_event or events[0] not in self.kept):
            marks = [*vendor.trades, *(vendor.auctions if options.auctions else ())]
            wanted = [form for mark in marks for form in (mark, mark.lower(), mark.upper())]
            self._filters.insert(0, _Filter("events", layout.names[events[0]], events[0], wanted, marks))
        self.columns = [own.place for own in self._filters]

    def narrow(self, table: Table) -> None:
        if self._wanted is None and table.cells.index[0] > _ENOUGH:
            choose_symbol(sorted(self._symbols), None, table.file, at_least=True)
        if "symbol" in table:
            codes, found = _symbols(table)
            good = table.good()
            self._symbols |= {*(found if good.all() else found[np.unique(codes[good])])} - {""}
            if self._wanted is not None:
                table.select(
                    np.array([name.casefold() in ("", self._wanted.casefold()) for name in found])[codes]
                )
        for own in self._filters:
            own.apply(table)

    def symbol(self, table: Table, default: str | None) -> str | None:
        """Keeps one symbol's rows, and returns it. `default` is the symbol of a file with no column for it."""
        symbols = sorted(self._symbols) or ([default] if default else [])
        symbol = choose_symbol(symbols, self._wanted, table.file)
        if self._symbols:
            codes, found = _symbols(table)
            if list(found) != [symbol]:
                table.refuse((found == "")[codes], "the symbol is missing")
                table.select((found == symbol)[codes])
        if table.cells.empty:
            table.report(None)
            emptied = [own for own in self._filters if not own.left] or self._filters
            raise emptied[0].error(table)
        return symbol


class _Filter:
    def __init__(self, name: str, column: Any, place: int, wanted: Any, marks: Any = None) -> None:
        self.name, self._column, self.place, self._marks = name, column, place, marks
        keys = {_key(value) for value in (wanted if pd.api.types.is_list_like(wanted) else [wanted])}
        self._matches = wanted if callable(wanted) else lambda text: _key(text) in keys
        self._seen: dict[str, None] = {}
        self.left = 0

    def apply(self, table: Table) -> None:
        column = table.cells[self.place]
        codes, values = distinct(column)
        texts = [as_text(value) for value in values]
        self._seen |= dict.fromkeys(texts[:11] if len(self._seen) < 11 else ())
        if self.name == "events" and (known := {*map(_key, table.layout.vendor.every_event)}):
            strange = np.array([_key(text) not in known for text in texts], dtype=bool)[codes]
            table.refuse(strange, f"is not one of {table.layout.vendor.name}'s", column.rename("type"))
        rows: Mask = np.array(
            [bool(self._matches(text)) != (self.name == "drop") for text in texts], dtype=bool
        )
        table.select(rows[codes])
        self.left += len(table.cells)

    def error(self, table: Table) -> NoRows:
        seen = listed(list(self._seen))
        if self.name == "events":
            return NoRows(
                f"{table.file} has no trades: its {self._column} holds {seen}, and a trade is "
                f"{' or '.join(map(repr, self._marks))}. Check the file."
            )
        return NoRows(
            f"{self.name} leaves no row of {table.file}, whose {self._column} holds {seen}. Filter less."
        )


def _place(name: str, column: Any, layout: Layout, file: str) -> int:
    place = position(layout.names, column)
    place = layout.roles.get(column) if place is None else place
    if place is None:
        raise ValueError(
            f"{name} names the column {column!r}, which {file} does not have. Choose from {listed(layout.names, 50)}."
        )
    return place


def _symbols(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Each row's place in an array of symbols. TAQ's share classes are symbols of their own, like BRK.B."""
    codes, texts = texts_of(table["symbol"])
    names = [unicodedata.normalize("NFKC", text) for text in texts]
    if "suffix" in table:
        suffix_codes, suffixes = texts_of(table["suffix"])
        codes, pairs = pd.factorize(codes.astype(np.intp) * len(suffixes) + suffix_codes)
        names = [
            f"{names[pair // len(suffixes)]}.{suffixes[pair % len(suffixes)]}".rstrip(".") for pair in pairs
        ]
    return codes, np.array(names, dtype=object)


def _key(value: Any) -> Any:
    """Makes 0, "00" and "0.0" equal, and True and "true"."""
    text = as_text(value)
    if isinstance(value, bool) or text.lower() in ("true", "false"):
        return text.lower()
    if isinstance(value, numbers.Integral) or text.isdecimal():
        return int(text)
    return float(text) if text.removeprefix("-").replace(".", "", 1).isdecimal() else text
