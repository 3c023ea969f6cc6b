"""Reads all the sources that the user names into one frame."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from zastats._basics import notices
from zastats.intraday._reading import lobster, sources
from zastats.intraday._reading.content import read_source
from zastats.intraday._reading.layout import NoRows, choose_symbol
from zastats.intraday._reading.names import BARS, Kind
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.table import listed


def read_all(given: Any, kind: Kind, options: Options) -> pd.DataFrame:
    options = _for(kind, options)
    frames, empty = [], []
    with sources.opened(given) as found:
        messages = (lobster.messages_for(source, options) for source in found)
        unique = {s.content if isinstance(s.content, Path) else id(s): s for s in messages}.values()
        for source in unique:
            try:
                frames.append((source.name, read_source(source, kind, options)))
            except NoRows as error:
                empty.append((source.name, error))
    if not frames:
        raise ValueError(str(empty[0][1])) from None
    if empty:
        names = listed([name for name, _ in empty], 5)
        notices.warn(f"{len(empty):,} of the files add no row ({names}). {empty[0][1]}", UserWarning)
    frame = frames[0][1] if len(frames) == 1 else _joined(frames)
    tied = kind.daily and frame.index.has_duplicates
    if tied and (kind is BARS or frame.index.is_normalized):  # durations of zero share their time
        raise ValueError(
            f"{frames[0][0] if len(frames) == 1 else 'The files'}: several rows have the time "
            f"{frame.index[frame.index.duplicated()][0]}. If they are of several instruments, name their column, as "
            "with columns={'symbol': 'NAME'}; if the clocks went back then, name the zone with tz; if they are trades, "
            "read them as such."
        )
    return frame


def _for(kind: Kind, options: Options) -> Options:
    columns = kind.own_roles(options.columns)
    for role, source in columns.items():
        if not kind.takes(str(role)):
            known = [role for role in (*kind.needed, *kind.optional) if role != "suffix"]
            raise ValueError(
                f"columns has the key {role!r}. Its keys are {listed(known, 20)}, and its values the file's names or "
                "positions."
            )
        if source is None and role in kind.needed:
            raise ValueError(
                f"The {role} column cannot be left unread. Give its name or position in columns."
            )
    return options.but(columns=columns)


def _joined(frames: Sequence[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    symbols = sorted({frame["symbol"].iloc[0] for _, frame in frames if "symbol" in frame})
    symbol = choose_symbol(symbols, None, "The set of files")
    zones = {str(getattr(frame.index, "tz", None)): name for name, frame in frames}
    if len(zones) > 1:
        raise ValueError(
            f"The times in {' and '.join(list(zones.values())[:2])} are in different zones. Name the exchange's, as "
            "with tz='America/New_York'."
        )
    if not all(isinstance(frame.index, pd.DatetimeIndex) for _, frame in frames):
        return pd.concat([frame for _, frame in frames], ignore_index=True)
    frames = sorted(frames, key=lambda pair: pair[1].index[0])
    for (name, frame), (other, later) in itertools.pairwise(frames):
        if later.index[0] < frame.index[-1] or later.index.equals(frame.index):
            notices.warn(
                f"{name} and {other} overlap in time, from {later.index[0]}. All their rows are read: if they repeat "
                "one another, leave one out.",
                UserWarning,
            )
            break
    joined = pd.concat([frame.drop(columns="symbol", errors="ignore") for _, frame in frames])
    joined = joined.sort_index(kind="stable")
    return joined if symbol is None else joined.assign(symbol=pd.Categorical([symbol]).repeat(len(joined)))
