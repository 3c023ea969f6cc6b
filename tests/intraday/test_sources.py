"""Several files, open files and frames, and files that are read in many batches."""

import gzip
import io

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

from zastats import datasets
from zastats.intraday import read_trades
from zastats.intraday._reading import files, sheets

TRADES = datasets.simulate_trades(3, trades_per_day=300)[["price", "size"]].astype(float).round(2)


@pytest.fixture
def folder(tmp_path):
    for day, rows in TRADES.groupby(TRADES.index.date):
        clocks = rows.index.astype(str).str[11:].rename("time")
        rows.set_axis(clocks).to_csv(tmp_path / f"{31 - day.day}_{day:%Y%m%d}.csv")
    (tmp_path / "metadata.json").write_text("{}")
    return tmp_path


def test_a_folder_a_pattern_and_a_list(folder):
    for given in (folder, f"{folder}/*.csv", sorted(folder.glob("*.csv")), folder.glob("*.csv")):
        assert_frame_equal(read_trades(given), TRADES)
    with pytest.raises(FileNotFoundError):
        read_trades(folder / "*.txt")


def test_nothing_among_several_files_is_lost_or_doubled_in_silence(folder):
    first = min(folder.glob("*.csv"))
    with pytest.raises(ValueError, match="named twice"):
        read_trades([folder, first])
    with pytest.warns(UserWarning, match="overlap in time"):
        read_trades([first, TRADES])
    with pytest.raises(ValueError, match="2 symbols"):
        read_trades([TRADES[:5].assign(symbol="A"), TRADES[5:].assign(symbol="B")])
    with pytest.raises(ValueError, match="different zones"):
        read_trades([TRADES[:5].tz_localize("UTC"), TRADES[5:]])
    (folder / "holiday.csv").write_text("time,price,size\n")
    with pytest.warns(UserWarning, match="add no row .'holiday.csv'"):
        assert_frame_equal(read_trades(folder), TRADES)


def test_a_lobster_pair_counts_once(tmp_path):
    (tmp_path / "A_2024-01-31_0_1_message_1.csv").write_text("34200.3,4,1,20,100100,-1")
    (tmp_path / "A_2024-01-31_0_1_orderbook_1.csv").write_text("100100,50,100000,70")
    assert len(read_trades(tmp_path)) == 1


@pytest.mark.parametrize(
    "make",
    [
        lambda: io.StringIO(TRADES.to_csv()),
        lambda: io.BytesIO(gzip.compress(TRADES.to_csv().encode("utf-16"))),
        lambda: io.BytesIO(TRADES.to_parquet()),
        lambda: TRADES.rename_axis(None),
        lambda: TRADES.reset_index().set_axis(["Timestamp", "Last", "Qty"], axis=1)[::-1],
        lambda: pd.read_csv(io.StringIO(TRADES.to_csv())).assign(info=[{"a": 1}] * len(TRADES)),
        lambda: pl.from_pandas(TRADES.reset_index()),
        lambda: pa.table(TRADES),
    ],
)
def test_open_files_and_frames(make):
    given = make()
    trades = read_trades(given)
    assert_frame_equal(trades, TRADES)
    trades.iloc[0, 0] = -1
    assert TRADES.iloc[0, 0] > 0 and not getattr(given, "closed", False)


@pytest.mark.parametrize("save", ["to_csv", "to_parquet", "to_feather"])
def test_one_symbol_from_many_batches(tmp_path, monkeypatch, save):
    monkeypatch.setattr(files, "_CHUNK", 2000)
    monkeypatch.setattr(sheets, "_BATCH", 50)
    mixed = pd.concat([TRADES.assign(symbol="B", size=1.0), TRADES[100:].assign(symbol="A")]).reset_index()
    getattr(mixed, save)(tmp_path / "mixed")
    assert_frame_equal(read_trades(tmp_path / "mixed", symbol="A").drop(columns="symbol"), TRADES[100:])


@pytest.mark.parametrize(
    ("row", "fault"),
    [("1,2", "fewer than 3"), ("2024-01-02,1,1", "'2024-01-02' is not"), ("2024-01-02 10:00,x,1", "'x'")],
)
def test_a_late_fault_keeps_its_line(read, monkeypatch, row, fault):
    monkeypatch.setattr(files, "_CHUNK", 2000)
    lines = TRADES.to_csv().splitlines()
    content = "\n".join([*lines[:300], "", *lines[300:600], row, *lines[600:]])
    with pytest.warns(UserWarning, match=f"line 602: .*{fault}"):
        assert_frame_equal(read(content, bad_rows="skip"), TRADES)


def test_late_rows_still_decide_the_order_of_dates_and_the_offset(read, monkeypatch):
    monkeypatch.setattr(files, "_CHUNK", 2000)
    rows = "time,price,size\n" + 400 * "{0},1.5,1\n" + "{1},1.5,1\n"
    assert read(rows.format("01/02/2024 10:00", "13/02/2024 10:00")).index[0].month == 2
    with pytest.raises(ValueError, match="several offsets"):
        read(rows.format("2024-03-08 10:00-05:00", "2024-03-11 10:00-04:00"))
