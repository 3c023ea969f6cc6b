"""Evaluates an expression from a file by walking its syntax tree, within a budget of size.

Only the functions and methods that `syntax` lists are reached, and only in a call, so that each passes its checks.
"""

from __future__ import annotations

import ast
import math
import numbers
import operator
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from zastats._data.formula import syntax
from zastats._data.formula.transforms import BUILTINS
from zastats._data.sample import MAX_COVARIATES

_MAX_NODES, _MAX_TEXT, _MAX_BITS, _MAX_DIGITS, _MAX_WINDOW, _SPARE_ROWS = 2000, 1000, 1024, 400, 10**7, 10_000

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: operator.pow, ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_, ast.BitXor: operator.xor, ast.LShift: operator.lshift, ast.RShift: operator.rshift,
    ast.UAdd: operator.pos, ast.USub: operator.neg, ast.Invert: operator.invert, ast.Not: operator.not_,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt,
    ast.GtE: operator.ge, ast.Is: operator.is_, ast.IsNot: operator.is_not,
    ast.In: lambda a, b: a in b, ast.NotIn: lambda a, b: a not in b,
}  # fmt: skip
_PYTHON = {f.__name__: f for f in (abs, round, int, float, bool, str, range, len, min, max)}
_FUNCTIONS = {name: (BUILTINS | _PYTHON)[name] for name in syntax.FUNCTIONS - {"Q"}}
# The only callables that may be passed on, as a type or as a contrast.
_TOKENS = [
    _FUNCTIONS[n] for n in ("int", "float", "bool", "str", "Treatment", "Poly", "Sum", "Helmert", "Diff")
]
_BARRED = {
    None,
    "out",
    "inplace",
    "engine",
    "engine_kwargs",
    "win_type",
    "observed",
    "like",
    "device",
    "locale",
}
# Further arguments in these places would be a type or an array to write to.
_POSITIONAL = dict.fromkeys(syntax.SUMMARIES | {"cumsum", "groupby", "astype", "to_numpy"}, 1)
_POSITIONAL |= {"arange": 3, "linspace": 4, "rolling": 3, "day_name": 0, "month_name": 0}
_TYPE = re.compile(r"[A-Za-z]+(1|2|4|8|16|32|64)?(\[[a-zA-Z]+\])?")
_ARRAYS = (np.ndarray, pd.Series, pd.DataFrame, pd.Index, pd.api.extensions.ExtensionArray)


class Forbidden(ValueError):
    def __init__(self, node: ast.AST, fault: str = "is code that a file may not bring with it") -> None:
        super().__init__(
            f"The saved formula uses {ast.unparse(node)[:200]!r}, which {fault}. If you trust the file, open it "
            "with zastats.load(path, eval_env={...}), giving any functions of your own by name."
        )


def _within_limit(node: ast.AST, fits: Any) -> None:
    if not fits:
        raise Forbidden(node, "is above the limit on the work that a file may ask for")


class Interpreter:
    """`transforms` are patsy's stateful objects, and `variables` the caller's values that the file kept."""

    def __init__(
        self, columns: Any, transforms: Mapping[str, Any], variables: Mapping[str, Any], rows: int
    ) -> None:
        self._columns, self._transforms, self._variables = columns, transforms, variables
        self._length = rows + _SPARE_ROWS
        self._size = rows * (MAX_COVARIATES + 1) + _SPARE_ROWS  # of one value
        self._left = 10 * self._size  # for all values together

    def run(self, code: str) -> Any:
        tree = ast.parse(code, mode="eval").body
        _within_limit(tree, sum(1 for _ in ast.walk(tree)) <= _MAX_NODES)
        return self._value(tree)

    def _value(self, node: ast.expr) -> Any:
        value = self._evaluate(node)
        if (callable(value) and not any(value is token for token in _TOKENS)) or value is np or value is pd:
            raise Forbidden(node)
        size = _count(value)
        self._left -= size
        _within_limit(node, size <= self._size and self._left >= 0 and _is_short(value))
        return value

    def _evaluate(self, node: ast.expr) -> Any:
        if (name := syntax.quoted(node)) is not None:
            return self._name(name, node)
        match node:
            case ast.Constant(value=bool() | int() | float() | str() | None):
                return node.value
            case ast.Name():
                return self._name(node.id, node)
            case ast.Attribute():
                return self._attribute(node)[1]
            case ast.Call():
                return self._call(node)
            case ast.List() | ast.Tuple():
                return (list if isinstance(node, ast.List) else tuple)(map(self._value, node.elts))
            case ast.Slice():
                return slice(*(part and self._value(part) for part in (node.lower, node.upper, node.step)))
            case ast.Subscript():
                return self._item(node, self._value(node.value), self._value(node.slice))
            case ast.IfExp():
                return self._value(node.body if self._value(node.test) else node.orelse)
            case ast.UnaryOp():
                return _OPERATORS[type(node.op)](self._value(node.operand))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return self._arithmetic(node, self._value(node.left), self._value(node.right))
            case ast.BoolOp():
                for part in node.values[:-1]:
                    if bool(value := self._value(part)) == isinstance(node.op, ast.Or):
                        return value
                return self._value(node.values[-1])
            case ast.Compare():
                sides = [self._value(side) for side in (node.left, *node.comparators)]
                self._check_together(node, sides)
                *first, last = (_OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(node.ops))
                return last if all(first) else False
        raise Forbidden(node)

    def _name(self, name: str, node: ast.expr) -> Any:
        if name in self._columns:
            return self._columns[name]
        if name in self._variables:
            value = self._variables[name]
            if value is np or value is pd or isinstance(value, np.ufunc) or syntax.is_plain(value):
                return value
        elif name in _FUNCTIONS:
            return _FUNCTIONS[name]
        raise Forbidden(node)

    def _attribute(self, node: ast.Attribute) -> tuple[Any, Any]:
        """The data that own an attribute, if any do, and the attribute."""
        name = node.attr
        if isinstance(node.value, ast.Name):
            if node.value.id in self._transforms and name in ("transform", "memorize_chunk"):
                return None, getattr(self._transforms[node.value.id], name)
            module = self._name(node.value.id, node.value)
            if module is np and (name in syntax.NUMPY or isinstance(vars(np).get(name), np.ufunc)):
                return None, getattr(np, name)
            if module is pd and name == "Timedelta":
                return None, pd.Timedelta
            if module is np or module is pd:
                raise Forbidden(node)
        if name not in syntax.METHODS or callable(owner := self._value(node.value)):
            raise Forbidden(node)
        return owner, getattr(owner, name)

    def _call(self, node: ast.Call) -> Any:
        if isinstance(node.func, ast.Attribute):
            name, (owner, function) = node.func.attr, self._attribute(node.func)
        elif isinstance(node.func, ast.Name):
            name, owner, function = node.func.id, None, self._name(node.func.id, node.func)
        else:
            raise Forbidden(node)
        if any(keyword.arg in _BARRED for keyword in node.keywords):
            raise Forbidden(node)
        args = [self._value(argument) for argument in node.args]
        options = {str(keyword.arg): self._value(keyword.value) for keyword in node.keywords}
        given = [*args, *options.values()]
        types = [options.get("dtype"), *(args if name in ("astype", "to_numpy") else [])]
        if not all(t is None or callable(t) or (isinstance(t, str) and _TYPE.fullmatch(t)) for t in types):
            raise Forbidden(node)
        if isinstance(function, np.ufunc):
            if function.signature or len(args) != function.nin:
                raise Forbidden(node)
            if function not in (np.equal, np.not_equal):
                args = [_without_objects(node, argument) for argument in args]
        elif name in _POSITIONAL and function is not min and function is not max:
            if len(args) > _POSITIONAL[name] + (owner is None and name not in ("arange", "linspace")):
                raise Forbidden(node)
            if name in ("sum", "cumsum") and any(map(_is_text, [owner, *given])):
                raise Forbidden(node)
        if name == "pow":
            function = _without_objects(node, owner).pow
            args = [_without_objects(node, argument) for argument in args]
            options = {key: _without_objects(node, value) for key, value in options.items()}
        if name == "groupby":
            _within_limit(node, all(len(keys) <= 10 for keys in given if isinstance(keys, list)))
            options["observed"] = True  # or it would list every combination of categories
        self._check_counts(node, name, args[name == "round" and owner is None :], options)
        if function is not _FUNCTIONS["C"] and name not in ("transform", "memorize_chunk"):
            self._check_together(node, [owner] if name == "astype" else [owner, *given])
        return function(*args, **options)

    def _check_counts(self, node: ast.Call, name: str, args: list[Any], options: dict[str, Any]) -> None:
        """The arguments that say how much work there is to do."""
        given = [*args, *options.values()]
        if name == "round":
            digits = [abs(value) for value in given if _is_integer(value)]
            _within_limit(node, max(digits, default=0) <= _MAX_DIGITS)
        elif name in syntax.WINDOWS:
            spans: list[Any] = [*args[:1], options.get("window"), options.get("periods")]
            _within_limit(node, all(np.ndim(span) == 0 for span in spans))
            _within_limit(node, all(abs(span) <= _MAX_WINDOW for span in spans if _is_integer(span)))
        elif name in ("range", "arange", "linspace"):
            ends = {key: value for key, value in options.items() if key != "dtype"}
            if not all(isinstance(value, numbers.Real) for value in (*args, *ends.values())):
                raise Forbidden(node)
            if name == "linspace":
                length = args[2] if len(args) > 2 else ends.get("num", 0)
            else:
                keys = ["stop"] if len(args) == 1 and "stop" not in ends else ["start", "stop", "step"]
                ends = {"start": 0, "stop": 0, "step": 1} | ends | dict(zip(keys, args, strict=False))
                length = abs((float(ends["stop"]) - float(ends["start"])) / float(ends["step"]))
            _within_limit(node, length <= self._length)

    def _check_together(self, node: ast.expr, values: list[Any]) -> None:
        """Broadcasting, and aligning labels that repeat, can give the product of the operands' sizes."""
        arrays = [value for value in values if isinstance(value, (*_ARRAYS, list, tuple, range))]
        shapes = [np.shape(array)[::-1] for array in arrays]
        if any(len(shape) > 1 for shape in shapes):
            depth = max(map(len, shapes))
            sides = (max(shape[i] for shape in shapes if len(shape) > i) for i in range(depth))
            _within_limit(
                node, math.prod(sides) <= (self._length if any(map(_is_text, values)) else self._size)
            )
        tables = [array for array in arrays if isinstance(array, pd.Series | pd.DataFrame)]
        _within_limit(node, len(tables) < 2 or len({table.ndim for table in tables}) == 1)
        _within_limit(node, all(t.index.equals(tables[0].index) or t.index.is_unique for t in tables[1:]))

    def _arithmetic(self, node: ast.BinOp, left: Any, right: Any) -> Any:
        self._check_together(node, [left, right])
        if not isinstance(node.op, ast.Add) and (_is_text(left) or _is_text(right)):
            raise Forbidden(node)  # it would repeat or format
        if isinstance(node.op, ast.Mult):
            for items, times in ((left, right), (right, left)):
                if isinstance(items, list | tuple) and np.ndim(times) == 0:
                    _within_limit(node, max(_count(items), 1) * times <= self._length)
        if isinstance(node.op, ast.Pow | ast.LShift):
            if isinstance(left, int) and isinstance(right, int):
                _within_limit(node, right <= _MAX_BITS)
            else:
                left, right = _without_objects(node, left), _without_objects(node, right)
        return _OPERATORS[type(node.op)](left, right)

    def _item(self, node: ast.Subscript, owner: Any, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        picks = [p for p in parts if np.ndim(p) and np.asarray(p).dtype != bool]
        if picks:
            width = _count(owner) // max(len(owner), 1)
            _within_limit(node, len(parts) == 1 and _count(picks[0]) * width <= self._size)
            _within_limit(node, not isinstance(owner, pd.Series | pd.DataFrame) or owner.axes[-1].is_unique)
        return owner[key]


def _is_integer(value: Any) -> bool:
    return type(value) is int or (np.ndim(value) == 0 and np.asarray(value).dtype.kind in "iu")


def _count(value: Any) -> int:
    if isinstance(value, list | tuple):
        return sum(max(_count(item), 1) for item in value)
    return len(value) if isinstance(value, range) else int(value.size) if isinstance(value, _ARRAYS) else 1


def _objects_in(value: Any) -> Iterable[Any]:
    """The Python objects in a value, whose arithmetic has no bound."""
    if isinstance(value, list | tuple):
        return (item for part in value for item in _objects_in(part))
    if not isinstance(value, _ARRAYS):
        return [value]
    is_plain = getattr(getattr(value, "dtype", None), "kind", "O") in "biufmM"
    return [] if is_plain or (values := np.asarray(value)).dtype.kind in "biufmM" else values.ravel().tolist()


def _is_short(value: Any) -> bool:
    return all(
        len(item) <= _MAX_TEXT if isinstance(item, str | bytes) else item.bit_length() <= _MAX_BITS
        for item in _objects_in(value)
        if isinstance(item, str | bytes | int)
    )


def _is_text(value: Any) -> bool:
    """Whether it holds sequences, which ``*`` repeats and ``+`` lengthens."""
    return any(isinstance(item, str | bytes | list | tuple) for item in _objects_in(value))


def _without_objects(node: ast.expr, value: Any) -> Any:
    """Numbers of a fixed width in the place of Python's own."""
    if _is_text(value):
        raise Forbidden(node)
    if isinstance(value, _ARRAYS):
        return value.astype(float) if np.asarray(value).dtype == object else value
    return np.asarray(value, dtype=float) if np.asarray(value).dtype == object else value
