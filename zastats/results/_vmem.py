"""What the fit of several series returns."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from zastats import diagnostics, graphics
from zastats._basics import checks
from zastats._basics.types import Floats
from zastats._likelihood.vector_problem import VectorProblem
from zastats.diagnostics import Diagnostic
from zastats.diagnostics._outcome import content_of, restated, stacked
from zastats.diagnostics._serial import LAGS
from zastats.forecasting._predictive import Forecast
from zastats.forecasting._process import Process
from zastats.forecasting._vector import VectorPrediction, place_of
from zastats.graphics import _grids
from zastats.results._base import FitResults
from zastats.results._causality import causality_test
from zastats.results._docstrings import documented
from zastats.results._fit import Fit
from zastats.results._residuals import SeriesFit
from zastats.results._responses import ImpulseResponses, impulse_responses
from zastats.results._series import SeriesResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented
class EquationResults(SeriesResults):
    """One series of a system, with the tests and the plots of a model of one series.

    Rows in which another series makes this one certainly zero do not count in the tests on residuals.

    Attributes
    ----------
    name : str
        The series.
    nobs : int
        The number of rows.
    """

    def __init__(self, fit: Fit, place: int) -> None:
        self._one, self.name, self.nobs = SeriesFit(fit, place), fit.sample.series[place], fit.nobs

    def __repr__(self) -> str:
        return f"<{self._one.label}: {self.nobs:,} rows>"

    def get_forecast(self, steps: int | str = 1, exog: Any = None, **options: Any) -> Forecast:
        """The distribution of this series in each of the next rows: its part of the system's forecast.

        Parameters
        ----------
        %(steps)s
        %(future_exog)s
        %(forecast_options)s
            ``rng`` is the source of the paths; by default every call draws anew.

        Returns
        -------
        Forecast
            Given the past alone, and not the other series' values in those rows.
        """
        return self._one.fit.results().get_forecast(steps, exog, **options)[self.name]


@documented
class VMEMResults(FitResults):
    """The results of a `VMEM`. Estimates, tests on them, new rows and saving work as for one series.

    Series such as `fittedvalues` have a column for each. In the triangular form they are conditional on the past and
    on the current values of the later columns.
    """

    def equation(self, name: Any) -> EquationResults:
        """One series, with the tests and the plots of a model of one series.

        Parameters
        ----------
        name : str or int
            The series' name, or its place among the columns, from 0.

        Returns
        -------
        EquationResults
            With that series' ``resid``, ``fittedvalues``, ``diagnose()``, ``plot_diagnostics()`` and so on.
        """
        return EquationResults(self._fit, place_of(self._fit.sample.series, name, "name"))

    def _equations(self) -> dict[str, EquationResults]:
        return {name: EquationResults(self._fit, i) for i, name in enumerate(self._fit.sample.series)}

    def _each(self, function: Callable[[EquationResults], Any]) -> Any:
        columns = {name: function(one) for name, one in self._equations().items()}
        return (
            pd.concat(columns, axis=1)
            if self._fit.sample.labelled
            else np.column_stack(list(columns.values()))
        )

    @property
    def fittedvalues(self) -> Any:
        """The conditional means."""
        return self._each(lambda one: one.fittedvalues)

    @property
    def prob_positive(self) -> Any:
        """The conditional probabilities of a positive value."""
        return self._each(lambda one: one.prob_positive)

    @property
    def resid(self) -> Any:
        """y over the conditional mean of a positive value."""
        return self._each(lambda one: one.resid)

    @property
    def resid_response(self) -> Any:
        """y less `fittedvalues`."""
        return self._each(lambda one: one._one.sample.y - one.fittedvalues)

    @property
    def resid_occurrence(self) -> Any:
        """``(1(y > 0) - pi) / sqrt(pi (1 - pi))``, and 0 where pi is 0 or 1."""
        return self._each(lambda one: one.resid_occurrence)

    def get_prediction(
        self, start: Any = None, end: Any = None, *, errors: str | None = None
    ) -> VectorPrediction:
        """Each series' distribution given the past and, in the triangular form, the later columns' current values.

        Parameters
        ----------
        %(rows)s
        %(law_errors)s

        Returns
        -------
        VectorPrediction
            With ``predicted_mean``, ``prob_zero``, ``quantile(q)``, ``conf_int(alpha)`` and ``summary_frame()``.
            ``prediction[name]`` is that of one series.
        """
        return self._prediction(start, end, self._fit.exact_process(errors))

    def _prediction(self, start: Any, end: Any, process: Process) -> VectorPrediction:
        rows = self._fit.sample.rows_between(start, end)
        return VectorPrediction(
            {name: one._one.prediction(rows, process) for name, one in self._equations().items()}
        )

    def predict(self, start: Any = None, end: Any = None) -> Any:
        """Each series' mean given the past and, in the triangular form, the later columns' current values.

        Parameters
        ----------
        %(rows)s

        Returns
        -------
        DataFrame or ndarray
            Rows by series; an array if the data had no index.
        """
        return self._prediction(start, end, self._fit.fitted.process).predicted_mean

    # The system

    def _matrices(self, values: pd.Series, absent: float) -> dict[str, pd.DataFrame]:
        names, found = list(self._fit.sample.series), dict[str, Floats]()
        for member in self._fit.problem.members:
            for term in member.regressors():
                if term.source is not None and term.coefficient in values:
                    matrix = found.setdefault(term.family, np.full((len(names),) * 2, absent))
                    matrix[member.place, term.source] = values[term.coefficient]
        if copula := self._fit.problem.specification.copula:
            matrix = found["copula.rho"] = np.where(np.eye(len(names)), 1.0 + absent, 0.0)
            matrix[np.triu_indices(len(names), 1)] = matrix.T[np.triu_indices(len(names), 1)] = values[
                copula.correlations()
            ]
        labels = pd.Index(names, name="equation"), pd.Index(names, name="source")
        return {family: pd.DataFrame(matrix, *labels) for family, matrix in found.items()}

    @property
    def matrices(self) -> dict[str, pd.DataFrame]:
        """The coefficients as frames of equations by sources, under keys such as ``"contemp"``, ``"alpha.L1"`` and
        ``"copula.rho"``. A term that the model lacks is 0."""
        return self._matrices(self.params, 0.0)

    @property
    def matrices_bse(self) -> dict[str, pd.DataFrame]:
        """The standard errors of `matrices`; NaN for a term that the model lacks."""
        return self._matrices(self.bse, np.nan)

    @property
    def eigenvalues(self) -> Any:
        """Those of the companion matrix of the autoregression that link(mu) follows, the largest in modulus first."""
        return (
            cast(VectorProblem, self._fit.problem)
            .linearized_at(self._fit.params, self._fit.lags.terms)
            .eigenvalues(self._fit.values)
        )

    def impulse_responses(self, steps: int = 20, shock: Any = None) -> ImpulseResponses:
        """The effects of an error of ``1 + shock`` in the place of 1, in each series in turn.

        They keep the probabilities of zeros at their sample shares, and the other errors of the row as they are.

        Parameters
        ----------
        steps : int, default 20
            The last step.
        shock : float or one for each series, optional
            Above -1. By default the standard deviation of that series' residuals.

        Returns
        -------
        ImpulseResponses
            With the ``responses`` from step 0 on, their ``bse``, ``conf_int()`` and ``plot()``.
        """
        return impulse_responses(self._fit, steps, shock)

    def test_causality(
        self, caused: Any, causing: Any = None, *, contemporaneous: bool = False, granger: bool = False
    ) -> Diagnostic:
        """The Wald test that the past of some series is absent from the equations of others.

        It covers their news, zero dummies and past means, and their terms in the logits. An effect that passes
        through a third series is not tested. An equation of the triangular form holds the current values of later
        series, so its null is not Granger's; the outcome says which it is.

        Parameters
        ----------
        caused, causing : str or list of str
            The series. By default `causing` is all the others.
        contemporaneous : bool, default False
            Whether to test their current values too.
        granger : bool, default False
            Tests Granger's null in any form: where need be, it fits the model again without current values.

        Returns
        -------
        %(outcome)s
        """
        now, granger = checks.flag(contemporaneous, "contemporaneous"), checks.flag(granger, "granger")
        return causality_test(self._fit, caused, causing, now, granger)

    # Tests and plots

    def pit(self, rng: Any = None, *, start: Any = None, end: Any = None) -> Any:
        """Each series' randomized probability integral transforms, under the distribution of `get_prediction`.

        Parameters
        ----------
        %(pit_rng)s
        %(rows)s

        Returns
        -------
        DataFrame or ndarray
            Rows by series; an array if the data had no index. Each column is uniform if the model is right.
        """
        rng = np.random.default_rng(rng)
        return self._each(lambda one: one.pit(rng, start=start, end=end))

    def forecast_scores(self, *, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Three proper scores of each series under the distribution of `get_prediction`, as losses: lower is better.

        Parameters
        ----------
        %(rows)s

        Returns
        -------
        DataFrame
            The series are the first level of the columns, and the scores the second.
            %(scores)s
        """
        scores = {name: one.forecast_scores(start=start, end=end) for name, one in self._equations().items()}
        return pd.concat(scores, axis=1)

    def _stacked(self, test: Callable[..., Diagnostic], arguments: Any, options: Any) -> Diagnostic:
        return stacked(
            {name: partial(test, one, *arguments, **options) for name, one in self._equations().items()}
        )

    def test_uniformity(self, *arguments: Any, **options: Any) -> Diagnostic:
        """Tests that the PITs of each series are uniform.

        Parameters
        ----------
        *arguments
            `method`, by position.
        **options
            Any of these, for all the series:

            %(test_uniformity)s

        Returns
        -------
        %(outcome_by_series)s
        """
        return self._stacked(EquationResults.test_uniformity, arguments, options)

    def test_serial_correlation(self, *arguments: Any, **options: Any) -> Diagnostic:
        """The Ljung-Box test of each series' residuals. `test_portmanteau` also covers their cross-correlations.

        Parameters
        ----------
        *arguments
            `series` and `lags`, by position.
        **options
            Any of these, for all the series:

            %(test_serial_correlation)s

        Returns
        -------
        %(outcome_by_series)s
        """
        return self._stacked(EquationResults.test_serial_correlation, arguments, options)

    def test_runs(self, **options: Any) -> Diagnostic:
        """Tests that each series' zeros cluster as the model says; without zeros, its PITs below one half.

        Parameters
        ----------
        **options
            Only this one, for all the series:

            %(pit_rng)s

        Returns
        -------
        %(outcome_by_series)s
        """
        return self._stacked(EquationResults.test_runs, (), options)

    def test_dispersion(self) -> Diagnostic:
        """Tests that each series' residuals have the variance of its fitted law, in one table."""
        return self._stacked(EquationResults.test_dispersion, (), {})

    def test_conditional_moments(self, *arguments: Any, **options: Any) -> Diagnostic:
        """Tests, for each series, that instruments cannot predict ``y ** moment`` less its conditional expectation.

        Parameters
        ----------
        *arguments
            `moment` and `instruments`, by position.
        **options
            Any of these, for all the series:

            %(test_conditional_moments)s

        Returns
        -------
        %(outcome_by_series)s
        """
        return self._stacked(EquationResults.test_conditional_moments, arguments, options)

    def test_lm(self, *arguments: Any, **options: Any) -> Diagnostic:
        """The Lagrange multiplier test of each series' mean equation, by Meitz and Teräsvirta (2006).

        Parameters
        ----------
        *arguments
            `alternative` and `order`, by position.
        **options
            Any of these, for all the series:

            %(test_lm)s

        Returns
        -------
        %(outcome_by_series)s
        """
        return self._stacked(EquationResults.test_lm, arguments, options)

    def test_density(self, *arguments: Any, **options: Any) -> Diagnostic:
        """The semiparametric test of each series' error law. Each replicate fits the whole system again.

        Parameters
        ----------
        *arguments
            `reps`, `bandwidth`, `rng` and `n_jobs`, by position.
        **options
            Any of these, for all the series:

            %(test_density)s

        Returns
        -------
        %(outcome_by_series)s
        """
        return self._stacked(EquationResults.test_density, arguments, options)

    def _surprises(self) -> pd.DataFrame:
        return pd.DataFrame(
            np.asarray(self.resid - self.prob_positive), columns=list(self._fit.sample.series)
        )

    def test_portmanteau(self, lags: Any = LAGS[0], *, model_df: int = 0, robust: bool = True) -> Diagnostic:
        """Tests that `resid` less `prob_positive` has no auto- or cross-correlation.

        Parameters
        ----------
        %(portmanteau)s

        Returns
        -------
        %(outcome_by_lag)s
        """
        outcome = diagnostics.portmanteau_test(self._surprises(), lags, model_df=model_df, robust=robust)
        return restated(outcome, null="the residuals have no auto- or cross-correlation")

    def diagnose(self) -> Diagnostic:
        """The quick tests of every series, and the portmanteau test, in one table. It is the same on every call."""
        table = self._stacked(EquationResults.diagnose, (), {})
        try:
            joint = self.test_portmanteau(max(min(LAGS[0], self.nobs // 5), 1))
            (content_of(table).lines["all: Portmanteau"],) = content_of(joint).lines.values()
        except ValueError as reason:
            content_of(table).notes.append(f"Left out: Portmanteau. {reason}")
        return restated(table, title=f"Diagnostics of {type(self.model).__name__}, {self.nobs:,} rows")

    def plot_correlograms(self, *, lags: int | None = None, alpha: float = 0.05, ax: Any = None) -> Figure:
        """The auto- and cross-correlations of `resid` less `prob_positive`.

        In row i and column j, lag k pairs series i with series j, k rows earlier.

        Parameters
        ----------
        %(correlogram)s
        %(square_ax)s

        Returns
        -------
        %(figure)s
        """
        return _grids.plot_correlograms(self._surprises(), lags, alpha, ax)

    def plot_diagnostics(self, *, rng: Any = 0, ax: Any = None) -> Figure:
        """A row for each series: the fitted mean, the PITs' histogram, and the residuals' correlogram.

        ``equation(name).plot_diagnostics()`` shows more of one.

        Parameters
        ----------
        %(plot_rng)s
        ax : array_like of Axes, optional
            Where to draw: three Axes for each series. By default on a new figure.

        Returns
        -------
        %(figure)s
        """
        equations = self._equations().values()
        for one, row in zip(equations, _grids.panels(ax, len(equations), 3, (4.3, 2.8)), strict=True):
            one.plot_fitted(ax=row[0])
            graphics.plot_pit(one.pit(rng), ax=row[1])
            figure = one.plot_correlogram(ax=row[2])
        return figure
