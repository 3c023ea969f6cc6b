"""Whole fits beside arch's GARCH(1, 1) on as many rows."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Row, garch_fit, race, whole_fit

from support import papers
from zastats import DZAMEM, LNZGARCH, MACD, MEM, ZAMEM
from zastats.distributions import GenF

N = 35_000


def volumes(n, rho):
    """Simulated volumes near the estimates for IBM in Hautsch, Malec and Schienle (2011): 26% zeros."""
    rng = np.random.default_rng(1)
    errors, y, log_mu, logit = GenF.from_shapes(0.385, 650, 7.5).rvs(n, rng=rng), np.zeros(n), 0.0, 1.05
    for t, uniform in enumerate(rng.random(n)):
        pi = 1 / (1 + np.exp(-logit))
        positive = uniform < pi
        y[t] = positive * np.exp(log_mu) * errors[t] / pi
        log_mu = 0.017 + (0.07 * np.log(errors[t] / pi) if positive else -0.02) + 0.93 * log_mu
        logit = 1.05 * 0.01 + rho * (positive - pi) / np.sqrt(pi * (1 - pi)) + 0.99 * logit
    return y


def rows():
    static, dynamic = volumes(N, 0.0), volumes(N, 0.08)
    frame = pd.DataFrame({"y": static})
    cases = [
        ("ZAMEM, genf", lambda: ZAMEM(static), 0.5),
        ("ZAMEM, genf, from a formula", lambda: ZAMEM.from_formula("y ~ 1", frame), 0.5),
        ("DZAMEM, genf", lambda: DZAMEM(dynamic), 1.0),
        ("MEM, linear exponential", lambda: MEM(static), None),
    ]
    lots = 100 * np.ceil(dynamic / np.quantile(dynamic[dynamic > 0], 1 / 3))  # a third of them is one lot
    cases.append(("DZAMEM, genf, rounded", lambda: DZAMEM(lots, rounded_to=100), 3.0))
    for variance, label in [("garch", "LNZ-G"), ("egarch", "LNZ-E")]:
        y = papers.draw(("AAPL", variance), 0, N)[0].endog
        cases.append((label, lambda y=y, variance=variance: LNZGARCH(y, variance=variance), 1.0))
    durations = papers.draw(("Boeing", "free"), 0, N)[0].endog
    cases.append(("MACD, two Burr regimes, one start", lambda: MACD(durations), 1.5))
    if folder := os.environ.get("ZASTATS_DATA"):
        rain = pd.read_csv(Path(folder) / "series" / "fort_collins_precip.csv.gz").prec_in.to_numpy()[:N]
        cases += [
            ("ZAMEM, genf, Fort Collins rain", lambda: ZAMEM(rain), None),
            ("DZAMEM, genf, Fort Collins rain", lambda: DZAMEM(rain), None),
            ("DZAMEM, genf, rounded, Fort Collins rain", lambda: DZAMEM(rain, rounded_to="auto"), 3.0),
        ]
    arch, *ours = race(garch_fit(N), *(whole_fit(build) for _, build, _ in cases))
    for (work, _, target), seconds in zip(cases, ours, strict=True):
        yield Row(f"{work}, n = {N:,}", seconds, "arch GARCH", arch, target)
