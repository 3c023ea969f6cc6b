"""Medians and errors of backtests, outside forecasts, and comparisons of plain or overlapping losses."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from support.panels import QUIET, frame
from zastats import MEM, VMEM, ZAMEM, Backtest, backtest, diebold_mariano_test, model_confidence_set

Y, SPARSE = frame(kind="MEM").y, frame().y
SEEDED = QUIET | {"rng": 0}


@pytest.fixture(scope="module")
def ours():
    return backtest(MEM(Y), 300, steps=5, **SEEDED)


def test_the_median_is_that_of_the_law():
    found = backtest(ZAMEM(SPARSE, dist="gamma"), 500, **SEEDED)
    rows, (pi, shape) = found.forecasts, found.params[["pi", "dist.shape"]].iloc[0]
    median = stats.gamma(shape, scale=rows.forecast / pi / shape).ppf(1 - 0.5 / pi)
    assert_allclose(rows["median"], median)
    assert_allclose(rows.median_error, np.abs(SPARSE[500:] - median))
    assert_allclose(rows.absolute_error, np.abs(SPARSE[500:] - rows.forecast))


def test_under_a_quasi_likelihood_it_is_that_of_the_training_residuals(ours):
    errors = Y[:300] / MEM(Y[:300]).fit().fittedvalues
    expected = np.quantile(errors / errors.mean(), 0.5, method="inverted_cdf")
    assert_allclose(ours.forecasts["median"] / ours.forecasts.forecast, expected, rtol=0.02)


def test_outside_forecasts_compare_with_ours(ours):
    total, guess = Y.rolling(5).sum().shift(-4), 5 * Y.shift(1).rolling(50).mean()[300:-4]
    theirs = Backtest.from_forecasts(total, guess)
    assert_allclose(theirs.forecasts.qlike, np.log(guess) + total[300:-4] / guess)
    assert "crps" not in repr(theirs) and "296 of 296 rows" in repr(theirs)
    mine, errors = ours.total(5).forecasts.squared_error, (total[300:-4] - guess) ** 2
    ols = sm.OLS((mine - errors).to_numpy(), np.ones(296)).fit(cov_type="HAC", cov_kwds={"maxlags": 7 + 12})
    for test in (
        diebold_mariano_test(ours.total(5), theirs, "squared_error"),
        diebold_mariano_test(ours.total(5), errors, "squared_error"),
        diebold_mariano_test(mine, Backtest.from_forecasts(total, guess, horizon=5), "squared_error"),
        diebold_mariano_test(mine.to_numpy(), errors.tolist(), horizon=5),
    ):
        assert_allclose(test.statistic, ols.tvalues[0])
    named = model_confidence_set({"a": ours.total(5), "b": theirs}, "squared_error", reps=50, rng=0)
    plain = model_confidence_set(pd.DataFrame({"a": mine, "b": errors}), horizon=5, reps=50, rng=0)
    assert_allclose(named.astype(float), plain.astype(float))


def test_overlapping_losses_keep_the_size_of_the_tests():
    rng = np.random.default_rng(0)
    sums = [np.convolve(rng.normal(size=1521), np.ones(22), "valid") for _ in range(300)]
    rates = [
        np.mean([diebold_mariano_test(one, np.zeros(1500), horizon=h).pvalue < 0.05 for one in sums])
        for h in (1, 22)
    ]
    assert rates[0] > 0.12 and rates[1] < 0.1
    losses = [sums[0], sums[1]]
    wide = model_confidence_set(losses, horizon=22, reps=50, rng=0)
    assert_array_equal(wide.pvalue, model_confidence_set(losses, block_size=63, reps=50, rng=0).pvalue)


def test_bad_forecasts_and_losses(ours):
    for call, message in [
        (lambda: Backtest.from_forecasts(Y, np.ones(3)), "600 rows and forecast 3"),
        (lambda: Backtest.from_forecasts(Y[:10], Y), "observed has no value"),
        (lambda: Backtest.from_forecasts(Y.shift(1), Y), "observed is missing"),
        (lambda: Backtest.from_forecasts(-Y, Y), "observed is negative"),
        (lambda: Backtest.from_forecasts(Y, Y * np.nan), "forecast has no value"),
        (lambda: Backtest.from_forecasts(Y, Y + 1).total(2), "one horizon alone"),
        (lambda: diebold_mariano_test(ours, Backtest.from_forecasts(Y, Y[300:] + 1)), "no log_score"),
        (lambda: diebold_mariano_test(Y[1:], Y[:-1]), "different data"),
        (lambda: diebold_mariano_test(Y, Y**2, horizon=200), "overlap too much"),
        (lambda: diebold_mariano_test(Y, "qlike"), "series of losses"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(RuntimeWarning, match="qlike is infinite in 2 of the rows"):
        found = Backtest.from_forecasts([0.0, 1.0, 2.0, 3.0], [-1.0, 0.0, np.nan, 1.0])
    assert_array_equal(found.forecasts.qlike, [np.inf, np.inf, np.nan, 3.0])


def test_a_backtest_plots_itself(ours):
    guess = ours.forecasts.forecast.mask(np.arange(300) == 7)
    (ax,) = Backtest.from_forecasts(Y, guess).plot().axes
    assert_allclose(ax.lines[1].get_ydata(), guess)
    system = backtest(
        VMEM(pd.DataFrame({"a": Y, "b": frame(seed=1).y}), order=(1, 0), dist="gamma"), 590, **SEEDED
    )
    assert [ax.get_ylabel() for ax in system.plot().axes] == ["a", "b"]
    with pytest.raises(ValueError, match="ax holds one series"):
        system.plot(ax)
    pyplot.close("all")
