"""What the summary of any fit says: its figures, its parameters, and its warnings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from zastats._data.sample import Sample, by_series
from zastats.distributions._margin import Margin
from zastats.estimation import _equalities
from zastats.results._cautions import cautions, mean_ratio
from zastats.results._fit import CRITERIA, Fit
from zastats.results.summary._rendering import Cells, Summary, TextTable, facts_table

_SHORT = {
    "mean": "",
    "occurrence": " (occ.)",
    "variance": " (var.)",
    "daily level": " (daily)",
    "mean in the lowest band": " (band 1)",
    "mean across zeros": " (zeros)",
}


class Description(NamedTuple):
    """The part of a summary that depends on the kind of model."""

    title: str
    facts: Cells
    in_words: str
    notes: list[str]


def summary_of(fit: Fit, description: Description, xname: Any, title: Any, alpha: float) -> Summary:
    names = fit.names if xname is None else [str(name) for name in xname]
    if len(names) != len(fit.names):
        raise ValueError(f"xname has {len(names)} names for {len(fit.names)} parameters. Give one for each.")
    heading = f"{description.title} Results" if title is None else str(title)
    facts = facts_table(description.facts, _fit_facts(fit), heading)
    return Summary([facts, parameter_table(fit, names, alpha)], _notes(fit, description))


def number(value: float) -> str:
    """Four decimals, and never fewer than three significant digits."""
    if value == 0 or not math.isfinite(value):
        return "0" if value == 0 else str(value)
    if not 1e-4 <= abs(value) < 1e6:
        return f"{value:.3e}"
    return f"{value:.{1 if abs(value) >= 1e4 else max(4, 2 - math.floor(math.log10(abs(value))))}f}"


def _stamps(index: pd.Index) -> list[str]:
    ends = index[[0, -1]]
    if isinstance(ends, pd.DatetimeIndex):
        local = index.tz_localize(None)
        dates_only = (local.normalize() == local).all()
        return [str(stamp.date() if dates_only else stamp.tz_localize(None).floor("s")) for stamp in ends]
    return [str(label) for label in ends]


def sample_facts(sample: Sample) -> Cells:
    first, last = _stamps(sample.index)
    return [["Sample:", first], ["", f"to {last}"]]


def _fit_facts(fit: Fit) -> Cells:
    rows = [["No. Observations:", f"{fit.nobs:,}"]]
    figures = {"Log-Likelihood": fit.llf} | {name.upper(): fit.criterion(name) for name in CRITERIA}
    rows += [[f"{label}:", f"{value:.4f}"] for label, value in figures.items()]
    rows.append(["Covariance Type:", fit.covariance[1]])
    outcome = "yes" if fit.estimate.converged else "NO (see notes)"
    rows.append(["Converged:", outcome if fit.found else "not fitted"])
    for label, value, _ in fit.persistence():
        heading = (
            "Largest eigenvalue" if label == "system" else f"Persistence{_SHORT.get(label, f' ({label})')}"
        )
        rows.append(
            [
                f"{heading.replace('occurrence of', 'occ.')}:",
                f"{value:.{6 if 0 < abs(1 - value) < 1e-4 else 4}f}",
            ]
        )
    for member in fit.problem.members:
        label = f"Fitted/data mean{f', {member.name}' if member.name else ''}:"
        rows.append([label, number(mean_ratio(fit, member.place))])
    return rows


def _row(
    name: str, value: float, error: float, critical: float, mark: str = "", test: bool = True
) -> list[str]:
    if not error > 0:
        return [name, number(value), mark or "nan", "", "", "", ""]
    z = value / error
    tested = [f"{z:.3f}", f"{2 * stats.norm.sf(abs(z)):.3f}"] if test else ["", ""]
    return [
        name,
        number(value),
        number(error),
        *tested,
        number(value - critical * error),
        number(value + critical * error),
    ]


def parameter_table(fit: Fit, names: Sequence[str], alpha: float) -> TextTable:
    estimate, errors, critical = fit.estimate, fit.errors(), stats.norm.isf(alpha / 2)
    groups: dict[str, Cells] = {}
    group_of = {parameter.name: parameter.group for parameter in fit.problem.table.parameters}
    for i, group in enumerate(group_of.values()):
        mark = "(fixed)" if estimate.fixed[i] else "(on bound)" if estimate.on_bound[i] else ""
        groups.setdefault(group, []).append(_row(names[i], fit.params[i], errors[i], critical, mark))
    after = {group_of[margin.names[-1]]: margin for margin in fit.problem.margins if margin.names}
    rows = [["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    for group, members in groups.items():
        rows += [[group], *members]
        if group in after:
            rows += _alternative_shapes(fit, after[group], critical)
    return TextTable(rows, "lrrrrrr", header=True)


def _alternative_shapes(fit: Fit, margin: Margin, critical: float) -> Cells:
    heading, shapes, jacobian = margin.at(fit.values).alternative_shapes()
    if not shapes:
        return []
    chosen = np.eye(len(fit.names))[[fit.names.index(name) for name in margin.names]]
    covariance, rows = fit.covariance_of(chosen, chosen), [[heading]]
    for (name, value), slopes in zip(shapes.items(), jacobian, strict=True):
        name += f".{margin.series}" if margin.series else ""
        if not (math.isfinite(value) and value):
            rows.append(_row(name, value, math.nan, critical, "(limit)"))
            continue
        error = float(np.sqrt(np.maximum(slopes @ covariance @ slopes, 0.0)))
        rows.append(_row(name, value, error, critical, "(implied)" if error == 0 else "", test=False))
    return rows


def _notes(fit: Fit, description: Description) -> list[str]:
    problem, estimate = fit.problem, fit.estimate
    notes = []
    if fit.found is None:
        notes.append("The parameters were given, not estimated; the standard errors treat them as estimates.")
        notes += [] if estimate.converged else ["They are not a regular maximum of the likelihood."]
    else:
        notes += [f"WARNING: {fault}" for fault in estimate.faults]
    warned = fit.found and estimate.converged and not fit.earlier  # only then were they Python warnings
    notes += [f"WARNING: {caution}" if warned else caution for caution in cautions(fit)]
    if fit.earlier:
        notes.append(f"The estimates and their errors come from an earlier fit, to {fit.earlier[1]:,} rows.")
    notes.append(description.in_words)
    if estimate.passed_over is not None:
        notes.append(
            f"A higher log-likelihood, {estimate.passed_over:.2f}, was passed over: there the recursion never "
            "forgets its start-up value, so it is no valid estimate. The dynamics are weakly determined."
        )
    if problem.members[0].daily:
        notes.append(
            "The level multiplies mu, which has no free intercept: level = daily.omega + daily.alpha * past "
            "days' means of y / (pattern * mu) + daily.beta * past levels."
        )
    if fit.lags.others:
        notes.append(
            f"The persistence leaves out {', '.join(fit.lags.others)}, through which the response feeds back."
        )
    if problem.table.equalities:
        notes.append(f"Constraints: {_equalities.in_words(problem.table.equalities)}.")
    for names, drivers, absent in fit.idle:
        drives = f"{', '.join(drivers)} {'is' if len(drivers) == 1 else 'are'}" if drivers else "All else is"
        notes.append(
            f"{drives} practically 0, so the data do not identify {', '.join(names)}. Use fewer lags."
            if absent
            else f"{drives} not significant, so the standard errors of {', '.join(names)} are unreliable."
        )
    for margin in problem.margins:
        errors, whose = margin.at(fit.values), f" of {margin.series}" if margin.series else ""
        if limit := errors.limit:
            notes.append(f"At these shapes the error law{whose} is {limit}.")
    if (blind := fit.rule.unknown(estimate) & ~estimate.unreliable).any():
        notes.append(
            f"The estimate of {', '.join(np.array(fit.names)[blind])} rests on rows that it fits perfectly, "
            "so only cov_type='nonrobust' gives it a standard error."
        )
    for meaning in estimate.limits:
        notes.append(f"The estimates lie on the limit of {meaning}; enforce_stationarity=False lifts it.")
    if estimate.limits or estimate.on_bound.any():
        notes.append("The standard errors take every bound that was reached as known.")
    notes += [
        f"The {label}{'' if label == 'system' else ' equation'} is not stationary."
        for label, _, stable in fit.persistence()
        if not stable
    ]
    return notes + description.notes + _rounding_notes(fit) + _sample_notes(fit)


def _rounding_notes(fit: Fit) -> list[str]:
    notes = []
    for member, y in zip(fit.problem.members, by_series(fit.sample.y), strict=True):
        if rounding := member.rounding:
            off = np.count_nonzero(rounding.off_grid(y))
            notes.append(
                f"The values{member.whose} count as rounded to {rounding.step:g}, and mu is the mean before that. Off "
                f"that grid: {off:,} of the {np.count_nonzero(y):,} positive values."
            )
            if (
                rounding.zero_cell
                and y.all()
                and (expected := fit.nobs - fit.fitted.moments[member.place].pi.sum()) > 5
            ):
                notes.append(
                    f"Values{member.whose} below half a step would be zeros. The model expects {expected:,.0f}, and "
                    "the data have none. If the least value is one step, use ZAMEM, whose first cell starts at 0."
                )
        elif (ties := fit.problem.ties[member.place]).heavy:
            notes.append(f"The values{member.whose} are heavily tied: {ties.in_words()}")
    return notes


def _sample_notes(fit: Fit) -> list[str]:
    problem = fit.problem
    sample, notes = problem.sample, []
    head, tail = int(sample.used.argmax()), int(sample.used[::-1].argmax())
    places = {"at the start": head, "inside": len(sample.used) - fit.nobs - head - tail, "at the end": tail}
    if not sample.used.all():
        counts = ", ".join(f"{count:,} {place}" for place, count in places.items() if count)
        notes.append(f"Rows left out for missing values: {counts}.")
    if len(sample.starts) > 1:
        notes.append(f"The recursions start {len(sample.starts):,} times.")
    if (initial := problem.initial) is not None:
        given = () if isinstance(initial, str) else np.ravel(initial)
        values = ", ".join("the default" if value is None else f"{value:g}" for value in given)
        notes.append(
            f"The recursions start at {f'mu = {values}' if values else 'their unconditional means'}."
        )
    return notes
