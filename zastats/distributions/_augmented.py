"""The zero-augmented distribution, and its fit to independent data."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from zastats._basics import checks, notices
from zastats._basics.parameters import Warp, complex_step
from zastats._basics.types import Floats
from zastats.distributions import _density
from zastats.distributions._docstrings import documented
from zastats.distributions._family import Law
from zastats.distributions._frozen import Frozen, generator
from zastats.distributions._law import ErrorLaw
from zastats.distributions._laws import LAWS, log_moments
from zastats.distributions._restricted import RestrictedF

_ROUNDING = 4e-16  # by which a level may miss the mass at zero


@documented
class ZeroAugmented(Frozen):
    """Zero with probability ``1 - pi``, and otherwise `scale` times a draw from `law`.

    Over `GenF` it is the ZAF distribution of Hautsch, Malec and Schienle (2011).

    Parameters
    ----------
    law : ErrorLaw
        The law of the positive part, such as ``Gamma(2.0)``.
    pi : array_like
        The probability of a positive value.
    scale : array_like, default 1
        The mean of the positive values; ``1 / pi`` gives the whole distribution mean 1.

    Notes
    -----
    At zero, `pdf` and `hazard` give the probability ``1 - pi``, so ``logpdf(x).sum()`` is the log-likelihood.

    Examples
    --------
    >>> from zastats.distributions import Gamma
    >>> draws = ZeroAugmented(Gamma(2.0), pi=0.7, scale=10).rvs(20_000, rng=0)
    >>> fitted = ZeroAugmented.fit(draws, dist="gamma")
    >>> print(f"{fitted.pi:.1f} {fitted.scale:.0f} {fitted.law.params['shape']:.1f}")
    0.7 10 2.0
    """

    def __init__(self, law: Law, pi: ArrayLike, scale: ArrayLike = 1.0) -> None:
        if not isinstance(law, Law):
            raise ValueError(f"law must be a law from zastats.distributions, like Gamma(2.0), not {law!r}.")
        self.law = law
        self.pi: Any = np.array(pi, dtype=float)[()]
        self.scale: Any = np.array(scale, dtype=float)[()]
        if not np.all((self.pi >= 0) & (self.pi <= 1)):
            raise ValueError(f"pi is a probability and must lie between 0 and 1, not {pi!r}.")
        if not np.all((self.scale > 0) & np.isfinite(self.scale)):
            raise ValueError(f"scale must be positive and finite, not {scale!r}.")
        self._shape = np.broadcast_shapes(self.pi.shape, self.scale.shape, law._shape)

    def __repr__(self) -> str:
        pi, scale = (np.array2string(np.asarray(v), precision=6, threshold=6) for v in (self.pi, self.scale))
        return f"ZeroAugmented({self.law!r}, pi={pi}, scale={scale})"

    def _log_masses(self) -> tuple[Any, Any]:
        """The log-probabilities of a zero and of a positive value."""
        with np.errstate(divide="ignore"):
            return np.log1p(-self.pi), np.log(self.pi)

    def _errors(self, x: ArrayLike) -> Floats:
        return np.asarray(x, dtype=float) / self.scale

    def logpdf(self, x: ArrayLike) -> Any:
        errors, (zero, positive) = self._errors(x), self._log_masses()
        density = self.law.logpdf(np.where(errors == 0, 1.0, errors)) - np.log(self.scale)
        return np.where(errors == 0, zero, positive + density)[()]

    def logcdf(self, x: ArrayLike) -> Any:
        errors, (zero, positive) = self._errors(x), self._log_masses()
        with np.errstate(invalid="ignore"):
            total = np.minimum(np.logaddexp(zero, positive + self.law.logcdf(errors)), 0.0)
        return np.where(errors < 0, -np.inf, total)[()]

    def logsf(self, x: ArrayLike) -> Any:
        errors = self._errors(x)
        return np.where(errors < 0, 0.0, self._log_masses()[1] + self.law.logsf(errors))[()]

    def hazard(self, x: ArrayLike) -> Any:
        """The hazard: pdf / P(X >= x).

        %(of_x)s
        """
        errors = self._errors(x)
        return np.where(errors == 0, 1 - self.pi, self.law.hazard(errors) / self.scale)[()]

    def ppf(self, q: ArrayLike) -> Any:
        level = np.asarray(q, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(level == 1, 1.0, (level - (1 - self.pi)) / self.pi)
        return self._quantile(level, share, self.law.ppf, level <= 1 - self.pi + _ROUNDING * (self.pi < 1))

    def isf(self, q: ArrayLike) -> Any:
        """The least x with P(X > x) <= q.

        %(of_q)s
        """
        level = np.asarray(q, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._quantile(level, level / self.pi, self.law.isf, level >= self.pi * (1 - _ROUNDING))

    def _quantile(self, level: Floats, share: Floats, inverse: Any, zero: Any) -> Any:
        values = self.scale * np.where(zero, 0.0, inverse(np.where(zero, np.nan, np.clip(share, 0.0, 1.0))))
        return np.where((level >= 0) & (level <= 1), values, np.nan)[()]

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        """Random draws, zeros included.

        %(of_size)s
        """
        source, shape = generator(rng, random_state), self._shape if size is None else size
        return ((source.random(shape) < self.pi) * self.scale * self.law.rvs(shape, rng=source))[()]

    def moment(self, order: float) -> Any:
        if order < 0:
            raise ValueError(f"order must not be negative, since the distribution has zeros; it is {order}.")
        with np.errstate(invalid="ignore"):
            positive = np.where(self.pi > 0, self.pi * self.scale**order * self.law.moment(order), 0.0)
        return (positive + (order == 0) * (1 - self.pi))[()]

    @classmethod
    def fit(cls, data: ArrayLike, dist: str = "genf") -> ZeroAugmented:
        """The maximum-likelihood fit to independent observations.

        ``ZAMEM(data, order=(0, 0), dist=dist).fit()`` gives the same distribution with standard errors.

        Parameters
        ----------
        data : array_like
            Non-negative values, none missing.
        dist : str, default "genf"
            %(laws)s

        Returns
        -------
        ZeroAugmented
            With the share of positive values as ``pi``, their fitted mean as ``scale``, and the fitted ``law``.
        """
        family = LAWS[checks.choice(dist, LAWS, "dist")]
        series = checks.as_series(data, "data")
        name = "data" if series.name is None else repr(series.name)
        values = checks.as_floats(series, name)
        checks.refuse_rows(np.isnan(values), series.index, name, "is missing", "Drop or fill such rows.")
        checks.check_non_negative(values, series.index, name)
        logs = np.log(values[values > 0])
        needed = len(family._parameters) + 1
        if len(np.unique(logs)) < needed:
            raise ValueError(
                f"The {family._label} law needs {needed} or more different positive values, and {name} has "
                f"{len(np.unique(logs))}. Use more data or a simpler law."
            )
        if not issubclass(family, RestrictedF):
            best, log_mean = _maximize_density(family, logs)
            return cls(best, len(logs) / len(values), math.exp(log_mean))
        location, shapes = _maximize(family, logs)
        try:
            law = family(*shapes)
        except ValueError as error:
            raise ValueError(
                f"The {family._label} law that fits {name} best has so heavy a tail that it has no mean. "
                "Choose a law whose mean always exists, such as 'gengamma' or 'lognormal'."
            ) from error
        return cls(law, len(logs) / len(values), math.exp(location + law._shift))


def _maximize(family: type[RestrictedF], logs: Floats) -> tuple[float, list[float]]:
    """The location of the logarithms and the shapes. Leaving the mean out makes every point valid."""
    spread, skew = log_moments(logs)
    centre = float(logs.mean() if family._parameters else np.log(np.exp(logs).mean()))
    warps = [(p.warp, p.lower, p.upper) for p in family._parameters if p.warp]

    def shapes_at(point: Floats) -> list[float]:
        return [warp.inverse(value) for (warp, _, _), value in zip(warps, point[1:], strict=True)]

    def loss(point: Floats) -> tuple[float, Floats]:
        shapes = shapes_at(point)
        prentice, jacobian = complex_step(family._to_prentice, *shapes)
        with np.errstate(over="ignore", invalid="ignore"):
            value, by_x, *by_law = _density.log_density(logs - (centre + spread * point[0]), *prentice).mean(
                1
            )
            by_shapes = [by_law @ jacobian[:, i] * warps[i][0].slope(x) for i, x in enumerate(shapes)]
        gradient = np.array([-spread * by_x, *by_shapes])
        if not (value > -1e6 and np.isfinite(gradient).all()):  # a trial step went too far
            return 1e6, np.zeros(len(point))
        return -value, -gradient

    if not warps:
        return centre - family()._shift, []
    start = [
        0.0,
        *(warp.forward(x) for (warp, _, _), x in zip(warps, family._guess(spread, skew), strict=True)),
    ]
    bounds = [(-np.inf, np.inf), *((warp.forward(low), warp.forward(high)) for warp, low, high in warps)]
    found = optimize.minimize(
        loss, start, jac=True, method="SLSQP", bounds=bounds, options={"ftol": 1e-15, "maxiter": 1000}
    )
    low, high = np.array(bounds).T
    point = np.where(found.x - low < 1e-12, low, found.x)
    if np.abs(np.clip(point - loss(point)[1], low, high) - point).max() * math.sqrt(len(logs)) > 1e-2:
        _warn_short(family)
    return centre + spread * point[0], shapes_at(point)


def _maximize_density(family: type[ErrorLaw], logs: Floats) -> tuple[ErrorLaw, float]:
    """The law and the logarithm of the mean, for any family: by differences, from each of its guesses."""
    spread, skew = log_moments(logs)
    centre = float(np.log(np.exp(logs - logs.max()).mean()) + logs.max())
    warps = [parameter.warp or Warp(float, float, lambda _: 1.0) for parameter in family._parameters]

    def coordinates(log_mean: float, shapes: Iterable[float]) -> list[float]:
        return [log_mean, *(warp.forward(x) for warp, x in zip(warps, shapes, strict=True))]

    def law_at(point: Floats) -> ErrorLaw:
        return family(*(warp.inverse(x) for warp, x in zip(warps, point[1:].tolist(), strict=True)))

    def loss(point: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                value = point[0] - law_at(point).logpdf(np.exp(logs - centre - point[0])).mean()
        except ValueError:  # no mean
            return 1e6
        return float(value) if abs(value) < 1e6 else 1e6

    low = coordinates(-50.0, (parameter.lower for parameter in family._parameters))
    high = coordinates(50.0, (parameter.upper for parameter in family._parameters))
    settings = {"method": "SLSQP", "jac": "3-point", "options": {"ftol": 1e-14, "maxiter": 300}}
    with notices.collected():  # SciPy 1.15 warns whenever it clips a step to the bounds
        ends = [
            optimize.minimize(loss, coordinates(0.0, guess), bounds=optimize.Bounds(low, high), **settings)
            for guess in (family._guess(spread, skew), *family._other_guesses(spread))
        ]
    ranked = [
        (any(law_at(end.x)._collapsed(logs)), end.fun, i) for i, end in enumerate(ends) if end.fun < 1e6
    ]
    if not ranked:
        raise ValueError(f"The {family._label} law gives these data no density. Try 'lognormal'.")
    collapsed, _, i = min(ranked)
    point = ends[i].x
    if (
        collapsed
        or np.abs(np.clip(point - ends[i].jac, low, high) - point).max() * math.sqrt(len(logs)) > 1e-2
    ):
        _warn_short(family)
    return law_at(point), centre + point[0]


def _warn_short(family: type[ErrorLaw]) -> None:
    message = f"The fit of the {family._label} law stopped short of a maximum. Try a simpler law."
    warnings.warn(message, ConvergenceWarning, stacklevel=4)
