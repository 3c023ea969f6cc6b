"""Calendar dates in their many spellings."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from zastats.intraday._clock import DAY, Nanos

NAT = np.iinfo(np.int64).min
_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF = {name[:cut]: number for number, name in enumerate(_MONTHS.split(), 1) for cut in (3, 4, None)}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


def read_dates(texts: Sequence[str], dayfirst: bool | None, file: str) -> Nanos:
    """Each date's midnight, or NAT. Whether the day or the month comes first is settled for all of them at once."""
    by_day, by_month = (
        np.array([_read(text, first) for text in texts], dtype=np.int64) for first in (True, False)
    )
    if dayfirst is None:
        votes = np.count_nonzero(by_day != NAT) - np.count_nonzero(by_month != NAT)
        doubtful = [text for text, one, other in zip(texts, by_day, by_month, strict=True) if one != other]
        if not votes and not all("." in text for text in doubtful):  # nobody writes 01.31.2024
            raise ValueError(
                f"In {file}, the date {doubtful[0]!r} could have the day or the month first, and the other dates do "
                "not tell. Pass dayfirst=True or dayfirst=False."
            )
        dayfirst = bool(votes >= 0)
    return by_day if dayfirst else by_month


def _read(text: str, dayfirst: bool) -> int:
    parts = re.findall(r"\d+|[^\W\d_]+", _WEEKDAY.sub("", text.lower()))
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3:
        return NAT
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[0] in _MONTH_OF or not (dayfirst or parts[1] in _MONTH_OF):
        month, day, year = parts
    else:
        day, month, year = parts
    try:
        full_year = (int(year) - 69) % 100 + 1969 if len(year) == 2 else int(year)
        date = dt.date(full_year, _MONTH_OF.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return NAT
    return (date - dt.date(1970, 1, 1)).days * DAY if 1700 < date.year < 2250 else NAT


def date_in(name: str) -> int | None:
    """Midnight of the one date that a file's name or trailer holds, as 20240131 or 2024-01-31."""
    found = re.findall(r"(?<!\d)((?:19|20)\d\d([-_.]?)\d\d\2\d\d)(?!\d)", name)
    dates = {_read(text.replace("_", "-"), False) for text, _ in found} - {NAT}
    return dates.pop() if len(dates) == 1 else None
