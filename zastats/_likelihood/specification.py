"""A model's structure without its data: the parts, and the programs compiled from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from zastats._basics import checks
from zastats._data.sample import Sample
from zastats._engine.graph import ONE, Data, Node
from zastats._engine.program import Program
from zastats._likelihood.mean_options import mean_equation
from zastats._likelihood.presample import moving_starts
from zastats.distributions._family import Family, Observation
from zastats.distributions._law import ErrorLaw
from zastats.distributions._laws import LAWS
from zastats.distributions._mixture import MixtureFamily
from zastats.distributions._varying import DispersedGamma, LogFamily, VaryingFamily
from zastats.dynamics._equation import lag_pair
from zastats.dynamics._news import DEFAULT_NEWS
from zastats.dynamics._occurrence import Constant, Occurrence, OccurrenceEquation
from zastats.dynamics._system import Dynamics, System
from zastats.dynamics._variance import KINDS, VarianceEquation


@dataclass(frozen=True)
class Specification:
    dynamics: Dynamics
    law: type[ErrorLaw] | Family
    has_exposure: bool

    def observation(self, system: System) -> Observation:
        counted = system.positive if self.dynamics.occurrence else ONE
        return Observation(system.log_observed, system.log_scale, system.error, counted, system.series)

    def loglike(self, system: System, expected: bool = False) -> Node:
        """With `expected`, what the M step of a mixture maximises."""
        row = self.observation(system)
        if expected and isinstance(self.law, MixtureFamily):
            total = self.law.expected_log_likelihood(row)
        else:
            total = self.law._log_likelihood(row)
        if self.has_exposure:
            total -= row.counted * Data("log_exposure") * self.law._jacobian
        return total + system.occurrence_loglike if self.dynamics.occurrence else total


def specify(
    options: Mapping[str, Any],
    occurrence: Occurrence | None,
    sample: Sample,
    has_zeros: bool,
    family: Family | None = None,
) -> Specification:
    """Checks the options that the models share, and joins them with the sample's covariates.

    Without a `family`, the options ``dist`` and ``dispersion`` name it.
    """
    link, (into_logit, into_mean) = options["link"], lag_pair(options.get("spillover", (0, 0)), "spillover")
    checks.choice(link, DEFAULT_NEWS, "link")
    dummy = None if options["zero_dummy"] is None else checks.flag(options["zero_dummy"], "zero_dummy")
    law = family or _named_law(options, sample)
    mean, logit, seasonal = (sample.designs[role] for role in ("mean", "occurrence", "seasonal"))
    if logit.names and (occurrence is None or occurrence == Constant()):
        raise ValueError(
            "Covariates of the zeros need an equation: pass occurrence=Autologistic(0, 0), or another."
        )
    in_mean = has_zeros and (link == "log" if dummy is None else dummy)
    dynamics = Dynamics(
        mean_equation(options, mean, in_mean, into_mean, isinstance(family, LogFamily)),
        OccurrenceEquation(occurrence, bool(logit.intercept), logit.names, into_logit)
        if occurrence
        else None,
        seasonal.names,
        checks.flag(options.get("unit_mean", True), "unit_mean"),
        moving_starts(options["initial"], bool(seasonal.names)),
        _variance(options, sample, law, has_zeros and dummy is not False)
        if isinstance(law, VaryingFamily)
        else None,
    )
    if not all(part.regressors() for part in (dynamics.mean, dynamics.occurrence, dynamics.variance) if part):
        raise ValueError("An equation of this model has no terms. Keep its intercept.")
    return Specification(dynamics, law, sample.exposure is not None)


def _named_law(options: Mapping[str, Any], sample: Sample) -> type[ErrorLaw] | Family:
    law, kind = (
        LAWS[checks.choice(options["dist"], LAWS, "dist")],
        checks.choice(options["dispersion"], KINDS, "dispersion"),
    )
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
    kind, design, order = (
        options["dispersion"],
        sample.designs["variance"],
        lag_pair(options["var_order"], "var_order"),
    )
    order = (0, 0) if kind == "constant" else order
    return VarianceEquation(
        kind, order, bool(design.intercept), design.names, dummy, family, options.get("in_mean")
    )


@lru_cache(maxsize=256)
def derivatives_program(specification: Specification, series: str = "loglike") -> Program:
    """The log-likelihood, ``expected_loglike``, or a series of `System`, with its derivatives."""
    system = System(specification.dynamics)
    if series.endswith("loglike") and not hasattr(System, series):
        return Program.derivatives(specification.loglike(system, expected=series != "loglike"))
    return Program.derivatives(system.series(series))


@lru_cache(maxsize=256)
def joint_program(specification: Specification) -> Program:
    """`MixtureFamily.joint`, by regime."""
    family = specification.law
    assert isinstance(family, MixtureFamily)
    joint = family.joint(specification.observation(System(specification.dynamics)))
    return Program.values(dict(zip(family.prefixes, joint, strict=True)))
