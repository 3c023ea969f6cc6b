"""A problem at given parameters: what the model says of each row of its sample, and where it stands at the end."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from zastats._basics.types import Floats
from zastats._data.sample import by_series
from zastats._likelihood.dependence import FactorPart, Masses
from zastats._likelihood.problem import Problem
from zastats._likelihood.vector_problem import VectorProblem
from zastats.distributions import ZeroAugmented
from zastats.distributions._rounded import Rounded, chance_of_positive, errors_within_cells, recorded
from zastats.dynamics._dynamics import lagged_series
from zastats.dynamics._equation import key
from zastats.forecasting._process import FACTOR, Process

_SEED = 20110301  # unlike those that users make data with
_FEWEST = 10  # positive errors that can stand in for a law


class Moments(NamedTuple):
    """Of one series, by row. All but `pi` are in the units of y."""

    pi: Floats
    mu: Floats  # with the exposure, the seasonal factor and the expectation of a latent one
    scale: Floats  # the mean of a positive value
    mean: Floats


class Fitted:
    """All is computed when first asked for."""

    def __init__(self, problem: Problem, params: Floats) -> None:
        self.problem, self.params = problem, params

    def series(self, name: str, place: int = 0) -> Floats:
        """An attribute of `Member`."""
        return self.problem.series(self.params, key(name, place))[key(name, place)]

    @cached_property
    def process(self) -> Process:
        return self.problem.process(self.params)

    @cached_property
    def factor(self) -> FactorPart | None:
        part = self.problem.dependence() if isinstance(self.problem, VectorProblem) else None
        return part if isinstance(part, FactorPart) else None

    @cached_property
    def masses(self) -> Masses | None:
        return self.factor.masses(self.process.coefficients) if self.factor else None

    @cached_property
    def unrounded(self) -> list[Moments]:
        problem = self.problem
        exposure = self.problem.sample.exposure
        kinds = ("chance", "level", "scale", "expected")
        series = problem.series(
            self.params, *(member.key(kind) for member in problem.members for kind in kinds)
        )
        found = []
        for i, member in enumerate(problem.members):
            factor: Any = 1.0 if exposure is None else by_series(exposure)[i]
            if self.masses:
                own = self.masses.before[i]
                factor = (
                    factor
                    * (own @ np.exp(self.process.loadings[i] * self.process.grid.points))
                    / own.sum(axis=1)
                )
            pi, *sizes = (series[member.key(kind)] for kind in kinds)
            found.append(Moments(pi, *(values * factor for values in sizes)))
        return found

    @cached_property
    def moments(self) -> list[Moments]:
        """`pi` and `mean` are those of the recorded value."""
        found = list(self.unrounded)
        for i in (member.place for member in self.problem.members if member.rounding):
            laws = self.distribution(i)
            found[i] = found[i]._replace(pi=chance_of_positive(laws), mean=laws.mean())
        return found

    @cached_property
    def means(self) -> list[Floats]:
        """Those of `moments`, at less cost where they can be had alone."""
        problem, exposure = self.problem, self.problem.sample.exposure
        if self.factor or any(problem.steps):
            return [own.mean for own in self.moments]
        series = problem.series(self.params, *(member.key("expected") for member in problem.members))
        means = problem.each(series, "expected")
        return means if exposure is None else list(map(np.multiply, means, by_series(exposure)))

    def distribution(self, place: int, rows: Any = slice(None)) -> ZeroAugmented:
        """Of a series in these rows, given the past and the current values that it reads."""
        errors, moments = self.process.errors[place], self.unrounded[place]
        if errors.reads:
            errors = errors.given({name: self.series(name, place)[rows] for name in errors.reads})
        law = self.process.mixed(place, self.masses.before[place][rows])[0] if self.masses else errors.law
        return recorded(law, moments.pi[rows], moments.scale[rows], self.problem.members[place].rounding)

    def errors(self, place: int) -> Floats:
        """y over its `scale`. Those of a rounded series are drawn within their cells, always by the same numbers."""
        y = by_series(self.problem.sample.y)[place]
        if self.problem.members[place].rounding and isinstance(laws := self.distribution(place), Rounded):
            return errors_within_cells(laws, y, np.random.default_rng([_SEED, place]).random(len(y)))
        return y / self.unrounded[place].scale

    @cached_property
    def pools(self) -> list[Floats]:
        """Each series' errors, with mean 1, to draw from in place of its law."""
        found, positive = [], self.problem.positive
        for i, member in enumerate(self.problem.members):
            rows, errors = member.counted(positive), self.errors(i)
            if member.in_logs:
                shift, spread = (
                    self.series("log_mu", i) - self.series("location", i),
                    self.series("deviation", i),
                )
                z = (np.log(errors[rows]) + shift[rows]) / spread[rows]
                found.append(np.exp((z - z.mean()) / (z.std() or np.nan)))
            else:
                found.append(errors[rows] / (errors[rows].mean() if errors.any() else np.nan))
        return found

    def stand_ins(self) -> list[Floats | None]:
        """For each series whose law is only a quasi-likelihood, its errors in order, if there are enough."""
        problem = self.problem
        return [
            np.sort(self.pools[i]) if quasi and np.count_nonzero(problem.positive[i]) >= _FEWEST else None
            for i, quasi in enumerate(problem.quasi)
        ]

    def pasts(self, rows: Iterable[int]) -> Iterator[dict[str, Floats]]:
        """What the recursions remember before each of these rows, none of which is the first."""
        process, names = self.process, lagged_series(self.problem.members)
        series, blank = self.problem.series(self.params, *names) if names else {}, process.blank()
        for row in rows:
            past = process.remember(blank, {name: values[:row] for name, values in series.items()})
            yield past | ({FACTOR: self.masses.filtered[row - 1].copy()} if self.masses else {})
