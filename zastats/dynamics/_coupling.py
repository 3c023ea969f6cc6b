"""The place of one series among several (Hautsch and Jeleskovic 2008, equations 14, 15 and 27 to 31).

Its equations are those that it would have alone, with each lag repeated for every series that it hears.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zastats._basics.types import Mask
from zastats.dynamics._equation import Regressor
from zastats.dynamics._mean import MeanEquation
from zastats.dynamics._occurrence import Constant, Markov, OccurrenceEquation


class Rule(NamedTuple):
    """Where a later series is positive (`when`) or zero, this one is certainly positive (`then`) or zero."""

    source: int
    when: bool
    then: bool


def decided(rules: Sequence[Rule], positive: Mask) -> tuple[Mask, Mask]:
    """The rows that the rules leave open, and those that they make positive. `positive` is series by rows."""
    undecided, forced = np.ones(positive.shape[1:], dtype=bool), np.zeros(positive.shape[1:], dtype=bool)
    for source, when, then in rules:
        hit = undecided & (positive[source] == when)
        undecided, forced = undecided & ~hit, forced | (hit & then)
    return undecided, forced


@dataclass(frozen=True)
class Coupling:
    """The sets hold places among `names`."""

    names: tuple[str, ...]
    place: int
    now: frozenset[int]  # whose current values it reads
    news: frozenset[int]  # whose past observations
    states: frozenset[int]  # whose past means
    zeros: frozenset[int]  # the series that have any
    logits: frozenset[int]  # and those with an equation for them
    heard: bool  # whether any series reads the news of this one
    rules: tuple[Rule, ...]  # the first that applies decides, and the logit decides the remaining rows
    dropped: tuple[str, ...]  # the coefficients that the data cannot identify

    def _term(self, own: Regressor, source: int | None) -> Regressor:
        name = f"{own.coefficient}.{self.names[self.place]}"
        # A probability's logit has no other source.
        if source is not None and not own.coefficient.startswith("<"):
            name += f".{self.names[source]}"
        return own._replace(coefficient=name, source=source, family=own.coefficient)

    def _sources(self, own: Regressor) -> frozenset[int]:
        if own.series == "logit" or own.coefficient.startswith("<"):
            return frozenset({self.place})
        if own.series == "state":
            return self.states
        having = {"zero": self.zeros, "positive": self.zeros, "surprise": self.logits}
        return self.news & having.get(own.series, self.news)

    def _widened(self, own: Sequence[Regressor], prefix: str, dummies: bool) -> list[Regressor]:
        terms = [self._term(r, None) for r in own if not r.lag]
        terms += [self._term(Regressor(f"{prefix}contemp", "linked"), j) for j in sorted(self.now)]
        if dummies:
            terms += [
                self._term(Regressor(f"{prefix}contemp0", "zero"), j) for j in sorted(self.now & self.zeros)
            ]
        terms += [self._term(r, j) for r in own if r.lag for j in sorted(self._sources(r))]
        return [term for term in terms if term.coefficient not in self.dropped]

    def mean(self, equation: MeanEquation) -> list[Regressor]:
        return self._widened(equation.regressors(), "", equation.zero_dummy)

    def logit(self, equation: OccurrenceEquation) -> list[Regressor]:
        own = equation.regressors()
        if isinstance(equation.process, Constant):
            return [self._term(r, None) for r in own]
        terms = self._widened(own, "occ.", dummies=True)
        # The chain is its own; the others' last zeros shift its logit.
        if isinstance(equation.process, Markov):
            others = sorted(self.news & self.zeros - {self.place})
            shifts = (self._term(Regressor("occ.gamma.L1", "positive", 1), j) for j in others)
            terms += [term for term in shifts if term.coefficient not in self.dropped]
        return terms
