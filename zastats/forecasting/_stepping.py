"""A stream's short way: one row of bare numbers in, and the next row's means out.

One pass of the model's program takes the latest row and gives the next one's law. All else is left to the
`Forecaster`, which has the refusals and the warnings.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from zastats._basics.types import Floats
from zastats._data.plain_rows import Given, PlainRows, RowShape
from zastats.distributions._rounded import recorded
from zastats.dynamics._programs import path_program
from zastats.forecasting._forecaster import Forecaster
from zastats.forecasting._paths import FirstRow, Paths
from zastats.forecasting._predictive import Forecast
from zastats.forecasting._process import MAX_VALUES
from zastats.forecasting._vector import VectorForecast


class Track:
    """What is prepared once for the rows that follow a forecaster."""

    def __init__(self, start: Forecaster, plain: PlainRows) -> None:
        process, members = start.process, start.process.members
        self.start, self.plain, self.names, self.lags = start, plain, process.names, len(process.lagged)
        self.ages, self.most_paths = plain.rows.ages, MAX_VALUES // len(members)
        self.is_exact = not any(member.reads_current for member in members)
        self._possible = set[tuple[bool, ...]]()  # which series were positive, in the rows accepted
        pairs = zip(members, process.errors, strict=True)
        series = [*process.lagged, *process.keys("chance", "scale")]
        series += [member.key(name) for member, errors in pairs for name in errors.reads]
        self._series = series
        self._places = [(m, self.lags + m.place, self.lags + len(members) + m.place) for m in members]
        self._variances = [series.index(name) for name in process.keys("dispersion") if name in series]
        program = path_program(members, tuple(series))
        self.run = program.bound(process.coefficients, plain.columns, process.lagged, rows=2)

    def moved(self, row: int, past: Floats, y: list[float], given: Given) -> Cursor | None:
        """The place after a row."""
        if (values := self.plain.observed(row, y, given)) is None:
            return None
        if (positive := tuple(map(bool, y))) not in self._possible:
            self.start.check_rows(np.array([y] if self.names else y), self.plain.label(row))
            self._possible.add(positive)
        return Cursor(self, row + 1, past, values)

    def means(self, found: list[float], exposure: list[float] | None) -> list[float] | None:
        """From the program's outputs in a row, unless `Process.settled` would refuse them."""
        means = []
        for place in self._variances:
            if not found[place] > 0:
                return None
        for member, of_chance, of_scale in self._places:
            chance, scale = found[of_chance], found[of_scale]
            if exposure:
                scale *= exposure[member.place]
            if not (0 < scale < math.inf and 0 <= chance <= 1):
                return None
            if member.rounding:
                errors = self.start.process.errors[member.place]
                reads = {
                    name: np.array([found[self._series.index(member.key(name))]]) for name in errors.reads
                }
                means.append(recorded(errors.given(reads).law, [chance], [scale], member.rounding).mean()[0])
            else:
                means.append(chance * scale)
        return means


class Cursor:
    """A place on a track, after at least one row. A past is an array here: the lagged series by lags by 1."""

    __slots__ = ("_before", "_latest", "_past", "row", "track")

    def __init__(self, track: Track, row: int, before: Floats, latest: list[float]) -> None:
        self.track, self.row = track, row  # the next row
        self._before, self._latest = before, latest  # the past before the latest row, and that row's columns
        self._past: Floats | None = None if track.lags else before

    def _run(self, known: list[float]) -> Floats:
        """The latest row and the next, in which the latest stands in for all that is not `known`."""
        track, row, latest, before = self.track, self.row, self._latest, self._before
        out = track.run(latest + known + latest[len(known) :], track.ages[row - 1 : row + 1], before)
        if self._past is None:
            new = out[: track.lags, :1]
            self._past = new.copy() if before.shape[1] == 1 else np.concatenate([before[:, 1:], new], axis=1)
        return out

    def past(self) -> Floats:
        if self._past is None:
            self._run([])
        assert self._past is not None
        return self._past

    def forecaster(self) -> Forecaster:
        start = self.track.start
        past = dict(zip(start.process.lagged, self.past()[:, :, 0], strict=True))
        return replace(start, past=past, tail=self.track.plain.after(self.row))

    def _first(
        self, steps: Any, exog: Any, paths: Any, rng: Any, errors: Any, future: Mapping[str, Any]
    ) -> tuple[list[float], Given] | None:
        """The next row's means and inputs, if the options ask for one exact row and need no check and no draw."""
        track = self.track
        if not (
            type(steps) is int
            and steps == 1
            and track.is_exact
            and errors is None
            and type(paths) is int
            and 0 < paths <= track.most_paths
            and (rng is None or (type(rng) is int and rng >= 0))
            and (given := track.plain.shape.future(exog, future)) is not None
        ):
            return None
        found = self._run(track.plain.known(self.row, given)).ravel().tolist()[1::2]
        means = track.means(found, given.get("exposure"))
        return None if means is None else (means, given)

    def means(self, steps: Any, exog: Any, paths: Any, rng: Any, errors: Any, future: Any) -> Any:
        if (first := self._first(steps, exog, paths, rng, errors, future)) is None:
            return self.forecaster().means(steps, exog, paths, rng, errors, future)
        track = self.track
        return (
            track.plain.table(self.row, first[0]) if track.names else track.plain.mean(self.row, first[0][0])
        )

    def distribution(
        self, steps: Any, exog: Any, paths: Any, rng: Any, errors: Any, future: Any
    ) -> Forecast | VectorForecast:
        if (first := self._first(steps, exog, paths, rng, errors, future)) is None:
            return self.forecaster().distribution(steps, exog, paths, rng, errors, future)
        (means, given), track = first, self.track
        if any(track.start.process.densities):
            track.start.process.with_errors(None, track.start.pools)  # for its warning
        row = FirstRow(track.plain, self.row, means, partial(self._paths, given, paths, rng))
        return VectorForecast(row) if track.names else Forecast(row)

    def _paths(self, given: Given, count: int, rng: int | None) -> Paths:
        forecaster, future = self.forecaster(), dict(given)
        return forecaster.paths(forecaster.process, 1, future.pop("exog", None), count, rng, future)

    def after(self, data: Any, exog: Any, inputs: Mapping[str, Any]) -> Cursor | Forecaster:
        track = self.track
        if self.row + 1 == len(track.ages):
            return stepped(self.forecaster(), data, exog, inputs)
        row = track.plain.shape.observed(data, exog, inputs)
        moved = track.moved(self.row, self.past(), *row) if row else None
        return moved or self.forecaster().after(data, exog, inputs)


def stepped(start: Forecaster, data: Any, exog: Any, inputs: Mapping[str, Any]) -> Cursor | Forecaster:
    """The state after some rows: on a new track, if they are one plain row."""
    process, intake, moved = start.process, start.tail.intake, None
    row = None if process.factor or intake.formula else RowShape(intake).observed(data, exog, inputs)
    if row and (plain := PlainRows.of(start.tail)):
        past = np.array([start.past[name] for name in process.lagged])
        moved = Track(start, plain).moved(0, past.reshape(len(past), process.history, 1), *row)
    return moved or start.after(data, exog, inputs)
