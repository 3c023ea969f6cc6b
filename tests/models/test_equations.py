"""The power link, lists of news terms, knots and thresholds; and ACDm's names for them."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import zastats
from support import reference
from support.one_series import (
    EVERYTHING,
    FRAME,
    POSITIVE,
    WITH_ZEROS,
    build,
    check,
    check_first_forecast,
    differences,
    filtered,
)
from zastats import ACM, DZAMEM, MACD, MEM, ZAMEM, Markov
from zastats.models._acdm import EQUATIONS as ACDM_MODELS

EQUATIONS = {
    "power link": {"link": "power", "news": "power"},
    "power link, y": {"link": "power", "news": "y"},
    "power link, logs": {"link": "power", "news": ["log_eps", "log_y"]},
    "scaled": {"link": "power", "news": ["scaled_kinked", "eps"]},
    "scaled, linear": {"link": "linear", "news": ["y", "scaled_kinked"]},
    "two terms": {"link": "log", "news": ["eps", "abs"]},
    "knots": {"link": "linear", "news": "eps", "news_knots": [0.5, 1.5]},
    "bands": {"link": "linear", "news": "y", "thresholds": [0.8, 1.6]},
    "bands, log": {"link": "log", "news": "log_eps", "thresholds": [1.0]},
    "all": {"link": "power", "news": ["kinked", "y"], "news_knots": [1.2], "thresholds": [1.0]},
}
each_equation = pytest.mark.parametrize("options", EQUATIONS.values(), ids=list(EQUATIONS))


@each_equation
@pytest.mark.parametrize("order", [(0, 0), (1, 1), (2, 3)], ids=str)
def test_likelihood(options, order):
    check(*build(ZAMEM, WITH_ZEROS, order != (1, 1), order=order, **options))


@each_equation
def test_likelihood_of_the_other_classes(options):
    check(*build(MEM, WITH_ZEROS, dist="exponential", initial=2.5, **options), mu0=2.5)
    check(
        *build(
            DZAMEM,
            WITH_ZEROS,
            True,
            dist="mixqwe",
            spillover=(1, 2),
            unit_mean=False,
            order=(2, 1),
            **options,
        )
    )


def test_each_term_has_its_own_lags():
    model, params, arguments = build(ZAMEM, WITH_ZEROS, news=["eps", "abs", "log_y"], order=(1, 0, 2, 1))
    assert [name for name in params if "alpha" in name] == [
        "alpha.L1",
        "alpha.log_y.L1",
        "alpha.log_y.L2",
        "alpha0.L1",
        "alpha0.L2",
    ]
    check(model, params, arguments)


def test_a_value_on_a_threshold_is_in_the_lower_band():
    y = np.ceil(2 * POSITIVE) / 2
    results = MEM(y, order=(0, 0), thresholds=[1.0]).fit()
    assert_allclose(results.params, [y[1:][y[:-1] <= 1].mean(), y[1:][y[:-1] > 1].mean()], rtol=1e-7)


def test_unconditional_start():
    options = {"link": "power", "news": "eps", "dist": "gamma", "initial": "unconditional"}
    model, p, arguments = build(MEM, POSITIVE, **options)
    check(
        model, p, arguments, mu0=((p["omega"] + p["alpha.L1"]) / (1 - p["beta.L1"])) ** (1 / p["link.power"])
    )
    model, p, arguments = build(MEM, POSITIVE, **options | {"link": "linear", "news": ["y", "eps"]})
    check(model, p, arguments, mu0=(p["omega"] + p["alpha.eps.L1"]) / (1 - p["alpha.L1"] - p["beta.L1"]))


@pytest.mark.parametrize("dist", ["invgauss", "mixinvgauss", "mixqww"])
def test_scores_of_an_unconditional_start_in_the_shapes(dist):
    model, params, _ = build(ZAMEM, WITH_ZEROS, dist=dist, initial="unconditional")
    assert_allclose(model.score(params), differences(model.loglike, params), rtol=1e-5, atol=1e-6)


def test_mixtures_and_variance_equations_take_the_options():
    options = EQUATIONS["all"] | {"order": (2, 1)}
    plain, params, _ = build(ZAMEM, WITH_ZEROS, dist="gamma", **options)
    shape = params.pop("dist.shape")
    twins = {"regime1.weight": 0.3, "regime1.mean": 1.0, "regime1.shape": shape, "regime2.shape": shape}
    still = {"var.omega": 1 / shape, "var.alpha.L1": 0.0, "var.alpha0.L1": 0.0, "var.beta.L1": 0.0}
    expected = plain.loglikeobs(params | {"dist.shape": shape})[1:]
    for model, own in [
        (MACD(WITH_ZEROS, dist="gamma", occurrence="constant", **options), twins),
        (ZAMEM(WITH_ZEROS, dist="gamma", dispersion="garch", **options), still),
    ]:
        assert_allclose(model.loglikeobs(params | own)[1:], expected, atol=1e-10)
        point = {name: (params | own)[name] for name in model.param_names}
        assert_allclose(model.score(point), differences(model.loglike, point), rtol=1e-5, atol=1e-5)


# Forecasts and simulation


@each_equation
def test_first_forecast(options):
    check_first_forecast(ZAMEM, order=(2, 2), **options, **EVERYTHING)


@pytest.mark.parametrize("options", [{"initial": 1234567.8}, EVERYTHING], ids=["given", "seasonal"])
def test_appending_under_the_power_link_keeps_every_bit(options):
    for power in np.linspace(0.1, 1.5, 29):
        results = filtered(ZAMEM, 258, change={"link.power": power}, link="power", **options)
        assert results.append(FRAME[258:259]).fittedvalues[:-1].equals(results.fittedvalues)


@each_equation
def test_paths_obey_the_recursions(options):
    settings = {"occurrence": ACM(1, 1), "order": (2, 3), "dist": "gamma"}
    results, future = filtered(DZAMEM, 240, **settings, **options, **EVERYTHING), FRAME[240:290]
    future = future.assign(y=results.get_forecast(50, future, paths=1, rng=3).simulations[0])
    longer = results.append(future)
    rng = np.random.default_rng(np.random.default_rng(3).integers(2**63, size=2))
    draws, uniforms = rng.gamma(1.7, 1 / 1.7, 50), rng.random(50)
    pi = longer.prob_positive[240:]
    assert_allclose(longer.resid[240:] * pi, draws * (uniforms < pi), rtol=1e-10)
    streamed = results.stream().update(future[:-1]).forecast(1, future[-1:])
    assert_allclose(streamed, longer.fittedvalues[-1:], rtol=1e-12)


CLOSED_FORMS = [
    {"link": "linear", "news": ["y", "eps", "log_eps"], "order": (1, 2, 1, 1), "dist": "mixqww"},
    {"link": "power", "order": (0, 2), "dist": "qweibull"},
    {"link": "log", "news": "eps", "dist": "mixinvgauss", "change": {"alpha.L1": 0.12}},
    {"link": "log", "news": "log_eps", "dist": "invgauss", "change": {"alpha.L1": 0.4}},
]


@pytest.mark.parametrize(
    "options", [*CLOSED_FORMS, *({"dist": "gamma"} | one for one in EQUATIONS.values())], ids=str
)
def test_mean_forecasts_agree_with_simulation(options):
    results, future = filtered(ZAMEM, 248, **options, **EVERYTHING), FRAME[248:262]
    means = results.forecast(14, future, paths=1 if options in CLOSED_FORMS else 8000)
    paths = results.get_forecast(14, future, paths=8000, rng=1).simulations
    assert ((paths.mean(axis=1) - means) / paths.sem(axis=1)).abs().max() < 4


@pytest.mark.parametrize(
    ("options", "change", "infinite"),
    [
        ({"link": "log", "news": ["eps", "abs"]}, {"alpha.abs.L1": -0.04}, True),
        ({"link": "log", "news": ["eps", "abs"]}, {"alpha.abs.L1": -0.06}, False),
        (
            {"link": "log", "news": "eps", "news_knots": [2]},
            {"alpha.L1": -0.05, "alpha.knot1.L1": 0.06},
            True,
        ),
        ({"link": "log", "news": "eps", "thresholds": [1]}, {"band2.alpha.L1": -0.01}, False),
        ({"link": "log", "news": "eps", "thresholds": [1]}, {"band1.alpha.L1": -0.01}, True),
        ({"link": "power"}, {"news.delta": 0.9, "link.power": 0.2}, True),
        ({"link": "power"}, {"news.delta": 0.2, "link.power": 0.9}, False),
    ],
)
def test_infinite_means(options, change, infinite):
    """The Burr errors have moments below the order 3.75."""
    results = filtered(MEM, 200, "positive ~ 1", change, dist="burr", **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        means = results.forecast(3, paths=5000).to_numpy()
    assert np.isinf(means).tolist() == [False, infinite, infinite]
    assert any("infinite" in str(warning.message) for warning in caught) == infinite


def test_a_negative_power_of_the_mean_is_refused():
    params = {"omega": -0.2, "alpha.L1": 0.5, "beta.L1": 0.5, "news.delta": 1.0, "link.power": 0.5}
    assert MEM(WITH_ZEROS, link="power").loglike(params) == -np.inf
    with pytest.raises(ValueError, match="simulated mean is negative"):
        MEM.generate(params, 1000, rng=0, link="power")
    for call in (MEM(POSITIVE, link="power").filter, lambda p: MEM.generate(p, 10, link="power")):
        with pytest.raises(ValueError, match="must be positive"):
            call(params | {"link.power": 0.0})


@each_equation
def test_news_impact(options):
    results, eps = filtered(ZAMEM, 300, "y ~ 1", dist="gamma", **options), [0.0, 0.3, 1.1, 3.0]
    p, link = results.params.to_dict(), options["link"]
    power, fitted = p.get("link.power", 1.0), results.fittedvalues
    mu = np.exp(np.log(fitted).mean()) if link == "log" else (fitted**power).mean() ** (1 / power)
    expected = [
        reference.evaluate(p, np.array([e * mu, 1.0]), dist="gamma", mu0=mu, **options)[1][1] for e in eps
    ]
    assert_allclose(results.news_impact(eps), expected, rtol=1e-10)


def test_persistence():
    results = filtered(ZAMEM, 600, "y ~ 1", dist="gamma", **EQUATIONS["bands"])
    p, share = results.params, np.mean(WITH_ZEROS[:600] > 0)
    large = p["band3.alpha.L1"] + share * p["band3.beta.L1"] + (1 - share) * p["band1.beta.L1"]
    assert results.persistence == pytest.approx(p["band3.alpha.L1"] + p["band3.beta.L1"])
    assert f"Persistence (zeros): {large:.4f}" in " ".join(str(results.summary()).split())
    results = filtered(ZAMEM, 600, "y ~ 1", {"alpha.L1": 0.3}, dist="gamma", **EQUATIONS["scaled"])
    average = reference.news_term("kinked", results.params, results.resid, 1.0).mean()
    assert results.persistence == pytest.approx(results.params["beta.L1"] + 0.3 * average)
    assert not filtered(ZAMEM, 50, "y ~ 1", {"band1.beta.L1": 1.01}, **EQUATIONS["bands, log"]).is_stationary


# Fitting

BASE = {"omega": 0.1, "alpha.L1": 0.2, "beta.L1": 0.7}
BANDS = {"band1.omega": 0.05, "band1.alpha.L1": 0.4, "band1.beta.L1": 0.75}
BANDS |= {"band2.omega": 0.4, "band2.alpha.L1": 0.1, "band2.beta.L1": 0.6}
KINK = {"news.b": 0.8, "news.c": 0.3, "news.delta": 1.1}
TRUTHS = {
    "power link": ({"link": "power", "news": "power"}, BASE | {"news.delta": 0.7, "link.power": 0.8}),
    "scaled": ({"link": "linear", "news": "scaled_kinked"}, BASE | KINK),
    "two terms": (EQUATIONS["two terms"], BASE | {"omega": -0.05, "alpha.abs.L1": -0.15, "alpha0.L1": 0.1}),
    "knots": ({"link": "linear", "news": "eps", "news_knots": [1.5]}, BASE | {"alpha.knot1.L1": -0.12}),
    "bands": ({"link": "linear", "news": "y", "thresholds": [1.0]}, BANDS),
}


@pytest.fixture(scope="module", params=TRUTHS)
def fitted(request):
    options, true = TRUTHS[request.param]
    options, true = options | {"dist": "gamma"}, true | {"dist.shape": 3.0, "pi": 0.9}
    return ZAMEM(reference.simulate(true, 3000, 1, **options), **options).fit(), true, options


def test_recovery(fitted):
    results, true, _ = fitted
    assert results.converged and results.llf > results.model.loglike(true)
    assert ((results.params - pd.Series(true)) / results.bse).abs().max(skipna=False) < 3.5
    again = results.model.filter(results.params)
    assert again.converged and not results.model.filter(true).converged
    assert_allclose(again.bse, results.bse, rtol=2e-3)


def test_no_nearby_point_is_higher(fitted):
    results = fitted[0]
    rng, covariance = np.random.default_rng(0), results.cov_params()
    moves = (
        rng.multivariate_normal(0 * results.params, covariance, 200) * np.geomspace(0.003, 1, 200)[:, None]
    )
    assert max(results.model.loglike(results.params + move) for move in moves) < results.llf + 0.005


def test_generate_matches_the_reference(fitted):
    results, true, options = fitted
    paths = ZAMEM.generate(true, 3000, rng=0, paths=100, **options)
    for statistic in (lambda y: y.mean(axis=0), lambda y: (np.sqrt(y[1:] * y[:-1])).mean(axis=0)):
        spread = statistic(paths)
        assert abs(statistic(results.model.endog) - spread.mean()) < 3.5 * spread.std()


def test_saving(fitted, tmp_path):
    results = fitted[0].append(np.array([0.0, 1.5]))
    results.save(tmp_path / "fit")
    for loaded in (zastats.load(tmp_path / "fit"), pickle.loads(pickle.dumps(results))):
        assert str(loaded.summary()) == str(results.summary())
        assert_allclose(loaded.forecast(3, paths=2000), results.forecast(3, paths=2000), rtol=0)


def test_diagnostics_accept_the_true_model(fitted):
    results = fitted[0]
    assert "nan" not in str(results.diagnose())
    for alternative in ("remaining", "smooth_transition", "time_varying"):
        assert results.test_lm(alternative).pvalue > 1e-3


def test_options_may_be_arrays_and_scalars(tmp_path):
    options = {
        "news": ("y", "eps"),
        "order": np.array([1, 2, 1]),
        "news_knots": np.array([2]),
        "thresholds": 1,
    }
    results = filtered(MEM, 300, "positive ~ 1", **options)
    results.save(tmp_path / "fit")
    loaded = zastats.load(tmp_path / "fit")
    assert loaded.model.loglike(loaded.params) == results.llf
    for words in ("MEM(1, 2, 1)", "y + eps + knots", "Mean equation, 1 < last y", "max(y/mu - 2, 0)"):
        assert words in " ".join(str(loaded.summary()).split())


def test_the_power_link_fits_alike_in_any_units():
    options, true = TRUTHS["power link"]
    y = reference.simulate(true | {"dist.shape": 3.0}, 2000, 2, dist="gamma", **options)
    plain = MEM(y, **options).fit()
    for unit in (1e-6, 1e6):
        results = MEM(y * unit, **options).fit()
        assert results.converged
        assert results.llf == pytest.approx(plain.llf - len(y) * np.log(unit), abs=1e-6)
        assert_allclose(
            results.params / unit ** (plain.params["link.power"] * np.array([1, 1, 0, 0, 0])),
            plain.params,
            rtol=1e-3,
        )
        assert_allclose(results.bse[2:], plain.bse[2:], rtol=1e-3)
    model = MEM(y * 50, **options)
    results = model.fit(cov_type="nonrobust")
    assert_allclose(results.cov_params(), np.linalg.inv(-model.hessian(results.params)), rtol=2e-3)
    nested = model.fit(fixed={"link.power": 1.0, "news.delta": 1.0})
    assert nested.llf == pytest.approx(MEM(y * 50, news="eps").fit().llf, abs=1e-7)


def test_fixing_one_band():
    y = reference.simulate(BANDS, 1500, 3, "linear", "y", "exponential", thresholds=[1.0])
    results = MEM(y, thresholds=[1.0]).fit(fixed={"band2.beta.L1": 0.95})
    assert results.converged and results.params["band2.alpha.L1"] < 0.05
    with pytest.warns(UserWarning, match="times the data"):
        pressed = results.model.fit(fixed={"band2.alpha.L1": 0.0, "band2.omega": 3.0})
    assert pressed.params["band2.beta.L1"] == 0 and "enforce_stationarity=False lets" in str(
        pressed.summary()
    )
    with pytest.raises(ValueError, match="rules out stationarity"):
        results.model.fit(fixed={"band2.beta.L1": 1.05})


def test_a_mixture_that_collapses_says_so():
    y = np.where(np.arange(len(POSITIVE)) % 3, POSITIVE, 1.0)
    spike = {"dist.p": 0.33, "dist.a": 60.0, "dist.q": 1.2, "dist.lam": 1.2}
    with pytest.warns(ConvergenceWarning, match="collapsed"):
        assert not MEM(y, order=(0, 0), dist="mixqwe").fit(spike | {"omega": y.mean()}).converged


def test_an_inverse_gaussian_mixture_stops_at_its_limit():
    y = zastats.distributions.InvGauss(1.5).rvs(2000, rng=9)
    results, simple = (MEM(y, order=(0, 0), dist=dist).fit() for dist in ("mixinvgauss", "invgauss"))
    assert results.converged and "practically the inverse Gaussian" in str(results.summary())
    assert results.llf == pytest.approx(simple.llf, abs=1e-5)
    assert_allclose(results.bse[:2], simple.bse, rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"news": []}, "news must be one of"),
        ({"news": ["y", "y"]}, "twice"),
        ({"news": ["power", "kinked"]}, "share news.delta"),
        ({"news": "scaled_kinked", "link": "log"}, "depends on the units"),
        ({"news": ["y", "eps"], "order": (1, 1, 1, 1)}, "each of the 2 news terms"),
        ({"news": ["y", "eps"], "order": (0, 1, 1)}, "no lags"),
        ({"order": (1, 1, 1)}, "pair"),
        ({"news": ["eps", "abs"], "news_knots": [1]}, "already have a knot"),
        ({"link": "power", "order": (0, 0)}, "no effect"),
        *(
            ({"thresholds": bad}, "positive numbers in rising order")
            for bad in ([2, 1], [1, 1], [0], "1", [np.nan], True)
        ),
        ({"news_knots": range(1, 30)}, "above the limit of 20"),
        ({"thresholds": [1, 50]}, "50 < last y holds 0 positive values"),
        ({"thresholds": [1], "exog": np.ones(len(POSITIVE))}, "Keep the intercept"),
        ({"thresholds": [1], "initial": "unconditional"}, "no closed form with thresholds"),
        ({"news": ["y", "abs"], "initial": "unconditional"}, "no closed form"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        MEM(POSITIVE, **options)


def test_moments_refuse_what_they_do_not_cover():
    for options in (EQUATIONS["bands"], {"link": "linear", "news": ["y", "eps"]}):
        with pytest.raises(ValueError, match="closed form only"):
            filtered(MEM, 300, "positive ~ 1", **options).implied_mean()


# ACDm's names


@pytest.mark.parametrize("name", ACDM_MODELS)
def test_every_acdm_model_takes_zeros_covariates_and_restarts(name):
    settings = {"exog": FRAME[["u"]], "restart": FRAME.label, "occurrence": Markov()}
    model = DZAMEM.from_acdm(FRAME.y, name.lower(), "Weibull", **settings)
    assert np.isfinite(model.loglike(model.start_params))
    assert model.score(model.start_params)[model.param_names.index("u")] != 0


@pytest.mark.parametrize(("name", "factor"), [("ABACD", 0), ("AACD", 1)])
def test_the_acdm_equations_without_a_reference_fit(name, factor):
    omega, alpha, beta, b, c, delta, power = params = [0.2, 0.1, 0.7, 0.6, 0.4, 1.3, 0.8]
    mu = [POSITIVE.mean()]
    for y in POSITIVE[:-1]:
        gap, state = y / mu[-1] - b, mu[-1] ** power
        mu.append(
            (omega + alpha * state**factor * (abs(gap) + c * gap) ** delta + beta * state) ** (1 / power)
        )
    assert_allclose(MEM.from_acdm(POSITIVE, name).predict(params), mu, rtol=1e-12)


def test_acdm_orders_and_break_points():
    assert MEM.from_acdm(POSITIVE, "AMACD", order=(1, 2, 0)).param_names == [
        "omega",
        "alpha.L1",
        "alpha.eps.L1",
        "alpha.eps.L2",
    ]
    params = [0.2, 0.1, 0.7]
    assert MEM.from_acdm(POSITIVE, "AMACD", order=(0, 1, 1)).loglike(params) == MEM(
        POSITIVE, news="eps"
    ).loglike(params)
    assert "alpha.knot2.L1" in MEM.from_acdm(POSITIVE, "SNIACD", break_points=[0.5, 2]).param_names
    with pytest.warns(UserWarning, match="nests"):
        MEM.from_acdm(POSITIVE, "SNIACD", order=(2, 1))
    for options, message in [
        ({"model": "GARCH"}, "model must be one of"),
        ({"model": "AMACD", "order": (1, 1)}, r"\(p, r, q\)"),
        ({"break_points": 1}, "no break points"),
        ({"link": "log"}, "already sets link"),
    ]:
        with pytest.raises(ValueError, match=message):
            MEM.from_acdm(POSITIVE, **options)
