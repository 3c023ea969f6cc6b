"""What the bootstrap of a fit returns."""

from __future__ import annotations

import textwrap

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats, Mask
from zastats.estimation._estimate import Estimate
from zastats.results._docstrings import documented


@documented
class BootstrapResults:
    """The estimates on simulated series. Print it for a table.

    A parameter that is fixed, or on a bound where the bootstrap is not consistent, has NaN for its error and
    its interval.

    Attributes
    ----------
    params : Series
        The estimates on the data.
    replicates : DataFrame
        A row of estimates for each simulated series; NaN if it could not be fitted.
    converged : Series
        Whether each replicate reached a regular maximum. The others count too: they are what ``fit`` returns.
    """

    def __init__(
        self,
        title: str,
        params: pd.Series,
        estimate: Estimate,
        replicates: Floats,
        converged: Mask,
        notes: list[str],
    ) -> None:
        index = pd.RangeIndex(len(replicates), name="replicate")
        self.params, self.replicates = params, pd.DataFrame(replicates, index, params.index)
        self.converged = pd.Series(converged, index, name="converged")
        self._title, self._held = title, estimate.fixed | estimate.on_bound
        self._notes = [f"From {np.count_nonzero(~np.isnan(replicates[:, 0])):,} replicates.", *notes]
        for label, mask in (("Fixed", estimate.fixed), ("On a bound", estimate.on_bound)):
            if mask.any():
                self._notes.append(f"{label}: {', '.join(params.index[mask])}.")

    @property
    def bse(self) -> pd.Series:
        """The standard deviations of the replicates."""
        return self.replicates.std().mask(self._held)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the replicates."""
        return self.replicates.cov()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Percentile intervals: the quantiles ``alpha / 2`` and ``1 - alpha / 2`` of the replicates.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        %(ends)s
        """
        tail = checks.fraction(alpha, "alpha") / 2
        ends = (self.replicates.quantile(level).mask(self._held) for level in (tail, 1 - tail))
        return pd.DataFrame(dict(enumerate(ends)))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The estimates with their bootstrap bias, errors and intervals.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        DataFrame
            For each parameter: ``estimate``, ``bias`` (the replicates' mean less it), ``bse``, and ``lower`` and
            ``upper`` of `conf_int`.
        """
        bias, ends = (self.replicates - self.params).mean(), self.conf_int(alpha)
        return pd.DataFrame(
            {"estimate": self.params, "bias": bias, "bse": self.bse, "lower": ends[0], "upper": ends[1]}
        )

    def __repr__(self) -> str:
        table = self.summary_frame().to_string(float_format="{:.4g}".format, col_space=10)
        return "\n".join([f"{self._title}, 95% intervals", table, textwrap.fill(" ".join(self._notes), 78)])
