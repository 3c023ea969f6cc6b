"""Lags of the response in a formula follow the model's own values."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import zastats
from zastats import DZAMEM, MEM, VMEM, Autologistic
from zastats._data.formula.feedback import fed_terms
from zastats.results._fit import Fit

rng = np.random.default_rng(0)
WHOLE = pd.DataFrame({name: rng.gamma(3, 1 / 3, 406) for name in ("y", "z", "x")})
WHOLE = WHOLE.assign(g=rng.choice(list("abc"), 406), thin=WHOLE.y * (rng.random(406) < 0.7), ret=WHOLE.z - 1)
DATA, FUTURE = WHOLE[:400], WHOLE[400:]
HAR = "y ~ y.shift(1) + y.shift(1).rolling(5).mean()"


def halved(values):
    return values / 2


def small(formula, kind=MEM, **options):
    model = kind.from_formula(formula, DATA, order=(0, 0), **({"dist": "gamma"} | options))
    return model.filter(
        {name: 0.3 if "omega" in name else 4.0 if "dist" in name else 0.1 for name in model.param_names}
    )


IN_THE_GRAPH = [
    HAR,
    "y ~ y.shift(2).rolling(3).sum() + y.rolling(4).max().shift(1) + y.shift(1).rolling(4).std()",
    "y ~ np.sqrt(y.shift(1)) + np.log1p(y).shift(2) + I(y.shift(1) ** 1.5) + y.diff().abs().shift(1)",
    "y ~ I(y.shift(1) > 1) + np.where(y.shift(1) > x, y.shift(1), 0) + y.shift(1).clip(upper=1.2)",
    "y ~ I((np.log1p(y.shift(1)) - 1) ** 5) + I((np.log1p(y.shift(2)) - 1) ** 6) + I((y.shift(1) - 50) ** -1)",
    "y ~ y.shift(1):C(g) + I((y * x).shift(2)) + I(y.shift(1) < 1):x",
    "y ~ y.shift(1).ewm(span=5).mean() + center(y.shift(2))",
    "I(y / 10) ~ y.shift(1)",
    "np.sqrt(y) ~ np.sqrt(y.shift(1)) + y.shift(2)",
    "I(y / x) ~ y.shift(1) + I(y / x).shift(2)",
]
STEP_BY_STEP = [
    "y ~ y.shift(1).rolling(3).median() + y.shift(2)",
    "y ~ halved(y.shift(1))",
    "y ~ y.shift(1).expanding().mean()",
]


@pytest.mark.parametrize("formula", IN_THE_GRAPH + STEP_BY_STEP)
def test_a_path_is_what_the_formula_makes_of_it(formula):
    """The errors of a simulated path, recovered by appending it, are the draws of a model without the terms."""
    results = small(formula, exposure="z")
    assert bool(fed_terms(Fit.of(results).view.formula).stepwise) == (formula in STEP_BY_STEP)
    paths = results.get_forecast(6, FUTURE.drop(columns="y"), paths=3, rng=0).simulations
    draws = small("y ~ 1").get_forecast(6, paths=3, rng=0).simulations / 0.3
    for path in paths:
        y = {
            "I(y / 10)": paths[path] * 10,
            "np.sqrt(y)": paths[path] ** 2,
            "I(y / x)": paths[path] * FUTURE.x,
        }
        longer = results.append(FUTURE.assign(y=y.get(formula.split(" ~")[0], paths[path])))
        assert_allclose(longer.resid[-6:], draws[path], rtol=1e-7)


def test_linear_terms_have_exact_means_and_a_persistence():
    results, path = MEM.from_formula(HAR, DATA, order=(0, 0)).filter([0.2, 0.3, 0.45]), list(DATA.y)
    for _ in range(8):
        path.append(0.2 + 0.3 * path[-1] + 0.45 * np.mean(path[-5:]))
    assert_allclose(results.forecast(8), path[400:])
    assert_allclose(results.stream().update(path[400]).forecast(7), path[401:])
    assert (results.persistence, results.implied_mean()) == pytest.approx((0.75, 0.8))
    results = MEM.from_formula(HAR, DATA, order=(0, 0), dist="gamma").filter([0.2, 0.3, 0.45, 8.0])
    series = results.simulate(60_000, rng=0)
    assert (series.mean(), series.var()) == pytest.approx((0.8, results.implied_variance()), rel=0.06)
    assert not MEM.from_formula(HAR, DATA, order=(0, 0)).filter([0.2, 0.6, 0.45]).is_stationary


@pytest.mark.parametrize(
    ("term", "link", "news"), [("y.shift(1)", "linear", "y"), ("np.log(y.shift(1))", "log", "log_y")]
)
def test_one_lag_is_one_order(term, link, news):
    params, options = [0.3, 0.5, 4.0], {"dist": "gamma", "link": link}
    by_formula = MEM.from_formula(f"y ~ {term}", DATA, order=(0, 0), **options).filter(params)
    by_order = MEM(DATA.y, order=(1, 0), news=news, **options).filter(params)
    ours, theirs = (one.get_forecast(5, rng=1) for one in (by_formula, by_order))
    assert_allclose(ours.simulations, theirs.simulations)
    assert_allclose(ours.predicted_mean, theirs.predicted_mean, rtol=1e-9 if link == "linear" else 0.01)
    assert_allclose(by_formula.simulate(300, 2), by_order.simulate(300, 2))
    assert by_formula.persistence == pytest.approx(by_order.persistence)


@pytest.mark.filterwarnings("ignore:From step")
@given(
    st.sampled_from([HAR, IN_THE_GRAPH[3], STEP_BY_STEP[0]]),
    st.lists(st.floats(0, 1e6), min_size=6, max_size=6),
)
def test_no_forecast_reads_a_future_response(formula, values):
    results = small(formula)
    honest, told = (
        results.forecast(6, frame, paths=20) for frame in (FUTURE[["x"]], FUTURE.assign(y=values))
    )
    assert honest.equals(told)


def test_spillovers_between_series():
    results = small("y + z ~ z.shift(1).rolling(2).mean()", VMEM, link="linear", contemporaneous=False)
    z = list(DATA.z)
    for _ in range(4):
        z.append(0.3 + 0.1 * np.mean(z[-2:]))
    assert_allclose(results.forecast(4), np.column_stack([z[400:]] * 2))
    assert results.persistence == pytest.approx(np.roots([1, -0.05, -0.05]).max())
    assert results.impulse_responses(2, shock=1.0).responses["z", "y"][1] == pytest.approx(
        0.05 * results.fittedvalues.z.mean()
    )


def test_lags_move_the_zeros_too():
    model = DZAMEM.from_formula(
        "thin ~ 1",
        DATA,
        order=(0, 0),
        dist="gamma",
        occurrence=Autologistic(0, 0),
        occ_formula="~ I(thin.shift(1) > 0)",
    )
    results = model.filter([0.0, 2.0, -1.0, 3.0])
    after_zero, after_positive = 1 / (1 + np.exp([1.0, -2.0]))
    first, second = 1 - results.get_forecast(2, rng=0).prob_zero
    assert second == pytest.approx(first * after_positive + (1 - first) * after_zero, abs=0.01)
    with pytest.warns(UserWarning, match="persistence does not measure"):
        assert results.is_stationary


def test_the_bootstrap_feeds_its_series_back():
    y = MEM.generate({"omega": 0.4, "alpha.L1": 0.6, "dist.shape": 5.0}, 800, 0, order=(1, 0), dist="gamma")
    results = MEM.from_formula("y ~ y.shift(1)", pd.DataFrame({"y": y}), order=(0, 0), dist="gamma").fit()
    replicates = results.bootstrap(20, rng=0, progress=False).replicates
    assert_allclose(replicates.mean(), results.params, rtol=0.07)


def test_saved_and_pickled_fits_feed_back(tmp_path):
    results = small(IN_THE_GRAPH[4])
    expected = results.forecast(6, FUTURE)
    results.save(tmp_path / "fit")
    for other in (zastats.load(tmp_path / "fit"), pickle.loads(pickle.dumps(results))):
        assert_allclose(other.forecast(6, FUTURE), expected)
    assert_allclose(
        pickle.loads(pickle.dumps(results.get_forecast(6, FUTURE, rng=0))).predicted_mean, expected
    )


def test_a_column_that_the_response_does_not_tell_is_refused():
    results = small("I(ret ** 2) ~ I(ret.shift(1) < 0)")
    assert results.forecast(1).item() == pytest.approx(0.3 + 0.1 * (DATA.ret.iloc[-1] < 0))
    with pytest.raises(ValueError, match="does not follow from the response"):
        results.forecast(6, FUTURE)
