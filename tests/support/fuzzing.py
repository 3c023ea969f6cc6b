"""Seeded edits of saved files. ``python -m support.fuzzing EDITS [SEED]`` tries them under a cap on memory."""

import collections
import copy
import json
import random
import sys
import tempfile
import time
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

import zastats
from zastats import DZAMEM, LNZGARCH, MACD, MEM, SMEM, VMEM, ZAMEM, Autologistic, datasets

RAIN = datasets.seattle_rainfall()[:160].assign(month=lambda frame: frame.index.month)
RAIN = RAIN.assign(word=np.where(RAIN.wind > 3, "gusty", "calm"), kind=pd.cut(RAIN.temp_max, [-9, 10, 50]))
TRAIN, LATER, FUTURE = RAIN[:150], RAIN[150:158], RAIN[158:]
HUGE = [10**k for k in (2, 3, 6, 9, 10, 18, 30, 400)]
NUMBERS = [0, 1, 2, 3, -1, 20, 99, *HUGE, -(10**10), 0.5, -0.5, 1e-320, 1e-9, 1e9, 1e308, -1e308]
WORDS = [
    "",
    "$",
    "log",
    "linear",
    "power",
    "day",
    "labels",
    "HAC",
    "cluster",
    "qml",
    "opg",
    "gamma",
    "egarch",
]
WORDS += ["unconditional", "auto", "t", "full", "MEM", "VMEM", "SMEM", "ACM", "999999999D", "ns", "-1D", "0D"]
OTHERS = [
    None,
    True,
    False,
    [],
    {},
    [[]],
    [None],
    {"$": "tuple", "items": []},
    {"$": "date", "text": "2020-01-01"},
]
OTHERS += [{"$": "float", "text": text} for text in ("nan", "inf", "-inf")]
OTHERS += [{"$": "range", "name": None, "bounds": [0, stop, 1]} for stop in (0, 1, 150, *HUGE)]
OTHERS += [{"$": "tuple", "items": [size, size]} for size in (0, 2, 100, 10**9)]


def at_start(model, **options):
    return model.filter(model.start_params, **options)


def examples():
    """By name: results, and the covariates of their next two rows."""
    formula = "precipitation ~ word + kind + np.log1p(wind.shift(1))"
    options = {"occ_formula": "~ temp_min", "exposure": "wind", "restart": "month", "dist": "gamma"}
    both, zoned = TRAIN[["precipitation", "wind"]], TRAIN.wind.tz_localize("Europe/Paris")
    rounded = ZAMEM(TRAIN.precipitation, dist="gamma", rounded_to=0.1, order=(1, 0))
    return {
        "one series": (MEM(TRAIN.wind.to_numpy(), dist="gamma").fit(), None),
        "filtered": (at_start(MEM(zoned, link="power", thresholds=[3.0]), cov_type="HAC"), None),
        "formula": (
            DZAMEM.from_formula(formula, TRAIN, occurrence=Autologistic(1, 1), **options)
            .fit(cov_type="cluster")
            .append(LATER),
            FUTURE,
        ),
        "constrained": (
            MEM(TRAIN.wind).fit_constrained("alpha.L1 + beta.L1 = 0.6").append(LATER.wind),
            None,
        ),
        "LNZGARCH": (at_start(LNZGARCH(TRAIN.precipitation.to_period())).append([0.0, 1.0]), None),
        "MACD": (MACD(TRAIN.wind, dist="gamma", order=(1, 0)).fit(starts=2), None),
        "VMEM": (VMEM(both, dist="gamma", order=(1, 0)).fit().append(LATER[both.columns]), None),
        "SMEM": (at_start(SMEM(TRAIN[["wind"]], order=(1, 0), dist="gamma")), None),
        "rounded": (rounded.fit(cov_type="HAC", cov_kwds={"maxlags": 3}), None),
    }


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write(path, members, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def rewritten(path, change):
    """Applies `change` to the file's document."""
    members = members_of(path)
    document = json.loads(members["zastats.json"])
    change(document)
    return write(path, members | {"zastats.json": json.dumps(document)})


def places(value, trail=""):
    for key in (
        list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    ):
        yield value, key, f"{trail}/{key}"
        yield from places(value[key], f"{trail}/{key}")


def edit(document, rng):
    """Changes one place, mostly to a value of the same type, and describes the change."""
    everywhere = list(places(document))
    parent, key, trail = rng.choice(everywhere)
    old, move = parent[key], rng.random()
    if move < 0.08:
        del parent[key]
        return f"{trail} deleted"
    if move < 0.2:
        other, at, _ = rng.choice(everywhere)
        parent[key], other[at] = copy.deepcopy(other[at]), copy.deepcopy(old)
    elif move < 0.4 or old is None or isinstance(old, dict):
        parent[key] = copy.deepcopy(rng.choice(rng.choice([NUMBERS, WORDS, OTHERS])))
    elif isinstance(old, bool):
        parent[key] = not old
    elif isinstance(old, list):
        parent[key] = copy.deepcopy(rng.choice([old[1:], old[::-1], old * 2, old[:1] * 300]))
    elif isinstance(old, str):
        parent[key] = rng.choice([*WORDS, *(p[k] for p, k, _ in everywhere if isinstance(p[k], str))])
    else:
        parent[key] = rng.choice([*NUMBERS, old + 1, -old])
    return f"{trail} = {parent[key]!r:.80}"


def outcome(path, future):
    """Anything but a ValueError is raised."""
    try:
        results = zastats.load(path)
    except ValueError:
        return "refused"
    found = "works"
    for use in (lambda: str(results.summary()), lambda: results.forecast(2, future, paths=50, rng=0)):
        try:
            use()
        except ValueError:
            found = "refused in use"
    return found


def run(edits, seed):
    """The counts of the outcomes, the failures, and the longest time of the processor that a file took."""
    counts, failures, slowest = collections.Counter(), [], (0.0, "")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path, files = Path(folder) / "fit", []
        for name, (results, future) in examples().items():
            results.save(path)
            assert outcome(path, future) == "works", name
            files.append((name, members_of(path), future))
        for number in range(edits):
            (name, members, future), rng = files[number % len(files)], random.Random(f"{seed} {number}")
            document = json.loads(members["zastats.json"])
            changes = f"{name}: {[edit(document, rng) for _ in range(rng.choice([1, 1, 1, 2]))]}"
            write(path, members | {"zastats.json": json.dumps(document)})
            began = time.process_time()
            try:
                counts[outcome(path, future)] += 1
            except Exception as error:
                failures.append(f"{changes} raises {error!r:.200}")
            slowest = max(slowest, (time.process_time() - began, changes))
    return {"counts": counts, "failures": failures, "slowest": slowest}


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        taken = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (taken + 2**30,) * 2)
    print(json.dumps(run(int(sys.argv[1]), sys.argv[2] if sys.argv[2:] else 0), indent=1))
