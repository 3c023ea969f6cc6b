"""How the parts of a model describe their parameters."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from zastats._basics.types import Floats


class Warp(NamedTuple):
    """An increasing map to a coordinate in which a likelihood is closer to quadratic."""

    forward: Callable[[float], float]
    inverse: Callable[[float], float]
    slope: Callable[[float], float]  # of the inverse, as a function of the parameter

    def __reduce__(self) -> tuple[Any, ...]:
        """Lambdas go by value."""
        import cloudpickle

        return _unpickle_warp, (cloudpickle.dumps(tuple(self)),)


def _unpickle_warp(functions: bytes) -> Warp:
    return Warp(*pickle.loads(functions))


LOG = Warp(math.log, math.exp, lambda x: x)
LOG1P = Warp(math.log1p, math.expm1, lambda x: 1 + x)
LOGIT = Warp(lambda p: math.log(p / (1 - p)), lambda h: 1 / (1 + math.exp(-h)), lambda p: p * (1 - p))
ATANH = Warp(math.atanh, math.tanh, lambda x: 1 - x * x)
ASINH = Warp(math.asinh, math.sinh, lambda x: math.hypot(1, x))


@dataclass(frozen=True)
class Parameter:
    """A reported parameter. The bounds, which are closed, limit the search."""

    name: str
    group: str  # the heading that it stands under in a summary
    lower: float = -math.inf
    upper: float = math.inf
    warp: Warp | None = None
    caps: tuple[float, ...] = ()  # the bounds that only stop a search, and are no limit of the model

    def is_capped(self, value: float) -> bool:
        """Whether it is within a factor of about 2 of a cap, where a search on a flat ridge may stop as well."""
        forward = self.warp.forward if self.warp else float
        inside = min(max(value, self.lower), self.upper)
        return any(abs(forward(inside) - forward(cap)) < 0.7 for cap in self.caps)


class Restriction(NamedTuple):
    """``sum(weights[name] * parameter) <= limit``, over parameters without a warp."""

    weights: dict[str, float]
    limit: float
    meaning: str  # completes "The estimates lie on the limit of ..."


class Derived(NamedTuple):
    """Coefficients of the engine that are functions of the parameters `inputs`.

    `function` takes the inputs' values and gives the outputs' values and the Jacobian, outputs by inputs.
    """

    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    function: Callable[..., tuple[Sequence[float], Any]]


def complex_step(function: Callable[..., Sequence[Any]], *point: float) -> tuple[list[float], Floats]:
    """The values and the Jacobian, exact to rounding, of a function made of arithmetic and powers."""
    columns = []
    for i, value in enumerate(point):
        step = 1e-30 * max(abs(value) or 1.0, 1e-270)
        moved = function(*point[:i], complex(value, step), *point[i + 1 :])
        columns.append([complex(z).imag / step for z in moved])
    return [complex(z).real for z in function(*point)], np.array(columns).T
