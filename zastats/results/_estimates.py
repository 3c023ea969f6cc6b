"""Estimates with their covariance, whatever the estimator."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from zastats._basics import checks
from zastats.results import _hypotheses
from zastats.results._fit import Fit

if TYPE_CHECKING:
    from statsmodels.stats.contrast import ContrastResults


@lru_cache(maxsize=64)
def _labels(names: tuple[str, ...]) -> pd.Index:
    """pandas takes longer to make an index of text than a short fit takes for ten passes."""
    return pd.Index(names)


class Estimates:
    def __init__(self, fit: Fit) -> None:
        self._fit, self.model, self.nobs = fit, fit.view.model, fit.nobs
        self.df_resid = fit.nobs - fit.estimated

    def _named(self, values: Any) -> pd.Series:
        return pd.Series(values, index=_labels(tuple(self._fit.names)).view(), copy=True)

    @property
    def params(self) -> pd.Series:
        """The parameters."""
        return self._named(self._fit.params)

    @property
    def converged(self) -> bool:
        """Whether the scaled gradient is zero and the curvature is that of a maximum, within the constraints."""
        return self._fit.estimate.converged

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
        left = (
            np.eye(len(self._fit.names))
            if r_matrix is None
            else _hypotheses.by_position(r_matrix, self._fit.names)
        )
        right = left if other is None else _hypotheses.by_position(other, self._fit.names)
        result = self._fit.covariance_of(left, right)
        if r_matrix is not None:
            return result[()]
        frame = pd.DataFrame(result, self._fit.names, self._fit.names)
        if column is None:
            return frame
        return (frame.iloc if np.asarray(column).dtype.kind in "iu" else frame.loc)[column, column]

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return self._named(self._fit.errors())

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
        return self._fit.inference.t_test(r_matrix, bool(use_t))

    def wald_test(self, r_matrix: Any, *, use_f: bool | None = None, scalar: bool = True) -> ContrastResults:
        """Tests linear hypotheses, written as for `t_test`, jointly. `use_f` asks for the F form."""
        return self._fit.inference.wald_test(r_matrix, bool(use_f), scalar)

    def f_test(self, r_matrix: Any) -> ContrastResults:
        """`wald_test` in its F form."""
        return self.wald_test(r_matrix, use_f=True)
