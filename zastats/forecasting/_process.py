"""A model at given parameters as a stochastic process: it follows observations, or makes them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from zastats._basics import checks, notices
from zastats._basics.types import Floats, Integers, Mask
from zastats._data.future_rows import Rows
from zastats._engine.machine import BLOCK
from zastats._engine.program import PathProgram
from zastats.distributions import ZeroAugmented
from zastats.distributions._copula import Copula
from zastats.distributions._family import Law
from zastats.distributions._margin import FittedMargin
from zastats.distributions._mixture import Mixture
from zastats.distributions._rounded import recorded
from zastats.dynamics._daily import DAY
from zastats.dynamics._dynamics import Members, history_of, lagged_series
from zastats.dynamics._equation import longest_lag
from zastats.dynamics._linearized import Linearized
from zastats.dynamics._programs import path_program
from zastats.dynamics._system import Source
from zastats.estimation._factor import Factor, Grid

MAX_VALUES = 10**8  # rows times series times paths
FACTOR = "<masses of the factor>"  # in the past of a process that has one
_DRAWS_AT_ONCE = 2**21

Past = Mapping[str, Floats]  # the last values of each series that the equations read with a lag


def check_size(rows: int, series: int, paths: Any, name: str) -> int:
    """Returns the number of paths. `series` is 0 in a model of one."""
    paths = checks.count(paths, "paths", low=1)
    if (size := rows * max(series, 1) * paths) > MAX_VALUES:
        raise ValueError(
            f"{name} times {'series times ' if series else ''}paths is {size:,}, above the limit of "
            f"{MAX_VALUES:,} simulated values. Ask for fewer, in several calls if need be."
        )
    return paths


@dataclass(frozen=True)
class Process:
    members: Members
    errors: tuple[FittedMargin, ...]
    coefficients: Mapping[str, float]
    root: float  # the rate at which its slowest part forgets
    densities: tuple[bool, ...]  # for each series, whether the data hold zeros that its law cannot produce
    copula: Copula | None = None
    factor: Factor | None = None
    linearized: Linearized | None = None  # only a model of several series has it

    @property
    def names(self) -> tuple[str, ...]:
        """Of several series; none for a lone one."""
        return self.members[0].coupling.names if self.members[0].coupling else ()

    def keys(self, *series: str) -> tuple[str, ...]:
        return tuple(member.key(name) for name in series for member in self.members)

    def check_size(self, rows: int, paths: Any, name: str) -> int:
        """Returns the number of paths."""
        return check_size(rows, len(self.names), paths, name)

    def with_errors(self, errors: Any, pools: Callable[[], Sequence[Floats]], warn: bool = True) -> Process:
        """Under the option ``errors``, of which None keeps these. `pools` gives the errors of the fit."""
        if errors is not None and checks.choice(errors, ("parametric", "resample"), "errors") == "resample":
            if self.factor:
                raise ValueError("The factor hides this model's errors, so they cannot be resampled.")
            if any(
                own.reads and not member.in_logs
                for member, own in zip(self.members, self.errors, strict=True)
            ):
                raise ValueError(
                    "This model's errors differ in law from row to row, so they cannot be resampled."
                )
            pairs = zip(self.errors, pools(), strict=True)
            return replace(self, errors=tuple(FittedMargin(own.law, pool) for own, pool in pairs))
        chosen = (
            self
            if errors is None
            else replace(self, errors=tuple(FittedMargin(own.law) for own in self.errors))
        )
        for member in itertools.compress(self.members, self.densities if warn else ()):
            if chosen.errors[member.place].pool is None:
                other = "another law, which gives them a logit" if self.names else "ZAMEM"
                notices.warn(
                    f"The data hold zeros{member.whose}, but this quasi-likelihood's law has none, so it describes "
                    f"only their one-step mean. Use {other}, or errors='resample' to draw the zeros too.",
                    UserWarning,
                )
        return chosen

    def alone(self, place: int, past: Past) -> tuple[Process, Past] | None:
        """One series as a process of its own, with its past, if the others have no bearing on it."""
        member = self.members[place]
        if self.factor or not member.is_isolated:
            return None
        own = (member.alone,), (self.errors[place],), member.own(self.coefficients)
        process = Process(*own, self.root, (self.densities[place],))
        return process, {
            name: past[member.key(name)][-process.history :] for name in lagged_series(process.members)
        }

    # The factor

    @cached_property
    def grid(self) -> Grid:
        assert self.factor
        return self.factor.grid(self.coefficients)

    @property
    def loadings(self) -> Floats:
        return np.array([self.coefficients[name] for name in self.factor.loadings()] if self.factor else [])

    def mixed(self, i: int, masses: Floats) -> tuple[Law, Floats]:
        """Given the factor's masses (rows by nodes): the law of series i, and the mean by which it is divided."""
        used = masses.max(axis=0) > 1e-18
        weights, lifts = masses[:, used].T, np.exp(self.loadings[i] * self.grid.points[used])
        weights = weights / weights.sum(axis=0)
        mean = lifts @ weights
        family: Any = None  # only the regimes of a MACD have one
        law: Any = self.errors[i].law
        return Mixture(family, [law] * len(lifts), weights, lifts[:, None] / mean, {}), mean

    def _factor_paths(self, ages: Integers, masses: Floats, width: int, rng: np.random.Generator) -> Floats:
        from scipy import signal

        ar, shocks = self.grid.ar, rng.standard_normal((len(ages), width))
        shocks[ages == 0] /= np.sqrt(1 - ar * ar)
        shocks[0] += ar * rng.choice(self.grid.points, width, p=masses / masses.sum()) * (ages[0] > 0)
        stretches = np.split(shocks, np.flatnonzero(ages[1:] == 0) + 1)
        return np.concatenate([signal.lfilter([1.0], [1.0, -ar], stretch, axis=0) for stretch in stretches])

    # The past

    @cached_property
    def history(self) -> int:
        return history_of(self.members)

    @cached_property
    def lagged(self) -> tuple[str, ...]:
        return lagged_series(self.members)

    def blank(self) -> dict[str, Floats]:
        """The past of a process that is about to start, which nothing reads."""
        past = {name: np.zeros(self.history) for name in self.lagged}
        return past | ({FACTOR: self.grid.stationary} if self.factor else {})

    def remember(self, past: Past, series: Mapping[str, Floats]) -> dict[str, Floats]:
        """The past after some more rows, but for the factor's."""
        size = self.history
        return {
            **past,
            **{name: np.concatenate([past[name], series[name][-size:]])[-size:] for name in self.lagged},
        }

    def follow(self, data: Mapping[str, Floats], ages: Integers, past: Past) -> dict[str, Floats]:
        """The past after some observed rows."""
        names = tuple(dict.fromkeys(self.lagged + (self.keys("log_scale", "counted") if self.factor else ())))
        if not names or not len(ages):
            return dict(past)
        rows = path_program(self.members, names).run(self.coefficients, data, ages, past, 1)
        series = dict(zip(names, rows[:, :, 0], strict=True))
        after = self.remember(past, series)
        if self.factor:
            errors = {
                m.key("log_error"): data[m.key("log_y")] - series[m.key("log_scale")] for m in self.members
            }
            inputs = {**data, **series, **errors}
            after[FACTOR] = self.factor.filter(
                self.coefficients, inputs, ages == 0, self.grid, before=past[FACTOR]
            ).last
        return after

    # Simulation

    def _program(self, series: Sequence[str], rows: Rows, source: Source | None = None) -> PathProgram:
        source = source or tuple(own.pool_zeros > 0 for own in self.errors)
        return path_program(self.members, tuple(series), source, rows.fed.terms if rows.fed else ())

    def _run(
        self,
        series: Sequence[str],
        rows: Rows,
        past: Past,
        draws: Mapping[str, Floats],
        width: int,
        source: Source | None = None,
    ) -> Floats:
        """Series by rows by paths. Terms that the graph lacks are evaluated between one row and the next."""
        data, fed, recorded = {**self._known(rows), **draws}, rows.fed, self.keys("recorded")
        past = {**past, **dict(zip(recorded, fed.before, strict=True))} if fed else past
        if not (fed and fed.fed.stepwise):
            return self._program(series, rows, source).run(self.coefficients, data, rows.ages, past, width)
        names = (*series, *self.lagged, *recorded)
        program, found = self._program(names, rows, source), np.empty((len(names), len(rows.ages), width))
        past = {
            name: past[name].reshape(len(past[name]), 1) * np.ones(width) for name in names[len(series) :]
        }
        for t in range(len(rows.ages)):
            now = {name: data[name][t : t + 1] for name in program.data}
            now |= {name: values[None] for name, values in fed.step(found[-len(recorded) :, :t]).items()}
            found[:, t] = program.run(self.coefficients, now, rows.ages[t : t + 1], past, width)[:, 0]
            past = {
                name: np.vstack([own, new])[1:]
                for (name, own), new in zip(past.items(), found[len(series) :, t], strict=True)
            }
        return found[: len(series)]

    def _known(self, rows: Rows) -> dict[str, Floats]:
        """The columns that are not random."""
        data = dict(rows.columns)
        for member in self.members:
            if member.rounding or rows.fed:
                exposure = rows.of_series(member.place).exposure
                data[member.key("unit")] = units = np.ones(len(rows.ages)) if exposure is None else exposure
                data |= {member.key("step"): member.rounding.step / units} if member.rounding else {}
        return data

    def _draws(
        self, program: PathProgram, rows: Rows, past: Past, shape: tuple[int, int], rng: np.random.Generator
    ) -> tuple[dict[str, Floats], Floats]:
        """The random columns, and the logarithm of the factor's part in each series' errors."""
        logged = [bool(self.copula or self.factor) or name in program.data for name in self.keys("log_draw")]
        if not self.copula:
            draws = [
                own.sample(shape, rng, log, rows.columns)
                for own, log in zip(self.errors, logged, strict=True)
            ]
        else:
            if (first := self.errors[0].pool) is None:
                joint = self.copula.draw([own.law for own in self.errors], shape, rng)
            else:  # the errors of one row stay together
                joint = list(
                    np.array([own.pool for own in self.errors])[:, rng.integers(len(first), size=shape)]
                )
            with np.errstate(divide="ignore"):
                draws = [np.log(errors) for errors in joint]
        lifts = np.zeros((len(draws), 1, 1))
        if self.factor:
            lifts = self.loadings[:, None, None] * self._factor_paths(rows.ages, past[FACTOR], shape[1], rng)
            draws = list(draws + lifts)
        data = {}
        for member, own, values, log in zip(self.members, self.errors, draws, logged, strict=True):
            data[member.key("log_draw" if log else "draw")] = values
            if log and member.key("draw") in program.data:
                data[member.key("draw")] = np.exp(values)
            if member.key("uniform") in program.data:
                data[member.key("uniform")] = (
                    rng.random(shape) + own.pool_zeros if own.pool_zeros else rng.random(shape)
                )
        signs: dict[int, Any] = {
            column: 1.0 * (rng.random(shape) < 0.5) for column in dict.fromkeys(rows.signs)
        }
        return data | dict(
            zip(self.keys("negative"), map(signs.__getitem__, rows.signs), strict=False)
        ), lifts

    def paths(
        self, rows: Rows, past: Past, count: int, rng: np.random.Generator, *series: str
    ) -> Iterator[tuple[slice, Floats]]:
        """Simulates attributes of the members in batches: which paths, and attributes by members, rows and paths.

        A mean, "expected" or "scale", is that given all but the series' own draws in its row.
        """
        program, n, k = self._program(self.keys(*series), rows), len(rows.ages), len(self.members)
        if rows.fed:
            rows.fed.check(n, count)
            program = self._program(self.keys(*series, "recorded"), rows)
        width = min(BLOCK, max(_DRAWS_AT_ONCE // (n * k), 32))
        for first in range(0, count, width):
            shape = (n, min(width, count - first))
            draws, lifts = self._draws(program, rows, past, shape, rng)
            found = self._run(self.keys(*series), rows, past, draws, shape[1]).reshape(len(series), k, *shape)
            if self.factor:
                with np.errstate(over="ignore"):
                    found[np.isin(series, ("expected", "scale"))] *= np.exp(lifts)
            yield slice(first, first + shape[1]), found

    def calm(self, rows: Rows, past: Past, series: Sequence[str], width: int = 1) -> Floats:
        """Series, given by key, by rows by origins: along the path on which errors are 1 and likely values positive."""
        levels = {"draw": 1.0, "log_draw": 0.0, "uniform": 0.5, "negative": 0.5}
        data = {
            name: np.full(len(rows.ages), level) for kind, level in levels.items() for name in self.keys(kind)
        }
        return self._run(series, rows, past, data, width)

    def expected(self, rows: Rows, past: Past, width: int) -> Floats:
        """Members by rows by origins: the means over the exposure, if the equations are linear."""
        return self._run(self.keys("expected"), rows, past, {}, width, "means")

    def observations(self, rows: Rows, past: Past, count: int, rng: Any, with_signs: bool = False) -> Floats:
        """Simulated values of y: series by rows by paths. `with_signs` adds each one's ``negative``, if it has any."""
        names, k = ["observed", *(["negative"] if with_signs and rows.signs else [])], len(self.members)
        values = np.empty((len(names) * k, len(rows.ages), count))
        for chosen, (observed, *signs) in self.paths(rows, past, count, rng, *names):
            values[k:, :, chosen] = signs[0] if signs else 0.0
            for i, own in enumerate(observed):
                own, rounding = (
                    rows.of_series(i).in_units(self.checked(own, rows, i)),
                    self.members[i].rounding,
                )
                values[i, :, chosen] = rounding.values(np.round(own / rounding.step)) if rounding else own
        return values

    def checked(self, values: Floats, rows: Rows, place: int) -> Floats:
        """Refuses paths on which a linear mean turned negative. Those that overflowed become infinite."""
        if not values.min() >= 0:
            member = self.members[place]
            remedy = "Negative coefficients or covariates allow that under this link: use link='log'."
            subject = f"The simulated mean{member.whose}"
            checks.refuse_rows(
                np.atleast_1d((values < 0).any(axis=1)), rows.index, subject, "is negative", remedy
            )
            terms = member.variance.regressors() if member.variance and not member.variance.logged else []
            if any(self.coefficients[r.coefficient] < 0 or r.series in rows.columns for r in terms):
                remedy = "Negative coefficients or covariates allow that: use the egarch form."
                lost = np.atleast_1d(np.isnan(values).any(axis=1))
                checks.refuse_rows(lost, rows.index, "The simulated variance", "is negative", remedy)
            values[np.isnan(values)] = np.inf
        return values

    def settled(self, rows: Rows, past: Past, place: int) -> tuple[Mask, ZeroAugmented]:
        """The rows in which no random draw can change the law of a series, and those laws."""
        member, errors = self.members[place], self.errors[place]
        certain = np.full(len(rows.ages), not member.reads_current)
        certain[1:] &= not self.factor
        for regressors in member.states.values():
            if any(r.lag and r.reads not in map(member.key, member.states) for r in regressors):
                certain[1:] &= rows.ages[1:] < longest_lag(regressors)
        if rows.fed:  # the first row has the terms from the formula itself
            certain[1:], rows = False, rows._replace(fed=None)
        if member.daily:
            certain &= rows.columns[DAY] == rows.columns[DAY][0]
        names = ("chance", "scale", *errors.reads)
        series = dict(zip(names, self.calm(rows, past, [*map(member.key, names)])[:, :, 0], strict=True))
        scale, mean = rows.of_series(place).in_units(series["scale"]), f"The forecast mean{member.whose}"
        if "dispersion" in series:
            remedy = "These covariates push it there: check them, or use the egarch form."
            checks.refuse_rows(
                certain & ~(series["dispersion"] > 0), rows.index, "The variance", "is not positive", remedy
            )
        remedy = "These covariates or the last rows push it there: check them."
        checks.refuse_rows(certain & ~(scale > 0), rows.index, mean, "is not positive", remedy)
        remedy = "These covariates or the last rows lie far outside the data: check them."
        checks.refuse_rows(certain & np.isinf(scale), rows.index, mean, "overflows", remedy)
        law = errors.given({name: series[name][certain] for name in errors.reads}).law
        if self.factor and certain[0]:
            masses = self.grid.moves @ past[FACTOR] if rows.ages[0] else self.grid.stationary
            law, lift = self.mixed(place, masses[None])
            scale = scale * lift
        return certain, recorded(law, series["chance"][certain], scale[certain], member.rounding)
