"""The series of a panel: groups of one frame, separate frames, or files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.containers import to_pandas
from zastats._basics.types import Integers


def read_table(path: Any) -> pd.DataFrame:
    """The default reader."""
    path = Path(path)
    if path.suffix.lower() in (".parquet", ".pq"):
        return pd.read_parquet(path)
    if ".csv" in [suffix.lower() for suffix in path.suffixes[-2:]]:
        return pd.read_csv(path, skip_blank_lines=False)  # with one column, a blank line is a gap
    raise ValueError(f"{path.name} is neither a CSV nor a Parquet file. Pass a reader for it.")


def _run_heads(data: pd.DataFrame, keys: list[Any]) -> Integers:
    """The rows at which a key changes. Comparing neighbours is much quicker than hashing every label."""
    changes = np.arange(len(data)) == 0
    for key in keys:
        labels = data[key] if key in data.columns else data.index.get_level_values(key).to_series()
        later, earlier = (part.reset_index(drop=True) for part in (labels.iloc[1:], labels.iloc[:-1]))
        changes[1:] |= (later != earlier).to_numpy(bool, na_value=True)
    return np.flatnonzero(changes)


def of_frame(
    data: pd.DataFrame, by: Any, wanted: Callable[[Any], bool]
) -> tuple[pd.Index, Iterator[pd.DataFrame]]:
    """The sorted labels, and each one's rows in their order. Only the `wanted` columns are kept."""
    keys = by if isinstance(by, list) else [by]
    known = [name for name in (*data.columns, *data.index.names) if name is not None]
    if not keys or not all(pd.api.types.is_hashable(key) and key in known for key in keys):
        raise ValueError(
            f"by must name the columns or index levels that tell the series apart, not be {by!r:.60}. For a frame "
            "with a column for each series, pass data.melt(var_name='series', value_name='y') and by='series'."
        )
    heads = _run_heads(data, keys)
    groups, lengths = data.iloc[heads].groupby(by, observed=True), np.diff(heads, append=len(data))
    codes = groups.ngroup().to_numpy()
    unlabelled = np.repeat(~(codes >= 0), lengths)
    checks.refuse_rows(unlabelled, data.index, f"by={by!r}", "has no label", "Give every row one.")
    sizes = np.bincount(codes, lengths).astype(int)
    frame = data.loc[:, [wanted(name) for name in data.columns]]
    levels = [key for key in keys if key in data.index.names]
    if 0 < len(levels) < data.index.nlevels:
        frame = frame.droplevel(levels)
    order = None if (codes[1:] >= codes[:-1]).all() else np.argsort(np.repeat(codes, lengths), kind="stable")
    spans = (slice(end - size, end) for size, end in zip(sizes, sizes.cumsum(), strict=True))
    return groups.size().index, (frame.iloc[span if order is None else order[span]] for span in spans)


def of_sources(data: Any, by: Any) -> tuple[pd.Index, list[Any]]:
    """The labels, and the frames or paths, of a dict or a list of files."""
    if isinstance(data, str | os.PathLike | pd.Series | np.ndarray) or not isinstance(data, Iterable):
        raise ValueError(
            f"data must be a DataFrame, a list of files, or a dict of frames or files, not {type(data).__name__}. "
            "For a folder, pass sorted(Path(folder).glob('*.csv'))."
        )
    named = isinstance(data, Mapping)
    sources = list(map(to_pandas, data.values() if isinstance(data, Mapping) else data))
    for source in sources:
        if not isinstance(source, str | os.PathLike) and not (named and isinstance(source, pd.DataFrame)):
            raise ValueError(
                f"data holds a {type(source).__name__}. Pass a list of files, or a dict of frames or files by name."
            )
    if by is not None and not isinstance(by, str):
        raise ValueError(f"With separate frames or files, by only names their labels. It cannot be {by!r}.")
    labels = list(data) if named else [os.fspath(source) for source in sources]
    index = pd.Index(labels, name=by or ("series" if named else "file"), tupleize_cols=False)
    return index, [source if isinstance(source, pd.DataFrame) else _located(source) for source in sources]


def _located(path: Any) -> Any:
    """A worker's directory need not be the caller's. What is not found here may be found there."""
    if not os.path.exists(path):
        return path
    return os.path.abspath(path) if isinstance(path, str) else Path(path).absolute()
