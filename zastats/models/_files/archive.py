"""The container of a saved file: a ZIP archive of one JSON document and NumPy arrays, with no pickles."""

from __future__ import annotations

import datetime
import json
import math
import os
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.replacing import replacing
from zastats._data.offsets import offset_fields, offset_from
from zastats.models._files.outline import outline
from zastats.models._files.unpacking import DOCUMENT, LEVEL, Unpacker, method_for


def write(path: Any, version: int, release: str, content: Mapping[str, Any]) -> None:
    arrays = list[np.ndarray]()
    document = {
        "format": "zastats",
        "version": version,
        "release": release,
        "content": _encode(content, arrays),
    }
    text = json.dumps(document, indent=1, allow_nan=False).encode()
    try:
        method = method_for(text)
    except ValueError as error:
        raise ValueError(f"The model cannot be saved: {error}. Flatten its labels and constants.") from error
    with (
        replacing(_as_path(path)) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=LEVEL) as archive,
    ):
        archive.writestr(DOCUMENT, text, method)
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read(path: Any, newest: int, models: Collection[str], check: Callable[[Any], None]) -> Any:
    """The content. `check` sees its outline before any array is read."""
    name = repr(str(path))
    with _as_path(path).open("rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise ValueError(f"{name} is not a zastats file. Open only what results.save() wrote.")
        with blaming(path):
            members = Unpacker(file)
            document = members.document()
        if not isinstance(document, dict) or document.get("format") != "zastats":
            raise ValueError(
                f"{name} is an archive, but not a zastats file. Open only what results.save() wrote."
            )
        match document:
            case {"version": int(version)} if version > newest:
                raise ValueError(
                    f"{name} has format {version}, from zastats {document.get('release')!s:.40}. This release "
                    f"reads formats up to {newest}: upgrade zastats."
                )
            case {"content": {"model": str(model)}} if model not in models:
                raise ValueError(f"{name} holds a {model:.40}, which this release lacks. Upgrade zastats.")
        with blaming(path):
            if type(document["version"]) is not int or document["version"] < 1:
                raise ValueError("its format has no number")
            check(outline(document["content"], members))
            return _decode(document["content"], members.array)


@contextmanager
def blaming(path: Any) -> Iterator[None]:
    """Whatever zipfile, pandas or a model raises about a file's content becomes a ValueError that names the file."""
    try:
        yield
    except MemoryError:  # the sizes were checked, so the file is sound and the machine too small
        raise
    except Exception as error:
        raise ValueError(
            f"{str(path)!r} is truncated or damaged ({error!s:.500}). Copy it again, or save the results anew."
        ) from error


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be a file's name, not {type(path).__name__}.")
    return Path(path).expanduser()


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """JSON's own types stand for themselves. Any other value is an object whose ``$`` names its kind."""

    def tagged(kind: str, **parts: Any) -> dict[str, Any]:
        return {"$": kind} | {name: _encode(part, arrays) for name, part in parts.items()}

    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else tagged("float", text=str(value))
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, tuple):
        return tagged("tuple", items=list(value))
    if isinstance(value, Mapping):
        if "$" in value:
            return tagged("pairs", items=list(value.items()))
        return {name: _encode(item, arrays) for name, item in value.items()}
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return tagged("array", number=len(arrays) - 1)
    if isinstance(value, pd.DataFrame):
        columns = [pd.Index(column, name=name, tupleize_cols=False) for name, column in value.items()]
        return tagged("frame", index=value.index, columns=columns)
    if isinstance(value, pd.Index):
        kind, parts = _index_parts(value)
        return tagged(kind, **parts)
    if isinstance(value, datetime.datetime | datetime.timedelta | pd.Period | pd.Interval):
        return tagged("item", of=pd.Index([value]))
    if isinstance(value, datetime.date | datetime.time):
        return tagged(type(value).__name__, text=value.isoformat())
    raise ValueError(
        f"A label of type {type(value).__name__} ({value!r}) cannot be saved. Convert the index or the column to "
        "numbers, strings or times."
    )


def _index_parts(index: pd.Index) -> tuple[str, dict[str, Any]]:
    if isinstance(index, pd.MultiIndex):
        return "multi", {"levels": [index.get_level_values(i) for i in range(index.nlevels)]}
    named = {"name": index.name}
    if isinstance(index, pd.RangeIndex):
        return "range", named | {"bounds": [index.start, index.stop, index.step]}
    if isinstance(index, pd.CategoricalIndex):
        return "categories", named | {
            "codes": index.codes,
            "categories": index.categories,
            "ordered": index.ordered,
        }
    if isinstance(index, pd.IntervalIndex):
        return "intervals", named | {"left": index.left, "right": index.right, "closed": index.closed}
    if isinstance(index, pd.PeriodIndex):
        return "periods", named | {"ordinals": index.asi8, "freq": index.freqstr}
    if index.dtype.kind in "mM":
        times = pd.DatetimeIndex(index) if index.dtype.kind == "M" else pd.TimedeltaIndex(index)
        zone = getattr(times, "tz", None)
        values = (times if zone is None else times.tz_convert(None)).to_numpy()
        return "times", named | {
            "values": values,
            "zone": zone and _zone_name(zone),
            "freq": offset_fields(times.freq),
        }
    if index.dtype.kind in "biuf" and not (index.hasnans and index.dtype.kind != "f"):
        return "numbers", named | {"values": index.to_numpy(getattr(index.dtype, "numpy_dtype", index.dtype))}
    codes, labels = pd.factorize(index)
    return "labels", named | {"codes": codes, "labels": labels.tolist()}


def _zone_name(zone: Any) -> str:
    """Its IANA name, or a fixed offset such as +01:00."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    if zone.utcoffset(None) is not None:
        return "UTC" if not zone.utcoffset(None) else datetime.time(tzinfo=zone).isoformat()[8:]
    if "zoneinfo/" in getattr(zone, "_filename", ""):
        return zone._filename.rpartition("zoneinfo/")[2]
    raise ValueError(
        f"The time zone {zone!r} has no name to save. Convert the index with tz_convert('Region/City')."
    )


def _times(name: Any, values: np.ndarray, zone: str | None, freq: Any) -> pd.Index:
    if values.dtype.kind not in "mM" or (zone or "").startswith("dateutil/"):  # which opens any path
        raise ValueError("an index of times has other values, or a zone without a name")
    index = pd.Index(values, name=name)
    index = index if zone is None else index.tz_localize("UTC").tz_convert(zone)
    try:
        index.freq = offset_from(freq)
    except (ValueError, Warning):
        # The name lacks its holidays, or pandas has retired it. The frequency is inferred later.
        index.freq = None
    return index


def _labels(name: Any, codes: np.ndarray, labels: list[Any]) -> pd.Index:
    choices = np.fromiter([*labels, None], dtype=object)
    return pd.Index(choices[codes], dtype=object, name=name, tupleize_cols=False)


_KINDS: dict[str, Callable[..., Any]] = {
    "float": lambda text: float(text),
    "tuple": lambda items: tuple(items),
    "pairs": lambda items: dict(items),
    "frame": lambda index, columns: pd.DataFrame({c.name: pd.Series(c, index) for c in columns}, index),
    "item": lambda of: of[0],
    "date": lambda text: datetime.date.fromisoformat(text),
    "time": lambda text: datetime.time.fromisoformat(text),
    "multi": lambda levels: pd.MultiIndex.from_arrays(levels),
    "range": lambda name, bounds: pd.RangeIndex(*bounds, name=name),
    "categories": lambda name, **parts: pd.CategoricalIndex(pd.Categorical.from_codes(**parts), name=name),
    "intervals": lambda **parts: pd.IntervalIndex.from_arrays(**parts),
    "periods": lambda name, ordinals, freq: pd.Index(
        pd.arrays.PeriodArray(ordinals, dtype=pd.PeriodDtype(freq)), name=name
    ),
    "times": _times,
    "numbers": lambda name, values: pd.Index(values, name=name),
    "labels": _labels,
}


def _decode(value: Any, array: Callable[[int], np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_decode(item, array) for item in value]
    if not isinstance(value, dict):
        return value
    parts = {name: _decode(part, array) for name, part in value.items() if name != "$"}
    if "$" not in value:
        return parts
    return array(int(parts["number"])) if value["$"] == "array" else _KINDS[value["$"]](**parts)
