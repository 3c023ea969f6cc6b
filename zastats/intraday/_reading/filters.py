"""Chooses a file's rows by their symbol, and by the user's filters."""

from __future__ import annotations

import numbers
import unicodedata
import warnings
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.types import Mask
from zastats.intraday._reading.layout import position
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.table import Table, as_text, distinct


def select_symbol(table: Table, wanted: str | None, default: str | None) -> str | None:
    """Keeps one symbol's rows, and returns it. `default` is the symbol of a file with no column for it."""
    codes, found = _symbols(table)
    good = table.good()
    symbols = sorted({found[code] for code in np.unique(codes[good])} - {""})
    if symbols:
        table.refuse((found == "")[codes], "the symbol is missing")
    elif default:
        symbols, found = [default], np.full(len(found), default, dtype=object)
    shown = ", ".join(symbols[:10]) + (", ..." if len(symbols) > 10 else "")
    if table.code_page_presumed and not "".join(symbols).isascii():
        warnings.warn(
            f"{table.file} does not tell its code page, so its symbols are read as Western European: {shown}. "
            "Name the code page, as with encoding='cp1252'.",
            stacklevel=4,
        )
    if wanted is None:
        if len(symbols) > 1:
            raise ValueError(
                f"{table.file} holds {len(symbols):,} symbols ({shown}). Choose one, as with symbol={symbols[0]!r}."
            )
        return symbols[0] if symbols else None
    if not symbols:
        raise ValueError(
            f"{table.file} has no symbols. Leave symbol out, or name their column, as with "
            "columns={'symbol': 'NAME'}."
        )
    matches = (
        [wanted] if wanted in symbols else [name for name in symbols if name.casefold() == wanted.casefold()]
    )
    if len(matches) != 1:
        raise ValueError(f"{table.file} does not hold the symbol {wanted!r}. Choose from {shown}.")
    table.select((found == matches[0])[codes])
    return matches[0]


def apply_filters(table: Table, options: Options) -> None:
    for name, filters in (("keep", options.keep), ("drop", options.drop)):
        for column, wanted in filters.items():
            place = position(table.layout.names, column)
            place = table.layout.roles.get(column) if place is None else place
            if place is None:
                raise ValueError(
                    f"{name} names the column {column!r}, which {table.file} does not have. "
                    f"Choose from {', '.join(map(repr, table.layout.names))}."
                )
            rows = _matches(table.cells[place], wanted) == (name == "keep")
            if not rows.any():
                seen = ", ".join(repr(as_text(value)) for value in table.cells[place].unique()[:10])
                raise ValueError(
                    f"{name} leaves no row of {table.file}, whose {column} holds {seen}. Filter less."
                )
            table.select(rows)


def _symbols(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Each row's place in an array of symbols. TAQ's share classes are symbols of their own, like BRK.B."""
    if "symbol" not in table:
        return np.zeros(len(table.cells), dtype=np.intp), np.array([""], dtype=object)
    codes, values = distinct(table["symbol"])
    names = [unicodedata.normalize("NFKC", as_text(value)) for value in values]
    if "suffix" in table:
        suffix_codes, suffixes = distinct(table["suffix"])
        codes, pairs = pd.factorize(codes * len(suffixes) + suffix_codes)
        names = [
            f"{names[pair // len(suffixes)]}.{as_text(suffixes[pair % len(suffixes)])}".rstrip(".")
            for pair in pairs
        ]
    return codes, np.array(names, dtype=object)


def _matches(column: pd.Series, wanted: Any) -> Mask:
    codes, values = distinct(column)
    texts = [as_text(value) for value in values]
    if callable(wanted):
        return np.array([bool(wanted(text)) for text in texts], dtype=bool)[codes]
    keys = {_key(value) for value in (wanted if pd.api.types.is_list_like(wanted) else [wanted])}
    return np.array([_key(text) in keys for text in texts], dtype=bool)[codes]


def _key(value: Any) -> Any:
    """Makes 0, "00" and "0.0" equal, and True and "true"."""
    text = as_text(value)
    if isinstance(value, bool) or text.lower() in ("true", "false"):
        return text.lower()
    if isinstance(value, numbers.Integral) or text.isdecimal():
        return int(text)
    return float(text) if text.lstrip("-").replace(".", "", 1).isdecimal() else text
