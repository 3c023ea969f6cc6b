"""Reads new rows the way that a model read its own."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._data.assembly import build_sample
from zastats._data.calendar import Calendar
from zastats._data.formula.formula import Formula
from zastats._data.formula.patsy_adapters import plain_frame
from zastats._data.sample import (
    ARGUMENTS,
    PREFIXES,
    Covariates,
    Design,
    Edge,
    Sample,
    check_aligned,
    has_index,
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
        self, edge: Edge, calendar: Calendar, history: Any, data: Any, exog: Any, inputs: Mapping[str, Any]
    ) -> tuple[Sample, pd.DataFrame | None]:
        """The rows that follow an edge, and the formula's columns up to their end."""
        given, frame = self.gather(data, exog, inputs)
        rows = len(given["endog"] if frame is None else frame)
        index = self.labels(calendar, given_index(frame, given), rows)
        if index is None:
            raise ValueError(
                f"The index, which ends at {edge.stamp[0]}, has no pattern to continue. Give the new rows their own."
            )
        return self.read(given, frame, index, edge, history)

    def labels(self, calendar: Calendar, given: pd.Index | None, rows: int) -> pd.Index | None:
        """The index of new rows: their own, or else the calendar's."""
        own = calendar.adopt(given) if given is not None and self.labelled else None
        return calendar.following(rows) if own is None else own

    def gather(
        self, data: Any, exog: Any, inputs: Mapping[str, Any]
    ) -> tuple[dict[str, Any], pd.DataFrame | None]:
        """Sorts what a user passed into the constructor's arguments and a formula's frame."""
        if self.formula is None and self.series:
            return self.checked({"endog": self._responses(data), "exog": exog}, inputs), None
        if self.formula is None:
            if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
                raise ValueError("This model was built from arrays. Pass the new series, and exog beside it.")
            endog = data if has_index(data) or np.ndim(data) else [data]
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
        if isinstance(data, Mapping):
            data = pd.DataFrame(data if any(map(np.ndim, data.values())) else [data])
        elif isinstance(data, pd.Series) and set(self.series) <= set(map(str, data.index)):
            data = data.to_frame().T.infer_objects()
        elif isinstance(data, pd.Series) and len(self.series) == 1:
            data = data.to_frame(self.series[0])
        if isinstance(data, pd.DataFrame):
            data = data.rename(columns=str)
            if not all(re.fullmatch(r"y\d+", name) for name in self.series) or set(self.series) <= set(data):
                self.require(data, self.series, "The new rows need")
                data = data[list(self.series)]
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
        return {name: value for name, value in (given | dict(inputs)).items() if value is not None}

    def as_frame(self, data: Any, lone_column: str | None) -> pd.DataFrame:
        """A frame, a dict of columns or of numbers, one row of a frame, or the values of `lone_column`."""
        assert self.formula
        if isinstance(data, pd.DataFrame):
            return data
        if isinstance(data, Mapping):
            return pd.DataFrame(data if any(map(np.ndim, data.values())) else [data])
        if (
            isinstance(data, pd.Series)
            and data.index.inferred_type == "string"
            and data.index.isin(self.formula.training.columns).any()
        ):
            return data.to_frame().T.infer_objects()
        if isinstance(data, pd.Series) and data.name in self.formula.training.columns:
            return data.to_frame()
        if lone_column is None or np.ndim(data) > 1:
            raise ValueError(
                f"This model has a formula. Pass a frame with the columns {list(self.formula.training)}."
            )
        return checks.as_series(data if np.ndim(data) else [data], lone_column).to_frame(lone_column)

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
        restart = None if restart is False else column(restart, "restart")
        sample = build_sample(
            endog, covariates, column(exposure, "exposure"), restart, self.missing, edge, bool(self.series)
        )
        designs = {role: replace(d, columns=sample.designs[role].columns) for role, d in self.designs.items()}
        return replace(sample, designs=designs, restart=self.restart), history

    def _evaluate(
        self, frame: pd.DataFrame, history: Any, skip: Collection[str]
    ) -> tuple[dict[str, Any], Any]:
        assert self.formula
        formula = self.formula
        frame = frame[[name for name in formula.training if name in frame.columns]]
        labels = [name for name, dtype in formula.training.dtypes.items() if dtype.kind != "f"]
        new = plain_frame(frame, labels).reindex(columns=formula.training.columns)
        whole = _joined([new] if history is None else [history, new])
        if history is None:
            return formula.evaluate(whole, skip), whole
        back = len(history) if formula.lookback is None else min(formula.lookback, len(history))
        arguments = formula.evaluate(whole.iloc[len(history) - back :], skip)
        if formula.lookback is None:
            _check_past_unchanged(formula.evaluate(whole.iloc[:back], skip), arguments)
        return {name: _table(values).iloc[back:] for name, values in arguments.items()}, whole

    def _covariates(self, role: str, values: Any, index: pd.Index) -> pd.DataFrame | None:
        """Matched to the model's by name, or by position where either has no names."""
        argument, values = ARGUMENTS[role], _table(values)
        names = [name.removeprefix(PREFIXES[role]) for name in self.designs[role].names]
        if values is None and names:
            raise ValueError(
                f"This model has the covariates {', '.join(names)}: pass {argument} for the new rows."
            )
        if values is None or (not names and isinstance(values, pd.DataFrame) and not values.shape[1]):
            return None
        if not names:
            raise ValueError(f"This model has no {argument}. Leave it out.")
        if isinstance(values, pd.DataFrame) and not all(re.fullmatch(r"x\d+|const", name) for name in names):
            values = values.rename(columns=str)
            self.require(values, names, f"{argument} needs")
        if isinstance(values, pd.DataFrame) and set(names) <= set(values.columns):
            values = values[names]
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


def _table(values: Any) -> Any:
    return values.frame if isinstance(values, Covariates) else values


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Categories become plain values, which patsy matches to the training data's levels."""
    parts = [
        f.astype({n: object for n, t in f.dtypes.items() if isinstance(t, pd.CategoricalDtype)})
        for f in frames
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # pandas 2, on the type of columns that are all NaN
        return pd.concat(parts) if len(parts) > 1 else parts[0]


def _check_past_unchanged(before: Mapping[str, Any], after: Mapping[str, Any]) -> None:
    for name in before.keys() - {"restart"}:
        old, new = (pd.DataFrame(_table(side[name])) for side in (before, after))
        old_values, new_values = old.to_numpy(float), new.iloc[: len(old)].to_numpy(float)
        moved = ~np.isclose(old_values, new_values, rtol=1e-9, atol=0) & ~np.isnan(old_values + new_values)
        if moved.any():
            raise ValueError(
                f"The term {old.columns[moved.any(axis=0).argmax()]!r} changes in the earlier rows when new ones "
                "are added. Compute it beforehand, or use center() or standardize(), which remember their values."
            )
