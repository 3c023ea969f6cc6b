"""Systems to simulate. The four-series ones have the size and the pattern of Hautsch and Jeleskovic's Table 2."""

import numpy as np
import pandas as pd

from support import reference_vector as reference
from zastats import SMEM, VMEM, Autologistic, intraday

ROWS = 14_520
NAMES = ["sq_return", "size", "trades", "cost"]
LAWS = ["squared_normal", "exponential", "exponential", "exponential"]


def system(names, seed=0, beta=(0.6, 0.8, 0.9, 0.55), contemp=0.1):
    """A log VMEM with the news y / mu, a full alpha and a diagonal beta, whose means are near 1."""
    rng, k, params = np.random.default_rng(seed), len(names), {}
    alpha = np.diag(np.resize([0.09, 0.06, 0.07, 0.2], k)) + rng.uniform(-0.015, 0.025, (k, k)) * min(
        4 / k, 1
    )
    for i, name in enumerate(names):
        memory = np.resize(beta, k)[i]
        now = {
            f"contemp.{name}.{later}": contemp * (1 - memory) * rng.uniform(0.5, 2.5) * min(4 / k, 1)
            for later in names[i + 1 :]
            if contemp
        }
        params |= {f"omega.{name}": 0.58 * sum(now.values()) - alpha[i].sum()} | now
        params |= {f"alpha.L1.{name}.{source}": alpha[i, j] for j, source in enumerate(names)}
        params[f"beta.L1.{name}.{name}"] = memory
    return params


ZEROS = {
    "contemp0.sq_return.size": -0.5,
    "alpha0.L1.sq_return.size": 0.3,
    "alpha0.L1.size.size": 0.05,
    "alpha0.L1.trades.trades": 0.03,
    "alpha0.L1.cost.size": -0.02,
    "occ.omega.trades": 0.5,
    "occ.contemp.trades.cost": -0.3,
    "occ.gamma.L1.trades.trades": 0.8,
}
TWO = ["a", "b"]
DESIGNS = {
    "four series": (VMEM, NAMES, LAWS, system(NAMES), {}),
    "four series with zeros": (VMEM, NAMES, LAWS, system(NAMES) | ZEROS, {"occurrence": Autologistic(0, 1)}),
    "Gaussian copula": (
        VMEM,
        TWO,
        ["weibull", "lognormal"],
        system(TWO, contemp=0) | {"dist.shape.a": 1.3, "dist.sigma.b": 0.6, "copula.rho.a.b": 0.5},
        {"copula": "gaussian"},
    ),
    "t copula": (
        VMEM,
        TWO,
        ["gamma", "exponential"],
        system(TWO, contemp=0) | {"dist.shape.a": 2.0, "copula.rho.a.b": -0.4, "copula.df": 5.0},
        {"copula": "t"},
    ),
    "one series with a factor": (
        SMEM,
        ["a"],
        ["weibull"],
        {"omega.a": 0.2, "dist.shape.a": 1.4, "factor.ar": 0.95, "loading.a": 0.15},
        {"order": (0, 0)},
    ),
    "two series with a factor": (
        SMEM,
        TWO,
        ["gamma", "gamma"],
        system(TWO)
        | {"dist.shape.a": 2.0, "dist.shape.b": 3.0, "factor.ar": 0.9, "loading.a": 0.2, "loading.b": -0.12},
        {},
    ),
}


def draw(design, seed, n=ROWS):
    """A model on a sample simulated in plain Python, and the true parameters."""
    kind, names, laws, params, options = DESIGNS[design]
    together = {"size": "trades"} if "zeros" in design else None
    y = reference.simulate(params, names, laws, n, seed, together, options.get("copula"))
    return kind(pd.DataFrame(y, columns=names), dist=laws, **options), params


def ibm_bars(folder):
    """The paper's four variables from IBM's trades: one-minute bins, each without its diurnal pattern."""
    trades = intraday.read_trades(folder / "ticks" / "ibm_1990_trades.csv.gz")
    bars = intraday.aggregate(trades, "1min", hours=("09:30", "16:00"))[
        ["sq_return", "mean_size", "trades", "spread"]
    ]
    return bars.apply(lambda column: intraday.Diurnal("spline", knots="30min").fit(column).adjust(column))
