"""Lays out a report as text, HTML, LaTeX and CSV. In each, every cell stays plain text."""

from __future__ import annotations

import csv
import io
import re
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from zastats._basics.markup import for_html

Cells = list[list[str]]

_WIDTH = 88
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, [ and * would be read as its options
    "]": "{]}",
    "*": "{*}",
}
_NUMBER = re.compile(r"[-+]?(\d[\d,]*\.?\d*(e[-+]?\d+)?|inf)")


def _latex(cell: str) -> str:
    if _NUMBER.fullmatch(cell):
        return cell.replace("-", "$-$").replace("inf", r"$\infty$")
    return "".join(_LATEX.get(character, character) for character in cell)


def _csv(rows: Cells) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [
            "'" + cell if cell.lstrip().startswith(tuple("=+-@")) and not _NUMBER.fullmatch(cell) else cell
            for cell in row
        ]
        for row in rows
    )
    return buffer.getvalue()


def _plain(rows: Sequence[Sequence[str]]) -> Cells:
    return [[re.sub(r"[\x00-\x1f\x7f]", " ", cell) for cell in row] for row in rows]


class TextTable(SimpleTable):
    """Rows of text. A row of one cell is a heading; `align` has an l or r for each column."""

    def __init__(self, rows: Sequence[Sequence[str]], align: str, header: bool, caption: str = "") -> None:
        self.rows = _plain(rows)
        self.align = align
        self.header = header
        self.caption = _plain([[caption]])[0][0]
        super().__init__([row + [""] * (len(align) - len(row)) for row in self.rows])

    @classmethod
    def of(cls, table: SimpleTable) -> TextTable:
        rows = [[str(cell).strip() for cell in row] for row in table.data]
        return cls(rows, "l".ljust(max(map(len, rows)), "r"), header=len(rows) > 1 and not rows[0][0])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.rows, self.align, self.header, self.caption)

    def _widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(*(r for r in self.rows if len(r) > 1), strict=True)]

    def width(self) -> int:
        return max(_WIDTH, sum(self._widths()) + 2 * len(self.align) - 2)

    def lines(self, width: int) -> list[str]:
        """The rows as text, `width` wide."""
        widths = self._widths()
        spare = width - sum(widths) - 2 * len(widths) + 2
        growing = [i for i, side in enumerate(self.align) if side == "r"]
        for turn in range(spare):
            widths[growing[turn % len(growing)]] += 1
        lines = []
        for number, row in enumerate(self.rows):
            if len(row) == 1:
                lines += ["-" * width, row[0]]
                continue
            cells = zip(row, widths, self.align, strict=True)
            lines.append(
                "  ".join(c.ljust(w) if side == "l" else c.rjust(w) for c, w, side in cells).rstrip()
            )
            if self.header and not number and len(self.rows[1]) > 1:
                lines.append("-" * width)
        return lines

    def as_text(self, **_: Any) -> str:
        return "\n".join(self.lines(self.width()))

    def as_html(self, **_: Any) -> str:
        lines = ['<table class="simpletable">']
        if self.caption:
            lines.append(f"<caption>{for_html(self.caption)}</caption>")
        for number, row in enumerate(self.rows):
            cells = []
            for text, side in zip(row, self.align, strict=False):
                is_label = len(row) == 1 or (number == 0 if self.header else side == "l")
                tag, span = "th" if is_label else "td", f' colspan="{len(self.align)}"' * (len(row) == 1)
                style = f'style="text-align: {"left" if side == "l" else "right"}"'
                cells.append(f"<{tag}{span} {style}>{for_html(text)}</{tag}>")
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        lines = [rf"\begin{{tabular}}{{{self.align}}}", r"\toprule"]
        for row in self.rows:
            if len(row) == 1:
                lines += [
                    r"\midrule",
                    rf"\multicolumn{{{len(self.align)}}}{{l}}{{\textit{{{_latex(row[0])}}}}} \\",
                ]
            else:
                lines.append(" & ".join(map(_latex, row)) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        return _csv(self.rows)


def facts_table(left: Cells, right: Cells, title: str) -> TextTable:
    """Two columns of (label, value) side by side."""
    rows = [[*a, *b] for a, b in zip_longest(left, right, fillvalue=["", ""])]
    return TextTable(rows, "lrlr", header=False, caption=title)


class Summary(summary.Summary):
    """A title, tables and notes. The LaTeX needs the package booktabs."""

    def __init__(self, tables: Sequence[TextTable], notes: Sequence[str]) -> None:
        super().__init__()
        self.tables = list(tables)
        self.add_extra_txt(notes)

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Adds notes below the tables.

        Parameters
        ----------
        etext : list of str
            The notes, each of which begins a line.
        """
        self.extra_txt = "\n".join([*self._notes(), *_plain([etext])[0]])

    def _notes(self) -> list[str]:
        return self.extra_txt.splitlines() if self.extra_txt else []

    def _tables(self) -> list[TextTable]:
        """statsmodels' own methods, such as ``add_table_params``, add plain tables."""
        return [table if isinstance(table, TextTable) else TextTable.of(table) for table in self.tables]

    def as_text(self) -> str:
        width = max(table.width() for table in self._tables())
        lines = [self.tables[0].caption.center(width).rstrip(), "=" * width]
        for table in self._tables():
            lines += [*table.lines(width), "=" * width]
        for note in self._notes():
            lines += textwrap.wrap(note, width, subsequent_indent="  ", break_on_hyphens=False)
        return "\n".join(lines)

    def as_html(self) -> str:
        notes = "<br>\n".join(map(for_html, self._notes()))
        return "\n".join([*(table.as_html() for table in self._tables()), f"<p>{notes}</p>"])

    def as_latex(self) -> str:
        lines = [
            r"\begin{center}",
            r"\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\textbf{{{_latex(self.tables[0].caption)}}}\par\medskip",
        ]
        lines += [table.as_latex_tabular(center=False) + r"\par\medskip" for table in self._tables()]
        notes = " \\\\\n".join(map(_latex, self._notes()))
        return "\n".join(
            [*lines, r"\end{center}", r"\begin{flushleft}\footnotesize", notes, r"\end{flushleft}"]
        )

    def as_csv(self) -> str:
        rows = [[self.tables[0].caption], *(row for table in self._tables() for row in table.rows)]
        return _csv(rows + [[note] for note in self._notes()])
