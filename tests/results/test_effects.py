"""Marginal effects, against their closed forms and against simulation with the covariate moved."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from zastats import ACM, DZAMEM, LNZGARCH, MACD, MEM, SMEM, VMEM, ZAMEM, Autologistic, Markov, datasets

RAIN = datasets.seattle_rainfall()
N = 20_000
X = pd.DataFrame({"x": np.random.default_rng(0).uniform(-1, 1, N)})
LOG = {"omega": 0.05, "x": 0.1, "alpha.L1": 0.1, "alpha0.L1": -0.15, "beta.L1": 0.8, "dist.shape": 2.0}
LINEAR = {"omega": 0.3, "x": 0.1, "alpha.L1": 0.2, "beta.L1": 0.5, "dist.shape": 2.0}
ACM_LOGIT = {"occ.omega": 0.1, "occ.x": 0.15, "occ.rho.L1": 0.1, "occ.zeta.L1": 0.8}
PAIR = {
    **{f"{name}.{s}": v for s in "ab" for name, v in {"omega": 0.3, "dist.shape": 3.0}.items()},
    **{"x.a": 0.1, "x.b": -0.05, "contemp.a.b": 0.2, "beta.L1.a.a": 0.4, "beta.L1.b.b": 0.5},
    **{"alpha.L1.a.a": 0.1, "alpha.L1.a.b": 0.05, "alpha.L1.b.a": 0.1, "alpha.L1.b.b": 0.15},
}
GAMMA = {"dist": "gamma"}
# The class, its parameters and options, the arguments that take x, and the largest error over the path's height.
DESIGNS = {
    "linear": (MEM, LINEAR, GAMMA, ["exog"], 0.02),
    "power": (
        MEM,
        LINEAR | {"link.power": 0.5, "news.delta": 0.5},
        GAMMA | {"link": "power"},
        ["exog"],
        0.03,
    ),
    "log": (ZAMEM, LOG | {"pi": 0.7}, GAMMA, ["exog"], 0.02),
    "log_y": (ZAMEM, LOG | {"pi": 0.7, "beta.L1": 0.6}, GAMMA | {"news": "log_y"}, ["exog"], 0.03),
    "rounded": (ZAMEM, LINEAR | {"pi": 0.7}, GAMMA | {"link": "linear", "rounded_to": 0.25}, ["exog"], 0.05),
    "seasonal": (MEM, LINEAR | {"seasonal.x": 0.3}, GAMMA, ["exog", "exog_seasonal"], 0.03),
    "ACM": (DZAMEM, LOG | ACM_LOGIT, GAMMA | {"occurrence": ACM()}, ["exog", "exog_occ"], 0.05),
    "ACM, mean of the positive values": (
        DZAMEM,
        LOG | ACM_LOGIT,
        GAMMA | {"unit_mean": False},
        ["exog", "exog_occ"],
        0.05,
    ),
    "Markov": (
        DZAMEM,
        LOG | {"occ.p01": 0.3, "occ.p10": 0.2, "occ.x": 0.5},
        GAMMA | {"occurrence": Markov()},
        ["exog", "exog_occ"],
        0.07,
    ),
    "autologistic": (
        DZAMEM,
        LOG | {"occ.omega": -0.3, "occ.x": 0.5, "occ.theta.L1": 0.2, "occ.gamma.L1": 1.0},
        GAMMA | {"occurrence": Autologistic()},
        ["exog", "exog_occ"],
        0.07,
    ),
    "variance": (
        LNZGARCH,
        {k: v for k, v in LOG.items() if k != "dist.shape"}
        | {"var.omega": 0.1, "var.x": 0.04}
        | {"occ.p01": 0.7, "occ.p10": 0.3},
        {"variance": "constant"},
        ["exog", "exog_var"],
        0.05,
    ),
    "vector": (VMEM, PAIR, GAMMA | {"link": "linear"}, ["exog"], 0.02),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_the_path_is_that_of_simulations(name):
    kind, params, options, arguments, tolerance = DESIGNS[name]
    y = kind.generate(params, N, rng=1, **options, **dict.fromkeys(arguments, X))
    results = kind(y, **options, **dict.fromkeys(arguments, X)).filter(params)
    effects, before, steps, shift = results.get_margeff(), 25, 25, 0.2

    def means(change):
        x = pd.DataFrame(
            {"x": X.x[: before + steps + 1] * 0 + change * (np.arange(before + steps + 1) >= before)}
        )
        future = dict.fromkeys(arguments, x.set_axis(x.index + N))
        forecast = results.get_forecast(len(x), paths=15_000, rng=2, **future)
        return np.column_stack([forecast.predicted_mean, forecast.prob_zero])[before:]

    simulated = (means(shift) - means(-shift)) / (2 * shift)
    path = effects.path(steps).effect.unstack("step", sort=False)
    for (outcome, _), ours, theirs in zip(path.index, path.to_numpy(), simulated.T, strict=False):
        allowed = tolerance * np.abs(theirs).max() + 1e-9
        assert_allclose(ours, theirs, atol=allowed)
        assert_allclose(effects.margeff[outcome, "x"].to_numpy(), theirs[[0, -1]], atol=1.3 * allowed)


def test_the_linear_model_has_the_textbook_effects_and_errors():
    results = MEM(MEM.generate(LINEAR, 2000, rng=0, dist="gamma", exog=X[:2000]), X[:2000]).fit()
    effects = results.get_margeff()
    expected = results.get_nlfun(lambda p: [p["x"], p["x"] / (1 - p["alpha.L1"] - p["beta.L1"])])
    assert_allclose(effects.margeff, expected.predicted(), rtol=1e-6)
    assert_allclose(effects.margeff_se, expected.se_vectorized(), rtol=1e-4)
    assert_allclose(effects.conf_int(0.1), expected.conf_int(0.1), rtol=1e-4)
    assert effects.pvalues.iloc[0] == pytest.approx(results.pvalues["x"], rel=1e-3)


def test_the_log_link_gives_a_share_of_the_mean_and_a_logit_that_of_statsmodels():
    import statsmodels.formula.api as smf

    model = DZAMEM.from_formula(
        "precipitation ~ wind",
        RAIN,
        order=(0, 1),
        dist="gamma",
        occurrence=Autologistic(0, 0),
        occ_formula="~ wind + temp_max",
    )
    results = model.fit(fixed={"beta.L1": 0.25})
    relative = results.get_margeff(method="eydx").margeff["mean"]
    assert_allclose(relative["wind"], results.params["wind"] / np.array([1, 0.75]), rtol=1e-6)
    alone = DZAMEM.from_formula(
        "precipitation ~ 1",
        RAIN,
        order=(0, 0),
        dist="gamma",
        unit_mean=False,
        occurrence=Autologistic(0, 0),
        occ_formula="~ wind + temp_max",
    ).fit(cov_type="nonrobust")
    logit = smf.logit("I(1 * (precipitation == 0)) ~ wind + temp_max", RAIN).fit(disp=False)
    for at in ("overall", "mean"):
        ours, theirs = (
            alone.get_margeff(at).summary_frame().xs(("P(zero)", "immediate"), level=(0, 2)),
            logit.get_margeff(at),
        )
        assert_allclose(ours[["effect", "std_err"]].T, [theirs.margeff, theirs.margeff_se], rtol=1e-3)


def test_lags_of_the_response_pass_an_effect_on():
    results = MEM.from_formula(
        "wind ~ wind.shift(1) + wind.shift(1).rolling(3).mean() + temp_min", RAIN, order=(0, 0)
    ).fit()
    effects = results.get_margeff().margeff["mean"]
    assert list(effects.index.unique("covariate")) == ["temp_min"]
    assert_allclose(effects, results.params["temp_min"] / np.array([1, 1 - results.persistence]), rtol=1e-6)


def test_the_report_and_the_plot():
    options = {"dist": "gamma", "occurrence": Markov(), "occ_formula": "~ wind", "rounded_to": 0.1}
    effects = DZAMEM.from_formula("precipitation ~ wind + temp_min", RAIN, **options).fit().get_margeff()
    text = str(effects.summary())
    assert "On P(zero), long run" in text and f"{effects.margeff['mean', 'wind', 'immediate']:.4f}" in text
    assert np.isnan(effects.tvalues["P(zero)", "temp_min"]).all()
    figure = effects.plot(steps=8, ax=Figure().subplots(2, 2))
    assert_allclose(
        figure.axes[1].lines[1].get_ydata(), effects.path(8).effect.xs(("P(zero)", "wind"), level=(0, 1))
    )


def test_a_constant_chance_of_zero_stays_out_of_the_report_and_the_plot(rain):
    effects = ZAMEM.from_formula("precipitation ~ wind", rain, dist="gamma").fit().get_margeff()
    assert effects.margeff["P(zero)"].tolist() == [0, 0]
    assert "On P(zero)" not in str(effects.summary()) and "do not move P(zero)" in str(effects.summary())
    assert effects.plot(ax=Figure().subplots(1, 1, squeeze=False)).axes[0].get_title() == "wind on mean"


def test_a_unit_root_has_no_long_run():
    results = MEM.from_formula("wind ~ temp_max", RAIN[:300]).filter([0.1, 0.001, 0.1, 0.9])
    with pytest.warns(UserWarning, match="no long-run effect"):
        assert results.get_margeff().margeff.isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: MEM(RAIN.wind), "no covariate"),
        (lambda: MEM(RAIN.wind, RAIN.temp_max, thresholds=[3]), "thresholds"),
        (lambda: MEM.from_formula("wind ~ I(wind.shift(1) ** 2) + temp_max", RAIN), "not linear"),
        (lambda: SMEM(RAIN[["wind"]][:200], RAIN.temp_max[:200], dist="gamma"), "latent factor"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(ValueError, match=message):
        (built := model()).filter(built.start_params).get_margeff()


def test_a_function_of_the_parameters():
    results = MEM(MEM.generate([0.1, 0.2, 0.7], 1000, rng=0)).fit()
    test, function = (
        results.t_test("alpha.L1 + beta.L1"),
        results.get_nlfun(lambda p: abs(p[1]) + p["beta.L1"]),
    )
    assert_allclose(
        [function.predicted(), function.se_vectorized()], [test.effect, np.ravel(test.sd)], rtol=1e-8
    )
    assert function.wald_test(0.5)[1] == pytest.approx(results.wald_test("alpha.L1 + beta.L1 = 0.5").pvalue)
    assert f"{test.effect[0]:.4f}" in str(function.summary())
    with pytest.raises(ValueError, match="not a parameter"):
        results.get_nlfun(lambda p: p["gamma"])


def test_the_rates_of_the_regimes_follow_the_papers_equation():
    from scipy.special import gamma

    params = {"omega": 0.02, "alpha.L1": 0.1, "beta.L1": 0.8, "regime1.weight": 0.7, "regime1.mean": 0.6}
    params |= {"regime1.kappa": 3.0, "regime1.sigma2": 0.5, "regime2.shape": 2.0}
    laws = ["burr", "weibull"]
    results = MACD(MACD.generate(params, 3000, rng=0, dist=laws), dist=laws).fit(params)

    def rates(p):
        kappa, sigma, weight, mean, shape = (
            p[f"regime{n}"] for n in ("1.kappa", "1.sigma2", "1.weight", "1.mean", "2.shape")
        )
        unit = (
            gamma(1 + 1 / kappa)
            * gamma(1 / sigma - 1 / kappa)
            / (sigma ** (1 + 1 / kappa) * gamma(1 / sigma + 1))
        )
        return (unit / mean) ** kappa, (gamma(1 + 1 / shape) * (1 - weight) / (1 - weight * mean)) ** shape

    expected = results.get_nlfun(rates)
    assert_allclose(results.regime_rates().T, [expected.predicted(), expected.se_vectorized()], rtol=1e-5)
    with pytest.raises(ValueError, match="has no rate"):
        (model := MACD(RAIN.wind, dist="gamma")).filter(model.start_params).regime_rates()


def test_fine_rounding_leaves_the_standard_errors():
    fits = (ZAMEM(RAIN.precipitation, RAIN.wind, dist="gamma", rounded_to=step).fit() for step in (None, 0.1))
    plain, rounded = (results.get_margeff().margeff_se["mean"] for results in fits)
    assert_allclose(rounded, plain, rtol=0.15)
