"""The distribution of a value whose error is one of a fit's own."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from zastats._basics.types import Floats


class Empirical(NamedTuple):
    """With probability `pi`, `scale` times any one of the `errors`; otherwise 0. The last axis is the rows'."""

    errors: Floats  # in order; some may be 0
    pi: Any
    scale: Any

    def cdf(self, x: Floats) -> Floats:
        below = np.searchsorted(self.errors, x / self.scale * (1 + 1e-15), side="right") / len(self.errors)
        return np.where(np.isnan(x), np.nan, (x >= 0) * (1 - self.pi) + self.pi * below)

    def ppf(self, levels: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            within = np.maximum(1 - (1 - levels) / self.pi, 0.0)
        places = np.ceil(within * len(self.errors) - 1e-9).astype(np.intp) - 1
        return np.where(places < 0, 0.0, self.scale * self.errors[places])

    def rvs(self, size: Any, rng: np.random.Generator) -> Floats:
        return self.ppf(rng.random(size))

    def moment(self, order: float) -> Floats:
        with np.errstate(divide="ignore"):
            positive = self.scale**order * np.mean(self.errors**order)
            return self.pi * positive + np.where(self.pi < 1, (1 - self.pi) * np.float64(0.0) ** order, 0.0)
