"""The likelihoods of VMEM and SMEM against plain Python, and against the models of one series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from support import reference_vector as reference
from support import vector_designs
from support.several_series import (
    EXPOSURE,
    LABELS,
    NAMES,
    POSITIVE,
    TOGETHER,
    WITH_ZEROS,
    X,
    check_scores,
    some_params,
)
from zastats import DZAMEM, MEM, SMEM, VMEM, Autologistic
from zastats._likelihood.fitted import Fitted


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize(
    ("link", "news", "order", "beta", "dist"),
    [
        ("log", "eps", (1, 1), "diagonal", ["squared_normal", "exponential", "exponential"]),
        ("log", "eps", (2, 3), "full", ["gamma", "weibull", "genf"]),
        ("log", "log_eps", (1, 1), "full", ["lognormal", "burr", "gengamma"]),
        ("log", "log_y", (2, 1), "diagonal", ["squared_normal", "gamma", "loglogistic"]),
        ("linear", "y", (1, 1), "full", ["exponential"] * 3),
        ("linear", "y", (1, 2), "diagonal", ["squared_normal", "weibull", "gamma"]),
        ("linear", "eps", (1, 0), "diagonal", ["gamma"] * 3),
        ("log", "eps", (0, 0), "diagonal", ["gamma"] * 3),
    ],
)
def test_plain_python_agrees(link, news, order, beta, dist, zeros):
    frame, options = WITH_ZEROS if zeros else POSITIVE, {"link": link, "news": news, "exposure": EXPOSURE}
    covariates = {"exog": pd.Series(X, name="x")} | ({"exog_occ": pd.Series(X, name="x")} if zeros else {})
    model = VMEM(frame, order=order, beta=beta, dist=dist, restart=LABELS, **covariates, **options)
    params = some_params(model)
    expected = reference.loglikeobs(
        params,
        frame,
        dist,
        covariates={"x": X},
        labels=LABELS,
        zero_with=TOGETHER if zeros else None,
        **options,
    )
    assert_allclose(model.loglikeobs(params), expected, rtol=0, atol=1e-11)
    assert_allclose(model.loglike(params), expected.sum(), rtol=0, atol=1e-9)
    check_scores(model, params)
    if "squared_normal" not in dist:
        prediction = model.filter(params).get_prediction()
        assert_allclose(
            sum(np.log(prediction[name].pdf(frame[name])) for name in NAMES), expected, atol=1e-10
        )


def test_masks_choose_the_terms():
    mask = pd.DataFrame([[1, 0, 1], [0, 1, 0], [1, 0, 1]], NAMES, NAMES).astype(bool)
    triangle = [[False, False, True], [False] * 3, [False] * 3]
    model = VMEM(POSITIVE, alpha=mask.iloc[::-1, [1, 2, 0]], beta=mask.to_numpy().T, contemporaneous=triangle)
    assert model.param_names[:6] == [
        *(
            "omega.r",
            "contemp.r.trades",
            "alpha.L1.r.r",
            "alpha.L1.r.trades",
            "beta.L1.r.r",
            "beta.L1.r.trades",
        )
    ]
    params = some_params(model)
    assert_allclose(model.loglikeobs(params), reference.loglikeobs(params, POSITIVE, ["exponential"] * 3))
    check_scores(model, params)


@pytest.mark.parametrize("copula", ["gaussian", "t"])
@pytest.mark.parametrize("dist", [["exponential", "gamma", "genf"], ["squared_normal", "lognormal", "burr"]])
def test_copulas_agree_with_scipy(copula, dist):
    model = VMEM(POSITIVE, dist=dist, copula=copula, exposure=EXPOSURE)
    params = some_params(model)
    expected = reference.loglikeobs(params, POSITIVE, dist, copula, EXPOSURE)
    assert_allclose(model.loglikeobs(params), expected, rtol=0, atol=1e-9)
    check_scores(model, params)
    assert model.loglike(params | {"copula.rho.r.size": 0.99, "copula.rho.r.trades": -0.9}) == -np.inf


@pytest.mark.parametrize("design", ["t copula", "Gaussian copula"])
def test_copulas_agree_with_scipy_on_a_long_sample(design):
    model, params = vector_designs.draw(design, 0, 5000)
    _, names, laws, _, options = vector_designs.DESIGNS[design]
    expected = reference.loglikeobs(params, pd.DataFrame(model.endog, columns=names), laws, options["copula"])
    assert_allclose(model.loglikeobs(params), expected, rtol=0, atol=1e-9)
    check_scores(model, params)


def first_means(model, params):
    fitted = Fitted(model._problem, model._problem.table.vector(params))
    return [fitted.series("mu", i)[0] for i in range(3)]


@pytest.mark.parametrize("kind", [VMEM, SMEM])
def test_other_start_up_values(kind):
    given = kind(POSITIVE, initial={"size": 2.0, "r": 1.0, "trades": 3.0}, contemporaneous=False)
    assert_allclose(first_means(given, given.start_params), [1, 2, 3])
    model = kind(POSITIVE[:100], dist=["gamma", "weibull", "exponential"], initial="unconditional")
    params = some_params(model)
    check_scores(model, params)
    y = reference.simulate(params, NAMES, ["gamma", "weibull", "exponential"], 8000, 0)
    mu = reference.states(params, pd.DataFrame(y, columns=NAMES), ["gamma"] * 3)[1]
    start = np.log(first_means(model, params))
    assert_allclose(start, np.log(mu).mean(axis=0), atol=0.025)


def renamed(params, name):
    """The parameters of one series' own model, as a system names them."""
    lagged = params.index.str.contains(r"\.L\d")
    return params.set_axis(params.index + f".{name}" + np.where(lagged, f".{name}", ""))


@pytest.mark.parametrize(("link", "news"), [("log", "eps"), ("log", "log_eps"), ("linear", "y")])
@pytest.mark.parametrize("cov_type", ["robust", "HAC"])
def test_one_column_is_the_univariate_model(rain, link, news, cov_type):
    options = {"link": link, "news": news, "dist": "gamma"}
    pairs = {
        "wind": MEM(rain.wind, **options),
        "precipitation": DZAMEM(
            rain.precipitation, unit_mean=False, occurrence=Autologistic(1, 1), **options
        ),
    }
    for name, alone in pairs.items():
        theirs, ours = alone.fit(cov_type=cov_type), VMEM(rain[[name]], **options).fit(cov_type=cov_type)
        assert_allclose(ours.llf, theirs.llf, rtol=0, atol=1e-7)
        assert_allclose(ours.params, renamed(theirs.params, name)[ours.params.index], rtol=1e-4, atol=1e-6)
        assert_allclose(ours.bse, renamed(theirs.bse, name)[ours.params.index], rtol=1e-3)
        assert_allclose(ours.fittedvalues[name], theirs.fittedvalues, rtol=1e-4)
        assert_allclose(ours.forecast()[name], theirs.forecast(), rtol=1e-4)


def test_a_diagonal_system_is_its_separate_fits(rain):
    frame = pd.DataFrame(
        {"wind": rain.wind, "range": rain.temp_max - rain.temp_min, "rain": rain.precipitation}
    )
    options = {"link": "log", "news": "eps", "dist": "exponential"}
    ours = VMEM(frame, alpha="diagonal", contemporaneous=False, occurrence=None).fit(cov_type="qml")
    theirs = {name: MEM(frame[name], **options).fit(cov_type="qml") for name in frame}
    assert_allclose(ours.llf, sum(fit.llf for fit in theirs.values()), rtol=0, atol=1e-7)
    for field in ("params", "bse"):
        expected = pd.concat([renamed(getattr(fit, field), name) for name, fit in theirs.items()])
        assert_allclose(getattr(ours, field), expected[ours.params.index], rtol=1e-3, atol=1e-6)


# The latent factor

LAWS = ["squared_normal", "gamma", "weibull"]


@pytest.mark.parametrize("frame", [POSITIVE, WITH_ZEROS])
def test_zero_loadings_give_the_vmem(frame):
    plain, latent = (kind(frame, dist=LAWS, exposure=EXPOSURE, restart=LABELS) for kind in (VMEM, SMEM))
    params = some_params(plain)
    idle = {f"loading.{name}": 0.0 for name in NAMES}
    assert_allclose(
        latent.loglikeobs(params | idle | {"factor.ar": 0.9}), plain.loglikeobs(params), rtol=0, atol=1e-10
    )


def test_a_fit_with_zero_loadings_is_the_vmem_s(rain):
    ours, theirs = (
        SMEM(rain.wind, dist="gamma").fit(fixed={"loading.wind": 0}),
        VMEM(rain.wind, dist="gamma").fit(),
    )
    assert ours.converged
    assert_allclose([ours.llf, ours.aic], [theirs.llf, theirs.aic], rtol=0, atol=1e-6)


@pytest.mark.parametrize("ar", [0.97, -0.6])
@pytest.mark.parametrize("link", ["log", "linear"])
def test_scores_with_a_factor(link, ar):
    model = SMEM(WITH_ZEROS[:300], dist=LAWS, link=link, restart=LABELS[:300], exposure=EXPOSURE[:300])
    check_scores(model, some_params(model, **{"factor.ar": ar}))


def test_a_particle_filter_agrees():
    frame, labels = WITH_ZEROS[:150], np.arange(150) // 90
    model = SMEM(frame, dist=LAWS, restart=labels)
    params = some_params(model)
    runs = [
        reference.particle_filter(params, frame, LAWS, 10_000, seed, labels, zero_with=TOGETHER)
        for seed in range(4)
    ]
    values, results = [value for value, _ in runs], model.filter(params)
    assert np.std(values) < 0.15 and abs(np.mean(values) - results.llf) < 0.15
    assert abs(VMEM(frame, dist=LAWS, restart=labels).loglike(pd.Series(params)[:-4]) - results.llf) > 2
    assert_allclose(results.filtered_factor["mean"], np.mean([means for _, means in runs], axis=0), atol=0.1)


@pytest.mark.parametrize(("ar", "loading"), [(0.99, 0.05), (0.5, 0.9), (-0.9, 0.3)])
def test_lognormal_errors_give_the_gaussian_answer(ar, loading):
    """ln y is then a Gaussian AR(1) plus noise, so all follows from one covariance matrix."""
    n, sigma, omega = 200, 0.4, 0.3
    factor = ar ** np.abs(np.subtract.outer(*[np.arange(n)] * 2)) / (1 - ar * ar)
    law = stats.multivariate_normal(
        np.full(n, omega - sigma**2 / 2), loading**2 * factor + sigma**2 * np.eye(n)
    )
    logs = law.rvs(random_state=0)
    params = {"omega.y1": omega, "dist.sigma.y1": sigma, "factor.ar": ar, "loading.y1": loading}
    results = SMEM(np.exp(logs), order=(0, 0), dist="lognormal").filter(params)
    assert_allclose(results.llf, law.logpdf(logs) - logs.sum(), rtol=0, atol=1e-8)
    gain = np.linalg.solve(law.cov, loading * factor).T
    smoothed = np.column_stack([gain @ (logs - law.mean), np.sqrt(np.diag(factor - loading * gain @ factor))])
    assert_allclose(results.smoothed_factor, smoothed, atol=1e-7)
    assert_allclose(results.filtered_factor.iloc[-1], smoothed[-1], atol=1e-7)


def test_an_independent_factor_against_quadrature():
    params = {"omega.y1": 0.1, "factor.ar": 0.0, "loading.y1": 1.2}
    y = np.array([1e-4, 0.3, 1.0, 5.0, 80.0, 2000.0])

    def integrand(f, value):
        return stats.expon.pdf(value, scale=np.exp(0.1 + 1.2 * f)) * stats.norm.pdf(f)

    expected = [
        integrate.quad(integrand, -12, 12, (value,), epsabs=0, epsrel=1e-12, points=range(-9, 9))[0]
        for value in y
    ]
    assert_allclose(SMEM(y, order=(0, 0), resolution=2).loglikeobs(params), np.log(expected), atol=1e-10)
    assert_allclose(SMEM(y, order=(0, 0)).loglikeobs(params)[:-1], np.log(expected[:-1]), atol=1e-9)


def test_the_grid_has_converged():
    model, true = vector_designs.draw("two series with a factor", 0, 2000)
    table = model.filter(true).grid_convergence()
    errors = (table.llf - table.llf[2.0]).abs()
    assert table.nodes.is_monotonic_increasing and errors[0.25] > 1 > errors[0.5] > 1e-7 > errors[1.0]
    coarse = SMEM(pd.DataFrame(model.endog, columns=["a", "b"]), dist="gamma", resolution=0.25).filter(true)
    assert "grid is too coarse" in coarse.mle_retvals["message"]


@pytest.mark.parametrize("series", [1, 2])
@pytest.mark.parametrize("covariates", range(6))
def test_scores_with_a_factor_for_any_number_of_coefficients(series, covariates):
    exog = np.random.default_rng(0).normal(size=(60, covariates)) if covariates else None
    model = SMEM(POSITIVE.iloc[:60, :series], exog=exog, order=(0, 0), restart=np.arange(60) // 25)
    check_scores(model, dict(model.start_params + 0.02))
