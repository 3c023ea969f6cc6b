"""The parts of a likelihood that join the errors of several series: a copula, or a latent factor."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from zastats._basics.types import Floats, Mask
from zastats._likelihood.specification import Specification
from zastats.distributions._copula import DEEPEST, difference, log_tails
from zastats.distributions._margin import Margin
from zastats.dynamics._equation import key
from zastats.dynamics._programs import slopes_program, values_program
from zastats.estimation._estimate import Fault
from zastats.estimation._factor import Grid
from zastats.estimation._likelihood import Binding, Chain

GRID_TOLERANCE = 1e-3  # of the log-likelihood


class _Part:
    """Called with the parameters, it gives each row's value and scores."""

    def __init__(self, specification: Specification, binding: Binding) -> None:
        self._specification, self._binding, self._size = specification, binding, len(specification.margins)
        self._names = [key("log_scale", i) for i in range(self._size)]
        self._program = slopes_program(specification.members, *self._names)
        self._log_y = np.array([binding.data[key("log_y", i)] for i in range(self._size)])

    def _with_slopes(self, values: Mapping[str, float]) -> tuple[Floats, Floats]:
        """ln(y / mu), series by rows; and the derivatives of ln mu, series by coefficients by rows."""
        rows = self._program.rows(values, self._binding.data, self._binding.starts)
        rows = rows.reshape(self._size, -1, rows.shape[1])
        return self._log_y - rows[:, 0], rows[:, 1:]

    def _log_errors(self, values: Mapping[str, float]) -> Floats:
        program = values_program(self._specification.members, *self._names)
        return self._log_y - program.rows(values, self._binding.data, self._binding.starts)


class CopulaPart(_Part):
    def __init__(self, specification: Specification, binding: Binding) -> None:
        super().__init__(specification, binding)
        assert specification.copula
        self._family = specification.copula
        shapes = [name for margin in specification.margins for name in margin.names]
        own = [parameter.name for parameter in self._family.parameters()]
        self._chain = Chain([*self._program.columns, *shapes, *own], binding)

    def _tails(self, values: Mapping[str, float], errors: Floats) -> tuple[Floats, Mask]:
        laws = [margin.at(values).law for margin in self._specification.margins]
        upper = errors > np.array([[law.median()] for law in laws])
        return np.array([log_tails(*parts) for parts in zip(laws, errors, upper, strict=True)]), upper

    def __call__(self, params: Floats) -> tuple[Floats, Floats]:
        values, jacobian = self._chain(params)
        copula, (logs, slopes) = self._family.at(values), self._with_slopes(values)
        errors = np.exp(logs)
        tails, upper = self._tails(values, errors)
        scores, by_tails = copula.scores(tails, upper)
        value, by_scores, by_own = copula.log_density(scores)
        pulls, by_means, by_shapes = by_scores * by_tails, np.zeros(slopes.shape[1:]), []
        for i, margin in enumerate(self._specification.margins):
            hazard = np.exp(margin.at(values).law.logpdf(errors[i]) + logs[i] - tails[i])
            by_means += pulls[i] * np.where(upper[i], hazard, -hazard) * slopes[i]
            for name in margin.names:
                moved = partial(_tails_at, margin, values, errors[i], upper[i], name)
                by_shapes.append(
                    pulls[i] * difference(moved, values[name], tails[i], max(abs(values[name]), 0.05))
                )
        return value, np.vstack([by_means, *by_shapes, by_own]).T @ jacobian

    def faults(self, params: Floats) -> Iterator[Fault]:
        values = self._chain(params)[0]
        if self._family.kind == "t":
            tails = self._tails(values, np.exp(self._log_errors(values)))[0]
            for i in np.flatnonzero(tails.min(axis=1) < DEEPEST):
                yield Fault(
                    [],
                    f"An error of {self._family.series[i]!r} lies too far in its law's tail for the t copula. "
                    "Choose a law with heavier tails.",
                )


def _tails_at(
    margin: Margin, values: Mapping[str, float], errors: Floats, upper: Mask, name: str, value: float
) -> Floats:
    return log_tails(margin.at({**values, name: value}).law, errors, upper)


class Masses(NamedTuple):
    """The factor's law on its grid. Each is rows by nodes."""

    predicted: Floats
    before: list[Floats]  # for each series: given what its own distribution is conditional on
    filtered: Floats


def _updated(masses: Floats, log_density: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        logs = np.log(masses) + log_density
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


class FactorPart(_Part):
    def __init__(self, specification: Specification, binding: Binding, positive: Mask) -> None:
        super().__init__(specification, binding)
        assert specification.factor
        self.factor = specification.factor
        self._counted = [member.counted(positive).astype(float) for member in specification.members]
        self._chain = Chain(self.factor.columns(self._program.columns), binding)
        self.fresh = np.isin(np.arange(positive.shape[1]), binding.starts)

    def inputs(self, values: Mapping[str, float], logs: Floats | None = None) -> dict[str, Floats]:
        found = dict(self._binding.data)
        for i, column in enumerate(self._log_errors(values) if logs is None else logs):
            found |= {key("log_error", i): column, key("counted", i): self._counted[i]}
        return found

    def __call__(self, params: Floats) -> tuple[Floats, Floats]:
        values, jacobian = self._chain(params)
        grid, (logs, slopes) = self.factor.grid(values), self._with_slopes(values)
        if not np.isfinite(logs).all():
            rows = np.where(np.isfinite(logs).all(axis=0).cumprod(), 0.0, np.nan)
            return rows, np.full((len(rows), len(params)), np.nan)
        found = self.factor.filter(values, self.inputs(values, logs), self.fresh, grid, slopes)
        return found.loglike, found.scores @ jacobian

    def masses(self, values: Mapping[str, float]) -> Masses:
        inputs, grid = self.inputs(values), self.factor.grid(values)
        kept = self.factor.filter(values, inputs, self.fresh, grid, keep=True).kept
        assert kept is not None
        before = [kept[0]] * self._size
        if any(member.coupling and member.coupling.now for member in self._specification.members):
            densities = self.factor.log_densities(values, inputs, grid)
            for i in range(self._size - 1, 0, -1):
                before[i - 1] = _updated(before[i], densities[i])
        return Masses(kept[0], before, kept[1])

    def on_grid(self, params: Floats, refine: float) -> tuple[Grid, float]:
        """The grid at a multiple of the resolution, and this part of the log-likelihood on it."""
        values = self._chain(params)[0]
        grid = self.factor.grid(values, refine)
        return grid, float(self.factor.filter(values, self.inputs(values), self.fresh, grid).loglike.sum())

    def grid_error(self, params: Floats) -> float:
        return self.on_grid(params, 2.0)[1] - self.on_grid(params, 1.0)[1]

    def faults(self, params: Floats) -> Iterator[Fault]:
        if not abs(error := self.grid_error(params)) < GRID_TOLERANCE:
            yield Fault(
                [],
                f"The factor's grid is too coarse: twice its resolution moves the log-likelihood by {error:.2g}. "
                "Raise the option resolution. If an error law has shrunk to a point, the factor alone explains "
                "that series: fix its shape.",
            )
