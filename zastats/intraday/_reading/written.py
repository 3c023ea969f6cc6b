"""Times that are written out, with or without a date and an offset from UTC."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from zastats._basics.types import Integers
from zastats.intraday._clock import DAY, HOUR, MINUTE, SECOND, Nanos
from zastats.intraday._reading.dates import NAT
from zastats.intraday._reading.shapes import Alike, by_shape

_ZONE = r"\s*(?P<utc>Z|UTC|GMT)?\s*(?:(?P<sign>[-+])(?P<hours>00):?(?P<minutes>00)?)?"
_STAMP = re.compile(
    r"(?:(?P<date>.*?0)[ TD_,:@-]+)??(?P<hour>0?0):(?P<minute>00)"
    rf"(?::(?P<second>00)(?:(?:[.,]|:(?=000$))(?P<part>0+))?)?\s*(?P<half>[AaPp]\.?[Mm]\.?)?{_ZONE}"
)
_COMPACT = re.compile(
    rf"(?P<date>0{{8}})[ T_-]?(?P<hour>00)(?P<minute>00)(?:(?P<second>00)[., ]?(?P<part>0*))?(?P<half>){_ZONE}"
)
_LONGEST = 100
_MONTH = re.compile(r"0000[-/.M]0?0")


class Written(NamedTuple):
    """NAT marks what a row lacks; -1, a row without a date."""

    clocks: Nanos
    offsets: Nanos | None
    date_of: Integers
    dates: list[str]


def read_written(texts: Any, daily: bool) -> Written:
    """If `daily`, a text without a time of day is taken for a date."""
    clocks, offsets, date_of = np.full(len(texts), NAT), None, np.full(len(texts), -1)
    dates: dict[str, int] = {}
    for alike in by_shape(texts):
        match = _COMPACT.fullmatch(alike.shape) or _STAMP.fullmatch(alike.shape[:_LONGEST])
        if match:
            clocks[alike.rows] = _clocks(alike, match)
            if match["sign"] or match["utc"]:
                offsets = np.full(len(texts), NAT) if offsets is None else offsets
                east = alike.number(match.span("hours")) * HOUR + alike.number(match.span("minutes")) * MINUTE
                offsets[alike.rows] = -east if match["sign"] == "-" else east
        elif daily:
            clocks[alike.rows] = 0
        if match["date"] if match else daily:
            codes, found = alike.texts(match.span("date") if match else (0, len(alike.shape)))
            day = "-01" * bool(_MONTH.fullmatch(alike.shape))
            places = [
                dates.setdefault(text.replace("M", "-") + day if day else text, len(dates)) for text in found
            ]
            date_of[alike.rows] = np.array(places)[codes]
    return Written(clocks, offsets, date_of, list(dates))


def _clocks(alike: Alike, match: re.Match[str]) -> Nanos:
    hour, minute, second = (alike.number(match.span(name)) for name in ("hour", "minute", "second"))
    valid = (minute < 60) & (second < 60) & (alike.number(match.span("minutes")) < 60)
    if match["half"]:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (match["half"][0] in "Pp")
    clocks = hour * HOUR + minute * MINUTE + second * SECOND + alike.fraction(match.span("part"), 9)
    return np.where(valid & (clocks <= DAY), clocks, NAT)
