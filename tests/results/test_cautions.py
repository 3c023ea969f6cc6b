"""Fits and tests that would mislead say so."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import zastats
from zastats import DZAMEM, LNZGARCH, MACD, MEM, VMEM, ZAMEM

LINEAR = {"omega": 0.05, "alpha.L1": 0.1, "beta.L1": 0.85}


def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), [str(warning.message) for warning in caught]


def text(report):
    return " ".join(str(report).split())


@pytest.fixture(scope="module")
def two_clusters():
    """Like durations in nanoseconds: a lognormal law fitted to them has a mean far above theirs."""
    rng = np.random.default_rng(0)
    return rng.exponential(size=2000) * np.where(rng.random(2000) < 0.4, 1e-5, 1.0)


@pytest.mark.parametrize(
    "build",
    [
        lambda y: ZAMEM(y, order=(0, 0), dist="lognormal"),
        lambda y: LNZGARCH(y, order=(0, 0), variance="constant", occurrence=None),
        lambda y: VMEM(pd.DataFrame({"a": y}), order=(0, 0), dist="lognormal"),
    ],
)
def test_a_fitted_mean_far_from_the_data_is_flagged(two_clusters, build):
    results, messages = said(build(two_clusters).fit)
    logs = np.log(two_clusters)
    ratio = np.exp(logs.mean() + logs.var() / 2) / two_clusters.mean()
    (message,) = messages
    assert f"average {ratio:.3g} times" in message and "gamma" in message and "quantiles" in message
    assert f"WARNING: {message}" in text(results.summary())
    assert message in text(results.diagnose())
    assert "WARNING" not in text(results.model.filter(results.params).summary())


def test_the_remedy_helps_and_the_ratio_is_always_shown(two_clusters):
    results = ZAMEM(two_clusters, order=(0, 0), dist="gamma").fit()
    assert "Fitted/data mean: 1.0000" in text(results.summary())
    assert "average 1 times the data" in text(results.diagnose())


def test_a_true_heavy_tail_is_no_miscalibration():
    ratios = []
    for seed in range(10):
        y = np.random.default_rng(seed).lognormal(0, 4, 1000)
        ratios.append(ZAMEM(y, order=(0, 0), dist="lognormal").fit().fittedvalues.mean() / y.mean())
    assert np.median(ratios) > 2


def test_too_few_clusters_warn():
    y = MEM.generate(LINEAR, 600, 0)
    with pytest.warns(UserWarning, match="no more clusters"):
        results = MEM(y).fit(cov_type="cluster", cov_kwds={"groups": np.arange(600) // 300})
    assert "WARNING: There are no more clusters" in text(results.summary())


def test_tests_in_levels_give_way_to_normal_scores():
    y = np.random.default_rng(0).lognormal(0, 3, 1500)
    results = ZAMEM(y, order=(0, 0), dist="lognormal").fit()
    table, logs = results.diagnose().summary_frame(), np.log(y)
    assert not [name for name in table.index if name.startswith(("LM", "Dispersion")) or "residuals" in name]
    expected = sm.stats.acorr_ljungbox(logs, [20]).lb_pvalue.item()
    assert table.pvalue["Ljung-Box, normal scores"] == pytest.approx(expected, rel=1e-4)
    assert "too heavy" in text(results.test_serial_correlation()) and "too heavy" in text(results.test_lm())
    with pytest.raises(ValueError, match="kurtosis"):
        results.test_dispersion()


# Memory without news


@pytest.mark.parametrize("several", [False, True])
def test_beta_has_no_error_where_alpha_is_zero(several, tmp_path):
    y = np.random.default_rng(1).exponential(size=1000)
    model, suffix = (VMEM(pd.DataFrame({"a": y}), link="linear"), ".a.a") if several else (MEM(y), "")
    results = model.fit()
    results.save(tmp_path / "fit")
    assert results.params[f"alpha.L1{suffix}"] == 0
    for one in (results, zastats.load(tmp_path / "fit"), model.filter(results.params)):
        assert one.bse.isna().all() and np.isnan(one.t_test(f"beta.L1{suffix} = 0").pvalue)
        assert "do not identify omega" in text(one.summary())


def test_a_covariate_identifies_beta_without_news():
    x = np.random.default_rng(0).standard_normal((2000, 1))
    params = {"omega": 0.0, "x1": 0.3, "alpha.L1": 0.0, "beta.L1": 0.7}
    y = MEM.generate(params, 2000, 0, exog=x, link="log")
    results = MEM(y, x, link="log").fit(fixed={"alpha.L1": 0})
    assert abs(results.params["beta.L1"] - 0.7) < 3 * results.bse["beta.L1"] < 0.2


def test_a_variance_without_news_has_no_error_on_its_beta():
    y = np.random.default_rng(3).lognormal(size=1500)
    results, _ = said(lambda: LNZGARCH(y, order=(0, 0), occurrence=None).fit(fixed={"var.alpha.L1": 0.0}))
    assert np.isnan(results.bse["var.beta.L1"]) and results.bse["omega"] > 0


# Likelihood ratios


@pytest.mark.parametrize(
    ("large", "small", "reason"),
    [
        ((MEM, "burr"), (MEM, "gamma"), "no special case"),
        ((MEM, "gengamma"), (MEM, "loglogistic"), "no special case"),
        ((MACD, "gamma"), (MEM, "gamma"), "fewer regimes"),
        ((MEM, "gengamma"), (MEM, "gamma"), None),
        ((MEM, "burr"), (MEM, "exponential"), None),
    ],
)
def test_an_irregular_likelihood_ratio_warns(large, small, reason):
    rng = np.random.default_rng(0)
    y = rng.weibull(1.3, 1500) * rng.choice([1.0, 2.5], 1500)
    full, restricted = (kind(y, order=(0, 0), dist=dist).fit() for kind, dist in (large, small))
    (statistic, _, _), messages = said(lambda: full.compare_lr_test(restricted))
    assert statistic == pytest.approx(2 * (full.llf - restricted.llf))
    assert [reason in m or "not nested" in m for m in messages] == ([True] if reason else [])


@pytest.mark.parametrize(
    ("kind", "options", "fixed", "lost"),
    [
        (ZAMEM, {}, None, "occ.zeta.L1"),
        (DZAMEM, {"order": (0, 0)}, None, "beta.L1"),
        (DZAMEM, {}, {"alpha.L1": 0, "alpha0.L1": 0, "beta.L1": 0}, "beta.L1"),
        (DZAMEM, {"order": (1, 0)}, None, None),
    ],
)
def test_a_null_without_dynamics_leaves_their_memory_unidentified(kind, options, fixed, lost, rain):
    full = DZAMEM(rain.precipitation, dist="gamma").fit()
    restricted = kind(rain.precipitation, dist="gamma", **options).fit(fixed=fixed)
    _, messages = said(lambda: full.compare_lr_test(restricted))
    assert [f"nothing identifies {lost}." in message for message in messages] == ([True] if lost else [])


@pytest.mark.parametrize("shape", [0.25, 1.0, 4.0])
def test_the_quasi_likelihood_ratio_holds_its_size(shape):
    rng, pvalues, warned = np.random.default_rng(0), [], 0
    for _ in range(100):
        y = rng.gamma(shape, size=800)
        model = MEM(y, rng.random((800, 1)), order=(0, 0), link="log")
        (_, pvalue, _), messages = said(lambda m=model: m.fit().compare_lr_test(m.fit(fixed={"x1": 0})))
        pvalues.append(pvalue)
        warned += bool(messages)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    assert warned <= 3 if shape == 1 else warned == 100


# Causality


def test_causality_names_its_null():
    params = {"omega.a": -0.1, "omega.b": -0.1, "contemp.a.b": 0.6, "alpha.L1.a.a": 0.1, "alpha.L1.a.b": 0.0}
    params |= {"alpha.L1.b.a": 0.0, "alpha.L1.b.b": 0.3, "dist.shape.a": 2.0, "dist.shape.b": 3.0}
    options = {"order": (1, 0), "dist": "gamma"}
    y = VMEM.generate(params, 3000, 0, **options)[["a", "b"]]
    results, reduced = VMEM(y, **options).fit(), VMEM(y, contemporaneous=False, **options).fit()
    direct, granger = results.test_causality("a", "b"), results.test_causality("a", "b", granger=True)
    assert direct.pvalue > 0.01 and "the past of b has no effect on a, given the current b" in text(direct)
    assert granger.pvalue < 1e-4 and "b does not Granger-cause a" in text(granger)
    assert granger.statistic == pytest.approx(reduced.test_causality("a", "b").statistic)
    assert "a does not Granger-cause b" in text(results.test_causality("b", "a"))


# Searches that finish


def test_regimes_keep_their_order_where_a_weight_vanishes():
    params = {"omega": 0.05, "alpha.L1": 0.08, "beta.L1": 0.9, "dist.shape": 1.0}
    y = MEM.generate(params, 1000, rng=33, link="log", dist="weibull")
    results, _ = said(MACD(y, dist="weibull", news="log_eps").fit)
    assert results.llf >= MEM(y, link="log", dist="weibull").fit().llf - 1e-6
    assert results.model.loglike(results.params) == pytest.approx(results.llf)


def test_one_positive_value_has_a_maximum():
    y = 3.0 * (np.arange(30) == 7)
    results = ZAMEM(y, order=(0, 0), dist="exponential").fit()
    assert_allclose([results.params["pi"], results.forecast(1)[0]], [1 / 30, 0.1], rtol=1e-5)
    assert np.isnan(results.bse["omega"]) or results.bse["omega"] > 0.5


# statsmodels' contracts


def test_a_constant_column_counts_as_the_constant(rain):
    plain, added = (
        MEM(rain.wind, x, order=(0, 0), link="log").fit()
        for x in (rain[["temp_max"]], sm.add_constant(rain[["temp_max"]]))
    )
    assert (added.k_constant, added.df_model) == (plain.k_constant, plain.df_model) == (1, 1)


def test_a_summary_takes_further_tables(rain):
    results = DZAMEM(rain.precipitation, dist="gamma").fit(cov_type="HAC", cov_kwds={"maxlags": 3})
    summary = results.summary()
    summary.add_table_params(results, use_t=False)
    for rendered in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert rendered.count("dist.shape") == 2
    assert results.cov_kwds["maxlags"] == 3 and "Bartlett" in results.cov_kwds["description"]


@pytest.mark.parametrize("kind", [MEM, MACD])
def test_the_callback_sees_each_step(kind, rain):
    seen, model = [], kind(rain.wind, order=(1, 0), dist="gamma")
    results = model.fit(full_output=True, callback=seen.append, retall=True)
    assert_allclose(seen, results.mle_retvals["allvecs"])
    assert len(seen) == results.mle_retvals["iterations"]
    assert np.abs(np.subtract(seen, results.params.to_numpy())).max(axis=1).min() < 1e-8
