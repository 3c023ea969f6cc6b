"""The continuations of a process that a forecast rests on, and the means that they give."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from zastats._basics.types import Floats, Mask
from zastats._data.future_rows import Rows
from zastats.dynamics._dynamics import Dynamics
from zastats.dynamics._equation import key
from zastats.forecasting import _closed_forms
from zastats.forecasting._heavy_tails import infinite_moments
from zastats.forecasting._process import Past, Process

_NOISY = 0.05  # the relative standard error of a simulated mean that earns a warning


@dataclass(frozen=True)
class Paths:
    """They are drawn once, and only when needed."""

    process: Process
    rows: Rows
    past: Past
    count: int
    seed: Any

    @cached_property
    def observations(self) -> Floats:
        """Series by rows by paths."""
        return self.process.observations(self.rows, self.past, self.count, np.random.default_rng(self.seed))

    @cached_property
    def _averages(self) -> tuple[Floats, Floats, Floats]:
        """Over the same paths, by series and rows: the conditional mean, its error, and the conditional probability.

        Averaging these instead of y leaves out the last error, and with it most of the noise. Of that error, only
        what rounding adds to it is simulated.
        """
        process, rows, rng = self.process, self.rows, np.random.default_rng(self.seed)
        rounded = any(member.rounding for member in process.members)
        series = ["expected", "recorded_chance", *(["rounding_error"] if rounded else [])]
        sums = np.zeros((3, len(process.members), len(rows.ages)))
        with np.errstate(over="ignore", invalid="ignore"):
            for _, (means, chances, *lost) in process.paths(rows, self.past, self.count, rng, *series):
                for i, (mean, chance) in enumerate(zip(means, chances, strict=True)):
                    mean = (
                        np.where(chance == 0, 0.0, mean)
                        if process.names and not process.members[i].zero_cell
                        else mean
                    )
                    mean = process.checked(mean, rows, i) + (np.nan_to_num(lost[0][i]) if rounded else 0.0)
                    sums[:, i] += mean.sum(axis=1), np.einsum("ij,ij->i", mean, mean), chance.sum(axis=1)
            first, second, chance = sums / self.count
            error = np.sqrt(
                np.maximum(np.nan_to_num(second - first**2, nan=np.inf), 0) / max(self.count - 1, 1)
            )
        return np.maximum(first, 0.0), error, chance

    def narrowed(self, place: int) -> tuple[Paths, int]:
        """The fewest series whose paths describe this one, and its place among them."""
        alone = self.process.alone(place, self.past) if self.process.names else None
        if alone is None:
            return self, place
        return replace(self, process=alone[0], rows=self.rows.of_series(place), past=alone[1]), 0

    def exact_chances(self, place: int) -> Floats | None:
        """P(y > 0) in each row, where it has a closed form."""
        member = self.process.members[place]
        if member.zero_cell:
            return None
        if not (member.occurrence or member.rules):
            return np.full(len(self.rows.ages), 1 - self.process.errors[place].pool_zeros)
        return None if member.coupling else _closed_forms.chances(self.process, self.rows, self.past)

    def simulated_chances(self, place: int) -> Floats:
        return self._averages[2][place] * (1 - self.process.errors[place].pool_zeros)

    def _exact_means(self, place: int) -> Floats | None:
        process, rows = self.process, self.rows
        if any(member.rounding for member in process.members):
            return None
        if not process.names:
            return _closed_forms.means(process, rows, self.past, self.exact_chances(place))
        if process.factor or not all(map(_is_linear, process.members)):
            return None
        (central,) = process.central(rows, self.past, [key("expected", place)]).values()
        return rows.of_series(place).in_units(central)

    def means(self, place: int) -> tuple[Floats, Mask]:
        """E y in each row, and the rows in which simulation cannot estimate it well."""
        if (exact := self._exact_means(place)) is not None:
            return exact, self.rows.ages < 0
        means, error = (self.rows.of_series(place).in_units(found[place]) for found in self._averages[:2])
        first, second = (
            infinite_moments(self.process, self.rows, self.past, place, order) for order in (1, 2)
        )
        means = np.where(first, np.inf, means)
        return means, (second | ~(error <= _NOISY * means)) & np.isfinite(means)


def _is_linear(member: Dynamics) -> bool:
    """Whether errors of 1 give the means."""
    zeros = member.occurrence or member.rules or any(r.series == "zero" for r in member.regressors())
    return member.mean.is_linear and not zeros
