"""Fits that start from earlier estimates, without settling for a lesser maximum."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import TYPE_CHECKING, Any, NamedTuple

from zastats._basics import notices

if TYPE_CHECKING:
    from zastats.models._single import Model
    from zastats.results._mem import MEMResults

_TIE = 1e-6  # log-likelihoods this close belong to one maximum
_NEAR = 1e-4  # and within this, a regular maximum beats a point that is not one
_STRONG = 6.0  # the t-value of the news below which an equation often has several maxima
_FEEDBACK = (("alpha", "beta"), ("occ.rho", "occ.zeta"), ("var.alpha", "var.beta"))


class Attempt(NamedTuple):
    results: MEMResults
    caught: list[notices.Caught]
    cold: bool  # from the model's own starts

    @property
    def is_valid(self) -> bool:
        """Whether its height means anything: not so on a spike of an erratic or unbounded likelihood."""
        problem, params = self.results._problem, self.results._params
        return self.results.converged or (problem.is_invertible(params) and not problem.collapsed(params))

    def accept(self) -> MEMResults:
        """The results, with the warnings that their fit gave."""
        notices.repeat(self.caught)
        return self.results


def attempts(model: Model, starts: Iterable[Any], options: Mapping[str, Any]) -> list[Attempt]:
    """A silent fit from each start that is possible. None stands for the model's own, whose refusal is raised.

    `options` are arguments of ``fit``. Starts and fixed values may name parameters that this model lacks.
    """

    def own(values: Any) -> dict[str, float] | None:
        return None if values is None else {k: v for k, v in values.items() if k in model.param_names}

    found = []
    for start in starts:
        arguments = deepcopy({**options, "fixed": own(options.get("fixed"))})  # a generator must not advance
        with notices.collected() as caught:
            try:
                found.append(Attempt(model.fit(own(start), **arguments), caught, start is None))
            except ValueError:
                if start is None:
                    raise
    return found


def best_of(found: list[Attempt], floor: float = -math.inf) -> Attempt:
    """The highest valid point that reaches `floor`, or else the highest of all. The earliest wins a tie.

    A cold fit counts even on a spike, since it has seen valid points above its regular maxima on the way there.
    """

    def counts(one: Attempt) -> bool:
        results = one.results
        return one.is_valid or (one.cold and not results._problem.collapsed(results._params))

    rivals = [one for one in found if one.results.llf >= floor - _NEAR and counts(one)] or found
    merits = [one.results.llf + _NEAR * one.results.converged for one in rivals]
    return next(one for one, merit in zip(rivals, merits, strict=True) if merit >= max(merits) - _TIE)


def _in_doubt(results: MEMResults) -> bool:
    """Whether one climb is too little: it failed, or the dynamics are weak or of a higher order."""
    estimate, names = results._estimate, results._names
    if not estimate.converged or estimate.limits or not results._problem.smooth:
        return True
    free = {name for name, fixed in zip(names, estimate.fixed, strict=True) if not fixed}
    strength = dict(zip(names, estimate.strength(), strict=True))
    return any(
        f"{memory}.L1" in free
        and (strength.get(f"{news}.L1", 0.0) < _STRONG or bool({f"{news}.L2", f"{memory}.L2"} & free))
        for news, memory in _FEEDBACK
    )


def warm_fit(model: Model, start: Any, options: Mapping[str, Any]) -> MEMResults:
    """Climbs from `start`, and where that leaves doubt from the model's own starts too. It warns as ``fit`` does."""
    found = [] if start is None else attempts(model, [start], options)
    if not found or _in_doubt(found[0].results):
        found = attempts(model, [None], options) + found
    return best_of(found).accept()
