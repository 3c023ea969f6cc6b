"""Reads the options that describe the mean equation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from zastats._basics import checks
from zastats._data.sample import Sample
from zastats.dynamics._daily import DailyEquation
from zastats.dynamics._equation import MAX_LAG, lag_pair
from zastats.dynamics._mean import MeanEquation
from zastats.dynamics._news import DEFAULT_NEWS, NEWS

MAX_POINTS = 20  # knots, or thresholds
MAX_DAYS = 22


def mean_equation(
    options: Mapping[str, Any], sample: Sample, zero_dummy: bool, spillover: int, in_logs: bool
) -> MeanEquation:
    """Files from before `news_knots` and `thresholds` lack them, and so do some classes."""
    link, design = options["link"], sample.designs["mean"]
    names = _news_names(options["news"], link, in_logs)
    *counts, q = _lag_counts(options["order"], names)
    knots, thresholds = (_points(options.get(name), name) for name in ("news_knots", "thresholds"))
    if {"eps", "abs"} <= set(names) and 1.0 in knots:
        raise ValueError("The news 'eps' and 'abs' already have a knot at 1. Take it out of news_knots.")
    if thresholds and not design.intercept:
        raise ValueError(
            "With thresholds each band has its own omega. Keep the intercept, and give covariates that do not "
            "span a constant."
        )
    if link == "power" and not (any(counts) or q or design.names):
        raise ValueError("Without lags or covariates, link.power has no effect. Use link='linear'.")
    asymmetric, anchored = bool(sample.signs()), options.get("daily") is not None
    if asymmetric and not counts[0]:
        raise ValueError(
            "asymmetry repeats the lags of the news, and this order has none. Use order=(1, 0) or more."
        )
    if thresholds and anchored:
        raise ValueError(
            "Beside a daily level the mean has no intercept for thresholds to switch. Leave one out."
        )
    further = tuple((name, count) for name, count in zip(names[1:], counts[1:], strict=True) if count)
    return MeanEquation(
        link,
        names[0],
        (counts[0], q),
        bool(design.intercept),
        design.names,
        zero_dummy,
        spillover,
        further,
        knots if counts[0] else (),
        thresholds,
        asymmetric,
        anchored,
    )


def daily_equation(options: Mapping[str, Any], sample: Sample) -> DailyEquation | None:
    if options.get("daily") is None:
        return None
    order = lag_pair(options["daily"], "daily")
    if not order[0] or max(order) > MAX_DAYS:
        raise ValueError(
            f"daily needs a lag of the days' means, and at most {MAX_DAYS} of each kind, not {order}."
        )
    if sample.restart == "day":
        raise ValueError(
            "restart='day' would put the daily level back to its start each morning. Leave it out."
        )
    if isinstance(options["initial"], str):
        raise ValueError(
            "initial='unconditional' has no closed form with a daily level. Give a number, or None."
        )
    return DailyEquation(order)


def _news_names(news: Any, link: str, in_logs: bool) -> list[str]:
    choices = [name for name in NEWS if name != "standardized" or in_logs]
    listed = (
        news if isinstance(news, list | tuple) and news else [DEFAULT_NEWS[link] if news is None else news]
    )
    names = [checks.choice(name, choices, "news") for name in listed]
    if len(set(names)) < len(names):
        raise ValueError(f"news names a term twice: {news!r}. Give each once; order sets the lags.")
    if len(shaped := [name for name in names if NEWS[name].parameters]) > 1:
        raise ValueError(
            f"The news {shaped[0]!r} and {shaped[1]!r} would share news.delta. Keep one of them."
        )
    for name in names:
        if NEWS[name].scaled and link == "log":
            raise ValueError(
                f"news={name!r} is a multiple of link(mu), whose sign under the log link depends on the units of "
                "y. Use link='linear' or 'power'."
            )
    return names


def _lag_counts(order: Any, names: list[str]) -> list[int]:
    """For each news term, then for beta."""
    if len(names) == 1 or not isinstance(order, tuple | list | np.ndarray) or len(order) == 2:
        p, q = lag_pair(order, "order")
        return [*[p] * len(names), q]
    if len(order) != len(names) + 1:
        raise ValueError(
            f"order must be (p, q), or give the lags of each of the {len(names)} news terms and then q, not "
            f"{order!r}."
        )
    counts = [checks.count(count, "each entry of order", high=MAX_LAG) for count in order]
    if not counts[0] and any(counts[:-1]):
        raise ValueError(f"order gives the first news term, {names[0]!r}, no lags. Take it out of news.")
    return counts


def _points(value: Any, name: str) -> tuple[float, ...]:
    value = checks.listed(value, name, MAX_POINTS) if isinstance(value, range) else value
    points = [] if value is None else list(value) if np.ndim(value) else [value]
    numeric = all(isinstance(x, Real) and not isinstance(x, bool) and 0 < float(x) < math.inf for x in points)
    if not numeric or points != sorted(set(points)):
        raise ValueError(f"{name} must be a list of positive numbers in rising order, not {value!r}.")
    checks.count(len(points), f"The length of {name}", high=MAX_POINTS)
    return tuple(map(float, points))
