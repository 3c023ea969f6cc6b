"""Times that are written as numbers. All arithmetic is on integers, so that nanoseconds survive."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from zastats.intraday._clock import DAY, SECOND, Nanos
from zastats.intraday._reading.dates import NAT

NUMBER = re.compile(r"(\d{1,19})(?:[.,](\d*))?([eE][-+]?\d\d?)?", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}([,. '])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1, "days": DAY}
_YEARS = (315_532_800, 4_102_444_800)  # 1980 to 2100, in seconds: narrow enough for a stamp to show its unit
_SPREADSHEET_DAYS = 25_569  # the serial number of 1 January 1970


def ungrouped(text: str) -> str:
    """A time without the thousands separators that a spreadsheet gave it."""
    match = _GROUPED.fullmatch(text)
    return text.replace(match[1], "") if match and not NUMBER.fullmatch(text) else text


def split_numbers(texts: Sequence[str], file: str) -> tuple[Nanos, Nanos]:
    """The whole part of each, or -1 if it is not a number, and the next 18 digits."""
    whole, part = np.full(len(texts), -1, dtype=np.int64), np.zeros(len(texts), dtype=np.int64)
    digits = []
    for row, text in enumerate(texts):
        if match := NUMBER.fullmatch(text):
            before, after, exponent = match.groups("")
            if exponent:
                digits.append(len(before + after))
                before, _, after = f"{Decimal(text.replace(',', '.')):f}".partition(".")
            if int(before) < 2**63:
                whole[row], part[row] = int(before), int(after[:18].ljust(18, "0")) if after else 0
    if len(digits) == len(texts) and max(digits) <= 6 and whole.max() > _YEARS[0]:
        raise ValueError(
            f"The times in {file} are rounded, like {texts[0]}, as a spreadsheet leaves them. Use the original file."
        )
    return whole, part


def epochs(whole: Nanos, part: Nanos, unit: str | None) -> Nanos:
    """Instants since 1970. Without a unit, each takes the one that puts it between 1980 and 2100, or is NAT."""
    if unit is not None:
        return _scaled(whole, part, _UNITS[unit], _SPREADSHEET_DAYS * (unit == "days"))
    stamps = np.full(len(whole), NAT)
    for size in (SECOND, 10**6, 10**3, 1):
        rows = (whole >= _YEARS[0] * (SECOND // size)) & (whole < _YEARS[1] * (SECOND // size))
        stamps[rows] = _scaled(whole[rows], part[rows], size)
    return stamps


def clocks(whole: Nanos, part: Nanos, unit: str | None) -> Nanos | None:
    """Times since midnight, or None if the numbers do not show their unit."""
    known = whole[whole >= 0]
    if not len(known):
        return np.full(len(whole), NAT)
    typical = int(np.median(known))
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
