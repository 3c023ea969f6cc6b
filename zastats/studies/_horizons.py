"""Forecasts of several steps from each origin of a backtest: how far they reach, what they may know, and their sums."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zastats._basics import checks, notices
from zastats._basics.types import Floats, Integers
from zastats._data.formula import syntax
from zastats._data.formula.formula import Formula, listed, parse, trees
from zastats._data.labels import days_of, times_of
from zastats._data.sample import PREFIXES, Sample
from zastats._data.timetable import Timetable
from zastats.forecasting._process import MAX_VALUES
from zastats.results._origins import Origins
from zastats.studies._losses import FROM_DRAWS, judge_draws, table_of

MEAN_PATHS = 1000  # behind a mean that has no closed form, unless the user gives a number


def _stops_early(index: pd.Index, ends: Integers) -> bool:
    """Whether the last day ends before the time at which most of the others do."""
    stamps: Any = times_of(index[ends - 1])
    stamps = stamps.to_timestamp() if isinstance(stamps, pd.PeriodIndex) else stamps.tz_localize(None)
    closes = np.asarray(stamps - stamps.normalize())
    return bool((closes[:-1] > closes[-1]).sum() > len(closes[:-1]) / 2)


def _to_the_close(sample: Sample, first: int) -> tuple[Integers, int]:
    days = days_of("day", sample.index, "steps")
    ends = np.append(1 + np.flatnonzero(days[1:] != days[:-1]), len(days))
    rows = np.arange(first, len(days))
    lengths = ends[np.searchsorted(ends, rows, side="right")] - rows
    if lengths.max() == 1:
        raise ValueError(
            "steps='day' needs several rows a day, and these data have one. Give a number of steps."
        )
    if isinstance(times := times_of(sample.index), pd.DatetimeIndex) and (timetable := Timetable.of(times)):
        timetable.warn_if_overnight()
    if not _stops_early(sample.index, ends):
        return lengths, len(rows)
    notices.warn(
        f"The data end at {sample.index[-1]}, before the usual close. Totals to the close and schedules leave that "
        "day out.",
        UserWarning,
    )
    return lengths, max(int(ends[-2]) - first, 0)


class Reach(NamedTuple):
    """How far the forecasts of a backtest go."""

    steps: int | str
    lengths: Integers  # from each row forecast, within the data
    closed: int  # the number of first rows whose day is whole, if the forecasts go to the close
    paths: int | None

    @classmethod
    def of(cls, sample: Sample, first: int, steps: Any, paths: Any) -> Reach:
        rows, series = len(sample.y) - first, len(sample.series) or 1
        if isinstance(steps, str):
            checks.choice(steps, ["day"], "A word for steps")
            lengths, closed = _to_the_close(sample, first)
        else:
            steps = checks.count(steps, "steps", 1)
            if steps > rows:
                raise ValueError(f"steps is {steps:,}, but only {rows:,} rows follow start. Start earlier.")
            lengths, closed = np.minimum(steps, np.arange(rows, 0, -1)), 0
        most = int(lengths.max())
        if paths is not None:
            if steps == 1:
                raise ValueError("paths is for forecasts of several steps. Pass steps too, or leave it out.")
            paths = checks.count(paths, "paths", 2, MAX_VALUES // (series * most))
        if most > 1 and series * rows * most * (1 + 2 * len(FROM_DRAWS) * bool(paths)) > MAX_VALUES:
            raise ValueError(
                f"Forecasts of up to {most:,} steps from each of {rows:,} rows are too many to keep. Start later, "
                "take fewer steps or wider bins, or do without paths."
            )
        return cls(steps, lengths, closed, paths)

    @property
    def most(self) -> int:
        return int(self.lengths.max())


def _needed_columns(formula: Formula, steps: int) -> list[str]:
    seasonal = [parse(text, role) for role, text in formula.texts.items() if role == "seasonal"]
    options = (value for option, value in formula.named.items() if option in ("exposure", "restart"))
    planned = {*syntax.names(trees(seasonal)), *listed(options)}
    return [name for name in formula.columns_ahead(steps) if name not in planned]


def check_known(sample: Sample, formula: Formula | None, known: Any, steps: int) -> None:
    """Refuses a model that would read, beyond the origin, what is not known there."""
    given = [] if known is None else [known] if isinstance(known, str) else known
    given = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(name, str) for name in given):
        raise ValueError(f"known must be a list of names, not {known!r:.60}.")
    if formula:
        names = [name for name in formula.training if name not in formula.response_columns]
        needed = _needed_columns(formula, steps)
    else:
        designs = {role: design for role, design in sample.designs.items() if role != "sign"}
        bare = {
            (role, i): name.removeprefix(PREFIXES.get(role, ""))
            for role, design in designs.items()
            for i, name in enumerate(design.names)
        }
        names = [*bare.values(), *(name for design in designs.values() for name in design.names)]
        needed = [
            name
            for (role, i), name in bare.items()
            if role != "seasonal" and designs[role].names[i] not in given and np.ptp(designs[role].columns[i])
        ]
    for name in given:
        if name not in names:
            offer = (
                f"Choose among {', '.join(map(repr, dict.fromkeys(names)))}." if names else "Leave it out."
            )
            raise ValueError(f"known has {name!r}, which is not a covariate of this model. {offer}")
    if steps > 1 and (unknown := [name for name in dict.fromkeys(needed) if name not in given]):
        lag = f"lag it by shift({steps}), " if formula else ""
        raise ValueError(
            f"Forecasts of {steps:,} steps would read {', '.join(map(repr, unknown))} beyond their origin. If that is "
            f"known in advance, as a calendar is, pass known={unknown!r}. Otherwise {lag}take fewer steps, or make "
            "it a series of a VMEM."
        )


class Ahead(NamedTuple):
    """Series by origins by steps, with NaN where there is no forecast."""

    means: Floats
    scores: Floats | None  # then by the step and the sum up to it, and by `FROM_DRAWS`

    @classmethod
    def blank(cls, series: int, origins: int, reach: Reach) -> Ahead:
        shape = (series, origins, reach.most)
        return cls(
            np.full(shape, np.nan), np.full((*shape, 2, len(FROM_DRAWS)), np.nan) if reach.paths else None
        )

    @classmethod
    def joined(cls, parts: list[Ahead]) -> Ahead:
        scores = [part.scores for part in parts if part.scores is not None]
        means = np.concatenate([part.means for part in parts], axis=1)
        return cls(means, np.concatenate(scores, axis=1) if scores else None)

    def fill(
        self,
        source: Origins,
        y: Floats,
        first: int,
        lengths: Integers,
        paths: int | None,
        rng: np.random.Generator,
    ) -> None:
        """From the rows `first` on of `y`, which is series by rows. An origin of length 0 is passed over."""
        (places,) = np.nonzero(lengths > 0)
        if not places.size:
            return
        origins, lengths, (for_means, for_draws, for_ties) = first + places, lengths[places], rng.spawn(3)
        self.means[:, places, : lengths.max()] = source.means(
            origins, lengths, paths or MEAN_PATHS, for_means
        )
        if self.scores is None or paths is None:
            return
        uniforms = for_ties.random(self.means.shape[1:2])[places]
        for i, draws in source.draws(origins, lengths, paths, for_draws):
            seen, found = y[:, origins[i] : origins[i] + lengths[i]], self.scores[:, places[i], : lengths[i]]
            found[:, :, 0] = judge_draws(draws, seen, uniforms[i])
            found[:, :, 1] = judge_draws(draws.cumsum(axis=1), seen.cumsum(axis=1), uniforms[i])


@dataclass(frozen=True)
class Horizons:
    """All the steps of one series' backtest."""

    reach: Reach
    observed: pd.Series
    means: Floats  # origins by steps
    scores: Floats | None

    @classmethod
    def each(cls, reach: Reach, ahead: Ahead, tables: list[pd.DataFrame]) -> list[Horizons]:
        """For each series. The first step is that of its one-step table."""
        found = []
        for i, table in enumerate(tables):
            one = cls(reach, table["observed"].copy(), ahead.means[i], None)
            one.means[:, 0] = table["forecast"]
            if ahead.scores is not None:
                ahead.scores[i, :, 0] = table[list(FROM_DRAWS)].to_numpy()[:, None]
                one = replace(one, scores=ahead.scores[i])
            found.append(one)
        return found

    def _table(self, rows: Integers, y: Floats, means: Floats, scores: tuple[Any, ...]) -> pd.DataFrame:
        drawn = {} if self.scores is None else dict(zip(FROM_DRAWS, self.scores[scores].T, strict=True))
        return table_of({"observed": y, "forecast": means, **drawn}, self.observed.index[rows])

    def step(self, h: int) -> pd.DataFrame:
        (origins,) = np.nonzero(self.reach.lengths >= h)
        targets = origins + h - 1
        y = self.observed.to_numpy()[targets]
        return self._table(targets, y, self.means[origins, h - 1], (origins, h - 1, 0))

    def total(self, h: int | None) -> pd.DataFrame:
        """Over `h` steps, or to the close."""
        lengths, y = self.reach.lengths, self.observed.to_numpy()
        origins = np.arange(self.reach.closed) if h is None else np.flatnonzero(lengths >= h)
        counts = lengths[origins] if h is None else np.full(len(origins), h)
        observed, means = np.zeros((2, len(origins)))
        for step in range(counts.max()):
            rows = np.flatnonzero(counts > step)
            observed[rows] += y[origins[rows] + step]
            means[rows] += self.means[origins[rows], step]
        return self._table(origins, observed, means, (origins, counts - 1, 1))

    def within(self) -> Floats:
        """The means, with 0 beyond each origin's reach."""
        return np.where(np.arange(self.reach.most) < self.reach.lengths[:, None], self.means, 0.0)

    def days(self) -> list[slice]:
        """The rows of each whole day, where the forecasts go to the close."""
        ends = (1 + np.flatnonzero(self.reach.lengths[: self.reach.closed] == 1)).tolist()
        return list(map(slice, [0, *ends], ends))
