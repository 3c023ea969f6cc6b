"""The models of R's ACDm, as options."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from zastats._basics import checks, notices


class _Equation(NamedTuple):
    link: str
    news: tuple[str, ...]
    points: str | None = None  # the option that its break points become
    counts: int = 2  # the length of its order


EQUATIONS = {
    "ACD": _Equation("linear", ("y",)),
    "LACD1": _Equation("log", ("log_eps",)),
    "LACD2": _Equation("log", ("eps",)),
    "EXACD": _Equation("log", ("eps", "abs")),
    "BCACD": _Equation("log", ("power",)),
    "BACD": _Equation("power", ("power",)),
    "ABACD": _Equation("power", ("kinked",)),
    "AACD": _Equation("power", ("scaled_kinked",)),
    "AMACD": _Equation("linear", ("y", "eps"), counts=3),
    "SNIACD": _Equation("linear", ("eps",), "news_knots"),
    "LSNIACD": _Equation("log", ("eps",), "news_knots"),
    "TACD": _Equation("linear", ("y",), "thresholds"),
    "TAMACD": _Equation("linear", ("y", "eps"), "thresholds", 3),
}


def acdm_options(model: Any, order: Any, break_points: Any) -> dict[str, Any]:
    model = checks.choice(model.upper() if isinstance(model, str) else model, EQUATIONS, "model")
    link, news, points, counts = EQUATIONS[model]
    order = (1,) * counts if order is None else order
    if not isinstance(order, tuple | list | np.ndarray) or len(order) != counts:
        raise ValueError(
            f"The order of {model} is {'(p, q)' if counts == 2 else '(p, r, q)'}, not {order!r}."
        )
    order = tuple(checks.count(count, "each entry of order") for count in order)
    if counts == 3 and not order[0]:
        news, order = news[1:], order[1:]
    options = {"link": link, "news": news[0] if len(news) == 1 else list(news), "order": order}
    if points == "news_knots" and order[0] > 1:
        notices.warn(
            f"ACDm's {model} shifts all the slopes of a later lag by one number. Here each lag has slopes of its "
            "own, so the model nests ACDm's and has more parameters.",
            UserWarning,
        )
    if points:
        return options | {points: [1.0] if break_points is None else break_points}
    if break_points is not None:
        raise ValueError(f"{model} has no break points. Leave break_points out, or choose SNIACD or TACD.")
    return options
