"""The terms of a model's formulas that read past responses, and so follow the model's own values in a forecast."""

from __future__ import annotations

import ast
import itertools
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial, reduce
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import patsy
from patsy.categorical import categorical_to_int

from zastats._basics.types import Floats
from zastats._data.formula import syntax
from zastats._data.formula.expression import Expression
from zastats._data.formula.formula import Formula
from zastats._data.formula.translation import Translator, Untranslatable, undone
from zastats._data.sample import ARGUMENTS, PREFIXES, by_series
from zastats.dynamics._feedback import Fed, Feedback

_CHECKED = 200  # rows in which a translation must give the term's own values
_FAILURES = (
    Untranslatable,
    ArithmeticError,
    IndexError,
    TypeError,
    ValueError,
    RecursionError,
    patsy.PatsyError,
)
_FOUND: WeakKeyDictionary[Formula, FedTerms | None] = WeakKeyDictionary()


def fed_terms(formula: Formula | None) -> FedTerms | None:
    """None if no term reads a response."""
    if formula and formula not in _FOUND:
        _FOUND[formula] = FedTerms(formula.copy()) if formula.lagged_responses else None
    return _FOUND[formula] if formula else None


class FedTerms:
    """Columns go by the names under which the programs read them.

    Those in `terms` become nodes of the graph, which read the `known` columns too. For those in `stepwise` the formula
    itself is evaluated after each simulated row.
    """

    def __init__(self, formula: Formula) -> None:
        self.formula, training = formula, formula.training
        self._responses = [ast.parse(response.code, mode="eval").body for response in formula.responses]
        self._expression = cache(lambda code: formula.learn(patsy.EvalFactor(code)))
        self._leaves: dict[str, Callable[[pd.DataFrame], Any]] = {}
        self.first_lag = min(formula.lagged_responses.values())
        self.unreachable = [name for name in formula.lagged_responses if not self._follows(name)]
        fed = {name: place if self._follows(name) else None for name, place in formula.fed_columns.items()}
        trained = cache(lambda code: self._expression(code).raw(training))
        translator = Translator(
            self._responses, fed, lambda node: trained(ast.unparse(node)), self._shifted, len(training)
        )
        found = dict(self._columns(translator))
        actual, recorded = self.evaluated(training), self.recorded(training)
        terms = {
            name: one for name, one in found.items() if one and self._agrees(one, actual[name], recorded)
        }
        self.terms: Feedback = tuple(terms.items())
        self.stepwise = [name for name in found if name not in terms]
        self.reach = max((one.reach for one in terms.values()), default=0)
        used = {part.parts[0] for one in terms.values() for part in one.walk() if part.kind == "known"}
        self._leaves = {name: leaf for name, leaf in self._leaves.items() if name in used}

    def __reduce__(self) -> tuple[Any, ...]:
        return fed_terms, (self.formula,)

    # The rows

    def known(self, frame: pd.DataFrame) -> dict[str, Floats]:
        frame = self.formula.conform(frame)
        with np.errstate(all="ignore"):
            return {name: np.asarray(leaf(frame), dtype=float) for name, leaf in self._leaves.items()}

    def recorded(self, frame: pd.DataFrame) -> Floats:
        """The responses: series by rows."""
        return by_series(
            self.formula.evaluate(frame, self.formula.named)["endog"].to_numpy(
                float, na_value=np.nan, copy=True
            )
        )

    def evaluated(self, frame: pd.DataFrame) -> dict[str, Floats]:
        """Every column of the designs."""
        arguments = self.formula.evaluate(frame, ["endog", *self.formula.named])
        return {
            f"x:{PREFIXES[role]}{name}": column.to_numpy(float)
            for role in self.formula.texts
            for name, column in arguments[ARGUMENTS[role]].frame.items()
        }

    def along(self, frame: pd.DataFrame, rows: Any, values: Floats) -> dict[str, Floats]:
        """The columns that read the responses, in these rows, if they had these values."""
        columns = self.evaluated(self.with_responses(frame, rows, values))
        found = {name: columns[name][rows] for name in [*dict(self.terms), *self.stepwise]}
        if self.unreachable:  # then each term is one of the response itself
            recorded, places = self.recorded(frame), np.arange(len(frame))[rows]
            recorded[:, rows], known = values, {name: one[rows] for name, one in self.known(frame).items()}
            found |= {
                name: one.value(lambda i, lag: recorded[i, places - lag], known) for name, one in self.terms
            }
        return found

    def with_responses(self, frame: pd.DataFrame, rows: Any, values: Floats) -> pd.DataFrame:
        """The frame in which these rows have other responses, given as series by rows."""
        changed = {}
        for name, place in self.formula.fed_columns.items():
            changed[name] = frame[name].to_numpy(float, na_value=np.nan, copy=True)
            with suppress(Untranslatable):
                changed[name][rows] = self._column(name, values[place], frame, rows)
        return frame.assign(**changed)

    def _column(self, name: str, response: Floats, frame: pd.DataFrame, rows: Any) -> Any:
        def other(node: ast.expr) -> Any:
            values = self._expression(ast.unparse(node)).raw(frame)
            return np.asarray(values, dtype=float)[rows] if np.ndim(values) else values

        with np.errstate(all="ignore"):
            return undone(self._responses[self.formula.fed_columns[name]], response, name, other)

    def _follows(self, name: str) -> bool:
        """Whether the response tells this column, as it does not tell a return from its square."""
        training = self.formula.training
        try:
            found = self._column(
                name, self.recorded(training)[self.formula.fed_columns[name]], training, slice(None)
            )
            known = ~np.isnan(found)
            return np.allclose(
                found[known], training[name].to_numpy(float, na_value=np.nan)[known], rtol=1e-6
            )
        except _FAILURES:
            return False

    # Translation

    def _leaf(self, name: str, values: Callable[[pd.DataFrame], Any]) -> Fed:
        self._leaves[f"x:<{name}>"] = values
        return Fed("known", (f"x:<{name}>",))

    def _shifted(self, node: ast.expr, lag: int) -> Fed:
        expression = self._expression(ast.unparse(node))
        return self._leaf(
            f"{expression.code} at lag {lag}",
            lambda frame: pd.Series(np.asarray(expression.raw(frame), dtype=float)).shift(lag),
        )

    def _columns(self, translator: Translator) -> Iterator[tuple[str, Fed | None]]:
        """A column is the product of one column of each factor, of which the first changes fastest."""
        for role, info in self.formula.designs.items():
            for term, subterms in info.term_codings.items():
                trees = {factor: ast.parse(factor.code, mode="eval").body for factor in term.factors}
                if self.formula.fed_columns.keys().isdisjoint(syntax.least_lags(trees.values(), True)):
                    continue
                names = [f"x:{PREFIXES[role]}{name}" for name in info.column_names[info.term_slices[term]]]
                found: list[Any] = []
                try:
                    for subterm in subterms:
                        parts = [
                            self._factor(
                                translator, trees[f], info.factor_infos[f], subterm.contrast_matrices.get(f)
                            )
                            for f in subterm.factors
                        ]
                        found += [reduce(Fed.__mul__, one) for one in itertools.product(*reversed(parts))]
                except _FAILURES:
                    found = []
                # The regimes' weights are drawn outside the graph.
                yield from zip(
                    names, found if found and role != "weight" else [None] * len(names), strict=True
                )

    def _factor(self, translator: Translator, tree: ast.expr, info: Any, contrast: Any) -> list[Fed]:
        if not translator.reads_response(tree):
            width = contrast.matrix.shape[1] if contrast else info.num_columns
            names = contrast.column_suffixes if contrast else range(width)
            return [
                self._leaf(f"{info.factor.code}{name}", partial(_factor_column, info, contrast, i))
                for i, name in enumerate(names)
            ]
        if contrast is None and info.num_columns == 1:
            return [translator(tree)]
        if contrast is None or list(info.categories) != [False, True]:
            raise Untranslatable
        return [translator(tree) * float(yes - no) + float(no) for no, yes in contrast.matrix.T]

    def _agrees(self, term: Fed, actual: Floats, recorded: Floats) -> bool:
        rows = np.arange(max(term.reach, len(actual) - _CHECKED), len(actual))
        try:
            known = {name: column[rows] for name, column in self.known(self.formula.training).items()}
        except _FAILURES:
            return False
        found = term.value(lambda place, lag: recorded[place, rows - lag], known) + np.zeros(len(rows))
        both = np.isfinite(found) & np.isfinite(actual[rows])
        complete = all(np.isfinite(column).all() for column in (recorded, *known.values()))
        if complete and (np.isfinite(actual[rows]) & ~both).any():
            return False
        size = np.abs(actual[rows][both]).max(initial=0.0)
        return bool(both.any() and np.allclose(found[both], actual[rows][both], rtol=1e-6, atol=1e-6 * size))

    def linear(self, known: Mapping[str, Floats], logs: bool) -> dict[str, Any]:
        """`Fed.linear` of every column; None where it is not."""
        return dict.fromkeys(self.stepwise) | {name: one.linear(known, logs) for name, one in self.terms}


def _factor_column(info: Any, contrast: Any, column: int, frame: pd.DataFrame) -> Floats:
    factor: Expression = info.factor
    values = factor.values(frame)
    if contrast is None:
        return np.asarray(values, dtype=float).reshape(len(frame), -1)[:, column]
    codes = np.asarray(categorical_to_int(values, info.categories, patsy.NAAction()))
    return np.where(codes < 0, np.nan, contrast.matrix[codes, column])
