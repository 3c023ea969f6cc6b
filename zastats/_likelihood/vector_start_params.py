"""Starting values of the vector models: each series' own fit, and for a factor the fit without it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from zastats._basics.types import Floats
from zastats._data.sample import Design
from zastats._likelihood.problem import Problem
from zastats._likelihood.specification import specify
from zastats._likelihood.start_params import Starts
from zastats._likelihood.vector_problem import VectorProblem
from zastats.distributions._copula import DF, log_tails
from zastats.distributions._laws import LAWS, log_moments
from zastats.dynamics._occurrence import Constant
from zastats.dynamics._vector import Term, key
from zastats.estimation._estimate import Estimate
from zastats.estimation._factor import AR
from zastats.estimation._maximize import approximate, maximize

# The factor's (persistence, share of the log errors' spread), and what is left of the news and of the contemporaneous
# terms, with which it competes.
_FACTORS = [(0.9, 0.3, 1.0), (0.97, 0.4, 0.2), (0.2, 0.5, 1.0)]


class VectorStarts:
    """Proposes parameter vectors that keep the `given` values."""

    def __init__(self, problem: VectorProblem, given: Mapping[str, float]) -> None:
        self.problem, self.given, self.structure = problem, dict(given), problem.structure

    def _vector(self, values: Mapping[str, float]) -> Floats:
        return np.array([self.given.get(name, values.get(name, 0.0)) for name in self.problem.table.names])

    def first(self) -> Iterator[Floats]:
        if len(self.given) == len(self.problem.table.names):
            yield self._vector({})
        elif self.structure.factor:
            yield from self._with_factor(_FACTORS[:1])
        else:
            yield from map(self._with_copula, (self._separate, self._calm(0.85)))

    def further(self, estimate: Estimate) -> Iterator[Floats]:
        if self.structure.factor:
            yield from self._with_factor(_FACTORS[1:])
        elif self._is_joint and not (estimate.converged and self._is_strong(estimate)):
            yield from (self._with_copula(self._calm(beta)) for beta in (0.98, 0.85, 0.3))

    @property
    def _is_joint(self) -> bool:
        """Whether the series' own fits leave anything out. If not, they are the ones to try several starts."""
        members = enumerate(self.problem.dynamics.members)
        crossed = any(term.lag and term.source != i for i, member in members for term in member.mean)
        return crossed or self.structure.copula is not None or self.problem.initial is not None

    def _is_strong(self, estimate: Estimate) -> bool:
        """Whether each series' own news clearly moves its mean."""
        strength = dict(zip(self.problem.table.names, estimate.strength(), strict=True))
        return all(
            strength.get(f"alpha.L1.{name}.{name}", math.inf) > 4 for name in self.problem.sample.series
        )

    # Without a factor

    def _calm(self, beta: float) -> dict[str, float]:
        """So little news that no row can upset a mean, and nothing from the other series."""
        problem, values = self.problem, dict[str, float]()
        start_up, linear = problem.start_up, problem.dynamics.link == "linear"
        for i, (member, margin) in enumerate(
            zip(problem.dynamics.members, self.structure.margins, strict=True)
        ):
            y, mu, name = problem.data[key("y", i)], start_up.mus[i], member.name
            logs, state = np.log(y[y > 0]), mu if linear else math.log(mu)
            news = {"y": y, "eps": y / mu, "log_y": logs, "log_eps": logs - math.log(mu)}[
                problem.dynamics.news
            ]
            alpha = min(0.3 * (1 - beta), 0.5 / (np.ptp(news) or 1.0) * (mu if linear else 1.0))
            alpha *= mu if linear and problem.dynamics.news != "y" and mu < 1 else 1.0
            own = {f"alpha.L1.{name}.{name}": (alpha, news.mean()), f"beta.L1.{name}.{name}": (beta, state)}
            own = {
                n: (self.given.get(n, v), level) for n, (v, level) in own.items() if n in problem.table.names
            }
            values |= {n: value for n, (value, _) in own.items()}
            level = state - sum(value * level for value, level in own.values())
            values |= {
                f"omega.{name}": max(level, 0.01 * mu) if linear else level,
                f"occ.omega.{name}": start_up.logits[i],
            }
            values |= dict(zip(margin.names(), margin.family._guess(*log_moments(logs)), strict=True))
        return values

    @cached_property
    def _separate(self) -> dict[str, float]:
        values = self._calm(0.85)
        for i in range(self.problem.size):
            try:
                values |= self._own_fit(i)
            except ValueError:  # given values that the series alone cannot take
                continue
        return values

    def _own_fit(self, i: int) -> dict[str, float]:
        """The univariate model of a series, with the current values of the others as covariates."""
        problem, dynamics = self.problem, self.problem.dynamics
        member, margin = dynamics.members[i], self.structure.margins[i]
        own = [term for term in member.mean if term.lag and term.source == i]
        known = [t for t in member.mean if t.series != "one" and not t.lag]
        series = problem.data | problem.series(
            self._vector({}), "one", *(t.reads for t in known if t.source is not None)
        )
        columns = np.array([series[term.reads] for term in known]).reshape(len(known), len(problem.sample.y))
        sample, nothing = problem.sample.column(i), Design((), np.empty((0, columns.shape[1])), True)
        design = Design(
            tuple(f"<{term.coefficient}>" for term in known), columns, sample.designs["mean"].intercept
        )
        sample = replace(sample, designs=sample.designs | {"mean": design, "occurrence": nothing})
        options: dict[str, Any] = {
            "link": dynamics.link,
            "news": dynamics.news,
            "unit_mean": False,
            "initial": None,
        }
        options |= {
            "order": tuple(_count(own, kind) for kind in ("news", "state")),
            "zero_dummy": bool(_count(own, "zero")),
            "dist": next(name for name, law in LAWS.items() if law is margin.family),
            "dispersion": "constant",
        }
        zeros = not sample.y.all()
        occurrence = Constant() if zeros and not problem.counted[i].all() else None
        alone = Problem(specify(options, occurrence, sample, zeros), sample, None, problem.constrained)
        names = {f"<{t.coefficient}>": t.coefficient for t in known} | {t.family: t.coefficient for t in own}
        names |= {name: f"{name}.{member.name}" for name in ("omega", *margin.family._names())}
        fixed = {name: self.given[names[name]] for name in alone.table.names if names.get(name) in self.given}
        if len(fixed) == len(alone.table.names):
            return {}
        starts = Starts(alone, fixed)
        if self._is_joint and not margin.family._multimodal:
            found = alone.table.by_name(approximate(alone, fixed, starts.first()))
        else:
            found = alone.table.by_name(
                maximize(alone, fixed, starts.first(), starts.further, "newton", 100).params
            )
        return {names[name]: value for name, value in found.items() if name in names}

    def _with_copula(self, values: dict[str, float]) -> Floats:
        copula, vector = self.structure.copula, self._vector(values)
        if copula is None:
            return vector
        from scipy import special

        values, scores = self.problem.table.by_name(vector), []
        try:
            for margin, errors in zip(
                self.structure.margins, self.problem.each(vector, "eps").T, strict=True
            ):
                scores.append(
                    np.clip(special.ndtri_exp(log_tails(margin.at(values), errors, errors < 0)), -4, 4)
                )
        except ValueError:
            return vector
        with np.errstate(all="ignore"):
            correlations = np.nan_to_num(0.9 * np.corrcoef(scores)[np.triu_indices(len(scores), 1)])
        if self.given.keys() & set(copula.correlations()):
            correlations[:] = 0.0
        return self._vector(values | dict(zip(copula.correlations(), correlations, strict=True)) | {DF: 10.0})

    # With one

    @cached_property
    def _without_factor(self) -> tuple[VectorProblem, Floats]:
        old = self.problem
        problem = VectorProblem(
            replace(self.structure, factor=None), old.sample, old.initial, old.constrained, old.frozen
        )
        fixed = {name: value for name, value in self.given.items() if name in problem.table.names}
        starts = VectorStarts(problem, fixed)
        if len(fixed) == len(problem.table.names):
            return problem, next(starts.first())
        return problem, approximate(problem, fixed, starts.first())

    def _with_factor(self, guesses: list[tuple[float, float, float]]) -> Iterator[Floats]:
        assert self.structure.factor
        problem, params = self._without_factor
        found, positive = problem.table.by_name(params), problem.sample.y > 0
        logs = np.log(
            np.where(positive, problem.sample.y, 1.0) / np.where(positive, problem.each(params, "mu"), 1.0)
        )
        logs = positive * (logs - logs.sum(axis=0) / positive.sum(axis=0))
        spreads = np.sqrt((logs * logs).sum(axis=0) / positive.sum(axis=0))
        levels = np.log(np.maximum(problem.sample.y, 1e-3 * problem.sample.y.mean(axis=0)))
        signs = np.where(np.linalg.eigh(np.atleast_2d(np.corrcoef(levels.T)))[1][:, -1] < 0, -1.0, 1.0)
        terms = [(member.name, term) for member in problem.dynamics.members for term in member.mean]
        means = problem.series(params, *dict.fromkeys(term.reads for _, term in terms))
        for ar, share, kept in guesses:
            loadings = signs * share * np.minimum(spreads, 1.5) * math.sqrt(1 - self.given.get(AR, ar) ** 2)
            values = (
                found | dict(zip(self.structure.factor.loadings(), loadings.tolist(), strict=True)) | {AR: ar}
            )
            for name, term in terms:
                if (
                    term.series in ("news", "level")
                    and f"omega.{name}" in values
                    and term.coefficient not in self.given
                ):
                    values[term.coefficient] *= kept
                    values[f"omega.{name}"] += (1 - kept) * found[term.coefficient] * means[term.reads].mean()
            yield self._vector(values)


def _count(terms: list[Term], series: str) -> int:
    return max((term.lag for term in terms if term.series == series), default=0)
