"""Reads new rows the way that a model read its own."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks, notices
from zastats._basics.containers import from_columns, from_row, has_index, with_names
from zastats._data.assembly import build_sample
from zastats._data.calendar import Calendar
from zastats._data.clock import Clock
from zastats._data.formula.columns import joined
from zastats._data.formula.formula import Formula
from zastats._data.labels import symbol_columns, with_levels
from zastats._data.sample import (
    ARGUMENTS,
    PREFIXES,
    Design,
    Edge,
    Response,
    Sample,
    check_aligned,
    table_of,
)

_INPUTS = (*list(ARGUMENTS.values())[1:], "exposure", "restart")


@dataclass(frozen=True)
class Intake:
    name: str
    labelled: bool
    designs: Mapping[str, Design]  # without their rows
    has_exposure: bool
    restart: str | None
    missing: str
    formula: Formula | None
    series: tuple[str, ...]
    clock: Clock | None

    @classmethod
    def of(cls, sample: Sample, formula: Formula | None) -> Intake:
        designs = {
            role: replace(d, columns=np.empty((len(d.names), 0))) for role, d in sample.designs.items()
        }
        has_exposure = sample.exposure is not None
        return cls(
            sample.name,
            sample.labelled,
            designs,
            has_exposure,
            sample.restart,
            sample.missing,
            formula,
            sample.series,
            sample.clock,
        )

    def afresh(self, data: Any, exog: Any, inputs: Mapping[str, Any]) -> tuple[Sample, pd.DataFrame | None]:
        """A sample of its own, and the formula's columns in it."""
        given, frame = self.gather(data, exog, inputs)
        index = given_index(frame, given)
        rows = len(given["endog"] if frame is None else frame)
        labelled, index = index is not None, pd.RangeIndex(rows) if index is None else index
        sample, history = self.read(given, frame, index, None, None)
        return replace(sample, labelled=labelled), history

    def after(
        self, old: Sample, history: Any, data: Any, exog: Any, inputs: Mapping[str, Any]
    ) -> tuple[Sample, pd.DataFrame | None]:
        """A sample followed by new rows, and the formula's columns up to their end."""
        given, frame = self.gather(data, exog, inputs)
        rows, calendar = (
            len(given["endog"] if frame is None else frame),
            Calendar.of(old.passed_index, bool(self.clock)),
        )
        index = self.labels(calendar, given_index(frame, given), rows)
        if index is None:
            raise ValueError(
                f"The index, which ends at {old.passed_index[-1]}, has no pattern to continue. Give the new rows "
                "their own."
            )
        new, history = self.read(given, frame, index, old.edge, history)
        calendar.check(index, new.passed_starts)
        if len(new.y) > len(old.y) and np.ptp(old.y) and np.array_equal(new.y[: len(old.y)], old.y):
            notices.warn(
                f"The new rows begin with all {len(old.y):,} earlier ones, which now count twice. Pass only the "
                "later rows, or use apply.",
                UserWarning,
            )
        return old.followed_by(new), history

    def labels(self, calendar: Calendar, given: pd.Index | None, rows: int) -> pd.Index | None:
        """The index of new rows: their own, or else the calendar's."""
        own = calendar.adopt(given) if given is not None and self.labelled else None
        return calendar.following(rows) if own is None else own

    def gather(
        self, data: Any, exog: Any, inputs: Mapping[str, Any]
    ) -> tuple[dict[str, Any], pd.DataFrame | None]:
        """Sorts what a user passed into the constructor's arguments and a formula's frame."""
        data = with_names(data)
        if self.formula is None and self.series:
            return self.checked({"endog": self._responses(data), "exog": exog}, inputs), None
        if self.formula is None:
            if isinstance(data, pd.Series) and _is_row(data, [self.name]):
                data = from_row(data)
            if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
                if self.name not in map(str, data.columns):
                    raise ValueError(
                        "This model was built from arrays. Pass the new series, and exog beside it."
                    )
                data = data.rename(columns=str)[self.name]
            endog = data if np.ndim(data) else [data]
            return self.checked({"endog": endog, "exog": exog}, inputs), None
        if exog is not None:
            raise ValueError(
                "This model has a formula, so its covariates come from the frame. Leave exog out."
            )
        frame = self.as_frame(data, self.formula.response_column)
        self.require(frame, self.formula.training.columns, "The new rows need")
        return self.checked({}, inputs), frame

    def _responses(self, data: Any) -> Any:
        """New rows of several series, by name where they have names. One row may be a dict, a Series or a list."""
        if isinstance(data, pd.Series) and _is_row(data, self.series):
            data = from_row(data)
        elif isinstance(data, pd.Series) and len(self.series) == 1:
            data = data.to_frame(self.series[0])
        if isinstance(data, pd.DataFrame):
            data = self._by_name(data, self.series, r"y\d+", "The new rows need")
        elif np.ndim(data) < 2:
            data = np.reshape(data, (-1, 1) if len(self.series) == 1 else (1, -1))
        if np.shape(data)[1:] != (len(self.series),):
            raise ValueError(
                f"The new rows have shape {np.shape(data)}. Pass columns for {', '.join(self.series)}."
            )
        return data

    def checked(self, given: dict[str, Any], inputs: Mapping[str, Any]) -> dict[str, Any]:
        for name in inputs.keys() - set(_INPUTS):
            raise TypeError(
                f"got an unexpected keyword argument {name!r}; the columns are {', '.join(_INPUTS)}"
            )
        found = {
            name: with_names(value) for name, value in (given | dict(inputs)).items() if value is not None
        }
        columns = {ARGUMENTS[role]: self._names(role) for role in self.designs}
        for name, value in found.items():
            if isinstance(value, pd.Series) and name == "exposure":
                named = self.series and set(self.series) <= set(map(str, value.index[: len(self.series)]))
                found[name] = from_row(value) if named else value
            elif isinstance(value, pd.Series) and columns.get(name) and _is_row(value, columns[name]):
                found[name] = from_row(value)
        return found

    def _names(self, role: str) -> list[str]:
        return [name.removeprefix(PREFIXES[role]) for name in self.designs[role].names]

    def _by_name(self, frame: pd.DataFrame, names: Sequence[str], made_up: str, subject: str) -> pd.DataFrame:
        """The model's columns in its order. Names that it `made_up` for arrays count only if the frame has some."""
        frame = frame.rename(columns=str)
        if all(re.fullmatch(made_up, name) for name in names) and not set(names) & set(frame) - {"const"}:
            return frame
        self.require(frame, names, subject)
        return frame[list(names)]

    def as_frame(self, data: Any, lone_column: str | None) -> pd.DataFrame:
        """A frame, a dict of columns or of numbers, one row of a frame, or the values of `lone_column`."""
        assert self.formula
        data = with_names(data)
        if (
            isinstance(data, pd.Series)
            and data.index.inferred_type == "string"
            and data.index.isin(self.formula.training.columns).any()
        ):
            data = from_row(data)
        if isinstance(data, pd.DataFrame):
            return with_levels(data, self.formula.named_columns())
        if isinstance(data, pd.Series) and data.name in self.formula.training.columns:
            return data.to_frame()
        if lone_column is None or np.ndim(data) > 1:
            raise ValueError(
                f"This model has a formula. Pass a frame with the columns {list(self.formula.training)}."
            )
        return from_columns({lone_column: data})

    def require(self, frame: pd.DataFrame, columns: Collection[str], subject: str) -> None:
        if absent := [name for name in columns if name not in frame.columns]:
            raise ValueError(
                f"{subject} the columns {', '.join(map(repr, absent))}. Pass a frame that has them."
            )

    def read(
        self, given: dict[str, Any], frame: Any, index: pd.Index, edge: Edge | None, history: Any
    ) -> tuple[Sample, pd.DataFrame | None]:
        """Builds the sample. What `given` has takes the place of what the formula would give."""
        if self.formula:
            arguments, history = self._evaluate(frame.set_axis(index), history, given.keys())
            given = arguments | given
        covariates = {
            role: self._covariates(role, given.get(name), index) for role, name in ARGUMENTS.items()
        }
        exposure, restart = given.get("exposure"), given.get("restart")
        if (exposure is not None) != self.has_exposure:
            fault = (
                "has an exposure: pass exposure= for the new rows" if self.has_exposure else "has no exposure"
            )
            raise ValueError(f"This model {fault}.")
        if restart is None and self.restart == "labels":
            raise ValueError("This model has restarts: pass restart= with a label for each new row.")
        if restart is None and self.restart == "day":
            restart = "day"
        elif restart is not None and restart is not False and self.restart is None:
            raise ValueError("This model has no restarts. Leave restart out.")

        def column(values: Any, name: str) -> Any:
            if values is None or isinstance(values, str):
                return values
            values = values if hasattr(values, "__len__") else [values] if len(index) == 1 else []
            if not (self.series and name == "exposure" and len(index) == 1 and np.ndim(values) == 1):
                check_aligned({"the new data": index}, False, name, values)
            if self.series and name != "restart":
                row = len(index) == 1 and np.ndim(values) < 2
                return pd.DataFrame([np.ravel(values)] if row else values).set_axis(index)
            return checks.as_series(values, name).set_axis(index)

        endog = column(given["endog"], "endog")
        endog = endog.set_axis(self.series, axis=1) if self.series else endog.rename(self.name)
        endog = Response(endog, None, {} if frame is None else symbol_columns(frame))
        restart = None if restart is False else column(restart, "restart")
        sample = build_sample(
            endog, covariates, column(exposure, "exposure"), restart, self.missing, edge, bool(self.series)
        )
        designs = {role: replace(d, columns=sample.designs[role].columns) for role, d in self.designs.items()}
        return replace(sample, designs=designs, restart=self.restart, clock=self.clock), history

    def _evaluate(
        self, frame: pd.DataFrame, history: Any, skip: Collection[str]
    ) -> tuple[dict[str, Any], Any]:
        assert self.formula
        formula = self.formula
        new = formula.conform(frame)
        whole = new.copy() if history is None else joined(formula.conform(history), new)
        if history is None:
            return formula.evaluate(whole, skip), whole
        back = len(history) if formula.lookback is None else min(formula.lookback, len(history))
        arguments = formula.evaluate(whole.iloc[len(history) - back :], skip)
        if formula.lookback is None:
            _check_past_unchanged(formula.evaluate(whole.iloc[:back], skip), arguments)
        return {name: table_of(values).iloc[back:] for name, values in arguments.items()}, whole

    def _covariates(self, role: str, values: Any, index: pd.Index) -> pd.DataFrame | None:
        """Matched to the model's by name, or by position where either has no names."""
        argument, values = ARGUMENTS[role], table_of(values)
        names = self._names(role)
        if values is None and names:
            raise ValueError(
                f"This model has the covariates {', '.join(names)}: pass {argument} for the new rows."
            )
        if values is None or (not names and isinstance(values, pd.DataFrame) and not values.shape[1]):
            return None
        if not names:
            raise ValueError(f"This model has no {argument}. Leave it out.")
        if isinstance(values, pd.DataFrame):
            values = self._by_name(values, names, r"x\d+|const", f"{argument} needs")
        frame = pd.DataFrame([np.ravel(values)] if len(index) == 1 and np.ndim(values) < 2 else values)
        if frame.shape != (len(index), len(names)):
            raise ValueError(
                f"{argument} has shape {frame.shape}. It needs {len(index):,} rows of {', '.join(names)}."
            )
        return frame.set_axis(index).set_axis(names, axis=1)


def given_index(frame: pd.DataFrame | None, given: Mapping[str, Any]) -> pd.Index | None:
    """The index that the pandas inputs share, if there are any."""
    labelled = {name: v for name, v in {"data": frame, **given}.items() if has_index(v)}
    first = next(iter(labelled), None)
    for name, values in labelled.items():
        check_aligned({str(first): labelled[str(first)].index}, True, name, values)
    return labelled[first].index if first else None


def _is_row(values: pd.Series, names: Sequence[str]) -> bool:
    """Whether a Series runs across these columns, and not down one."""
    return len(names) > 1 or (values.index.inferred_type == "string" and names[0] in values.index)


def _check_past_unchanged(before: Mapping[str, Any], after: Mapping[str, Any]) -> None:
    for name in before.keys() - {"restart"}:
        old, new = (pd.DataFrame(table_of(side[name])) for side in (before, after))
        old_values, new_values = old.to_numpy(float), new.iloc[: len(old)].to_numpy(float)
        moved = ~np.isclose(old_values, new_values, rtol=1e-9, atol=0) & ~np.isnan(old_values + new_values)
        if moved.any():
            raise ValueError(
                f"The term {old.columns[moved.any(axis=0).argmax()]!r} changes in the earlier rows when new ones "
                "are added. Compute it beforehand, or use center() or standardize(), which remember their values."
            )
