"""The cells that are read from a file, labelled by their line, and the record of its bad rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import notices
from zastats._basics.types import Integers, Mask
from zastats.intraday._reading.layout import Layout

_FEW = 0.05  # a larger share of bad rows is no accident, and skipping them is no remedy


class Unclean(Exception):
    """Arrow's conversions do not suit this file, so its cells must be read as text."""


class Table:
    """`cells` has the columns that are read, under their places. Rows leave it by `select`, or as bad by `refuse`.

    While a file is read, `cells` is its latest batch.
    """

    def __init__(self, file: str, layout: Layout, delimiter: str | None = None) -> None:
        self.file, self.layout, self.delimiter = file, layout, delimiter
        self.cells = pd.DataFrame()
        self.converted = False  # from text, by Arrow
        self.trailer = ""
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

    def refuse_lines(self, lines: Any, fault: str) -> None:
        if len(lines):
            self._faults.setdefault(int(lines[0]), fault)
            self._bad = self._bad.union(pd.Index(lines))

    def refuse(self, bad: Mask, fault: str, values: pd.Series | None = None) -> None:
        """Marks rows as bad. The message is `fault`, after the first such row's entry in `values` if given."""
        if not bad.any():
            return
        if values is not None:
            if self.converted:
                raise Unclean  # the message quotes the cell as it is written
            text = as_text(values.iloc[int(bad.argmax())])
            fault = f"the {values.name} {text[:60]!r} {fault}" if text else f"the {values.name} is missing"
        self.refuse_lines(self.cells.index[bad], fault)

    def good(self) -> Mask:
        return ~self.cells.index.isin(self._bad) if self._faults else np.ones(len(self.cells), dtype=bool)

    def report(self, bad_rows: str | None) -> None:
        """Raises or warns if a row is bad. None is for rows that cannot be skipped."""
        if not self._faults:
            return
        line, good = min(self._faults), self.good().sum()
        message = f"{self.where(line)}: {self._faults[line]}"
        if len(self._bad) > 1:
            shown = ", ".join(map(str, self._bad[:10])) + (", ..." if len(self._bad) > 10 else "")
            message += f" ({len(self._bad):,} bad rows in all: {self._word}s {shown})"
        if bad_rows is None or not good or (bad_rows == "raise" and len(self._bad) > max(_FEW * good, 3)):
            raise ValueError(f"{message}. Correct the file, or check which columns are read.")
        if bad_rows == "raise":
            raise ValueError(f"{message}. Correct the file, or leave such rows out with bad_rows='skip'.")
        notices.warn(f"Left out as bad: {message}.", UserWarning)


def as_text(value: Any) -> str:
    return value.strip() if isinstance(value, str) else "" if pd.isna(value) is True else str(value)


def distinct(column: pd.Series) -> tuple[Integers, list[Any]]:
    """Each row's place in a list of the column's values, in which a missing one is empty text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, values = column.array.codes, column.array.categories
        if not np.bincount(codes.astype(np.intp) + 1, minlength=len(values) + 1)[1:].all():
            codes, values = pd.factorize(column)
    else:
        try:
            codes, values = pd.factorize(column)
        except TypeError:  # lists or dicts
            codes, values = pd.factorize(column.map(as_text))
    if (codes < 0).any():
        return np.where(codes < 0, len(values), codes.astype(np.intp)), [*values.tolist(), ""]
    return codes, values.tolist()


def texts_of(column: pd.Series) -> tuple[Integers, list[str]]:
    """As `distinct`, in text. A whole number has no point."""
    codes, values = distinct(column)
    return codes, [as_text(int(v) if isinstance(v, float) and v.is_integer() else v) for v in values]


def blank(column: pd.Series) -> Mask:
    if column.dtype.kind in "iufmM":
        return column.isna().to_numpy()
    codes, texts = texts_of(column)
    return np.array([not text for text in texts], dtype=bool)[codes]


def empty_rows(cells: pd.DataFrame) -> Mask:
    rows = np.arange(len(cells))
    for place in sorted(cells, key=lambda place: cells[place].dtype.kind not in "iuf"):
        rows = rows[blank(cells[place] if len(rows) == len(cells) else cells[place].iloc[rows])]
    empty = np.zeros(len(cells), dtype=bool)
    empty[rows] = True
    return empty


def listed(values: Sequence[Any], most: int = 10) -> str:
    return ", ".join(map(repr, values[:most])) + (", ..." if len(values) > most else "")
