"""MACD: the mixture ACD model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, cast

import numpy as np

from zastats._basics import checks
from zastats._data.sample import Sample
from zastats._likelihood.mixture import MixtureProblem, in_order, random_starts
from zastats._likelihood.specification import Specification, specify
from zastats.distributions._laws import LAWS
from zastats.distributions._margin import Margin
from zastats.distributions._mixture import MAX_REGIMES, MixtureFamily
from zastats.dynamics._occurrence import Occurrence, optional_occurrence
from zastats.estimation._estimate import Estimate
from zastats.estimation._maximize import Callback, maximize_from_all
from zastats.estimation._optimizer import METHODS
from zastats.intraday import Diurnal
from zastats.models._base import Climb
from zastats.models._docstrings import documented
from zastats.models._single import SeriesModel
from zastats.results._macd import MACDResults

_STARTS_PER_REGIME, _MAX_STARTS = 6, 10_000


@documented
class MACD(SeriesModel):
    """The mixture ACD model of Hujer and Vuletic (2004).

    A `MEM` whose errors come from one of several regimes, drawn anew in each row. The parameters of regime j begin
    with ``regime<j>.``. The last regime's weight and mean follow from the others, since the errors have mean 1.

    Parameters
    ----------
    %(common)s
    regimes : int, optional
        The number of regimes, up to 10: by default 2, or the length of a list `dist`, which names each one's law.
    regime_means : {"free", "unit"}, default "free"
        Whether the regimes' means may differ from 1.
    exog_weight : array_like, optional
        Covariates of the regimes' weights, in a multinomial logit against the last regime.
    %(optional_occurrence)s
    %(unit_mean)s

    Examples
    --------
    >>> from zastats import MACD
    >>> params = {"omega": 0.02, "alpha.L1": 0.1, "beta.L1": 0.8, "regime1.weight": 0.7, "regime1.mean": 0.5}
    >>> y = MACD.generate(params, 20_000, rng=0, dist="exponential")
    >>> print(MACD(y, dist="exponential").fit().params["regime1.weight"].round(1))
    0.7
    """

    _problem_class, _results_class = MixtureProblem, MACDResults

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        order: tuple[int, ...] = (1, 1),
        link: str = "log",
        news: str | Sequence[str] | None = None,
        news_knots: Sequence[float] | None = None,
        thresholds: Sequence[float] | None = None,
        dist: str | Sequence[str] = "burr",
        regimes: int | None = None,
        regime_means: str = "free",
        exog_weight: Any = None,
        occurrence: Occurrence | str | None = None,
        exog_occ: Any = None,
        unit_mean: bool = True,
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
        dist, count, covariates = options["dist"], options["regimes"], sample.designs["weight"].names
        listed = isinstance(dist, list | tuple)
        count = checks.count(
            (len(dist) if listed else 2) if count is None else count, "regimes", 1, MAX_REGIMES
        )
        if listed and len(dist) != count:
            raise ValueError(
                f"dist names {len(dist)} laws for {count} regimes. Name one for each, or one for all."
            )
        if covariates and count == 1:
            raise ValueError("A single regime has no weight for covariates to move. Leave them out.")
        choices = [
            name for name, law in LAWS.items() if Margin(law).jacobian == 1 and not Margin(law).multimodal
        ]
        laws = tuple(
            LAWS[checks.choice(name, choices, "dist")] for name in (dist if listed else [dist] * count)
        )
        free = checks.choice(options["regime_means"], ("free", "unit"), "regime_means") == "free"
        if not free and count > 1 and not any(Margin(law).names for law in laws):
            raise ValueError("Exponential regimes with unit means are all the same. Use regime_means='free'.")
        news = "log_y" if options["news"] is None and options["link"] == "log" else options["news"]
        family = MixtureFamily(laws, free and count > 1, covariates)
        return specify(
            {**options, "news": news}, optional_occurrence(options["occurrence"]), sample, has_zeros, family
        )

    def fit(
        self,
        start_params: Any = None,
        *,
        fixed: Any = None,
        cov_type: str = "robust",
        cov_kwds: Mapping[str, Any] | None = None,
        method: str = "newton",
        maxiter: int = 500,
        disp: bool = False,
        full_output: bool = True,
        callback: Callback | None = None,
        retall: bool = False,
        starts: int | None = None,
        rng: Any = 0,
    ) -> MACDResults:
        """Climbs from several starts and keeps the highest regular maximum. The model does not change.

        Regimes that share a law come by falling weight, unless `fixed` names one or a weight is practically 0.

        Parameters
        ----------
        start_params : array_like, dict or Series, optional
            The first start; by name, any of the parameters will do. By default the fit draws its starts.
        %(fixed)s
        %(covariance)s
        %(method)s
            "em" is the EM algorithm, with squared extrapolation, and Newton's method for the last digits.
        %(maxiter)s
        %(reporting)s
        starts : int, optional
            The number of starting points. By default six for each regime, and one with `start_params` or one regime.
        rng : int or numpy.random.Generator, default 0
            The source of the starting points.

        Returns
        -------
        MACDResults
            Those of any model, with ``regime_probabilities``, and in ``starts`` where each climb ended.
        """
        checks.choice(method, [*METHODS, "em"], "method")
        problem = cast(MixtureProblem, self._problem)
        regimes = len(problem.family.laws)
        several = start_params is None and regimes > 1
        count = _STARTS_PER_REGIME * regimes if several else 1
        count = count if starts is None else checks.count(starts, "starts", 1, _MAX_STARTS)

        def search(held: Mapping[str, float], given: Mapping[str, float], climb: Climb) -> Estimate:
            generator = np.random.default_rng(rng)
            complete = len(given) == len(problem.table.names)
            first = (
                [problem.table.vector(given)]
                if complete
                else islice(random_starts(problem, given, generator), 20)
            )
            others = islice(random_starts(problem, held, generator), 20 * count)
            estimate = maximize_from_all(problem, held, first, others, count, *climb)
            return in_order(problem, estimate, held, maxiter)

        climb = Climb(method, maxiter, callback)
        return cast(
            MACDResults, self._fit(search, start_params, fixed, cov_type, cov_kwds, climb, disp, retall)
        )

    def _first_start(self) -> Any:
        return next(random_starts(cast(MixtureProblem, self._problem), {}, np.random.default_rng(0)))
