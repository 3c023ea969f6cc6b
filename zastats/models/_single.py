"""What the models of one series share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from zastats._basics import checks
from zastats._data.sample import Sample
from zastats._likelihood import identification
from zastats._likelihood.presample import StartUp
from zastats._likelihood.problem import Problem
from zastats._likelihood.specification import Specification, specify
from zastats._likelihood.start_params import Starts
from zastats.dynamics._occurrence import Occurrence
from zastats.models._base import ModelFace
from zastats.models._generate import generate
from zastats.results._mem import MEMResults


class Model(ModelFace[MEMResults]):
    _problem: Problem
    _problem_class: type[Problem] = Problem
    _results_class: type[MEMResults] = MEMResults

    @classmethod
    def _occurrence(cls, options: Mapping[str, Any]) -> Occurrence | None:
        return None

    @classmethod
    def _specify(cls, options: Mapping[str, Any], sample: Sample, has_zeros: bool) -> Specification:
        return specify(options, cls._occurrence(options), sample, has_zeros)

    def _bind(
        self,
        sample: Sample,
        options: Mapping[str, Any],
        has_zeros: bool | None = None,
        frozen: StartUp | None = None,
    ) -> None:
        self._options, self._has_zeros = dict(options), not sample.y.all() if has_zeros is None else has_zeros
        constrained = checks.flag(options["enforce_stationarity"], "enforce_stationarity")
        specification = self._specify(options, sample, self._has_zeros)
        (identification.check_zeros if frozen else identification.check_identified)(specification, sample)
        self._problem = self._problem_class(specification, sample, options["initial"], constrained, frozen)
        self._introduce()

    def _starts(self, given: Mapping[str, float]) -> Any:
        return Starts(self._problem, given)

    def _check_estimable(self, fixed: Mapping[str, float]) -> None:
        problem = self._problem
        if problem.frozen:
            identification.check_identified(problem.specification, problem.sample)
        identification.check_estimable(problem, fixed)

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
            The constructor's options, with `exog` and the other columns for the `nobs` rows.

        Returns
        -------
        ndarray, Series or DataFrame
            Labelled if any of the columns was.
        """
        return generate(cls, params, nobs, rng, paths, burn, options)

    def predict(self, params: Any) -> Any:
        """Each row's mean given its past."""
        problem = self._problem
        return problem.sample.label(problem.fitted(self._checked(params)[0])["mean"], "predicted_mean")
