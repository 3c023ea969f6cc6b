"""python -m zastats."""

import subprocess
import sys

import pytest

from zastats import DZAMEM, ZAMEM, datasets, intraday
from zastats.__main__ import main


@pytest.fixture(scope="module")
def trades():
    return datasets.simulate_trades(2)


@pytest.fixture
def file(trades, tmp_path):
    trades.to_csv(tmp_path / "trades.csv")
    return str(tmp_path / "trades.csv")


def test_without_a_file_it_is_the_demo(capsys):
    assert main([]) == 0
    assert capsys.readouterr().out.count("precipitation") == 2


def test_prints_the_fits_of_the_pipeline(trades, file, capsys):
    assert main([file, "--every", "20s", "--hours", "10:00-15:00"]) == 0
    out = capsys.readouterr().out
    volume = intraday.aggregate(trades, "20s", ("10:00", "15:00")).volume
    pattern = intraday.Diurnal().fit(volume).factor(volume.index)
    assert f"{len(trades.between_time('10:00', '15:00')):,} within the hours, of {len(trades):,} read" in out
    assert "1,800 of 20s on 2 days" in out
    for model in (ZAMEM, DZAMEM):
        assert f"{model(volume, exposure=pattern, rounded_to=100).fit().llf:.4f}" in out


def test_a_series_without_zeros_gets_one_fit(file, capsys):
    assert main([file, "--every", "5min"]) == 0
    assert "no DZAMEM to fit" in capsys.readouterr().out


def test_reading_options_and_warnings(trades, tmp_path, capsys):
    path = tmp_path / "own.csv"
    path.write_text(trades.rename(columns={"size": "lots"}).to_csv() + "Total,,,,,\n")
    assert (
        main([str(path), "--columns", "size=lots", "--drop", "lots=100,lots=200", "--bad-rows", "skip"]) == 0
    )
    out, err = capsys.readouterr()
    assert f"of {(~trades['size'].isin([100, 200])).sum():,} read" in out
    assert err.startswith(f"zastats: warning: Left out as bad: own.csv, line {len(trades) + 2}:")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,price,size,symbol\n1706693400,1,1,A\n1706693400,1,1,B", [], "as with --symbol A."),
        ("time,price,size\n03/04/2024 10:00,1,1", [], "Pass --dayfirst or --no-dayfirst."),
        ("time;price;size\n1706693400;1;1.000", [], "Pass --decimal '.' or --decimal ','."),
        ("time,price,lots\n1706693400,1,1", [], "--columns size=NAME"),
        ("time,price,size\n1706693400,1,1\n1706693400,x,1", [], "line 3"),
        ("time,price,size\n1706693400,1,1", [], "only one time of day"),
        (None, ["--every", "15"], "with its unit"),
        (None, ["--every", "1ns"], "above the limit"),
        (None, ["--every", "6h"], "rows"),
        (None, ["--hours", "9-4"], "not a time of day"),
        (None, ["--hours", "01:00-02:00"], "--tz America/New_York"),
    ],
)
def test_a_mistake_gets_one_line(file, tmp_path, capsys, content, options, message):
    if content:
        (tmp_path / "trades.csv").write_text(content)
    assert main([file, *options]) == 1
    (line,) = (line for line in capsys.readouterr().err.splitlines() if "zastats: warning: " not in line)
    assert line.startswith("zastats: error: ") and message in line


@pytest.mark.parametrize(
    "arguments", [["--every", "1s"], ["a.csv", "--keep", "corr"], ["a.csv", "--evry", "1s"]]
)
def test_a_wrong_command_line_gets_one_line(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_the_exit_status_reaches_the_shell(tmp_path):
    run = subprocess.run(
        [sys.executable, "-m", "zastats", tmp_path / "absent.csv"], capture_output=True, text=True
    )
    assert (
        run.returncode == 1
        and run.stderr.startswith("zastats: error: Cannot read")
        and run.stderr.count("\n") == 1
    )
