"""Whole fits of several series beside arch's GARCH(1, 1) on as many rows."""

import os
from pathlib import Path

import pandas as pd
from timing import Row, garch_fit, race, whole_fit

from support import vector_designs as designs
from zastats import SMEM, VMEM

N = designs.ROWS


def rebuilt(design):
    kind, names, laws, _, options = designs.DESIGNS[design]
    frame = pd.DataFrame(designs.draw(design, 0)[0].endog, columns=names)
    return lambda: kind(frame, dist=laws, **options)


def rows():
    cases = [
        (f"VMEM, {design}", rebuilt(design), 10.0) for design in ("four series", "four series with zeros")
    ]
    if folder := os.environ.get("ZASTATS_DATA"):
        bars = designs.ibm_bars(Path(folder)).dropna()[:N]
        cases.append(("VMEM, four series of IBM", lambda: VMEM(bars, dist=designs.LAWS), 10.0))
    for count in (2, 6, 8, 10):
        frame = VMEM.generate(designs.system([f"y{i}" for i in range(count)]), N, rng=0)
        cases.append(
            (f"VMEM, {count} series", lambda frame=frame: VMEM(frame), 30.0 if count == 10 else None)
        )
    for kind, target in [("Gaussian", None), ("t", 14.5)]:
        cases.append((f"VMEM, two series, {kind} copula", rebuilt(f"{kind} copula"), target))
    for count, target in [("one", 20.0), ("two", 104.0)]:
        cases.append((f"SMEM, {count} series", rebuilt(f"{count} series with a factor"), target))
    params = (
        designs.system(designs.NAMES)
        | {f"loading.{name}": 0.1 for name in designs.NAMES}
        | {"factor.ar": 0.9}
    )
    latent = SMEM.generate(params, N, rng=0, dist=designs.LAWS)
    cases.append(("SMEM, four series", lambda: SMEM(latent, dist=designs.LAWS), None))
    peer = garch_fit(N)
    for work, build, target in cases:
        arch, ours = race(peer, whole_fit(build), repeats=3 if target else 1)
        yield Row(f"{work}, n = {N:,}", ours, "arch GARCH", arch, target)
