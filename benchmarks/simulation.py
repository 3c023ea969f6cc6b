"""Simulated forecasts beside NumPy's drawing of as many errors, and the cost of a live update."""

from copy import copy
from functools import partial

import numpy as np
import pandas as pd
from fits import volumes
from timing import Row, garch_fit, race

from zastats import DZAMEM, MEM, ZAMEM

STEPS, PATHS = 100, 10_000
UPDATES = 500


def following(open_stream, values):
    """Each update comes with the next row's mean."""

    def run():
        stream = open_stream()
        for value in values:
            stream.update(value).forecast()

    return run


def rows():
    rng, shape, y = np.random.default_rng(0), (STEPS, PATHS), volumes(8000, 0.08)
    laws = {"dist.a": 0.6, "dist.m": 100.0, "dist.eta": 3.3}

    def zero_augmented_f():
        return (rng.random(shape) < 0.74) * rng.f(200.0, 6.6, shape) ** (1 / 0.6)

    cases = [
        ("ZAMEM, genf", ZAMEM(y).fit(fixed=laws), zero_augmented_f),
        ("DZAMEM, genf", DZAMEM(y).fit(fixed=laws), zero_augmented_f),
        ("MEM, linear gamma", MEM(y[y > 0], dist="gamma").fit(), lambda: rng.gamma(0.6, 1 / 0.6, shape)),
        ("MEM, linear exponential", MEM(y[y > 0]).fit(), lambda: rng.exponential(size=shape)),
    ]
    for work, results, draw in cases:
        ours, numpy = race(lambda r=results: r.get_forecast(STEPS, paths=PATHS, rng=0).simulations, draw)
        yield Row(f"{PATHS:,} paths of {STEPS} steps: {work}", ours, "NumPy's draws", numpy, 3.0)

    params = cases[1][1].params
    short, long = (DZAMEM(np.tile(y, times)).filter(params).stream() for times in (1, 125))
    after_long, after_short = race(
        *(following(partial(copy, stream), y[:UPDATES].tolist()) for stream in (long, short)), repeats=21
    )
    work = f"{UPDATES} stream updates after 1,000,000 rows"
    yield Row(work, after_long, "after 8,000 rows", after_short, 1.2)

    series = {
        "an array": y,
        "a RangeIndex": pd.Series(y),
        "a DatetimeIndex": pd.Series(y, pd.date_range("2000-01-03", periods=len(y), freq="min")),
    }
    for name, endog in series.items():
        updates = following(DZAMEM(endog).filter(params).stream, y[:UPDATES].tolist())
        ours, arch = race(updates, garch_fit(2500))
        work = f"{UPDATES} stream updates of a DZAMEM, on {name}"
        yield Row(work, ours, "arch GARCH, n = 2,500", arch, 1.0)
