"""The table of summary statistics with which the papers begin."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks, serial
from zastats._basics.containers import to_pandas


def describe(
    series: Any, *, lags: Any = (20, 50, 100), quantiles: Any = (0.05, 0.5, 0.95)
) -> pd.Series | pd.DataFrame:
    """Moments, quantiles, the share of zeros, and tests of serial dependence.

    Parameters
    ----------
    series : array_like or DataFrame
        One series, or a frame of several. A frame's columns of dates and of text are left out.
    lags : int or sequence of int, default (20, 50, 100)
        The lags of the Ljung-Box statistics.
    quantiles : float or sequence of float, default (0.05, 0.5, 0.95)
        The levels of the quantiles, strictly between 0 and 1.

    Returns
    -------
    Series or DataFrame
        ``nobs``, ``missing``, ``mean``, ``std`` (divisor n - 1), ``skewness`` and ``kurtosis`` (moment ratios; 3
        for a normal law), ``min``, the quantiles, ``max``, ``zero_share``, each ``Q(lag)`` with its p-value, and
        ``runs_z`` with its p-value: the runs test of the non-zero indicator, negative when zeros cluster. Missing
        values are counted, and their neighbours joined. What is undefined is NaN.

    Examples
    --------
    >>> from zastats import datasets, intraday
    >>> table = intraday.describe(datasets.seattle_rainfall().precipitation)
    >>> print(f"{table['zero_share']:.3f}")
    0.574
    """
    lags = checks.listed(lags, "lags", 10**6) if isinstance(lags, range) else lags
    lags = [checks.count(lag, "A lag", low=1, high=10**9) for lag in _several(lags)]
    quantiles = [checks.fraction(level, "A quantile") for level in _several(quantiles)]
    series = to_pandas(series)
    if not isinstance(series, pd.DataFrame):
        return _statistics(checks.as_series(series, "series"), lags, quantiles)
    numeric = [column for _, column in series.infer_objects().items() if column.dtype.kind in "iufbm"]
    if not numeric:
        raise ValueError("The frame has no numeric column. Convert one, for instance with pandas.to_numeric.")
    return pd.concat([_statistics(column, lags, quantiles) for column in numeric], axis=1)


def _several(values: Any) -> Iterable[Any]:
    return values if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _statistics(series: pd.Series, lags: list[int], quantiles: list[float]) -> pd.Series:
    name = "series" if series.name is None else str(series.name)
    values = checks.as_floats(series, name, booleans=True)
    checks.refuse_rows(np.isinf(values), series.index, name, "is infinite", "Correct it, or set it to NaN.")
    values = values[~np.isnan(values)]
    if len(values) < 2:
        raise ValueError(f"{name} has fewer than two values. Pass a longer series, or leave it out.")
    standard = (values - values.mean()) / (values.std() if np.ptp(values) > 0 else np.nan)
    rows = {
        "nobs": len(values),
        "missing": len(series) - len(values),
        "mean": values.mean(),
        "std": values.std(ddof=1),
        "skewness": np.mean(standard**3),
        "kurtosis": np.mean(standard**4),
        "min": values.min(),
        **{f"{100 * level:g}%": np.quantile(values, level) for level in quantiles},
        "max": values.max(),
        "zero_share": np.mean(values == 0),
    }
    for lag, statistic, pvalue in zip(lags, *serial.ljung_box(values, lags), strict=True):
        rows |= {f"Q({lag})": statistic, f"Q({lag})_pvalue": pvalue}
    rows["runs_z"], rows["runs_pvalue"] = serial.runs_test(values != 0)
    return pd.Series(rows, name=series.name, dtype=float)
