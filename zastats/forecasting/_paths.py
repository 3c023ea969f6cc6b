"""The continuations of a process that a forecast rests on, and the means that they give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from zastats._basics.types import Floats, Mask
from zastats._data.future_rows import Rows
from zastats._data.plain_rows import PlainRows
from zastats.dynamics._daily import DAY
from zastats.dynamics._dynamics import Dynamics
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
        alone = self.process.alone(place, self.past) if self.process.names and not self.rows.fed else None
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
        return (
            None
            if member.coupling or self.rows.fed
            else _closed_forms.chances(self.process, self.rows, self.past)
        )

    def simulated_chances(self, place: int) -> Floats:
        return self._averages[2][place] * (1 - self.process.errors[place].pool_zeros)

    def _exact_means(self, place: int) -> Floats | None:
        process, rows = self.process, self.rows
        if any(member.rounding for member in process.members):
            return None
        if not (process.names or rows.fed or process.members[0].daily):
            return _closed_forms.means(process, rows, self.past, self.exact_chances(place))
        linear = mean_paths(process, rows, self.past, 1)
        return None if linear is None else linear[place, :, 0]

    def means(self, place: int) -> tuple[Floats, Mask]:
        """E y in each row, and the rows in which simulation cannot estimate it well."""
        exact = self._exact_means(place)
        if exact is not None and not (self.process.members[place].daily and np.isnan(exact).any()):
            return exact, self.rows.ages < 0
        means, error = (self.rows.of_series(place).in_units(found[place]) for found in self._averages[:2])
        first, second = (
            infinite_moments(self.process, self.rows, self.past, place, order) for order in (1, 2)
        )
        means = np.where(first, np.inf, means)
        if exact is not None:
            means, error = np.where(np.isnan(exact), means, exact), error * np.isnan(exact)
        return means, (second | ~(error <= _NOISY * means)) & np.isfinite(means)


@dataclass
class FirstRow:
    """Stands for the paths of one row whose means are known, until more than those is asked for."""

    plain: PlainRows
    row: int
    means: list[float]
    make_paths: Callable[[], Paths]

    @cached_property
    def paths(self) -> Paths:
        return self.make_paths()


def mean_paths(process: Process, rows: Rows, past: Past, width: int) -> Floats | None:
    """E y by series, rows and origins, where the equations are linear in the observations.

    A daily level makes a product of them from the second day on, and there the means are NaN.
    """
    if process.factor or not all(_is_linear(process, member, rows) for member in process.members):
        return None
    found = np.array(
        [rows.of_series(i).in_units(own) for i, own in enumerate(process.expected(rows, past, width))]
    )
    if process.members[0].daily:
        days = rows.columns[DAY].reshape(len(rows.ages), -1)
        found[:, np.broadcast_to(days != days[0], found.shape[1:])] = np.nan
    return found


def _is_linear(process: Process, member: Dynamics, rows: Rows) -> bool:
    fed = rows.fed.fed.linear(dict.fromkeys(rows.columns, np.ones(1)), logs=False) if rows.fed else {}
    mean, terms = member.mean, member.states["state"]
    if not mean.is_linear or member.rounding or member.rules or mean.spillover or None in fed.values():
        return False
    if any(f"x:{name}" in fed for name in member.seasonal):
        return False
    random_chance = any(
        r.lag or r.source is not None or r.series in fed for r in member.states.get("logit", ())
    )
    dummies = [process.members[r.source or 0] for r in terms if r.series == "zero"]
    if any(not other.occurrence for other in dummies):
        return False
    return not random_chance or (member.unit_mean and not dummies)
