"""Fits with patterns over the day and with many covariates. The thin fund needs ZASTATS_DATA."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Row, garch_fit, race, whole_fit

from support.thin_fund import FITS, thin_fund
from zastats import ZAMEM

TARGETS = [2.0, 6.0, 8.0]


def with_covariates(count, n=10_000):
    exog = pd.DataFrame(np.random.default_rng(0).standard_normal((n, count))).add_prefix("x")
    params = {"omega": 0.0, "alpha.L1": 0.1, "alpha0.L1": 0.0, "beta.L1": 0.8, "dist.shape": 1.5, "pi": 0.7}
    y = ZAMEM.generate(params | dict.fromkeys(exog, 0.02), n, rng=0, exog=exog, dist="gamma")
    return whole_fit(lambda: ZAMEM(y, exog, dist="gamma"))


def rows():
    if folder := os.environ.get("ZASTATS_DATA"):
        frame = thin_fund(Path(folder))
        fits = (whole_fit(partial(build, frame)) for build, _ in FITS.values())
        arch, *ours = race(garch_fit(len(frame)), *fits)
        for work, seconds, target in zip(FITS, ours, TARGETS, strict=True):
            yield Row(f"{work}, n = {len(frame):,}", seconds, "arch GARCH", arch, target)
    many, few = race(with_covariates(100), with_covariates(10), repeats=5)
    yield Row("ZAMEM, gamma, 100 covariates, n = 10,000", many, "10 covariates", few, 100.0)
