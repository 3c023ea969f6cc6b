"""The command."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import zastats
from zastats import DZAMEM, MEM, ZAMEM, datasets, intraday
from zastats.__main__ import main

VENDORS = Path(__file__).parent / "intraday" / "vendors"
RAIN = datasets.seattle_rainfall()[:400]


@pytest.fixture(scope="module")
def trades():
    return datasets.simulate_trades(2)


@pytest.fixture
def file(trades, tmp_path):
    trades.to_csv(tmp_path / "trades.csv")
    return str(tmp_path / "trades.csv")


def test_without_a_file_it_is_the_demo(capsys):
    assert main([]) == 0
    summary, diagnostics = capsys.readouterr().out.split("\n\nDiagnostics of ZAMEM")
    assert "Ljung-Box" in diagnostics
    readme = Path(__file__).parents[1] / "README.rst"
    assert " ".join(summary.split()) in " ".join(readme.read_text().split())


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
        ("time,price,size,type\n1706693400,1,1,Q\n1706693401,1,1,T", [], "--keep type=T"),
        ("date,y\n2024-01-01,1\n2024-01-02,0", ["--every", "1h"], "plain series"),
        ("date,y\n2024-01-01,-1\n2024-01-02,0", [], "--formula"),
        (None, ["--formula", "volume ~ nothing"], "nothing"),
        (None, ["--plot", "picture.xyz"], ".png"),
        (None, ["--save", "no/such/folder"], "Cannot write"),
        (None, ["--every", "15"], "with its unit"),
        (None, ["--every", "1ns"], "above the limit"),
        (None, ["--every", "6h", "--model", "ZAMEM"], "rows"),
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


def test_bars_keep_their_length_and_get_their_zeros_back(trades, tmp_path, capsys):
    bars = intraday.aggregate(trades[::8], "1min", "09:30-16:00")
    bars.query("volume > 0")[["volume"]].assign(close=10).to_csv(path := tmp_path / "bars.csv")
    saved, picture = tmp_path / "fit.zastats", tmp_path / "fit.png"
    options = ["--model", "zamem", "--forecast", "2", "--save", str(saved), "--plot", str(picture)]
    assert main([str(path), "--hours", "09:30-16:00", *options]) == 0
    out, results = capsys.readouterr().out, zastats.load(saved)
    assert f"780 of 1min on 2 days, {(bars.volume == 0).sum()} empty" in out and "DZAMEM" not in out
    assert f"{results.llf:.4f}" in out and picture.read_bytes().startswith(b"\x89PNG")
    assert out.splitlines()[-1].startswith("2024-01-10 09:31:00")


@pytest.mark.parametrize(
    "content",
    [
        RAIN.to_csv(),
        RAIN.to_csv(index=False),
        RAIN.rename_axis("Datum").to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
        "Seattle\nRain, in mm\n\n" + RAIN.to_csv(sep="\t", date_format="%b %d %Y").replace("\n", "\n\n"),
        RAIN[::-1].assign(sky="grey").to_csv(date_format="%Y%m%d"),
        RAIN.precipitation.to_csv(index=False, sep=";", decimal=","),
        RAIN.precipitation.to_csv(header=False),
        RAIN.reset_index(drop=True).to_csv(),
    ],
)
def test_a_plain_series_in_any_form(tmp_path, capsys, content):
    (tmp_path / "rain.csv").write_text(content, encoding="utf-16")
    assert main([str(tmp_path / "rain.csv"), "--model", "MEM"]) == 0
    assert f"{MEM(RAIN.precipitation, rounded_to='auto').fit().llf:.4f}" in capsys.readouterr().out


def test_a_formula_and_its_forecast(tmp_path, capsys):
    RAIN.to_csv(path := tmp_path / "rain.csv")
    formula = "wind ~ np.log1p(precipitation.shift(1))"
    assert main([str(path), "--formula", formula, "--model", "MEM", "--forecast", "1"]) == 0
    mean = MEM.from_formula(formula, RAIN, rounded_to="auto", eval_env={"np": np}).fit().forecast(1).iloc[0]
    assert capsys.readouterr().out.splitlines()[-1].split()[:2] == ["2013-02-04", f"{mean:.4g}"]


def test_a_short_series_of_demand(capsys):
    assert main([str(VENDORS / "daily_demand.csv"), "--columns", "size=demand"]) == 0
    out, err = capsys.readouterr()
    assert "too few for dynamics" in out and "Zero-Augmented" in out and not err


@pytest.mark.parametrize(
    "order",
    ["date wind temp_max", "wind temp_max date", "date symbol wind temp_max", "symbol wind date temp_max"],
)
def test_a_position_counts_the_columns_of_the_file(order, tmp_path, capsys):
    names = order.split()
    RAIN.assign(symbol="SEA").reset_index()[names].to_csv(path := tmp_path / "rain.csv", index=False)
    assert main([str(path), "--columns", f"size={names.index('wind')}", "--model", "MEM"]) == 0
    assert "Series: wind " in capsys.readouterr().out


def test_a_remedy_can_be_pasted(trades, tmp_path, capsys):
    trades.assign(cond=np.resize(["@", "@  M", "@ Q"], len(trades))).to_csv(path := tmp_path / "taq.csv")
    arguments = [str(path), "--model", "MEM", "--every", "1min"]
    main(arguments)
    main([*arguments, *shlex.split(capsys.readouterr().err.partition(", add ")[2].splitlines()[0][:-1])])
    out, err = capsys.readouterr()
    assert f"of {len(trades[::3]):,} read" in out and "official" not in err
