"""Predictive distributions of several series: of the rows of a sample, of the rows to come, and of their sums."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics.types import Floats, Mask
from zastats.distributions import ZeroAugmented
from zastats.distributions._family import Law
from zastats.forecasting._predictive import _NOISY, Forecast, _Predictive
from zastats.forecasting._process import Rows, check_size
from zastats.forecasting._vector_process import FACTOR, VectorProcess, in_units

_HORIZON = 500  # the steps over which a shock is followed to see whether a mean exists


def chosen(names: list[str], name: Any, argument: str) -> int:
    """The place of a series, given by name or by place."""
    if str(name) in names:
        return names.index(str(name))
    if isinstance(name, int | np.integer) and not isinstance(name, bool) and 0 <= name < len(names):
        return int(name)
    raise ValueError(f"{argument} must be one of the series {', '.join(map(repr, names))}, not {name!r}.")


class VectorPrediction:
    """The distribution of each series. ``prediction[name]`` is that of one, as a model of one series gives it."""

    def __init__(self, parts: Mapping[str, _Predictive]) -> None:
        self._parts = dict(parts)

    def __getitem__(self, name: Any) -> Any:
        return list(self._parts.values())[chosen(list(self._parts), name, "The key")]

    def _each(self, function: Callable[[Any], Any]) -> Any:
        """With the series as the first level of the columns, or as the second axis."""
        found = {name: function(part) for name, part in self._parts.items()}
        first = next(iter(found.values()))
        if isinstance(first, pd.Series | pd.DataFrame):
            return pd.concat(found, axis=1)
        return np.stack(list(found.values()), axis=1)

    @property
    def predicted_mean(self) -> Any:
        """The means, rows by series."""
        return self._each(lambda part: part.predicted_mean)

    @property
    def prob_zero(self) -> Any:
        """The probabilities of a zero."""
        return self._each(lambda part: part.prob_zero)

    def quantile(self, q: Any) -> Any:
        """The quantiles of level `q`, or of several levels."""
        return self._each(lambda part: part.quantile(q))

    def conf_int(self, alpha: float = 0.05) -> Any:
        """The quantiles ``alpha / 2`` and ``1 - alpha / 2`` of each series."""
        return self._each(lambda part: part.conf_int(alpha))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """For each series ``mean``, ``prob_zero``, ``median``, and the ends ``lower`` and ``upper`` of `conf_int`."""
        return pd.concat({name: part.summary_frame(alpha) for name, part in self._parts.items()}, axis=1)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(self._parts)}: see summary_frame()>"


class VectorTotal(VectorPrediction):
    """The distribution of each series' sum over the steps of a forecast. Its outputs are by series."""

    def _each(self, function: Callable[[Any], Any]) -> Any:
        found = {name: function(part) for name, part in self._parts.items()}
        return pd.DataFrame(found).T if np.ndim(next(iter(found.values()))) else pd.Series(found)

    def conf_int(self, alpha: float = 0.05) -> Any:
        return super().conf_int(alpha).set_axis(["lower", "upper"], axis=1)

    def quantile(self, q: Any) -> Any:
        return super().quantile(q).set_axis(np.ravel(q), axis=1) if np.ndim(q) else super().quantile(q)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        return pd.concat([part.summary_frame(alpha) for part in self._parts.values()]).set_axis(
            list(self._parts)
        )


class VectorForecast(VectorPrediction):
    """The distribution of each series in the next rows, given the past alone.

    The first step is exact for a series that depends on no other's current value, and so are the means of a linear
    system without zeros. The rest comes from joint simulated paths, drawn once and only when needed.
    """

    def __init__(
        self, process: VectorProcess, rows: Rows, past: Mapping[str, Floats], paths: int, rng: Any
    ) -> None:
        self._process, self._rows, self._past = process, rows, past
        self._paths = check_size(len(rows.ages) * len(process.laws), paths, "steps times series")
        self._seed = np.random.default_rng(rng).integers(2**63, size=2)
        self._central = process.run(rows, past, {}, 1, "mu", "chance")[..., 0]
        super().__init__({name: _Marginal(self, i) for i, name in enumerate(process.names)})

    @cached_property
    def _drawn(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The values; and over their paths the conditional mean, its standard error and the conditional chance."""
        process, rows, count = self._process, self._rows, self._paths
        values = np.empty((len(process.laws), len(rows.ages), count))
        sums = np.zeros((3, *values.shape[:2]))
        with np.errstate(over="ignore", invalid="ignore"):
            for batch, y, mean, chance in process.paths(
                rows, self._past, count, np.random.default_rng(self._seed)
            ):
                values[:, :, batch] = y
                sums += mean.sum(axis=2), (mean * mean).sum(axis=2), chance.sum(axis=2)
            first, second, chance = sums / count
            error = np.sqrt(np.maximum(np.nan_to_num(second - first**2, nan=np.inf), 0) / max(count - 1, 1))
        return in_units(values, rows), in_units(first, rows), in_units(error, rows), chance

    @property
    def simulations(self) -> Any:
        """The simulated values: steps by series and paths. The series of one path belong together."""
        return self._each(lambda part: part.simulations)

    def total(self) -> VectorTotal:
        """The distribution of each series' sum over all the steps."""
        return VectorTotal({name: self[name].total() for name in self._parts})

    @property
    def _is_linear(self) -> bool:
        """Whether errors of 1 give the means."""
        process, dynamics = self._process, self._process.dynamics
        plain = not any(
            m.logit or m.rules or any(t.series == "zero" for t in m.mean) for m in dynamics.members
        )
        return plain and dynamics.link == "linear" and dynamics.news != "log_eps" and not process.factor

    def _diverges(self, i: int, order: float) -> Mask:
        """The rows in which the errors' tails make E mu ** order infinite. Simulation may show more."""
        process, ages = self._process, self._rows.ages
        linear, k = process.linearized, len(process.laws)
        if process.pool is not None or process.dynamics.link == "linear":
            return ages < 0
        steps, ones = min(len(ages) - 1, _HORIZON), np.ones(k)
        by_news, powers = (
            order * linear.responses(process.coefficients, steps, a * ones, b * ones)[:, i]
            for a, b in np.eye(2)
        )
        rates = by_news * (process.dynamics.news == "eps")
        powers = powers + (by_news - rates)

        def infinite(j: int, power: float, rate: float) -> bool:
            law = process.laws[j]
            heavy = rate > 1e-12 and (not law._has_exponential_moment(1.0) or law._log_mgf(rate) == np.inf)
            return bool(heavy or np.isinf(law.moment(power)))

        first = next(
            (h for h in range(steps + 1) if any(map(infinite, range(k), powers[h], rates[h]))), len(ages)
        )
        return (np.minimum(np.arange(len(ages)), ages) >= first) & (ages >= process.history)


class _Marginal(Forecast):
    """One series of a joint forecast."""

    def __init__(self, joint: VectorForecast, i: int) -> None:
        _Predictive.__init__(self, joint._rows.index, joint._rows.labelled)
        process, rows = joint._process, joint._rows
        member, self._joint, self._i, self._paths = process.dynamics.members[i], joint, i, joint._paths
        alone = not member.rules and all(
            term.lag or term.source is None for term in member.mean + member.logit
        )
        self._settled = (np.arange(len(rows.ages)) == 0) & alone
        self._exact = self._settled & (process.pool is None)
        scale, chance = in_units(joint._central[0], rows)[i, :1], joint._central[1, i, :1]
        law: Law = process.laws[i]
        if alone and not 0 < scale[0] < np.inf:
            raise ValueError(
                f"The forecast mean of {member.name!r} is {scale[0]:g} at row {rows.index[0]}. These covariates or "
                "the last rows push it there: check them."
            )
        if alone and process.factor:
            grid = process.grid
            law, lift = process.mixed(
                i, (grid.moves @ joint._past[FACTOR] if rows.ages[0] else grid.stationary)[None]
            )
            scale = scale * lift
        self._laws = ZeroAugmented(law, chance[self._settled[:1]], scale[self._settled[:1]])

    @property
    def _simulated(self) -> Floats:
        return self._joint._drawn[0][self._i]

    @cached_property
    def _mean_and_doubts(self) -> tuple[Floats, list[str]]:
        joint, i, doubts = self._joint, self._i, list[str]()
        process, name = joint._process, joint._process.names[i]
        if self._settled.all():
            return self._laws.pi * self._laws.scale, doubts
        if joint._is_linear:
            return in_units(process.checked(joint._central[0][..., None], joint._rows), joint._rows)[
                i, :, 0
            ], doubts
        means, error = np.where(joint._diverges(i, 1), np.inf, joint._drawn[1][i]), joint._drawn[2][i]
        means[self._settled] = self._laws.pi * self._laws.scale
        noisy = (joint._diverges(i, 2) | ~(error <= _NOISY * means)) & np.isfinite(means) & ~self._settled
        if noisy.any():
            doubts.append(
                f"From step {noisy.argmax() + 1} on, simulation cannot estimate the mean of {name!r} well: a few "
                "paths decide it. Use the median and the quantiles, or more paths."
            )
        if np.isinf(means).any():
            doubts.append(
                f"From step {np.isinf(means).argmax() + 1} on, the mean of {name!r} is infinite: an error's tail is "
                "too heavy for these equations, or they explode. The median and the quantiles remain valid."
            )
        return means, doubts

    def _zeros(self) -> Floats:
        if self._exact.all():
            return 1 - self._laws.pi
        member = self._joint._process.dynamics.members[self._i]
        if not (member.logit or member.rules) and self._joint._process.pool is None:
            return np.zeros(len(self._index))
        return 1 - self._joint._drawn[3][self._i]

    def pdf(self, x: Any) -> Any:
        """The exact density, of a one-step forecast of a series that depends on no other's current value."""
        if len(self._index) == 1 and not self._settled.all():
            raise ValueError(
                "This series depends on the current values of later ones, so its forecast is simulated and has no "
                "exact density. Use cdf and simulations."
            )
        return super().pdf(x)
