"""Vendors' layouts, event feeds, and files that read without meaning what they seem to."""

import ast
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from zastats import intraday
from zastats.intraday import read_quotes, read_trades

FILES = Path(__file__).parent / "vendors"
EXPECTED = {entry["file"]: entry for entry in json.loads((FILES / "expected.json").read_text("utf-8"))}
SIZES = [300, 20, 100, 700, 100, 50, 900, 200, 10, 400, 100, 600]


def table(**columns):
    """Twelve rows. A short column repeats."""
    columns = {
        "time": pd.date_range("2024-01-31 10:00:01", periods=12, freq="s"),
        "price": [10.0, 10.01],
    } | columns
    columns = {"size": SIZES} | columns
    return pd.DataFrame({name: np.resize(v, 12) for name, v in columns.items() if v is not None}).to_csv(
        index=False
    )


def remedy(message):
    """The keyword argument that a message names last."""
    name, value = re.findall(r"(\w+)=(\{.*?\}|'\w+')", str(message))[-1]
    return {name: ast.literal_eval(value)}


@pytest.mark.parametrize("file", EXPECTED)
def test_a_vendors_file(file):
    entry = EXPECTED[file]
    found = getattr(intraday, entry.get("function", "read_trades"))(FILES / file, **entry["kwargs"])
    size, price = found.filter(["size", "volume", "bid_size"]), found.filter(["price", "close", "bid"])
    assert (len(found), size.iloc[:, 0].sum(), price.iloc[0, 0]) == (
        entry["rows"],
        entry["size_sum"],
        entry["first_price"],
    )
    assert list(found.index[[0, -1]]) == [pd.Timestamp(entry["first_time"]), pd.Timestamp(entry["last_time"])]
    assert str(found.index.tz) == str(entry["tz"])


def test_databento_has_quotes_instruments_and_no_price_at_all(read):
    first = read_trades(FILES / "databento_mbp1.csv").iloc[0]
    assert (first.bid, first.ask) == (41.22, 41.24)
    with pytest.raises(ValueError, match=r"2 symbols \(77, 78\)"):
        read_trades(FILES / "databento_two_instruments.csv")
    orders = "ts_event,rtype,action,price,size,bid_px_00,ask_px_00,bid_px_01\n" + "".join(
        f"1706693400000000001,160,{action},{price},5,6500000,{2**63 - 1},6400000\n"
        for action, price in [("R", 2**63 - 1), ("A", 6500000), ("T", 6600000), ("F", 6600000)]
    )
    np.testing.assert_array_equal(read(orders), [[0.0066, 5, 0.0065, np.nan]])
    assert list(read(orders, keep={"action": "A"}).price) == [0.0065]
    assert list(read(orders, reader=read_quotes).bid_2) == [0.0064] * 4
    assert list(read("ts_event,rtype,price,size\n1706693400000000001,0,39001.0,5").price) == [39001]


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("type", ["QUOTE", "TRADE", "QUOTE"]),
        ("Event", ["add", "execute", "cancel"]),
        ("msg_type", ["A", "T", "X"]),
        ("what", ["Bid", "Trade", "Ask"]),
        ("record", ["Q", "T", "Q"]),
        ("kind", ["trade_cancel", "trade", "heartbeat"]),
    ],
)
def test_an_unknown_feed_is_refused_with_a_remedy_that_keeps_its_trades(read, column, values):
    content = table(**{column: values})
    with pytest.raises(ValueError, match=f"{column!r} .* holds {min(values)!r}") as caught:
        read(content, bad_rows="skip")
    assert list(read(content, **remedy(caught.value))["size"]) == SIZES[1::3]


def test_codes_that_name_no_trade_get_no_guess(read):
    with pytest.raises(ValueError, match=r"holds '1', '3', '4'.*keep=\{'type': 'VALUE'\}"):
        read(table(type=[1, 4, 3]))
    with pytest.warns(UserWarning, match="Every row .* is read as a trade"):
        assert len(read(table(type=["regular", "odd lot"]))) == 12


@pytest.mark.parametrize(
    "columns",
    [
        {"type": ["buy", "sell"]},
        {"type": ["market", "limit", ""]},
        {"event": ["match"]},
        {"side": ["bid", "ask"]},
    ],
)
def test_a_column_that_only_describes_trades_passes(read, columns):
    assert len(read(table(**columns))) == 12


def test_updates_of_a_book_are_refused(read):
    for content in (table(side=["bid", "ask"], size=[5, 0, 7]), (FILES / "tardis_book_L2.csv").read_text()):
        with pytest.raises(ValueError, match="updates of an order book"):
            read(content)


def test_repeated_and_cancelled_prints_are_named():
    file = FILES / "wrds_official_close_and_cancel.csv"
    with pytest.warns(UserWarning, match="3 rows .* 49.6% of its volume") as caught:
        assert len(read_trades(file)) == 18
    assert read_trades(file, **remedy(caught[0].message))["size"].sum() == 255_702


@pytest.mark.parametrize(
    "columns",
    [
        {"sip_timestamp": [1706693400000000001], "conditions": ["12,37", "37,15", "150"]},
        {"conditions": ["['@']", "['@', 'M']", "['I']"]},
        {"Sale Condition": ["@F I", "@  Q", " 6  "]},
    ],
)
def test_other_spellings_of_a_repeated_print(read, columns):
    with pytest.warns(UserWarning, match="4 rows") as caught:
        read(table(**columns))
    assert read(table(**columns), **remedy(caught[0].message))["size"].sum() == sum(SIZES) - sum(SIZES[1::3])


def test_a_running_total(read):
    with pytest.warns(UserWarning, match="running total") as caught:
        read(content := table(size=np.cumsum(SIZES)))
    assert list(read(content, **remedy(caught[0].message))["size"]) == SIZES
    assert list(read(table(size=None, cum_volume=[5, 9, 9, 8, 20, 3]))["size"]) == [5, 4, 11, 3, 2, 4, 11, 3]
    assert list(read(table(size=np.arange(12)))["size"]) == list(range(12))


def test_instruments_under_an_unknown_name(read):
    content = table(price=[10.0, 250.0, 10.01, 250.5], venue=["X", "X", "Y"], wkn=[7, 8])
    with pytest.warns(UserWarning, match="'wkn'") as caught:
        read(content)
    assert list(read(content, symbol=8, **remedy(caught[0].message))["size"]) == SIZES[1::2]
    assert len(read(table(price=[0.04, 0.05], side=["sell", "buy"]))) == 12


def test_prices_at_or_below_zero(read):
    spread = read(table(price=[-0.02, 0, 0.01]))
    with pytest.warns(UserWarning, match="returns are NaN"):
        bars = intraday.aggregate(spread, "4s")
    assert bars.volume.sum() == sum(SIZES) and bars.sq_return.isna().any()
    assert list(intraday.durations(spread, "price", threshold=0.03).duration) == [2, 1] * 3 + [2]
    stray = table(price=[10.0] * 11 + [0])
    with pytest.warns(UserWarning, match="line 13: the price is 0, far from"):
        assert len(read(stray)) == 12
    with pytest.warns(UserWarning, match="Left out as bad"):
        assert len(read(stray, bad_rows="skip")) == 11
    with pytest.warns(UserWarning, match="implied decimals"):
        read(table(price=[41240000000]))


def test_skipping_is_no_remedy_for_many_bad_rows(read):
    with pytest.raises(ValueError, match="6 bad rows") as caught:
        read(table(size=[5, -7]))
    assert "skip" not in str(caught.value)
    assert list(read("ID,MTS,AMOUNT,PRICE\n1,1706693400123,-7,2.5")["size"]) == [7]


@pytest.mark.parametrize(
    ("name", "hour"),
    [("Time (UTC)", 5), ("timestamp_utc", 5), ("GMT time", 5), ("time (UTC+8)", 21), ("time", 10)],
)
def test_a_zone_in_the_header(read, name, hour):
    assert read(table().replace("time", name), tz="America/New_York").index[0].hour == hour


@pytest.mark.parametrize(
    ("name", "hour"), [("outcome_time", 10), ("CreatedAtUtc", 5), ("TradeUtcTime", 5), ("utctime", 5)]
)
def test_a_zone_is_a_word_of_the_header(read, name, hour):
    trades = read(table().replace("time", name), tz="America/New_York", columns={"time": name})
    assert trades.index[0].hour == hour


@pytest.mark.parametrize("option", ["tz", "source_tz"])
def test_a_zone_without_summer_time_is_named(read, option):
    with pytest.warns(UserWarning, match=f"{option}='America/New_York'"):
        read(table(), **{option: "EST"})


def test_the_date_comes_from_the_trailer_or_the_name(read):
    assert read((FILES / "EQY_US_ALL_TRADE_20240314").read_bytes()).index[0].day == 14
    content = "time,price,size\n10:00:00,1,1"
    assert read(content, "ibm_2024-02-05.csv").index[0] == pd.Timestamp("2024-02-05 10:00")
    assert read(content, "ibm_2024-02-05.csv", date="2024-02-06").index[0].day == 6
    with pytest.raises(ValueError, match="no date"):
        read(content, "20240205_20240209.csv")


def test_an_empty_quote_of_metatrader_is_unchanged():
    quotes, trades = read_quotes(FILES / "mt5_ticks.csv"), read_trades(FILES / "mt5_ticks.csv")
    assert quotes.iloc[3].tolist() == [41.23, 41.26]
    assert intraday.aggregate(trades, quotes=quotes).spread.notna().all()


def test_a_garbled_header_names_the_encoding():
    with pytest.raises(ValueError, match="encoding="):
        read_trades(FILES / "akshare_gbk.csv")


@pytest.mark.parametrize(
    "header", ["", "Time,Type,Order ID,Size,Price,Direction\n", "sec,event,ref,qty,px,side\n"]
)
def test_lobster_with_a_header_and_its_crosses(read, header):
    name = "XYZ_2024-01-31_34200000_57600000_{}_1.csv"
    messages = header + "34200.1,6,-1,900,100000,-1\n34200.2,1,1,50,100100,-1\n34200.3,4,1,20,100100,-1\n"
    assert read(messages, name.format("message"))[["price", "size"]].to_numpy().tolist() == [[10.01, 20]]
    book = "ask,ask size,bid,bid size\n" * bool(header) + "100100,50,100000,70\n" * 3
    trades = read(book, name.format("orderbook"), auctions=True)
    np.testing.assert_array_equal(trades[["size", "bid"]], [[900, np.nan], [20, 10]])
    assert list(read(book, name.format("orderbook"), reader=read_quotes).ask) == [10.01] * 3
