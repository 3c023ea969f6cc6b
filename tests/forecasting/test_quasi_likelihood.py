"""A quasi-likelihood is no law: what needs more of the errors than their mean takes it from the residuals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import zastats
from zastats import MEM, VMEM

PARAMS = {"omega": 0.02, "alpha.L1": 0.15, "beta.L1": 0.85, "dist.shape": 4.0}
Y = MEM.generate(PARAMS, 6000, rng=0, link="log", dist="gamma")


@pytest.fixture(scope="module")
def results():
    return MEM(Y, link="log").fit()


@pytest.mark.parametrize("several", [False, True])
def test_far_forecasts_and_simulations_match_the_data(several, results):
    fit = VMEM(pd.DataFrame({"y": Y}), news="log_eps").fit() if several else results
    assert np.ravel(fit.forecast(80))[-1] == pytest.approx(Y.mean(), rel=0.03)
    assert np.ravel(fit.forecast(80, errors="parametric"))[-1] < 0.8 * Y.mean()
    assert np.std(np.ravel(fit.simulate(20_000, 0))) == pytest.approx(Y.std(), rel=0.05)


def test_intervals_are_those_of_the_residuals(results):
    errors = results.resid / results.resid.mean()
    forecast, prediction = results.get_forecast(1), results.get_prediction()
    ends = np.quantile(errors, [0.025, 0.975], method="inverted_cdf")
    assert_allclose(forecast.conf_int()[0], forecast.predicted_mean * ends)
    assert forecast.cdf(forecast.quantile(0.3)) == pytest.approx(0.3)
    low, high = prediction.conf_int().T
    assert np.mean((low <= Y) & (high >= Y)) == pytest.approx(0.95, abs=0.002)
    assert_allclose(prediction.moment(2), results.fittedvalues**2 * np.mean(errors**2))
    assert_allclose(
        results.get_prediction(errors="parametric").quantile(0.5), np.log(2) * results.fittedvalues
    )
    assert_allclose(forecast.pdf(0.5), np.exp(-0.5 / forecast.predicted_mean) / forecast.predicted_mean)
    assert results.test_uniformity(rng=0).pvalue < 1e-6


def test_implied_variance_uses_the_residuals():
    y = MEM.generate(
        {"omega": 0.1, "alpha.L1": 0.2, "beta.L1": 0.7, "dist.shape": 4.0}, 20_000, 0, dist="gamma"
    )
    fit = MEM(y).fit()
    assert fit.implied_variance() == pytest.approx(y.var(), rel=0.05)
    assert fit.implied_variance(errors="parametric") > 4 * y.var()


def test_zeros_are_forecast_too(rain):
    fit = MEM(rain.precipitation).fit()
    share = (rain.precipitation == 0).mean()
    assert_allclose(fit.get_forecast(3).prob_zero, share)
    assert_allclose(fit.get_prediction().prob_zero, share)
    assert (
        fit.get_forecast(1).quantile(share - 0.01).item()
        == 0
        < fit.get_forecast(1).quantile(share + 0.01).item()
    )


def test_new_rows_keep_the_errors_of_the_fit(results, tmp_path):
    new = np.array([9.0, 0.01, 30.0])
    longer, other = results.append(new), results.apply(new)
    assert_allclose(longer.forecast(20), results.stream().update(new).forecast(20))
    other.save(tmp_path / "fit")
    for one in (other, zastats.load(tmp_path / "fit")):
        assert one.forecast(200)[-1] == pytest.approx(results.forecast(200)[-1])
