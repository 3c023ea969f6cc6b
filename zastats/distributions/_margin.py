"""The error law of one series, as the other layers see it: before its parameters are known, and after."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from zastats._basics.parameters import Derived, Parameter
from zastats._basics.types import Floats
from zastats._engine.graph import Node
from zastats.distributions._augmented import ZeroAugmented
from zastats.distributions._empirical import Empirical
from zastats.distributions._family import Family, Law, Observation
from zastats.distributions._law import ErrorLaw


@dataclass(frozen=True)
class Margin:
    """In a model of several series, the shapes are named ``dist.<shape>.<series>``."""

    family: type[ErrorLaw] | Family
    series: str | None = None
    rounded: bool = False  # whether the likelihood is the probability of a cell

    @property
    def label(self) -> str:
        return self.family._label

    @property
    def quasi(self) -> bool:
        """Whether it is a quasi-likelihood, which has a value at zero."""
        return self.family._quasi and not self.rounded

    @property
    def jacobian(self) -> float:
        """The power of a change of units by which the likelihood falls."""
        return 0.0 if self.rounded else self.family._jacobian

    @property
    def multimodal(self) -> bool:
        """Whether the likelihood has many maxima, and no upper bound."""
        return self.family._multimodal

    def _own(self, name: str) -> str:
        return name if self.series is None else f"{name}.{self.series}"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(map(self._own, self.family._names()))

    @property
    def aliases(self) -> tuple[str, ...]:
        """The papers' names for the shapes."""
        return tuple(map(self._own, self.family._paper))

    def parameters(self) -> list[Parameter]:
        return [replace(p, name=self._own(p.name)) for p in self.family._parameters]

    def resolve(self, given: dict[str, float]) -> dict[str, float]:
        """Replaces the papers' names for the shapes by the reported ones."""
        if self.series is None:
            return self.family._resolve(given)
        plain = {self._own(name): name for name in (*self.family._paper, *self.family._names())}
        shapes = self.family._resolve({plain[name]: value for name, value in given.items() if name in plain})
        others = {name: value for name, value in given.items() if name not in plain}
        return others | {self._own(name): value for name, value in shapes.items()}

    @property
    def _prefix(self) -> str:
        """Of the shapes in the engine."""
        return "dist." if self.series is None else f"<law of {self.series}>"

    def derived(self) -> list[Derived]:
        """The coefficients that `log_likelihood` reads."""
        if self.series is None or isinstance(self.family, Family):
            return self.family._derived()
        own = dict(zip(self.family._names(self._prefix), self.names, strict=True))
        same = Derived(tuple(own), self.names, lambda *shapes: (shapes, np.eye(len(shapes))))
        rules = [
            rule._replace(inputs=tuple(own[name] for name in rule.inputs))
            for rule in self.family._derived(self._prefix)
        ]
        return [same, *rules] if own else []

    def log_likelihood(self, row: Observation) -> Node:
        return self.family._log_likelihood(row._replace(prefix=self._prefix))

    def mean_log(self, *shapes: float) -> tuple[float, Floats]:
        """E ln(error), and its gradient in the shapes. It is not finite if the law has no mean."""
        return self.family._mean_log(*shapes)

    def guess(self, spread: float, skew: float) -> dict[str, float]:
        """Shapes that roughly match the standard deviation and the skewness of ln(error)."""
        assert not isinstance(self.family, Family)
        return dict(zip(self.names, self.family._guess(spread, skew), strict=True))

    def other_guesses(self, spread: float) -> list[dict[str, float]]:
        """Shapes near which a second maximum is known to occur."""
        assert not isinstance(self.family, Family)
        return [dict(zip(self.names, shapes, strict=True)) for shapes in self.family._other_guesses(spread)]

    def at(self, values: Mapping[str, float]) -> FittedMargin:
        return FittedMargin(self.family._at({name: values[self._own(name)] for name in self.family._names()}))


@dataclass(frozen=True)
class FittedMargin:
    """The errors of a series: draws from `law`, or else from a `pool`, whose zeros are drawn too."""

    law: Law
    pool: Floats | None = None
    stands_in: bool = False  # whether the pool, in order, takes the place of a quasi-likelihood's law

    def exact(self, laws: ZeroAugmented) -> ZeroAugmented | Empirical:
        """The distributions of some rows, given those that the law implies."""
        return Empirical(self.pool, laws.pi, laws.scale) if self.pool is not None and self.stands_in else laws

    @property
    def reads(self) -> tuple[str, ...]:
        """The series of a model that the law changes with; none if its draws are alike."""
        return self.law._reads

    def given(self, series: Mapping[str, Floats]) -> FittedMargin:
        """In the rows with these values of `reads`."""
        return replace(self, law=self.law._given(series))

    @cached_property
    def pool_zeros(self) -> float:
        return 0.0 if self.pool is None else float(np.mean(self.pool == 0))

    @cached_property
    def _positives(self) -> Floats:
        assert self.pool is not None
        return self.pool[self.pool > 0]

    def sample(
        self, shape: Any, rng: np.random.Generator, log: bool, columns: Mapping[str, Floats]
    ) -> Floats:
        """What a simulated system reads as its draws, or their logarithms: rows by paths."""
        if self.pool is None:
            return self.law._sample(shape, rng, log, columns)
        draws = rng.choice(self._positives, shape)
        return np.log(draws) if log else draws

    # Moments of the positive errors

    def expected_log(self) -> float:
        return self.law._expected_log() if self.pool is None else float(np.log(self._positives).mean())

    def log_power(self, s: float) -> float:
        """ln E error ** s."""
        with np.errstate(over="ignore", divide="ignore"):
            return float(np.log(self.law.moment(s) if self.pool is None else np.mean(self._positives**s)))

    def second_moment(self) -> float:
        """Of the errors, with any zeros of the pool."""
        return float(self.law.moment(2) if self.pool is None else np.mean(self.pool**2))

    def log_mgf(self, s: float) -> float | None:
        """ln E exp(s * error), if it has a closed form."""
        if self.pool is None:
            return self.law._log_mgf(s)
        with np.errstate(over="ignore"):
            return float(np.log(np.mean(np.exp(s * self._positives))))

    def has_exponential_moment(self, power: float) -> bool:
        """Whether E exp(s * error ** power) is finite under the law, for some positive s."""
        return self.law._has_exponential_moment(power)

    # What a report says of the law

    @property
    def tail_index(self) -> float:
        """The order from which moments are infinite."""
        return self.law._tail_index

    @property
    def has_edge(self) -> bool:
        """Whether the density has practically a corner or a cliff, which can sit on a tied value."""
        return self.law._sharpness > 200

    @property
    def limit(self) -> str | None:
        """The simpler law that these shapes amount to, if they lie on a bound."""
        return self.law._limit()

    def alternative_shapes(self) -> tuple[str, dict[str, float], Floats]:
        """Functions of the parameters: their heading, their values and their Jacobian."""
        return self.law._derived_heading, *self.law._alternative_shapes()

    def collapsed(self, logs: Floats) -> list[bool]:
        """For each part of a mixture, whether it holds only a few of these ln y, or a single value."""
        return self.law._collapsed(logs)
