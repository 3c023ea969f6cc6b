"""Real tick files, against counts and series that were made without zastats."""

import io

import numpy as np
import pandas as pd
import pytest

from zastats import ACM, DZAMEM, ZAMEM, intraday

GOOG = "GOOG_2012-06-21_34200000_57600000_message_1.csv"
NEW_YORK = ("09:30", "16:00")
COUNTS = {  # hours; trades, volume, bins, empty bins, durations, zero durations
    "ibm_1990_trades.csv.gz": (NEW_YORK, (59_901, 102_936_600, 98_280, 61_532, 59_838, 6_531)),
    GOOG: (NEW_YORK, (11_678, 706_125, 1_560, 354, 11_677, 3_695)),
    "taq_xxx_trades_raw.csv.gz": (NEW_YORK, (76_812, 7_935_714, 3_120, 1, 76_810, 41_676)),
    "acdm_trades.csv.gz": (("10:00", "18:25"), (94_557, 350_132_630, 20_200, 6_138, 94_547, 59_780)),
}


@pytest.fixture(scope="module")
def ticks(data_folder):
    return data_folder / "ticks"


@pytest.fixture(scope="module")
def goog(ticks):
    return intraday.read_trades(ticks / GOOG)


@pytest.mark.filterwarnings("ignore:.* report an official open")
@pytest.mark.parametrize("file", COUNTS)
def test_counts(ticks, file):
    hours, expected = COUNTS[file]
    trades = intraday.read_trades(ticks / file)
    bars, spells = intraday.aggregate(trades, "15s", hours), intraday.durations(trades, hours=hours).duration
    found = (
        bars.trades.sum(),
        bars.volume.sum(),
        len(bars),
        (bars.volume == 0).sum(),
        len(spells),
        (spells == 0).sum(),
    )
    assert found == expected


def test_binance_runs_round_the_clock(ticks):
    trades = intraday.read_trades(ticks / "binance_XRPETH_aggTrades.csv.gz")
    bars = intraday.aggregate(trades)
    assert len(trades) == bars.trades.sum() == 12_477
    pd.testing.assert_series_equal(
        bars.volume, trades["size"].resample("15s").sum(), check_names=False, check_freq=False
    )
    assert len(intraday.durations(trades)) == 12_476


@pytest.mark.filterwarnings("ignore:.* report an official open")
@pytest.mark.parametrize("file", COUNTS)
def test_bars_without_their_empty_ones_give_the_same_bins(ticks, file):
    hours, trades = COUNTS[file][0], intraday.read_trades(ticks / file)
    bars = intraday.aggregate(trades, "15s", hours).query("volume > 0")[["volume", "trades"]]
    bars = intraday.read_bars(io.StringIO(bars.to_csv()))
    for every in ("15s", "1min", "7min"):
        expected = intraday.aggregate(trades, every, hours)[["volume", "trades", "mean_size", "day"]]
        pd.testing.assert_frame_equal(intraday.aggregate(bars, every, hours), expected, check_exact=True)


def test_corrections_and_symbols(ticks):
    raw = pd.read_csv(file := ticks / "taq_xxx_trades_raw.csv.gz")
    with pytest.warns(UserWarning, match=r"14 rows .* drop=\{'corr': \['10', '8'\], 'cond': \['M', 'Q'\]\}"):
        intraday.read_trades(file)
    kept = intraday.read_trades(file, drop={"corr": ["10", "8"], "cond": ["M", "Q"]})
    assert kept["size"].sum() == raw.query("corr == 0 and cond not in ['M', 'Q']")["size"].sum()
    file = ticks / "multi_trades.csv.gz"
    for symbol, volume in pd.read_csv(file).groupby("symbol")["size"].sum().items():
        assert intraday.read_trades(file, symbol=symbol)["size"].sum() == volume


def test_goog_series(goog, real_series):
    volume = intraday.aggregate(goog, "15s", NEW_YORK).volume
    np.testing.assert_array_equal(volume, real_series("goog_volume_15s", "volume"))
    np.testing.assert_allclose(
        intraday.Diurnal("means").fit(volume).adjust(volume), real_series("goog_volume_15s")
    )
    spells = intraday.durations(goog).duration
    assert list(spells.index) == list(pd.to_datetime(real_series("goog_durations", "time")))
    adjusted = intraday.Diurnal("means", knots="10min").fit(spells).adjust(spells)
    np.testing.assert_allclose(adjusted, real_series("goog_durations"))


def test_visible_executions_are_at_the_quotes_before_them(ticks, goog):
    messages = pd.read_csv(ticks / GOOG, header=None)
    executions = messages[messages[1].isin([4, 5])]
    quote = np.where(executions[5] == 1, goog.bid, goog.ask)
    visible = (executions[1] == 4).to_numpy() & ~np.isnan(quote)
    np.testing.assert_array_equal(goog.price[visible], quote[visible])


def test_from_file_to_fit(goog):
    bars = intraday.aggregate(goog, "15s", hours=NEW_YORK)
    bars["adjusted"] = intraday.Diurnal("spline", knots="30min").fit(bars.volume).adjust(bars.volume)
    static = ZAMEM.from_formula("adjusted ~ np.log1p(trades.shift(1))", bars).fit()
    assert static.converged and static.params["pi"] == pytest.approx(1 - 354 / 1560, abs=0.01)
    assert DZAMEM.from_formula("adjusted ~ 1", bars, occurrence=ACM(1, 1), restart="day").fit().converged
