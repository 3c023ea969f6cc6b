"""The one-step forecasts of the rows that follow a fit, each from the rows before it, and their losses."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from zastats import diagnostics
from zastats._basics.types import Floats, Integers
from zastats._data.future_rows import Rows
from zastats._data.sample import Sample, by_series
from zastats._likelihood.fitted import Fitted
from zastats.distributions import ZeroAugmented
from zastats.distributions._margin import FittedMargin
from zastats.distributions._rounded import cdf_jump, chance_of_positive, recorded
from zastats.dynamics._dynamics import Dynamics
from zastats.forecasting._process import Process
from zastats.results._fit import Fit
from zastats.studies._losses import sample_crps, sample_median

# The PIT lies below "pit" by up to "jump".
SCORED = ("observed", "forecast", "prob_zero", "pit", "log_score", "crps", "brier", "median", "jump")
DRAWS = 1024  # of each row, where a series depends on the current values of others


def extended(fit: Fit, sample: Sample) -> Fit:
    """The fit on a sample that begins with its rows. Unlike ``append``, it goes past an impossible row."""
    return fit.at(fit.params, fit.view.on(sample, fit.problem.start_ups_at(fit.params)))


def score(fit: Fit, longer: Fitted, table: Floats, rng: np.random.Generator) -> str:
    """Fills `table`, series by rows by `SCORED`, for what follows the fit's rows. Says why if any has no forecast."""
    sample = longer.problem.sample
    members, valid = longer.problem.members, np.arange(len(sample.y)) >= fit.nobs
    for member, moments in zip(members, longer.unrounded, strict=True):
        valid &= np.isfinite(moments.scale) & (moments.scale > 0) & np.isfinite(moments.pi)
        if member.variance:
            valid &= longer.series("dispersion", member.place) > 0
    rows = np.flatnonzero(valid)
    conditional = [member.place for member in members if _is_conditional(longer, member)]
    for place, y in enumerate(by_series(sample.y)[:, rows] if rows.size else ()):
        if place not in conditional:
            table[place, rows - fit.nobs] = _exact(
                y, longer.distribution(place, rows), fit.usual.errors[place]
            )
    if conditional and rows.size:
        for row, found in zip(rows, _simulated(longer, fit.usual, rows, conditional, rng), strict=True):
            table[conditional, row - fit.nobs] = found
    if valid[fit.nobs :].all():
        return ""
    return (
        f"At row {sample.index[fit.nobs + valid[fit.nobs :].argmin()]} the mean or the variance is not positive and "
        "finite. The log link and the egarch form keep them positive."
    )


def _is_conditional(fitted: Fitted, member: Dynamics) -> bool:
    """Whether its fitted distribution knows the current values of other series, if only by way of the factor."""
    members = fitted.problem.members
    return member.reads_current or bool(
        fitted.factor and member is not members[-1] and any(other.reads_current for other in members)
    )


def _exact(y: Floats, law: ZeroAugmented, errors: FittedMargin) -> Floats:
    mean, zero, (low, high) = law.mean(), 1 - chance_of_positive(law), cdf_jump(law, y)
    columns = {"observed": y, "forecast": mean, "prob_zero": zero, "pit": high}
    columns["median"] = errors.exact(law).ppf(np.array(0.5))
    columns |= {**diagnostics.forecast_scores(y, law), "jump": high - low}
    return np.column_stack([columns[name] for name in SCORED])


def _simulated(
    fitted: Fitted, usual: Process, rows: Integers, places: list[int], rng: np.random.Generator
) -> Iterator[Floats]:
    """For each row, series by `SCORED`. A series' law is the average of its laws given draws of the others."""
    process, sample, known = fitted.process, fitted.problem.sample, Rows.of(fitted.problem.sample)
    quasi, (apart,) = any(errors.stands_in for errors in usual.errors), rng.spawn(1)
    for row, past in zip(rows.tolist(), fitted.pasts(rows.tolist()), strict=True):
        here = known.part(slice(row, row + 1))
        batches = process.paths(here, past, DRAWS, rng, "observed", "scale", "chance", "rounding_error")
        draws, scales, chances, lost = np.concatenate([batch[:, :, 0] for _, batch in batches], axis=2)
        typical = draws
        if quasi:  # the median comes from the residuals
            batches = usual.paths(here, past, DRAWS, apart, "observed")
            typical = np.concatenate([batch[0, :, 0] for _, batch in batches], axis=1)
        found = np.full((len(places), len(SCORED)), np.nan)
        for line, i in zip(found, places, strict=True):
            y, unit = sample.y[row, i], here.of_series(i).in_units(np.ones(1))
            line[0] = y
            if not (
                np.isfinite(scales[i]) & (scales[i] > 0)
            ).all():  # a linear mean that some draws turn negative
                continue
            law = recorded(process.errors[i].law, chances[i], unit * scales[i], process.members[i].rounding)
            mean, zero = (
                max(np.mean(law.pi * law.scale + unit * lost[i]), 0.0),
                1 - np.mean(chance_of_positive(law)),
            )
            low, high = map(np.mean, cdf_jump(law, y))
            log_score = math.log(DRAWS) - special.logsumexp(law.logpdf(y))
            crps, median = sample_crps(unit * np.sort(draws[i]), y), sample_median(unit * np.sort(typical[i]))
            line[1:] = mean, zero, high, log_score, crps, (zero - (y == 0)) ** 2, median, high - low
        yield found
