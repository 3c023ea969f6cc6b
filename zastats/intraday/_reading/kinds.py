"""Tells trades from bars, and both from a plain series."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

from zastats.intraday._reading import lobster, sources
from zastats.intraday._reading.layout import candidates, holds_bars
from zastats.intraday._reading.names import BARS, QUOTES, SERIES, TRADES, Kind
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.sheets import find_layout, sheets_of

# A date alone, or with its midnight.
_IS_DAY = re.compile(
    r"|(\d{8}|(?=.*\d\D+\d)(?![\d.]{11,}|\d+\.\d+$|\d{8}\D)[^:]*)([ T]0?0:00(:00)?([-+][\d:]+|Z)?)?"
)


def series_header(given: Any, options: Options) -> list[str]:
    """The names of all the first source's columns, if it is read as a plain series."""
    with sources.opened(given) as (source, *_):
        return find_layout(sheets_of(source, options), SERIES, options, source.name)[1].names


def kind_of(given: Any, options: Options) -> Kind:
    """By the first source. What has a price and times of day is trades, unless it is bars."""
    with sources.opened(given) as (source, *_):
        source = lobster.messages_for(source, options)
        sheets, found = sheets_of(source, options), {}
        for kind in (TRADES, BARS, SERIES):
            roles = kind.own_roles(options.columns)
            with suppress(ValueError):
                own = options.but(columns={role: name for role, name in roles.items() if kind.takes(role)})
                found[kind] = find_layout(sheets, kind, own, source.name)
    if not found:
        return TRADES
    sheet, layout = next(iter(found.values()))
    times = [
        row[layout.roles["time"]]
        for row in sheet.head[layout.skip :]
        if "time" in layout.roles and row[layout.roles["time"] :]
    ]
    daily = (
        times and "date" not in layout.roles and all(_IS_DAY.fullmatch(time.strip()) for time in times[:50])
    )
    if BARS in found and holds_bars(layout.names, source.name):
        return BARS
    if daily:
        return SERIES
    if TRADES in found:
        return TRADES
    if BARS in found and len(layout.roles) == len(layout.names):
        return BARS
    priced = "price" in candidates(layout.names, TRADES, Options(), source.name) or "price" in options.columns
    quoted = {"bid", "ask"} <= candidates(layout.names, QUOTES, Options(), source.name).keys()
    return TRADES if priced or quoted or SERIES not in found else SERIES
