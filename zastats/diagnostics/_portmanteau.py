"""The portmanteau test of several series."""

from __future__ import annotations

from typing import Any

import numpy as np

from zastats._basics import checks
from zastats.diagnostics import _arrays
from zastats.diagnostics._docstrings import documented
from zastats.diagnostics._outcome import Diagnostic, chi_squared

_LARGEST = 20


@documented
def portmanteau_test(values: Any, lags: Any = 20, *, model_df: int = 0, robust: bool = True) -> Diagnostic:
    """Tests that several series have no auto- or cross-correlation at any lag from 1 on.

    Parameters
    ----------
    values : array_like
        Up to 20 series as columns.
    %(portmanteau)s

    Returns
    -------
    %(outcome_by_lag)s
    """
    series, model_df = _arrays.matrix(values, "values", len(values)), checks.count(model_df, "model_df")
    (n, k), robust = series.shape, checks.flag(robust, "robust")
    checks.count(k, "The number of series", 1, _LARGEST)
    wanted = [checks.count(lag, "lags", low=model_df // k**2 + 1) for lag in checks.listed(lags, "lags", n)]
    if not wanted or max(wanted) >= n - k * k:
        raise ValueError(
            f"lags must be one or more numbers below {n - k * k:,}, for {n:,} rows, not {lags!r}."
        )
    basis, sizes, _ = np.linalg.svd(
        (series - series.mean(axis=0)) / np.maximum(series.std(axis=0), 1e-300), False
    )
    if not (np.ptp(series, axis=0).all() and sizes[-1] > 1e-7 * sizes[0]):
        raise ValueError("A series is constant, or a combination of the others. Leave it out.")
    parts = []
    for lag in range(1, max(wanted) + 1):
        sums = (basis[lag:].T @ basis[:-lag]).ravel()
        if robust:
            products = (basis[lag:, :, None] * basis[:-lag, None, :]).reshape(n - lag, -1)
            parts.append(sums @ np.linalg.lstsq(products.T @ products, sums, rcond=1e-12)[0])
        else:
            parts.append(n * n / (n - lag) * sums @ sums)
    lines = {lag: chi_squared(sum(parts[:lag]), k * k * lag - model_df) for lag in wanted}
    title = f"Portmanteau test, {'robust' if robust else 'Hosking'}"
    return Diagnostic(title, "no auto- or cross-correlation", lines, several=np.ndim(lags) > 0, key="lags")
