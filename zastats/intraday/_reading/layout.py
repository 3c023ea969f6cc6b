"""Finds the header among a file's first rows, and the role of each column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from zastats.intraday._reading import vendors
from zastats.intraday._reading.names import (
    BARS,
    QUOTES,
    SERIES,
    TRADES,
    Kind,
    Row,
    is_data,
    matching,
    position,
    role_of,
    simplify,
)
from zastats.intraday._reading.options import Options
from zastats.intraday._reading.vendors import LOBSTER, LOBSTER_NAME, UNKNOWN, Vendor

_NUMBER = re.compile(r"[-+$€£¥]?[.,]?\d[\d.,' \u00a0\u202f]*([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Layout:
    skip: int  # the rows above the data
    names: list[str]
    roles: dict[str, int]
    vendor: Vendor = UNKNOWN
    symbol: str | None = None  # that the header gives to all rows


def with_header(rows: Sequence[Row], kind: Kind, options: Options, file: str) -> Layout | None:
    for number, row in enumerate(rows):
        if (
            len(row) < 2
            or is_data(row)
            or not any(row)
            or (options.format == "lobster" and not matching(row, LOBSTER.events))
        ):
            continue
        row, depth, symbol = _unstacked(rows[number:], options, file)
        found = candidates(row, kind, options, file)
        named = any(not isinstance(options.columns.get(role), int) for role in found)
        if named and not _missing(found, kind, options):
            return _layout(number + depth, row, found, options, file, symbol)
    return None


def without_header(rows: Sequence[Row], kind: Kind, options: Options, file: str) -> Layout | None:
    """A vendor's layout, or the one that the user gives by position."""
    data = {number: _trimmed(row) for number, row in enumerate(rows) if is_data(row)}
    if not data:
        return None
    skip, widths = min(data), Counter(map(len, data.values()))
    width = max(widths, key=lambda width: (widths[width], width))
    row, given = next(row for row in data.values() if len(row) == width), options.columns
    lobster = options.format == "lobster" or (options.format is None and LOBSTER_NAME.search(file))
    if all(isinstance(given.get(role), int) for role in kind.needed) and not (lobster and width in (6, 7)):
        roles = {role: place for role, place in given.items() if place is not None}
        fits = all(isinstance(place, int) and place < width for place in roles.values())
        return Layout(skip, [str(i) for i in range(width)], roles) if fits else None
    if lobster and width in (6, 7) and kind is not BARS:
        names = vendors.LOBSTER_COLUMNS[:width]
        return Layout(skip, names, {role: names.index(role) for role in TRADES.needed}, LOBSTER)
    for name, holds, pattern, columns in vendors.HEADERLESS:
        names = columns.split()[:width]
        allowed = options.format != "lobster" and (options.format != "binance" or name == "binance")
        if holds is kind and allowed and re.fullmatch(pattern, ",".join(row), re.IGNORECASE):
            roles = {
                role: i for i, role in enumerate(names) if kind.takes(role) and given.get(role, i) is not None
            }
            if kind is not BARS or (not any(map(any, rows[max(skip - 1, 0) : skip])) and _is_bar(row, roles)):
                return Layout(skip, names, roles)
    return None


def of_series(rows: Sequence[Row], kind: Kind, options: Options, file: str) -> Layout | None:
    """Any names will do: the header is the last row of text above the numbers that is as wide as they are."""
    filled = {number: row for number, row in enumerate(map(_trimmed, rows)) if row}
    numeric = {number for number, row in filled.items() if any(map(_NUMBER.fullmatch, row))}
    if not numeric:
        return None
    width = Counter(len(filled[number]) for number in numeric).most_common(1)[0][0]
    wide = [number for number, row in filled.items() if len(row) >= width]
    for number in wide:
        row, depth, symbol = _unstacked(rows[number:], options, file)
        found = candidates(row, kind, options, file)
        below = next((n for n in filled if n >= number + depth), None)
        dated = below is not None and "time" in found and not any(cell[:1].isdigit() for cell in row)
        if (dated or (below in numeric and (number not in numeric or found))) and not _missing(
            found, kind, options
        ):
            if not {"time", "date"} & {*found, *options.columns} and _is_date(filled[below or 0][0]):
                found["time"] = [0]
            return _layout(number + depth, _trimmed(row), found, options, file, symbol)
        if number in numeric:
            break
    first = min(numeric)
    if first != min(filled):
        return None
    names = [f"column{i}" for i in range(width)]
    return Layout(first, names, {"time": 0} if _is_date(filled[first][0]) else {})


def not_found(rows: Sequence[Row], kind: Kind, options: Options, file: str, garbled: bool) -> ValueError:
    """Why no layout fits, in terms of the row that is most like a header."""
    rows = [row for row in rows if any(cell.strip() for cell in row)]
    if not rows:
        return ValueError(f"{file} is empty. Export it again.")
    row = max(rows, key=lambda row: (len(candidates(row, kind, options, file)), len(row)))
    shown = ", ".join(repr(cell.strip()[:30]) for cell in row[:15]) + (", ..." if len(row) > 15 else "")
    hint = " If the names look garbled, name the code page, as with encoding='gbk'." * garbled
    if options.format in ("lobster", "binance"):
        return ValueError(
            f"{file} is not in the format {options.format!r}: a row reads {shown}. Check the format."
        )
    for role, source in options.columns.items():
        if source is not None and position(row, source) is None:
            return ValueError(
                f"{file} has no single column {source!r} for the {role}. It has {shown}: name one.{hint}"
            )
    if kind is SERIES:
        return ValueError(f"{file} has no header with numbers below it: a row reads {shown}. Check the file.")
    if kind is TRADES and (holds_bars(row, file) or without_header([row], BARS, Options(), file)):
        return ValueError(f"{file} holds bars, not trades. Read it with read_bars.")
    if is_data(row):
        example = {role: i for i, role in enumerate(kind.needed)}
        return ValueError(
            f"{file} has no header: a row reads {shown}. Give the positions, counted from 0, as with "
            f"columns={example}. If it holds LOBSTER's messages, pass format='lobster' instead."
        )
    missing = _missing(candidates(row, kind, options, file), kind, options)
    if (
        kind is TRADES
        and "price" in missing
        and not _missing(candidates(row, QUOTES, Options(), file), QUOTES, Options())
    ):
        hint += " If it holds only quotes, read it with read_quotes."
    return ValueError(
        f"{file} has no column known as {' or '.join(missing)} among {shown}. "
        f"Say which it is, as with columns={dict.fromkeys(missing, 'NAME')}.{hint}"
    )


def holds_bars(header: Row, file: str) -> bool:
    """By a close, or a range. A ticker's snapshots have the day's range too, but a last price beside it."""
    roles = candidates(header, BARS, Options(), file)
    has_last = "price" in candidates(header, TRADES, Options(), file)
    return "volume" in roles and (bool(matching(header, "close")) or (not has_last and "close" in roles))


def candidates(row: Row, kind: Kind, options: Options, file: str) -> dict[str, list[int]]:
    """The columns that could play each role, and are equally likely to."""
    given = {role: position(row, source) for role, source in options.columns.items() if source is not None}
    ranked = {role: {place: -2} for role, place in given.items() if place is not None}
    own = {
        place: (role, -1)
        for role, pattern in vendors.vendor_of(row, file, options.format).roles.items()
        for place in matching(row, pattern)
        if kind.takes(role)
    }
    for place, name in enumerate(row):
        role, rank = own.get(place) or role_of(name, kind) or ("", 0)
        if role and role not in options.columns and place not in given.values():
            ranked.setdefault(role, {})[place] = rank
    found = {
        role: [place for place, rank in ranks.items() if rank == min(ranks.values())]
        for role, ranks in ranked.items()
    }
    if "size" in found and "total" in found:
        del found["size" if "total" in options.columns else "total"]
    if "time" not in found and "time" not in options.columns:
        if "date" in found:
            found["time"] = found.pop("date")
        elif kind.daily and (periods := matching(row, "day|month|period")):
            found["time"] = periods[:1]
        elif found and not row[0].strip() and kind is not SERIES:  # as pandas writes an index without a name
            found["time"] = [0]
    return found


def _layout(
    skip: int, row: Row, found: dict[str, list[int]], options: Options, file: str, symbol: str | None
) -> Layout:
    names = [name.strip() for name in row]
    while len(names) > 1 + max((max(places) for places in found.values()), default=0) and not names[-1]:
        names.pop()
    roles = {role: _pick(role, found[role], names, file) for role in found}
    return Layout(skip, names, roles, vendors.vendor_of(names, file, options.format), symbol)


def _unstacked(rows: Sequence[Row], options: Options, file: str) -> tuple[Row, int, str | None]:
    """The names, the rows that they take, and their symbol. yfinance writes fields, symbols and the index's name."""
    filled = list(islice((number for number, row in enumerate(rows) if "".join(row).strip()), 3))
    levels = {simplify(rows[number][0]): rows[number] for number in filled[:2]}
    if levels.keys() != {"price", "ticker"} or len(filled) < 3 or "".join(rows[filled[2]][1:]).strip():
        return rows[0], 1, None
    symbols = [cell.strip() for cell in levels["ticker"]]
    symbol = choose_symbol(sorted(set(symbols[1:]) - {""}), options.symbol, file)
    names = [
        name if own == symbol else f"{name} of {own}"
        for name, own in zip(levels["price"], symbols, strict=False)
    ]
    return [rows[filled[2]][0], *names[1:]], filled[2] + 1, symbol


def choose_symbol(
    symbols: Sequence[str], wanted: str | None, file: str, at_least: bool = False
) -> str | None:
    shown = ", ".join(symbols[:10]) + (", ..." if len(symbols) > 10 else "")
    if wanted is None:
        if len(symbols) > 1:
            raise ValueError(
                f"{file} holds {'at least ' * at_least}{len(symbols):,} symbols ({shown}). "
                f"Choose one, as with symbol={symbols[0]!r}."
            )
        return symbols[0] if symbols else None
    if not symbols:
        raise ValueError(
            f"{file} has no symbols. Leave symbol out, or name their column, as with columns={{'symbol': 'NAME'}}."
        )
    matches = [wanted] if wanted in symbols else [s for s in symbols if s.casefold() == wanted.casefold()]
    if len(matches) != 1:
        raise NoRows(f"{file} does not hold the symbol {wanted!r}. Choose from {shown}.")
    return matches[0]


class NoRows(ValueError):
    """A sound file has nothing of what is asked for. Among several files, that need not be a fault."""


def _trimmed(row: Row) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_date(text: str) -> bool:
    return bool(re.match(r"\d+[-/]\d|\d+\.\d+\.\d|(19|20)\d\d[01]\d[0-3]\d|.*[A-Za-z]{3}.*\d\d$", text))


def _is_bar(row: Row, roles: dict[str, int]) -> bool:
    try:
        prices = [float(row[roles[role]]) for role in ("low", "open", "close", "high")]
    except (KeyError, ValueError):
        return False
    return prices[0] == min(prices) and prices[-1] == max(prices)


def _missing(found: dict[str, list[int]], kind: Kind, options: Options) -> list[str]:
    given = [role for role, source in options.columns.items() if source is not None]
    present = {*found, *(["size"] if "total" in found else [])}
    return [role for role in dict.fromkeys([*kind.needed, *given]) if role not in present]


def _pick(role: str, places: list[int], names: Row, file: str) -> int:
    if len(places) > 1:
        rivals = [names[place] for place in places]
        choice = {role: rivals[0] if len(set(rivals)) > 1 else places[0]}
        raise ValueError(
            f"In {file}, {' and '.join(map(repr, rivals))} could each be the {role}. "
            f"Choose one, as with columns={choice}."
        )
    return places[0]
