"""Forecasts, simulation, new rows and files of the vector models."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import zastats
from support import reference_vector as reference
from support import vector_designs
from support.several_series import EXPOSURE, LABELS, NAMES, POSITIVE, WITH_ZEROS, X, some_params
from zastats import SMEM, VMEM, Autologistic

EXTRA = pd.DataFrame(EXPOSURE, columns=["e1", "e2", "e3"]).assign(x=X, day=LABELS)
FORMULA, SPLIT = "r + size + trades ~ x + x.shift(1)", 590
CASES = {
    "zeros": (VMEM, WITH_ZEROS, {"dist": "gamma", "occ_formula": "~ x"}),
    "apart": (
        VMEM,
        WITH_ZEROS,
        {"contemporaneous": False, "order": (2, 2), "link": "linear", "beta": "full"},
    ),
    "copula": (VMEM, POSITIVE, {"copula": "t", "dist": "weibull", "news": "log_eps"}),
    "factor": (SMEM, WITH_ZEROS, {"dist": "gamma"}),
    "factor apart": (SMEM, POSITIVE, {"contemporaneous": False, "initial": "unconditional"}),
}


@pytest.fixture(params=CASES)
def case(request):
    """Results on the first rows, and all the rows."""
    kind, frame, options = CASES[request.param]
    frame = frame.join(EXTRA).set_axis(pd.date_range("2020-01-01", periods=len(frame)))
    model = kind.from_formula(FORMULA, frame[:SPLIT], exposure=["e1", "e2", "e3"], restart="day", **options)
    return model.filter(some_params(model)), frame


def test_the_first_forecast_is_the_next_fitted_value(case):
    results, frame = case
    row = frame[SPLIT : SPLIT + 1]
    forecast, longer = results.get_forecast(1, row.drop(columns=NAMES), rng=0), results.append(row)
    alone = NAMES[-1:] if "contemp.r.size" in results.params else NAMES
    assert_allclose(forecast.predicted_mean[alone], longer.fittedvalues[alone][-1:], rtol=1e-10)
    assert_allclose(forecast.prob_zero[alone], 1 - longer.prob_positive[alone][-1:], atol=1e-12)
    assert_allclose(forecast.quantile(0.8)[alone], longer.get_prediction(-1).quantile(0.8)[alone], rtol=1e-9)
    assert_allclose(longer.fittedvalues[:-1], results.fittedvalues, rtol=1e-12)
    assert forecast.summary_frame().index.equals(row.index)
    drawn = forecast.simulations[alone[-1]].to_numpy()
    assert abs(np.mean(drawn <= forecast.quantile(0.8)[alone[-1]].item()) - 0.8) < 0.015


def test_a_stream_follows_append(case):
    results, frame = case
    stream, future = results.stream().update(frame[SPLIT:595]), frame[596:].drop(columns=NAMES)
    stream.update(frame.iloc[595])
    ours, theirs = (
        source.get_forecast(4, future, paths=200, rng=0)
        for source in (stream, results.append(frame[SPLIT:596]))
    )
    assert_allclose(ours.simulations, theirs.simulations, rtol=1e-9)


def test_files_and_pickles(case, tmp_path):
    results, frame = case
    future = frame[595:].drop(columns=NAMES)
    results = results.append(frame[SPLIT:595])
    results.save(tmp_path / "fit")
    for copy in (zastats.load(tmp_path / "fit"), pickle.loads(pickle.dumps(results))):
        assert type(copy) is type(results) and copy.llf == results.llf
        assert_array_equal(
            *(fit.get_forecast(5, future, paths=50, rng=0).simulations for fit in (copy, results))
        )
        assert_array_equal(*(fit.append(frame[595:]).fittedvalues for fit in (copy, results)))


def test_a_fit_with_masks_is_saved_whole(tmp_path):
    mask = pd.DataFrame(np.tri(3, dtype=bool), NAMES, NAMES)
    results = VMEM(
        WITH_ZEROS, order=(1, 0), alpha=mask, dist=dict.fromkeys(NAMES, "gamma"), initial=np.ones(3)
    ).fit()
    results.save(tmp_path / "fit")
    assert str(zastats.load(tmp_path / "fit").summary()) == str(results.summary())


@pytest.mark.parametrize("design", ["four series with zeros", "t copula", "two series with a factor"])
def test_simulations_have_the_law_of_plain_python_s(design):
    kind, names, laws, params, options = vector_designs.DESIGNS[design]
    theirs = pd.DataFrame(vector_designs.draw(design, 0, 8000)[0].endog, columns=names)
    together = {"size": "trades"} if "zeros" in design else None
    ours = kind.generate(params, 8000, rng=0, dist=laws, zero_with=together, **options)
    assert list(ours) == names
    assert_allclose((ours == 0).mean(), (theirs == 0).mean(), atol=0.025)
    assert_allclose(ours.quantile([0.5, 0.9]), theirs.quantile([0.5, 0.9]), rtol=0.12)
    ranks = [pd.concat([frame, frame.shift()], axis=1).corr("spearman") for frame in (ours, theirs)]
    assert_allclose(*ranks, atol=0.06)


def test_forecasts_cover_independently_simulated_rows():
    model, true = vector_designs.draw("four series with zeros", 1, 1400)
    frame = pd.DataFrame(model.endog, columns=vector_designs.NAMES)
    options = {"dist": vector_designs.LAWS, "occurrence": Autologistic(0, 1)}
    stream, below, errors = VMEM(frame[:500], **options).filter(true).stream(), [], []
    for t in range(500, 1400, 3):
        forecast, rows = stream.get_forecast(3, paths=256, rng=t), frame[t : t + 3]
        below.append(rows <= forecast.quantile(0.7))
        errors.append((rows == 0) - forecast.prob_zero)
        stream.update(rows)
    assert_allclose(pd.concat(below).mean(), 0.7, atol=0.05)
    assert_allclose(pd.concat(errors).mean(), 0, atol=0.05)
    assert ((forecast.simulations["size"] == 0) == (forecast.simulations["trades"] == 0)).all(axis=None)


def test_linear_means_are_exact():
    model = VMEM(POSITIVE, link="linear", beta="full")
    results = model.filter(some_params(model))
    now, alpha, beta = (results.matrices[name].to_numpy() for name in ("contemp", "alpha.L1", "beta.L1"))
    omega, y, mu, expected = (
        results.params.filter(like="omega"),
        POSITIVE.iloc[-1],
        results.fittedvalues.iloc[-1],
        [],
    )
    for _ in range(6):
        y = mu = np.linalg.solve(np.eye(3) - now, omega.to_numpy() + alpha @ y + beta @ mu)
        expected.append(y)
    forecast = results.get_forecast(6, rng=0)
    assert_allclose(forecast.predicted_mean, expected, rtol=1e-12)
    assert_allclose(forecast.simulations.T.groupby(level=0, sort=False).mean().T, expected, rtol=0.04)
    assert_allclose(forecast.total().predicted_mean, np.sum(expected, axis=0))
    assert list(forecast.total().summary_frame().index) == list(forecast.total().conf_int().index) == NAMES


def test_a_log_mean_is_not_that_of_unit_errors():
    """E y[a] = exp(omega) E y[b] ** contemp, which is a gamma function."""
    params = {"omega.a": 0.2, "contemp.a.b": 0.5, "omega.b": 0.0}
    results = VMEM(POSITIVE[["r", "size"]].set_axis(["a", "b"], axis=1), order=(0, 0)).filter(params)
    assert_allclose(
        results.forecast(2, paths=100_000, errors="parametric")["a"],
        np.exp(0.2) * np.sqrt(np.pi) / 2,
        rtol=0.006,
    )
    with pytest.raises(ValueError, match="no exact density"):
        results.get_forecast()["a"].pdf(1.0)
    with pytest.warns(RuntimeWarning, match="From step 1 on, the mean of 'a' is infinite"):
        assert np.isinf(
            results.model.filter(params | {"contemp.a.b": -1.2}).forecast(errors="parametric")["a"]
        ).all()


def test_heavy_tails_under_the_news_eps_have_no_mean():
    model = VMEM(POSITIVE, dist="lognormal", contemporaneous=False)
    with pytest.warns(RuntimeWarning, match="From step 2 on, the mean of .* is infinite"):
        means = model.filter(some_params(model)).forecast(2)
    assert_array_equal(np.isinf(means), [[False] * 3, [True] * 3])


def test_resampling_draws_the_zeros_of_a_quasi_likelihood():
    model = VMEM(WITH_ZEROS, dist=["squared_normal", "gamma", "gamma"])
    results = model.filter(some_params(model))
    with pytest.warns(UserWarning, match="zeros of 'r'"):
        assert results.get_forecast(rng=0, errors="parametric").simulations["r"].eq(0).mean(axis=None) < 0.5
    y = results.simulate(20_000, rng=0, errors="resample")
    assert_allclose(
        (y.r[y.trades > 0] == 0).mean(), (WITH_ZEROS.r[WITH_ZEROS.trades > 0] == 0).mean(), atol=0.02
    )
    assert not y.r[y.trades == 0].any()


def test_resampling_under_a_copula_keeps_rows_together():
    model, true = vector_designs.draw("Gaussian copula", 0, 1000)
    paths = model.filter(true).get_forecast(rng=0, errors="resample").simulations
    assert stats.spearmanr(paths["a"].iloc[0], paths["b"].iloc[0])[0] == pytest.approx(0.48, abs=0.07)


def test_arrays_in_give_arrays_out():
    values = POSITIVE.to_numpy()
    model = VMEM(values[:SPLIT], X[:SPLIT], exposure=EXPOSURE[:SPLIT])
    results = model.filter(some_params(model))
    assert model.param_names[:3] == ["omega.y1", "x1.y1", "contemp.y1.y2"]
    assert results.forecast(4, X[:4], exposure=EXPOSURE[:4]).shape == (4, 3)
    assert results.simulate(7, rng=0, paths=2).shape == (7, 3, 2)
    one = results.append(values[SPLIT], X[SPLIT], exposure=EXPOSURE[SPLIT])
    assert_allclose(
        one.fittedvalues,
        results.append(values[SPLIT:], X[SPLIT:], exposure=EXPOSURE[SPLIT:]).fittedvalues[: SPLIT + 1],
    )
    with pytest.raises(ValueError, match="Pass columns for y1, y2, y3"):
        results.append(values[SPLIT:, :2], X[SPLIT:], exposure=EXPOSURE[SPLIT:])


def test_new_rows_go_by_name_and_keep_the_rules():
    results = VMEM(WITH_ZEROS[:SPLIT], order=(1, 0)).fit()
    assert results.append(WITH_ZEROS[SPLIT:][NAMES[::-1]]).llf == results.append(WITH_ZEROS[SPLIT:]).llf
    odd = {"r": 0.0, "size": 1.0, "trades": 0.0}
    for take in (results.append, results.stream().update):
        with pytest.raises(ValueError, match=r"'size' breaks a rule.*refit=True"):
            take(odd)
    assert results.append(odd, refit=True).nobs == SPLIT + 1
    with pytest.raises(ValueError, match=r"'size' is zero.*refit=True"):
        VMEM(POSITIVE, order=(0, 0)).fit().append({"r": 1.0, "size": 0.0, "trades": 1.0})


def test_impulse_responses_are_differences_of_paths():
    """Without zeros the effect on ln y is the same along every path."""
    model = VMEM(POSITIVE, order=(2, 1), beta="full")
    params = some_params(model)
    errors = np.random.default_rng(0).exponential(size=(12, 3))

    def logs(impulse, size):
        errors[3] = 1 + size * np.eye(3)[impulse]
        return np.log(
            reference.Recursion(params, NAMES).run(
                12, lambda t, i, mu, _: mu * errors[t, i], [1.0] * 3, None
            )[0]
        )

    found = model.filter(params).impulse_responses(8, shock=0.7).responses
    for j, name in enumerate(NAMES):
        assert_allclose(found[name], (logs(j, 0.7) - logs(j, 0.0))[3:], atol=1e-12)


def test_impulse_bands_match_draws_of_the_parameters():
    model, _ = vector_designs.draw("four series", 0, 4000)
    results = model.fit()
    draws = np.random.default_rng(0).multivariate_normal(results.params, results.cov_params(), 150)
    found = results.impulse_responses(2)
    spread = np.std(
        [model.filter(draw).impulse_responses(2, found.shock).responses for draw in draws], axis=0
    )
    assert_allclose(found.bse, spread, rtol=0.3, atol=1e-12)
    lower, upper = found.conf_int(0.1)
    assert_allclose(upper - lower, 2 * stats.norm.ppf(0.95) * found.bse, atol=1e-12)
