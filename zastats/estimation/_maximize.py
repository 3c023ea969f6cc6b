"""Estimation from start to finish: one climb, and more where its outcome is in doubt."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice, tee
from typing import NamedTuple

import numpy as np

from zastats._basics import progress
from zastats._basics.types import Floats
from zastats.estimation import _kinks
from zastats.estimation._curvature import Curvature, Objective
from zastats.estimation._em import run_em
from zastats.estimation._estimate import Estimable, Estimate, kinked_verdict, verdict
from zastats.estimation._likelihood import Likelihood, Point
from zastats.estimation._optimizer import METHODS, Search
from zastats.estimation._table import Coordinates
from zastats.estimation._units import coordinates_of

# What a spike reached from a further start must gain. Nearly every order that is too high has some that gain less.
_HANDICAP = 2.0
_HOPE = 3.0  # times what releasing the held parameters should gain, by the curvature at the best point
_LONG, _REHEARSED = 200_000, 16  # from so many rows on, a fit first climbs on one in so many of them

Callback = Callable[[Floats], object]  # takes the parameters after each step


class Proposal(NamedTuple):
    """A further start. The parameters `held` stay at the first climb's estimates until it shows promise."""

    params: Floats
    held: frozenset[str] = frozenset()


def maximize(
    problem: Estimable,
    fixed: Mapping[str, float],
    first: Iterable[Floats],
    further: Callable[[Estimate], Iterable[Proposal]],
    method: str,
    maxiter: int,
    callback: Callback | None = None,
) -> Estimate:
    """Climbs from the best of the points `first`, then from each that `further` proposes given that result."""
    campaign = _Campaign(problem, coordinates_of(problem.table, problem.units, fixed), maxiter, callback)
    campaign.open(campaign.best_of(campaign.rehearsed(first)), method)
    tried = set()
    for proposal in further(campaign.best):
        if (key := proposal.params.tobytes()) not in tried:
            tried.add(key)
            campaign.explore(proposal)
    return campaign.outcome()


def maximize_from_all(
    problem: Estimable,
    fixed: Mapping[str, float],
    first: Iterable[Floats],
    others: Iterable[Floats],
    count: int,
    method: str,
    maxiter: int,
    callback: Callback | None = None,
) -> Estimate:
    """Follows `count` starts to their ends: the earliest possible one of `first`, then those of `others`."""
    campaign = _Campaign(problem, coordinates_of(problem.table, problem.units, fixed), maxiter, callback)
    opening = campaign.best_of(first, among=1)
    climbs = [
        campaign.follow(start, method) for start in islice(chain([opening], campaign.feasible(others)), count)
    ]
    return replace(campaign.outcome(), climbs=tuple(climbs))


def approximate(problem: Estimable, fixed: Mapping[str, float], first: Iterable[Floats]) -> Floats:
    """A point near the maximum above the best of `first`, as a start for a larger model."""
    campaign = _Campaign(problem, Coordinates(problem.table, fixed), 30)
    search = campaign.begin(campaign.best_of(first))
    search.approach(tolerance=0.3)
    return campaign.coordinates.to_params(search.point.x)


class _Held(NamedTuple):
    """A problem with some parameters held."""

    coordinates: Coordinates
    objective: Objective
    guide: Objective | None
    sparing: bool
    ends: list[float]  # the heights of its maxima so far


def _inside(coordinates: Coordinates, params: Floats) -> Floats:
    """The coordinates of a start, moved into the region."""
    x, region = coordinates.to_search(params), coordinates.region
    if not region.violated(x).any():
        return x
    inside = region.project(x, margin=1e-3)
    return region.project(x, margin=0.0) if np.isnan(inside).any() else inside


def _merit(estimate: Estimate) -> float:
    return estimate.llf + 1e-4 * estimate.converged


class _Campaign:
    """The climbs so far, and the best outcome.

    Where a recursion does not forget its start, the likelihood is a field of spikes that estimate nothing. A
    climb that ends there counts only with the height at which it left the invertible region. So a regular
    maximum wins if it is the best of the valid points seen; otherwise the spike is returned, with its faults.
    """

    best: Estimate
    curvature: Curvature  # at the best

    def __init__(
        self, problem: Estimable, coordinates: Coordinates, maxiter: int, callback: Callback | None = None
    ) -> None:
        self.report = None if callback is None else lambda x: callback(coordinates.to_params(x))
        self.problem, self.coordinates, self.maxiter = problem, coordinates, maxiter
        self.region, self.passes, self.carried_on = coordinates.region, 0, 0
        self.climb_on(problem.likelihood if problem.smooth else problem.smoothed(1.0))
        self.sharper = [] if problem.smooth else list(_kinks.SHARPER)
        self.parts: dict[frozenset[str], _Held] = {}
        self.guide = self.counted(problem.guide) if problem.guide else None
        self.searches: list[Search] = []
        self.peaks: list[Curvature] = []
        self.merit = self.highest = self.highest_spike = -math.inf
        # The height of a first climb that collapsed: only a regular maximum may be lower.
        self.collapse = -math.inf
        self.rank = (False, False, -math.inf)

    def climb_on(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self.objective, self.sparing = self.counted(likelihood), likelihood.has_cheap_gradient

    def counted(self, likelihood: Likelihood, coordinates: Coordinates | None = None) -> Objective:
        evaluate = (coordinates or self.coordinates).objective(likelihood)

        def objective(x: Floats, outer: bool) -> Point:
            point = evaluate(x, outer)
            self.passes += 1
            self.highest = max(self.highest, point.value) if likelihood is self.likelihood else self.highest
            progress.count_pass(self.highest)
            return point

        return objective

    def feasible(self, starts: Iterable[Floats]) -> Iterator[Point]:
        """The starts that are possible, once moved into the region."""
        for params in starts:
            point = self.objective(_inside(self.coordinates, params), not (self.guide or self.sparing))
            if math.isfinite(point.value):
                yield point

    def rehearsed(self, starts: Iterable[Floats]) -> Iterable[Floats]:
        """On a long series: the start that suits its first rows best, and the point near their maximum above it."""
        rows = self.likelihood.nobs // _REHEARSED
        if rows * _REHEARSED < _LONG or (head := self.likelihood.head(rows)) is None:
            return starts
        if len(starts := list(starts)) < 2:
            return starts
        objective = self.coordinates.objective(head)
        points = [objective(_inside(self.coordinates, params), True) for params in starts]
        start = max(points, key=lambda point: point.value)
        if not math.isfinite(start.value):
            return starts
        guide = self.problem.guide and self.problem.guide.head(rows)
        search = Search(
            objective, self.region, start, self.maxiter, guide and self.coordinates.objective(guide)
        )
        search.approach(tolerance=0.1)
        return [self.coordinates.to_params(point.x) for point in (search.point, start)]

    def best_of(self, starts: Iterable[Floats], among: int | None = None) -> Point:
        """The highest of the possible starts, or of the first so many.

        With steep kinks the smoothed recursion can explode where the true one does not. Then the smoothing narrows.
        """
        starts, again = tee(starts)
        start = max(islice(self.feasible(starts), among), key=lambda point: point.value, default=None)
        if self.sharper and (start is None or self.is_spoilt(start)):
            self.climb_on(self.problem.smoothed(self.sharper.pop(0)))
            return self.best_of(again, among)
        if start is None:
            raise ValueError(
                "No starting point gives a finite likelihood within the constraints: the mean is not positive, a "
                "recursion explodes or the error law has no mean. Check start_params and fixed."
            )
        return start

    def is_spoilt(self, point: Point) -> bool:
        """Whether the smoothing costs it more than 1 a row."""
        exact = self.counted(self.problem.likelihood)(point.x, False)
        return exact.value > point.value + self.likelihood.nobs

    def is_collapsed(self, point: Point) -> bool:
        return self.problem.collapsed(self.coordinates.to_params(point.x), self.coordinates.fixed)

    def is_erratic(self, point: Point) -> bool:
        return not self.problem.is_invertible(self.coordinates.to_params(point.x))

    def is_known(self, point: Point) -> bool:
        return any(peak.attracts(point) for peak in self.peaks)

    def begin(self, start: Point) -> Search:
        self.searches.append(
            Search(self.objective, self.region, start, self.maxiter, self.guide, self.report, self.sparing)
        )
        return self.searches[-1]

    def conclude(self, search: Search) -> tuple[Estimate, Curvature]:
        curvature = search.finish(hopeless=lambda point: self.is_collapsed(point) or self.is_erratic(point))
        estimate = verdict(self.problem, self.coordinates, curvature, search.point, search.exhausted)
        if estimate.converged:
            self.peaks.append(curvature)
        return estimate, curvature

    def edge(self, search: Search) -> float:
        """The likelihood at the last valid point of a climb that ended among the spikes."""
        self.highest_spike = max(self.highest_spike, search.point.value)
        left = bisect.bisect(search.path, False, key=self.is_erratic)
        return search.path[left - 1].value if left else -math.inf

    def open(self, start: Point, method: str) -> None:
        search = self.begin(start)
        if METHODS[method] and self.maxiter:
            search.use_scipy(method)
        self.best, self.curvature = self.conclude(search)
        spiky = not self.best.converged and self.is_erratic(search.point)
        self.merit = self.edge(search) if spiky else _merit(self.best)
        if self.is_collapsed(search.point):
            self.merit, self.collapse = -math.inf, search.point.value

    def explore(self, proposal: Proposal) -> None:
        """Climbs without the held parameters first, which is cheap. They join in if they might close the gap."""
        held, problem = proposal.held.difference(self.coordinates.fixed), self.problem
        if not held or problem.units or problem.table.constrained_names or not self.best.converged:
            for start in self.feasible([proposal.params]):
                self.challenge(start)
            return
        if held not in self.parts:
            self.parts[held] = self.part(proposal.params, held)
        coordinates, objective, guide, sparing, ends = self.parts[held]
        origin, places = (
            self.coordinates.to_search(proposal.params),
            np.isin(self.coordinates.free, coordinates.free),
        )

        def widened(point: Point) -> Point:
            origin[places] = point.x
            return point._replace(x=origin)

        start = objective(_inside(coordinates, proposal.params), not (guide or sparing))
        if not math.isfinite(start.value):
            return
        search = Search(objective, coordinates.region, start, self.maxiter, guide, None, sparing)
        self.searches.append(search)
        ended = search.approach(tolerance=1e-3, until=lambda point: self.is_known(widened(point)))
        top = widened(search.point)
        if self.is_known(top) or any(abs(top.value - end) < 0.005 for end in ends):
            return
        ends += [top.value] * ended
        top = self.objective(top.x, False)
        gain = self.region.step(top.x, top.gradient * ~places, self.curvature.newton_matrix).gain
        if top.value + _HOPE * gain > self.merit - (0.5 if ended else 2.0):
            self.carried_on += 1
            self.challenge(top)

    def part(self, params: Floats, held: frozenset[str]) -> _Held:
        table, guide = self.problem.table, self.problem.guide
        values = {name: value for name, value in table.by_name(params).items() if name in held}
        coordinates = Coordinates(table, self.coordinates.fixed | values)
        likelihood = self.likelihood.holding(params, held)
        guided = (
            self.counted(guide.holding(params, held), coordinates)
            if guide and likelihood.has_cheap_gradient
            else None
        )
        return _Held(
            coordinates, self.counted(likelihood, coordinates), guided, likelihood.has_cheap_gradient, []
        )

    def challenge(self, start: Point) -> None:
        search = self.begin(start)
        ended = search.approach(tolerance=1e-3, until=self.is_known)
        if self.is_known(search.point) or search.point.value < self.merit - (0.01 if ended else 2.0):
            return
        if self.is_erratic(search.point) and self.edge(search) - _HANDICAP <= self.merit:
            return
        rival, curvature = self.conclude(search)
        if self.is_collapsed(search.point) or not (rival.converged or rival.llf > self.collapse):
            return
        merit = self.edge(search) - _HANDICAP if self.is_erratic(search.point) else _merit(rival)
        if merit > self.merit + 1e-7:
            self.best, self.curvature, self.merit = rival, curvature, merit

    def follow(self, start: Point, method: str) -> tuple[float, str]:
        """One whole climb. A regular maximum outranks any other end, and that outranks a collapse."""
        search, history = self.begin(start), []
        if method == "em":
            history = run_em(
                search,
                lambda x: self.counted(self.problem.surrogate(self.coordinates.to_params(x))),
                self.is_collapsed,
            )
        elif METHODS[method] and self.maxiter:
            search.use_scipy(method)
        while not (
            search.exhausted or search.approach(1e-3, self.is_known) or self.is_collapsed(search.point)
        ):
            pass
        for peak in self.peaks:
            if peak.attracts(search.point):
                return peak.point.value, "converged"
        estimate, curvature = self.conclude(search)
        status = (
            "collapsed"
            if self.is_collapsed(search.point)
            else "converged"
            if estimate.converged
            else "not converged"
        )
        rank = (status != "collapsed", estimate.converged, estimate.llf - 1e-7 * len(self.searches))
        if rank > self.rank:
            self.best, self.curvature, self.rank = replace(estimate, history=tuple(history)), curvature, rank
        return estimate.llf, status

    def outcome(self) -> Estimate:
        best = self.best if self.problem.smooth else self.sharpened()
        return replace(
            best,
            iterations=sum(search.iterations for search in self.searches),
            passes=self.passes,
            starts=len(self.searches) - self.carried_on,
            passed_over=self.highest_spike if self.highest_spike > best.llf + 0.01 else None,
        )

    def sharpened(self) -> Estimate:
        """The best point of the true likelihood, with the curvature of the smoothed one."""
        problem, region, curvature, smooth = self.problem, self.region, self.curvature, self.best
        exact = self.counted(problem.likelihood)
        point = _kinks.sharpen(
            lambda s: self.counted(problem.smoothed(s)), exact, region, curvature, self.maxiter
        )
        if problem.slight_kinks:
            point = _kinks.polish(exact, region, point, curvature)
        return kinked_verdict(problem, self.coordinates, exact, point, smooth, curvature)
