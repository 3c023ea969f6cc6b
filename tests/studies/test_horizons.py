"""Backtests of several steps against loops over append and forecast, and their blindness to the future."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from support.panels import QUIET, frame
from zastats import DZAMEM, MEM, VMEM, ZAMEM, Markov, backtest, diebold_mariano_test
from zastats.intraday import Diurnal

SEEDED = QUIET | {"rng": 0}
BINS, START = 10, 540
TIMES = (
    pd.Timestamp("2024-01-08 10:00")
    + pd.to_timedelta(np.arange(600) // BINS * 48 + np.arange(600) % BINS, "h") / 2
)
DATA = frame(kind="MEM").assign(z=frame(seed=1).y, bin=np.arange(600) % BINS).set_axis(TIMES)
DATA = DATA.assign(y=DATA.y * (1 + (DATA.bin - 4) ** 2 / 10), u=np.random.default_rng(2).random(600))
HAR = "y ~ y.shift(1) + y.shift(1).rolling(5).mean()"
COMPONENT = {"order": (1, 0), "daily": (1, 0), "diurnal": Diurnal("fourier", order=1)}


def mem(data=DATA, formula="y ~ 1", **options):
    return MEM.from_formula(formula, data, **options)


@pytest.mark.parametrize(
    ("formula", "options", "known", "future"),
    [
        ("y ~ 1", {"asymmetry": "x"}, [], []),
        (HAR, {"order": (0, 0)}, [], []),
        ("y ~ u.shift(4)", {"seasonal_formula": "~ center(bin)"}, [], ["bin"]),
        ("y ~ u", {"restart": "day"}, ["u"], ["u"]),
        ("y ~ 1", COMPONENT, [], []),
    ],
)
def test_steps_and_totals_match_a_loop(formula, options, known, future):
    found = backtest(mem(DATA, formula, **options), 570, refit_every=15, steps=4, known=known, **SEEDED)
    third, total = found.ahead(3).forecasts, found.total(4).forecasts
    assert third.index.equals(TIMES[572:]) and total.index.equals(TIMES[570:597])
    assert_array_equal(third.observed, DATA.y[572:])
    assert_allclose(total.observed, DATA.y.rolling(4).sum()[573:])
    assert_allclose(total.squared_error, (total.observed - total.forecast) ** 2)
    assert total[["median", "crps", "pit", "log_score", "brier"]].isna().all(axis=None)
    for split, origins in {570: (571, 578, 584), 585: (586, 596)}.items():
        fit = mem(DATA[:split], formula, **options).fit()
        for origin in origins:
            means = fit.append(DATA[split:origin]).forecast(4, DATA[future][origin : origin + 4])
            rtol = 0.03 if "daily" in options and origin == 578 else 2e-3  # the next day's are simulated
            assert_allclose(third.forecast[TIMES[origin + 2]], means.iloc[2], rtol=rtol)
            assert_allclose(total.forecast[TIMES[origin]], means.sum(), rtol=rtol)


def test_later_steps_leave_the_first_as_it_is():
    model = ZAMEM(DATA.z, dist="gamma")
    one = backtest(model, 580, refit_every=10, **SEEDED)
    many = backtest(model, 580, refit_every=10, steps=3, paths=50, **SEEDED)
    for same in (many, many.ahead(1), many.total(1), one.ahead(1)):
        assert_frame_equal(same.forecasts, one.forecasts, check_exact=True)


def test_paths_give_the_distribution_of_a_step_and_of_a_total():
    options = {"dist": "gamma", "occurrence": Markov()}
    found = backtest(DZAMEM(DATA.z, **options), 594, steps=3, paths=40_000, **SEEDED)
    fit = DZAMEM(DATA.z[:594], **options).fit()
    for origin in (595, 597):
        draws = fit.append(DATA.z[594:origin]).get_forecast(3, paths=40_000, rng=1).simulations.to_numpy()
        rows = found.ahead(3).forecasts.loc[TIMES[origin + 2]], found.total(3).forecasts.loc[TIMES[origin]]
        for row, own in zip(rows, (draws[2], draws.sum(axis=0)), strict=True):
            y, zero = row.observed, np.mean(own == 0)
            crps = np.abs(own - y).mean() - np.abs(own - own[::-1]).mean() / 2
            assert_allclose(
                row[["forecast", "median", "crps"]], [own.mean(), np.median(own), crps], rtol=0.05
            )
            assert_allclose(row[["prob_zero", "brier"]], [zero, (zero - (y == 0)) ** 2], atol=0.015)
            assert np.mean(own < y) - 0.015 <= row.pit <= np.mean(own <= y) + 0.015


@pytest.fixture(scope="module")
def to_the_close():
    return backtest(mem(**COMPONENT), START, steps="day", **SEEDED)


def test_totals_to_the_close_and_schedules_match_a_loop(to_the_close):
    fit, day = mem(DATA[:START], **COMPONENT).fit(), slice(560, 570)
    means = [fit.append(DATA[START:row]).forecast(570 - row, DATA[[]][row:570]) for row in range(560, 570)]
    total = to_the_close.total("day").forecasts.loc[TIMES[day]]
    assert_allclose(total.forecast, [own.sum() for own in means], rtol=1e-6)
    assert_allclose(total.observed, DATA.y[day][::-1].cumsum()[::-1])
    weights = []
    for own in means:
        weights.append((1 - sum(weights)) * own.iloc[0] / own.sum())
    assert_allclose(to_the_close.schedule()[TIMES[day]], weights, rtol=1e-6)
    assert_allclose(to_the_close.schedule(dynamic=False)[TIMES[day]], means[0] / means[0].sum(), rtol=1e-6)
    assert to_the_close.ahead(9).forecasts.index.equals(TIMES[START:][DATA.bin[START:] >= 8])


@pytest.mark.parametrize("dynamic", [True, False])
def test_the_slicing_loss_counts_the_days_with_trades(dynamic):
    y = DATA.z.mask(np.arange(600) // BINS == 56, 0.0)
    found = backtest(ZAMEM(y, link="linear", dist="gamma"), START, steps="day", **SEEDED)
    days, weights = (
        y[START:].to_numpy().reshape(-1, BINS),
        found.schedule(dynamic).to_numpy().reshape(-1, BINS),
    )
    assert_allclose(weights.sum(axis=1), 1)
    losses = [
        sum(s * np.log(s / w) for s, w in zip(day / day.sum(), own, strict=True) if s)
        for day, own in zip(days, weights, strict=True)
        if day.any()
    ]
    assert len(losses) == 5
    assert_allclose(found.slicing_loss(dynamic, by_day=True), losses)
    assert_allclose(found.slicing_loss(dynamic), np.mean(losses))


def test_a_last_day_that_stops_early_is_left_out():
    with pytest.warns(UserWarning, match="before the usual close"):
        found = backtest(mem(DATA[:595]), START, steps="day", **SEEDED)
    assert found.total("day").forecasts.index.equals(TIMES[START:590])
    assert found.schedule().index.equals(TIMES[START:590]) and found.forecasts.index[-1] == TIMES[594]


def test_a_diagonal_system_is_its_series():
    data, settings = DATA[["y"]].assign(v=frame(seed=3, kind="MEM").y.to_numpy()), {"steps": "day", **SEEDED}
    options = {"dist": "gamma", "link": "linear", "news": "y"}
    ours = backtest(VMEM(data, alpha="diagonal", contemporaneous=False, **options), START, **settings)
    for name in data:
        theirs = backtest(MEM(data[name], **options), START, **settings)
        for total in (ours.total("day")[name], ours[name].total("day")):
            assert_allclose(total.forecasts.forecast, theirs.total("day").forecasts.forecast, rtol=2e-3)
        assert_allclose(ours.schedule()[name], theirs.schedule(), rtol=2e-3)
        assert_allclose(ours.slicing_loss()[name], theirs.slicing_loss(), rtol=2e-3)


@pytest.mark.parametrize(
    ("kind", "formula", "options", "study"),
    [
        (MEM, HAR, {"order": (0, 0)}, {"steps": 6}),
        (MEM, "y ~ center(u.shift(6))", {"asymmetry": "x"}, {"steps": 6, "window": 400}),
        (MEM, "y ~ np.log(y.shift(2))", {"link": "log", "dist": "gamma"}, {"steps": 6}),
        (MEM, "y ~ 1", COMPONENT, {"steps": "day"}),
        (
            DZAMEM,
            "z ~ 1",
            {"dist": "gamma", "occurrence": Markov()},
            {"steps": 6, "diurnal": COMPONENT["diurnal"]},
        ),
        (VMEM, "y + z ~ 1", {"dist": "gamma", "order": (1, 0), "occurrence": Markov()}, {"steps": 6}),
    ],
)
def test_no_row_changes_with_the_values_from_its_origin_on(kind, formula, options, study):
    def forecasts(data):
        model = kind.from_formula(formula, data, **options)
        found = backtest(model, 570, refit_every=15, paths=20, **study, **SEEDED)
        found = found[0] if kind is VMEM else found
        tables = [found.forecasts, found.ahead(4).forecasts.set_axis(found.total(4).forecasts.index)]
        tables += [found.total(study["steps"]).forecasts]
        parts = [table[["forecast", "median", "prob_zero"]] for table in tables]
        return pd.concat(parts + ([found.schedule()] if study["steps"] == "day" else []), axis=1)

    rng, before = np.random.default_rng(0), forecasts(DATA)
    for origin in (573, 584):  # the last one's horizon lies in the rows of the next fit
        other = DATA.copy()
        for name in "yzxu":
            other.loc[TIMES[origin:], name] = 1.5 * rng.choice(DATA[name], 600 - origin)
        after = forecasts(other)
        assert_frame_equal(before.loc[: TIMES[origin]], after.loc[: TIMES[origin]], check_exact=True)
        assert not np.allclose(before.iloc[origin - 569 :, 0], after.iloc[origin - 569 :, 0])


def test_arrays_name_their_known_covariates():
    model = MEM(DATA.y, DATA[["u"]])
    with pytest.raises(ValueError, match=r"pass known=\['u'\]"):
        backtest(model, 590, steps=2)
    ours, theirs = (backtest(one, 590, steps=2, known="u", **SEEDED) for one in (model, mem(DATA, "y ~ u")))
    assert_frame_equal(ours.ahead(2).forecasts, theirs.ahead(2).forecasts)


def test_steps_into_rows_that_cannot_be_read_are_reported():
    data = DATA.assign(g=["a", "b"] * 295 + ["new"] * 10)
    with pytest.warns(RuntimeWarning) as caught:
        found = backtest(mem(data, "y ~ g"), 580, steps=3, known=["g"], **SEEDED)
    assert any("From 2 of the 20 origins" in str(one.message) for one in caught)
    assert found.total(3).forecasts.forecast.last_valid_index() == TIMES[587]


@pytest.mark.parametrize(
    ("formula", "arguments", "message"),
    [
        ("y ~ u", {"steps": 2}, r"read 'u' beyond their origin.*known=\['u'\]"),
        ("y ~ u.shift(3)", {"steps": 4}, r"shift\(4\)"),
        ("y ~ u.shift(3)", {"steps": "day"}, "10 steps would read 'u'"),
        ("y ~ u", {"steps": 2, "known": ["y"]}, "not a covariate.*'u'"),
        ("y ~ u", {"steps": 2, "known": 3}, "list of names"),
        ("y ~ 1", {"steps": 0}, "steps must be"),
        ("y ~ 1", {"steps": "week"}, "word for steps"),
        ("y ~ 1", {"steps": 61}, "only 60 rows follow"),
        ("y ~ 1", {"paths": 100}, "Pass steps too"),
        ("y ~ 1", {"steps": 2, "paths": 1}, "paths must be"),
    ],
)
def test_bad_arguments(formula, arguments, message):
    with pytest.raises(ValueError, match=message):
        backtest(mem(DATA, formula), START, **arguments)


def test_horizons_that_a_backtest_lacks(to_the_close):
    one, total = backtest(mem(), START, **SEEDED), to_the_close.total(2)
    for call, message in [
        (lambda: one.ahead(2), "Pass steps=2"),
        (lambda: one.total("day"), "Pass steps='day'"),
        (one.schedule, "Pass steps='day'"),
        (lambda: to_the_close.total(11), "end at step 10"),
        (lambda: total.ahead(1), "one horizon alone"),
        (lambda: diebold_mariano_test(total, total, "crps"), "Pass paths"),
        (lambda: diebold_mariano_test(total, total), "no log_score.*'qlike'"),
        (lambda: backtest(MEM(DATA.y.to_numpy()), START, steps="day"), "DatetimeIndex"),
        (lambda: backtest(mem(DATA[::BINS]), 50, steps="day"), "several rows a day"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
