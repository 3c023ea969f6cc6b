"""What the rows to come need so that a formula's lags of the response can follow simulated values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zastats._basics import notices
from zastats._basics.types import Floats
from zastats._data.formula.feedback import FedTerms
from zastats.dynamics._feedback import Feedback

_SLOW = 20_000  # evaluations of a formula


@dataclass(frozen=True)
class FedRows:
    fed: FedTerms
    frame: pd.DataFrame  # the formula's columns: the rows before, then those to come, with any responses
    first: int  # the place of the first to come
    before: Floats  # the last responses: series by `FedTerms.reach` rows, and by paths if those differ
    skipped: int = 0  # rows of a burn-in, which the frame lacks

    @classmethod
    def of(cls, fed: FedTerms, frame: pd.DataFrame, first: int, recorded: Floats) -> FedRows:
        """`recorded` are the responses of the rows before. Where they do not reach, their mean stands in."""
        level = np.nanmean(recorded, axis=1, keepdims=True)
        padded = np.hstack(
            [np.repeat(level, fed.reach, axis=1), np.where(np.isnan(recorded), level, recorded)]
        )
        return cls(fed, frame, first, padded[:, padded.shape[1] - fed.reach :])

    @property
    def terms(self) -> Feedback:
        return self.fed.terms

    def check(self, steps: int, paths: int) -> None:
        """Refuses or warns of a simulation that its `stepwise` terms make impossible or slow."""
        fed = self.fed
        if not fed.stepwise:
            return
        name = fed.stepwise[0].removeprefix("x:")
        if fed.unreachable:
            raise ValueError(
                f"The term {name!r} reads {fed.unreachable[0]!r}, which does not follow from the response, so it is "
                "unknown after the first step. Write the term in the response itself, or forecast one step."
            )
        if (
            any(name.startswith("x:weight.") for name in fed.stepwise)
            or fed.first_lag < 1 <= self._unlagged()
        ):
            raise ValueError(
                f"The term {name!r} cannot follow simulated values: it reads the response of its own row, or moves the "
                "weights of regimes. Lag it with shift(1), or move it to the mean."
            )
        if fed.formula.lookback is None and steps * paths > _SLOW:
            notices.warn(
                f"The term {name!r} may read any earlier row, so it is evaluated for each path and step, which "
                "is slow. "
                "Ask for fewer paths, or write it with shift, rolling or ewm.",
                UserWarning,
            )

    def _unlagged(self) -> bool:
        """Whether a step-by-step column changes with the responses of its own row."""
        past = self.frame.iloc[: self.first + 1]
        size = np.nanmax(self.fed.recorded(past), axis=1, keepdims=True)
        low, high = (
            self.fed.evaluated(self.fed.with_responses(past, [self.first], size * k)) for k in (0.1, 2)
        )
        return any(
            not np.allclose(low[name][-1], high[name][-1], equal_nan=True) for name in self.fed.stepwise
        )

    def step(self, simulated: Floats) -> dict[str, Floats]:
        """The `stepwise` columns, by paths, in the row after these values: series by rows by paths.

        Where the formula shows how far it looks back, one frame holds that stretch of every path in turn.
        """
        fed, (_, done, paths) = self.fed, simulated.shape
        row, back = self.first + max(done - self.skipped, 0), fed.formula.lookback
        places = np.arange(0 if back is None else row - back, row + 1)
        if back is None or places[0] < 0:  # a burn-in lies before the frame, and borrows its first row
            places = np.arange(min(row - done, 0) if back is None else places[0], row + 1)
        new = min(done, len(places) - 1)
        own, values = np.arange(len(places) - 1 - new, len(places) - 1), simulated[:, done - new :]
        block, found = self.frame.iloc[np.maximum(places, 0)], []
        for group in [values] if back is not None else np.split(values, paths, axis=2):
            count = group.shape[2]
            starts = np.arange(count) * len(places)
            frame = block.iloc[np.tile(np.arange(len(places)), count)]
            columns = fed.evaluated(
                fed.with_responses(frame, np.add.outer(own, starts).ravel(), group.reshape(len(group), -1))
            )
            found.append([columns[name][starts + len(places) - 1] for name in fed.stepwise])
        return dict(zip(fed.stepwise, np.concatenate(found, axis=1), strict=True))
