"""Finds equations whose memory has nothing to remember.

If nothing drives a state, as when alpha is 0, its beta only shapes the decay from the start-up value, and omega moves
with beta. The curvature then gives both a standard error, which means nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from zastats._likelihood.problem import Problem
from zastats.estimation._estimate import Estimate

ABSENT, WEAK = 1.0, 1.96  # the t-values that the strongest driver falls short of


class Idle(NamedTuple):
    names: list[str]  # of the equation's intercept and memory
    drivers: list[str]
    absent: bool  # whether the drivers are practically 0, and not just insignificant


class Roles(NamedTuple):
    """The coefficients of one equation."""

    levels: list[str]
    memory: list[str]
    drivers: list[str]


def roles(problem: Problem) -> dict[str, Roles]:
    """By the key of each state."""
    found = {}
    for member in problem.members:
        for state, terms in (member.states | {"level": member.daily_terms}).items():
            memory = [r.coefficient for r in terms if r.reads == member.key(state)]
            levels = [r.coefficient for r in terms if r.series == "one"]
            drivers = dict.fromkeys(r.coefficient for r in terms if r.coefficient not in memory + levels)
            found[member.key(state)] = Roles(levels, memory, list(drivers))
    return found


def idle_equations(problem: Problem, estimate: Estimate) -> Iterator[Idle]:
    """A driver counts by its t-value under the smaller of the Hessian's and the sandwich's errors."""
    variances, places = np.minimum(*estimate.variances()), problem.table.names
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = np.where(estimate.params == 0, 0.0, np.abs(estimate.params) / np.sqrt(np.abs(variances)))
    strength = dict(zip(places, sizes.tolist(), strict=True))
    if problem.units:  # the t-values of these depend on the units of y
        strength |= {name: np.inf for name in problem.units.names if strength[name]}
    moving = set(np.array(places, dtype=object)[~(estimate.fixed | estimate.on_bound)])
    for levels, memory, drivers in roles(problem).values():
        strongest = max((strength.get(name, np.inf) for name in drivers), default=0.0)
        tied = not problem.table.constrained_names.isdisjoint(memory)
        if moving.intersection(memory) and not tied and strongest < WEAK:
            names = [name for name in levels + memory if name in moving]
            yield Idle(names, drivers, strongest < ABSENT)
