"""What the models of one series share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from zastats._data.sample import Sample
from zastats._likelihood.fitted import Fitted
from zastats._likelihood.specification import Specification, checked_step, specify
from zastats._likelihood.start_params import Starts
from zastats.dynamics._occurrence import Occurrence
from zastats.models._base import Model
from zastats.models._docstrings import documented
from zastats.models._generate import one_series
from zastats.results._mem import MEMResults


@documented
class SeriesModel(Model[MEMResults]):
    _results_class: type[MEMResults] = MEMResults

    @classmethod
    def _occurrence(cls, options: Mapping[str, Any]) -> Occurrence | None:
        return None

    @classmethod
    def _specify(cls, options: Mapping[str, Any], sample: Sample, has_zeros: bool) -> Specification:
        return specify(options, cls._occurrence(options), sample, has_zeros)

    @classmethod
    def _structure(
        cls, options: Mapping[str, Any], sample: Sample, zeros: Any
    ) -> tuple[Specification, Any, Any]:
        zeros = not sample.y.all() if zeros is None else zeros
        options = {**options, "rounded_to": checked_step(options.get("rounded_to"), sample.y, sample.name)}
        return cls._specify(options, sample, zeros), options, zeros

    def _starts(self, given: Mapping[str, float]) -> Any:
        return Starts(self._problem, given)

    @classmethod
    def generate(
        cls,
        params: Any,
        nobs: int,
        rng: Any = None,
        *,
        paths: int | None = None,
        burn: int | None = None,
        **options: Any,
    ) -> Any:
        """Simulates the model from parameters alone.

        Parameters
        ----------
        params : dict, Series or array_like
            All the parameters. The model has the ``alpha0`` lags if they are among them.
        nobs : int
            The number of rows.
        rng : int or numpy.random.Generator, optional
            The source of the draws.
        paths : int, optional
            If given, the result has this many columns.
        burn : int, optional
            Rows to simulate first, at average covariates, and discard. By default enough to forget the
            start-up, and none if there are restarts.
        **options
            The constructor's options, with `exog` and the other columns for the `nobs` rows. ``index`` gives
            their times, which ``diurnal`` and ``daily`` need.

        Returns
        -------
        ndarray, Series or DataFrame
            Labelled if any of the columns was.
        """
        return one_series(cls, params, nobs, rng, paths, burn, options)

    def predict(self, params: Any) -> Any:
        """Each row's mean given its past.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        Series or ndarray
            A mean for each row of the sample; an array if the data had no index.
        """
        problem = self._problem
        return problem.sample.label(
            Fitted(problem, problem.checked(params)[0]).moments[0].mean, "predicted_mean"
        )
