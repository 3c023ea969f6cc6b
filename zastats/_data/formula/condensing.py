"""Cuts a formula's training rows down to a few, which with what it has learnt give the same values."""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from zastats._basics.types import Integers
from zastats._data.formula.feedback import fed_terms
from zastats._data.formula.formula import Formula
from zastats._data.labels import bare
from zastats._data.sample import table_of

_LATEST = 100  # rows
_FOUND: WeakKeyDictionary[Formula, Formula | None] = WeakKeyDictionary()


def condensed(formula: Formula) -> Formula:
    """The formula on its latest rows and one of each category, if that changes none of its values in any row."""
    if formula not in _FOUND:
        _FOUND[formula] = _shorter(formula)
    return _FOUND[formula] or formula


def _shorter(formula: Formula) -> Formula | None:
    if formula.lookback is None or len(rows := _rows(formula, formula.lookback)) == len(formula.training):
        return None
    training = formula.training.iloc[rows]
    training = training.set_axis(bare(training.index))
    try:
        theirs, feedback = formula.evaluate(formula.training), _feedback(formula)  # it has then learnt all
        short = Formula(
            formula.texts, formula.named, formula.variables, training, formula.trusted, formula.learnt
        )
        ours = short.evaluate(formula.training)
        same = all(table_of(ours[name]).equals(table_of(theirs[name])) for name in theirs)
        return short if same and _feedback(short) == feedback else None
    except ValueError:
        return None


def _rows(formula: Formula, lookback: int) -> Integers:
    """With the earlier ones that each reads."""
    count = len(formula.training)
    rows = [np.arange(count - _LATEST, count)]
    for design in formula.designs.values():
        for factor, info in design.factor_infos.items():
            if info.type == "categorical":
                values = factor.values(formula.training)
                values = values if hasattr(values, "dtype") else getattr(values, "data", values)
                rows.append(np.flatnonzero(~pd.Series(np.ravel(values)).duplicated()))
    needed = np.unique(np.subtract.outer(np.concatenate(rows), np.arange(lookback + 1)))
    return needed[needed >= 0]


def _feedback(formula: Formula) -> Any:
    fed = fed_terms(formula)
    return fed and (fed.terms, fed.stepwise, fed.unreachable)
