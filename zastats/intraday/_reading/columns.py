"""Arrow's columns in pandas, without loss."""

from __future__ import annotations

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def to_series(column: Any, use: str) -> Any:
    """Text is categorical, except for times. Clocks and integers with holes go as text: pandas would round them."""
    kind = column.type
    if pa.types.is_dictionary(kind) and (use == "time" or not _is_text(kind.value_type)):
        return to_series(column.dictionary_decode(), use)
    if pa.types.is_timestamp(kind) and kind.tz:
        return (
            column.cast(pa.timestamp(kind.unit))
            .to_pandas()
            .dt.tz_localize("UTC")
            .dt.tz_convert(kind.tz)
            .array
        )
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        column = pc.binary_join(column.cast(pa.list_(pa.string())), ",")
    elif (
        pa.types.is_time(kind) or pa.types.is_date(kind) or (pa.types.is_integer(kind) and column.null_count)
    ):
        column = column.cast(pa.string())
    if _is_text(column.type):
        column = column if column.type == pa.string() else column.cast(pa.string())
        if use == "time":
            return pd.arrays.ArrowExtensionArray(column)
        column = column.dictionary_encode()
    if pa.types.is_dictionary(column.type):
        codes = column.indices.fill_null(-1) if column.null_count else column.indices
        names = pd.Index(column.dictionary.to_pylist(), dtype=object)
        return pd.Categorical.from_codes(codes.to_numpy(), names, validate=False)
    return column.to_numpy(zero_copy_only=False)


def _is_text(kind: Any) -> bool:
    return str(kind) in ("string", "large_string", "string_view", "binary", "large_binary")
