"""What the summary of any fit says: its figures, its parameters, and its warnings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from zastats.distributions._family import Law
from zastats.results.summary._rendering import Rows, Summary, Table, facts_table


class FittedLaw(NamedTuple):
    law: Law
    names: Sequence[str]  # of its parameters
    series: str  # empty in a model of one


class Description(NamedTuple):
    """The part of a summary that depends on the kind of model."""

    title: str
    facts: Rows
    in_words: str
    persistences: list[
        tuple[str, str, float, bool]
    ]  # the label, the subject, the value, and whether it is stationary
    laws: list[FittedLaw]
    notes: list[str]


def summary_of(results: Any, description: Description, xname: Any, title: Any, alpha: float) -> Summary:
    names = results._names if xname is None else [str(name) for name in xname]
    if len(names) != len(results._names):
        raise ValueError(
            f"xname has {len(names)} names for {len(results._names)} parameters. Give one for each."
        )
    heading = f"{description.title} Results" if title is None else str(title)
    facts = facts_table(description.facts, _fit_facts(results, description), heading)
    return Summary(
        [facts, parameter_table(results, names, alpha, description.laws)], _notes(results, description)
    )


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


def sample_facts(sample: Any) -> Rows:
    first, last = _stamps(sample.index)
    return [["Sample:", first], ["", f"to {last}"]]


def _fit_facts(results: Any, description: Description) -> Rows:
    rows = [["No. Observations:", f"{results.nobs:,}"]]
    figures = {"Log-Likelihood": results.llf, "AIC": results.aic, "BIC": results.bic, "HQIC": results.hqic}
    rows += [[f"{label}:", f"{value:.4f}"] for label, value in figures.items()]
    rows.append(["Covariance Type:", results._covariance[1]])
    outcome = "yes" if results.converged else "NO (see notes)"
    rows.append(["Converged:", outcome if results._fit else "not fitted"])
    for label, _, value, _ in description.persistences:
        rows.append([f"{label}:", f"{value:.{6 if 0 < abs(1 - value) < 1e-4 else 4}f}"])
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


def parameter_table(results: Any, names: Sequence[str], alpha: float, laws: Sequence[FittedLaw]) -> Table:
    estimate, errors, critical = results._estimate, results.bse.to_numpy(), stats.norm.isf(alpha / 2)
    groups: dict[str, Rows] = {}
    group_of = {parameter.name: parameter.group for parameter in results._problem.table.parameters}
    for i, group in enumerate(group_of.values()):
        mark = "(fixed)" if estimate.fixed[i] else "(on bound)" if estimate.on_bound[i] else ""
        groups.setdefault(group, []).append(_row(names[i], results._params[i], errors[i], critical, mark))
    after = {group_of[fitted.names[-1]]: fitted for fitted in laws if fitted.names}
    rows = [["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    for group, members in groups.items():
        rows += [[group], *members]
        if group in after and (alternatives := _alternative_shapes(results, after[group], critical)):
            rows += [[after[group].law._derived_heading], *alternatives]
    return Table(rows, "lrrrrrr", header=True)


def _alternative_shapes(results: Any, fitted: FittedLaw, critical: float) -> Rows:
    shapes, jacobian = fitted.law._alternative_shapes()
    if not shapes:
        return []
    covariance, rows = results.cov_params(column=list(fitted.names)).to_numpy(), []
    for (name, value), slopes in zip(shapes.items(), jacobian, strict=True):
        name += f".{fitted.series}" if fitted.series else ""
        if not (math.isfinite(value) and value):
            rows.append(_row(name, value, math.nan, critical, "(limit)"))
            continue
        error = float(np.sqrt(np.maximum(slopes @ covariance @ slopes, 0.0)))
        rows.append(_row(name, value, error, critical, "(implied)" if error == 0 else "", test=False))
    return rows


def _notes(results: Any, description: Description) -> list[str]:
    problem, estimate = results._problem, results._estimate
    notes = []
    if results._fit is None:
        notes.append("The parameters were given, not estimated; the standard errors treat them as estimates.")
        notes += [] if estimate.converged else ["They are not a regular maximum of the likelihood."]
    else:
        notes += [f"WARNING: {fault}" for fault in estimate.faults]
    if results._fitted_rows:
        notes.append(
            f"The estimates and their errors come from an earlier fit, to {results._fitted_rows:,} rows."
        )
    notes.append(description.in_words)
    if estimate.passed_over is not None:
        notes.append(
            f"A higher log-likelihood, {estimate.passed_over:.2f}, was passed over: there the recursion never "
            "forgets its start-up value, so it is no valid estimate. The dynamics are weakly determined."
        )
    if estimate.converged and not problem.is_invertible(results._params):
        notes.append("WARNING: The recursion is not invertible: it never forgets its start-up value.")
    for law, _, series in description.laws:
        whose = f" of {series}" if series else ""
        if limit := law._limit():
            notes.append(f"At these shapes the error law{whose} is {limit}.")
        if (tail := law._tail_index) < 1.1:
            notes.append(
                f"WARNING: The errors{whose} barely have a mean (tail index {tail:.4f}), so mu, the fitted values and "
                "the forecast means are unreliable. Use quantiles, or another error law."
            )
    if (blind := results._rule.unknown(estimate) & ~estimate.unreliable).any():
        notes.append(
            f"The estimate of {', '.join(np.array(results._names)[blind])} rests on rows that it fits perfectly, "
            "so only cov_type='nonrobust' gives it a standard error."
        )
    for meaning in estimate.limits:
        notes.append(f"The estimates lie on the limit of {meaning}; enforce_stationarity=False lifts it.")
    if estimate.limits or estimate.on_bound.any():
        notes.append("The standard errors take every bound that was reached as known.")
    notes += [
        f"The {subject} is not stationary."
        for _, subject, _, stable in description.persistences
        if not stable
    ]
    groups = results._rule.groups
    if groups is not None and groups.max() < estimate.basis.shape[1]:
        notes.append("WARNING: There are no more clusters than parameters, so the covariance is singular.")
    return notes + description.notes + _sample_notes(results)


def _sample_notes(results: Any) -> list[str]:
    problem = results._problem
    sample, notes = problem.sample, []
    head, tail = int(sample.used.argmax()), int(sample.used[::-1].argmax())
    places = {
        "at the start": head,
        "inside": len(sample.used) - results.nobs - head - tail,
        "at the end": tail,
    }
    if not sample.used.all():
        counts = ", ".join(f"{count:,} {place}" for place, count in places.items() if count)
        notes.append(f"Rows left out for missing values: {counts}.")
    if len(sample.starts) > 1:
        notes.append(f"The recursions start {len(sample.starts):,} times.")
    if (initial := problem.initial) is not None:
        values = "" if isinstance(initial, str) else ", ".join(f"{value:g}" for value in np.ravel(initial))
        notes.append(
            f"The recursions start at {f'mu = {values}' if values else 'their unconditional means'}."
        )
    return notes
