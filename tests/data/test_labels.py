"""How an index continues, what is said of rows that do not continue it, and rows by label."""

import datetime
import sys
import warnings
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import FR
from numpy.testing import assert_allclose
from pandas import offsets

import zastats
from zastats import MEM, VMEM

N = 40
DATA = pd.DataFrame(np.random.default_rng(0).gamma(2, size=(N + 6, 3)), columns=["y", "z", "x"])
DAYS = pd.date_range("2024-01-01", periods=N + 6)


def quick(rows, formula="y ~ 1", **options):
    model = (VMEM if "+" in formula else MEM).from_formula(formula, rows, **options)
    return model.filter(model.start_params)


def until(end, freq, **options):
    return pd.date_range(end=end, periods=N + 6, freq=freq, **options)


HOLIDAYS = ["2024-07-04", "2024-07-08", "2024-05-31"]
INDEXES = {
    "quarter hours": pd.period_range("2024", periods=N + 6, freq="15min"),
    "pairs of months": pd.period_range("2024", periods=N + 6, freq="2M"),
    "every third week": pd.period_range("2024", periods=3 * (N + 6), freq="W-WED")[::3],
    "holidays": until("2024-07-11", offsets.CustomBusinessDay(holidays=HOLIDAYS)),
    "another week": until("2024-07-11", offsets.CustomBusinessDay(calendar=np.busdaycalendar("1111001"))),
    "month ends": until("2024-07-31", offsets.CustomBusinessMonthEnd(holidays=HOLIDAYS)),
    "opening hours": until("2024-07-09 11:00", offsets.BusinessHour(start="10:00", end="14:00")),
    "the fifteenth": until("2024-07-15", pd.DateOffset(months=2)),
    "fridays": pd.date_range("2024-01-05", periods=N + 6, freq=pd.DateOffset(months=1, day=1, weekday=FR(1))),
    "days in spring": until("2024-03-13 09:00", "D", tz="America/New_York"),
    "hours in autumn": until("2024-11-03 03:00", "h", tz="America/New_York"),
    "seconds": pd.timedelta_range(0, periods=N + 6, freq="2s", unit="s"),
    "plain dates": pd.Index(DAYS.date, name="date"),
    "one symbol": pd.MultiIndex.from_product([["A"], DAYS], names=["symbol", "time"]),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=list(INDEXES))
def test_an_index_continues_as_in_pandas(index, tmp_path):
    rows = DATA.set_axis(index)
    original = quick(rows[:N])
    original.save(tmp_path / "fit")
    bare = rows[N : N + 2].set_axis(pd.Index(list(index[N : N + 2])))  # with no frequency of their own
    for results in (original, zastats.load(tmp_path / "fit")):
        assert results.forecast(6).index.equals(index[N:])
        assert results.append([1.0] * 6).resid.index.equals(index)
        assert results.append(bare).forecast(4).index.equals(index[N + 2 :])
        assert results.stream().update(bare).forecast(4).index.equals(index[N + 2 :])


def test_a_time_of_day_that_the_clocks_skip():
    results = quick(DATA.set_axis(until("2024-03-09 02:30", "D", tz="America/New_York")))
    assert list(results.forecast(2).index.strftime("%d %H:%M")) == ["10 03:00", "11 02:30"]


def on_the_clock(first, freq, zone):
    """By Python's own rules, under which a time that is skipped here moves on by the hour that the clocks jump."""
    local = pd.date_range(end=pd.date_range(first, periods=6, freq=freq)[-1], periods=N + 6, freq=freq)
    instants = [
        time.replace(tzinfo=ZoneInfo(zone)).astimezone(datetime.UTC) for time in local.to_pydatetime()
    ]
    return pd.DatetimeIndex(instants).tz_convert(zone)


@pytest.mark.parametrize("symbol", [False, True])
@pytest.mark.parametrize(
    ("first", "freq", "zone"),
    [
        ("2024-03-10 02:00", "D", "America/New_York"),
        ("2024-03-09 02:00", "D", "America/New_York"),
        ("2024-11-03 01:30", "D", "America/New_York"),
        ("2024-09-08", "D", "America/Santiago"),
        ("2024-09-08", "W-SUN", "America/Santiago"),
        ("2024-04-26", "B", "Africa/Cairo"),
    ],
)
def test_new_rows_pass_a_time_that_the_clocks_skip_or_repeat(first, freq, zone, symbol):
    index = on_the_clock(first, freq, zone)
    early = pd.date_range(index[0], periods=N, freq=freq)
    if symbol:
        index, early = (pd.MultiIndex.from_product([["A"], times]) for times in (index, early))
    rows = DATA.set_axis(index)
    for formula in ("y ~ 1", "y ~ y.shift(1)"):
        results = quick(DATA[:N].set_axis(early), formula)
        assert results.forecast(6).index.equals(index[N:])
        assert results.append(rows[N:]).resid.index[-6:].equals(index[N:])
        for new in (lambda row: rows[row : row + 1], lambda row: [1.0]):
            stream, longer = results.stream(), results
            for row in range(N, N + 5):
                stream.update(new(row))
                longer = longer.append(new(row))
                assert stream.forecast().index[0] == longer.forecast().index[0] == index[row + 1]


def test_plain_numbers_pass_a_time_that_the_clocks_skip():
    index = on_the_clock("2024-09-08", "D", "America/Santiago")
    model = MEM(DATA.y[:N].set_axis(pd.date_range(index[0], periods=N)))
    stream = model.filter(model.start_params).stream()
    for row in range(N, N + 6):
        assert stream.forecast().index[0] == index[row]
        stream.update(1.0)


@pytest.mark.parametrize("formula", ["y ~ x", "y + z ~ x"])
@pytest.mark.parametrize("index", [DAYS, DAYS.to_period(), DATA.index], ids=["days", "periods", "numbers"])
def test_rows_that_overlap_or_skip_are_named(index, formula):
    rows = DATA.set_axis(index)
    results = quick(rows[:N], formula)
    for take in (
        results.append,
        lambda new: results.stream().update(new),
        lambda new: results.forecast(2, new),
    ):
        take(rows[N : N + 2])
        take(rows[N : N + 2].reset_index(drop=True))
        with pytest.warns(UserWarning, match=f"{index[N - 1]}.*(overlap|further row)"):
            take(rows[N - 1 : N + 1])
        with pytest.warns(UserWarning, match=f"comes {index[N + 3]}, not {index[N]}"):
            take(rows[N + 3 : N + 5])
        with pytest.warns(UserWarning, match=f"comes {index[N + 2]}, not {index[N + 1]}"):
            take(rows.iloc[[N, N + 2]])


def test_the_whole_series_again_is_noticed():
    with pytest.warns(UserWarning, match="begin with all 40 earlier"):
        quick(DATA[:N]).append(DATA)


def test_pauses_and_ties_that_belong_to_the_data_pass():
    minutes = pd.date_range("2024-01-02 09:30", periods=N, freq="min")
    tomorrow = DATA[N:].set_axis(minutes[:6] + pd.Timedelta(days=1))
    assert quick(DATA[:N].set_axis(minutes), restart="day").append(tomorrow).nobs == N + 6
    tied = DATA.set_axis(DAYS[np.arange(N + 6) // 3])
    assert quick(tied[:N]).append(tied[N:]).nobs == N + 6
    stream = quick(DATA[:N]).stream()
    for _, row in DATA[N:].reset_index(drop=True).iterrows():
        stream.update(row)
    assert stream.forecast().index[0] == N + 6


def test_a_skipped_bin_within_a_day():
    bins = DAYS[:5].repeat(10)[: N + 6] + pd.to_timedelta(np.arange(N + 6) % 10, "min")
    results = quick(DATA.set_axis(bins)[:35])
    assert results.append(DATA.set_axis(bins)[35:]).nobs == N + 6
    with pytest.warns(UserWarning, match="not 2024-01-04 00:05"):
        results.append(DATA.set_axis(bins)[36:])


def test_several_symbols():
    stacked = DATA.set_axis(pd.MultiIndex.from_product([["A", "B"], DAYS[:23]], names=["firm", "time"]))
    for rows in (stacked, stacked.swaplevel().sort_index(), stacked.reset_index(names=["ticker", "time"])):
        with pytest.warns(UserWarning, match="2 series, told apart by '(firm|ticker)'.*B follows A"):
            quick(rows)
    with pytest.warns(UserWarning, match="B follows A"):
        quick(stacked[:23]).append(stacked[23:])
    by_level = quick(stacked, restart="firm")
    assert by_level.llf == quick(DATA, restart=DATA.index >= 23).llf
    assert_allclose(by_level.apply(stacked[23:]).fittedvalues, by_level.fittedvalues[23:])
    assert MEM(stacked.y, restart="firm").loglike(by_level.params) == by_level.llf
    for levels, names in [([DAYS[:2], range(23)], ["date", "hour"]), ([[2023, 2024], range(23)], None)]:
        assert quick(DATA.set_axis(pd.MultiIndex.from_product(levels, names=names))).nobs == N + 6


def test_rows_by_label():
    years, zoned = (
        quick(DATA.set_axis(range(1950, 1996))),
        quick(DATA.set_axis(DAYS.tz_localize("Asia/Kolkata"))),
    )
    assert list(years.predict(1990, 1991).index) == [1990, 1991] == list(years.predict(40, 41).index)
    for start in (pd.Timestamp("2024-02-10"), datetime.date(2024, 2, 10), np.datetime64("2024-02-10")):
        assert zoned.predict(start).equals(zoned.predict(40))
    assert len(zastats.backtest(zoned.model, DAYS[44], progress=False).forecasts) == 2
    with pytest.raises(ValueError, match="position among its 43 rows"):
        quick(DATA[3:]).predict(end=44)
    with pytest.raises(ValueError, match="has a time zone"):
        quick(DATA.set_axis(DAYS)).predict(pd.Timestamp("2024-02-10", tz="UTC"))


def test_new_rows_leave_the_warning_filters_alone(monkeypatch):
    results, callers = quick(DATA[:N].set_axis(pd.Index(list(DAYS[:N]))), "y ~ x.shift(1)"), []

    class Watched(warnings.catch_warnings):
        def __enter__(self):
            callers.append(sys._getframe(1).f_globals["__name__"].partition(".")[0])
            return super().__enter__()

    monkeypatch.setattr(warnings, "catch_warnings", Watched)
    assert results.append(DATA[N:].reset_index(drop=True)).forecast().index[0] == DAYS[-1] + DAYS.freq
    assert "zastats" not in callers


@pytest.mark.parametrize(
    ("week", "last", "following"),
    [("Sun Mon Tue Wed Thu", "2024-02-15", "2024-02-18"), ("Mon Tue Wed Thu", "2024-02-15", "2024-02-16")],
)
def test_the_next_day_of_a_market_follows_its_week(week, last, following):
    days = pd.bdate_range(end=last, periods=10, freq="C", weekmask=week)
    hours = pd.to_timedelta([10, 11, 12, 13], "h")
    results = quick(DATA[:N].set_axis(days.repeat(4) + np.tile(hours, 10)))
    assert list(results.forecast("day").index) == list(pd.Timestamp(following) + hours)
