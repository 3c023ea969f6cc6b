"""What the parameters imply about the process."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.types import Floats
from zastats.dynamics._equation import Regressor
from zastats.dynamics._news import ErrorMoments
from zastats.dynamics._programs import news_at
from zastats.forecasting._process import Process


def news_impact(process: Process, eps: Any, levels: Mapping[str, float], mu: float) -> pd.Series:
    """The next mu after a row with the mean `mu` and the error `eps`, with all else at `levels` and either sign
    alike."""
    grid = np.atleast_1d(np.asarray(eps, dtype=float))
    if grid.ndim > 1 or not (np.isfinite(grid) & (grid >= 0)).all():
        raise ValueError("eps must be a list of finite, non-negative values of y / mu.")
    mean, values = process.members[0].mean, process.coefficients
    steady = {"state": mean.state_at(mu, values), "one": 1.0} | dict(levels)
    band = np.searchsorted(mean.thresholds, grid * mu)
    latest = {"zero": grid == 0} | {f"band:{k}": band == k for k in range(len(mean.bands))}
    for term in mean.active_terms():
        variance = levels.get("dispersion", 1.0)
        latest[term.series] = news_at(process.members[0], values, mu, grid * mu, variance, term.series)
    latest["bad_news"] = latest.get("news", 0.0) / 2
    state, switched = np.zeros(len(grid)), mean.switched
    for regressor in mean.regressors():
        name, series, lag, *_ = regressor
        weight = values[name] * (band == switched[regressor] if regressor in switched else 1.0)
        state += weight * (latest[series] if lag == 1 and series in latest else steady[series])
    return pd.Series(mean.mu_at(state, values), pd.Index(grid, name="eps"), name="mu")


class LinearMoments:
    """The moments of the linear MEM, from its ARMA form (Hautsch and Jeleskovic 2008, equations 4 to 9)."""

    def __init__(self, process: Process, levels: Mapping[str, float], fed: Sequence[Regressor]) -> None:
        """`fed` are the lags of y in a formula, and `levels` are without them."""
        dynamics, mean, values = process.members[0], process.members[0].mean, process.coefficients
        self._independent = not dynamics.occurrence or "pi" in values
        if dynamics.rounding:
            raise ValueError(
                "The moments of rounded values have no closed form. Take them from a long simulate()."
            )
        if (
            mean.link != "linear"
            or not mean.is_basic
            or (mean.order[0] and (mean.news != "y" or mean.zero_dummy))
            or mean.spillover
            or dynamics.daily
            or not (self._independent or dynamics.unit_mean)
        ):
            raise ValueError(
                "The moments have a closed form only under link='linear' with news='y', without zero dummies, "
                "thresholds, spillovers or a daily level, and in DZAMEM with unit_mean=True. Take them from a "
                "long simulate() instead."
            )
        self._process, self._share = process, values.get("pi", 1.0)
        factor = 1.0 if dynamics.unit_mean else self._share
        equation = mean.autoregression(ErrorMoments(self._share, factor), fed)
        self._outside = mean.asymmetric or set(mean.covariates) - {r.coefficient for r in fed}
        if not equation.is_stationary(values):
            raise ValueError(
                "The mean equation is not stationary, so the process has no unconditional moments."
            )
        self._ar = np.concatenate([[1.0], -equation.coefficients(values)])
        self._ma = np.concatenate([[1.0], -mean.autoregression(ErrorMoments(0.0, 0.0)).coefficients(values)])
        drift = sum(values[r.coefficient] * levels.get(r.series, 1.0) for r in mean.regressors() if not r.lag)
        self.mean = float(factor * drift / self._ar.sum())

    def _autocovariances(self, lags: int) -> tuple[Floats, float]:
        """For innovations of unit variance, and the variance that they really have."""
        from statsmodels.tsa.arima_process import arma_acovf

        if not self._independent or self._outside or self._process.errors[0].reads:
            raise ValueError(
                "The variance and the autocorrelations have a closed form only without covariates or asymmetry, "
                "and with a constant error law. Take them from a long simulate() instead."
            )
        size = max(lags + 1, len(self._ar), len(self._ma))
        unit = arma_acovf(self._ar, self._ma, size)[: lags + 1]
        dispersion = self._process.errors[0].second_moment() / self._share - 1
        room = 1 - dispersion * (unit[0] - 1) if math.isfinite(dispersion) else 0.0
        return unit, dispersion * self.mean**2 / room if room > 0 else math.inf

    def variance(self) -> float:
        unit, innovation = self._autocovariances(0)
        return float(unit[0] * innovation)

    def acf(self, nlags: int) -> pd.Series:
        unit, innovation = self._autocovariances(nlags)
        if math.isinf(innovation):
            raise ValueError(
                "The variance is infinite at these parameters, so there are no autocorrelations."
            )
        return pd.Series(unit / unit[0], pd.RangeIndex(nlags + 1, name="lag"), name="acf")
