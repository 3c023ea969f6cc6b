"""The time of each row, from one column or from a date and a time of day, and its time zone."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from zastats.intraday import _clock
from zastats.intraday._clock import DAY, MINUTE, Nanos
from zastats.intraday._reading import epochs
from zastats.intraday._reading.dates import NAT, read_dates
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.table import Table, as_text, distinct

_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(\.\d{1,9})?", re.ASCII)
_STAMP = re.compile(rf"(?:(.*?\d)[ T_,:@-]+)??{_clock.CLOCK}\s*(Z|UTC|GMT)?\s*(?:([-+])(\d\d):?([0-5]\d)?)?")
_SERIAL = re.compile(r"\d{5}", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)[ T_-]?([0-2]\d)([0-5]\d)([0-5]\d)[.,]?(\d*)(Z?)")


def read_stamps(table: Table, options: Options) -> tuple[Nanos, dt.tzinfo | None]:
    """Instants and their zone if the file tells it, else wall-clock times and None. Bad rows get NAT."""
    column = table["time"]
    zone = None
    if column.dtype.kind == "M":
        index = pd.DatetimeIndex(column)
        stamps, zone, dated = index.as_unit("ns").asi8, index.tz, True
    elif column.dtype.kind == "m":
        stamps, dated = pd.TimedeltaIndex(column).as_unit("ns").asi8, False
    else:
        codes, values = distinct(column)
        texts = [unicodedata.normalize("NFKC", as_text(value)) for value in values]
        sample = texts[:: len(texts) // 99 + 1]
        if sample != (plain := [epochs.ungrouped(text) for text in sample]):
            texts, sample = [epochs.ungrouped(text) for text in texts], plain
        if _mostly(epochs.NUMBER, sample) and (options.unit or not _mostly(_COMPACT, sample)):
            stamps, zone, dated = _from_numbers(texts, table, options)
        else:
            stamps, zone, dated = _from_text(texts, table, options)
        stamps = stamps[codes]
    table.refuse(stamps == NAT, f"is not a {'date with a ' * dated}time of day", column)
    if dated and zone is None and ("date" in table or options.date is not None) and stamps.max() < DAY:
        # Spreadsheets and data frames put a bare time of day on their day zero, in 1899, 1900 or 1970.
        stamps, dated = np.where(stamps == NAT, NAT, stamps % DAY), False
    if dated:
        _refuse_second_date(stamps, table, options)
        return stamps, zone
    midnights = _midnights(table, options)
    return np.where((stamps == NAT) | (midnights == NAT), NAT, midnights + stamps), zone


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


def _from_numbers(texts: list[str], table: Table, options: Options) -> tuple[Nanos, dt.tzinfo | None, bool]:
    whole, part = epochs.split_numbers(texts, table.file)
    unit = options.unit
    has_date = "date" in table or options.date is not None
    if unit != "hhmmss":
        stamps = epochs.epochs(whole, part, unit)
        late = stamps > DAY
        if 2 * late.sum() >= np.count_nonzero(whole >= 0) and (
            unit or not has_date or _on_dates(stamps, table, options)
        ):
            return stamps, None if unit == "days" else dt.UTC, True
    clocks = epochs.clocks(whole, part, unit) if has_date or unit else None
    if clocks is None:
        example = texts[int(np.argmax(whole >= 0))]
        remedy = (
            "Pass unit='s' (or 'ms', 'us', 'ns') if it counts from midnight, or unit='hhmmss'."
            if has_date
            else "Pass unit='s' (or 'ms', 'us', 'ns') if it counts from 1970, unit='days' for a spreadsheet's "
            "serial number, or the day, as with date='2024-01-31', if it is a time of day."
        )
        raise ValueError(f"In {table.file}, the time {example!r} does not show what it counts. {remedy}")
    return clocks, None, False


def _on_dates(stamps: Nanos, table: Table, options: Options) -> bool:
    """Whether numbers, taken as epoch times, fall on the file's dates. Otherwise they are times of day."""
    dates = _midnights(table, options)
    dates, stamps = dates[dates != NAT], stamps[stamps != NAT]
    return bool(len(dates) and dates.min() - DAY <= np.median(stamps) <= dates.max() + 2 * DAY)


def _from_text(texts: list[str], table: Table, options: Options) -> tuple[Nanos, dt.tzinfo | None, bool]:
    if options.unit is not None and not (options.unit == "days" and "date" in table):
        raise ValueError(f"The times in {table.file} are not numbers, like {texts[0]!r}. Leave unit out.")
    stamps, offsets = np.full(len(texts), NAT), np.full(len(texts), NAT)
    plain = np.array([_ISO.fullmatch(text) is not None for text in texts], dtype=bool)
    if plain.any():
        iso = pd.to_datetime(np.array(texts, dtype=object)[plain], format="ISO8601", errors="coerce")
        stamps[plain] = iso.as_unit("ns").asi8

    dates: dict[str, int] = {}
    date_of = np.full(len(texts), -1)
    for row in np.flatnonzero(~plain).tolist():
        text = texts[row]
        if ":" not in text:
            text = _COMPACT.sub(r"\1 \2:\3:\4.\g<5>0\6", text)
        if match := _STAMP.fullmatch(text):
            date, *clock, utc, sign, hours, minutes = match.groups()
            if (time := _clock.since_midnight(*clock)) is not None:
                stamps[row] = time
                if date:
                    date_of[row] = dates.setdefault(date, len(dates))
                if sign or utc:
                    offsets[row] = (
                        int(f"{sign}1") * (int(hours) * 60 + int(minutes or 0)) * MINUTE if sign else 0
                    )

    has_date = plain | (date_of >= 0)
    dated = bool(2 * has_date.sum() >= np.count_nonzero(stamps != NAT)) and (
        has_date.any() or "date" not in table
    )
    stamps[has_date != dated] = NAT
    if dated and dates:
        rows = date_of >= 0
        midnights = read_dates(list(dates), options.dayfirst, table.file)[date_of[rows]]
        stamps[rows] = np.where(midnights == NAT, NAT, midnights + stamps[rows])
    return *_apply_offsets(stamps, offsets, table, options), bool(dated)


def _apply_offsets(
    stamps: Nanos, offsets: Nanos, table: Table, options: Options
) -> tuple[Nanos, dt.tzinfo | None]:
    marked = (offsets != NAT) & (stamps != NAT)
    if not marked.any():
        return stamps, None
    offsets = np.where(marked, offsets, 0)
    found = np.unique(offsets[marked])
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


def _midnights(table: Table, options: Options) -> Nanos:
    if "date" not in table:
        if options.date is None:
            raise ValueError(
                f"The times in {table.file} have no date. Give it, as with date='2024-01-31', or name its column, "
                "as with columns={'date': 'NAME'}."
            )
        return np.full(len(table.cells), options.date, dtype=np.int64)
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
