"""Reads the columns that a layout needs, batch by batch, and keeps only the rows that are asked for."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
from pandas.api.types import union_categoricals

from zastats.intraday._reading.events import EVENT_COLUMN
from zastats.intraday._reading.files import refuse_large
from zastats.intraday._reading.filters import Choice
from zastats.intraday._reading.layout import Layout, NoRows
from zastats.intraday._reading.names import SERIES, TRADES, Kind, matching
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.sheets import Sheet
from zastats.intraday._reading.table import Table
from zastats.intraday._reading.vendors import UNKNOWN

_LABELS = 8  # of other columns, that are read in case they tell events or instruments apart


def uses_of(sheet: Sheet, layout: Layout, kind: Kind, choice: Choice) -> dict[int, str]:
    """As `Sheet.batches` takes them, with the time first. A filter sees its column's text."""
    uses = {
        place: "time" if role == "time" else "label" if role in ("date", "symbol", "suffix") else "number"
        for role, place in sorted(layout.roles.items(), key=lambda item: item[0] != "time")
    }
    if any(uses.get(place) == "number" for place in choice.columns):
        uses = {place: "label" if use == "number" else use for place, use in uses.items()}
    others = list(range(len(layout.names))) if kind is SERIES else []
    if kind is TRADES:
        others = [place for pattern in layout.vendor.void for place in matching(layout.names, pattern)]
        others += _labels(sheet, layout) if not layout.vendor.events else []
    return (
        uses
        | {place: "label" for place in others if place not in uses}
        | dict.fromkeys(choice.columns, "label")
    )


def _labels(sheet: Sheet, layout: Layout) -> list[int]:
    """Those named like event types, and for an unknown vendor those whose first rows repeat a few words or codes."""
    found = matching(layout.names, EVENT_COLUMN)
    rows = [row for row in sheet.head[layout.skip :] if len(row) >= len(layout.names)]
    for place in range(len(layout.names)) if layout.vendor is UNKNOWN else ():
        values = {row[place] for row in rows}
        few = len(values) <= max(len(rows) // 2, 4) and not any(
            re.fullmatch(r"-?\d*[.,]\d+", v) for v in values
        )
        if few and place not in (*found, *layout.roles.values()):
            found.append(place)
    return found[:_LABELS]


def gather(
    sheet: Sheet,
    table: Table,
    uses: Mapping[int, str],
    options: Options | None,
    narrow: Callable[[Table], None] = lambda table: None,
) -> None:
    """Fills `table`."""
    parts: dict[int, list[Any]] = {place: [] for place in uses}
    lines, size = [], 0
    with contextlib.closing(sheet.batches(table, uses, options)) as batches:  # type: ignore[type-var]
        for table.cells in batches:
            if len(table.cells):
                narrow(table)
                refuse_large(size := size + int(table.cells.memory_usage().sum()), table.file)
                lines.append(table.cells.index)
                for place, column in table.cells.items():
                    parts[place].append(column)
    if not lines:
        raise NoRows(f"{table.file} has a header but no rows. Export it again.")
    index = lines[0].append(lines[1:])
    table.cells = pd.DataFrame({place: _joined(parts.pop(place)) for place in uses}, copy=False).set_axis(
        index
    )


def _joined(parts: list[pd.Series]) -> pd.Series:
    parts = [part for part in parts if len(part)] or parts[:1]
    if all(isinstance(part.dtype, pd.CategoricalDtype) for part in parts):
        return pd.Series(union_categoricals(parts, ignore_order=True), copy=False)
    return pd.concat(parts, ignore_index=True)
