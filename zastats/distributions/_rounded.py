"""The distribution of a value that is recorded in steps, and what both it and the continuous kind are asked."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zastats._basics.types import Floats
from zastats.distributions import ZeroAugmented
from zastats.distributions._cell_sums import rounded_moment, score_integrals
from zastats.distributions._family import Law
from zastats.distributions._integrals import SurvivalIntegrals
from zastats.distributions._rounding import Rounding

_NARROW = 1e-3  # a cell's probability, over that of its tail, below which a difference of tails loses digits


class Rounded(ZeroAugmented):
    """`ZeroAugmented`, with its positive values rounded. `pi` and `scale` describe it before the rounding.

    `pdf` is the probability of the cell that a value lies in.
    """

    def __init__(self, law: Law, pi: ArrayLike, scale: ArrayLike, rounding: Rounding) -> None:
        super().__init__(law, pi, scale)
        self._rounding = rounding

    def __repr__(self) -> str:
        return f"<{super().__repr__()}, rounded to {self._rounding.step:g}>"

    def _ends(self, x: Any) -> tuple[Floats, Floats]:
        """Of the cell of x, as errors. Without a cell for zeros, theirs is empty."""
        rounding, cells = self._rounding, self._rounding.cells(x)
        upper = np.where(cells < rounding.first, 0.0, (cells + 0.5) * rounding.step)
        return rounding.lower_ends(cells) / self.scale, upper / self.scale

    def _top(self, x: ArrayLike) -> Floats:
        """The value before rounding up to which the recorded one is x or less."""
        x, rounding = np.asarray(x, dtype=float), self._rounding
        cells = np.floor(x / rounding.step * (1 + 1e-12))
        return np.where(cells < rounding.first, np.minimum(x, 0.0), (cells + 0.5) * rounding.step)

    def logpdf(self, x: ArrayLike) -> Any:
        x = np.asarray(x, dtype=float)
        (low, high), (zero, positive), law = self._ends(x), self._log_masses(), self.law
        with np.errstate(all="ignore"):
            above, below = law.logsf(low), law.logcdf(high)
            tail = np.minimum(above, below)
            share = -np.expm1(np.where(above < below, law.logsf(high), law.logcdf(low)) - tail)
            cell = np.where(np.isinf(tail), tail, tail + np.log(share))
            if (narrow := share < _NARROW).any():  # two Gauss-Legendre points
                width = self._rounding.step / self.scale
                points = (law.logpdf(high - width * (0.5 + side / math.sqrt(12))) for side in (-1, 1))
                cell = np.where(narrow & (low > 0), np.logaddexp(*points) + np.log(width / 2), cell)
            found = np.where(x == 0, np.logaddexp(zero, positive + cell), positive + cell)
        return np.where(x >= 0, found, np.where(x < 0, -np.inf, np.nan))[()]

    def logcdf(self, x: ArrayLike) -> Any:
        return super().logcdf(self._top(x))

    def logsf(self, x: ArrayLike) -> Any:
        return super().logsf(self._top(x))

    def hazard(self, x: ArrayLike) -> Any:
        x = np.asarray(x, dtype=float)
        reached = np.where(x > 0, self._log_masses()[1] + self.law.logsf(self._ends(x)[0]), 0.0)
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(reached), 1.0, np.exp(self.logpdf(x) - reached))[()]

    def _quantile(self, level: Floats, share: Floats, inverse: Any, zero: Any) -> Any:
        values = super()._quantile(level, share, inverse, zero)  # a level on a jump belongs to the lower cell
        return np.where(zero & (values == 0), 0.0, self._rounding.record(values * (1 - 1e-10)))[()]

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        draws = super().rvs(size, random_state, rng=rng)
        return np.where(draws > 0, self._rounding.record(draws), 0.0)[()]

    def _ratios(self, shape: tuple[int, ...]) -> Floats:
        return np.broadcast_to(self._rounding.step / self.scale, shape).ravel()

    def moment(self, order: float) -> Any:
        if order <= 0:
            return super().moment(order)
        errors = rounded_moment(self.law, self._ratios(self._shape), self._rounding.first, order).reshape(
            self._shape
        )
        with np.errstate(invalid="ignore"):
            return np.where(self.pi > 0, self.pi * self.scale**order * errors, 0.0)[()]


def recorded(law: Law, pi: ArrayLike, scale: ArrayLike, rounding: Rounding | None) -> ZeroAugmented:
    return Rounded(law, pi, scale, rounding) if rounding else ZeroAugmented(law, pi, scale)


def chance_of_positive(distribution: ZeroAugmented) -> Any:
    in_cell = isinstance(distribution, Rounded) and distribution._rounding.zero_cell
    return distribution.sf(0.0) if in_cell else distribution.pi


def cdf_jump(distribution: ZeroAugmented, y: Floats) -> tuple[Floats, Floats]:
    """The cdf just before the cell of y, and at its end. A continuous law jumps only at zero."""
    if isinstance(distribution, Rounded):
        low, high = (
            1 - distribution.pi + distribution.pi * distribution.law.cdf(end) for end in distribution._ends(y)
        )
    else:
        low = high = distribution.cdf(y)
    return np.where(y > 0, low, 0.0), high


def survival_integrals(distribution: ZeroAugmented, y: Floats) -> tuple[Floats, Floats]:
    """Those of the error: of its survival function up to y over the scale, and of that function's square."""
    errors = y / distribution.scale
    if isinstance(distribution, Rounded):
        return score_integrals(
            distribution.law, distribution._ratios(y.shape), distribution._rounding.first, errors
        )
    panels = SurvivalIntegrals(distribution.law)
    return panels.up_to(errors), panels.up_to(np.inf, power=2)


def errors_within_cells(distribution: Rounded, y: Floats, uniforms: Floats) -> Floats:
    """Errors that may have been behind the recorded values: the law's quantiles within each cell; 0 at a true zero."""
    law, (low, high) = distribution.law, distribution._ends(y)
    above = law.sf(low)
    upper = above < 0.5
    with np.errstate(all="ignore"):
        start, end = np.where(upper, above, law.cdf(low)), np.where(upper, law.sf(high), law.cdf(high))
        level = np.where(high > 0, start + uniforms * (end - start), np.nan)
        errors = np.where(
            upper, law.isf(np.where(upper, level, np.nan)), law.ppf(np.where(upper, np.nan, level))
        )
    return np.where((errors > low) & (errors <= high), errors, (low + high) / 2)
