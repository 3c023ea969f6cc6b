"""A diurnal pattern as columns, so that a model can estimate it with its other parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats, Mask
from zastats.intraday import _clock, _curves
from zastats.intraday._clock import HOUR, SECOND
from zastats.intraday._diurnal import WEEKDAYS, Diurnal, place_in_day, warn_of_reach

_MAX_COLUMNS = 500
_GRID = 288  # the most times of day at which a smoothed curve is kept
_PIECES = 4  # of the spline of a logit
_FEWEST = 5  # of each outcome in a bar with a logit of its own


@dataclass(frozen=True)
class Basis:
    """Times of day are in hours, and run past 24 until the day turns."""

    method: str
    turn: int
    span: tuple[float, ...]  # the first and the last time of day
    # A spline's include its ends; for "fourier" its start, period and order; for "smoothing_spline" a grid.
    knots: tuple[float, ...]
    levels: tuple[float, ...]  # the smoothed log curve on that grid
    apart: tuple[float, ...]  # the times of day with a factor of their own
    weekdays: tuple[int, ...]  # those with a pattern of their own
    centres: Mapping[str, float]  # the columns in use, with their means in the sample

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.centres)

    def columns(self, index: pd.DatetimeIndex) -> dict[str, Floats]:
        found = self._all(index)
        return {name: found[name] - centre for name, centre in self.centres.items()}

    def _all(self, index: pd.DatetimeIndex) -> dict[str, Floats]:
        clock, weekdays = place_in_day(_clock.to_wall(index.asi8, index.tz), self.turn)
        times, rows = np.unique(clock / HOUR, return_inverse=True)
        warn_of_reach(index, times[rows], *self.span)
        x = np.clip(times, self.span[0], self.span[1])
        inside = ~np.isin(x, self.apart)
        curve = {name: (column * inside)[rows] for name, column in self._curve(x).items()}
        found = {f"at {_shown(time)}": 1.0 * (x == time)[rows] for time in self.apart} | curve
        if not self.weekdays:
            return found
        if (unknown := ~np.isin(weekdays, self.weekdays)).any():
            raise ValueError(
                f"There is no pattern for {index[unknown][0]}: the sample has no {WEEKDAYS[weekdays[unknown][0]]}. "
                "Fit on more days, or without by_weekday."
            )
        return {
            f"{WEEKDAYS[day][:3]}{name and '.'}{name}": column * (weekdays == day)
            for day in self.weekdays
            for name, column in ({"": 1.0} | found).items()
        }

    def _curve(self, x: Floats) -> dict[str, Any]:
        from scipy.interpolate import BSpline

        if self.method == "means":
            interval = np.searchsorted(self.knots, x, side="right")
            return {_shown(knot): 1.0 * (interval == i) for i, knot in enumerate(self.knots, 1)}
        if self.method == "smoothing_spline":
            return {"curve": np.interp(x, self.knots, self.levels)}
        if self.method == "fourier":
            start, period, order = self.knots
            checks.count(int(order), "order", 1, 50)
            names = ["line", *(f"{wave}{j}" for j in range(1, int(order) + 1) for wave in ("cos", "sin"))]
            return dict(zip(names, [*_curves.fourier_terms(start, period, int(order), x)][1:], strict=True))
        knots = np.pad(self.knots, 3, mode="edge")
        splines = BSpline.design_matrix(np.clip(x, knots[0], knots[-1]), knots, 3).toarray().T
        return {f"s{i}": column for i, column in enumerate(splines[1:], 1)}

    def _pruned(self, index: pd.DatetimeIndex, rows: Mask) -> Basis:
        """With the columns that are independent in these rows, of each other and of a constant."""
        size = (len(self.knots) * (self.method != "smoothing_spline") + 4) * max(len(self.weekdays), 1)
        if size > _MAX_COLUMNS:
            raise ValueError(
                f"This pattern has about {size:,} terms, above the limit of {_MAX_COLUMNS}. Use fewer knots."
            )
        columns = self._all(index)
        centred = np.array([column[rows] - column[rows].mean() for column in columns.values()])
        gram, centres = np.atleast_2d(centred @ centred.T), {}
        for i, (name, column) in enumerate(columns.items()):
            if gram[i, i] > 1e-9 * max(centred[i] @ centred[i], 1.0):
                centres[name] = float(column.mean())
                gram -= np.outer(gram[i], gram[i] / gram[i, i])
        return replace(self, centres=centres)


def _shown(hours: float) -> str:
    return _clock.show_clock(round(hours * 3600) * SECOND)


def bases_of(diurnal: Diurnal, index: pd.DatetimeIndex, y: Floats) -> tuple[Basis, Basis]:
    """Those of the mean of the series in `y`, which is series by rows, and of the logit of a positive value."""
    positive = y > 0
    shared = np.asarray(positive.all(axis=0))
    pooled = pd.Series(shared * (y / y.mean(axis=1, keepdims=True)).mean(axis=0), index, name="The series")
    turn, clock, weekdays, _ = diurnal._placed(pooled)
    x, method = clock / HOUR, diurnal._method
    span = float(x.min()), float(x.max())
    apart, levels = span if diurnal._ends else (), np.empty(0)
    inside = ~np.isin(x, apart)
    if method == "smoothing_spline":
        times = np.unique(x)
        knots = times if len(times) <= _GRID else np.linspace(*span, _GRID)
        levels = np.log(diurnal._curve(clock, pooled.to_numpy(), turn)(knots))
    elif method == "fourier":
        knots = np.array(
            [x[inside].min(), _curves.period_of(np.unique(x[inside])), diurnal._options["order"]]
        )
    else:
        knots = diurnal._usable_knots(clock[inside], shared[inside], turn)
        knots = np.array([x[inside].min(), *knots, x[inside].max()]) if method == "spline" else knots
    days = tuple(np.unique(weekdays).tolist()) if diurnal._by_weekday else ()
    mean = Basis(method, turn, span, tuple(knots.tolist()), tuple(levels.tolist()), apart, days, {})

    def is_mixed(time: float) -> bool:
        outcomes = positive[~positive.all(axis=1)][:, x == time]
        return bool((outcomes.sum(axis=1) >= _FEWEST).all() and ((~outcomes).sum(axis=1) >= _FEWEST).all())

    pieces = np.linspace(x[inside].min(), x[inside].max(), _PIECES + 1).tolist()
    logit = Basis("spline", turn, span, tuple(pieces), (), tuple(filter(is_mixed, apart)), (), {})
    return mean._pruned(index, shared), logit._pruned(index, np.ones(len(x), dtype=bool))


def settings_of(diurnal: Diurnal) -> dict[str, Any]:
    """The constructor's arguments, as plain values."""
    knots = diurnal._knots
    shown = [*map(_clock.show_clock, knots)] if isinstance(knots, list) else knots and f"{knots}ns"
    flags = {"by_weekday": diurnal._by_weekday, "ends": diurnal._ends}
    return {"method": diurnal._method, **diurnal._options, **({"knots": shown} if knots else {}), **flags}
