"""From the command's files to a frame that a formula can read. It prints what it has found."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zastats import intraday
from zastats.intraday._bars import bar_length, show_length
from zastats.intraday._clock import DAY
from zastats.intraday._reading.joining import read_all
from zastats.intraday._reading.kinds import kind_of, series_header
from zastats.intraday._reading.names import SERIES, position
from zastats.intraday._reading.options import Options


class Loaded(NamedTuple):
    frame: pd.DataFrame
    response: str | None
    pattern: intraday.Diurnal | None = None


def load(files: list[str], kind: str | None, every: str | None, hours: str | None, **reading: Any) -> Loaded:
    label = reading.pop("label", None)
    kind = kind or kind_of(files, Options(**reading)).name
    if label and kind != "bars":
        raise ValueError(
            f"--label is for bars, and the file holds {kind}. Leave it out, or pass --kind bars."
        )
    if kind == "trades":
        return _binned(intraday.read_trades(files, **reading)[["price", "size"]], every or "15s", hours)
    if kind == "bars":
        bars = intraday.read_bars(files, label=label or "left", **reading)
        if (length := bar_length(bars.index.asi8, bars.index.tz)) < DAY:
            return _binned(bars, every or show_length(length), hours)
        data = Loaded(bars, "volume")
    else:
        data = _series(files, reading)
    if every or hours:
        raise ValueError(
            "--every and --hours are for trades and intraday bars, and this is a plain series. Leave them out."
        )
    index = data.frame.index
    print(
        f"Rows:   {len(index):,}" + (f", from {index[0]} to {index[-1]}" if index.dtype.kind == "M" else "")
    )
    return data


def _series(files: list[str], reading: dict[str, Any]) -> Loaded:
    columns = dict(reading.get("columns", {}))
    named = columns.pop("size", columns.pop("volume", None))
    options = Options(**reading).but(columns=columns)
    frame = read_all(files, SERIES, options)
    if isinstance(named, int) and named < len(header := series_header(files, options)):
        repeated = f"{header[named]}_{named}"  # the frame's name for a column whose own is taken
        named = repeated if repeated in frame and repeated not in header else header[named]
    if named is not None:
        place = position(list(frame), named) if isinstance(named, str) else None
        if place is None:
            raise ValueError(f"The file has no column {named!r}. Choose from {', '.join(map(repr, frame))}.")
        return Loaded(frame, frame.columns[place])
    # Years and row numbers rise throughout.
    numbers = frame.select_dtypes("number")
    fitting = [name for name, y in numbers.items() if y.min() >= 0 and not (np.diff(y) >= 0).all()]
    return Loaded(frame, min(fitting, key=lambda name: name.lower() != "volume", default=None))


def _binned(rows: pd.DataFrame, every: str, hours: str | None) -> Loaded:
    """The steps of Hautsch, Malec and Schienle (2011)."""
    bars = intraday.aggregate(rows, every, hours)
    days, zone = bars["day"].nunique(), f" {bars.index.tz}" if bars.index.tz else ""
    if "size" in rows:
        print(f"Trades: {bars['trades'].sum():,} within the hours, of {len(rows):,} read")
    else:
        share = bars.volume.sum() / (rows.volume.sum() or 1)
        print(f"Bars:   {len(rows):,} read, with {share:.1%} of their volume within the hours")
    print(
        f"Hours:  {bars.attrs['hours']}{zone}{'' if hours else ', told from the file (set them with --hours)'}"
    )
    print(
        f"Bins:   {len(bars):,} of {every} on {days:,} day{'s' * (days > 1)}, {(bars.volume == 0).sum():,} empty"
    )
    pattern = intraday.Diurnal("spline", knots="30min").fit(bars.volume)
    bars["pattern"] = pattern.factor(bars.index)
    bars["adjusted"] = bars.volume / bars.pattern
    print(
        "The exposure is a spline in the time of day, with a knot every 30 minutes. Adjusted is volume over it.\n"
    )
    table = pd.DataFrame(intraday.describe(bars[["volume", "adjusted"]]))
    print(table.to_string(float_format="{:,.3f}".format))
    return Loaded(bars, "volume", pattern)
