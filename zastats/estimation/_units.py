"""Coordinates for parameters whose units depend on another parameter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from zastats._basics.types import Floats
from zastats.estimation._table import Coordinates, ParameterTable


class Units(NamedTuple):
    """The parameters `names` are in units of ``exp(log_size * power)``, where `power` is a parameter too.

    None of them has a warp, and `names` have no restriction and no bound but 0.
    """

    names: Sequence[str]
    power: str
    log_size: float


def coordinates_of(table: ParameterTable, units: Units | None, fixed: Mapping[str, float]) -> Coordinates:
    """Those to search in."""
    return (
        _UnitFree(table, fixed, units) if units and not table.constrained_names else Coordinates(table, fixed)
    )


class _UnitFree(Coordinates):
    """Divides by the units, so that the search takes the same path however the data are scaled."""

    def __init__(self, table: ParameterTable, fixed: Mapping[str, float], units: Units) -> None:
        super().__init__(table, fixed)
        self._sized = np.isin(table.names, [name for name in units.names if name not in fixed])
        self._power, self._log_size = table.names.index(units.power), units.log_size

    def _factors(self, params: Floats) -> Floats:
        return np.exp(self._sized * np.clip(self._log_size * params[self._power], -600, 600))

    def to_search(self, params: Floats) -> Floats:
        return super().to_search(params / self._factors(params))

    def _unwarp(self, x: Floats) -> tuple[list[float], Floats]:
        values, plain = super()._unwarp(x)
        factors = self._factors(np.array(values))
        with np.errstate(over="ignore", invalid="ignore"):
            params = values * factors
            through_power = np.outer(self._sized * params * self._log_size, plain[self._power])
            return params.tolist(), plain * factors[:, None] + through_power
