"""What a MACD's results have besides."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
import pandas as pd

from zastats._likelihood.mixture import MixtureProblem
from zastats.distributions._mixture import Mixture
from zastats.graphics._canvas import axes
from zastats.results._docstrings import documented
from zastats.results._mem import MEMResults

_SAME = 0.01  # the difference in log-likelihood within which two starts reached one maximum


@documented
class MACDResults(MEMResults):
    """The results of a `MACD`: those of any model, and the regimes."""

    @property
    def _problem(self) -> MixtureProblem:
        return cast(MixtureProblem, self._fit.problem)

    @property
    def _regimes(self) -> list[str]:
        return [prefix.rstrip(".") for prefix in self._problem.family.prefixes]

    def _by_regime(self, values: Any) -> pd.DataFrame:
        return pd.DataFrame(np.transpose(values), self._problem.sample.index, self._regimes)

    @property
    def regime_probabilities(self) -> pd.DataFrame:
        """Each row's probability of each regime, given its value and its past. At a zero they are the weights."""
        return self._by_regime(self._problem.posterior(self._fit.params))

    @property
    def regime_weights(self) -> pd.DataFrame:
        """Each row's probability of each regime before its value is seen."""
        weights = self._problem.mixture(self._fit.params, self._problem.data).weights
        return self._by_regime(np.broadcast_to(weights.reshape(len(weights), -1), (len(weights), self.nobs)))

    def regime_rates(self) -> pd.DataFrame:
        """Each regime's ``rate`` and its ``std_err``, as Hujer and Vuletić (2004) report them.

        A regime with the rate r has the survival function ``(1 + sigma2 * r * eps**kappa) ** (-1 / sigma2)``, where any
        covariates of the weights are zero. The Weibull and the exponential laws are its limits; others have no rate.
        """
        problem = self._problem

        def rates(params: Any) -> list[float]:
            return cast(Mixture, problem.margins[0].at(problem.table.by_name(params)).law).rates()

        found = self.get_nlfun(rates)
        return pd.DataFrame({"rate": found.predicted(), "std_err": found.se_vectorized()}, self._regimes)

    def regime_hazards(self, eps: Any = None) -> pd.DataFrame:
        """The hazard of the positive errors in each regime and overall, at the weights' average covariates.

        Parameters
        ----------
        %(hazard_eps)s

        Returns
        -------
        DataFrame
            Indexed by `eps`, with the columns ``regime1``, ``regime2`` and so on, and ``overall``.
        """
        means = {name: column.mean(keepdims=True) for name, column in self._fit.sample.covariates().items()}
        law = self._problem.mixture(self._fit.params, means)
        grid = (
            np.linspace(0, np.ravel(law.ppf(0.99))[0], 401)[1:]
            if eps is None
            else np.ravel(eps).astype(float)
        )
        parts = zip(self._regimes, law.laws, law.means, strict=True)
        curves = {name: one.hazard(grid / mean) / mean for name, one, mean in parts}
        return pd.DataFrame(curves | {"overall": law.hazard(grid)}, pd.Index(grid, name="eps"))

    def plot_regime_hazards(self, eps: Any = None, *, ax: Any = None) -> Any:
        """The curves of `regime_hazards`.

        Parameters
        ----------
        %(hazard_eps)s
        %(ax)s

        Returns
        -------
        %(figure)s
        """
        ax, hazards = axes(ax), self.regime_hazards(eps)
        for name, weight in self.regime_weights.mean().items():
            ax.plot(hazards[name], linestyle="--", label=f"Regime {name[6:]} (weight {weight:.2f})")
        ax.plot(hazards["overall"], color="black", label="Overall")
        ax.set(xlabel="Error", ylabel="Hazard", xlim=(0, hazards.index.max()), ylim=(0, None))
        ax.legend(frameon=False)
        return ax.figure

    @property
    def starts(self) -> pd.DataFrame:
        """Where each start of the fit ended: ``llf``, ``status``, and the rank of its ``maximum``, if regular."""
        climbs = self._fit.found.climbs if self._fit.found else ()
        table = pd.DataFrame(list(climbs), columns=["llf", "status"]).rename_axis("start")
        heights = table.llf[table.status == "converged"].sort_values(ascending=False)
        return table.assign(maximum=(~(heights.diff() > -_SAME)).cumsum().astype("Int64"))

    def _notes(self) -> list[str]:
        table = self.starts
        if len(table) < 2:
            return []
        collapsed = int((table.status == "collapsed").sum())
        reached = int(((table.llf - self.llf).abs() < _SAME).sum())
        advice = " Confirm it with more starts." if reached == 1 else ""
        return [f"Of {len(table)} starts, {reached} reached this maximum and {collapsed} collapsed.{advice}"]
