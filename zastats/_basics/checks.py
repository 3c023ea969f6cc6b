"""Turns what users pass into float64 columns, and words the errors about it."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.types import Floats, Mask


def as_series(values: Any, name: str) -> pd.Series:
    """One column as a Series, whatever its type. `name` is for messages."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.iloc[:, 0]
    if isinstance(values, pd.Series):
        return values
    if isinstance(values, str):
        raise ValueError(f"{name} is the string {values!r}. Pass the values, or use from_formula for names.")
    if not hasattr(values, "ndim") and hasattr(values, "__len__"):
        values = list(values) if isinstance(values, list | tuple | range) else np.asarray(values)
    shape = np.shape(values)
    if len(shape) == 2 and shape[1] == 1:
        values = np.asanyarray(values)[:, 0]
    elif len(shape) != 1:
        raise ValueError(f"{name} must be one column of values, but has shape {shape}. Pass one series.")
    return pd.Series(values, copy=False)


def as_floats(series: pd.Series, name: str, booleans: bool = False) -> Floats:
    """A float64 copy, with NaN for missing values and timedeltas in seconds."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    if series.dtype == object:
        series = series.infer_objects()
    kind = series.dtype.kind
    if kind == "m":
        unit = getattr(series.dtype, "numpy_dtype", series.dtype)
        return np.asarray(series.astype(unit).to_numpy() / np.timedelta64(1, "s"), dtype=float)
    if kind in "iuf" or (kind == "b" and booleans):
        return np.array(series.to_numpy(dtype=float, na_value=np.nan), order="C")
    missing = series.isna().to_numpy()
    numeric = np.array([_is_number(value, booleans) for value in series], dtype=bool)
    if not (numeric | missing).all():
        row = int(np.argmin(numeric | missing))
        raise ValueError(
            f"{name} is not numeric: row {series.index[row]} holds {series.iloc[row]!r}. "
            "Convert it, for instance with pandas.to_numeric."
        )
    return np.array([np.nan if gap else float(value) for value, gap in zip(series, missing, strict=True)])


def _is_number(value: Any, booleans: bool) -> bool:
    if isinstance(value, bool | np.bool_):
        return booleans
    return isinstance(value, numbers.Number) and not isinstance(value, complex)


def refuse_rows(bad: Mask, index: pd.Index, name: str, fault: str, remedy: str) -> None:
    """Raises if any row is `bad`, naming the column, the first such row and the remedy."""
    if bad.any():
        count = int(bad.sum())
        others = f" (the first of {count:,} such rows)" if count > 1 else ""
        raise ValueError(f"{name} {fault} at row {index[int(bad.argmax())]}{others}. {remedy}")


def check_non_negative(values: Floats, index: pd.Index, name: str) -> None:
    refuse_rows(np.isinf(values), index, name, "is infinite", "Correct the value, or set it to NaN.")
    refuse_rows(values < 0, index, name, "is negative", "Values must be zero or positive: correct the data.")


def choice(value: Any, options: Collection[str], name: str) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
    return value


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def count(value: Any, name: str, low: int = 0, high: int | None = None) -> int:
    """A whole number within limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < low:
        raise ValueError(f"{name} must be a whole number of at least {low}, not {value!r}.")
    if high is not None and int(value) > high:
        raise ValueError(f"{name} is {int(value):,}, above the limit of {high:,}. Choose a smaller value.")
    return int(value)


def listed(values: Any, name: str, most: int) -> list[Any]:
    """One value, or those of a sequence. A range costs nothing until it is read, so it may hold at most `most`."""
    if isinstance(values, range):
        count(len(values[: sys.maxsize]), f"The length of {name}", high=most)
    return np.ravel(values).tolist()


def fraction(value: Any, name: str) -> float:
    """A number strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value!r}.")
    return float(value)


def positive(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}.")
    return float(value)
