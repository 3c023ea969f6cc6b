"""Positive curves through a non-negative series, as functions of the time of day in hours."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from zastats._basics.types import Floats

LogCurve = Callable[[Floats], Floats]

FEWEST_FOR_SPLINE = 5  # positive values between two knots
_FLOOR = 1e-6  # added to a series of mean 1, so that the optimum is finite where it has only zeros
_CELLS = 50_000  # a longer series is averaged over this many equal stretches of the day


@dataclass(frozen=True)
class Curve:
    """Constant before `start` and after `end`. With `ends`, those two times have factors of their own."""

    log_curve: LogCurve
    start: float
    end: float
    scale: float
    ends: tuple[float, ...] = ()

    def __call__(self, x: Floats) -> Floats:
        values = self.scale * np.exp(self.log_curve(np.clip(x, self.start, self.end)))
        return np.select([x <= self.start, x >= self.end], self.ends, values) if self.ends else values


def fit_curve(
    method: Callable[..., LogCurve], x: Floats, y: Floats, ends: bool = False, **options: Any
) -> Curve:
    """The curve that `method` finds, scaled so that y over it has mean 1."""
    if ends:
        first, last = x == x.min(), x == x.max()
        inner = fit_curve(method, x[~(first | last)], y[~(first | last)], **options)
        return Curve(partial(_logged, inner), x.min(), x.max(), 1.0, (y[first].mean(), y[last].mean()))
    log_curve = method(x, y / y.mean(), **options)
    return Curve(log_curve, x.min(), x.max(), float(np.mean(y / np.exp(log_curve(x)))))


def interval_means(x: Floats, y: Floats, knots: Floats) -> LogCurve:
    _, means, _ = group_means(np.searchsorted(knots, x, side="right"), x, y)
    return partial(_steps, knots, np.log(means))


def regression_spline(x: Floats, y: Floats, knots: Floats) -> LogCurve:
    from scipy.interpolate import BSpline

    knots = np.concatenate([[x.min()] * 4, knots, [x.max()] * 4])
    times, means, counts = _cells(x, y)
    design = BSpline.design_matrix(times, knots, 3, extrapolate=True)
    # A faint penalty on bending settles the coefficients that too few distinct times leave free.
    bends = np.diff(np.eye(design.shape[1]), 2, axis=0)
    return BSpline(knots, _quasi_likelihood(design, means, counts, 1e-6 * bends.T @ bends), 3)


def smoothing_spline(x: Floats, y: Floats, knots: Floats, smoothing: float | None) -> LogCurve:
    from scipy.interpolate import BSpline, make_smoothing_spline

    times, means, counts = group_means(np.searchsorted(knots, x, side="right"), x, y)
    if len(times) < 5:
        raise ValueError(
            f"A smoothing spline needs 5 intervals with {FEWEST_FOR_SPLINE} positive values each, and the series "
            f"fills {len(times)}. Choose closer knots, or use more data."
        )
    unit = np.ptp(times) / (len(times) - 1)  # scipy's search for the penalty presumes a spacing near 1
    spline = make_smoothing_spline(times / unit, np.log(means), counts / counts.mean(), smoothing)
    return BSpline(spline.t * unit, spline.c, spline.k)


def fourier(x: Floats, y: Floats, order: int) -> LogCurve:
    from scipy.sparse import csr_array

    times, means, counts = _cells(x, y)
    if np.count_nonzero(means) < 2 * order + 2:
        raise ValueError(
            f"A Fourier form of order {order} needs positive values at {2 * order + 2} times of day, and the "
            f"series has them at {np.count_nonzero(means)}. Choose a lower order, or method='means'."
        )
    terms = partial(fourier_terms, x.min(), period_of(times), order)
    design = csr_array(np.column_stack(list(terms(times))))
    return partial(
        _combination, terms, _quasi_likelihood(design, means, counts, 1e-9 * np.eye(2 * order + 2))
    )


def period_of(times: Floats) -> float:
    """One step beyond the last time, so that the first and the last of a regular grid differ in phase."""
    return float(np.ptp(times) * len(times) / (len(times) - 1))


def group_means(group: np.ndarray, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """The means of x and of y, and the count, in each group that has rows."""
    counts = np.bincount(group)
    used = counts > 0
    times, means = (np.bincount(group, values)[used] / counts[used] for values in (x, y))
    return times, means, counts[used].astype(float)


def _cells(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    return group_means(((x - x.min()) / np.ptp(x) * _CELLS).astype(np.intp), x, y)


def supported(knots: Any, positive: Any, fewest: int) -> Floats:
    """The knots that remain when each interval with too few `positive` times joins the next, or else the last."""
    before = np.cumsum(np.bincount(np.searchsorted(knots, positive, side="right"), minlength=len(knots) + 1))
    kept, used = [], 0
    for knot, count in zip(knots, before[:-1], strict=True):
        if min(count - used, len(positive) - count) >= fewest:
            kept.append(knot)
            used = count
    return np.array(kept, dtype=float)


def _quasi_likelihood(design: Any, means: Floats, counts: Floats, penalty: Floats) -> Floats:
    """b in E y = exp(design b), with a variance in proportion to the mean to the power 1.5, by Newton's method.

    The problem is convex. Under the power 2 the curve gains without limit from diving where there are only zeros, and
    overshoots beside them; under the power 1 it neglects the quiet hours.
    """
    means = means + _FLOOR

    def loss(b: Floats) -> float:
        with np.errstate(over="ignore"):
            half = design @ b / 2
            return float(2 * counts @ (np.exp(half) + means * np.exp(-half)) + b @ penalty @ b / 2)

    b = np.zeros(design.shape[1])
    for _ in range(500):
        root = np.exp(design @ b / 2)
        gradient = design.T @ (counts * (root - means / root)) + penalty @ b
        weights = counts * (root + means / root) / 2
        hessian = (design.T @ design.multiply(weights[:, None])).toarray() + penalty
        step = -np.linalg.lstsq(hessian, gradient, rcond=None)[0]
        if -gradient @ step < 1e-12 * counts.sum():
            return b
        before = loss(b)
        while loss(b + step) > before + 1e-4 * gradient @ step and np.abs(step).max() > 1e-12:
            step /= 2
        b = b + step
    raise ValueError("The diurnal curve did not converge. Choose fewer knots or terms, or method='means'.")


def _logged(curve: Curve, x: Floats) -> Floats:
    return np.log(curve(x))


def _steps(knots: Floats, levels: Floats, x: Floats) -> Floats:
    return levels[np.searchsorted(knots, x, side="right")]


def fourier_terms(start: float, period: float, order: int, x: Floats) -> Any:
    share = (x - start) / period
    yield np.ones(len(x))
    yield share
    for j in range(1, order + 1):
        yield np.cos(2 * np.pi * j * share)
        yield np.sin(2 * np.pi * j * share)


def _combination(terms: Callable[[Floats], Any], coefficients: Floats, x: Floats) -> Floats:
    return np.asarray(sum(b * term for b, term in zip(coefficients, terms(x), strict=True)))
