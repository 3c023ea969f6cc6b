"""The methods of a frozen SciPy distribution that follow from the others."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zastats._basics.types import Floats
from zastats.distributions._docstrings import documented


def generator(rng: Any, random_state: Any = None) -> Any:
    """A source of random numbers from `rng` or from `random_state`, SciPy's name for it."""
    if rng is not None and random_state is not None:
        raise ValueError("rng and random_state mean the same. Pass one of them.")
    source = random_state if rng is None else rng
    return source if isinstance(source, np.random.RandomState) else np.random.default_rng(source)


@documented
class Frozen(ABC):
    """A distribution on the non-negative numbers."""

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of the density.

        %(of_x)s
        """

    @abstractmethod
    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of P(X <= x).

        %(of_x)s
        """

    @abstractmethod
    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of P(X > x).

        %(of_x)s
        """

    @abstractmethod
    def ppf(self, q: ArrayLike) -> Any:
        """The quantile function: the least x with P(X <= x) >= q.

        %(of_q)s
        """

    @abstractmethod
    def moment(self, order: float) -> Any:
        """E X ** order, infinite where it does not exist.

        Parameters
        ----------
        order : float
            The power, which need not be whole. A zero-augmented distribution refuses a negative one.

        Returns
        -------
        float or ndarray
            An array if the distribution's parameters are arrays.
        """

    def pdf(self, x: ArrayLike) -> Any:
        """The density; where a value has a probability of its own, as a zero may, that probability.

        %(of_x)s
        """
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x).

        %(of_x)s
        """
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x).

        %(of_x)s
        """
        return np.exp(self.logsf(x))

    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return 0.0, np.inf

    def mean(self) -> Any:
        """The mean."""
        return self.moment(1)

    def var(self) -> Any:
        """The variance, infinite where it does not exist."""
        return self.moment(2) - self.moment(1) ** 2

    def std(self) -> Any:
        """The standard deviation."""
        return np.sqrt(self.var())

    def median(self) -> Any:
        """The median."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The quantiles that leave equal tails outside a share of the mass.

        Parameters
        ----------
        confidence : array_like
            That share, between 0 and 1.

        Returns
        -------
        lower, upper : float or ndarray
            The quantiles ``(1 - confidence) / 2`` and ``(1 + confidence) / 2``.
        """
        share = np.asarray(confidence, dtype=float)
        if np.any((share < 0) | (share > 1)):
            raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}.")
        return self.ppf((1 - share) / 2), self.ppf((1 + share) / 2)

    def stats(self, moments: str = "mv") -> Any:
        """The mean, the variance, the skewness or the excess kurtosis.

        Parameters
        ----------
        moments : str, default "mv"
            Which of them, as letters from "mvsk".

        Returns
        -------
        float, ndarray or tuple
            One value for one letter. Otherwise a tuple, in the order of "mvsk" whatever that of the letters.
        """
        if not moments or set(moments) - set("mvsk"):
            raise ValueError(f"moments must be letters from 'mvsk', not {moments!r}.")
        m1, m2, m3, m4 = (np.asarray(self.moment(order)) for order in (1, 2, 3, 4))
        variance = self.var()
        with np.errstate(invalid="ignore"):
            third = np.where(np.isinf(m3), np.inf, m3 - 3 * m1 * m2 + 2 * m1**3)
            fourth = np.where(np.isinf(m4), np.inf, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4)
            values = {"m": m1[()], "v": variance, "s": third / variance**1.5, "k": fourth / variance**2 - 3}
        chosen = tuple(value for letter, value in values.items() if letter in moments)
        return chosen if len(chosen) > 1 else chosen[0]


def invert(law: Frozen, q: Floats, upper: bool, low: Floats, high: Floats) -> Any:
    """The x whose lower or `upper` tail is q: Newton's method on the logarithms, with ln x from `low` to `high`."""
    log_tail, sign = (law.logsf, -1.0) if upper else (law.logcdf, 1.0)
    with np.errstate(all="ignore"):
        low, high = np.clip(low, -745, 709), np.clip(high, -745, 709)
        u, inside = (low + high) / 2, (q > 0) & (q < 1)
        for turn in range(200):
            tail = log_tail(np.exp(u))
            excess = sign * (tail - np.log(q))
            low, high = np.where(excess < 0, u, low), np.where(excess < 0, high, u)
            step = excess * np.exp(tail - law.logpdf(np.exp(u)) - u)
            done = ~inside | (np.abs(step) < 1e-11) | (high - low < 1e-13)
            newton = (u - step >= low) & (u - step <= high) & (turn < 20)
            u = np.where(newton, u - step, np.where(done, u, (low + high) / 2))
            if done.all():
                break
        edge = np.where(q == float(upper), 0.0, np.where(q == float(not upper), np.inf, np.nan))
        return np.where(inside, np.exp(u), edge)[()]
