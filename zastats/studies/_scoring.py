"""The one-step forecasts of the rows that follow a fit, each from the rows before it, and their losses."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from zastats import diagnostics
from zastats._basics.types import Floats, Integers
from zastats._data.future_rows import Rows
from zastats._data.sample import Sample, by_series
from zastats._likelihood.fitted import Fitted
from zastats.distributions import ZeroAugmented
from zastats.distributions._rounded import cdf_jump, chance_of_positive, recorded
from zastats.dynamics._dynamics import Dynamics
from zastats.results._fit import Fit

LOSSES = ("log_score", "crps", "qlike", "brier")
COLUMNS = (
    "observed",
    "forecast",
    "prob_zero",
    "pit",
    *LOSSES,
    "jump",
)  # the PIT lies below "pit" by up to "jump"
DRAWS = 1024  # of each row, where a series depends on the current values of others


def score(fit: Fit, sample: Sample, table: Floats, rng: np.random.Generator) -> str:
    """Fills `table`, series by rows by `COLUMNS`, for what follows the fit's rows in `sample`.

    Says why if any row has no forecast. Unlike ``append``, it goes on past a row that the fit thought impossible.
    """
    longer = fit.at(fit.params, fit.view.on(sample, fit.problem.start_ups_at(fit.params))).fitted
    members, valid = longer.problem.members, np.arange(len(sample.y)) >= fit.nobs
    for member, moments in zip(members, longer.unrounded, strict=True):
        valid &= np.isfinite(moments.scale) & (moments.scale > 0) & np.isfinite(moments.pi)
        if member.variance:
            valid &= longer.series("dispersion", member.place) > 0
    rows = np.flatnonzero(valid)
    conditional = [member.place for member in members if _is_conditional(longer, member)]
    for place, y in enumerate(by_series(sample.y)[:, rows] if rows.size else ()):
        if place not in conditional:
            table[place, rows - fit.nobs] = _exact(y, longer.distribution(place, rows))
    if conditional and rows.size:
        for row, found in zip(rows, _simulated(longer, rows, conditional, rng), strict=True):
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


def _qlike(y: Any, mean: Any) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            y > 0, np.nan_to_num(np.log(mean) + y / mean, nan=np.inf, posinf=np.inf), np.log(mean)
        )


def _exact(y: Floats, law: ZeroAugmented) -> Floats:
    mean, zero, (low, high) = law.mean(), 1 - chance_of_positive(law), cdf_jump(law, y)
    columns = {"observed": y, "forecast": mean, "prob_zero": zero, "pit": high, "qlike": _qlike(y, mean)}
    columns |= {**diagnostics.forecast_scores(y, law), "jump": high - low}
    return np.column_stack([columns[name] for name in COLUMNS])


def _simulated(
    fitted: Fitted, rows: Integers, places: list[int], rng: np.random.Generator
) -> Iterator[Floats]:
    """For each row, series by `COLUMNS`. A series' law is the average of its laws given draws of the others."""
    process, sample, known = fitted.process, fitted.problem.sample, Rows.of(fitted.problem.sample)
    gaps = (2 * np.arange(DRAWS) - DRAWS + 1) / (DRAWS * (DRAWS - 1))  # E |X - X'| / 2 from sorted draws
    for row, past in zip(rows.tolist(), fitted.pasts(rows.tolist()), strict=True):
        here = known.part(slice(row, row + 1))
        batches = process.paths(here, past, DRAWS, rng, "observed", "scale", "chance", "rounding_error")
        draws, scales, chances, lost = np.concatenate([batch[:, :, 0] for _, batch in batches], axis=2)
        found = np.full((len(places), len(COLUMNS)), np.nan)
        for line, i in zip(found, places, strict=True):
            y, unit = sample.y[row, i], here.of_series(i).in_units(np.ones(1))
            line[0] = y
            if not (
                np.isfinite(scales[i]) & (scales[i] > 0)
            ).all():  # a linear mean that some draws turn negative
                continue
            law = recorded(process.errors[i].law, chances[i], unit * scales[i], process.members[i].rounding)
            values = unit * np.sort(draws[i])
            mean, zero = (
                max(np.mean(law.pi * law.scale + unit * lost[i]), 0.0),
                1 - np.mean(chance_of_positive(law)),
            )
            low, high = map(np.mean, cdf_jump(law, y))
            log_score = math.log(DRAWS) - special.logsumexp(law.logpdf(y))
            crps = np.abs(values - y).mean() - gaps @ values
            line[1:] = mean, zero, high, log_score, crps, _qlike(y, mean), (zero - (y == 0)) ** 2, high - low
        yield found
