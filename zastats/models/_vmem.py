"""VMEM and SMEM."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from zastats._data.sample import Sample
from zastats._likelihood.specification import Specification
from zastats._likelihood.vector_options import VectorOptions
from zastats._likelihood.vector_problem import UNBOUNDED, VectorProblem
from zastats._likelihood.vector_start_params import VectorStarts
from zastats._likelihood.vector_zeros import find_pattern
from zastats.dynamics._occurrence import Autologistic, Occurrence
from zastats.estimation._estimate import Estimate, assess
from zastats.estimation._factor import AR
from zastats.intraday._diurnal import Diurnal
from zastats.models._base import Climb, Model
from zastats.models._docstrings import documented
from zastats.models._generate import several_series
from zastats.results._smem import SMEMResults
from zastats.results._vmem import VMEMResults


@documented
class VectorModel(Model[VMEMResults]):
    """What the models of several series share."""

    _several = True
    _problem_class, _results_class = VectorProblem, VMEMResults

    @classmethod
    def _structure(
        cls, options: Mapping[str, Any], sample: Sample, zeros: Any
    ) -> tuple[Specification, Any, Any]:
        checked = VectorOptions(options, sample)
        zeros = zeros or find_pattern(checked, sample)
        return checked.specification(zeros), checked.plain(options), zeros

    def _starts(self, given: Mapping[str, float]) -> Any:
        return VectorStarts(cast(VectorProblem, self._problem), given)

    def _search(
        self, held: Mapping[str, float], given: Mapping[str, float], climb: Climb, thorough: bool
    ) -> Estimate:
        if (
            thorough
            and not self._problem.table.constrained_names
            and (starts := self._starts(given)).are_final
        ):
            return assess(self._problem, next(starts.first()), held)
        return super()._search(held, given, climb, thorough)

    def predict(self, params: Any) -> Any:
        """Each series' mean given the past and, in the triangular form, the current values of the later columns.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        DataFrame or ndarray
            Rows by series; an array if the data had no index.
        """
        return self.filter(params).fittedvalues

    @classmethod
    def generate(
        cls,
        params: Any,
        nobs: int,
        rng: Any = None,
        *,
        names: Sequence[str] | None = None,
        zero_with: Mapping[str, str] | None = None,
        paths: int | None = None,
        burn: int | None = None,
        **options: Any,
    ) -> Any:
        """Simulates the model from parameters alone.

        Parameters
        ----------
        params : dict or Series
            The parameters by name. A series has zeros if it has ``occ.`` parameters. Their terms and the zero
            dummies may be left out.
        nobs : int
            The number of rows.
        rng : int or numpy.random.Generator, optional
            The source of the draws.
        names : sequence of str, optional
            The series, in order. By default those of the ``omega`` parameters.
        zero_with : dict, optional
            Series that are zero whenever a later one is, such as ``{"size": "trades"}``.
        paths : int, optional
            If given, the columns have a second level for this many paths.
        burn : int, optional
            Rows to simulate first, at average covariates, and discard. By default enough to forget the
            start-up, and none if there are restarts.
        **options
            The constructor's options, with `exog` and the other columns for the `nobs` rows.

        Returns
        -------
        DataFrame
        """
        return several_series(cls, params, nobs, rng, names, zero_with or {}, paths, burn, options)


@documented
class VMEM(VectorModel):
    """The vector MEM of Hautsch and Jeleskovic (2008), with their treatment of zeros.

    Each series is its mean times an error of mean 1. With matrices of coefficients, and I the indicators of zeros::

        link(mu[t]) = omega + G x[t] + contemp link(y[t]) + contemp0 I[t]
                      + sum_i (alpha_i news[t-i] + alpha0_i I[t-i]) + sum_j beta_j link(mu[t-j])

    ``contemp`` is strictly upper triangular: a column depends on the columns after it. Logarithms count as 0 at a
    zero. A series with zeros has a logit for them, and its mu is the mean of its positive values. Parameters are
    named by equation, then source: ``alpha.L1.size.trades`` is the effect of past trades on size.

    Parameters
    ----------
    %(vector)s
    copula : {"gaussian", "t"}, optional
        Joins the errors of series without zeros, in place of `contemporaneous`.
    %(vector_occurrence)s
    rounded_to : float or "auto", or a list or dict with one or None for each series, optional
        The steps in which the series are recorded, in their own units. A row's likelihood is then the probability of
        its cell. "auto" takes the step from the most frequent values, if they show one. A copula takes none.
    %(vector_sample)s

    Examples
    --------
    >>> from zastats import VMEM, datasets
    >>> results = VMEM.from_formula("precipitation + wind ~ 1", datasets.seattle_rainfall(), dist="gamma").fit()
    >>> print(results.converged, results.test_causality("precipitation", "wind").df)
    True 2.0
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
        dist: Any = "exponential",
        contemporaneous: Any = True,
        alpha: Any = "full",
        beta: Any = "diagonal",
        copula: str | None = None,
        occurrence: Occurrence | str | None = Autologistic(1, 1),  # noqa: B008 (it is immutable)
        exog_occ: Any = None,
        rounded_to: Any = None,
        zero_dummy: bool | None = None,
        exposure: Any = None,
        exog_seasonal: Any = None,
        asymmetry: Any = None,
        diurnal: Diurnal | None = None,
        daily: tuple[int, int] | None = None,
        restart: Any = None,
        initial: Any = None,
        missing: str = "raise",
        enforce_stationarity: bool = True,
    ) -> None:
        self._build(locals())


@documented
class SMEM(VectorModel):
    """The stochastic MEM (Hautsch and Jeleskovic 2008, equations 16 and 17), for one series or several.

    A `VMEM` whose series i is also multiplied by ``exp(loading_i * f[t])``, for one latent factor::

        f[t] = factor.ar * f[t-1] + v[t],    v standard normal

    The news is y / mu, factor included, so mu depends on the observed past alone. The factor starts from its
    stationary law, and its sign is the one that makes the first loading positive. A filter on a grid integrates it out.

    Parameters
    ----------
    %(vector)s
    copula : None
        The factor joins the series, so there is no copula.
    %(vector_occurrence)s
    %(vector_sample)s
    resolution : float, default 1
        Multiplies the density of the grid's nodes, and widens the grid. The default is accurate to far below 0.001
        in the log-likelihood for most data, and each fit checks that.

    Notes
    -----
    ``order=(0, 0)`` gives the stochastic conditional duration model, and with ``dist="squared_normal"`` the stochastic
    volatility model.
    """

    _results_class = SMEMResults

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        order: tuple[int, ...] = (1, 1),
        link: str = "log",
        news: str | Sequence[str] | None = None,
        news_knots: Sequence[float] | None = None,
        dist: Any = "exponential",
        contemporaneous: Any = True,
        alpha: Any = "full",
        beta: Any = "diagonal",
        copula: None = None,
        occurrence: Occurrence | str | None = Autologistic(1, 1),  # noqa: B008 (it is immutable)
        exog_occ: Any = None,
        zero_dummy: bool | None = None,
        exposure: Any = None,
        exog_seasonal: Any = None,
        asymmetry: Any = None,
        diurnal: Diurnal | None = None,
        daily: tuple[int, int] | None = None,
        restart: Any = None,
        initial: Any = None,
        missing: str = "raise",
        enforce_stationarity: bool = True,
        resolution: float = 1.0,
    ) -> None:
        self._build(locals())

    @property
    def _loadings(self) -> list[str]:
        assert self._problem.specification.factor
        return self._problem.specification.factor.loadings()

    def _held(self, fixed: Any) -> dict[str, float]:
        held, positive = super()._held(fixed), self._problem.positive
        # A few zeros that count as densities leave a regular local maximum, which is the customary estimate.
        for member, own in zip(self._problem.members, self._loadings, strict=True):
            if (
                own not in held
                and (share := np.mean(~positive[member.place, member.counted(positive)])) > 0.1
            ):
                raise ValueError(f"{member.name!r} is zero in {share:.0%} of its rows, and {UNBOUNDED}")
        # Without loadings the factor has no persistence to estimate.
        idle = all(held.get(name) == 0 for name in self._loadings)
        return super()._held({AR: 0.0} | held) if idle else held

    def _search(self, *arguments: Any, **options: Any) -> Estimate:
        """Turns the factor over if the first loading is negative, unless a fixed one has decided its sign."""
        estimate, chosen = super()._search(*arguments, **options), np.isin(self.param_names, self._loadings)
        moving = estimate.params[chosen & (estimate.params != 0)]
        decided = estimate.params[chosen & estimate.fixed].any() or self._problem.table.constrained_names & {
            *self._loadings
        }
        if not len(moving) or moving[0] > 0 or decided:
            return estimate
        signs = np.where(chosen, -1.0, 1.0)
        return replace(estimate, params=estimate.params * signs + 0.0, basis=estimate.basis * signs[:, None])
