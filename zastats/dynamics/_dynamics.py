"""All the equations of one series, and the parameters that they bring. A model has these for each of its series."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zastats._basics.parameters import Derived, Parameter, Restriction
from zastats._basics.types import Mask
from zastats.distributions._rounding import Rounding
from zastats.dynamics._coupling import Coupling, Rule, decided
from zastats.dynamics._daily import GROUP as DAILY
from zastats.dynamics._daily import DailyEquation
from zastats.dynamics._equation import (
    KINK_WIDTH,
    SIZE_UNIT,
    Autoregression,
    Regressor,
    key,
    longest_lag,
    start_of,
)
from zastats.dynamics._mean import ANCHOR, MeanEquation
from zastats.dynamics._news import GROUP as MEAN
from zastats.dynamics._news import ErrorMoments
from zastats.dynamics._occurrence import GROUP as OCCURRENCE
from zastats.dynamics._occurrence import OccurrenceEquation, probability
from zastats.dynamics._variance import VarianceEquation


@dataclass(frozen=True)
class Dynamics:
    """The parts use the names of a model of one series. With a `coupling`, `states` and `named` give the model's."""

    mean: MeanEquation
    occurrence: OccurrenceEquation | None
    seasonal: tuple[str, ...]
    unit_mean: bool
    moving_starts: frozenset[str]  # the states whose start-up values depend on the parameters
    variance: VarianceEquation | None = None
    coupling: Coupling | None = None
    rounding: Rounding | None = None
    daily: DailyEquation | None = None

    @property
    def in_logs(self) -> bool:
        """Whether the mean equation describes the mean of ln y, not the logarithm of the mean."""
        return bool(self.variance and self.variance.of_log)

    @cached_property
    def states(self) -> dict[str, list[Regressor]]:
        """The terms of each state, by its name. That of the mean equation is "state"."""
        coupling = self.coupling
        found = {"state": coupling.mean(self.mean) if coupling else self.mean.regressors()}
        if self.occurrence:
            found["logit"] = coupling.logit(self.occurrence) if coupling else self.occurrence.regressors()
        if self.variance:
            found["spread"] = self.variance.regressors()
        return found

    def regressors(self) -> list[Regressor]:
        return [regressor for regressors in self.states.values() for regressor in regressors]

    @property
    def is_deflated(self) -> bool:
        """Whether the equations read y over a seasonal factor or a daily level."""
        return bool(self.seasonal or self.daily)

    @cached_property
    def daily_terms(self) -> list[Regressor]:
        own = self.daily.regressors() if self.daily else []
        return [r._replace(coefficient=self.named(r.coefficient), source=self.place) for r in own]

    @property
    def zero_cell(self) -> bool:
        """Whether zeros come from rounding."""
        return bool(self.rounding and self.rounding.zero_cell)

    # Names

    @property
    def place(self) -> int:
        return self.coupling.place if self.coupling else 0

    @property
    def name(self) -> str | None:
        """Of the series, if it is one of several."""
        return self.coupling.names[self.place] if self.coupling else None

    @property
    def whose(self) -> str:
        """For messages."""
        return f" of {self.name!r}" if self.coupling else ""

    def key(self, name: str) -> str:
        """Of one of its columns, series or constants."""
        return key(name, self.place)

    def named(self, parameter: str) -> str:
        """The model's name for a parameter without a source, such as ``omega`` or ``news.delta``."""
        return f"{parameter}.{self.name}" if self.coupling else parameter

    @cached_property
    def own_names(self) -> dict[str, str]:
        """The model's names for what this series would have alone, but for its error law."""
        plain = [*(shape.name for shape in self.shapes), *self.seasonal]
        plain += self.occurrence.probabilities if self.occurrence else ()
        plain += [r.coefficient for r in self.daily.regressors()] if self.daily else ()
        constants = [KINK_WIDTH, SIZE_UNIT, *map(start_of, [*self.states, "level"])]
        terms = {
            r.family or r.coefficient: r.coefficient
            for r in self.regressors()
            if r.source in (None, self.place)
        }
        return (
            {name: self.named(name) for name in plain} | {name: self.key(name) for name in constants} | terms
        )

    def own(self, values: Mapping[str, float]) -> dict[str, float]:
        """Those of the values, under the names that they have in `alone`."""
        if not self.coupling:
            return dict(values)
        return {name: values[full] for name, full in self.own_names.items() if full in values}

    # Among others

    @property
    def rules(self) -> tuple[Rule, ...]:
        return self.coupling.rules if self.coupling else ()

    def counted(self, positive: Mask) -> Mask:
        """The rows in which the error law has a part in the likelihood. `positive` is series by rows."""
        return positive[self.place] if self.occurrence else np.logical_or(*decided(self.rules, positive))

    @property
    def reads_current(self) -> bool:
        """Whether its law in a row depends on another series' value in that row."""
        return bool(self.rules) or any(r.source is not None and not r.lag for r in self.regressors())

    @cached_property
    def alone(self) -> Dynamics:
        """These equations without the other series."""
        if not self.coupling:
            return self
        mean, (p, q) = self.mean, self.mean.order
        if self.place not in self.coupling.news:
            mean, p = replace(mean, further=(), knots=()), 0
        q = q if self.place in self.coupling.states else 0
        dummy = any(r.series == "zero" and r.source == self.place for r in self.states["state"])
        return replace(self, mean=replace(mean, order=(p, q), zero_dummy=dummy), coupling=None)

    @property
    def is_isolated(self) -> bool:
        """Whether nothing is lost in `alone`."""
        ours = {(r.family or r.coefficient, r.source in (None, self.place)) for r in self.regressors()}
        return not self.rules and ours == {(r.coefficient, True) for r in self.alone.regressors()}

    # Parameters

    @property
    def shapes(self) -> tuple[Parameter, ...]:
        """Those of the news and of the link, if any equation reads them."""
        return self.mean.shapes if not self.coupling or self.coupling.heard else ()

    def _grouped(self, parameters: list[Parameter], heading: str) -> list[Parameter]:
        return (
            [replace(p, group=f"{heading} of {self.name}") for p in parameters]
            if self.coupling
            else parameters
        )

    def size_parameters(self, constrained: bool, law: Sequence[Parameter]) -> list[Parameter]:
        """Those that describe the positive values, in order, with those of the error law among them."""
        own = {parameter.name: parameter for parameter in self.mean.parameters(constrained)}
        least = 0.0 if constrained and self.mean.link != "log" else -math.inf
        sizes = [
            replace(own[r.family or r.coefficient], name=r.coefficient)
            if r.lag or r.source is None
            else Parameter(r.coefficient, MEAN, least if r.series == "linked" else -math.inf)
            for r in {(r.coefficient, r.series): r for r in self.states["state"]}.values()
            if not r.coefficient.startswith(ANCHOR)
        ]
        sizes += [replace(shape, name=self.named(shape.name)) for shape in self.shapes]
        sizes += [Parameter("delta", MEAN)] if self.variance and self.variance.in_mean else []
        sizes += [
            Parameter(r.coefficient, DAILY, 0.0 if constrained and r.lag < 2 else -math.inf)
            for r in self.daily_terms
        ]
        sizes += [*(Parameter(self.named(name), "Seasonal factor") for name in self.seasonal), *law]
        sizes += self.variance.parameters(constrained) if self.variance else []
        return self._grouped(sizes, "Equation")

    def occurrence_parameters(self, outcomes: Mapping[str, tuple[float, float]]) -> list[Parameter]:
        """`outcomes` are those of the occurrence process."""
        names = [r.coefficient for r in self.states.get("logit", ()) if not r.coefficient.startswith("<")]
        chances = [probability(self.named(name), *counts) for name, counts in outcomes.items()]
        return self._grouped([*chances, *(Parameter(name, OCCURRENCE) for name in names)], "Occurrence")

    def derived(self) -> list[Derived]:
        """The logits of the parameters that are probabilities."""
        return [
            rule._replace(
                outputs=tuple(map(self.named, rule.outputs)), inputs=tuple(map(self.named, rule.inputs))
            )
            for rule in (self.occurrence.derived() if self.occurrence else ())
        ]

    def anchor(self, errors: Sequence[ErrorMoments]) -> list[Derived]:
        """Beside a daily level, the intercept that gives mu the mean 1 at covariates of zero; under the log link, 0.

        `errors` are those of every member. News without a known mean count as 0.
        """
        if not self.daily:
            return []
        weights = dict[str, float]()
        for r in self.states["state"] if self.mean.link != "log" else ():
            own = errors[r.source or 0]
            levels = {name: level + slope for name, (level, slope) in self.mean.expected_news(own).items()}
            levels |= {"state": 1.0, "zero": 1 - own.share, "linked": own.mean, "pi": own.share}
            weights |= {r.coefficient: -levels[r.series]} if r.series in levels else {}
        level, slopes = float(self.mean.link != "log"), np.array([list(weights.values())])
        return [
            Derived(
                (self.named(ANCHOR),), tuple(weights), lambda *values: ([level + slopes[0] @ values], slopes)
            )
        ]

    def sign_restrictions(self) -> list[Restriction]:
        """Bad news must not lower a mean that is not in logarithms."""
        terms = [
            r
            for r in self.states["state"]
            if r.series == "bad_news" and r.lag == 1 and self.mean.link != "log"
        ]
        return [
            Restriction(
                {r.coefficient: -1.0, f"{band}alpha{r.coefficient[5:]}": -1.0}, 0.0, "alpha + gamma >= 0"
            )
            for r in terms
            for band in self.mean.bands
        ]

    def daily_autoregressions(self, errors: ErrorMoments) -> list[Autoregression]:
        slopes = {self.key("day_mean"): errors.mean if not self.in_logs else 1.0, self.key("level"): 1.0}
        return [Autoregression(self.daily_terms, slopes, f"daily level{self.whose}")] if self.daily else []

    def occurrence_autoregression(self) -> Autoregression:
        return Autoregression(
            self.states.get("logit", ()), {self.key("logit"): 1.0}, f"occurrence{self.whose}"
        )


Members = tuple[Dynamics, ...]


def history_of(members: Members) -> int:
    """The longest lag."""
    return max(max(longest_lag(member.regressors()), int(bool(member.daily))) for member in members)


def lagged_series(members: Members) -> tuple[str, ...]:
    """Those whose past the equations read."""
    names = [regressor.reads for member in members for regressor in member.regressors() if regressor.lag]
    names += [m.key(f"daily:{name}") for m in members if m.daily for name in m.daily.carried]
    return tuple(
        dict.fromkeys([*names, *(at_first_lag(r) for member in members for r in member.mean.switched)])
    )


def at_first_lag(regressor: Regressor) -> str:
    """The series whose first lag is the regressor: the factors of one term must share their lag."""
    return f"delayed:{regressor.lag - 1}:{regressor.series}" if regressor.lag > 1 else regressor.series
