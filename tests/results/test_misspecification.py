"""Conditional moment and LM tests, against their formulas for the linear exponential MEM, and against ACDm."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.covariance.kernel import Bartlett
from scipy import signal, stats
from statsmodels.stats.sandwich_covariance import S_hac_simple

from zastats import DZAMEM, MEM, ZAMEM, Markov, datasets, diagnostics

RAIN = datasets.seattle_rainfall()
X = MEM.generate({"omega": 0.1, "alpha.L1": 0.1, "beta.L1": 0.8}, 1500, rng=0)


@pytest.fixture(scope="module")
def fit():
    return MEM(X).fit()


def lag(values, k=1):
    return np.r_[np.zeros(k), values[:-k]]


def filtered(results, *columns):
    """The derivatives of ln mu in the coefficients of these regressors, each lagged once."""
    recursion, mu = [1, -results.params["beta.L1"]], np.asarray(results.fittedvalues)
    return np.column_stack([signal.lfilter([1], recursion, lag(column)) / mu for column in columns])


def gradient(results):
    y, mu = results.model.endog, np.asarray(results.fittedvalues)
    return filtered(results, np.ones(len(y)), y, mu)


def wald(products, terms, lags, more=0.0):
    total = products.sum(axis=0)
    return total @ np.linalg.solve(S_hac_simple(terms, lags) + more, total)


@pytest.mark.parametrize(("moment", "name"), [(1, "placebo"), (1, "sign_bias"), (2, "abs"), (2, "square")])
def test_plain_moments_are_the_papers(moment, name):
    y = RAIN.precipitation.to_numpy()
    results = DZAMEM(y, link="linear", dist="exponential", occurrence=Markov(), unit_mean=False).fit()
    pi, s = results.prob_positive, y > 0
    mu = results.fittedvalues / pi
    nu = y / mu - pi
    down, up, u = s & (nu < 0), s & (nu > 0), s * nu
    sets = {
        "placebo": [s, u],
        "sign_bias": [down, up, down * nu, up * nu],
        "abs": [s, u, abs(u)],
        "square": [s, u**2],
    }
    e = y - pi * mu if moment == 1 else y**2 - 2 * pi * mu**2
    instruments = np.column_stack([lag(z) for z in sets[name]])
    products = e[:, None] * instruments
    found = results.test_conditional_moments(moment, name, bandwidth=7, estimated=False)
    assert found.statistic == pytest.approx(wald(products, products, 7))
    assert found.pvalue == pytest.approx(stats.chi2.sf(found.statistic, len(sets[name])))
    assert diagnostics.conditional_moment_test(e, instruments, bandwidth=7).pvalue == pytest.approx(
        found.pvalue
    )


@pytest.mark.parametrize(
    ("rule", "options"), [("newey-west", {}), ("andrews", {"bandwidth_method": "andrews"})]
)
def test_automatic_bandwidths(rule, options):
    e = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal(900))[:, None]
    found = diagnostics.conditional_moment_test(e, np.ones(900), bandwidth=rule)
    assert found.statistic == pytest.approx(wald(e, e, round(Bartlett(e, **options).bandwidth)))


@pytest.mark.parametrize("rows", ["same", "appended", "other"])
def test_correction_for_estimation(rows):
    first = MEM(X[:1000]).fit()
    results = {"same": first, "appended": first.append(X[1000:]), "other": first.apply(X[1000:])}[rows]
    y, mu = results.model.endog, results.fittedvalues
    z = np.column_stack([lag(y, 2), lag(y > 1)])
    products, drift = (y - mu)[:, None] * z, -z.T @ (gradient(results) * mu[:, None])
    scores = (first.resid - 1)[:, None] * gradient(first)
    effects = scores @ np.linalg.inv(-first.hessv) @ drift.T
    if rows == "other":
        expected = wald(products, products, 3, effects.T @ effects)
    else:
        expected = wald(products, products + np.pad(effects, [(0, len(y) - 1000), (0, 0)]), 3)
    assert results.test_conditional_moments(1, z, bandwidth=3).statistic == pytest.approx(expected, rel=1e-3)


def test_a_maximum_on_a_kink_does_not_swamp_the_correction():
    results = ZAMEM(RAIN.precipitation, news="kinked", dist="gamma").fit()
    found = results.test_conditional_moments()
    assert found.df == 4 and found.pvalue < 0.05  # as without the kink: the zeros cluster


def test_normal_scores_are_standardized_logs():
    results = ZAMEM(RAIN.precipitation.to_numpy(), dist="lognormal").fit()
    pi, sigma = results.params[["pi", "dist.sigma"]]
    s = results.resid > 0
    u = s * (np.log(np.where(s, results.resid * pi, 1)) + sigma**2 / 2) / sigma
    products = (u**2 - s)[:, None] * np.column_stack([lag(s), lag(u**2)])
    found = results.test_conditional_moments(2, "square", series="normal", bandwidth=0, estimated=False)
    assert found.statistic == pytest.approx(wald(products, products, 0))


def test_own_instruments_follow_the_rows_used():
    results = ZAMEM.from_formula("precipitation ~ wind.shift(1)", RAIN, dist="gamma").fit()
    z = RAIN[["wind"]].shift(3)
    found = results.test_conditional_moments(1, z)
    assert found.statistic == results.test_conditional_moments(1, z.fillna(0).to_numpy()[1:]).statistic
    twice = results.test_conditional_moments(1, z.assign(double=2 * z.wind))
    assert twice.df == 1 and twice.statistic == pytest.approx(found.statistic) and "1 repeat" in str(twice)
    with pytest.raises(ValueError, match="index of instruments differs"):
        results.test_conditional_moments(1, z[::-1])
    with pytest.raises(ValueError, match="is missing at row 2015-12-31"):
        results.test_conditional_moments(1, RAIN.wind.shift(-1))


def regressions(u, own, extra, robust):
    if not robust:
        return len(u) * (1 - sm.OLS(u, np.c_[own, extra]).fit().ssr / (u @ u))
    left = extra - own @ np.linalg.lstsq(own, extra, rcond=None)[0]
    return len(u) - sm.OLS(np.ones(len(u)), u[:, None] * left).fit().ssr


@pytest.mark.parametrize("robust", [True, False])
def test_lm_is_the_auxiliary_regressions(fit, robust):
    mu, e, logs, t = fit.fittedvalues, fit.resid, np.log(X), np.arange(1500) / 1500
    extras = {
        "remaining": np.column_stack([lag(e, k) * (np.arange(1500) >= 3) for k in (1, 2, 3)]),
        "smooth_transition": filtered(fit, *(logs**k * v for k in (1, 2, 3) for v in (1, X))),
        "time_varying": filtered(fit, *(t**k * v for k in (1, 2, 3) for v in (1, X, mu))),
    }
    for alternative, extra in extras.items():
        found = fit.test_lm(alternative, 3, robust=robust)
        assert found.statistic == pytest.approx(regressions(e - 1, gradient(fit), extra, robust), rel=1e-4)
        assert found.df == extra.shape[1]


def test_lm_takes_a_clock(fit):
    stamps = pd.date_range("2020-01-01", periods=1500, freq="min")
    assert fit.test_lm("time_varying", time=stamps).pvalue == pytest.approx(
        fit.test_lm("time_varying").pvalue
    )
    t = np.arange(1500) % 100
    extra = filtered(fit, t, t * X, t * fit.fittedvalues)
    expected = regressions(fit.resid - 1, gradient(fit), extra, True)
    assert fit.test_lm("time_varying", 1, time=t).statistic == pytest.approx(expected, rel=1e-4)


def test_lm_drops_terms_that_the_model_holds():
    """Under log_eps, ln y is the news plus the state."""
    found = MEM(X, link="log").fit().test_lm("smooth_transition")
    assert found.df == 3 and "1 repeat" in str(found)
    assert MEM(X, news="kinked", order=(0, 0)).fit().test_lm("smooth_transition").df == 2


def test_lm_against_acdm(data_folder, real_series):
    entry = json.loads((data_folder / "acdm_fits.json").read_text())[0]
    results = MEM(real_series("ibm_positive_durations")).filter(list(entry["params"].values()))
    found, expected = results.test_lm("smooth_transition"), entry["lm_tests"]
    assert [found.statistic, found.pvalue] == pytest.approx(
        list(expected["smooth_transition"].values()), rel=1e-6
    )
    # ACDm divides the past residuals by mu, which the multiplicative alternative does not imply.
    e = results.resid.to_numpy()
    past = np.column_stack([lag(e, k) * (np.arange(len(e)) >= 2) for k in (1, 2)])
    theirs = diagnostics.lm_test(e, gradient(results), past / results.fittedvalues.to_numpy()[:, None])
    assert [theirs.statistic, theirs.pvalue] == pytest.approx(list(expected["remaining"].values()), rel=1e-8)
    assert results.test_lm().statistic == pytest.approx(
        diagnostics.lm_test(e, gradient(results), past).statistic
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.test_conditional_moments(3), "1 or 2"),
        (lambda r: r.test_conditional_moments(1, "signs"), "instruments must be one of"),
        (lambda r: r.test_conditional_moments(1, np.ones(7)), "table with 1,500 rows"),
        (lambda r: r.test_conditional_moments(1, np.zeros(1500)), "Nothing is left"),
        (lambda r: r.test_conditional_moments(bandwidth="auto"), "bandwidth must be one of"),
        (lambda r: MEM(X, order=(0, 0)).fit().test_conditional_moments(1, np.ones(1500)), "Nothing is left"),
        (lambda r: r.test_lm(order=10**9), "above the limit"),
        (lambda r: r.test_lm(time=X), "no effect"),
        (lambda r: r.test_lm("time_varying", time=np.ones(1500)), "time is constant"),
        (lambda r: DZAMEM(RAIN.precipitation, dist="gamma").fit().test_lm(robust=False), "constant variance"),
    ],
)
def test_bad_input(fit, call, message):
    with pytest.raises(ValueError, match=message):
        call(fit)
