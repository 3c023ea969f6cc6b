"""aggregate and durations, against plain loops and small cases worked by hand."""

import itertools
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from zastats import datasets
from zastats.intraday import aggregate, durations

HOURS = ("09:30", "16:00")


def tape(*times, tz=None, **columns):
    times = [time if "-" in time else f"2024-01-02 {time}" for time in times]
    index = pd.DatetimeIndex([pd.Timestamp(time) for time in times])
    return pd.DataFrame({"price": 10.0, "size": 100} | columns, index=index.tz_localize(tz))


def clock(frame):
    return list(frame.index.strftime("%H:%M"))


@pytest.fixture(scope="module")
def trades():
    return datasets.simulate_trades(3, trades_per_day=400, rng=3)


def days_within(trades, start, end):
    for day, rows in trades.groupby(trades.index.normalize()):
        yield day, list(rows.itertuples()), day + pd.Timedelta(f"{start}:00"), day + pd.Timedelta(f"{end}:00")


@pytest.mark.parametrize("every", ["150s", "7min", "1h"])
def test_bars_equal_a_plain_loop(trades, every):
    expected = {}
    for day, rows, start, close in days_within(trades, "09:45", "15:30"):
        last = None
        while start < close:
            end = min(start + pd.Timedelta(every), close)
            inside = [row for row in rows if start <= row.Index < end or row.Index == end == close]
            volume, sq_return = sum(row.size for row in inside), 0.0
            if inside:
                sq_return, last = (
                    math.log(inside[-1].price / (last or inside[0].price)) ** 2,
                    inside[-1].price,
                )
            stood = [
                (max((min(until, end) - max(row.Index, start)).value, 0), row.ask - row.bid)
                for row, until in zip(rows, [*(row.Index for row in rows[1:]), close], strict=True)
            ]
            spread = sum(time * width for time, width in stood) / sum(time for time, _ in stood)
            expected[start] = volume, len(inside), volume / max(len(inside), 1), sq_return, spread, day
            start = end
    bars = aggregate(trades, every, ("09:45", "15:30"))
    assert list(bars.index) == list(expected)
    assert list(bars.day) == [row[-1] for row in expected.values()]
    np.testing.assert_allclose(bars.drop(columns="day"), [row[:-1] for row in expected.values()], rtol=1e-12)


def test_edges_of_bins_and_hours():
    edges = tape("09:29:59.999999999", "09:30", "09:30:59.999999999", "09:31", "09:33", "09:33:00.000000001")
    assert list(aggregate(edges, "1min", "09:30-09:33").trades) == [2, 1, 1]


def test_days_without_trading_have_no_rows():
    bars = aggregate(tape("10:00", "2024-01-03 17:00", "2024-01-08 11:00"), "30min", HOURS)
    assert bars.day.value_counts().to_dict() == {
        pd.Timestamp("2024-01-02"): 13,
        pd.Timestamp("2024-01-08"): 13,
    }


def test_hours_are_told_from_the_trades(trades):
    assert_frame_equal(aggregate(trades, "30min"), aggregate(trades, "30min", HOURS))
    dense = datasets.simulate_trades(2, trades_per_day=5000, hours="18:00-16:00", tz="America/Chicago")
    assert aggregate(dense, "10min").attrs["hours"] == "18:00-16:00"
    assert list(aggregate(tape("10:00"), "1min").trades) == [1]


def test_trim_and_early_close(trades):
    bars = aggregate(trades, "15min", HOURS, trim=("30min", "15min"), early_closes={"2024-01-09": "13:00"})
    spans = [(clock(day)[0], clock(day)[-1]) for _, day in bars.groupby("day")]
    assert spans == [("10:00", "15:30"), ("10:00", "12:30"), ("10:00", "15:30")]
    assert (
        bars.volume["2024-01-09"].sum()
        == trades["size"]["2024-01-09 10:00:00.000":"2024-01-09 12:45:00.000"].sum()
    )


def test_hours_across_midnight_belong_to_the_day_of_the_close():
    night = tape("22:10", "2024-01-03 01:10", "2024-01-03 12:00", "2024-01-03 23:00", price=[10, 11, 99, 20])
    bars = aggregate(night, "1h", ("22:00", "02:00"))
    assert list(bars.trades) == [1, 0, 0, 1, 0, 1, 0, 0]
    assert list(bars.day.dt.day) == [3] * 4 + [4] * 4
    assert bars.sq_return.sum() == pytest.approx(math.log(1.1) ** 2)
    assert list(durations(night, hours=("22:00", "02:00")).duration) == [3 * 3600]


def test_round_the_clock_has_no_night_and_no_zeros_beyond_the_file():
    coins = tape("22:30", "2024-01-03 00:00", "2024-01-03 02:30", price=[10, 11, 11])
    bars = aggregate(coins, "1h", "00:00-24:00")
    assert clock(bars) == ["22:00", "23:00", "00:00", "01:00", "02:00"]
    assert list(bars.trades) == [1, 0, 1, 0, 1]
    assert bars.sq_return.iloc[2] == pytest.approx(math.log(1.1) ** 2)
    assert list(durations(coins, hours="00:00-24:00").duration) == [5400, 9000]


def test_a_file_that_begins_at_the_close_keeps_its_first_trade():
    bars = aggregate(tape("07:55", "22:56"), "1min")
    assert (bars.attrs["hours"], clock(bars), list(bars.trades)) == (
        "22:56-07:55",
        ["07:54", "22:56"],
        [1, 1],
    )


def test_lunch_break():
    tokyo = tape("09:10", "11:00", "11:30", "12:10", "13:10", price=[10, 10, 50, 20, 20])
    hours = [("09:00", "11:00"), ("12:00", "14:00")]
    bars = aggregate(tokyo, "1h", hours)
    assert (clock(bars), list(bars.trades)) == (["09:00", "10:00", "12:00", "13:00"], [1, 1, 1, 1])
    assert not bars.sq_return.any()
    assert list(durations(tokyo, hours=hours).duration) == [6600, 3600]


@pytest.mark.parametrize(
    ("start", "sunday", "length"), [("2024-03-08", "03-10", 23), ("2024-11-01", "11-03", 25)]
)
def test_daylight_saving(start, sunday, length):
    zoned = datasets.simulate_trades(2, trades_per_day=200, start=start, tz="America/New_York")
    assert_frame_equal(
        aggregate(zoned, "5min", HOURS).tz_localize(None), aggregate(zoned.tz_localize(None), "5min", HOURS)
    )
    index = pd.date_range(start, periods=400, freq="15min", tz="America/New_York")
    bars = aggregate(pd.DataFrame({"price": 1.0, "size": 1.0}, index=index), "1h")
    assert (bars.day == f"2024-{sunday}").sum() == length
    assert (bars.trades == 4).all()


def test_row_order_and_dtypes_do_not_matter(trades):
    expected = aggregate(trades, "5min", HOURS)
    assert_frame_equal(aggregate(trades[::-1], "5min", HOURS), expected)
    other = trades.convert_dtypes().set_axis(trades.index.as_unit("ms"))
    assert_frame_equal(aggregate(other, pd.Timedelta(minutes=5), HOURS), expected)


def test_bounce_filter_finds_the_coefficient_of_rolls_model():
    rng = np.random.default_rng(0)
    index = pd.date_range("2024-01-02", periods=40_000, freq="s")
    prices = np.exp(1e-4 * (np.cumsum(rng.standard_normal(len(index))) + rng.choice([-1, 1], len(index))))
    ticks = pd.DataFrame({"price": prices, "size": 1.0}, index=index)
    bars = aggregate(ticks, "500ms", "00:00-24:00", filter_bounce=True)
    theta = bars.attrs["ma1"]
    assert theta / (1 + theta**2) == pytest.approx(
        -1 / 3, abs=0.015
    )  # the first autocorrelation of the returns
    assert not bars.sq_return[bars.trades == 0].any()


def test_bounce_filter_starts_afresh_each_day(trades):
    bars = aggregate(trades, "1min", HOURS, filter_bounce=True)

    def squares(theta):
        found = []
        for _, day in trades.price.groupby(trades.index.normalize()):
            returns = np.diff(np.log([day.iloc[0], *day.resample("1min").last().dropna()]))
            found += itertools.accumulate(returns, lambda error, value: value - theta * error)
        return np.square(found)

    theta = bars.attrs["ma1"]
    np.testing.assert_allclose(bars.sq_return[bars.trades > 0], squares(theta), atol=1e-16)
    assert squares(theta).sum() < min(squares(theta - 0.001).sum(), squares(theta + 0.001).sum())


@pytest.fixture
def book():
    return tape(
        "09:00",
        "10:00:15",
        "10:01:30",
        "10:01:30",
        bid=[9.9, 9.8, 9.0, 9.9],
        ask=[10.1, 10.2, 11.0, 10.1],
        bid_size=[100, 500, 1, 300],
        ask_size=[200, 500, 1, 300],
        bid_2=[9.7, 9.7, np.nan, np.nan],
        ask_2=10.5,
        bid_size_2=[900, 900, 0, 0],
        ask_size_2=900,
    )


def test_cost_walks_the_book(book):
    bars = aggregate(tape("10:00"), "1min", "10:00-10:02", quotes=book, order_size=300)
    first = ((200 * 0.1 + 100 * 0.5) + (100 * 0.1 + 200 * 0.3)) / 2
    np.testing.assert_allclose(bars.cost, [0.25 * first + 0.75 * 60, 0.5 * 60 + 0.5 * 30])
    np.testing.assert_allclose(bars.spread, [0.25 * 0.2 + 0.75 * 0.4, 0.3])


def test_a_thin_book_has_no_cost(book):
    with pytest.warns(UserWarning, match="In 1 of 2 bins the book was at some time too thin"):
        bars = aggregate(tape("10:00"), "1min", "10:00-10:02", quotes=book, order_size=301)
    assert list(bars.cost.isna()) == [False, True]


def test_quotes_do_not_outlast_the_night_and_crossed_ones_are_reported():
    quoted = tape("10:00", "10:00:30", "2024-01-03 10:01:30", bid=[9.0, 12.0, 9.0], ask=[11.0, 11.0, 9.0])
    with pytest.warns(UserWarning, match="1 quotes are crossed"):
        bars = aggregate(quoted, "1min", "10:00-10:02")
    np.testing.assert_array_equal(bars.spread, [2, np.nan, np.nan, 0])


def test_an_absurd_grid_is_refused_before_memory_is_taken():
    year = pd.DataFrame({"price": 1.0, "size": 1.0}, index=pd.date_range("2023-01-01 10:00", periods=365))
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"8,541,000,000,000,000 rows, above the limit"):
        aggregate(year, "1ns", HOURS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": 15}, "with its unit"),
        ({"every": "15"}, "with its unit"),
        ({"every": "-1s"}, "positive length"),
        ({"every": "2 days"}, "at most a day"),
        ({"every": "soon"}, "length of time"),
        ({"hours": "09:30"}, "an open and a close"),
        ({"hours": (9, 16)}, "not a time of day"),
        ({"hours": "09:30-25:00"}, "not a time of day"),
        ({"hours": "09:00-12:00,11:00-15:00"}, "overlap"),
        ({"hours": "01:00-02:00"}, "No trade lies within the hours 01:00-02:00: the trades run from 09:30"),
        ({"trim": "4h"}, "Trim less"),
        ({"early_closes": ["2024-01-09"]}, "map dates to times"),
        ({"early_closes": {"01/09/2024": "13:00"}}, "not a date"),
        ({"early_closes": {"2024-01-09": "17:00"}}, "outside the hours"),
        ({"order_size": 100}, "depth of the book"),
        ({"order_size": -1}, "positive number"),
        ({"every": "6h", "filter_bounce": True}, "at least 20 bins"),
        ({"quotes": tape("10:00", bid=1, ask=2, tz="UTC")}, "Only one of trades and quotes has a time zone"),
        ({"quotes": tape("10:00", bid=1, ask=2)}, "No quote falls on the trades' days"),
        ({"quotes": tape("10:00", bid=1, ask=2, symbol="B")}, "one symbol's"),
    ],
)
def test_bad_options(trades, options, message):
    with pytest.raises(ValueError, match=message):
        aggregate(trades, **{"hours": HOURS} | options)


@pytest.mark.parametrize("function", [aggregate, durations])
@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ("trades.csv", "read_trades"),
        (tape("10:00")[:0], "no rows"),
        (tape("10:00").reset_index(), "indexed by time"),
        (tape("10:00").set_axis(pd.DatetimeIndex([None])), "no time at position 0"),
        (tape("10:00").drop(columns="size"), "no column 'size'"),
        (tape("10:00", "10:01", size=[1, -1]), "size is .* negative at row 2024-01-02 10:01"),
        (tape("10:00", "10:01", size=[np.nan, 1]), "size is missing"),
        (tape("10:00", "10:01", price=[1, np.inf]), "price is missing or infinite"),
        (tape("10:00", price="high"), "price is not numeric"),
        (tape("10:00", "10:01", symbol=["A", "B"]), "mixes 2 symbols"),
    ],
)
def test_bad_frames(function, frame, message):
    with pytest.raises(ValueError, match=message):
        function(frame)


@pytest.mark.parametrize(("kind", "threshold"), [("trade", None), ("price", 0.1), ("volume", 1500)])
def test_durations_equal_a_plain_loop(trades, kind, threshold):
    expected = []
    for day, rows, start, close in days_within(trades, "10:00", "15:00"):
        (event, *rest), spell = [row for row in rows if start <= row.Index <= close], []
        for row in rest:
            spell.append(row.size)
            cents = abs(round(100 * row.price) - round(100 * event.price))
            if {"trade": True, "price": cents >= 10, "volume": sum(spell) >= 1500}[kind]:
                expected.append(
                    (row.Index, (row.Index - event.Index).value / 1e9, row.price, sum(spell), len(spell), day)
                )
                event, spell = row, []
    assert (
        list(durations(trades, kind, ("10:00", "15:00"), threshold=threshold).itertuples(name=None))
        == expected
    )


def test_ties_stay_unless_merged():
    tied = tape(
        "10:00", "10:00", "10:01", "10:01", "10:03", price=[1, 1, 10, 20, 5], size=[1, 1, 300, 100, 7]
    )
    assert list(durations(tied).duration) == [0, 60, 0, 120]
    merged = durations(tied, merge_ties=True).drop(columns="day")
    assert merged.to_numpy().tolist() == [[60, 12.5, 400, 2], [120, 5, 7, 1]]


def test_a_nanosecond_is_a_duration():
    assert list(durations(tape("10:00:00.000000001", "10:00:00.000000002")).duration) == [1e-9]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "quote"}, "kind must be one of"),
        ({"kind": "price"}, "threshold of price durations must be a positive number"),
        ({"threshold": 1}, "take no threshold"),
        ({"kind": "volume", "threshold": 1e12}, "smaller threshold"),
    ],
)
def test_bad_duration_options(trades, options, message):
    with pytest.raises(ValueError, match=message):
        durations(trades, **options)


def test_the_simulated_tape_is_seeded_and_has_the_features_of_a_real_one():
    trades = datasets.simulate_trades(20, rng=5)
    assert_frame_equal(trades, datasets.simulate_trades(20, rng=np.random.default_rng(5)))
    assert not trades.equals(datasets.simulate_trades(20, rng=6))
    assert len(trades) == pytest.approx(60_000, rel=0.1) and set(trades.symbol) == {"SIMULATED"}
    assert ((trades.price == trades.bid) ^ (trades.price == trades.ask)).all() and (
        trades.bid < trades.ask
    ).all()
    assert 0.8 < (trades["size"] % 100 == 0).mean() < 0.9 and 0.15 < trades.index.duplicated().mean() < 0.25
    counts = trades.resample("5min").size().between_time("09:30", "15:55")
    counts = counts[counts.index.day_of_week < 5]
    pattern = counts.groupby(counts.index.hour).transform("mean")
    assert min(pattern.iloc[0], pattern.iloc[-1]) > 1.4 * pattern.min()
    assert (counts / pattern).autocorr() > 0.3
    with pytest.raises(ValueError, match="above the limit"):
        datasets.simulate_trades(1000, trades_per_day=10**9)


def test_signed_returns():
    trades = tape("10:00:01", "10:00:02", "10:00:31", price=[100, 110, 99])
    bars = aggregate(trades, returns=True)
    np.testing.assert_allclose(bars.log_return, np.log([1.1, 1, 0.9]))
    pd.testing.assert_frame_equal(bars.drop(columns="log_return"), aggregate(trades))
