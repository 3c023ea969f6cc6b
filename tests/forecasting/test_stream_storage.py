"""A pickled stream has a size that does not depend on the history, and forecasts as the stream does."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from zastats import DZAMEM, LNZGARCH, MACD, MEM, SMEM, VMEM, ZAMEM
from zastats.forecasting._storage import KEPT_ERRORS, thinned
from zastats.intraday import Diurnal

ROWS = 12_000
rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {"p": rng.gamma(3, size=ROWS), "x": rng.random(ROWS), "kind": rng.choice(["a", "b"], ROWS)},
    pd.date_range("2020-01-01", periods=ROWS, freq="h"),
)
FRAME["y"], FRAME["q"] = FRAME.p * (rng.random(ROWS) < 0.7), FRAME.p * rng.gamma(9, size=ROWS)
FRAME.loc[FRAME.index[40], "kind"] = "rare"
MODELS = {
    "MEM": lambda f: MEM(f.y.to_numpy()),
    "ZAMEM": lambda f: ZAMEM(f.y, dist="gamma", restart="day"),
    "DZAMEM": lambda f: DZAMEM(f.y, diurnal=Diurnal("fourier"), daily=(1, 1)),
    "LNZGARCH": lambda f: LNZGARCH(f.y),
    "MACD": lambda f: MACD(f.p, dist="gamma"),
    "VMEM": lambda f: VMEM(f[["y", "q"]]),
    "copula": lambda f: VMEM(f[["p", "q"]], dist="gamma", copula="gaussian", contemporaneous=False),
    "SMEM": lambda f: SMEM(f[["p", "q"]], dist="gamma", order=(1, 0)),
    "panel": lambda f: MEM(pd.concat({"A": f.p}, names=["symbol", "time"])),
    "formula": lambda f: ZAMEM.from_formula(
        "y ~ np.log1p(y.shift(2)) + cr(x, df=3, constraints='center') + C(kind)", f, dist="gamma"
    ),
}


def filtered(model):
    start = np.asarray(model.start_params)
    return model.filter(np.where(start == 0, 0.01, start))


def restored(stream):
    return pickle.loads(pickle.dumps(stream))


@pytest.mark.parametrize("name", MODELS)
def test_the_size_does_not_grow(name):
    short, long = (filtered(MODELS[name](FRAME[:rows])).stream() for rows in (2400, ROWS))
    assert len(pickle.dumps(long)) == pytest.approx(len(pickle.dumps(short)), rel=0.02)
    exog = FRAME[40:41].reset_index(drop=True) if name == "formula" else None
    options = {"paths": 2000, "errors": "parametric" if name != "MEM" else None}
    assert_array_equal(restored(long).forecast(1, exog, **options), long.forecast(1, exog, **options))


def test_nor_with_updates():
    stream = filtered(MODELS["ZAMEM"](FRAME)).stream()
    before = len(pickle.dumps(stream))
    for value in FRAME.y[:1500]:
        stream.update(value)
    assert len(pickle.dumps(stream)) == pytest.approx(before, rel=0.02)
    pd.testing.assert_series_equal(restored(stream).update(1.0).forecast(), stream.update(1.0).forecast())


@pytest.mark.parametrize(
    "terms", ["y.shift(2):x + kind.shift(1)", "center(x)", "bs(x, df=4)", "I(x > 0.998)"]
)
def test_a_formula_keeps_what_it_learnt(terms):
    stream = filtered(ZAMEM.from_formula(f"y ~ {terms}", FRAME[:3000], dist="gamma")).stream()
    twin, rows = restored(stream), FRAME[38:46].reset_index(drop=True)
    options = {"rng": 0, "paths": 9, "errors": "parametric"}
    found, expected = (s.update(rows[:3]).get_forecast(5, rows[3:], **options) for s in (twin, stream))
    assert_array_equal(found.simulations, expected.simulations)


def test_few_residuals_and_copies_are_kept_whole():
    few, many = (filtered(MEM(FRAME.y[:rows])).stream() for rows in (KEPT_ERRORS, ROWS))
    for twin, stream in [(restored(few), few), (copy.deepcopy(many), many)]:
        for errors in (None, "resample"):
            found, expected = (s.get_forecast(3, rng=0, paths=50, errors=errors) for s in (twin, stream))
            assert_array_equal(found.simulations, expected.simulations)


def test_many_residuals_keep_their_distribution():
    stream = filtered(MEM(FRAME.y)).stream()
    found, expected = restored(stream).get_forecast(1), stream.get_forecast(1)
    points = np.linspace(0, 20, 2001)
    assert np.abs(found.cdf(points) - expected.cdf(points)).max() < 1.5 / KEPT_ERRORS
    assert_allclose(found.prob_zero, expected.prob_zero, atol=0.5 / KEPT_ERRORS)
    assert_allclose(restored(stream).forecast(20), stream.forecast(20), rtol=1e-12)


@pytest.mark.parametrize("zeros", [0, 1, 5000, ROWS - 1])
def test_thinning_keeps_the_mean_and_both_kinds_of_value(zeros):
    errors = FRAME.p.to_numpy() * (np.arange(ROWS) >= zeros)
    kept = thinned(errors / errors.mean(), in_logs=False)
    assert len(kept) == KEPT_ERRORS and kept.mean() == pytest.approx(1) and (kept.min() == 0) == (zeros > 0)


def test_thinning_keeps_standardized_logarithms_and_dependence():
    logs = np.log(thinned(np.exp(stats.zscore(np.log(FRAME.p.to_numpy()))), in_logs=True))
    assert_allclose([logs.mean(), logs.std()], [0, 1], atol=1e-12)
    pair = [thinned((FRAME[name] / FRAME[name].mean()).to_numpy(), in_logs=False) for name in "pq"]
    assert stats.spearmanr(*pair)[0] == pytest.approx(stats.spearmanr(FRAME.p, FRAME.q)[0], abs=0.03)
