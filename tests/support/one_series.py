"""A short made-up series, parameters for any model of it, and the checks that each such model must pass."""

import re

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from support import reference
from zastats import ACM, DZAMEM, Autologistic, Markov

N = 601  # two blocks and part of a third
RNG = np.random.default_rng(0)
POSITIVE = RNG.gamma(2.0, 0.6, N) + 0.01
WITH_ZEROS = POSITIVE * (RNG.random(N) < 0.7)
X = {name: RNG.uniform(-1, 1, N) for name in "uvw"}
EXPOSURE = RNG.uniform(0.5, 2.0, N)
# Days of one and two rows, and starts on either side of the edge of a block.
LABELS = np.searchsorted([100, 101, 103, 255, 256, 511, 600], np.arange(N), side="right")
SHAPES = {
    "exponential": {},
    "squared_normal": {},
    "gamma": {"dist.shape": 1.7},
    "weibull": {"dist.shape": 0.8},
    "lognormal": {"dist.sigma": 0.9},
    "loglogistic": {"dist.shape": 2.2},
    "burr": {"dist.kappa": 1.5, "dist.sigma2": 0.4},
    "gengamma": {"dist.sigma": 0.8, "dist.Q": 0.6},
    "genf": {"dist.sigma": 0.8, "dist.Q": 0.4, "dist.P": 0.9},
    "qweibull": {"dist.a": 1.5, "dist.q": 1.3},
    "invgauss": {"dist.shape": 1.4},
    "mixinvgauss": {"dist.shape": 1.4, "dist.p": 0.3},
    "mixqwe": {"dist.p": 0.4, "dist.a": 2.0, "dist.q": 1.3, "dist.lam": 0.8},
    "mixqww": {"dist.p": 0.4, "dist.a": 2.0, "dist.q": 1.3, "dist.theta": 1.3, "dist.gamma": 1.2},
}
VALUES = {
    **{"omega": 0.35, "alpha.L1": 0.05, "alpha.L2": -0.004, "alpha0.L1": -0.04, "alpha0.L2": 0.03},
    **{"beta.L1": 0.5, "beta.L2": 0.15, "beta.L3": 0.05, "u": 0.04, "v": -0.03, "seasonal.w": 0.3},
    **{"news.b": 0.8, "news.c": 0.3, "news.delta": 1.2, "varrho.L1": 0.2, "varrho.L2": -0.1, "pi": 0.65},
    **{"occ.omega": 0.2, "occ.rho.L1": 0.15, "occ.rho.L2": -0.05, "occ.zeta.L1": 0.6, "occ.zeta.L2": 0.2},
    **{"occ.theta.L1": 0.2, "occ.theta.L2": -0.1, "occ.gamma.L1": 0.5, "occ.gamma.L2": 0.2},
    **{"occ.p01": 0.55, "occ.p10": 0.25, "occ.v": 0.3, "occ.tau.L1": 0.05, "occ.tau.L2": -0.03},
    **{"var.omega": 0.2, "var.alpha.L1": 0.08, "var.alpha.L2": 0.02, "var.beta.L1": 0.6, "var.beta.L2": 0.1},
    **{"var.gamma.L1": 0.05, "var.gamma.L2": -0.02, "var.alpha0.L1": 0.06, "var.alpha0.L2": 0.01},
    **{"var.u": 0.05, "delta": -0.1, "link.power": 0.7},
}
LINKS, NEWS = ["linear", "log"], ["y", "log_eps", "log_y", "eps", "kinked", "abs", "power"]
OCCURRENCES = [
    *(ACM(v, w) for v, w in [(1, 1), (2, 2), (1, 0), (0, 1), (0, 0)]),
    *(Autologistic(*lags) for lags in [(1, 1), (2, 0), (0, 2)]),
    Markov(),
]


def build(cls, y, everything=False, shapes=None, **options):
    """A model, parameters for it, and the reference's arguments."""
    options = {"link": "log", "news": "log_eps", "dist": "genf"} | options
    shared = ("link", "news", "dist", "unit_mean", "news_knots", "thresholds")
    arguments = {key: options[key] for key in shared if key in options}
    if everything:
        frame = pd.DataFrame(X)
        options |= {"exog": frame[["u", "v"]], "exog_seasonal": frame[["w"]], "exposure": EXPOSURE}
        options |= {"restart": LABELS} | ({"exog_occ": frame[["v"]]} if cls is DZAMEM else {})
        arguments |= {"x": X, "exposure": EXPOSURE, "labels": LABELS}
    model = cls(y, **options)
    values = VALUES | (shapes or SHAPES[options["dist"]])
    return model, {name: value_of(name, values) for name in model.param_names}, arguments


def value_of(name, values):
    """Bands and further news terms get values that all differ."""
    if name in values:
        return values[name]
    if match := re.fullmatch(r"band(\d)\.(.*)", name):
        return value_of(match[2], values) * (1.15 - 0.1 * int(match[1]))
    term, lag = re.fullmatch(r"alpha\.(\w+)\.L(\d)", name).groups()
    return (sum(term.encode()) % 11 + 1) * 0.003 / int(lag)


def differences(function, point, at_edge=(), step=1e-6):
    """Central differences, and second-order forward ones in the parameters `at_edge`."""

    def moved(name, steps):
        return function(point | {name: point[name] + steps * step})

    return np.array(
        [
            4 * moved(name, 1) - moved(name, 2) - 3 * moved(name, 0)
            if name in at_edge
            else moved(name, 1) - moved(name, -1)
            for name in point
        ]
    ) / (2 * step)


def check(model, params, arguments, at_edge=(), **start):
    loglike, mu, pi = reference.evaluate(params, model.endog, **arguments, **start)
    assert_allclose(model.loglikeobs(params), loglike, rtol=0, atol=1e-11)
    assert_allclose(model.loglike(params), loglike.sum(), rtol=0, atol=1e-9)
    results = model.filter(params)
    assert_allclose(results.fittedvalues, mu if arguments.get("unit_mean", True) else mu * pi, rtol=1e-12)
    assert_allclose(results.prob_positive, pi, rtol=1e-12)
    assert_allclose(results.resid, model.endog / mu, rtol=1e-12)
    scores = model.score_obs(params)
    assert_allclose(scores, differences(model.loglikeobs, params, at_edge).T, rtol=2e-6, atol=2e-7)
    assert_allclose(model.score(params), scores.sum(axis=0), rtol=1e-10, atol=1e-9)


FRAME = pd.DataFrame(X | {"y": WITH_ZEROS, "positive": POSITIVE, "factor": EXPOSURE, "label": LABELS})
FRAME.index = pd.date_range("2020-01-01", periods=len(FRAME))
EVERYTHING = {"seasonal_formula": "~ w", "exposure": "factor", "restart": "label"}


def filtered(cls, rows, formula="y ~ u + v", change=None, **options):
    model = cls.from_formula(formula, FRAME[:rows], **options)
    values = VALUES | SHAPES.get(model._setup.options["dist"], {}) | (change or {})
    return model.filter({name: value_of(name, values) for name in model.param_names})


def check_first_forecast(cls, formula="y ~ u + v", **options):
    """Rows 255 and 256 start anew, 257 is in a start-up at order 2, and 300 is an ordinary row."""
    for row in (255, 257, 258, 300):
        results, new = filtered(cls, row, formula, **options), FRAME[row : row + 1]
        forecast, longer = results.get_forecast(1, new), results.append(new)
        assert longer.fittedvalues[:-1].equals(results.fittedvalues)
        assert_allclose(forecast.predicted_mean, longer.fittedvalues[-1:], rtol=1e-12)
        assert_allclose(1 - forecast.prob_zero, longer.prob_positive[-1:], rtol=1e-12)
    if options.get("dist") != "squared_normal":
        value = longer.model.endog[-1]
        assert_allclose(np.log(forecast.pdf(value)), longer.llf - results.llf, rtol=1e-9)
    assert_allclose(forecast.summary_frame(), longer.get_prediction(-1).summary_frame(), rtol=1e-10)
