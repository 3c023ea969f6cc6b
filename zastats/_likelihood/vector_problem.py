"""A vector model's structure bound to a sample: the parameter table, the likelihood and the fitted series."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache, reduce
from typing import Any, cast

import numpy as np

from zastats._basics.parameters import Parameter
from zastats._basics.types import Floats
from zastats._data.sample import Sample
from zastats._engine.graph import Data, Node
from zastats._engine.program import Program
from zastats._likelihood.dependence import CopulaPart, FactorPart
from zastats._likelihood.problem import Problem
from zastats._likelihood.vector_options import Structure
from zastats._likelihood.vector_presample import VectorStartUp, unconditional
from zastats.distributions._family import Observation
from zastats.dynamics._linearized import Linearized
from zastats.dynamics._vector import (
    VectorDynamics,
    VectorSystem,
    key,
    slopes_program,
    start_of,
    values_program,
)
from zastats.estimation._factor import AR
from zastats.estimation._likelihood import Binding, Likelihood, RowwiseLikelihood
from zastats.estimation._table import ParameterTable
from zastats.forecasting._vector_process import VectorProcess

MAX_DERIVATIVES = 2 * 10**8  # rows times series times parameters, which a copula or a factor keeps in memory
MAX_FACTOR_ROWS = 10**6
UNBOUNDED = (
    "where zeros count as densities, a larger loading raises the likelihood without bound. Use dist='gamma' or "
    "another law that gives the zeros a probability."
)


@lru_cache(maxsize=64)
def _loglike_program(structure: Structure, guide: bool = False) -> Program:
    """Under a factor, the errors' part is not in it. In a `guide`, each quasi-likelihood is ``sign * ln mu``."""
    system = VectorSystem(structure.dynamics)
    parts: list[Node] = [Data("offset")]
    for member, margin in zip(system.members, structure.margins, strict=True):
        row = Observation(
            member.log_y, member.log_mu, member.eps, member.counted, system.series, margin.prefix
        )
        if guide and margin.family._quasi:
            parts.append(Data(key("sign", member.i)) * member.log_mu)
        elif not structure.factor:
            parts.append(margin.family._log_likelihood(row))
        parts += [member.occurrence_loglike] if member.equations.logit else []
    return Program.derivatives(reduce(Node.__add__, parts))


@lru_cache(maxsize=64)
def _memory_program(dynamics: VectorDynamics) -> Program:
    system = VectorSystem(replace(dynamics, moving_starts=True))
    states = [key("state", i) for i in range(len(dynamics.members))]
    return Program.derivatives(reduce(Node.__add__, map(system.series, states)))


class VectorProblem:
    """With `frozen`, the start-up values are those of an earlier fit, and `initial` is only remembered."""

    smooth, slight_kinks = True, False

    def __init__(
        self,
        structure: Structure,
        sample: Sample,
        initial: Any,
        constrained: bool,
        frozen: VectorStartUp | None = None,
    ) -> None:
        if frozen:
            structure = replace(structure, dynamics=replace(structure.dynamics, moving_starts=False))
        self.structure, self.sample, self.dynamics = structure, sample, structure.dynamics
        self.initial, self.constrained, self.frozen = initial, constrained, frozen
        self.outcomes: dict[str, tuple[float, float]] = {}
        self.size, self.data = len(sample.series), sample.columns()
        self.counted = self.dynamics.counted(sample.y > 0)
        self.data["offset"] = self._offset()
        adjusted = sample.y if sample.exposure is None else sample.y / sample.exposure
        self.start_up = frozen or VectorStartUp.of(self.dynamics, adjusted, initial)
        self.linearized = Linearized(self.dynamics, self.start_up.errors())
        restrictions, complete = self.linearized.restrictions() if constrained else ([], True)
        self.table = ParameterTable(
            self._parameters(), restrictions, self._resolve, None if complete else self._is_stable
        )
        derived = [rule for margin in structure.margins for rule in margin.derived()]
        if self.dynamics.moving_starts:
            derived.append(
                unconditional(structure, self.linearized, self.table.names, self.covariate_means())
            )
        self.binding = Binding(self.table.names, derived, self.start_up.constants(), self.data, sample.starts)
        self.dependence: CopulaPart | FactorPart | None = None
        if structure.copula or structure.factor:
            self._check_size()
            self.dependence = (CopulaPart if structure.copula else FactorPart)(
                structure, self.binding, self.counted
            )
            self.likelihood: Likelihood = RowwiseLikelihood(
                _loglike_program(structure), self.binding, self.dependence
            )
        else:
            self.likelihood = Likelihood(_loglike_program(structure), self.binding)

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled programs are rebuilt, not copied."""
        return type(self), (self.structure, self.sample, self.initial, self.constrained, self.frozen)

    def _check_size(self) -> None:
        rows = len(self.sample.y)
        if rows * self.size * len(self.table.names) > MAX_DERIVATIVES or (
            self.structure.factor and rows > MAX_FACTOR_ROWS
        ):
            raise ValueError(
                f"With a copula or a factor, rows times series times parameters may reach {MAX_DERIVATIVES:,}, and "
                f"with a factor the rows {MAX_FACTOR_ROWS:,}. Use fewer rows or a smaller model."
            )

    def _offset(self) -> Floats:
        """The Jacobian terms that no parameter moves."""
        total, exposure = np.zeros(len(self.sample.y)), self.sample.exposure
        for i, margin in enumerate(self.structure.margins):
            if exposure is not None:
                total -= margin.family._jacobian * self.counted[i] * np.log(exposure[:, i])
            if self.structure.factor:
                total -= margin.family._jacobian * self.data[key("log_y", i)]
        return total

    def _parameters(self) -> list[Parameter]:
        signed, found = self.constrained and self.dynamics.link == "linear", []
        for member, margin in zip(self.dynamics.members, self.structure.margins, strict=True):
            group = f"Equation of {member.name}"
            for term in member.mean:
                lower = (
                    0.0
                    if signed and term.family in ("omega", "contemp", "alpha.L1", "beta.L1")
                    else -math.inf
                )
                found.append(Parameter(term.coefficient, group, lower))
            found += margin.parameters(group)
            found += [Parameter(term.coefficient, f"Occurrence of {member.name}") for term in member.logit]
        part = self.structure.copula or self.structure.factor
        return found + (part.parameters() if part else [])

    def _resolve(self, given: dict[str, float]) -> dict[str, float]:
        return reduce(lambda values, margin: margin.resolve(values), self.structure.margins, given)

    def _is_stable(self, values: Mapping[str, float]) -> bool:
        return self.linearized.largest_root(values) < 1

    def covariate_means(self) -> dict[str, float]:
        return {name: float(column.mean()) for name, column in self.sample.covariates().items()}

    def keys(self, series: str) -> list[str]:
        return [key(series, i) for i in range(self.size)]

    # What estimation needs

    @property
    def is_quasi(self) -> bool:
        plain = not self.dependence and not any(member.logit for member in self.dynamics.members)
        return plain and all(margin.family._quasi for margin in self.structure.margins)

    @property
    def densities(self) -> tuple[bool, ...]:
        """For each series, whether any of its zeros count as densities."""
        return tuple((self.counted & (self.sample.y.T == 0)).any(axis=1).tolist())

    @property
    def zeros_are_densities(self) -> bool:
        return any(self.densities)

    def implied_fixed(self) -> dict[str, float]:
        return {}

    def expected_information(self, params: Floats) -> Floats:
        total = np.zeros((len(params),) * 2)
        for name, margin, rows in zip(self.keys("log_mu"), self.structure.margins, self.counted, strict=True):
            slopes = Likelihood(slopes_program(self.dynamics, name), self.binding).rows(params)[1][rows]
            total += margin.family._jacobian * slopes.T @ slopes
        return total

    @cached_property
    def guide(self) -> Likelihood | None:
        """Its outer product holds the expected information of the quasi-likelihoods, whose scores may vary far more
        or less than that. Random signs keep the series apart."""
        margins, data = self.structure.margins, dict(self.data)
        if self.dependence or not any(margin.family._quasi for margin in margins):
            return None
        signs = np.random.default_rng(0).choice([-1.0, 1.0], self.counted.shape) * self.counted
        data |= {key("sign", i): signs[i] * margin.family._jacobian**0.5 for i, margin in enumerate(margins)}
        return Likelihood(_loglike_program(self.structure, True), self.binding._replace(data=data))

    def rounded(self, sharpness: float) -> Likelihood:
        """There are no kinks to round."""
        return self.likelihood

    def surrogate(self, params: Floats) -> Likelihood:
        return self.likelihood

    def _at_limit(self, params: Floats) -> bool:
        """Of a stability that no linear restriction describes, so that a search cannot move along it."""
        root = self.linearized.largest_root(self.table.by_name(params)) if self.table.admissible else 0.0
        return 1 - 1e-5 < root < 1

    def _runaway(self, params: Floats) -> list[str]:
        """The loadings that make the density of a zero grow without bound."""
        values, factor = self.table.by_name(params), self.structure.factor
        pairs = zip(factor.loadings(), self.densities, strict=True) if factor else ()
        return [name for name, some in pairs if some and values[name] ** 2 > 25 * (1 - values[AR] ** 2)]

    def _collapsed_laws(self, params: Floats) -> list[str]:
        """The shapes of each mixture of which a part holds only a few rows, or one value."""
        found: list[str] = []
        for margin, y in zip(self.structure.margins, self.keys("y"), strict=True):
            if margin.family._multimodal and self.are_possible(params):
                logs = np.log(self.data[y][self.data[y] > 0])
                found += margin.names() * any(margin.at(self.table.by_name(params))._collapsed(logs))
        return found

    def collapsed(self, params: Floats) -> list[str]:
        return self._runaway(params) + self._collapsed_laws(params) + ["stability"] * self._at_limit(params)

    def faults(self, params: Floats) -> Iterator[tuple[list[str], str]]:
        if self._at_limit(params):
            yield [], "The search ended on the limit of stability. enforce_stationarity=False lifts it."
        if names := self._collapsed_laws(params):
            yield names, f"The mixture of {', '.join(names)} has collapsed. Use a law that is no mixture."
        if names := self._runaway(params):
            yield names, f"{', '.join(names)} runs away: {UNBOUNDED}"
        if self.dependence:
            yield from self.dependence.faults(params)

    def is_invertible(self, params: Floats) -> bool:
        """Whether the effect of the start-up values on the means dies out over this sample."""
        program = _memory_program(self.dynamics)
        gram = np.zeros((len(program.columns),) * 2)
        with np.errstate(all="ignore"):
            program.totals(self.binding.coefficients(params)[0], self.data, self.sample.starts, gram)
        units = np.abs(self.start_up.mus) if self.dynamics.link == "linear" else np.ones(self.size)
        places = {name: i for i, name in enumerate(program.columns)}
        return all(
            gram[at, at] < 2 * len(self.sample.y) * (units.sum() / unit) ** 2
            for i, unit in enumerate(units)
            if (at := places.get(start_of("state", i))) is not None
        )

    # Parameters from a user

    def check_domain(self, values: Mapping[str, float], argument: str) -> None:
        """Refuses any of the parameters that no likelihood exists for."""
        for name, value in values.items():
            if not math.isfinite(value) or (name == AR and self.structure.factor and not abs(value) < 1):
                raise ValueError(
                    f"{argument} gives {name} = {value}. Every parameter must be finite, and {AR} between -1 and 1."
                )
        for margin in self.structure.margins:
            if all(name in values for name in margin.names()):
                margin.at(values)
        if (copula := self.structure.copula) and all(p.name in values for p in copula.parameters()):
            copula.at(values)

    def are_possible(self, params: Floats) -> bool:
        return Problem.are_possible(cast(Problem, self), params)

    def check_constraints(self, values: Mapping[str, float], argument: str) -> None:
        Problem.check_constraints(cast(Problem, self), values, argument)
        if self.table.admissible and len(values) == len(self.table.names) and not self._is_stable(values):
            raise ValueError(
                f"{argument} gives a system that is not stable. Change it, or build the model with "
                "enforce_stationarity=False."
            )

    # At given parameters

    def series(self, params: Floats, *names: str) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            return self.binding.series(values_program(self.dynamics, *names), params)

    def each(self, params: Floats, series: str) -> Floats:
        """An attribute of `Member`, as rows by series."""
        return np.column_stack(list(self.series(params, *self.keys(series)).values()))

    def start_up_at(self, params: Floats) -> VectorStartUp:
        values = self.binding.coefficients(params)[0]
        return self.start_up._replace(
            states=tuple(float(values[start_of("state", i)]) for i in range(self.size))
        )

    def process(self, params: Floats) -> VectorProcess:
        structure, values = self.structure, self.binding.coefficients(params)[0]
        laws, copula = [margin.at(values) for margin in structure.margins], structure.copula
        return VectorProcess(
            self.linearized, laws, values, copula.at(values) if copula else None, structure.factor
        )
