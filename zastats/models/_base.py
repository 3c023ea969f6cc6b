"""What every model shows to statsmodels users."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
import patsy
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from zastats._basics import checks, notices
from zastats._basics.progress import metered
from zastats._basics.types import Floats
from zastats._data.assembly import build_sample, with_clock
from zastats._data.formula.arguments import read_formulas
from zastats._data.formula.formula import FORMULA_OPTIONS
from zastats._data.sample import ARGUMENTS, Sample
from zastats._likelihood.identification import (
    check_estimable,
    check_identified,
    check_response,
    check_zeros,
    settle_intercepts,
    spans_constant,
)
from zastats._likelihood.problem import Problem
from zastats._likelihood.specification import Specification
from zastats._likelihood.vector_zeros import check_current_values
from zastats.estimation import _curvature
from zastats.estimation._equalities import solved
from zastats.estimation._estimate import Estimate
from zastats.estimation._maximize import Callback, maximize
from zastats.estimation._optimizer import METHODS
from zastats.estimation._table import Coordinates, ParameterTable
from zastats.models._docstrings import documented
from zastats.models._setup import Setup
from zastats.results._base import FitResults
from zastats.results._cautions import cautions
from zastats.results._fit import Fit
from zastats.results._hypotheses import linear_hypotheses

Results = TypeVar("Results", bound=FitResults)
DATA_ARGUMENTS = ("endog", *ARGUMENTS.values(), "exposure", "restart", "missing")


class Climb(NamedTuple):
    """How a search goes."""

    method: str
    maxiter: int
    callback: Callback | None


@documented
class Model(GenericLikelihoodModel, Generic[Results]):
    """The methods that all the models share. A subclass's constructor only calls `_build`."""

    _several = False  # whether it takes several series
    _setup: Setup
    _problem_class: type[Problem] = Problem
    _results_class: type[Results]

    @property
    def _problem(self) -> Problem:
        return self._setup.problem

    @classmethod
    def _split(cls, arguments: Mapping[str, Any]) -> tuple[Sample, dict[str, Any]]:
        """The constructor's arguments as a sample, and the options that are not data."""
        covariates = {role: arguments.get(name) for role, name in ARGUMENTS.items()}
        data = {name: arguments[name] for name in ("exposure", "restart", "missing")}
        sample = settle_intercepts(build_sample(arguments["endog"], covariates, **data, several=cls._several))
        others = arguments.keys() - {*DATA_ARGUMENTS, "self", "__class__"}
        return sample, {name: copy(arguments[name]) for name in sorted(others)}

    def _build(self, arguments: Mapping[str, Any]) -> None:
        self._bind(*self._split(arguments))

    @classmethod
    def _structure(
        cls, options: Mapping[str, Any], sample: Sample, zeros: Any
    ) -> tuple[Specification, Any, Any]:
        """The specification, with the options and the `zeros` that a `Setup` keeps. None asks for the sample's."""
        raise NotImplementedError

    def _bind(
        self, sample: Sample, options: Mapping[str, Any], zeros: Any = None, frozen: Any = None
    ) -> None:
        constrained = checks.flag(options["enforce_stationarity"], "enforce_stationarity")
        if not frozen:
            check_response(sample)
        sample = with_clock(sample, options)
        specification, options, zeros = self._structure(options, sample, zeros)
        check_zeros(specification, sample.name, sample.y, sample.index, fitted=True)
        if not frozen:
            check_identified(specification, sample)
        if sample.series and not frozen:
            check_current_values(specification, sample)
        problem = self._problem_class(
            specification, sample, options["initial"], constrained, frozen, options.get("equalities")
        )
        self._setup = Setup(self, dict(options), zeros, problem)
        self._introduce()

    def _starts(self, given: Mapping[str, float]) -> Any:
        """What proposes the starting points: `first`, and then `further` given an estimate."""
        raise NotImplementedError

    def _introduce(self) -> None:
        """Gives statsmodels its attributes."""
        sample, names = self._problem.sample, self._problem.table.names
        design = sample.designs["mean"]
        super().__init__(sample.y, None)
        ones = np.broadcast_to(1.0, (len(sample.y), int(bool(design.intercept))))
        self.exog = np.hstack([ones, design.columns.T]) if design.names else ones
        self.data.ynames, self.data.xnames = list(sample.series) or sample.name, list(names)
        self.nobs, self.nparams = len(sample.y), len(names)
        self.k_constant = int(
            bool(design.intercept or spans_constant(design) or self._problem.members[0].daily)
        ) * max(len(sample.series), 1)
        self.df_model, self.df_resid = self.nparams - self.k_constant, self.nobs - self.nparams

    @classmethod
    def from_formula(
        cls, formula: str, data: Any, subset: Any = None, *, eval_env: Any = 0, **options: Any
    ) -> Self:
        """Builds the model from a patsy formula.

        Parameters
        ----------
        formula : str
            Such as ``"volume ~ x + np.log1p(trades.shift(1))"``. Its intercept is ``omega``.
        data : DataFrame
            The rows in time order.
        subset : array_like, optional
            A mask or labels, as ``data.loc`` takes them. Rows left out inside the sample are gaps: see the
            option `missing`.
        %(eval_env)s
        **options
            The constructor's options. ``exposure``, ``restart`` and ``asymmetry`` also take a column's name, and
            ``occ_formula="~ x"``, ``seasonal_formula``, ``var_formula`` and ``weight_formula`` stand for
            ``exog_occ``, ``exog_seasonal``, ``exog_var`` and ``exog_weight``.

        Returns
        -------
        model
            Of this class, ready for `fit`.
        """
        if options.get("occ_formula") is not None and "exog_occ" not in inspect.signature(cls).parameters:
            raise ValueError(
                f"{cls.__name__} has no covariates of the zeros. Use DZAMEM for occ_formula; with "
                "occurrence=Autologistic(0, 0) it is a static logit."
            )
        for role, option in FORMULA_OPTIONS.items():
            if option in options and ARGUMENTS[role] not in inspect.signature(cls).parameters:
                raise TypeError(
                    f"{cls.__name__}.from_formula() got an unexpected keyword argument {option!r}"
                )
        if isinstance(eval_env, Mapping):
            eval_env = patsy.EvalEnvironment([eval_env])
        namespace = patsy.EvalEnvironment.capture(eval_env, reference=1).namespace
        stored, frame, chosen, arguments = read_formulas(formula, data, subset, namespace, options)
        if len(stored.responses) > 1 and not cls._several:
            raise ValueError(
                f"{cls.__name__} needs one response on the left of {formula!r}. Use VMEM for several."
            )
        model = cls(**arguments)
        model._setup = replace(
            model._setup, formula=stored, history=stored.training, frame=frame, subset=chosen
        )
        return model

    @property
    def formula(self) -> str | None:
        """The formula that built the model, if one did."""
        return self._setup.formula.texts["mean"] if self._setup.formula else None

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        return list(self._problem.table.names)

    @property
    def start_params(self) -> pd.Series:
        """The first of the starting points that `fit` tries."""
        return pd.Series(self._first_start(), index=self.param_names)

    def _first_start(self) -> Floats:
        return next(self._starts(self._problem.implied_fixed()).first())

    # The likelihood

    def loglike(self, params: Any) -> float:
        """The log-likelihood.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        float
            The sum over the rows; minus infinity where the parameters are impossible.
        """
        vector = self._problem.table.vector(params)
        return self._problem.likelihood(vector).value if self._problem.are_possible(vector) else -np.inf

    def loglikeobs(self, params: Any) -> Floats:
        """Each row's log-likelihood.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        ndarray
            Of shape (nobs,); minus infinity where the parameters are impossible.
        """
        values = self._rows(params)[0]
        return np.where(np.isnan(values), -np.inf, values)

    def _rows(self, params: Any) -> tuple[Floats, Floats]:
        vector = self._problem.table.vector(params)
        if self._problem.are_possible(vector):
            return self._problem.likelihood.rows(vector)
        return np.full(self.nobs, np.nan), np.full((self.nobs, self.nparams), np.nan)

    def nloglikeobs(self, params: Any) -> Floats:
        """Minus each row's log-likelihood.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        ndarray
            Of shape (nobs,); infinite where the parameters are impossible.
        """
        return -self.loglikeobs(params)

    def score(self, params: Any) -> Floats:
        """The analytic gradient of `loglike`.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        ndarray
            In the order of `param_names`; NaN where the parameters are impossible.
        """
        vector = self._problem.table.vector(params)
        point = self._problem.likelihood(vector) if self._problem.are_possible(vector) else None
        return point.gradient if point and np.isfinite(point.value) else np.full(self.nparams, np.nan)

    def score_obs(self, params: Any) -> Floats:
        """The analytic gradient of `loglikeobs`.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        ndarray
            Rows by parameters; NaN where the parameters are impossible.
        """
        return self._rows(params)[1]

    def hessian(self, params: Any) -> Floats:
        """The Hessian of `loglike`, from differences of the analytic score.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        ndarray
            Parameters by parameters; NaN where they are impossible.
        """
        problem = self._problem
        if not problem.are_possible(problem.table.vector(params)):
            return np.full((self.nparams, self.nparams), np.nan)
        every = Coordinates(
            ParameterTable(problem.table.parameters, [], problem.table.resolve), {}, warped=False
        )
        objective = every.objective(problem.likelihood, constrained=False)
        return _curvature.hessian(objective, problem.table.vector(params))

    def information(self, params: Any) -> Floats:
        """The observed information: minus `hessian`.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        ndarray
            Parameters by parameters, for the whole sample.
        """
        return -self.hessian(params)

    # Results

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
    ) -> Results:
        """Finds the maximum-likelihood estimates. The model does not change.

        Parameters
        ----------
        %(start_params)s
        %(fixed)s
        %(covariance)s
        %(method)s
        %(maxiter)s
        %(reporting)s

        Returns
        -------
        MEMResults or VMEMResults
            With ``params``, ``bse``, ``llf``, ``summary()``, ``diagnose()``, ``get_forecast()`` and more.

        Warns
        -----
        ConvergenceWarning
            If the point reached is not a regular maximum. The results keep it, with ``converged`` false.
        UserWarning
            For every other WARNING of the summary, as when the fitted mean is far from that of the data.

        Examples
        --------
        >>> from zastats import MEM, datasets
        >>> model = MEM(datasets.seattle_rainfall().wind, dist="gamma")
        >>> results = model.fit()
        >>> results.converged, list(results.params.index)
        (True, ['omega', 'alpha.L1', 'beta.L1', 'dist.shape'])
        >>> print(model.fit(fixed={"beta.L1": 0.5}, cov_type="HAC").params["beta.L1"])
        0.5
        """
        checks.choice(method, METHODS, "method")

        thorough = start_params is None and checks.count(maxiter, "maxiter") > 0
        search = partial(self._search, thorough=thorough)
        return self._fit(
            search, start_params, fixed, cov_type, cov_kwds, Climb(method, maxiter, callback), disp, retall
        )

    def fit_constrained(self, constraints: Any, start_params: Any = None, **options: Any) -> Results:
        """Finds the maximum-likelihood estimates under linear equalities.

        Parameters
        ----------
        constraints : str, array_like or (array_like, array_like)
            Such as ``"alpha.L1 + beta.L1 = 1, x = 2 * z"``; or R, or (R, q), for ``R @ params = q``. They may put
            the model on the limit of stationarity, while its other bounds hold.
        %(start_params)s
        **options
            Passed on to `fit`, such as ``fixed`` (values to hold, by name), ``cov_type`` and ``maxiter``.

        Returns
        -------
        MEMResults or VMEMResults
            Their ``model`` is a copy that keeps the constraints, in the bootstrap and in any later fit.
        """
        table = self._problem.table
        matrix, constants = linear_hypotheses(constraints, table.names)
        for name, (level, weights) in table.equalities.items():
            matrix = np.vstack([matrix, [(n == name) - weights.get(n, 0.0) for n in table.names]])
            constants = np.append(constants, level)
        fixed = table.some(options["fixed"], "fixed") if options.get("fixed") is not None else {}
        equalities = solved(matrix, constants, table.parameters, fixed)
        return self._setup.variant(equalities=equalities).model.fit(start_params, **options)

    def _search(
        self, held: Mapping[str, float], given: Mapping[str, float], climb: Climb, thorough: bool
    ) -> Estimate:
        starts = self._starts(given)
        return maximize(
            self._problem, held, starts.first(), starts.further if thorough else lambda _: (), *climb
        )

    def _fit(
        self,
        search: Callable[[Mapping[str, float], Mapping[str, float], Climb], Estimate],
        start_params: Any,
        fixed: Any,
        cov_type: str,
        cov_kwds: Mapping[str, Any] | None,
        climb: Climb,
        disp: bool,
        retall: bool,
    ) -> Results:
        """`search` takes the fixed values, and all those given to start from."""
        problem, table = self._problem, self._problem.table
        method, maxiter, callback = climb
        checks.count(maxiter, "maxiter")
        if not (callback is None or callable(callback)):
            raise ValueError(f"callback must be a function of the parameters, not {callback!r}.")
        trail: list[Floats] | None = [] if retall else None

        def keep(params: Floats) -> None:
            if trail is not None:
                trail.append(params.copy())
            if callback:
                callback(params)

        rule = self._setup.covariance_rule(cov_type, cov_kwds)
        held = self._held(fixed)
        given = held if start_params is None else table.some(start_params, "start_params") | held
        problem.check_constraints(given, "start_params")
        with metered(f"Fitting {type(self).__name__}"):
            estimate = search(held, given, climb._replace(callback=keep) if retall else climb)
        settings = {"optimizer": method, "maxiter": maxiter}
        fit = Fit(self._setup, estimate.params, estimate.llf, rule, estimate, settings, trail=trail)
        if disp and disp != "off":
            outcome = "Converged" if estimate.converged else "Did not converge"
            print(f"{outcome} after {estimate.iterations} iterations. Log-likelihood: {estimate.llf:.4f}")
        self._warn_of(estimate)
        for caution in cautions(fit) if estimate.converged else ():
            notices.warn(caution, UserWarning)
        return self._results_class(fit)

    def _held(self, fixed: Any) -> dict[str, float]:
        """The values to hold. Refuses them, or the data, if the other parameters cannot be estimated."""
        problem, table = self._problem, self._problem.table
        if fixed is not None and not isinstance(fixed, Mapping | pd.Series):
            raise ValueError(f"fixed must name the parameters, as in {{'beta.L1': 0.9}}, not be {fixed!r}.")
        held = problem.implied_fixed() | table.some({} if fixed is None else fixed, "fixed")
        problem.check_constraints(held, "fixed")
        if len(held.keys() | table.equalities.keys()) == len(table.names):
            raise ValueError(
                "fixed leaves nothing to estimate. Use filter(params) for results without a fit."
            )
        check_estimable(problem, held)
        return held

    def _warn_of(self, estimate: Estimate) -> None:
        if estimate.faults:
            message = f"{type(self).__name__} did not converge. {' '.join(estimate.faults)}"
            notices.warn(message, ConvergenceWarning)

    def filter(
        self, params: Any, *, cov_type: str = "robust", cov_kwds: Mapping[str, Any] | None = None
    ) -> Results:
        """Results at given parameters, without a fit. The parameters need not be stationary.

        Parameters
        ----------
        %(params)s
        %(covariance)s

        Returns
        -------
        MEMResults or VMEMResults
            With the fitted values, tests and forecasts of those parameters.
        """
        rule = self._setup.covariance_rule(cov_type, cov_kwds)
        return self._results_class(Fit(self._setup, *self._problem.checked(params), rule))

    # Inherited methods that would give wrong answers

    def initialize(self) -> None:
        """Does nothing: a model is complete once built."""

    def expandparams(self, params: Any) -> Any:
        """Not available: use ``fit(fixed=...)``.

        Parameters
        ----------
        params : array_like
            Not read.
        """
        raise NotImplementedError("Hold parameters by name with fit(fixed={...}).")

    reduceparams = expandparams
