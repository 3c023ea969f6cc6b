"""Fits simulated samples: from the papers' estimates, from systems of several series, and from random designs."""

import sys
import warnings

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from support import papers, vector_designs
from support.designs import draw_design

SAMPLES = 1000


def random_designs():
    reached, converged, covered = [], [], []
    for seed in range(SAMPLES):
        model, true = draw_design(seed)
        results = model.fit()
        reached.append(results.llf >= model.loglike(true))
        converged.append(results.converged)
        interval = results.conf_int().dropna()
        covered += [low <= true[name] <= high for name, (low, high) in interval.iterrows()]
    print(
        f"Of {SAMPLES:,} fits, {sum(reached):,} reach the true parameters' likelihood; {sum(converged):,} converge."
    )
    print(f"Of {len(covered):,} robust 95% intervals, {np.mean(covered):.1%} hold the true value.")


def report(name, samples, **options):
    scores, converged = [], 0
    for model, true in samples:
        results = model.fit(**options)
        scores.append(
            (results.params - pd.Series(true).reindex(results.params.index, fill_value=0.0)) / results.bse
        )
        converged += results.converged
    scores = pd.DataFrame(scores)
    coverage = (scores.abs() < 1.96).mean()
    print(
        f"{name:<26} converged {converged} of {len(scores)}, coverage {coverage.mean():.1%} (least "
        f"{coverage.min():.1%}), largest median error {scores.median().abs().max():.2f} standard errors",
        flush=True,
    )


def published_estimates():
    for design in papers.DESIGNS:
        options = {"starts": 4} if design in papers.MIXTURES else {}
        report(", ".join(design), (papers.draw(design, seed) for seed in range(200)), **options)


def systems():
    for design in vector_designs.DESIGNS:
        report(design, (vector_designs.draw(design, seed) for seed in range(20)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    warnings.filterwarnings("ignore", "The fitted values average")  # the LNZ designs' tails are that heavy
    for part in sys.argv[1:] or ["published_estimates", "systems", "random_designs"]:
        globals()[part]()
