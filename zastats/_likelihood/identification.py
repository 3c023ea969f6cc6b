"""Refuses data on which a model has no unique maximum."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from zastats._basics import checks
from zastats._basics.types import Floats, Mask
from zastats._data.holes import missing_zeros
from zastats._data.sample import ARGUMENTS, Design, Sample, by_series
from zastats._likelihood.problem import Problem
from zastats._likelihood.separation import separating
from zastats._likelihood.specification import Specification
from zastats.distributions._mixture import MixtureFamily
from zastats.dynamics._coupling import decided
from zastats.dynamics._daily import DAY
from zastats.dynamics._dynamics import Dynamics, history_of
from zastats.dynamics._equation import longest_lag
from zastats.dynamics._mean import MeanEquation
from zastats.dynamics._occurrence import Constant
from zastats.estimation._curvature import whiten

COLLINEAR = 1e-11  # the unexplained share of a column's sum of squares
_LARGEST = 1e100  # squares of scores must stay finite


def check_response(sample: Sample) -> None:
    for name, y in zip(map(repr, sample.series or [sample.name]), by_series(sample.y), strict=True):
        low, high, first = y.min(), y.max(), sample.index[0]
        if high == 0:
            raise ValueError(f"{name} is zero in every row, from {first} on. A model needs positive values.")
        if low == high and len(y) > 1:
            raise ValueError(
                f"{name} is constant: {high:g} in every row, from {first} on. Use data that vary."
            )
        if not 1 / _LARGEST < high < _LARGEST:
            raise ValueError(f"{name} reaches {high:g}, at row {sample.index[y.argmax()]}. Rescale it.")


def check_zeros(
    specification: Specification, y_name: str, y: Floats, index: Any, fitted: bool = False
) -> None:
    """Refuses the zeros, and the positive values, to which the model gives no chance. `y` is as in `Sample`."""
    positive = by_series(y) > 0
    refit = "The fit saw no such row, and gave it probability 0. Fit again with these rows (refit=True)."
    for member, margin, own in zip(specification.members, specification.margins, positive, strict=True):
        name, (undecided, forced) = repr(member.name or y_name), decided(member.rules, positive)
        if specification.copula:
            remedy = (
                "A copula joins continuous laws only. Use copula=None, whose triangular form allows zeros."
            )
            checks.refuse_rows(~own, index, name, "is zero", remedy)
        if member.rules:
            checks.refuse_rows(
                ~undecided & (own != forced), index, name, "breaks a rule for its zeros", refit
            )
        is_density = margin.quasi and (specification.values_at_zero or margin.jacobian != 1)
        if not (member.occurrence or member.zero_cell or is_density):
            way = "use ZAMEM, which gives them a probability"
            if member.coupling:
                way = "keep an occurrence, which gives them a logit"
            elif member.in_logs or isinstance(margin.family, MixtureFamily):
                way = "pass occurrence='constant' or Markov(), which gives them a probability"
            way += "; or pass rounded_to, if they are small values rounded down"
            remedy = refit if fitted and member.coupling else f"The {margin.label} law has no zeros: {way}."
            checks.refuse_rows(undecided & ~own, index, name, "is zero", remedy)


def check_identified(specification: Specification, sample: Sample) -> None:
    """What estimation needs of a sample, beyond what running the recursions does."""
    members, positive = specification.members, by_series(sample.y) > 0
    if members[0].occurrence and members[0].occurrence.process != Constant() and positive.all():
        raise ValueError(
            f"{sample.name!r} has no zeros, so their dynamics cannot be estimated. Use MEM or ZAMEM, or "
            f"occurrence=None where a model takes it. {missing_zeros(sample.index, sample.y) or ''}".strip()
        )
    check_length(specification, sample)
    _check_bands(members[0].mean, sample)
    mean, logit, seasonal, variance, weight = (sample.designs[role] for role in list(ARGUMENTS)[:5])
    _check_signs_and_days(members[0], sample)
    mean = replace(mean, intercept=True) if members[0].daily else mean
    if sample.clock and seasonal.names:
        columns = np.array([sample.covariates()[f"x:{name}"] for name in sample.seasonal])
        seasonal = Design(sample.seasonal, columns)
    for member, rows in zip(members, positive, strict=True):
        check_rank(mean, "omega" if mean.intercept else None, rows)
        check_rank(seasonal, "omega" if mean.intercept or spans_constant(mean) else None, rows)
        check_rank(variance, "var.omega" if variance.intercept else None, rows)
        check_rank(weight, "regime1.weight", rows)
        if member.variance and np.ptp(sample.adjusted()[0][rows]) == 0:
            raise ValueError(
                f"The positive values of {sample.name!r} are constant, so they have no variance to model."
            )
        if member.occurrence and logit.names:
            own, undecided = member.occurrence.probabilities, decided(member.rules, positive)[0]
            constant = own[0] if own else "occ.omega" if logit.intercept else None
            reached = replace(logit, columns=logit.columns[:, undecided])
            check_rank(reached, constant)
            check_separation(reached, constant is not None, rows[undecided])


def check_length(specification: Specification, sample: Sample) -> None:
    held = history_of(specification.members)
    for member, margin in zip(specification.members, specification.margins, strict=True):
        size = len(member.regressors()) + len(member.seasonal) + len(member.shapes) + len(margin.names)
        if sample.live_rows(held) <= size:
            restarts = f" at each of {len(sample.starts):,} starts" if len(sample.starts) > 1 else ""
            raise ValueError(
                f"{member.name or sample.name!r} has too few rows: {len(sample.y):,}, from {sample.index[0]} on. The "
                f"model needs more than its {size} parameters, besides {held} for the start-up{restarts}. Use more "
                "data or a simpler model."
            )


def _check_signs_and_days(member: Dynamics, sample: Sample) -> None:
    signs = sample.designs["sign"]
    for name, column in zip(signs.names, signs.columns, strict=True):
        if not 0 < np.count_nonzero(column[:-1] < 0) < len(column) - 1:
            raise ValueError(
                f"The asymmetry {name[5:]!r} is negative in every row or in none. Pass a signed column, such as "
                "returns."
            )
    days = len(np.unique(sample.covariates()[DAY])) if member.daily else 0
    if member.daily and (days <= len(member.daily_terms) + 1 or 2 * days > len(sample.y)):
        raise ValueError(
            f"daily={member.daily.order} needs more than {len(member.daily_terms) + 1} days, with several rows "
            "in each, "
            f"and the data have {len(sample.y):,} rows on {days:,} days. Leave it out, or use more days or "
            "shorter bins."
        )


def _check_bands(mean: MeanEquation, sample: Sample) -> None:
    if not mean.thresholds:
        return
    y = sample.columns()["y"]
    live = sample.ages[1:] >= longest_lag(mean.regressors())
    last = y[:-1][live & (y[:-1] > 0)]
    counts = np.bincount(np.searchsorted(mean.thresholds, last), minlength=len(mean.bands))
    size = len(mean.switched) // len(mean.bands)
    for label, count in zip(mean.band_labels(), counts, strict=True):
        if count <= size:
            raise ValueError(
                f"The band {label} holds {count} positive values of {sample.name!r}, too few for its {size} "
                "parameters. Move the thresholds, which are in the units of y / exposure, or use fewer."
            )


def check_estimable(problem: Problem, fixed: Mapping[str, float]) -> None:
    """What depends on the parameters that are left."""
    if problem.frozen:
        check_response(problem.sample)
        check_identified(problem.specification, problem.sample)
    for member, margin, y in zip(
        problem.members, problem.margins, problem.each(problem.data, "y"), strict=True
    ):
        name, positives = repr(member.name or problem.sample.name), np.count_nonzero(y)
        sizes = {
            parameter.name for parameter in member.size_parameters(False, margin.parameters())
        } - fixed.keys()
        if positives <= len(sizes) and (positives, len(sizes)) != (1, 1):
            raise ValueError(
                f"{name} has {positives} positive values, too few for the {len(sizes)} parameters that describe "
                "their size. Use more data or a simpler model, such as order=(0, 0) with dist='exponential'."
            )
        rounding, recorded = member.rounding, by_series(problem.sample.y)[member.place]
        if rounding and not np.ptp(rounding.cells(recorded[(recorded > 0) | rounding.zero_cell])):
            raise ValueError(
                f"With rounded_to={rounding.step:g}, the positive values of {name} all lie in one cell, which says "
                "nothing of their mean. Pass the step in which they are recorded, in their own units."
            )
        if sizes & set(margin.names) and not np.any((y > 0) & (y < y.max())):
            raise ValueError(
                f"The positive values of {name} are constant, so the shape of their law cannot be estimated. "
                "Use dist='exponential'."
            )


def _with_ones(columns: Floats) -> Floats:
    return np.vstack([np.ones(columns.shape[1]), columns])


def _dependent(columns: Floats) -> Mask:
    """The columns that take part in a linear dependence."""
    sizes = np.maximum(columns.max(axis=1, initial=0.0), -columns.min(axis=1, initial=0.0))
    sizes[sizes == 0] = 1.0
    if np.abs(np.log(sizes)).max() > math.log(_LARGEST):  # their squares would leave the range of floats
        columns, sizes = columns / sizes[:, None], np.ones(len(sizes))
    return whiten(columns @ columns.T / np.outer(sizes, sizes), np.eye(len(columns)), COLLINEAR)[1]


def spans_constant(design: Design) -> bool:
    return bool(design.names and _dependent(_with_ones(design.columns))[0])


def settle_intercepts(sample: Sample) -> Sample:
    """Covariates that came as an array get an intercept unless they span a constant."""
    designs = {
        role: replace(design, intercept=not spans_constant(design)) if design.intercept is None else design
        for role, design in sample.designs.items()
    }
    return replace(sample, designs=designs)


def _listed(names: Sequence[str], mask: Mask) -> str:
    return ", ".join(repr(name) for name, chosen in zip(names, mask, strict=True) if chosen)


def check_rank(design: Design, constant: str | None, positive: Mask | None = None) -> None:
    """`constant` names what plays the intercept's part. With `positive`, those rows alone must suffice."""
    if not design.names:
        return
    names = design.names if constant is None else (constant, *design.names)
    columns = design.columns if constant is None else _with_ones(design.columns)
    dependent = _dependent(columns)
    if dependent.sum() == 1:
        raise ValueError(f"The covariate {_listed(names, dependent)} is zero in every row used. Remove it.")
    if dependent.any():
        raise ValueError(
            f"{_listed(names, dependent)} are collinear. Remove one of them; center a covariate that varies "
            "little about its mean, and give a cr() or cc() spline constraints='center'."
        )
    if positive is not None and not positive.all():
        dependent = _dependent(columns[:, positive])[len(names) - len(design.names) :]
        if dependent.any():
            raise ValueError(
                f"{_listed(design.names, dependent)} separates the zeros from the positive values: it does not "
                "vary on its own among the latter, so its effect on their size is unknown. Remove it."
            )


def check_separation(design: Design, constant: bool, positive: Mask) -> None:
    """Refuses covariates of the logit that predict some rows without fail."""
    if not design.names:
        return
    columns = design.columns - design.columns.mean(axis=1, keepdims=True) if constant else design.columns
    culprits = separating(_with_ones(columns) if constant else columns, positive)[int(constant) :]
    if not culprits.any():
        return
    raise ValueError(
        f"{_listed(design.names, culprits)} {'separates' if culprits.sum() == 1 else 'separate'} the zeros from "
        "the positive values, so the estimate would be infinite. Remove it, lag it, or merge rare categories."
    )
