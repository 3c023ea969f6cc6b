"""The values at which the recursions are held while they start."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from zastats._basics.parameters import Derived, complex_step
from zastats._basics.types import Floats
from zastats.distributions._margin import Margin
from zastats.dynamics._coupling import decided
from zastats.dynamics._dynamics import Dynamics, Members
from zastats.dynamics._equation import KINK_WIDTH, SIZE_UNIT, Regressor, longest_lag, start_of
from zastats.dynamics._mean import POWER, MeanEquation
from zastats.dynamics._news import ErrorMoments
from zastats.dynamics._occurrence import logit

START_MEAN = start_of("state")
START_MU = "<start of mu>"  # under the power link, where the root of the state would be off by a rounding


class Averages(NamedTuple):
    """Sample values of y / exposure."""

    share: float
    mean: float
    mu: float  # the mean over the rows that mu describes; in a model of ln y, their geometric mean
    variance: float  # over the positive y: of ln y in such a model, and otherwise of y over their mean

    @classmethod
    def of(cls, y: Floats, dynamics: Dynamics, counted: float) -> Averages:
        """`counted` is the share of the rows that the error law describes."""
        share, mean = int(np.count_nonzero(y)) / y.size, float(y.mean())
        if dynamics.in_logs:
            logs = np.log(y[y > 0])
            return cls(share, mean, math.exp(logs.mean()), float(logs.var()))
        variance = float(np.var(y[y > 0] / (mean / share))) if dynamics.variance else 1.0
        return cls(share, mean, mean if dynamics.unit_mean else mean / counted, variance)

    def mu_in(self, dynamics: Dynamics) -> float:
        """The size of mu, which beside a daily level is a pure number."""
        return 1.0 if dynamics.daily else self.mu

    def errors(self) -> ErrorMoments:
        return ErrorMoments(self.share, self.mean / self.mu)


class StartUp(NamedTuple):
    """The start-up values of one series, which stay as they are whatever the data and the parameters."""

    averages: Averages
    values: Mapping[str, float]  # by state. That of the mean is ln mu under the log link, and otherwise mu.

    @classmethod
    def of(cls, dynamics: Dynamics, averages: Averages, initial: Any, chance: float | None = None) -> StartUp:
        """`chance` is the share of positive values in the rows that the logit decides, if those are not all."""
        mu = averages.mu_in(dynamics) if initial in (None, "unconditional") else float(initial)
        logged = dynamics.variance and dynamics.variance.logged
        values = {
            "state": math.log(mu) if dynamics.mean.link == "log" else mu,
            "logit": logit(averages.share if chance is None else chance)[0],
            "spread": math.log(averages.variance) if logged else averages.variance,
        }
        return cls(averages, values | ({"level": averages.mu} if dynamics.daily else {}))

    def constants(self, dynamics: Dynamics) -> dict[str, float]:
        own = {start_of(state): value for state, value in self.values.items()}
        return {
            dynamics.key(name): v
            for name, v in (own | {SIZE_UNIT: self.averages.mean, KINK_WIDTH: 0.0}).items()
        }


def start_ups(members: Members, series: Sequence[Floats], initial: Any) -> tuple[StartUp, ...]:
    """Those of a sample, without its exposure. `initial` is the option, or a list of it by series."""
    found, positive = [], np.array([y > 0 for y in series])
    for member, y in zip(members, series, strict=True):
        chance = None
        if member.rules:
            undecided = decided(member.rules, positive)[0]
            chance = float(positive[member.place][undecided].mean()) if undecided.any() else 0.5
        averages = Averages.of(y, member, np.count_nonzero(member.counted(positive)) / y.size)
        found.append(
            StartUp.of(member, averages, initial[member.place] if np.ndim(initial) else initial, chance)
        )
    return tuple(found)


def moving_starts(initial: Any, seasonal: bool, daily: bool) -> frozenset[str]:
    """Checks `initial`, and says which states' start-up values then depend on the parameters."""
    if daily and seasonal:
        return moving_starts(initial, seasonal, False) - {"state"} | {"level"}
    if isinstance(initial, str) and initial == "unconditional":
        return frozenset({"state", "logit", "spread"})
    if initial is None:
        return frozenset({"state", "spread"} if seasonal else ())
    if (
        isinstance(initial, bool)
        or not isinstance(initial, int | float | np.number)
        or not 0 < initial < math.inf
    ):
        raise ValueError(f"initial must be a positive number, 'unconditional' or None, not {initial!r}.")
    return frozenset({"spread"} if seasonal else ())


def start_up_rules(
    dynamics: Dynamics, margin: Margin, initial: Any, averages: Averages, data: Mapping[str, Floats]
) -> list[Derived]:
    """The start-up values that depend on the parameters."""
    moving = [
        state
        for state, terms in dynamics.states.items()
        if state in dynamics.moving_starts and longest_lag(terms)
    ]
    moving += ["level"] if "level" in dynamics.moving_starts else []
    if initial != "unconditional":
        return [_seasonal(dynamics, state, averages, data) for state in moving]
    if dynamics.mean.spillover or (dynamics.occurrence and dynamics.occurrence.spillover):
        raise ValueError(
            "initial='unconditional' has no closed form with spillovers. Give a number, or None."
        )
    return [
        _unconditional_mean(dynamics, margin, averages, data)
        if state == "state"
        else _unconditional(dynamics, state, averages, data)
        for state in moving
    ]


def raised_to_power(rules: Sequence[Derived], mu: float) -> list[Derived]:
    """The rules under the power link, given those for mu. Unless one of them moves it, the start-up mean is `mu`."""
    constant = Derived((START_MEAN,), (), lambda: ([mu], [[]]))
    plain = next((rule for rule in rules if rule.outputs == constant.outputs), constant)

    def function(power: float, *values: float) -> tuple[list[float], list[list[float]]]:
        (mean,), (slopes,) = plain.function(*values)
        state = np.power(mean, power)
        raised = [state * np.log(mean), *(state * power / mean * slope for slope in slopes)]
        return [state, mean], [raised, [0.0, *slopes]]

    others = [rule for rule in rules if rule is not plain]
    return [Derived((START_MEAN, START_MU), (POWER.name, *plain.inputs), function), *others]


def _seasonal(dynamics: Dynamics, state: str, averages: Averages, data: Mapping[str, Floats]) -> Derived:
    """The sample value of the series without its seasonal factor, just as under a known exposure."""
    positive = data[dynamics.key("y")] > 0
    places = np.flatnonzero(positive)
    columns = np.array([data[f"x:{name}"].take(places) for name in dynamics.seasonal])
    log_y = data[dynamics.key("log_y")].take(places)
    logged = (
        dynamics.mean.link == "log"
        if state == "state"
        else bool(state == "spread" and dynamics.variance and dynamics.variance.logged)
    )
    rows = round(len(positive) * averages.mean / averages.mu)  # that mu describes

    def function(*coefficients: float) -> tuple[list[float], list[Floats]]:
        logs = log_y - np.array(coefficients) @ columns
        if dynamics.in_logs and state == "state":
            return [logs.mean()], [-columns.mean(axis=1)]
        if dynamics.in_logs and state == "level":
            value = np.exp(logs.mean())
            by_row = np.full(len(logs), value / len(logs))
        elif dynamics.in_logs:
            value, by_row = logs.var(), 2 * (logs - logs.mean()) / len(logs)
        elif state != "spread":
            by_row = np.exp(logs) / rows
            value = by_row.sum()
        else:
            ratios = np.exp(logs) / np.exp(logs).mean()
            value = ratios.var()
            by_row = 2 * ratios * (ratios - 1 - value) / len(logs)
        slopes = -(columns @ by_row)
        return ([np.log(value)], [slopes / value]) if logged else ([value], [slopes])

    return Derived((dynamics.key(start_of(state)),), tuple(map(dynamics.named, dynamics.seasonal)), function)


def _levels(averages: Averages, data: Mapping[str, Floats]) -> dict[str, tuple[Any, float]]:
    """The expectation of the series that do not move with a state, as (level, 0)."""
    levels = {name: float(column.mean()) for name, column in data.items() if name.startswith("x:")}
    levels |= {"one": 1.0, "positive": averages.share, "zero": 1 - averages.share, "surprise": 0.0}
    return {name: (level, 0.0) for name, level in levels.items()}


def _fixed_point(
    regressors: Sequence[Regressor], weights: Sequence[Any], expected: Mapping[str, tuple[Any, float]]
) -> list[Any]:
    """The expectation of a state whose regressors have the expectations ``level + slope * state``."""
    pairs = [(weight, expected[r.series]) for r, weight in zip(regressors, weights, strict=True)]
    room = 1 - sum(weight * slope for weight, (_, slope) in pairs)
    level = sum(weight * level for weight, (level, _) in pairs)
    return [level / room if complex(room).real > 0 else math.nan]


def check_closed_form(dynamics: Dynamics, margin: Margin, errors: ErrorMoments) -> None:
    """Refuses ``initial="unconditional"`` where the mean equation has no known expectation."""
    mean, variance = dynamics.mean, dynamics.variance
    varying = (
        (variance.in_mean or not variance.of_log) if variance else getattr(margin.family, "covariates", ())
    )
    if (
        mean.thresholds
        or any(term.series not in mean.expected_news(errors) for term in mean.active_terms())
        or (_has_logs(mean) and varying)
    ):
        cause = (
            "thresholds" if mean.thresholds else f"the news {', '.join(map(repr, sorted(mean.news_names)))}"
        )
        raise ValueError(
            f"initial='unconditional' has no closed form with {cause} in this model. Give a number, or None."
        )


def _has_logs(mean: MeanEquation) -> bool:
    return any(name.startswith("log") for name in mean.news_names)


def _unconditional_mean(
    dynamics: Dynamics, margin: Margin, averages: Averages, data: Mapping[str, Floats]
) -> Derived:
    mean, errors, logarithmic = dynamics.mean, averages.errors(), _has_logs(dynamics.mean)
    check_closed_form(dynamics, margin, errors)
    regressors, levels = mean.regressors(), _levels(averages, data) | {"state": (0.0, 1.0)}
    inflation = -math.log(errors.share) if dynamics.unit_mean else 0.0

    def state(mean_log: Any, *weights: Any) -> list[Any]:
        news = mean.expected_news(errors._replace(mean_log=errors.share * (mean_log + inflation)))
        return _fixed_point(regressors, weights, levels | news)

    def function(*values: float) -> tuple[list[float], list[Floats]]:
        shapes = values[len(regressors) :]
        mean_log, by_shapes = margin.mean_log(*shapes) if logarithmic else (0.0, np.zeros(len(shapes)))
        value, (slopes,) = complex_step(state, mean_log, *values[: len(regressors)])
        return value, [np.concatenate([slopes[1:], slopes[0] * by_shapes])]

    return Derived((START_MEAN,), (*(r.coefficient for r in regressors), *margin.names), function)


def _unconditional(dynamics: Dynamics, state: str, averages: Averages, data: Mapping[str, Floats]) -> Derived:
    """For the logit or the variance."""
    regressors, expected = dynamics.states[state], _levels(averages, data)
    if state == "spread" and dynamics.variance:
        expected |= dynamics.variance.expectations(averages.share)
    elif dynamics.occurrence and (own := dynamics.occurrence.stationary_logit()):
        return own
    else:
        expected |= {
            "size": (float(np.maximum(data["y"] / averages.mean - 1, 0).mean()), 0.0),
            "logit": (0.0, 1.0),
        }
    return Derived(
        (start_of(state),),
        tuple(regressor.coefficient for regressor in regressors),
        lambda *values: complex_step(lambda *weights: _fixed_point(regressors, weights, expected), *values),
    )
