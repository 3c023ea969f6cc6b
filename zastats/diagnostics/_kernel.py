"""The gamma kernel estimator of Chen (2000), plain or as a correction to a parametric start.

With K(x, u) the gamma density in u of shape x / b + 1 and scale b, and g the start (1 without any), the
estimate at x is the mean over the data X of K(x, X) g(x) / g(X).

The sums run over bins. On the axis v = ln(exp(sqrt(u / b)) - 1), which is logarithmic near zero and a square
root far from it, the kernel is smooth and about 1 wide everywhere. So each observation is spread over four
nodes of an even grid in v by cubic interpolation, and the cost is linear in the data.
"""

from __future__ import annotations

import math
import numbers
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.diagnostics import _arrays
from zastats.distributions import ZeroAugmented

TAILS = np.array([1e-4, 1 - 1e-3])  # integrals run between these quantiles: g squared may have none from zero
_STEP, _MIN_STEPS, _MAX_STEPS = 0.15, 80, 4000
_REACH = 20.0  # the distance in v beyond which the kernel underflows
_LOG_CAP = 150.0  # on the logarithm of 1 / g, so that squares stay finite
_CANDIDATES = 7


def _to_axis(u: Any) -> Any:
    root = np.sqrt(np.maximum(u, 1e-200))
    return root + np.log(-np.expm1(-root))


def _from_axis(v: Any) -> tuple[Floats, Floats]:
    """u, and its derivative in v."""
    root = np.logaddexp(0, v)
    return root**2, 2 * root * special.expit(v)


def _kernel(x: Floats, u: Floats) -> Floats:
    """For bandwidth 1: points by data."""
    logs = np.multiply.outer(x, np.log(u))
    logs -= u
    logs -= special.gammaln(x + 1)[:, None]
    return np.exp(np.maximum(logs, -500, out=logs), out=logs)


class _Bins:
    """Spreads positions, in steps of a grid, over the nodes about them."""

    def __init__(self, positions: Floats) -> None:
        left = np.floor(positions)
        t = positions - left
        inner, outer = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
        self._shares = np.array([inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)])
        self._first = int(left.min(initial=0)) - 1
        self._nodes = (left.astype(np.intp) - 1 - self._first + np.arange(4)[:, None]).ravel()
        self._used = np.flatnonzero(np.bincount(self._nodes))
        self.nodes = self._used + self._first

    def sums(self, weights: Any) -> Any:
        """For each of `nodes`."""
        return np.bincount(self._nodes, (self._shares * weights).ravel())[self._used]


class Smoothed(NamedTuple):
    distance: float  # the integrated squared difference between the estimate and the start
    criterion: float  # least-squares cross-validation, up to a constant


class Smoother:
    """Positive data with an optional start, in units of their mean, which is `unit`."""

    def __init__(self, data: Floats, start: ZeroAugmented | None) -> None:
        self.unit = float(data.mean() if start is None else np.ravel(start.scale)[0])
        self._data, self._law = data / self.unit, None if start is None else start.law
        self._weights = np.exp(np.minimum(-self._log_start(self._data), _LOG_CAP))
        levels = np.array([TAILS[0], 0.25, 0.5, 0.75, TAILS[1]])
        low, first, median, third, high = (
            np.quantile(self._data, levels) if self._law is None else self._law.ppf(levels)
        )
        self._ends = np.array([low, high])
        self._spread = min((third - first) ** 2 / median, 1.0) or min(float(self._data.var()), 1.0)

    def _log_start(self, x: Floats) -> Floats:
        return np.zeros(len(x)) if self._law is None else self._law.logpdf(x)

    def check(self, bandwidth: Any) -> float:
        """A user's bandwidth, in the units of the data."""
        if (
            isinstance(bandwidth, bool)
            or not isinstance(bandwidth, numbers.Real)
            or not 0 < float(bandwidth) < math.inf
        ):
            raise ValueError(f"bandwidth must be a positive number, or None to choose it, not {bandwidth!r}.")
        least = self.unit * self._ends[1] / (_STEP * _MAX_STEPS) ** 2
        if not least <= float(bandwidth) <= 1e6 * self.unit:
            raise ValueError(
                f"bandwidth is {bandwidth:g}, outside the range from {least:.2g} to {1e6 * self.unit:.2g} for "
                "these data. It is in their units: choose one in that range."
            )
        return float(bandwidth)

    def fit(self, bandwidth: float) -> Smoothed:
        """Both integrals are in the units of the data."""
        b, n = bandwidth / self.unit, len(self._data)
        low, high = _to_axis(self._ends / b)
        steps = 2 * math.ceil(min(max((high - low) / _STEP, _MIN_STEPS), _MAX_STEPS) / 2)
        step, v = (high - low) / steps, _to_axis(self._data / b)
        near = v < high + _REACH
        v, weights = np.maximum(v[near], low - 10 * _REACH), self._weights[near]
        bins = _Bins((v - low) / step)
        x, slope = _from_axis(low + step * np.arange(-1, steps + 3))
        ratio = _kernel(x, _from_axis(low + step * bins.nodes)[0]) @ bins.sums(weights) / (n * b)
        base = float(self._law is not None)  # the ratio of an estimate that equals the start

        simpson = np.zeros(len(x))
        simpson[1:-2] = np.r_[1, np.tile([4, 2], steps // 2)[:-1], 1] * step / 3
        measure = simpson * slope * b * np.exp(2 * self._log_start(x * b))
        distance = measure @ (ratio - base) ** 2

        # Each observation's estimate from the others, less the start, whose own terms do not depend on b.
        inside, on_grid = (v >= low) & (v <= high), (bins.nodes >= -1) & (bins.nodes <= steps + 2)
        at = bins.nodes[on_grid] + 1
        own = np.exp(special.xlogy(x, x) - x - special.gammaln(x + 1)) / b
        others = bins.sums(inside / weights)[on_grid] @ (ratio[at] * n / (n - 1) - base)
        others -= bins.sums(inside)[on_grid] @ own[at] / (n - 1)
        criterion = distance + 2 * base * measure @ (ratio - base) - 2 * others / n
        return Smoothed(float(distance) / self.unit, float(criterion) / self.unit)

    def limits(self) -> tuple[float, float]:
        """Of the search for a bandwidth. Larger ones would smooth away the departures that a test looks for."""
        least = max(self._spread * len(self._data) ** -0.4 / 8, self._ends[1] / (_STEP * _MAX_STEPS) ** 2)
        return self.unit * least, self.unit * max(self._spread / 4, 2 * least)

    def select(self) -> float:
        """The cross-validated bandwidth: the best of a grid, refined by a parabola."""
        grid = np.geomspace(*self.limits(), _CANDIDATES)
        values = [self.fit(b).criterion for b in grid]
        best = int(np.argmin(values))
        if best in (0, len(grid) - 1):
            return float(grid[best])
        before, here, after = values[best - 1 : best + 2]
        return float(
            grid[best] * (grid[1] / grid[0]) ** ((before - after) / (2 * (before - 2 * here + after)))
        )

    def estimate(self, points: Floats, bandwidth: float) -> tuple[Floats, Floats]:
        """The estimate and its standard error."""
        b, n, x = bandwidth / self.unit, len(self._data), points / bandwidth
        step, v = _STEP / 3, _to_axis(self._data / b)
        near = v < min(_to_axis(x.max()) + _REACH, 1e6)
        bins, weights = _Bins(v[near] / step), self._weights[near]
        u, first, second = _from_axis(step * bins.nodes)[0], bins.sums(weights), bins.sums(weights**2)
        mean, square = np.empty((2, len(x)))
        for block in range(0, len(x), 256):
            rows = slice(block, block + 256)
            kernel = _kernel(x[rows], u) / b
            mean[rows], square[rows] = np.maximum(kernel @ first / n, 0), kernel**2 @ second / n
        factor = np.exp(self._log_start(points / self.unit)) / self.unit
        return factor * mean, factor * np.sqrt(np.maximum(square - mean**2, 0) / (n - 1))


def kernel_density(
    data: Any, x: Any = None, *, start: Any = None, bandwidth: float | None = None, alpha: float = 0.05
) -> pd.DataFrame:
    """The gamma kernel estimate of the density of the positive values. It integrates to about 1.

    Parameters
    ----------
    data : array_like
        Non-negative values. The zeros play no part.
    x : array_like, optional
        Where to estimate; by default 200 points up to the 99th percentile.
    start : ZeroAugmented or ErrorLaw, optional
        A parametric density to correct (Hjort and Glad 1995), which removes the bias where it is nearly right.
    bandwidth : float, optional
        In the units of the data; by default from least-squares cross-validation.
    alpha : float, default 0.05
        The pointwise band has the level ``1 - alpha``. It allows for neither bias nor an estimated start.

    Returns
    -------
    DataFrame
        ``density``, ``lower`` and ``upper`` by x, with the bandwidth in ``attrs["bandwidth"]``.
    """
    values, width = _arrays.positives(data, "data")[0], -special.ndtri(checks.fraction(alpha, "alpha") / 2)
    if x is None:
        x = np.linspace(0, np.quantile(values, 0.99), 201)[1:]
    points = _arrays.column(np.atleast_1d(x), "x", 1, low=0)
    smoother = Smoother(values, None if start is None else _arrays.distribution(start, "start"))
    bandwidth = smoother.select() if bandwidth is None else smoother.check(bandwidth)
    density, error = smoother.estimate(points, bandwidth)
    with np.errstate(invalid="ignore"):  # a start may be infinite at zero
        band = {"lower": np.maximum(density - width * error, 0), "upper": density + width * error}
    frame = pd.DataFrame({"density": density} | band, pd.Index(points, name="x"))
    frame.attrs["bandwidth"] = bandwidth
    return frame
