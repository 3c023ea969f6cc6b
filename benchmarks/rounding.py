"""Rounded fits beside continuous ones: on simulated round lots, and on the real series.

Prints the tables of docs/rounding.rst. Arguments choose the parts: `real`, `simulated`, `density`.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from zastats import DZAMEM, ZAMEM

N, SAMPLES, DENSITY_SAMPLES, REPS, LEVEL = 3000, 500, 200, 39, 0.05
TRUE = {
    "omega": 0.83,
    "alpha.L1": 0.2,
    "alpha0.L1": -0.1,
    "beta.L1": 0.85,
    "dist.sigma": 1.1,
    "dist.Q": 0.4,
    "pi": 0.6,
}
STEPS = {"rounded": 100, "continuous": None}


def sample(seed):
    return ZAMEM.generate(TRUE, N, np.random.default_rng([14, seed]), dist="gengamma", rounded_to=100)


def quick(seed, step):
    y = sample(seed)
    with warnings.catch_warnings(action="ignore"):
        fit = ZAMEM(y, dist="gengamma", rounded_to=step).fit()
    low, high = fit.conf_int().T.to_numpy()
    covered = (low <= list(TRUE.values())) & (high >= list(TRUE.values()))
    return {
        "share in the first cell": np.mean(y[y > 0] == 100),
        "converged": fit.converged,
        **{f"interval covers {name}": hit for name, hit in zip(TRUE, covered, strict=True)},
        "uniformity test rejects": fit.test_uniformity(rng=seed).pvalue <= LEVEL,
        "mean of the fitted over that of the data": fit.fittedvalues.mean() / y.mean(),
    }


def at_truth(seed):
    return (
        ZAMEM(sample(seed), dist="gengamma", rounded_to=100).filter(TRUE).test_uniformity(rng=seed).pvalue
        <= LEVEL
    )


def density(seed, step):
    with warnings.catch_warnings(action="ignore"):
        fit = ZAMEM(sample(seed), dist="gengamma", rounded_to=step).fit()
        return fit.test_density(REPS, rng=seed, progress=False).pvalue <= LEVEL


def real(folder):
    files = {name: (f"bars/{name}_5min", "volume", 125 * 78) for name in ("SPXL", "DPST")}
    files |= {name: (f"series/{name.lower()}_volume_15s", "volume", None) for name in ("IBM", "GOOG", "TAQ")}
    rows = {}
    for name, (file, column, count) in (
        files | {"rain": ("series/fort_collins_precip", "prec_in", None)}
    ).items():
        y = pd.read_csv(folder / f"{file}.csv.gz")[column][:count]
        for label, step in (("rounded", "auto"), ("continuous", None)):
            with warnings.catch_warnings(action="ignore"):
                fit = DZAMEM(y, rounded_to=step).fit()
            test, ratio = fit.test_uniformity(rng=0), fit.fittedvalues.mean() / y.mean()
            rows[name, label] = (
                fit.converged,
                fit.params["alpha.L1"],
                fit.params["dist.Q"],
                ratio,
                test.statistic,
                test.pvalue,
            )
    return pd.DataFrame(
        rows.values(), pd.MultiIndex.from_tuples(rows), ["converged", "alpha", "Q", "means", "Pearson", "p"]
    )


def main():
    parts, run = sys.argv[1:] or ["real", "simulated", "density"], Parallel(-1)
    if "real" in parts and (folder := os.environ.get("ZASTATS_DATA")):
        print(real(Path(folder)).to_string(float_format="{:.3f}".format), flush=True)
    if "simulated" in parts:
        table = {
            label: pd.DataFrame(run(delayed(quick)(seed, step) for seed in range(SAMPLES))).mean()
            for label, step in STEPS.items()
        }
        print(
            f"{SAMPLES} samples of {N:,} rows\n{pd.DataFrame(table).to_string(float_format='{:.3f}'.format)}"
        )
        share = np.mean(run(delayed(at_truth)(seed) for seed in range(SAMPLES)))
        print(f"At the true parameters the uniformity test rejects {share:.3f}", flush=True)
    for label, step in STEPS.items() if "density" in parts else ():
        count = DENSITY_SAMPLES if step else DENSITY_SAMPLES // 4
        share = np.mean(run(delayed(density)(seed, step) for seed in range(count)))
        print(f"The density test rejects the {label} fit in {share:.3f} of {count} samples", flush=True)


if __name__ == "__main__":
    main()
