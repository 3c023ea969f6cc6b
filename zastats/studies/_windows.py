"""Cuts a model's rows into samples in which nothing was learnt from later rows."""

from __future__ import annotations

import bisect
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from zastats._basics.types import Floats, Integers
from zastats._data.assembly import build_sample
from zastats._data.formula import syntax
from zastats._data.formula.columns import as_numbers
from zastats._data.formula.formula import Formula, parse, trees
from zastats._data.sample import ARGUMENTS, Sample, take
from zastats.intraday import Diurnal
from zastats.models._setup import Setup

_PROBES = 12


def cut(sample: Sample, first: int, stop: int) -> Sample:
    """Some of the rows used, with a start at the first."""
    rows, starts = slice(first, stop), sample.starts
    return replace(
        sample,
        y=sample.y[rows],
        index=sample.index[rows],
        designs={
            role: replace(design, columns=np.ascontiguousarray(design.columns[:, rows]))
            for role, design in sample.designs.items()
        },
        exposure=None if sample.exposure is None else sample.exposure[rows],
        starts=np.concatenate([starts[:1], starts[(starts > first) & (starts < stop)] - first]),
        used=np.ones(stop - first, dtype=bool),
        passed_index=sample.index[rows],
        clock=None,
    )


class Window(NamedTuple):
    """Training rows and those that follow, as the former see them."""

    sample: Sample
    unread: str = ""  # why it ends early
    formula: Formula | None = None
    frame: pd.DataFrame | None = None  # the formula's columns
    rows: Integers | None = None  # the place in `frame` of each row of `sample`


@dataclass(frozen=True)
class Terms:
    """A model's formulas with their columns, to be learnt again on each window."""

    formula: Formula  # its training data are all the rows passed
    frame: pd.DataFrame  # the same, with empty rows where a lag would reach into a gap of the subset
    passed: Integers  # the place of each row passed in `frame`
    used: Integers  # and of each row used

    @classmethod
    def of(cls, setup: Setup) -> Terms | None:
        """None if there is nothing to learn."""
        formula, history, sample = setup.formula, setup.history, setup.problem.sample
        if formula is None or history is None:
            return None
        descriptions = [parse(text, role) for role, text in formula.texts.items()]
        if (
            formula.lookback == 0
            and set(sample.series or [sample.name]) <= set(history)
            and not trees(descriptions, left=False)
        ):
            return None
        frame, rows = history, np.arange(len(history))
        if setup.subset is not None and syntax.has_window(trees(descriptions)):
            rows = np.flatnonzero(setup.subset) - setup.subset.argmax()
            span = np.arange(rows[-1] + 1)
            frame = frame.set_axis(rows).reindex(span).set_axis(frame.index[np.searchsorted(rows, span)])
        return cls(_learning_from(formula, history), frame, rows, rows[sample.used])

    def _values(self, frame: pd.DataFrame) -> dict[str, Floats]:
        """The responses, then every term."""
        arguments = self.formula.evaluate(frame, self.formula.named)
        tables = [
            pd.DataFrame(arguments["endog"]),
            *(arguments[ARGUMENTS[r]].frame for r in self.formula.texts),
        ]
        return {
            name: column.to_numpy(float, na_value=np.nan)
            for table in tables
            for name, column in table.items()
        }

    def check_causal(self, first: int) -> None:
        """Refuses a term that reads later rows, or its own row of the response, at some rows from `first` on."""
        current = [
            *self.formula.columns_ahead(1),
            *(c for c, lag in self.formula.lagged_responses.items() if lag < 1),
        ]
        unlagged = [
            c for c in self.formula.response_columns if c in current and self.frame[c].dtype.kind in "ifm"
        ]
        if self.formula.lookback is not None and not unlagged:  # the syntax shows that all is well
            return
        whole = self._values(self.frame)
        spread = np.linspace(first, len(self.used) - 1, _PROBES).astype(int)
        for row in self.used[np.unique([first - 1, *spread])]:
            past = self.frame.iloc[: row + 1].copy()
            if name := _first_changed(self._values(past), whole):
                raise ValueError(
                    f"The term {name!r} looks ahead: its values up to row {past.index[-1]} depend on later rows. "
                    "Build it from earlier rows alone, or use center() or standardize(), which each window learns."
                )
            for response in unlagged:
                column = as_numbers(past[response], label=False)
                past[response] = np.append(column.iloc[:-1], 0.0 if column.iloc[-1] else column.max())
                if name := _first_changed(
                    dict(list(self._values(past).items())[len(self.formula.responses) :]), whole
                ):
                    raise ValueError(
                        f"The term {name!r} reads {response!r} in the very row that it helps to forecast. Lag it "
                        "with shift(1)."
                    )

    def relearnt(self, sample: Sample, first: int, split: int, stop: int) -> Window:
        """`sample`, the rows from `first` to `stop`, as formulas that know only the rows before `split` see it.

        It ends before any row that they cannot read, such as one of a new category. Then the reason comes too.
        """
        back = self.used[0] if self.formula.lookback is None else self.formula.lookback
        low = max(self.used[first] - back, 0) if first else 0
        known = slice(*np.searchsorted(self.passed, [low, self.used[split - 1] + 1]))
        formula = _learning_from(self.formula, self.formula.training.iloc[known])

        def read(end: int) -> Sample | ValueError:
            rows = self.used[first:end] - low
            try:
                arguments = formula.evaluate(self.frame.iloc[low : low + rows[-1] + 1], formula.named)
                chosen = {name: take(values, rows) for name, values in arguments.items()}
                covariates = {role: chosen.get(name) for role, name in ARGUMENTS.items()}
                new = build_sample(
                    chosen["endog"], covariates, None, None, "drop", several=bool(sample.series), quiet=True
                )
            except ValueError as error:
                return error
            if not new.used.all():
                return ValueError(
                    f"On this window a term is missing at row {new.passed_index[new.used.argmin()]}. Compute it "
                    "beforehand, as a column."
                )
            old = cut(sample, 0, end - first)
            return replace(old, y=new.y, designs=old.designs | {r: new.designs[r] for r in formula.texts})

        def window(found: Sample, unread: str = "") -> Window:
            rows = self.used[first : first + len(found.y)] - low
            return Window(found, unread, formula, self.frame.iloc[low : low + rows[-1] + 1], rows)

        whole = read(stop)
        if isinstance(whole, Sample):
            return window(whole)
        readable = bisect.bisect(range(split, stop), False, key=lambda end: isinstance(read(end), ValueError))
        part = read(split + max(readable - 1, 0))
        if isinstance(part, ValueError):
            raise part
        return window(part, str(whole))


def _learning_from(formula: Formula, rows: pd.DataFrame) -> Formula:
    return Formula(formula.texts, formula.named, formula.variables, rows, formula.trusted)


def _first_changed(part: Mapping[str, Floats], whole: Mapping[str, Floats]) -> str | None:
    for name, values in part.items():
        if not np.allclose(values, whole[name][: len(values)], rtol=1e-9, atol=0, equal_nan=True):
            return name
    return None


def with_pattern(sample: Sample, training: int, diurnal: Diurnal) -> Sample:
    """The exposure times a diurnal pattern, fitted to the first rows of each series."""
    factors = []
    for name, y in zip(sample.series or [sample.name], sample.adjusted(), strict=True):
        series = pd.Series(y, sample.index, name=name).iloc[:training]
        factors.append(deepcopy(diurnal).fit(series).factor(sample.index).to_numpy())
    pattern = np.column_stack(factors).reshape(sample.y.shape)
    return replace(sample, exposure=pattern if sample.exposure is None else sample.exposure * pattern)
