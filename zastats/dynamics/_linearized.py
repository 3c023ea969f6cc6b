"""The vector autoregression that the expectations of a system's states follow.

It is exact where no series has zeros, or each has them independently at a constant rate.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from zastats._basics.parameters import Restriction
from zastats._basics.types import Floats
from zastats.dynamics._equation import Autoregression, Regressor
from zastats.dynamics._news import NEWS, ErrorMoments
from zastats.dynamics._vector import LEVEL, VectorDynamics, key


class Linearized:
    """Values may be complex, for derivatives."""

    def __init__(self, dynamics: VectorDynamics, errors: Sequence[ErrorMoments]) -> None:
        self.dynamics, self.errors, self.size = dynamics, list(errors), len(dynamics.members)
        self.order = max(term.lag for member in dynamics.members for term in member.mean)
        self._slopes = {name: slope for name, (_, slope) in self._expectations(errors).items()}
        self._terms = [(i, t) for i, member in enumerate(dynamics.members) for t in member.mean]
        self._feedback = [(i, t) for i, t in self._terms if self._slopes.get(t.reads)]

    def _expectations(self, errors: Sequence[ErrorMoments]) -> dict[str, tuple[Any, float]]:
        """E series = level + slope * E state of its source, as (level, slope)."""
        link, found = self.dynamics.link, {}
        for j, moments in enumerate(errors):
            found[key("news", j)] = NEWS[self.dynamics.news].expectation[link](moments)
            found[key("level", j)] = NEWS[LEVEL[link]].expectation[link](moments)
            found |= {key("state", j): (0.0, 1.0), key("zero", j): (1 - moments.share, 0.0)}
        return found

    def matrices(self, values: Mapping[str, Any], series: str | None = None) -> Any:
        """By lag, from 0: how each state moves with each other; or else the coefficients of one kind of series."""
        terms = self._feedback if series is None else [(i, t) for i, t in self._terms if t.series == series]
        kind = complex if any(isinstance(value, complex) for value in values.values()) else float
        found = np.zeros((self.order + 1, self.size, self.size), kind)
        for i, term in terms:
            found[term.lag, i, term.source] += values[term.coefficient] * (
                self._slopes[term.reads] if series is None else 1.0
            )
        return found

    def eigenvalues(self, values: Mapping[str, float]) -> Any:
        """Those of the companion matrix, the largest in modulus first."""
        if not self.order:
            return np.zeros(0)
        now, *past = self.matrices(values)
        companion = np.eye(self.size * self.order, k=-self.size)
        companion[: self.size] = np.linalg.solve(np.eye(self.size) - now, np.hstack(past))
        roots = np.linalg.eigvals(companion)
        return roots[np.argsort(-np.abs(roots), kind="stable")]

    def largest_root(self, values: Mapping[str, float]) -> float:
        return float(np.abs(self.eigenvalues(values)).max(initial=0.0))

    def restrictions(self) -> tuple[list[Restriction], bool]:
        """Linear conditions for the series that no other feeds back into, and whether those suffice for stability."""
        from scipy.sparse.csgraph import connected_components

        links = np.zeros((self.size, self.size))
        for i, term in self._feedback:
            links[i, term.source] = 1
        blocks = connected_components(links, connection="strong")[1]
        found, complete = [], True
        for i, member in enumerate(self.dynamics.members):
            own = [Regressor(t.coefficient, t.reads, t.lag) for j, t in self._feedback if j == i == t.source]
            equation = Autoregression(own, self._slopes, f"mean of {member.name!r}")
            alone = np.count_nonzero(blocks == blocks[i]) == 1
            found += equation.restrictions() if alone else []
            complete &= alone and equation.order <= 2
        return found, bool(complete)

    def fixed_point(
        self, values: Mapping[str, Any], covariates: Mapping[str, float], errors: Sequence[ErrorMoments]
    ) -> Any:
        """The unconditional mean of each state, at these means of the covariates and moments of the errors."""
        levels = {name: level for name, (level, _) in self._expectations(errors).items()}
        levels |= {"one": 1.0, **covariates}
        drift = [sum(values[t.coefficient] * levels[t.reads] for t in m.mean) for m in self.dynamics.members]
        return np.linalg.solve(np.eye(self.size) - self.matrices(values).sum(axis=0), np.array(drift))

    def responses(self, values: Mapping[str, Any], steps: int, news: Floats, level: Floats) -> Any:
        """How the states move, by step from 0, state and impulse.

        Impulse j adds ``news[j]`` and ``level[j]`` to those series of column j, beyond what its state implies.
        """
        feedback = self.matrices(values)
        pushes = self.matrices(values, "news") * news + self.matrices(values, "level") * level
        through = np.linalg.inv(np.eye(self.size) - feedback[0])
        found = np.zeros((steps + 1, self.size, self.size), feedback.dtype)
        for h in range(steps + 1):
            inherited = sum(feedback[lag] @ found[h - lag] for lag in range(1, min(h, self.order) + 1))
            found[h] = through @ (inherited + (pushes[h] if h <= self.order else np.zeros_like(pushes[0])))
        return found
