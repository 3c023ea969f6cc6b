"""Delimited text, parsed by Arrow a piece at a time. A piece that Arrow would refuse or misread is rewritten first."""

from __future__ import annotations

import contextlib
import csv
import datetime as dt
import io
import itertools
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from zastats.intraday import _clock
from zastats.intraday._reading import numbers
from zastats.intraday._reading.columns import to_series
from zastats.intraday._reading.decoding import Text, count
from zastats.intraday._reading.names import Row
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.stamps import COMPACT
from zastats.intraday._reading.table import Table, Unclean

DELIMITERS = (",", ";", "\t", "|")
HEAD = 200  # the header lies within half as many lines
_SPARE = 8  # fields beyond twice the header's that a line may have before the file is given up
_WORKERS = 4
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(Z|[-+]\d\d:\d\d)?", re.ASCII)
_LABEL = pa.dictionary(pa.int32(), pa.string())
_LINE_END = re.compile(rb"\r\n?|\n")


class TextSheet:
    """The text as one delimiter splits it."""

    def __init__(self, text: Text, delimiter: str, lines: Sequence[str]) -> None:
        self._text, self.name, self.delimiter = text, text.name, delimiter
        self.head: list[Row] = [
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines
        ]
        self._spaced = any(re.search(f'(^|[{delimiter}]) +"', line) for line in lines)

    @property
    def code_page_presumed(self) -> bool:
        return self._text.code_page_presumed

    def batches(
        self, table: Table, uses: Mapping[int, str], options: Options | None
    ) -> Iterator[pd.DataFrame]:
        parser = _Converter(self, table, uses, options)
        table.converted, line = parser.converts, table.layout.skip + 1
        attempt = (lambda piece: None) if self._spaced else parser.if_regular
        for piece, cells in _ahead(attempt, self._pieces(table)):
            if cells is not None:
                lines, line = pd.RangeIndex(line, line + len(cells)), line + len(cells)
            else:
                piece, lines, line = _rewritten(piece, line, parser.fields, table)
                if not len(lines):
                    continue
                try:
                    cells = parser.parse(piece)
                except pa.ArrowInvalid:
                    raise Unclean from None
            yield cells.set_axis(lines)

    def _pieces(self, table: Table) -> Iterator[bytes]:
        """Without the lines above the rows, and a vendor's trailer."""
        skip, trailer = table.layout.skip, table.layout.vendor.trailer
        for piece in self._text.pieces():
            if skip and (ends := [end.end() for end in itertools.islice(_LINE_END.finditer(piece), skip)]):
                piece, skip = piece[ends[-1] :], skip - len(ends)
            if trailer and (last := re.search(rb"(?m)^%b.*\s*\Z" % re.escape(trailer), piece[-1000:])):
                piece, table.trailer = piece[: -len(last[0])], last[0].decode()
            if piece:
                yield piece


def text_sheets(text: Text) -> list[TextSheet]:
    lines: list[bytes] = []
    with contextlib.closing(text.pieces()) as pieces:  # type: ignore[type-var]
        while len(lines) < HEAD and (piece := next(pieces, None)) is not None:
            lines += _LINE_END.split(piece, HEAD)[:-1]
    _refuse_binary(b"\n".join(lines), 1, text.name)
    head = [line[:100_000].decode(errors="replace") for line in lines[:HEAD]]
    return [TextSheet(text, delimiter, head) for delimiter in DELIMITERS]


class _Converter:
    """With `options`, Arrow converts the times and numbers whose first rows leave no doubt. All else stays text."""

    def __init__(
        self, sheet: TextSheet, table: Table, uses: Mapping[int, str], options: Options | None
    ) -> None:
        width = len(table.layout.names)
        rows = [row for row in sheet.head[table.layout.skip :] if len(row) >= width and any(row)]
        self._delimiter, self._uses = sheet.delimiter, uses
        self.fields = min(len(rows[0]), 2 * width + _SPARE) if rows else width
        types = {place: pa.string() if use == "time" else _LABEL for place, use in uses.items()}
        self._iso: dict[int, str] = {}  # the offset that ends each stamp
        self._any_offset, mark = bool(options and options.tz), None
        if options and rows:
            numeric = [place for place, use in uses.items() if use == "number"]
            mark = numbers.plain_mark(
                [row[p] for row in rows for p in numeric], sheet.delimiter, options.decimal
            )
            types |= dict.fromkeys(numeric if mark else (), pa.float64())
            for place in (place for place, use in uses.items() if use == "time"):
                cells = [row[place] for row in rows]
                if not options.unit and all(matches := [_ISO.fullmatch(cell) for cell in cells]):
                    self._iso[place] = matches[0][1] or ""  # type: ignore[index]
                elif all(
                    cell.isascii() and cell.isdecimal() and not COMPACT.fullmatch(cell) for cell in cells
                ):
                    types[place] = pa.int64()
        self.converts = bool(self._iso or {pa.float64(), pa.int64()} & set(types.values()))
        types |= dict.fromkeys(range(width, self.fields), pa.null())
        self._convert = pa.csv.ConvertOptions(
            check_utf8=False,
            column_types={str(place): kind for place, kind in types.items()},
            include_columns=list(map(str, types)),
            null_values=["", "NA", "N/A", "#N/A", "null", "NULL", "None"],
            decimal_point=mark or ".",
        )

    def if_regular(self, piece: bytes) -> pd.DataFrame | None:
        """None unless each line is one row of the right width."""
        chars, quoted = np.frombuffer(piece, np.uint8), b'"' in piece
        if b"\0" in piece or (quoted and count(piece, b'"') % 2):
            return None
        if quoted and ord(self._delimiter) in chars[:-2][(chars[2:] == ord('"')) & (chars[1:-1] == ord(" "))]:
            return None  # Arrow would keep a quotation mark that follows a space
        try:
            cells = self.parse(piece, allow_blank=False)
        except pa.ArrowInvalid:
            return None
        return None if quoted and len(cells) != (count(piece, b"\n") or count(piece, b"\r")) else cells

    def parse(self, piece: bytes, allow_blank: bool = True) -> pd.DataFrame:
        names = list(map(str, range(self.fields)))
        parsed = pa.csv.read_csv(
            pa.BufferReader(piece),
            pa.csv.ReadOptions(use_threads=False, block_size=len(piece) + 1, column_names=names),
            pa.csv.ParseOptions(delimiter=self._delimiter, ignore_empty_lines=False),
            self._convert,
        )
        columns = {place: parsed[str(place)].combine_chunks() for place in self._uses}
        if not allow_blank and _has_blank(columns[next(iter(columns))]):
            raise pa.ArrowInvalid("A row may be empty.")
        cells = {
            place: self._stamps(column, self._iso[place])
            if place in self._iso
            else to_series(column, self._uses[place])
            for place, column in columns.items()
        }
        return pd.DataFrame(cells, copy=False)

    def _stamps(self, texts: Any, offset: str) -> Any:
        """Arrow would also take a date alone, and would not tell if the offset changes."""
        same = self._any_offset or offset == "" or pc.all(pc.ends_with(texts, offset)).as_py()
        if not same or pc.min(pc.binary_length(texts)).as_py() < 16 + len(offset):
            raise pa.ArrowInvalid("The stamps differ in form.")
        instants = texts.cast(pa.timestamp("ns", "UTC" if offset else None)).view(pa.int64()).to_numpy()
        zone = dt.datetime.strptime(offset, "%z").tzinfo if offset else None
        return _clock.to_index(instants, zone).array


def _has_blank(column: Any) -> bool:
    if column.null_count or not (column.type == _LABEL or column.type == pa.string()):
        return bool(column.null_count)
    texts = column.dictionary if column.type == _LABEL else column
    return bool(pc.min(pc.binary_length(texts)).as_py() == 0 or pc.any(pc.ascii_is_space(texts)).as_py())


def _ahead(work: Callable[[bytes], Any], pieces: Iterator[bytes]) -> Iterator[tuple[bytes, Any]]:
    """Each piece with its outcome, in order, while Arrow's number of threads work on the next ones."""
    workers = min(pa.cpu_count(), _WORKERS)
    pending: deque[tuple[bytes, Future[Any]]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        for piece in itertools.chain(pieces, [None]):
            if piece is not None:
                pending.append((piece, pool.submit(work, piece)))
            while len(pending) > (0 if piece is None else workers):
                done, outcome = pending.popleft()
                yield done, outcome.result()


def _rewritten(piece: bytes, first: int, fields: int, table: Table) -> tuple[bytes, pd.Index, int]:
    """The rows that are not empty, each on one line and of full width; their lines; and the line that comes next."""
    _refuse_binary(piece, first, table.file)
    width, delimiter = len(table.layout.names), table.delimiter or ","
    reader = csv.reader(
        io.StringIO(piece.decode() + "end\n", newline=""), delimiter=delimiter, skipinitialspace=True
    )
    writer = csv.writer(out := io.StringIO(), delimiter=delimiter, lineterminator="\n")
    lines, short, long, row = [], [], [], []
    line = start = first
    with contextlib.suppress(csv.Error):  # a field too long to be one
        for row in reader:
            start, line = line, first + reader.line_num
            cells = [" ".join(cell.splitlines()).strip() for cell in row] if line > start + 1 else row
            # Between two stray quotation marks, a field swallows whole rows.
            if line > start + 1 and any(
                "\n" in cell and cell.count(delimiter) >= len(row) - 1 for cell in row
            ):
                break
            if len(row) > 2 * max(width, fields) + _SPARE:
                raise ValueError(
                    f"{table.where(start)}: there are {len(row):,} fields, not {width}. Correct the file."
                )
            if "".join(cells).strip():
                lines.append(start)
                short += [start] * (len(row) < width)
                long += [start] * bool("".join(cells[width:]).strip())
                writer.writerow([*map(str.strip, cells[:width]), *[""] * (fields - min(len(row), width))])
    if row != ["end"]:
        raise ValueError(f"{table.where(start)}: a quotation mark is not closed. Correct the file.")
    table.refuse_lines(
        [number for number in short if number != start], f"there are fewer than {width} fields"
    )
    table.refuse_lines(long, f"there are more than {width} fields")
    return out.getvalue()[: -len("end\n") - fields + 1].encode(), pd.Index(lines[:-1], dtype="int64"), start


def _refuse_binary(piece: bytes, first: int, file: str) -> None:
    if b"\0" in piece:
        line = first + piece.count(b"\n", 0, piece.index(b"\0"))
        raise ValueError(
            f"{file} holds binary data at line {line}. It must be delimited text (plain, gzip, zip, zstd, bz2 or xz), "
            "Parquet, Feather or Excel."
        )
