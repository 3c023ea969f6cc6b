"""What models ask of their errors: a `Family` before its parameters are known, and a `Law` after."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from zastats._basics.parameters import Derived, Parameter
from zastats._basics.types import Floats
from zastats._engine.graph import Call, Coefficient, Node
from zastats._engine.machine import Function
from zastats.distributions._docstrings import documented
from zastats.distributions._frozen import Frozen


class Observation(NamedTuple):
    """The series that a law's likelihood reads. y is ``scale * error`` in the rows where `counted` is 1."""

    log_y: Node  # 0 at a zero
    log_scale: Node
    error: Node
    counted: Node
    series: Callable[[str], Node]  # any other, by its name in the system
    prefix: str = "dist."  # of the parameters
    # Of a rounded y: the logarithm of its upper end, and its width in logarithms.
    cell: tuple[Node, Node] | None = None

    def in_cell(self, function: Function, *shapes: Node | Coefficient) -> Node:
        """The log-probability of the cell, by a function of its upper end as ln(error), its width and `counted`."""
        assert self.cell
        return Call(function, self.cell[0] - self.log_scale, self.cell[1], self.counted, *shapes)


@documented
class Law(Frozen):
    """A law on the positive numbers with mean 1."""

    _quasi: ClassVar[bool] = False  # whether its likelihood has a value at zero
    _reads: tuple[str, ...] = ()  # the series of a model that it changes with; none if its draws are alike
    _multimodal: ClassVar[bool] = False  # whether its likelihood has many maxima, and no upper bound
    _derived_heading: ClassVar[str] = ""

    def hazard(self, x: ArrayLike) -> Any:
        """The hazard: pdf / sf.

        %(of_x)s
        """
        with np.errstate(all="ignore"):
            return np.exp(self.logpdf(x) - self.logsf(x))

    @abstractmethod
    def isf(self, q: ArrayLike) -> Any:
        """The x with P(X > x) = q.

        %(of_q)s
        """

    @abstractmethod
    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        """Random draws.

        %(of_size)s
        """

    @property
    def _shape(self) -> tuple[int, ...]:
        """That of its parameters, if they are arrays."""
        return ()

    def _given(self, series: Mapping[str, Floats]) -> Law:
        """The law in the rows with these values of `_reads`."""
        return self

    @abstractmethod
    def _sample(
        self, shape: Any, rng: np.random.Generator, log: bool, columns: Mapping[str, Floats]
    ) -> Floats:
        """What a simulated system reads as its draws, or their logarithms: rows by paths."""

    def _expected_log(self) -> float:
        """E ln(error), where all draws are alike."""
        return math.nan

    def _log_mgf(self, s: float) -> float | None:
        """ln E exp(s * error): infinite where it does not exist, and None where it has no closed form."""
        return math.inf if s > 0 and not self._has_exponential_moment(1.0) else None

    def _has_exponential_moment(self, power: float) -> bool:
        """Whether E exp(s * error ** power) is finite for some positive s."""
        return True

    @property
    def _tail_index(self) -> float:
        """The order from which moments are infinite."""
        return math.inf

    @property
    def _sharpness(self) -> float:
        """The spread of ln(error) over the width of its density's sharpest bend, roughly."""
        return 1.0

    def _alternative_shapes(self) -> tuple[dict[str, float], Floats]:
        """Functions of the parameters for a summary, and their Jacobian."""
        return {}, np.zeros((0, 0))

    def _collapsed(self, logs: Floats) -> list[bool]:
        """For each part of a mixture, whether it holds only a few of these ln y, or a single value."""
        return []

    def _limit(self) -> str | None:
        """The simpler law that these shapes amount to, if they lie on a bound."""
        return None


class Family(ABC):
    """What a model needs of a law whose parameters are still unknown. A subclass of `ErrorLaw` offers the same."""

    _quasi = _multimodal = False
    _jacobian = 1.0
    _paper: tuple[str, ...] = ()

    @property
    @abstractmethod
    def _label(self) -> str: ...

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        return ()

    def _names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self._parameters)

    def _derived(self) -> list[Derived]:
        return []

    def _resolve(self, given: dict[str, float]) -> dict[str, float]:
        return given

    def _mean_log(self, *values: float) -> tuple[float, Floats]:
        """E ln(error) and its gradient; NaN where the rows differ in it."""
        return math.nan, np.zeros(len(values))

    @abstractmethod
    def _at(self, values: Mapping[str, float]) -> Law: ...

    @abstractmethod
    def _log_likelihood(self, row: Observation) -> Node: ...
