"""Judges predictive distributions: integral transforms, tests of their uniformity, and scores."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from zastats._basics import checks
from zastats._basics.parallel import fresh_seed
from zastats._basics.types import Floats
from zastats.diagnostics import _arrays
from zastats.diagnostics._docstrings import documented
from zastats.diagnostics._outcome import Diagnostic, Line, chi_squared, normal
from zastats.distributions import ZeroAugmented
from zastats.distributions._rounded import cdf_jump, chance_of_positive, survival_integrals


@documented
def pit(data: Any, distribution: Any, rng: Any = None) -> Any:
    """Randomized probability integral transforms: independent and uniform if the distributions are right.

    A positive value gives its cdf, and a zero a uniform draw between 0 and the probability of a zero. A rounded
    value gives a uniform draw over the probability of its cell.

    Parameters
    ----------
    %(forecasts)s
    %(rng)s

    Returns
    -------
    Series or ndarray
        A value between 0 and 1 for each row; a Series if `data` has an index.
    """
    y = _arrays.column(data, "data", 1, low=0)
    low, high = cdf_jump(_arrays.distribution(distribution, "distribution", len(y)), y)
    values = low + (high - low) * np.random.default_rng(fresh_seed(rng)).random(len(y))
    index = _arrays.index_of(data)
    return values if index is None else pd.Series(values, index, name="pit")


def _counts(z: Floats, bins: int) -> tuple[Floats, float]:
    """The observed numbers in equal bins, and the expected one."""
    if len(z) < 5 * bins:
        raise ValueError(
            f"{len(z):,} rows are too few for {bins} bins, which need five each. Use fewer bins."
        )
    return np.histogram(z, bins, (0, 1))[0].astype(float), len(z) / bins


def _pearson(z: Floats, bins: int) -> Line:
    observed, expected = _counts(z, bins)
    return chi_squared(((observed - expected) ** 2).sum() / expected, bins - 1)


def _ratio(z: Floats, bins: int) -> Line:
    return chi_squared(max(2 * special.rel_entr(*_counts(z, bins)).sum(), 0.0), bins - 1)


def _mean(z: Floats, bins: int) -> Line:
    return normal((z.mean() - 1 / 2) * math.sqrt(12 * len(z)))


def _variance(z: Floats, bins: int) -> Line:
    return normal((z.var(ddof=1) - 1 / 12) * math.sqrt(180 * len(z)))


def _quantile(level: float, z: Floats, bins: int) -> Line:
    return normal((np.quantile(z, level) - level) * math.sqrt(len(z) / (level * (1 - level))))


_METHODS: dict[str, Callable[[Floats, int], Line]] = {
    "pearson": _pearson,
    "ratio": _ratio,
    "mean": _mean,
    "variance": _variance,
    **{f"q{percent}": partial(_quantile, percent / 100) for percent in (25, 50, 75)},
}


@documented
def uniformity_test(values: Any, method: str = "pearson", *, bins: int = 20) -> Diagnostic:
    """Tests that independent values, such as those of `pit`, are uniform between 0 and 1.

    Parameters
    ----------
    values : array_like
        Numbers between 0 and 1.
    %(uniformity)s

    Returns
    -------
    %(outcome_by_method)s
    """
    z, bins = _arrays.column(values, "values", low=0, high=1), checks.count(bins, "bins", low=2)
    several = checks.choice(method, [*_METHODS, "all"], "method") == "all"
    lines = {name: test(z, bins) for name, test in _METHODS.items() if several or name == method}
    return Diagnostic("Uniformity test", "the values are uniform between 0 and 1", lines, several=several)


def _crps(y: Floats, forecast: ZeroAugmented) -> Floats:
    """With S the survival function, it is y - 2 (the integral of S up to y) + (the integral of S squared)."""
    below, squares = survival_integrals(forecast, y)
    return y + forecast.pi * forecast.scale * (forecast.pi * squares - 2 * below)


@documented
def forecast_scores(data: Any, distribution: Any) -> pd.DataFrame:
    """Three proper scores for each row, all as losses: the lower their mean, the better the forecasts.

    Parameters
    ----------
    %(forecasts)s

    Returns
    -------
    DataFrame
        %(scores)s
    """
    y = _arrays.column(data, "data", 1, low=0)
    forecast = _arrays.distribution(distribution, "distribution", len(y))
    scores = {
        "log_score": -forecast.logpdf(y),
        "crps": _crps(y, forecast),
        "brier": ((y > 0) - chance_of_positive(forecast)) ** 2,
    }
    return pd.DataFrame(scores, _arrays.index_of(data))
