"""The last part of the climb on a likelihood with kinks.

On a kink the gradient is not zero, and a cusp makes a small peak of every row. So the search runs on the
likelihood with its kinks smoothed, follows that maximum as they sharpen, and ends where no nearby point of
the true likelihood is higher.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from zastats.estimation._curvature import Curvature, Objective
from zastats.estimation._likelihood import Point
from zastats.estimation._optimizer import Search
from zastats.estimation._region import Region

TOLERANCE = 5e-3  # the gain from a probe that shows a point to be no maximum
_LEVEL = 0.05  # in standard errors
_POLISH = 8  # steps
SHARPER = (3.0, 10.0, 100.0)  # than the first smoothing


def is_level(smooth: Curvature, point: Point) -> bool:
    """Whether the gradient is so small that no probe could gain the tolerance."""
    return smooth.distance(point.gradient) < _LEVEL


def sharpen(
    smoothed: Callable[[float], Objective], exact: Objective, region: Region, smooth: Curvature, maxiter: int
) -> Point:
    """The maximum of `exact` near the point `smooth`, which maximises a smoothed likelihood."""
    search = Search(exact, region, exact(smooth.point.x, True), maxiter)
    for _ in range(min(maxiter, 4)):  # enough where the kinks are many and slight
        point = search.point
        if smooth.distance(point.gradient) < _LEVEL / 10 or not search.line_search(
            region.step(point.x, point.gradient, smooth.newton_matrix)
        ):
            break
    if is_level(smooth, search.point):
        return search.point
    path = [search.point.x]
    for objective in (*map(smoothed, SHARPER), exact):
        search = Search(objective, region, objective(path[-1], True), maxiter)
        if np.isfinite(search.point.value):
            search.approach()
            path.append(search.point.x)
    point = max((exact(x, True) for x in path), key=lambda point: point.value)
    for _ in range(maxiter):
        better = probe(exact, region, point, smooth)
        if better is None:
            break
        point = exact(better.x, True)
    return _back_on_bounds(exact, region, point, smooth.point)


def _back_on_bounds(exact: Objective, region: Region, point: Point, smoothed: Point) -> Point:
    """Undoes a drift away from the bounds of the smoothed maximum, if it has gained next to nothing."""
    x = np.where((smoothed.x == region.lower) | (smoothed.x == region.upper), smoothed.x, point.x)
    if np.array_equal(x, point.x) or region.violated(x).any():
        return point
    back = exact(x, True)
    return back if back.value > point.value - TOLERANCE / 5 else point


def polish(exact: Objective, region: Region, point: Point, smooth: Curvature) -> Point:
    """Whole Newton steps for as long as they gain: the last digits, where the top lies between the kinks."""
    for _ in range(_POLISH):
        step = region.step(point.x, point.gradient, smooth.newton_matrix)
        trial = exact(region.move(point.x, step, 1.0), True) if step.gain > 1e-10 else point
        if not trial.value > point.value:
            break
        point = trial
    return point


def probe(exact: Objective, region: Region, point: Point, smooth: Curvature) -> Point | None:
    """A clearly higher point within about a standard error, if one of a fixed set is."""
    spread = np.sqrt(smooth.metric.diagonal())
    axes = np.hstack([smooth.basis, np.diag(1 / np.where(spread > 0, spread, np.inf))]).T
    for length in (1.0, 0.3, 0.1, 0.03):
        moves = np.clip(point.x + length * np.vstack([axes, -axes]), region.lower, region.upper)
        # A search may go on from a trial, and its compiled steps take only contiguous points.
        trials = [exact(x, False) for x in np.ascontiguousarray(moves) if not region.violated(x).any()]
        best = max(trials, key=lambda trial: trial.value, default=point)
        if best.value > point.value + TOLERANCE:
            return best
    return None
