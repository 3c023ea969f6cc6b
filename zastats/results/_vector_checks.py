"""The methods of a vector model's results that test and plot it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from zastats import diagnostics, graphics
from zastats.diagnostics import Diagnostic
from zastats.diagnostics._serial import LAGS
from zastats.forecasting._vector import chosen
from zastats.graphics import _grids
from zastats.results._equation import EquationResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zastats.results._vmem import VMEMResults


class VectorChecks:
    @property
    def _system(self) -> VMEMResults:
        return cast("VMEMResults", self)

    def equation(self, name: Any) -> EquationResults:
        """One series, by name or place, with the tests and the plots of a model of one series."""
        return EquationResults(self._system, chosen(list(self._system._problem.sample.series), name, "name"))

    def _equations(self) -> list[EquationResults]:
        return [EquationResults(self._system, i) for i in range(self._system._problem.size)]

    def pit(self, rng: Any = None, *, start: Any = None, end: Any = None) -> Any:
        """Each series' randomized probability integral transforms, under the distribution of `get_prediction`."""
        rng = np.random.default_rng(rng)
        columns = {one.name: one.pit(rng, start=start, end=end) for one in self._equations()}
        if self._system._problem.sample.labelled:
            return pd.concat(columns, axis=1)
        return np.column_stack(list(columns.values()))

    def forecast_scores(self, *, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Each series' ``log_score``, ``crps`` and ``brier``, under the distribution of `get_prediction`."""
        return pd.concat(
            {one.name: one.forecast_scores(start=start, end=end) for one in self._equations()}, axis=1
        )

    def _stacked(self, test: Callable[..., Diagnostic], arguments: Any, options: Any) -> Diagnostic:
        """A series that the test does not suit gets a note."""
        outcomes, refusals = dict[str, Diagnostic](), dict[str, ValueError]()
        for one in self._equations():
            try:
                outcomes[one.name] = test(one, *arguments, **options)
            except ValueError as reason:
                refusals[one.name] = reason
        if not outcomes:
            raise next(iter(refusals.values()))
        first = next(iter(outcomes.values()))
        lines = {
            f"{name}: {label}" if first._several else name: line
            for name, outcome in outcomes.items()
            for label, line in outcome._lines.items()
        }
        shared = [note for note in first._notes if all(note in other._notes for other in outcomes.values())]
        notes = [
            f"{name}: {note}"
            for name, outcome in outcomes.items()
            for note in [f"Null: {outcome._null}."] * (outcome._null != first._null) + outcome._notes
            if note not in shared
        ]
        notes += [f"Left out: {name}. {reason}" for name, reason in refusals.items()]
        key = f"series: {first._key}" if first._several else "series"
        return Diagnostic(first._title, first._null, lines, shared + notes, several=True, key=key)

    def test_uniformity(self, *arguments: Any, **options: Any) -> Diagnostic:
        """That of each `equation`, in one table."""
        return self._stacked(EquationResults.test_uniformity, arguments, options)

    def test_serial_correlation(self, *arguments: Any, **options: Any) -> Diagnostic:
        """That of each `equation`, in one table."""
        return self._stacked(EquationResults.test_serial_correlation, arguments, options)

    def test_runs(self, **options: Any) -> Diagnostic:
        """That of each `equation`, in one table."""
        return self._stacked(EquationResults.test_runs, (), options)

    def test_dispersion(self) -> Diagnostic:
        """That of each `equation`, in one table."""
        return self._stacked(EquationResults.test_dispersion, (), {})

    def test_conditional_moments(self, *arguments: Any, **options: Any) -> Diagnostic:
        """That of each `equation`, in one table."""
        return self._stacked(EquationResults.test_conditional_moments, arguments, options)

    def test_lm(self, *arguments: Any, **options: Any) -> Diagnostic:
        """That of each `equation`, in one table."""
        return self._stacked(EquationResults.test_lm, arguments, options)

    def test_density(self, *arguments: Any, **options: Any) -> Diagnostic:
        """That of each `equation`, in one table. Each replicate fits the whole system again."""
        return self._stacked(EquationResults.test_density, arguments, options)

    def _surprises(self) -> pd.DataFrame:
        system = self._system
        sample, fitted = system._problem.sample, system._fitted
        return pd.DataFrame(sample.y / fitted["scale"] - fitted["pi"], columns=list(sample.series))

    def test_portmanteau(self, lags: Any = LAGS[0], *, model_df: int = 0, robust: bool = True) -> Diagnostic:
        """Tests that `resid` less `prob_positive` has no auto- or cross-correlation.

        The arguments are those of `zastats.diagnostics.portmanteau_test`.
        """
        outcome = diagnostics.portmanteau_test(self._surprises(), lags, model_df=model_df, robust=robust)
        outcome._null = "the residuals have no auto- or cross-correlation"
        return outcome

    def diagnose(self) -> Diagnostic:
        """The quick tests of every series, and the portmanteau test, in one table. It is the same on every call."""
        system, table = self._system, self._stacked(EquationResults.diagnose, (), {})
        try:
            (table._lines["all: Portmanteau"],) = self.test_portmanteau(
                max(min(LAGS[0], system.nobs // 5), 1)
            )._lines.values()
        except ValueError as reason:
            table._notes.append(f"Left out: Portmanteau. {reason}")
        table._title = f"Diagnostics of {type(system.model).__name__}, {system.nobs:,} rows"
        return table

    def plot_correlograms(self, *, lags: int | None = None, alpha: float = 0.05, ax: Any = None) -> Figure:
        """Those of `resid` less `prob_positive`. In row i and column j, lag k pairs series i with j, k rows earlier.

        `ax` is a square array of Axes. The other arguments are as for `zastats.graphics.plot_correlogram`.
        """
        return _grids.plot_correlograms(self._surprises(), lags, alpha, ax)

    def plot_diagnostics(self, *, rng: Any = 0, ax: Any = None) -> Figure:
        """A row for each series: the fitted mean, the PITs' histogram, and the residuals' correlogram.

        `ax` holds three Axes for each series. ``equation(name).plot_diagnostics()`` shows more of one.
        """
        equations = self._equations()
        for one, row in zip(equations, _grids.panels(ax, len(equations), 3, (4.3, 2.8)), strict=True):
            one.plot_fitted(ax=row[0])
            graphics.plot_pit(one.pit(rng), ax=row[1])
            figure = one.plot_correlogram(ax=row[2])
        return figure
