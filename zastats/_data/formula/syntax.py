"""What can be told about a formula's Python expressions without running them."""

from __future__ import annotations

import ast
import math
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

Windows = tuple[tuple[str, int], ...]  # methods with their rows, in the order in which they apply

_COMPARISONS = {"eq", "ne", "ge", "gt", "le", "lt", "between"}
# Functions, methods and attributes that read only the current row.
_FUNCTIONS = {"I", "Q", "C", "center", "standardize", "scale", "bs", "cr", "cc", "te", "abs", "round"}
_FUNCTIONS |= {"Treatment", "Poly", "Sum", "Helmert", "Diff", "int", "float", "bool", "str", "range"}
_NUMPY = {"pi", "e", "nan", "inf", "where", "clip", "round", "linspace", "nan_to_num", "digitize"}
_METHODS = {"abs", "astype", "clip", "fillna", "isin", "isna", "notna", "round", "where"}
_METHODS |= _COMPARISONS | {"pow", "to_numpy", "values", "index", "dt"}
_METHODS |= {
    "total_seconds",
    "date",
    "year",
    "quarter",
    "month",
    "day",
    "hour",
    "minute",
    "second",
    "weekday",
}
_METHODS |= {"dayofweek", "day_of_week", "dayofyear", "day_of_year", "days", "seconds", "microseconds"}
_METHODS |= {"is_month_start", "is_month_end", "is_quarter_end", "day_name", "month_name"}
# Those that read as many earlier rows as their first argument says, and what may follow `rolling`.
WINDOWS = {"shift", "diff", "pct_change", "rolling"}
SUMMARIES = {"mean", "sum", "std", "var", "min", "max", "median", "count"}
# Harmless, but they may read any row.
_OTHER_METHODS = {"ewm", "expanding", "groupby", "cumsum", "cumcount", "ffill", "cat", "codes", "str"}
_OTHER_METHODS |= {"len", "lower", "upper", "strip", "startswith", "endswith"}
# All that a formula from a file may use.
FUNCTIONS = _FUNCTIONS | {"len", "min", "max"}
NUMPY = _NUMPY | SUMMARIES | {"cumsum", "arange"}
METHODS = _METHODS | WINDOWS | SUMMARIES | _OTHER_METHODS
_OPERATIONS = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Constant, ast.List, ast.Tuple)


def quoted(node: ast.AST) -> str | None:
    """The name in ``Q("name")``."""
    match node:
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))], keywords=[]):
            return name
    return None


def name_of(node: ast.AST) -> str | None:
    """The name that a node reads, bare or quoted."""
    return node.id if isinstance(node, ast.Name) else quoted(node)


def _children(node: ast.AST) -> Iterator[ast.expr]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.expr):
            yield child
        else:
            yield from _children(child)


def names(trees: Iterable[ast.expr]) -> list[str]:
    """Every name that is read, in order."""
    nodes = (node for tree in trees for node in ast.walk(tree))
    found = map(name_of, nodes)
    return list(dict.fromkeys(name for name in found if name is not None))


def _window(node: ast.AST) -> tuple[str, int, ast.expr] | None:
    """``x.shift(2)`` and its like, as (method, rows, x)."""
    match node:
        case ast.Call(func=ast.Attribute(attr=method, value=series), keywords=keywords) if method in WINDOWS:
            if {keyword.arg for keyword in keywords} <= {"fill_value", "min_periods"}:
                match node.args:
                    case []:
                        return method, 1, series
                    case [ast.Constant(value=int(rows))]:
                        return method, rows, series
    return None


def _coded(node: ast.AST) -> str:
    """The name in ``name.cat.codes``, or else an empty one."""
    match node:
        case ast.Attribute(attr="codes", value=ast.Attribute(attr="cat", value=column)):
            return name_of(column) or ""
    return ""


def least_lags(trees: Iterable[ast.expr], finite: bool = False) -> dict[str, float]:
    """For each name, the fewest rows by which its values are shifted wherever it occurs.

    That is infinite for one of which only the index is read, and `finite` leaves those out.
    """
    found: dict[str, float] = {}

    def visit(node: ast.expr, lag: float) -> None:
        name, window = name_of(node), _window(node)
        if name is not None:
            found[name] = min(lag, found.get(name, math.inf))
        elif window and window[0] == "shift":
            visit(window[2], lag + window[1])
        else:
            for child in _children(node):
                visit(child, math.inf if isinstance(node, ast.Attribute) and node.attr == "index" else lag)

    for tree in trees:
        visit(tree, 0)
    return {name: lag for name, lag in found.items() if lag < math.inf or not finite}


def is_plain(value: Any) -> bool:
    """Whether it is data that a file can hold."""
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biufU"
    return value is None or isinstance(value, bool | int | float | str)


def _is_known(node: ast.expr, namespace: Any, columns: Container[str]) -> bool:
    """Whether a name or an attribute of NumPy is a column, a constant or a function of the current row."""
    if isinstance(node, ast.Attribute):
        return node.attr in _NUMPY or isinstance(vars(np).get(node.attr), np.ufunc)
    assert isinstance(node, ast.Name)
    if node.id in columns:
        return True
    if node.id in namespace:
        return is_plain(namespace[node.id]) or isinstance(namespace[node.id], np.ufunc)
    return node.id in _FUNCTIONS - {"Q"}


def _of_numpy(node: ast.expr, namespace: Any, columns: Container[str]) -> bool:
    owner = node.value if isinstance(node, ast.Attribute) else None
    return isinstance(owner, ast.Name) and owner.id not in columns and namespace.get(owner.id) is np


def lookback(trees: Sequence[ast.expr], namespace: Any, columns: Container[str]) -> int | None:
    """The most earlier rows that any expression reads; None if that cannot be told."""

    def reach(node: ast.expr) -> float:
        if (name := quoted(node)) is not None:
            return 0 if name in columns else math.inf
        if isinstance(node, ast.Name) or _of_numpy(node, namespace, columns):
            return 0 if _is_known(node, namespace, columns) else math.inf
        if _coded(node) in columns:
            return 0
        if window := _window(node):
            return window[1] + reach(window[2])
        if isinstance(node, ast.Attribute):
            rolled = node.attr in SUMMARIES and (_window(node.value) or ("",))[0] == "rolling"
            return reach(node.value) if rolled or node.attr in _METHODS else math.inf
        return (
            max(map(reach, _children(node)), default=0)
            if isinstance(node, (ast.Call, *_OPERATIONS))
            else math.inf
        )

    rows = max(map(reach, trees), default=0)
    return int(rows) if math.isfinite(rows) else None


def _sides(node: ast.expr) -> list[ast.expr]:
    """What a comparison reads, whether it is written as ``x > 0`` or as ``x.gt(0)``."""
    match node:
        case ast.Compare():
            return list(_children(node))
        case ast.Call(func=ast.Attribute(attr=method, value=series)) if method in _COMPARISONS:
            if all(keyword.arg != "fill_value" for keyword in node.keywords):
                return [series, *node.args, *(keyword.value for keyword in node.keywords)]
    return []


def compared(tree: ast.expr) -> list[tuple[str, Windows]]:
    """What is compared or coded, with the windows that then read it; nothing if the code handles NaN itself."""
    words = {getattr(node, "attr", None) for node in ast.walk(tree)}
    if words & {"isna", "notna", "isnull", "notnull", "isnan", "isfinite", "fillna", "nan_to_num"}:
        return []

    def visit(node: ast.expr, windows: Windows) -> Iterator[tuple[str, Windows]]:
        yield from (
            (ast.unparse(side), windows) for side in _sides(node) if not isinstance(side, ast.Constant)
        )
        if _coded(node):  # a missing category has the code -1
            yield ast.unparse(node).removesuffix(".cat.codes"), windows
        elif window := _window(node):
            yield from visit(window[2], (window[:2], *windows))
        elif isinstance(node, (ast.Call, ast.Attribute, *_OPERATIONS)):
            for child in _children(node):
                yield from visit(child, windows)

    return list(visit(tree, ()))


def categorised(trees: Iterable[ast.expr]) -> list[str]:
    """The names that are read within ``C(...)``."""
    calls = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    return names(call for call in calls if getattr(call.func, "id", None) == "C")


def coded(trees: Iterable[ast.expr]) -> list[str]:
    """The names that are read on the way to ``.codes``."""
    return names(
        n for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Attribute) and n.attr == "codes"
    )


def minds_types(tree: ast.expr) -> bool:
    """Whether it makes text or durations, where a float in the place of an integer or a duration would mislead."""
    words = {getattr(node, "attr", None) or getattr(node, "id", None) for node in ast.walk(tree)}
    return bool(words & {"str", "Timedelta", "timedelta", "timedelta64", "to_timedelta"})


def minds_digits(tree: ast.expr) -> bool:
    """Whether it takes remainders or differences, which depend on the last digits of a long integer."""
    return any(isinstance(node, ast.Mod) or getattr(node, "attr", None) == "diff" for node in ast.walk(tree))


def has_window(trees: Iterable[ast.expr]) -> bool:
    """Whether anything is shifted, differenced or rolled."""
    return any(getattr(node, "attr", None) in WINDOWS for tree in trees for node in ast.walk(tree))
