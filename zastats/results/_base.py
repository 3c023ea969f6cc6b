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
        """The distribution of each of the next rows.

        Parameters
        ----------
        steps : int or "day", default 1
            The number of rows. "day" runs to the close, or after it through the next weekday.
        exog : DataFrame or array_like, optional
            The covariates of those rows. For a formula model, a frame with the columns that its formulas,
            exposure and restarts name; lagged terms reach back into the sample. Its index labels the forecast.
            The response and the signs of `asymmetry` are never read from it: their lags follow the model's own values.
        paths : int, default 10000
            The number of simulated paths, for whatever has no closed form.
        rng : int or numpy.random.Generator, optional
            The source of the draws.
        errors : {"parametric", "resample"}, optional
            Whether errors come from the fitted law or from the fit's own, rescaled to mean 1. By default they come
            from the law, unless it is only a quasi-likelihood.
        **future
            ``exog_occ``, ``exog_seasonal``, ``exposure`` and ``restart`` for those rows, where the model took
            them as arrays. ``restart=False`` says that no restart falls within them.

        Returns
        -------
        Forecast or VectorForecast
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
        """The mean of each of the next rows. The arguments are those of `get_forecast`, with a fixed seed."""
        return self._fit.forecaster.means(steps, exog, paths, rng, errors, future)

    def schedule(self, steps: int | str = "day", exog: Any = None, **options: Any) -> Any:
        """Each coming row's share of an order that is to trade at the volume-weighted average price.

        It is the row's forecast over the sum of all. To trade dynamically, trade the first share of what is left, take
        the new row into a `stream`, and ask again.

        Parameters
        ----------
        steps : int or "day", default "day"
            The rows over which to spread the order; by default the rest of the day.
        exog, **options
            As for `forecast`.

        Returns
        -------
        Series, DataFrame or ndarray
            Shares that sum to 1.
        """
        return self._fit.forecaster.schedule(steps, exog, options)

    def stream(self) -> Stream:
        """An object that takes new rows one at a time and forecasts from the latest, for live use."""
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
        rng : int or numpy.random.Generator, optional
            The source of the draws.
        exog, **inputs
            The covariates, exposure and restarts of those rows, as for `get_forecast`. By default the sample's
            own, which then limits `nobs`.
        paths : int, optional
            If given, the result has this many columns; for several series, this many for each.
        burn : int, optional
            Rows to simulate first, at average covariates, and discard. By default enough to forget the
            start-up, and none if the series has restarts.
        errors : {"parametric", "resample"}, optional
            As for `get_forecast`.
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
        rng : int or numpy.random.Generator, optional
            The source of the draws.
        n_jobs : int, optional
            The number of workers; -1 for one on each core. By default one, or what ``joblib.parallel_config``
            says. It does not change the result.
        progress : bool, default True
            Whether to show a progress bar.

        Returns
        -------
        BootstrapResults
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
        exog, **inputs
            ``exog``, ``exog_occ``, ``exog_seasonal``, ``exposure`` and ``restart`` for the new rows, where the
            model took them as arrays.
        refit : bool, default False
            By default the parameters, their covariance and the start-up values stay, and so does every earlier
            fitted value. If true, all are estimated again, starting from these parameters.
        fit_kwargs : dict, optional
            Arguments of that fit. By default it has the same fixed parameters and kind of covariance.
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
        """Results for other data alone, with the arguments of `append`."""
        return continued(self._fit, data, exog, inputs, False, refit, fit_kwargs)

    def save(self, path: Any) -> None:
        """Writes the model, its data and these results to one file, which ``zastats.load`` opens.

        The file appears whole or not at all, and replaces any of that name.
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
            Further named tests.
        combine_terms : list of str, optional
            Each adds a joint test of all the terms whose names contain it.
        scalar : bool
            Has no effect: the table always holds numbers.
        """
        return self._fit.inference.wald_test_terms(
            _hypotheses.terms_of(self._fit.problem, self._fit.fixed),
            skip_single,
            extra_constraints or [],
            [combine_terms] if isinstance(combine_terms, str) else combine_terms or [],
        )

    def compare_lr_test(self, restricted: FitResults) -> tuple[float, float, int]:
        """The likelihood-ratio test of a model nested in this one: statistic, p-value, degrees of freedom.

        The chi-squared p-value presumes that the error law is right, and that the restriction neither lies on
        a bound nor leaves other parameters unidentified.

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
        """The report: print it, or call its ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.

        Parameters
        ----------
        yname : str, optional
            Another name for the series.
        xname : list of str, optional
            Other names for all the parameters.
        title : str, optional
            Another title.
        alpha : float, default 0.05
            The intervals have the level ``1 - alpha``.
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
        """Not available."""
        raise NotImplementedError("Write the comparisons out for t_test, as in 'C(g)[T.b] = C(g)[T.c]'.")

    def remove_data(self) -> NoReturn:
        """Not available."""
        raise NotImplementedError("The results share their data with the model. Keep params and bse instead.")

    @classmethod
    def load(cls, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available."""
        raise NotImplementedError("Use zastats.load(path).")

    def initialize(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available."""
        raise NotImplementedError("Use the model's filter() for results at other parameters.")
