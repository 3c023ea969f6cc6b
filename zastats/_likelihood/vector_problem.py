"""What a problem of several series has besides: the stability of the system, and a copula or a factor."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from zastats._basics.parameters import Derived, Restriction, complex_step
from zastats._basics.types import Floats
from zastats._engine.graph import Node
from zastats._engine.program import Program
from zastats._likelihood.dependence import CopulaPart, FactorPart
from zastats._likelihood.presample import START_MEAN, check_closed_form
from zastats._likelihood.problem import FedLags, Persistence, Problem
from zastats._likelihood.specification import Specification, loglike_program, observation
from zastats.distributions._margin import Margin
from zastats.dynamics._equation import Autoregression
from zastats.dynamics._linearized import Linearized
from zastats.dynamics._news import ErrorMoments
from zastats.dynamics._system import Member, System
from zastats.estimation._estimate import Fault
from zastats.estimation._factor import AR, loading
from zastats.estimation._likelihood import Binding, Likelihood, RowwiseLikelihood
from zastats.forecasting._process import Process

MAX_DERIVATIVES = 2 * 10**8  # rows times series times parameters, which a copula or a factor keeps in memory
MAX_FACTOR_ROWS = 10**6
UNBOUNDED = (
    "where zeros count as densities, a larger loading raises the likelihood without bound. Use dist='gamma' or "
    "another law that gives the zeros a probability."
)


@lru_cache(maxsize=64)
def _guide_program(specification: Specification) -> Program:
    """Each quasi-likelihood is replaced by ``sign * ln mu``."""

    def errors(member: Member, margin: Margin) -> Node:
        return (
            member.column("sign") * member.log_scale
            if margin.quasi
            else margin.log_likelihood(observation(member))
        )

    return Program.derivatives(specification.loglike(System(specification.members), errors))


class VectorProblem(Problem):
    @cached_property
    def linearized(self) -> Linearized:
        return Linearized(self.members, [start_up.averages.errors() for start_up in self.start_ups])

    def linearized_at(self, params: Floats, fed: FedLags = ()) -> Linearized:
        return Linearized(self.members, self.linearized.errors, self._multiples(params), fed)

    def dependence(self, binding: Binding | None = None) -> CopulaPart | FactorPart | None:
        specification = self.specification
        if specification.copula:
            return CopulaPart(specification, binding or self.binding)
        return (
            FactorPart(specification, binding or self.binding, self.positive)
            if specification.factor
            else None
        )

    def _likelihood_on(self, binding: Binding) -> Likelihood:
        if not (self.specification.copula or self.specification.factor):
            return super()._likelihood_on(binding)
        rows = len(self.sample.y)
        if rows * len(self.members) * len(self.table.names) > MAX_DERIVATIVES or (
            self.specification.factor and rows > MAX_FACTOR_ROWS
        ):
            raise ValueError(
                f"With a copula or a factor, rows times series times parameters may reach {MAX_DERIVATIVES:,}, and "
                f"with a factor the rows {MAX_FACTOR_ROWS:,}. Use fewer rows or a smaller model."
            )
        part = self.dependence(binding)
        assert part
        return RowwiseLikelihood(loglike_program(self.specification), binding, part)

    @cached_property
    def guide(self) -> Likelihood | None:
        """Its outer product holds the expected information of the quasi-likelihoods, whose scores may vary far more
        or less than that. Random signs keep the series apart."""
        specification, positive, data = self.specification, self.positive, dict(self.data)
        if specification.copula or specification.factor or not any(margin.quasi for margin in self.margins):
            return None
        signs = np.random.default_rng(0).choice([-1.0, 1.0], positive.shape)
        for member, margin, own in zip(self.members, self.margins, signs, strict=True):
            data[member.key("sign")] = own * member.counted(positive) * margin.jacobian**0.5
        return Likelihood(_guide_program(specification), self.binding._replace(data=data))

    # The start-up

    def _start_up_rules(self) -> list[Derived]:
        if self.frozen or not (isinstance(self.initial, str) and self.initial == "unconditional"):
            return super()._start_up_rules()
        if self.specification.factor and self.members[0].mean.link == "linear":
            raise ValueError(
                "initial='unconditional' has no closed form for a factor under the linear link. Give numbers, or None."
            )
        for member, margin, errors in zip(self.members, self.margins, self.linearized.errors, strict=True):
            check_closed_form(member, margin, errors)
        names = [r.coefficient for member in self.members for r in member.states["state"]]
        names += [name for margin in self.margins for name in margin.names]
        names += [p.name for p in self.specification.factor.parameters()] if self.specification.factor else []
        outputs = tuple(member.key(START_MEAN) for member in self.members)
        return [
            Derived(outputs, tuple(names), lambda *x: self.expected_states(dict(zip(names, x, strict=True))))
        ]

    @cached_property
    def _covariate_means(self) -> dict[str, float]:
        return {name: float(column.mean()) for name, column in self.sample.covariates().items()}

    def expected_states(self, values: Mapping[str, float]) -> tuple[list[float], Floats]:
        """The unconditional means of link(mu) and their Jacobian; NaN where the system is not stable."""
        linearized, margins, factor = self.linearized, self.margins, self.specification.factor
        if not linearized.largest_root(values) < 1:
            return [math.nan] * linearized.size, np.full((linearized.size, len(values)), np.nan)
        mean_logs = [margin.mean_log(*(values[name] for name in margin.names)) for margin in margins]

        def states(*point: Any) -> Any:
            moved, errors = dict(zip(values, point, strict=True)), []
            for margin, (share, mean, _), (mean_log, slopes) in zip(
                margins, linearized.errors, mean_logs, strict=True
            ):
                mean_log += sum(
                    slope * (moved[n] - values[n]) for slope, n in zip(slopes, margin.names, strict=True)
                )
                variance = moved[loading(margin)] ** 2 / (1 - moved[AR] ** 2) if factor else 0.0
                errors.append(ErrorMoments(share, mean * np.exp(variance / 2), share * mean_log))
            return linearized.fixed_point(moved, self._covariate_means, errors)

        return complex_step(states, *values.values())

    # Stability

    def _autoregressions(self) -> list[Autoregression]:
        """Those of the logits and the daily levels. The means have `linearized`."""
        pairs = zip(self.members, self.start_ups, strict=True)
        levels = [one for member, own in pairs for one in member.daily_autoregressions(own.averages.errors())]
        return [member.occurrence_autoregression() for member in self.members if member.occurrence] + levels

    def autoregressions_at(self, params: Floats, fed: FedLags) -> list[Autoregression]:
        return self.autoregressions

    def _restrictions(self) -> tuple[list[Restriction], bool]:
        (means, enough), (logits, complete) = self.linearized.restrictions(), super()._restrictions()
        return means + logits, enough and complete

    def is_stable(self, values: Mapping[str, float]) -> bool:
        return self.linearized.largest_root(values) < self._root_limit and super().is_stable(values)

    def largest_root(self, values: Mapping[str, float]) -> float:
        latent = abs(values[AR]) if self.specification.factor else 0.0
        return max(self.linearized.largest_root(values), super().largest_root(values), latent)

    def persistence(self, params: Floats, fed: FedLags = ()) -> list[Persistence]:
        linearized = self.linearized_at(params, fed)
        root = linearized.largest_root(self.table.by_name(params))
        system = [Persistence("system", root, root < 1)] if linearized.order else []
        return system + super().persistence(params)

    # Faults

    def _collapses(self, params: Floats, fixed: Collection[str]) -> Iterator[Fault]:
        values, factor = self.table.by_name(params), self.specification.factor
        root = self.linearized.largest_root(values) if self.table.admissible else 0.0
        imposed = self.table.equalities and abs(root - 1) < 1e-12
        if 1 - 1e-5 < root < self._root_limit and not imposed:
            # No linear restriction describes this limit, so a search cannot move along it.
            yield Fault(
                [], "The search ended on the limit of stability. enforce_stationarity=False lifts it."
            )
        yield from super()._collapses(params, fixed)
        pairs = zip(factor.loadings(), self.densities, strict=True) if factor else ()
        if names := [name for name, some in pairs if some and values[name] ** 2 > 25 * (1 - values[AR] ** 2)]:
            yield Fault(names, f"{', '.join(names)} runs away: {UNBOUNDED}")

    def faults(self, params: Floats, fixed: Collection[str]) -> Iterator[Fault]:
        yield from super().faults(params, fixed)
        if part := self.dependence():
            yield from part.faults(params)
        if (factor := self.specification.factor) and AR not in fixed:
            values, loadings = self.table.by_name(params), factor.loadings()
            # Where the factor moves no series by even 0.1%, the curvature is rounding error.
            if all(values[name] ** 2 < 1e-6 * (1 - values[AR] ** 2) for name in loadings):
                yield Fault(
                    [AR, *loadings], f"The loadings are zero, so the data do not identify {AR}. Use VMEM."
                )

    # At given parameters

    def process(self, params: Floats) -> Process:
        plain, copula = super().process(params), self.specification.copula
        joint = copula.at(plain.coefficients) if copula else None
        return replace(plain, copula=joint, factor=self.specification.factor, linearized=self.linearized)

    def check_domain(self, values: Mapping[str, float], argument: str) -> None:
        super().check_domain(values, argument)
        if self.specification.factor and not abs(values.get(AR, 0.0)) < 1:
            raise ValueError(f"{argument} gives {AR} = {values[AR]}. It must lie strictly between -1 and 1.")
        if (copula := self.specification.copula) and all(p.name in values for p in copula.parameters()):
            copula.at(values)

    def check_constraints(self, values: Mapping[str, float], argument: str) -> None:
        super().check_constraints(values, argument)
        if self.table.admissible and len(values) == len(self.table.names) and not self.is_stable(values):
            raise ValueError(
                f"{argument} gives a system that is not stable. Change it, or build the model with "
                "enforce_stationarity=False."
            )
