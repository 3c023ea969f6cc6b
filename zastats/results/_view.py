"""What the tests and the plots ask of one fitted series, whether it is a model's only one or one of several."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from zastats._basics.types import Floats

if TYPE_CHECKING:
    from zastats._data.sample import Sample
    from zastats.forecasting._predictive import Prediction


class MeanTerms(NamedTuple):
    """The mean equation, as the LM tests extend it."""

    columns: list[Floats]  # its regressors, lagged
    logs: Floats  # ln y as the equation sees it; 0 at a zero
    news: Floats | None
    lags: int  # of the news
    unit: float  # the size of its state
    suffix: str  # what follows a covariate's name in that of its coefficient


class SeriesView:
    nobs: int

    if TYPE_CHECKING:
        resid: Any
        resid_occurrence: Any
        get_forecast: Callable[..., Any]
        _prediction: Callable[..., Prediction]
        _rows_between: Callable[[Any, Any], slice]

        @cached_property
        def _fitted(self) -> dict[str, Floats]:
            """``pi``, and in the units of y ``mean`` and ``mu``, the divisor of `resid`."""

    @property
    def _sample(self) -> Sample:
        raise NotImplementedError

    @property
    def _whole(self) -> Any:
        """The results that own the parameters."""
        raise NotImplementedError

    @property
    def _has_logit(self) -> bool:
        raise NotImplementedError

    @property
    def _has_density_zeros(self) -> bool:
        raise NotImplementedError

    def _within(self, results: Any) -> SeriesView:
        """The same series in other results."""
        raise NotImplementedError

    def _innovations(self) -> Floats:
        """The surprises of which the named instruments are made: y / mu less its expectation."""
        y = self._sample.y
        return (y > 0) * (y - self._fitted["mean"]) / self._fitted["mu"]

    def _mean_terms(self) -> MeanTerms:
        raise NotImplementedError
