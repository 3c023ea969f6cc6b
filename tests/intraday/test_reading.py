"""read_trades and read_quotes, on small files whose right reading is written out here."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import re
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

from zastats.intraday import read_quotes, read_trades
from zastats.intraday._reading import files

CLEAN = """time,price,size
2024-01-31 09:30:00.250,1234.5,100
2024-01-31 09:30:00.250,1234.25,2500
2024-02-01 15:59:07.000,1235,7
"""
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
TIMES = pd.DatetimeIndex([row[:23] for row in ROWS], name="time").as_unit("ns")
EXPECTED = pd.DataFrame({"price": [1234.5, 1234.25, 1235], "size": [100.0, 2500, 7]}, index=TIMES)
LOBSTER = "XYZ_2024-01-31_34200000_57600000_{}_2.csv"


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def with_times(*times, header="time"):
    return f"{header},price,size\n" + "".join(f"{time},1.5,10\n" for time in times)


def dated(first, second):
    return CLEAN.replace("2024-01-31", first).replace("2024-02-01", second)


GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "zip": zipped(**{"a/trades.csv": CLEAN, "__MACOSX/a/._trades.csv": "x"}),
    "bz2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "gzip around zip": gzip.compress(zipped(a=CLEAN)),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("Börse Zürich \u2013 Export\n" + CLEAN).encode("cp1252"),
    "line ends": CLEAN.replace("\n", "\r", 1).replace("100\n", "100\r\n").rstrip(),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234").replace("1235", "1.235").replace("2500", "2.500"),
    "thousands spaces": GERMAN.replace("1234", "1\u00a0234").replace("2500", "2 500"),
    "thousands commas": CLEAN.replace("1234.5", '"$1,234.5"').replace("2500", '"2,500"'),
    "exponent": CLEAN.replace("2500", "2.5e+03"),
    "header": CLEAN.replace(HEADER, " Date/Time , PRICE (USD),Qty\n"),
    "unnamed index": CLEAN.replace("time", ""),
    "title": "Trades, by price\nExported,2024-03-01\n\n" + CLEAN,
    "empty rows": HEADER + "\n" + ROWS[0] + "  \n,,\n" + ROWS[1] + ROWS[2] + "\n\n",
    "spaces and quotes": re.sub(r"[^,\n]+", r' "\g<0>"', CLEAN),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "a note over two lines": CLEAN.replace("\n", ",\n")
    .replace("size,", "size,note")
    .replace("100,", '100,"a,\nb"'),
    "newest first": HEADER + "".join(ROWS[::-1]),
    "date apart": CLEAN.replace(" ", ",").replace("time", "date,time"),
    "date twice": re.sub(r"(?m)^(2024-..-..)", r"\1,\1", CLEAN).replace("time", "date,time"),
    "day first": dated("31/01/2024", "01/02/2024"),
    "month first": dated("1/31/24", "2/1/24").replace("15:59:07.000", "3:59:07 PM"),
    "points": dated("31.01.2024", "01.02.2024"),
    "month names": dated("31 Jan 2024", "Thursday February 1 2024"),
    "SAS": dated("31JAN2024", "01FEB2024").replace(" ", ":"),
    "kdb": CLEAN.replace(" ", "D"),
    "milliseconds after a colon": CLEAN.replace(":00.", ":00:").replace(":07.", ":07:"),
    "fraction after a space": dated("20240131", "20240201")
    .replace(":00.", "00 ")
    .replace(":07.", "07 ")
    .replace(":", ""),
    "compact": dated("20240131", "20240201").replace(":", "").replace(" ", ""),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("bytes_at_once", [7, 60, 10**6])
def test_every_form_reads_the_same(read, form, bytes_at_once, monkeypatch):
    monkeypatch.setattr(files, "_CHUNK", bytes_at_once)
    assert_frame_equal(read(FORMS[form]), EXPECTED, check_exact=True)


def test_days_out_of_order_are_sorted_and_ties_keep_their_order(read):
    later = ROWS[2].replace("07.000", "08.000")
    assert list(read(HEADER + ROWS[2] + later + ROWS[0] + ROWS[1])["size"]) == [100, 2500, 7, 7]


def test_a_symbol_in_a_presumed_code_page_is_reported(read):
    content = "time,price,size,symbol\n1706693400,1,1,ГАЗ".encode("cp1251")
    with pytest.warns(UserWarning, match="does not tell its code page"):
        read(content)
    assert list(read(content, encoding="cp1251").symbol) == ["ГАЗ"]


def test_excel(tmp_path):
    path = tmp_path / "trades.xlsx"
    apart = EXPECTED.assign(date=TIMES.date, time=TIMES.time)
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame([["Notes"]]).to_excel(writer, sheet_name="About")
        EXPECTED.to_excel(writer, sheet_name="A", startrow=2)
        apart.to_excel(writer, sheet_name="B", index=False)
        EXPECTED.assign(price=[1, "high", 2]).to_excel(writer, sheet_name="C", startrow=2)
    assert_frame_equal(read_trades(path, sheet="A"), EXPECTED)
    assert_frame_equal(read_trades(path, sheet=2), EXPECTED)
    with pytest.raises(ValueError, match=r"sheets 'A', 'B', 'C'\. Choose one, as with sheet='A'"):
        read_trades(path)
    with pytest.raises(ValueError, match="row 5: the price 'high' is not a number"):
        read_trades(path, sheet="C")


def test_parquet(tmp_path):
    path = tmp_path / "trades.parquet"
    exact = EXPECTED.set_axis(TIMES + pd.Timedelta(1)).tz_localize("Asia/Tokyo")
    exact.rename_axis(None).to_parquet(path)
    assert_frame_equal(read_trades(path), exact)
    columns = {"price": [Decimal("1.10")] * 2, "size": [1, 2]}
    pq.write_table(pa.table(columns | {"ts": [1706693400123456789, None]}), path)
    with pytest.warns(UserWarning, match="row 2: the time is missing"):
        trades = read_trades(path, bad_rows="skip")
    assert (trades.index[0].value, trades.price.iloc[0]) == (1706693400123456789, 1.1)
    clock = pa.array([34200123456789] * 2, pa.time64("ns"))
    pq.write_table(pa.table(columns | {"date": [dt.date(2024, 1, 31)] * 2, "time": clock}), path)
    assert read_trades(path).index[0] == pd.Timestamp("2024-01-31 09:30:00.123456789")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("2024-01-31T09:30:00.123456789", {}, "09:30:00.123456789"),
        ("31.01.2024 9:30:00.123456789", {}, "09:30:00.123456789"),
        ("2024-01-31T09:30:00.123456789-05:00", {}, "09:30:00.123456789-05:00"),
        ("2024-01-31T09:30:00Z", {"tz": "Asia/Tokyo"}, "18:30+09:00"),
        ("2024-01-31 09:30", {"tz": "Asia/Tokyo"}, "09:30+09:00"),
        ("2024-01-31 09:30", {"tz": "Asia/Tokyo", "source_tz": "UTC"}, "18:30+09:00"),
        ("1706693400", {}, "09:30Z"),
        ("1706693400.123456789", {}, "09:30:00.123456789Z"),
        ("1706693400123", {}, "09:30:00.123Z"),
        ("1.706693400123E+12", {}, "09:30:00.123Z"),
        ('"1,706,693,400,123"', {}, "09:30:00.123Z"),
        ("1\u00a0706\u00a0693\u00a0400.5", {}, "09:30:00.5Z"),
        ("1899-12-30 09:30:00", {"date": "2024-01-31"}, "09:30"),
        ("1706693400123456", {}, "09:30:00.123456Z"),
        ("1706693400123456789", {}, "09:30:00.123456789Z"),
        (
            "1706693400123456789",
            {"unit": "ns", "tz": "America/New_York"},
            "04:30:00.123456789-05:00",
        ),
        ("45322.395833333336", {"unit": "days"}, "09:30"),
        ("9:30:00.123456789", {"date": "2024-01-31"}, "09:30:00.123456789"),
        ("34299.123456789", {"date": dt.date(2024, 1, 31)}, "09:31:39.123456789"),
        ("34200123", {"date": "20240131", "unit": "ms"}, "09:30:00.123"),
        ("93000", {"date": "2024-01-31"}, "09:30"),
        ("093000123456789", {"date": "2024-01-31"}, "09:30:00.123456789"),
        ("093000123456", {"date": "2024-01-31"}, "09:30:00.123456"),
    ],
)
def test_times_are_exact(read, text, options, expected):
    assert (
        read(with_times(text), **options).index[0].isoformat()
        == pd.Timestamp(f"2024-01-31T{expected}").isoformat()
    )


@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_hour_is_told_from_the_order(read, direction):
    times = [f"2024-11-03 {time}" for time in ("00:50", "01:10", "01:50", "01:10", "01:50", "02:10")]
    index = read(with_times(*times[::direction]), tz="America/New_York").index
    assert list(np.diff(index.asi8) // 60e9) == [20, 40, 20, 40, 20]


@pytest.mark.parametrize(
    ("content", "message", "options", "check"),
    [
        (
            with_times("03/04/2024 10:00"),
            "dayfirst=True",
            {"dayfirst": True},
            lambda t: t.index[0].month == 4,
        ),
        (
            with_times("03/04/2024 10:00"),
            "dayfirst=False",
            {"dayfirst": False},
            lambda t: t.index[0].month == 3,
        ),
        (with_times("10:00:00"), "date=", {"date": "2024-03-04"}, lambda t: t.index[0].day == 4),
        (
            with_times("45322,09:30", header="date,time"),
            "unit='days'",
            {"unit": "days"},
            lambda t: t.index[0] == TIMES[0].floor("s"),
        ),
        (
            "34200.1,1,1,50,100100,-1\n34200.2,4,1,20,100100,-1",
            "format='lobster'",
            {"format": "lobster", "date": "2024-01-31"},
            lambda t: t.to_numpy().tolist() == [[10.01, 20]],
        ),
        (with_times("45322.5"), "unit='days'", {"unit": "days"}, lambda t: t.index[0].hour == 12),
        (
            with_times("20240131,34200", header="date,time"),
            "unit='hhmmss'",
            {"unit": "s"},
            lambda t: t.index[0].hour == 9,
        ),
        (
            with_times("2024-03-08 10:00-05:00", "2024-03-11 10:00-04:00"),
            "tz=",
            {"tz": "America/New_York"},
            lambda t: list(t.index.hour) == [10, 10],
        ),
        (
            "time;price;size\n1706693400;12;1.500",
            "line 2.*decimal=",
            {"decimal": ","},
            lambda t: t["size"].sum() == 1500,
        ),
        (
            'time,price,size\n1706693400,"1,125",5',
            "decimal=",
            {"decimal": ","},
            lambda t: t.price.sum() == 1.125,
        ),
        (
            "time,sym_root,sym_suffix,price,size\n1706693400,BRK,A,1,5\n1706693400,BRK,B,1,6\n1706693400,NA,,1,7",
            r"3 symbols \(BRK.A, BRK.B, NA\).*symbol=",
            {"symbol": "brk.b"},
            lambda t: (list(t.symbol), list(t["size"])) == (["BRK.B"], [6]),
        ),
        (
            "time,price,qty,amount\n1706693400,2,3,6",
            "'qty' and 'amount' could each be the size",
            {"columns": {"size": "qty"}},
            lambda t: t["size"].sum() == 3,
        ),
        (
            CLEAN.replace(HEADER, "время,цена,объём\n").encode("cp1251"),
            "no column known as time or price or size",
            {"columns": {"time": "время", "price": "Цена", "size": 2}, "encoding": "cp1251"},
            EXPECTED.equals,
        ),
        (
            "".join(ROWS),
            "no header.*columns=",
            {"columns": {"time": 0, "price": 1, "size": 2}},
            EXPECTED.equals,
        ),
    ],
)
def test_an_ambiguous_file_names_the_argument_that_settles_it(read, content, message, options, check):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert check(read(content, **options))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-01-31 10:00:00,abc,5", "the price 'abc' is not a number"),
        ("2024-01-31 10:00:00,inf,5", "the price 'inf' is not a number"),
        ("2024-01-31 10:00:00,1e999,5", "the price '1e999' is not a number"),
        ('2024-01-31 10:00:00,"1,5",5', "the price '1,5' is not a number"),
        ("2024-01-31 10:00:00,,5", "the price is missing"),
        ("2024-01-31 10:00:00,1,-5", "the size '-5' is not"),
        ("2024-01-31 10:00:00,1,1,000", "there are more than 3 fields"),
        ("2024-01-31 10:00:00,1", "there are fewer than 3 fields"),
        ("2024-02-30 10:00:00,1,5", "the time '2024-02-30 10:00:00' is not"),
        ("2024-01-31 10:61,1,5", "the time .* is not"),
        ("2024-01-31,1,5", "the time '2024-01-31' is not a date with a time of day"),
        ("10:00:00,1,5", "the time '10:00:00' is not a date with"),
        ("Total,,2607", "the time 'Total' is not"),
    ],
)
def test_a_bad_row_is_named_by_its_line(read, row, message):
    content = "A title\n" + HEADER + ROWS[0] + "\n" + row + "\n" + ROWS[1] + ROWS[2]
    with pytest.raises(ValueError, match=f"trades.csv, line 5: {message}.*bad_rows='skip'"):
        read(content)
    with pytest.warns(UserWarning, match=f"line 5: {message}"):
        assert_frame_equal(read(content, bad_rows="skip"), EXPECTED)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        (HEADER, {}, "a header but no rows"),
        (HEADER + ",,\n", {}, "a header but no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "binary data"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "cannot be unpacked"),
        (pa.compress(100 * CLEAN.encode(), "zstd", asbytes=True)[:-9], {}, "cannot be unpacked"),
        (lzma.compress(CLEAN.encode())[:-30], {}, "cannot be unpacked"),
        (b"ARROW1 cut short", {}, "cannot be read as Feather"),
        (zipped(a=CLEAN, b=CLEAN), {}, "holds 2 files"),
        (b"PAR1 cut short", {}, "cannot be read as Parquet"),
        (zipped(**{"xl/workbook.xml": "<"}), {}, "cannot be read as a workbook"),
        (CLEAN.replace("1234.25", '"1234.25'), {}, "line 3: a quotation mark is not closed"),
        ('time,price,size,note\n1706693400,1,1,"a\n1706693401,1,1,"b\n', {}, "line 2: a quotation mark"),
        (
            with_times("2024-01-31,2025-06-01 09:30", header="date,time"),
            {},
            "line 2: the time has a date of its own",
        ),
        (CLEAN + "," * 5000, {}, "line 5: there are 5,001 fields"),
        (FORMS["a note over two lines"].replace("1235", "x"), {}, "line 5: the price 'x'"),
        (with_times("1706693400123", "170669340012", "1706693400125"), {}, "line 3: the time '170669340012'"),
        (with_times("1.70669E+12"), {}, "are rounded"),
        (with_times("2024-01-31 10:00Z", "2024-01-31 10:01"), {}, "Only some times"),
        (with_times("2024-01-31", header="date"), {"bad_rows": "skip"}, "not a date with a time of day"),
        (
            with_times("2024-03-10 02:30"),
            {"tz": "America/New_York"},
            "line 2: the clocks of America/New_York skip",
        ),
        (CLEAN, {"tz": "Mars/Olympus"}, "must name a time zone"),
        (CLEAN, {"date": "2024-01-31"}, "their own dates"),
        (CLEAN, {"unit": "s"}, "not numbers"),
        (CLEAN, {"symbol": "A"}, "has no symbols"),
        (CLEAN, {"format": "parquet"}, "in the format 'csv'"),
        (CLEAN, {"format": "lobster"}, "not in the format 'lobster'"),
        (CLEAN, {"encoding": "klingon"}, "cannot be read as klingon"),
        (CLEAN, {"columns": {"Qty": "size"}}, "columns has the key 'Qty'"),
        (CLEAN, {"columns": {"size": "lots"}}, "no single column 'lots'"),
        (CLEAN, {"keep": {"corr": 0}}, "does not have"),
        (CLEAN, {"keep": {"size": 1}}, "leaves no row"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_the_limit_is_on_what_is_kept(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 10_000)
    content = gzip.compress((HEADER + 1000 * ROWS[0] + ROWS[2]).encode())
    assert len(read(content, keep={"size": 7})) == 1
    for large in (content, gzip.compress(b"PAR1" + bytes(20_000))):
        with pytest.raises(ValueError, match="holds more than"):
            read(large)


def test_filters_come_before_the_checks(read):
    taq = "DATE,TIME_M,EX,TR_SCOND,TR_CORR,PRICE,SIZE\n" + "".join(
        f"20240131,9:30:0{i},{row},{i}\n"
        for i, row in enumerate(["N,,00,5", "P,F I,00,5", "N,Z,00,5", "N,,01,5", "D,,00,0"])
    )
    assert list(read(taq, drop={"price": 0})["size"]) == [0, 1, 2, 3]
    assert list(read(taq, keep={"tr_corr": 0, "ex": ["N", "P"]}, drop={"tr_scond": "Z"})["size"]) == [0, 1]
    assert list(read(taq, keep={"TR_SCOND": lambda text: "I" in text})["size"]) == [1]


@pytest.mark.parametrize(
    "content",
    [
        "7,0.5,23.0,8,9,1706693400123,True,True",
        "7,0.5,23.0,11.5,1706693400123000,False,True",
        "7,0.5,23.0,11.5,1706693400123,false",
        "id,price,qty,quote_qty,time,is_buyer_maker\n7,0.5,23.0,11.5,1706693400123,false",
    ],
)
def test_binance(read, content):
    assert list(read(content).itertuples(name=None)) == [(pd.Timestamp("2024-01-31 09:30:00.123Z"), 0.5, 23)]


def test_lobster(read, tmp_path):
    messages = "34200.1,1,1,50,100100,-1\n34200.200000001,4,1,50,100100,-1\n34201,7,0,0,-1,-1\n34202,5,0,9,100050,1\n"
    book = "100100,50,100000,70,100300,20,-9999999999,0\n" + "100300,20,100000,70,9999999999,0,99900,5\n" * 3
    assert list(read(messages, LOBSTER.format("message"))) == ["price", "size", "symbol"]
    trades = read(book, LOBSTER.format("orderbook"))
    assert list(trades.itertuples(name=None)) == [
        (pd.Timestamp("2024-01-31 09:30:00.200000001"), 10.01, 50, 10.0, 10.01, "XYZ"),
        (pd.Timestamp("2024-01-31 09:30:02"), 10.005, 9, 10.0, 10.03, "XYZ"),
    ]
    quotes = read_quotes(tmp_path / LOBSTER.format("message")).drop(columns="symbol")
    assert list(quotes) == [
        "bid",
        "ask",
        "bid_size",
        "ask_size",
        "bid_2",
        "ask_2",
        "bid_size_2",
        "ask_size_2",
    ]
    np.testing.assert_array_equal(quotes.iloc[0], [10, 10.01, 70, 50, np.nan, 10.03, 0, 20])
    assert read(messages, format="lobster", date="2024-01-31").index.equals(trades.index)
    with pytest.raises(ValueError, match="must match row by row"):
        read(book + book, LOBSTER.format("orderbook"))


def test_a_table_of_quotes(read):
    content = "date,time,OFR,BID,BIDSIZ,OFRSIZ,Bid Price 2\n2024-01-31,09:30:00,2.5,NA,3,4,1.5\n"
    quotes = read(content, reader=read_quotes)
    assert list(quotes) == ["bid", "ask", "bid_size", "ask_size", "bid_2"]
    np.testing.assert_array_equal(quotes.iloc[0], [np.nan, 2.5, 3, 4, 1.5])


def test_a_total_that_does_not_fall_on_one_morning():
    rows = ["02 10:00,1,100", "02 15:00,1,300", "03 10:00,1,500", "03 11:00,1,600", "04 10:00,1,100"]

    def file(rows):
        return io.StringIO("time,price,cum_volume\n" + "".join(f"2024-01-{row}\n" for row in rows))

    with pytest.warns(UserWarning, match="line 4: the total starts again on other days.*file of its own"):
        read_trades(file(rows))
    assert list(read_trades([file(rows[:2]), file(rows[2:4]), file(rows[4:])])["size"]) == [
        100,
        200,
        500,
        100,
        100,
    ]
    evening = ["02 15:00,1,300", "02 21:00,1,100", "03 09:00,1,500"]  # the day begins with its night session
    assert list(read_trades(file(evening))["size"]) == [300, 100, 400]


def test_a_filter_passes_over_text_that_is_nearly_a_number():
    text = "time,price,size,code\n2024-01-02 10:00,1,100,--5\n2024-01-02 10:01,1,200,-5\n"
    assert list(read_trades(io.StringIO(text), keep={"code": -5.0})["size"]) == [200]
