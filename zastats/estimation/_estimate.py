"""The verdict on a point: whether it is a regular maximum, and which parameters are at fault if not."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from zastats._basics.types import Floats, Mask
from zastats.estimation._curvature import GRADIENT_TOLERANCE, Curvature, Objective, measure
from zastats.estimation._kinks import is_level, probe
from zastats.estimation._likelihood import Likelihood, Point
from zastats.estimation._optimizer import Search
from zastats.estimation._table import Coordinates, ParameterTable
from zastats.estimation._units import Units, coordinates_of


class Fault(NamedTuple):
    """Why a point is no regular maximum."""

    culprits: Sequence[str]  # the parameters that it leaves without a standard error
    text: str


class Estimable(Protocol):
    """What estimation needs from a model."""

    table: ParameterTable
    likelihood: Likelihood
    smooth: bool
    slight_kinks: bool  # corners, never cusps
    units: Units | None

    @property
    def guide(self) -> Likelihood | None:
        """One whose outer product is nearer to the curvature than that of the likelihood."""

    def smoothed(self, sharpness: float) -> Likelihood: ...

    def faults(self, params: Floats, fixed: Collection[str]) -> Iterable[Fault]: ...

    def collapsed(self, params: Floats, fixed: Collection[str]) -> bool: ...

    def surrogate(self, params: Floats) -> Likelihood: ...

    def is_invertible(self, params: Floats) -> bool: ...


@dataclass(frozen=True)
class Estimate:
    """A point with all that inference needs to know about it. Arrays and masks cover every parameter."""

    params: Floats
    llf: float
    fixed: Mask
    on_bound: Mask
    unreliable: Mask  # no standard error can be given
    unscored: Mask  # only the Hessian gives one
    limits: tuple[str, ...]  # the restrictions that bind
    basis: Floats  # parameters by directions, each about one standard error long
    outer: Floats  # the scores' outer product along the basis
    inverse_information: Floats  # along the basis
    faults: tuple[str, ...]  # why the point is not a regular maximum
    iterations: int = 0
    passes: int = 0
    starts: int = 0
    passed_over: float | None = None  # a higher likelihood, seen where the recursion is not invertible
    climbs: tuple[tuple[float, str], ...] = ()  # each start's last height and status, if all were followed
    history: tuple[float, ...] = ()  # the log-likelihood along the EM iterations

    SEARCH_FIELDS = ("iterations", "passes", "starts", "passed_over", "climbs", "history")

    @property
    def converged(self) -> bool:
        return not self.faults

    def variances(self) -> tuple[Floats, Floats]:
        """Of the parameters: the Hessian's, and the sandwich's."""
        bread = self.basis @ self.inverse_information
        return (bread * self.basis).sum(axis=1), ((bread @ self.outer) * bread).sum(axis=1)

    def strength(self) -> Floats:
        """Absolute t-values under the larger of the Hessian's and the sandwich's errors; 0 without any."""
        variances = np.maximum(*self.variances())
        usable = (variances > 0) & ~self.unreliable
        return np.where(usable, np.abs(self.params) / np.sqrt(np.where(usable, variances, 1.0)), 0.0)

    @property
    def misfit(self) -> bool:
        """Whether the scores vary far more than the curvature implies, as under a badly wrong error law."""
        return bool(self.inverse_information.diagonal().max(initial=0.0) > 5)


def _listed(names: Iterable[str], most: int = 12) -> str:
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def assess(problem: Estimable, params: Floats, held: Collection[str]) -> Estimate:
    """The verdict on a point that no search led to. The parameters `held` count as fixed where they are."""
    fixed = {name: value for name, value in problem.table.by_name(params).items() if name in held}
    coordinates = Coordinates(problem.table, fixed, warped=False)
    if not np.allclose(coordinates.to_params(params[coordinates.free]), params, rtol=1e-6, atol=1e-12):
        raise ValueError(
            "These parameters break the model's constraints, so they have no covariance under them. Use the "
            "model without the constraints."
        )
    exact = coordinates.objective(problem.likelihood, constrained=False)
    point = exact(params[coordinates.free], True)
    if not math.isfinite(point.value):
        raise ValueError("The score is not finite at these parameters, so they have no covariance.")
    if problem.smooth:
        return verdict(problem, coordinates, measure(exact, coordinates.region, point), point)
    warped = coordinates_of(problem.table, problem.units, fixed)
    x = warped.to_search(params)
    if np.allclose(warped.to_params(x), params, rtol=1e-12, atol=0) and not warped.region.violated(x).any():
        smoothed, exact = (warped.objective(one) for one in (problem.smoothed(1.0), problem.likelihood))
        search = Search(smoothed, warped.region, smoothed(x, True), 200)
        curvature = search.finish(hopeless=lambda _: True)
        if exact(search.point.x, False).value < point.value + 0.01:  # as a fit would have found it
            smooth = verdict(problem, warped, curvature, search.point)
            return kinked_verdict(problem, warped, exact, exact(x, True), smooth, curvature)
        exact = coordinates.objective(problem.likelihood, constrained=False)
    return kinked_verdict(problem, coordinates, exact, point, None, None)


def kinked_verdict(
    problem: Estimable,
    coordinates: Coordinates,
    exact: Objective,
    point: Point,
    smooth: Estimate | None,
    curvature: Curvature | None,
) -> Estimate:
    """Where the likelihood has kinks, probes stand in for the gradient and the smoothed likelihood gives the
    curvature: at its own maximum `smooth`, if that is known and on the same bounds, and otherwise here."""
    region, faults = coordinates.region, smooth.faults if smooth else ()
    if not (smooth and curvature) or (region.touching(point.x) != region.touching(curvature.point.x)).any():
        smoothed = coordinates.objective(problem.smoothed(1.0), constrained=False)
        here = measure(smoothed, region, smoothed(point.x, True), hold=True)
        smooth, curvature = verdict(problem, coordinates, here, None), curvature or here
        faults += tuple(fault for fault in smooth.faults if fault not in faults)
    if not is_level(curvature, point) and (better := probe(exact, region, point, curvature)) is not None:
        moved = (
            p.name for p, differs in zip(coordinates.parameters, better.x != point.x, strict=True) if differs
        )
        gain = better.value - point.value
        faults += (
            f"The likelihood still rises along {_listed(moved)}: a nearby point is higher by {gain:.2g}.",
        )
    return replace(smooth, params=coordinates.to_params(point.x), llf=point.value, faults=faults)


def verdict(
    problem: Estimable,
    coordinates: Coordinates,
    curvature: Curvature,
    top: Point | None,
    exhausted: bool = False,
) -> Estimate:
    """`top` is at or next to the point of the curvature. Without it, the gradient is not judged."""
    point = top or curvature.point
    region, params = coordinates.region, coordinates.to_params(point.x)
    names = np.array([parameter.name for parameter in coordinates.parameters], dtype=object)

    faults = []
    if top and not (distance := curvature.distance(point.gradient)) < GRADIENT_TOLERANCE:
        newton = curvature.inverse() @ (point.gradient @ curvature.basis)
        moving = curvature.moved_by(newton[:, None] / (np.linalg.norm(newton) or 1.0))
        faults.append(
            "The gradient is not zero: the likelihood still rises along "
            f"{_listed(names[moving] if moving.any() else names)} (scaled gradient {distance:.2g})."
            + (" The search reached maxiter." if exhausted else "")
        )
    if curvature.redundant.any():
        faults.append(
            f"The Hessian is singular: the data do not identify {_listed(names[curvature.redundant])}. "
            "Fix one of them, or choose a simpler model."
        )
    if not curvature.regular.all():
        faults.append(
            f"The Hessian is not negative definite: the likelihood is flat or curves upwards along "
            f"{_listed(names[curvature.irregular])}. Try other start_params, or a simpler model."
        )
    suspect = np.zeros(len(names), dtype=bool)
    if faults and problem.collapsed(params, coordinates.fixed):  # those are only its symptoms
        faults.clear()
    for culprits, fault in problem.faults(params, coordinates.fixed):
        faults.append(fault)
        suspect |= np.isin(names, culprits)
    if faults and not problem.is_invertible(params):
        faults.append(
            "Here the recursion is not invertible: it never forgets its start-up value, and the likelihood is "
            "erratic. The data may have too little dynamics for this model: try a lower order, or more rows."
        )
    spread, basis = coordinates.reach, coordinates.jacobian(point.x) @ curvature.basis
    fixed = ~spread(np.ones(len(names), dtype=bool))
    held = ~spread(curvature.basis.any(axis=1) | curvature.redundant)
    # A dependent parameter may be held while those that it follows from move.
    if problem.table.constrained_names:
        sizes = np.abs(coordinates.jacobian(point.x)) @ np.abs(curvature.basis).sum(axis=1)
        held |= np.abs(basis).sum(axis=1) < 1e-10 * sizes
    meanings = [meaning for meaning, binds in zip(region.meanings, curvature.binding, strict=True) if binds]
    return Estimate(
        params=params,
        llf=point.value,
        fixed=fixed,
        on_bound=held & ~fixed,
        unreliable=spread(curvature.redundant | curvature.irregular | suspect),
        unscored=spread(curvature.unscored),
        limits=tuple(dict.fromkeys(filter(None, meanings))),
        basis=basis,
        outer=curvature.basis.T @ point.outer @ curvature.basis,
        inverse_information=curvature.inverse(),
        faults=tuple(faults),
    )
