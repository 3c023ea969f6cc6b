"""The vector autoregression that the expectations of a system's states follow.

It is exact where no series has zeros, or each has them independently at a constant rate.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from zastats._basics.parameters import Restriction
from zastats.dynamics._dynamics import Members
from zastats.dynamics._equation import Autoregression, Regressor
from zastats.dynamics._news import NEWS, ErrorMoments


def companion_roots(matrices: Any) -> Any:
    """Of ``x[t] = sum(matrices[lag] @ x[t - lag])``, with the lags from 0."""
    now, *past = matrices
    if not past:
        return np.zeros(0)
    size = len(now)
    companion = np.eye(size * len(past), k=-size)
    companion[:size] = np.linalg.solve(np.eye(size) - now, np.hstack(past))
    return np.linalg.eigvals(companion)


class Linearized:
    """Values may be complex, for derivatives."""

    def __init__(
        self,
        members: Members,
        errors: Sequence[ErrorMoments],
        slopes: Mapping[str, float] | None = None,
        fed: Sequence[Sequence[Regressor]] = (),
    ) -> None:
        """`slopes` are those of the series that have no closed form, by key. `fed` are each member's lags in a
        formula."""
        self.members, self.errors, self.size = members, list(errors), len(members)
        self._terms = [(i, term) for i, member in enumerate(members) for term in member.states["state"]]
        self._terms += [(i, term) for i, own in enumerate(fed) for term in own]
        self.order = max(term.lag for _, term in self._terms)
        self._slopes = {name: slope for name, (_, slope) in self._expectations(errors).items()} | dict(
            slopes or {}
        )
        self._feedback = [(i, t) for i, t in self._terms if self._slopes.get(t.reads)]

    def _expectations(self, errors: Sequence[ErrorMoments]) -> dict[str, tuple[Any, float]]:
        """E series = level + slope * E state of its source, as (level, slope)."""
        found: dict[str, tuple[Any, float]] = {}
        for member, moments in zip(self.members, errors, strict=True):
            link = member.mean.link
            own = member.mean.expected_news(moments) | {"state": (0.0, 1.0), "zero": (1 - moments.share, 0.0)}
            own["linked"] = NEWS["log_y" if link == "log" else "y"].expectation[link](moments)
            found |= {member.key(series): pair for series, pair in own.items()}
        return found

    def matrices(self, values: Mapping[str, Any], series: str | None = None) -> Any:
        """By lag, from 0: how each state moves with each other; or else the coefficients of one kind of series."""
        terms = self._feedback if series is None else [(i, t) for i, t in self._terms if t.series == series]
        kind = complex if any(isinstance(value, complex) for value in values.values()) else float
        found = np.zeros((self.order + 1, self.size, self.size), kind)
        for i, term in terms:
            found[term.lag, i, term.source] += (
                values[term.coefficient] * term.weight * (self._slopes[term.reads] if series is None else 1.0)
            )
        return found

    def eigenvalues(self, values: Mapping[str, float]) -> Any:
        """Those of the companion matrix, the largest in modulus first."""
        roots = companion_roots(self.matrices(values))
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
        for i, member in enumerate(self.members):
            own = [t for j, t in self._feedback if j == i == t.source]
            equation = Autoregression(own, self._slopes, f"mean{member.whose}")
            alone = np.count_nonzero(blocks == blocks[i]) == 1
            found += equation.restrictions() if alone else []
            complete &= alone and equation.order <= 2
        return found, bool(complete)

    def fixed_point(
        self, values: Mapping[str, Any], covariates: Mapping[str, float], errors: Sequence[ErrorMoments]
    ) -> Any:
        """The unconditional mean of each state, at these means of the covariates and moments of the errors.

        News without a closed form count as 0.
        """
        levels = {name: level for name, (level, _) in self._expectations(errors).items()}
        levels |= {"one": 1.0, **covariates}
        drift = [
            sum(values[t.coefficient] * levels.get(t.reads, 0.0) for t in m.states["state"])
            for m in self.members
        ]
        return np.linalg.solve(np.eye(self.size) - self.matrices(values).sum(axis=0), np.array(drift))

    def responses(self, values: Mapping[str, Any], steps: int, impulses: Mapping[str, Any]) -> Any:
        """How the states move, by step from 0, state and impulse.

        Impulse j adds ``impulses[series][j]`` to each such series of member j, beyond what its state implies.
        """
        feedback = self.matrices(values)
        pushes = sum(
            (self.matrices(values, series) * sizes for series, sizes in impulses.items()), 0 * feedback
        )
        through = np.linalg.inv(np.eye(self.size) - feedback[0])
        found = np.zeros((steps + 1, self.size, self.size), feedback.dtype)
        for h in range(steps + 1):
            inherited = sum(feedback[lag] @ found[h - lag] for lag in range(1, min(h, self.order) + 1))
            found[h] = through @ (inherited + (pushes[h] if h <= self.order else np.zeros_like(pushes[0])))
        return found
