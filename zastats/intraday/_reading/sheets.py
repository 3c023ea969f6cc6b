"""A source of any format as sheets: each shows its first rows as text, and then gives its cells in batches."""

from __future__ import annotations

import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, Protocol

import pandas as pd
import pyarrow as pa

from zastats._basics import notices
from zastats._basics.containers import has_index
from zastats.intraday._reading import layout
from zastats.intraday._reading.columns import to_series
from zastats.intraday._reading.decoding import Text
from zastats.intraday._reading.files import File, refuse_large
from zastats.intraday._reading.layout import Layout
from zastats.intraday._reading.names import SERIES, Kind, Row, simplify
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.sources import Source
from zastats.intraday._reading.table import Table, as_text, empty_rows, listed
from zastats.intraday._reading.text import HEAD, text_sheets

_BATCH = 2**18


class Sheet(Protocol):
    name: str
    head: list[Row]

    @property
    def delimiter(self) -> str | None: ...

    @property
    def code_page_presumed(self) -> bool: ...

    def batches(
        self, table: Table, uses: Mapping[int, str], options: Options | None
    ) -> Iterator[pd.DataFrame]:
        """The rows that are not empty, labelled by their lines.

        `uses` says of each column to read whether it is a "time", a "number" or a "label". Without `options`, text
        stays text.
        """


def sheets_of(source: Source, options: Options) -> Sequence[Sheet]:
    """A workbook's sheets, a text as each delimiter splits it, or else one."""
    file = None if isinstance(source.content, pd.DataFrame) else File(source.content, source.name)
    kind = file.kind if file else "frame"
    if options.format in ("csv", "excel", "parquet", "feather") and options.format != kind:
        raise ValueError(
            f"{source.name} is in the format {kind!r}, not {options.format!r}. Leave format out."
        )
    if options.sheet is not None and kind != "excel":
        raise ValueError(f"{source.name} is not an Excel workbook, so it has no sheets. Leave sheet out.")
    if file is None:
        return [_from_frame(source.content)]
    if kind == "csv":
        names = [
            name
            for name in [*options.columns.values(), *options.keep, *options.drop]
            if isinstance(name, str)
        ]
        return text_sheets(Text(file, "utf-8" if source.decoded else options.encoding, names))
    return _from_workbook(file, options.sheet) if kind == "excel" else [_ArrowSheet(file)]


def find_layout(sheets: Sequence[Sheet], kind: Kind, options: Options, file: str) -> tuple[Sheet, Layout]:
    finders: Sequence[Callable[..., Layout | None]] = (
        [layout.of_series] if kind is SERIES else [layout.with_header, layout.without_header]
    )
    for finder in finders:
        fitting = ((s, own) for s in sheets if (own := finder(s.head[: HEAD // 2], kind, options, file)))
        found = list(islice(fitting, 1 if sheets[0].delimiter and kind is not SERIES else None))
        if len(found) > 1 and not sheets[0].delimiter:
            names = [sheet.name for sheet, _ in found]
            raise ValueError(
                f"{file} has data on the sheets {listed(names)}. Choose one, as with sheet={names[0]!r}."
            )
        if found:  # in a single column, a comma is no delimiter
            return max(found, key=lambda pair: (len(pair[1].names), pair[0].delimiter != ","))
    rows = [row for sheet in sheets for row in sheet.head[: HEAD // 2]]
    raise layout.not_found(rows, kind, options, file, sheets[0].code_page_presumed)


class _FrameSheet:
    """`header` is the rows of names, if they are not among the cells."""

    delimiter, code_page_presumed = None, False

    def __init__(self, name: str, cells: pd.DataFrame, header: Sequence[Row] = ()) -> None:
        self.name, self._cells, self._above = name, cells.set_axis(range(cells.shape[1]), axis=1), len(header)
        self.head = [*header, *_as_rows(cells.head(HEAD))]

    def batches(
        self, table: Table, uses: Mapping[int, str], options: Options | None
    ) -> Iterator[pd.DataFrame]:
        cells = self._cells.set_axis(pd.RangeIndex(1, len(self._cells) + 1))
        cells = cells.iloc[max(table.layout.skip - self._above, 0) :, : len(table.layout.names)]
        yield cells.loc[~empty_rows(cells), list(uses)]


def _as_rows(cells: pd.DataFrame) -> list[Row]:
    return [list(map(as_text, row)) for row in cells.itertuples(index=False, name=None)]


def _from_frame(frame: Any) -> _FrameSheet:
    labelled = has_index(frame) and (any(frame.index.names) or frame.index.dtype.kind not in "iu")
    index = frame.index.to_frame(index=False) if labelled else pd.DataFrame(index=range(len(frame)))
    names = ["" if name is None else str(name) for name in frame.index.names] if labelled else []
    cells = pd.concat([index, frame.reset_index(drop=True)], axis=1, ignore_index=True)
    if frame.columns.nlevels == 2 and len(names) == 1:  # yfinance's, as its files have them
        levels = [
            [str(level.name), *map(str, level)] for level in map(frame.columns.get_level_values, range(2))
        ]
        return _FrameSheet("", cells, [*levels, [names[0]]])
    return _FrameSheet("", cells, [_with_time([*names, *map(str, frame.columns)], cells)])


def _with_time(names: list[str], cells: pd.DataFrame) -> list[str]:
    """Names a column of stamps that was an index without a name."""
    for place, name in enumerate(names):
        if name in ("", "__index_level_0__"):
            is_time = cells.iloc[:, place].dtype.kind == "M" and "time" not in map(simplify, names)
            names[place] = "time" if is_time else name
    return names


def _from_workbook(file: File, wanted: str | int | None) -> list[_FrameSheet]:
    try:
        import openpyxl  # noqa: F401
    except ImportError:
        raise ImportError("Reading Excel files needs openpyxl: run `pip install openpyxl`.") from None
    with file.whole() as stream:
        try:
            size = sum(part.file_size for part in zipfile.ZipFile(stream).infolist())
        except zipfile.BadZipFile:
            size = 0
        refuse_large(size, file.name)
        try:
            with notices.collected():  # openpyxl warns of styles and extensions
                sheets = pd.read_excel(
                    stream, sheet_name=None, header=None, dtype=object, na_filter=False, engine="openpyxl"
                )
        except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through
            raise ValueError(f"{file.name} cannot be read as a workbook ({error}). Save it again.") from None
    chosen = [name for number, name in enumerate(sheets) if wanted in (None, name, number)]
    if not chosen:
        raise ValueError(f"{file.name} has no sheet {wanted!r}. Choose from {listed(list(sheets))}.")
    return [_FrameSheet(name, sheets[name]) for name in (chosen if wanted is None else chosen[:1])]


class _ArrowSheet:
    """Parquet or Feather."""

    name, delimiter, code_page_presumed = "", None, False

    def __init__(self, file: File) -> None:
        self._file = file
        first = next(self._read(None, HEAD)).slice(0, HEAD)
        self._names = first.schema.names
        cells = self._cells(first, dict.fromkeys(range(len(self._names)), "label"))
        self.head = [_with_time(list(self._names), cells), *_as_rows(cells)]

    def batches(
        self, table: Table, uses: Mapping[int, str], options: Options | None
    ) -> Iterator[pd.DataFrame]:
        row = 1
        for batch in self._read([self._names[place] for place in uses], _BATCH):
            cells, row = (
                self._cells(batch, uses).set_axis(pd.RangeIndex(row, row + len(batch))),
                row + len(batch),
            )
            empty = empty_rows(cells)
            yield cells[~empty] if empty.any() else cells

    def _cells(self, batch: Any, uses: Mapping[int, str]) -> pd.DataFrame:
        columns = {}
        for place, use in uses.items():
            column = batch.column(batch.schema.names.index(self._names[place]))
            try:
                columns[place] = to_series(column, use)
            except pa.ArrowException:  # nested, or bytes that are no text
                columns[place] = pd.Categorical(list(map(str, column.to_pylist())))
        return pd.DataFrame(columns, copy=False)

    def _read(self, names: list[str] | None, size: int) -> Iterator[Any]:
        """The last batch is empty, so that there is always one."""
        from pyarrow import feather, ipc, parquet

        try:
            with self._file.whole() as stream:
                if self._file.kind == "parquet":
                    reader = parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
                    schema, batches = reader.schema_arrow, reader.iter_batches(size, columns=names)
                elif stream.read(4) == b"FEA1":
                    whole = feather.read_table(stream)
                    schema, batches = whole.schema, whole.to_batches()
                else:
                    reader = ipc.open_file(stream)
                    schema, batches = reader.schema, map(reader.get_batch, range(reader.num_record_batches))
                yield from batches
        except (pa.ArrowException, OSError) as error:
            raise ValueError(
                f"{self._file.name} cannot be read as {self._file.kind.title()} ({error}). Fetch or save it again."
            ) from None
        yield pa.RecordBatch.from_pylist([], schema)
