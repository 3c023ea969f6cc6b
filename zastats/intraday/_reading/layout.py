"""Finds the header among a file's first rows, and the role of each column."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from zastats.intraday._liquidity import level_name
from zastats.intraday._reading.options import Options

TRADES = ("time", "price", "size")
QUOTES = ("time", "bid", "ask")
LOBSTER_NAME = re.compile(r"(?:(.+)_(\d{4}-\d\d-\d\d)_\d+_\d+_)?(message|orderbook)_\d+", re.IGNORECASE)

# Names as `simplify` leaves them. A role's own name wins over the others.
_NAMES = {
    "time": "time timestamp datetime timem dt ts tradetime transacttime transactiontime tsevent timeofday",
    "date": "date tradedate",
    "price": "price tradeprice last lastprice px",
    "size": "size volume quantity qty shares amount vol tradesize tradevolume lastsize",
    "symbol": "symbol ticker sym symroot ric instrument",
    "suffix": "symsuffix",
    "bid": "bid bidprice bestbid bidpx",
    "ask": "ask askprice bestask askpx offer ofr",
    "bid_size": "bidsize bidsiz bidqty bidvolume bidsz",
    "ask_size": "asksize asksiz askqty askvolume asksz ofrsiz offersize",
}
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names.split()}
_BOOK = ("bid", "ask", "bid_size", "ask_size")
_LOBSTER = ["time", "type", "id", "size", "price", "direction"]
_LOBSTER_HEADER = re.compile(r"time,\w*type,\w*id,size,price,\w*direction")
_BINANCE_AGGREGATED = ["id", "price", "size", "first_id", "last_id", "time", "buyer_is_maker", "best_match"]
_BINANCE = ["id", "price", "size", "quote_size", "time", "buyer_is_maker", "best_match"]

Row = Sequence[str]


@dataclass(frozen=True)
class Layout:
    skip: int  # the rows above the data
    names: list[str]
    roles: dict[str, int]
    lobster: bool = False


def simplify(name: Any) -> str:
    """A column's name without its letter case, its punctuation and a unit in brackets."""
    return re.sub(
        r"(?<=.)\(.*\)|(?<=.)\[.*\]|[\W_]", "", unicodedata.normalize("NFKC", str(name)).casefold().strip()
    )


def is_book_role(role: str) -> bool:
    return re.sub(r"_\d+$", "", role) in _BOOK


def position(names: Row, source: str | int) -> int | None:
    """Where the column that the user names or numbers is."""
    if isinstance(source, int):
        return source if 0 <= source < len(names) else None
    for form in (str.strip, simplify):
        found = [i for i, name in enumerate(names) if form(name) == form(str(source))]
        if len(found) == 1:
            return found[0]
    return None


def with_header(rows: Sequence[Row], needed: Row, options: Options, file: str) -> Layout | None:
    for number, row in enumerate(rows):
        found = _candidates(row, needed, options)
        named = any(not isinstance(options.columns.get(role), int) for role in found)
        if named and not _missing(found, needed, options) and not _is_data(row):
            names = [name.strip() for name in row]
            if options.format is None and _LOBSTER_HEADER.match(",".join(map(simplify, row))):
                raise ValueError(
                    f"{file} has the columns of LOBSTER's messages, most of which are not trades. Pass "
                    "format='lobster', or format='csv' if its rows are trades with ordinary prices."
                )
            while len(names) > 1 + max(max(places) for places in found.values()) and not names[-1]:
                names.pop()
            return Layout(number + 1, names, {role: _pick(role, found[role], names, file) for role in found})
    return None


def without_header(rows: Sequence[Row], needed: Row, options: Options, file: str) -> Layout | None:
    """The layout of LOBSTER's and Binance's files, or the one that the user gives by position."""
    skip = next((number for number, row in enumerate(rows) if _is_data(row)), None)
    if skip is None:
        return None
    widths = [
        max(i + 1 for i, cell in enumerate(row) if cell.strip()) for row in rows[skip:] if _is_data(row)
    ]
    width = max(set(widths), key=lambda width: (widths.count(width), width))
    row = [cell.strip() for cell in [row for row in rows[skip:] if _is_data(row)][widths.index(width)]]
    given = options.columns
    if all(isinstance(given.get(role), int) for role in needed):
        if not all(isinstance(place, int) and place < width for place in given.values() if place is not None):
            return None
        roles = {role: place for role, place in given.items() if place is not None}
        return Layout(skip, [str(i) for i in range(width)], roles)
    flags = [i for i, cell in enumerate(row) if cell.lower() in ("true", "false")]
    lobster = options.format == "lobster" or (options.format is None and LOBSTER_NAME.search(file))
    if lobster and width in (6, 7):
        names = [*_LOBSTER, "participant"][:width]
    elif options.format in (None, "binance") and flags and flags[0] in (5, 6) and width <= flags[0] + 2:
        names = (_BINANCE if flags[0] == 5 else _BINANCE_AGGREGATED)[:width]
    else:
        return None
    if not lobster and needed != TRADES:
        return None
    return Layout(skip, names, {role: names.index(role) for role in TRADES}, bool(lobster))


def not_found(rows: Sequence[Row], needed: Row, options: Options, file: str) -> ValueError:
    """Why no layout fits, in terms of the row that is most like a header."""
    rows = [row for row in rows if any(cell.strip() for cell in row)]
    if not rows:
        return ValueError(f"{file} is empty. Export it again.")
    row = max(rows, key=lambda row: (len(_candidates(row, needed, options)), len(row)))
    shown = ", ".join(repr(cell.strip()[:30]) for cell in row[:15]) + (", ..." if len(row) > 15 else "")
    if options.format in ("lobster", "binance"):
        return ValueError(
            f"{file} is not in the format {options.format!r}: a row reads {shown}. Check the format."
        )
    for role, source in options.columns.items():
        if source is not None and position(row, source) is None:
            return ValueError(
                f"{file} has no single column {source!r} for the {role}. It has {shown}: name one."
            )
    if _is_data(row):
        example = {role: i for i, role in enumerate(needed)}
        return ValueError(
            f"{file} has no header: a row reads {shown}. Give the positions, counted from 0, as with "
            f"columns={example}, or pass format='lobster'."
        )
    missing = _missing(_candidates(row, needed, options), needed, options)
    return ValueError(
        f"{file} has no column known as {' or '.join(missing)} among {shown}. "
        f"Say which it is, as with columns={dict.fromkeys(missing, 'NAME')}."
    )


def _is_data(row: Row) -> bool:
    """Titles and headers have at most one cell that starts like a number."""
    return sum(bool(re.match(r"\s*[-+$]?\d", cell)) for cell in row) > 1


def _role(name: str) -> str | None:
    base, level = re.fullmatch(r"(.*?)([1-9]\d{0,2})?", simplify(name)).groups()  # type: ignore[union-attr]
    role = _ROLE_OF.get(base)
    if level is None:
        return role
    return level_name(role, int(level)) if role in _BOOK else None


def _candidates(row: Row, needed: Row, options: Options) -> dict[str, list[int]]:
    """The columns that could play each role."""
    given = {role: position(row, source) for role, source in options.columns.items() if source is not None}
    found = {role: [place] for role, place in given.items() if place is not None}
    unused = ("price", "size") if needed == QUOTES else ()
    for place, name in enumerate(row):
        role = _role(name)
        if role is None or role in options.columns or role in unused or place in given.values():
            continue
        if needed == QUOTES or role in ("bid", "ask") or not is_book_role(role):
            found.setdefault(role, []).append(place)
    if "time" not in found and "time" not in options.columns:
        if "date" in found:
            found["time"] = found.pop("date")
        elif found and not row[0].strip():  # as pandas writes an index without a name
            found["time"] = [0]
    return found


def _missing(found: dict[str, list[int]], needed: Row, options: Options) -> list[str]:
    given = [role for role, source in options.columns.items() if source is not None]
    return [role for role in dict.fromkeys([*needed, *given]) if role not in found]


def _pick(role: str, places: list[int], names: Row, file: str) -> int:
    exact = [place for place in places if simplify(names[place]) == simplify(role)] or places
    if len(exact) > 1:
        rivals = [names[place] for place in exact]
        choice = {role: rivals[0] if len(set(rivals)) > 1 else exact[0]}
        raise ValueError(
            f"In {file}, {' and '.join(map(repr, rivals))} could each be the {role}. "
            f"Choose one, as with columns={choice}."
        )
    return exact[0]
