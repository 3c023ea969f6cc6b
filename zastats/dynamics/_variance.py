"""The variance equation: of ln y in `LNZGARCH`, or of the gamma errors of a MEM."""

from __future__ import annotations

from dataclasses import dataclass

from zastats._basics.parameters import Parameter
from zastats.distributions._varying import LogFamily, VaryingFamily
from zastats.dynamics._equation import Autoregression, Regressor, covariate, lags

GROUP = "Variance equation"
KINDS = ("constant", "garch", "egarch")
IN_MEAN = {"var": "dispersion", "vol": "deviation", "log": "log_dispersion"}


@dataclass(frozen=True)
class VarianceEquation:
    """Its state is the variance, or under "egarch" its logarithm."""

    kind: str
    order: tuple[int, int]
    intercept: bool
    covariates: tuple[str, ...]
    zero_dummy: bool
    family: VaryingFamily
    in_mean: str | None

    @property
    def of_log(self) -> bool:
        """Whether it is the variance of ln y."""
        return isinstance(self.family, LogFamily)

    @property
    def logged(self) -> bool:
        return self.kind == "egarch"

    @property
    def smooth(self) -> bool:
        return not (self.of_log and self.logged and self.order[0])

    def regressors(self) -> list[Regressor]:
        p, q = self.order
        news = "squared_shock" if not self.logged else "magnitude" if self.of_log else "surplus"
        return [
            *([Regressor("var.omega", "one")] if self.intercept else []),
            *map(covariate, self.covariates),
            *lags("var.alpha", news, p),
            *lags("var.gamma", "standardized", p if self.logged and self.of_log else 0),
            *lags("var.alpha0", "zero", p if self.zero_dummy else 0),
            *lags("var.beta", "spread", q),
        ]

    def parameters(self, constrained: bool) -> list[Parameter]:
        signed = (
            ("var.omega", "var.alpha.L1", "var.alpha0.L1", "var.beta.L1")
            if constrained and not self.logged
            else ()
        )
        names = [regressor.coefficient for regressor in self.regressors()]
        return [Parameter(name, GROUP, 0.0) if name in signed else Parameter(name, GROUP) for name in names]

    def expectations(self, share: float) -> dict[str, tuple[float, float]]:
        """E series = level + slope * E state, as (level, slope)."""
        found = {
            "spread": (0.0, 1.0),
            "squared_shock": (0.0, share),
            "standardized": (0.0, 0.0),
            "surplus": (0.0, 0.0),
        }
        if isinstance(self.family, LogFamily) and self.logged:
            found["magnitude"] = (share * self.family.mean_magnitude, 0.0)
        return found

    def autoregression(self, share: float) -> Autoregression:
        return Autoregression(self.regressors(), {"spread": 1.0, "squared_shock": share}, "variance")
