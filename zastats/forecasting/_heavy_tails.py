"""Where the errors' tails make the moments of a forecast infinite. Simulation may show more."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from zastats._basics.types import Mask
from zastats._data.future_rows import Rows
from zastats.distributions._varying import LogNormalFamily
from zastats.dynamics._dynamics import Dynamics
from zastats.dynamics._equation import longest_lag
from zastats.dynamics._mean import POWER
from zastats.dynamics._news import NEWS
from zastats.forecasting._closed_forms import sum_over_shocks
from zastats.forecasting._process import Past, Process

_HORIZON = 500  # the steps over which a shock is followed through a system


def infinite_moments(process: Process, rows: Rows, past: Past, place: int, order: float) -> Mask:
    """The rows in which E mu ** order of a series is infinite."""
    member = process.members[place]
    if process.errors[place].pool is not None or (member.variance and not member.in_logs):
        return rows.ages < 0
    if member.in_logs:
        return _infinite_in_logs(process, rows, past, order)
    return (
        _infinite_in_system(process, rows, place, order)
        if member.coupling
        else _infinite_alone(process, rows, order)
    )


def _infinite_alone(process: Process, rows: Rows, order: float) -> Mask:
    mean = process.members[0].mean
    if not mean.order[0]:
        return rows.ages < 0
    errors = process.errors[0].given(
        {name: column.mean(keepdims=True) for name, column in rows.columns.items()}
    )
    values = process.coefficients
    growths = {t.series: values[g] if isinstance(g := t.news.growth, str) else g for t in mean.terms()}
    power = max(growths.values())
    fastest = [series for series, growth in growths.items() if growth == power]

    def where(band: int, news: list[str], diverges: Callable[[float], bool]) -> Mask:
        """The rows that a shock reaches with such a response. An extreme shock puts y in an outer band."""
        equation, own = mean.within(band, values)
        inner = replace(process, members=(replace(process.members[0], mean=equation),), coefficients=own)
        return sum_over_shocks(inner, rows, lambda response, _: diverges(response), news) > 0

    def lacks(moment: float) -> bool:
        return bool(np.isinf(errors.law.moment(order * moment)).any())

    if mean.link != "log":
        lacking = bool(power) and lacks(power / (values[POWER.name] if mean.link == "power" else 1.0))
        return where(-1, fastest, lambda _: lacking)
    rounded = process.members[0].rounding  # then no positive value is small
    logs = [series for series, growth in growths.items() if not growth]
    from_small = where(0, logs, lambda response: response < 0 and not rounded and lacks(response))
    if not power:
        return from_small | where(-1, logs, lambda response: response > 0 and lacks(response))
    if errors.has_exponential_moment(power):
        return from_small
    # y is mu times eps, so its weight does not add to the others': both must be positive to be sure.
    of_y = [term.series for term in mean.terms() if term.news is NEWS["y"]]
    groups = [[series for series in fastest if (series in of_y) == side] for side in (True, False)]
    return from_small | np.all([where(-1, g, lambda response: response > 0) for g in groups if g], axis=0)


def _infinite_in_logs(process: Process, rows: Rows, past: Past, order: float) -> Mask:
    """The mean of y grows like exp(h), so a shock that reaches h through z ** 2 or exp(|z|) soon outweighs its tail.

    Only the first shock to a GARCH variance can be too small for that, if z is normal and h is small.
    """
    variance, values = process.members[0].variance, process.coefficients
    assert variance is not None
    normal = isinstance(variance.family, LogNormalFamily)
    growth = 0.5 * normal + (values["delta"] if variance.in_mean == "var" else 0.0)
    impact = values.get("var.alpha.L1", 0.0) + abs(values.get("var.gamma.L1", 0.0))
    reach = np.minimum(np.arange(len(rows.ages)), rows.ages) * (
        rows.ages >= longest_lag(variance.regressors())
    )
    if impact <= 0 or (growth <= 0 and variance.in_mean == "var"):
        return reach < 0
    ((_, first),) = process.paths(rows, past, 1, np.random.default_rng(0), "dispersion")
    mild = normal and not variance.logged and 2 * order * growth * impact * np.roll(first[0, 0, :, 0], 1) < 1
    return reach > mild


def _infinite_in_system(process: Process, rows: Rows, place: int, order: float) -> Mask:
    """Under the log link an error enters mu as a power, through its logarithm, or else in an exponent."""
    mean, ages, k = process.members[place].mean, rows.ages, len(process.members)
    if mean.link != "log":
        return ages < 0
    assert process.linearized
    linear, values, steps = process.linearized, process.coefficients, min(len(ages) - 1, _HORIZON)
    growths = {term.series: term.news.growth for term in mean.active_terms()} | {"linked": 0.0}
    responses = {s: order * linear.responses(values, steps, {s: np.ones(k)})[:, place] for s in growths}

    def infinite(step: int, source: Dynamics) -> bool:
        errors, rates = process.errors[source.place], dict[float, float]()
        for series, growth in growths.items():
            power = values.get(source.named(growth), 1.0) if isinstance(growth, str) else growth
            rates[power] = rates.get(power, 0.0) + responses[series][step, source.place]
        fastest = max(rates)
        heavy = (
            fastest > 0
            and rates[fastest] > 1e-12
            and (
                not errors.has_exponential_moment(fastest)
                or (mean.news_names == {"eps"} and errors.log_mgf(rates[fastest]) == np.inf)
            )
        )
        return bool(
            heavy or np.isinf(errors.law.moment(max(rates[0.0], 0.0) if source.rounding else rates[0.0]))
        )

    first = next((h for h in range(steps + 1) if any(infinite(h, m) for m in process.members)), len(ages))
    return (np.minimum(np.arange(len(ages)), ages) >= first) & (ages >= process.history)
