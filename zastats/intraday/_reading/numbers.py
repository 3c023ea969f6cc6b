"""Prices and sizes as people write them: with either decimal mark, thousands separators and currency signs."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from zastats._basics.types import Floats
from zastats.intraday._reading.table import Table, as_text, distinct

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."}
_CURRENCY = "$€£¥ "
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{other} '\u2019]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?", re.ASCII
    )
    for mark, other in ((".", ","), (",", "."))
}


def read_numbers(table: Table, roles: Sequence[str], decimal: str | None) -> dict[str, Floats]:
    """These columns, with NaN where a value is missing. Whatever else is not a number makes its row bad."""
    columns, readings = {}, {}
    for role in roles:
        if table[role].dtype.kind in "iuf":
            columns[role] = table[role].to_numpy(dtype=float, na_value=np.nan)
        else:
            codes, values = distinct(table[role])
            readings[role] = (
                codes,
                values,
                {mark: np.array([_read(v, mark) for v in values]) for mark in ".,"},
            )
    decimal = decimal or _decimal_mark(table, readings)
    for role, (codes, values, by_mark) in readings.items():
        missing = np.array([as_text(value).lower() in _MISSING for value in values], dtype=bool)
        table.refuse((np.isnan(by_mark[decimal]) & ~missing)[codes], "is not a number", table[role])
        columns[role] = by_mark[decimal][codes]
    for role, column in columns.items():
        table.refuse(np.isinf(column), "is not a number", table[role])
    return {role: columns[role] for role in roles}


def _read(value: Any, mark: str) -> float:
    if not isinstance(value, str):
        return (
            float(value)
            if isinstance(value, int | float | Decimal) and not isinstance(value, bool)
            else np.nan
        )
    text = unicodedata.normalize("NFKC", value).strip().strip(_CURRENCY)
    if not _PATTERNS[mark].fullmatch(text):
        return np.nan
    try:
        return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
    except ValueError:  # no digits
        return np.nan


def _decimal_mark(table: Table, readings: dict[str, Any]) -> str:
    """The mark under which more cells are numbers. Values such as 1,234 are numbers under both."""
    votes = sum(
        int(np.isnan(by_mark[","])[codes].sum()) - int(np.isnan(by_mark["."])[codes].sum())
        for codes, _, by_mark in readings.values()
    )
    if votes:
        return "." if votes > 0 else ","
    for role, (codes, values, by_mark) in readings.items():
        doubtful = (by_mark["."] < by_mark[","]) | (by_mark["."] > by_mark[","])
        # Between commas, a price of 1.234 and a size of 1,234 mean what they seem to. A price does so between tabs too.
        if "size" in role:
            doubtful &= table.delimiter != ","
        elif table.delimiter != ";":
            doubtful &= by_mark["."] > by_mark[","]
        if doubtful.any():
            row = int(doubtful[codes].argmax())
            raise ValueError(
                f"{table.where(table.cells.index[row])}: the {role} {as_text(values[codes[row]])!r} could have a "
                "decimal mark or a thousands separator, and no other value tells. Pass decimal='.' or decimal=','."
            )
    return "."
