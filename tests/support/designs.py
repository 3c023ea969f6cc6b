"""Random models spread over the parameter space, with a sample from each."""

import math

import numpy as np
from scipy import special

from support import reference
from zastats import ACM, DZAMEM, ZAMEM, Autologistic, Markov


def draw_law(rng):
    dist = rng.choice(["genf"] * 6 + ["gengamma", "burr", "weibull", "gamma", "lognormal", "loglogistic"])
    if dist == "genf":
        while True:
            sigma, Q, P = rng.uniform(0.4, 1.5), rng.uniform(-0.8, 1.5), rng.choice([0, rng.uniform(0.02, 3)])
            a, _, eta = reference.genf_shapes(sigma, Q, P)
            if a * eta > 1.5:
                return dist, {"dist.sigma": sigma, "dist.Q": Q, "dist.P": P}
    shapes = {
        "gengamma": {"dist.sigma": rng.uniform(0.4, 1.5), "dist.Q": rng.uniform(0.1, 1.5)},
        "burr": {"dist.kappa": rng.uniform(0.9, 2.5), "dist.sigma2": rng.uniform(0.05, 0.5)},
        "lognormal": {"dist.sigma": rng.uniform(0.4, 1.5)},
        "loglogistic": {"dist.shape": rng.uniform(1.6, 4)},
    }
    return dist, shapes.get(dist, {"dist.shape": rng.uniform(0.5, 2.5)})


def draw_occurrence(rng, share):
    kind, h = rng.choice(["constant"] * 4 + ["acm"] * 3 + ["markov", "autologistic"]), reference.logit(share)
    if kind == "acm":
        zeta = 1 - math.exp(rng.uniform(math.log(0.005), math.log(0.4)))
        rho = rng.uniform(0.3, 0.7) * math.sqrt((1 - zeta**2) * 4 * share * (1 - share))
        return ACM(1, 1), {"occ.omega": h * (1 - zeta), "occ.rho.L1": rho, "occ.zeta.L1": zeta}
    if kind == "markov":
        mixing = rng.uniform(0.4, 0.95)
        return Markov(), {"occ.p01": share * mixing, "occ.p10": (1 - share) * mixing}
    if kind == "autologistic":
        gamma = rng.uniform(0.2, 1.0)
        return Autologistic(0, 1), {"occ.omega": h - gamma * share, "occ.gamma.L1": gamma}
    return None, {"pi": share}


def draw_design(seed):
    """A model on simulated data, and the true parameters: 1% to 90% zeros, persistence up to 0.995."""
    rng = np.random.default_rng(seed)
    n = round(math.exp(rng.uniform(math.log(500), math.log(10_000))))
    share = float(special.expit(rng.uniform(reference.logit(0.1), reference.logit(0.99))))
    persistence = 1 - math.exp(rng.uniform(math.log(0.005), math.log(0.5)))
    equations = [("log", "log_eps")] * 3 + [("log", "log_y"), ("log", "eps"), ("linear", "y")]
    link, news = equations[rng.integers(6)]
    alpha = rng.uniform(0.3, 0.7) * math.sqrt(1 - persistence**2) * (0.4 if news in ("y", "eps") else 0.6)
    alpha *= share if news in ("y", "eps") else 1
    beta = persistence - alpha * {"y": 1, "log_y": share}.get(news, 0)
    dist, shapes = draw_law(rng)
    occurrence, zeros = draw_occurrence(rng, share)
    params = {"omega": 1 - persistence, "alpha.L1": alpha, "beta.L1": beta} | shapes | zeros
    if link == "log":
        params |= {
            "omega": -alpha if news == "eps" else 0.3 * alpha * share,
            "alpha0.L1": rng.normal(0, 0.3) * alpha,
        }
    options = {"link": link, "news": news, "dist": dist}
    while (y := reference.simulate(params, n, rng, **options)).all():
        pass
    return (DZAMEM(y, occurrence=occurrence, **options) if occurrence else ZAMEM(y, **options)), params
