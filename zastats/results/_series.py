"""The methods of results that describe, test and plot one series.

The statistics themselves are in `zastats.diagnostics`, and the drawing in `zastats.graphics`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats import diagnostics, graphics
from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.diagnostics import DensityDiagnostic, Diagnostic
from zastats.diagnostics._density import Errors, bootstrap_test
from zastats.diagnostics._outcome import content_of, restated
from zastats.diagnostics._serial import LAGS
from zastats.graphics._canvas import name_of
from zastats.graphics._grids import panels
from zastats.graphics._series import plot_path
from zastats.results import _misspecification, _resampling
from zastats.results._cautions import mean_ratio, miscalibration
from zastats.results._docstrings import documented
from zastats.results._residuals import SERIES, WILD, SeriesFit, informative

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _refitted_errors(one: SeriesFit, y: Floats) -> Errors:
    return SeriesFit(_resampling.refit(one.fit, y), one.place).identical_errors()


@documented
class SeriesResults:
    """Each plot draws on `ax`, or on a new figure, and returns the figure."""

    _one: SeriesFit
    nobs: int
    get_forecast: Callable[..., Any]

    def _labelled(self, values: Floats, name: str) -> Any:
        return self._one.sample.label(np.array(values), name)

    @property
    def fittedvalues(self) -> Any:
        """The mean of y given the past."""
        return self._labelled(self._one.moments.mean, "fittedvalues")

    @property
    def prob_positive(self) -> Any:
        """The probability of a positive value given the past; 1 under `MEM`."""
        return self._labelled(self._one.moments.pi, "prob_positive")

    @property
    def resid(self) -> Any:
        """y / mu, where mu includes the exposure and the seasonal factor."""
        return self._labelled(self._one.resid, "resid")

    @property
    def resid_occurrence(self) -> Any:
        """``(1(y > 0) - pi) / sqrt(pi (1 - pi))``."""
        if not (self._one.dynamics.occurrence or self._one.dynamics.coupling):
            raise AttributeError(
                "MEM has no probability of zero, so no resid_occurrence. Use ZAMEM or DZAMEM."
            )
        return self._labelled(self._one.surprises, "resid_occurrence")

    @property
    def seasonal_factor(self) -> Any:
        """The estimated factor of ``diurnal`` and of the seasonal covariates, whose logarithm the first centres at
        0."""
        return self._labelled(np.exp(self._one.series("log_pattern")), "seasonal_factor")

    @property
    def daily_level(self) -> Any:
        """The level of each row's day."""
        if not self._one.dynamics.daily:
            raise AttributeError(
                "Only a model with a level for each day has daily_level. See the option daily."
            )
        return self._labelled(self._one.series("daily:level0"), "daily_level")

    # Tests

    def pit(self, rng: Any = None, *, start: Any = None, end: Any = None) -> Any:
        """Randomized probability integral transforms: independent and uniform if the model is right.

        After ``append``, start at the first new row to judge forecasts out of sample.

        Parameters
        ----------
        %(pit_rng)s
        %(rows)s

        Returns
        -------
        Series or ndarray
            A value between 0 and 1 for each row; an array if the data had no index.
        """
        sample, rows = self._one.sample, self._one.sample.rows_between(start, end)
        values = self._one.pit(rng)[rows]
        return pd.Series(values, sample.index[rows], name="pit") if sample.labelled else values

    def forecast_scores(self, *, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Three proper scores of each row's one-step forecast, as losses: lower is better.

        Parameters
        ----------
        %(rows)s

        Returns
        -------
        DataFrame
            %(scores)s
        """
        sample, rows = self._one.sample, self._one.sample.rows_between(start, end)
        y = pd.Series(sample.y[rows], sample.index[rows])
        return diagnostics.forecast_scores(y, self._one.distribution(rows))

    def test_uniformity(
        self, method: str = "pearson", *, bins: int = 20, rng: Any = None, start: Any = None, end: Any = None
    ) -> Diagnostic:
        """Tests that the PITs are uniform. On the rows behind the estimates it is conservative.

        Parameters
        ----------
        %(test_uniformity)s

        Returns
        -------
        %(outcome_by_method)s
        """
        outcome = diagnostics.uniformity_test(self.pit(rng, start=start, end=end), method, bins=bins)
        return restated(outcome, null="the PITs are uniform between 0 and 1")

    def test_serial_correlation(
        self,
        series: str = "resid",
        lags: Any = LAGS,
        *,
        model_df: int = 0,
        rng: Any = None,
        start: Any = None,
        end: Any = None,
    ) -> Diagnostic:
        """The Ljung-Box test that the residuals, or a series made from them, have no autocorrelation.

        Parameters
        ----------
        %(test_serial_correlation)s

        Returns
        -------
        %(outcome_by_lag)s
        """
        values, label = self._one.serial_series(series, rng)
        rows = self._one.sample.rows_between(start, end)
        outcome = diagnostics.serial_correlation_test(informative(values[rows]), lags, model_df=model_df)
        notes = self._doubts("series='normal'") if series in ("resid", "squared") else []
        return restated(
            outcome, null=f"the {label} have no autocorrelation", notes=content_of(outcome).notes + notes
        )

    def _doubts(self, remedy: str) -> list[str]:
        return [f"{WILD}, so the p-value is unreliable. Use {remedy}."] if self._one.is_wild else []

    def test_runs(self, *, rng: Any = None) -> Diagnostic:
        """Tests that the zeros cluster no more, and no less, than the model says.

        Under a constant probability these are the runs of zeros. Under a changing one they are the runs of PITs,
        drawn with `rng`, below the average probability of a zero; without zeros, of PITs below one half.

        Parameters
        ----------
        %(pit_rng)s

        Returns
        -------
        Diagnostic
            Its ``statistic`` is standard normal, and negative if equal outcomes cluster. ``pvalue`` is two-sided.
        """
        y, chance = self._one.sample.y, self._one.moments.pi
        if y.all() or np.ptp(chance) > 1e-12:
            level = 0.5 if y.all() else 1 - chance.mean()
            indicator, subject = self.pit(rng) > level, f"PITs below and above {level:.3g}"
        else:
            indicator, subject = y > 0, "zeros and positive values"
        outcome = diagnostics.runs_test(indicator)
        return restated(outcome, null=f"{subject} come in random order")

    def test_dispersion(self) -> Diagnostic:
        """Tests that the residuals have the variance of the fitted law; it is conservative.

        Under the exponential law it is the test of Engle and Russell (1998). A positive statistic means excess
        dispersion.
        """
        forecast = self._one.distribution()
        values = self._one.standardized()
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            kurtosis = float(np.mean(forecast.stats("k"), where=forecast.pi > 0)) + 3
        if values is None or not np.isfinite(kurtosis):
            raise ValueError(
                "The fitted law has no fourth moment, which this test needs. Use test_uniformity."
            )
        if kurtosis > max(self.nobs, 100):
            raise ValueError(
                f"The fitted law has a kurtosis of {kurtosis:.3g}, so {self.nobs:,} rows say nothing of its variance. "
                "Use test_uniformity."
            )
        return diagnostics.dispersion_test(informative(values), kurtosis=kurtosis)

    def test_conditional_moments(
        self,
        moment: int = 1,
        instruments: Any = None,
        *,
        series: str = "y",
        bandwidth: Any = "newey-west",
        estimated: bool = True,
    ) -> Diagnostic:
        """Tests that instruments cannot predict ``y ** moment`` less its conditional expectation.

        Parameters
        ----------
        %(test_conditional_moments)s

        Returns
        -------
        %(outcome)s
        """
        return _misspecification.conditional_moments(
            self._one, moment, instruments, series, bandwidth, estimated
        )

    def test_lm(
        self, alternative: str = "remaining", order: int = 2, *, robust: bool = True, time: Any = None
    ) -> Diagnostic:
        """The Lagrange multiplier tests of the mean equation by Meitz and Teräsvirta (2006).

        Parameters
        ----------
        %(test_lm)s

        Returns
        -------
        %(outcome)s
        """
        outcome = _misspecification.lagrange_multiplier(self._one, alternative, order, robust, time)
        return restated(outcome, notes=content_of(outcome).notes + self._doubts("a test on normal scores"))

    def test_density(
        self,
        reps: int = 1000,
        bandwidth: float | None = None,
        rng: Any = None,
        n_jobs: int | None = None,
        *,
        progress: bool = True,
    ) -> DensityDiagnostic:
        """The semiparametric test of the error law by Hautsch, Malec and Schienle (2011).

        Each replicate simulates the fitted model and fits it again; parameters given to ``filter`` stay. Under
        ``rounded_to`` it is rounded too, and in the data and each replicate the errors are drawn within their cells.

        Parameters
        ----------
        %(test_density)s

        Returns
        -------
        %(density_outcome)s
        """
        if reason := self._one.variation().whole:
            raise ValueError(
                f"The density test needs identically distributed errors, but {reason}. Use test_uniformity."
            )
        if self._one.fit.problem.densities[self._one.place]:
            raise ValueError("The data have zeros, which this model's law cannot produce. Fit ZAMEM instead.")
        _resampling.check_repeatable(self._one.fit)
        draw, refit = partial(_resampling.draw, self._one.fit), partial(_refitted_errors, self._one)
        errors = self._one.identical_errors()
        return bootstrap_test(errors, draw, refit, reps, bandwidth, rng, n_jobs, progress)

    def diagnose(self) -> Diagnostic:
        """The quick tests in one table, and the ratio of the fitted to the observed mean.

        It is the same on every call: the PITs are those of ``rng=0``. Where the errors' tail is too heavy for tests
        in levels, they use normal scores or are left out.
        """
        lags, wild = max(min(LAGS[0], self.nobs // 5), 1), self._one.is_wild
        serial = ["normal", "normal_squared"] if wild else ["resid", "squared"]
        tests: dict[str, Callable[[], Diagnostic]] = {
            f"Ljung-Box, {SERIES[series]}": partial(self.test_serial_correlation, series, lags, rng=0)
            for series in [*serial, *(["occurrence"] if self._one.has_occurrence else []), "pit"]
        }
        tests |= {
            "Runs": partial(self.test_runs, rng=0),
            "Uniform PITs, Pearson": partial(self.test_uniformity, bins=max(lags, 2), rng=0),
            "Dispersion": self.test_dispersion,
            "First moment of normal scores" if wild else "First moment, sign bias": partial(
                self.test_conditional_moments, series="normal" if wild else "y"
            ),
            "Second moment of normal scores": partial(self.test_conditional_moments, 2, series="normal"),
        }
        slopes = cache(_misspecification.mean_slopes)
        for alternative in () if wild else _misspecification.ALTERNATIVES:
            tests[f"LM, {alternative.replace('_', ' ')}"] = partial(
                _misspecification.lagrange_multiplier, self._one, alternative, 2, True, None, slopes
            )
        one, lines = self._one, {}
        ratio = f"The fitted values average {mean_ratio(one.fit, one.place):.4g} times the data."
        notes = [miscalibration(one.fit, one.place) or ratio]
        if wild:
            notes.append(
                f"{WILD}, so normal scores stand in for the residuals, and the LM tests are left out."
            )
        for name, test in tests.items():
            try:
                outcome = content_of(test())
            except ValueError as reason:
                notes.append(f"Left out: {name}. {reason}")
            else:
                (lines[name],) = outcome.lines.values()
                notes += [
                    f"{name}: {note}" for note in outcome.notes if note.startswith(_misspecification.DOUBT)
                ]
        title = f"Diagnostics of {self._one.label}, {self.nobs:,} rows"
        return Diagnostic(title, "the model is right", lines, notes, several=True)

    # Plots

    def _observed(self) -> pd.Series:
        return pd.Series(self._one.sample.y, self._one.sample.index, name=self._one.sample.name)

    def _positive_errors(self) -> tuple[pd.Series, Any]:
        values, distribution = self._one.identical_errors()
        name = "Positive error, scaled to mean 1" if self._one.variation().whole else "Positive residual"
        name += ", drawn within its cell" if self._one.dynamics.rounding else ""
        return pd.Series(values, name=name), distribution

    def plot_diagnostics(self, *, rng: Any = 0, ax: Any = None) -> Figure:
        """An overview: the fitted mean, the error density, the PITs' histogram, and three correlograms.

        Where the errors have no common density, the PITs' QQ plot takes its place.

        Parameters
        ----------
        %(plot_rng)s
        ax : array_like of six Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        %(figure)s
        """
        values = self.pit(rng)
        grid = panels(ax, 2, 3, (13 / 3, 3.5)).ravel()
        self.plot_fitted(ax=grid[0])
        if self._one.variation().positive:
            graphics.plot_pit(values, "qq", ax=grid[1])
        else:
            self.plot_density(ax=grid[1])
        graphics.plot_pit(values, ax=grid[2])
        self.plot_correlogram(ax=grid[3])
        if self._one.has_occurrence:
            self.plot_correlogram("occurrence", ax=grid[4])
        else:
            spread = pd.Series((values - 0.5) ** 2, name="the centred PITs' squares")
            graphics.plot_correlogram(spread, ax=grid[4])
        return graphics.plot_pit(values, "correlogram", ax=grid[5])

    def plot_fitted(
        self, kind: str = "mean", *, start: Any = None, end: Any = None, ax: Any = None
    ) -> Figure:
        """The data with their conditional mean, or the probability of a positive value with its moving share.

        Parameters
        ----------
        kind : {"mean", "probability"}, default "mean"
            The first of these plots or the second.
        %(rows)s
        %(ax)s

        Returns
        -------
        %(figure)s
        """
        y = self._observed()
        rows = self._one.sample.rows_between(start, end)
        if checks.choice(kind, ("mean", "probability"), "kind") == "mean":
            labels = "Observed", "Fitted mean", name_of(y, "y")
            return plot_path(y.iloc[rows], self._one.moments.mean[rows], labels, ax)
        window = max(round((rows.stop - rows.start) ** 0.5), 5)
        share = (y > 0).rolling(window, center=True, min_periods=1).mean()
        labels = f"Share in {window} rows", "Fitted probability", "Probability of a positive value"
        return plot_path(share.iloc[rows], self._one.moments.pi[rows], labels, ax)

    def plot_density(
        self, *, bandwidth: float | None = None, alpha: float = 0.05, upper: float = 0.95, ax: Any = None
    ) -> Figure:
        """The positive errors' fitted density against two gamma kernel estimates: plain, and corrected for bias.

        Parameters
        ----------
        %(density_plot)s
        %(ax)s

        Returns
        -------
        %(figure)s
        """
        return graphics.plot_density(
            *self._positive_errors(), bandwidth=bandwidth, alpha=alpha, upper=upper, ax=ax
        )

    def plot_hazard(
        self, *, bins: int = 20, alpha: float = 0.05, upper: float = 0.95, ax: Any = None
    ) -> Figure:
        """The positive errors' fitted hazard against the empirical one.

        Parameters
        ----------
        %(hazard_plot)s
        %(ax)s

        Returns
        -------
        %(figure)s
        """
        return graphics.plot_hazard(*self._positive_errors(), bins=bins, alpha=alpha, upper=upper, ax=ax)

    def plot_qq(self, *, alpha: float = 0.05, log: bool = True, ax: Any = None) -> Figure:
        """The quantiles of the positive residuals against those of the fitted law.

        Where the law changes from row to row, use ``plot_pit("qq")``.

        Parameters
        ----------
        alpha : float, default 0.05
            The pointwise band has the level ``1 - alpha``. It takes the parameters as known.
        log : bool, default True
            Whether the axes are logarithmic, which shows both tails.
        %(ax)s

        Returns
        -------
        %(figure)s
        """
        return graphics.plot_qq(*self._positive_errors(), alpha=alpha, log=log, ax=ax)

    def plot_pit(
        self,
        kind: str = "histogram",
        *,
        bins: int = 20,
        lags: int | None = None,
        alpha: float = 0.05,
        rng: Any = 0,
        start: Any = None,
        end: Any = None,
        ax: Any = None,
    ) -> Figure:
        """The transforms of `pit`, with bands for independent uniform values.

        Parameters
        ----------
        %(pit_plot)s
        %(plot_rng)s
        %(rows)s
        %(ax)s

        Returns
        -------
        %(figure)s
        """
        values = self.pit(rng, start=start, end=end)
        return graphics.plot_pit(values, kind, bins=bins, lags=lags, alpha=alpha, ax=ax)

    def plot_correlogram(
        self,
        series: str = "resid",
        *,
        lags: int | None = None,
        alpha: float = 0.05,
        rng: Any = 0,
        ax: Any = None,
    ) -> Figure:
        """The autocorrelations of the residuals, or of a series made from them, with the band of independence.

        Parameters
        ----------
        %(series)s
        %(correlogram)s
        %(plot_rng)s
        %(ax)s

        Returns
        -------
        %(figure)s
        """
        values, label = self._one.serial_series(series, rng)
        return graphics.plot_correlogram(
            pd.Series(informative(values), name=f"the {label}"), lags=lags, alpha=alpha, ax=ax
        )

    def plot_forecast(
        self,
        steps: int | str,
        exog: Any = None,
        *,
        history: int | None = None,
        levels: Any = (0.5, 0.8, 0.95),
        rng: Any = 0,
        ax: Any = None,
        **options: Any,
    ) -> Figure:
        """The fan of `get_forecast`, with its mean and median, after the last observations.

        Parameters
        ----------
        steps : int or "day"
            The number of rows to forecast. "day" runs to the close.
        %(future_exog)s
        history : int, optional
            How many of the last observations to draw; by default three for each step, and at least 30.
        %(levels)s
        %(seeded)s
        %(ax)s
        %(forecast_options)s

        Returns
        -------
        %(figure)s
        """
        forecast = self.get_forecast(steps, exog, rng=rng, **options)
        rows = max(3 * len(forecast.prob_zero), 30) if history is None else checks.count(history, "history")
        return graphics.plot_forecast(forecast, self._observed().tail(rows), levels=levels, ax=ax)
