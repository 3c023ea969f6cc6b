"""Estimates with their covariance, whatever the estimator."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats.results import _hypotheses
from zastats.results._delta import interval, two_sided
from zastats.results._docstrings import documented
from zastats.results._fit import Fit

if TYPE_CHECKING:
    from statsmodels.stats.contrast import ContrastResults


@lru_cache(maxsize=64)
def _labels(names: tuple[str, ...]) -> pd.Index:
    """pandas takes longer to make an index of text than a short fit takes for ten passes."""
    return pd.Index(names)


@documented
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
        """The covariance of the parameters, of some of them, or of linear combinations.

        Parameters
        ----------
        r_matrix : array_like, optional
            A row of weights for each combination, with a column for each parameter.
        column : str, int or a list of either, optional
            The parameters to keep, by name or position. It excludes `r_matrix`.
        scale, cov_p : None
            statsmodels' arguments, which are refused here. ``fit(cov_type=...)`` chooses the covariance.
        other : array_like, optional
            A second matrix of weights, for the covariance of ``r_matrix @ params`` with ``other @ params``.

        Returns
        -------
        DataFrame, ndarray or float
            A frame labelled by parameter, or with `r_matrix` an array. One `column`, or one vector of weights, gives
            a number.
        """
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
        return two_sided(self.tvalues)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals for the parameters, from their standard errors and the normal law.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        %(ends)s
        """
        return pd.concat(interval(self.params, self.bse, alpha), axis=1)

    def t_test(self, r_matrix: Any, *, use_t: bool | None = None) -> ContrastResults:
        """Tests linear hypotheses one by one.

        Parameters
        ----------
        %(hypotheses)s
            A hypothesis on a parameter without a standard error gives NaN.
        use_t : bool, optional
            Whether to use Student's t instead of the normal law, which is the default.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            With ``effect``, ``sd``, ``statistic`` and ``pvalue`` for each hypothesis, and ``summary_frame()``.
        """
        return self._fit.inference.t_test(r_matrix, bool(use_t))

    def wald_test(self, r_matrix: Any, *, use_f: bool | None = None, scalar: bool = True) -> ContrastResults:
        """Tests linear hypotheses jointly. It refuses one on a parameter without a standard error.

        Parameters
        ----------
        %(hypotheses)s
        use_f : bool, optional
            Whether to divide the statistic by the number of restrictions and use the F law. By default it is
            chi-squared.
        scalar : bool, default True
            Whether the statistic is a number, or else an array of shape (1, 1).

        Returns
        -------
        %(joint_outcome)s
        """
        return self._fit.inference.wald_test(r_matrix, bool(use_f), scalar)

    def f_test(self, r_matrix: Any) -> ContrastResults:
        """Tests linear hypotheses jointly: `wald_test` in its F form.

        Parameters
        ----------
        %(hypotheses)s

        Returns
        -------
        %(joint_outcome)s
        """
        return self.wald_test(r_matrix, use_f=True)
