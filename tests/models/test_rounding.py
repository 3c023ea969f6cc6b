"""``rounded_to`` as users meet it: fits, forecasts, tests, studies and files; and fits to ties without it."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import zastats
from support.panels import QUIET
from zastats import DZAMEM, LNZGARCH, MACD, MEM, SMEM, VMEM, ZAMEM, Markov, intraday

MEAN = {"omega": 1.1, "alpha.L1": 0.2, "beta.L1": 0.8}
LOG = MEAN | {"alpha0.L1": -0.1}
PAIR = {
    "omega.a": 0.6,
    "contemp.a.b": 0.2,
    "alpha.L1.a.a": 0.1,
    "alpha.L1.a.b": 0.05,
    "beta.L1.a.a": 0.8,
    "dist.shape.a": 2.0,
}
PAIR |= {"omega.b": 0.2, "alpha.L1.b.a": 0.02, "alpha.L1.b.b": 0.2, "beta.L1.b.b": 0.8, "dist.shape.b": 1.5}
PAIR |= {"occ.p01.b": 0.5, "occ.p10.b": 0.2}
CASES = {
    "MEM": (MEM, LOG | {"dist.shape": 0.9}, {"link": "log", "dist": "weibull"}),
    "linear MEM": (MEM, {"omega": 30, "alpha.L1": 0.2, "beta.L1": 0.65}, {}),
    "ZAMEM": (ZAMEM, LOG | {"dist.kappa": 1.3, "dist.sigma2": 0.2, "pi": 0.6}, {"dist": "burr"}),
    "DZAMEM": (
        DZAMEM,
        LOG | {"dist.shape": 1.2, "occ.p01": 0.4, "occ.p10": 0.3},
        {"dist": "gamma", "occurrence": Markov()},
    ),
    "dispersion": (
        ZAMEM,
        LOG | {"var.omega": 0.1, "var.alpha.L1": 0.1, "var.alpha0.L1": 0.05, "var.beta.L1": 0.7, "pi": 0.7},
        {"dist": "gamma", "dispersion": "garch"},
    ),
    "LNZGARCH": (
        LNZGARCH,
        LOG | {"var.omega": 0.6, "occ.p01": 0.4, "occ.p10": 0.3},
        {"variance": "constant"},
    ),
    "MACD": (
        MACD,
        LOG | {"regime1.weight": 0.7, "regime1.mean": 0.5},
        {"dist": "exponential", "news": "log_eps"},
    ),
}
EXPOSURE = np.tile([2.0, 1.0, 0.6, 1.0], 1000)


def simulated(case, rng=0):
    kind, params, options = CASES[case]
    options = options | {"rounded_to": 100, "exposure": EXPOSURE}
    return kind(kind.generate(params, len(EXPOSURE), rng, **options), **options), params


@pytest.mark.parametrize("case", CASES)
def test_the_truth_is_recovered_and_passes_its_tests(case):
    model, params = simulated(case)
    fit = model.fit()
    assert not (model.endog % 100).any() and fit.converged
    assert ((fit.params - pd.Series(params)[fit.params.index]).abs() < 3.5 * fit.bse).all()
    assert_allclose(
        [fit.fittedvalues.mean(), fit.prob_positive.mean()],
        [model.endog.mean(), (model.endog > 0).mean()],
        rtol=0.04,
    )
    assert fit.test_uniformity(rng=0).pvalue > 0.001 and fit.test_serial_correlation(lags=10).pvalue > 0.001
    assert "count as rounded to 100" in str(fit.summary())


@pytest.mark.parametrize("case", CASES)
def test_forecasts_are_those_of_the_recorded_value(case):
    model, params = simulated(case)
    fit, future = model.filter(params), {"exposure": [0.3, 0.5, 2.0]}
    forecast = fit.get_forecast(3, paths=200_000, rng=0, **future)
    draws = forecast.simulations
    assert not (draws % 100).any() and not (forecast.quantile([0.3, 0.9]) % 100).any()
    assert_allclose(forecast.predicted_mean, draws.mean(axis=1), rtol=0.015)
    assert_allclose(forecast.prob_zero, (draws == 0).mean(axis=1), atol=0.004)
    assert_allclose(forecast.cdf(120), (draws <= 120).mean(axis=1), atol=0.004)

    longer, first = fit.append([300.0], exposure=[0.3]), fit.get_forecast(1, exposure=[0.3])
    assert np.array_equal(longer.fittedvalues[:-1], fit.fittedvalues)
    assert_allclose(
        [first.predicted_mean[0], np.log(first.pdf(300))[0]],
        [longer.fittedvalues[-1], longer.llf - fit.llf],
        rtol=1e-8,
    )
    after = fit.stream().update(300.0, exposure=0.3).forecast(1, exposure=[0.5])
    assert_allclose(after, longer.forecast(1, exposure=[0.5]), rtol=1e-12)
    assert_allclose(
        draws[1, draws[0] == draws[0, 0]].mean(),
        fit.append(draws[:1, 0], exposure=[0.3]).forecast(1, exposure=[0.5]),
        rtol=0.05,
    )


@pytest.mark.parametrize("case", ["MEM", "ZAMEM", "LNZGARCH"])
def test_resampled_errors_are_not_rounded_twice(case):
    model, params = simulated(case)
    drawn, resampled = (
        model.filter(params).simulate(rng=0, paths=20, errors=errors) for errors in ("parametric", "resample")
    )
    shares = [[np.mean(y == value) for value in (0, 100, 200)] for y in (drawn, resampled)]
    assert not (resampled % 100).any()
    assert_allclose(*shares, atol=0.015)


def test_diagnostics_plots_the_bootstrap_and_files(tmp_path):
    fit = simulated("ZAMEM")[0].fit()
    assert fit.diagnose().pvalue.min() > 0.001 and fit.test_density(19, rng=0, **QUIET).pvalue > 0.05
    assert_allclose(fit.bootstrap(40, rng=0, **QUIET).bse, fit.bse, rtol=0.5)
    assert "within its cell" in fit.plot_diagnostics(ax=Figure().subplots(2, 3)).axes[1].get_xlabel()
    fit.save(tmp_path / "fit")
    for other in (zastats.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert other.model.loglike(other.params) == fit.llf and np.array_equal(
            other.fittedvalues, fit.fittedvalues
        )


def test_a_backtest_scores_the_recorded_value():
    y = simulated("ZAMEM")[0].endog
    rounded, plain = (
        zastats.backtest(ZAMEM(y, dist=dist, rounded_to=h), 3000, rng=0, **QUIET)
        for dist, h in [("burr", "auto"), ("gamma", None)]
    )
    longer = ZAMEM(y[:3000], dist="burr", rounded_to=100).fit().append(y[3000:])
    assert_allclose(rounded.forecasts.forecast, longer.fittedvalues[3000:], rtol=1e-6)
    assert_allclose(
        rounded.forecasts[["log_score", "crps", "brier"]], longer.forecast_scores(start=3000), rtol=1e-6
    )
    assert zastats.diagnostics.uniformity_test(rounded.forecasts.pit).pvalue > 0.01
    assert zastats.diebold_mariano_test(rounded, plain, "crps").statistic < 0
    with pytest.raises(ValueError, match="different steps"):
        zastats.diebold_mariano_test(rounded, plain)


def test_a_system_of_lots_and_counts():
    options = {"dist": "gamma", "news": "log_eps", "occurrence": Markov(), "rounded_to": {"a": 10, "b": 1}}
    y = VMEM.generate(PAIR, 4000, rng=0, zero_with={"a": "b"}, **options)
    fit = VMEM(y, zero_dummy=False, **options | {"rounded_to": "auto"}).fit()
    assert not (y % [10, 1]).any(axis=None) and ((y.a == 0) == (y.b == 0)).all() and fit.converged
    assert ((fit.params - pd.Series(PAIR)[fit.params.index]).abs() < 3.5 * fit.bse).all()
    assert fit.test_uniformity(rng=0).pvalue.min() > 0.001
    forecast = fit.get_forecast(2, paths=100_000, rng=0)
    for name in "ab":
        assert_allclose(forecast[name].predicted_mean, forecast[name].simulations.mean(axis=1), rtol=0.02)
    tested = zastats.backtest(fit.model, 3700, rng=0, **QUIET)["a"].forecasts
    assert zastats.diagnostics.uniformity_test(tested.pit, bins=10).pvalue > 0.001
    assert_allclose(tested.forecast.mean(), tested.observed.mean(), rtol=0.2)


def test_each_series_of_a_panel_finds_its_step():
    y = simulated("ZAMEM")[0].endog[:1500]
    panel = {"lots": pd.DataFrame({"y": y}), "tenths": pd.DataFrame({"y": y / 1000})}
    table = zastats.fit_many(ZAMEM, "y ~ 1", panel, dist="gamma", rounded_to="auto", **QUIET)
    assert table.rounded_to.tolist() == [100, 0.1]
    assert_allclose(table.llf.iloc[0], table.llf.iloc[1], atol=1e-6)


def test_other_steps_are_not_ranked():
    y = simulated("ZAMEM")[0].endog
    burr, weibull, wider = (
        ZAMEM(y, dist=d, rounded_to=h).fit() for d, h in [("burr", 100), ("weibull", 100), ("weibull", 200)]
    )
    assert burr.compare_lr_test(weibull)[1] < 0.01
    for other in (wider, ZAMEM(y, dist="weibull").fit()):
        with pytest.raises(ValueError, match="different steps"):
            burr.compare_lr_test(other)
        with pytest.warns(UserWarning, match="different steps"):
            zastats.compare(burr, other)


def test_what_is_refused(rain):
    pair = rain[["wind"]].assign(warm=rain.temp_max + 5)
    for call, message in [
        *(
            (lambda h=h: MEM(rain.wind, rounded_to=h), "positive step")
            for h in (0, -1, True, "lots", np.nan, [1])
        ),
        (lambda: MEM(rain.wind, rounded_to=1e-20), "below the precision"),
        (lambda: ZAMEM(rain.precipitation, rounded_to=100).fit(), "all lie in one cell"),
        (lambda: VMEM(pair, copula="t", rounded_to=0.1), "continuous laws only"),
        (lambda: VMEM(pair, rounded_to=[0.1]), "1 entries for 2"),
        (lambda: MEM.generate(MEAN, 10, rounded_to="auto"), "needs data"),
        (lambda: MEM(rain.wind, rounded_to=0.1).fit(cov_type="qml"), "quasi"),
        (lambda: MEM(rain.wind, rounded_to=0.1).fit().implied_mean(), "no closed form"),
        (lambda: MEM(rain.wind, dist="gamma", dispersion="garch", rounded_to=0.1).fit_gmm(), "do not hold"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(TypeError, match="rounded_to"):
        SMEM(pair, rounded_to=0.1)


def test_a_clock_can_be_the_step():
    seconds = simulated("linear MEM")[0].endog / 100
    model = MEM(pd.to_timedelta(seconds, "s"), dist="weibull", rounded_to=pd.Timedelta("1s"))
    assert model.fit().llf == MEM(seconds, dist="weibull", rounded_to=1).fit().llf
    assert "The model expects" in str(MEM(seconds + 1, rounded_to=1).fit().summary())


# Without the option


def test_ties_are_named_and_a_collapse_is_no_convergence():
    y = ZAMEM.generate(
        LOG | {"omega": 0.9, "dist.sigma": 1.2, "pi": 0.6}, 3000, 0, dist="lognormal", rounded_to=100
    )
    assert "Pass rounded_to=100" in " ".join(str(ZAMEM(y, dist="gamma").fit().summary()).split())
    with pytest.warns(ConvergenceWarning, match="collapsed onto the ties.*rounded_to=100"):
        fit = ZAMEM(y).fit()
    assert not fit.converged and fit.bse.isna().all()


@pytest.mark.parametrize("dist", ["genf", "burr", "qweibull"])
def test_a_shape_on_its_cap_is_no_convergence(dist):
    y = 1 + np.random.default_rng(0).pareto(3.0, 1000)
    with pytest.warns(ConvergenceWarning, match="numerical cap of dist."):
        assert not MEM(y, order=(0, 0), dist=dist).fit().converged


# Real data


@pytest.mark.parametrize("entry", range(4))
def test_reference_fits(data_folder, entry):
    entry = json.loads((data_folder / "rounded_fits.json").read_text())[entry]
    y = pd.read_csv(data_folder / entry["file"])[entry["column"]]
    model = getattr(zastats, entry["model"])(y, **entry["options"])
    fit = model.fit()
    assert model.filter(entry["params"]).llf == pytest.approx(entry["loglike"], abs=1e-3)
    assert fit.converged and fit.llf > entry["loglike"] - 1e-3


@pytest.mark.parametrize("fund", ["SPXL", "DPST"])
def test_thin_funds(data_folder, fund):
    y = pd.read_csv(data_folder / "bars" / f"{fund}_5min.csv.gz").volume[: 125 * 78]
    fit = DZAMEM(y, rounded_to="auto").fit()
    assert "count as rounded to 100" in str(fit.summary()) and fit.converged
    assert fit.fittedvalues.mean() == pytest.approx(y.mean(), rel=0.1)
    assert fit.test_uniformity(rng=0).pvalue > 0.001


def test_real_steps(data_folder, real_series):
    trades = intraday.read_trades(data_folder / "ticks" / "ibm_1990_trades.csv.gz")
    steps = {
        100: real_series("ibm_volume_15s", "volume"),
        1: intraday.durations(trades, hours=("09:30", "16:00")).duration,
        0.01: real_series("fort_collins_precip", "prec_in"),
        None: real_series("ibm_volume_15s"),
    }
    assert [ZAMEM(y, rounded_to="auto")._problem.steps for y in steps.values()] == [[step] for step in steps]


def test_a_shape_that_is_fixed_there_is_no_fault():
    y = np.random.default_rng(0).power(3.0, 1000)
    assert MEM(y, order=(0, 0), dist="genf").fit(fixed={"dist.Q": 100.0, "dist.P": 0.0}).converged
