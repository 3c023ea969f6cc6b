"""Tests of serial independence."""

from __future__ import annotations

from typing import Any

import numpy as np

from zastats._basics import checks, serial
from zastats.diagnostics import _arrays
from zastats.diagnostics._docstrings import documented
from zastats.diagnostics._outcome import Diagnostic, Line, normal

LAGS = (20, 50, 100)


@documented
def serial_correlation_test(values: Any, lags: Any = LAGS, *, model_df: int = 0) -> Diagnostic:
    """The test of Ljung and Box (1978) that a series has no autocorrelation.

    Parameters
    ----------
    values : array_like
        The series.
    %(ljung_box)s

    Returns
    -------
    %(outcome_by_lag)s
    """
    series, model_df = _arrays.column(values, "values"), checks.count(model_df, "model_df")
    wanted = [checks.count(lag, "lags", low=model_df + 1) for lag in checks.listed(lags, "lags", len(series))]
    if not wanted or max(wanted) >= len(series):
        raise ValueError(f"lags must be one or more numbers below the {len(series):,} rows, not {lags!r}.")
    if not np.ptp(series):
        raise ValueError("The series is constant, so it has no autocorrelations. Test one that varies.")
    statistics, pvalues = serial.ljung_box(series, wanted, model_df)
    lines = {lag: Line(q, lag - model_df, p) for lag, q, p in zip(wanted, statistics, pvalues, strict=True)}
    return Diagnostic("Ljung-Box test", "no autocorrelation", lines, several=np.ndim(lags) > 0, key="lags")


@documented
def runs_test(indicator: Any) -> Diagnostic:
    """The test of Wald and Wolfowitz that the values of a binary series come in random order.

    The statistic is standard normal, and negative if equal values cluster.

    Parameters
    ----------
    indicator : array_like of bool
        Such as ``y > 0``.

    Returns
    -------
    %(outcome)s
    """
    values = _arrays.column(indicator, "indicator")
    if not np.isin(values, (0, 1)).all():
        raise ValueError(
            "indicator must hold only True and False, or 0 and 1. Pass a condition such as y > 0."
        )
    z = serial.runs_test(values == 1)[0]
    if np.isnan(z):
        raise ValueError(
            "The runs test needs three or more rows, with both outcomes among them. Use more data."
        )
    note = "A negative statistic means too few runs: equal outcomes cluster."
    return Diagnostic("Runs test", "the outcomes come in random order", {"runs": normal(z)}, [note])
