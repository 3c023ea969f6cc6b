"""Refuses data on which a model has no unique maximum."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from zastats._basics import checks
from zastats._basics.types import Floats, Mask
from zastats._data.sample import Design, Sample
from zastats._likelihood.problem import Problem
from zastats._likelihood.separation import separating
from zastats._likelihood.specification import Specification
from zastats.distributions._mixture import MixtureFamily
from zastats.dynamics._equation import longest_lag
from zastats.dynamics._mean import MeanEquation
from zastats.dynamics._occurrence import GROUP as OCCURRENCE
from zastats.dynamics._occurrence import Constant
from zastats.estimation._curvature import whiten
from zastats.forecasting._process import ages_of

_COLLINEAR = 1e-11  # the unexplained share of a column's sum of squares
_LARGEST = 1e100  # squares of scores must stay finite


def check_response(sample: Sample) -> None:
    low, high, name = sample.y.min(), sample.y.max(), repr(sample.name)
    if high == 0:
        raise ValueError(
            f"{name} is zero in every row, from {sample.index[0]} on. A model needs positive values."
        )
    if low == high and len(sample.y) > 1:
        raise ValueError(
            f"{name} is constant: {high:g} in every row, from {sample.index[0]} on. Use data that vary."
        )
    if not 1 / _LARGEST < high < _LARGEST:
        raise ValueError(f"{name} reaches {high:g}, at row {sample.index[sample.y.argmax()]}. Rescale it.")


def check_zeros(specification: Specification, sample: Sample) -> None:
    law = specification.law
    if specification.dynamics.occurrence is None and not law._quasi:
        own = specification.dynamics.in_logs or isinstance(law, MixtureFamily)
        way = "pass occurrence='constant' or Markov()" if own else "use ZAMEM"
        remedy = f"The {law._label} law has no zeros: {way}, which gives them a probability."
        checks.refuse_rows(sample.y == 0, sample.index, repr(sample.name), "is zero", remedy)


def check_identified(specification: Specification, sample: Sample) -> None:
    """What estimation needs of a sample, beyond what running the recursions does."""
    check_response(sample)
    check_zeros(specification, sample)
    dynamics, positive = specification.dynamics, sample.y > 0
    if dynamics.occurrence and dynamics.occurrence.process != Constant() and positive.all():
        raise ValueError(
            f"{sample.name!r} has no zeros, so their dynamics cannot be estimated. "
            "Use MEM or ZAMEM, or occurrence=None where a model takes it."
        )
    _check_length(specification, sample)
    _check_bands(specification.dynamics.mean, sample)
    mean, logit, seasonal = (sample.designs[role] for role in ("mean", "occurrence", "seasonal"))
    check_rank(mean, "omega" if mean.intercept else None, positive)
    check_rank(seasonal, "omega" if mean.intercept or _spans_constant(mean) else None, positive)
    variance, weight = sample.designs["variance"], sample.designs["weight"]
    check_rank(variance, "var.omega" if variance.intercept else None, positive)
    check_rank(weight, "regime1.weight", positive)
    if dynamics.variance and np.ptp(sample.columns()["y"][positive]) == 0:
        raise ValueError(
            f"The positive values of {sample.name!r} are constant, so they have no variance to model."
        )
    if dynamics.occurrence:
        own = dynamics.occurrence.process._probabilities
        constant = own[0] if own else "occ.omega" if logit.intercept else None
        check_rank(logit, constant)
        check_separation(logit, constant is not None, positive)


def _check_length(specification: Specification, sample: Sample) -> None:
    dynamics = specification.dynamics
    held, shapes = (
        longest_lag(dynamics.regressors()),
        dynamics.mean.shapes + specification.law._parameters,
    )
    size = len(dynamics.regressors()) + len(dynamics.seasonal) + len(shapes)
    if sample.live_rows(held) <= size:
        restarts = f" at each of {len(sample.starts):,} starts" if len(sample.starts) > 1 else ""
        raise ValueError(
            f"{sample.name!r} has too few rows: {len(sample.y):,}, from {sample.index[0]} on. The model needs "
            f"more than its {size} parameters, besides {held} for the start-up{restarts}. Use more data or a "
            "simpler model."
        )


def _check_bands(mean: MeanEquation, sample: Sample) -> None:
    if not mean.thresholds:
        return
    y = sample.columns()["y"]
    live = ages_of(sample.starts, len(y))[1:] >= longest_lag(mean.regressors())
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
    name = repr(problem.sample.name)
    sizes = [p.name for p in problem.table.parameters if p.name not in fixed and p.group != OCCURRENCE]
    positives = np.count_nonzero(problem.sample.y)
    if positives <= len(sizes):
        raise ValueError(
            f"{name} has {positives} positive values, too few for the {len(sizes)} parameters that describe "
            "their size. Use more data or a simpler model, such as order=(0, 0) with dist='exponential'."
        )
    y = problem.data["y"]
    if set(sizes) & set(problem.law._names()) and not np.any((y > 0) & (y < y.max())):
        raise ValueError(
            f"The positive values of {name} are constant, so the shape of their law cannot be estimated. "
            "Use dist='exponential'."
        )


def _with_ones(columns: Floats) -> Floats:
    return np.vstack([np.ones(columns.shape[1]), columns])


def _dependent(columns: Floats) -> Mask:
    """The columns that take part in a linear dependence."""
    sizes = np.abs(columns).max(axis=1, initial=0.0)
    scaled = columns / np.where(sizes > 0, sizes, 1.0)[:, None]
    return whiten(scaled @ scaled.T, np.eye(len(columns)), _COLLINEAR)[1]


def _spans_constant(design: Design) -> bool:
    return bool(design.names and _dependent(_with_ones(design.columns))[0])


def settle_intercepts(sample: Sample) -> Sample:
    """Covariates that came as an array get an intercept unless they span a constant."""
    designs = {
        role: replace(design, intercept=not _spans_constant(design)) if design.intercept is None else design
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
