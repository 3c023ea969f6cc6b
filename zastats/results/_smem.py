"""What the results of SMEM have besides."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zastats._basics.types import Floats
from zastats.distributions._family import Law
from zastats.forecasting._vector_process import FACTOR
from zastats.results._vmem import VMEMResults


class _Masses(NamedTuple):
    """Each is rows by nodes."""

    predicted: Floats
    before: list[Floats]  # for each series: given what its own distribution is conditional on
    filtered: Floats


def _updated(masses: Floats, log_density: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        logs = np.log(masses) + log_density
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


class SMEMResults(VMEMResults):
    """The results of an `SMEM`. Fitted values, residuals and predictions integrate the factor out."""

    @property
    def _part(self) -> Any:
        return self._problem.dependence

    @cached_property
    def _factor(self) -> _Masses:
        part, values, grid = self._part, self._process.coefficients, self._process.grid
        inputs = part.inputs(values)
        predicted = masses = part.factor.filter(values, inputs, part.fresh, grid, keep=True).predicted
        before = []
        for density in part.factor.log_densities(values, inputs, grid)[::-1]:
            before.append(masses if self._problem.structure.contemporaneous else predicted)
            masses = _updated(masses, density)
        return _Masses(predicted, before[::-1], masses)

    def _lifts(self) -> Any:
        lifts = np.exp(np.outer(self._process.loadings, self._process.grid.points))
        return np.column_stack(
            [own @ lift / own.sum(axis=1) for own, lift in zip(self._factor.before, lifts, strict=True)]
        )

    def _law(self, i: int, rows: slice) -> Law:
        return self._process.mixed(i, self._factor.before[i][rows])[0]

    @cached_property
    def _past(self) -> Mapping[str, Floats]:  # type: ignore[override]
        return {**super()._past, FACTOR: self._factor.filtered[-1].copy()}

    def _moments(self, masses: Floats) -> pd.DataFrame:
        points = self._process.grid.points
        mean = masses @ points
        spread = np.sqrt((masses * (points - mean[:, None]) ** 2).sum(axis=1))
        return pd.DataFrame({"mean": mean, "std": spread}, self._problem.sample.index)

    @property
    def filtered_factor(self) -> pd.DataFrame:
        """The ``mean`` and ``std`` of the factor f, the paper's ln(lambda), given the rows up to each."""
        return self._moments(self._factor.filtered)

    @property
    def smoothed_factor(self) -> pd.DataFrame:
        """The same given all the rows."""
        masses = self._factor
        return self._moments(self._process.grid.smoothed(masses.predicted, masses.filtered, self._part.fresh))

    def grid_convergence(self) -> pd.DataFrame:
        """The number of ``nodes`` and the log-likelihood ``llf`` at these parameters, on coarser and finer grids."""
        refinements, resolution = (0.25, 0.5, 1.0, 2.0), self._part.factor.resolution
        grids, values = zip(
            *(self._part.on_grid(self._params, refine) for refine in refinements), strict=True
        )
        columns = {
            "nodes": [len(grid.points) for grid in grids],
            "llf": self.llf + (np.array(values) - values[2]),
        }
        return pd.DataFrame(columns, pd.Index(resolution * np.array(refinements), name="resolution"))

    def _extra_notes(self) -> list[str]:
        error = max(abs(self._part.grid_error(self._params)), 1e-9)
        return [
            f"Each series is also multiplied by exp(loading * f), where f is a latent AR(1). Its grid has "
            f"{len(self._process.grid.points)} nodes; twice the resolution changes the log-likelihood by "
            f"{error:.0e}{' or less' * (error == 1e-9)}."
        ]
