"""The methods that the results of every model have."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NoReturn, Self

import pandas as pd
from statsmodels.base.model import GenericLikelihoodModelResults

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.estimation._covariance import CovarianceRule
from zastats.forecasting._forecaster import PATHS
from zastats.forecasting._predictive import Forecast
from zastats.forecasting._stream import Stream
from zastats.forecasting._vector import VectorForecast
from zastats.results import _hypotheses
from zastats.results._bootstrap import BootstrapResults
from zastats.results._delta import NonlinearFunction
from zastats.results._docstrings import documented
from zastats.results._effects import MarginalEffects
from zastats.results._estimates import Estimates
from zastats.results._fit import Fit
from zastats.results._likelihood_ratio import likelihood_ratio_test
from zastats.results._refitting import continued
from zastats.results._resampling import bootstrap
from zastats.results.summary import _vector_wording, _wording
from zastats.results.summary._content import summary_of
from zastats.results.summary._rendering import Summary

if TYPE_CHECKING:
    from statsmodels.stats.contrast import WaldTestResults


@documented
class FitResults(Estimates, GenericLikelihoodModelResults):
    """What the results of every model have."""

    use_t = False
    scale = 1.0

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.k_constant = self.model.k_constant
        self.cov_type = fit.rule.kind
        self.mle_settings = dict(fit.settings)
        self.df_model = fit.estimated - self.k_constant

    def __repr__(self) -> str:
        return f"<{type(self.model).__name__} results: {self.nobs:,} rows, log-likelihood {self.llf:.4f}>"

    # Estimates

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._fit.llf

    @property
    def mle_retvals(self) -> dict[str, Any]:
        """``converged``, ``warnflag``, ``message``, ``fopt``, counts over all the ``starts`` tried, and under
        EM the ``history`` of the log-likelihood. After ``fit(retall=True)`` also ``allvecs``."""
        estimate = self._fit.estimate
        return {
            "converged": estimate.converged,
            "warnflag": int(not estimate.converged),
            "message": " ".join(estimate.faults),
            "fopt": -self.llf / self.nobs,
            "iterations": estimate.iterations,
            "fcalls": estimate.passes,
            "starts": estimate.starts,
            "history": list(estimate.history),
        } | ({} if self._fit.trail is None else {"allvecs": list(self._fit.trail)})

    @property
    def cov_kwds(self) -> dict[str, Any]:
        """The ``description`` of the covariance, and its options."""
        rule = self._fit.rule
        return {"description": self._fit.covariance[1], "use_t": False} | rule.settings()

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The same as `cov_params`."""
        return self.cov_params()

    @property
    def aic(self) -> float:
        """Akaike's criterion. Like the others it counts every parameter that is not fixed."""
        return self._fit.criterion("aic")

    @property
    def bic(self) -> float:
        """Schwarz's criterion."""
        return self._fit.criterion("bic")

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion."""
        return self._fit.criterion("hqic")

    def get_nlfun(self, fun: Callable[[Any], Any]) -> NonlinearFunction:
        """Inference on any smooth function of the parameters, by the delta method.

        Parameters
        ----------
        fun : callable
            It takes the parameters, as an array that also answers to their names, and returns a number or several:
            ``lambda p: p["omega"] / (1 - p["alpha.L1"] - p["beta.L1"])``.

        Returns
        -------
        NonlinearFunction
            With ``predicted()``, ``se_vectorized()``, ``conf_int()``, ``cov()``, ``wald_test(value)`` and
            ``summary()``.
        """
        return NonlinearFunction(self._fit, fun)

    def get_margeff(self, at: str = "overall", method: str = "dydx") -> MarginalEffects:
        """The immediate and the long-run effect of each covariate on the mean and on the probability of a zero.

        Each column of the formulas counts on its own, and a dummy as if it were continuous. A column that stands in
        several equations moves in all of them.

        Parameters
        ----------
        at : {"overall", "mean"}, default "overall"
            Whether to average the effects over the sample, or to take them at the sample means of the states.
        method : {"dydx", "eydx"}, default "dydx"
            The change for one more unit of the covariate, or that change as a share of the outcome's average.

        Returns
        -------
        MarginalEffects
            With ``summary()``, ``summary_frame()``, ``path()`` and ``plot()``.
        """
        return MarginalEffects(self._fit, at, method)

    # Forecasts and simulation

    def get_forecast(
        self,
        steps: int | str = 1,
        exog: Any = None,
        *,
        paths: int = PATHS,
        rng: Any = None,
        errors: str | None = None,
        **future: Any,
    ) -> Forecast | VectorForecast:
        """The distribution of each of the next rows, zeros included.

        %(get_forecast)s

        Examples
        --------
        >>> from zastats import ZAMEM, datasets
        >>> rain = datasets.seattle_rainfall()
        >>> results = ZAMEM.from_formula("precipitation ~ wind", rain[:-7], dist="gamma").fit()
        >>> week = results.get_forecast(7, rain[["wind"]][-7:], rng=0)
        >>> list(week.summary_frame())
        ['mean', 'prob_zero', 'median', 'lower', 'upper']
        >>> week.quantile([0.5, 0.9]).shape
        (7, 2)
        """
        return self._fit.forecaster.distribution(steps, exog, paths, rng, errors, future)

    def forecast(
        self,
        steps: int | str = 1,
        exog: Any = None,
        *,
        paths: int = PATHS,
        rng: Any = 0,
        errors: str | None = None,
        **future: Any,
    ) -> Any:
        """The mean of each of the next rows. `get_forecast` gives their whole distribution.

        %(forecast)s

        Examples
        --------
        >>> from zastats import MEM, datasets
        >>> results = MEM(datasets.seattle_rainfall().wind, dist="gamma").fit()
        >>> results.forecast(2).round(1)
        date
        2016-01-01    3.4
        2016-01-02    3.3
        Freq: D, Name: predicted_mean, dtype: float64
        """
        return self._fit.forecaster.means(steps, exog, paths, rng, errors, future)

    def schedule(self, steps: int | str = "day", exog: Any = None, **options: Any) -> Any:
        """Each coming row's share of an order that is to trade at the volume-weighted average price.

        It is the row's forecast over the sum of all. To trade dynamically, trade the first share of what is left, take
        the new row into a `stream`, and ask again.

        %(schedule)s
        """
        return self._fit.forecaster.schedule(steps, exog, options)

    def stream(self) -> Stream:
        """An object that takes new rows one at a time and forecasts from the latest, for live use.

        Returns
        -------
        Stream
            It starts at the end of the sample and keeps these parameters. Its updates leave the results as they are.

        Examples
        --------
        >>> from zastats import MEM, datasets
        >>> stream = MEM(datasets.seattle_rainfall().wind, dist="gamma").fit().stream()
        >>> for wind in (4.1, 6.3):
        ...     tomorrow = stream.update(wind).forecast()
        >>> print(tomorrow.index[0].date())
        2016-01-03
        """
        return Stream(self._fit.forecaster)

    def simulate(
        self,
        nobs: int | None = None,
        rng: Any = None,
        *,
        exog: Any = None,
        paths: int | None = None,
        burn: int | None = None,
        errors: str | None = None,
        **inputs: Any,
    ) -> Any:
        """A new series from the fitted model. For paths that continue the data, see ``get_forecast``.

        Parameters
        ----------
        nobs : int, optional
            The number of rows; by default the sample's.
        %(rng)s
        exog : DataFrame or array_like, optional
            The covariates of those rows; for a formula model, a frame with the columns that its formulas, exposure and
            restarts name. By default the sample's own, which then limits `nobs`.
        paths : int, optional
            If given, the result has this many columns; for several series, this many for each.
        burn : int, optional
            Rows to simulate first, at average covariates, and discard. By default enough to forget the
            start-up, and none if the series has restarts.
        %(errors)s
        **inputs
            %(columns)s

        Returns
        -------
        Series, DataFrame or ndarray
            Rows, by series if there are several, and by paths if `paths` is given; an array if the data had no index.

        Examples
        --------
        >>> from zastats import ZAMEM, datasets
        >>> results = ZAMEM(datasets.seattle_rainfall().precipitation, dist="gamma").fit()
        >>> results.simulate(365, rng=0, paths=10).shape
        (365, 10)
        """
        return self._fit.simulate(nobs, rng, exog, paths, burn, errors, inputs)

    def bootstrap(
        self,
        reps: int = 1000,
        method: str | None = None,
        *,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> BootstrapResults:
        """The distribution of the estimates, from new series that the fitted recursion generates.

        Each series has the sample's covariates, exposure and restarts. Fixed parameters stay fixed.

        Parameters
        ----------
        reps : int, default 1000
            The number of replicates.
        method : {"parametric", "residual"}, optional
            Whether the errors come from the fitted law or from the fit's own errors. By default "residual" for a
            quasi-likelihood, which does not claim that its law is true, and otherwise "parametric". A model with
            a probability of zero draws the zeros from it under both.
        %(rng)s
        %(workers)s

        Returns
        -------
        BootstrapResults
            With the ``replicates``, their ``bse``, ``conf_int()`` and ``summary_frame()``.
        """
        return bootstrap(self._fit, reps, method, rng, n_jobs, progress)

    @property
    def persistence(self) -> float:
        """The sum of the coefficients of the autoregression that the mean equation's expectation follows.

        For several series it is the largest modulus among ``eigenvalues``. A formula's terms count if they are linear
        in the response, or under the log link in its logarithm.
        """
        equations = self._fit.persistence(warn=True)
        return next((one.value for one in equations if one.label in ("mean", "system")), 0.0)

    @property
    def is_stationary(self) -> bool:
        """Whether every equation's autoregression has its roots outside the unit circle."""
        return all(one.is_stationary for one in self._fit.persistence(warn=True))

    # New data

    def append(
        self,
        data: Any,
        exog: Any = None,
        *,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        **inputs: Any,
    ) -> Self:
        """Results for the sample followed by new rows. These results do not change.

        Parameters
        ----------
        data : DataFrame or array_like
            The new rows: a frame for a formula model, and otherwise the series.
        %(new_columns)s
        %(refit)s
        %(inputs)s

        Returns
        -------
        results
            Of the same class, for all the rows. Without `refit`, every earlier fitted value stays as it was.

        Examples
        --------
        >>> from zastats import MEM, datasets
        >>> wind = datasets.seattle_rainfall().wind
        >>> results = MEM(wind[:"2014"], dist="gamma").fit()
        >>> longer = results.append(wind["2015":])
        >>> len(longer.predict("2015-01-01"))  # one-step forecasts out of sample
        365
        """
        return continued(self._fit, data, exog, inputs, True, refit, fit_kwargs)

    def apply(
        self,
        data: Any,
        exog: Any = None,
        *,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        **inputs: Any,
    ) -> Self:
        """Results for other data alone. These results do not change.

        Parameters
        ----------
        data : DataFrame or array_like
            The other rows: a frame for a formula model, and otherwise the series.
        %(new_columns)s
        %(refit)s
        %(inputs)s

        Returns
        -------
        results
            Of the same class, for those rows.
        """
        return continued(self._fit, data, exog, inputs, False, refit, fit_kwargs)

    def save(self, path: Any) -> None:
        """Writes the model, its data and these results to one file, which ``zastats.load`` opens.

        Parameters
        ----------
        path : str or path
            The file. It appears whole or not at all, and replaces any of that name.
        """
        self._fit.view.save(self._fit, path)

    # Tests

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """A Wald test for each term of the formulas and each family of lags.

        Parameters
        ----------
        skip_single : bool, default False
            Leaves out the terms of one parameter.
        extra_constraints : list of (str, hypotheses), optional
            Further named tests, such as ``[("unit root", "alpha.L1 + beta.L1 = 1")]``.
        combine_terms : list of str, optional
            Each adds a joint test of all the terms whose names contain it.
        scalar : bool
            Has no effect: the table always holds numbers.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults
            Its ``table`` has ``statistic`` (chi-squared), ``pvalue`` and ``df_constraint`` for each term. A term with
            a parameter that has no standard error gets NaN.
        """
        return self._fit.inference.wald_test_terms(
            _hypotheses.terms_of(self._fit.problem, self._fit.fixed),
            skip_single,
            extra_constraints or [],
            [combine_terms] if isinstance(combine_terms, str) else combine_terms or [],
        )

    def compare_lr_test(self, restricted: FitResults) -> tuple[float, float, int]:
        """The likelihood-ratio test of a model nested in this one.

        The chi-squared p-value presumes that the error law is right, and that the restriction neither lies on
        a bound nor leaves other parameters unidentified.

        Parameters
        ----------
        restricted : results
            The fit of the smaller model to the same rows.

        Returns
        -------
        statistic : float
            Twice the gain in log-likelihood.
        pvalue : float
            From the chi-squared law. If a quasi-likelihood's residuals have another variance than its law, it is that
            of the statistic over their ratio.
        df : int
            The number of restrictions.

        Warns
        -----
        UserWarning
            If the numbers of regimes differ, or the laws or the links are not nested. Also if a quasi-likelihood's
            residuals have another variance than its law; the p-value then allows for theirs.
        """
        if not isinstance(restricted, FitResults):
            raise ValueError(f"restricted must be the results of a fit, not {type(restricted).__name__}.")
        return likelihood_ratio_test(self._fit, restricted._fit)

    def summary(
        self, yname: str | None = None, xname: Any = None, title: str | None = None, alpha: float = 0.05
    ) -> Summary:
        """The report: the model, its fit, the estimates with their errors, and notes on whatever needs care.

        Parameters
        ----------
        yname : str, optional
            Another name for the series.
        xname : list of str, optional
            Other names for all the parameters.
        title : str, optional
            Another title.
        %(alpha)s

        Returns
        -------
        %(report)s

        Examples
        --------
        >>> from zastats import MEM, datasets
        >>> results = MEM(datasets.seattle_rainfall().wind, dist="gamma").fit()
        >>> print(results.summary(title="Wind in Seattle", alpha=0.1).as_text().strip())
        Wind in Seattle
        ===...
        """
        fit, describe = self._fit, _vector_wording.describe if self._fit.sample.series else _wording.describe
        return summary_of(
            fit, describe(fit, yname, self._notes()), xname, title, checks.fraction(alpha, "alpha")
        )

    def _notes(self) -> list[str]:
        """What a subclass adds to the summary."""
        return []

    # What statsmodels' base class offers besides

    @property
    def df_modelwc(self) -> int:
        """The number of parameters that are not fixed."""
        return self._fit.estimated

    @property
    def score_obsv(self) -> Floats:
        """``model.score_obs`` at the parameters."""
        return self.model.score_obs(self._fit.params)

    @property
    def hessv(self) -> Floats:
        """``model.hessian`` at the parameters."""
        return self.model.hessian(self._fit.params)

    @property
    def covjac(self) -> Floats:
        """The covariance under ``cov_type="opg"``."""
        return CovarianceRule("opg").apply(self._fit.problem, self._fit.estimate)[0]

    @property
    def covjhj(self) -> Floats:
        """The covariance under ``cov_type="robust"``."""
        return CovarianceRule("robust").apply(self._fit.problem, self._fit.estimate)[0]

    @property
    def bsejac(self) -> pd.Series:
        """The standard errors under ``cov_type="opg"``."""
        return self._named(self._fit.errors(CovarianceRule("opg")))

    @property
    def bsejhj(self) -> pd.Series:
        """The standard errors under ``cov_type="robust"``."""
        return self._named(self._fit.errors(CovarianceRule("robust")))

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: write the comparisons out for `t_test`."""
        raise NotImplementedError("Write the comparisons out for t_test, as in 'C(g)[T.b] = C(g)[T.c]'.")

    def remove_data(self) -> NoReturn:
        """Not available."""
        raise NotImplementedError("The results share their data with the model. Keep params and bse instead.")

    @classmethod
    def load(cls, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: use ``zastats.load``."""
        raise NotImplementedError("Use zastats.load(path).")

    def initialize(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: the model's ``filter`` gives results at other parameters."""
        raise NotImplementedError("Use the model's filter() for results at other parameters.")
