"""PITs, scores and the quick tests, against SciPy, statsmodels and the papers' formulas."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from statsmodels.stats.api import acorr_ljungbox, runstest_1samp

import zastats
from zastats import DZAMEM, MEM, ZAMEM, Markov, compare, datasets, diagnostics
from zastats.distributions import Exponential, Gamma, GenF, LogLogistic, LogNormal, ZeroAugmented

RAIN = datasets.seattle_rainfall()
Y = RAIN.precipitation


@pytest.fixture(scope="module")
def static():
    return ZAMEM(Y, dist="gamma").fit()


@pytest.fixture(scope="module")
def dynamic():
    return DZAMEM(Y, dist="gamma", occurrence=Markov(), unit_mean=False).fit()


def positive_part(results):
    shape = results.params["dist.shape"]
    return stats.gamma(shape, scale=results.fittedvalues / results.prob_positive / shape)


def test_pit_is_the_papers_formula(dynamic):
    z, zero = dynamic.pit(0), 1 - dynamic.prob_positive
    assert z.index.equals(Y.index)
    assert_allclose(z[Y > 0], (zero + (1 - zero) * positive_part(dynamic).cdf(Y))[Y > 0])
    assert stats.kstest((z / zero)[Y == 0], "uniform").pvalue > 0.01
    assert z.equals(dynamic.pit(0)) and not z.equals(dynamic.pit(1))


def test_pit_does_not_reuse_the_draws_behind_the_data():
    law = ZeroAugmented(Exponential(), 0.5)
    assert stats.kstest(diagnostics.pit(law.rvs(5000, rng=0), law, rng=0), "uniform").pvalue > 0.01


def test_out_of_sample():
    train = ZAMEM(Y[:"2014"], dist="gamma").fit()
    longer = train.append(Y["2015":])
    new = longer.pit(0, start="2015")
    assert pd.concat([train.pit(0), new]).equals(longer.pit(0))
    expected = stats.chisquare(np.histogram(new, 20, (0, 1))[0])
    assert longer.test_uniformity(rng=0, start=train.nobs).pvalue == pytest.approx(expected.pvalue)
    assert longer.forecast_scores(start="2015").log_score.sum() == pytest.approx(train.llf - longer.llf)
    assert len(longer.diagnose().pvalue) == len(train.diagnose().pvalue) == 12


def test_uniformity_statistics():
    z = np.random.default_rng(0).beta(1.1, 1.0, 700)
    table, counts = (
        diagnostics.uniformity_test(z, "all", bins=10).summary_frame(),
        np.histogram(z, 10, (0, 1))[0],
    )
    for name, power in (("pearson", 1), ("ratio", 0)):
        assert_allclose(
            table.loc[name, ["statistic", "pvalue"]], stats.power_divergence(counts, lambda_=power)
        )
    assert table.pvalue["mean"] == pytest.approx(2 * stats.norm(0.5, (12 * 700) ** -0.5).sf(z.mean()))


def test_uniformity_z_statistics_are_standard_normal():
    rng, names = np.random.default_rng(1), ["mean", "variance", "q25", "q50", "q75"]
    draws = [diagnostics.uniformity_test(rng.random(400), "all").statistic[names] for _ in range(400)]
    assert_allclose(np.mean(draws, axis=0), 0, atol=0.18)
    assert_allclose(np.std(draws, axis=0), 1, atol=0.1)


@pytest.mark.parametrize(
    "law", [Gamma(0.2), Gamma(50.0), LogNormal(2.0), LogLogistic(1.3), GenF(0.8, -0.3, 0.5)]
)
def test_crps_is_its_integral(law):
    forecast, y = ZeroAugmented(law, 0.7, 3.0), [0.0, 1e-6, 0.4, 2.9, 40.0, 1e4]

    def area(function, low, high):
        edges = np.linspace(np.log(low), np.log(high), 40)
        pieces = integrate.tanhsinh(
            lambda t: function(np.exp(t)) ** 2 * np.exp(t), edges[:-1], edges[1:], atol=1e-11
        )
        return pieces.integral.sum()

    expected = [area(forecast.cdf, 1e-14, v + 1e-13) + area(forecast.sf, v + 1e-13, 1e10) for v in y]
    assert_allclose(diagnostics.forecast_scores(y, forecast).crps, expected, rtol=1e-6)


class VaryingGamma(Gamma):
    """A law whose shape differs by row."""

    rows = stats.gamma(np.array([0.5, 1.0, 4.0]), scale=1 / np.array([0.5, 1.0, 4.0]))
    sf, ppf = rows.sf, rows.ppf


def test_crps_with_shapes_that_vary():
    y = np.array([0.3, 0.0, 2.0])
    found = diagnostics.forecast_scores(y, ZeroAugmented(VaryingGamma(1.0), 0.6, 2.0)).crps
    for row, shape in enumerate([0.5, 1.0, 4.0]):
        alone = diagnostics.forecast_scores(y[[row]], ZeroAugmented(Gamma(shape), 0.6, 2.0))
        assert found[row] == pytest.approx(alone.crps[0])


def test_log_and_brier_scores(dynamic):
    scores = dynamic.forecast_scores()
    assert_allclose(scores.log_score, -dynamic.model.loglikeobs(dynamic.params))
    assert_allclose(scores.brier, np.where(Y > 0, 1 - dynamic.prob_positive, dynamic.prob_positive) ** 2)


def test_ljung_box(static, dynamic):
    part, chance = positive_part(dynamic), dynamic.prob_positive
    standardized = dynamic.resid_response / np.sqrt(chance * (part.var() + (1 - chance) * part.mean() ** 2))
    for results, series, values in [
        (static, "resid", static.resid),
        (static, "squared", static.resid**2),
        (static, "pit", static.pit(3)),
        (dynamic, "occurrence", dynamic.resid_occurrence),
        (dynamic, "resid", standardized),
        (dynamic, "squared", standardized**2),
    ]:
        found, expected = (
            results.test_serial_correlation(series, rng=3),
            acorr_ljungbox(values, [20, 50, 100]),
        )
        assert_allclose(found.statistic, expected.lb_stat)
        assert_allclose(found.pvalue, expected.lb_pvalue)
    one = static.test_serial_correlation(lags=10, model_df=2)
    assert one.pvalue == pytest.approx(acorr_ljungbox(static.resid, [10], model_df=2).lb_pvalue.item())


def test_runs(static, dynamic):
    found = static.test_runs()
    assert_allclose([found.statistic, found.pvalue], runstest_1samp((Y > 0) * 1.0, 0.5, correction=False))
    assert found.statistic < -10 and dynamic.test_runs(rng=0).pvalue > 0.05


def test_dispersion(static):
    results = MEM(Y).fit()
    assert results.test_dispersion().statistic == pytest.approx(
        (len(Y) / 8) ** 0.5 * (results.resid.var() - 1)
    )
    pi, shape = static.params[["pi", "dist.shape"]]
    m2, m3, m4 = (pi * stats.gamma(shape, scale=1 / (shape * pi)).moment(k) for k in (2, 3, 4))
    error = np.sqrt((m4 - 4 * m3 + 6 * m2 - 3 - (m2 - 1) ** 2) / len(Y))
    assert static.test_dispersion().statistic == pytest.approx((static.resid.var() - (m2 - 1)) / error)


def test_diagnose(dynamic):
    table = dynamic.diagnose()
    assert str(table) == str(dynamic.diagnose())
    assert table.pvalue["Uniform PITs, Pearson"] == dynamic.test_uniformity(rng=0).pvalue
    assert table.statistic["LM, time varying"] == dynamic.test_lm("time_varying").statistic
    assert "Ljung-Box, PITs" in table._repr_html_()


def test_diagnose_says_what_it_leaves_out():
    params = {"omega": 0.02, "alpha.L1": 0.1, "beta.L1": 0.8, "dist.shape": 1.7}
    options = {"link": "log", "dist": "loglogistic"}
    table = MEM(MEM.generate(params, 800, 0, **options), **options).fit().diagnose()
    text = " ".join(str(table).split())
    assert "Dispersion" not in table.pvalue and "Left out: Dispersion. The fitted law has no fourth" in text
    assert "normal scores stand in for the residuals" in text


@pytest.mark.parametrize(
    "build",
    [
        lambda y: MEM(y),
        lambda y: MEM(y, dist="squared_normal", order=(0, 0)),
        lambda y: ZAMEM(y + y.mean(), dist="weibull", initial="unconditional"),
        lambda y: ZAMEM(y, RAIN.wind, dist="gamma", exposure=1 + RAIN.wind, restart=Y.index.year),
        lambda y: DZAMEM(y, dist="gamma", news="log_y", exog_seasonal=np.cos(Y.index.day_of_year / 58.1)),
    ],
)
def test_diagnose_is_the_same_in_any_units(build):
    table, scaled = (build(Y * unit).fit().diagnose() for unit in (1.0, 1e5))
    assert len(table.pvalue) >= 11
    assert_allclose(scaled.summary_frame(), table.summary_frame(), rtol=5e-3, atol=2e-3)


def test_saved_results_diagnose_alike(static, tmp_path):
    static.save(tmp_path / "fit")
    assert str(zastats.load(tmp_path / "fit").diagnose()) == str(static.diagnose())


def test_compare(static, dynamic):
    table = compare(static, dynamic, static)
    assert list(table.index) == ["ZAMEM, gamma (1)", "DZAMEM, gamma", "ZAMEM, gamma (2)"]
    assert_array_equal(table.nparams, [6, 7, 6])
    assert_allclose(table.bic, table.nparams * np.log(len(Y)) - 2 * table.llf)
    assert compare({"a": static, "b": dynamic}).llf["b"] == dynamic.llf
    with pytest.warns(UserWarning, match="zeros as densities"):
        compare([static, MEM(Y).fit()])
    with pytest.warns(UserWarning, match="1,461 and 1,460 rows"):
        compare(static, ZAMEM(Y[1:], dist="gamma").fit())
    with pytest.warns(UserWarning, match="that of its square"):
        compare(MEM(Y).fit(), MEM(Y, dist="squared_normal").fit())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.pit("seed"), "rng must be"),
        (lambda r: r.test_uniformity("ks"), "method must be one of"),
        (lambda r: r.test_uniformity(bins=10**12), "too few for"),
        (lambda r: r.test_serial_correlation(lags=[5, 10**12]), "below the 1,461 rows"),
        (lambda r: r.test_serial_correlation(lags=2, model_df=2), "at least 3"),
        (lambda r: MEM(Y).fit().test_serial_correlation("occurrence"), "such as ZAMEM"),
        (lambda r: diagnostics.serial_correlation_test(np.ones(200)), "constant"),
        (lambda r: diagnostics.runs_test(Y), "only True and False"),
        (lambda r: diagnostics.runs_test(Y >= 0), "both outcomes"),
        (lambda r: diagnostics.uniformity_test(Y), "is above 1 at row 2012-01-02"),
        (lambda r: diagnostics.dispersion_test(Y.shift()), "missing or infinite at row 2012-01-01"),
        (lambda r: diagnostics.dispersion_test(Y, kurtosis=0), "kurtosis must be"),
        (lambda r: diagnostics.pit(Y[:5], r.get_prediction().distribution), "one for each of the 5 rows"),
        (lambda r: diagnostics.forecast_scores(Y, stats.expon()), "from zastats.distributions"),
        (lambda r: compare(r, r.model), "got MEMResults, ZAMEM"),
        (lambda r: compare(), "got nothing"),
    ],
)
def test_bad_input(static, call, message):
    with pytest.raises(ValueError, match=message):
        call(static)


def test_heavy_libraries_wait_until_used():
    code = "import sys, zastats; print([m for m in ('matplotlib', 'joblib', 'tqdm', 'arch') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("constant", [0.0, 0.1, 1 / 3, 1e9 + 0.7])
def test_the_portmanteau_test_refuses_any_constant(constant):
    values = np.column_stack([np.random.default_rng(0).normal(size=1000), np.full(1000, constant)])
    with pytest.raises(ValueError, match="A series is constant"):
        diagnostics.portmanteau_test(values)
