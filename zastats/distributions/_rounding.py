"""The grid on which values are recorded: its cells, and how to tell its step from the data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from zastats._basics.types import Floats, Mask

_TOLERANCE = 1e-9  # in steps, by which a value may pass the end of its cell
_OFF_GRID = 1e-6  # relative to the value, so that single precision is on the grid
# The values that decide the step, and the share of their rows that must lie on it.
_MOST_TIED, _ON_GRID = 12, 0.75


@dataclass(frozen=True)
class Rounding:
    """Cell k is ((k - 1/2) step, (k + 1/2) step], and the first one starts at 0.

    With a `zero_cell` the first is cell 0. Otherwise it is cell 1, and zeros come from elsewhere.
    """

    step: float
    zero_cell: bool

    @property
    def first(self) -> int:
        return 0 if self.zero_cell else 1

    def cells(self, y: Any) -> Any:
        """A recorded positive value lies in cell 1 or above, however small it is."""
        return np.where(y > 0, np.maximum(np.ceil(y / self.step - 0.5 - _TOLERANCE), 1.0), 0.0)

    def lower_ends(self, cells: Any) -> Any:
        return np.where(cells > self.first, (cells - 0.5) * self.step, 0.0)

    def values(self, cells: Any) -> Any:
        """Dividing by 100 gives the number that "0.07" stands for; multiplying by 0.01 need not."""
        per_unit = np.round(1 / self.step)
        return cells / per_unit if per_unit and 1 / per_unit == self.step else cells * self.step

    def record(self, x: Any) -> Any:
        """What positive values come out as."""
        return self.values(np.maximum(np.ceil(x / self.step - 0.5), self.first) + 0.0)

    def columns(self, y: Floats) -> dict[str, Floats]:
        """The logarithm of each cell's upper end, and its width in logarithms; 0 where it has no lower end."""
        cells = self.cells(y)
        widths = np.where(cells > self.first, np.log1p(1 / np.maximum(cells - 0.5, 0.5)), 0.0)
        return {"cell_top": np.log((cells + 0.5) * self.step), "cell_width": widths}

    def off_grid(self, y: Floats) -> Mask:
        return ~_is_multiple(y, self.step)


def _is_multiple(y: Any, step: Any) -> Any:
    return np.abs(y / step - np.round(y / step)) <= _OFF_GRID * y / step


class Ties(NamedTuple):
    """What the repeated positive values of a series show."""

    step: float | None
    value: float  # the most frequent one
    share: float  # its share of the positive values
    heavy: bool  # whether a continuous likelihood is in doubt

    @classmethod
    def of(cls, y: Floats) -> Ties:
        """The step is the largest that divides the most frequent value, and most of the others that are tied often."""
        positive = y[y > 0]
        # Sums of floats differ in their last digits.
        labels = (positive / positive.max(initial=0.0)).astype(np.float32)
        _, rows, counts = np.unique(labels, return_index=True, return_counts=True)
        order = np.argsort(-counts, kind="stable")[:_MOST_TIED]
        order = order[counts[order] >= max(3, len(positive) / 2000)]
        if not len(order):
            return cls(None, math.nan, 0.0, False)
        values, counts, step = positive[rows[order]], counts[order], None
        value = float(values[0])
        candidates = value / np.arange(1, 1001)
        multiples = _is_multiple(values, candidates[:, None])
        fitting = (multiples @ counts >= _ON_GRID * counts.sum()) & (multiples.sum(axis=1) > 1)
        if fitting.any():
            step = float(candidates[fitting.argmax()])
            step = short if math.isclose(short := float(f"{step:.4g}"), step, rel_tol=_OFF_GRID) else step
        share = int(counts[0]) / len(positive)
        coarse = step is not None and np.mean(positive < 3.5 * step) >= 0.1
        return cls(step, value, share, bool(counts[0] >= 5 and (coarse or share >= 0.1)))

    def in_words(self) -> str:
        remedy = (
            f"Pass rounded_to={self.step:.12g}"
            if self.step
            else "If they are rounded, pass the step as rounded_to"
        )
        return f"{self.share:.0%} of the positive ones are {self.value:g}, which a density cannot describe. {remedy}."
