"""The methods of results that test the model. The statistics themselves are in `zastats.diagnostics`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from zastats import diagnostics
from zastats._basics.types import Floats
from zastats.diagnostics import DensityDiagnostic, Diagnostic
from zastats.diagnostics._density import Errors, bootstrap_test
from zastats.diagnostics._serial import LAGS
from zastats.results import _misspecification, _resampling, _residuals
from zastats.results._view import SeriesView


class Diagnostics(SeriesView):
    def pit(self, rng: Any = None, *, start: Any = None, end: Any = None) -> Any:
        """Randomized probability integral transforms: independent and uniform if the model is right.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
            The source of the draws that spread the zeros over their probability.
        start, end : int or label, optional
            The first and the last row, as for `get_prediction`. After ``append``, start at the first new row to
            judge forecasts out of sample.
        """
        sample, rows = self._sample, self._rows_between(start, end)
        values = diagnostics.pit(sample.y, self._prediction().distribution, rng)[rows]
        return pd.Series(values, sample.index[rows], name="pit") if sample.labelled else values

    def forecast_scores(self, *, start: Any = None, end: Any = None) -> pd.DataFrame:
        """``log_score``, ``crps`` and ``brier`` of each row's one-step forecast, as losses: lower is better.

        `start` and `end` are as for `pit`.
        """
        sample, rows = self._sample, self._rows_between(start, end)
        y = pd.Series(sample.y[rows], sample.index[rows])
        return diagnostics.forecast_scores(y, self._prediction(rows).distribution)

    def test_uniformity(
        self, method: str = "pearson", *, bins: int = 20, rng: Any = None, start: Any = None, end: Any = None
    ) -> Diagnostic:
        """Tests that the PITs are uniform. On the rows behind the estimates it is conservative.

        Parameters
        ----------
        method : {"pearson", "ratio", "mean", "variance", "q25", "q50", "q75", "all"}, default "pearson"
            Pearson's test, or one of those of Hujer and Vuletić (2004).
        bins : int, default 20
            The number of equal bins of the first two.
        rng, start, end
            As for `pit`.
        """
        outcome = diagnostics.uniformity_test(self.pit(rng, start=start, end=end), method, bins=bins)
        outcome._null = "the PITs are uniform between 0 and 1"
        return outcome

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
        """The Ljung-Box test.

        Parameters
        ----------
        series : {"resid", "squared", "occurrence", "pit"}, default "resid"
            The residuals, their squares, `resid_occurrence` or the PITs. Where the errors are not identically
            distributed, the first two are standardized by the conditional mean and deviation.
        lags : int or sequence of int, default (20, 50, 100)
            Each gives a test of all the lags up to it.
        model_df : int, default 0
            Degrees of freedom to take off for estimated parameters.
        rng, start, end
            As for `pit`.
        """
        values, label = _residuals.serial_series(self, series, rng)
        rows = self._rows_between(start, end)
        outcome = diagnostics.serial_correlation_test(
            _residuals.informative(values[rows]), lags, model_df=model_df
        )
        outcome._null = f"the {label} have no autocorrelation"
        return outcome

    def test_runs(self, *, rng: Any = None) -> Diagnostic:
        """Tests that the zeros cluster no more, and no less, than the model says.

        Under a constant probability these are the runs of zeros. Under a changing one they are the runs of PITs,
        drawn with `rng`, below the average probability of a zero; without zeros, of PITs below one half.
        """
        y, chance = self._sample.y, self._fitted["pi"]
        if y.all() or np.ptp(chance) > 1e-12:
            level = 0.5 if y.all() else 1 - chance.mean()
            indicator, subject = self.pit(rng) > level, f"PITs below and above {level:.3g}"
        else:
            indicator, subject = y > 0, "zeros and positive values"
        outcome = diagnostics.runs_test(indicator)
        outcome._null = f"{subject} come in random order"
        return outcome

    def test_dispersion(self) -> Diagnostic:
        """Tests that the residuals have the variance of the fitted law; it is conservative.

        Under the exponential law it is the test of Engle and Russell (1998). A positive statistic means excess
        dispersion.
        """
        forecast = self._prediction().distribution
        values = _residuals.standardized(self)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            kurtosis = float(np.mean(forecast.stats("k"), where=forecast.pi > 0)) + 3
        if values is None or not np.isfinite(kurtosis):
            raise ValueError(
                "The fitted law has no fourth moment, which this test needs. Use test_uniformity."
            )
        return diagnostics.dispersion_test(_residuals.informative(values), kurtosis=kurtosis)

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
        moment : {1, 2}, default 1
            The power.
        instruments : {"placebo", "sign_bias", "abs", "square"} or array_like, optional
            With s the last row's indicator of a positive value and u its innovation: (s, u); the two signs of
            u and its two parts; (s, u, abs(u)); (s, u ** 2). Or your own columns, already lagged; first rows
            that are missing do not count. By default "sign_bias" for the first moment and "abs" for the second.
        series : {"y", "normal"}, default "y"
            "normal" puts normal scores in the place of y and u: the positive errors, mapped through their cdf
            to the standard normal law. They suit heavy tails, and under a lognormal law are standardized logs.
        bandwidth : {"newey-west", "andrews"} or int, default "newey-west"
            The lags of the long-run covariance's Bartlett kernel, or the rule for them.
        estimated : bool, default True
            Whether to allow for the parameters having been estimated. Those given to ``filter`` never were.
        """
        return _misspecification.conditional_moments(self, moment, instruments, series, bandwidth, estimated)

    def test_lm(
        self, alternative: str = "remaining", order: int = 2, *, robust: bool = True, time: Any = None
    ) -> Diagnostic:
        """The Lagrange multiplier tests of the mean equation by Meitz and Teräsvirta (2006).

        Parameters
        ----------
        alternative : {"remaining", "smooth_transition", "time_varying"}, default "remaining"
            Past residuals multiply the mean; the intercept and the alphas change with past ln y; or all the
            equation's coefficients change with time.
        order : int, default 2
            The number of past residuals, or the degree of the polynomial that stands for the transition.
        robust : bool, default True
            The plain form needs errors of constant variance.
        time : array_like, optional
            The time of each row for "time_varying", such as the time of day. By default the row's number.
        """
        return _misspecification.lagrange_multiplier(self, alternative, order, robust, time)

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

        Each replicate simulates the fitted model and fits it again; parameters given to ``filter`` stay.

        Parameters
        ----------
        reps : int, default 1000
            The number of bootstrap replicates.
        bandwidth : float, optional
            Of the gamma kernel, in the units of `resid`. By default it is cross-validated, in each replicate too.
        rng : int or numpy.random.Generator, optional
            The source of the draws.
        n_jobs : int, optional
            As for `bootstrap`. It does not change the result.
        progress : bool, default True
            Whether to show a progress bar.
        """
        if reason := _residuals.variation(self).whole:
            raise ValueError(
                f"The density test needs identically distributed errors, but {reason}. Use test_uniformity."
            )
        if self._has_density_zeros:
            raise ValueError("The data have zeros, which this model's law cannot produce. Fit ZAMEM instead.")
        _resampling.check_repeatable(self._whole)
        draw, refit = partial(_resampling.draw, self._whole), partial(_refitted_errors, self)
        errors = _residuals.identical_errors(self)
        return bootstrap_test(errors, draw, refit, reps, bandwidth, rng, n_jobs, progress)

    def diagnose(self) -> Diagnostic:
        """The quick tests in one table. It is the same on every call: the PITs are those of ``rng=0``."""
        lags = max(min(LAGS[0], self.nobs // 5), 1)
        tests: dict[str, Callable[[], Diagnostic]] = {
            f"Ljung-Box, {label}": partial(self.test_serial_correlation, series, lags, rng=0)
            for series, label in _residuals.SERIES.items()
            if series != "occurrence" or _residuals.has_occurrence(self)
        }
        tests |= {
            "Runs": partial(self.test_runs, rng=0),
            "Uniform PITs, Pearson": partial(self.test_uniformity, bins=max(lags, 2), rng=0),
            "Dispersion": self.test_dispersion,
            "First moment, sign bias": self.test_conditional_moments,
            "Second moment of normal scores": partial(self.test_conditional_moments, 2, series="normal"),
        }
        slopes = cache(_misspecification.mean_slopes)
        for alternative in _misspecification.ALTERNATIVES:
            tests[f"LM, {alternative.replace('_', ' ')}"] = partial(
                _misspecification.lagrange_multiplier, self, alternative, 2, True, None, slopes
            )
        lines, notes = {}, []
        for name, test in tests.items():
            try:
                outcome = test()
            except ValueError as reason:
                notes.append(f"Left out: {name}. {reason}")
            else:
                (lines[name],) = outcome._lines.values()
                notes += [
                    f"{name}: {note}" for note in outcome._notes if note.startswith(_misspecification.DOUBT)
                ]
        title = f"Diagnostics of {self._label()}, {self.nobs:,} rows"
        return Diagnostic(title, "the model is right", lines, notes, several=True)

    def _label(self) -> str:
        return type(self._whole.model).__name__


def _refitted_errors(view: SeriesView, y: Floats) -> Errors:
    return _residuals.identical_errors(view._within(_resampling.refit(view._whole, y)))
