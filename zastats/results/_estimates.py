"""Estimates with their covariance, whatever the estimator."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.estimation._covariance import CovarianceRule
from zastats.estimation._estimate import Estimate
from zastats.results import _hypotheses

if TYPE_CHECKING:
    from statsmodels.stats.contrast import ContrastResults


class Estimates:
    _problem: Any
    _params: Floats
    _estimate: Estimate
    _rule: CovarianceRule
    _covariance: tuple[Floats, str]  # finite throughout, with its description
    df_resid: int

    @property
    def _names(self) -> list[str]:
        return self._problem.table.names

    def _named(self, values: Any) -> pd.Series:
        return pd.Series(values, index=self._names, copy=True)

    @property
    def params(self) -> pd.Series:
        """The parameters."""
        return self._named(self._params)

    @property
    def converged(self) -> bool:
        """Whether the scaled gradient is zero and the curvature is that of a maximum, within the constraints."""
        return self._estimate.converged

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """The covariance of the parameters, of some (`column`), or of ``r_matrix @ params`` with `other`."""
        if cov_p is not None or scale is not None:
            raise ValueError("cov_p and scale are not supported. Choose the covariance with cov_type.")
        if (column is not None and r_matrix is not None) or (other is not None and r_matrix is None):
            raise ValueError("Pass column alone, or r_matrix with or without other.")
        covariance, unknown = self._covariance[0], self._rule.unknown(self._estimate)
        left = np.eye(len(unknown)) if r_matrix is None else _hypotheses.by_position(r_matrix, self._names)
        right = left if other is None else _hypotheses.by_position(other, self._names)
        tainted = np.logical_or.outer((left != 0) @ unknown, (right != 0) @ unknown)
        result = np.where(tainted, np.nan, left @ covariance @ right.T)
        if r_matrix is not None:
            return result[()]
        frame = pd.DataFrame(result, self._names, self._names)
        if column is None:
            return frame
        return (frame.iloc if np.asarray(column).dtype.kind in "iu" else frame.loc)[column, column]

    def _errors(self, covariance: Floats, rule: CovarianceRule) -> pd.Series:
        estimate = self._estimate
        absent = estimate.fixed | estimate.on_bound | rule.unknown(estimate)
        return self._named(np.sqrt(np.where(absent, np.nan, covariance.diagonal())))

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return self._errors(self._covariance[0], self._rule)

    @property
    def tvalues(self) -> pd.Series:
        """``params / bse``."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided, for the hypothesis that a parameter is zero."""
        return self._named(2 * stats.norm.sf(np.abs(self.tvalues.to_numpy())))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals of level ``1 - alpha``: lower ends in column 0, upper ends in column 1."""
        margin = stats.norm.isf(checks.fraction(alpha, "alpha") / 2) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def _inference(self) -> _hypotheses.Inference:
        estimate = self._estimate
        untestable = estimate.on_bound | self._rule.unknown(estimate)
        return _hypotheses.Inference(
            self._names, self._params, self._covariance[0], untestable, self.df_resid
        )

    def t_test(self, r_matrix: Any, *, use_t: bool | None = None) -> ContrastResults:
        """Tests linear hypotheses one by one.

        Parameters
        ----------
        r_matrix : str, array_like or (array_like, array_like)
            Such as ``"alpha.L1 + beta.L1 = 1, x = 0"``; or R, or (R, q), for ``R @ params = q``. A hypothesis
            on a parameter without a standard error gives NaN.
        use_t : bool, optional
            Whether to use Student's t instead of the normal law.
        """
        return self._inference().t_test(r_matrix, bool(use_t))

    def wald_test(self, r_matrix: Any, *, use_f: bool | None = None, scalar: bool = True) -> ContrastResults:
        """Tests linear hypotheses, written as for `t_test`, jointly. `use_f` asks for the F form."""
        return self._inference().wald_test(r_matrix, bool(use_f), scalar)

    def f_test(self, r_matrix: Any) -> ContrastResults:
        """`wald_test` in its F form."""
        return self.wald_test(r_matrix, use_f=True)
