"""Estimates printed in the papers, with their sample sizes, and samples simulated from them in plain Python."""

import numpy as np

from support import reference, reference_dispersion
from zastats import LNZGARCH, MACD

MEAN = ("omega", "alpha.L1", "alpha0.L1", "beta.L1")
VARIANCE = {
    "constant": ("var.omega",),
    "garch": ("var.omega", "var.alpha.L1", "var.alpha0.L1", "var.beta.L1"),
    "egarch": ("var.omega", "var.alpha.L1", "var.gamma.L1", "var.alpha0.L1", "var.beta.L1"),
}
STOCKS = {"AAPL": (36_331, 0.539, 0.361), "SPY": (27_877, 0.384, 0.449)}
# Tables 2 and 3 of the paper on mean and variance dynamics.
LOG_MODELS = {
    ("AAPL", "constant"): (-0.269, 0.690, -0.408, 0.853, 15.360),
    ("AAPL", "garch"): (-0.238, 0.669, -0.385, 0.873, 1.181, 0.089, 0.299, 0.860),
    ("AAPL", "egarch"): (-0.205, 0.684, -0.409, 0.877, 0.059, 0.198, 0.082, 0.104, 0.925),
    ("SPY", "constant"): (-0.151, 0.934, -0.428, 0.835, 13.424),
    ("SPY", "garch"): (-0.148, 0.871, -0.389, 0.850, 2.206, 0.155, 1.798, 0.693),
    ("SPY", "egarch"): (-0.121, 0.883, -0.406, 0.852, 0.172, 0.353, 0.110, 0.251, 0.829),
}
# Hujer and Vuletic's Table 2. Their rate of 0.9241 in the first regime is a mean of 1.2460.
REGIMES = (
    "regime1.weight",
    "regime1.kappa",
    "regime1.sigma2",
    "regime2.kappa",
    "regime2.sigma2",
    "regime1.mean",
)
MIXTURES = {
    ("Boeing", "unit"): (0.0184, 0.0224, 0.9725, 0.7252, 1.4220, 0.3542, 2.7822, 2.5387),
    ("Boeing", "free"): (0.0139, 0.0233, 0.9713, 0.7238, 1.4652, 0.3887, 2.4410, 1.5921, 1.2460),
}
DESIGNS = [*LOG_MODELS, *MIXTURES]


def draw(design, seed, n=None):
    """A model on a simulated sample, and the true parameters."""
    stock, kind = design
    if design in LOG_MODELS:
        rows, p01, p10 = STOCKS[stock]
        true = dict(zip(MEAN + VARIANCE[kind], LOG_MODELS[design], strict=True)) | {
            "occ.p01": p01,
            "occ.p10": p10,
        }
        return LNZGARCH(
            reference_dispersion.simulate_lnzgarch(true, n or rows, seed, kind), variance=kind
        ), true
    true = dict(zip(("omega", "alpha.L1", "beta.L1", *REGIMES), MIXTURES[design], strict=False))
    rng, rows, weight, mean = (
        np.random.default_rng(seed),
        (n or 9092) + 1000,
        true["regime1.weight"],
        true.get("regime1.mean", 1),
    )
    laws = [
        reference.law("burr", {f"dist.{name}": true[f"regime{j}.{name}"] for name in ("kappa", "sigma2")})
        for j in (1, 2)
    ]
    first, second = (law.rvs(rows, rng) / law.mean() for law in laws)
    errors = np.where(
        rng.random(rows) < weight, first * mean, second * (1 - weight * mean) / (1 - weight)
    ).tolist()
    y = reference.recurse(true, rows, lambda t, mu, _: mu * errors[t], "log", "log_y", 1.0, 1.0)[0][1000:]
    return MACD(y, regime_means=kind), true
