"""Lines up a model's inputs, and decides which rows it uses and where its recursions start."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats, Integers, Mask
from zastats.dynamics._programs import columns_of
from zastats.dynamics._vector import key

MAX_COVARIATES, MAX_SERIES = 500, 20
ARGUMENTS = {
    "mean": "exog",
    "occurrence": "exog_occ",
    "seasonal": "exog_seasonal",
    "variance": "exog_var",
    "weight": "exog_weight",
}
PREFIXES = {
    "mean": "",
    "occurrence": "occ.",
    "seasonal": "seasonal.",
    "variance": "var.",
    "weight": "weight.",
}
_BACKWARDS = ("The time index", "runs backwards", "Sort it: sort_index().")
_GAP_REMEDY = (
    "Build the model with missing='restart' to start afresh after a gap, or missing='drop' to join its ends."
)


class Response(NamedTuple):
    """The left side of a formula. `skips` marks the rows before which `subset` left some out."""

    values: pd.Series | pd.DataFrame
    skips: Mask


class Covariates(NamedTuple):
    """The right side of a formula, without its intercept."""

    frame: pd.DataFrame
    intercept: bool
    terms: dict[str, list[str]]


def take(values: Any, rows: Any) -> Any:
    """Some rows of a pandas object or of `Covariates`."""
    return (
        values._replace(frame=values.frame.iloc[rows])
        if isinstance(values, Covariates)
        else values.iloc[rows]
    )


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

    @property
    def edge(self) -> Edge:
        return Edge(self.passed_index[-1:], self.last_label, not self.used[-1])

    def covariates(self) -> dict[str, Floats]:
        """By the names under which the programs read them."""
        designs = self.designs.values()
        return {f"x:{name}": column for d in designs for name, column in zip(d.names, d.columns, strict=True)}

    def columns(self) -> dict[str, Floats]:
        """All the data that the programs read."""
        if self.series:
            adjusted = self.y if self.exposure is None else self.y / self.exposure
            own = [columns_of(np.ascontiguousarray(column)) for column in adjusted.T]
            return {
                key(n, i): v for i, columns in enumerate(own) for n, v in columns.items()
            } | self.covariates()
        if self.exposure is None:
            return columns_of(self.y) | self.covariates()
        return (
            columns_of(self.y / self.exposure) | self.covariates() | {"log_exposure": np.log(self.exposure)}
        )

    def column(self, i: int) -> Sample:
        """One of several series as a sample of its own."""
        exposure = None if self.exposure is None else np.ascontiguousarray(self.exposure[:, i])
        y = np.ascontiguousarray(self.y[:, i])
        return replace(self, name=self.series[i], y=y, exposure=exposure, series=())

    def followed_by(self, new: Sample) -> Sample:
        """Both samples as one. `new` was built after this one's edge."""

        def joined(old: Floats, more: Any, axis: int = 0) -> Floats:
            return _frozen(np.concatenate([old, more], axis))

        index = self.index.append(new.index)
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
            passed_index=self.passed_index.append(new.passed_index),
            last_label=new.last_label,
        )

    def label(self, values: Floats, name: str) -> Any:
        """A series for the user: with the input's index if it had one."""
        return pd.Series(values, index=self.index, name=name) if self.labelled else values

    def live_rows(self, held: int) -> int:
        """The number of rows past a start-up of this length."""
        return int(np.maximum(np.diff(self.starts, append=len(self.y)) - held, 0).sum())

    def group_codes(self, groups: Any) -> Integers:
        """Cluster numbers from labels for the rows passed or the rows used; by default, the restarts."""
        if groups is None:
            codes = np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self.y)))
        elif isinstance(groups, str):
            codes = pd.factorize(_days(groups, self.index, "groups"))[0]
        else:
            labels = checks.as_series(groups, "groups")
            whole = len(labels) != len(self.y)
            check_aligned(
                {"the data": self.passed_index if whole else self.index}, self.labelled, "groups", groups
            )
            codes = _codes(labels[self.used] if whole else labels, self.index, "groups")
        if codes.max() < 1:
            raise ValueError("cov_type='cluster' needs two or more groups. Pass cov_kwds={'groups': labels}.")
        return codes


def build_sample(
    endog: Any,
    covariates: Mapping[str, Any],
    exposure: Any,
    restart: Any,
    missing: str,
    after: Edge | None = None,
    several: bool = False,
) -> Sample:
    """`covariates` has an entry, possibly None, for each key of `ARGUMENTS`.

    Rows that come `after` others need not begin with a start, and may all be incomplete.
    """
    checks.choice(missing, ("raise", "restart", "drop"), "missing")
    endog, skips = endog if isinstance(endog, Response) else (endog, None)
    table = as_table(endog, "endog") if several else _one_column(endog, "endog", "y")
    names = tuple(map(str, table))
    if len(set(names)) < len(names):
        raise ValueError(f"endog has the columns {', '.join(names)}. Give each a name of its own.")
    given = list(table.values())
    others = {ARGUMENTS[role]: v.frame if isinstance(v, Covariates) else v for role, v in covariates.items()}
    others |= {"exposure": exposure, "restart": None if isinstance(restart, str) else restart}
    index, labelled = given[0].index, has_index(endog)
    for argument, values in others.items():
        if values is not None:
            check_aligned({"endog": index}, labelled, argument, values)
            if has_index(values) and not labelled:
                index, labelled = values.index, True
    _check_time_order(index, after)

    def floats(values: pd.Series, label: str, booleans: bool = False) -> Floats:
        return checks.as_floats(values.set_axis(index), label, booleans)

    columns = [(repr(name), floats(values, repr(name))) for name, values in zip(names, given, strict=True)]
    for label, values in columns:
        checks.check_non_negative(values, index, label)
    y = np.column_stack([values for _, values in columns]) if several else columns[0][1]
    designs = {role: _design(role, values, index) for role, values in covariates.items()}
    for design in designs.values():
        columns += [(f"The covariate {n!r}", c) for n, c in zip(design.names, design.columns, strict=True)]
    factors = []
    if exposure is not None:
        for values in _exposures(exposure, names) if several else [checks.as_series(exposure, "exposure")]:
            label = "exposure" if values.name is None else f"The exposure {values.name!r}"
            factors.append(floats(values, label))
            columns.append((label, factors[-1]))
        exposure = np.column_stack(factors) if several else factors[0]
    used = _usable_rows(columns, index, missing, after)
    for label, values in columns[len(names) :]:
        checks.refuse_rows(np.isinf(values) & used, index, label, "is infinite", "Correct or transform it.")
        if any(values is factor for factor in factors):
            remedy = "It multiplies the mean, so it must be positive: correct it."
            checks.refuse_rows((values <= 0) & used, index, label, "is not positive", remedy)

    rows: Any = slice(None) if used.all() else used
    starts, last_label = _starts(restart, index, used, skips, missing, after)
    return Sample(
        name=", ".join(names),
        y=_frozen(y[rows]),
        index=index[rows],
        labelled=labelled,
        designs={role: replace(d, columns=_frozen(d.columns[:, rows])) for role, d in designs.items()},
        exposure=None if exposure is None else _frozen(exposure[rows]),
        starts=starts,
        used=used,
        passed_index=index,
        missing=missing,
        restart=None if restart is None else "day" if isinstance(restart, str) else "labels",
        last_label=last_label,
        series=names if several else (),
    )


def _one_column(values: Any, argument: str, default: str) -> dict[Any, pd.Series]:
    series = checks.as_series(values, argument)
    return {default if series.name is None else series.name: series}


def as_table(values: Any, argument: str) -> dict[Any, pd.Series]:
    """One or more columns by name. Those of an array are y1, y2 and so on."""
    if not isinstance(values, pd.DataFrame) and np.ndim(np.asarray(values, dtype=object)) != 2:
        return _one_column(values, argument, "y1")
    width = np.shape(values)[1]
    if not 1 <= width <= MAX_SERIES:
        raise ValueError(
            f"{argument} has {width:,} columns. Pass from 1 to {MAX_SERIES} series as columns, with time down the rows."
        )
    if not isinstance(values, pd.DataFrame):
        return {f"y{i + 1}": column.rename(None) for i, column in pd.DataFrame(values).items()}
    if values.columns.has_duplicates:
        raise ValueError(f"{argument} has the columns {list(values.columns)}. Give each a name of its own.")
    return dict(values.items())


def _exposures(exposure: Any, names: tuple[str, ...]) -> list[pd.Series]:
    """One for each series: by name if the names are theirs, and otherwise in order."""
    table = {str(name): values for name, values in as_table(exposure, "exposure").items()}
    if table.keys() == set(names):
        return [table[name] for name in names]
    if len(table) not in (1, len(names)):
        raise ValueError(
            f"exposure has {len(table)} columns for {len(names)} series. Pass one for each, or one for all."
        )
    return list(table.values()) * (len(names) // len(table))


def _frozen(values: Floats) -> Floats:
    values = np.ascontiguousarray(values)
    values.flags.writeable = False
    return values


def has_index(values: Any) -> bool:
    return isinstance(values, pd.Series | pd.DataFrame)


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


def time_stamps(index: pd.Index) -> pd.Index | None:
    """The index as pandas times, if that is what it holds."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if index.dtype.kind == "M" or (index.dtype == object and index.inferred_type in ("date", "datetime")):
        try:
            return pd.DatetimeIndex(index)
        except (TypeError, ValueError):  # mixed offsets
            return pd.to_datetime(index, utc=True)
    return None


def _check_time_order(index: pd.Index, after: Edge | None) -> None:
    if isinstance(index, pd.MultiIndex):  # time may start again where another level changes
        for level in range(index.nlevels):
            if (times := time_stamps(index.get_level_values(level))) is not None:
                same = (np.diff(np.delete(index.codes, level, axis=0)) == 0).all(axis=0)
                checks.refuse_rows(np.asarray(times[1:] < times[:-1]) & same, index[1:], *_BACKWARDS)
                return
    stamps = time_stamps(index)
    if (
        len(index)
        and isinstance(index[0], str)
        and re.match(r"\d{4}-\d\d", index[0])
        and not index.is_monotonic_increasing
    ):
        stamps = pd.to_datetime(index, format="ISO8601", utc=True, errors="coerce")
    if stamps is not None and after and len(after.stamp) and (last := time_stamps(after.stamp)) is not None:
        stamps = last.append(stamps)
    if stamps is not None and not stamps.is_monotonic_increasing:
        stamps = stamps.dropna()
        backwards = np.asarray(stamps[1:] < stamps[:-1])
        checks.refuse_rows(backwards, stamps[1:], *_BACKWARDS)


def _design(role: str, given: Any, index: pd.Index) -> Design:
    argument, prefix = ARGUMENTS[role], PREFIXES[role]
    values, intercept, terms = given if isinstance(given, Covariates) else (given, None, {})
    if values is None:
        return Design((), np.empty((0, len(index))))
    if np.ndim(values) > 2:
        raise ValueError(f"{argument} has {np.ndim(values)} dimensions. Pass a table with a column for each.")
    checks.count(
        np.shape(values)[1] if np.ndim(values) == 2 else 1, f"The width of {argument}", 0, MAX_COVARIATES
    )
    frame = pd.DataFrame(values).set_axis(index)
    named = isinstance(values, pd.DataFrame) or getattr(values, "name", None) is not None
    names: list[str] = []
    columns = np.empty((frame.shape[1], len(index)))
    for i, (label, column) in enumerate(frame.items()):
        name = str(label) if named else f"x{i + 1 - names.count(prefix + 'const')}"
        columns[i] = checks.as_floats(column, f"The covariate {prefix + name!r}", booleans=True)
        constant = not named and prefix + "const" not in names and len(index) and (columns[i] == 1).all()
        names.append(prefix + ("const" if constant else name))
    terms = {prefix + term: [prefix + name for name in members] for term, members in terms.items()}
    return Design(tuple(names), columns, intercept, terms)


def _usable_rows(
    columns: list[tuple[str, Floats]], index: pd.Index, missing: str, after: Edge | None
) -> Mask:
    used = np.ones(len(index), dtype=bool)
    if not len(index):
        raise ValueError(f"{columns[0][0]} has no rows. Pass some data.")
    for label, values in columns:
        used &= ~np.isnan(values)
        if not used.any() and not after:
            raise ValueError(
                f"{label} is missing in every row that is otherwise complete. Correct it or leave it out."
            )
    first, last = 0 if after else int(used.argmax()), len(used) - int(used[::-1].argmax())
    if missing == "raise" and after and after.gap:
        raise ValueError(f"The earlier rows end in a gap, at row {after.stamp[0]}. {_GAP_REMEDY}")
    if missing == "raise" and not used[first:last].all():
        row = first + int(used[first:last].argmin())
        label, values = next(column for column in columns if np.isnan(column[1][row]))
        checks.refuse_rows(np.isnan(values[first:last]), index[first:last], label, "is missing", _GAP_REMEDY)
    return used


def _starts(
    restart: Any, index: pd.Index, used: Mask, skips: Mask | None, missing: str, after: Edge | None
) -> tuple[Integers, Any]:
    """The rows at which the recursions start, and the last restart label."""
    label = after.label if after else None
    if not used.any() or (
        restart is None and not after and used.all() and (skips is None or not skips.any())
    ):
        return np.zeros(int(used.any()), dtype=np.intp), label
    rows = np.flatnonzero(used)
    fresh = np.zeros(len(rows), dtype=bool)
    if restart is not None:
        given = _days(restart, index, "restart") if isinstance(restart, str) else restart
        labels = checks.as_series(given, "restart")[used]
        fresh[1:] = np.diff(_codes(labels, index[used], "restart")) != 0
        fresh[0], label = bool(after and labels.iloc[0] != label), labels.iloc[-1]
    fresh[0] |= not after
    position = rows if skips is None else rows + np.cumsum(skips)[rows]
    gaps = np.diff(position, prepend=-2 if after and after.gap else -1) > 1
    if missing == "raise":
        checks.refuse_rows(gaps & ~fresh, index[rows], "subset", "resumes after a gap", _GAP_REMEDY)
    return np.flatnonzero(fresh | (gaps & (missing == "restart"))), label


def _days(word: str, index: pd.Index, argument: str) -> pd.Index:
    """Calendar days on the index's own clock."""
    if word != "day":
        raise ValueError(f"{argument} must be 'day' or a label for each row, not {word!r}.")
    stamps = time_stamps(index)
    if isinstance(stamps, pd.PeriodIndex):
        return stamps.asfreq("D")
    if not isinstance(stamps, pd.DatetimeIndex):
        raise ValueError(
            f"{argument}='day' needs data with a DatetimeIndex. Set one, or pass a label per row."
        )
    return stamps.tz_localize(None).normalize()


def _codes(labels: pd.Series, index: pd.Index, argument: str) -> Integers:
    codes = pd.factorize(labels)[0]
    checks.refuse_rows(codes < 0, index, argument, "has no label", "Give every row one.")
    return codes
