"""Covariates that are functions of the past responses. In a sample they are data; a simulation computes them."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from zastats._engine import functions
from zastats._engine.graph import ONE, Call, Node, Sum, Term

# Each with its form in the engine and in NumPy.
_FUNCTIONS: dict[str, tuple[Callable[..., Node], Callable[..., Any]]] = {
    "times": (lambda a, b: a * b, np.multiply),
    "divide": (lambda a, b: Call(functions.divide, a, b), np.divide),
    "log": (lambda a: Call(functions.log, a), np.log),
    "exp": (lambda a: Call(functions.exp, a), np.exp),
    "root": (lambda a: Call(functions.root, a), np.sqrt),
    "below": (lambda a, b: Call(functions.below, a, b), lambda a, b: 1.0 * (a < b)),
    "mask": (lambda a, b: Call(functions.mask, a, b), lambda a, b: np.where(b != 0, a, 0.0)),
}

_MOST_FACTORS = 1024  # of a whole power; beyond it even 2 overflows
Slopes = dict[tuple[int, int], float]  # by the place of a series and a lag


@dataclass(frozen=True, eq=False)
class Fed:
    """An expression. Its `kind` is one of `_FUNCTIONS`, or:

    - "lag": the recorded value of a series, with its place and the lag as `parts`;
    - "known": the column whose name is the one part;
    - "sum": the first weight, plus the parts times the other weights.
    """

    kind: str
    parts: tuple[Any, ...] = ()
    weights: tuple[float, ...] = ()

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fed) and self._digest == other._digest

    @cached_property
    def _digest(self) -> bytes:
        """Parts are shared, so comparing them one by one could take exponential time."""
        parts = [part._digest if isinstance(part, Fed) else part for part in self.parts]
        return hashlib.sha256(repr((self.kind, parts, [*map(float, self.weights)])).encode()).digest()

    @staticmethod
    def of(value: Fed | float) -> Fed:
        return value if isinstance(value, Fed) else Fed("sum", (), (float(value),))

    @staticmethod
    def call(function: str, *parts: Fed | float) -> Fed:
        return Fed(function, tuple(map(Fed.of, parts)))

    @staticmethod
    def combined(pairs: Any) -> Fed:
        """The sum of weights times expressions."""
        level, found = 0.0, dict[Fed, float]()
        for weight, value in pairs:
            own = value if (value := Fed.of(value)).kind == "sum" else Fed("sum", (value,), (0.0, 1.0))
            level += weight * own.weights[0]
            for part, share in zip(own.parts, own.weights[1:], strict=True):
                found[part] = found.get(part, 0.0) + weight * share
        return Fed("sum", tuple(found), (level, *found.values()))

    @property
    def constant(self) -> float | None:
        return self.weights[0] if self.kind == "sum" and not self.parts else None

    def __add__(self, other: Fed | float) -> Fed:
        return Fed.combined([(1.0, self), (1.0, other)])

    def __sub__(self, other: Fed | float) -> Fed:
        return Fed.combined([(1.0, self), (-1.0, other)])

    def __mul__(self, other: Fed | float) -> Fed:
        for one, two in ((self, Fed.of(other)), (Fed.of(other), self)):
            if one.constant is not None:
                return Fed.combined([(one.constant, two)])
        return Fed.call("times", self, other)

    def __truediv__(self, other: Fed | float) -> Fed:
        divisor = Fed.of(other).constant
        return self * (1 / divisor) if divisor else Fed.call("divide", self, other)

    def __pow__(self, other: Fed | float) -> Fed:
        power = Fed.of(other).constant
        if power is not None and abs(power) <= _MOST_FACTORS and power == round(power):
            return self._whole_power(round(power))
        if power == 0.5:
            return Fed.call("root", self)
        value = Fed.call("exp", Fed.call("log", self) * other)
        return Fed.call("mask", value, self) if power and power > 0 else value

    def _whole_power(self, power: int) -> Fed:
        """By products, since a negative base has no logarithm."""
        if power < 0:
            return Fed.call("divide", 1.0, self._whole_power(-power))
        if power < 2:
            return self if power else Fed.of(1.0)
        if power <= 4 or power % 2:
            return self * self._whole_power(power - 1)
        half = self._whole_power(power // 2)
        return half * half

    def walk(self, seen: set[Fed] | None = None) -> Iterator[Fed]:
        """Each distinct expression in it, after its own parts."""
        seen = set() if seen is None else seen
        if self not in seen:
            seen.add(self)
            for part in () if self.kind in ("lag", "known") else self.parts:
                yield from part.walk(seen)
            yield self

    def _folded(self, rule: Callable[[Fed, list[Any]], Any]) -> Any:
        found: dict[Fed, Any] = {}
        for one in self.walk():
            found[one] = rule(one, [found[part] for part in one.parts if isinstance(part, Fed)])
        return found[self]

    @property
    def reach(self) -> int:
        """The longest lag."""
        return max((one.parts[1] for one in self.walk() if one.kind == "lag"), default=0)

    def node(self, recorded: Callable[[int], Node], column: Callable[[str], Node]) -> Node:
        """For a program of paths, in which a sum may look back across a restart, as a formula does."""

        def rule(one: Fed, parts: list[Any]) -> Any:
            if one.kind == "lag":
                return Sum([Term(1.0, None, (recorded(one.parts[0]),), one.parts[1])])
            if one.kind == "known":
                return column(one.parts[0])
            if one.kind == "sum":
                terms = (part * weight for part, weight in zip([ONE, *parts], one.weights, strict=True))
                return Sum([term for node in terms for term in node.summands()])
            return _FUNCTIONS[one.kind][0](*parts)

        return self._folded(rule)

    def value(self, lagged: Callable[[int, int], Any], known: Mapping[str, Any]) -> Any:
        def rule(one: Fed, parts: list[Any]) -> Any:
            if one.kind == "sum":
                return sum((w * part for w, part in zip(one.weights[1:], parts, strict=True)), one.weights[0])
            if one.kind in ("lag", "known"):
                return lagged(*one.parts) if one.kind == "lag" else known[one.parts[0]]
            return _FUNCTIONS[one.kind][1](*parts)

        with np.errstate(all="ignore"):
            return self._folded(rule)

    def linear(self, known: Mapping[str, Any], logs: bool = False) -> tuple[float, Slopes] | None:
        """Its level and its slopes in the lags, or in their `logs`, on average over the known columns; if it is
        linear."""

        def rule(one: Fed, parts: list[Any]) -> Any:
            if one.kind == "log" and logs and (lag := _lone_lag(one.parts[0])):
                return math.log(lag[0]), {lag[1]: 1.0}
            if one.kind in ("lag", "known"):
                return (
                    (known[one.parts[0]], {})
                    if one.kind == "known"
                    else None
                    if logs
                    else (0.0, {one.parts: 1.0})
                )
            if any(part is None for part in parts):
                return None
            if one.kind == "sum":
                level, slopes = one.weights[0], dict[Any, Any]()
                for weight, (own, by_lag) in zip(one.weights[1:], parts, strict=True):
                    level = level + weight * own
                    slopes |= {lag: slopes.get(lag, 0.0) + weight * slope for lag, slope in by_lag.items()}
                return level, slopes
            function, moving = _FUNCTIONS[one.kind][1], [i for i, (_, slopes) in enumerate(parts) if slopes]
            levels = [level for level, _ in parts]
            if not moving:
                return function(*levels), {}
            if moving not in {"times": ([0], [1]), "divide": ([0],), "mask": ([0],)}.get(one.kind, ()):
                return None
            (i,) = moving
            scaled = {
                lag: function(*levels[:i], slope, *levels[i + 1 :]) for lag, slope in parts[i][1].items()
            }
            return function(*levels), scaled

        with np.errstate(all="ignore"):
            found = self._folded(rule)
        return found and (
            float(np.mean(found[0])),
            {lag: float(np.mean(slope)) for lag, slope in found[1].items()},
        )


def _lone_lag(one: Fed) -> tuple[float, tuple[int, int]] | None:
    """A positive multiple of one lag, as that factor and that lag."""
    own = Fed.combined([(1.0, one)])
    lone = len(own.parts) == 1 and own.parts[0].kind == "lag" and own.weights[0] == 0 < own.weights[1]
    return (own.weights[1], own.parts[0].parts) if lone else None


Feedback = tuple[tuple[str, Fed], ...]  # by the name of the column that each takes the place of
