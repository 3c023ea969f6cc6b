"""What a test returns."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from scipy import special

from zastats._basics.markup import for_html


class Line(NamedTuple):
    statistic: float
    df: float  # NaN unless the statistic is chi-squared
    pvalue: float


def chi_squared(statistic: float, df: int) -> Line:
    return Line(float(statistic), df, float(special.chdtrc(df, statistic)))


def normal(z: float) -> Line:
    return Line(float(z), math.nan, float(2 * special.ndtr(-abs(z))))


class Content(NamedTuple):
    title: str
    null: str
    lines: dict[Hashable, Line]
    notes: list[str]
    several: bool
    key: str  # the heading of the lines' labels


class Diagnostic:
    """The outcome of one test, or of several. Print it for a table. The tests build it.

    Parameters
    ----------
    title : str
        The table's heading.
    null : str
        The null hypothesis, in words.
    lines : dict
        The statistic, the degrees of freedom and the p-value of each test, under its label.
    notes : sequence of str, optional
        Remarks to print below the table.
    several : bool, default False
        Whether the attributes are Series by label, or else the numbers of the first test.
    key : str, default "test"
        The heading of the labels.

    Attributes
    ----------
    statistic, pvalue : float or Series
        A Series if several lags or methods were asked for.
    df : float or Series
        The degrees of freedom of a chi-squared statistic; NaN for any other.
    """

    def __init__(
        self,
        title: str,
        null: str,
        lines: Mapping[Any, Line],
        notes: Sequence[str] = (),
        *,
        several: bool = False,
        key: str = "test",
    ) -> None:
        self._content = Content(title, null, dict(lines), list(notes), several, key)

    def summary_frame(self) -> pd.DataFrame:
        """``statistic``, ``df`` and ``pvalue``, with a row for each test."""
        index = pd.Index(list(self._content.lines), name=self._content.key)
        return pd.DataFrame(list(self._content.lines.values()), index, Line._fields, dtype=float)

    def _field(self, name: str) -> Any:
        values = self.summary_frame()[name]
        return values if self._content.several else float(values.iloc[0])

    @property
    def statistic(self) -> Any:
        return self._field("statistic")

    @property
    def df(self) -> Any:
        return self._field("df")

    @property
    def pvalue(self) -> Any:
        return self._field("pvalue")

    def _cells(self) -> list[list[str]]:
        rows = [[self._content.key, "statistic", "df", "p-value"]]
        for label, (statistic, df, pvalue) in self._content.lines.items():
            size = f"{statistic:.3f}" if abs(statistic) < 1e7 else f"{statistic:.3e}"
            chance = "<0.0001" if pvalue < 1e-4 else f"{pvalue:.4f}"
            rows.append([str(label), size, "" if math.isnan(df) else f"{df:.0f}", chance])
        return rows

    def _footer(self) -> list[str]:
        return [f"Null: {self._content.null}.", *self._content.notes]

    def __repr__(self) -> str:
        cells = self._cells()
        first = max(max(len(row[0]) for row in cells), 40)
        head, *body = (f"{a:<{first}}{b:>13}{c:>6}{d:>11}" for a, b, c, d in cells)
        width = len(head)
        notes = (textwrap.fill(note, width, subsequent_indent="  ") for note in self._footer())
        return "\n".join([self._content.title, "=" * width, head, "-" * width, *body, "=" * width, *notes])

    def _repr_html_(self) -> str:
        head, *body = ([for_html(cell) for cell in row] for row in self._cells())
        table = pd.DataFrame(body, columns=head).to_html(index=False, border=0, escape=False)
        notes = "<br>".join(map(for_html, self._footer()))
        return f"<p><b>{for_html(self._content.title)}</b></p>{table}<p>{notes}</p>"


def content_of(outcome: Diagnostic) -> Content:
    return outcome._content


def restated(outcome: Diagnostic, **changes: Any) -> Diagnostic:
    """The same outcome, with other fields of its `Content`."""
    outcome._content = outcome._content._replace(**changes)
    return outcome


def stacked(tests: Mapping[str, Callable[[], Diagnostic]]) -> Diagnostic:
    """One test of several series, in one table. A series that it does not suit gets a note."""
    outcomes, refusals = dict[str, Content](), dict[str, ValueError]()
    for name, test in tests.items():
        try:
            outcomes[name] = test()._content
        except ValueError as reason:
            refusals[name] = reason
    if not outcomes:
        raise next(iter(refusals.values()))
    first = next(iter(outcomes.values()))
    lines = {
        f"{name}: {label}" if first.several else name: line
        for name, outcome in outcomes.items()
        for label, line in outcome.lines.items()
    }
    notes = shared = [note for note in first.notes if all(note in other.notes for other in outcomes.values())]
    for name, outcome in outcomes.items():
        own = outcome.notes if outcome.null == first.null else [f"Null: {outcome.null}.", *outcome.notes]
        notes = notes + [f"{name}: {note}" for note in own if note not in shared]
    notes += [f"Left out: {name}. {reason}" for name, reason in refusals.items()]
    key = f"series: {first.key}" if first.several else "series"
    return Diagnostic(first.title, first.null, lines, notes, several=True, key=key)
