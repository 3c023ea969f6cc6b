"""The cells of a CSV, Excel or Parquet file, labelled by their line, and the record of its bad rows."""

from __future__ import annotations

import csv
import io
import itertools
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import notices
from zastats._basics.types import Integers, Mask
from zastats.intraday._reading import files
from zastats.intraday._reading.layout import Layout, Row, not_found, simplify, with_header, without_header
from zastats.intraday._reading.options import Options

DELIMITERS = (",", ";", "\t", "|")
_HEAD = 100  # the header lies within this many lines
_SPARE = 8  # fields beyond the header's that a line may have before the file is given up


class Table:
    """`cells` has a column for each of the layout's names. Rows leave it by `select`, or as bad by `refuse`."""

    def __init__(self, file: str, cells: pd.DataFrame, layout: Layout, delimiter: str | None = None) -> None:
        self.file, self.layout, self.delimiter = file, layout, delimiter
        self.cells = cells
        self.code_page_presumed = False
        self._word = "line" if delimiter else "row"
        self._faults: dict[int, str] = {}  # the first of each kind, by line
        self._bad = pd.Index([], dtype=np.int64)

    def __getitem__(self, role: str) -> pd.Series:
        return self.cells[self.layout.roles[role]].rename(role)

    def __contains__(self, role: str) -> bool:
        return role in self.layout.roles

    def where(self, line: int) -> str:
        return f"{self.file}, {self._word} {line}"

    def select(self, rows: Mask) -> None:
        if not rows.all():
            self.cells = self.cells[rows]

    def refuse(self, bad: Mask, fault: str, values: pd.Series | None = None) -> None:
        """Marks rows as bad. The message is `fault`, after the first such row's entry in `values` if given."""
        if bad.any():
            row = int(bad.argmax())
            if values is not None:
                text = as_text(values.iloc[row])
                fault = (
                    f"the {values.name} {text[:60]!r} {fault}" if text else f"the {values.name} is missing"
                )
            self._faults.setdefault(int(self.cells.index[row]), fault)
            self._bad = self._bad.union(self.cells.index[bad])

    def good(self) -> Mask:
        return ~self.cells.index.isin(self._bad)

    def report(self, bad_rows: str | None) -> None:
        """Raises or warns if a row is bad. None is for rows that cannot be skipped."""
        if not self._faults:
            return
        line = min(self._faults)
        message = f"{self.where(line)}: {self._faults[line]}"
        if len(self._bad) > 1:
            shown = ", ".join(map(str, self._bad[:10])) + (", ..." if len(self._bad) > 10 else "")
            message += f" ({len(self._bad):,} bad rows in all: {self._word}s {shown})"
        if bad_rows is None or not self.good().any():
            raise ValueError(f"{message}. Correct the file, or check which columns are read.")
        if bad_rows == "raise":
            raise ValueError(f"{message}. Correct the file, or leave such rows out with bad_rows='skip'.")
        warnings.warn(f"Left out as bad: {message}.", stacklevel=4)


def as_text(value: Any) -> str:
    return value.strip() if isinstance(value, str) else "" if pd.isna(value) else str(value)


def distinct(column: pd.Series) -> tuple[Integers, list[Any]]:
    """Each row's place in a list of the column's values, in which a missing one is empty text."""
    codes, values = pd.factorize(column)
    if (codes < 0).any():
        return np.where(codes < 0, len(values), codes), [*values.tolist(), ""]
    return codes, values.tolist()


def read_table(path: Path, needed: Row, options: Options) -> Table:
    data, kind = files.load(path)
    if options.format in ("csv", "excel", "parquet") and options.format != kind:
        raise ValueError(f"{path.name} is in the format {kind!r}, not {options.format!r}. Leave format out.")
    if options.sheet is not None and kind != "excel":
        raise ValueError(f"{path.name} is not an Excel workbook, so it has no sheets. Leave sheet out.")
    if kind == "csv":
        data, presumed = files.to_utf8(data, options.encoding, path.name)
        heads = head_rows(data)
        delimiter, layout = _find_layout(heads, needed, options, path.name)[0]
        table = split_text(data, delimiter, layout, path.name)
        table.code_page_presumed = presumed
        return table
    return (_read_workbook if kind == "excel" else _read_parquet)(data, needed, options, path.name)


def head_rows(data: bytes) -> dict[str, list[Row]]:
    """The first lines, as each delimiter splits them."""
    lines = [line[:100_000].decode(errors="replace") for line in itertools.islice(io.BytesIO(data), _HEAD)]
    return {
        delimiter: [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
        for delimiter in DELIMITERS
    }


def split_text(data: bytes, delimiter: str, layout: Layout, file: str) -> Table:
    stream = io.BytesIO(data)
    for _ in range(layout.skip):
        stream.readline()
    width = len(layout.names)
    lines, fields = _count_fields(data, stream.tell(), delimiter, layout.skip + 1, file)
    if not len(lines):
        raise ValueError(f"{file} has a header but no rows. Export it again.")
    if fields.max() > _SPARE + 2 * max(width, int(np.median(fields))):
        raise ValueError(
            f"{file}, line {lines[fields.argmax()]}: there are {fields.max():,} fields, not {width}. Correct the file."
        )
    try:
        # A first row as wide as the widest keeps pandas from guessing at the shape.
        cells = pd.read_csv(
            io.BytesIO((delimiter.join("x" * max(width, fields.max())) + "\n").encode() + stream.read()),
            sep=delimiter,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise ValueError(
            f"{file} cannot be split into fields ({str(error).strip()}). Check its quotes."
        ) from None
    table = _tidy(
        Table(file, cells.set_axis(lines).set_axis(range(cells.shape[1]), axis=1), layout, delimiter)
    )
    short = pd.Series(fields < width, lines)[table.cells.index].to_numpy()
    table.refuse(short, f"there are fewer than {width} fields")
    return table


def _count_fields(
    data: bytes, start: int, delimiter: str, first: int, file: str
) -> tuple[Integers, Integers]:
    """The line on which each record starts, and its number of fields."""
    if data.find(b'"', start) < 0:
        raw = np.frombuffer(data, dtype=np.uint8)[start:]
        before = np.searchsorted(np.flatnonzero(raw == ord(delimiter)), np.flatnonzero(raw == ord("\n")))
        return first + np.arange(len(before)), np.diff(before, prepend=0) + 1
    text = io.TextIOWrapper(io.BytesIO(data[start:] + b"end\n"), encoding="utf-8", newline="\n")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    lines, fields, row = [first], [], []
    try:
        for row in reader:
            lines.append(first + reader.line_num)
            fields.append(len(row))
            if lines[-1] - lines[-2] > 1 and _swallows_rows(row, delimiter):
                break
    except csv.Error:  # a field too long to be one
        lines.append(0)
        row = []
    if row != ["end"]:
        raise ValueError(f"{file}, line {lines[-2]}: a quotation mark is not closed. Correct the file.")
    return np.array(lines[:-2], dtype=np.intp), np.array(fields[:-1], dtype=np.intp)


def _swallows_rows(row: Row, delimiter: str) -> bool:
    """Whether a quoted field holds a whole line of fields, as between two stray quotation marks."""
    return any("\n" in cell and cell.count(delimiter) >= len(row) - 1 for cell in row)


def _tidy(table: Table) -> Table:
    """Leaves out the empty rows, and marks those with entries beyond the header."""
    cells, width = table.cells, len(table.layout.names)
    empty = np.arange(len(cells))
    for column in sorted(cells, key=lambda column: column != table.layout.roles.get("price")):
        empty = empty[_blank(cells[column].iloc[empty])]
    table.select(~np.isin(np.arange(len(cells)), empty))
    for column in cells.columns[width:]:
        table.refuse(~_blank(table.cells[column]), f"there are more than {width} fields")
    return table


def _blank(column: pd.Series) -> Mask:
    codes, values = distinct(column)
    return np.array([not as_text(value) for value in values], dtype=bool)[codes]


def _find_layout(
    heads: dict[Any, list[Row]], needed: Row, options: Options, file: str
) -> list[tuple[Any, Layout]]:
    """Every one of `heads` that has a layout, with that layout."""
    finders: Sequence[Callable[..., Layout | None]] = (with_header, without_header)
    for finder in finders[options.format == "lobster" :]:
        found = [
            (key, layout) for key, rows in heads.items() if (layout := finder(rows, needed, options, file))
        ]
        if found:
            return found
    raise not_found([row for rows in heads.values() for row in rows], needed, options, file)


def _read_workbook(data: bytes, needed: Row, options: Options, file: str) -> Table:
    files.require("openpyxl", "excel")
    try:
        with notices.collected():  # openpyxl warns of styles and extensions
            sheets = pd.read_excel(
                io.BytesIO(data),
                sheet_name=None,
                header=None,
                dtype=object,
                na_filter=False,
                engine="openpyxl",
            )
    except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through
        raise ValueError(f"{file} cannot be read as a workbook ({error}). Save it again.") from None
    if options.sheet is not None:
        chosen = [name for number, name in enumerate(sheets) if options.sheet in (name, number)]
        if not chosen:
            raise ValueError(
                f"{file} has no sheet {options.sheet!r}. Choose from {', '.join(map(repr, sheets))}."
            )
        sheets = {chosen[0]: sheets[chosen[0]]}
    heads: dict[Any, list[Row]] = {
        name: [[as_text(cell) for cell in row] for row in sheet.head(_HEAD).to_numpy()]
        for name, sheet in sheets.items()
    }
    (name, layout), *others = _find_layout(heads, needed, options, file)
    if others:
        raise ValueError(
            f"{file} has data on the sheets {', '.join(repr(name) for name in [name, *dict(others)])}. "
            f"Choose one, as with sheet={name!r}."
        )
    cells = sheets[name].iloc[layout.skip :, : len(layout.names)]
    return _tidy(Table(file, cells.set_axis(cells.index + 1), layout))


def _read_parquet(data: bytes, needed: Row, options: Options, file: str) -> Table:
    arrow, parquet = files.require("pyarrow", "parquet"), files.require("pyarrow.parquet", "parquet")
    try:
        source = parquet.ParquetFile(arrow.BufferReader(data))
        if source.metadata.num_rows * 8 > files.MAX_BYTES:
            raise ValueError(f"{file} has {source.metadata.num_rows:,} rows. Split it by symbol or by month.")
        table = source.read()
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"{file} cannot be read as Parquet ({error}). Fetch or save it again.") from None
    names = list(table.column_names)
    if "__index_level_0__" in names and arrow.types.is_timestamp(table["__index_level_0__"].type):
        names = [
            "time" if name == "__index_level_0__" and "time" not in map(simplify, names) else name
            for name in names
        ]
    _, layout = _find_layout({None: [names]}, needed, options, file)[0]
    # Times of day go as text and integers with holes as objects: pandas' own types would round their nanoseconds.
    columns = [
        (column.cast("string") if arrow.types.is_time(column.type) else column).to_pandas(
            integer_object_nulls=True
        )
        for column in table.columns
    ]
    for number, column in enumerate(table.columns):
        if arrow.types.is_timestamp(column.type) and column.type.tz and columns[number].dt.tz is None:
            columns[number] = columns[number].dt.tz_localize("UTC").dt.tz_convert(column.type.tz)
    cells = pd.concat(columns, axis=1, ignore_index=True)
    return _tidy(Table(file, cells.set_axis(cells.index + 1), layout))
