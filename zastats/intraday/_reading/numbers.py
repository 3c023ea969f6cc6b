"""Prices and sizes as people write them: with either decimal mark, thousands separators and currency signs."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from zastats._basics.types import Floats
from zastats.intraday._reading.names import PRICES, base_role
from zastats.intraday._reading.table import Table, as_text, distinct
from zastats.intraday._reading.vendors import Vendor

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
            column = table[role]
            plain = isinstance(column.dtype, np.dtype)
            columns[role] = (
                np.asarray(column, float) if plain else column.to_numpy(dtype=float, na_value=np.nan)
            )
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


def read_others(table: Table, decimal: str | None) -> dict[str, Any]:
    """The columns without a role, by name: as numbers where most of their cells are, and otherwise as text."""
    layout, found, numeric = table.layout, {}, {}
    for place, name in enumerate(layout.names):
        if place not in layout.roles.values() and name:
            name += f"_{place}" * (name in found)
            codes, values = distinct(table.cells[place])
            texts = np.array([as_text(value) for value in values], dtype=object)
            missing = np.array([text.lower() in _MISSING for text in texts], dtype=bool)
            numbers = [np.isfinite(_read(value, ".")) or np.isfinite(_read(value, ",")) for value in values]
            found[name] = np.where(missing, np.array(None), texts)[codes]
            if 2 * np.array(numbers)[codes].sum() > (~missing)[codes].sum():
                numeric[name] = place
    table.layout = replace(layout, roles=numeric)
    found |= read_numbers(table, list(numeric), decimal)
    table.layout = layout
    return found


def rescaled(columns: dict[str, Floats], vendor: Vendor) -> dict[str, Floats]:
    """Undoes a vendor's fixed point, unless the prices have decimals, or are too small to be in it."""
    if vendor.scale == 1:
        return columns
    prices = {
        role: np.where(np.abs(values) == float(vendor.no_price or np.inf), np.nan, values)
        for role, values in columns.items()
        if base_role(role) in PRICES
    }
    largest = max((np.fmax.reduce(np.abs(values), initial=0) for values in prices.values()), default=0)
    grain = 1 if largest >= vendor.scale / 500 else vendor.scale // 10**4
    fixed = not any((values % grain > 0).any() for values in prices.values())
    return columns | {role: values / vendor.scale if fixed else values for role, values in prices.items()}


def plain_mark(cells: Sequence[str], delimiter: str, decimal: str | None) -> str | None:
    """The decimal mark, if these cells are plain numbers and leave no doubt of it."""
    texts = {cell.strip() for cell in cells if cell.strip().lower() not in _MISSING}
    for mark, other in ((".", ","), (",", ".")):
        plain = all(re.fullmatch(rf"-?\d*[{mark}]?\d*([eE][-+]?\d+)?", text) for text in texts)
        settled = (delimiter, mark) == (",", ".") or any(np.isnan(_read(text, other)) for text in texts)
        if plain and (mark == decimal or (settled and not decimal)):
            return mark
    return None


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
        if base_role(role) not in PRICES:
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
