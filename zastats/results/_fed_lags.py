"""A formula's lags of the response as terms of the mean equation, for persistence and implied moments."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from zastats._data.formula.feedback import fed_terms
from zastats._data.formula.formula import Formula
from zastats._data.sample import by_series
from zastats._likelihood.problem import Problem
from zastats.dynamics._equation import Regressor


class LinearLags(NamedTuple):
    terms: list[list[Regressor]]  # by member
    levels: dict[str, float]  # what is left of each of those columns without them
    others: list[str]  # the terms that read the response in any other way, or in another equation


def linear_lags(problem: Problem, formula: Formula | None, history: Any) -> LinearLags:
    """Known columns count at their means, and so does the exposure, which a formula's y holds and mu does not."""
    if not (fed := fed_terms(formula)):
        return LinearLags([[] for _ in problem.members], {}, [])
    sample, mean = problem.sample, problem.members[0].mean
    known = {name: column[sample.used] for name, column in fed.known(history).items()}
    forms = fed.linear(known, logs=mean.link == "log")
    ours = {
        name: form
        for name, form in forms.items()
        if form and name[2:] in mean.covariates and mean.link != "power"
    }
    units = np.ones(len(problem.members))
    if mean.link != "log" and sample.exposure is not None:
        units = by_series(sample.exposure).mean(axis=1)
    if mean.link != "log" and mean.anchored:
        units *= [start_up.averages.mu for start_up in problem.start_ups]
    terms = [
        [
            Regressor(member.named(name[2:]), "linked", lag, source, weight=slope * units[source])
            for name, (_, slopes) in ours.items()
            for (source, lag), slope in slopes.items()
        ]
        for member in problem.members
    ]
    return LinearLags(
        terms,
        {name: form[0] for name, form in ours.items()},
        [name[2:] for name in forms if name not in ours],
    )
