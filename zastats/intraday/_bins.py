"""The regular grid of bins over the sessions."""

from __future__ import annotations

import numpy as np

from zastats._basics.types import Integers
from zastats.intraday._clock import Nanos
from zastats.intraday._sessions import Sessions

MAX_BINS = 50_000_000


class Bins:
    """Bins [start, end). A session's last bin ends at its close, so it can be short."""

    def __init__(self, sessions: Sessions, step: int) -> None:
        self.sessions = sessions
        self.counts = -((sessions.opens - sessions.closes) // step)
        total = sum(self.counts.tolist())
        if total > MAX_BINS:
            raise ValueError(
                f"Bins of {step / 1e9:g} s make a grid of {total:,} rows, "
                f"above the limit of {MAX_BINS:,}. Choose longer bins, as with every='15s', or fewer days."
            )
        self.closing = np.cumsum(self.counts) - 1
        self.opening = self.closing + 1 - self.counts
        self.starts = (
            self.spread_out(sessions.opens) + (np.arange(total) - self.spread_out(self.opening)) * step
        )
        self.ends = self.starts + step
        self.ends[self.closing] = sessions.closes

    def spread_out(self, by_session: np.ndarray) -> np.ndarray:
        """One value for each bin, from one for each session."""
        return np.repeat(by_session, self.counts)

    def rows(self, stamps: Nanos, at_close: Integers) -> tuple[Integers, Integers]:
        """The range of rows in each bin, given the row at which each session stops."""
        first = np.searchsorted(stamps, self.starts)
        last = np.roll(first, -1)
        last[self.closing] = at_close
        return first, last
