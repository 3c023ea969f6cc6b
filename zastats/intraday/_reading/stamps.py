"""The time of each row, from one column or from a date and a time of day, and its time zone."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from zastats.intraday import _clock
from zastats.intraday._clock import DAY, MINUTE, Nanos
from zastats.intraday._reading import epochs
from zastats.intraday._reading.dates import NAT, date_in, read_dates
from zastats.intraday._reading.names import minutes_from_utc
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.table import Table, as_text, distinct
from zastats.intraday._reading.written import read_written

_SERIAL = re.compile(r"\d{5}", re.ASCII)
# No count, but a date.
COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d([0-2]\d[0-5]\d([0-5]\d[.,]?\d*)?)?(\.0)?")
_MOST_DATES = 100_000
Stamps = tuple[Nanos, dt.tzinfo | None, bool]  # the last says whether they have dates


def read_stamps(table: Table, options: Options, daily: bool) -> tuple[Nanos, dt.tzinfo | None]:
    """Instants and their zone if the file tells it, else wall-clock times and None. Bad rows get NAT.

    If `daily`, a date will do for a time.
    """
    column = table["time"]
    if column.dtype.kind == "M":
        index = pd.DatetimeIndex(column.array, copy=False)
        stamps, zone, dated = (index if index.unit == "ns" else index.as_unit("ns")).asi8, index.tz, True
    elif column.dtype.kind == "m":
        stamps, zone, dated = pd.TimedeltaIndex(column).as_unit("ns").asi8, None, False
    else:
        stamps, zone, dated = _from_cells(column, table, options, daily)
    what = "date" if daily and dated else f"{'date with a ' * dated}time of day"
    table.refuse(stamps == NAT, f"is not a {what}", column)
    if dated and zone is None and _has_date(table, options) and stamps.max() < DAY:
        # Spreadsheets and data frames put a bare time of day on their day zero, in 1899, 1900 or 1970.
        stamps, dated = np.where(stamps == NAT, NAT, stamps % DAY), False
    if dated:
        _refuse_second_date(stamps, table, options)
    else:
        midnights = _midnights(table, options)
        stamps = np.where((stamps == NAT) | (midnights == NAT), NAT, midnights + stamps)
    east = minutes_from_utc(table.layout.names[table.layout.roles["time"]])
    if zone is None and east is not None and options.source_tz is None and abs(east) * MINUTE < DAY:
        return np.where(stamps == NAT, NAT, stamps - east * MINUTE), dt.timezone(dt.timedelta(minutes=east))
    return stamps, zone


def _from_cells(column: pd.Series, table: Table, options: Options, daily: bool) -> Stamps:
    sample = [
        unicodedata.normalize("NFKC", as_text(value)) for value in column.iloc[:: len(column) // 99 + 1]
    ]
    grouped = sample != (sample := [epochs.ungrouped(text) for text in sample])
    shortest = 8 if daily and not _has_date(table, options) else 14
    compact = not options.unit and _mostly(COMPACT, sample) and max(map(len, sample)) >= shortest
    numeric = _mostly(epochs.NUMBER, sample) and not compact
    if numeric and column.dtype.kind in "iu" and not column.hasnans:
        whole = np.asarray(column, dtype=np.int64)
        return _from_numbers(whole, np.broadcast_to(0, len(whole)), table, options)
    texts = _texts(column, grouped)
    if numeric:
        return _from_numbers(*epochs.split_numbers(texts, table.file), table, options)
    if options.unit is not None and not (options.unit == "days" and "date" in table):
        raise ValueError(f"The times in {table.file} are not numbers, like {sample[0]!r}. Leave unit out.")
    return _from_text(texts, table, options, daily)


def _texts(column: pd.Series, grouped: bool) -> Any:
    """As a chunked array of strings."""
    if (
        grouped
        or getattr(column.dtype, "storage", "") != "pyarrow"
        or not pd.api.types.is_string_dtype(column)
    ):
        codes, values = distinct(column)
        texts = [unicodedata.normalize("NFKC", as_text(value)) for value in values]
        texts = [epochs.ungrouped(text) for text in texts] if grouped else texts
        return pa.chunked_array([pa.array(texts, pa.string())]).take(codes)
    chunks = column.array.__arrow_array__().cast(pa.string()).fill_null("")
    return chunks if pc.all(pc.string_is_ascii(chunks)).as_py() else pc.utf8_normalize(chunks, "NFKC")


def _has_date(table: Table, options: Options) -> bool:
    return "date" in table or options.date is not None


def in_zone(stamps: Nanos, zone: dt.tzinfo | None, lines: pd.Index, table: Table, options: Options) -> Any:
    """The stamps, which are in the file's order, as an index on the exchange's clock."""
    source = options.source_tz or options.tz
    if zone is not None or source is None:
        return _clock.to_index(stamps, zone and (options.tz or zone))
    direction = -1 if _clock.newest_first(stamps) else 1
    wall = _clock.to_index(stamps[::direction], None)
    index = wall.tz_localize(source, ambiguous="NaT", nonexistent="NaT")
    if index.hasnans:
        try:
            index = wall.tz_localize(source, ambiguous="infer")
        except Exception:  # pandas raises pytz's errors before version 3
            row = int(index.isna().argmax())
            raise ValueError(
                f"{table.where(lines[::direction][row])}: the clocks of {source} skip or repeat {wall[row]}, and the "
                "order of the rows does not settle it. If the file is in another zone, say so, as with "
                "source_tz='UTC'."
            ) from None
    return index[::direction].tz_convert(options.tz or source)


def _refuse_second_date(stamps: Nanos, table: Table, options: Options) -> None:
    """Times that have their own dates need no others, but a column of dates must not contradict them."""
    if options.date is not None:
        raise ValueError(f"The times in {table.file} have their own dates. Leave date out.")
    if "date" in table:
        codes, values = distinct(table["date"])
        if len(values) > _MOST_DATES:  # they are stamps
            return
        texts = [_date_text(value) for value in values]
        readings = [read_dates(texts, dayfirst, table.file)[codes] for dayfirst in (True, False)]
        known = (stamps != NAT) & ((readings[0] != NAT) | (readings[1] != NAT))
        # A trade date can lie a long weekend after the trade.
        near = [np.abs(dates // DAY - stamps // DAY) <= 5 for dates in readings]
        apart = known & ~(near[0] | near[1])
        if apart.any():
            raise ValueError(
                f"{table.where(table.cells.index[apart.argmax()])}: the time has a date of its own, far from the "
                "one in the column of dates. Correct the file, or ignore that column with columns={'date': None}."
            )


def _date_text(value: Any) -> str:
    """Spreadsheets and data frames write a date with its midnight, and a whole number with a point."""
    return re.sub(r"([ T]0?0:00(:00)?([-+][\d:]+)?|(?<=\d{5})\.0)$", "", as_text(value))


def _mostly(pattern: re.Pattern[str], texts: Sequence[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(text)) for text in texts) >= max(sum(map(bool, texts)), 1)


def _from_numbers(whole: Nanos, part: Nanos, table: Table, options: Options) -> Stamps:
    unit, has_date = options.unit, _has_date(table, options)
    if unit != "hhmmss":
        stamps = epochs.epochs(whole, part, unit)
        if 2 * np.count_nonzero(stamps > DAY) >= np.count_nonzero(whole >= 0) and (
            unit or not has_date or _on_dates(stamps, table, options)
        ):
            return stamps, None if unit == "days" else dt.UTC, True
    unit, has_date = unit or table.layout.vendor.unit, has_date or _named_date(table) is not None
    clocks = epochs.clocks(whole, part, unit) if has_date or unit else None
    if clocks is None:
        example = as_text(table["time"].iloc[int(np.argmax(whole >= 0))])
        remedy = (
            "Pass unit='s' (or 'ms', 'us', 'ns') if it counts from midnight, or unit='hhmmss'."
            if _has_date(table, options)
            else "Pass unit='s' (or 'ms', 'us', 'ns') if it counts from 1970, unit='days' for a spreadsheet's "
            "serial number, or the day, as with date='2024-01-31', if it is a time of day."
        )
        raise ValueError(f"In {table.file}, the time {example!r} does not show what it counts. {remedy}")
    return clocks, None, False


def _named_date(table: Table) -> int | None:
    return date_in(table.trailer) or date_in(table.file)


def _on_dates(stamps: Nanos, table: Table, options: Options) -> bool:
    """Whether numbers, taken as epoch times, fall on the file's dates. Otherwise they are times of day."""
    if (
        "date" in table
        and options.date is None
        and re.search(r"[1-9]0?:\d|:0?[1-9]", as_text(table["date"].iloc[-1]))
    ):
        return True  # that column holds the same stamps in writing
    dates = np.atleast_1d(_midnights(table, options))
    dates, stamps = dates[dates != NAT], stamps[stamps != NAT]
    return bool(
        len(dates)
        and dates.min() - DAY <= np.median(stamps[:: len(stamps) // 999 + 1]) <= dates.max() + 2 * DAY
    )


def _from_text(texts: Any, table: Table, options: Options, daily: bool) -> Stamps:
    stamps, offsets, date_of, dates = read_written(texts, daily and "date" not in table)
    has_date = date_of >= 0
    dated = bool(2 * has_date.sum() >= np.count_nonzero(stamps != NAT)) and (
        has_date.any() or "date" not in table
    )
    stamps[has_date != dated] = NAT
    if dated and dates:
        midnights = read_dates(dates, options.dayfirst, table.file)[date_of]
        unknown = (midnights == NAT) | (stamps == NAT)
        stamps += midnights
        stamps[unknown] = NAT
    return *_apply_offsets(stamps, offsets, table, options), bool(dated)


def _apply_offsets(
    stamps: Nanos, offsets: Nanos | None, table: Table, options: Options
) -> tuple[Nanos, dt.tzinfo | None]:
    if offsets is None or not (marked := (offsets != NAT) & (stamps != NAT)).any():
        return stamps, None
    offsets = np.where(marked, offsets, 0)
    found = pd.unique(offsets[marked])
    if np.abs(found).max() >= DAY:
        raise ValueError(f"A time in {table.file} is a day or more from UTC. Correct its offset.")
    if not (marked | (stamps == NAT)).all():
        raise ValueError(f"Only some times in {table.file} have an offset from UTC. Write them all alike.")
    if len(found) > 1 and options.tz is None:
        raise ValueError(
            f"The times in {table.file} have several offsets from UTC. "
            "Name the exchange's time zone, as with tz='America/New_York'."
        )
    return stamps - offsets, dt.timezone(dt.timedelta(minutes=int(found[0]) // MINUTE))


def _midnights(table: Table, options: Options) -> Any:
    """Of each row, or of them all."""
    if "date" not in table:
        if (date := _named_date(table) if options.date is None else options.date) is None:
            raise ValueError(
                f"The times in {table.file} have no date. Give it, as with date='2024-01-31', or name its column, "
                "as with columns={'date': 'NAME'}."
            )
        return np.int64(date)
    if options.date is not None:
        raise ValueError(f"{table.file} has a column of dates. Leave date out.")
    codes, values = distinct(table["date"])
    texts = [_date_text(value) for value in values]
    if not _mostly(_SERIAL, texts):
        midnights = read_dates(texts, options.dayfirst, table.file)[codes]
    elif options.unit == "days":
        serials = np.array([int(text) if _SERIAL.fullmatch(text) else -1 for text in texts], dtype=np.int64)
        midnights = epochs.epochs(serials, np.zeros_like(serials), "days")[codes]
    else:
        raise ValueError(
            f"In {table.file}, the date {texts[0]!r} does not show from when it counts. Pass unit='days' if it is a "
            "spreadsheet's serial number, or save the file with calendar dates."
        )
    table.refuse(midnights == NAT, "is not a date", table["date"])
    return midnights
