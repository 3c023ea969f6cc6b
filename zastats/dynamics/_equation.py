"""What every equation is: a state that is a weighted sum of lagged series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from zastats._basics import checks
from zastats._basics.parameters import Restriction
from zastats._basics.types import Floats

MAX_LAG = 100
MAX_PERSISTENCE = 1 - 1e-6

# Coefficients of the engine that are not parameters have names in angle brackets.
SIZE_UNIT = "<unit of size>"
KINK_WIDTH = "<width of kinks>"  # 0 in the model itself


def start_of(state: str) -> str:
    """The coefficient at which a state is held while it starts."""
    return f"<start of {state}>"


def key(name: str, place: int) -> str:
    """The name of a column, a series or a constant of the member in this place. The first keeps the plain names."""
    return f"{place}:{name}" if place else name


class Regressor(NamedTuple):
    """One term of an equation: ``coefficient * series[t - lag]``. Terms at several lags may share a coefficient.

    `series` is an attribute of `Member`, or else a covariate. Only a model of several series has a `family`.
    """

    coefficient: str
    series: str
    lag: int = 0
    source: int | None = None  # the place of the member that has the series
    family: str = ""  # the coefficient without its equation and source, such as "alpha.L1"
    # Only for persistence, in which a formula's term counts as several lags of the response.
    weight: float = 1.0

    @property
    def reads(self) -> str:
        return key(self.series, self.source or 0)


def lags(prefix: str, series: str, count: int) -> list[Regressor]:
    return [Regressor(f"{prefix}.L{lag}", series, lag) for lag in range(1, count + 1)]


def covariate(name: str) -> Regressor:
    return Regressor(name, f"x:{name}")


def longest_lag(regressors: Sequence[Regressor]) -> int:
    return max((regressor.lag for regressor in regressors), default=0)


def lag_pair(value: Any, name: str) -> tuple[int, int]:
    """An option that counts two kinds of lags."""
    if not isinstance(value, tuple | list | np.ndarray) or len(value) != 2:
        raise ValueError(f"{name} must be a pair of lag counts, such as (1, 1), not {value!r}.")
    first, second = (checks.count(number, f"each entry of {name}", high=MAX_LAG) for number in value)
    return first, second


class Autoregression:
    """The autoregression that a state's expectation follows, which decides its stationarity.

    `slopes` says by how much each series' expectation moves with the state, and `weights` how often a coefficient
    applies, if not always.
    """

    def __init__(
        self,
        regressors: Sequence[Regressor],
        slopes: Mapping[str, float],
        label: str,
        weights: Mapping[str, float] | None = None,
    ) -> None:
        self.label, weights = label, weights or {}
        terms = (
            (r.coefficient, r.lag, slopes.get(r.reads, 0.0) * r.weight * weights.get(r.coefficient, 1.0))
            for r in regressors
        )
        self._terms = [term for term in terms if term[2]]
        self.order = max((lag for _, lag, _ in self._terms), default=0)

    def coefficients(self, values: Mapping[str, float]) -> Floats:
        found = np.zeros(self.order)
        for name, lag, slope in self._terms:
            found[lag - 1] += slope * values[name]
        return found

    def persistence(self, values: Mapping[str, float]) -> float:
        return float(self.coefficients(values).sum())

    def largest_root(self, values: Mapping[str, float]) -> float:
        """The rate at which the state forgets."""
        return float(np.abs(np.roots([1.0, *-self.coefficients(values)])).max(initial=0.0))

    def is_stationary(self, values: Mapping[str, float]) -> bool:
        return self.largest_root(values) < 1

    def restrictions(self) -> list[Restriction]:
        """Linear conditions for stationarity. Up to order 2 they are also sufficient."""
        if not self.order:
            return []
        lags, last = np.arange(1, self.order + 1), np.eye(self.order)[-1]
        found = []
        for by_lag in [1.0**lags, (-1.0) ** lags, -last, last][: 2 if self.order == 1 else 4]:
            row = dict[str, float]()
            for name, lag, slope in self._terms:
                if by_lag[lag - 1]:
                    row[name] = row.get(name, 0.0) + float(slope * by_lag[lag - 1])
            found.append(Restriction(row, MAX_PERSISTENCE, f"stationarity of the {self.label}"))
        return found
