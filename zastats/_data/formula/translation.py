"""Turns a formula's expression in the past responses into one that a simulation can compute."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from zastats._data.formula import syntax
from zastats.dynamics._feedback import Fed

MAX_REACH = 2000
_MAX_STEPS = 50_000
_NEGLIGIBLE = 1e-10  # the weight that an exponential average leaves to the rows before its reach


class Untranslatable(Exception):
    pass


def _below(a: Any, b: Any) -> Fed:
    return Fed.call("below", a, b)


def _not(a: Fed) -> Fed:
    return Fed.of(1.0) - a


def _where(condition: Fed, a: Any, b: Any) -> Fed:
    return Fed.call("mask", a, condition) + Fed.call("mask", b, _not(condition))


def _maximum(a: Any, b: Any) -> Fed:
    return _where(_below(a, b), b, a)


def _minimum(a: Any, b: Any) -> Fed:
    return _where(_below(a, b), a, b)


def _clip(a: Fed, lower: Any = None, upper: Any = None) -> Fed:
    a = a if lower is None else _maximum(a, lower)
    return a if upper is None else _minimum(a, upper)


def _in_pairs(function: Callable[[Fed, Fed], Fed], values: Sequence[Fed]) -> Fed:
    """Reduces them in a shallow tree."""
    half = len(values) // 2
    return (
        function(_in_pairs(function, values[:half]), _in_pairs(function, values[half:]))
        if half
        else values[0]
    )


def _mean(values: Sequence[Fed]) -> Fed:
    return Fed.combined((1 / len(values), value) for value in values)


def _variance(values: Sequence[Fed]) -> Fed:
    centre = Fed.call("times", _mean(values), 1.0)  # one node, not a copy of its terms in every square
    return Fed.combined((1 / (len(values) - 1), (value - centre) ** 2) for value in values)


_COMPARISONS: dict[Any, Callable[..., Fed]] = {
    "lt": _below,
    "gt": lambda a, b: _below(b, a),
    "le": lambda a, b: _not(_below(b, a)),
    "ge": lambda a, b: _not(_below(a, b)),
    "ne": lambda a, b: _below(a, b) + _below(b, a),
    "eq": lambda a, b: _not(_below(a, b) + _below(b, a)),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: operator.pow, ast.BitAnd: operator.mul, ast.BitOr: _maximum,
    ast.UAdd: lambda a: a, ast.USub: lambda a: a * -1.0, ast.Invert: _not,
    ast.Lt: _COMPARISONS["lt"], ast.Gt: _COMPARISONS["gt"], ast.LtE: _COMPARISONS["le"], ast.GtE: _COMPARISONS["ge"],
    ast.NotEq: _COMPARISONS["ne"], ast.Eq: _COMPARISONS["eq"],
}  # fmt: skip
_SHARED: dict[str, Callable[..., Fed]] = {"abs": lambda a: _maximum(a, a * -1.0), "clip": _clip}
_NUMPY: dict[str, Callable[..., Fed]] = _SHARED | {
    "log": lambda a: Fed.call("log", a),
    "log1p": lambda a: Fed.call("log", a + 1.0),
    "log2": lambda a: Fed.call("log", a) / math.log(2),
    "log10": lambda a: Fed.call("log", a) / math.log(10),
    "exp": lambda a: Fed.call("exp", a),
    "expm1": lambda a: Fed.call("exp", a) - 1.0,
    "tanh": lambda a: _not(Fed.of(2.0) / (Fed.call("exp", a * 2.0) + 1.0)),
    "sqrt": lambda a: a**0.5,
    "square": lambda a: a**2,
    "power": operator.pow,
    "absolute": _SHARED["abs"],
    "sign": lambda a: _below(0.0, a) - _below(a, 0.0),
    "maximum": _maximum,
    "minimum": _minimum,
    "where": _where,
}
_METHODS = _SHARED | _COMPARISONS | {"pow": operator.pow}
_SUMMARIES: dict[str, Callable[[Sequence[Fed]], Fed]] = {
    "mean": _mean,
    "sum": lambda values: Fed.combined((1.0, value) for value in values),
    "max": partial(_in_pairs, _maximum),
    "min": partial(_in_pairs, _minimum),
    "var": _variance,
    "std": lambda values: _variance(values) ** 0.5,
}


def bare(node: ast.expr) -> ast.expr:
    """Without ``I(...)`` around it."""
    match node:
        case ast.Call(func=ast.Name(id="I"), args=[inner]):
            return bare(inner)
    return node


def undone(node: ast.expr, value: Any, column: str, other: Callable[[ast.expr], Any]) -> Any:
    """The `column` at which a response's expression has this value. `other` evaluates the parts without it."""
    match node := bare(node):
        case _ if syntax.name_of(node) == column:
            return value
        case ast.BinOp(left=left, op=op, right=right):
            sides = [column in syntax.names([side]) for side in (left, right)]
            if sides == [False, True] and isinstance(op, ast.Add | ast.Mult):
                left, right, sides = right, left, [True, False]
            inverses = {
                ast.Add: operator.sub,
                ast.Sub: operator.add,
                ast.Mult: operator.truediv,
                ast.Div: operator.mul,
            }
            if sides == [True, False] and type(op) in inverses:
                return undone(left, inverses[type(op)](value, other(right)), column, other)
            if isinstance(op, ast.Pow) and isinstance(right, ast.Constant) and isinstance(right.value, Real):
                return undone(left, value ** (1 / float(right.value)), column, other)
        case ast.Call(func=ast.Attribute(attr="sqrt"), args=[inner]):
            return undone(inner, value**2, column, other)
        case ast.Call(func=ast.Attribute(attr="log1p"), args=[inner]):
            return undone(
                inner, _NUMPY["expm1"](value) if isinstance(value, Fed) else np.expm1(value), column, other
            )
    raise Untranslatable


class Translator:
    """It may misread an expression, so its results are to be checked against the expression's own values.

    `responses` are the left sides, and `fed` gives the place of the one that each column follows from, if it does.
    `evaluate` gives the values of an expression in the training rows, and `known` names a column for one at a lag.
    """

    def __init__(
        self,
        responses: Sequence[ast.expr],
        fed: Mapping[str, int | None],
        evaluate: Callable[[ast.expr], Any],
        known: Callable[[ast.expr, int], Fed],
        rows: int,
    ) -> None:
        self._responses, self._fed, self._evaluate, self._known, self._rows = (
            responses,
            fed,
            evaluate,
            known,
            rows,
        )
        self._dumps, self._steps = [ast.dump(bare(response)) for response in responses], 0

    def reads_response(self, node: ast.expr) -> bool:
        parts = (ast.dump(part) for part in ast.walk(node) if isinstance(part, ast.expr))
        return not (
            set(self._dumps).isdisjoint(parts)
            and self._fed.keys().isdisjoint(syntax.least_lags([node], True))
        )

    def __call__(self, node: ast.expr, lag: int = 0) -> Fed:
        node, self._steps = bare(node), self._steps + 1
        if self._steps > _MAX_STEPS or lag > MAX_REACH:
            raise Untranslatable
        if (dump := ast.dump(node)) in self._dumps:
            return self._lag(self._dumps.index(dump), lag)
        if (column := syntax.name_of(node)) in self._fed:
            if (place := self._fed[str(column)]) is None:
                raise Untranslatable
            return undone(
                self._responses[place], self._lag(place, lag), str(column), lambda part: self(part, lag)
            )
        if not self.reads_response(node):
            values = self._evaluate(node)
            return Fed.of(float(values)) if isinstance(values, Real) else self._known(node, lag)
        match node:
            case ast.BinOp(left=a, op=op, right=b) | ast.Compare(left=a, ops=[op], comparators=[b]):
                return self._apply(_OPERATORS.get(type(op)), [a, b], [], lag)
            case ast.UnaryOp(op=op, operand=a):
                return self._apply(_OPERATORS.get(type(op)), [a], [], lag)
            case ast.Call(func=ast.Name(id="center" | "standardize" | "scale"), args=[inner, *_]):
                x, y = (np.asarray(self._evaluate(part), dtype=float).ravel() for part in (inner, node))
                low, high = np.nanargmin(x), np.nanargmax(x)
                return (self(inner, lag) - x[low]) * ((y[high] - y[low]) / (x[high] - x[low])) + y[low]
            case (
                ast.Call(func=ast.Name(id="C"), args=[inner, *_]) | ast.Attribute(attr="values", value=inner)
            ):
                return self(inner, lag)
            case ast.Call(func=ast.Name(id=name), args=args, keywords=keywords):
                return self._apply(_NUMPY.get(name), args, keywords, lag)
            case ast.Call(func=ast.Attribute(value=owner, attr=name), args=args, keywords=keywords):
                if isinstance(owner, ast.Name) and owner.id in ("np", "numpy"):
                    return self._apply(_NUMPY.get(name), args, keywords, lag)
                return self._method(owner, name, args, keywords, lag)
        raise Untranslatable

    def _lag(self, place: int, lag: int) -> Fed:
        if lag < 1:
            raise Untranslatable
        return Fed("lag", (place, lag))

    def _apply(
        self, function: Any, args: Sequence[ast.expr], keywords: Sequence[ast.keyword], lag: int
    ) -> Fed:
        if function is None:
            raise Untranslatable

        def value(node: ast.expr) -> Fed | None:
            return None if isinstance(node, ast.Constant) and node.value is None else self(node, lag)

        return function(*map(value, args), **{str(keyword.arg): value(keyword.value) for keyword in keywords})

    def _method(
        self, owner: ast.expr, name: str, args: list[ast.expr], keywords: list[ast.keyword], lag: int
    ) -> Fed:
        if name in ("astype", "to_numpy", "fillna"):
            return self(owner, lag)
        if name in ("shift", "diff", "pct_change"):
            earlier = self(owner, lag + self._rows_of(args, keywords, "periods"))
            if name == "shift":
                return earlier
            return self(owner, lag) - earlier if name == "diff" else self(owner, lag) / earlier - 1.0
        match owner:
            case ast.Call(func=ast.Attribute(value=series, attr="rolling")) if name in _SUMMARIES:
                lag += any(
                    keyword.arg == "closed" and self._evaluate(keyword.value) == "left"
                    for keyword in owner.keywords
                )
                rows = self._rows_of(owner.args, owner.keywords, "window")
                return _SUMMARIES[name]([self(series, lag + i) for i in range(rows)])
            case ast.Call(func=ast.Attribute(value=series, attr="ewm")) if name == "mean":
                options = {str(keyword.arg): self._evaluate(keyword.value) for keyword in owner.keywords}
                options |= {"adjust": False, "min_periods": 0}
                decay = pd.Series([1.0, 0.0]).ewm(*map(self._evaluate, owner.args), **options).mean().iloc[1]
                weights = decay ** np.arange(
                    min(math.ceil(math.log(_NEGLIGIBLE) / math.log(decay)), self._rows - lag - 3)
                )
                if weights[-1] > 1e-6:
                    raise Untranslatable
                return Fed.combined((w, self(series, lag + i)) for i, w in enumerate(weights / weights.sum()))
        return self._apply(_METHODS.get(name), [owner, *args], keywords, lag)

    def _rows_of(self, args: list[ast.expr], keywords: list[ast.keyword], name: str) -> int:
        given = [*args[:1], *(keyword.value for keyword in keywords if keyword.arg == name)]
        rows = self._evaluate(given[0]) if given else 1
        if not isinstance(rows, int | np.integer):
            raise Untranslatable
        return int(rows)
