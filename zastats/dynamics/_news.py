"""The news terms: what the past observations contribute to the mean."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from zastats._basics.parameters import ATANH, LOG, Parameter
from zastats._engine import functions
from zastats._engine.graph import ONE, Call, Coefficient, Node

GROUP = "Mean equation"
DEFAULT_NEWS = {"linear": "y", "log": "log_eps", "power": "power"}  # by link


class ErrorMoments(NamedTuple):
    """Expectations of the error eps = y / mu, zeros included."""

    share: float  # P(eps > 0)
    mean: float
    mean_log: Any = 0.0  # of ln(eps), counted as 0 at a zero


class Observed(Protocol):
    """What news are made of: a `Member`."""

    width: Coefficient  # over which a kink is rounded off

    def series(self, name: str) -> Node: ...
    def parameter(self, name: str) -> Coefficient: ...


class News(NamedTuple):
    """One term."""

    formula: str
    build: Callable[[Observed], Node]
    # By link: E news = level + slope * E link(mu), as (level, slope). Absent where there is no such form.
    expectation: Mapping[str, Callable[[ErrorMoments], tuple[Any, float]]]
    parameters: tuple[Parameter, ...] = ()
    guesses: tuple[tuple[float, ...], ...] = ((),)
    smooth: bool = True
    growth: float | str = 1.0  # the power of eps that it grows like, or that parameter; 0 for a logarithm
    scaled: bool = False  # whether it has link(mu) as a factor


_DELTA = Parameter("news.delta", GROUP, 0.01, 10.0, LOG)
_KINK = (Parameter("news.b", GROUP, 0.0), Parameter("news.c", GROUP, -1 + 1e-6, 1 - 1e-6, ATANH), _DELTA)
_KINKED = News(
    "(|y/mu - b| + c (y/mu - b))^delta",
    lambda s: Call(functions.kinked, s.series("eps"), *(s.parameter(p.name) for p in _KINK), s.width),
    {},
    _KINK,
    guesses=((0.3, 0.3, 0.8), (1.0, 0.6, 1.0), (1.0, -0.6, 1.0), (3.0, -0.6, 1.5)),
    smooth=False,
    growth=_DELTA.name,
)

NEWS = {
    "y": News("y", lambda s: s.series("y"), {"linear": lambda e: (0.0, e.mean)}),
    "log_eps": News(
        "ln(y/mu)",
        lambda s: s.series("positive") * (s.series("log_y") - s.series("log_mu")),
        dict.fromkeys(DEFAULT_NEWS, lambda e: (e.mean_log, 0.0)),
        growth=0.0,
    ),
    "log_y": News(
        "ln(y)", lambda s: s.series("positive_log_y"), {"log": lambda e: (e.mean_log, e.share)}, growth=0.0
    ),
    "eps": News("y/mu", lambda s: s.series("eps"), dict.fromkeys(DEFAULT_NEWS, lambda e: (e.mean, 0.0))),
    "standardized": News("z", lambda s: s.series("standardized"), {"log": lambda e: (0.0, 0.0)}, growth=0.0),
    "abs": News(
        "|y/mu - 1|", lambda s: Call(functions.magnitude, s.series("eps") - ONE, s.width), {}, smooth=False
    ),
    "power": News(
        "(y/mu)^delta",
        lambda s: Call(functions.power, s.series("eps"), s.parameter(_DELTA.name)),
        {},
        (_DELTA,),
        guesses=((0.5,), (1.5,)),
        growth=_DELTA.name,
    ),
    "kinked": _KINKED,
    "scaled_kinked": _KINKED._replace(build=lambda s: s.series("state") * _KINKED.build(s), scaled=True),
}


def hinge(knot: float) -> News:
    """The term by which the slope of the news may change where eps passes a knot."""

    def build(s: Observed) -> Node:
        gap = s.series("eps") - ONE * knot
        return (gap + Call(functions.magnitude, gap, s.width)) * 0.5

    return News(f"max(y/mu - {knot:g}, 0)", build, {}, smooth=False)
