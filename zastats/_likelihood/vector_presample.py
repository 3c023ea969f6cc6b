"""The values at which a vector model's recursions are held while they start."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from zastats._basics.parameters import Derived, complex_step
from zastats._basics.types import Floats
from zastats._likelihood.presample import moving_starts
from zastats._likelihood.vector_options import Structure, by_series
from zastats.dynamics._linearized import Linearized
from zastats.dynamics._news import ErrorMoments
from zastats.dynamics._occurrence import logit
from zastats.dynamics._vector import VectorDynamics, decided, size_unit, start_of
from zastats.estimation._factor import AR, loading


class VectorStartUp(NamedTuple):
    """Each field has a value for each series. The first three are sample values of y / exposure."""

    shares: tuple[float, ...]
    means: tuple[float, ...]
    mus: tuple[float, ...]  # the means over the rows that the error law describes
    states: tuple[float, ...]
    logits: tuple[float, ...]

    @classmethod
    def of(cls, dynamics: VectorDynamics, y: Floats, initial: Any) -> VectorStartUp:
        """`y` is rows by series, and free of the exposure."""
        rows, names, positive = [], tuple(member.name for member in dynamics.members), y > 0
        counted = dynamics.counted(positive)
        for i, given in enumerate(by_series(None if dynamics.moving_starts else initial, names, "initial")):
            if moving_starts(given, False):
                raise ValueError(
                    "initial='unconditional' holds for all the series or for none. Pass it alone."
                )
            undecided, mu = decided(dynamics.members[i].rules, positive)[0], float(y[counted[i], i].mean())
            start = mu if given is None else float(given)
            chance = float(positive[undecided, i].mean()) if undecided.any() else 0.5
            state = math.log(start) if dynamics.link == "log" else start
            rows.append((float(positive[:, i].mean()), float(y[:, i].mean()), mu, state, logit(chance)[0]))
        return cls(*zip(*rows, strict=True))

    def errors(self) -> list[ErrorMoments]:
        return [
            ErrorMoments(s, mean / mu) for s, mean, mu in zip(self.shares, self.means, self.mus, strict=True)
        ]

    def constants(self) -> dict[str, float]:
        found: dict[str, float] = {}
        for i, (mean, state, h) in enumerate(zip(self.means, self.states, self.logits, strict=True)):
            found |= {size_unit(i): mean, start_of("state", i): state, start_of("logit", i): h}
        return found


def expected_states(
    structure: Structure, linearized: Linearized, values: Mapping[str, float], covariates: Mapping[str, float]
) -> tuple[list[float], Floats]:
    """The unconditional means of link(mu) and their Jacobian; NaN where the system is not stable."""
    if not linearized.largest_root(values) < 1:
        return [math.nan] * linearized.size, np.full((linearized.size, len(values)), np.nan)
    margins = structure.margins
    mean_logs = [margin.family._mean_log(*(values[name] for name in margin.names())) for margin in margins]

    def states(*point: Any) -> Any:
        moved, errors = dict(zip(values, point, strict=True)), []
        for margin, moments, (mean_log, slopes) in zip(margins, linearized.errors, mean_logs, strict=True):
            mean_log += sum(
                slope * (moved[n] - values[n]) for slope, n in zip(slopes, margin.names(), strict=True)
            )
            variance = moved[loading(margin.series)] ** 2 / (1 - moved[AR] ** 2) if structure.factor else 0.0
            errors.append(
                ErrorMoments(moments.share, moments.mean * np.exp(variance / 2), moments.share * mean_log)
            )
        return linearized.fixed_point(moved, covariates, errors)

    return complex_step(states, *values.values())


def unconditional(
    structure: Structure, linearized: Linearized, names: Sequence[str], covariates: Mapping[str, float]
) -> Derived:
    if structure.factor and structure.dynamics.link == "linear":
        raise ValueError(
            "initial='unconditional' has no closed form for a factor under the linear link. Give numbers, or None."
        )

    def states(*values: float) -> Any:
        return expected_states(structure, linearized, dict(zip(names, values, strict=True)), covariates)

    outputs = tuple(start_of("state", i) for i in range(linearized.size))
    return Derived(outputs, tuple(names), states)
