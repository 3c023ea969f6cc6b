"""What fitting a mixture needs beyond the rest: random starts, the E step, collapse, and the regimes' order."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from zastats._basics.types import Floats
from zastats._engine.program import Program
from zastats._likelihood.problem import Problem
from zastats._likelihood.specification import Specification, observation
from zastats._likelihood.start_params import Starts
from zastats.distributions._genf_laws import LogNormal
from zastats.distributions._laws import log_moments
from zastats.distributions._margin import Margin
from zastats.distributions._mixture import Mixture, MixtureFamily
from zastats.dynamics._system import System
from zastats.estimation._estimate import Estimate, Fault
from zastats.estimation._likelihood import Likelihood
from zastats.estimation._maximize import maximize


def _family(specification: Specification) -> MixtureFamily:
    family = specification.margins[0].family
    assert isinstance(family, MixtureFamily)
    return family


@lru_cache(maxsize=64)
def _joint_program(specification: Specification) -> Program:
    """`MixtureFamily.joint`, by regime."""
    family, (member,) = _family(specification), System(specification.members).members
    return Program.values(dict(zip(family.prefixes, family.joint(observation(member)), strict=True)))


@lru_cache(maxsize=64)
def _expected_program(specification: Specification) -> Program:
    system, expected = System(specification.members), _family(specification).expected_log_likelihood
    return Program.derivatives(specification.loglike(system, lambda member, _: expected(observation(member))))


class MixtureProblem(Problem):
    @property
    def family(self) -> MixtureFamily:
        return _family(self.specification)

    def posterior(self, params: Floats) -> Floats:
        """Each regime's probability given the row's value and its past: regimes by rows."""
        with np.errstate(all="ignore"):
            joint = self.binding.series(_joint_program(self.specification), params)
        return special.softmax(np.array(list(joint.values())), axis=0)

    def surrogate(self, params: Floats) -> Likelihood:
        """The expected log-likelihood if the regimes were seen, after an E step at `params`."""
        columns = dict(zip(self.family.prefixes, self.posterior(params), strict=True))
        binding = self.binding._replace(data=self.data | columns)
        return Likelihood(_expected_program(self.specification), binding)

    def mixture(self, params: Floats, covariates: Mapping[str, Floats] | None = None) -> Mixture:
        """The errors' law; with `covariates` of the weights, in their rows."""
        errors = self.margins[0].at(self.table.by_name(params))
        law = (errors.given(covariates) if covariates else errors).law
        assert isinstance(law, Mixture)
        return law

    def _collapses(self, params: Floats, fixed: Collection[str]) -> Iterator[Fault]:
        yield from super()._collapses(params, fixed)
        if len(self.family.laws) > 1 and self.are_possible(params):
            for prefix in itertools.compress(
                self.family.prefixes, self._collapsed_parts(params, self.members[0])
            ):
                yield Fault(
                    [name for name in self.table.names if name.startswith(prefix)],
                    f"Regime {prefix[6:-1]} has collapsed onto a few rows or one value, where the likelihood has no "
                    "upper bound. Use fewer regimes, or more starts.",
                )

    def by_falling_weight(self, params: Floats) -> Floats:
        """The same mixture, with its regimes in that order at the covariates' zero."""
        values = self.table.by_name(params)
        mixture, prefixes = self.mixture(params), self.family.prefixes
        order = np.argsort(-mixture.weights, kind="stable")
        for prefix, j in zip(prefixes, order, strict=True):
            values |= {prefix + name: value for name, value in mixture.laws[j].params.items()}
            values |= {prefix + "weight": mixture.weights[j], prefix + "mean": mixture.means[j]}
            values |= {prefix + name[2:]: g[j] - g[order[-1]] for name, g in mixture.slopes.items()}
        return np.array([values[name] for name in self.table.names])


def in_order(
    problem: MixtureProblem, estimate: Estimate, held: Mapping[str, float], maxiter: int
) -> Estimate:
    """The estimate with its regimes by falling weight, if their order is free and nothing is lost by it.

    The last regime's weight and mean follow from the others, and lose their digits where they are practically 0.
    """
    named = {*held, *problem.table.constrained_names}
    if len(set(problem.family.laws)) > 1 or any(name.startswith("regime") for name in named):
        return estimate
    try:
        if np.array_equal(ordered := problem.by_falling_weight(estimate.params), estimate.params):
            return estimate
        again = maximize(
            problem, held, [ordered], lambda _: (), "newton", min(maxiter, 5) * estimate.converged
        )
    except ValueError:
        return estimate
    if again.llf < estimate.llf - 1e-4 or (estimate.converged and not again.converged):
        return estimate
    return replace(again, **{name: getattr(estimate, name) for name in estimate.SEARCH_FIELDS})


def random_starts(
    problem: MixtureProblem, given: Mapping[str, float], rng: np.random.Generator
) -> Iterator[Floats]:
    """Endless starts: the dynamics of a model without regimes, and laws for random groups of its residuals."""
    family = problem.family
    law = family.laws[0] if len(family.laws) == 1 or Margin(family.laws[0]).names else LogNormal
    plain = Problem(
        replace(problem.specification, margins=(replace(problem.margins[0], family=law),)),
        problem.sample,
        problem.initial,
        problem.constrained,
        problem.frozen,
    )
    held = {name: value for name, value in given.items() if name in plain.table.names}
    found = {}
    if len(held) < len(plain.table.names):
        starts = Starts(plain, held)
        further = starts.further if len(family.laws) == 1 else lambda _: ()
        found = plain.table.by_name(maximize(plain, held, starts.first(), further, "newton", 100).params)
    params = plain.table.vector(held | found)
    errors = plain.series(params, "error")["error"][plain.data["y"] > 0]
    logs = np.log(errors[:: 1 + len(errors) // 5000])
    single = {family.prefixes[0] + name.removeprefix("dist."): value for name, value in found.items()}
    for turn in range(10**9):
        values = (
            held
            | found
            | (single if len(family.laws) == 1 else _regimes(family, logs, rng, turn))
            | dict(given)
        )
        yield np.array([values.get(name, 0.0) for name in problem.table.names])


def _regimes(family: MixtureFamily, logs: Floats, rng: np.random.Generator, turn: int) -> dict[str, float]:
    """Groups by size or, in every third turn, by distance from a random centre; both blurred by noise."""
    count = len(family.laws)
    key = np.abs(logs - rng.choice(logs)) if turn % 3 == 2 else logs * (-1) ** turn
    order = np.argsort(key + rng.uniform(0.3, 1.5) * key.std() * rng.standard_normal(len(logs)))
    weights = 0.1 / count + 0.9 * rng.dirichlet(np.full(count, 3.0))
    groups = np.split(logs[order], np.round(np.cumsum(weights)[:-1] * len(logs)).astype(int))
    values, means = dict[str, float](), []
    for prefix, law, group in zip(family.prefixes, family.laws, groups, strict=True):
        group = group if len(group) > 2 else logs
        spread, skew = log_moments(group)
        shapes = Margin(law).guess(max(spread, 0.2 * logs.std()), skew)
        values |= {prefix + name.removeprefix("dist."): value for name, value in shapes.items()}
        means.append(math.exp(group.mean() - Margin(law).mean_log(*shapes.values())[0]))
    for prefix, weight, mean in zip(family.prefixes, weights, means / (weights @ means), strict=True):
        values |= {prefix + "weight": weight, prefix + "mean": mean}
    return values
