"""One series of a fit, whether it is the only one or one of several: its residuals, and what tests and plots ask."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from zastats import diagnostics
from zastats._basics import checks
from zastats._basics.types import Floats, Integers
from zastats._data.sample import Sample
from zastats._likelihood.fitted import Moments
from zastats.diagnostics._density import Errors
from zastats.distributions import ZeroAugmented
from zastats.dynamics._dynamics import Dynamics
from zastats.forecasting._predictive import Prediction
from zastats.forecasting._process import Process
from zastats.results._fit import Fit

SERIES = {
    "resid": "residuals",
    "squared": "squared residuals",
    "occurrence": "occurrence residuals",
    "pit": "PITs",
    "normal": "normal scores",
    "normal_squared": "squared normal scores",
}
WILD = "The errors' tail is too heavy for a test in levels"
_VISIBLE, _ENOUGH = 0.5, 200  # the share of the variance that a sample of at least these rows should show


class Variation(NamedTuple):
    """Why errors are not identically distributed; empty where they are."""

    positive: str  # of y over the mean of a positive value, where y is positive
    whole: str  # of y / mu, zeros included
    recorded: str  # the same after any rounding


class MeanTerms(NamedTuple):
    """The mean equation, as the LM tests extend it."""

    columns: list[Floats]  # its regressors, lagged
    logs: Floats  # ln y as the equation sees it; 0 at a zero
    news: Floats | None
    lags: int  # of the news
    unit: float  # the size of its state


def informative(values: Floats) -> Floats:
    """Without the rows whose outcome was certain."""
    return values[~np.isnan(values)]


def lagged(values: Floats, lag: int, age: Integers) -> Floats:
    """Zero where the lag would reach across a start."""
    return np.where(age >= lag, np.roll(values, lag), 0.0)


@dataclass(frozen=True)
class SeriesFit:
    fit: Fit
    place: int = 0

    @cached_property
    def sample(self) -> Sample:
        return self.fit.sample.column(self.place)

    @property
    def dynamics(self) -> Dynamics:
        return self.fit.problem.members[self.place]

    @property
    def moments(self) -> Moments:
        return self.fit.fitted.moments[self.place]

    @property
    def label(self) -> str:
        model = type(self.fit.view.model).__name__
        return f"{self.dynamics.name} in {model}" if self.dynamics.coupling else model

    @property
    def has_occurrence(self) -> bool:
        return self.dynamics.occurrence is not None and not self.sample.y.all()

    def series(self, name: str) -> Floats:
        return self.fit.fitted.series(name, self.place)

    def distribution(self, rows: Any = slice(None)) -> ZeroAugmented:
        return self.fit.fitted.distribution(self.place, rows)

    def prediction(self, rows: slice, process: Process) -> Prediction:
        errors = process.errors[self.place]
        return Prediction(self.distribution(rows), errors, self.sample.index[rows], self.sample.labelled)

    def pit(self, rng: Any) -> Floats:
        return diagnostics.pit(self.sample.y, self.distribution(), rng)

    # Residuals

    @property
    def resid(self) -> Floats:
        return self.sample.y / self.moments.mu

    @cached_property
    def errors(self) -> Floats:
        """Draws of the error law, as far as the data show them; 0 at a zero that is not one of rounding."""
        return self.fit.fitted.errors(self.place)

    @property
    def surprises(self) -> Floats:
        """The standardized indicator of a positive value; 0 where that was certain."""
        return self.series("surprise") if self.dynamics.occurrence else np.zeros(self.fit.nobs)

    def innovations(self) -> Floats:
        """What the named instruments are made of: y / mu less its expectation; in a model of ln y, its z."""
        y = self.sample.y
        if self.dynamics.in_logs:
            return np.where(y > 0, self.series("standardized"), 0.0)
        return (y > 0) * (y - self.moments.mean) / self.moments.mu

    def variation(self) -> Variation:
        forecast = self.distribution()
        shapes = np.ptp(forecast.law.cdf(np.array([[0.5], [1.5]])), axis=-1).max() > 1e-12
        positive = "the shape of their law changes from row to row" if shapes else ""
        chance = "the probability of a zero changes from row to row" if np.ptp(forecast.pi) > 1e-12 else ""
        return Variation(
            positive,
            positive or chance,
            positive or chance or ("they are rounded" if self.dynamics.rounding else ""),
        )

    @cached_property
    def is_wild(self) -> bool:
        """Whether the law owes most of its variance to errors too rare to occur in the sample.

        Sums of squares then never settle, and no test in levels has its nominal distribution.
        """
        rows = np.unique(np.linspace(0, self.fit.nobs - 1, 25).astype(int))
        law, rarest = self.distribution(rows).law, 1 / max(int(np.count_nonzero(self.sample.y)), _ENOUGH)
        tails = np.geomspace(1.0, rarest, 60)
        with np.errstate(all="ignore"):
            values = law.isf(np.sqrt(tails[1:] * tails[:-1])[:, None])
            return not np.mean(-np.diff(tails) @ values**2 / law.moment(2)) > _VISIBLE

    def identical_errors(self) -> Errors:
        """The residuals with their distribution; if only the positive errors have one, those, scaled to mean 1."""
        varies, forecast = self.variation(), self.distribution()
        if varies.positive:
            raise ValueError(
                f"The errors have no common density: {varies.positive}. Look at the PITs instead."
            )
        divisor = forecast.scale if varies.whole else self.moments.mu
        return Errors(
            self.errors * (forecast.scale / divisor),
            ZeroAugmented(forecast.law, np.mean(forecast.pi), forecast.scale[0] / divisor[0]),
        )

    def standardized(self) -> Floats | None:
        """y less its conditional mean, over its conditional deviation, if that is finite; NaN at a certain zero."""
        forecast = self.distribution()
        with np.errstate(invalid="ignore"):
            deviation = np.where(forecast.pi > 0, forecast.std(), 0.0)
        if not np.isfinite(deviation).all():
            return None
        return (self.sample.y - forecast.mean()) / np.where(deviation > 0, deviation, np.nan)

    def over_mean(self) -> Floats:
        """y over its conditional mean; NaN at a certain zero."""
        mean = self.moments.mean
        return self.sample.y / np.where(mean > 0, mean, np.nan)

    def normal_scores(self) -> Floats:
        """Positive errors mapped through their cdf to the standard normal law; 0 at a zero."""
        errors = self.errors
        levels = self.distribution().law.cdf(np.where(errors > 0, errors, 1.0))
        return (errors > 0) * special.ndtri(np.clip(levels, 1e-15, 1 - 1e-15))

    def serial_series(self, series: str, rng: object) -> tuple[Floats, str]:
        """One of `SERIES` in a form that a true model leaves uncorrelated, and its description.

        It is NaN in the rows whose outcome was certain.
        """
        label = SERIES[checks.choice(series, SERIES, "series")]
        if series == "pit":
            return self.pit(rng), label
        if series.startswith("normal"):
            scores = self.normal_scores()
            return scores if series == "normal" else scores**2 - (self.errors > 0), label
        if series == "occurrence":
            if not self.has_occurrence:
                raise ValueError(
                    "Occurrence residuals need zeros in the data, and a model of them such as ZAMEM."
                )
            pi = self.moments.pi
            return np.where((pi > 0) & (pi < 1), self.surprises, np.nan), label
        power = 2 if series == "squared" else 1
        if not self.variation().recorded:
            return self.resid**power, label
        if (values := self.standardized()) is not None:
            return values**power, label.replace("residuals", "standardized residuals")
        if series == "squared":
            raise ValueError(
                "The errors have infinite variance, so their squares have no mean. Use series='pit'."
            )
        return self.over_mean(), label

    def mean_terms(self) -> MeanTerms:
        problem, dynamics, age = self.fit.problem, self.dynamics, self.sample.ages
        terms = dynamics.states["state"]
        logs, news, state = map(dynamics.key, ("positive_log_y", "news", "state"))
        names = dict.fromkeys([logs, state, *(term.reads for term in terms)])
        series = problem.series(self.fit.params, *names)
        columns = {term: lagged(series[term.reads], term.lag, age) for term in terms}
        for term, band in dynamics.mean.switched.items():
            columns[term] *= lagged(series[f"band:{band}"], 1, age)
        lags = max((term.lag for term in terms if term.reads == news), default=0)
        unit = 1.0 if dynamics.mean.link == "log" else series[state].mean()
        return MeanTerms(list(columns.values()), series[logs], series.get(news), lags, unit)
