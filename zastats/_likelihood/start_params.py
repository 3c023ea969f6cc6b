"""Starting values. Each set matches the level of the data and is the same in any units."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from zastats._basics.types import Floats
from zastats._likelihood.presample import Averages
from zastats._likelihood.problem import Problem
from zastats.distributions._genf_laws import Gamma
from zastats.distributions._laws import log_moments
from zastats.distributions._margin import Margin
from zastats.dynamics._dynamics import Dynamics
from zastats.dynamics._equation import Regressor
from zastats.dynamics._mean import POWER
from zastats.dynamics._occurrence import logit
from zastats.dynamics._programs import news_at
from zastats.estimation._estimate import Estimate
from zastats.estimation._maximize import Proposal

# The mean's dynamics as (the relative spread of one row's news, persistence). A fit climbs from the best of
# the first two and the timid one. Weak dynamics leave several maxima, and then it climbs from all the others too.
_SHAPES = [(0.08, 0.96), (0.2, 0.6), (0.02, 0.995), (0.02, 0.0), (0.02, -0.8)]
_TIMID = (0.1, 0.85)  # relative to the largest news instead, so that no row can upset the mean
_VARIANCES = [(0.06, 0.95), (0.15, 0.5), (0.02, 0.995)]  # (alpha, persistence)
_SECOND_ROOTS = [0.7, 0.95, -0.8]
_STRONG = 6.0  # the t-value of the news above which one climb is trusted
_FEWEST_HELD = 3
_WIDE = 2.5  # the spread of ln y above which the law's shapes can have a second maximum


class _News(NamedTuple):
    centre: float  # of the positive rows, with 1% winsorized at each end
    spread: float
    reach: float  # the greatest distance from the centre
    at_zero: float


def observed_shares(problem: Problem) -> dict[str, float]:
    """For the parameters that are probabilities."""
    return {
        name: hits / (hits + misses) if hits + misses else 0.5
        for name, (hits, misses) in problem.outcomes.items()
    }


def daily_values(member: Dynamics, averages: Averages, given: Mapping[str, float]) -> dict[str, float]:
    """A level that stays near the sample mean."""
    if not member.daily:
        return {}
    omega, *lagged = member.daily_terms
    values = {r.coefficient: given.get(r.coefficient, 0.4 * (r.lag == 1)) for r in lagged}
    slopes = {"day_mean": 1.0 if member.in_logs else averages.errors().mean, "level": 1.0}
    room = 1 - sum(values[r.coefficient] * slopes[r.series] for r in lagged)
    return values | {omega.coefficient: averages.mu * max(room, 0.02)}


class Starts:
    """Proposes parameter vectors that keep the `given` values."""

    def __init__(self, problem: Problem, given: Mapping[str, float]) -> None:
        self.problem, self.given = problem, dict(given)
        (self.dynamics,) = problem.members
        (self.margin,) = problem.margins
        self.averages, self._y, logs = problem.start_ups[0].averages, problem.data["y"], problem.data["log_y"]
        if self.dynamics.seasonal and self.given.keys() >= set(self.dynamics.seasonal):
            pattern = problem.series(
                np.array([given.get(name, 0.0) for name in problem.table.names]), "log_pattern"
            )
            logs = logs - np.clip(pattern["log_pattern"], -200, 200)
            self._y = np.exp(logs) * problem.data["positive"]
            self.averages = Averages.of(
                self._y, self.dynamics, self.averages.share if self.dynamics.occurrence else 1.0
            )
        self.mean, self.occurrence = self.dynamics.mean, self.dynamics.occurrence
        self._names = problem.table.names
        self.shapes: dict[str, float] = {}
        self.mu = self.averages.mu_in(self.dynamics)
        self._news: dict[tuple[Any, ...], _News] = {}
        self._variance = self._variance_values(_VARIANCES[0])
        if self.margin.names:
            logs = logs[self._y > 0]
            self._centre, (self._spread, self._skew) = float(logs.mean()), log_moments(logs)
            self._guess_law()

    def _unit(self, state: float, power: float) -> float:
        """What the spread of the news is relative to."""
        if self.dynamics.in_logs:
            return math.sqrt(self.averages.variance)
        return 1.0 if self.mean.link == "log" else power * state

    def first(self) -> Iterator[Floats]:
        kinks, guesses = self.mean.shape_guesses, self._occurrence_guesses()
        for shape in [*_SHAPES[:2], _TIMID] if any(self.mean.order) else _SHAPES[:1]:
            yield self._vector(self._mean_values(shape, kinks[0]) | self._occurrence_values(guesses[0]))

    def further(self, estimate: Estimate) -> Iterator[Proposal]:
        """Other starts for each equation in doubt, beside the other equation's estimates."""
        names, guesses = self.problem.table.names, self._occurrence_guesses()
        found = self.problem.table.by_name(estimate.params)
        strength = dict(zip(names, estimate.strength(), strict=True))
        troubled = not estimate.converged or bool(estimate.limits) or estimate.misfit
        if not troubled and self.shapes:
            self._adopt_law({name: found[name] for name in self.shapes})

        def in_doubt(news: str, memory: str) -> bool:
            weak = strength.get(f"{news}.L1", 0.0) < _STRONG or bool(
                {f"{news}.L2", f"{memory}.L2"} & set(names)
            )
            return troubled or (weak and f"{memory}.L1" in names and f"{memory}.L1" not in self.given)

        def worth_holding(held: set[str]) -> frozenset[str]:
            """Not where a spillover ties the equations together."""
            apart = not (self.mean.spillover or (self.occurrence and self.occurrence.spillover))
            return frozenset(held if estimate.converged and apart and len(held) >= _FEWEST_HELD else ())

        base = self._occurrence_values(guesses[0]) if troubled else found | {"delta": 0.0}
        base |= daily_values(self.dynamics, self.averages, self.given)
        if self.dynamics.daily and self.mean.order[1]:  # a long memory of mu competes with the level
            yield Proposal(self._vector(base | self._mean_values(_SHAPES[1], self.mean.shape_guesses[0])))
        logit = {r.coefficient for r in self.dynamics.states.get("logit", ())}.intersection(names)
        if in_doubt("alpha", "beta") or self.mean.shapes or not self.mean.is_basic:
            held = worth_holding({*self.dynamics.seasonal, *logit})
            own = Starts(self.problem, self.given | {name: found[name] for name in held}) if held else self
            if held and not troubled and self.shapes:
                own._adopt_law(self.shapes)
            level = daily_values(self.dynamics, own.averages, self.given)
            yield from (Proposal(own._vector(base | level | values), held) for values in own._other_means())
        if len(guesses) > 1 and in_doubt("occ.rho", "occ.zeta"):
            base = found if estimate.converged else self._mean_values(_SHAPES[0], self.mean.shape_guesses[0])
            held = worth_holding(set(names) - logit)
            yield from (
                Proposal(self._vector(base | self._occurrence_values(guess)), held) for guess in guesses[1:]
            )
        if self.shapes and (troubled or self._spread > _WIDE or self.margin.multimodal):
            for shapes_only in self.margin.other_guesses(self._spread):
                if self.margin.multimodal:  # its maxima differ little in the mean
                    yield Proposal(self._vector(found | shapes_only))
                    continue
                self._adopt_law(shapes_only)
                yield Proposal(
                    self._vector(found | self._mean_values(_SHAPES[0], self.mean.shape_guesses[0]))
                )
        if self.dynamics.variance and in_doubt("var.alpha", "var.beta"):
            for pair in _VARIANCES[1:]:
                yield Proposal(self._vector(found | self._variance_values(pair)))

    def _other_means(self) -> Iterator[dict[str, float]]:
        kinks, shapes = self.mean.shape_guesses, [*(_SHAPES if self.mean.order[1] else _SHAPES[:2]), _TIMID]
        for shape, kink in [*((s, kinks[0]) for s in shapes), *((_SHAPES[0], k) for k in kinks[1:])]:
            yield self._mean_values(shape, kink)
        for second in _SECOND_ROOTS if min(self.mean.order) > 1 else ():
            yield self._mean_values(_SHAPES[0], kinks[0], second)

    def _variance_values(self, pair: tuple[float, float]) -> dict[str, float]:
        problem, (alpha, persistence) = self.problem, pair
        variance, share, level = self.dynamics.variance, self.averages.share, self.averages.variance
        if variance is None:
            return {}
        if not variance.of_log:  # the errors vary less than y does
            spread = log_moments(problem.data["log_y"][problem.data["y"] > 0])[0]
            level = min(level, 1 / Margin(Gamma).guess(spread, 0.0)["dist.shape"])
        target, regressors = math.log(level) if variance.logged else level, variance.regressors()
        levels = {name: a + b * target for name, (a, b) in variance.expectations(share).items()} | {
            "zero": 1 - share
        }
        values = dict.fromkeys((regressor.coefficient for regressor in regressors), 0.0)
        if variance.order[0]:
            (news,) = (
                regressor.series for regressor in regressors if regressor.coefficient == "var.alpha.L1"
            )
            values |= {"var.alpha.L1": alpha, "var.alpha0.L1": alpha * levels[news] / share}
        values["var.beta.L1"] = persistence - values.get("var.alpha.L1", 0.0) * (not variance.logged)
        values = self._absorb(self._absorb(values, "var.alpha"), "var.beta")
        values |= self._intercept(regressors, values, levels, target)
        return (
            values
            if variance.logged
            else values | {"var.omega": max(values.get("var.omega", 0.0), 1e-3 * level)}
        )

    def _vector(self, values: Mapping[str, float]) -> Floats:
        values = self._variance | daily_values(self.dynamics, self.averages, self.given) | dict(values)
        return np.array([self.given.get(name, values.get(name, 0.0)) for name in self.problem.table.names])

    def _occurrence_guesses(self) -> list[dict[str, float]]:
        return self.occurrence.guesses() if self.occurrence else [{}]

    def _guess_law(self) -> None:
        """Shapes from the moments of ln y, narrowed until the law has a mean beside the given ones."""
        for factor in (0.95, 0.3, 0.1, 0.01, 3.0, 10.0):
            guess = self.margin.guess(factor * self._spread, self._skew).items()
            if self._adopt_law({name: self.given.get(name, value) for name, value in guess}):
                break

    def _adopt_law(self, shapes: dict[str, float]) -> bool:
        """Takes these shapes and, if the law has a mean, the constant mu that goes with them."""
        averages, mean_log = self.averages, self.margin.mean_log(*shapes.values())[0]
        self.shapes = shapes
        if math.isfinite(mean_log) and not self.dynamics.daily:
            self.mu = math.exp(min(self._centre - mean_log, 300)) * averages.share / averages.errors().mean
        return math.isfinite(mean_log)

    def _news_moments(self, kink: Mapping[str, float], series: str) -> _News:
        """The news under a constant mu, from evenly spaced positive rows, the largest row and a zero."""
        key = (series, self.mu, *kink.values())
        if key not in self._news:
            binding, y = self.problem.binding, self._y
            y = y / self.averages.mu if self.dynamics.daily else y
            positive = y if self.averages.share == 1 else y[y > 0]
            some = np.concatenate([positive[:: 1 + len(positive) // 4000], [y.max(), y.min()]])
            news = news_at(
                self.dynamics, {**binding.constants, **kink}, self.mu, some, self.averages.variance, series
            )
            ordered = np.sort(news[:-2])
            trimmed = np.clip(ordered, ordered[len(ordered) // 100], ordered[-1 - len(ordered) // 100])
            centre = float(trimmed.mean())
            spread = float(trimmed.std()) if trimmed[0] < trimmed[-1] else abs(centre) or 1.0
            self._news[key] = _News(centre, spread, max(np.abs(news[:-1] - centre).max(), spread), news[-1])
        return self._news[key]

    def _mean_values(
        self, shape: tuple[float, float], kink: tuple[float, ...], second_root: float = 0.0
    ) -> dict[str, float]:
        """Every band starts from the same dynamics, but for what is given."""
        if not self.mean.thresholds:
            return self._band_values(shape, kink, second_root)
        values: dict[str, float] = {}
        for k, prefix in enumerate(self.mean.bands):
            band = copy(self)
            band.mean, band.given = self.mean.within(k, self.given)
            band._names = [name.removeprefix(prefix) for name in self._names]
            for name, value in band._band_values(shape, kink, second_root).items():
                values[prefix + name if prefix + name in self._names else name] = value
        return values

    def _band_values(
        self, shape: tuple[float, float], kink: tuple[float, ...], second_root: float
    ) -> dict[str, float]:
        mean, share, (impact, persistence) = self.mean, self.averages.share, shape
        values = dict.fromkeys([*(r.coefficient for r in mean.regressors()), *self.dynamics.seasonal], 0.0)
        own = {p.name: self.given.get(p.name, v) for p, v in zip(mean.shapes, kink, strict=True)}
        state = mean.state_at(self.mu, own)
        levels = {"state": state, "zero": 1 - share, "pi": share}
        for term in mean.active_terms():
            moments = self._news_moments(own, term.series)
            levels[term.series] = share * moments.centre + (1 - share) * moments.at_zero
        levels["bad_news"], alpha = levels.get("news", 0.0) / 2, 0.0
        if mean.order[0]:
            positive, spread, reach, at_zero = self._news_moments(own, "news")
            if shape == _TIMID:
                spread = reach
            alpha = self.given.get("alpha.L1", impact * self._unit(state, own.get(POWER.name, 1.0)) / spread)
            slope = mean.expected_news(self.averages.errors()).get("news", (0.0, 0.0))[1]
            slope = levels["news"] / state if mean.terms()[0].news.scaled else slope
            if slope and "alpha.L1" not in self.given:  # leave the intercept a part to play
                betas = [self.given.get(f"beta.L{lag + 1}") for lag in range(mean.order[1])]
                room = 1.0 if None in betas else max(1 - sum(filter(None, betas)), 0.0)
                alpha = min(alpha, 0.3, 0.8 * room / slope)
            persistence -= alpha * slope
            values |= {"alpha.L1": alpha, "alpha0.L1": alpha * (positive - at_zero)}
        values["beta.L1"] = persistence if mean.link == "log" else max(persistence, 0.0)
        if second_root:  # the same model, with both lag polynomials multiplied by one factor
            values |= {"beta.L1": persistence + second_root, "beta.L2": -second_root * persistence}
            values |= {"alpha.L2": -second_root * alpha, "alpha0.L2": -second_root * values["alpha0.L1"]}
        values = self._absorb(self._absorb(self._absorb(values, "alpha"), "alpha0"), "beta")
        level = self._intercept(mean.regressors(), values, levels, state)
        if mean.link != "log" and level.get("omega", 1.0) <= 0:  # the given lags leave it no room
            level["omega"] = 0.05 * state
        return values | own | self.shapes | level

    def _absorb(self, values: dict[str, float], family: str) -> dict[str, float]:
        """Keeps the sum of a family of lags: the first free one makes up for those that are given."""
        names = [name for name in self._names if name.startswith(f"{family}.L") and name in values]
        excess = sum(self.given[name] - values[name] for name in names if name in self.given)
        free = [name for name in names if name not in self.given]
        return values | {free[0]: values[free[0]] - excess} if free else values

    def _occurrence_values(self, guess: Mapping[str, float]) -> dict[str, float]:
        if not self.occurrence:
            return {}
        regressors, share = self.occurrence.regressors(), self.averages.share
        values = dict.fromkeys((regressor.coefficient for regressor in regressors), 0.0) | dict(guess)
        if self.problem.outcomes:
            return values | observed_shares(self.problem)
        if "occ.rho.L1" in guess:  # a rare outcome is a large surprise
            values["occ.rho.L1"] *= math.sqrt(4 * share * (1 - share)) ** 0.5
        target, values = logit(share)[0], self._absorb(values, "occ.zeta")
        levels = {"logit": target, "positive": share, "mu": self.mu}
        return values | self._intercept(regressors, values, levels, target)

    def _intercept(
        self,
        regressors: list[Regressor],
        values: Mapping[str, float],
        levels: Mapping[str, float],
        target: float,
    ) -> dict[str, float]:
        """Coefficients that hold a state at `target`: the intercept, or whatever can stand in for it."""
        data, gap = self.problem.data, target
        for name, series, *_ in regressors:
            weight = self.given.get(name, values[name])
            if weight:
                gap -= weight * (
                    data[series].mean() if series in data else levels.get(series, series == "one")
                )
        free = [regressor for regressor in regressors if regressor.coefficient not in self.given]
        for name, series, *_ in free:
            if series == "one":
                return {name: gap}
        covariates = [regressor for regressor in free if regressor.series in data and not regressor.lag]
        if covariates:
            columns = np.column_stack([data[regressor.series] for regressor in covariates])
            sizes = np.abs(columns).max(axis=0)
            weights = np.linalg.lstsq(columns / sizes, np.full(len(columns), gap), rcond=None)[0] / sizes
            return {r.coefficient: weight for r, weight in zip(covariates, weights.tolist(), strict=True)}
        return next(({r.coefficient: gap / levels[r.series]} for r in free if r.series in ("mu", "pi")), {})
