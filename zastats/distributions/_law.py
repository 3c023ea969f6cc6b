"""What all the error laws share."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from zastats._basics.parameters import LOG, LOGIT, Derived, Parameter
from zastats._basics.types import Floats
from zastats._engine.graph import Node
from zastats.distributions._family import Law, Observation
from zastats.distributions._frozen import generator

GROUP = "Error law"


def positive(name: str) -> Parameter:
    return Parameter(f"dist.{name}", GROUP, 1e-8, 1e8, LOG, caps=(1e-8, 1e8))


class ErrorLaw(Law):
    """A law on the positive numbers with mean 1, with the methods of a frozen SciPy distribution."""

    # A law states the attributes and the abstract methods. Its shapes are named `dist.<argument>`.
    _label: ClassVar[str]
    _parameters: ClassVar[tuple[Parameter, ...]] = ()
    _paper: ClassVar[tuple[str, ...]] = ()  # other names for the shapes
    _derived_heading = "Error law, in its customary shapes (delta method)"
    _jacobian: ClassVar[float] = 1.0  # the power of a change of units by which the likelihood falls

    @staticmethod
    @abstractmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        """Valid shapes that roughly match the standard deviation and skewness of the logarithm."""

    @classmethod
    def _other_guesses(cls, spread: float) -> list[tuple[float, ...]]:
        """Shapes near which a second maximum is known to occur."""
        return []

    def __init__(self, *shapes: float) -> None:
        for parameter, value in zip(self._parameters, shapes, strict=True):
            name = parameter.name.removeprefix("dist.")
            if not isinstance(value, Real) or not math.isfinite(value):
                raise ValueError(f"{name} of the {self._label} law must be a finite number, not {value!r}.")
            strict = parameter.warp in (LOG, LOGIT)
            if (strict and value <= 0) or (parameter.lower >= 0 and value < 0):
                need = "positive" if strict else "zero or positive"
                raise ValueError(f"{name} of the {self._label} law must be {need}, not {value!r}.")
        self._shapes = tuple(map(float, shapes))

    @property
    def params(self) -> dict[str, float]:
        """The shapes, by the names that the constructor takes."""
        names = (parameter.name.removeprefix("dist.") for parameter in self._parameters)
        return dict(zip(names, self._shapes, strict=True))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v:.6g}' for k, v in self.params.items())})"

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        return np.exp(self._sample(() if size is None else size, generator(rng, random_state), True, {}))[()]

    # What a model needs

    def _expected_log(self) -> float:
        return self._mean_log(*self._shapes)[0]

    def _log_quartile_range(self) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.ptp(np.log(self.ppf([0.25, 0.75]))))

    @classmethod
    def _names(cls, prefix: str = "dist.") -> tuple[str, ...]:
        return tuple(prefix + parameter.name.removeprefix("dist.") for parameter in cls._parameters)

    @classmethod
    def _at(cls, values: Mapping[str, float], prefix: str = "dist.") -> ErrorLaw:
        """The law with the shapes found among a model's parameters."""
        return cls(*(values[name] for name in cls._names(prefix)))

    @classmethod
    def _derived(cls, prefix: str = "dist.") -> list[Derived]:
        """The coefficients that the likelihood reads, besides the shapes themselves."""
        return []

    @classmethod
    @abstractmethod
    def _log_likelihood(cls, row: Observation) -> Node:
        """The log-density of y, or the log-probability of its cell, and 0 in the rows that are not counted."""

    @classmethod
    @abstractmethod
    def _mean_log(cls, *shapes: float) -> tuple[float, Floats]:
        """E ln(error), and its gradient in the shapes. It is not finite if the law has no mean."""

    @classmethod
    def _resolve(cls, given: dict[str, float]) -> dict[str, float]:
        """Named parameters, with other names for the shapes replaced by the reported ones."""
        return given
