"""Tests and plots of several series."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.api import VAR

from support import vector_designs as designs
from zastats import MEM, VMEM, diagnostics

PAIR = VMEM.generate(designs.system(["a", "b"]) | {"alpha.L1.a.b": 0.15}, 2000, rng=1)


@pytest.fixture(scope="module")
def with_zeros():
    return designs.draw("four series with zeros", 0, 3000)[0].fit()


@pytest.mark.parametrize("link", ["log", "linear"])
def test_one_column_has_the_univariate_diagnostics(link):
    options = {"link": link, "news": "eps" if link == "log" else "y", "dist": "gamma"}
    ours, theirs = VMEM(PAIR[["b"]], **options).fit().equation("b"), MEM(PAIR.b, **options).fit()
    assert_allclose(ours.diagnose().statistic, theirs.diagnose().statistic, rtol=2e-3, atol=1e-4)
    assert_allclose(ours.forecast_scores(), theirs.forecast_scores(), rtol=1e-3)


def test_a_true_system_passes(with_zeros):
    pvalues = with_zeros.diagnose().pvalue
    assert len(pvalues) == 4 * 11 + 2 and pvalues.min() > 0.001
    pits = with_zeros.pit(0)
    assert list(pits) == designs.NAMES and all(
        stats.kstest(pits[name], "uniform").pvalue > 0.01 for name in pits
    )


def test_a_true_factor_model_passes():
    model, true = designs.draw("one series with a factor", 0, 1000)
    pvalues = model.filter(true).diagnose().pvalue
    assert (
        pvalues.drop("a: Ljung-Box, squared residuals").min() > 0.01
    )  # squares of heavy tails reject too often


def test_certain_zeros_do_not_count(with_zeros):
    size = with_zeros.equation("size")
    expected = diagnostics.serial_correlation_test(size.resid[size.prob_positive > 0], 20)
    assert size.test_serial_correlation(lags=20).statistic == pytest.approx(expected.statistic)
    stacked = with_zeros.test_serial_correlation(lags=20)
    assert stacked.statistic["size"] == pytest.approx(expected.statistic)


def test_a_series_that_a_test_does_not_suit_gets_a_note(with_zeros):
    outcome = with_zeros.test_serial_correlation("occurrence", 20)
    assert list(outcome.pvalue.index) == ["trades"] and "Left out: cost" in str(outcome)
    with pytest.raises(ValueError, match="series must be"):
        with_zeros.test_serial_correlation("other")


def test_the_portmanteau_test_finds_a_missing_cross_effect():
    assert VMEM(PAIR, alpha="diagonal", contemporaneous=False).fit().test_portmanteau(5).pvalue < 1e-4
    assert VMEM(PAIR).fit().test_portmanteau(5).pvalue > 0.05


def test_hosking_s_statistic_is_statsmodels():
    fit = VAR(np.random.default_rng(0).standard_normal((500, 3))).fit(1)
    theirs = fit.test_whiteness(10, adjusted=True)
    ours = diagnostics.portmanteau_test(fit.resid, 10, model_df=9, robust=False)
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.test_statistic, theirs.pvalue))


def test_the_robust_form_holds_its_size_under_changing_variances():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(200):
        values = rng.standard_normal((1000, 2)) * np.repeat(rng.choice([0.1, 1.0], 50), 20)[:, None]
        pvalues.append(
            [diagnostics.portmanteau_test(values, 3, robust=form).pvalue for form in (True, False)]
        )
    robust, plain = (np.array(pvalues) < 0.05).mean(axis=0)
    assert 0.02 <= robust <= 0.09 and plain > 0.2


def test_the_density_test_refits_the_system():
    y = pd.DataFrame(np.random.default_rng(0).gamma([1.0, 3.0], size=(500, 2)), columns=["right", "wrong"])
    pvalues = VMEM(y, order=(0, 0)).fit().test_density(19, 0.1, rng=0, progress=False).pvalue
    assert pvalues["wrong"] == 0.05 < pvalues["right"]


def test_plots(with_zeros):
    assert len(with_zeros.plot_diagnostics().axes) == 12
    assert len(with_zeros.plot_correlograms(lags=5).axes) == 16
    assert len(with_zeros.equation("size").plot_diagnostics().axes) == 6
    responses = with_zeros.impulse_responses(5)
    panel = responses.plot().axes[1]
    assert_allclose(panel.lines[-1].get_ydata(), responses.responses["size", "sq_return"])
    pyplot.close("all")


def test_a_spike_of_the_fitted_mean_does_not_flatten_the_plot():
    y = PAIR.b.mask(PAIR.index == 1000, 150.0)
    results = MEM(y, link="log", news="eps").filter({"omega": -0.1, "alpha.L1": 0.1, "beta.L1": 0.0})
    panel = results.plot_fitted().axes[0]
    assert results.fittedvalues.max() > 1e4 and panel.get_ylim()[1] < 150
    assert "Fitted mean (" in panel.get_legend().get_texts()[1].get_text()
    pyplot.close("all")
