"""MEM, ZAMEM and DZAMEM: each picks its parts."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

from zastats._basics import checks
from zastats._likelihood.gmm import estimate_by_moments
from zastats.dynamics._equation import MAX_LAG
from zastats.dynamics._occurrence import ACM, Constant, Occurrence, checked_occurrence
from zastats.estimation._covariance import CovarianceRule
from zastats.intraday import Diurnal
from zastats.models._acdm import acdm_options
from zastats.models._docstrings import documented
from zastats.models._single import SeriesModel
from zastats.results._fit import Fit
from zastats.results._gmm import GMMResults


@documented
class _Dispersed(SeriesModel):
    """What the three share: errors that may have an equation for their variance, and ACDm's names."""

    @classmethod
    def from_acdm(
        cls,
        endog: Any,
        model: str = "ACD",
        dist: str = "exponential",
        order: Sequence[int] | None = None,
        *,
        break_points: Any = None,
        **options: Any,
    ) -> Self:
        """Builds the model that ``acdFit`` of R's ACDm fits under these names. The defaults are ACDm's.

        Parameters
        ----------
        endog : array_like
            The durations.
        model : str, default "ACD"
            "ACD", "LACD1", "LACD2", "EXACD", "BCACD", "BACD", "ABACD", "AACD", "AMACD", "SNIACD", "LSNIACD",
            "TACD" or "TAMACD".
        dist : str, default "exponential"
            The error law. ACDm's names are also the constructor's.
        order : sequence of int, optional
            (p, q), or (p, r, q) for AMACD and TAMACD. By default all are 1.
        break_points : float or sequence of float, optional
            The knots of SNIACD and LSNIACD, or the thresholds of TACD and TAMACD. By default one, at 1.
        **options
            The constructor's other options, such as ``exog``, ``restart="day"`` and
            ``enforce_stationarity=False``, which searches without constraints as ACDm does.

        Returns
        -------
        model
            Of this class, ready for `fit`.

        Examples
        --------
        >>> from zastats import MEM, datasets
        >>> MEM.from_acdm(datasets.seattle_rainfall().wind, "EXACD", "weibull").param_names
        ['omega', 'alpha.L1', 'alpha.abs.L1', 'beta.L1', 'dist.shape']
        """
        implied = acdm_options(model, order, break_points)
        for name in sorted(implied.keys() & options.keys()):
            raise ValueError(
                f"model={model!r} already sets {name}. Leave it out, or call {cls.__name__} itself."
            )
        return cls(endog, dist=dist.lower() if isinstance(dist, str) else dist, **implied, **options)

    def fit_gmm(self, *, lags: int = 2, fixed: Any = None, maxiter: int = 500) -> GMMResults:
        """Estimates a model with a `dispersion` equation by two-step GMM, which assumes no law for the errors.

        With z the standardized error, the moments say that z and ``z ** 2 - 1`` cannot be predicted. The
        instruments are the derivatives of the equations at the gamma fit, and past z.

        Parameters
        ----------
        lags : int, default 2
            The number of lags of z among the instruments. Each adds two degrees of freedom to the J test.
        %(fixed)s
        %(maxiter)s

        Returns
        -------
        GMMResults
            With ``params``, ``bse``, ``jtest()`` and ``summary()``, but no likelihood.
        """
        if self._problem.members[0].variance is None:
            raise ValueError(
                "fit_gmm is for models with dispersion='garch' or 'egarch'. Under a constant dispersion, "
                "dist='exponential' estimates the mean without assuming a law."
            )
        if self._problem.members[0].rounding:
            raise ValueError(
                "The moments that fit_gmm uses do not hold for rounded values. Use fit(), or leave rounded_to out."
            )
        lags, maxiter = checks.count(lags, "lags", high=MAX_LAG), checks.count(maxiter, "maxiter")
        estimate, count = estimate_by_moments(self._problem, self._held(fixed), lags, maxiter)
        self._warn_of(estimate)
        return GMMResults(Fit(self._setup, estimate.params, math.nan, CovarianceRule("opg"), estimate), count)


@documented
class MEM(_Dispersed):
    """The multiplicative error model (Engle 2002), or ACD (Engle and Russell 1998), with no mass at zero.

    ``y[t] = mu[t] * eps[t]``, where the errors are independent with mean 1 and::

        link(mu[t]) = omega + x[t]'g + sum_i (alpha_i news[t-i] + alpha0_i 1(y[t-i] = 0))
                      + sum_j beta_j link(mu[t-j])

    The first ``max(order)`` means are the sample mean, and all rows count in the likelihood. Zeros are allowed
    only with "exponential" and "squared_normal" errors, as quasi-likelihoods; or with `rounded_to`, as values
    below half a step.

    Parameters
    ----------
    %(common)s
    %(dispersion)s

    Examples
    --------
    >>> from zastats import MEM, datasets
    >>> wind = datasets.seattle_rainfall().wind
    >>> list(MEM(wind, dist="gamma").fit().params.index)
    ['omega', 'alpha.L1', 'beta.L1', 'dist.shape']
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        order: tuple[int, ...] = (1, 1),
        link: str = "linear",
        news: str | Sequence[str] | None = None,
        news_knots: Sequence[float] | None = None,
        thresholds: Sequence[float] | None = None,
        dist: str = "exponential",
        dispersion: str = "constant",
        var_order: tuple[int, int] = (1, 1),
        exog_var: Any = None,
        rounded_to: float | str | None = None,
        zero_dummy: bool | None = None,
        exposure: Any = None,
        exog_seasonal: Any = None,
        asymmetry: Any = None,
        diurnal: Diurnal | None = None,
        daily: tuple[int, int] | None = None,
        restart: Any = None,
        initial: float | str | None = None,
        missing: str = "raise",
        enforce_stationarity: bool = True,
    ) -> None:
        self._build(locals())


@documented
class ZAMEM(_Dispersed):
    """The zero-augmented MEM of Hautsch, Malec and Schienle (2011).

    y is positive with a constant probability ``pi``, and then equals ``mu / pi`` times an error of mean 1. mu
    follows the equation of `MEM`; the defaults give the paper's equation (17) with generalized F errors. The
    parameters are those of the mean, of the seasonal factor and of the law, then ``pi``.

    Parameters
    ----------
    %(common)s
    %(dispersion)s
    %(unit_mean)s

    Examples
    --------
    >>> from zastats import ZAMEM, datasets
    >>> results = ZAMEM.from_formula("precipitation ~ wind.shift(1)", datasets.seattle_rainfall()).fit()
    >>> print(results.converged, results.nobs, round(results.params["pi"], 2))
    True 1460 0.43
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        order: tuple[int, ...] = (1, 1),
        link: str = "log",
        news: str | Sequence[str] | None = None,
        news_knots: Sequence[float] | None = None,
        thresholds: Sequence[float] | None = None,
        dist: str = "genf",
        unit_mean: bool = True,
        dispersion: str = "constant",
        var_order: tuple[int, int] = (1, 1),
        exog_var: Any = None,
        rounded_to: float | str | None = None,
        zero_dummy: bool | None = None,
        exposure: Any = None,
        exog_seasonal: Any = None,
        asymmetry: Any = None,
        diurnal: Diurnal | None = None,
        daily: tuple[int, int] | None = None,
        restart: Any = None,
        initial: float | str | None = None,
        missing: str = "raise",
        enforce_stationarity: bool = True,
    ) -> None:
        self._build(locals())

    @classmethod
    def _occurrence(cls, options: Mapping[str, Any]) -> Occurrence:
        return Constant()


@documented
class DZAMEM(_Dispersed):
    """The dynamic zero-augmented MEM of Hautsch, Malec and Schienle (2011).

    A `ZAMEM` whose probability of a positive value has an equation of its own, started at the share of
    positive values. Its parameters come last, and their names begin with ``occ.``.

    Parameters
    ----------
    %(common)s
    %(dispersion)s
    %(unit_mean)s
    occurrence : ACM, Autologistic or Markov, default ACM(1, 1)
        The process of the logit of that probability.
    exog_occ : array_like, optional
        Covariates of the logit.
    spillover : (int, int), default (0, 0)
        The paper's equation (33): the number of lags of mu in the logit (``occ.tau``), then of the probability
        in the mean (``varrho``). With both, ``occ.omega`` is fixed at 0.

    Examples
    --------
    >>> from zastats import DZAMEM, Markov, datasets
    >>> rain = datasets.seattle_rainfall().precipitation
    >>> results = DZAMEM(rain, occurrence=Markov(), dist="gamma", unit_mean=False).fit()
    >>> print(round(results.params["occ.p01"], 2), round(results.params["occ.p10"], 2))
    0.24 0.33
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        order: tuple[int, ...] = (1, 1),
        link: str = "log",
        news: str | Sequence[str] | None = None,
        news_knots: Sequence[float] | None = None,
        thresholds: Sequence[float] | None = None,
        dist: str = "genf",
        unit_mean: bool = True,
        occurrence: Occurrence = ACM(1, 1),  # noqa: B008 (it is immutable)
        exog_occ: Any = None,
        spillover: tuple[int, int] = (0, 0),
        dispersion: str = "constant",
        var_order: tuple[int, int] = (1, 1),
        exog_var: Any = None,
        rounded_to: float | str | None = None,
        zero_dummy: bool | None = None,
        exposure: Any = None,
        exog_seasonal: Any = None,
        asymmetry: Any = None,
        diurnal: Diurnal | None = None,
        daily: tuple[int, int] | None = None,
        restart: Any = None,
        initial: float | str | None = None,
        missing: str = "raise",
        enforce_stationarity: bool = True,
    ) -> None:
        self._build(locals())

    @classmethod
    def _occurrence(cls, options: Mapping[str, Any]) -> Occurrence:
        return checked_occurrence(options["occurrence"])
