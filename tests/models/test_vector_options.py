"""The options that VMEM and SMEM share with the models of one series."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import zastats
from support import reference_vector as reference
from support.several_series import (
    LABELS,
    NAMES,
    POSITIVE,
    TOGETHER,
    WITH_ZEROS,
    N,
    X,
    check_scores,
    some_params,
)
from zastats import ACM, DZAMEM, MEM, SMEM, VMEM, ZAMEM, Autologistic, Markov

NEWS = [("log", news) for news in ("eps", "log_eps", "log_y", "y", "abs", "power", "kinked", ["eps", "abs"])]
NEWS += [
    ("linear", news) for news in ("y", "eps", "log_eps", "log_y", "abs", "power", "kinked", "scaled_kinked")
]
OCCURRENCES = [Autologistic(1, 1), Autologistic(0, 2), ACM(1, 1), ACM(2, 1), Markov(), "constant"]
DIAGONAL = {"alpha": "diagonal", "contemporaneous": False}
APART = pd.DataFrame(
    {"a": WITH_ZEROS.r, "b": WITH_ZEROS.trades[::-1].to_numpy(), "c": POSITIVE["size"], "x": X}
)
LAWS = {"a": "gamma", "b": "weibull", "c": "lognormal"}


def separate(frame, name, occurrence, **options):
    if frame[name].all():
        return MEM.from_formula(f"{name} ~ 1", frame, **options)
    kind, own = (ZAMEM, {}) if occurrence == "constant" else (DZAMEM, {"occurrence": occurrence})
    return kind.from_formula(f"{name} ~ 1", frame, unit_mean=False, **own, **options)


def own_params(params, model, name):
    """A system's values for the parameters of one series' own model."""
    return {own: params.get(f"{own}.{name}.{name}", params.get(f"{own}.{name}")) for own in model.param_names}


@pytest.mark.parametrize("occurrence", OCCURRENCES, ids=str)
@pytest.mark.parametrize(("link", "news"), NEWS, ids=str)
def test_a_diagonal_system_has_the_likelihoods_and_forecasts_of_its_series(link, news, occurrence):
    options = {"link": link, "news": news, "order": (2, 1), "seasonal_formula": "~ x"}
    system = VMEM.from_formula(
        "a + b + c ~ 1", APART[:-6], dist=LAWS, occurrence=occurrence, **DIAGONAL, **options
    )
    params = some_params(system)
    params |= {name: 0.1 * value for name, value in params.items() if name.startswith("alpha")}
    ours, rows, future = system.filter(params), 0.0, APART[["x"]][-6:]
    # Some of these means are infinite.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        forecast = ours.get_forecast(6, future, paths=500, rng=0)
        for name, dist in LAWS.items():
            model = separate(APART[:-6], name, occurrence, dist=dist, **options)
            theirs = model.filter(own_params(params, model, name))
            rows, expected = (
                rows + model.loglikeobs(theirs.params),
                theirs.get_forecast(6, future, paths=500, rng=0),
            )
            assert_allclose(ours.fittedvalues[name], theirs.fittedvalues, rtol=1e-12)
            assert_allclose(forecast[name].predicted_mean, expected.predicted_mean, rtol=1e-10)
            assert_allclose(forecast[name].prob_zero, expected.prob_zero, rtol=1e-10)
    assert_allclose(system.loglikeobs(params), rows, rtol=0, atol=1e-11)


@pytest.mark.parametrize("occurrence", [ACM(1, 1), Markov()], ids=str)
def test_the_joint_paths_of_a_diagonal_system_average_to_those_means(occurrence):
    system = VMEM(
        APART[["a", "b"]], dist="gamma", link="linear", news="kinked", occurrence=occurrence, **DIAGONAL
    )
    forecast = system.filter(some_params(system)).get_forecast(4, paths=40_000, rng=0)
    for name in "ab":
        assert_allclose(forecast[name].simulations.mean(axis=1), forecast[name].predicted_mean, rtol=0.04)


@pytest.fixture(scope="module")
def independent():
    params = {"omega": 0.02, "alpha.L1": 0.2, "alpha0.L1": -0.05, "beta.L1": 0.8, "dist.shape": 2.0}
    params |= {"occ.omega": 0.2, "occ.rho.L1": 0.4, "occ.zeta.L1": 0.8}
    draws = DZAMEM.generate(params, 3000, rng=0, paths=2, dist="gamma", unit_mean=False)
    return pd.DataFrame(draws, columns=["a", "b"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "news", "occurrence"),
    [*((*pair, Markov()) for pair in NEWS), *(("log", "log_eps", occurrence) for occurrence in OCCURRENCES)],
    ids=str,
)
def test_a_diagonal_fit_is_its_separate_fits(independent, link, news, occurrence):
    options = {"link": link, "news": news, "dist": "gamma"}
    # A wrong news term may end on a bound, or give infinite means.
    with warnings.catch_warnings(action="ignore"):
        ours = VMEM(independent, occurrence=occurrence, **DIAGONAL, **options).fit()
        theirs = {name: separate(independent, name, occurrence, **options).fit() for name in "ab"}
        steps = 1 if link == "linear" and "log" in news else 3  # later means of those can turn negative
        means = [
            ours.forecast(steps),
            pd.DataFrame({name: fit.forecast(steps) for name, fit in theirs.items()}),
        ]
    assert ours.converged == all(fit.converged for fit in theirs.values())
    assert_allclose(ours.llf, sum(fit.llf for fit in theirs.values()), rtol=0, atol=1e-5)
    assert_allclose(*means, rtol=1e-4)


@pytest.mark.parametrize(
    ("link", "news", "occurrence"),
    [
        ("log", "kinked", ACM(2, 1)),
        ("log", "power", Markov()),
        ("log", ["eps", "abs"], "constant"),
        ("linear", "scaled_kinked", ACM(1, 1)),
        ("linear", "abs", Markov()),
    ],
    ids=str,
)
def test_a_full_system_against_plain_python(link, news, occurrence):
    options, laws = {"link": link, "news": news}, ["gamma", "weibull", "lognormal"]
    model = VMEM(
        WITH_ZEROS, order=(2, 1), beta="full", dist=laws, occurrence=occurrence, restart=LABELS, **options
    )
    params, options["news"] = some_params(model), np.ravel(news)[0]
    expected = reference.loglikeobs(params, WITH_ZEROS, laws, labels=LABELS, zero_with=TOGETHER, **options)
    assert_allclose(model.loglikeobs(params), expected, rtol=0, atol=1e-11)
    check_scores(model, params)


@pytest.mark.parametrize(
    ("kind", "frame", "options"),
    [
        (VMEM, WITH_ZEROS, {"occurrence": ACM()}),
        (VMEM, POSITIVE, {"copula": "t"}),
        (SMEM, WITH_ZEROS, {"occurrence": Markov()}),
    ],
)
def test_a_seasonal_factor_is_an_estimated_exposure(kind, frame, options):
    options |= {"dist": "gamma", "news": "power"}
    model = kind(frame, exog_seasonal=pd.Series(X, name="x"), **options)
    params = some_params(model) | {f"seasonal.x.{name}": 0.3 * i - 0.2 for i, name in enumerate(NAMES)}
    factors = np.exp(np.outer(np.append(X, 0.5), [params[f"seasonal.x.{name}"] for name in NAMES]))
    known = kind(frame, exposure=factors[:N], **options)
    ours, theirs = model.filter(params), known.filter({name: params[name] for name in known.param_names})
    assert_allclose(ours.llf, theirs.llf, rtol=1e-12)
    assert_allclose(ours.fittedvalues, theirs.fittedvalues, rtol=1e-10)
    assert_allclose(
        ours.forecast(1, exog_seasonal=[0.5]), theirs.forecast(1, exposure=factors[N:]), rtol=1e-10
    )
    check_scores(model, params)


@pytest.mark.parametrize("occurrence", [ACM(), Markov()], ids=str)
def test_such_a_system_is_generated_recovered_saved_and_followed(occurrence, tmp_path):
    options = {"dist": "gamma", "news": "power", "occurrence": occurrence, "contemporaneous": False}
    params = {
        "omega.a": -0.3,
        "alpha.L1.a.a": 0.2,
        "alpha.L1.a.b": 0.15,
        "beta.L1.a.a": 0.7,
        "news.delta.a": 0.7,
    }
    params |= {
        "omega.b": -0.3,
        "alpha.L1.b.a": 0.0,
        "alpha.L1.b.b": 0.3,
        "beta.L1.b.b": 0.8,
        "news.delta.b": 0.5,
    }
    params |= {"dist.shape.a": 2.0, "dist.shape.b": 3.0}
    if occurrence == Markov():
        params |= {"occ.p01.a": 0.4, "occ.p10.a": 0.2}
    else:
        params |= {"occ.omega.a": 0.2, "occ.rho.L1.a.a": 0.3, "occ.zeta.L1.a.a": 0.8}
    y = VMEM.generate(params, 8000, rng=0, **options)
    fit = VMEM(y[:-5], zero_dummy=False, **options).fit()
    assert fit.converged and ((fit.params - pd.Series(params)[fit.params.index]).abs() < 3.5 * fit.bse).all()
    fit.save(tmp_path / "system")
    longer, stream = fit.append(y[-5:]), zastats.load(tmp_path / "system").stream().update(y[-5:])
    assert_allclose(stream.forecast(3), longer.forecast(3), rtol=1e-10)
    assert "news.delta.b" in str(fit.summary()) and fit.test_causality("a", "b").pvalue < 1e-3


def test_impulse_responses_follow_curved_news():
    model = VMEM(POSITIVE, news="kinked", dist="gamma", contemporaneous=False)
    params = some_params(model)
    results, mu = model.filter(params), model.filter(params).forecast().to_numpy()
    shocked, calm = (
        results.append(pd.DataFrame(mu * [1, eps, 1], columns=NAMES)).forecast() for eps in (2.5, 1.0)
    )
    responses = results.impulse_responses(1, shock=1.5).responses["size"]
    assert_allclose(responses.loc[1], np.log(shocked / calm).iloc[0], rtol=1e-10)
    with pytest.raises(ValueError, match="not linear in the state"):
        VMEM(POSITIVE, news="y", order=(1, 0)).fit().impulse_responses()


def test_the_summary_of_initial_values_for_only_some_series():
    model = VMEM(np.random.default_rng(0).gamma(2, 1, (200, 2)), order=(1, 0), initial=[None, 2.0])
    assert "start at mu = the default, 2." in str(model.filter(model.start_params).summary())


def test_the_starting_values_may_be_passed_to_a_fit():
    """The series move against each other, which the linear link does not allow."""
    rng = np.random.default_rng(0)
    b = rng.gamma(4, size=500)
    y = pd.DataFrame({"a": rng.gamma(4, size=500) / (1 + b), "b": b})
    model = VMEM(y, link="linear", order=(0, 0), dist="gamma")
    results = model.fit(model.start_params)
    assert_allclose(results.params[["omega.a", "contemp.a.b"]], [y.a.mean(), 0], atol=1e-6)
