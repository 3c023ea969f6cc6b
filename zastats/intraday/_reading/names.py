"""What is read from each kind of file, and the names under which a column may play each role."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from zastats.intraday._liquidity import level_name

Row = Sequence[str]


class Kind(NamedTuple):
    name: str
    needed: tuple[str, ...]
    optional: tuple[str, ...]

    @property
    def daily(self) -> bool:
        """Whether a date will do for a time."""
        return self.name in ("bars", "series")

    def own_roles(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        """Bars take the words of trades too."""
        words = {"size": "volume", "price": "close"} if self is BARS else {}
        return {words.get(role, role): name for role, name in columns.items()}

    def takes(self, role: str) -> bool:
        return role in (*self.needed, *self.optional) or (self is QUOTES and is_book_role(role))


TRADES = Kind("trades", ("time", "price", "size"), ("date", "bid", "ask", "symbol", "suffix", "total"))
QUOTES = Kind("quotes", ("time", "bid", "ask"), ("date", "symbol", "suffix"))
BARS = Kind(
    "bars", ("time", "volume"), ("date", "open", "high", "low", "close", "trades", "symbol", "suffix")
)
SERIES = Kind("series", (), ("time", "date", "symbol", "suffix"))
PRICES = ("price", "open", "high", "low", "close", "bid", "ask")
_BOOK = ("bid", "ask", "bid_size", "ask_size")

# Names as `simplify` leaves them. A role's own name wins. Those before the bar are rivals, among which the user must
# choose; those after it are tried in turn if none of these is there.
_NAMES = {
    "time": "timestamp datetime timem dt ts tradetime transacttime transactiontime tsevent timeofday | times "
    "timestamps siptimestamp timeexchange exchangetime exchangetimestamp exchtime executiontime exectime executedat "
    "tradetimestamp tradedatetime opentime starttime windowstart timeperiodstart bartime eventtime createdtime "
    "createtime createdat updatetime ticktime localtime unix unixtime unixtimestamp epoch timems timeus timens "
    "timestampms timestampus timestampns tsrecv",
    "date": "tradedate | actionday tradingday tradingdate",
    "price": "tradeprice last lastprice px | lastpx ltp execprice executionprice tradedprice trdprc1",
    "size": "volume quantity qty shares amount vol tradesize tradevolume lastsize | lastqty lastquantity ltq "
    "lasttradedquantity tradeqty tradequantity execqty sz baseamount trdvol1",
    "total": "| cumvolume cumulativevolume cumvol cumqty totalvolume accvolume acvol1 dayvolume volumetraded",
    "symbol": "ticker sym symroot ric instrument | mnemonic instrumentname instrumentid instid tradingsymbol isin "
    "cusip sedol figi permno securityid secid security productid contract contractid pair currencypair tscode "
    "stockcode stockid stock symbolid tickersymbol",
    "suffix": "symsuffix |",
    "bid": "bidprice bestbid bidpx | bestbidprice",
    "ask": "askprice bestask askpx offer ofr | offerprice bestoffer bestofferprice bestaskprice",
    "bid_size": "bidsiz bidqty bidvolume bidsz | bidamount bestbidsize bestbidqty",
    "ask_size": "asksiz askqty askvolume asksz ofrsiz offersize | askamount bestoffersize bestasksize bestaskqty",
    "volume": "| vol tradedvolume basevolume volumebase volumetraded totalvolume size quantity qty shares",
    "open": "| openprice priceopen startprice first pxopen",
    "high": "| highprice pricehigh maxprice pxhigh",
    "low": "| lowprice pricelow minprice pxlow",
    "close": "| closeprice priceclose endprice closelast last lastprice pxlast price",
    "trades": "| tradecount tradescount numberoftrades numtrades notrades ntrades transactions count barcount "
    "numevents",
}
_RANKS = {
    role: {name: 2 + rank for rank, name in enumerate(names.partition("|")[2].split())}
    | dict.fromkeys(names.partition("|")[0].split(), 1)
    | {role.replace("_", ""): 0}
    for role, names in _NAMES.items()
}
_STARTS_AS_NUMBER = re.compile(r"\s*[-+$]?\d")
# The mark begins or ends a word, or a part of one in camel case. So "outcome" has none.
_MARK = r"(?<![a-z])(?:gmt|utc)|(?:gmt|utc)(?![a-z])|(?-i:(?<=[a-z])(?:Gmt|Utc|GMT|UTC))"
_IN_UTC = re.compile(rf"(?:{_MARK})(?:\s*([-+])(\d\d?):?(\d\d)?)?|\[g\]", re.IGNORECASE)


@lru_cache(maxsize=2**13, typed=True)
def simplify(name: Any) -> str:
    """A column's name without its letter case, its punctuation and a unit in brackets."""
    return re.sub(
        r"(?<=.)\(.*\)|(?<=.)\[.*\]|[\W_]", "", unicodedata.normalize("NFKC", str(name)).casefold().strip()
    )


def base_role(role: str) -> str:
    """Without the level of the book."""
    return re.sub(r"_\d+$", "", role)


def is_book_role(role: str) -> bool:
    return base_role(role) in _BOOK


def role_of(name: str, kind: Kind) -> tuple[str, int] | None:
    """The role that a column of this name could play, and its rank among others that could: 0 is best."""
    plain = simplify(name)
    unzoned = re.sub(r"^(gmt|utc)|(gmt|utc)$", "", plain)
    stem, level = re.fullmatch(r"(.*?)(\d{0,3})", plain).groups()  # type: ignore[union-attr]
    for role, ranks in _RANKS.items():
        if plain in ranks:
            found = role, ranks[plain]
        elif role in ("time", "date") and unzoned in ranks:
            found = role, 100 + ranks[unzoned]
        elif role in _BOOK and stem in ranks:  # levels 00, 01, ... count from 0
            found = level_name(role, int(level) + level.startswith("0")), max(ranks[stem], 1)
        else:
            continue
        if kind.takes(found[0]):
            return found
    return None


def minutes_from_utc(name: str) -> int | None:
    """The offset that a name such as "Gmt time", "Time[G]" or "time (UTC+8)" gives to its column."""
    if (match := _IN_UTC.search(name)) is None:
        return None
    sign, hours, minutes = match.groups("0")
    return (int(hours) * 60 + int(minutes)) * (-1 if sign == "-" else 1)


def position(names: Row, source: str | int) -> int | None:
    """Where the column that the user names or numbers is."""
    if isinstance(source, int):
        return source if 0 <= source < len(names) else None
    for form in (str.strip, simplify):
        found = [i for i, name in enumerate(names) if form(name) == form(str(source))]
        if len(found) == 1:
            return found[0]
    return None


def matching(names: Row, pattern: str) -> list[int]:
    """The columns whose simplified names fit a regular expression."""
    fits = re.compile(pattern).fullmatch
    return [place for place, name in enumerate(names) if fits(simplify(name))]


def is_data(row: Row) -> bool:
    """Titles and headers have at most one cell that starts like a number."""
    return sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in row) > 1
