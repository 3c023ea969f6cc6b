"""A saved document with sizes in the place of its data, so that it can be checked before they are read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from zastats.models._files.unpacking import ArrayOutline, Unpacker

# For each kind of index, its parts that have an entry for each row.
_ROWS = {
    "numbers": ["values"],
    "times": ["values"],
    "periods": ["ordinals"],
    "labels": ["codes"],
    "categories": ["codes"],
    "intervals": ["left", "right"],
}
_ROWS_PER_BYTE = 4  # of ranges. A saved row costs a byte or more, and a few indexes may label it.


@dataclass(frozen=True)
class IndexOutline:
    """An index."""

    shape: tuple[int]


@dataclass(frozen=True)
class FrameOutline:
    """A frame."""

    shape: tuple[int, int]


@dataclass(frozen=True)
class LabelOutline:
    """A date, or another single value that JSON lacks."""

    kind: str


def outline(content: Any, members: Unpacker) -> Any:
    """Refuses what would take more memory than the archive accounts for: long ranges, and arrays used twice."""
    seen, spare = set[int](), _ROWS_PER_BYTE * members.size

    def sketch(value: Any) -> Any:
        nonlocal spare
        if isinstance(value, list):
            return [sketch(item) if isinstance(item, list | dict) else item for item in value]
        if not isinstance(value, dict):
            return value
        parts = {name: sketch(part) for name, part in value.items()}
        match parts:
            case {"$": "array", "number": int(number)} if number not in seen:
                seen.add(number)
                return members.header(number)
            case {"$": "range", "bounds": [int(start), int(stop), int(step)]} if step:
                rows = max(-((start - stop) // step), 0)
                if (spare := spare - rows) < 0:
                    raise ValueError(f"a range has {rows:,} rows, more than the file has data for")
                return IndexOutline((rows,))
            case {"$": "float", "text": str(text)}:
                return float(text)
            case {"$": "tuple", "items": list(items)}:
                return tuple(items)
            case {"$": "pairs", "items": list(items)}:
                return dict(items)
            case {"$": "frame", "index": IndexOutline() as index, "columns": list(columns)}:
                return FrameOutline((_common_rows([index, *columns], "a frame"), len(columns)))
            case {"$": "multi", "levels": list(levels)}:
                return IndexOutline((_common_rows(levels, "an index"),))
            case {"$": "item", "of": IndexOutline((1,))} | {"$": "date" | "time", "text": str()}:
                return LabelOutline(parts["$"])
            case {"$": str(kind)} if kind in _ROWS:
                return IndexOutline((_common_rows([parts.get(name) for name in _ROWS[kind]], "an index"),))
            case {"$": kind}:
                raise ValueError(f"a value of the kind {kind!r:.40} is malformed or repeated")
        return parts

    return sketch(content)


def _common_rows(columns: list[Any], whole: str) -> int:
    shapes = {column.shape if isinstance(column, ArrayOutline | IndexOutline) else () for column in columns}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        raise ValueError(f"the parts of {whole} are not columns of one length")
    return shape[0]
