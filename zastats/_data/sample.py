"""The rows that a model uses, with their covariates, exposure and restarts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.containers import has_index, to_pandas
from zastats._basics.types import Floats, Integers, Mask
from zastats._data.clock import Clock
from zastats._data.labels import appended, bound_of, days_of
from zastats.dynamics._equation import key
from zastats.dynamics._programs import columns_of

MAX_COVARIATES, MAX_SERIES = 500, 20
ARGUMENTS = {
    "mean": "exog",
    "occurrence": "exog_occ",
    "seasonal": "exog_seasonal",
    "variance": "exog_var",
    "weight": "exog_weight",
    "sign": "asymmetry",
}
PREFIXES = {
    "mean": "",
    "occurrence": "occ.",
    "seasonal": "seasonal.",
    "variance": "var.",
    "weight": "weight.",
    "sign": "sign.",
}


class Response(NamedTuple):
    """The left side of a formula. `skips` marks the rows before which `subset` left some out."""

    values: pd.Series | pd.DataFrame
    skips: Mask | None
    symbols: Mapping[str, pd.Series]  # the columns of the data that tell series apart


class Covariates(NamedTuple):
    """The right side of a formula, without its intercept."""

    frame: pd.DataFrame
    intercept: bool
    terms: dict[str, list[str]]


def table_of(values: Any) -> Any:
    """The frame of `Covariates`. Anything else stays as it is."""
    return values.frame if isinstance(values, Covariates) else values


def take(values: Any, rows: Any) -> Any:
    """Some rows of a pandas object or of `Covariates`."""
    return (
        values._replace(frame=values.frame.iloc[rows])
        if isinstance(values, Covariates)
        else values.iloc[rows]
    )


def by_series(values: Floats) -> Floats:
    """Series by rows, from one series or from rows by series."""
    return np.atleast_2d(values.T)


def ages_of(starts: Integers, rows: int, first: int = 0) -> Integers:
    """Each row's distance from the last of `starts`; `first` is that of row 0 unless it is a start."""
    latest = np.full(rows, -first, dtype=np.intp)
    latest[starts] = starts
    return np.arange(rows) - np.maximum.accumulate(latest)


@dataclass(frozen=True)
class Design:
    """The covariates of one equation, under their parameters' names."""

    names: tuple[str, ...]
    columns: Floats  # covariates by rows
    intercept: bool | None = None  # None: add one unless the columns span a constant
    terms: dict[str, list[str]] = field(default_factory=dict)


class Edge(NamedTuple):
    """What new rows need to know of the rows before them."""

    stamp: pd.Index  # the last one
    label: Any  # the last restart label
    gap: bool  # whether the last row was incomplete


@dataclass(frozen=True)
class Sample:
    """The rows in use. Every array is a private, read-only float64 copy.

    In a sample of several series, `series` names them, and `y` and `exposure` are rows by series.
    """

    name: str
    y: Floats
    index: pd.Index  # row numbers, unless `labelled`
    labelled: bool
    designs: dict[str, Design]
    exposure: Floats | None
    starts: Integers
    used: Mask  # over the rows that were passed
    passed_index: pd.Index
    missing: str
    restart: str | None  # "day", "labels" or None
    last_label: Any
    series: tuple[str, ...] = ()
    clock: Clock | None = None

    @property
    def edge(self) -> Edge:
        return Edge(self.passed_index[-1:], self.last_label, not self.used[-1])

    @property
    def passed_starts(self) -> Integers:
        """The starts as positions among the rows passed."""
        return np.flatnonzero(self.used)[self.starts]

    def covariates(self) -> dict[str, Floats]:
        """By the names under which the programs read them."""
        designs = (design for role, design in self.designs.items() if role != "sign")
        found = {
            f"x:{name}": column for d in designs for name, column in zip(d.names, d.columns, strict=True)
        }
        return found | self._from_clock

    @cached_property
    def _from_clock(self) -> dict[str, Floats]:
        return self.clock.columns(self.index) if self.clock else {}

    @property
    def seasonal(self) -> tuple[str, ...]:
        """The covariates of the seasonal factor, with those of a diurnal pattern."""
        return self.designs["seasonal"].names + (self.clock.of_mean if self.clock else ())

    def signs(self) -> list[int]:
        """For each series, which column of the asymmetry it reads: by name if the names are theirs, or in order."""
        names, count = (
            [name.removeprefix(PREFIXES["sign"]) for name in self.designs["sign"].names],
            len(self.series) or 1,
        )
        if len(names) not in (0, 1, count):
            raise ValueError(
                f"asymmetry has {len(names)} columns for {count} series. Pass one for each, or one for all."
            )
        if set(names) == set(self.series):
            return [*map(names.index, self.series)]
        return [i % len(names) for i in range(count)] if names else []

    @property
    def ages(self) -> Integers:
        """Each row's distance from the last start."""
        return ages_of(self.starts, len(self.y))

    def adjusted(self) -> list[Floats]:
        """Each series over its exposure."""
        values = self.y if self.exposure is None else self.y / self.exposure
        return [np.ascontiguousarray(column) for column in by_series(values)]

    def columns(self) -> dict[str, Floats]:
        """All the data that the programs read."""
        own = [columns_of(y) for y in self.adjusted()]
        for columns, exposure in zip(
            own, () if self.exposure is None else by_series(self.exposure), strict=False
        ):
            columns["log_exposure"] = np.log(exposure)
        for columns, sign in zip(own, self.signs(), strict=False):
            columns["negative"] = 1.0 * (self.designs["sign"].columns[sign] < 0)
        return {key(n, i): v for i, columns in enumerate(own) for n, v in columns.items()} | self.covariates()

    def column(self, i: int) -> Sample:
        """One of the series as a sample of its own."""
        if not self.series:
            return self
        exposure = None if self.exposure is None else np.ascontiguousarray(self.exposure[:, i])
        y = np.ascontiguousarray(self.y[:, i])
        sign, own = self.designs["sign"], self.signs()[i : i + 1]
        designs = self.designs | {
            "sign": Design(tuple(sign.names[j] for j in own), sign.columns[own], sign.intercept)
        }
        return replace(self, name=self.series[i], y=y, exposure=exposure, series=(), designs=designs)

    def followed_by(self, new: Sample) -> Sample:
        """Both samples as one. `new` was built after this one's edge."""

        def joined(old: Floats, more: Any, axis: int = 0) -> Floats:
            return read_only(np.concatenate([old, more], axis))

        index = appended(self.index, new.index)
        return replace(
            self,
            y=joined(self.y, new.y),
            index=index,
            designs={
                r: replace(d, columns=joined(d.columns, new.designs[r].columns, 1))
                for r, d in self.designs.items()
            },
            exposure=None if self.exposure is None else joined(self.exposure, new.exposure),
            starts=np.concatenate([self.starts, new.starts + len(self.y)]),
            used=np.concatenate([self.used, new.used]),
            passed_index=appended(self.passed_index, new.passed_index),
            last_label=new.last_label,
        )

    def label(self, values: Floats, name: str) -> Any:
        """A series for the user: with the input's index if it had one."""
        return pd.Series(values, index=self.index, name=name) if self.labelled else values

    def rows_between(self, start: Any, end: Any) -> slice:
        """From positions or labels, both included."""
        index = self.index
        beyond = "Use forecast for rows after the sample, and append or apply for new data."

        def position(value: Any, name: str, side: str) -> int:
            if (bound := bound_of(index, value, side)) is not None:
                return bound
            counted = isinstance(value, int | np.integer)
            hint = f"An integer is a position among its {len(index):,} rows. " if counted else ""
            raise ValueError(f"{name} is not a row of the sample, which ends at {index[-1]}. {hint}{beyond}")

        first = 0 if start is None else position(start, "start", "left")
        stop = len(index) if end is None else position(end, "end", "right")
        if stop <= first:
            raise ValueError(f"No row lies from start={start!r} to end={end!r}. Widen the range.")
        return slice(first, stop)

    def live_rows(self, held: int) -> int:
        """The number of rows past a start-up of this length."""
        return int(np.maximum(np.diff(self.starts, append=len(self.y)) - held, 0).sum())

    def group_codes(self, groups: Any) -> Integers:
        """Cluster numbers from labels for the rows passed or the rows used; by default, the restarts."""
        if groups is None:
            codes = np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self.y)))
        elif isinstance(groups, str):
            codes = pd.factorize(days_of(groups, self.index, "groups"))[0]
        else:
            groups = to_pandas(groups)
            labels = checks.as_series(groups, "groups")
            whole = len(labels) != len(self.y)
            check_aligned(
                {"the data": self.passed_index if whole else self.index}, self.labelled, "groups", groups
            )
            codes = label_codes(labels[self.used] if whole else labels, self.index, "groups")
        if codes.max() < 1:
            raise ValueError("cov_type='cluster' needs two or more groups. Pass cov_kwds={'groups': labels}.")
        return codes


def read_only(values: Floats) -> Floats:
    values = np.ascontiguousarray(values)
    values.flags.writeable = False
    return values


def check_aligned(reference: Mapping[str, pd.Index], labelled: bool, argument: str, values: Any) -> None:
    ((owner, index),) = reference.items()
    if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) == 0:
        raise ValueError(
            f"{argument} must have a value for each row, not be {values!r:.60}. "
            "Pass an array or a pandas object; from_formula also takes a column's name."
        )
    if len(values) != len(index):
        raise ValueError(
            f"{argument} has {len(values):,} rows and {owner} {len(index):,}. Pass the same rows."
        )
    if labelled and has_index(values) and not values.index.equals(index):
        row = next((i for i, (a, b) in enumerate(zip(values.index, index, strict=True)) if a != b), 0)
        raise ValueError(
            f"The index of {argument} differs from that of {owner}: {values.index[row]} stands against "
            f"{index[row]}. Align them, or pass {argument} as an array."
        )


def label_codes(labels: pd.Series, index: pd.Index, argument: str) -> Integers:
    codes = pd.factorize(labels)[0]
    checks.refuse_rows(codes < 0, index, argument, "has no label", "Give every row one.")
    return codes
