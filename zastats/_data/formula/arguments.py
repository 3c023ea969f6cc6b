"""From the arguments of ``from_formula`` to a stored formula and the constructor's arguments."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.containers import has_index, numbered, to_pandas, with_names
from zastats._basics.types import Mask
from zastats._data.formula import syntax
from zastats._data.formula.columns import plain_frame
from zastats._data.formula.formula import FORMULA_OPTIONS, Formula, listed, parse, trees
from zastats._data.labels import symbol_columns, with_levels
from zastats._data.sample import ARGUMENTS, Response, take


def read_formulas(
    formula: str, data: Any, subset: Any, namespace: Any, options: Mapping[str, Any]
) -> tuple[Formula, pd.DataFrame, Mask | None, dict[str, Any]]:
    """The formula, the subset of the data, its rows among all, and the arguments."""
    whole = with_names(data)
    if not isinstance(whole, pd.DataFrame | pd.Series):
        raise ValueError(
            f"data must be a frame of pandas, polars or Arrow, or a dict of columns, not {type(data).__name__}."
        )
    whole = numbered(whole if isinstance(whole, pd.DataFrame) else whole.to_frame())
    whole = with_levels(whole, [options.get("restart", "")])
    swapped = {
        n: t.newbyteorder() for n, t in whole.dtypes.items() if isinstance(t, np.dtype) and not t.isnative
    }
    whole = whole.astype(swapped) if swapped else whole  # pandas 2 cannot select such columns
    rows = _positions(whole.index, subset)
    frame, arguments, texts = whole if subset is None else whole.iloc[rows], dict(options), {"mean": formula}

    def in_subset(value: Any) -> Any:
        """Values for all the rows of the data are cut to the subset."""
        value = with_names(value)
        if not isinstance(value, list | np.ndarray | pd.Series | pd.DataFrame | pd.Index) or subset is None:
            return value
        if np.ndim(value) == 0 or len(value) != len(whole):
            return value
        return value.iloc[rows] if hasattr(value, "iloc") else np.asarray(value)[rows]

    for role in list(FORMULA_OPTIONS)[1:]:
        if (text := arguments.pop(FORMULA_OPTIONS[role], None)) is not None:
            if arguments.get(ARGUMENTS[role]) is not None:
                raise ValueError(
                    f"{FORMULA_OPTIONS[role]} and {ARGUMENTS[role]} mean the same. Pass one of them."
                )
            texts[role] = text
    named: dict[str, Any] = {}
    for option in sorted(arguments.keys() & {"exposure", "restart", *list(ARGUMENTS.values())[1:]}):
        value = arguments[option]
        if option == "asymmetry" and isinstance(value, Mapping) and set(map(type, value.values())) == {str}:
            value = _by_response(formula, value)
        several = isinstance(value, list | tuple) and set(map(type, value)) == {str}
        several &= option in ("exposure", "asymmetry")
        if several and option == "asymmetry" and len(set(value)) == 1:
            several, value = False, value[0]
        if not (several or isinstance(value, str)):
            arguments[option] = in_subset(value)
        elif not (absent := [name for name in listed([value]) if name not in frame.columns]):
            named[option] = list(value) if several else value
        elif (option, value) != ("restart", "day"):
            raise ValueError(f"{option}={absent[0]!r} is not a column of data. Check its spelling.")

    descriptions = {role: parse(text, FORMULA_OPTIONS[role]) for role, text in texts.items()}
    expressions = trees(descriptions.values())
    names = syntax.names(expressions)
    variables = {name: namespace[name] for name in names if name not in frame.columns and name in namespace}
    quoted = [value for value in variables.values() if isinstance(value, str)]
    wanted = dict.fromkeys(
        name for name in (*names, *quoted, *listed(named.values())) if name in frame.columns
    )
    training = frame[list(wanted)]
    for name, value in list(variables.items()):
        value = to_pandas(value)
        # A column in all but name.
        if isinstance(value, np.ndarray | pd.Series) and value.shape == (len(whole),):
            del variables[name]
            training = training.assign(**{name: checks.as_series(in_subset(value), name).array})
        elif isinstance(value, np.ndarray | list):
            variables[name] = copy(value)
    stored = Formula(texts, named, variables, plain_frame(training))
    skips = np.diff(rows, prepend=rows[:1]) > 1
    # A lag into a gap is missing, not the row before the gap.
    if skips.any() and syntax.has_window(expressions):
        span = np.arange(rows[0], rows[-1] + 1)
        spread = stored.training.set_axis(rows).reindex(span).set_axis(whole.index[span])
        arguments |= {name: take(values, rows - rows[0]) for name, values in stored.evaluate(spread).items()}
    else:
        arguments |= stored.evaluate(stored.training)
    arguments["endog"] = Response(arguments["endog"], skips, symbol_columns(frame))
    chosen = None if subset is None else np.isin(np.arange(len(whole)), rows)
    return stored, frame.copy(deep=False), chosen, arguments


def _by_response(formula: str, columns: Mapping[str, str]) -> list[str]:
    responses = [term.factors[0].name() for term in parse(formula, "formula").lhs_termlist]
    if set(columns) != set(responses):
        raise ValueError(
            f"asymmetry names {', '.join(columns)}. It needs a column for each of {', '.join(responses)}."
        )
    return [columns[name] for name in responses]


def _positions(index: pd.Index, subset: Any) -> Any:
    rows = np.arange(len(index))
    if subset is None:
        return rows
    subset = to_pandas(subset)
    if isinstance(subset, pd.Series) and not has_index(subset):
        subset = subset.to_numpy()
    try:
        rows = np.atleast_1d(pd.Series(rows, index=index).loc[subset])
    except (KeyError, IndexError, TypeError, pd.errors.IndexingError) as error:
        raise ValueError(f"subset does not select rows of data ({error}). Pass a mask or labels.") from error
    checks.refuse_rows(np.diff(rows) <= 0, index[rows[1:]], "subset", "goes back", "Keep the rows in order.")
    return rows
