"""read_bars, and aggregate on bars, against the trades from which the bars are made."""

import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from zastats import DZAMEM, MEM, datasets
from zastats.intraday import aggregate, durations, read_bars, read_trades

HOURS = "09:30-16:00"
TRADES = datasets.simulate_trades(4, trades_per_day=300, start="2024-01-12")[["price", "size"]].round(2)


def bars_of(length="1min", **options):
    bins = TRADES.resample(length, **options)
    bars = bins.price.ohlc().assign(volume=bins["size"].sum(), trades=bins.size())
    return bars.query("volume > 0").astype(float)


BARS = bars_of()
CSV = BARS.to_csv()


@pytest.mark.parametrize("every", ["1min", "5min", "7min", "1h"])
@pytest.mark.parametrize(
    "options", [{"hours": HOURS}, {"hours": "10:00-12:00,13:00-15:00", "trim": "10min"}, {}]
)
def test_bars_give_the_bins_of_their_trades(every, options):
    assert_frame_equal(aggregate(BARS, every, **options), aggregate(TRADES, every, **options))


def test_the_default_bin_is_the_bar():
    assert_frame_equal(aggregate(BARS), aggregate(TRADES, "1min"))
    assert list(aggregate(BARS[["volume"]])) == ["volume", "day"]
    hourly = bars_of("1h", offset="30min")
    assert list(aggregate(hourly).volume) == list(aggregate(TRADES, "1h", HOURS).volume)


@pytest.mark.parametrize("length", ["1min", "1h"])
def test_bars_stamped_at_their_end(length):
    bars = bars_of(length, offset="30min")
    ends = np.minimum(bars.index + pd.Timedelta(length), bars.index.normalize() + pd.Timedelta("16h"))
    assert_frame_equal(read_bars(bars.set_axis(ends), label="right"), bars, check_freq=False)


def test_a_bar_at_the_close_is_the_auction_only_if_it_is_the_last():
    late = pd.DataFrame({"volume": [1e6, 5.0]}, pd.to_datetime(["2024-01-12 16:00", "2024-01-12 16:03"]))
    totals = [aggregate(pd.concat([BARS[["volume"]], late[:n]]), "5min", HOURS).volume.sum() for n in (1, 2)]
    assert totals == [BARS.volume.sum() + 1e6, BARS.volume.sum()]


@pytest.mark.parametrize(
    "content",
    [
        CSV.encode("utf-16"),
        "Börse, bars\n\n".encode("cp1252") + CSV.replace("\n", "\r\n\r\n").encode(),
        BARS.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
        BARS.to_csv(sep="\t", date_format="%m/%d/%y %I:%M %p"),
        BARS.to_csv(date_format="%Y%m%d%H%M"),
        BARS.rename(columns=str.upper)
        .to_csv(date_format="%Y%m%d,%H%M%S")
        .replace('"', "")
        .replace("time", "<DATE>,<TIME>"),
        BARS.set_axis([*"ohlcvn"], axis=1).rename_axis("t").to_csv(),
    ],
)
def test_every_form_reads_the_same(read, content):
    assert_frame_equal(read(content, reader=read_bars), BARS)


def test_without_a_header_and_by_day(read):
    plain = BARS.drop(columns="trades")
    assert_frame_equal(read(plain.to_csv(header=False), reader=read_bars), plain)
    daily = bars_of("1D")
    for spelling in ("%Y-%m-%d", "%Y%m%d", "%d %b %Y"):
        assert_frame_equal(
            read(daily.to_csv(date_format=spelling), reader=read_bars), daily, check_freq=False
        )


def test_yfinance_with_several_symbols():
    fields = BARS[["close", "volume"]]
    both = pd.concat({"A": fields, "B": fields * 2}, axis=1, names=["Ticker", "Price"]).rename_axis(
        "Datetime"
    )
    for given in (lambda: both, lambda: io.StringIO(both.swaplevel(axis=1).to_csv())):
        assert_frame_equal(read_bars(given(), symbol="B").drop(columns="symbol"), fields * 2)
        with pytest.raises(ValueError, match="2 symbols"):
            read_bars(given())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: aggregate(BARS, "15s"), "no multiple .* every='1min'"),
        (lambda: aggregate(BARS, "90s"), "no multiple"),
        (lambda: aggregate(bars_of("5min"), "5min", "09:32-16:00"), "runs past the end of its bin"),
        (lambda: aggregate(bars_of("1D")), "a day or more apart"),
        (lambda: aggregate(pd.concat([BARS, BARS])), "Several bars have the time"),
        (lambda: read_bars(pd.concat([BARS, BARS])), "several rows have the time"),
        (lambda: read_bars(BARS, label="end"), "label"),
        (lambda: durations(BARS), "Bars do not show"),
        (lambda: read_trades(BARS), "read_bars"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_bars_read_as_trades_are_named():
    with pytest.warns(UserWarning, match="seems to hold bars"):
        trades = read_trades(BARS, columns={"price": "close"})
    with pytest.warns(UserWarning, match="whole minutes"):
        aggregate(trades)


def test_a_model_says_that_zeros_may_be_missing():
    with pytest.warns(UserWarning, match="zeros are missing: intraday.aggregate"):
        assert "its zeros are missing" in " ".join(str(MEM(BARS.volume).fit().summary()).split())
    with pytest.raises(ValueError, match="zeros are missing"):
        DZAMEM(BARS.volume).fit()
    rain = datasets.seattle_rainfall()
    with pytest.warns(UserWarning, match="asfreq"):
        MEM(rain.query("precipitation > 0").precipitation).fit()


def test_breaks_holidays_and_durations_are_no_missing_zeros():
    dense = datasets.simulate_trades(6, trades_per_day=4000)
    wind = datasets.seattle_rainfall().wind
    series = [
        aggregate(dense, "10min", "09:30-12:00,13:00-16:00").volume,
        wind[(wind.index.day_of_week < 5) & (wind.index.day != 1)],
        durations(dense.set_axis(dense.index.floor("5s")), merge_ties=True).duration,
    ]
    for y in series:
        assert "zeros are missing" not in " ".join(str(MEM(y).fit().summary()).split())
