"""The one owner of the parameters' names, order, bounds, scaling and fixed values."""

from __future__ import annotations

import difflib
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.parameters import Parameter, Restriction
from zastats._basics.types import Floats, Mask
from zastats.estimation._dense import pull_back
from zastats.estimation._equalities import Equalities, substituted
from zastats.estimation._likelihood import Point
from zastats.estimation._region import Region


class ParameterTable:
    """A model's parameters.

    `resolve` replaces other names by the reported ones. `admissible` is any condition on the estimates that
    the bounds and the linear restrictions do not express. Under `equalities` the restrictions are in terms of the
    independent parameters, and hold the bounds of the others too.
    """

    def __init__(
        self,
        parameters: Sequence[Parameter],
        restrictions: Sequence[Restriction],
        resolve: Callable[[dict[str, float]], dict[str, float]],
        admissible: Callable[[Mapping[str, float]], bool] | None = None,
        equalities: Equalities | None = None,
    ) -> None:
        self.parameters, self.restrictions = list(parameters), list(restrictions)
        self.names = [parameter.name for parameter in parameters]
        self.resolve, self.admissible = resolve, admissible
        for name, times in Counter(self.names).items():
            if times > 1:
                raise ValueError(f"The covariate {name!r} is named like another parameter. Rename it.")
        self.equalities = equalities or {}
        self.constants = {name: level for name, (level, weights) in self.equalities.items() if not weights}
        self.constrained_names = {
            n for name, (_, parts) in self.equalities.items() if parts for n in (name, *parts)
        }
        for name in (self.constrained_names | self.constants.keys()) - set(self.names):
            raise ValueError(f"A constraint names {name}, which this model lacks. Use the model without it.")
        if self.equalities:
            self.restrictions = list(self._substituted())

    def _substituted(self) -> Iterator[Restriction]:
        """An equality may put the parameters on a limit, such as a unit root, but not beyond."""
        bounds = [
            Restriction({p.name: sign}, sign * end, "")
            for p in self.parameters
            for sign, end in ((-1.0, p.lower), (1.0, p.upper))
            if p.name in self.equalities and p.name not in self.constants and math.isfinite(end)
        ]
        for weights, limit, meaning in bounds + self.restrictions:
            level, rest = substituted(weights, self.equalities)
            if rest:
                yield Restriction(rest, limit - level, meaning)
            elif level > limit + 2e-6:
                raise ValueError(
                    f"The constraints rule out {meaning or 'the range of ' + ', '.join(weights)}. Change them, or "
                    "build the model with enforce_stationarity=False."
                )

    def by_name(self, params: Floats) -> dict[str, float]:
        return dict(zip(self.names, params.tolist(), strict=True))

    def some(self, given: Any, argument: str) -> dict[str, float]:
        """Values for any of the parameters by name, or for all of them in order."""
        labelled = isinstance(given, Mapping) or (
            isinstance(given, pd.Series) and given.index.inferred_type != "integer"
        )
        try:
            if labelled:
                values = {name: float(value) for name, value in given.items()}
            else:
                array = np.asarray(given, dtype=float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{argument} must hold numbers, as an array, a dict or a Series.") from error
        if not labelled:
            if array.shape != (len(self.names),):
                raise ValueError(
                    f"{argument} has shape {array.shape}, but the model has {len(self.names)} parameters: "
                    f"{', '.join(self.names)}. Give them in this order, or by name."
                )
            return self.by_name(array)
        if len(values) < len(given):
            raise ValueError(f"{argument} names a parameter twice. Give each once.")
        values = self.resolve(values)
        for name in values.keys() - set(self.names):
            close = difflib.get_close_matches(str(name), self.names, 1)
            raise ValueError(
                f"{argument} names {name!r}, which is not a parameter of this model. "
                + (f"Did you mean {close[0]!r}? " if close else "")
                + f"The parameters are {', '.join(self.names)}."
            )
        return values

    def vector(self, given: Any, argument: str = "params") -> Floats:
        """Values for all the parameters."""
        values = self.some(given, argument)
        missing = [name for name in self.names if name not in values]
        if missing:
            raise ValueError(f"{argument} lacks {', '.join(missing)}. Give a value for every parameter.")
        return np.array([values[name] for name in self.names])


class Coordinates:
    """The coordinates of a search: the independent parameters that are not fixed, warped unless `warped` is false."""

    def __init__(self, table: ParameterTable, fixed: Mapping[str, float], warped: bool = True) -> None:
        self.table, self.fixed = table, dict(fixed)
        dependent = {name: parts for name, parts in table.equalities.items() if name not in table.constants}
        for name in dependent.keys() & fixed.keys():
            raise ValueError(
                f"{name} follows from a constraint, so it cannot be fixed. Add that to the constraints."
            )
        given = fixed.keys() | dependent.keys()
        self.free = np.array([i for i, name in enumerate(table.names) if name not in given], dtype=np.intp)
        self._dependent = [
            (table.names.index(name), level, np.array([weights.get(other, 0.0) for other in table.names]))
            for name, (level, weights) in dependent.items()
        ]
        self.parameters = [table.parameters[i] for i in self.free]
        self._template, self._places = [fixed.get(name, 0.0) for name in table.names], self.free.tolist()
        self._selection = np.ascontiguousarray(np.eye(len(table.names))[:, self.free])
        for place, _, weights in self._dependent:
            self._selection[place] = weights[self.free]
        straight = table.constrained_names if warped else table.names
        self._warps = [
            (i, p.warp) for i, p in enumerate(self.parameters) if p.warp and p.name not in straight
        ]
        self._lower = np.array([p.lower for p in self.parameters])
        self._upper = np.array([p.upper for p in self.parameters])
        self.region = self._region()
        self._ends = list(zip(self.region.lower.tolist(), self.region.upper.tolist(), strict=True))

    def _region(self) -> Region:
        lower, upper = self._warp(self._lower), self._warp(self._upper)
        rows, limits, meanings = [], [], []
        for weights, limit, meaning in self.table.restrictions:
            row = np.array([weights.get(parameter.name, 0.0) for parameter in self.parameters])
            room = limit - sum(weight * self.fixed.get(name, 0.0) for name, weight in weights.items())
            if row.any():
                rows.append(row)
                limits.append(room)
                meanings.append(meaning)
        return Region(lower, upper, rows, limits, meanings, [i for i, _ in self._warps])

    def _warp(self, free: Floats) -> Floats:
        x = free.copy()
        for i, warp in self._warps:
            x[i] = warp.forward(x[i])
        return x

    def to_search(self, params: Floats) -> Floats:
        """The nearest point within the bounds."""
        return self._warp(np.clip(params[self.free], self._lower, self._upper))

    def _unwarp(self, x: Floats) -> tuple[list[float], Floats]:
        """The parameters, and their Jacobian."""
        params, jacobian, values = self._template.copy(), self._selection.copy(), x.tolist()
        for i, warp in self._warps:
            parameter, (lower, upper) = self.parameters[i], self._ends[i]
            if values[i] == lower or values[i] == upper:  # exactly, not to rounding
                values[i] = parameter.lower if values[i] == lower else parameter.upper
            else:
                values[i] = warp.inverse(min(max(values[i], -700.0), 700.0))
            jacobian[self._places[i], i] = warp.slope(values[i])
        for place, value in zip(self._places, values, strict=True):
            params[place] = value
        for place, level, weights in self._dependent:
            params[place] = level + float(weights @ params)
        return params, jacobian

    def to_params(self, x: Floats) -> Floats:
        return np.array(self._unwarp(x)[0])

    def reach(self, chosen: Mask) -> Mask:
        """The parameters that move with these coordinates."""
        return (self._selection != 0) @ chosen

    def jacobian(self, x: Floats) -> Floats:
        """Parameters by coordinates."""
        return self._unwarp(x)[1]

    def objective(
        self, likelihood: Callable[[Floats, bool], Point], constrained: bool = True
    ) -> Callable[[Floats, bool], Point]:
        """The likelihood in these coordinates. A point without finite derivatives counts as impossible."""
        admissible = self.table.admissible if constrained else None

        def evaluate(x: Floats, outer: bool) -> Point:
            values, jacobian = self._unwarp(x)
            params = np.array(values)
            if not math.isfinite(sum(values)) or (admissible and not admissible(self.table.by_name(params))):
                return Point(x, -math.inf, np.full(len(x), np.nan), np.full((len(x), len(x)), np.nan))
            point = likelihood(params, outer)
            gradient, products, finite = pull_back(point.gradient, point.outer, jacobian)
            return Point(x, point.value if finite else -math.inf, gradient, products)

        return evaluate
