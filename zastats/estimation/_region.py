"""The region that a search may visit, and the best step of a quadratic model within it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from zastats._basics.types import Floats, Mask
from zastats.estimation._dense import TOUCHING, Polytope

_LONGEST_WARPED_STEP = 1.5


class Move(NamedTuple):
    direction: Floats
    gain: float  # that the quadratic model predicts
    binding: Mask  # the constraints that stop it
    settled: bool  # whether its origin lies on them already


class Region:
    """``matrix @ x <= limits``: first the finite bounds, then the restrictions."""

    def __init__(
        self,
        lower: Floats,
        upper: Floats,
        rows: Sequence[Floats],
        limits: Sequence[float],
        meanings: Sequence[str],
        warped: Sequence[int],
    ) -> None:
        self.lower, self.upper, self._warped = lower, upper, list(warped)
        sides, identity = np.concatenate([-lower, upper]), np.eye(len(lower))
        finite = np.isfinite(sides)
        self.matrix = np.vstack([np.vstack([-identity, identity])[finite], *rows])
        self.limits = np.concatenate([sides[finite], limits])
        self.meanings = [""] * int(finite.sum()) + list(meanings)
        self._is_bound = np.arange(len(self.limits)) < finite.sum()
        self._tolerance = TOUCHING * ~self._is_bound
        self._polytope = Polytope(self.matrix, self.limits, lower, upper, finite.sum(), _least_distance)

    def slack(self, x: Floats) -> Floats:
        return self.limits - self.matrix @ x

    def violated(self, x: Floats) -> Mask:
        return self.slack(x) < -self._tolerance

    def touching(self, x: Floats) -> Mask:
        return np.abs(self.slack(x)) <= self._tolerance

    def step(self, x: Floats, gradient: Floats, curvature: Floats, wary: bool = False) -> Move:
        """Maximises ``gradient' d - d' curvature d / 2`` over the feasible d.

        A `wary` step goes only part of the way to a distant restriction: a unit root is often a local maximum
        that a long early step would fall into.
        """
        return Move(*self._polytope.step(x, gradient, curvature, wary))

    def longest(self, step: Move) -> float:
        """The share of a step that a search should try first."""
        direction = step.direction.tolist()
        return _LONGEST_WARPED_STEP / max([_LONGEST_WARPED_STEP, *[abs(direction[i]) for i in self._warped]])

    def move(self, x: Floats, step: Move, length: float) -> Floats:
        """``x + length * step``, exactly on the constraints that the step reaches or follows."""
        return self._polytope.move(x, step.direction, step.binding, length)

    def project(self, x: Floats, margin: float) -> Floats:
        """The nearest point that keeps `margin` from every restriction, or as near as there is one."""
        excess = margin * ~self._is_bound - self.slack(x)
        if (excess > 0).any():
            x = x + _least_distance(self.matrix, excess)[0]
        return np.clip(x, self.lower, self.upper)


def _least_distance(rows: Floats, excess: Floats) -> tuple[Floats, Mask]:
    """The shortest v with ``rows @ v <= -excess``, and the rows that bind (Lawson and Hanson 1974, LDP)."""
    norms = np.sqrt((rows * rows).sum(axis=1))
    distances = excess / norms
    unit = distances.max()
    system = np.vstack([-rows.T / norms, np.maximum(distances / unit, -1e12)])
    system /= np.sqrt((system * system).sum(axis=0))
    target = np.zeros(len(system))
    target[-1] = 1.0
    try:
        weights = optimize.nnls(system, target, maxiter=100 * len(excess))[0]
    except RuntimeError:  # it can cycle among nearly parallel constraints
        weights = optimize.lsq_linear(system, target, (0, np.inf), method="bvls").x
    residual = system @ weights - target
    if not residual[-1] < -1e-14:  # the constraints contradict each other
        return np.full(rows.shape[1], np.nan), weights > 0
    return -unit * residual[:-1] / residual[-1], weights > 0
