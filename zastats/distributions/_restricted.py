"""What the restrictions of the generalized F share: one kernel and one variate serve them all."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from zastats._basics.parameters import Derived, complex_step
from zastats._basics.pieces import drawn, elementwise
from zastats._basics.types import Floats
from zastats._engine.graph import Call, Coefficient, Node
from zastats.distributions import _density
from zastats.distributions._docstrings import documented
from zastats.distributions._family import Observation
from zastats.distributions._frozen import generator
from zastats.distributions._law import ErrorLaw
from zastats.distributions._prentice import Prentice


def _kernel(prefix: str) -> tuple[str, ...]:
    return tuple(f"<{prefix}{name}>" for name in ("sigma", "Q", "P"))


@documented
class RestrictedF(ErrorLaw):
    """An error law that is a generalized F, scaled to mean 1."""

    _varies: ClassVar[tuple[bool, bool, bool]] = (False, False, False)  # which of sigma, Q, P the shapes move

    @classmethod
    @abstractmethod
    def _to_prentice(cls, *shapes: Any) -> tuple[Any, Any, Any]:
        """sigma, Q and P, by arithmetic that also takes complex shapes."""

    def __init__(self, *shapes: float) -> None:
        super().__init__(*shapes)
        self._sigma, Q, P = self._to_prentice(*self._shapes)
        self._w = Prentice(Q, P)
        self._shift = _density.log_moment(self._sigma, Q, P)[0]
        if not math.isfinite(self._shift):
            raise ValueError(
                f"{self!r} has no mean: its tail index (a * eta) is {self._tail_index:.4g}. "
                "Choose shapes that put it above 1."
            )

    # The distribution

    @property
    def _tail_index(self) -> float:
        rate = _density.rates(self._w.Q, self._w.P)[1]
        return 1 / (self._sigma * rate) if rate else math.inf

    @property
    def _sharpness(self) -> float:
        return self._w.d**2

    def _through_w(self, x: ArrayLike, function: Callable[[Floats, Floats], Floats]) -> Any:
        """A function of w and ln x, in the shape of x. Negative x count as zero."""
        values = np.asarray(x, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_x = np.log(np.maximum(values.ravel(), 0.0))
            return elementwise(function, (log_x + self._shift) / self._sigma, log_x).reshape(values.shape)[()]

    def _per_unit(self, x: ArrayLike, function: Callable[[Floats], Floats]) -> Any:
        """The logarithm of a density-like function of w, as one of x. At zero it is the limit."""
        result = self._through_w(x, lambda w, log_x: function(w) - math.log(self._sigma) - log_x)
        values = np.asarray(x, dtype=float)
        if np.any(values <= 0):
            power = self._sigma * _density.rates(self._w.Q, self._w.P)[0]  # the density is x^(1 / power - 1)
            limit = self.logpdf(1e-300) if abs(power - 1) < 1e-14 else math.copysign(math.inf, power - 1)
            result = np.where(values < 0, -np.inf, np.where(values == 0, limit, result))[()]
        return result

    def logpdf(self, x: ArrayLike) -> Any:
        return self._per_unit(x, self._w.logpdf)

    def logcdf(self, x: ArrayLike) -> Any:
        return self._through_w(x, lambda w, _: self._w.logcdf(w))

    def logsf(self, x: ArrayLike) -> Any:
        return self._through_w(x, lambda w, _: self._w.mirror().logcdf(-w))

    def hazard(self, x: ArrayLike) -> Any:
        """The hazard: pdf / sf, also where both underflow.

        %(of_x)s
        """
        with np.errstate(over="ignore"):
            return np.exp(self._per_unit(x, lambda w: self._w.mirror().log_reverse_hazard(-w)))

    def _from_w(self, w: Floats) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(self._sigma * w - self._shift)

    def ppf(self, q: ArrayLike) -> Any:
        return self._from_w(elementwise(self._w.ppf, np.asarray(q, dtype=float).ravel()).reshape(np.shape(q)))

    def isf(self, q: ArrayLike) -> Any:
        return self._from_w(
            -elementwise(self._w.mirror().ppf, np.asarray(q, dtype=float).ravel()).reshape(np.shape(q))
        )

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        return self._from_w(self._w.draw(size, generator(rng, random_state)))

    def moment(self, order: float) -> float:
        log_moment = _density.log_moment(order * self._sigma, self._w.Q, self._w.P)[0]
        with np.errstate(over="ignore"):
            return float(np.exp(log_moment - order * self._shift))

    # What a model needs

    def _log_quartile_range(self) -> float:
        return self._sigma * float(np.ptp(self._w.ppf(np.array([0.25, 0.75]))))

    def _sample(
        self, shape: Any, rng: np.random.Generator, log: bool, columns: Mapping[str, Floats]
    ) -> Floats:
        if not log and self._w.P == 0 and self._sigma == self._w.Q and self._w.m >= 0.5:
            m = self._w.m
            return drawn(
                rng.standard_exponential if m == 1 else lambda size: rng.gamma(m, 1 / m, size), shape
            )
        draws = self._w.draw(shape, rng)
        draws *= self._sigma
        draws -= self._shift
        return draws if log else np.exp(draws, out=draws)

    def _log_mgf(self, s: float) -> float | None:
        Q, P, m = self._w.Q, self._w.P, self._w.m
        if s == 0:
            return 0.0
        if P == 0 and math.isclose(self._sigma, Q):
            return -m * math.log1p(-s / m) if s < m else math.inf
        return super()._log_mgf(s)

    def _has_exponential_moment(self, power: float) -> bool:
        return self._w.P == 0 and self._w.Q / self._sigma > power * (1 - 1e-9)

    @classmethod
    def _derived(cls, prefix: str = "dist.") -> list[Derived]:
        return [
            Derived(
                _kernel(prefix), cls._names(prefix), lambda *shapes: complex_step(cls._to_prentice, *shapes)
            )
        ]

    @classmethod
    def _log_likelihood(cls, row: Observation) -> Node:
        shapes = map(Coefficient, _kernel(row.prefix), cls._varies)
        if row.cell:
            return row.in_cell(_density.genf_cell, *shapes)
        return Call(_density.genf, row.log_y - row.log_scale, row.counted, *shapes) - row.log_y

    @classmethod
    def _mean_log(cls, *shapes: float) -> tuple[float, Floats]:
        (sigma, Q, P), jacobian = complex_step(cls._to_prentice, *shapes)
        mean, mean_Q, mean_P = Prentice(Q, P).mean()
        shift, *shift_slopes = _density.log_moment(sigma, Q, P)
        slopes = np.array([mean, sigma * mean_Q, sigma * mean_P]) - shift_slopes
        return sigma * mean - shift, slopes @ jacobian if shapes else np.zeros(0)
