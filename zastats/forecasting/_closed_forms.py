"""The forecasts of a lone series that have a closed form."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import special

from zastats._basics.types import Floats
from zastats._data.future_rows import Rows
from zastats.dynamics._equation import Regressor, longest_lag, start_of
from zastats.dynamics._news import ErrorMoments
from zastats.forecasting._process import Past, Process

_FORGOTTEN = 1e-17  # a response below which a shock no longer shows


def _known_part(process: Process, regressors: list[Regressor], rows: Rows) -> Floats:
    """The terms of an equation that have no lag."""
    total = np.zeros(len(rows.ages))
    for name, series, lag, *_ in regressors:
        if not lag:
            total += process.coefficients[name] * (1.0 if series == "one" else rows.columns[series])
    return total


def _error_moments(process: Process, share: float) -> tuple[ErrorMoments, float]:
    """Those of y / mu in a row with this chance of a positive value, and the factor on a positive draw."""
    (member,), (errors,) = process.members, process.errors
    factor = 1 / share if member.occurrence and member.unit_mean and share else 1.0
    mean_log = share * (errors.expected_log() + np.log(factor))
    return ErrorMoments(share, 1.0 if member.unit_mean else share, mean_log), factor


def chances(process: Process, rows: Rows, past: Past) -> Floats | None:
    """P(y > 0) in each row, where the logit depends on no more of the past than whether the last y was zero."""
    occurrence = process.members[0].occurrence
    assert occurrence
    regressors = occurrence.regressors()
    lagged = [regressor for regressor in regressors if regressor.lag]
    if any(r.lag > 1 or r.series not in ("positive", "zero") for r in lagged):
        return None
    logit = _known_part(process, regressors, rows)
    if not lagged:
        return special.expit(logit)
    after = {
        series: special.expit(
            logit + sum(process.coefficients[r.coefficient] for r in lagged if r.series == series)
        )
        for series in ("positive", "zero")
    }
    found = []
    last = float(past["positive"][-1])
    start = special.expit(process.coefficients[start_of("logit")])
    for age, stay, leave in zip(
        rows.ages.tolist(), after["positive"].tolist(), after["zero"].tolist(), strict=True
    ):
        last = last * stay + (1 - last) * leave if age else start
        found.append(last)
    return np.array(found)


def means(process: Process, rows: Rows, past: Past, chance: Floats | None) -> Floats | None:
    """E y in each row, where it has a closed form."""
    dynamics, mean = process.members[0], process.members[0].mean
    independent = not (dynamics.occurrence and longest_lag(dynamics.occurrence.regressors()))
    constant = independent and chance is not None and np.ptp(chance) == 0 and not process.errors[0].reads
    if mean.thresholds or dynamics.daily or dynamics.rounding:
        return None
    if dynamics.in_logs or mean.spillover or not (independent or dynamics.unit_mean or not mean.order[0]):
        return None
    if chance is None and not (dynamics.unit_mean and not (mean.zero_dummy and mean.order[0])):
        return None
    shares = np.full(len(rows.ages), 0.5) if chance is None else chance  # unread where they are unknown
    if (
        not mean.order[0]
        or mean.is_linear
        or (mean.link == "linear" and constant and mean.news_names <= {"y", "eps", "log_eps"})
    ):
        state = _expected_states(process, rows, past, shares)
    elif (
        mean.link == "log"
        and constant
        and mean.is_basic
        and not mean.asymmetric
        and (spread := _log_spread(process, rows, float(shares[0]))) is not None
    ):
        state = _expected_states(process, rows, past, None) + spread
    else:
        return None
    season = sum(process.coefficients[name] * rows.columns[f"x:{name}"] for name in dynamics.seasonal)
    with np.errstate(over="ignore"):
        level = (
            np.exp(state + season)
            if mean.link == "log"
            else mean.mu_at(state, process.coefficients) * np.exp(season)
        )
    return rows.in_units(level if dynamics.unit_mean else level * shares)


def _expected_states(process: Process, rows: Rows, past: Past, shares: Floats | None) -> Floats:
    """E link(mu) in each row. Without `shares`, its value if every shock to come were absent."""
    mean, regressors = process.members[0].mean, process.members[0].mean.regressors()
    terms = [(process.coefficients[name], series, lag) for name, series, lag, *_ in regressors if lag]
    series = {name: list(past[name]) for _, name, _ in terms}
    held, states = longest_lag(regressors), []

    @cache
    def news(share: float | None) -> dict[str, tuple[float, float]]:
        errors = ErrorMoments(1.0, 0.0) if share is None else _error_moments(process, share)[0]
        return mean.expected_news(errors)

    known = _known_part(process, regressors, rows).tolist()
    for t, age in enumerate(rows.ages.tolist()):
        state = known[t] + sum(weight * series[name][-lag] for weight, name, lag in terms)
        states.append(process.coefficients[start_of("state")] if age < held else state)
        share = None if shares is None else float(shares[t])
        latest = {"state": states[-1], "zero": 0.0 if share is None else 1 - share}
        for name, (level, slope) in news(share).items():
            latest[name] = level + slope * states[-1]
        for name, values in series.items():
            values.append(latest[name])
    return np.array(states)


def _responses(process: Process, length: int, deaf: int, news: Collection[str]) -> Floats:
    """How ln mu moves, 1 to `length` rows later, with a row's `news` together (first row) and zero dummy (second).

    The first `deaf` of those rows are in a start-up.
    """
    from scipy import signal

    mean, values = process.members[0].mean, process.coefficients
    impulses = np.zeros((2, length + longest_lag(mean.regressors())))
    for name, series, lag, *_ in mean.regressors():
        if series in (*news, "zero"):
            impulses[int(series == "zero"), lag - 1] += values[name]
    impulses[:, :deaf] = 0.0
    feedback = mean.autoregression(ErrorMoments(1.0, 1.0)).coefficients(values)
    return signal.lfilter([1.0], [1.0, *-feedback], impulses)[:, :length]


def sum_over_shocks(
    process: Process, rows: Rows, effect: Callable[[float, float], float], news: Collection[str] = ("news",)
) -> Floats:
    """For each row, the sum of ``effect(responses)`` over the shocks between the last start and that row."""
    n, held = len(rows.ages), longest_lag(process.members[0].mean.regressors())

    @cache
    def effects(deaf: int) -> Floats:
        responses = _responses(process, n, deaf, news)
        return np.array(
            [effect(a, b) if abs(a) + abs(b) > _FORGOTTEN else 0.0 for a, b in responses.T.tolist()]
        )

    total = np.zeros(n)
    edges = [*np.union1d(0, np.flatnonzero(rows.ages == 0)).tolist(), n]
    for first, end in pairwise(edges):
        # The shocks that start-up rows follow.
        early = min(max(held - 1 - int(rows.ages[first]), 0), end - first - 1)
        for shock in range(first, first + early):
            total[shock + 1 : end] += effects(held - 1 - int(rows.ages[shock]))[: end - shock - 1]
        total[first + early + 1 : end] += np.cumsum(effects(0)[: end - first - early - 1])
    return total


def _log_spread(process: Process, rows: Rows, share: float) -> Floats | None:
    """ln E exp(what the shocks to come add to ln mu), where they are independent and add linearly."""
    news = process.members[0].mean.news
    if news not in ("log_eps", "eps") and (news, share) != ("log_y", 1.0):
        return None
    factor = _error_moments(process, share)[1]

    def effect(by_news: float, by_zero: float) -> float:
        positive = (
            process.errors[0].log_mgf(by_news * factor)
            if news == "eps"
            else process.errors[0].log_power(by_news) + by_news * math.log(factor)
        )
        if positive is None:
            return math.nan
        return (
            positive
            if share == 1
            else float(np.logaddexp(math.log(share) + positive, math.log1p(-share) + by_zero))
        )

    total = sum_over_shocks(process, rows, effect)
    return None if np.isnan(total).any() else total
