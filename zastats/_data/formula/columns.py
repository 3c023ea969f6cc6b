"""The types in which a formula holds its columns, and in which its terms see them."""

from __future__ import annotations

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._data.labels import appended

_HELD = {"integer": "i", "boolean": "b", "timedelta": "m", "timedelta64": "m"}


def _kind(column: pd.Series) -> str:
    """NumPy's letter for what a column holds, even as objects."""
    if column.dtype.kind != "O":
        return column.dtype.kind
    held = pd.api.types.infer_dtype(column, skipna=True)
    if held in ("mixed", "mixed-integer", "unknown-array"):
        plain = (isinstance(v, numbers.Number) and not isinstance(v, bool | complex) for v in column.dropna())
        return "f" if all(plain) else "O"
    return "f" if held in ("floating", "mixed-integer-float", "decimal") else _HELD.get(held, "O")


def _floats(column: pd.Series) -> pd.Series:
    values = checks.as_floats(column, repr(column.name), booleans=True)
    return pd.Series(values, column.index, name=column.name, copy=False)


def _objects(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), None)


def plain_column(column: pd.Series) -> pd.Series:
    """A copy in the one type that stands for its kind of values, whatever their width or their library."""
    if isinstance(column.dtype, pd.ArrowDtype) and hasattr(column.dtype.pyarrow_dtype, "ordered"):
        column = column.array.__arrow_array__().to_pandas().set_axis(column.index).rename(column.name)
    if isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        return column.copy()
    kind = _kind(column)
    if kind == "b" and not column.hasnans:
        return column.astype(bool)
    if kind in "iu" and not column.hasnans and not (column.astype(float).abs() >= 2.0**63).any():
        return column.astype(np.int64)
    if kind in "mM":
        times = (pd.TimedeltaIndex if kind == "m" else pd.DatetimeIndex)(column, copy=True)
        return pd.Series(times, column.index, name=column.name)
    return _floats(column) if kind in "iuf" else _objects(column)


def plain_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """The training rows of a formula."""
    _check_names(frame)
    return pd.DataFrame({name: plain_column(column) for name, column in frame.items()}, frame.index)


def _check_names(frame: pd.DataFrame) -> None:
    for name in frame.columns[frame.columns.duplicated()]:
        raise ValueError(f"data has several columns named {name!r}. Rename all but one.")


def conform(frame: pd.DataFrame, training: pd.DataFrame, coded: Collection[str]) -> pd.DataFrame:
    """Other rows in the columns and types of the training rows. A column that they lack is missing throughout.

    The categories of the columns that are `coded`, and ordered ones, cannot grow.
    """
    if frame.columns.equals(training.columns) and all(map(_same, frame.dtypes, training.dtypes)):
        return frame
    _check_names(frame.loc[:, frame.columns.isin(training.columns)])
    columns = {}
    for name, dtype in training.dtypes.items():
        column = frame[name] if name in frame.columns else pd.Series(np.nan, frame.index, name=name)
        columns[name] = column if _same(column.dtype, dtype) else _converted(column, dtype, name in coded)
    return pd.DataFrame(columns, frame.index)


def _same(ours: Any, theirs: Any) -> bool:
    """Objects may be anything, and pandas calls categories in another order the same."""
    if isinstance(ours, pd.CategoricalDtype) and ours == theirs:
        return ours.categories.identical(theirs.categories)
    return ours == theirs and ours != np.dtype(object)


def _converted(column: pd.Series, dtype: Any, coded: bool) -> pd.Series:
    if isinstance(dtype, pd.CategoricalDtype):
        return _categories(_objects(column), dtype, coded)
    if isinstance(dtype, pd.PeriodDtype):
        return _objects(column).astype(dtype)
    if dtype.kind == "M":
        return _stamps(column, getattr(dtype, "tz", None), dtype)
    if dtype.kind not in "biufm":
        return _objects(column)
    column = plain_column(column)
    if dtype.kind == column.dtype.kind:
        return column
    values = _floats(column)
    if dtype.kind == "m":
        return pd.to_timedelta(values, unit="s")
    if dtype.kind == "b":
        odd = (values.notna() & ~values.isin([0, 1])).to_numpy()
        checks.refuse_rows(odd, column.index, repr(column.name), "is not True or False", "Correct it.")
        return _objects(values.astype("boolean")) if values.hasnans else values.astype(bool)
    return values.astype(np.int64) if dtype.kind == "i" and _is_whole(values) else values


def _is_whole(values: pd.Series) -> bool:
    return bool(((values.abs() < 2.0**63) & (values == values.round())).all())


def _categories(column: pd.Series, dtype: pd.CategoricalDtype, coded: bool) -> pd.Series:
    known = dtype.categories.astype(object)
    unknown = (known.get_indexer(column) < 0) & column.notna().to_numpy()
    if unknown.any():
        if coded or dtype.ordered:
            fault = f"has the new category {column[unknown].iloc[0]!r}"
            remedy = "Its order or code is unknown: use no category that the training data lack."
            checks.refuse_rows(unknown, column.index, repr(column.name), fault, remedy)
        known = known.append(pd.Index(column[unknown].unique(), dtype=object))
        dtype = pd.CategoricalDtype(known)
    values = pd.Categorical.from_codes(known.get_indexer(column), dtype=dtype)
    return pd.Series(values, column.index, name=column.name)


def _stamps(column: pd.Series, zone: Any, dtype: Any) -> pd.Series:
    if column.isna().all():
        return pd.Series(pd.NaT, column.index, dtype, column.name)
    times = None if _kind(column) in "biufm" else pd.DatetimeIndex(column)
    if times is None or (times.tz is None) != (zone is None):
        raise ValueError(
            f"{column.name!r} has the type {column.dtype} in the new rows and {dtype} in the earlier ones. Convert it."
        )
    return pd.Series(times if zone is None else times.tz_convert(zone), column.index, name=column.name)


def joined(earlier: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """Column by column, since pandas 2 overlooks the type of a frame's column that is all missing."""
    if not len(earlier):
        return later
    index = appended(earlier.index, later.index)
    columns = {name: pd.concat([earlier[name], later[name]], ignore_index=True) for name in later.columns}
    return pd.DataFrame(columns, pd.RangeIndex(len(index))).set_axis(index)


def as_numbers(column: pd.Series, label: bool) -> pd.Series:
    """What a term sees first: durations in seconds, and integers as floats, whose powers cannot overflow.

    Those that are a `label` stay, if even their cubes fit.
    """
    kind = column.dtype.kind
    if kind == "O" and _kind(column) == "b" and not column.hasnans:
        return column.astype(bool)  # as objects, ~True would be -2
    small = kind == "i" and label and not (column.abs() > 1e6).any()
    return _floats(column) if kind in "im" and not small else column


def as_given(column: pd.Series, dtype: Any) -> pd.Series:
    """What a term sees that needs integers, booleans or durations as such, even beside missing values."""
    if dtype.kind == "i" and column.dtype.kind == "f" and _is_whole(column.dropna()):
        return column.astype("Int64")
    return column.astype("boolean") if column.dtype == object and _kind(column) == "b" else column


def for_patsy(values: Any) -> Any:
    """The value of a term in a type that patsy reads rightly."""
    if isinstance(values, np.ndarray | pd.Index) and values.ndim == 1 and values.dtype.kind in "mM":
        values = pd.Series(values)
    if isinstance(values, pd.Categorical | pd.CategoricalIndex):
        values = pd.Series(values)
    if not isinstance(values, pd.Series) or isinstance(values.dtype, pd.CategoricalDtype):
        return values
    if isinstance(values.dtype, np.dtype) and values.dtype.kind not in "mM":
        return values
    values = plain_column(values)
    return (
        _floats(values)
        if values.dtype.kind == "m"
        else values
        if values.dtype.kind in "bif"
        else _objects(values)
    )
