"""The error laws that are restrictions of the generalized F."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from zastats._basics.parameters import ASINH, LOG1P, Derived, Parameter, Warp
from zastats._basics.types import Floats
from zastats._engine.graph import ONE, Node
from zastats.distributions import _density, _special
from zastats.distributions._docstrings import documented
from zastats.distributions._family import Observation
from zastats.distributions._law import GROUP, positive
from zastats.distributions._prentice import from_paper_shapes, paper_shapes
from zastats.distributions._restricted import RestrictedF

# Very peaked data drive Q and P to infinity, where the logarithm is an asymmetric Laplace variate. The search
# ends at these values.
Q_LIMIT, P_LIMIT = 100.0, 1e4

_BELOW_TWO = Warp(lambda q: -math.log(2 - q), lambda x: 2 - math.exp(-x), lambda q: 2 - q)


class _Quasi(RestrictedF):
    """A gamma law of fixed shape, whose likelihood is a quasi-likelihood for the mean."""

    _quasi = True
    _constant: ClassVar[float] = 0.0

    def __init__(self) -> None:
        super().__init__()

    @classmethod
    def _to_prentice(cls, *shapes: Any) -> tuple[Any, Any, Any]:
        return Gamma._to_prentice(cls._jacobian)

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        return ()

    @classmethod
    def _derived(cls, prefix: str = "dist.") -> list[Derived]:
        return []

    @classmethod
    def _log_likelihood(cls, row: Observation) -> Node:
        if row.cell:
            return row.in_cell(_special.gamma_cell, ONE * cls._jacobian)
        terms = row.log_scale + row.error
        loglike = (terms if row.counted is ONE else row.counted * terms) * -cls._jacobian
        return loglike + row.counted * cls._constant if cls._constant else loglike


class Exponential(_Quasi):
    """The standard exponential law."""

    _label = "exponential"


class SquaredNormal(_Quasi):
    """The square of a standard normal variate (chi-squared with one degree of freedom).

    Its methods describe the square. A model with ``dist="squared_normal"`` reports the likelihood of the
    return that was squared, as GARCH software does.
    """

    _label = "squared normal"
    _jacobian = 0.5
    _constant = -math.log(2 * math.pi) / 2


class _OneShape(RestrictedF):
    _parameters = (positive("shape"),)
    _varies = (True, False, False)

    def __init__(self, shape: float) -> None:
        super().__init__(shape)


class Gamma(_OneShape):
    """The gamma law with mean 1.

    Parameters
    ----------
    shape : float
        One over the variance; positive. 1 gives the exponential law.
    """

    _label = "gamma"
    _varies = (True, True, False)

    @classmethod
    def _to_prentice(cls, *shapes: Any) -> tuple[Any, Any, Any]:
        return from_paper_shapes(1.0, 1 / shapes[0], 0.0)

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        return ((1 + math.hypot(1, 2 * spread)) / (2 * spread**2),)


class Weibull(_OneShape):
    """The Weibull law with mean 1.

    Parameters
    ----------
    shape : float
        Positive. The hazard falls if it is below 1, and rises if it is above.
    """

    _label = "Weibull"

    @classmethod
    def _to_prentice(cls, *shapes: Any) -> tuple[Any, Any, Any]:
        return from_paper_shapes(shapes[0], 1.0, 0.0)

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        return (math.pi / math.sqrt(6) / spread,)


class LogLogistic(_OneShape):
    """The log-logistic law with mean 1.

    Parameters
    ----------
    shape : float
        The tail index: moments exist below this order, so it must exceed 1.
    """

    _label = "log-logistic"

    @classmethod
    def _to_prentice(cls, *shapes: Any) -> tuple[Any, Any, Any]:
        return from_paper_shapes(shapes[0], 1.0, 1.0)

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        return (max(math.pi / math.sqrt(3) / spread, 1.25),)


class LogNormal(RestrictedF):
    """The lognormal law with mean 1.

    Parameters
    ----------
    sigma : float
        The standard deviation of the logarithm; positive.
    """

    _label = "lognormal"
    _parameters = (positive("sigma"),)
    _varies = (True, False, False)

    def __init__(self, sigma: float) -> None:
        super().__init__(sigma)

    @classmethod
    def _to_prentice(cls, *shapes: Any) -> tuple[Any, Any, Any]:
        return shapes[0], 0.0, 0.0

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        return (spread,)


class Burr(RestrictedF):
    """The Burr law with mean 1: ``sf(x) = (1 + sigma2 * theta * x ** kappa) ** (-1 / sigma2)``.

    theta is that which gives the mean.

    Parameters
    ----------
    kappa : float
        The power of x. The mean needs ``kappa > sigma2``.
    sigma2 : float
        The weight of the tail: 0, which is the Weibull law, or more.
    """

    _label = "Burr"
    _parameters = (positive("kappa"), Parameter("dist.sigma2", GROUP, 0.0, Q_LIMIT**2, LOG1P, (Q_LIMIT**2,)))
    _varies = (True, True, True)

    def __init__(self, kappa: float, sigma2: float) -> None:
        super().__init__(kappa, sigma2)

    @classmethod
    def _to_prentice(cls, *shapes: Any) -> tuple[Any, Any, Any]:
        return from_paper_shapes(shapes[0], 1.0, shapes[1])

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        kappa = 1.45 / spread
        return kappa, min(0.3, 0.4 * kappa)

    def _limit(self) -> str | None:
        return "the Weibull" if self._shapes[1] == 0 else None


@documented
class QWeibull(RestrictedF):
    """The q-Weibull law with mean 1, for ``1 <= q < 2``. It is ``Burr(a, (q - 1) / (2 - q))``.

    Its density is in proportion to ``x ** (a - 1) * (1 + (q - 1) * (x / b) ** a) ** (-1 / (q - 1))``.

    Parameters
    ----------
    %(q_weibull)s
    """

    _label = "q-Weibull"
    _parameters = (
        positive("a"),
        Parameter("dist.q", GROUP, 1.0, 2 - Q_LIMIT**-2, _BELOW_TWO, (2 - Q_LIMIT**-2,)),
    )
    _varies = (True, True, True)

    def __init__(self, a: float, q: float) -> None:
        if isinstance(q, Real) and not 1 <= float(q) < 2:
            raise ValueError(
                f"q of the q-Weibull law must be at least 1 and below 2, not {q!r}. Below 1 the errors would have "
                "an upper limit; for a light tail choose 'gengamma'."
            )
        super().__init__(a, q)

    @classmethod
    def _to_prentice(cls, *shapes: Any) -> tuple[Any, Any, Any]:
        return Burr._to_prentice(shapes[0], (shapes[1] - 1) / (2 - shapes[1]))

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        kappa, sigma2 = Burr._guess(spread, skew)
        return kappa, 2 - 1 / (1 + sigma2)

    def _limit(self) -> str | None:
        return "the Weibull" if self._shapes[1] == 1 else None


class _Generalized(RestrictedF):
    """A law reported in Prentice's form, which also goes by the papers' shapes."""

    @classmethod
    def _from_paper(cls, a: float, m: float, eta: float = math.inf) -> tuple[float, ...]:
        if not (0 < a < math.inf and m > 0 and eta > 0) or math.isinf(min(m, eta)):
            raise ValueError(
                f"a = {a}, m = {m}, eta = {eta} is no {cls._label} law: all must be positive, and only one "
                "of m and eta may be infinite. For the lognormal limit give sigma, with Q = 0."
            )
        return from_paper_shapes(a, 1 / m, 1 / eta)[: len(cls._parameters)]

    @classmethod
    def _other_guesses(cls, spread: float) -> list[tuple[float, ...]]:
        """A long left tail under a sharp right edge, as nanosecond durations have."""
        return [(spread / 4.5, 4.5, 1.0 / max(spread / 4.5, 1.0))[: len(cls._parameters)]]

    @classmethod
    def _resolve(cls, given: dict[str, float]) -> dict[str, float]:
        used = [name for name in cls._paper if name in given]
        if not used:
            return given
        if len(used) < len(cls._paper) or any(name in given for name in cls._names()):
            raise ValueError(
                f"{', '.join(cls._paper)} stand for {', '.join(cls._names())} only all together. Give one "
                "whole set, or use the latter names (an infinite m or eta is dist.P = 0)."
            )
        shapes = cls._from_paper(*(given[name] for name in cls._paper))
        others = {name: value for name, value in given.items() if name not in used}
        return others | dict(zip(cls._names(), shapes, strict=True))

    def _alternative_shapes(self) -> tuple[dict[str, float], Floats]:
        sigma, Q, P, size = self._sigma, self._w.Q, self._w.P, len(self._shapes)
        a, m, eta = paper_shapes(sigma, Q, P)
        A, B = _density.rates(Q, P)
        d = A + B or math.nan
        jacobian = np.array(
            [
                [-a / sigma, Q / (d * sigma), 1 / (d * sigma)],
                [0.0, -m * m * A * (Q / d + 1), -m * m * (A / d + 0.5)],
                [0.0, -eta * eta * B * (Q / d - 1), -eta * eta * (B / d + 0.5)],
            ]
        )
        return dict(zip(self._paper, (a, m, eta), strict=False)), jacobian[:size, :size]

    def _limit(self) -> str | None:
        Q, P = self._w.Q, self._w.P
        if abs(Q) >= Q_LIMIT or P >= P_LIMIT:
            return "practically the log-Laplace (a is large, m or eta near 0: the data are very peaked)"
        if P == 0 and Q == 0:
            return "the lognormal"
        if P == 0 and len(self._shapes) == 3:
            return "the generalized gamma (eta = inf)" if Q > 0 else "the inverse generalized gamma (m = inf)"
        return None


class GenGamma(_Generalized):
    """The generalized gamma law with mean 1, in Prentice's form: ``Q = m ** -0.5`` and ``sigma = Q / a``.

    Parameters
    ----------
    sigma : float
        The scale of the logarithm; positive.
    Q : float
        The shape, 0 or more. 1 is the Weibull law, `sigma` the gamma and 0 the lognormal.
    """

    _label = "generalized gamma"
    _parameters = (positive("sigma"), Parameter("dist.Q", GROUP, 0.0, Q_LIMIT, ASINH, (Q_LIMIT,)))
    _varies = (True, True, False)
    _paper = ("dist.a", "dist.m")

    def __init__(self, sigma: float, Q: float) -> None:
        super().__init__(sigma, Q)

    @classmethod
    def from_shapes(cls, a: float, m: float) -> GenGamma:
        """The law of a gamma variate of shape `m` raised to the power ``1 / a``, scaled to mean 1.

        Parameters
        ----------
        a, m : float
            The two shapes; positive and finite.

        Returns
        -------
        GenGamma
            With ``Q = m ** -0.5`` and ``sigma = Q / a``.
        """
        return cls(*cls._from_paper(a, m))

    @classmethod
    def _to_prentice(cls, *shapes: Any) -> tuple[Any, Any, Any]:
        return shapes[0], shapes[1], 0.0

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        Q = min(max(-skew, 0.1), 1.5)
        return spread / math.sqrt(1 + 0.65 * Q * Q), Q


class GenF(_Generalized):
    """The generalized F law with mean 1, in Prentice's (1975) form.

    With the shapes a, m, eta of Hautsch, Malec and Schienle (2011) and ``d = sqrt(1 / m + 1 / eta)``::

        sigma = d / a        Q = (1 / m - 1 / eta) / d        P = 2 / (m + eta)

    ``P = 0`` is the generalized gamma law (``Q > 0``), the lognormal (``Q = 0``) or the inverse generalized
    gamma (``Q < 0``). The mean exists if ``a * eta > 1``.

    Parameters
    ----------
    sigma : float
        The scale of the logarithm; positive.
    Q : float
        The asymmetry of the logarithm, of either sign: a positive one lengthens its left tail.
    P : float
        The weight of both its tails; 0 or more.

    Examples
    --------
    >>> law = GenF.from_shapes(a=0.6, m=100, eta=3.3)
    >>> print(f"{law.mean():.3f} {law.median():.3f}")
    1.000 0.481
    """

    _label = "generalized F"
    _parameters = (
        positive("sigma"),
        Parameter("dist.Q", GROUP, -Q_LIMIT, Q_LIMIT, ASINH, (-Q_LIMIT, Q_LIMIT)),
        Parameter("dist.P", GROUP, 0.0, P_LIMIT, LOG1P, (P_LIMIT,)),
    )
    _varies = (True, True, True)
    _paper = ("dist.a", "dist.m", "dist.eta")

    def __init__(self, sigma: float, Q: float, P: float) -> None:
        super().__init__(sigma, Q, P)

    @classmethod
    def from_shapes(cls, a: float, m: float, eta: float) -> GenF:
        """The law with the shapes of Hautsch, Malec and Schienle (2011).

        Its density is in proportion to ``x ** (a * m - 1) * (eta + (x / b) ** a) ** -(eta + m)``, where b gives mean 1.

        Parameters
        ----------
        a, m, eta : float
            Positive, with ``a * eta > 1``. One of `m` and `eta` may be infinite.

        Returns
        -------
        GenF
            The same law in Prentice's form.
        """
        return cls(*cls._from_paper(a, m, eta))

    @classmethod
    def _to_prentice(cls, *shapes: Any) -> tuple[Any, Any, Any]:
        return shapes[0], shapes[1], shapes[2]

    @staticmethod
    def _guess(spread: float, skew: float) -> tuple[float, ...]:
        Q, P = min(max(-skew, -1.0), 1.5), 0.2
        sigma = spread / math.sqrt(1 + 0.65 * Q * Q + 0.5 * P)
        A, B = _density.rates(Q, P)
        B = min(B, 0.5 / sigma)  # a tail index of at least 2
        return sigma, A - B, 2 * A * B
