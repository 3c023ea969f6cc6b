"""LNZGARCH, and gamma errors with a variance equation."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from support import papers
from support import reference_dispersion as reference
from support.one_series import (
    EVERYTHING,
    EXPOSURE,
    FRAME,
    LABELS,
    POSITIVE,
    VALUES,
    WITH_ZEROS,
    X,
    check_first_forecast,
    differences,
    filtered,
)
from zastats import ACM, DZAMEM, LNZGARCH, MEM, ZAMEM, Markov

ALL = {"x": X, "exposure": EXPOSURE, "labels": LABELS}
ORDERS = [((1, 1), (1, 1)), ((2, 1), (1, 2)), ((0, 1), (2, 0)), ((1, 0), (0, 1))]


def build(cls, response, everything, **options):
    options |= EVERYTHING | {"var_formula": "~ u"} if everything else {}
    model = cls.from_formula(f"{response} ~ {'u + v' if everything else 1}", FRAME, **options)
    return model, {name: VALUES[name] for name in model.param_names}


def check(model, params, expected):
    results = model.filter(params)
    assert_allclose(model.loglikeobs(params), expected[0], rtol=0, atol=1e-11)
    assert_allclose([results.fittedvalues, results.dispersion], expected[1:], rtol=1e-11)
    assert_allclose(np.log(results.get_prediction().pdf(model.endog)), expected[0], atol=1e-10)
    assert_allclose(
        model.score_obs(params), differences(model.loglikeobs, params, step=1e-7).T, rtol=2e-5, atol=2e-6
    )


@pytest.mark.parametrize("variance", ["constant", "garch", "egarch"])
@pytest.mark.parametrize("dist", ["normal", "loggamma"])
@pytest.mark.parametrize(("order", "var_order"), ORDERS, ids=str)
@pytest.mark.parametrize("everything", [False, True], ids=["plain", "everything"])
def test_lnzgarch_likelihood(variance, dist, order, var_order, everything):
    model, params = build(
        LNZGARCH, "y", everything, variance=variance, dist=dist, order=order, var_order=var_order
    )
    check(model, params, reference.lnzgarch(params, WITH_ZEROS, variance, dist, **ALL if everything else {}))


@pytest.mark.parametrize("variance", ["garch", "egarch"])
@pytest.mark.parametrize("in_mean", ["var", "vol", "log"])
@pytest.mark.parametrize(
    ("occurrence", "news"),
    [(ACM(1, 1), "standardized"), ("constant", "log_y"), (None, "standardized")],
    ids=str,
)
def test_lnzgarch_in_mean(variance, in_mean, occurrence, news):
    options = {"variance": variance, "in_mean": in_mean, "news": news}
    model, params = build(LNZGARCH, "y" if occurrence else "positive", True, occurrence=occurrence, **options)
    check(model, params, reference.lnzgarch(params, model.endog, **options, **ALL))


@pytest.mark.parametrize("variance", ["garch", "egarch"])
def test_lnzgarch_unconditional_start(variance):
    model, p = build(LNZGARCH, "y", False, variance=variance, initial="unconditional", occurrence="constant")
    share = np.mean(WITH_ZEROS > 0)
    m, top = (
        (p["omega"] + p["alpha0.L1"] * (1 - share)) / (1 - p["beta.L1"]),
        p["var.omega"] + p["var.alpha0.L1"] * (1 - share),
    )
    if variance == "garch":
        h = top / (1 - p["var.alpha.L1"] * share - p["var.beta.L1"])
    else:
        h = np.exp((top + p["var.alpha.L1"] * share * np.sqrt(2 / np.pi)) / (1 - p["var.beta.L1"]))
    check(model, p, reference.lnzgarch(p, WITH_ZEROS, variance, start=(m, h)))


@pytest.mark.parametrize("dispersion", ["garch", "egarch"])
@pytest.mark.parametrize(("link", "news"), [("linear", "y"), ("log", "log_eps"), ("log", "eps")])
@pytest.mark.parametrize(
    ("cls", "extra"), [(MEM, {}), (ZAMEM, {}), (DZAMEM, {"unit_mean": False}), (DZAMEM, {})]
)
@pytest.mark.parametrize("everything", [False, True], ids=["plain", "everything"])
def test_dispersion_likelihood(dispersion, link, news, cls, extra, everything):
    options = {"link": link, "news": news, "dispersion": dispersion} | extra
    model, params = build(
        cls,
        "positive" if cls is MEM else "y",
        everything,
        dist="gamma",
        var_order=(1 + everything, 1),
        **options,
    )
    check(
        model, params, reference.dispersed_gamma(params, model.endog, **options, **ALL if everything else {})
    )


def test_a_constant_variance_equation_is_the_plain_gamma_law():
    model = MEM(POSITIVE, dist="gamma", dispersion="garch", var_order=(0, 0)).fit()
    plain = MEM(POSITIVE, dist="gamma").fit()
    assert (model.llf, model.params["var.omega"]) == pytest.approx(
        (plain.llf, 1 / plain.params["dist.shape"])
    )


@pytest.mark.slow
@pytest.mark.parametrize("design", papers.LOG_MODELS, ids=str)
def test_the_papers_estimates_come_back(design):
    model, true = papers.draw(design, 0)
    results = model.fit()
    assert results.converged and results.llf > model.loglike(true)
    assert ((results.params - pd.Series(true)) / results.bse).abs().max(skipna=False) < 3.5


@pytest.mark.parametrize("variance", ["garch", "egarch"])
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_change_of_units(variance, factor):
    y = papers.draw(("SPY", variance), 1, 3000)[0].endog
    plain, scaled = (LNZGARCH(y * a, variance=variance).fit() for a in (1, factor))
    assert scaled.llf == pytest.approx(plain.llf - np.log(factor) * np.sum(y > 0), abs=1e-4)
    assert_allclose(scaled.params[1:], plain.params[1:], rtol=1e-3)
    assert_allclose(scaled.log_mean - np.log(factor), plain.log_mean, atol=1e-3)


MODELS = {
    "LNZ": (LNZGARCH, {"variance": "constant", "dist": "loggamma"}),
    "LNZ-G": (LNZGARCH, {"in_mean": "vol", "var_order": (2, 1)}),
    "LNZ-E": (LNZGARCH, {"variance": "egarch", "occurrence": ACM(1, 1), "dist": "loggamma"}),
    "gamma, garch": (ZAMEM, {"dist": "gamma", "dispersion": "garch", "link": "linear"}),
    "gamma, egarch": (DZAMEM, {"dist": "gamma", "dispersion": "egarch", "occurrence": Markov()}),
}
each_model = pytest.mark.parametrize(("cls", "options"), MODELS.values(), ids=list(MODELS))


@each_model
def test_first_forecast(cls, options):
    check_first_forecast(cls, var_formula="~ u", **options, **EVERYTHING)


@each_model
@pytest.mark.parametrize("level", [0.1, 1.5])
def test_simulated_rows_follow_their_own_one_step_laws(cls, options, level):
    model = cls(WITH_ZEROS, **options)
    params = {name: VALUES[name] for name in model.param_names}
    params["var.omega"] = np.log(level) * 0.4 if "egarch" in options.values() else level * 0.4
    y = cls.generate(params, 30_000, rng=0, **options)
    results = cls(y, **options).filter(params)
    prediction = results.get_prediction()
    levels = (prediction.cdf(y) - prediction.prob_zero) / (1 - prediction.prob_zero)
    assert stats.kstest(levels[y > 0], "uniform").pvalue > 1e-3
    assert np.nanvar(results.resid_standardized) == pytest.approx(1, abs=0.08)
    assert np.mean(y <= prediction.quantile(0.9)) == pytest.approx(0.9, abs=0.006)


def test_moments_of_the_level():
    results = filtered(LNZGARCH, 600, "y ~ 1", occurrence="constant")
    m, h, prediction = results.log_mean, results.dispersion, results.get_prediction()
    assert_allclose(prediction.moment(2), 0.65 * np.exp(2 * m + 2 * h))
    assert_allclose(prediction.quantile(0.35 + 0.65 / 2), np.exp(m))


def test_later_means_of_lnzgarch():
    constant = filtered(LNZGARCH, 600, "y ~ 1", {"alpha.L1": 0.5}, variance="constant", occurrence="constant")
    first, second = constant.forecast(2, paths=100_000)
    m = np.log(first / 0.65) - VALUES["var.omega"] / 2
    shocks = 0.65 * np.exp(0.5**2 / 2) + 0.35 * np.exp(-0.04)
    assert second == pytest.approx(0.65 * np.exp(0.35 + 0.5 * m + VALUES["var.omega"] / 2) * shocks, rel=5e-3)
    for variance, step in [("garch", 3), ("egarch", 2)]:
        results = filtered(LNZGARCH, 600, "y ~ 1", variance=variance)
        with pytest.warns(RuntimeWarning, match=f"step {step} on, the mean is infinite"):
            results.forecast(4)
        assert np.isfinite(results.get_forecast(4, rng=0, errors="resample").summary_frame()).all(axis=None)


def lognormal_errors(n, seed):
    """A linear MEM whose errors have a GARCH variance, and are not gamma."""
    true = {
        "omega": 0.1,
        "alpha.L1": 0.1,
        "beta.L1": 0.8,
        "var.omega": 0.02,
        "var.alpha.L1": 0.08,
        "var.beta.L1": 0.7,
    }
    y, mu, v = np.empty(n), 1.0, 0.09
    for t, z in enumerate(np.random.default_rng(seed).standard_normal(n)):
        eps = np.exp(np.sqrt(np.log1p(v)) * z - np.log1p(v) / 2)
        y[t] = mu * eps
        mu, v = 0.1 + 0.1 * y[t] + 0.8 * mu, 0.02 + 0.08 * (eps - 1) ** 2 + 0.7 * v
    return y, pd.Series(true)


def test_gmm_needs_no_law():
    scores, pvalues = [], []
    for seed in range(20):
        y, true = lognormal_errors(10_000, seed)
        results = MEM(y, dist="gamma", dispersion="garch").fit_gmm()
        scores.append((results.params - true) / results.bse)
        pvalues.append(results.jtest()[1])
    assert np.abs(np.mean(scores, axis=0)).max() < 0.8 and 0.7 < np.std(scores) < 1.4
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    assert (
        results.jtest()[2] == 4 and "two-step GMM" in str(results.summary()) and not hasattr(results, "llf")
    )


def test_gmm_solves_its_moments_and_rejects_a_wrong_model():
    y, _ = lognormal_errors(10_000, 0)
    exact = MEM(y, dist="gamma", dispersion="garch").fit_gmm(lags=0)
    assert exact.jtest()[0] < 1e-8
    assert MEM(y, dist="gamma", dispersion="garch", order=(0, 0)).fit_gmm().jtest()[1] < 1e-6
    zeros = ZAMEM(
        y * (np.random.default_rng(1).random(len(y)) < 0.9), dist="gamma", dispersion="egarch"
    ).fit_gmm()
    assert zeros.params["pi"] == pytest.approx(0.9, abs=3 * zeros.bse["pi"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MEM(POSITIVE, dispersion="garch"), "dist='gamma'"),
        (lambda: MEM(POSITIVE).fit_gmm(), "dispersion='garch'"),
        (lambda: MEM(POSITIVE, news="standardized"), "news must be"),
        (lambda: MEM(WITH_ZEROS, dist="gamma", dispersion="garch"), "use ZAMEM"),
        (lambda: LNZGARCH(POSITIVE), "occurrence=None"),
        (lambda: LNZGARCH(WITH_ZEROS, occurrence=None), "is zero at row.*occurrence='constant'"),
        (lambda: LNZGARCH(WITH_ZEROS, occurrence="constant", exog_occ=X["u"]), "need an equation"),
        (lambda: LNZGARCH(WITH_ZEROS, variance="constant", in_mean="var"), "only adds to omega"),
        (lambda: LNZGARCH(WITH_ZEROS, var_order=(200, 1)), "limit of 100"),
        (
            lambda: LNZGARCH(WITH_ZEROS, exog_var=np.column_stack([X["u"], X["u"]])),
            "'var.x1', 'var.x2' are collinear",
        ),
        (lambda: LNZGARCH((WITH_ZEROS > 0) * 2.0), "no variance to model"),
        (lambda: LNZGARCH(WITH_ZEROS).fit(fixed={"var.alpha.L1": -0.1}), "enforce_stationarity=False"),
        (
            lambda: filtered(ZAMEM, 600, "y ~ 1", dist="gamma", dispersion="garch").simulate(
                errors="resample"
            ),
            "differ in law",
        ),
        (
            lambda: filtered(LNZGARCH, 600, "y ~ 1", var_formula="~ u").forecast(1, {"u": -99}),
            "variance is not positive",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.slow
def test_the_bootstrap_finds_a_moving_variance_and_only_that():
    moving = papers.draw(("SPY", "garch"), 0, 4000)[0].fit()
    outcome = moving.test_constant_variance(19, rng=0, progress=False)
    null = LNZGARCH(moving.model.endog, variance="constant").fit()
    assert_allclose(outcome.statistic, 2 * (moving.llf - null.llf))
    assert outcome.pvalue == 1 / 20
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # var.beta is not identified
        steady = [LNZGARCH(papers.draw(("SPY", "constant"), seed, 500)[0].endog).fit() for seed in range(4)]
    pvalues = [fit.test_constant_variance(9, rng=0, progress=False).pvalue for fit in steady]
    assert np.mean(pvalues) > 0.25


def test_the_test_of_constant_variance_needs_a_larger_fitted_model():
    model = papers.draw(("SPY", "garch"), 0, 1500)[0]
    for results, reason in [
        (model.filter(model.start_params), "were given"),
        (LNZGARCH(model.endog, variance="constant").fit(), "constant already"),
        (model.fit(fixed={"var.alpha.L1": 0.1}), "var.alpha.L1 fixed"),
    ]:
        with pytest.raises(ValueError, match=reason):
            results.test_constant_variance(9)


@pytest.mark.parametrize("name", ["pi", "var", "occ.rate"])
def test_gmm_does_not_read_the_names_of_covariates(name):
    x = np.random.default_rng(1).random(5000)
    y = lognormal_errors(5000, 0)[0] * (1 + x)
    plain, named = (
        MEM(y, pd.DataFrame({label: x}), dist="gamma", dispersion="garch").fit_gmm() for label in ("x", name)
    )
    assert_allclose(named.params, plain.params)
    assert_allclose(named.jtest(), plain.jtest())
