"""What the fit of one series returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from zastats._basics.types import Floats
from zastats.graphics._series import plot_impact
from zastats.results import _residuals
from zastats.results._base import FitResults
from zastats.results._outlook import Outlook
from zastats.results._plots import Plots
from zastats.results._resampling import Resampling
from zastats.results._view import MeanTerms
from zastats.results.summary._rendering import Summary
from zastats.results.summary._wording import summarize

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zastats._data.sample import Sample


class MEMResults(Outlook, Plots, Resampling, FitResults):
    """The results of ``fit`` or ``filter``.

    Attributes
    ----------
    llf : float
        The log-likelihood, with every constant, over all `nobs` rows.
    nobs : int
        The number of rows used.
    cov_type : str
        The kind of covariance behind the standard errors.
    model : MEM, ZAMEM or DZAMEM
        The model, with its data.

    Notes
    -----
    A parameter that is fixed or on a bound has NaN for its standard error and zeros in `cov_params`. One that
    the data do not identify has NaN in both. Tests and intervals use the normal and chi-squared laws.
    """

    def _series(self, values: Floats, name: str) -> Any:
        return self._problem.sample.label(np.array(values), name)

    @property
    def fittedvalues(self) -> Any:
        """The mean of y given the past."""
        return self._series(self._fitted["mean"], "fittedvalues")

    @property
    def prob_positive(self) -> Any:
        """The probability of a positive value given the past; 1 under `MEM`."""
        return self._series(self._fitted["pi"], "prob_positive")

    @property
    def resid(self) -> Any:
        """y / mu, where mu includes the exposure and the seasonal factor."""
        return self._series(self._problem.sample.y / self._fitted["mu"], "resid")

    @property
    def resid_response(self) -> Any:
        """y less `fittedvalues`."""
        return self._series(self._problem.sample.y - self._fitted["mean"], "resid_response")

    @property
    def resid_occurrence(self) -> Any:
        """``(1(y > 0) - pi) / sqrt(pi (1 - pi))``."""
        if self._problem.dynamics.occurrence is None:
            raise AttributeError(
                "MEM has no probability of zero, so no resid_occurrence. Use ZAMEM or DZAMEM."
            )
        return self._series(self._problem.series(self._params, "surprise")["surprise"], "resid_occurrence")

    def _variance_series(self, series: str, name: str) -> Any:
        if self._problem.dynamics.variance is None:
            raise AttributeError(
                f"Only a model with a variance equation has {name}. See the option dispersion."
            )
        return self._series(self._problem.series(self._params, series)[series], name)

    @property
    def dispersion(self) -> Any:
        """The value of the variance equation: the variance of the positive errors, or in `LNZGARCH` of ln y."""
        return self._variance_series("dispersion", "dispersion")

    @property
    def resid_standardized(self) -> Any:
        """What the variance equation describes, less its mean and over its standard deviation; NaN at a zero."""
        return self._variance_series("standardized", "resid_standardized") + np.where(
            self.model.endog > 0, 0, np.nan
        )

    def plot_news_impact(self, eps: Any = None, *, ax: Any = None) -> Figure:
        """The curve of `news_impact`, with the effect of a zero as a point apart."""
        curve = self.news_impact(eps)
        return plot_impact(curve[curve.index > 0] if eps is None and self._sample.y.all() else curve, ax)

    # What the tests and the plots ask

    @property
    def _sample(self) -> Sample:
        return self._problem.sample

    @property
    def _whole(self) -> MEMResults:
        return self

    @property
    def _has_logit(self) -> bool:
        return self._problem.dynamics.occurrence is not None

    @property
    def _has_density_zeros(self) -> bool:
        return self._problem.zeros_are_densities

    def _within(self, results: Any) -> MEMResults:
        return results

    def _innovations(self) -> Floats:
        """A model of ln y has its standardized residuals."""
        if not self._problem.dynamics.in_logs:
            return super()._innovations()
        return np.where(
            self._sample.y > 0, self._problem.series(self._params, "standardized")["standardized"], 0.0
        )

    def _mean_terms(self) -> MeanTerms:
        problem, age = self._problem, _residuals.ages(self)
        mean = problem.dynamics.mean
        names = dict.fromkeys(r.series for r in mean.regressors() if not r.series.startswith("x:"))
        series = problem.data | problem.series(self._params, *{"positive_log_y": None, "state": None} | names)
        columns = {r: _residuals.lagged(series[r.series], r.lag, age) for r in mean.regressors()}
        for regressor, band in mean.switched.items():
            columns[regressor] *= _residuals.lagged(series[f"band:{band}"], 1, age)
        news, unit = (
            series["news"] if "news" in names else None,
            1.0 if mean.link == "log" else series["state"].mean(),
        )
        return MeanTerms(list(columns.values()), series["positive_log_y"], news, mean.order[0], unit, "")

    # What the shared methods ask

    def _extra_notes(self) -> list[str]:
        return []

    def _owners(self) -> dict[str, str]:
        problem = self._problem
        designs = problem.sample.designs.values()
        owner = {name: name for design in designs for name in design.names}
        owner |= {name: term for design in designs for term, names in design.terms.items() for name in names}
        owner |= {"delta": "delta"}
        for column, term in list(
            owner.items()
        ):  # a covariate of the weights has a coefficient in each regime
            owner |= {
                name: term
                for name in self._names
                if name.partition(".")[2] == column and name.startswith("regime")
            }
        for name, _, lag in problem.dynamics.regressors():
            owner.setdefault(name, name.removesuffix(f".L{lag}"))
        return owner

    def _measure(self) -> tuple[Any, Any]:
        return (self._problem.zeros_are_densities,), (self._problem.law._jacobian,)

    def _law_label(self) -> str:
        return self._problem.law._label

    def _summary(self, yname: Any, xname: Any, title: Any, alpha: float) -> Summary:
        return summarize(self, yname, xname, title, alpha)
