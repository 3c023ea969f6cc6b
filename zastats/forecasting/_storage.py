"""What a pickled stream keeps, which does not grow with the rows that it has seen."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from zastats._basics.types import Floats
from zastats.forecasting._forecaster import Forecaster

KEPT_ERRORS = 1000  # of each series


def for_storage(forecaster: Forecaster) -> Forecaster:
    process = forecaster.process
    pairs = zip(forecaster.pools(), process.members, strict=True)
    pools = [thinned(pool, member.in_logs) for pool, member in pairs]
    errors = tuple(
        own if own.pool is None else replace(own, pool=np.sort(thinned(own.pool, member.in_logs)))
        for own, member in zip(process.errors, process.members, strict=True)
    )
    return replace(
        forecaster,
        process=replace(process, errors=errors),
        pools=partial(list, pools),
        tail=forecaster.tail.trimmed(),
    )


def thinned(errors: Floats, in_logs: bool) -> Floats:
    """At most `KEPT_ERRORS` with nearly the same distribution: zeros in proportion, and the means of equal slices.

    They keep the mean 1, or `in_logs` the mean 0 and the variance 1 of their logarithms. They are in the order of
    evenly spaced rows, so the errors of several series stay dependent.
    """
    if len(errors) <= KEPT_ERRORS:
        return errors
    rows = errors[np.arange(KEPT_ERRORS) * len(errors) // KEPT_ERRORS]
    positive = np.sort(errors[errors > 0])
    if not len(positive):
        return rows
    count = round(KEPT_ERRORS * len(positive) / len(errors))
    count = min(max(count, 1), KEPT_ERRORS - (len(positive) < len(errors)))
    if in_logs:
        logs = _slice_means(np.log(positive), count)
        values = np.exp((logs - logs.mean()) / logs.std())
    else:
        values = _slice_means(positive, count)
        values *= KEPT_ERRORS / values.sum()
    found = np.zeros(KEPT_ERRORS)
    found[np.argsort(rows, kind="stable")[KEPT_ERRORS - count :]] = values
    return found


def _slice_means(ordered: Floats, count: int) -> Floats:
    """The mean of the quantile function over each of so many equal intervals."""
    sums = np.concatenate([[0.0], np.cumsum(ordered)])
    edges = np.linspace(0, len(ordered), count + 1)
    return np.diff(np.interp(edges, np.arange(len(sums)), sums)) * (count / len(ordered))
