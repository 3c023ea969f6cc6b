"""Statistics of serial dependence, as functions of arrays. Each is NaN where it is undefined."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from zastats._basics.types import Floats, Mask


def ljung_box(values: Floats, lags: Sequence[int], model_df: int = 0) -> tuple[Floats, Floats]:
    """Q and its p-value at each of `lags`, with `model_df` degrees of freedom taken off."""
    from scipy.special import chdtrc
    from statsmodels.tsa.stattools import acf, q_stat

    wanted = np.asarray(lags, dtype=int)
    statistic = np.full(len(wanted), np.nan)
    possible = wanted < len(values)
    if possible.any() and np.ptp(values) > 0:
        correlations = acf(values / np.abs(values).max(), nlags=int(wanted[possible].max()), fft=True)
        statistic[possible] = q_stat(correlations[1:], len(values))[0][wanted[possible] - 1]
    return statistic, chdtrc(np.where(wanted > model_df, wanted - model_df, np.nan), statistic)


def runs_test(indicator: Mask) -> tuple[float, float]:
    """Wald and Wolfowitz's z, without a continuity correction, and its two-sided p-value. Clustering makes z < 0."""
    from scipy.special import ndtr

    # Counted here because statsmodels' test reports a tiny p-value for a constant indicator.
    n, ones = len(indicator), int(np.count_nonzero(indicator))
    pairs = 2 * ones * (n - ones)
    if pairs <= n:
        return np.nan, np.nan
    runs = 1 + int(np.count_nonzero(indicator[1:] != indicator[:-1]))
    z = (runs - 1 - pairs / n) / (pairs * (pairs - n) / (n**2 * (n - 1))) ** 0.5
    return z, float(2 * ndtr(-abs(z)))
