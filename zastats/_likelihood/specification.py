"""A model's structure without its data: the parts, and the programs compiled from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import lru_cache, reduce
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats._data.sample import Sample
from zastats._engine.graph import Node
from zastats._engine.program import Program
from zastats._likelihood.mean_options import daily_equation, mean_equation
from zastats._likelihood.presample import moving_starts
from zastats.distributions._copula import CopulaFamily
from zastats.distributions._family import Family, Observation
from zastats.distributions._law import ErrorLaw
from zastats.distributions._laws import LAWS
from zastats.distributions._margin import Margin
from zastats.distributions._rounding import Rounding, Ties
from zastats.distributions._varying import DispersedGamma, LogFamily, VaryingFamily
from zastats.dynamics._dynamics import Dynamics, Members
from zastats.dynamics._equation import lag_pair
from zastats.dynamics._news import DEFAULT_NEWS
from zastats.dynamics._occurrence import Constant, Occurrence, OccurrenceEquation
from zastats.dynamics._system import Member, System
from zastats.dynamics._variance import KINDS, VarianceEquation
from zastats.estimation._factor import Factor


@dataclass(frozen=True)
class Specification:
    """It has a member and a margin for each series."""

    members: Members
    margins: tuple[Margin, ...]
    has_exposure: bool
    copula: CopulaFamily | None = None
    factor: Factor | None = None
    # Whether the exponential quasi-likelihood may take a zero as an ordinary value.
    values_at_zero: bool = True

    def with_moving_starts(self, moving: bool) -> Specification:
        """With start-up values that all depend on the parameters, or none."""
        members = (replace(m, moving_starts=frozenset(m.states if moving else ())) for m in self.members)
        return replace(self, members=tuple(members))

    def loglike(self, system: System, errors: Callable[[Member, Margin], Node] | None = None) -> Node:
        """`errors` gives another part for a series' errors. Under a factor that part is only a Jacobian."""
        parts = []
        for member, margin in zip(system.members, self.margins, strict=True):
            if self.factor:
                parts.append(member.log_observed * -margin.jacobian)
            else:
                parts.append(errors(member, margin) if errors else margin.log_likelihood(observation(member)))
            if self.has_exposure and margin.jacobian:
                parts.append(member.counted * member.column("log_exposure") * -margin.jacobian)
            if member.dynamics.occurrence:
                parts.append(member.occurrence_loglike)
        return reduce(Node.__add__, parts)


def observation(member: Member) -> Observation:
    cell = (member.column("cell_top"), member.column("cell_width")) if member.dynamics.rounding else None
    return Observation(
        member.log_observed, member.log_scale, member.error, member.counted, member.series, cell=cell
    )


@lru_cache(maxsize=256)
def loglike_program(specification: Specification) -> Program:
    return Program.derivatives(specification.loglike(System(specification.members)))


def specify(
    options: Mapping[str, Any],
    occurrence: Occurrence | None,
    sample: Sample,
    has_zeros: bool,
    family: Family | None = None,
) -> Specification:
    """Checks the options that the models of one series share, and joins them with the sample's covariates.

    Without a `family`, the options ``dist`` and ``dispersion`` name it.
    """
    link, (into_logit, into_mean) = options["link"], lag_pair(options.get("spillover", (0, 0)), "spillover")
    checks.choice(link, DEFAULT_NEWS, "link")
    dummy = None if options["zero_dummy"] is None else checks.flag(options["zero_dummy"], "zero_dummy")
    law = family or _named_law(options, sample)
    daily = daily_equation(options, sample)
    in_mean = has_zeros and (link == "log" if dummy is None else dummy)
    step = options.get("rounded_to")  # which older files lack
    dynamics = Dynamics(
        mean_equation(options, sample, in_mean, into_mean, isinstance(family, LogFamily)),
        occurrence_equation(occurrence, sample, into_logit),
        sample.seasonal,
        checks.flag(options.get("unit_mean", True), "unit_mean"),
        moving_starts(options["initial"], bool(sample.seasonal), bool(daily)),
        _variance(options, sample, law, has_zeros and dummy is not False)
        if isinstance(law, VaryingFamily)
        else None,
        rounding=Rounding(step, zero_cell=occurrence is None) if step else None,
        daily=daily,
    )
    if not all(part.regressors() for part in (dynamics.mean, dynamics.occurrence, dynamics.variance) if part):
        raise ValueError("An equation of this model has no terms. Keep its intercept.")
    return Specification((dynamics,), (Margin(law, rounded=step is not None),), sample.exposure is not None)


def occurrence_equation(
    process: Occurrence | None, sample: Sample, spillover: int
) -> OccurrenceEquation | None:
    design = sample.designs["occurrence"]
    if design.names and (process is None or process == Constant()):
        raise ValueError(
            "Covariates of the zeros need an equation: pass occurrence=Autologistic(0, 0), or another."
        )
    pattern = sample.clock.of_logit if sample.clock and process != Constant() else ()
    return (
        OccurrenceEquation(process, bool(design.intercept), design.names + pattern, spillover)
        if process
        else None
    )


def _named_law(options: Mapping[str, Any], sample: Sample) -> type[ErrorLaw] | Family:
    law = LAWS[checks.choice(options["dist"], LAWS, "dist")]
    kind = checks.choice(options["dispersion"], KINDS, "dispersion")
    if kind == "constant" and not sample.designs["variance"].names:
        return law
    if options["dist"] != "gamma":
        raise ValueError(
            f"Only gamma errors have an equation for their dispersion, not {options['dist']!r}. Pass dist='gamma'."
        )
    return DispersedGamma()


def _variance(
    options: Mapping[str, Any], sample: Sample, family: VaryingFamily, dummy: bool
) -> VarianceEquation:
    kind = options["dispersion"]
    design = sample.designs["variance"]
    order = lag_pair(options["var_order"], "var_order")
    order = (0, 0) if kind == "constant" else order
    return VarianceEquation(
        kind, order, bool(design.intercept), design.names, dummy, family, options.get("in_mean")
    )


def checked_step(value: Any, y: Floats, name: str) -> float | None:
    """The option ``rounded_to`` of one series, as a number."""
    if isinstance(value, str) and value == "auto":
        return Ties.of(y).step
    if isinstance(value, timedelta | np.timedelta64):
        value = pd.Timedelta(value) / pd.Timedelta(1, "s")
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf
    ):
        raise ValueError(
            f"rounded_to must be a positive step in the units of {name!r}, 'auto' or None, not {value!r}."
        )
    if value is not None and y.max() > 1e15 * float(value):
        raise ValueError(
            f"rounded_to={value!r} is below the precision of the values of {name!r}. Leave it out."
        )
    return None if value is None else float(value)
