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
from zastats._data.fed_rows import FedRows
from zastats._data.formula.condensing import condensed
from zastats._data.formula.feedback import fed_terms
from zastats._data.formula.formula import Formula
from zastats._data.labels import bare
from zastats._data.new_rows import Intake, given_index
from zastats._data.sample import Edge, Sample, ages_of


class Rows(NamedTuple):
    """Rows to come, with all that is known of them in advance.

    Where each path starts from an origin of its own, the columns and the exposure have paths as their second axis.
    """

    columns: Mapping[str, Floats]
    exposure: Floats | None  # as in `Sample`
    ages: Integers  # rows since the last start
    index: pd.Index
    labelled: bool
    fed: FedRows | None = None  # where a formula's terms read responses of these rows
    signs: tuple[int, ...] = ()  # as in `Sample`: series with one column share their future signs
    by_path: bool = False

    @classmethod
    def of(cls, sample: Sample) -> Rows:
        signs = tuple(sample.signs())
        return cls(
            sample.covariates(), sample.exposure, sample.ages, sample.index, sample.labelled, signs=signs
        )

    def part(self, rows: slice) -> Rows:
        columns = {name: column[rows] for name, column in self.columns.items()}
        exposure = None if self.exposure is None else self.exposure[rows]
        return self._replace(columns=columns, exposure=exposure, ages=self.ages[rows], index=self.index[rows])

    def of_series(self, place: int) -> Rows:
        several = self.exposure is not None and self.exposure.ndim > self.ages.ndim + self.by_path
        exposure = self.exposure[..., place] if self.exposure is not None and several else self.exposure
        return self._replace(exposure=exposure, signs=self.signs[place : place + 1])

    def in_units(self, values: Floats) -> Floats:
        """Values of one adjusted series, by row, as values of y."""
        return values if self.exposure is None else (values.T * self.exposure.T).T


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
            intake,
            edge,
            Calendar.of(sample.passed_index[:end], bool(sample.clock)),
            None,
            age,
            earlier[-1] if regular else None,
        )
        return tail._keeping(None if history is None else history.iloc[:end])

    def _keeping(self, history: pd.DataFrame | None) -> Tail:
        formula = self.intake.formula
        if formula and history is not None and formula.lookback is not None:
            history = history.iloc[max(len(history) - formula.lookback, 0) :]
        return replace(self, history=history)

    def trimmed(self) -> Tail:
        """The same, without what it holds of earlier rows and no longer needs."""
        formula, history = self.intake.formula, self.history
        return replace(
            self,
            intake=replace(self.intake, formula=formula and condensed(formula)),
            edge=self.edge._replace(stamp=bare(self.edge.stamp)),
            calendar=replace(self.calendar, last=bare(self.calendar.last)),
            history=None if history is None else history.set_axis(bare(history.index)),
        )

    def _read(
        self, intake: Intake, given: dict[str, Any], frame: Any, rows: int
    ) -> tuple[Sample, Any, bool, Integers]:
        """The sample, the history, whether the rows have labels, and their ages."""
        own = given_index(frame, given)
        labels = intake.labels(self.calendar, own, rows)
        index = self.calendar.numbers(rows) if labels is None else labels
        column = intake.formula.named.get("restart") if intake.formula else None
        known = "restart" in given or (frame is not None and column in frame.columns)
        blind = not known and self.hides_restarts(labels is not None)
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

    def hides_restarts(self, labelled: bool) -> bool:
        """Whether new rows, with or without labels, leave it open where the restarts fall."""
        return self.intake.restart == "labels" or (self.intake.restart is not None and not labelled)

    def to_close(self) -> tuple[Tail, int]:
        """A tail that can label the rest of the day, and the number of those rows."""
        return replace(self, calendar=replace(self.calendar, rolls=True)), self.calendar.to_close()

    def future(self, steps: int, exog: Any, inputs: Mapping[str, Any]) -> Rows:
        """The next rows, from what a user says of them."""
        intake, frame = replace(self.intake, missing="drop"), None
        given = intake.checked({} if intake.formula else {"exog": exog}, inputs)
        if given.pop("asymmetry", None) is not None:
            raise ValueError("A future sign is drawn, and never read. Leave asymmetry out.")
        if intake.formula:
            needed = [
                *intake.formula.columns_ahead(steps),
                *intake.formula.named_columns({"restart", "asymmetry", *given}),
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
        unread = {"endog": np.ones((steps, len(intake.series)) if intake.series else steps)}
        if signs := intake.designs["sign"].names:
            unread["asymmetry"] = np.ones((steps, len(signs)))
        if (
            intake.formula
            and frame is not None
            and self.history is not None
            and intake.formula.lagged_responses
        ):
            frame = frame.assign(**_stand_ins(intake.formula, self.history))
        sample, whole, _, ages = self._read(intake, given | unread, frame, steps)
        if not sample.used.all():
            row = sample.passed_index[sample.used.argmin()]
            raise ValueError(
                f"A future covariate or the exposure is missing at row {row}. A forecast needs them all."
            )
        rows = Rows.of(sample)._replace(ages=ages, labelled=self.intake.labelled)
        if not intake.formula or steps <= min(intake.formula.lagged_responses.values(), default=steps):
            return rows
        return _with_feedback(
            rows, intake.formula, whole, np.arange(len(whole) - steps, len(whole)), fresh=False
        )

    def advance(self, data: Any, exog: Any, inputs: Mapping[str, Any]) -> tuple[Sample, Integers, Tail]:
        """Takes observed rows. Gives them as a sample, their ages, and the tail after them."""
        given, frame = self.intake.gather(data, exog, inputs)
        rows = len(given["endog"] if frame is None else frame)
        sample, history, labelled, ages = self._read(self.intake, given, frame, rows)
        if self.intake.missing == "raise" and not sample.used.all():
            raise ValueError(
                f"Row {sample.passed_index[-1]} is incomplete. Build the model with a rule for missing."
            )
        tail = self.after(sample.passed_index, labelled, given_index(frame, given), sample.edge, ages)
        return sample, ages, tail._keeping(history)

    def after(
        self, index: pd.Index, labelled: bool, given: pd.Index | None, edge: Edge, ages: Integers
    ) -> Tail:
        """Once some rows have come, but for a formula's history. The first arguments are the calendar's."""
        return replace(
            self,
            edge=edge if labelled else edge._replace(stamp=self.edge.stamp),
            calendar=self.calendar.after(index, labelled, given),
            age=int(ages[-1]) + 1 if len(ages) else self.age,
        )


def _stand_ins(formula: Formula, history: pd.DataFrame) -> dict[str, Any]:
    """Values for the responses of rows to come, with which the terms can be evaluated. No result depends on them."""
    names = list(formula.fed_columns)
    rows = pd.concat([formula.training[names].iloc[-100:], history[names]], ignore_index=True)
    return {name: column.dropna().iloc[-1] for name, column in rows.items()}


def _with_feedback(rows: Rows, formula: Formula | None, frame: Any, places: Integers, fresh: bool) -> Rows:
    """`places` are those of the rows in the formula's frame. A `fresh` series has the mean response before it."""
    if not (fed := fed_terms(formula)):
        return rows
    known = {
        name: np.nan_to_num(column[places]) if fresh else column[places]
        for name, column in fed.known(frame).items()
    }
    recorded = fed.recorded(frame)
    before = np.nanmean(recorded, axis=1, keepdims=True) if fresh else recorded[:, : places[0]]
    if places[-1] - places[0] >= len(places):
        frame = frame.iloc[np.concatenate([np.arange(places[0]), places])]
    return rows._replace(
        columns={**rows.columns, **known}, fed=FedRows.of(fed, frame, int(places[0]), before)
    )


def rows_to_simulate(
    sample: Sample,
    formula: Formula | None,
    history: Any,
    tail: Callable[[], Tail],
    nobs: int,
    exog: Any,
    inputs: Mapping[str, Any],
) -> Rows:
    """The rows of a new series: the sample's own, unless a user describes others or they need nothing."""
    fed = fed_terms(formula)
    own = {*dict(fed.terms), *fed.stepwise} if fed and formula and not formula.columns_ahead(nobs) else set()
    needs = sample.covariates().keys() - own or sample.exposure is not None or sample.restart
    if exog is not None or inputs or (own and not needs and nobs > len(sample.y)):
        first = replace(tail(), calendar=Calendar(sample.index[:0], 0), age=0)
        return replace(first, edge=first.edge._replace(stamp=sample.index[:0])).future(nobs, exog, inputs)
    if nobs <= len(sample.y):
        rows = Rows.of(sample).part(slice(nobs))
        return _with_feedback(rows, formula, history, np.flatnonzero(sample.used)[:nobs], fresh=True)
    if needs:
        raise ValueError(
            f"nobs is {nobs:,}, but the sample has covariates, exposure or restarts for only {len(sample.y):,} "
            "rows. Pass them for all the rows, as for get_forecast."
        )
    return Rows({}, None, np.arange(nobs), pd.RangeIndex(nobs), sample.labelled, signs=tuple(sample.signs()))
