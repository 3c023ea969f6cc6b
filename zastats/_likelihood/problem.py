"""A specification bound to a sample: the parameter table, the likelihood and the fitted series."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from zastats._basics.parameters import Parameter
from zastats._basics.types import Floats
from zastats._data.sample import Sample
from zastats._likelihood.presample import START_MU, Averages, StartUp, raised_to_power, start_up_rules
from zastats._likelihood.separation import separating
from zastats._likelihood.specification import Specification, derivatives_program
from zastats.dynamics._equation import (
    MAX_PERSISTENCE,
    ROUNDING,
    START_MEAN,
    STARTS,
    Autoregression,
    longest_lag,
)
from zastats.dynamics._mean import POWER
from zastats.dynamics._news import GROUP as MEAN
from zastats.dynamics._programs import values_program
from zastats.estimation._likelihood import Binding, Likelihood
from zastats.estimation._table import ParameterTable
from zastats.estimation._units import Units
from zastats.forecasting._process import Process, ages_of


class Problem:
    """With `frozen`, the start-up values are those of an earlier fit, and `initial` is only remembered."""

    def __init__(
        self,
        specification: Specification,
        sample: Sample,
        initial: Any,
        constrained: bool,
        frozen: StartUp | None = None,
    ) -> None:
        if frozen:
            dynamics = replace(specification.dynamics, moving_starts=frozenset())
            specification = replace(specification, dynamics=dynamics)
        self.specification, self.sample = specification, sample
        self.initial, self.constrained, self.frozen = initial, constrained, frozen
        self.dynamics, self.law = specification.dynamics, specification.law
        mean, occurrence, variance = self.dynamics.mean, self.dynamics.occurrence, self.dynamics.variance
        self.smooth = mean.smooth and (variance is None or variance.smooth)
        self.slight_kinks = bool(mean.news_names & {"abs", "knots"})  # corners, never cusps
        self._powers = [shape.name for shape in mean.shapes if shape.lower > 0]
        self.data = sample.columns()
        self.averages = frozen.averages if frozen else Averages.of(self.data["y"], self.dynamics)

        parameters = mean.parameters(constrained)
        parameters += [Parameter("delta", MEAN)] if variance and variance.in_mean else []
        parameters += [Parameter(name, "Seasonal factor") for name in self.dynamics.seasonal]
        parameters += self.law._parameters
        self.autoregressions = [mean.autoregression(self.averages.errors())]
        if variance:
            parameters += variance.parameters(constrained)
            self.autoregressions.append(variance.autoregression(self.averages.share))
        constants = (frozen or StartUp.of(self.dynamics, self.averages, initial)).constants()
        derived = [] if frozen else start_up_rules(self.dynamics, self.law, initial, self.averages, self.data)
        self.units = None
        if mean.link == "power":
            self.units = Units(mean.in_units_of_state(), POWER.name, math.log(self.averages.mu))
            if frozen or initial != "unconditional":
                derived = raised_to_power(derived, constants[START_MEAN])
        derived += self.law._derived()
        self.outcomes: dict[str, tuple[float, float]] = {}
        if occurrence:
            follows = np.ones(len(sample.y), dtype=bool)
            follows[sample.starts] = False
            self.outcomes = occurrence.process._outcomes(self.data["positive"], follows)
            parameters += occurrence.parameters(self.outcomes)
            derived += occurrence.process._derived()
            self.autoregressions.append(occurrence.autoregression())
        self.autoregressions += mean.other_autoregressions(self.averages.errors())
        enforced = self.autoregressions if constrained else []
        self._long = [equation for equation in enforced if equation.order > 2]
        restrictions = [restriction for equation in enforced for restriction in equation.restrictions()]
        self.table = ParameterTable(
            parameters, restrictions, self.law._resolve, self._is_stationary if self._long else None
        )
        for name in set(self.table.names) & set(self.law._paper):
            raise ValueError(f"The covariate {name!r} is named like a parameter of the error law. Rename it.")
        self.binding = Binding(self.table.names, derived, constants, self.data, sample.starts)
        self.likelihood = Likelihood(derivatives_program(specification), self.binding)

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled programs are rebuilt, not copied."""
        return type(self), (self.specification, self.sample, self.initial, self.constrained, self.frozen)

    def _is_stationary(self, values: Mapping[str, float]) -> bool:
        return all(equation.is_stationary(values) for equation in self._long)

    @property
    def is_quasi(self) -> bool:
        return self.law._quasi and self.dynamics.occurrence is None

    @property
    def zeros_are_densities(self) -> bool:
        return self.is_quasi and not self.sample.y.all()

    def implied_fixed(self) -> dict[str, float]:
        """With spillovers both ways only one intercept is identified (Hautsch, Malec and Schienle 2011)."""
        occurrence = self.dynamics.occurrence
        both = occurrence and occurrence.spillover and self.dynamics.mean.spillover
        return {"occ.omega": 0.0} if both and "occ.omega" in self.table.names else {}

    def expected_information(self, params: Floats) -> Floats:
        """Of a quasi-likelihood, whatever the true law of the errors."""
        log_scale = Likelihood(derivatives_program(self.specification, "log_scale"), self.binding)
        return self.law._jacobian * log_scale(params, outer=True).outer

    def rounded(self, sharpness: float) -> Likelihood:
        """The likelihood with its kinks rounded off. Sharpness 1 gives a width that shrinks as rows grow."""
        width = (len(self.sample.y) * self.averages.share) ** (-1 / 3) / sharpness
        binding = self.binding._replace(constants={**self.binding.constants, ROUNDING: width})
        return Likelihood(derivatives_program(self.specification), binding)

    def faults(self, params: Floats) -> Iterator[tuple[list[str], str]]:
        """Estimates that are on their way to infinity, which no gradient shows: the parameters, and why."""
        occurrence, values = self.dynamics.occurrence, self.table.by_name(params)
        if self.law._multimodal and self.collapsed(params):
            yield (
                list(self.law._names()),
                (
                    "A part of the error law has collapsed onto a few rows or one value, where the likelihood has "
                    "no upper bound. Use a law that is no mixture, or other start_params."
                ),
            )
        if occurrence is None:
            return
        pinned = [
            name
            for name, counts in self.outcomes.items()
            if all(counts) and abs(values[name] - 0.5) > 0.5 - 1e-9
        ]
        if pinned and occurrence.covariates:
            yield (
                pinned,
                f"The covariates push {', '.join(pinned)} to 0 or 1 where they are zero. Center them.",
            )
        plain = [
            r
            for r in occurrence.regressors()
            if r.series in ("one", "size", "positive") or r.series in self.data
        ]
        if (
            self.outcomes
            or not any(r.lag for r in plain)
            or np.abs(self.series(params, "logit")["logit"]).max() < 10
        ):
            return
        live = ages_of(self.sample.starts, len(self.sample.y)) >= longest_lag(occurrence.regressors())
        series = self.data | self.series(params, "one", "size")
        columns = np.array([np.roll(series[r.series], r.lag)[live] for r in plain])
        culprits = separating(columns, self.data["y"][live] > 0)
        if names := [r.coefficient for r, guilty in zip(plain, culprits, strict=True) if guilty]:
            yield (
                names,
                (
                    f"The past separates the zeros from the positive values, so {', '.join(names)} would be infinite. "
                    "Use fewer lags, or occurrence=Markov(), whose probabilities may be 0 or 1."
                ),
            )

    def collapsed(self, params: Floats) -> list[str]:
        """The parts of the model that have degenerated, so that the likelihood is unbounded."""
        if not (self.law._multimodal and self.are_possible(params)):
            return []
        return ["dist."] * any(self._collapsed_regimes(params))

    def _collapsed_regimes(self, params: Floats) -> list[bool]:
        law = self.law._at(self.table.by_name(params))._given(self.data)
        return law._collapsed(self.data["log_y"][self.data["y"] > 0])

    def surrogate(self, params: Floats) -> Likelihood:
        """What an M step maximises. With nothing unobserved, it is the likelihood."""
        return self.likelihood

    def is_invertible(self, params: Floats) -> bool:
        """Whether the effect of each start-up value on its state dies out over this sample."""
        dynamics = replace(self.dynamics, moving_starts=frozenset(STARTS.values()))
        with np.errstate(all="ignore"):
            coefficients = self.binding.coefficients(params)[0]
        for state, start in STARTS.items():
            program = derivatives_program(replace(self.specification, dynamics=dynamics), state)
            if start in program.columns:
                gram, at = np.zeros((len(program.columns),) * 2), program.columns.index(start)
                program.totals(coefficients, self.data, self.sample.starts, gram)
                if not gram[at, at] < 2 * len(self.sample.y):
                    return False
        return True

    def series(self, params: Floats, *names: str) -> dict[str, Floats]:
        """Attributes of `System`, row by row."""
        with np.errstate(all="ignore"):
            return self.binding.series(values_program(self.dynamics, *names), params)

    def fitted(self, params: Floats) -> dict[str, Floats]:
        """``pi``, and in the units of y: ``mu``, ``mean`` (of y) and ``scale`` (the mean of a positive y)."""
        names = {"mu": "level", "mean": "expected", "scale": "scale", "pi": "chance"}
        series = self.series(params, *names.values())
        exposure = 1.0 if self.sample.exposure is None else self.sample.exposure
        return {key: series[name] * (1.0 if key == "pi" else exposure) for key, name in names.items()}

    def start_up_at(self, params: Floats) -> StartUp:
        coefficients = self.binding.coefficients(params)[0]
        if self.dynamics.mean.link == "power":
            root = self.dynamics.mean.mu_at(coefficients[START_MEAN], coefficients)
            coefficients[START_MEAN] = coefficients.get(START_MU, root)
        return StartUp(self.averages, *(float(coefficients[name]) for name in STARTS.values()))

    def process(self, params: Floats) -> Process:
        values = self.binding.coefficients(params)[0]
        root = max(equation.largest_root(values) for equation in self.autoregressions)
        return Process(self.dynamics, self.law._at(values), values, root)

    def check_domain(self, values: Mapping[str, float], argument: str) -> None:
        """Refuses any of the parameters that no likelihood exists for."""
        for name, value in values.items():
            if not math.isfinite(value):
                raise ValueError(f"{argument} gives {name} = {value}. Every parameter must be finite.")
        self.check_powers(values, argument)
        for name in self.outcomes.keys() & values.keys():
            if not self._is_possible(name, values[name]):
                raise ValueError(
                    f"{argument} gives {name} = {values[name]:g}, under which the data are impossible. "
                    "Give a probability strictly between 0 and 1."
                )
        if all(name in values for name in self.law._names()):
            self.law._at(values)

    def check_powers(self, values: Mapping[str, float], argument: str) -> None:
        for shape in self._powers:
            if values.get(shape, 1.0) <= 0:
                raise ValueError(
                    f"{argument} gives {shape} = {values[shape]:g}. It must be positive; the limit at 0 is a logarithm."
                )

    def _is_possible(self, name: str, probability: float) -> bool:
        hits, misses = self.outcomes[name]
        return 0 < probability < 1 or (probability == 0 and not hits) or (probability == 1 and not misses)

    def are_possible(self, params: Floats) -> bool:
        """Whether the shapes make a law, and no probability contradicts the data."""
        try:
            self.check_domain(self.table.by_name(params), "params")
        except ValueError:
            return False
        return True

    def check_constraints(self, values: Mapping[str, float], argument: str) -> None:
        """Refuses values, for any of the parameters, that a fit may not visit."""
        self.check_domain(values, argument)
        lift = "Change it, or build the model with enforce_stationarity=False."
        for parameter in self.table.parameters:
            value = values.get(parameter.name)
            if value is None:
                continue
            nearest = min(max(value, parameter.lower), parameter.upper)
            if not math.isclose(value, nearest, rel_tol=2e-6):  # a search stops that far short of c = 1
                signed = parameter.name.endswith(("omega", ".L1"))
                raise ValueError(
                    f"{argument} gives {parameter.name} = {value:g}, outside its range from "
                    f"{parameter.lower:g} to {parameter.upper:g}. {lift if signed else 'Change it.'}"
                )
        for weights, limit, meaning in self.table.restrictions:
            lowest = {
                p.name: (p.lower, p.upper)[weights[p.name] < 0]
                for p in self.table.parameters
                if p.name in weights
            }
            total = sum(weight * values.get(name, lowest[name]) for name, weight in weights.items())
            if total > limit + (1 - MAX_PERSISTENCE) / 2:
                named = ", ".join(f"{name} = {values[name]:g}" for name in weights if name in values)
                raise ValueError(f"{argument} gives {named}, which rules out {meaning}. {lift}")

    def persistence(self, params: Floats) -> list[tuple[Autoregression, float, bool]]:
        """For each equation that has any: its persistence, and whether it is stationary."""
        values = self.table.by_name(params)
        equations = [self.mean_autoregression(params), *self.autoregressions[1:]]
        return [(e, e.persistence(values), e.is_stationary(values)) for e in equations if e.order]

    def mean_autoregression(self, params: Floats) -> Autoregression:
        """A news term that is a multiple of the state counts with the sample's average multiple."""
        mean = self.dynamics.mean
        scaled = [term.series for term in mean.active_terms() if term.news.scaled]
        if not scaled:
            return self.autoregressions[0]
        series = self.series(params, "state", *scaled)
        slopes = {name: float(np.mean(series[name] / series["state"])) for name in scaled}
        return mean.autoregression(self.averages.errors(), **slopes)
