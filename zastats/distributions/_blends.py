"""The q-Weibull mixtures: error laws that are a `Mixture` of two others, under shapes of their own."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from zastats._basics.parameters import LOGIT, Derived, Parameter
from zastats._basics.types import Floats
from zastats._engine.graph import Node
from zastats.distributions._docstrings import documented
from zastats.distributions._family import Observation
from zastats.distributions._genf_laws import Exponential, QWeibull, Weibull
from zastats.distributions._law import GROUP, ErrorLaw, positive
from zastats.distributions._mixture import Mixture, MixtureFamily, mean_log_by_differences

# Where a search starts: the q-Weibull part's weight, mean and a, then the other part's shape. Both shapes are
# relative to that of a single Weibull law.
_STARTS = [
    (0.5, 1.3, 1.2, 1.2),
    (0.25, 0.5, 2.5, 1.0),
    (0.25, 2.2, 2.0, 1.2),
    (0.8, 1.2, 1.4, 1.5),
    (0.8, 0.6, 1.4, 1.5),
    (0.3, 0.05, 1.2, 1.5),
    (0.7, 1.41, 2.0, 1.0),
]


class _Blend(ErrorLaw):
    """The shapes are p, a and q, then those of the second part, which also set its mean."""

    _multimodal = True
    _second: ClassVar[type[ErrorLaw]]
    _parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("dist.p", GROUP, 1e-9, 1 - 1e-9, LOGIT, (1e-9, 1 - 1e-9)),
        *QWeibull._parameters,
    )

    @staticmethod
    @abstractmethod
    def _log_mean(*shapes: float) -> tuple[float, list[float]]:
        """That of the second part, from its shapes, and the gradient."""

    @staticmethod
    @abstractmethod
    def _second_shapes(mean: float, shape: float) -> tuple[float, ...]:
        """Those of a second part with this mean, and if it has one this Weibull shape."""

    def __init__(self, *shapes: float) -> None:
        super().__init__(*shapes)
        p, a, q, *others = self._shapes
        if p >= 1:
            raise ValueError(f"p of the {self._label} law must be below 1, not {p!r}.")
        mean = math.exp(min(self._log_mean(*others)[0], 700))
        if not 0 < (1 - p) * mean < 1:
            raise ValueError(
                f"{self!r} cannot have mean 1: its {self._second._label} part alone gives {(1 - p) * mean:.4g}. "
                "Raise p, or make that part smaller."
            )
        laws, means = [QWeibull(a, q), self._second(*others[1:])], [(1 - (1 - p) * mean) / p, mean]
        self._mixture = Mixture(self._family("dist."), laws, np.array([p, 1 - p]), np.array(means), {})

    @classmethod
    def _family(cls, prefix: str) -> MixtureFamily:
        return MixtureFamily((QWeibull, cls._second), True, (), prefix)

    # The distribution

    def logpdf(self, x: ArrayLike) -> Any:
        return self._mixture.logpdf(x)

    def logcdf(self, x: ArrayLike) -> Any:
        return self._mixture.logcdf(x)

    def logsf(self, x: ArrayLike) -> Any:
        return self._mixture.logsf(x)

    def ppf(self, q: ArrayLike) -> Any:
        return self._mixture.ppf(q)

    def isf(self, q: ArrayLike) -> Any:
        return self._mixture.isf(q)

    def moment(self, order: float) -> float:
        return float(self._mixture.moment(order))

    # What a model needs

    def _sample(
        self, shape: Any, rng: np.random.Generator, log: bool, columns: Mapping[str, Floats]
    ) -> Floats:
        return self._mixture._sample(shape, rng, log, columns)

    def _expected_log(self) -> float:
        return self._mixture._expected_log()

    def _log_mgf(self, s: float) -> float | None:
        return self._mixture._log_mgf(s)

    def _has_exponential_moment(self, power: float) -> bool:
        return self._mixture._has_exponential_moment(power)

    @property
    def _tail_index(self) -> float:
        return self._mixture._tail_index

    def _collapsed(self, logs: Floats) -> list[bool]:
        return self._mixture._collapsed(logs)

    @property
    def _sharpness(self) -> float:
        return self._mixture._sharpness

    def _limit(self) -> str | None:
        return f"a mixture of Weibull and {self._second._label} laws" if self._shapes[2] == 1 else None

    @classmethod
    def _log_likelihood(cls, row: Observation) -> Node:
        return cls._family(row.prefix)._log_likelihood(row)

    @classmethod
    def _derived(cls, prefix: str = "dist.") -> list[Derived]:
        def logs(p: float, *others: float) -> tuple[Any, Any]:
            """Of both weights, then of both means."""
            log_mean, slopes = cls._log_mean(*others)
            mean = np.exp(log_mean)
            rest = 1 - (1 - p) * mean
            by_p = [1 / p, 1 / (p - 1), mean / rest - 1 / p, 0.0]
            jacobian = np.column_stack([by_p, np.outer([0.0, 0.0, 1 - 1 / rest, 1.0], slopes)])
            return [*np.log([p, 1 - p, rest / p]), log_mean], jacobian

        p, a, q, *others = cls._names(prefix)
        shares, first, *second = cls._family(prefix)._derived()
        return [
            Derived(shares.outputs, (p, *others), logs),
            first._replace(inputs=(a, q)),
            *(rule._replace(inputs=tuple(others[1:])) for rule in second),
        ]

    @classmethod
    def _mean_log(cls, *shapes: float) -> tuple[float, Floats]:
        return mean_log_by_differences(lambda point: cls(*point), shapes)

    @classmethod
    def _starts(cls, spread: float) -> list[tuple[float, ...]]:
        (shape,), found = Weibull._guess(spread, 0.0), []
        for p, mean, sharpness, other in _STARTS:
            sigma2 = 0.4 * min(sharpness * shape, 1.0)
            second = cls._second_shapes((1 - p * mean) / (1 - p), other * shape)
            found.append((p, sharpness * shape, 2 - 1 / (1 + sigma2), *second))
        return found

    @classmethod
    def _guess(cls, spread: float, skew: float) -> tuple[float, ...]:
        return cls._starts(spread)[0]

    @classmethod
    def _other_guesses(cls, spread: float) -> list[tuple[float, ...]]:
        return cls._starts(spread)[1:]


@documented
class MixQWE(_Blend):
    """With probability `p` a multiple of ``QWeibull(a, q)``, and otherwise exponential with mean `lam`.

    The multiple is that which gives the mixture mean 1, so ``(1 - p) * lam`` must be below 1.

    Parameters
    ----------
    %(blend)s
    lam : float
        The mean of the exponential part; positive.
    """

    _label = "q-Weibull + exponential"
    _second = Exponential
    _parameters = (*_Blend._parameters, positive("lam"))

    def __init__(self, p: float, a: float, q: float, lam: float) -> None:
        super().__init__(p, a, q, lam)

    @staticmethod
    def _log_mean(*shapes: float) -> tuple[float, list[float]]:
        return np.log(shapes[0]), [1 / shapes[0]]

    @staticmethod
    def _second_shapes(mean: float, shape: float) -> tuple[float, ...]:
        return (mean,)


@documented
class MixQWW(_Blend):
    """With probability `p` a multiple of ``QWeibull(a, q)``, and otherwise Weibull: ``sf = exp(-theta x ** gamma)``.

    The multiple is that which gives the mixture mean 1, so ``1 - p`` times the Weibull mean must be below 1.

    Parameters
    ----------
    %(blend)s
    theta, gamma : float
        The rate and the shape of the Weibull part; positive.
    """

    _label = "q-Weibull + Weibull"
    _second = Weibull
    _parameters = (*_Blend._parameters, positive("theta"), positive("gamma"))

    def __init__(self, p: float, a: float, q: float, theta: float, gamma: float) -> None:
        super().__init__(p, a, q, theta, gamma)

    @staticmethod
    def _log_mean(*shapes: float) -> tuple[float, list[float]]:
        theta, gamma = shapes
        by_gamma = (np.log(theta) - special.digamma(1 + 1 / gamma)) / gamma**2
        return special.gammaln(1 + 1 / gamma) - np.log(theta) / gamma, [-1 / (theta * gamma), by_gamma]

    @staticmethod
    def _second_shapes(mean: float, shape: float) -> tuple[float, ...]:
        shape = min(shape, 5.0)  # theta is the mean to this power
        return math.exp(shape * (math.lgamma(1 + 1 / shape) - math.log(mean))), shape
