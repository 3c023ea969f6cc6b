"""From a file of trades or bars to a series that a model can take."""

from zastats.intraday._aggregate import aggregate
from zastats.intraday._describe import describe
from zastats.intraday._diurnal import Diurnal
from zastats.intraday._durations import durations
from zastats.intraday._reading.readers import read_bars, read_quotes, read_trades

__all__ = ["Diurnal", "aggregate", "describe", "durations", "read_bars", "read_quotes", "read_trades"]
