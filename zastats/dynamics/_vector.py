"""The equations of several series (Hautsch and Jeleskovic 2008, equations 14, 15 and 27 to 31), as one graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from zastats._basics.types import Mask
from zastats._engine import functions
from zastats._engine.graph import ONE, Call, Coefficient, Data, Equation, Node
from zastats._engine.program import PathProgram, Program
from zastats.dynamics._news import NEWS

VECTOR_NEWS = {"log": ("eps", "log_eps", "log_y"), "linear": ("y", "eps", "log_eps")}  # the default is first
LEVEL = {"log": "log_y", "linear": "y"}  # the news term that is a series' own value, on the scale of the link


def key(series: str, i: int) -> str:
    """The name of a data column, or of a series of `Member`, for the series in place i."""
    return f"{series}:{i}"


def start_of(state: str, i: int) -> str:
    return f"<start of {state} {i}>"


def size_unit(i: int) -> str:
    return f"<unit of size {i}>"


class Term(NamedTuple):
    """``coefficient * series[t - lag]``, where `series` is an attribute of the `Member` in the place `source`, or,
    without a source, ``one`` or a covariate."""

    coefficient: str
    family: str  # the coefficient without its equation and source, such as "alpha.L1"
    series: str
    source: int | None = None
    lag: int = 0

    @property
    def reads(self) -> str:
        return self.series if self.source is None else key(self.series, self.source)


class Rule(NamedTuple):
    """Where a later series is positive (`when`) or zero, this one is certainly positive (`then`) or zero."""

    source: int
    when: bool
    then: bool


def decided(rules: Sequence[Rule], positive: Mask) -> tuple[Mask, Mask]:
    """The rows that the rules leave open, and those that they make positive. `positive` is rows by series."""
    undecided, forced = np.ones(len(positive), dtype=bool), np.zeros(len(positive), dtype=bool)
    for source, when, then in rules:
        hit = undecided & (positive[:, source] == when)
        undecided, forced = undecided & ~hit, forced | (hit & then)
    return undecided, forced


@dataclass(frozen=True)
class Equations:
    """Those of one series. Where it is `augmented` its zeros have a probability; elsewhere any are densities."""

    name: str
    mean: tuple[Term, ...]
    logit: tuple[Term, ...]
    rules: tuple[Rule, ...]  # the first that applies decides, and the logit decides the remaining rows
    augmented: bool

    def states(self) -> dict[str, tuple[Term, ...]]:
        return {"state": self.mean, "logit": self.logit}


def held(terms: tuple[Term, ...]) -> int:
    return max((term.lag for term in terms), default=0)


@dataclass(frozen=True)
class VectorDynamics:
    link: str
    news: str
    members: tuple[Equations, ...]
    moving_starts: bool  # whether the start-up values of the means depend on the parameters

    def terms(self) -> list[Term]:
        return [term for member in self.members for term in member.mean + member.logit]

    def lagged(self) -> tuple[str, ...]:
        """The series whose past the equations read."""
        return tuple(dict.fromkeys(term.reads for term in self.terms() if term.lag))

    def counted(self, positive: Mask) -> Mask:
        """`Member.counted` as series by rows. `positive` is rows by series."""
        members = enumerate(self.members)
        return np.array(
            [positive[:, i] if m.augmented else decided(m.rules, positive)[0] for i, m in members]
        )

    @property
    def history(self) -> int:
        return held(tuple(self.terms()))


class Member:
    """The series of one column, named as in `System`. Its data are free of the exposure."""

    def __init__(self, system: VectorSystem, i: int) -> None:
        self.system, self.i, self.equations = system, i, system.dynamics.members[i]
        self._logged = system.dynamics.link == "log"
        moving = {"state": system.dynamics.moving_starts, "logit": False}
        self.state, self.logit = (
            Equation(held(terms), Coefficient(start_of(state, i), moving[state]) if held(terms) else None)
            for state, terms in self.equations.states().items()
        )

    @cached_property
    def y(self) -> Node:
        return Data(key("y", self.i))

    @cached_property
    def log_y(self) -> Node:
        """0 at a zero."""
        return Data(key("log_y", self.i))

    @cached_property
    def positive(self) -> Node:
        return Data(key("positive", self.i))

    @property
    def positive_log_y(self) -> Node:
        return self.log_y

    @cached_property
    def zero(self) -> Node:
        return ONE - self.positive

    @property
    def level(self) -> Node:
        return self.log_y if self._logged else self.y

    @cached_property
    def size(self) -> Node:
        return Call(functions.excess, self.y, Coefficient(size_unit(self.i), active=False))

    @cached_property
    def mu(self) -> Node:
        return Call(functions.exp, self.state) if self._logged else self.state

    @cached_property
    def log_mu(self) -> Node:
        return self.state if self._logged else Call(functions.log, self.state)

    @cached_property
    def eps(self) -> Node:
        return Call(functions.deflate if self._logged else functions.divide, self.y, self.state)

    @cached_property
    def news(self) -> Node:
        member: Any = self
        return NEWS[self.system.dynamics.news].build(member)

    @cached_property
    def _decided(self) -> tuple[Node, list[Node]]:
        """Indicators: of the rows that no rule decides, and of those that each rule makes positive."""
        undecided: Node = ONE
        forced = []
        for source, when, then in self.equations.rules:
            other = self.system.members[source]
            hit = undecided * (other.positive if when else other.zero)
            undecided = undecided - hit
            forced += [hit] * then
        return undecided, forced

    @property
    def undecided(self) -> Node:
        return self._decided[0]

    @property
    def counted(self) -> Node:
        """The rows in which the error law has a part in the likelihood."""
        return self.positive if self.equations.augmented else self.undecided

    @cached_property
    def log_pi(self) -> Node:
        return Call(functions.log_expit, self.logit)

    @cached_property
    def chance(self) -> Node:
        """The probability of a positive value."""
        undecided, forced = self._decided
        return sum(
            forced, undecided * Call(functions.exp, self.log_pi) if self.equations.logit else undecided
        )

    @cached_property
    def occurrence_loglike(self) -> Node:
        return self.undecided * (self.log_pi - self.zero * self.logit)


class SimulatedMember(Member):
    """The same, on observations made from ``draw`` or ``log_draw``, and positive where ``uniform`` is below their
    chance."""

    @cached_property
    def _log_draw(self) -> Node:
        return Data(key("log_draw", self.i))

    @cached_property
    def _draw(self) -> Node:
        return Call(functions.exp, self._log_draw)

    @cached_property
    def positive(self) -> Node:
        return Call(functions.below, Data(key("uniform", self.i)), self.chance)

    @cached_property
    def eps(self) -> Node:
        return Call(functions.mask, self._draw, self.positive)

    @cached_property
    def y(self) -> Node:
        return Call(functions.mask, self.mu * self._draw, self.positive)

    @cached_property
    def log_y(self) -> Node:
        return Call(functions.mask, self.log_mu + self._log_draw, self.positive)


class VectorSystem:
    def __init__(self, dynamics: VectorDynamics, simulated: bool = False) -> None:
        self.dynamics, self._columns = dynamics, {"one": ONE} | dict[str, Node]()
        self.members = [
            (SimulatedMember if simulated else Member)(self, i) for i in range(len(dynamics.members))
        ]
        for member in self.members:
            for state, terms in member.equations.states().items():
                for term in terms:
                    getattr(member, state).add(
                        Coefficient(term.coefficient), self.series(term.reads), term.lag
                    )

    def series(self, name: str) -> Node:
        """By its `key`; or ``one``, or a covariate."""
        if name == "one" or name.startswith("x:"):
            return self._columns.setdefault(name, Data(name))
        series, i = name.split(":")
        return getattr(self.members[int(i)], series)


@lru_cache(maxsize=64)
def values_program(dynamics: VectorDynamics, *series: str) -> Program:
    system = VectorSystem(dynamics)
    return Program.values({name: system.series(name) for name in series})


@lru_cache(maxsize=64)
def slopes_program(dynamics: VectorDynamics, *series: str) -> Program:
    return Program.derivatives(*map(VectorSystem(dynamics).series, series))


@lru_cache(maxsize=64)
def path_program(dynamics: VectorDynamics, series: tuple[str, ...], simulated: bool) -> PathProgram:
    system = VectorSystem(dynamics, simulated)
    remembered = {name: system.series(name) for name in dynamics.lagged()}
    return PathProgram([system.series(name) for name in series], remembered, dynamics.history)
