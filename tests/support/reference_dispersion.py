"""LNZGARCH, dynamic dispersion and MACD in plain Python, from their papers. Nothing here imports zastats."""

import math

import numpy as np
from scipy import optimize, special, stats

from support import reference
from support.reference import lag_list

K = optimize.brentq(lambda k: stats.loggamma(k).var() - 1, 1, 2, xtol=1e-15)
THETA = math.exp(-special.digamma(K))


def weighted(p, prefix, history, t):
    return sum(weight * history[t - lag] for lag, weight in lag_list(p, prefix))


def longest(p, *prefixes):
    return max(len(lag_list(p, prefix)) for prefix in prefixes)


def ages(labels, n):
    found = [0]
    for t in range(1, n):
        found.append(found[-1] + 1 if labels is None or labels[t] == labels[t - 1] else 0)
    return found


def known(p, prefix, x, t):
    return p.get(f"{prefix}omega", 0.0) + sum(
        p.get(prefix + name, 0.0) * column[t] for name, column in x.items()
    )


def factor(p, n, x, exposure):
    season = sum((p.get(f"seasonal.{name}", 0.0) * column for name, column in x.items()), np.zeros(n))
    return np.exp(season) * (1 if exposure is None else exposure)


def chances(p, y, x, exposure, labels):
    own = {name: value for name, value in p.items() if name == "pi" or name.startswith("occ.")}
    return reference.evaluate(
        own | {"omega": 0.0}, y, "log", "y", "exponential", x=x, exposure=exposure, labels=labels
    )[2]


def lnzgarch_states(p, n, observe, variance, in_mean, m0, h0, x, labels=None, news="standardized"):
    """Equations (5) to (8). `observe(t, mean, variance)` gives ln y, or None at a zero."""
    m, h, z, zero, logs, location = [], [], [], [], [], []
    g = {None: lambda h: 0.0, "var": float, "vol": math.sqrt, "log": math.log}[in_mean]
    size, square, log_h = [], [], []
    for t, age in enumerate(ages(labels, n)):
        if age < longest(p, "alpha", "beta"):
            m.append(m0)
        else:
            past = weighted(p, "alpha", z if news == "standardized" else logs, t)
            m.append(known(p, "", x, t) + past + weighted(p, "alpha0", zero, t) + weighted(p, "beta", m, t))
        if age < longest(p, "var.alpha", "var.beta"):
            h.append(h0)
        elif variance == "egarch":
            shocks = (
                weighted(p, "var.alpha", size, t)
                + weighted(p, "var.gamma", z, t)
                + weighted(p, "var.alpha0", zero, t)
            )
            h.append(math.exp(known(p, "var.", x, t) + shocks + weighted(p, "var.beta", log_h, t)))
        else:
            shocks = weighted(p, "var.alpha", square, t) + weighted(p, "var.alpha0", zero, t)
            h.append(known(p, "var.", x, t) + shocks + weighted(p, "var.beta", h, t))
        location.append(m[t] + p.get("delta", 0.0) * g(h[t]))
        value = observe(t, location[t], h[t])
        z.append(0.0 if value is None else (value - location[t]) / math.sqrt(h[t]))
        for series, latest in [
            (zero, value is None),
            (logs, value or 0.0),
            (size, abs(z[t])),
            (square, h[t] * z[t] ** 2),
            (log_h, math.log(h[t])),
        ]:
            series.append(latest)
    return np.array(location), np.array(h), np.array(z), np.where(zero, 0.0, np.exp(logs))


def lnzgarch(
    p,
    y,
    variance,
    dist="normal",
    in_mean=None,
    x=None,
    exposure=None,
    labels=None,
    start=None,
    news="standardized",
):
    """Each row's log-likelihood, mean and variance of ln y."""
    x, n, positive = x or {}, len(y), y > 0
    scale = factor(p, n, x, exposure)
    logs = np.log(np.where(positive, y / scale, 1.0))
    start = start or (logs[positive].mean(), logs[positive].var())
    m, h, z, _ = lnzgarch_states(
        p, n, lambda t, *_: logs[t] if y[t] else None, variance, in_mean, *start, x, labels, news
    )
    law = stats.norm() if dist == "normal" else stats.loggamma(K, math.log(THETA))
    pi = chances(p, y, x, exposure, labels)
    density = law.logpdf(z) - np.log(h) / 2 - np.log(np.where(positive, y, 1.0))
    growth = (
        np.exp(h / 2) if dist == "normal" else special.gamma(K + h**0.5) / special.gamma(K) * THETA**h**0.5
    )
    return np.log(np.where(positive, pi, 1 - pi)) + positive * density, pi * scale * np.exp(m) * growth, h


def simulate_lnzgarch(p, n, rng, variance):
    rng, last = np.random.default_rng(rng), [True]
    shocks, uniforms = rng.standard_normal(n + 300).tolist(), rng.random(n + 300).tolist()

    def observe(t, mean, h):
        last[0] = uniforms[t] < (1 - p["occ.p10"] if last[0] else p["occ.p01"])
        return mean + math.sqrt(h) * shocks[t] if last[0] else None

    return lnzgarch_states(p, n + 300, observe, variance, None, 0.0, 10.0, {})[3][300:]


def dispersed_gamma(p, y, link, news, dispersion, unit_mean=True, x=None, exposure=None, labels=None):
    """Equations (3) and (4), for the errors of the positive values."""
    _, mu, pi = reference.evaluate(p, y, link, news, "exponential", unit_mean, x, exposure, labels)
    x, positive, scale = x or {}, y > 0, mu / pi if unit_mean else mu
    adjusted = (y / factor(p, len(y), x, exposure))[positive]
    surplus, v = np.where(positive, y / scale - 1, 0.0), []
    link, inverse = (math.log, math.exp) if dispersion == "egarch" else (float, float)
    shock = surplus if dispersion == "egarch" else surplus**2
    for t, age in enumerate(ages(labels, len(y))):
        if age < longest(p, "var.alpha", "var.beta"):
            v.append(link(adjusted.var() / adjusted.mean() ** 2))
        else:
            shocks = weighted(p, "var.alpha", shock, t) + weighted(p, "var.alpha0", ~positive, t)
            v.append(known(p, "var.", x, t) + shocks + weighted(p, "var.beta", v, t))
    v = np.array([inverse(value) for value in v])
    density = stats.gamma.logpdf(np.where(positive, y, 1.0), 1 / v, scale=scale * v)
    return np.log(np.where(positive, pi, 1 - pi)) + positive * density, mu if unit_mean else mu * pi, v


def macd(p, y, link, news, dists, unit_mean=True, x=None, exposure=None, labels=None):
    """Hujer and Vuletic's equations (3.2) to (3.6): each row's log-likelihood, mean and regime probabilities."""
    _, mu, pi = reference.evaluate(p, y, link, news, "exponential", unit_mean, x, exposure, labels)
    prefixes, positive = [f"regime{j + 1}." for j in range(len(dists))], y > 0
    weights = [p[prefix + "weight"] for prefix in prefixes[:-1]]
    means = [p.get(prefix + "mean", 1.0) for prefix in prefixes[:-1]]
    weights, means = [*weights, 1 - sum(weights)], [*means, (1 - np.dot(weights, means)) / (1 - sum(weights))]
    odds = [
        w * np.exp([known(p, prefix + "weight.", x or {}, t) for t in range(len(y))])
        for w, prefix in zip(weights, prefixes, strict=True)
    ]
    weights = odds / np.sum(odds, axis=0)
    scale, joint = (mu / pi if unit_mean else mu) / (means @ weights), []
    for prefix, dist, weight, mean in zip(prefixes, dists, weights, means, strict=True):
        shapes = {name.replace(prefix, "dist."): value for name, value in p.items()}
        joint.append(
            weight
            * np.exp(positive * reference.log_density(dist, shapes, np.where(positive, y, 1.0), scale * mean))
        )
    total = np.sum(joint, axis=0)
    return np.log(np.where(positive, pi, 1 - pi) * total), mu if unit_mean else mu * pi, (joint / total).T
