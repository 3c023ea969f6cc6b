"""Rows that come one at a time as bare numbers, and so need no pandas.

Nothing here refuses or warns. Whatever is not plain gives None, and is left to the `Tail`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from zastats._data.future_rows import Rows, Tail
from zastats._data.labels import days_of
from zastats._data.new_rows import Intake
from zastats._data.sample import ARGUMENTS, Edge
from zastats.dynamics._equation import key

_AHEAD = 1024  # rows that are prepared at once
_MEAN = "predicted_mean"
_NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64, np.int32, np.uint64, np.uint32})

Given = dict[str, list[float]]  # the numbers of one row, by argument


class RowShape:
    """How many numbers each argument has in one row of a model without a formula."""

    def __init__(self, intake: Intake) -> None:
        self.series = len(intake.series) or 1
        widths = {name: len(intake.designs[role].names) for role, name in ARGUMENTS.items()}
        widths["exposure"] = self.series * intake.has_exposure
        self.widths = {name: width for name, width in widths.items() if width}
        self.ahead = {name: width for name, width in self.widths.items() if name != "asymmetry"}

    def future(self, exog: Any, inputs: Mapping[str, Any]) -> Given | None:
        return _read(self.ahead, exog, inputs)

    def observed(self, data: Any, exog: Any, inputs: Mapping[str, Any]) -> tuple[list[float], Given] | None:
        if (y := _numbers(data, self.series)) is None or min(y) < 0:
            return None
        given = _read(self.widths, exog, inputs)
        return None if given is None else (y, given)


class PlainRows:
    """The next rows of a tail. Their labels, their ages and the columns that follow from their times are made at once.

    `ahead` names the values that `known` gives, and `columns` those of `observed`.
    """

    def __init__(self, tail: Tail, shape: RowShape, rows: Rows, labelled: bool) -> None:
        self.tail, self.shape, self.rows, self._labelled = tail, shape, rows, labelled
        self._covariates = [name for name in shape.ahead if name != "exposure"]
        designs = (tail.intake.designs[role] for role, name in ARGUMENTS.items() if name in self._covariates)
        passed = [f"x:{name}" for design in designs for name in design.names]
        timed = [name for name in rows.columns if name not in passed]
        self._timed = np.array([rows.columns[name] for name in timed]).reshape(len(timed), len(rows.ages)).T
        own = ["y", "positive", "log_y"]
        own += ["log_exposure"] * tail.intake.has_exposure + ["negative"] * bool(rows.signs)
        self.ahead = [*timed, *passed]
        self.columns = [*self.ahead, *(key(name, i) for i in range(shape.series) for name in own)]
        self._cells, self._unused = np.zeros(len(rows.ages)), dict.fromkeys(range(len(rows.ages)), True)
        self._slices = pd.Series(self._cells, rows.index, name=_MEAN, copy=False).iloc
        self._header = pd.Index(tail.intake.series)

    @classmethod
    def of(cls, tail: Tail) -> PlainRows | None:
        """Two rows or more, if the tail would take them without a word."""
        if tail.edge.gap:
            return None
        try:
            labelled = tail.calendar.following(1) is not None
            if tail.hides_restarts(labelled) and not tail.period:
                return None
            shape, count = RowShape(tail.intake), tail.calendar.reach(_AHEAD)
            if count < 2:
                return None
            ones = {name: np.ones((count, width)) for name, width in shape.ahead.items()}
            return cls(tail, shape, tail.future(count, ones.pop("exog", None), ones), labelled)
        except (OverflowError, ValueError):  # the dates run out, or a diurnal pattern lacks them
            return None

    def known(self, row: int, given: Given) -> list[float]:
        values: list[float] = self._timed[row].tolist() if self._timed.size else []
        for name in self._covariates:
            values += given[name]
        return values

    def observed(self, row: int, y: list[float], given: Given) -> list[float] | None:
        """As ``Sample.columns`` has them."""
        values, exposure, signs = self.known(row, given), given.get("exposure"), given.get("asymmetry")
        for i, value in enumerate(y):
            if exposure and (value := value / exposure[i]) == math.inf:
                return None
            values += (value, 1.0, float(np.log(value))) if value > 0 else (value, 0.0, 0.0)
            if exposure:
                values.append(float(np.log(exposure[i])))
            if signs:
                values.append(float(signs[self.rows.signs[i]] < 0))
        return values

    def label(self, row: int) -> pd.Index:
        return self.rows.index[row : row + 1]

    def mean(self, row: int, value: float) -> Any:
        """One series' mean in a row, as users get it.

        To slice a Series costs half as much as to make one. A slice shares its cell, so each is given out only once.
        """
        if not self.rows.labelled:
            return np.array([value])
        if not self._unused.pop(row, False):
            return pd.Series(np.array([value]), self.label(row), name=_MEAN, copy=False)
        self._cells[row] = value
        return self._slices[row : row + 1]

    def table(self, row: int, values: list[float]) -> Any:
        """The same for several series."""
        found = np.array([values])
        return (
            pd.DataFrame(found, self.label(row), self._header.view(), copy=False)
            if self.rows.labelled
            else found
        )

    def after(self, count: int) -> Tail:
        """The tail once so many of the rows have come."""
        tail, last = self.tail, self.label(count - 1)
        by_day = tail.intake.restart and not tail.hides_restarts(self._labelled)
        edge = Edge(last, days_of("day", last, "restart")[0] if by_day else tail.edge.label, gap=False)
        return tail.after(self.rows.index[:count], self._labelled, None, edge, self.rows.ages[:count])


def _read(widths: Mapping[str, int], exog: Any, inputs: Mapping[str, Any]) -> Given | None:
    if len(inputs) + (exog is not None) != len(widths):
        return None
    given = {}
    for name, width in widths.items():
        values = _numbers(exog if name == "exog" else inputs.get(name), width)
        if values is None or (name == "exposure" and min(values) <= 0):
            return None
        given[name] = values
    return given


def _numbers(values: Any, count: int) -> list[float] | None:
    """One row of so many finite numbers, from a number, a list, a tuple or an array."""
    kind = type(values)
    if kind in _NUMBERS:
        return [float(values)] if count == 1 and math.isfinite(values) else None
    if kind is np.ndarray and values.dtype.kind in "fiu" and values.shape in ((count,), (1, count)):
        values = values.ravel().tolist()
    elif kind not in (list, tuple) or len(values) != count:
        return None
    plain = _NUMBERS.issuperset(map(type, values)) and all(map(math.isfinite, values))
    return [*map(float, values)] if plain else None
