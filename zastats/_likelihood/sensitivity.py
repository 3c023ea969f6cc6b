"""How the expectations of a model answer a lasting change in a covariate: a linear system in the shifts of its states.

Each lagged term passes on the change in its own expectation. That is found from the model's one graph, with the states
cut loose and given as data: once for a positive value and once for a zero, and averaged over the sample.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from zastats._basics.types import Floats
from zastats._data.sample import by_series
from zastats._engine.graph import Data, Term
from zastats._engine.program import Program
from zastats._likelihood.problem import FedLags, Problem
from zastats.dynamics._dynamics import Dynamics, Members
from zastats.dynamics._equation import Regressor
from zastats.dynamics._linearized import companion_roots
from zastats.dynamics._system import System

SEASON = "log_season"  # it counts as a state here
_ROWS = 10_000  # evenly spaced ones stand for more
_STEP, _ROUNDED_STEP = 1e-5, 0.05  # relative shifts; under rounding they must move values between cells


class Sensitivity(NamedTuple):
    """``shift[h] = direct + sum(lags[l] @ shift[h - l])``, and the effects are ``outputs @ shift[h]``.

    The outputs are each member's mean, and then each one's probability of a zero. `levels` are their averages.
    """

    lags: Floats
    direct: Floats
    outputs: Floats
    levels: Floats

    def path(self, steps: int) -> Floats:
        """Steps by outputs by covariates."""
        within = np.linalg.inv(np.eye(len(self.direct)) - self.lags[0])
        shifts: list[Floats] = []
        for step in range(steps + 1):
            carried = sum(lag @ shifts[step - k] for k, lag in enumerate(self.lags[1 : step + 1], 1))
            shifts.append(within @ (self.direct + carried))
        return self.outputs @ np.array(shifts)

    def long_run(self) -> Floats:
        return self.outputs @ np.linalg.solve(np.eye(len(self.direct)) - self.lags.sum(axis=0), self.direct)

    def largest_root(self) -> float:
        return float(np.abs(companion_roots(self.lags)).max(initial=0.0))


@lru_cache(maxsize=64)
def _cut_program(members: Members, series: tuple[str, ...]) -> Program:
    plain = tuple(replace(member, daily=None, seasonal=("any",)) for member in members)
    system = System(plain, (False,) * len(members))
    for member in system.members:
        for name, equation in (member.states | {SEASON: member.log_pattern}).items():
            equation.terms = [Term(1.0, None, (Data(member.dynamics.key(name)),))]
            equation.held, equation.start = 0, None
    return Program.values({name: system.series(name) for name in series})


class Sensitivities:
    """`columns` gives, for each covariate, its names in the equations. `pools` are each member's errors."""

    def __init__(
        self,
        problem: Problem,
        columns: Sequence[Sequence[str]],
        fed: FedLags,
        pools: Sequence[Floats],
        at_mean: bool,
    ) -> None:
        self._problem, self._columns, self._at_mean = problem, columns, at_mean
        self._states = [member.key(state) for member in problem.members for state in (*member.states, SEASON)]
        self._terms = [
            (member, state, regressor)
            for member in problem.members
            for state, regressors in member.states.items()
            for regressor in [*regressors, *(fed[member.place] if state == "state" else ())]
            if regressor.lag or regressor.source is not None
        ]
        # What rounding makes a step function of the parameters keeps its slopes at the first ones asked for.
        rounded = [member for member in problem.members if member.rounding]
        smooth = {"state", "logit", "spread", "pi", "mu", "surprise", "positive", "zero"}
        self._jumpy = {r.reads for *_, r in self._terms if r.series not in smooth and rounded}
        self._jumpy |= {member.key("zero") for member in rounded if member.zero_cell}
        self._first: dict[str, Floats] = {}
        count = len(problem.sample.y)
        self._rows = np.arange(0, count, -(-count // _ROWS))
        self._known: dict[str, Floats] = {}
        for member, pool in zip(problem.members, pools, strict=True):
            draws = np.resize(np.random.default_rng(0).permutation(pool[pool > 0]), len(self._rows))
            draws = draws if member.in_logs else draws / draws.mean()
            known = {"draw": draws, "log_draw": np.log(draws), "negative": np.full(len(draws), 0.5)}
            known |= {"step": member.rounding.step / self._exposure(member)} if member.rounding else {}
            self._known |= {member.key(name): column for name, column in known.items()}

    def _exposure(self, member: Dynamics) -> Floats:
        exposure = self._problem.sample.exposure
        return self._chosen(
            np.ones(len(self._problem.sample.y)) if exposure is None else by_series(exposure)[member.place]
        )

    def _chosen(self, values: Floats) -> Floats:
        return np.full(len(self._rows), values.mean()) if self._at_mean else values[self._rows]

    def at(self, params: Floats) -> Sensitivity:
        problem, size = self._problem, len(self._states)
        values = problem.binding.coefficients(params)[0]
        found = problem.series(params, *self._states, *(member.key("positive") for member in problem.members))
        states = {name: self._chosen(found[name]) for name in self._states}
        levels, slopes = self._slopes(values, states)
        slopes |= {name: self._first.setdefault(name, slopes[name]) for name in self._jumpy & slopes.keys()}
        lags = np.zeros((1 + max((regressor.lag for *_, regressor in self._terms), default=0), size, size))
        for member, state, regressor in self._terms:
            weight = values[regressor.coefficient] * regressor.weight
            if state == "logit" and regressor.series in ("positive", "zero"):
                weight = _secant(weight, found[member.key("logit")], _indicator(regressor, found))
            lags[regressor.lag, self._states.index(member.key(state))] += weight * slopes[regressor.reads]
        direct = np.zeros((size, len(self._columns)))
        for member in problem.members:
            seasonal = [Regressor(member.named(name), f"x:{name}") for name in member.seasonal]
            for state, regressors in (member.states | {SEASON: seasonal}).items():
                own = {regressor.series: values[regressor.coefficient] for regressor in regressors}
                direct[self._states.index(member.key(state))] = [
                    sum(own.get(f"x:{name}", 0.0) for name in names) for names in self._columns
                ]
        outputs = [member.key(name) for name in ("recorded", "zero") for member in problem.members]
        return Sensitivity(
            lags, direct, np.array([slopes[n] for n in outputs]), np.array([levels[n] for n in outputs])
        )

    def _slopes(
        self, values: Mapping[str, float], states: Mapping[str, Floats]
    ) -> tuple[dict[str, float], dict[str, Floats]]:
        """The average expectation of each series, and its derivative in a shift of each state."""
        levels = self._expectations(values, states)
        slopes = {name: np.zeros(len(self._states)) for name in levels}
        for member in self._problem.members:
            for state in (*member.states, SEASON):
                name, step = member.key(state), _ROUNDED_STEP if member.rounding else _STEP
                in_levels = member.mean.link != "log" if state == "state" else state == "spread"
                step *= np.abs(states[name]).min() if in_levels and (states[name] > 0).all() else 1.0
                ahead, behind = (
                    self._expectations(values, {**states, name: states[name] + s}) for s in (step, -step)
                )
                for series, own in slopes.items():
                    own[self._states.index(name)] = (ahead[series] - behind[series]) / (2 * step)
        return levels, slopes

    def _expectations(self, values: Mapping[str, float], states: Mapping[str, Floats]) -> dict[str, float]:
        members, start = self._problem.members, np.zeros(1, dtype=np.intp)
        names = [member.key(name) for member in members for name in ("chance", "expected", "zero")]
        program = _cut_program(members, tuple(dict.fromkeys([*names, *(r.reads for *_, r in self._terms)])))
        outcomes = []
        for uniform in (-1.0, 2.0):  # below and above any probability
            draws = {member.key("uniform"): np.full(len(self._rows), uniform) for member in members}
            outcomes.append(
                dict(
                    zip(
                        program.columns,
                        program.rows(values, {**self._known, **states, **draws}, start),
                        strict=True,
                    )
                )
            )
        (positive, zero), found = outcomes, {}
        for name in program.columns:
            place, _, rest = name.partition(":")
            chance = positive[members[int(place) if place.isdigit() and rest else 0].key("chance")]
            found[name] = float(np.mean(chance * positive[name] + (1 - chance) * zero[name]))
        for member in members:
            found[member.key("recorded")] = float(
                np.mean(positive[member.key("expected")] * self._exposure(member))
            )
        return found


def _indicator(regressor: Regressor, found: Mapping[str, Floats]) -> Floats:
    positive = np.roll(found[regressor._replace(series="positive").reads], regressor.lag)
    return positive if regressor.series == "positive" else 1 - positive


def _secant(weight: float, logits: Floats, indicator: Floats) -> float:
    """An indicator moves a logit by a whole step. This is the small shift that changes the probability as much."""
    chances = special.expit(logits)
    jump = special.expit(logits + weight * (1 - indicator)) - special.expit(logits - weight * indicator)
    return float(jump.mean() / (np.mean(chances * (1 - chances)) or 1.0))
