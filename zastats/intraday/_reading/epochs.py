"""Times that are written as numbers. All arithmetic is on integers, so that nanoseconds survive."""

from __future__ import annotations

import re
from decimal import Decimal
from typing import Any

import numpy as np

from zastats.intraday._clock import DAY, SECOND, Nanos
from zastats.intraday._reading.dates import NAT
from zastats.intraday._reading.shapes import by_shape

NUMBER = re.compile(r"(\d{1,19})(?:[.,](\d*))?([eE][-+]?\d\d?)?", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}([,. '])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1, "days": DAY}
_YEARS = (315_532_800, 4_102_444_800)  # 1980 to 2100, in seconds: narrow enough for a stamp to show its unit
_SPREADSHEET_DAYS = 25_569  # the serial number of 1 January 1970


def ungrouped(text: str) -> str:
    """A time without the thousands separators that a spreadsheet gave it."""
    match = _GROUPED.fullmatch(text)
    return text.replace(match[1], "") if match and not NUMBER.fullmatch(text) else text


def split_numbers(texts: Any, file: str) -> tuple[Nanos, Nanos]:
    """The whole part of each in a chunked array, or -1 if it is not a number, and the next 18 digits."""
    whole, part = np.full(len(texts), -1, dtype=np.int64), np.zeros(len(texts), dtype=np.int64)
    rounded = 0
    for alike in by_shape(texts):
        if not (match := NUMBER.fullmatch(alike.shape)):
            continue
        if not match[3]:
            whole[alike.rows] = np.maximum(alike.number(match.span(1)), -1)  # beyond 2**63 it wraps round
            part[alike.rows] = alike.fraction(match.span(2), 18)
            continue
        rounded += len(alike.rows) * (len(match[1] + (match[2] or "")) <= 6)
        codes, found = alike.texts((0, len(alike.shape)))
        pairs = [divmod(int(Decimal(text.replace(",", ".")).scaleb(18)), 10**18) for text in found]
        values = np.array([pair if pair[0] < 2**63 else (-1, 0) for pair in pairs], dtype=np.int64)
        whole[alike.rows], part[alike.rows] = values[codes].T
    if rounded == len(texts) and whole.max() > _YEARS[0]:
        raise ValueError(
            f"The times in {file} are rounded, like {texts[0]}, as a spreadsheet leaves them. Use the original file."
        )
    return whole, part


def epochs(whole: Nanos, part: Nanos, unit: str | None) -> Nanos:
    """Instants since 1970. Without a unit, each takes the one that puts it between 1980 and 2100, or is NAT."""
    if unit is not None:
        return _scaled(whole, part, _UNITS[unit], _SPREADSHEET_DAYS * (unit == "days"))
    ranges = {size: [year * (SECOND // size) for year in _YEARS] for size in (SECOND, 10**6, 10**3, 1)}
    least, most = whole.min(), whole.max()
    for size, (low, high) in ranges.items():
        if low <= least and most < high:
            return whole * size + part // (10**18 // size) if part.any() else whole * size
    stamps = np.full(len(whole), NAT)
    for size, (low, high) in ranges.items():
        if least < high and most >= low:
            rows = (whole >= low) & (whole < high)
            stamps[rows] = _scaled(whole[rows], part[rows], size)
    return stamps


def clocks(whole: Nanos, part: Nanos, unit: str | None) -> Nanos | None:
    """Times since midnight, or None if the numbers do not show their unit."""
    known = whole[whole >= 0]
    if not len(known):
        return np.full(len(whole), NAT)
    typical = int(np.median(known[:: len(known) // 10_000 + 1]))
    if unit in (None, "hhmmss"):
        # Daily TAQ appends 3, 6 or 9 digits of a second to hhmmss.
        scale = next((scale for scale in (1, 10**3, 10**6) if typical < 240_000 * scale), SECOND)
        hhmmss, rest = np.divmod(whole, scale)
        hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
        valid = (whole >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
        looks_so = valid.sum() > 0.9 * len(known)
        if unit == "hhmmss" or (looks_so and hhmmss[valid].max(initial=0) > DAY // SECOND):
            within = rest * (SECOND // scale) + part // SECOND * (scale == 1)
            return np.where(valid, (hours * 3600 + minutes * 60 + seconds) * SECOND + within, NAT)
        if known.max() == 0:
            unit = "days"
        elif typical < DAY // SECOND and not looks_so:
            unit = "s"
        else:
            return None
    clock = _scaled(whole, part, _UNITS[str(unit)])
    return np.where(clock <= DAY, clock, NAT)


def _scaled(whole: Nanos, part: Nanos, size: int, origin: int = 0) -> Nanos:
    valid = (whole >= 0) & (whole < 9 * 10**18 // size)
    if size == DAY:  # a spreadsheet's fraction of a day is good to the millisecond
        within = np.round(part / 10**18 * 86_400_000).astype(np.int64) * 10**6
    else:
        within = part // (10**18 // size)
    return np.where(valid, (np.where(valid, whole, 0) - origin) * size + within, NAT)
