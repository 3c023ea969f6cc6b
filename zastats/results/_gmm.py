"""What the method of moments returns."""

from __future__ import annotations

from scipy import stats

from zastats._basics import checks
from zastats.results._docstrings import documented
from zastats.results._estimates import Estimates
from zastats.results._fit import Fit
from zastats.results.summary._content import parameter_table
from zastats.results.summary._rendering import Summary, facts_table
from zastats.results.summary._wording import model_facts


@documented
class GMMResults(Estimates):
    """The results of ``fit_gmm``: estimates, their errors and tests, but no likelihood.

    ``model.filter(results.params)`` gives the fitted series, and forecasts under gamma errors.
    """

    def __init__(self, fit: Fit, moments: int) -> None:
        super().__init__(fit)
        self._moments = moments

    def __repr__(self) -> str:
        return f"<{type(self.model).__name__} results by GMM: {self.nobs:,} rows, {self._moments} moments>"

    def jtest(self) -> tuple[float, float, int]:
        """Hansen's test of the overidentifying moments: statistic, p-value and degrees of freedom."""
        statistic, df = -2 * self._fit.estimate.llf, self._moments - self._fit.estimate.basis.shape[1]
        return statistic, float(stats.chi2.sf(statistic, df)), df

    def summary(self, alpha: float = 0.05) -> Summary:
        """The report: the estimates with their errors, and the J test.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        %(report)s
        """
        statistic, pvalue, df = self.jtest()
        left = [
            [label, "none assumed" if label == "Error law:" else text]
            for label, text in model_facts(self._fit, None)
        ]
        right = [
            ["No. Observations:", f"{self.nobs:,}"],
            ["Estimator:", "two-step GMM"],
            ["Moments:", str(self._moments)],
            [f"J statistic ({df} df):", f"{statistic:.4f}"],
            ["P>J:", f"{pvalue:.4f}"],
            ["Converged:", "yes" if self.converged else "NO (see notes)"],
        ]
        notes = [f"WARNING: {fault.replace('likelihood', 'fit')}" for fault in self._fit.estimate.faults]
        notes += [f"The estimates lie on the limit of {meaning}." for meaning in self._fit.estimate.limits]
        notes.append("The standard errors and the J test presume errors with a finite fourth moment.")
        table = parameter_table(self._fit, self._fit.names, checks.fraction(alpha, "alpha"))
        return Summary([facts_table(left, right, "Multiplicative Error Model Results, by GMM"), table], notes)
