"""The method of moments for a MEM with a variance equation."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from zastats._basics.types import Floats
from zastats._likelihood.problem import Problem
from zastats._likelihood.start_params import Starts
from zastats.dynamics._occurrence import GROUP as OCCURRENCE
from zastats.dynamics._variance import GROUP as VARIANCE
from zastats.estimation._curvature import whiten
from zastats.estimation._estimate import Estimate, verdict
from zastats.estimation._likelihood import Point
from zastats.estimation._maximize import maximize
from zastats.estimation._optimizer import Search
from zastats.estimation._units import coordinates_of


class _Criterion:
    """Minus half the GMM criterion, in the form of a likelihood; its Gauss-Newton matrix is the outer product."""

    def __init__(self, problem: Problem, first: Floats, fixed: Mapping[str, float], lags: int) -> None:
        self.problem, occurrence = problem, problem.members[0].occurrence
        groups = np.array([p.group if p.name not in fixed else "" for p in problem.table.parameters])
        in_variance, in_logit = groups == VARIANCE, groups == OCCURRENCE
        in_mean = (groups != "") & ~in_variance & ~in_logit
        series = problem.series(first, "standardized", "deviation", "chance")
        ages = problem.sample.ages
        past = [
            np.where(ages >= lag, np.roll(series["standardized"], lag), 0.0) for lag in range(1, lags + 1)
        ]
        self.instruments = [
            np.column_stack(
                [self.problem.slopes("log_scale", first)[1][:, in_mean] / series["deviation"][:, None], *past]
            ),
            np.column_stack([self.problem.slopes("log_dispersion", first)[1][:, in_variance], *past]),
        ]
        if occurrence and in_logit.any():
            spread = np.sqrt(series["chance"] * (1 - series["chance"]))
            self.instruments.append(self.problem.slopes("logit", first)[1][:, in_logit] * spread[:, None])
        self.weigh_at(first)

    def residuals(self, params: Floats) -> list[tuple[Floats, Floats]]:
        """The series that nothing known may predict, with their derivatives."""
        z, slopes = self.problem.slopes("standardized", params)
        found = [(z, slopes), (z * z - self.problem.data["positive"], 2 * z[:, None] * slopes)]
        return found + [self.problem.slopes("surprise", params) for _ in self.instruments[2:]]

    def weigh_at(self, params: Floats) -> None:
        """The moments are martingale differences, so their outer product gives the efficient weights."""
        pairs = zip(self.residuals(params), self.instruments, strict=True)
        moments = np.hstack([residual[:, None] * columns for (residual, _), columns in pairs])
        self.root = whiten(moments.T @ moments, np.eye(moments.shape[1]))[0]

    def __call__(self, params: Floats, outer: bool = False) -> Point:
        with np.errstate(all="ignore"):
            pairs = list(zip(self.residuals(params), self.instruments, strict=True))
            sums = np.concatenate([residual @ columns for (residual, _), columns in pairs]) @ self.root
            slopes = self.root.T @ np.vstack([columns.T @ slopes for (_, slopes), columns in pairs])
            valid = self.problem.series(params, "mu")["mu"].min() > 0
            return Point(
                params, -float(sums @ sums) / 2 if valid else -np.inf, -sums @ slopes, slopes.T @ slopes
            )


def estimate_by_moments(
    problem: Problem, fixed: Mapping[str, float], lags: int, maxiter: int
) -> tuple[Estimate, int]:
    """The estimate, whose ``llf`` is minus half the J statistic, and the number of independent moments."""
    starts = Starts(problem, fixed)
    params = maximize(problem, fixed, starts.first(), starts.further, "newton", 500).params
    criterion = _Criterion(problem, params, fixed, lags)
    coordinates = coordinates_of(problem.table, problem.units, fixed)
    objective = coordinates.objective(criterion)
    for _ in range(2):
        criterion.weigh_at(params)
        search = Search(
            objective, coordinates.region, objective(coordinates.to_search(params), True), maxiter
        )
        curvature = search.finish(hopeless=lambda _: False)
        params = coordinates.to_params(search.point.x)
    return verdict(problem, coordinates, curvature, search.point, search.exhausted), criterion.root.shape[1]
