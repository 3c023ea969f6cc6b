"""LNZGARCH: mean and variance dynamics in the logarithm of the positive part."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from zastats._basics import checks
from zastats._data.sample import Sample
from zastats._likelihood.specification import Specification, specify
from zastats.distributions._varying import LOG_LAWS
from zastats.dynamics._occurrence import Markov, Occurrence, optional_occurrence
from zastats.dynamics._variance import IN_MEAN, KINDS
from zastats.intraday import Diurnal
from zastats.models._docstrings import documented
from zastats.models._single import SeriesModel
from zastats.results._lnzgarch import LNZGARCHResults


@documented
class LNZGARCH(SeriesModel):
    """The zero-augmented log model with a conditional variance: LNZ, LNZ-G and LNZ-E.

    Where y is positive, ``ln y[t] = m[t] + delta * g(h[t]) + sqrt(h[t]) * z[t]`` for an independent z with mean 0
    and variance 1. With z counted as 0 at a zero, and I the indicator of a zero, the equations of order (1, 1) are::

        m[t] = omega + alpha z[t-1] + alpha0 I[t-1] + beta m[t-1]
        h[t] = var.omega + var.alpha h[t-1] z[t-1]^2 + var.alpha0 I[t-1] + var.beta h[t-1]               (garch)
        ln h[t] = var.omega + var.alpha |z[t-1]| + var.gamma z[t-1] + var.alpha0 I[t-1] + var.beta ln h[t-1]  (egarch)

    m and h start at the mean and the variance of ln y over the positive values.

    Parameters
    ----------
    %(data)s
    variance : {"garch", "egarch", "constant"}, default "garch"
        The equation of h.
    %(variance)s
    news : {"standardized", "log_y"}, default "standardized"
        What ``alpha`` multiplies: z, or ln y.
    dist : {"normal", "loggamma"}, default "normal"
        The law of z. The log-gamma has the shape, 1.42626, that gives it variance 1.
    in_mean : {"var", "vol", "log"}, optional
        Adds ``delta`` times h, its root or its logarithm to the mean of ln y.
    %(optional_occurrence)s
    %(sample)s

    Examples
    --------
    >>> from zastats import LNZGARCH, datasets
    >>> results = LNZGARCH(datasets.seattle_rainfall().precipitation, variance="constant").fit()
    >>> print(results.params["var.omega"].round(2))
    1.66
    """

    _results_class = LNZGARCHResults

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        order: tuple[int, int] = (1, 1),
        variance: str = "garch",
        var_order: tuple[int, int] = (1, 1),
        exog_var: Any = None,
        news: str = "standardized",
        dist: str = "normal",
        in_mean: str | None = None,
        occurrence: Occurrence | str | None = Markov(),  # noqa: B008 (it is immutable)
        exog_occ: Any = None,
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
    def _specify(cls, options: Mapping[str, Any], sample: Sample, has_zeros: bool) -> Specification:
        kind = checks.choice(options["variance"], KINDS, "variance")
        checks.choice(options["news"], ("standardized", "log_y"), "news")
        if options["in_mean"] is not None:
            checks.choice(options["in_mean"], IN_MEAN, "in_mean")
            if kind == "constant" and not sample.designs["variance"].names:
                raise ValueError("Under a constant variance, in_mean only adds to omega. Leave it out.")
        family = LOG_LAWS[checks.choice(options["dist"], LOG_LAWS, "dist")]
        settled = {**options, "link": "log", "unit_mean": False, "dispersion": kind}
        return specify(settled, optional_occurrence(options["occurrence"]), sample, has_zeros, family)
