"""One Python expression of a formula: what it learns from the training rows, and its value on any rows."""

from __future__ import annotations

import ast
import datetime
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins
from patsy.categorical import guess_categorical

from zastats._basics.containers import has_index
from zastats._basics.types import Mask
from zastats._data.formula import columns, syntax
from zastats._data.formula.interpreter import Forbidden, Interpreter
from zastats._data.formula.transforms import BUILTINS, check_width

# The attributes of each stateful transform, such as a spline's knots.
Learnt = Mapping[str, Mapping[str, Any]]


class _Columns:
    """The columns of a frame by name, each converted when it is read."""

    def __init__(self, frame: pd.DataFrame, convert: Callable[[pd.Series], pd.Series]) -> None:
        self._frame, self._convert = frame, convert

    def __contains__(self, name: str) -> bool:
        return name in self._frame.columns

    def __getitem__(self, name: str) -> pd.Series:
        return self._convert(self._frame[name])


class Expression:
    """It learns when it is made, and follows patsy's protocol for a factor that has nothing left to learn.

    One that is not `trusted` never reaches ``eval``. One that is given what another has `learnt` takes that over.
    """

    def __init__(
        self,
        parsed: patsy.EvalFactor,
        namespace: Mapping[str, Any],
        training: pd.DataFrame,
        trusted: bool,
        learnt: Learnt | None = None,
    ) -> None:
        self.code, self.origin = parsed.code, parsed.origin
        self._namespace, self._dtypes, self._trusted = namespace, training.dtypes.to_dict(), trusted
        tree = ast.parse(self.code, mode="eval").body
        self._labels = syntax.categorised([tree])
        self._typed = _needs_types(tree, namespace, training)
        self._levels: pd.Index | None = None
        self._unread = True
        # patsy rewrites the code, with an object for each stateful transform.
        self._state: dict[str, Any] = {}
        passes = parsed.memorize_passes_needed(self._state, patsy.EvalEnvironment([namespace, BUILTINS]))
        for which in range(0 if learnt else passes):
            for name in self._state["pass_bins"][which]:
                self._run(self._state["memorize_code"][name], training)
            parsed.memorize_finish(self._state, which)
        for name, attributes in (learnt or {}).items():
            vars(self._state["transforms"][name]).update(attributes)
        self._compared = syntax.compared(ast.parse(self._state["eval_code"], mode="eval").body)

    @property
    def learnt(self) -> Learnt:
        return {name: vars(transform) for name, transform in self._state["transforms"].items()}

    def name(self) -> str:
        return self.code

    def memorize_passes_needed(self, state: Any, environment: Any) -> int:
        return 0

    def eval(self, state: Any, values: Mapping[Expression, Any]) -> Any:
        """patsy's data are the values of the factors, so that each is computed once."""
        return values[self]

    def _run(self, code: str, frame: pd.DataFrame) -> Any:
        """With integers and durations as floats, or failing that as they were given."""
        views = [
            _Columns(frame, lambda column: columns.as_numbers(column, column.name in self._labels)),
            _Columns(frame, lambda column: columns.as_given(column, self._dtypes[column.name])),
        ]
        errors = []
        for view in reversed(views) if self._typed else views:
            try:
                if not self._trusted:
                    return Interpreter(view, self._state["transforms"], self._namespace, len(frame)).run(code)
                inner = patsy.eval.VarLookupDict([self._state["transforms"], view])
                return self._state["eval_env"].eval(code, inner_namespace=inner)
            except (Forbidden, MemoryError):
                raise
            except Exception as error:
                errors.append(error)
        raise patsy.PatsyError(
            f"Error evaluating factor: {type(errors[0]).__name__}: {errors[0]}", self
        ) from errors[0]

    def raw(self, frame: pd.DataFrame) -> Any:
        return self._run(self._state["eval_code"], frame)

    def values(self, frame: pd.DataFrame) -> Any:
        """As patsy reads them. The first call, which is on the training rows, settles the categories in use."""
        found, first, self._unread = self.raw(frame), self._unread, False
        boxed = hasattr(found, "contrast") and hasattr(found, "levels") and not hasattr(found, "dtype")
        values = found.data if boxed else found
        if has_index(values) and len(values) == len(frame) and not values.index.equals(frame.index):
            raise patsy.PatsyError("The term's index differs from that of the data", self)
        values = columns.for_patsy(values)
        if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
            if self._levels is None:
                self._levels = values.cat.remove_unused_categories().cat.categories
            known = values.cat.set_categories(self._levels)
            # A new category stays in, as an object, for patsy to refuse.
            values = known if known.count() == values.count() else values.astype(object)
        elif (
            boxed
            and first
            and found.levels is None
            and isinstance(values, pd.Series)
            and values.dtype == np.int64
        ):
            values = values.astype("category")  # patsy would go through the rows in Python
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.reset_index(drop=True)
        return patsy.builtins.C(values, found.contrast, found.levels) if boxed else values

    def undecided(self, frame: pd.DataFrame) -> Mask:
        """The rows that read a comparison with a missing value, which Python would call False."""
        rows = np.zeros(len(frame), dtype=bool)
        for code, windows in self._compared:
            gaps = np.asarray(pd.isna(self._run(code, frame)))
            if gaps.shape == rows.shape:
                rows |= _reached(gaps, windows)
        return rows


def _reached(marked: Mask, windows: syntax.Windows) -> Mask:
    """The rows that read a marked one through these windows."""

    def shifted(values: Any, rows: int) -> Any:
        return np.pad(values, (min(rows, len(values)), 0))[: len(values)]

    for method, rows in windows:
        if method == "rolling":
            counts = np.cumsum(marked)
            marked = counts > shifted(counts, rows)
        else:
            marked = shifted(marked, rows) | (marked & (method != "shift"))
    return marked


def _needs_types(tree: ast.expr, namespace: Mapping[str, Any], training: pd.DataFrame) -> bool:
    """Whether floats in the place of integers and durations would give a wrong value, and not an error."""
    names = syntax.names([tree])
    if syntax.minds_types(tree) or any(
        isinstance(namespace.get(n), datetime.timedelta | np.timedelta64) for n in names
    ):
        return True
    integers = (training[name] for name in names if name in training and training[name].dtype.kind == "i")
    return syntax.minds_digits(tree) and any((column.abs() > 2**53).any() for column in integers)


def extent(values: Any) -> tuple[bool, int]:
    """Whether the value of a factor is categorical, and the columns that it takes beside an intercept."""
    if not guess_categorical(values):
        return False, np.shape(values)[1] if np.ndim(values) == 2 else 1
    is_array = hasattr(values, "dtype") or not hasattr(values, "contrast")
    data, contrast, levels = (
        (values, None, None) if is_array else (values.data, values.contrast, values.levels)
    )
    count = (
        pd.Series(np.ravel(data) if np.ndim(data) != 1 else data).nunique() if levels is None else len(levels)
    )
    check_width(count - 1, "The number of a term's categories")  # patsy's contrast matrix is their square
    matrix: Any = getattr(contrast, "matrix", contrast)
    return True, max(np.shape(matrix)[1] if np.ndim(matrix) == 2 else count - 1, 1)
