"""The private side of a model: what it was built from, and the same model on other rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel

from zastats._basics.types import Mask
from zastats._data.formula.formula import Formula
from zastats._data.future_rows import Tail
from zastats._data.new_rows import Intake
from zastats._data.sample import Sample
from zastats._likelihood.presample import StartUp
from zastats._likelihood.problem import Problem
from zastats.estimation._covariance import CovarianceRule
from zastats.models._files.saving import save
from zastats.results._fit import Fit


@dataclass
class Setup:
    """It is the `ModelView` of results."""

    model: GenericLikelihoodModel
    options: dict[str, Any]
    zeros: Any  # what the structure takes from the zeros of the data, and keeps on other rows
    problem: Problem
    formula: Formula | None = None
    history: pd.DataFrame | None = None  # the columns that the formula reads, in the rows passed
    frame: pd.DataFrame | None = None  # a formula's data, where cluster labels are looked up by name
    subset: Mask | None = None  # those rows among all that were passed

    @staticmethod
    def of(model: GenericLikelihoodModel) -> Setup:
        return model._setup

    @staticmethod
    def build(
        kind: Any, sample: Sample, options: Mapping[str, Any], zeros: Any = None, frozen: Any = None
    ) -> Setup:
        """A model of this class on a sample that is ready. With `frozen` start-up values it may be too poor to fit."""
        model = kind.__new__(kind)
        model._bind(sample, options, zeros, frozen)
        return model._setup

    @property
    def kind(self) -> str:
        return next(cls.__name__ for cls in type(self.model).__mro__ if cls.__module__.startswith("zastats."))

    def on(self, sample: Sample, frozen: tuple[StartUp, ...] | None = None, **changes: Any) -> Setup:
        sample = replace(sample, clock=self.problem.sample.clock)
        return self.build(type(self.model), sample, self.options | changes, self.zeros, frozen)

    def variant(self, **changes: Any) -> Setup:
        problem = self.problem
        built = self.build(type(self.model), problem.sample, self.options | changes, None, problem.frozen)
        return built.read_as(self)

    def read_as(self, other: Setup) -> Setup:
        """Takes over the formula and the frame of a model on the same rows."""
        self.formula, self.history = other.formula, other.history
        self.frame, self.subset = other.frame, other.subset
        return self

    def with_rows(
        self,
        data: Any,
        exog: Any,
        inputs: Mapping[str, Any],
        append: bool,
        frozen: tuple[StartUp, ...] | None,
    ) -> Setup:
        old = self.problem.sample
        intake = Intake.of(old, self.formula)
        if append:
            sample, history = intake.after(old, self.history, data, exog, inputs)
        else:
            sample, history = intake.afresh(data, exog, inputs)
        setup = self.build(type(self.model), sample, self.options, self.zeros if frozen else None, frozen)
        setup.formula, setup.history = self.formula, history
        return setup

    def tail(self) -> Tail:
        return Tail.of(self.problem.sample, Intake.of(self.problem.sample, self.formula), self.history)

    def held(self, fixed: Any) -> dict[str, float]:
        """The values that a fit holds. Refuses them, or the data, if the other parameters cannot be estimated."""
        return self.model._held(fixed)

    def covariance_rule(self, cov_type: Any, cov_kwds: Any) -> CovarianceRule:
        def codes(groups: Any) -> Any:
            if isinstance(groups, str) and self.frame is not None and groups in self.frame.columns:
                groups = self.frame[groups]
            elif self.subset is not None and np.ndim(groups) == 1 and len(groups) == len(self.subset):
                groups = groups[self.subset] if hasattr(groups, "ndim") else np.asarray(groups)[self.subset]
            return self.problem.sample.group_codes(groups)

        return CovarianceRule.choose(cov_type, cov_kwds, self.problem, len(self.problem.sample.y), codes)

    def results(self, fit: Fit) -> Any:
        return self.model._results_class(fit)

    def save(self, fit: Fit, path: Any) -> None:
        save(fit, self.zeros, self.history, path)
