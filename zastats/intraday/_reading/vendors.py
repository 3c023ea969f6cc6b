"""What each vendor's files mean beyond the usual names of columns. To support another vendor, add a row."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from zastats.intraday._reading.names import BARS, TRADES, Kind, Row, matching

# Rows that add nothing to the volume: a pattern for the column's name, and one for its values. In TAQ, the conditions
# M, Q and 9 report an official close or open again, and corrections 7 to 12 mark cancelled trades and the records that
# cancel or correct one.
_CORRECTIONS = {"(tr)?corr|correction|tradecorrectionindicator": "0?[78]|1[012]"}
_TAQ_VOID = _CORRECTIONS | {
    "trscond|salecondition": ".*[MQ9].*",
    "cond|conditions?": r"(?=.{1,4}$)[@A-Z\d ]*[MQ][@A-Z\d ]*|.*'[MQ9]'.*",
}


@dataclass(frozen=True)
class Vendor:
    """Columns go by regular expressions for their names, as `simplify` leaves them."""

    name: str = ""
    signs: str = ""  # the columns that, together, tell its files
    roles: Mapping[str, str] = field(default_factory=dict)  # where the usual names miss or mislead
    events: str = ""  # the column of event types
    trades: tuple[str, ...] = ()  # its values that mark a trade
    auctions: tuple[str, ...] = ()  # and an auction's cross
    every_event: tuple[str, ...] = ()  # all that it may hold, if they are known
    void: Mapping[str, str] = field(default_factory=lambda: _TAQ_VOID)
    scale: int = 1  # of prices that are written as whole numbers
    no_price: float | None = None  # with either sign
    unit: str | None = None  # of times of day that are numbers
    trailer: bytes = b""  # begins a last line that is no row
    changes_only: bool = False  # an empty price or quote is the one before
    running: bool = False  # the size may be the day's total so far
    signed: bool = False  # sales have negative sizes
    book_only: bool = False


UNKNOWN = Vendor()
LOBSTER = Vendor(
    "LOBSTER",
    r"time \w*type \w*id size price \w*direction",
    events=r"\w*type|event\w*",
    trades=("4", "5"),
    auctions=("6",),
    every_event=tuple("1234567"),
    scale=10**4,
    no_price=9_999_999_999,
    unit="s",
)
_LETTERS = {"time": "t", "open": "o", "high": "h", "low": "l", "close": "c", "volume": "v", "trades": "n"}
VENDORS = (
    LOBSTER,
    Vendor(
        "Databento",
        "tsevent|tsrecv rtype|publisherid|instrumentid",
        events="action",
        trades=("T",),
        scale=10**9,
        no_price=2**63 - 1,
    ),
    Vendor(
        "Daily TAQ",
        "time exchange symbol salecondition|quotecondition|bidprice",
        unit="hhmmss",
        trailer=b"END|",
    ),
    Vendor("Polygon", "siptimestamp", void=_CORRECTIONS | {"conditions": r"(.*\D)?(15|16|38)(\D.*)?"}),
    Vendor(
        "Refinitiv", "ric type", events="type", trades=("Trade",), auctions=("Auction",), changes_only=True
    ),
    Vendor("Bloomberg", "times? type value size", {"price": "value"}, events="type", trades=("TRADE",)),
    Vendor("MetaTrader", "bid ask last volume flags", changes_only=True),
    Vendor("CTP", "lastprice volume openinterest", running=True),
    Vendor("Bitfinex", "mts amount price", {"time": "mts"}, signed=True),
    Vendor("ccxt", "timestamp datetime amount cost", {"time": "timestamp", "size": "amount"}),
    Vendor("Tardis", "issnapshot side price amount", book_only=True),
    Vendor("Binance", "(first|last)updateid side price qty", book_only=True),
    Vendor("Interactive Brokers", "position operation side price size", book_only=True),
    Vendor("Alpaca and Polygon", "t o h l c v", _LETTERS),
    Vendor("Alpaca", "t x p s", {"time": "t", "price": "p", "size": "s"}),
)

# Files without a header: what they hold, a pattern for a row with its cells joined by commas, and their columns.
_N, _EPOCH, _FLAGS = r"[-+.\deE]+", r"\d{13}(\d{3})?", "(true|false)(,true|,false)?"
_WHEN, _DAY, _CLOCK = r"\d[^,]*", r"\d[-./\d]{7,9}", r"\d\d?:\d\d(:\d\d)?"
HEADERLESS: tuple[tuple[str, Kind, str, str], ...] = (
    ("binance", TRADES, f"([^,]*,){{5}}{_FLAGS}", "id price size quote_size time buyer_is_maker best_match"),
    (
        "binance",
        TRADES,
        f"([^,]*,){{6}}{_FLAGS}",
        "id price size first last_id time buyer_is_maker best_match",
    ),
    (
        "binance",
        BARS,
        f"{_EPOCH}(,{_N}){{5}},{_EPOCH}(,{_N}){{5}}",
        "time open high low close volume end quote_volume trades bought quote_bought unused",
    ),
    ("NinjaTrader", TRADES, rf"\d{{8}} \d{{6}} \d{{7}}(,{_N}){{4}}", "time price bid ask size"),
    ("plain bars", BARS, f"{_DAY},{_CLOCK}(,{_N}){{5}}", "date time open high low close volume"),
    ("plain bars", BARS, f"{_WHEN}(,{_N}){{5}}", "time open high low close volume"),
)
LOBSTER_COLUMNS = ["time", "type", "id", "size", "price", "direction", "participant"]
LOBSTER_NAME = re.compile(r"(?:(.+)_\d{4}-\d\d-\d\d_\d+_\d+_)?(message|orderbook)_\d+", re.IGNORECASE)


def vendor_of(header: Row, file: str, format: str | None) -> Vendor:
    """``format="csv"`` says that a table is not LOBSTER's, whatever it looks like."""
    if format == "lobster" or (
        format is None and LOBSTER_NAME.search(file) and matching(header, LOBSTER.events)
    ):
        return LOBSTER
    known = (vendor for vendor in VENDORS if vendor is not LOBSTER or format is None)
    return next((v for v in known if all(matching(header, sign) for sign in v.signs.split())), UNKNOWN)
