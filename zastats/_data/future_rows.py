"""The end of a sample: all that the rows to come depend on, apart from the recursions' past."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zastats._basics import notices
from zastats._basics.containers import blank
from zastats._basics.types import Floats, Integers
from zastats._data.calendar import Calendar
from zastats._data.new_rows import Intake, given_index
from zastats._data.sample import Edge, Sample, ages_of, by_series


class Rows(NamedTuple):
    """Rows to come, with all that is known of them in advance."""

    columns: Mapping[str, Floats]
    exposure: Floats | None  # as in `Sample`
    ages: Integers  # rows since the last start
    index: pd.Index
    labelled: bool

    @classmethod
    def of(cls, sample: Sample) -> Rows:
        return cls(sample.covariates(), sample.exposure, sample.ages, sample.index, sample.labelled)

    def part(self, rows: slice) -> Rows:
        columns = {name: column[rows] for name, column in self.columns.items()}
        exposure = None if self.exposure is None else self.exposure[rows]
        return Rows(columns, exposure, self.ages[rows], self.index[rows], self.labelled)

    def of_series(self, place: int) -> Rows:
        return self if self.exposure is None else self._replace(exposure=by_series(self.exposure)[place])

    def in_units(self, values: Floats) -> Floats:
        """Values of one adjusted series, by row, as values of y."""
        return values if self.exposure is None else (values.T * self.exposure).T


@dataclass(frozen=True)
class Tail:
    intake: Intake
    edge: Edge
    calendar: Calendar
    history: pd.DataFrame | None  # as much of a formula's columns as its terms reach back
    age: int  # of the next row, unless it is a start
    period: int | None  # the rows between restarts, if those have been regular

    @classmethod
    def of(cls, sample: Sample, intake: Intake, history: pd.DataFrame | None) -> Tail:
        """It ends at the last complete row."""
        end = len(sample.used) - int(sample.used[::-1].argmax())
        *earlier, age = np.diff(sample.starts, append=len(sample.y))[-3:].tolist()
        regular = earlier and age <= earlier[-1] and [age, *earlier].count(earlier[-1]) > 1
        edge = Edge(sample.index[-1:], sample.last_label, gap=False)
        tail = cls(
            intake, edge, Calendar.of(sample.passed_index[:end]), None, age, earlier[-1] if regular else None
        )
        return tail._keeping(None if history is None else history.iloc[:end])

    def _keeping(self, history: pd.DataFrame | None) -> Tail:
        formula = self.intake.formula
        if formula and history is not None and formula.lookback is not None:
            history = history.iloc[max(len(history) - formula.lookback, 0) :]
        return replace(self, history=history)

    def _read(
        self, intake: Intake, given: dict[str, Any], frame: Any, rows: int
    ) -> tuple[Sample, Any, bool, Integers]:
        """The sample, the history, whether the rows have labels, and their ages."""
        own = given_index(frame, given)
        labels = intake.labels(self.calendar, own, rows)
        index = self.calendar.numbers(rows) if labels is None else labels
        column = intake.formula.named.get("restart") if intake.formula else None
        known = "restart" in given or (frame is not None and column in frame.columns)
        blind = intake.restart and not known and (intake.restart == "labels" or labels is None)
        sample, history = intake.read(
            given | ({"restart": False} if blind else {}), frame, index, self.edge, self.history
        )
        starts = sample.starts
        if blind and self.period:
            starts = np.union1d(starts, np.arange(-self.age % self.period, len(sample.y), self.period))
        elif blind:
            notices.warn(
                "This model has restarts, and where the next one falls is unknown, so none is assumed. Give the "
                "new rows their times or restart labels, or pass restart=False.",
                UserWarning,
            )
        if labels is not None and own is not None:
            self.calendar.check(labels, np.flatnonzero(sample.used)[starts])
        return sample, history, labels is not None, ages_of(starts, len(sample.y), self.age)

    def future(self, steps: int, exog: Any, inputs: Mapping[str, Any]) -> Rows:
        """The next rows, from what a user says of them."""
        intake, frame = replace(self.intake, missing="drop"), None
        given = intake.checked({} if intake.formula else {"exog": exog}, inputs)
        if intake.formula:
            needed = [
                *intake.formula.columns_ahead(steps),
                *intake.formula.named_columns({"restart", *given}),
            ]
            frame = (
                blank(steps)
                if exog is None
                else intake.as_frame(exog, needed[0] if len(needed) == 1 else None)
            )
            intake.require(frame, needed, f"For the next {steps:,} rows, exog needs")
            if len(frame) != steps:
                raise ValueError(f"exog has {len(frame):,} rows for {steps:,} steps. Give one for each step.")
            if exog is None and (index := given_index(None, given)) is not None:
                frame = pd.DataFrame(index=index)
        elif (index := given_index(None, given)) is not None and len(index) != steps:
            raise ValueError(
                f"The future values have {len(index):,} rows for {steps:,} steps. Give one for each step."
            )
        sample, _, _, ages = self._read(
            intake,
            given | {"endog": np.ones((steps, len(intake.series)) if intake.series else steps)},
            frame,
            steps,
        )
        if not sample.used.all():
            row = sample.passed_index[sample.used.argmin()]
            raise ValueError(
                f"A future covariate or the exposure is missing at row {row}. A forecast needs them all."
            )
        return Rows(sample.covariates(), sample.exposure, ages, sample.index, self.intake.labelled)

    def advance(self, data: Any, exog: Any, inputs: Mapping[str, Any]) -> tuple[Sample, Integers, Tail]:
        """Takes observed rows. Gives them as a sample, their ages, and the tail after them."""
        given, frame = self.intake.gather(data, exog, inputs)
        rows = len(given["endog"] if frame is None else frame)
        sample, history, labelled, ages = self._read(self.intake, given, frame, rows)
        if self.intake.missing == "raise" and not sample.used.all():
            raise ValueError(
                f"Row {sample.passed_index[-1]} is incomplete. Build the model with a rule for missing."
            )
        edge = sample.edge if labelled else sample.edge._replace(stamp=self.edge.stamp)
        age = int(ages[-1]) + 1 if len(ages) else self.age
        calendar = self.calendar.after(sample.passed_index, labelled, given_index(frame, given))
        tail = replace(self, edge=edge, calendar=calendar, age=age)
        return sample, ages, tail._keeping(history)


def rows_to_simulate(
    sample: Sample, tail: Callable[[], Tail], nobs: int, exog: Any, inputs: Mapping[str, Any]
) -> Rows:
    """The rows of a new series: the sample's own, unless a user describes others or they need nothing."""
    if exog is not None or inputs:
        first = replace(tail(), calendar=Calendar(sample.index[:0], 0), age=0)
        return replace(first, edge=first.edge._replace(stamp=sample.index[:0])).future(nobs, exog, inputs)
    if nobs <= len(sample.y):
        return Rows.of(sample).part(slice(nobs))
    if sample.covariates() or sample.exposure is not None or sample.restart:
        raise ValueError(
            f"nobs is {nobs:,}, but the sample has covariates, exposure or restarts for only {len(sample.y):,} "
            "rows. Pass them for all the rows, as for get_forecast."
        )
    return Rows({}, None, np.arange(nobs), pd.RangeIndex(nobs), sample.labelled)
