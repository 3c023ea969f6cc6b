"""Lines up a model's inputs, and decides which rows it uses and where its recursions start."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.containers import has_index, with_names
from zastats._basics.types import Floats, Integers, Mask
from zastats._data.clock import Clock
from zastats._data.labels import appended, days_of, is_level, time_level, time_stamps, warn_of_panel
from zastats._data.sample import (
    ARGUMENTS,
    MAX_COVARIATES,
    MAX_SERIES,
    PREFIXES,
    Covariates,
    Design,
    Edge,
    Response,
    Sample,
    check_aligned,
    label_codes,
    read_only,
    table_of,
)

_BACKWARDS = ("The time index", "runs backwards", "Sort it: sort_index().")

_GAP_REMEDY = (
    "Build the model with missing='restart' to start afresh after a gap, or missing='drop' to join its ends."
)


def build_sample(
    endog: Any,
    covariates: Mapping[str, Any],
    exposure: Any,
    restart: Any,
    missing: str,
    after: Edge | None = None,
    several: bool = False,
    quiet: bool = False,
) -> Sample:
    """`covariates` has an entry, possibly None, for each key of `ARGUMENTS`.

    Rows that come `after` others need not begin with a start, and may all be incomplete. Rows that have been
    judged before are `quiet`.
    """
    checks.choice(missing, ("raise", "restart", "drop"), "missing")
    endog, skips, symbols = endog if isinstance(endog, Response) else (with_names(endog), None, {})
    covariates = {role: v if isinstance(v, Covariates) else with_names(v) for role, v in covariates.items()}
    exposure, restart = with_names(exposure), with_names(restart)
    table = as_table(endog, "endog") if several else _one_column(endog, "endog", "y")
    names = tuple(map(str, table))
    if len(set(names)) < len(names):
        raise ValueError(f"endog has the columns {', '.join(names)}. Give each a name of its own.")
    given = list(table.values())
    others = {ARGUMENTS[role]: table_of(v) for role, v in covariates.items()}
    others |= {"exposure": exposure, "restart": None if isinstance(restart, str) else restart}
    index, labelled = given[0].index, has_index(endog)
    for argument, values in others.items():
        if values is not None:
            check_aligned({"endog": index}, labelled, argument, values)
            if has_index(values) and not labelled:
                index, labelled = values.index, True
    index = index if labelled else pd.RangeIndex(len(index))
    if is_level(restart, index):
        restart = index.get_level_values(restart)
    _check_time_order(_from_edge(index, after), after)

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
    if not quiet and (symbols or index.nlevels > 1):
        seen = _from_edge(index[rows], after)
        earlier = len(seen) - int(used.sum())
        warn_of_panel(seen, starts + earlier, {} if earlier else {n: c[rows] for n, c in symbols.items()})
    return Sample(
        name=", ".join(names),
        y=read_only(y[rows]),
        index=index[rows],
        labelled=labelled,
        designs={role: replace(d, columns=read_only(d.columns[:, rows])) for role, d in designs.items()},
        exposure=None if exposure is None else read_only(exposure[rows]),
        starts=starts,
        used=used,
        passed_index=index,
        missing=missing,
        restart=None if restart is None else "day" if isinstance(restart, str) else "labels",
        last_label=last_label,
        series=names if several else (),
    )


def with_clock(sample: Sample, options: Mapping[str, Any]) -> Sample:
    """The sample with what the options ``diurnal`` and ``daily`` learn from its times, unless it has that already."""
    if sample.clock or (options.get("diurnal") is None and options.get("daily") is None):
        return sample
    return replace(sample, clock=Clock.of(options.get("diurnal"), sample.index, np.array(sample.adjusted())))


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


def _from_edge(index: pd.Index, after: Edge | None) -> pd.Index:
    """A MultiIndex with the last earlier row in front."""
    return appended(after.stamp, index) if after and after.stamp.nlevels == index.nlevels > 1 else index


def _check_time_order(index: pd.Index, after: Edge | None) -> None:
    if (level := time_level(index)) is not None:  # time may start again where another level changes
        times = time_stamps(index.get_level_values(level))
        assert times is not None
        same = (np.diff(np.delete(index.codes, level, axis=0)) == 0).all(axis=0)
        checks.refuse_rows(np.asarray(times[1:] < times[:-1]) & same, index[1:], *_BACKWARDS)
        return
    stamps = time_stamps(index)
    if len(index) and isinstance(index[0], str) and re.match(r"\d{4}-\d\d", index[0]):
        texts = after.stamp.append(index) if after and after.stamp.inferred_type == "string" else index
        if not texts.is_monotonic_increasing:
            stamps = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    elif stamps is not None and after and len(after.stamp) and (last := time_stamps(after.stamp)) is not None:
        stamps = appended(last, stamps)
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
    floats = (frame.dtypes == np.float64).all()
    columns = (
        np.array(frame.to_numpy(float).T, order="C") if floats else np.empty((frame.shape[1], len(index)))
    )
    for i, label in enumerate(frame.columns):
        name = str(label) if named else f"x{i + 1 - names.count(prefix + 'const')}"
        if not floats:
            columns[i] = checks.as_floats(frame.iloc[:, i], f"The covariate {prefix + name!r}", booleans=True)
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
        given = days_of(restart, index, "restart") if isinstance(restart, str) else restart
        labels = checks.as_series(given, "restart")[used]
        fresh[1:] = np.diff(label_codes(labels, index[used], "restart")) != 0
        fresh[0], label = bool(after and labels.iloc[0] != label), labels.iloc[-1]
    fresh[0] |= not after
    position = rows if skips is None else rows + np.cumsum(skips)[rows]
    gaps = np.diff(position, prepend=-2 if after and after.gap else -1) > 1
    if missing == "raise":
        checks.refuse_rows(gaps & ~fresh, index[rows], "subset", "resumes after a gap", _GAP_REMEDY)
    return np.flatnonzero(fresh | (gaps & (missing == "restart"))), label
