"""The inverse Gaussian law, and its mixture with its length-biased form.

Both are Y over its mean ``1 + p / shape``, where Y has the density ``1 - p + p y`` times that of the inverse
Gaussian law with mean 1. With probability p, Y is an inverse Gaussian variate plus ``z ** 2 / shape`` for a normal
z. The reciprocal of Y has the law with ``1 - p``, so one formula serves both tails.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from zastats._basics.parameters import Derived, Parameter
from zastats._basics.pieces import drawn, elementwise
from zastats._basics.types import Floats
from zastats._engine.graph import Call, Coefficient, Node
from zastats.distributions import _special
from zastats.distributions._docstrings import documented
from zastats.distributions._family import Observation
from zastats.distributions._frozen import invert
from zastats.distributions._law import GROUP, ErrorLaw, positive

# At p = 0 or 1 the score of p is a combination of the others', so a search stops this far short of them.
_EDGE = 1e-4
_FAR = 30.0  # from here on, Mills' ratio is its asymptotic series


def _mills(x: Floats) -> Floats:
    """The normal law's upper tail over its density."""
    return math.sqrt(math.pi / 2) * special.erfcx(x / math.sqrt(2))


def _scaled_e1(x: float) -> float:
    """exp(x) E1(x)."""
    if x < 500:
        return math.exp(x) * float(special.exp1(x))
    return sum(math.factorial(k) / (-x) ** k for k in range(9)) / x


@documented
class _Tilted(ErrorLaw):
    def __init__(self, *shapes: float) -> None:
        super().__init__(*shapes)
        self._phi, self._p = (*self._shapes, 0.0)[:2]
        if self._p > 1:
            raise ValueError(f"p of the {self._label} law must lie between 0 and 1, not {self._p!r}.")
        self._mean = 1 + self._p / self._phi

    # The distribution, through u = ln Y and the normal deviate a = sqrt(shape / Y) (Y - 1)

    def _coordinates(self, x: ArrayLike) -> tuple[Floats, Floats]:
        u = np.log(np.maximum(np.asarray(x, dtype=float), 0.0)) + math.log(self._mean)
        return u, 2 * math.sqrt(self._phi) * np.sinh(u / 2)

    def _log_pdf_ratio(self, u: Floats) -> Floats:
        """Of the density to the normal density of a."""
        tilt = np.logaddexp(np.log1p(-self._p), np.log(self._p) + u)
        return math.log(self._mean * math.sqrt(self._phi)) - 1.5 * u + tilt

    def _log_tail_ratio(self, u: Floats, a: Floats) -> Floats:
        """Of the tail that lies away from Y = 1, to the same."""
        near, gap = np.abs(a), 2 * math.sqrt(self._phi) * np.exp(-np.abs(u) / 2)
        series, term, stretch = 0.0, 1 / near, np.log1p(gap / near)
        for power in range(1, 16, 2):  # the difference of two nearly equal ratios, term by term
            series, term = series - term * np.expm1(-power * stretch), -term * power / near**2
        beyond = _mills(near + gap)
        difference = np.where(near > _FAR, series, _mills(near) - beyond)
        return np.log(difference + 2 * np.where(u < 0, 1 - self._p, self._p) * beyond)

    def logpdf(self, x: ArrayLike) -> Any:
        with np.errstate(all="ignore"):
            u, a = self._coordinates(x)
            return np.where(
                np.isinf(u), -np.inf, self._log_pdf_ratio(u) - (a * a + math.log(2 * math.pi)) / 2
            )[()]

    def _log_tail(self, x: ArrayLike, upper: bool) -> Any:
        with np.errstate(all="ignore"):
            u, a = self._coordinates(x)
            outer = self._log_tail_ratio(u, a) - (a * a + math.log(2 * math.pi)) / 2
            outer = np.where(np.isinf(u), -np.inf, outer)
            return np.where((u >= 0) == upper, outer, np.log1p(-np.exp(outer)))[()]

    def logcdf(self, x: ArrayLike) -> Any:
        return self._log_tail(x, upper=False)

    def logsf(self, x: ArrayLike) -> Any:
        return self._log_tail(x, upper=True)

    def hazard(self, x: ArrayLike) -> Any:
        """The hazard: pdf / sf, also where both underflow.

        %(of_x)s
        """
        with np.errstate(all="ignore"):
            u, a = self._coordinates(x)
            right = self._log_pdf_ratio(u) - self._log_tail_ratio(u, a)
            return np.exp(np.where(u > 0, right, self.logpdf(x) - self.logsf(x)))[()]

    def _invert(self, q: Floats, upper: bool) -> Any:
        """Neither tail is more than twice the normal tail of a."""
        below, above = (1 - q, q) if upper else (q, 1 - q)
        low, high = (
            2 * np.arcsinh(a / (2 * math.sqrt(self._phi))) - math.log(self._mean)
            for a in (special.ndtri(below / 2), -special.ndtri(above / 2))
        )
        return invert(self, q, upper, low, high)

    def ppf(self, q: ArrayLike) -> Any:
        return self._invert(np.asarray(q, dtype=float), upper=False)

    def isf(self, q: ArrayLike) -> Any:
        return self._invert(np.asarray(q, dtype=float), upper=True)

    def moment(self, order: float) -> float:
        parts = ((1 - self._p, order - 0.5), (self._p, order + 0.5))
        total = sum(weight * special.kve(index, self._phi) for weight, index in parts if weight)
        return float(total / special.kve(0.5, self._phi) / self._mean**order)

    # What a model needs

    def _sample(
        self, shape: Any, rng: np.random.Generator, log: bool, columns: Mapping[str, Floats]
    ) -> Floats:
        """The size of a is that of a normal variate, and decides the odds of its sign."""
        u = drawn(
            lambda n: 2 * np.arcsinh(np.abs(rng.standard_normal(n)) / (2 * math.sqrt(self._phi))), shape
        )
        rises = rng.random(shape) < self._p + (1 - 2 * self._p) * elementwise(special.expit, -u)
        logs = np.where(rises, u, -u) - math.log(self._mean)
        return logs if log else np.exp(logs)

    def _log_mgf(self, s: float) -> float | None:
        room = 1 - 2 * s / (self._mean * self._phi)
        if room <= 0:
            return math.inf
        root = math.sqrt(room)
        return 2 * s / (self._mean * (1 + root)) + math.log(1 - self._p + self._p / root)

    def _has_exponential_moment(self, power: float) -> bool:
        return power <= 1

    @classmethod
    def _log_likelihood(cls, row: Observation) -> Node:
        shapes = [*map(Coefficient, cls._names(row.prefix)), Coefficient(f"<{row.prefix}p>", active=False)]
        if row.cell:
            return row.in_cell(_special.inverse_gaussian_cell, *shapes[:2])
        return (
            Call(_special.inverse_gaussian, row.log_y - row.log_scale, row.counted, *shapes[:2]) - row.log_y
        )

    @classmethod
    def _mean_log(cls, *shapes: float) -> tuple[float, Floats]:
        phi, p = (*shapes, 0.0)[:2]
        if not (phi > 0 and 0 <= p <= 1):
            return math.nan, np.full(len(shapes), math.nan)
        size = _scaled_e1(2 * phi)
        slopes = [(2 * p - 1) * (2 * size - 1 / phi) + p / (phi * (phi + p)), 2 * size - 1 / (phi + p)]
        return (2 * p - 1) * size - math.log1p(p / phi), np.array(slopes[: len(shapes)])


def _shape_for(spread: float) -> float:
    """That which gives the variance of a lognormal law with this spread, unless that is wide."""
    return max(1 / math.expm1(min(spread**2, 2 * spread, 50.0)), 1e-7)


class InvGauss(_Tilted):
    """The inverse Gaussian law with mean 1.

    Parameters
    ----------
    shape : float
        One over the variance; positive.
    """

    _label = "inverse Gaussian"
    _parameters = (positive("shape"),)

    def __init__(self, shape: float) -> None:
        super().__init__(shape)

    @classmethod
    def _derived(cls, prefix: str = "dist.") -> list[Derived]:
        return [Derived((f"<{prefix}p>",), (), lambda: ([0.0], [[]]))]

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        return (_shape_for(spread),)


class MixInvGauss(_Tilted):
    """An inverse Gaussian law of this `shape`, length-biased with probability `p`, and scaled to mean 1.

    ``p = 0`` is the inverse Gaussian law, ``p = 1/2`` the Birnbaum-Saunders and ``p = 1`` the reciprocal inverse
    Gaussian. Of ACDm's three shapes, a mean of 1 leaves two: ``shape = lambda / theta``
    and ``p = theta / (theta + gamma)``.

    Parameters
    ----------
    shape : float
        The inverse Gaussian law's shape over its mean; positive.
    p : float
        The probability of the length-biased part, from 0 to 1.
    """

    _label = "inverse Gaussian mixture"
    _parameters = (positive("shape"), Parameter("dist.p", GROUP, _EDGE, 1 - _EDGE))

    def __init__(self, shape: float, p: float) -> None:
        super().__init__(shape, p)

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        return _shape_for(spread), min(max(0.5 - skew / 2, 0.1), 0.9)

    def _limit(self) -> str | None:
        if _EDGE < self._p < 1 - _EDGE:
            return None
        return f"practically the {'reciprocal ' * (self._p > 0.5)}inverse Gaussian"
