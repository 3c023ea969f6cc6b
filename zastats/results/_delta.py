"""Standard errors of any function of the parameters, by the delta method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special
from statsmodels.stats._delta_method import NonlinearDeltaCov

from zastats._basics import checks
from zastats._basics.parallel import picklable
from zastats._basics.types import Floats
from zastats.results._fit import Fit

_STEP = 1e-3  # in standard errors


def neighbours(fit: Fit) -> list[tuple[int, float, Floats, Floats]]:
    """For each parameter that is uncertain: its place, the distance between two points around it, and those points."""
    found = []
    for place, (value, variance) in enumerate(zip(fit.params, fit.covariance[0].diagonal(), strict=True)):
        if variance > 0 or fit.unknown[place]:
            limits = fit.problem.table.parameters[place]
            step = _STEP * min(np.sqrt(variance) if variance > 0 else np.inf, abs(value) or 1.0)
            ahead, behind = fit.params.copy(), fit.params.copy()
            ahead[place], behind[place] = (
                min(value + step, max(limits.upper, value)),
                max(value - step, min(limits.lower, value)),
            )
            found.append((place, ahead[place] - behind[place], ahead, behind))
    return found


def standard_errors(fit: Fit, jacobian: Floats) -> Floats:
    """Of values by parameters. NaN where one depends on a parameter that the data do not identify."""
    variances = ((jacobian @ fit.covariance[0]) * jacobian).sum(axis=-1)
    return np.where((jacobian != 0) @ fit.unknown, np.nan, np.sqrt(np.maximum(variances, 0.0)))


def interval(values: Any, errors: Any, alpha: float) -> tuple[Any, Any]:
    """Its two ends, under the normal law."""
    margin = -special.ndtri(checks.fraction(alpha, "alpha") / 2) * errors
    return values - margin, values + margin


def two_sided(statistics: Any) -> Any:
    """The p-values, under the normal law."""
    return 2 * special.ndtr(-abs(statistics))


class _Named(np.ndarray):
    """Parameters that answer to their positions, as statsmodels passes them, and to their names."""

    names: list[str]

    def __getitem__(self, which: Any) -> Any:
        if isinstance(which, str) and which not in self.names:
            raise ValueError(f"{which!r} is not a parameter. The parameters are {', '.join(self.names)}.")
        return np.asarray(self)[self.names.index(which) if isinstance(which, str) else which]


class NonlinearFunction(NonlinearDeltaCov):
    """A function of the parameters, with statsmodels' ``predicted``, ``se_vectorized``, ``conf_int``, ``cov``,
    ``wald_test`` and ``summary``."""

    def __init__(self, fit: Fit, function: Callable[[Any], Any]) -> None:
        if not callable(function):
            raise ValueError(f"fun must be a function of the parameters, not {function!r}.")
        self._fit, self._function = fit, picklable(function)
        self._value = self._at(fit.params)
        self._jacobian = np.zeros((len(self._value), len(fit.params)))
        for place, distance, ahead, behind in neighbours(fit):
            self._jacobian[:, place] = (self._at(ahead) - self._at(behind)) / distance
        super().__init__(self._at, fit.params.copy(), fit.covariance[0])

    def _at(self, params: Floats) -> Floats:
        named = params.copy().view(_Named)
        named.names = self._fit.names
        return np.ravel(np.array(self._function(named), dtype=float))

    def grad(self, params: None = None) -> Floats:
        """The Jacobian at the estimates, by central differences.

        Parameters
        ----------
        params : None
            No other point is supported.

        Returns
        -------
        ndarray
            Values by parameters, with zeros for the parameters that are fixed or on a bound.
        """
        if params is not None:
            raise ValueError("The gradient is known at the estimates only. Leave params out.")
        return self._jacobian.copy()

    def cov(self) -> Floats:
        """The covariance of the values."""
        return self._fit.covariance_of(self._jacobian, self._jacobian)

    def var(self) -> Floats:
        """The variance of each value."""
        return standard_errors(self._fit, self._jacobian) ** 2
