"""Adapts data to patsy, and patsy's functions to data with gaps."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins

from zastats._basics import checks
from zastats._basics.types import Mask
from zastats._data.sample import MAX_COVARIATES


def plain_column(column: pd.Series, name: str, label: bool) -> pd.Series:
    """A copy in a type that patsy understands."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories().copy()
    kind = column.dtype.kind
    if kind == "O":
        held = pd.api.types.infer_dtype(column, skipna=True)
        kind = {"integer": "i", "boolean": "b", "timedelta": "m", "timedelta64": "m"}.get(held, kind)
        kind = "f" if held in ("floating", "mixed-integer-float", "decimal") else kind
    if (kind == "b" or (label and kind in "iu")) and not column.hasnans:
        return column.astype(bool if kind == "b" else np.int64)
    if kind in "iufm":
        return pd.Series(checks.as_floats(column, repr(name)), index=column.index, name=name)
    return column.copy() if kind == "M" else column.astype(object).where(column.notna(), None)


def plain_frame(frame: pd.DataFrame, labels: Collection[str]) -> pd.DataFrame:
    """Integers become floats, whose powers cannot overflow, except in the columns that hold `labels`."""
    for name in frame.columns[frame.columns.duplicated()]:
        raise ValueError(f"data has several columns named {name!r}. Rename all but one.")
    return pd.DataFrame(
        {name: plain_column(column, name, name in labels) for name, column in frame.items()}, frame.index
    )


def check_levels(values: Any) -> None:
    """Comes before patsy builds a contrast matrix, whose size is the square of their number."""
    if isinstance(values, pd.Series | np.ndarray | pd.Index) and values.ndim == 1:
        checks.count(
            max(len(pd.unique(values)) - 2, 0), "The number of a term's categories", 0, MAX_COVARIATES
        )


def _categorical(data: Any, *args: Any, **kwargs: Any) -> Any:
    check_levels(data)
    return patsy.builtins.C(data, *args, **kwargs)


def _skipping_gaps(transform: Any) -> Any:
    """A stateful transform that learns from the complete rows and gives NaN in the others, as after a shift."""

    def complete(arrays: tuple[Any, ...]) -> tuple[Mask, list[Any]]:
        n = len(arrays[0])
        data = [
            isinstance(a, pd.Series | pd.DataFrame | np.ndarray) and np.shape(a)[:1] == (n,) for a in arrays
        ]
        gaps = [
            np.asarray(pd.isna(a)).reshape(n, -1).any(axis=1)
            for a, is_data in zip(arrays, data, strict=True)
            if is_data
        ]
        rows = ~np.logical_or.reduce([np.zeros(n, dtype=bool), *gaps])
        return rows, [a[rows] if is_data else a for a, is_data in zip(arrays, data, strict=True)]

    class Skipping(transform.__patsy_stateful_transform__):
        def memorize_chunk(self, *args: Any, **kwargs: Any) -> None:
            super().memorize_chunk(*complete(args)[1], **kwargs)

        def transform(self, *args: Any, **kwargs: Any) -> Any:
            rows, kept = complete(args)
            if rows.all():
                return super().transform(*args, **kwargs)
            values = np.asarray(super().transform(*kept, **kwargs))
            result = np.full((len(rows), *values.shape[1:]), np.nan)
            result[rows] = values
            return (
                pd.Series(result, args[0].index)
                if isinstance(args[0], pd.Series) and result.ndim == 1
                else result
            )

    return patsy.stateful_transform(Skipping)


BUILTINS = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__} | {"C": _categorical}
BUILTINS |= {
    name: _skipping_gaps(BUILTINS[name])
    for name in ("center", "standardize", "scale", "bs", "cr", "cc", "te")
}
