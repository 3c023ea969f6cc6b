"""What the fit of one series returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats.dynamics._dynamics import lagged_series
from zastats.forecasting import _implied
from zastats.forecasting._predictive import Prediction
from zastats.forecasting._process import Process
from zastats.graphics._series import plot_impact
from zastats.results._base import FitResults
from zastats.results._docstrings import documented
from zastats.results._fit import Fit
from zastats.results._residuals import SeriesFit
from zastats.results._series import SeriesResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented
class MEMResults(SeriesResults, FitResults):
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

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self._one = SeriesFit(fit)

    @property
    def resid_response(self) -> Any:
        """y less `fittedvalues`."""
        return self._labelled(self._one.sample.y - self._one.moments.mean, "resid_response")

    def _variance_series(self, series: str, name: str) -> Any:
        if self._one.dynamics.variance is None:
            raise AttributeError(
                f"Only a model with a variance equation has {name}. See the option dispersion."
            )
        return self._labelled(self._one.series(series), name)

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

    def get_prediction(self, start: Any = None, end: Any = None, *, errors: str | None = None) -> Prediction:
        """The distribution of each row of the sample given its past. For later rows, see `get_forecast`.

        Parameters
        ----------
        %(rows)s
        %(law_errors)s

        Returns
        -------
        Prediction
            With ``predicted_mean``, ``prob_zero``, ``quantile(q)``, ``conf_int(alpha)``, ``cdf(x)`` and
            ``summary_frame()``.
        """
        return self._one.prediction(
            self._one.sample.rows_between(start, end), self._fit.exact_process(errors)
        )

    def predict(self, start: Any = None, end: Any = None) -> Any:
        """The mean of each row of the sample given its past. For later rows, see `forecast`.

        Parameters
        ----------
        %(rows)s

        Returns
        -------
        Series or ndarray
            A mean for each row; an array if the data had no index.
        """
        rows, sample = self._one.sample.rows_between(start, end), self._one.sample
        means = self._one.moments.mean[rows].copy()
        return pd.Series(means, sample.index[rows], name="predicted_mean") if sample.labelled else means

    # Implied properties

    def _levels(self, *series: str) -> dict[str, float]:
        """Sample means of the covariates, and of some series of the system."""
        columns = self._fit.sample.covariates() | (
            self._fit.problem.series(self._fit.params, *series) if series else {}
        )
        return {name: float(column.mean()) for name, column in columns.items()}

    def news_impact(self, eps: Any = None) -> pd.Series:
        """The next mu as a function of this row's ``eps = y / mu``, with all else at its sample mean.

        In `LNZGARCH`, exp(m) stands for mu.

        Parameters
        ----------
        %(eps)s

        Returns
        -------
        Series
            The next mu, indexed by `eps`.
        """
        one, process = self._one, self._fit.fitted.process
        mean, variance = one.dynamics.mean, ["dispersion"] if one.dynamics.in_logs else []
        levels = self._levels("state", *lagged_series(process.members), *variance)
        if eps is None:
            residuals = one.series("y") / mean.mu_at(one.series("state"), process.coefficients)
            eps = np.linspace(0, np.quantile(residuals[residuals > 0], 0.99), 201)
        return _implied.news_impact(process, eps, levels, mean.mu_at(levels["state"], process.coefficients))

    def plot_news_impact(self, eps: Any = None, *, ax: Any = None) -> Figure:
        """The curve of `news_impact`, with the effect of a zero as a point apart.

        Parameters
        ----------
        %(eps)s
        %(ax)s

        Returns
        -------
        %(figure)s
        """
        curve = self.news_impact(eps)
        return plot_impact(curve[curve.index > 0] if eps is None and self._one.sample.y.all() else curve, ax)

    def _moments(self, process: Process) -> _implied.LinearMoments:
        (fed,), levels, others = self._fit.lags
        if others or (fed and self._one.dynamics.seasonal):
            raise ValueError(
                "The moments have no closed form where a formula's lags of the response are not linear, or meet a "
                "seasonal factor. Take them from a long simulate() instead."
            )
        return _implied.LinearMoments(process, self._levels() | levels, fed)

    def implied_mean(self) -> float:
        """The unconditional mean of the linear model, at average covariates, before exposure and season."""
        return self._moments(self._fit.fitted.process).mean

    def implied_variance(self, *, errors: str | None = None) -> float:
        """The unconditional variance of the linear model with ``news="y"``, without covariates or asymmetry.

        Parameters
        ----------
        %(errors)s

        Returns
        -------
        float
            The variance of y before exposure and season; infinite if it does not exist.
        """
        return self._moments(self._fit.process(errors)).variance()

    def implied_acf(self, nlags: int = 40, *, errors: str | None = None) -> pd.Series:
        """The autocorrelations of y under the linear model with ``news="y"``, without covariates or asymmetry.

        Parameters
        ----------
        nlags : int, default 40
            The last lag.
        %(errors)s

        Returns
        -------
        Series
            Indexed by lag, from 0 to `nlags`.
        """
        return self._moments(self._fit.process(errors)).acf(checks.count(nlags, "nlags", 0, 10**6))
