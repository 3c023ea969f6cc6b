"""Fits that start from earlier estimates, without settling for a lesser maximum; and fits on new rows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from zastats._basics import checks, notices
from zastats.estimation._covariance import CovarianceRule
from zastats.results._fit import Fit, ModelView

_TIE = 1e-6  # log-likelihoods this close belong to one maximum
_NEAR = 1e-4  # and within this, a regular maximum beats a point that is not one
_STRONG = 6.0  # the t-value of the news below which an equation often has several maxima
_FEEDBACK = (("alpha", "beta"), ("occ.rho", "occ.zeta"), ("var.alpha", "var.beta"))


class Attempt(NamedTuple):
    fit: Fit
    caught: list[notices.Caught]
    cold: bool  # from the model's own starts

    @property
    def is_valid(self) -> bool:
        """Whether its height means anything: not so on a spike of an erratic or unbounded likelihood."""
        problem, params = self.fit.problem, self.fit.params
        return self.fit.estimate.converged or (
            problem.is_invertible(params) and not problem.collapsed(params, self.fit.fixed)
        )

    def accept(self) -> Fit:
        """The fit, with the warnings that it gave."""
        notices.repeat(self.caught)
        return self.fit


def attempts(view: ModelView, starts: Iterable[Any], options: Mapping[str, Any]) -> list[Attempt]:
    """A silent fit from each start that is possible. None stands for the model's own, whose refusal is raised.

    `options` are arguments of ``fit``. Starts and fixed values may name parameters that this model lacks.
    """

    def own(values: Any) -> dict[str, float] | None:
        return None if values is None else {k: v for k, v in values.items() if k in view.problem.table.names}

    found = []
    for start in starts:
        arguments = deepcopy({**options, "fixed": own(options.get("fixed"))})  # a generator must not advance
        with notices.collected() as caught:
            try:
                found.append(Attempt(Fit.of(view.model.fit(own(start), **arguments)), caught, start is None))
            except ValueError:
                if start is None:
                    raise
    return found


def best_of(found: list[Attempt], floor: float = -math.inf) -> Attempt:
    """The highest valid point that reaches `floor`, or else the highest of all. The earliest wins a tie.

    A cold fit counts even on a spike, since it has seen valid points above its regular maxima on the way there.
    """

    def counts(one: Attempt) -> bool:
        fit = one.fit
        return one.is_valid or (one.cold and not fit.problem.collapsed(fit.params, fit.fixed))

    rivals = [one for one in found if one.fit.llf >= floor - _NEAR and counts(one)] or found
    merits = [one.fit.llf + _NEAR * one.fit.estimate.converged for one in rivals]
    return next(one for one, merit in zip(rivals, merits, strict=True) if merit >= max(merits) - _TIE)


def _in_doubt(fit: Fit) -> bool:
    """Whether one climb is too little: it failed, or the dynamics are weak or of a higher order."""
    estimate, names = fit.estimate, fit.names
    if not estimate.converged or estimate.limits or not fit.problem.smooth:
        return True
    free = {name for name, fixed in zip(names, estimate.fixed, strict=True) if not fixed}
    strength = dict(zip(names, estimate.strength(), strict=True))
    for own in (member.own_names for member in fit.problem.members):
        for news, memory in _FEEDBACK:
            weak = strength.get(own.get(f"{news}.L1", ""), 0.0) < _STRONG
            if own.get(f"{memory}.L1") in free and (
                weak or {own.get(f"{news}.L2"), own.get(f"{memory}.L2")} & free
            ):
                return True
    return False


def warm_fit(view: ModelView, start: Any, options: Mapping[str, Any]) -> Fit:
    """Climbs from `start`, and where that leaves doubt from the model's own starts too. It warns as ``fit`` does."""
    found = [] if start is None else attempts(view, [start], options)
    if not found or _in_doubt(found[0].fit):
        found = attempts(view, [None], options) + found
    return best_of(found).accept()


def continued(fit: Fit, data: Any, exog: Any, inputs: Any, append: bool, refit: Any, fit_kwargs: Any) -> Any:
    """The results of ``append`` or ``apply``."""
    if checks.flag(refit, "refit"):
        return _refit(fit, fit.view.with_rows(data, exog, inputs, append, None).model, fit_kwargs or {})
    if fit_kwargs:
        raise ValueError("fit_kwargs has no effect without refit=True. Pass both, or neither.")
    view = fit.view.with_rows(data, exog, inputs, append, fit.problem.start_ups_at(fit.params))
    if not view.problem.are_possible(fit.params):
        raise ValueError(
            "The new rows hold a zero or a transition to which the fit gave probability 0, having seen "
            "none. Pass refit=True."
        )
    params, llf = view.problem.checked(fit.params)
    inherited = fit.inherited or (fit.fitted.stand_ins() if any(fit.problem.quasi) else None)
    if fit.found is None:
        rule = CovarianceRule("robust") if fit.rule.kind == "cluster" else fit.rule
        return Fit(view, params, llf, rule, inherited=inherited).results()
    earlier = fit.earlier or (fit.covariance, fit.nobs)
    return replace(fit, view=view, llf=llf, earlier=earlier, inherited=inherited).results()


def _refit(fit: Fit, model: GenericLikelihoodModel, fit_kwargs: Mapping[str, Any]) -> Any:
    arguments: dict[str, Any] = {"fixed": fit.fixed if fit.found else None}
    if "cov_type" not in fit_kwargs:
        arguments |= {"cov_type": fit.rule.kind, "cov_kwds": fit_kwargs.get("cov_kwds") or fit.rule.options()}
    # A probability of 0 or 1 may no longer be possible, and zero dummies come and go with the zeros.
    start = {
        name: value
        for name, value in fit.values.items()
        if name in model.param_names and not (name in fit.problem.outcomes and value in (0, 1))
    }
    usable = np.isfinite(model.loglike(model.start_params.to_dict() | start))
    return model.fit(**arguments | {"start_params": start if usable else None} | dict(fit_kwargs))
