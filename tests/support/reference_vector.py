"""The vector MEM of Hautsch and Jeleskovic (2008) in plain Python. A term that the parameters lack counts as 0."""

import math

import numpy as np
from scipy import special, stats

from support import reference


def law_of(dist, params, name):
    """A SciPy law, and its mean."""
    own = {
        key.removesuffix(f".{name}"): v
        for key, v in params.items()
        if key.startswith("dist.") and key.endswith(f".{name}")
    }
    law = stats.chi2(1) if dist == "squared_normal" else reference.law(dist, own)
    return law, law.mean()


class Recursion:
    """Goes through the rows, and within a row from the last column to the first."""

    def __init__(self, params, names, link="log", news="eps", covariates=None, units=None):
        self.names, self.link, self.news, self.covariates = list(names), link, news, covariates or {}
        self.units, self.y, self.mu = units, [], []
        self.terms, self.own, self.pi, self.open = {}, {name: {} for name in self.names}, [], []
        for key, value in params.items():
            *parts, last = key.split(".")
            logit = parts[0] in ("occ", "pi")
            if parts[0] in ("news", "seasonal"):
                self.own[last][".".join(parts)] = value
            elif parts[0] not in ("dist", "copula", "factor", "loading"):
                family, lag, equation, source = self.parsed([*parts, last][parts[0] == "occ" :])
                if family in (
                    "pi",
                    "p01",
                    "p10",
                ):  # probabilities, of which a chain has one after each outcome
                    value = special.logit(1 - value if family == "p10" else value)
                    family, lag, source = {"p01": ("zero", 1, equation), "p10": ("gamma", 1, equation)}.get(
                        family, ("omega", 0, None)
                    )
                self.terms.setdefault((logit, equation), []).append((value, family, lag, source))

    def parsed(self, parts):
        """The family, the lag, the equation and the source."""
        family, *rest = parts
        if family == "alpha" and rest[0] not in ("L1", "L2", "L3"):
            family = rest.pop(0)
        lag = int(rest.pop(0)[1:]) if rest[0] in ("L1", "L2", "L3") else 0
        return family, lag, self.names.index(rest[0]), self.names.index(rest[1]) if len(rest) > 1 else None

    def held(self, logit, i):
        return max(lag for _, _, lag, _ in self.terms[logit, i])

    def regressor(self, family, t, j):
        if j is None:
            return 1.0 if family == "omega" else self.covariates[family][t]
        y, mu, pi = self.y[t][j], self.mu[t][j], self.pi[t][j]
        kind = {"alpha": self.news, "contemp": "log_y" if self.link == "log" else "y"}.get(family, family)
        if kind == "beta":
            return math.log(mu) if self.link == "log" else mu
        if kind == "theta":
            return max(y / self.units[j] - 1, 0)
        if kind == "rho":
            return ((y > 0) - pi) / math.sqrt(pi * (1 - pi)) if not len(self.open) or self.open[t][j] else 0.0
        if kind in ("gamma", "zeta", "zero", "alpha0", "contemp0"):
            return y > 0 if kind == "gamma" else special.logit(pi) if kind == "zeta" else y == 0
        return reference.news_term(kind, self.own[self.names[j]], y, mu)

    def total(self, logit, i, t):
        return sum(
            value * self.regressor(family, t - lag, j) for value, family, lag, j in self.terms[logit, i]
        )

    def run(self, n, observe, start_mu, start_pi, labels=None):
        """``observe(t, i, mu, pi)`` gives y. Returns y, mu and pi."""
        pis, age = self.pi, 0
        for t in range(n):
            age = age + 1 if t and (labels is None or labels[t] == labels[t - 1]) else 0
            for rows in (self.y, self.mu, pis):
                rows.append([1.0] * len(self.names))
            for i in reversed(range(len(self.names))):
                if age < self.held(False, i):
                    self.mu[t][i] = start_mu[i]
                else:
                    state = self.total(False, i, t)
                    self.mu[t][i] = math.exp(state) if self.link == "log" else state
                if (True, i) in self.terms:
                    pis[t][i] = (
                        start_pi[i] if age < self.held(True, i) else special.expit(self.total(True, i, t))
                    )
                self.y[t][i] = observe(t, i, self.mu[t][i], pis[t][i])
        return np.array(self.y), np.array(self.mu), np.array(pis)


def states(params, frame, dists, zero_with=None, exposure=1.0, labels=None, initial=None, **options):
    """y over the exposure, mu, pi, and the rows in which the error law counts."""
    names, y = list(frame), frame.to_numpy() / exposure
    possible = np.column_stack(
        [frame[zero_with[n]] > 0 if n in (zero_with or {}) else y[:, 0] >= 0 for n in names]
    )
    counted = np.where([dist == "squared_normal" for dist in dists], possible, y > 0)
    start_mu = initial or [column[rows].mean() for column, rows in zip(y.T, counted.T, strict=True)]
    start_pi = [(column[rows] > 0).mean() for column, rows in zip(y.T, possible.T, strict=True)]
    recursion = Recursion(params, names, units=y.mean(axis=0), **options)
    recursion.open = possible
    _, mu, pi = recursion.run(len(y), lambda t, i, *_: y[t, i], start_mu, start_pi, labels)
    return y, mu, pi * possible, counted


def log_density(dist, params, name, y, mu):
    if dist == "squared_normal":
        return stats.norm.logpdf(np.sqrt(y), scale=np.sqrt(mu))
    law, mean = law_of(dist, params, name)
    return law.logpdf(np.where(y > 0, y, 1.0) / mu * mean) + np.log(mean / mu)


def log_occurrence(y, pi, counted):
    return np.log(np.where(counted, pi, 1 - pi)).sum(axis=1)


def loglikeobs(params, frame, dists, copula=None, exposure=1.0, **options):
    y, mu, pi, counted = states(params, frame, dists, exposure=exposure, **options)
    y, mu, total = y * exposure, mu * exposure, log_occurrence(y, pi, counted)
    for i, (name, dist) in enumerate(zip(frame, dists, strict=True)):
        total += np.where(counted[:, i], log_density(dist, params, name, y[:, i], mu[:, i]), 0.0)
    if copula:
        joint, margin = elliptical(params, list(frame), copula)
        laws = [law_of(dist, params, name) for name, dist in zip(frame, dists, strict=True)]
        x = np.column_stack(
            [margin.ppf(law.cdf(e * mean)) for (law, mean), e in zip(laws, (y / mu).T, strict=True)]
        )
        total += joint.logpdf(x) - margin.logpdf(x).sum(axis=1)
    return total


def elliptical(params, names, kind):
    matrix = np.array([[params.get(f"copula.rho.{a}.{b}", 0.5 * (a == b)) for b in names] for a in names])
    if kind == "t":
        return stats.multivariate_t(shape=matrix + matrix.T, df=params["copula.df"]), stats.t(
            params["copula.df"]
        )
    return stats.multivariate_normal(cov=matrix + matrix.T), stats.norm()


def particle_filter(params, frame, dists, particles, seed, labels=None, **options):
    """The log-likelihood and the filtered means of the factor, by the bootstrap filter with systematic resampling."""
    y, mu, pi, counted = states(params, frame, dists, labels=labels, **options)
    rng, ar, total, means = (
        np.random.default_rng(seed),
        params["factor.ar"],
        log_occurrence(y, pi, counted).sum(),
        [],
    )
    for t in range(len(y)):
        shocks = rng.standard_normal(particles)
        if t == 0 or (labels is not None and labels[t] != labels[t - 1]):
            factor = shocks / math.sqrt(1 - ar * ar)
        else:
            factor = ar * factor + shocks
        weights = np.ones(particles)
        for i, (name, dist) in enumerate(zip(frame, dists, strict=True)):
            if counted[t, i]:
                weights *= np.exp(
                    log_density(
                        dist, params, name, y[t, i], mu[t, i] * np.exp(params[f"loading.{name}"] * factor)
                    )
                )
        total += math.log(weights.mean())
        means.append(weights @ factor / weights.sum())
        factor = factor[
            np.searchsorted(
                np.cumsum(weights) / weights.sum(), (np.arange(particles) + rng.random()) / particles
            ).clip(max=particles - 1)
        ]
    return total, np.array(means)


def simulate(params, names, dists, n, seed, zero_with=None, copula=None, burn=300, **options):
    """Rows by series. Sizes in the logits are in units of 1."""
    rng, total = np.random.default_rng(seed), n + burn
    laws = [law_of(dist, params, name) for name, dist in zip(names, dists, strict=True)]
    if copula:
        joint, margin = elliptical(params, names, copula)
        levels = margin.cdf(joint.rvs(total, random_state=rng))
        errors = np.column_stack([law.ppf(u) / mean for (law, mean), u in zip(laws, levels.T, strict=True)])
    else:
        errors = np.column_stack([law.rvs(total, random_state=rng) / mean for law, mean in laws])
    factor = 0.0
    for t, shock in enumerate(rng.standard_normal(total) if "factor.ar" in params else ()):
        factor = params["factor.ar"] * factor + shock
        errors[t] *= [math.exp(params[f"loading.{name}"] * factor) for name in names]
    recursion, errors, uniforms = (
        Recursion(params, names, units=[1.0] * len(names), **options),
        errors.tolist(),
        rng.random(errors.shape).tolist(),
    )
    gates = {names.index(name): names.index(source) for name, source in (zero_with or {}).items()}

    def observe(t, i, mu, pi):
        closed = i in gates and recursion.y[t][gates[i]] == 0
        return 0.0 if closed or uniforms[t][i] >= pi else mu * errors[t][i]

    return recursion.run(total, observe, [1.0] * len(names), [0.5] * len(names))[0][burn:]
