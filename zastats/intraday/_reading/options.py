"""What the user says about a file, checked before the file is opened."""

from __future__ import annotations

import copy
import numbers
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from zastats._basics import checks
from zastats.intraday import _clock


@dataclass
class Options:
    """The keyword arguments of `read_trades`, which describes them."""

    symbol: Any = None
    keep: Any = None
    drop: Any = None
    bad_rows: str = "raise"
    tz: Any = None
    source_tz: Any = None
    columns: Any = None
    format: str | None = None
    date: Any = None
    dayfirst: bool | None = None
    unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    auctions: bool = False

    def but(self, **changes: Any) -> Options:
        """A copy, with changes that need no check."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def __post_init__(self) -> None:
        checks.choice(self.bad_rows, ("raise", "skip"), "bad_rows")
        choices = {
            "format": ("csv", "excel", "parquet", "feather", "lobster", "binance"),
            "unit": ("s", "ms", "us", "ns", "days", "hhmmss"),
            "decimal": (".", ","),
        }
        for name, options in choices.items():
            if getattr(self, name) is not None:
                checks.choice(getattr(self, name), options, name)
        self.auctions = checks.flag(self.auctions, "auctions")
        if self.dayfirst is not None:
            self.dayfirst = checks.flag(self.dayfirst, "dayfirst")
        if self.date is not None:
            self.date = _clock.calendar_day(self.date, "date")
        if not isinstance(self.encoding, str | None):
            raise ValueError(
                f"encoding must name a code page, as with encoding='cp1250', not {self.encoding!r}."
            )
        self.tz, self.source_tz = _clock.zone(self.tz, "tz"), _clock.zone(self.source_tz, "source_tz")
        for name, example in {
            "keep": "{'corr': 0}",
            "drop": "{'cond': 'Z'}",
            "columns": "{'size': 'Qty'}",
        }.items():
            value = getattr(self, name)
            if not isinstance(value, Mapping | None):
                raise ValueError(f"{name} must be a dict, as with {name}={example}, not {value!r}.")
            setattr(self, name, dict(value or {}))
        for role, source in self.columns.items():
            if not isinstance(source, str | None):
                self.columns[role] = checks.count(source, f"The position of the {role} column")
        if self.symbol is not None:
            if not isinstance(self.symbol, str | numbers.Integral):
                raise ValueError(
                    f"symbol must be one symbol, not {self.symbol!r}. Read each in its own call."
                )
            self.symbol = unicodedata.normalize("NFKC", str(self.symbol)).strip()
