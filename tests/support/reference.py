"""The models in plain Python, from Hautsch, Malec and Schienle (2011). Nothing here imports zastats."""

import math

import numpy as np
from scipy import special, stats


def genf_shapes(sigma, Q, P):
    d = math.sqrt(Q * Q + 2 * P)
    if P == 0:
        return d / sigma, *((1 / Q**2, math.inf) if Q > 0 else (math.inf, 1 / Q**2))
    return d / sigma, 2 / (d * (d + Q)), 2 / (d * (d - Q))


class PowerOfBetaPrime:
    """Equation (4) with lambda = 1."""

    def __init__(self, a, m, eta):
        self.a, self.m, self.eta = a, m, eta

    def logpdf(self, x):
        a, m, eta = self.a, self.m, self.eta
        top = math.log(a) + (a * m - 1) * np.log(x) - (eta + m) * np.log(eta + x**a) + eta * math.log(eta)
        return top - special.betaln(m, eta)

    def cdf(self, x):
        return special.betainc(self.m, self.eta, x**self.a / (self.eta + x**self.a))

    def mean(self):
        a, m, eta = self.a, self.m, self.eta
        return eta ** (1 / a) * math.exp(special.betaln(m + 1 / a, eta - 1 / a) - special.betaln(m, eta))

    def rvs(self, size, random_state):
        return (self.eta * stats.betaprime(self.m, self.eta).rvs(size, random_state)) ** (1 / self.a)


class PowerOfGamma:
    """Its limits: (G / k) ** (1 / a) for a gamma variate G of shape k. SciPy's gengamma overflows for large k."""

    def __init__(self, k, a):
        self.gamma, self.k, self.a = stats.gamma(k, scale=1 / k), k, a

    def logpdf(self, x):
        return self.gamma.logpdf(x**self.a) + math.log(abs(self.a)) + (self.a - 1) * np.log(x)

    def cdf(self, x):
        return self.gamma.cdf(x**self.a) if self.a > 0 else self.gamma.sf(x**self.a)

    def mean(self):
        return math.exp(math.lgamma(self.k + 1 / self.a) - math.lgamma(self.k) - math.log(self.k) / self.a)

    def rvs(self, size, random_state):
        return self.gamma.rvs(size, random_state) ** (1 / self.a)


class QWeibull:
    """ACDm's density with scale b; its mean and its cdf are the integrals in closed form."""

    def __init__(self, a, q, b=1.0):
        self.a, self.q, self.b = a, q, b

    def logpdf(self, x):
        a, q, b = self.a, self.q, self.b
        return np.log((2 - q) * a / b**a * x ** (a - 1)) - np.log1p((q - 1) * (x / b) ** a) / (q - 1)

    def cdf(self, x):
        return 1 - (1 + (self.q - 1) * (x / self.b) ** self.a) ** ((self.q - 2) / (self.q - 1))

    def mean(self):
        a, q, u = self.a, self.q, 1 / (self.q - 1)
        return self.b * (2 - q) * special.beta(1 / a, u - 1 / a - 1) / (a * (q - 1) ** (1 + 1 / a) * (u - 1))

    def rvs(self, size, random_state):
        a, q = self.a, self.q
        return self.b * ((random_state.random(size) ** ((q - 1) / (q - 2)) - 1) / (q - 1)) ** (1 / a)


class TwoParts:
    def __init__(self, weight, first, second):
        self.weight, self.first, self.second = weight, first, second

    def logpdf(self, x):
        return np.log(
            self.weight * np.exp(self.first.logpdf(x)) + (1 - self.weight) * np.exp(self.second.logpdf(x))
        )

    def cdf(self, x):
        return self.weight * self.first.cdf(x) + (1 - self.weight) * self.second.cdf(x)

    def mean(self):
        return self.weight * self.first.mean() + (1 - self.weight) * self.second.mean()

    def rvs(self, size, random_state):
        first, second = (part.rvs(size, random_state=random_state) for part in (self.first, self.second))
        return np.where(random_state.random(size) < self.weight, first, second)


def law(dist, p):
    """The error law at any scale."""
    if dist == "qweibull":
        return QWeibull(p["dist.a"], p["dist.q"])
    if dist in ("mixqwe", "mixqww"):
        gamma, weight = p.get("dist.gamma", 1.0), p["dist.p"]
        second = stats.weibull_min(gamma, scale=p.get("dist.lam") or p["dist.theta"] ** (-1 / gamma))
        b = (1 - (1 - weight) * second.mean()) / weight / law("qweibull", p).mean()
        return TwoParts(weight, QWeibull(p["dist.a"], p["dist.q"], b), second)
    if dist in ("invgauss", "mixinvgauss"):
        shape = p["dist.shape"]
        biased = stats.geninvgauss(0.5, shape)
        return TwoParts(p.get("dist.p", 0.0), biased, stats.invgauss(1 / shape, scale=shape))
    if dist in ("genf", "gengamma"):
        if p["dist.Q"] == 0 and not p.get("dist.P"):
            return stats.lognorm(p["dist.sigma"])
        a, m, eta = genf_shapes(p["dist.sigma"], p["dist.Q"], p.get("dist.P", 0))
        if math.isinf(max(m, eta)):
            return PowerOfGamma(m, a) if math.isinf(eta) else PowerOfGamma(eta, -a)
        return PowerOfBetaPrime(a, m, eta)
    if dist == "burr":
        return stats.burr12(p["dist.kappa"], 1 / p["dist.sigma2"])
    if dist == "lognormal":
        return stats.lognorm(p["dist.sigma"])
    if dist in ("exponential", "squared_normal"):
        return stats.expon() if dist == "exponential" else stats.chi2(1)
    return {"gamma": stats.gamma, "weibull": stats.weibull_min, "loglogistic": stats.fisk}[dist](
        p["dist.shape"]
    )


def log_density(dist, p, y, mean):
    if dist == "squared_normal":
        return stats.norm.logpdf(np.sqrt(y), scale=np.sqrt(mean))
    unscaled = law(dist, p)
    scale = mean / unscaled.mean()
    return unscaled.logpdf(y / scale) - np.log(scale)


def lag_list(p, prefix):
    found = []
    while f"{prefix}.L{len(found) + 1}" in p:
        found.append((len(found) + 1, p[f"{prefix}.L{len(found) + 1}"]))
    return found


def logit(probability):
    return math.log(probability / (1 - probability))


def news_term(news, p, y, mu):
    if not isinstance(news, str):  # a knot
        return max(y / mu - news, 0.0)
    if news == "scaled_kinked":
        return mu ** p.get("link.power", 1.0) * news_term("kinked", p, y, mu)
    if news in ("abs", "power"):
        return abs(y / mu - 1) if news == "abs" else (y / mu) ** p["news.delta"]
    if news == "kinked":
        return (abs(y / mu - p["news.b"]) + p["news.c"] * (y / mu - p["news.b"])) ** p["news.delta"]
    if news in ("y", "eps"):
        return y if news == "y" else y / mu
    return 0.0 if y == 0 else math.log(y) if news == "log_y" else math.log(y / mu)


def recurse(
    p,
    n,
    observe,
    link,
    news,
    mu0,
    pi0,
    unit=1.0,
    x=None,
    labels=None,
    season=None,
    news_knots=(),
    thresholds=(),
):
    """Equations (17), (29), (31) and (33). `observe(t, mu, pi)` gives y[t] before any seasonal adjustment."""
    x = x or {}
    season = np.ones(n) if season is None else season
    first, *further = [news] if isinstance(news, str) else news
    terms = {"alpha": first} | {f"alpha.{name}": name for name in further}
    terms |= {f"alpha.knot{k + 1}": knot for k, knot in enumerate(news_knots)}
    bands = [f"band{k + 1}." for k in range(len(thresholds) + 1)] if thresholds else [""]
    mean = {name: lag_list(p, name) for name in ("alpha0", "varrho")}
    mean |= {band + name: lag_list(p, band + name) for band in bands for name in (*terms, "beta")}
    occ = {name: lag_list(p, f"occ.{name}") for name in ("rho", "zeta", "theta", "gamma", "tau")}
    mean_lags = max(*map(len, mean.values()), bool(thresholds))
    occ_lags = max(*map(len, occ.values()), "occ.p01" in p)
    y, mu, pi = [], [], []
    power = p.get("link.power", 1.0)
    g = math.log if link == "log" else lambda mu: mu**power
    age = 0
    for t in range(n):
        age = age + 1 if t and (labels is None or labels[t] == labels[t - 1]) else 0
        if age < mean_lags:
            mu.append(mu0)
        else:
            band = bands[sum(y[t - 1] > threshold for threshold in thresholds)]
            value = p.get(f"{band}omega", 0.0) + sum(
                p.get(name, 0.0) * column[t] for name, column in x.items()
            )
            for prefix, term in terms.items():
                value += sum(
                    c * news_term(term, p, y[t - i] / season[t - i], mu[t - i])
                    for i, c in mean[band + prefix]
                )
            value += sum(c * (y[t - i] == 0) for i, c in mean["alpha0"])
            value += sum(c * g(mu[t - i]) for i, c in mean[f"{band}beta"])
            value += sum(c * pi[t - i] for i, c in mean["varrho"])
            mu.append(math.exp(value) if link == "log" else value ** (1 / power))
        if not any(name.startswith("occ.") for name in p):
            pi.append(p.get("pi", 1.0))
        elif age < occ_lags:
            pi.append(pi0)
        else:
            h = p.get("occ.omega", 0.0) + sum(p.get(f"occ.{k}", 0.0) * column[t] for k, column in x.items())
            if "occ.p01" in p:
                h += logit(1 - p["occ.p10"] if y[t - 1] > 0 else p["occ.p01"])
            for i, c in occ["rho"]:
                h += c * ((y[t - i] > 0) - pi[t - i]) / math.sqrt(pi[t - i] * (1 - pi[t - i]))
            h += sum(c * logit(pi[t - i]) for i, c in occ["zeta"])
            h += sum(c * max(y[t - i] / unit - (y[t - i] > 0), 0) for i, c in occ["theta"])
            h += sum(c * (y[t - i] > 0) for i, c in occ["gamma"])
            h += sum(c * mu[t - i] for i, c in occ["tau"])
            pi.append(1 / (1 + math.exp(-h)))
        y.append(observe(t, mu[t] * season[t], pi[t]))
    return np.array(y), np.array(mu) * season, np.array(pi)


def evaluate(
    p, y, link, news, dist, unit_mean=True, x=None, exposure=None, labels=None, mu0=None, pi0=None, **equation
):
    """Each row's log-likelihood, mu and pi."""
    n, positive = len(y), y > 0
    exposure = np.ones(n) if exposure is None else exposure
    season = np.exp(
        sum((p.get(f"seasonal.{k}", 0.0) * column for k, column in (x or {}).items()), np.zeros(n))
    )
    adjusted = y / exposure
    mu0 = mu0 or (adjusted / season)[positive | unit_mean].mean()
    pi0 = pi0 or positive.mean()
    values = adjusted.tolist()
    _, mu, pi = recurse(
        p, n, lambda t, *_: values[t], link, news, mu0, pi0, adjusted.mean(), x, labels, season, **equation
    )
    mu = mu * exposure
    if not any(name == "pi" or name.startswith("occ.") for name in p):
        return log_density(dist, p, y, mu), mu, pi
    loglike = np.log(np.where(positive, pi, 1 - pi))
    loglike[positive] += log_density(dist, p, y[positive], (mu / pi if unit_mean else mu)[positive])
    return loglike, mu, pi


def simulate(
    p, n, rng, link="log", news="log_eps", dist="genf", unit_mean=True, x=None, burn=300, **equation
):
    rng = np.random.default_rng(rng)
    unscaled = law(dist, p)
    errors = (unscaled.rvs(n + burn, random_state=rng) / unscaled.mean()).tolist()
    uniforms = rng.random(n + burn).tolist()
    x = {name: np.concatenate([np.zeros(burn), column]) for name, column in (x or {}).items()}

    def observe(t, mu, pi):
        return (uniforms[t] < pi) * errors[t] * (mu / pi if unit_mean else mu)

    return recurse(p, n + burn, observe, link, news, 1.0, 0.5, x=x, **equation)[0][burn:]
