"""What the results of SMEM have besides."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.types import Floats
from zastats.results._vmem import VMEMResults


class SMEMResults(VMEMResults):
    """The results of an `SMEM`. Fitted values, residuals and predictions integrate the factor out."""

    @property
    def _part(self) -> Any:
        return self._fit.fitted.factor

    @property
    def _masses(self) -> Any:
        return self._fit.fitted.masses

    def _moments(self, masses: Floats) -> pd.DataFrame:
        points = self._fit.fitted.process.grid.points
        mean = masses @ points
        spread = np.sqrt((masses * (points - mean[:, None]) ** 2).sum(axis=1))
        return pd.DataFrame({"mean": mean, "std": spread}, self._fit.sample.index)

    @property
    def filtered_factor(self) -> pd.DataFrame:
        """The ``mean`` and ``std`` of the factor f, the paper's ln(lambda), given the rows up to each."""
        return self._moments(self._masses.filtered)

    @property
    def smoothed_factor(self) -> pd.DataFrame:
        """The same given all the rows."""
        masses = self._masses
        return self._moments(
            self._fit.fitted.process.grid.smoothed(masses.predicted, masses.filtered, self._part.fresh)
        )

    def grid_convergence(self) -> pd.DataFrame:
        """The number of ``nodes`` and the log-likelihood ``llf`` at these parameters, on coarser and finer grids."""
        refinements, resolution = (0.25, 0.5, 1.0, 2.0), self._part.factor.resolution
        grids, values = zip(
            *(self._part.on_grid(self._fit.params, refine) for refine in refinements), strict=True
        )
        columns = {
            "nodes": [len(grid.points) for grid in grids],
            "llf": self.llf + (np.array(values) - values[2]),
        }
        return pd.DataFrame(columns, pd.Index(resolution * np.array(refinements), name="resolution"))

    def _notes(self) -> list[str]:
        error = max(abs(self._part.grid_error(self._fit.params)), 1e-9)
        return [
            f"Each series is also multiplied by exp(loading * f), where f is a latent AR(1). Its grid has "
            f"{len(self._fit.fitted.process.grid.points)} nodes; twice the resolution changes the log-likelihood by "
            f"{error:.0e}{' or less' if error == 1e-9 else ''}."
        ]
