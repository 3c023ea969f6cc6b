"""Backtests against plain loops over fit and append, their blindness to the future, and their comparisons."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from support.panels import KINDS, QUIET, build, extra, frame
from zastats import MEM, ZAMEM, backtest, diebold_mariano_test, model_confidence_set
from zastats.intraday import Diurnal

DATA = frame()
SEEDED = QUIET | {"rng": 0}


def assert_as_appended(found, fit, new, **inputs):
    longer, first = fit.append(new, **inputs), fit.nobs
    rows, prediction = found.forecasts.loc[new.index], longer.get_prediction(first)
    scores, y = longer.forecast_scores(start=first), rows.observed
    assert_allclose(found.fits.llf[new.index[0]], fit.llf, atol=1e-5)
    assert_allclose(found.params.loc[new.index[0], fit.params.index], fit.params, atol=2e-3)
    assert_allclose(rows.forecast, prediction.predicted_mean, rtol=2e-3)
    assert_allclose(rows.prob_zero, prediction.prob_zero, atol=1e-3)
    assert_allclose(rows[scores.columns], scores, rtol=2e-3, atol=2e-3)
    assert_allclose(rows.pit[y > 0], prediction.cdf(y)[y > 0], atol=1e-3)
    assert_allclose(rows.qlike, np.log(rows.forecast) + y / rows.forecast)


@pytest.mark.parametrize("kind", KINDS)
def test_every_model_matches_a_loop(kind):
    data = frame(kind=kind)
    found = backtest(build(kind, data), 500, refit_every=60, fit_kwargs=extra(kind), **SEEDED)
    assert_array_equal(found.forecasts.observed, data.y[500:])
    assert list(found.fits.nobs) == [500, 560] and (found.fits.status == "converged").all()
    for split in (500, 560):
        assert_as_appended(found, build(kind, data[:split]).fit(**extra(kind)), data[split : split + 60])


def test_a_rolling_window_learns_its_own_formula():
    data = DATA.assign(x=DATA.x + np.arange(600) / 100, g=pd.Categorical(["b"] * 90 + ["c", "a"] * 255))
    formula, options = "y ~ standardize(x.shift(2)) + g", {"restart": "day"}
    found = backtest(
        build("ZAMEM", data, formula, **options), "2024-01-12", refit_every="day", window=298, **SEEDED
    )
    assert list(found.fits.index) == list(data.index[[400, 500]])
    for split in (400, 500):
        fit = build("ZAMEM", data[split - 300 : split], formula, **options).fit()
        assert_as_appended(found, fit, data[split : split + 100])


def test_gaps_and_subsets_stay_as_the_model_has_them():
    data, keep = DATA.assign(y=DATA.y.mask(np.arange(600) == 520)), np.arange(600) // 10 != 20
    formula, options = "y ~ center(x.shift(1).fillna(0))", {"missing": "restart"}
    found = backtest(build("ZAMEM", data, formula, subset=keep, **options), data.index[500], **SEEDED)
    fit = build("ZAMEM", data[:500], formula, subset=keep[:500], **options).fit()
    assert_allclose(found.forecasts.forecast, fit.append(data[500:]).fittedvalues[-99:], rtol=1e-8)


def test_arrays_with_a_fixed_parameter_and_the_pits_of_zeros():
    y, x, fixed = DATA.y.to_numpy(), DATA.x.to_numpy(), {"beta.L1": 0.6}
    found = backtest(ZAMEM(y, x, dist="gamma"), -100, fit_kwargs={"fixed": fixed}, **SEEDED)
    longer = ZAMEM(y[:500], x[:500], dist="gamma").fit(fixed=fixed).append(y[500:], x[500:])
    assert list(found.forecasts.index) == list(range(500, 600))
    assert_allclose(found.forecasts.pit, longer.pit(0, start=500))
    assert_allclose(found.mean_losses["crps"], longer.forecast_scores(start=500).crps.mean())
    assert "100 of 100 rows" in repr(found)


def test_the_diurnal_pattern_comes_from_each_window():
    y, pattern = DATA.y * np.exp(np.cos(np.arange(600) % 100 / 16)), Diurnal("fourier", order=1)
    found = backtest(ZAMEM(y, dist="gamma"), 400, refit_every=100, window=400, diurnal=pattern, **SEEDED)
    for split in (400, 500):
        train, new = y[split - 400 : split], y[split : split + 100]
        factor = Diurnal("fourier", order=1).fit(train).factor
        fit = ZAMEM(train, dist="gamma", exposure=factor(train)).fit()
        assert_as_appended(found, fit, new, exposure=factor(new))
    with pytest.raises(ValueError, match="not fitted"):
        pattern.factor(y)


@pytest.mark.parametrize(
    ("kind", "formula", "options", "study"),
    [
        ("ZAMEM", "y ~ center(x)", {"seasonal_formula": "~ standardize(x ** 2)"}, {"window": 400}),
        ("ZAMEM", "y ~ cr(x, df=2, constraints='center')", {}, {"diurnal": Diurnal("means", knots="2h")}),
        ("DZAMEM", "y ~ x.ewm(span=3).mean()", {"occ_formula": "~ center(x)", "restart": "day"}, {}),
        ("LNZGARCH", "y ~ 1", {"var_formula": "~ center(x)"}, {}),
        ("MEM", "y ~ 1", {"initial": "unconditional"}, {}),
        ("MACD", "y ~ 1", {}, {"fit_kwargs": {"starts": 1}}),
    ],
)
def test_changing_the_future_changes_no_earlier_forecast(kind, formula, options, study):
    data = frame(kind=kind)
    other = data.copy()
    other.iloc[550:, 0] = 3 * data.y.to_numpy()[:50] + 0.1
    other.iloc[551:, 1] += 0.5
    one, two = (
        backtest(build(kind, rows, formula, **options), 480, refit_every=60, **study, **SEEDED).forecasts
        for rows in (data, other)
    )
    assert_frame_equal(one[:70], two[:70], check_exact=True)
    assert one.forecast.iloc[70] == two.forecast.iloc[70]  # that of the first changed row itself
    assert (one.forecast[71:] != two.forecast[71:]).all()


def test_a_fit_starts_from_the_one_before(monkeypatch):
    starts, fit = [], ZAMEM.fit
    monkeypatch.setattr(
        ZAMEM, "fit", lambda self, start=None, **rest: starts.append(start) or fit(self, start, **rest)
    )
    found = backtest(build("ZAMEM", DATA), 597, refit_every=1, **SEEDED)
    assert starts == [None, *found.params[:2].to_dict("records")]


def test_zeros_that_the_window_never_saw():
    data = frame(kind="MEM")
    data.iloc[[510, 520, 530], 0] = 0.0
    with pytest.warns(RuntimeWarning, match="log score is infinite in 3 of the rows"):
        found = backtest(build("ZAMEM", data), 500, refit_every=50, **SEEDED)
    assert list(found.params["alpha0.L1"].isna()) == [True, False]
    assert (found.forecasts.prob_zero[:50] == 0).all() and found.forecasts.notna().all(axis=None)
    with pytest.raises(ValueError, match="log_score of 'first' is infinite at row 2024-01-13 10:30"):
        diebold_mariano_test(found, found)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ I(x - x.mean())", "looks ahead"),
        ("y ~ x.shift(-1)", "looks ahead"),
        ("y ~ x.groupby(x.index.date).transform('mean')", "looks ahead"),
        ("I(y / y.mean()) ~ 1", "looks ahead"),
        ("y ~ y.rolling(5).mean()", "in the very row"),
    ],
)
def test_terms_that_look_ahead_are_refused(formula, message):
    with pytest.raises(ValueError, match=message):
        backtest(build("ZAMEM", DATA, formula), 500, refit_every="day", **QUIET)


def test_rows_without_a_forecast_are_reported():
    data = DATA.assign(g=["a", "b"] * 240 + ["new", "a", "b"] * 40)
    with pytest.warns(RuntimeWarning, match="20 of the 150 rows have no forecast"):
        found = backtest(build("ZAMEM", data, "y ~ g + np.log1p(y.shift(1))"), 450, refit_every=50, **SEEDED)
    assert list(np.flatnonzero(found.forecasts.forecast.isna())) == list(range(30, 50))
    assert "category" in found.fits.message.iloc[0]
    with pytest.warns(UserWarning, match="leaves out 20 rows"):
        diebold_mariano_test(found, backtest(build("ZAMEM", data), 450, **SEEDED))

    late = DATA.assign(x=DATA.x * (np.arange(600) >= 460))
    with pytest.warns(RuntimeWarning, match="100 of the 150 rows"):
        found = backtest(build("ZAMEM", late, "y ~ x"), 450, refit_every=100, **SEEDED)
    assert (
        list(found.fits.status) == ["refused", "converged"]
        and "zero in every row" in found.fits.message.iloc[0]
    )


def test_a_negative_mean_costs_only_its_own_rows():
    data = frame(kind="MEM").assign(x=lambda d: d.x.mask(np.arange(600) == 550, -1e4))
    model = MEM.from_formula("y ~ x", data, order=(1, 0))
    with pytest.warns(RuntimeWarning, match="1 of the 100 rows have no forecast"):
        found = backtest(model, 500, fit_kwargs={"fixed": {"x": 0.01}}, **SEEDED)
    assert found.forecasts.forecast.isna().idxmax() == data.index[550]


def test_fits_that_do_not_converge_are_flagged():
    with pytest.warns(ConvergenceWarning, match="1 of the 1 fits"):
        found = backtest(build("ZAMEM", DATA), 500, fit_kwargs={"maxiter": 1}, **SEEDED)
    assert found.fits.status.item() == "flagged" and "gradient" in found.fits.message.item()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"start": start}, "does not split") for start in (0, 600, -601, 0.8, None, "2030", "soon", [3])),
        ({"start": 2}, "No row could be forecast.*too few"),
        ({"window": 501}, "only 500 come before"),
        ({"refit_every": 0}, "refit_every"),
        ({"refit_every": "week"}, "refit_every"),
        ({"model": ZAMEM(DATA.y.to_numpy()), "refit_every": "day"}, "DatetimeIndex"),
        ({"diurnal": "spline"}, "diurnal must be"),
        ({"fit_kwargs": {"start_params": {}}}, "no use for"),
        ({"fit_kwargs": {"fixed": {"beta": 1}}}, "beta"),
        ({"fit_kwargs": {"maxitr": 1}}, "maxitr"),
        ({"model": ZAMEM}, "not the class ZAMEM"),
        ({"model": sm.OLS(DATA.y, DATA.x)}, "a model with its data"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        backtest(**{"model": ZAMEM(DATA.y), "start": 500} | arguments, **QUIET)


@pytest.fixture(scope="module")
def rivals():
    options = {"none": {"order": (0, 0)}, "true": {}, "lognormal": {"dist": "lognormal"}}
    return {name: backtest(build("ZAMEM", DATA, **own), 300, **SEEDED) for name, own in options.items()}


@pytest.mark.parametrize(
    ("loss", "lags", "expected"), [("log_score", None, 7), ("crps", 0, 0), ("qlike", 20, 20)]
)
def test_diebold_mariano_is_a_regression_on_a_constant(rivals, loss, lags, expected):
    gaps = (rivals["true"].forecasts[loss] - rivals["none"].forecasts[loss]).to_numpy()
    ols = sm.OLS(gaps, np.ones(300)).fit(cov_type="HAC", cov_kwds={"maxlags": expected})
    found = diebold_mariano_test(rivals["true"], rivals["none"], loss, lags=lags)
    assert_allclose([found.statistic, found.pvalue], [ols.tvalues[0], ols.pvalues[0]])
    assert found.statistic < 0


def test_the_confidence_set_is_that_of_arch(rivals):
    found = model_confidence_set(rivals, "crps", alpha=0.2, block_size=5, rng=0)
    losses = pd.DataFrame({name: one.forecasts.crps for name, one in rivals.items()})
    theirs = MCS(losses, 0.2, block_size=5, seed=1)
    theirs.compute()
    assert_allclose(found.mean_loss, losses.mean())
    assert_allclose(found.pvalue, theirs.pvalues.Pvalue[found.index], atol=0.07)
    assert sorted(found.index[found.included]) == theirs.included and "none" not in theirs.included
    again = model_confidence_set(list(rivals.values()), "crps", block_size=5, rng=0)
    assert_array_equal(again.pvalue, found.pvalue)


def test_comparisons_refuse_what_cannot_be_compared(rivals):
    true = rivals["true"]
    for other, message in [
        (backtest(build("ZAMEM", DATA), 301, **SEEDED), "different data"),
        (backtest(build("ZAMEM", DATA * 2), 300, **SEEDED), "different data"),
        (true, "same log_score in every row"),
        (true.forecasts, "Pass what backtest"),
    ]:
        with pytest.raises(ValueError, match=message):
            diebold_mariano_test(true, other)
    with pytest.raises(ValueError, match="0 and 2 have the same crps"):
        model_confidence_set([true, rivals["none"], true], "crps")
    with pytest.raises(ValueError, match="two or more"):
        model_confidence_set([true])
