"""The part of the results that does not depend on the kind of model."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModelResults
from statsmodels.tools import eval_measures

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.estimation._covariance import CovarianceRule
from zastats.estimation._estimate import Estimate, assess
from zastats.results import _hypotheses
from zastats.results._estimates import Estimates
from zastats.results.summary._rendering import Summary

if TYPE_CHECKING:
    from statsmodels.stats.contrast import WaldTestResults


class FitResults(Estimates, GenericLikelihoodModelResults):
    """What the results of every model have."""

    use_t = False
    scale = 1.0

    def __init__(
        self,
        model: Any,
        params: Floats,
        llf: float,
        rule: CovarianceRule,
        estimate: Estimate | None = None,
        settings: Mapping[str, Any] | None = None,
        covariance: tuple[Floats, str] | None = None,
        fitted_rows: int | None = None,
    ) -> None:
        """Results that take over an earlier fit get its `covariance`, and its number of rows."""
        self._given_covariance, self._fitted_rows = covariance, fitted_rows
        self.model, self._problem = model, model._problem
        self._params, self._llf, self._rule, self._fit = params, llf, rule, estimate
        self.nobs, self.k_constant, self.cov_type = model.nobs, model.k_constant, rule.kind
        self.mle_settings = dict(settings or {})
        fixed = int(estimate.fixed.sum()) if estimate else len(self._problem.implied_fixed())
        self._estimated = len(params) - fixed
        self.df_model, self.df_resid = self._estimated - self.k_constant, self.nobs - self._estimated

    def __repr__(self) -> str:
        return f"<{type(self.model).__name__} results: {self.nobs:,} rows, log-likelihood {self.llf:.4f}>"

    def __getstate__(self) -> dict[str, Any]:
        """Without what can be computed again."""
        derived = ("_fitted", "_process", "_past", "_tail", "_factor")
        return {name: value for name, value in vars(self).items() if name not in derived}

    # Estimates

    @cached_property
    def _estimate(self) -> Estimate:  # type: ignore[override]
        return self._fit or assess(self._problem, self._params, self._problem.implied_fixed())

    @cached_property
    def _covariance(self) -> tuple[Floats, str]:  # type: ignore[override]
        """Finite throughout, with its description."""
        return self._given_covariance or self._rule.apply(self._problem, self._estimate)

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._llf

    @property
    def mle_retvals(self) -> dict[str, Any]:
        """``converged``, ``warnflag``, ``message``, ``fopt``, counts over all the ``starts`` tried, and under
        EM the ``history`` of the log-likelihood."""
        estimate = self._estimate
        return {
            "converged": estimate.converged,
            "warnflag": int(not estimate.converged),
            "message": " ".join(estimate.faults),
            "fopt": -self.llf / self.nobs,
            "iterations": estimate.iterations,
            "fcalls": estimate.passes,
            "starts": estimate.starts,
            "history": list(estimate.history),
        }

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The same as `cov_params`."""
        return self.cov_params()

    @property
    def aic(self) -> float:
        """Akaike's criterion. Like the others it counts every parameter that is not fixed."""
        return float(eval_measures.aic(self.llf, self.nobs, self._estimated))

    @property
    def bic(self) -> float:
        """Schwarz's criterion."""
        return float(eval_measures.bic(self.llf, self.nobs, self._estimated))

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion."""
        return float(eval_measures.hqic(self.llf, self.nobs, self._estimated))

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
        return self._continued(data, exog, inputs, True, refit, fit_kwargs)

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
        return self._continued(data, exog, inputs, False, refit, fit_kwargs)

    def _continued(
        self, data: Any, exog: Any, inputs: Any, append: bool, refit: bool, fit_kwargs: Any
    ) -> Self:
        if checks.flag(refit, "refit"):
            return self._refit(self.model._with_rows(data, exog, inputs, append, None), fit_kwargs or {})
        if fit_kwargs:
            raise ValueError("fit_kwargs has no effect without refit=True. Pass both, or neither.")
        model = self.model._with_rows(data, exog, inputs, append, self._problem.start_up_at(self._params))
        if not model._problem.are_possible(self._params):
            raise ValueError(
                "The new rows hold a zero or a transition to which the fit gave probability 0, having seen "
                "none. Pass refit=True."
            )
        params, llf = model._checked(self._params)
        if self._fit is None:
            return type(self)(
                model, params, llf, CovarianceRule("robust") if self._rule.kind == "cluster" else self._rule
            )
        rows = self._fitted_rows or self.nobs
        return type(self)(
            model, params, llf, self._rule, self._fit, self.mle_settings, self._covariance, rows
        )

    def _refit(self, model: Any, fit_kwargs: Mapping[str, Any]) -> Self:
        values = self.params
        arguments: dict[str, Any] = {"fixed": values[self._fit.fixed] if self._fit else None}
        if "cov_type" not in fit_kwargs:
            arguments |= {
                "cov_type": self.cov_type,
                "cov_kwds": fit_kwargs.get("cov_kwds") or self._rule.options(),
            }
        # A probability of 0 or 1 may no longer be possible, and zero dummies come and go with the zeros.
        certain = values.index.isin(list(self._problem.outcomes)) & values.isin([0, 1])
        start = values[values.index.isin(model.param_names) & ~certain]
        usable = np.isfinite(model.loglike(model.start_params.to_dict() | start.to_dict()))
        arguments["start_params"] = start if usable else None
        return model.fit(**arguments | dict(fit_kwargs))

    def save(self, path: Any) -> None:
        """Writes the model, its data and these results to one file, which ``zastats.load`` opens.

        The file appears whole or not at all, and replaces any of that name.
        """
        self.model._save(self, path)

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
        return self._inference().wald_test_terms(
            self._terms(),
            skip_single,
            extra_constraints or [],
            [combine_terms] if isinstance(combine_terms, str) else combine_terms or [],
        )

    def _terms(self) -> dict[str, list[str]]:
        """The coefficients of the equations, for which zero is a hypothesis, grouped into terms."""
        owner, terms = self._owners(), dict[str, list[str]]()
        for name, fixed in zip(self._names, self._estimate.fixed, strict=True):
            if name in owner and not fixed:
                terms.setdefault(owner[name], []).append(name)
        return terms

    def _owners(self) -> dict[str, str]:
        """The term of each such coefficient."""
        raise NotImplementedError

    def _measure(self) -> tuple[Any, Any]:
        """Whether zeros count as densities, and the power of the units in the likelihood."""
        raise NotImplementedError

    def _law_label(self) -> str:
        raise NotImplementedError

    def _summary(self, yname: Any, xname: Any, title: Any, alpha: float) -> Summary:
        raise NotImplementedError

    def compare_lr_test(self, restricted: FitResults) -> tuple[float, float, int]:
        """The likelihood-ratio test of a model nested in this one: statistic, p-value, degrees of freedom.

        The chi-squared p-value presumes that the error law is right, and that the restriction neither lies on
        a bound nor leaves other parameters unidentified.
        """
        if not isinstance(restricted, FitResults):
            raise ValueError(f"restricted must be the results of a fit, not {type(restricted).__name__}.")
        ours, theirs = self._problem, restricted._problem
        if not np.array_equal(ours.sample.y, theirs.sample.y):
            raise ValueError(
                f"The two fits use different data ({self.nobs:,} and {restricted.nobs:,} rows), as when a lagged "
                "covariate trims a row from one. Fit both to the same rows."
            )
        if self._measure() != restricted._measure():
            raise ValueError(
                "The two likelihoods measure different things: zeros as densities against zeros as "
                "probabilities, or a return against its square. Compare models of one kind."
            )
        return _hypotheses.likelihood_ratio(
            self.llf - restricted.llf, self._estimated - restricted._estimated
        )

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
        return self._summary(yname, xname, title, checks.fraction(alpha, "alpha"))

    # What statsmodels' base class offers besides

    @property
    def df_modelwc(self) -> int:
        """The number of parameters that are not fixed."""
        return self._estimated

    @property
    def score_obsv(self) -> Floats:
        """``model.score_obs`` at the parameters."""
        return self.model.score_obs(self._params)

    @property
    def hessv(self) -> Floats:
        """``model.hessian`` at the parameters."""
        return self.model.hessian(self._params)

    @property
    def covjac(self) -> Floats:
        """The covariance under ``cov_type="opg"``."""
        return CovarianceRule("opg").apply(self._problem, self._estimate)[0]

    @property
    def covjhj(self) -> Floats:
        """The covariance under ``cov_type="robust"``."""
        return CovarianceRule("robust").apply(self._problem, self._estimate)[0]

    @property
    def bsejac(self) -> pd.Series:
        """The standard errors under ``cov_type="opg"``."""
        return self._errors(self.covjac, CovarianceRule("opg"))

    @property
    def bsejhj(self) -> pd.Series:
        """The standard errors under ``cov_type="robust"``."""
        return self._errors(self.covjhj, CovarianceRule("robust"))

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available."""
        raise NotImplementedError("Write the comparisons out for t_test, as in 'C(g)[T.b] = C(g)[T.c]'.")

    def get_nlfun(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available."""
        raise NotImplementedError("Apply the delta method to params and cov_params().")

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
