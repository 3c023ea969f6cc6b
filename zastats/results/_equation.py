"""One series of a vector model's results."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from zastats._basics.types import Floats
from zastats.dynamics._vector import key
from zastats.forecasting._predictive import Forecast, Prediction
from zastats.results import _residuals
from zastats.results._plots import Plots
from zastats.results._view import MeanTerms

if TYPE_CHECKING:
    from zastats._data.sample import Sample
    from zastats.results._vmem import VMEMResults


class EquationResults(Plots):
    """One series of a system, with the tests and the plots of a model of one series.

    Rows in which another series makes this one certainly zero do not count in the tests on residuals.

    Attributes
    ----------
    name : str
        The series.
    nobs : int
        The number of rows.
    """

    def __init__(self, system: VMEMResults, i: int) -> None:
        self._system, self._i, self._member = system, i, system._problem.dynamics.members[i]
        self.name, self.nobs = self._member.name, system.nobs

    def __repr__(self) -> str:
        return f"<{self._label()}: {self.nobs:,} rows>"

    def _column(self, values: Any, name: str) -> Any:
        return self._sample.label(np.asarray(values)[:, self._i].copy(), name)

    @property
    def fittedvalues(self) -> Any:
        """This series' column of the system's."""
        return self._column(self._system.fittedvalues, "fittedvalues")

    @property
    def prob_positive(self) -> Any:
        """This series' column of the system's."""
        return self._column(self._system.prob_positive, "prob_positive")

    @property
    def resid(self) -> Any:
        """This series' column of the system's."""
        return self._column(self._system.resid, "resid")

    @property
    def resid_occurrence(self) -> Any:
        """This series' column of the system's."""
        return self._column(self._system.resid_occurrence, "resid_occurrence")

    def get_forecast(self, steps: int = 1, exog: Any = None, **options: Any) -> Forecast:
        """This series' part of the system's ``get_forecast``."""
        return self._system.get_forecast(steps, exog, **options)[self.name]

    # What the tests and the plots ask

    @cached_property
    def _sample(self) -> Sample:
        return self._system._problem.sample.column(self._i)

    @cached_property
    def _fitted(self) -> dict[str, Floats]:
        own = {name: values[:, self._i] for name, values in self._system._fitted.items()}
        return own | {"mu": own["scale"]}

    @property
    def _whole(self) -> VMEMResults:
        return self._system

    @property
    def _has_logit(self) -> bool:
        return bool(self._member.logit)

    @property
    def _has_density_zeros(self) -> bool:
        return self._system._problem.densities[self._i]

    def _label(self) -> str:
        return f"{self.name} in {super()._label()}"

    def _within(self, results: Any) -> EquationResults:
        return EquationResults(results, self._i)

    def _prediction(self, rows: slice = slice(None)) -> Prediction:
        return self._system._prediction_of(self._i, rows)

    def _rows_between(self, start: Any, end: Any) -> slice:
        return self._system._rows_between(start, end)

    def _mean_terms(self) -> MeanTerms:
        problem, terms, age = self._system._problem, self._member.mean, _residuals.ages(self)
        logs, news, state = (key(name, self._i) for name in ("log_y", "news", "state"))
        names = dict.fromkeys([news, state, *(term.reads for term in terms)])
        series = problem.data | problem.series(
            self._system._params, *(n for n in names if n not in problem.data)
        )
        lags = max((term.lag for term in terms if term.reads == news), default=0)
        return MeanTerms(
            [_residuals.lagged(series[term.reads], term.lag, age) for term in terms],
            series[logs],
            series[news] if lags else None,
            lags,
            1.0 if problem.dynamics.link == "log" else series[state].mean(),
            f".{self.name}",
        )
