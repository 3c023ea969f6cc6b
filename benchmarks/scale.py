"""From the shortest series to the longest: against scivol and arch, and the cost of the import."""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import scivol
from fits import volumes
from timing import Row, garch_fit, race, whole_fit

import zastats
from zastats import MEM, ZAMEM

GARCH = {"omega": 0.03, "alpha.L1": 0.07, "beta.L1": 0.9}
SHORT, SAMPLES = 500, 21


def against_scivol(n, target, durations=None):
    """GARCH(1, 1) on the root of y is the linear exponential MEM, with another constant in its likelihood."""
    y = np.asarray(MEM.generate(GARCH, n, rng=0)) if durations is None else np.resize(durations, n)
    roots, spec = np.sqrt(y), scivol.GARCH(1, 1) + scivol.Normal()

    def theirs():
        results = spec.fit(roots, method="qmle")
        assert np.isfinite(results.std_errors_robust).all()
        return results

    llf = 2 * theirs().log_likelihood + n * np.log(2 * np.pi)
    assert MEM(y).fit().llf >= llf - 1e-6
    ours, peer = race(whole_fit(lambda: MEM(y)), theirs, repeats=11 if n < 10**5 else 5)
    data = "" if durations is None else " durations,"
    return Row(f"MEM, linear exponential,{data} n = {n:,}", ours, "scivol GARCH", peer, target)


def short_series():
    """One short sample says little, since the work depends on how many starts it needs."""
    samples = volumes(SHORT * SAMPLES, 0.0).reshape(SAMPLES, SHORT)
    arch, *ours = race(
        garch_fit(SHORT), *(whole_fit(lambda y=y: ZAMEM(y), False) for y in samples), repeats=5
    )
    yield Row(
        f"ZAMEM, genf, median of {SAMPLES} samples, n = {SHORT}", np.median(ours), "arch GARCH", arch, 1.0
    )
    yield Row("the slowest of them", max(ours), "arch GARCH", arch, None)


def long_volumes(n):
    return np.asarray(ZAMEM(volumes(35_000, 0.0)).fit().simulate(n, rng=0))


def python(code):
    return subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout


def peak_memory(y, folder):
    """The bytes that a fit adds to the peak of a process that has imported zastats, the series included."""
    np.save(f"{folder}/y.npy", y)
    code = f"""
import numpy as np, zastats
def peak():
    return 1024 * next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
before = peak()
assert zastats.ZAMEM(np.load({folder!r} + "/y.npy")).fit().bse.notna().any()
print(peak() - before)
"""
    return int(python(code))


def rows():
    yield against_scivol(35_000, 1 / 2)
    yield against_scivol(1_000_000, 1 / 3)
    if folder := os.environ.get("ZASTATS_DATA"):
        durations = pd.read_csv(Path(folder) / "series" / "acdm_durations.csv.gz").adjusted.to_numpy()
        for n, target in [(500, 0.5), (2500, 0.5), (len(durations), 0.33), (1_000_000, 0.25)]:
            yield against_scivol(n, target, durations)
    yield from short_series()
    y = long_volumes(10_000_000)
    whole, tenth = race(whole_fit(lambda: ZAMEM(y)), whole_fit(lambda: ZAMEM(y[: len(y) // 10])), repeats=3)
    yield Row(f"ZAMEM, genf, n = {len(y):,}", whole, "itself, n / 10", tenth, 12.0)
    if sys.platform == "linux":
        with tempfile.TemporaryDirectory() as folder:
            yield Row(
                "its peak memory, in MB",
                peak_memory(y, folder) / 1e9,
                "the series, in MB",
                y.nbytes / 1e9,
                12.0,
            )
    compileall.compile_dir(Path(zastats.__file__).parent, quiet=1)  # as pip does
    ours, theirs = race(
        lambda: python("import zastats"), lambda: python("import statsmodels.base.model, patsy")
    )
    yield Row("import zastats", ours, "statsmodels and patsy", theirs, 1.2)
