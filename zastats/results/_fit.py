"""What stands behind every public results class: a model at some parameters, with their covariance."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools import eval_measures

from zastats._basics import checks, notices
from zastats._basics.types import Floats, Mask
from zastats._data.formula.formula import Formula
from zastats._data.future_rows import Rows, Tail, rows_to_simulate
from zastats._data.sample import Sample
from zastats._likelihood.fitted import Fitted
from zastats._likelihood.identification import check_zeros
from zastats._likelihood.memory import Idle, idle_equations
from zastats._likelihood.presample import StartUp
from zastats._likelihood.problem import Persistence, Problem
from zastats.distributions._margin import FittedMargin
from zastats.estimation._covariance import CovarianceRule
from zastats.estimation._estimate import Estimate, assess
from zastats.forecasting._forecaster import Forecaster
from zastats.forecasting._process import MAX_VALUES, Process
from zastats.forecasting._simulation import check_request, simulate
from zastats.results._fed_lags import LinearLags, linear_lags
from zastats.results._hypotheses import Inference

CRITERIA = ("aic", "bic", "hqic")


class ModelView(Protocol):
    """All that results know of a model."""

    model: GenericLikelihoodModel  # the public object
    problem: Problem
    options: dict[str, Any]  # those of the constructor that are not data
    formula: Formula | None
    history: Any  # the columns that the formula reads, in the rows passed

    @property
    def kind(self) -> str:
        """The name of the class of zastats that the model belongs to."""

    def on(self, sample: Sample, frozen: tuple[StartUp, ...] | None = None, **changes: Any) -> ModelView:
        """The model with the same parameters on another sample, unless `changes` to the options add or drop some."""

    def variant(self, **changes: Any) -> ModelView:
        """The model on the same rows with other options, and the structure that its constructor would give it."""

    def with_rows(
        self,
        data: Any,
        exog: Any,
        inputs: Mapping[str, Any],
        append: bool,
        frozen: tuple[StartUp, ...] | None,
    ) -> ModelView:
        """The model on more rows, or on others, as a user gives them."""

    def tail(self) -> Tail: ...

    def results(self, fit: Fit) -> Any:
        """The public object for a fit of this model."""

    def save(self, fit: Fit, path: Any) -> None: ...


def _listed(steps: list[float | None]) -> str:
    return ", ".join("none" if step is None else f"{step:g}" for step in steps)


@dataclass(eq=False)
class Fit:
    view: ModelView
    params: Floats
    llf: float
    rule: CovarianceRule
    found: Estimate | None = None  # by a search; None if the parameters were given
    settings: Mapping[str, Any] = field(default_factory=dict)  # of that search
    earlier: tuple[tuple[Floats, str], int] | None = None  # the covariance and the rows of a fit taken over

    inherited: list[Floats | None] | None = None  # the `stand_ins` of the results that it continues
    trail: list[Floats] | None = None  # the parameters after each step of the search, if they were asked for

    @staticmethod
    def of(results: Any) -> Fit:
        return results._fit

    def results(self) -> Any:
        return self.view.results(self)

    def at(self, params: Floats, view: ModelView | None = None) -> Fit:
        """As ``filter`` would give, without its checks or the cost of the likelihood."""
        return Fit(view or self.view, params, math.nan, self.rule)

    def __getstate__(self) -> dict[str, Any]:
        """Without what can be computed again."""
        return {
            name: value for name, value in vars(self).items() if name not in ("fitted", "forecaster", "usual")
        }

    @property
    def problem(self) -> Problem:
        return self.view.problem

    @property
    def sample(self) -> Sample:
        return self.view.problem.sample

    @property
    def names(self) -> list[str]:
        return self.problem.table.names

    @property
    def values(self) -> dict[str, float]:
        return self.problem.table.by_name(self.params)

    @property
    def nobs(self) -> int:
        return len(self.sample.y)

    # The estimates

    @property
    def fixed(self) -> dict[str, float]:
        if self.found is None:
            return self.problem.implied_fixed()
        return dict(itertools.compress(self.values.items(), self.found.fixed))

    @property
    def estimated(self) -> int:
        """The number of parameters that are neither fixed nor follow from others."""
        return len(self.params) - len(self.fixed.keys() | self.problem.table.equalities.keys())

    def criterion(self, name: str) -> float:
        """One of `CRITERIA`."""
        return float(getattr(eval_measures, name)(self.llf, self.nobs, self.estimated))

    @cached_property
    def estimate(self) -> Estimate:
        return self.found or assess(self.problem, self.params, self.fixed)

    @cached_property
    def covariance(self) -> tuple[Floats, str]:
        """Finite throughout, with its description."""
        return self.earlier[0] if self.earlier else self.rule.apply(self.problem, self.estimate)

    @cached_property
    def idle(self) -> list[Idle]:
        return list(idle_equations(self.problem, self.estimate))

    def unknown_to(self, rule: CovarianceRule) -> Mask:
        """The parameters of which a covariance says nothing."""
        idle = {name for one in self.idle if one.absent for name in one.names}
        return rule.unknown(self.estimate) | [name in idle for name in self.names]

    @property
    def unknown(self) -> Mask:
        return self.unknown_to(self.rule)

    def covariance_of(self, left: Floats, right: Floats) -> Floats:
        """Of two sets of linear combinations; NaN where one involves an `unknown` parameter."""
        tainted = np.logical_or.outer((left != 0) @ self.unknown, (right != 0) @ self.unknown)
        return np.where(tainted, np.nan, left @ self.covariance[0] @ right.T)

    def errors(self, rule: CovarianceRule | None = None) -> Floats:
        """The standard errors, under this fit's rule or another."""
        estimate = self.estimate
        covariance = rule.apply(self.problem, estimate)[0] if rule else self.covariance[0]
        absent = estimate.fixed | estimate.on_bound | self.unknown_to(rule or self.rule)
        return np.sqrt(np.where(absent, np.nan, covariance.diagonal()))

    @property
    def inference(self) -> Inference:
        untestable = self.estimate.on_bound | self.unknown
        return Inference(self.names, self.params, self.covariance[0], untestable, self.nobs - self.estimated)

    def obstacle(self, other: Fit) -> str | None:
        """Why the two likelihoods cannot be compared, with the remedy."""
        ours, theirs = self.problem, other.problem
        if not np.array_equal(np.ravel(ours.sample.y), np.ravel(theirs.sample.y)):
            return (
                f"they use different data ({self.nobs:,} and {other.nobs:,} rows), as when a lagged covariate trims a "
                "row from one. Fit both to the same rows"
            )
        if (steps := ours.steps) != (others := theirs.steps):
            return (
                f"they are rounded to different steps ({_listed(steps)} against {_listed(others)}), and wider cells "
                "give a higher likelihood. Give both the same rounded_to, or compare forecast_scores()['crps']"
            )
        if [margin.jacobian for margin in ours.margins] != [margin.jacobian for margin in theirs.margins]:
            return (
                "they measure different things: one is the likelihood of a return, and the other that of its square. "
                "Compare models of one kind"
            )
        if ours.densities != theirs.densities:
            return (
                "they measure different things: one counts zeros as densities and the other as probabilities, so their "
                "difference depends on the unit of y. Compare them by forecast_scores()['crps']"
            )
        return None

    @cached_property
    def lags(self) -> LinearLags:
        """Those of the response in the formula."""
        return linear_lags(self.problem, self.view.formula, self.view.history)

    def persistence(self, warn: bool = False) -> list[Persistence]:
        if warn and self.lags.others:
            notices.warn(
                f"The term {self.lags.others[0]!r} feeds the response back in a way that persistence does not measure, "
                "and is left out of it. Look at a long simulate().",
                UserWarning,
            )
        return self.problem.persistence(self.params, self.lags.terms)

    # The rows

    @cached_property
    def fitted(self) -> Fitted:
        return Fitted(self.problem, self.params)

    @cached_property
    def usual(self) -> Process:
        """The process, with the residuals in the place of any law that is only a quasi-likelihood."""
        process = self.fitted.process
        pairs = zip(process.errors, self.inherited or self.fitted.stand_ins(), strict=True)
        return replace(
            process, errors=tuple(FittedMargin(own.law, pool, pool is not None) for own, pool in pairs)
        )

    @cached_property
    def forecaster(self) -> Forecaster:
        fitted = self.fitted
        check = partial(check_zeros, self.problem.specification, self.sample.name, fitted=True)
        return Forecaster(
            self.usual,
            next(fitted.pasts([self.nobs])),
            self.view.tail(),
            partial(getattr, fitted, "pools"),
            check,
        )

    def process(self, errors: Any) -> Process:
        """Under the option ``errors``."""
        return (self.fitted.process if errors else self.usual).with_errors(errors, lambda: self.fitted.pools)

    def exact_process(self, errors: Any) -> Process:
        """The same where nothing is drawn."""
        return self.process(errors and checks.choice(errors, ["parametric"], "errors"))

    def simulate(
        self, nobs: Any, rng: Any, exog: Any, paths: Any, burn: Any, errors: Any, inputs: Any
    ) -> Any:
        nobs = self.nobs if nobs is None else checks.count(nobs, "nobs", 1, MAX_VALUES)
        check_request(nobs, len(self.sample.series), paths, burn)
        return simulate(*self.to_simulate(nobs, exog, errors, inputs), paths, burn, rng, self.sample.name)

    def to_simulate(self, nobs: int, exog: Any, errors: Any, inputs: Any) -> tuple[Process, Rows]:
        process = self.process(errors)
        rows = rows_to_simulate(
            self.sample, self.view.formula, self.view.history, self.view.tail, nobs, exog, inputs
        )
        if rows.fed:  # the longest lag bounds how slowly they forget
            slowest = max((one.value for one in self.persistence()), default=0.0)
            process = replace(
                process, root=max(process.root, max(slowest, 0.9) ** (1 / max(rows.fed.fed.reach, 1)))
            )
        return process, rows
