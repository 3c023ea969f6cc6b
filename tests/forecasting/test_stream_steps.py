"""Rows of bare numbers take a short way through a stream, and come out as they do on the long one."""

import copy
import pickle
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from zastats import DZAMEM, LNZGARCH, MACD, MEM, SMEM, VMEM, ZAMEM, Markov
from zastats._data import plain_rows
from zastats.forecasting._forecaster import Forecaster
from zastats.forecasting._stepping import Cursor
from zastats.intraday import Diurnal

N, NEW, BARS = 200, 24, 13
rng = np.random.default_rng(0)
POSITIVE, OTHER, SIZE = rng.gamma(3, size=(3, N + NEW))
Y, X = POSITIVE * (rng.random(N + NEW) < 0.7), rng.random((N + NEW, 2))
SIGNS, PAIR = rng.standard_normal(N + NEW), np.column_stack([Y, OTHER])
CLOCK = pd.timedelta_range("9h30min", periods=BARS, freq="30min")
SESSIONS = pd.DatetimeIndex([day + t for day in pd.bdate_range("2024-01-02", periods=16) for t in CLOCK])[:N]
DAYS = pd.date_range("2020-01-01", periods=N, name="date")


@pytest.fixture(autouse=True)
def short_tracks(monkeypatch):
    monkeypatch.setattr(plain_rows, "_AHEAD", 16)


def filtered(model):
    """At parameters under which every term counts."""
    start = np.asarray(model.start_params)
    return model.filter(np.where(start == 0, 0.01, start))


def outcome(function, *args, **kwargs):
    """What a call returns or raises, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = function(*args, **kwargs)
        except (TypeError, ValueError) as error:
            found = error
    return found, [str(warning.message) for warning in caught]


def assert_same(ours, theirs):
    (found, warned), (expected, messages) = ours, theirs
    assert type(found) is type(expected) and warned == messages
    if isinstance(expected, Exception):
        assert str(found) == str(expected)
    elif isinstance(expected, np.ndarray):
        assert np.shape(found) == np.shape(expected)
        assert_allclose(found, expected, rtol=1e-13)
    elif isinstance(expected, pd.Series | pd.DataFrame):
        pd.testing.assert_index_equal(found.index, expected.index, exact=True)
        compare = pd.testing.assert_series_equal if expected.ndim == 1 else pd.testing.assert_frame_equal
        compare(found, expected, rtol=1e-13, atol=0)


def long_way(stream, *args, **kwargs):
    with mock.patch("zastats.forecasting._stream.stepped", Forecaster.after):
        return stream.update(*args, **kwargs)


def follow(results, y, inputs):
    """Compares both ways after each new row. Returns the stream, and how many rows it took on the short one."""
    short, long, count = results.stream(), results.stream(), 0
    for t in range(N, N + NEW - 1):
        row = {name: values[t] for name, values in inputs.items()}
        assert_same(outcome(short.update, y[t], **row), outcome(long_way, long, y[t], **row))
        count += isinstance(short._state, Cursor)
        ahead = {name: values[t + 1] for name, values in inputs.items() if name != "asymmetry"}
        asks = [
            lambda s, **ahead: s.forecast(paths=20, **ahead),
            lambda s, **ahead: s.get_forecast(paths=20, rng=1, **ahead).predicted_mean,
        ]
        if t % 8 == 0:
            asks.append(lambda s, **ahead: s.get_forecast(paths=20, rng=1, **ahead).summary_frame())
            asks.append(lambda s, **ahead: s.get_forecast(paths=20, rng=1, **ahead).simulations)
            asks += [] if ahead else [lambda s: s.forecast(3, paths=20)]
        for ask in asks if t % 3 else ():
            assert_same(outcome(ask, short, **ahead), outcome(ask, long, **ahead))
    return short, count


MODELS = {
    "plain": (DZAMEM, Y, {}, {}),
    "quasi-likelihood": (MEM, Y, {}, {"order": (2, 3)}),
    "no lags": (ZAMEM, Y, {}, {"order": (0, 0), "dist": "gamma"}),
    "covariates": (DZAMEM, Y, {"exog": X, "exog_occ": X[:, 0], "exog_seasonal": X[:, 1] ** 2}, {}),
    "exposure and signs": (MEM, POSITIVE, {"exposure": SIZE, "asymmetry": SIGNS}, {"dist": "gamma"}),
    "spillover": (DZAMEM, Y, {}, {"spillover": (1, 1), "unit_mean": False, "occurrence": Markov()}),
    "thresholds": (MEM, POSITIVE, {}, {"thresholds": [2.5], "link": "power"}),
    "rounded": (ZAMEM, np.ceil(Y), {"exposure": SIZE}, {"rounded_to": 1, "dist": "gamma"}),
    "variance": (LNZGARCH, Y, {"exog_var": X[:, 0]}, {}),
    "rounded variance": (LNZGARCH, np.ceil(Y), {}, {"rounded_to": 1}),
    "regimes": (MACD, POSITIVE, {"exog_weight": X[:, 0]}, {"dist": "gamma"}),
    "several": (VMEM, PAIR, {"exog": X, "exposure": 1 + X, "asymmetry": X - 0.5}, {"contemporaneous": False}),
    "triangular": (VMEM, PAIR, {}, {"dist": "gamma"}),
    "daily": (MEM, POSITIVE, {}, {"daily": (1, 1)}),
    "diurnal": (DZAMEM, Y, {"exog": X[:, 0]}, {"diurnal": Diurnal("fourier"), "restart": "day"}),
}


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("name", MODELS)
def test_every_model(name, labelled):
    cls, y, inputs, options = MODELS[name]
    timed = name in ("daily", "diurnal")
    index = (SESSIONS.tz_localize("America/New_York") if labelled else SESSIONS) if timed else DAYS
    endog = (pd.Series if y.ndim == 1 else pd.DataFrame)(y[:N], index) if labelled or timed else y[:N]
    results = filtered(cls(endog, **{name: values[:N] for name, values in inputs.items()}, **options))
    stream, count = follow(results, y, inputs)
    assert count == NEW - 1
    longer = results.append(y[N:-1], **{name: values[N:-1] for name, values in inputs.items()})
    ahead = {name: values[-1:] for name, values in inputs.items() if name != "asymmetry"}
    assert_allclose(stream.forecast(paths=20, **ahead), longer.forecast(paths=20, **ahead), rtol=1e-9)


def test_a_factor_takes_the_long_way():
    results = filtered(SMEM(np.column_stack([POSITIVE, OTHER])[:N], dist="gamma", order=(1, 0)))
    assert follow(results, np.column_stack([POSITIVE, OTHER]), {})[1] == 0


def until(end, freq, tz=None):
    return pd.date_range(end=end, periods=N, freq=freq, tz=tz)


INDEXES = {
    "range": pd.RangeIndex(5, 5 + 3 * N, 3, name="t"),
    "integers": pd.Index(np.arange(N) * 2),
    "minutes": until("2024-01-02 23:50", "min"),
    "business days": until("2024-01-02", "B"),
    "holidays": until("2024-01-02", pd.offsets.CustomBusinessDay(holidays=["2024-01-15"])),
    "months": until("2024-01-01", "MS"),
    "hours as the clocks change": until("2024-03-09 20:00", "h", "America/New_York"),
    "before a time that is skipped": until("2024-02-14 02:30", "D", "America/New_York"),
    "the last nanoseconds": until("2262-03-15", "D").as_unit("ns"),
    "periods": pd.period_range("2000-01", periods=N, freq="M"),
    "durations": pd.timedelta_range(0, periods=N, freq="5s"),
    "plain dates": pd.Index(DAYS.date),
    "sessions": SESSIONS,
    "irregular": DAYS + pd.to_timedelta(rng.integers(80_000, size=N), "s"),
    "panel": pd.MultiIndex.from_product([["A"], DAYS], names=["symbol", "date"]),
    "words": pd.Index([f"row {i}" for i in range(N)]),
}


@pytest.mark.parametrize("name", INDEXES)
def test_every_index(name):
    results = filtered(ZAMEM(pd.Series(Y[:N], INDEXES[name]), dist="gamma"))
    assert follow(results, Y, {})[1] >= NEW - 2


@pytest.mark.parametrize(
    ("index", "restart", "short"),
    [
        (until("2024-01-02 20:00", "h"), "day", True),
        (SESSIONS, "day", True),
        (DAYS, np.arange(N) // 9, True),
        (DAYS, np.arange(N) // 150, False),
    ],
)
def test_restarts(index, restart, short):
    results = filtered(DZAMEM(pd.Series(Y[:N], index), order=(2, 1), dist="gamma", restart=restart))
    assert (follow(results, Y, {})[1] > 0) == short


@pytest.mark.parametrize("missing", ["raise", "restart", "drop"])
def test_gaps(missing):
    results = filtered(ZAMEM(pd.Series(Y[:N], DAYS), dist="gamma", missing=missing))
    short, long = results.stream(), results.stream()
    for value in [1.0, 2.0, np.nan, 3.0, 0.0, np.nan, np.nan, 1.0, 4.0]:
        assert_same(outcome(short.update, value), outcome(long_way, long, value))
        assert_same(outcome(short.forecast), outcome(long.forecast))
    assert isinstance(short._state, Cursor)


def test_labelled_rows_between_bare_ones():
    results, later = filtered(ZAMEM(pd.Series(Y[:N], DAYS), dist="gamma")), DAYS.shift(N)
    stream = results.stream().update(1).update(np.float32(2)).update(pd.Series([3.0], later[2:3])).update([4])
    pd.testing.assert_series_equal(stream.forecast(), results.append([1.0, 2, 3, 4]).forecast())
    with pytest.warns(UserWarning, match="overlap"):
        stream.update(pd.Series([3.0], later[3:4]))


@pytest.fixture
def both():
    model = MEM(pd.Series(POSITIVE[:N], DAYS), X[:N, 0], exposure=SIZE[:N], dist="gamma")
    results = filtered(model)
    return results.stream().update(2.0, 0.5, exposure=1), long_way(results.stream(), 2.0, 0.5, exposure=1)


@pytest.mark.parametrize(
    "change",
    [
        *({"data": value} for value in (-1.0, 0, np.inf, np.nan, True, "1", None, [], [1.0, 2.0])),
        *({"exog": value} for value in (None, np.nan, np.inf, [1.0, 2.0])),
        *({"exposure": value} for value in (None, 0.0, -1.0, np.inf)),
        {"restart": 1},
        {"other": 1.0},
    ],
    ids=str,
)
def test_a_refused_row_leaves_the_stream_as_it_was(both, change):
    before = outcome(both[0].forecast, 1, 0.5, exposure=2.0)
    row = {"data": 1.0, "exog": 0.5, "exposure": 1.0} | change
    found, expected = outcome(both[0].update, **row), outcome(long_way, both[1], **row)
    assert isinstance(found[0], Exception)
    assert_same(found, expected)
    assert_same(outcome(both[0].forecast, 1, 0.5, exposure=2.0), before)


@pytest.mark.parametrize("method", ["forecast", "get_forecast"])
@pytest.mark.parametrize(
    "change",
    [
        *({"steps": value} for value in (0, True, 1.0, "week")),
        *({"paths": value} for value in (0, True, 10**9)),
        *({"exog": value} for value in (None, np.nan, -1e9)),
        {"rng": -1},
        {"errors": "other"},
        {"exposure": 0.0},
        {"exposure": 1e308, "exog": 1e9},
        {"asymmetry": 1.0},
    ],
    ids=str,
)
def test_refused_forecasts(both, method, change):
    found, expected = (outcome(getattr(s, method), **{"exog": 0.5, "exposure": 1.0} | change) for s in both)
    assert isinstance(found[0], Exception)
    assert_same(found, expected)


def test_a_law_without_zeros_warns():
    results = filtered(MEM(np.array([1.0, 0, 2, 0, 1, 3])))
    with pytest.warns(UserWarning, match="The data hold zeros"):
        results.stream().update(1.0).get_forecast()


def test_forecasts_and_copies_share_nothing(both):
    stream, reference = both
    exog, twin = np.array([0.5]), copy.copy(stream)
    first, whole = stream.forecast(1, 0.1, exposure=1), stream.get_forecast(1, exog, exposure=1, paths=9)
    second = stream.forecast(1, 0.9, exposure=1)
    second.iloc[0], second.index.name, exog[0] = -1.0, "changed", 7.0
    stream.update(9.0, 0.5, exposure=1).forecast(1, 0.5, exposure=1)
    for found in (first, twin.forecast(1, 0.1, exposure=1)):
        pd.testing.assert_series_equal(found, reference.forecast(1, 0.1, exposure=1))
    assert_array_equal(pickle.loads(pickle.dumps(whole)).simulations, whole.simulations)
    assert_allclose(whole.summary_frame(), reference.get_forecast(1, 0.5, exposure=1).summary_frame())


def test_a_generator_moves_on_alike(both):
    generators = [np.random.default_rng(0) for _ in both]
    for stream, generator in zip(both, generators, strict=True):
        stream.forecast(1, 0.5, exposure=1, rng=generator)
    assert generators[0].random() == generators[1].random() != np.random.default_rng(0).random()
