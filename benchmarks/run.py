"""Prints every benchmark, or those named as arguments. Fails if a target is missed."""

import importlib
import sys

from threadpoolctl import threadpool_limits

from zastats._engine.machine import instruction_set

SUITES = [
    "fits",
    "covariates",
    "scale",
    "systems",
    "simulation",
    "reading",
    "aggregation",
    "density",
    "studies",
    "backtests",
]


def main():
    print(f"Median times on one thread, {instruction_set()} instructions")
    print(f"{'work':<56}{'ms':>9}  {'peer':<22}{'ms':>9}{'ratio':>8}{'target':>8}")
    missed = False
    for suite in sys.argv[1:] or SUITES:
        with threadpool_limits(1):
            for work, ours, peer, theirs, target in importlib.import_module(suite).rows():
                miss = target is not None and bool(ours / theirs > target)
                missed |= miss
                verdict = "" if target is None else f"{target:>8.2f}{'  MISSED' * miss}"
                print(
                    f"{work:<56}{ours * 1e3:>9.1f}  {peer:<22}{theirs * 1e3:>9.1f}{ours / theirs:>8.2f}{verdict}"
                )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
