"""Starting values of the vector models: each series' own fit, and for a factor the fit without it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from zastats._basics.types import Floats
from zastats._likelihood.presample import moving_starts
from zastats._likelihood.problem import Problem
from zastats._likelihood.specification import Specification
from zastats._likelihood.start_params import Starts, daily_values, observed_shares
from zastats._likelihood.vector_problem import VectorProblem
from zastats.distributions._copula import DF, log_tails
from zastats.distributions._laws import log_moments
from zastats.dynamics._equation import KINK_WIDTH
from zastats.dynamics._occurrence import ACM, Constant, OccurrenceEquation
from zastats.dynamics._programs import news_at
from zastats.estimation._estimate import Estimate
from zastats.estimation._factor import AR
from zastats.estimation._maximize import Proposal, approximate, maximize

# The factor's (persistence, share of the log errors' spread), and what is left of the news and of the contemporaneous
# terms, with which it competes.
_FACTORS = [(0.9, 0.3, 1.0), (0.97, 0.4, 0.2), (0.2, 0.5, 1.0)]
_COARSE = 0.6  # of the grid's resolution, for the early steps from a further start


class VectorStarts:
    """Proposes parameter vectors that keep the `given` values."""

    def __init__(self, problem: VectorProblem, given: Mapping[str, float]) -> None:
        self.problem, self.given, self.specification = problem, dict(given), problem.specification

    def _vector(self, values: Mapping[str, float]) -> Floats:
        return np.array([self.given.get(name, values.get(name, 0.0)) for name in self.problem.table.names])

    @staticmethod
    def _each(problem: Problem, params: Floats, name: str) -> list[Floats]:
        return list(problem.series(params, *(member.key(name) for member in problem.members)).values())

    def first(self) -> Iterator[Floats]:
        if len(self.given) == len(self.problem.table.names):
            yield self._vector({})
        elif self.specification.factor:
            yield from self._with_factor(_FACTORS[:1])
        else:
            yield from map(self._with_copula, (self._separate, self._calm(0.85)))

    def further(self, estimate: Estimate) -> Iterator[Proposal]:
        if self.specification.factor:
            for start in self._with_factor(_FACTORS[1:]):
                yield Proposal(
                    self._turned(self._advanced(start), estimate.params) if estimate.converged else start
                )
        elif self._is_joint and not (estimate.converged and self._is_strong(estimate)):
            logits = {
                r.coefficient for member in self.problem.members for r in member.states.get("logit", ())
            }
            zeros = {name: value for name, value in self._separate.items() if name in logits}
            yield from (Proposal(self._with_copula(self._calm(beta) | zeros)) for beta in (0.98, 0.85, 0.3))

    @property
    def _is_joint(self) -> bool:
        """Whether the series' own fits leave anything out. If not, they are the ones to try several starts."""
        crossed = any(t.lag and t.source != m.place for m in self.problem.members for t in m.states["state"])
        return crossed or self.specification.copula is not None or self.problem.initial is not None

    @property
    def are_final(self) -> bool:
        """Whether the series' own fits are the estimate: among kinks, a joint climb would only lose their peaks."""
        apart = all(member.is_isolated for member in self.problem.members) and not self.specification.factor
        return apart and not (self.problem.smooth or self._is_joint)

    def _is_strong(self, estimate: Estimate) -> bool:
        """Whether each series' own news clearly moves its mean."""
        strength = dict(zip(self.problem.table.names, estimate.strength(), strict=True))
        return all(
            strength.get(f"alpha.L1.{name}.{name}", math.inf) > 4 for name in self.problem.sample.series
        )

    # Without a factor

    def _calm(self, beta: float) -> dict[str, float]:
        """So little news that no row can upset a mean, and nothing from the other series."""
        problem, values = self.problem, observed_shares(self.problem)
        for member, margin, (averages, starts) in zip(
            problem.members, problem.margins, problem.start_ups, strict=True
        ):
            mu, name, mean = averages.mu_in(member), member.name, member.mean
            y = problem.data[member.key("y")] * (mu / averages.mu)
            values |= daily_values(member, averages, self.given)
            shapes = {
                shape.name: guess for shape, guess in zip(mean.shapes, mean.shape_guesses[0], strict=True)
            }
            state, linear = mean.state_at(mu, shapes), mean.link == "linear"
            news = news_at(
                member, {KINK_WIDTH: 0.0} | shapes, mu, y[y > 0] if mean.news.startswith("log") else y, 1.0
            )
            alpha = min(0.3 * (1 - beta), 0.5 / (np.ptp(news) or 1.0) * (mu if linear else 1.0))
            alpha *= mu if linear and mean.news not in ("y", "scaled_kinked") and mu < 1 else 1.0
            own = {f"alpha.L1.{name}.{name}": (alpha, news.mean()), f"beta.L1.{name}.{name}": (beta, state)}
            own = {
                n: (self.given.get(n, v), level) for n, (v, level) in own.items() if n in problem.table.names
            }
            level = state - sum(value * level for value, level in own.values())
            plain = shapes | {
                "omega": max(level, 0.01 * mu) if linear else level,
                "occ.omega": starts["logit"],
            }
            values |= {n: value for n, (value, _) in own.items()} | {
                member.named(n): v for n, v in plain.items()
            }
            values |= margin.guess(*log_moments(np.log(y[y > 0])))
        return values

    @cached_property
    def _separate(self) -> dict[str, float]:
        values = self._calm(0.85)
        for i in range(len(self.problem.members)):
            try:
                values |= self._own_fit(i)
            except ValueError:  # given values that the series alone cannot take
                continue
        return values

    def _own_fit(self, i: int) -> dict[str, float]:
        """The univariate model of a series, with the current values of the others as covariates."""
        problem, member, margin = self.problem, self.problem.members[i], self.problem.margins[i]
        current = {
            f"<{t.coefficient}>": t for t in member.states["state"] if t.source is not None and not t.lag
        }
        series = problem.series(self._vector({}), "one", *(term.reads for term in current.values()))
        sample, design = problem.sample.column(i), problem.sample.designs["mean"]
        columns = np.vstack([design.columns, *(series[term.reads] for term in current.values())])
        design = replace(design, names=(*design.names, *current), columns=columns)
        sample = replace(sample, designs=sample.designs | {"mean": design})
        occurrence = member.occurrence  # only feedback in the logit needs a start from a fit
        if not (whole := self.are_final or bool(occurrence and isinstance(occurrence.process, ACM))):
            counted = member.counted(problem.positive).all()
            occurrence = None if counted else OccurrenceEquation(Constant(), True, (), 0)
        dynamics = replace(
            member.alone,
            mean=replace(member.alone.mean, covariates=design.names),
            occurrence=occurrence,
            moving_starts=moving_starts(None, bool(member.seasonal), bool(member.daily)),
        )
        specification = Specification(
            (dynamics,), (replace(margin, series=None),), sample.exposure is not None
        )
        alone = Problem(specification, sample, None, problem.constrained)
        names = {name: term.coefficient for name, term in current.items()} | member.own_names
        names |= dict(zip(alone.margins[0].names, margin.names, strict=True))
        fixed = {name: self.given[names[name]] for name in alone.table.names if names.get(name) in self.given}
        if len(fixed) == len(alone.table.names):
            return {}
        starts = Starts(alone, fixed)
        if self._is_joint and not (margin.multimodal or dynamics.mean.shapes or whole):
            found = approximate(alone, fixed, starts.first())
        else:
            found = maximize(
                alone, fixed, starts.first(), starts.further, "newton", 500 if self.are_final else 100
            ).params
        kept = names.keys() - (() if whole else alone.outcomes)
        values = {names[name]: value for name, value in alone.table.by_name(found).items() if name in kept}
        bounded = {term.coefficient for term in current.values()}  # as covariates they had no bound
        return values | {
            p.name: max(values[p.name], p.lower) for p in problem.table.parameters if p.name in bounded
        }

    def _with_copula(self, values: dict[str, float]) -> Floats:
        copula, vector = self.specification.copula, self._vector(values)
        if copula is None:
            return vector

        values, scores = self.problem.table.by_name(vector), []
        try:
            for margin, errors in zip(
                self.problem.margins, self._each(self.problem, vector, "eps"), strict=True
            ):
                scores.append(
                    np.clip(special.ndtri_exp(log_tails(margin.at(values).law, errors, errors < 0)), -4, 4)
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
    def _coarse(self) -> VectorProblem:
        old, factor = self.problem, self.specification.factor
        assert factor
        coarse = replace(self.specification, factor=replace(factor, resolution=factor.resolution * _COARSE))
        return VectorProblem(
            coarse, old.sample, old.initial, old.constrained, old.frozen, old.table.equalities
        )

    def _advanced(self, start: Floats) -> Floats:
        """A start after some steps on a coarse grid, unless they lead where the whole path has to be judged."""
        try:
            found = approximate(self._coarse, self.given, [start])
        except ValueError:  # the start is impossible
            return start
        regular = self.problem.is_invertible(found) and not self.problem.collapsed(found, self.given)
        return found if regular else start

    def _turned(self, start: Floats, peak: Floats) -> Floats:
        """With the factor's sign as at a peak, so that a climb to its mirror image need not be finished."""
        assert self.specification.factor
        loadings, table = self.specification.factor.loadings(), self.problem.table
        chosen = np.isin(table.names, loadings)
        decided = any(self.given.get(name) or name in table.constrained_names for name in loadings)
        return start if decided or start[chosen] @ peak[chosen] >= 0 else np.where(chosen, -start, start)

    @cached_property
    def _without_factor(self) -> tuple[VectorProblem, Floats]:
        old = self.problem
        problem = VectorProblem(
            replace(self.specification, factor=None), old.sample, old.initial, old.constrained, old.frozen
        )
        fixed = {name: value for name, value in self.given.items() if name in problem.table.names}
        starts = VectorStarts(problem, fixed)
        if len(fixed) == len(problem.table.names):
            return problem, next(starts.first())
        return problem, approximate(problem, fixed, starts.first())

    def _with_factor(self, guesses: list[tuple[float, float, float]]) -> Iterator[Floats]:
        assert self.specification.factor
        problem, params = self._without_factor
        found, positive = problem.table.by_name(params), problem.sample.y > 0
        logs = np.log(
            np.where(positive, problem.sample.y, 1.0)
            / np.where(positive, np.transpose(self._each(problem, params, "level")), 1.0)
        )
        logs = positive * (logs - logs.sum(axis=0) / positive.sum(axis=0))
        spreads = np.sqrt((logs * logs).sum(axis=0) / positive.sum(axis=0))
        levels = np.log(np.maximum(problem.sample.y, 1e-3 * problem.sample.y.mean(axis=0)))
        signs = np.where(np.linalg.eigh(np.atleast_2d(np.corrcoef(levels.T)))[1][:, -1] < 0, -1.0, 1.0)
        terms = [(member.name, term) for member in problem.members for term in member.states["state"]]
        means = problem.series(params, *dict.fromkeys(term.reads for _, term in terms))
        for ar, share, kept in guesses:
            loadings = signs * share * np.minimum(spreads, 1.5) * math.sqrt(1 - self.given.get(AR, ar) ** 2)
            values = (
                found
                | dict(zip(self.specification.factor.loadings(), loadings.tolist(), strict=True))
                | {AR: ar}
            )
            for name, term in terms:
                if (
                    term.series.startswith(("news", "linked"))
                    and f"omega.{name}" in values
                    and term.coefficient not in self.given
                ):
                    values[term.coefficient] *= kept
                    values[f"omega.{name}"] += (1 - kept) * found[term.coefficient] * means[term.reads].mean()
            yield self._vector(values)
