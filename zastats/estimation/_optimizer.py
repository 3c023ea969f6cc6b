"""Maximises a likelihood over a region.

Steps come from the scores' outer product, corrected by the last few gradients as in L-BFGS: one pass each.
Newton's method, on the differenced score, finishes the work and takes over where that stalls. Neither depends
on the units of the parameters.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from zastats._basics.types import Floats
from zastats.estimation._curvature import Curvature, Objective, measure
from zastats.estimation._dense import corrected, inverse_root
from zastats.estimation._likelihood import Point
from zastats.estimation._region import Move, Region

# statsmodels' names for SciPy's methods. Its "newton" is the default here.
METHODS = {
    "newton": None,
    "bfgs": "BFGS",
    "lbfgs": "L-BFGS-B",
    "nm": "Nelder-Mead",
    "powell": "Powell",
    "cg": "CG",
    "ncg": "Newton-CG",
    "minimize": "BFGS",
    "basinhopping": "L-BFGS-B",
}

_NEAR = 1e-8  # the predicted gain at which the Hessian is worth its price
_DONE = 1e-14  # and that at which a further step is not
_STALE = 3e-4  # how far, in standard errors, the point may move before the Hessian is taken again
_WIDE = 100  # parameters, beyond which an outer product costs ten gradients or more
# The steps after which one is taken.
_OFTEN, _SELDOM = {2**i - 1 for i in range(12)}, {4**i - 1 for i in range(6)}
_REGROWTH = 3.0  # along a curved valley whole steps fail in turn, so a step that was cut grows back gradually
_MEMORY, _ROUND = 8, 30  # gradients remembered; quasi-Newton steps between two Newton steps


class Search:
    """One climb from one starting point.

    The outer product of a `guide` is nearer to the curvature than that of the objective, at the price of a pass.
    `report` is told of each step. A `sparing` search takes an outer product only now and then, even without a guide.
    """

    def __init__(
        self,
        objective: Objective,
        region: Region,
        start: Point,
        maxiter: int,
        guide: Objective | None = None,
        report: Callable[[Floats], object] | None = None,
        sparing: bool = False,
    ) -> None:
        self.objective, self.region, self.guide, self.sparing = objective, region, guide, sparing
        self.path, self.report = [start], report
        self.maxiter, self.iterations = maxiter, 0
        self._taken = 1.0  # the share of the last step that was taken, if the line search cut it

    @property
    def point(self) -> Point:
        return self.path[-1]

    @property
    def exhausted(self) -> bool:
        return self.iterations >= self.maxiter

    def complete(self) -> Point:
        """The point, with its outer product."""
        if not self.point.outer.size and math.isfinite((whole := self.objective(self.point.x, True)).value):
            self.path[-1] = whole
        elif not self.point.outer.size:  # it overflows
            self.path[-1] = self.point._replace(outer=np.eye(len(self.point.x)))
        return self.point

    def _step_to(self, point: Point, iterations: int = 1) -> None:
        self.path.append(point)
        self.iterations += iterations
        if self.report:
            self.report(point.x)

    def approach(self, tolerance: float = _NEAR, until: Callable[[Point], bool] | None = None) -> bool:
        """Quasi-Newton steps. Returns whether they ended by themselves, at the tolerance or stalled."""
        size = len(self.point.x)  # a Newton step costs as many passes
        pairs, count = np.empty((max(_MEMORY, size // 2), 2, size)), 0
        refreshed = _SELDOM if size > _WIDE else _OFTEN
        for turn in range(
            min(max(_ROUND, 3 * size if self.sparing else 2 * size), self.maxiter - self.iterations)
        ):
            before = self.point
            if until and until(before):
                return True
            if not (self.guide or self.sparing) or turn in refreshed:
                base = self.guide(before.x, True).outer if self.guide else self.complete().outer
            step = self.region.step(before.x, before.gradient, corrected(base, pairs, count), wary=True)
            if step.gain < tolerance and step.settled:
                return True
            if self.line_search(step, not (self.guide or self.sparing), most=_REGROWTH * self._taken):
                pair, count = pairs[count % len(pairs)], count + 1
                pair[0], pair[1] = self.point.x - before.x, before.gradient - self.point.gradient
            elif count:
                count = 0
            else:
                return True
        return False

    def finish(self, hopeless: Callable[[Point], bool]) -> Curvature:
        """Climbs to the top and returns the curvature there. A long climb ends at a `hopeless` point."""
        self.approach()
        curvature = measure(self.objective, self.region, self.complete())
        stalls = 0
        while not (self.exhausted or stalls == 5 or (self.iterations > 3 * _ROUND and hopeless(self.point))):
            before = self.point
            step = self.region.step(before.x, before.gradient, curvature.newton_matrix)
            arrived = step.gain < _DONE and step.settled
            if (arrived or not self.line_search(step)) and not self._leave_saddle(curvature):
                break
            stalls = stalls + 1 if self.point.value - before.value < 1e-9 else 0
            moved = self.point.x - curvature.point.x
            changed = self.region.touching(self.point.x) != self.region.touching(curvature.point.x)
            if changed.any() or moved @ curvature.metric @ moved > _STALE**2:
                if step.gain > 0.01:
                    self.approach()
                curvature = measure(self.objective, self.region, self.complete())
        return curvature

    def line_search(self, step: Move, outer: bool = True, most: float = 1.0) -> bool:
        """Tries at `most` this share of the step first."""
        start = self.point
        slope = float(start.gradient @ step.direction)
        noise = 1e-15 * abs(start.value) + 1e-11
        longest = self.region.longest(step)
        length, self._taken = min(longest, most), 1.0
        if not slope > -noise:
            return False
        for _ in range(30):
            trial = self.objective(self.region.move(start.x, step, length), outer)
            gain = trial.value - start.value
            if gain >= 1e-4 * length * slope or (gain > -noise and slope < 100 * noise):
                self._step_to(trial)
                self._taken = 1.0 if length == longest else length
                return True
            if length * slope < noise:
                break
            # The top of the parabola through both values and the first slope.
            length *= max(0.1, length * slope / (2 * (length * slope - gain))) if gain > -math.inf else 0.3
        return False

    def _leave_saddle(self, curvature: Curvature) -> bool:
        values, vectors = curvature.spectrum
        if not len(values) or values[0] > -1e-4:
            return False
        direction = curvature.basis @ vectors[:, 0]
        for length in (1.0, -1.0, 0.1, -0.1, 0.01, -0.01):
            x = self.point.x + length * direction
            if not self.region.violated(x).any():
                trial = self.objective(x, True)
                if trial.value > self.point.value + 1e-9:
                    self._step_to(trial)
                    return True
        return False

    def use_scipy(self, method: str) -> None:
        """Runs one of SciPy's methods from the current point, in units of standard errors."""
        start, solver = self.complete(), METHODS[method]
        root = inverse_root(start.outer)
        best = [start]

        def loss(z: Floats) -> tuple[float, Floats]:
            x = start.x + root @ z
            point = None if self.region.violated(x).any() else self.objective(x, False)
            if point is None or not point.value > start.value - 1e6:
                return 1e6 + float(z @ z), 2 * z
            best[0] = max(best[0], point, key=lambda p: p.value)
            return start.value - point.value, -point.gradient @ root

        uses_gradient = solver not in ("Nelder-Mead", "Powell")
        function = loss if uses_gradient else lambda z: loss(z)[0]
        options: dict[str, object] = {"maxiter": (self.maxiter + 1) // 2}
        origin = np.zeros(len(start.x))
        if method == "nm":
            options["initial_simplex"] = np.vstack([origin, np.eye(len(origin))])
        settings = {"method": solver, "jac": uses_gradient, "options": options}
        if method == "basinhopping":
            found = optimize.basinhopping(function, origin, 10, stepsize=3, minimizer_kwargs=settings, seed=0)
        else:
            found = optimize.minimize(function, origin, **settings)
        self._step_to(self.objective(best[0].x, True), min(found.nit, self.maxiter))
