"""Brings the containers of other libraries into pandas, with their names. None of those libraries is imported."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_NO_INDEX = "(no index)"  # names the row numbers of a container that has no labels


def has_index(values: Any) -> bool:
    """Whether the rows came with labels."""
    return isinstance(values, pd.Series | pd.DataFrame) and values.index.names != [_NO_INDEX]


def numbered(values: Any) -> Any:
    """A pandas object with row numbers that count as its labels, if it had none."""
    return values if has_index(values) else values.rename_axis(None)


def _without_index(values: Any) -> Any:
    return values.set_axis(pd.RangeIndex(len(values), name=_NO_INDEX))


def blank(rows: int) -> pd.DataFrame:
    """A frame with neither columns nor labels."""
    return pd.DataFrame(index=pd.RangeIndex(rows, name=_NO_INDEX))


def to_pandas(values: Any) -> Any:
    """polars, Arrow, xarray and structured arrays as pandas objects, and masked values as missing ones.

    Anything else stays as it is.
    """
    if isinstance(values, pd.Series | pd.DataFrame | type):
        return values
    if isinstance(values, np.ndarray | np.void) and values.dtype.names:
        return from_columns({name: values[name] for name in values.dtype.names})
    if isinstance(values, np.ma.MaskedArray):
        gaps = np.ma.getmaskarray(values)
        if not gaps.any():
            return values.data
        kind = values.dtype.kind
        blank: Any = np.array("NaT", values.dtype) if kind in "mM" else np.nan if kind in "iuf" else None
        return np.where(gaps, blank, values.data)
    if hasattr(values, "collect_schema") and hasattr(values, "collect"):  # a lazy frame
        values = values.collect()
    if not hasattr(values, "to_pandas"):
        return values
    try:
        found = values.to_pandas()
    except ImportError:  # polars without pyarrow
        if hasattr(values, "get_columns"):
            return from_columns({column.name: column.to_list() for column in values.get_columns()})
        found = pd.Series(values.to_list())
    if isinstance(found, pd.Series):
        found = found.rename(getattr(values, "name", None) or None)
    elif not isinstance(found, pd.DataFrame):
        return found
    return _without_index(found) if found.index.equals(pd.RangeIndex(len(found))) else found


def by_time(values: Any) -> Any:
    """As `to_pandas`, where a frame without an index takes its column of times for one, if it has just one."""
    frame = to_pandas(values)
    if not isinstance(frame, pd.DataFrame) or has_index(frame):
        return frame
    times = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    return frame.set_index(times[0]) if len(times) == 1 else frame


def from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    """A frame from a dict of columns, or of the values of one row."""
    found = {name: to_pandas(column) for name, column in columns.items()}
    labelled = any(map(has_index, found.values()))
    found = {n: c.array if isinstance(c, pd.Series) and not has_index(c) else c for n, c in found.items()}
    frame = pd.DataFrame(found if any(map(np.ndim, found.values())) else [found])
    return frame if labelled else _without_index(frame)


def from_row(row: pd.Series) -> pd.DataFrame:
    """One row of a frame as a frame, under the label that it had there."""
    frame = row.to_frame().T.infer_objects()
    return _without_index(frame) if row.name is None else frame


def with_names(values: Any) -> Any:
    """As `to_pandas`, where dicts and named tuples, alone or in a list, also hold columns by name."""
    if isinstance(values, Mapping):
        return from_columns(values)
    records = values if isinstance(values, list) else [values]
    if not records or not all(isinstance(r, Mapping) or _is_named_tuple(r) for r in records):
        return to_pandas(values)
    frame = pd.DataFrame([dict(r) if isinstance(r, Mapping) else r._asdict() for r in records])
    if _is_named_tuple(records[0]) and "Index" in frame:  # from itertuples
        return frame.set_axis(pd.Index(frame.pop("Index").to_list()))
    return _without_index(frame)


def _is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")
