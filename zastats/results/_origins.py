"""Forecasts from many rows of a sample at once: each origin is one path of the simulator, or a group of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.types import Floats, Integers
from zastats._data.fed_rows import FedRows
from zastats._data.formula.feedback import FedTerms, fed_terms
from zastats._data.formula.formula import Formula
from zastats._data.future_rows import Rows
from zastats._engine.machine import BLOCK
from zastats._likelihood.fitted import Fitted
from zastats.dynamics._dynamics import lagged_series
from zastats.forecasting import _closed_forms
from zastats.forecasting._paths import Paths, mean_paths
from zastats.forecasting._process import FACTOR, Past, Process
from zastats.results._fit import Fit


@dataclass(frozen=True)
class Origins:
    """An origin is the position of the first row to forecast."""

    process: Process
    fitted: Fitted
    fed: FedTerms | None
    frame: pd.DataFrame | None  # the formula's columns
    places: Any  # of the sample's rows in that frame

    @cached_property
    def _rows(self) -> Rows:
        rows = Rows.of(self.fitted.problem.sample)
        known = self.fed.known(self.frame) if self.fed else {}
        return rows._replace(
            columns={**rows.columns, **{name: one[self.places] for name, one in known.items()}}
        )

    @cached_property
    def _series(self) -> dict[str, Floats]:
        """Those that the recursions remember, after as many zeros."""
        names, blank = lagged_series(self.process.members), np.zeros(self.process.history)
        series = self.fitted.problem.series(self.fitted.params, *names) if names else {}
        return {name: np.concatenate([blank, values]) for name, values in series.items()}

    @cached_property
    def _responses(self) -> Floats:
        """Those of the frame, after as many of the first as the terms reach back."""
        assert self.fed
        values = pd.DataFrame(self.fed.recorded(self.frame).T).ffill().bfill().to_numpy().T
        return np.pad(values, [(0, 0), (self.fed.reach, 0)], mode="edge")

    def _at(self, origins: Any, length: int) -> tuple[Rows, Past]:
        """For one origin; or for an array of them with the same ages ahead, each as a path."""
        whole, first = self._rows, int(np.ravel(origins)[0])
        ahead = np.minimum(np.add.outer(np.arange(length), origins), len(whole.ages) - 1)
        exposure = None if whole.exposure is None else whole.exposure[ahead]
        own = ahead.reshape(length, -1)[:, 0]
        columns = {name: column[ahead] for name, column in whole.columns.items()}
        rows = whole._replace(
            columns=columns, exposure=exposure, ages=whole.ages[own], index=whole.index[own]
        )
        rows = rows._replace(by_path=bool(np.ndim(origins)))
        if self.fed:
            before = self._responses[:, np.add.outer(np.arange(self.fed.reach), self.places[origins])]
            rows = rows._replace(fed=FedRows(self.fed, self.frame, self.places[first], before))
        behind = np.add.outer(np.arange(self.process.history), origins)
        past = {name: values[behind] for name, values in self._series.items()}
        return rows, past | ({FACTOR: self.fitted.masses.filtered[first - 1]} if self.fitted.masses else {})

    def _paths(self, origin: int, length: int, count: int, seed: Any) -> Paths:
        return Paths(self.process, *self._at(origin, length), count, [*seed, origin])

    def draws(
        self, origins: Integers, lengths: Integers, paths: int, rng: Any
    ) -> Iterator[tuple[int, Floats]]:
        """For each origin in turn, its number and the simulated values: series by steps by paths."""
        seed = np.random.default_rng(rng).integers(2**63, size=2)
        for i, (origin, length) in enumerate(zip(origins.tolist(), lengths.tolist(), strict=True)):
            yield i, self._paths(origin, length, paths, seed).observations

    def means(self, origins: Integers, lengths: Integers, paths: int, rng: Any) -> Floats:
        """Series by origins by steps, and NaN beyond each length. They are simulated where they have no closed form."""
        seed, series = np.random.default_rng(rng).integers(2**63, size=2), range(len(self.process.members))
        found = np.full((len(series), len(origins), lengths.max(initial=0)), np.nan)
        for chosen in self._alike(origins, lengths):
            length = int(lengths[chosen].max())
            if (exact := self._exact(origins[chosen], length)) is not None:
                found[:, chosen, :length] = exact.transpose(0, 2, 1)
        wanted = np.arange(found.shape[2]) < lengths[:, None]
        for i in np.flatnonzero((~(found > 0).all(axis=0) & wanted).any(axis=1)).tolist():
            drawn = self._paths(int(origins[i]), int(lengths[i]), paths, seed)
            found[:, i, : lengths[i]] = [own.means(place)[0] for own, place in map(drawn.narrowed, series)]
        return np.where(wanted, found, np.nan)

    def _alike(self, origins: Integers, lengths: Integers) -> Iterator[Integers]:
        """Groups of origins whose start-ups lie equally far ahead, each of about one length."""
        ages, groups = np.minimum(self._rows.ages, self.process.history), dict[Any, list[int]]()
        held = np.flatnonzero(ages < self.process.history)
        lows, highs = np.searchsorted(held, [origins, origins + lengths])
        for i in np.argsort(lengths, kind="stable").tolist():
            pattern = ages[origins[i] : origins[i] + lengths[i]].tobytes() if lows[i] < highs[i] else b""
            groups.setdefault(pattern, []).append(i)
        for group in groups.values():
            yield from (np.array(group[::-1][i : i + BLOCK]) for i in range(0, len(group), BLOCK))

    def _exact(self, origins: Integers, length: int) -> Floats | None:
        """Series by steps by origins; NaN where a mean has no closed form."""
        process, (rows, past) = self.process, self._at(origins, length)
        if (linear := mean_paths(process, rows, past, len(origins))) is not None:
            return linear
        if process.names or rows.fed or process.members[0].mean.link != "log":
            return None
        # Under the log link the shocks to come multiply every origin's calm path by the same factors.
        first, its_past = self._at(origins[0], length)
        means = _closed_forms.means(
            process, first, its_past, Paths(process, first, its_past, 0, 0).exact_chances(0)
        )
        if means is None:
            return None
        calm = rows.in_units(process.calm(rows, past, ["expected"], len(origins))[0])
        return (calm * (means / calm[:, 0])[:, None])[None]


def origins_after(
    fit: Fit, longer: Fit, formula: Formula | None = None, frame: pd.DataFrame | None = None, rows: Any = None
) -> Origins:
    """`longer` has the parameters of `fit`, on its rows and later ones. `rows` are their places in a formula's
    frame."""
    return Origins(
        replace(longer.fitted.process, errors=fit.usual.errors),
        longer.fitted,
        fed_terms(formula),
        frame,
        rows,
    )
