"""The command's options, and messages in which they stand for Python's keyword arguments."""

from __future__ import annotations

import argparse
import ast
import re
import shlex
import sys
from typing import Any, NoReturn

from zastats._command.fitting import MODELS

KINDS = ("trades", "bars", "series")
# The arguments of read_trades that take one word, with their placeholder and their help.
_WORDS = {
    "symbol": ("SYMBOL", "the symbol to read, if the file has several"),
    "tz": ("ZONE", "the exchange's time zone, such as America/New_York"),
    "source_tz": ("ZONE", "the zone of the file's times, if it is not the exchange's"),
    "bad_rows": ("skip", "leave out rows that cannot be read, with a warning"),
    "format": ("NAME", "csv, excel, parquet, feather, lobster or binance"),
    "date": ("YYYY-MM-DD", "the day, if the file has only times of day"),
    "unit": ("UNIT", "what numeric times count: s, ms, us, ns, days or hhmmss"),
    "decimal": ("MARK", "the decimal mark, a point or a comma"),
    "encoding": ("NAME", "the code page, such as cp1250"),
    "sheet": ("NAME", "the workbook's sheet"),
}
_PAIRS = {
    "columns": (
        "ROLE=COLUMN,...",
        "names or positions (from 0) of time, date, price, size, total and symbol",
    ),
    "keep": ("COLUMN=VALUE,...", "read only rows with these values, such as corr=0,ex=N,ex=P"),
    "drop": ("COLUMN=VALUE,...", "leave out rows with these values"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"zastats: error: {message} (see --help)\n")


def parser() -> _Parser:
    parser = _Parser(
        prog="zastats",
        description="Fits ZAMEM and DZAMEM to a plain series, or to the volumes of trades or bars, summed over bins, "
        "with their diurnal pattern and round lots. Without a file, fits them to Seattle's rainfall.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "file", nargs="*", metavar="FILE", help="files or a folder: CSV, Parquet, Feather or Excel"
    )
    parser.add_argument("--kind", choices=KINDS, help="what the rows are (default: told from the file)")
    parser.add_argument(
        "--every", metavar="LENGTH", help="the length of a bin (default: 15s, or that of a bar)"
    )
    parser.add_argument(
        "--hours", metavar="OPEN-CLOSE", help="such as 09:30-16:00 (default: told from the file)"
    )
    fitting = parser.add_argument_group(
        "fitting", "Of two fits, that with the lower BIC is forecast, saved and drawn."
    )
    fitting.add_argument(
        "--formula", help="such as 'rain ~ wind.shift(1)' (default: the volume, or the first series)"
    )
    fitting.add_argument(
        "--model", choices=MODELS, type=str.upper, help="(default: ZAMEM, and DZAMEM if there are zeros)"
    )
    fitting.add_argument(
        "--forecast", metavar="STEPS", type=_steps, help="print so many steps; 'day' runs to the close"
    )
    fitting.add_argument("--save", metavar="FILE", help="save the fit, for zastats.load")
    fitting.add_argument("--plot", metavar="FILE", help="draw its diagnostics, as PNG, PDF or SVG")
    reading = parser.add_argument_group("reading the file")
    for name, (placeholder, text) in _WORDS.items():
        reading.add_argument(_flag(name), metavar=placeholder, help=text)
    reading.add_argument(
        "--dayfirst", action=argparse.BooleanOptionalAction, help="whether 03/04/2024 is 3 April"
    )
    reading.add_argument(
        "--label", choices=("left", "right"), help="whether a bar is stamped at its start or its end"
    )
    reading.add_argument(
        "--auctions", action="store_const", const=True, help="also read LOBSTER's auction crosses"
    )
    for name, (placeholder, text) in _PAIRS.items():
        kind = _columns if name == "columns" else _pairs
        reading.add_argument(_flag(name), metavar=placeholder, help=text, type=kind, action=_Merge)
    return parser


class _Merge(argparse.Action):
    """An option that is given twice keeps both values."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option: Any = None) -> None:
        merged = getattr(namespace, self.dest) or {}
        for name, value in values.items():
            merged[name] = [*merged.get(name, []), *value] if isinstance(value, list) else value
        setattr(namespace, self.dest, merged)


def _steps(text: str) -> int | str:
    if text != "day" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is neither a positive number of steps nor 'day'")
    return text if text == "day" else int(text)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _pairs(text: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for item in re.split(",(?=[^,]*=)", text):  # a value may have commas of its own
        name, equals, value = item.partition("=")
        if not equals:
            raise argparse.ArgumentTypeError(f"{item!r} is not of the form NAME=VALUE")
        pairs.setdefault(name.strip(), []).append(value.strip())
    return pairs


def _columns(text: str) -> dict[str, str | int | None]:
    return {
        role: int(name) if name.isdecimal() else name or None for role, (*_, name) in _pairs(text).items()
    }


def tell(kind: str, message: object) -> None:
    """Prints one line, in which Python's keyword arguments are spelled as this command's options."""
    names = "|".join([*_WORDS, *_PAIRS, "dayfirst", "every", "hours", "label"])
    line = re.sub(
        rf"\b({names})=('[^'\\]*'|True|False|{{[^{{}}]*}})", _as_option, " ".join(str(message).splitlines())
    )
    line = re.sub(r"\b(it|them) with read_(trades|bars)\b", r"\1 with --kind \2", line)
    print(f"zastats: {kind}: {line}", file=sys.stderr)


def _as_option(match: re.Match[str]) -> str:
    try:
        name, value = match[1], ast.literal_eval(match[2])
    except (ValueError, SyntaxError):  # the file's own text, quoted in the message
        return match[0]
    if isinstance(value, bool):
        return _flag(name if value else f"no_{name}")
    if isinstance(value, dict):
        lists = {key: entry if isinstance(entry, list) else [entry] for key, entry in value.items()}
        value = ",".join(f"{key}={entry}" for key, entries in lists.items() for entry in entries)
    return f"{_flag(name)} {repr(value) if value in ('.', ',') else shlex.quote(value)}"
