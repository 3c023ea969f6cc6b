"""Series for the tests of the studies. Their dynamics are strong, so that each fit is one short climb."""

import numpy as np
import pandas as pd

from zastats import ACM, DZAMEM, LNZGARCH, MACD, MEM, ZAMEM, Markov

PARAMS = {"omega": 0.05, "alpha.L1": 0.3, "alpha0.L1": -0.1, "beta.L1": 0.7, "dist.shape": 2.0, "pi": 0.8}
QUIET = {"progress": False}

# Each class, with options that keep it quick.
KINDS = {
    "MEM": (MEM, {"link": "log", "dist": "gamma"}),
    "ZAMEM": (ZAMEM, {"dist": "gamma"}),
    "DZAMEM": (DZAMEM, {"dist": "gamma", "occurrence": ACM(1, 0)}),
    "LNZGARCH": (LNZGARCH, {"variance": "constant", "occurrence": Markov()}),
    "MACD": (MACD, {"dist": "exponential", "occurrence": "constant"}),
}


def frame(n=600, seed=0, kind="ZAMEM"):
    """``y`` and a covariate ``x``, at 100 rows a day. It suits the model `kind`."""
    rng = np.random.default_rng(seed)
    params = PARAMS | {"MEM": {"pi": 1.0}, "MACD": {"dist.shape": 1.0}}.get(kind, {})
    y = ZAMEM.generate(params, n, rng=rng, dist="gamma", initial=1.0)
    if kind == "MACD":
        y = y * rng.choice([0.2, 3.0], n, p=[0.7, 0.3])
    days, minutes = np.divmod(np.arange(n), 100)
    index = pd.Timestamp("2024-01-08 10:00") + pd.to_timedelta(days * 1440 + 3 * minutes, "min")
    return pd.DataFrame({"y": y, "x": rng.normal(size=n)}, index)


def build(kind, data, formula="y ~ 1", **options):
    model, own = KINDS[kind]
    return model.from_formula(formula, data, eval_env=1, **own | options)


def extra(kind):
    """Arguments of ``fit``."""
    return {"starts": 2} if kind == "MACD" else {}


def long(series=6, n=400):
    """A panel whose series are interleaved, as on a tape."""
    parts = [frame(n, seed).assign(symbol=f"S{seed}") for seed in range(series)]
    return pd.concat(parts).sort_index(kind="stable")
