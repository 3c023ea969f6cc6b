"""The optimiser: does it reach the maximum, in any units, and say so when it does not?"""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from support import reference
from support.designs import draw_design
from zastats import ACM, DZAMEM, MACD, MEM, ZAMEM, Autologistic, Markov, datasets

TRUE = {"omega": 0.05, "x": 0.05, "alpha.L1": 0.15, "alpha0.L1": -0.1, "beta.L1": 0.85}
TRUE |= {"dist.sigma": 0.8, "dist.Q": 0.4, "dist.P": 0.8, "occ.omega": 0.1, "occ.x": 0.1}
TRUE |= {"occ.rho.L1": 0.25, "occ.zeta.L1": 0.9}
X = np.random.default_rng(1).uniform(-1, 1, 3000)
Y = reference.simulate(TRUE, len(X), 2, x={"x": X})


def quiet_fit(model, *args, **kwargs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return model.fit(*args, **kwargs)


@pytest.mark.slow
@pytest.mark.parametrize("hundred", range(2))
def test_simulated_samples_reach_their_true_likelihood(hundred):
    reached = converged = 0
    for seed in range(100 * hundred, 100 * hundred + 100):
        model, params = draw_design(seed)
        results = quiet_fit(model)
        reached += results.llf >= model.loglike(params)
        converged += results.converged
    assert reached >= 99
    assert converged >= 95


def test_estimates_lie_near_the_truth():
    results = DZAMEM.from_formula("y ~ x", {"y": Y, "x": X}, occ_formula="~ x").fit()
    assert results.converged
    assert ((results.params - pd.Series(TRUE)) / results.bse).abs().max(skipna=False) < 3


@given(
    exponent=st.floats(-6, 6),
    stretch=st.sampled_from([1e-4, 1.0, 1e4]),
    equation=st.sampled_from([("log", "log_eps"), ("log", "log_y"), ("log", "eps"), ("linear", "y")]),
    occurrence=st.sampled_from([ACM(1, 1), Autologistic(1, 1), Markov()]),
    cov_type=st.sampled_from(["robust", "opg", "HAC"]),
)
def test_change_of_units(exponent, stretch, equation, occurrence, cov_type):
    factor, (link, news) = 10.0**exponent, equation
    plain, scaled = (
        DZAMEM(Y * a, X * b, exog_occ=X * b, link=link, news=news, occurrence=occurrence).fit(
            cov_type=cov_type
        )
        for a, b in [(1, 1), (factor, stretch)]
    )
    assert scaled.llf == pytest.approx(plain.llf - np.log(factor) * np.sum(Y > 0), abs=1e-6)
    assert_allclose(scaled.fittedvalues / factor, plain.fittedvalues, rtol=1e-5)
    unit = pd.Series(1.0, plain.params.index).drop(["omega", "alpha0.L1"], errors="ignore")
    unit["x1"], unit["occ.x1"] = (factor if link == "linear" else 1) / stretch, 1 / stretch
    assert_allclose(scaled.params[unit.index] / unit, plain.params[unit.index], rtol=1e-4, atol=1e-6)
    assert_allclose(scaled.bse[unit.index] / unit, plain.bse[unit.index], rtol=1e-3)


def test_seasonal_factor_acts_as_an_exposure():
    hour = np.arange(len(Y)) % 24
    frame = pd.DataFrame({"s": np.sin(hour * np.pi / 12), "c": np.cos(hour * np.pi / 12)})
    frame["y"] = Y * np.exp(0.7 * frame.s - 0.4 * frame.c)
    joint = ZAMEM.from_formula("y ~ 1", frame, seasonal_formula="~ s + c").fit()
    found = joint.params[["seasonal.s", "seasonal.c"]]
    assert ((found - [0.7, -0.4]) / joint.bse[found.index]).abs().max() < 3
    frame["factor"] = np.exp(frame[["s", "c"]] @ found.to_numpy())
    known = ZAMEM.from_formula("y ~ 1", frame, exposure="factor").fit()
    assert known.llf == pytest.approx(joint.llf, abs=1e-7)
    assert_allclose(known.fittedvalues, joint.fittedvalues, rtol=1e-5)


@pytest.mark.parametrize(
    "fixed", [{"beta.L1": 0.99}, {"dist.P": 0, "omega": 0.1}, {"dist.Q": 0.3}, {"pi": 0.5}], ids=str
)
def test_fixed_parameters(fixed):
    model = ZAMEM(Y)
    results, free = model.fit(fixed=fixed), model.fit()
    assert results.params[list(fixed)].to_dict() == fixed
    assert results.bse[list(fixed)].isna().all()
    assert not results.cov_params().loc[list(fixed)].to_numpy().any()
    assert np.abs(model.score(results.params) * results.bse).max() < 1e-3
    assert results.aic == pytest.approx(-2 * results.llf + 2 * (8 - len(fixed)))
    assert free.compare_lr_test(results)[::2] == pytest.approx((2 * (free.llf - results.llf), len(fixed)))
    assert str(results.summary()).count("(fixed)") == len(fixed)


def test_restricted_generalized_f_is_the_simpler_law():
    burr = ZAMEM(Y, dist="burr").fit()
    shapes = {"dist.a": burr.params["dist.kappa"], "dist.m": 1, "dist.eta": 1 / burr.params["dist.sigma2"]}
    assert ZAMEM(Y).fit(fixed=shapes).llf == pytest.approx(burr.llf, abs=1e-7)
    assert ZAMEM(Y).fit(fixed={"dist.P": 0}).llf == pytest.approx(
        ZAMEM(Y, dist="gengamma").fit().llf, abs=1e-7
    )


@pytest.mark.parametrize("method", ["bfgs", "lbfgs", "nm", "powell", "cg", "ncg", "minimize", "basinhopping"])
def test_statsmodels_methods(method):
    model = ZAMEM(Y[:1000], dist="weibull")
    assert model.fit(method=method).llf == pytest.approx(model.fit().llf, abs=1e-7)


def test_fit_leaves_the_model_alone_and_repeats(capsys):
    y = Y.copy()
    model = ZAMEM(y)
    before = dict(vars(model))
    first = model.fit()
    y *= 100
    model.fit(fixed={"pi": 0.5}, cov_type="opg")
    assert all(vars(model)[name] is value for name, value in before.items()) and len(vars(model)) == len(
        before
    )
    assert model.fit().params.equals(first.params)
    assert capsys.readouterr().out == ""
    model.fit(first.params, disp=True)
    assert f"{first.llf:.4f}" in capsys.readouterr().out


def test_binding_stationarity_matches_slsqp(rain):
    y = rain.precipitation
    model = MEM(y)
    results = model.fit()
    assert results.converged
    assert results.params.iloc[1:].sum() == pytest.approx(1 - 1e-6, abs=1e-12)
    assert "limit of stationarity of the mean" in str(results.summary())
    peer = optimize.minimize(
        lambda p: -model.loglike(p) / len(y),
        [0.1, 0.1, 0.85],
        method="SLSQP",
        bounds=[(1e-9, None)] * 3,
        constraints={"type": "ineq", "fun": lambda p: 1 - 1e-6 - p[1] - p[2]},
        options={"ftol": 1e-13},
    )
    assert results.llf == pytest.approx(-peer.fun * len(y), abs=1e-4)
    assert np.isnan(results.t_test("alpha.L1 + beta.L1 = 1").pvalue)
    free = MEM(y, enforce_stationarity=False).fit()
    assert free.params.iloc[1:].sum() > 1 and free.llf > results.llf


def test_linear_bounds_and_their_lifting():
    rng = np.random.default_rng(0)
    y = rng.gamma(9, size=2000) * (1 + 0.2 * (-1) ** np.arange(2000))
    bounded = MEM(y, order=(1, 0)).fit()
    assert bounded.converged and bounded.params["alpha.L1"] == 0 and np.isnan(bounded.bse["alpha.L1"])
    assert bounded.params["omega"] == pytest.approx(y[1:].mean())
    assert MEM(y, order=(1, 0), enforce_stationarity=False).fit().params["alpha.L1"] < -0.1


@pytest.mark.parametrize("order", [(2, 1), (2, 2), (1, 3)], ids=str)
def test_higher_orders_beat_their_first_lags(real_series, order):
    model = MEM(real_series("acdm_durations"), order=order, link="log", dist="weibull")
    results = model.fit()
    later = {name: 0 for name in model.param_names if name.endswith(("L2", "L3"))}
    assert results.converged and results.llf > model.fit(fixed=later).llf + 1
    assert np.abs(np.roots([1, *-results.params.filter(like="beta")])).max() < 1


def test_spillovers_fix_one_intercept():
    true = {name: value for name, value in TRUE.items() if "x" not in name}
    true |= {"omega": -0.15, "occ.omega": 0.0, "occ.tau.L1": 0.1, "varrho.L1": 0.3, "occ.zeta.L1": 0.7}
    model = DZAMEM(reference.simulate(true, 6000, 3), spillover=(1, 1))
    results = model.fit()
    assert results.converged and results.llf > model.loglike(true)
    assert results.params["occ.omega"] == 0 and np.isnan(results.bse["occ.omega"])
    assert ((results.params - pd.Series(true)) / results.bse).abs().max() < 3.5
    assert model.filter(results.params.drop("occ.omega")).aic == pytest.approx(results.aic)
    assert DZAMEM(model.endog, spillover=(1, 0)).fit().bse["occ.omega"] > 0


@pytest.mark.parametrize(("link", "delta"), [("log", 0.6), ("linear", 1.0), ("log", 1.3)])
def test_kinked_news(link, delta):
    true = {"omega": -0.1 if link == "log" else 0.05, "alpha.L1": 0.15, "beta.L1": 0.85}
    true |= {"news.b": 0.9, "news.c": 0.3, "news.delta": delta, "dist.shape": 2.0}
    options = {"link": link, "news": "kinked", "dist": "gamma"}
    model = MEM(reference.simulate(true, 4000, 0, **options), **options)
    results = model.fit()
    assert results.converged and results.llf > model.loglike(true)
    assert results.llf == model.loglike(results.params)
    assert ((results.params - pd.Series(true)) / results.bse).abs().max(skipna=False) < 4
    assert not model.filter(true).converged
    assert model.filter(results.params).converged
    assert_allclose(model.filter(results.params).bse, results.bse, rtol=1e-3)


def test_steep_knots_rule_out_no_start_that_has_a_likelihood():
    """Hardly an error passes the last knot, so its slope is huge, and a widely smoothed recursion explodes."""
    wind = datasets.seattle_rainfall().wind[:500]
    options = {"order": (2, 1), "link": "log", "news": "eps", "news_knots": [0.3, 1, 3], "dist": "lognormal"}
    plain, mixed = MEM(wind, **options), MACD(wind, regimes=2, **options)
    start = dict(zip(mixed.param_names, mixed.start_params, strict=True))
    assert quiet_fit(mixed, starts=2).llf > mixed.loglike(start)
    start = {name: start.get(name, 0.4) for name in plain.param_names}
    results = quiet_fit(plain, start)
    assert results.llf > plain.loglike(start) > -np.inf
    with pytest.raises(ValueError, match=r"too steep at a kink.*estimated=False"):
        results.test_conditional_moments()
    assert 0 < results.test_conditional_moments(estimated=False).pvalue < 1


def test_markov_estimates_are_the_transition_shares():
    results = DZAMEM(Y, occurrence=Markov(), unit_mean=False).fit()
    before, after = Y[:-1] > 0, Y[1:] > 0
    assert_allclose(results.params[["occ.p01", "occ.p10"]], [after[~before].mean(), 1 - after[before].mean()])


def test_a_transition_that_never_happens_is_on_its_bound():
    y = np.where(np.arange(len(Y)) % 37 == 5, 0, Y + 0.1)
    results = DZAMEM(y, occurrence=Markov(), dist="gamma", unit_mean=False).fit()
    assert results.converged and results.params["occ.p01"] == 1 and np.isnan(results.bse["occ.p01"])
    with pytest.warns(ConvergenceWarning, match="separates.*occ.gamma.L1"):
        assert np.isnan(DZAMEM(y, occurrence=Autologistic(0, 1), dist="gamma").fit().bse["occ.gamma.L1"])
    with pytest.warns(ConvergenceWarning, match="separates.*occ.gamma.L1"):
        DZAMEM(np.where(y > 0, 0, Y + 0.1), occurrence=Autologistic(0, 1), dist="gamma", order=(0, 0)).fit()


def test_too_few_iterations_are_flagged():
    with pytest.warns(ConvergenceWarning, match="gradient is not zero.*maxiter"):
        results = ZAMEM(Y).fit(maxiter=1)
    assert not results.converged and not results.mle_retvals["converged"]
    assert np.isfinite(results.params).all()
    assert "WARNING: The gradient is not zero" in str(results.summary())


def test_a_singular_hessian_names_its_parameters():
    frame = pd.DataFrame({"y": Y, "again": np.r_[0, Y[:-1]]})
    with pytest.warns(ConvergenceWarning, match="singular: the data do not identify again, alpha.L1"):
        results = ZAMEM.from_formula("y ~ again", frame, link="linear", dist="gamma").fit()
    plain = ZAMEM(Y, link="linear", dist="gamma").fit()
    assert not results.converged and results.llf == pytest.approx(plain.llf, abs=1e-6)
    assert results.bse.isna().tolist() == [name in ("again", "alpha.L1") for name in results.params.index]
    assert results.bse["beta.L1"] == pytest.approx(plain.bse["beta.L1"], rel=1e-3)
    assert results.wald_test("beta.L1 = 0").statistic == pytest.approx(
        plain.tvalues["beta.L1"] ** 2, rel=2e-3
    )
    assert "singular" in str(results.summary())


def test_converged_is_a_property_of_the_point():
    model = ZAMEM(Y)
    best = model.fit()
    assert model.filter(best.params).converged
    assert not model.filter(best.params + 0.1 * best.bse).converged
    assert_allclose(model.filter(best.params).bse, best.bse, rtol=1e-4)


def test_a_second_maximum_is_found(real_series):
    model = ZAMEM(real_series("ibm_volume_15s"), news="log_y", dist="exponential")
    local = model.fit({"beta.L1": 0.96})
    assert local.converged
    assert model.fit().llf > local.llf + 2


@pytest.mark.parametrize("seed", [576, 745, 987])
def test_outliers_do_not_hide_the_news(seed):
    model, true = draw_design(seed)
    assert model.fit().llf > model.loglike(true)


def test_no_valid_maximum_is_a_loud_failure():
    model, true = draw_design(692)
    with pytest.warns(ConvergenceWarning, match="not invertible"):
        assert model.fit().llf > model.loglike(true)


def test_spikes_without_invertibility_are_not_estimates():
    model, true = draw_design(162)
    spike = quiet_fit(model, {"omega": 0.11, "alpha.L1": -0.037, "alpha0.L1": -0.113, "beta.L1": 0.994})
    results = model.fit()
    assert "not invertible" in str(spike.summary())
    assert results.converged and model.loglike(true) < results.llf < spike.llf


@pytest.mark.parametrize("value", [0.95, 1.0, 1.1, 1.3])
def test_free_lags_make_up_for_a_fixed_one(rain, value):
    model = ZAMEM(rain.precipitation, link="linear", dist="gamma", order=(1, 2))
    helped = model.fit({"beta.L2": 0.8 - value, "alpha.L1": 0.03}, fixed={"beta.L1": value})
    assert model.fit(fixed={"beta.L1": value}).llf > helped.llf - 1e-6


@pytest.mark.parametrize(
    ("options", "fixed"),
    [
        ({"order": (2, 2)}, {"beta.L1": 1.2}),
        ({"order": (2, 2)}, {"beta.L1": 1.5}),
        ({"order": (2, 1)}, {"alpha.L2": -0.2}),
        ({"enforce_stationarity": False}, {"alpha.L1": 0.5, "beta.L1": 0.6}),
    ],
    ids=str,
)
def test_feasible_fixed_values_find_a_start(real_series, options, fixed):
    assert MEM(real_series("ibm_positive_durations"), **options).fit(fixed=fixed).converged


@pytest.mark.parametrize("column", ["16620404", "11104042"])
def test_separation_by_a_lag_is_no_convergence(real_series, column):
    with pytest.warns(ConvergenceWarning, match="separates"):
        results = DZAMEM(
            real_series("carparts", column), dist="exponential", order=(0, 0), occurrence=Autologistic()
        ).fit()
    assert np.isnan(results.bse["occ.gamma.L1"])


@pytest.mark.parametrize("term", ["event", "I(1 - event)"])
def test_a_dummy_for_one_row(rain, term):
    rain["event"] = (rain.index == "2012-06-07") * 1.0
    model = ZAMEM.from_formula(f"precipitation ~ {term}", rain, dist="gamma", order=(0, 0))
    plain, robust = model.fit(cov_type="nonrobust"), model.fit()
    shape, others = plain.params["dist.shape"], (rain.precipitation > 0).sum() - 1
    assert plain.converged and plain.bse[term] == pytest.approx(np.sqrt((1 + 1 / others) / shape), rel=1e-4)
    assert model.hessian(plain.params)[1, 1] == pytest.approx(
        -shape * (1 if term == "event" else others), rel=1e-5
    )
    assert np.isnan(robust.bse[term]) and robust.bse[["dist.shape", "pi"]].notna().all()
    assert "fits perfectly" in str(robust.summary())


def test_errors_that_barely_have_a_mean_are_flagged(real_series):
    with (
        pytest.warns(UserWarning, match="barely have a mean"),
    ):
        results = ZAMEM(real_series("goog_durations", "duration"), dist="loglogistic").fit()
    assert "WARNING: The errors barely have a mean" in str(results.summary())


def test_markov_chain_with_a_covariate_far_from_zero(rain):
    def fit(offset):
        return DZAMEM(
            rain.precipitation, exog_occ=rain.temp_max + offset, dist="gamma", occurrence=Markov()
        ).fit()

    assert fit(100).llf == pytest.approx(fit(0).llf, abs=1e-6)
    with pytest.warns(ConvergenceWarning, match="Center them"):
        fit(1000)


@pytest.mark.parametrize("seed", [1, 14, 16])
def test_a_climb_among_kinks_goes_on_from_a_probe(seed):
    """Without dynamics the likelihood is so rough that a probe finds the last point."""
    y = np.random.default_rng(seed).exponential(size=300)
    with warnings.catch_warnings(action="ignore"):
        results = MEM(y, link="log", news=["eps", "abs"]).fit()
    means = np.asarray(results.fittedvalues)
    assert results.llf == pytest.approx(-np.sum(np.log(means) + y / means))
    assert results.llf > -len(y) * (np.log(y.mean()) + 1)


@pytest.mark.parametrize("shift", [1.0, 30.0])
def test_a_rehearsal_on_the_first_rows_changes_no_maximum(shift, monkeypatch):
    """Even if those rows are unlike the rest, and say nothing of a covariate."""
    y = ZAMEM.generate(
        {"omega": 0, "alpha.L1": 0.1, "beta.L1": 0.8, "dist.shape": 2, "pi": 0.7}, 32_000, 0, dist="gamma"
    )
    y = y * np.where(np.arange(len(y)) < 2000, shift, 1.0)
    model = ZAMEM(y, 1.0 * (np.arange(len(y)) > 9000), dist="gamma", restart=np.arange(len(y)) // 1500)
    plain = model.fit()
    monkeypatch.setattr("zastats.estimation._maximize._LONG", len(y))
    rehearsed = model.fit()
    assert rehearsed.converged and rehearsed.llf == pytest.approx(plain.llf, abs=1e-7)
    assert rehearsed.mle_retvals["fcalls"] != plain.mle_retvals["fcalls"]
