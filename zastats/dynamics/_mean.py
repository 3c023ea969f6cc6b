"""The mean equation: its link, its terms, its bands, and the parameters they bring."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from zastats._basics.parameters import Parameter
from zastats.dynamics._equation import Autoregression, Regressor, covariate, lags
from zastats.dynamics._news import GROUP, NEWS, ErrorMoments, News, hinge

# Towards 0 the other estimates move in proportion to the power, so a warp would only bend their path.
POWER = Parameter("link.power", GROUP, 0.01, 10.0)
ANCHOR = "<omega>"


class NewsLags(NamedTuple):
    """A news term in its place in an equation."""

    prefix: str  # of its coefficients
    series: str  # its name in the system
    news: News
    length: int


@dataclass(frozen=True)
class MeanEquation:
    """``link(mu) = omega + x'g + sum(alpha news + alpha0 zero) + sum(beta link(mu)) + sum(varrho pi)``.

    `news` and `order` describe the first news term. `thresholds` cut the last y into bands, each with its own
    omega, alpha and beta. An `asymmetric` one repeats the first news where the sign is negative. In an `anchored`
    one, a daily level has taken the place of the intercept, which follows from the other coefficients.
    """

    link: str
    news: str
    order: tuple[int, int]
    intercept: bool
    covariates: tuple[str, ...]
    zero_dummy: bool
    spillover: int
    further: tuple[tuple[str, int], ...] = ()  # more news terms, with their numbers of lags
    knots: tuple[float, ...] = ()
    thresholds: tuple[float, ...] = ()
    asymmetric: bool = False
    anchored: bool = False

    # The link

    def state_at(self, mu: float, values: Mapping[str, float]) -> float:
        if self.link == "power":
            return math.pow(mu, values[POWER.name])
        return math.log(mu) if self.link == "log" else mu

    def mu_at(self, state: Any, values: Mapping[str, float]) -> Any:
        if self.link == "power":
            return np.sign(state) * np.abs(state) ** (1 / values[POWER.name])
        return np.exp(state) if self.link == "log" else state

    # The news

    def terms(self) -> list[NewsLags]:
        p = self.order[0]
        first = NewsLags("alpha", "news", NEWS[self.news], p)
        if not (self.further or self.knots):
            return [first]
        return [
            first,
            *(NewsLags(f"alpha.{name}", f"news:{name}", NEWS[name], count) for name, count in self.further),
            *(NewsLags(f"alpha.knot{k}", f"news:knot{k}", hinge(b), p) for k, b in enumerate(self.knots, 1)),
        ]

    def active_terms(self) -> list[NewsLags]:
        return self.terms() if self.order[0] else []

    @property
    def news_names(self) -> set[str]:
        """Of the terms that have lags. Any knots count as one."""
        names = {self.news, *dict(self.further), *(["knots"] if self.knots else [])}
        return names if self.order[0] else set()

    @property
    def is_basic(self) -> bool:
        """Whether it has one news term, one band and a link without a parameter."""
        return not (self.further or self.knots or self.thresholds or self.link == "power")

    @property
    def is_linear(self) -> bool:
        """Whether the expectations of mu follow from those of y, whatever the law of the errors."""
        return self.link == "linear" and not self.thresholds and self.news_names <= {"y", "eps"}

    @property
    def shapes(self) -> tuple[Parameter, ...]:
        """The parameters that are not weights: those of the news, then that of the link."""
        own = (parameter for term in self.active_terms() for parameter in term.news.parameters)
        return (*own, POWER) if self.link == "power" else tuple(own)

    @cached_property
    def shape_guesses(self) -> list[tuple[float, ...]]:
        guesses = next((t.news.guesses for t in self.active_terms() if t.news.parameters), ((),))
        if self.link != "power":
            return list(guesses)
        return [*((*guess, 1.0) for guess in guesses), (*guesses[0], 0.3)]

    @property
    def smooth(self) -> bool:
        return all(term.news.smooth for term in self.active_terms())

    # The bands

    @property
    def bands(self) -> list[str]:
        """The prefix of each one's coefficients, from the lowest up."""
        return [f"band{k + 1}." for k in range(len(self.thresholds) + 1)] if self.thresholds else [""]

    def band_labels(self) -> list[str]:
        lows, highs = [f"{b:g} < " for b in self.thresholds], [f" <= {b:g}" for b in self.thresholds]
        return [f"{low}last y{high}" for low, high in zip(["", *lows], [*highs, ""], strict=True)]

    def _weighted(self, band: str) -> tuple[list[Regressor], list[Regressor]]:
        """The lags of the news and of the state."""
        news = [r for t in self.terms() for r in lags(band + t.prefix, t.series, t.length)]
        return news, lags(f"{band}beta", "state", self.order[1])

    @cached_property
    def switched(self) -> dict[Regressor, int]:
        """The terms that count only while the last y lies in a band, and that band."""
        return {
            regressor: k
            for k, band in enumerate(self.bands if self.thresholds else ())
            for family in ([Regressor(f"{band}omega", f"band:{k}", 1)], *self._weighted(band))
            for regressor in family
        }

    def within(self, band: int, values: Mapping[str, float]) -> tuple[MeanEquation, dict[str, float]]:
        """The equation that holds in one band, and `values` under its names."""
        prefix = self.bands[band]
        own = {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
        return replace(self, thresholds=()), {**values, **own}

    # The whole

    def regressors(self) -> list[Regressor]:
        return list(self._regressors)

    @cached_property
    def _regressors(self) -> list[Regressor]:
        p = max([self.order[0], *(count for _, count in self.further)])
        covariates, zeros = map(covariate, self.covariates), lags("alpha0", "zero", p * self.zero_dummy)
        chances = lags("varrho", "pi", self.spillover)
        gammas = lags("gamma", "bad_news", self.order[0] * self.asymmetric)
        if self.thresholds:
            return [*self.switched, *covariates, *gammas, *zeros, *chances]
        news, states = self._weighted("")
        intercept = (
            [Regressor(ANCHOR if self.anchored else "omega", "one")]
            if self.intercept or self.anchored
            else []
        )
        return [*intercept, *covariates, *news, *gammas, *zeros, *states, *chances]

    def parameters(self, constrained: bool) -> list[Parameter]:
        # A further term with a kink bends the news either way.
        firsts = [f"{t.prefix}.L1" for t in self.terms() if t.news.smooth or t.news.parameters]
        signed = {band + name for band in self.bands for name in ("omega", "alpha.L1", *firsts, "beta.L1")}
        labels = self.band_labels()
        groups = {r: f"{GROUP}, {labels[k]}" for r, k in self.switched.items()}
        least = 0.0 if constrained and self.link != "log" else -math.inf
        weights = [
            Parameter(r.coefficient, groups.get(r, GROUP), least if r.coefficient in signed else -math.inf)
            for r in self.regressors()
        ]
        return [*weights, *self.shapes]

    def in_units_of_state(self) -> list[str]:
        """The coefficients that grow with link(mu) when the units of y change."""
        free = {"state", *(term.series for term in self.terms() if term.news.scaled)}
        free |= {"bad_news"} if "news" in free else set()
        return [r.coefficient for r in self.regressors() if r.series not in free and not self.anchored]

    def expected_news(self, errors: ErrorMoments) -> dict[str, tuple[Any, float]]:
        """`News.expectation` by series, for the terms that have one."""
        rules = ((term.series, term.news.expectation.get(self.link)) for term in self.terms())
        found = {series: rule(errors) for series, rule in rules if rule}
        if self.asymmetric and "news" in found:
            found["bad_news"] = found["news"][0] / 2, found["news"][1] / 2
        return found

    def _slopes(self, errors: ErrorMoments) -> dict[str, float]:
        return {"state": 1.0} | {series: slope for series, (_, slope) in self.expected_news(errors).items()}

    def _band_autoregression(
        self, band: int, slopes: Mapping[str, float], label: str, fed: Sequence[Regressor] = ()
    ) -> Autoregression:
        own = [regressor for regressor in self._regressors if self.switched.get(regressor, band) == band]
        return Autoregression([*own, *fed], slopes, label)

    def autoregression(
        self, errors: ErrorMoments, fed: Sequence[Regressor] = (), **slopes: float
    ) -> Autoregression:
        """With thresholds it is that of the top band, to which a large mean leads. `fed` are a formula's lags of y."""
        linked = {"linked": errors.share if self.link == "log" else errors.mean}
        return self._band_autoregression(
            len(self.thresholds), self._slopes(errors) | linked | slopes, "mean", fed
        )

    def other_autoregressions(self, errors: ErrorMoments) -> list[Autoregression]:
        """The other ways for a state with bands to run off: a logarithm downwards, or any by way of zeros."""
        if not self.thresholds or (self.link != "log" and errors.share == 1):
            return []
        if self.link == "log":
            return [self._band_autoregression(0, self._slopes(errors), "mean in the lowest band")]
        weights = {}
        for regressor, k in self.switched.items():
            top = 1.0 if regressor.lag == 1 and regressor.series != "state" else errors.share
            weights[regressor.coefficient] = top if k == len(self.thresholds) else (1 - top) * (k == 0)
        return [Autoregression(self._regressors, self._slopes(errors), "mean across zeros", weights)]
