"""``python -m zastats`` fits ZAMEM and DZAMEM to the volumes in a file of trades, or to Seattle's rainfall."""

from __future__ import annotations

import argparse
import ast
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import pandas as pd

from zastats import DZAMEM, ZAMEM, datasets, intraday

# The arguments of read_trades that take one word, with their placeholder and their help.
_WORDS = {
    "symbol": ("SYMBOL", "the symbol to read, if the file has several"),
    "tz": ("ZONE", "the exchange's time zone, such as America/New_York"),
    "source_tz": ("ZONE", "the zone of the file's times, if it is not the exchange's"),
    "bad_rows": ("skip", "leave out rows that cannot be read, with a warning"),
    "format": ("NAME", "csv, excel, parquet, lobster or binance"),
    "date": ("YYYY-MM-DD", "the day, if the file has only times of day"),
    "unit": ("UNIT", "what numeric times count: s, ms, us, ns, days or hhmmss"),
    "decimal": ("MARK", "the decimal mark, a point or a comma"),
    "encoding": ("NAME", "the code page, such as cp1250"),
    "sheet": ("NAME", "the workbook's sheet"),
}
_PAIRS = {
    "columns": ("ROLE=COLUMN,...", "names or positions (from 0) of time, date, price, size and symbol"),
    "keep": ("COLUMN=VALUE,...", "read only rows with these values, such as corr=0,ex=N,ex=P"),
    "drop": ("COLUMN=VALUE,...", "leave out rows with these values"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"zastats: error: {message} (see --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = {name: value for name, value in vars(parser.parse_args(arguments)).items() if value is not None}
    if "file" not in options:
        if options:
            parser.error("the options need a TRADES_FILE")
        _demo()
        return 0
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
        try:
            _pipeline(**options)
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            _tell("error", f"Cannot read {error.filename or options['file']}: {error.strerror or error}.")
            return 1
        except (ValueError, ImportError) as error:
            _tell("error", error)
            return 1
    return 0


def _demo() -> None:
    rain = datasets.seattle_rainfall()
    for model in (ZAMEM, DZAMEM):
        print(model.from_formula("precipitation ~ wind.shift(1)", rain).fit().summary(), end="\n\n")


def _pipeline(file: str, every: str = "15s", hours: str | None = None, **reading: Any) -> None:
    """The steps of Hautsch, Malec and Schienle (2011), with a likelihood for round lots."""
    trades = intraday.read_trades(file, **reading)
    bars = intraday.aggregate(trades[["price", "size"]], every, hours)
    days, used = bars["day"].nunique(), bars["trades"].sum()
    zone = f" {bars.index.tz}" if bars.index.tz else ""
    print(f"Trades: {used:,} within the hours, of {len(trades):,} read")
    print(
        f"Hours:  {bars.attrs['hours']}{zone}{'' if hours else ', told from the trades (set them with --hours)'}"
    )
    print(
        f"Bins:   {len(bars):,} of {every} on {days:,} day{'s' * (days > 1)}, {(bars.trades == 0).sum():,} empty"
    )
    bars["pattern"] = intraday.Diurnal("spline", knots="30min").fit(bars.volume).factor(bars.index)
    bars["adjusted"], options = bars.volume / bars.pattern, {"exposure": "pattern", "rounded_to": "auto"}
    print(
        "The exposure is a spline in the time of day, with a knot every 30 minutes. Adjusted is volume over it.\n"
    )
    table = pd.DataFrame(intraday.describe(bars[["volume", "adjusted"]]))
    print(table.to_string(float_format="{:,.3f}".format), end="\n\n", flush=True)
    print(ZAMEM.from_formula("volume ~ 1", bars, **options).fit().summary(), end="\n\n", flush=True)
    if bars.volume.all():
        print("No bin is empty, so there is no DZAMEM to fit. Shorter bins (--every) may have zeros.")
    else:
        print(DZAMEM.from_formula("volume ~ 1", bars, **options).fit().summary(), flush=True)


def _parser() -> _Parser:
    parser = _Parser(
        prog="python -m zastats",
        description="Sums a file's trades over bins, and fits ZAMEM and DZAMEM to the volumes, with their diurnal "
        "pattern and round lots. Without a file, fits them to Seattle's rainfall.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "file", nargs="?", metavar="TRADES_FILE", help="CSV, TSV, Parquet, Excel, LOBSTER or Binance"
    )
    parser.add_argument("--every", metavar="LENGTH", help="the length of a bin (default: 15s)")
    parser.add_argument(
        "--hours", metavar="OPEN-CLOSE", help="such as 09:30-16:00 (default: told from the trades)"
    )
    reading = parser.add_argument_group("reading the file")
    for name, (placeholder, text) in _WORDS.items():
        reading.add_argument(_flag(name), metavar=placeholder, help=text)
    reading.add_argument(
        "--dayfirst", action=argparse.BooleanOptionalAction, help="whether 03/04/2024 is 3 April"
    )
    for name, (placeholder, text) in _PAIRS.items():
        reading.add_argument(
            _flag(name), metavar=placeholder, help=text, type=_columns if name == "columns" else _pairs
        )
    return parser


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _pairs(text: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for item in text.split(","):
        name, equals, value = item.partition("=")
        if not equals:
            raise argparse.ArgumentTypeError(f"{item!r} is not of the form NAME=VALUE")
        pairs.setdefault(name.strip(), []).append(value.strip())
    return pairs


def _columns(text: str) -> dict[str, str | int | None]:
    return {
        role: int(name) if name.isdecimal() else name or None for role, (*_, name) in _pairs(text).items()
    }


def _tell(kind: str, message: object) -> None:
    """Prints one line, in which Python's keyword arguments are spelled as this command's options."""
    names = "|".join([*_WORDS, *_PAIRS, "dayfirst", "every", "hours"])
    line = re.sub(
        rf"\b({names})=('[^'\\]*'|True|False|{{[^{{}}]*}})", _as_option, " ".join(str(message).splitlines())
    )
    print(f"zastats: {kind}: {line}", file=sys.stderr)


def _as_option(match: re.Match[str]) -> str:
    try:
        name, value = match[1], ast.literal_eval(match[2])
    except (ValueError, SyntaxError):  # the file's own text, quoted in the message
        return match[0]
    if isinstance(value, bool):
        return _flag(name if value else f"no_{name}")
    if isinstance(value, dict):
        value = ",".join(f"{key}={entry}" for key, entry in value.items())
    return f"{_flag(name)} {value if re.fullmatch(r'[^ .,][^ ]*', str(value)) else repr(value)}"


if __name__ == "__main__":
    sys.exit(main())
