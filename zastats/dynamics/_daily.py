"""A level of the mean that moves once a day (Brownlees, Cipollini and Gallo 2011).

With v the day's mean of y / (pattern * mu), ``level[d] = omega + sum(alpha v[d - i]) + sum(beta level[d - j])``.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from zastats._engine import functions
from zastats._engine.graph import ONE, Call, Coefficient, Equation, Node, Term
from zastats.dynamics._equation import Regressor, lags

GROUP = "Daily level"
DAY = "x:<day>"  # the column that numbers the days


@dataclass(frozen=True)
class DailyEquation:
    order: tuple[int, int]

    def regressors(self) -> list[Regressor]:
        """Their lags count days."""
        p, q = self.order
        return [
            Regressor("daily.omega", "one"),
            *lags("daily.alpha", "day_mean", p),
            *lags("daily.beta", "level", q),
        ]

    @property
    def carried(self) -> list[str]:
        """What each row hands to the next: of its day so far, and of the days before."""
        p, q = self.order
        return [
            "day",
            "count",
            "total",
            *(f"mean{i}" for i in range(1, p)),
            *(f"level{j}" for j in range(max(q, 1))),
        ]


class DailyLevel:
    """The recursion row by row. A row learns that a day has ended by being the first of the next, so days may differ
    in length."""

    def __init__(
        self, equation: DailyEquation, day: Node, start: Coefficient, parameter: Callable[[str], Coefficient]
    ) -> None:
        self._last = last = {
            name: Equation(1, start if name.startswith(("mean", "level")) else None)
            for name in equation.carried
        }
        begun = Call(functions.below, ONE * 0.0, last["count"])
        first = begun * (Call(functions.below, last["day"], day) + Call(functions.below, day, last["day"]))
        self._same = same = ONE - first
        means: list[Node] = [Call(functions.divide, last["total"], last["count"] + ONE - begun)]
        means += [state for name, state in last.items() if name.startswith("mean")]
        levels: list[Node] = [state for name, state in last.items() if name.startswith("level")]
        past: dict[str, list[Node]] = {"one": [ONE], "day_mean": means, "level": levels}
        first_term, *others = (
            past[r.series][r.lag - 1] * parameter(r.coefficient) for r in equation.regressors()
        )
        moved = [sum(others, first_term), *levels]
        self.carried: dict[str, Node] = {"day": day, "count": ONE + same * last["count"]}
        self.carried |= {f"mean{i}": first * means[i - 1] + same * means[i] for i in range(1, len(means))}
        self.carried |= {f"level{j}": first * moved[j] + same * level for j, level in enumerate(levels)}
        self.level = self.carried["level0"]

    def fill(self, error: Node) -> None:
        """Closes the loop, given y over its whole mean."""
        self.carried["total"] = error * self.level + self._same * self._last["total"]
        for name, state in self._last.items():
            state.terms.append(Term(1.0, None, (self.carried[name],), 1))
