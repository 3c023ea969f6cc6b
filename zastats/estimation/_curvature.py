"""The likelihood's shape around a point: what decides convergence, and what the covariances are built on.

Everything is measured along directions in which the scores' outer product is the identity. One unit is then
about one standard error, whatever the units of the data and however correlated the parameters.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zastats._basics.types import Floats, Mask
from zastats.estimation import _dense
from zastats.estimation._likelihood import Point
from zastats.estimation._region import Region

Objective = Callable[[Floats, bool], Point]

GRADIENT_TOLERANCE = 1e-3  # the distance to the maximum, in standard errors, that counts as none
_DEPENDENT = 1e-12  # the unexplained share of a score's variance below which it is redundant
_FLAT = 1e-6  # curvature, relative to the outer product, that counts as none
_CURVED, _STEEP = 1e-4, 1e4  # too much curvature for a direction without scores, and for one with them
_SLOPE = 8.0  # how far below a maximum its own slope is trusted to reach
_STEP = 1e-5  # for differences of the score, in standard errors


@dataclass(frozen=True)
class Curvature:
    point: Point
    binding: Mask  # the region's constraints that hold the point back
    metric: Floats  # the outer product, filled in where it vanishes; the identity along the basis
    basis: Floats  # coordinates by directions: spans the moves that they allow and the data identify
    information: Floats  # minus the Hessian along the basis
    redundant: Mask  # the coordinates along which the likelihood is constant

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(np.nan_to_num(self.information, nan=0.0, posinf=0.0, neginf=0.0))
        return values, vectors

    @property
    def regular(self) -> Mask:
        """Which eigenvalues have the sign of a maximum."""
        return self.spectrum[0] > _FLAT

    def inverse(self) -> Floats:
        """The inverse information, over its regular directions."""
        values, vectors = self.spectrum
        return (vectors[:, self.regular] / values[self.regular]) @ vectors[:, self.regular].T

    @cached_property
    def newton_matrix(self) -> Floats:
        """A positive definite stand-in for minus the Hessian, in all the coordinates."""
        values, vectors = self.spectrum
        loadings = self.metric @ self.basis @ vectors
        return self.metric + (loadings * (np.maximum(np.abs(values), 1e-4) - 1)) @ loadings.T

    def distance(self, gradient: Floats) -> float:
        """The length of Newton's step, in standard errors."""
        values, vectors = self.spectrum
        return math.sqrt(((gradient @ self.basis @ vectors) ** 2 / np.maximum(np.abs(values), _FLAT)).sum())

    def moved_by(self, directions: Floats, share: float = 0.01) -> Mask:
        """The coordinates that owe a fair share of their spread to some unit directions along the basis."""
        return ((self.basis @ directions) ** 2).sum(axis=1) > share * (self.basis**2).sum(axis=1)

    @property
    def irregular(self) -> Mask:
        """The coordinates along which the likelihood is flat or curves upwards."""
        return self.moved_by(self.spectrum[1][:, ~self.regular])

    @property
    def unscored(self) -> Mask:
        """The coordinates that rest on perfectly fitted rows, so that the scores say nothing of their spread."""
        values, vectors = np.linalg.eigh(self.basis.T @ self.point.outer @ self.basis)
        return self.moved_by(vectors[:, values < values.max(initial=0.0) / _STEEP], share=0.5)

    def attracts(self, point: Point) -> bool:
        """Whether a point lies on this maximum's own slope: near it, and as high as its curvature implies."""
        seen = self.point.value - point.value
        if not seen < 1.3 * _SLOPE + 1e-3:
            return False
        drop = _dense.quadratic_drop(self.point.x, self.point.gradient, self.newton_matrix, point.x)
        return drop < _SLOPE and abs(seen - drop) < 0.3 * drop + 1e-3


def measure(objective: Objective, region: Region, point: Point, hold: bool = False) -> Curvature:
    """Differences the analytic score: one pass for each direction.

    A constraint that the point touches binds if the gradient presses against it, or always with `hold`. Where a
    few rows are fitted perfectly, as by a dummy for one row, the scores vanish though the likelihood curves.
    That curvature then joins the metric, and the directions are chosen again.
    """
    binding = region.touching(point.x)
    if binding.any() and not hold:
        binding &= region.step(point.x, point.gradient, point.outer).binding
    span, metric = _null_space(region.matrix[binding]), point.outer
    for attempt in range(len(metric), -1, -1):
        basis, redundant, idle = whiten(metric, span)
        changes = []
        for direction, limit in [*((d, _CURVED) for d in idle), *((d, _STEEP) for d in basis.T)]:
            changes.append(-_gradient_change(objective, point, direction))
            if attempt and changes[-1] @ direction > limit:
                metric = metric + np.outer(changes[-1], changes[-1]) / (changes[-1] @ direction)
                break
        else:
            break
    information = np.array(changes[len(idle) :]).reshape(basis.shape[::-1]) @ basis
    return Curvature(point, binding, metric, basis, (information + information.T) / 2, redundant)


def _gradient_change(objective: Objective, point: Point, direction: Floats) -> Floats:
    """The step turns back at the edge of the domain, and shrinks until it is short for the curvature found."""
    step, change = _STEP, np.full(len(direction), np.nan)
    for _ in range(20):
        moved = objective(point.x + step * direction, False)
        if not math.isfinite(moved.value):
            step *= -1 if step > 0 else -0.01
            continue
        change = (moved.gradient - point.gradient) / step
        length = math.sqrt(
            max(
                abs(change @ direction) * step**2,
                point.value - moved.value - abs(step * direction @ point.gradient),
            )
        )
        if length < 300 * _STEP:
            break
        step *= max(_STEP / length, 1e-6)
    return change


def _null_space(rows: Floats) -> Floats:
    """A basis by elimination, which unlike an orthogonal one does not mix parameters of different units."""
    basis = np.eye(rows.shape[1])
    for row in rows:
        weights = row @ basis
        if np.abs(weights).max(initial=0.0) > 1e-12:
            pivot = len(weights) - 1 - np.argmax(np.abs(weights[::-1]))
            basis = np.delete(basis - np.outer(basis[:, pivot], weights / weights[pivot]), pivot, axis=1)
    return basis


def whiten(outer: Floats, span: Floats, tolerance: float = _DEPENDENT) -> tuple[Floats, Mask, list[Floats]]:
    """Gram-Schmidt on the columns of `span` in the metric `outer`.

    Gives the basis, the coordinates that it finds redundant, and the directions without length.
    """
    return _dense.whiten(outer, span, tolerance)


def hessian(objective: Objective, x: Floats) -> Floats:
    """The whole Hessian at any point, from second-order differences of the score along each axis."""
    point = objective(x, True)
    if not math.isfinite(point.value):
        return np.full((len(x), len(x)), np.nan)
    spread = np.sqrt(point.outer.diagonal())
    rows = []
    for i, unit in enumerate(np.eye(len(x))):
        step = 10 * _STEP / spread[i] if spread[i] > 0 else 1e-6
        curvature = abs(_gradient_change(objective, point, unit * step / (10 * _STEP))[i]) * 10 * _STEP / step
        step = min(step, 10 * _STEP / math.sqrt(curvature)) if curvature > 0 else step
        for _ in range(20):
            ahead, behind = (objective(x + sign * step * unit, False) for sign in (1, -1))
            if math.isfinite(ahead.value + behind.value):
                rows.append((ahead.gradient - behind.gradient) / (2 * step))
                break
            near, signed = (ahead, step) if math.isfinite(ahead.value) else (behind, -step)
            far = objective(x + 2 * signed * unit, False)
            if math.isfinite(near.value + far.value):  # on the edge of the domain
                rows.append((4 * near.gradient - far.gradient - 3 * point.gradient) / (2 * signed))
                break
            step /= 4
        else:
            rows.append(np.full(len(x), np.nan))
    matrix = np.array(rows)
    return (matrix + matrix.T) / 2
