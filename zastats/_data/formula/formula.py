"""A model's formulas, kept so that new rows get the categories, splines and centring of the training data.

Evaluation keeps every row: what happens to missing values is decided later.
"""

from __future__ import annotations

import ast
import pickle
import tokenize
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy

from zastats._basics import checks
from zastats._basics.types import Mask
from zastats._data.formula import columns, expansion, syntax
from zastats._data.formula.expression import Expression, Learnt, extent
from zastats._data.sample import ARGUMENTS, MAX_COVARIATES, MAX_SERIES, Covariates

FORMULA_OPTIONS = {
    "mean": "formula",
    "occurrence": "occ_formula",
    "seasonal": "seasonal_formula",
    "variance": "var_formula",
    "weight": "weight_formula",
}


def trees(descriptions: Iterable[patsy.ModelDesc], left: bool = True) -> list[ast.expr]:
    """The Python expressions in some formulas."""
    terms = [term for d in descriptions for term in (d.lhs_termlist if left else []) + d.rhs_termlist]
    try:
        return [ast.parse(factor.code, mode="eval").body for term in terms for factor in term.factors]
    except (SyntaxError, RecursionError, MemoryError) as error:  # deep nesting gives the last two
        raise _explain(error, getattr(error, "text", None) or "") from error


def listed(values: Iterable[str | list[str]]) -> list[str]:
    return [name for value in values for name in ([value] if isinstance(value, str) else value)]


class _KeepMissing(patsy.NAAction):
    """Lets patsy drop the incomplete rows, and remembers them and their factors so as to put them back."""

    def handle_NA(self, values: list[Any], is_NAs: list[Mask], origins: list[Any]) -> list[Any]:
        self.missing = dict(zip(origins, is_NAs, strict=True))
        return super().handle_NA(values, is_NAs, origins) if any(map(np.any, is_NAs)) else values

    def is_numerical_NA(self, values: Any) -> Mask:
        gaps = np.isnan(np.asarray(values))
        return super().is_numerical_NA(values) if gaps.any() else np.zeros(len(gaps), dtype=bool)


class Formula:
    """It never changes.

    `texts` has a formula for some roles of `ARGUMENTS`, `named` the options that name columns, `variables` the
    caller's objects that the formulas mention, and `training` the columns. One that is not `trusted` came from a
    file, and is evaluated by `interpreter`, which knows only plain arithmetic.
    """

    def __init__(
        self,
        texts: Mapping[str, str],
        named: Mapping[str, Any],
        variables: Mapping[str, Any],
        training: pd.DataFrame,
        trusted: bool = True,
        learnt: Mapping[str, Learnt] | None = None,
    ) -> None:
        self.texts, self.named, self.variables = dict(texts), dict(named), dict(variables)
        self.training, self.trusted = training, trusted
        self._inherited = dict(learnt or {})  # by code: what was learnt from other rows than these
        self.learnt = dict(self._inherited)
        # The factors' values on the training rows, until they are used.
        self._unread: dict[str, dict[Expression, Any]] = {}
        if not training.columns.is_unique or not all(isinstance(name, str) for name in training.columns):
            raise ValueError("A formula's columns need names, each a string of its own.")
        self._descriptions = {role: parse(text, FORMULA_OPTIONS[role]) for role, text in texts.items()}
        for role, description in self._descriptions.items():
            left = description.lhs_termlist
            if role == "mean" and not (left and all(len(term.factors) == 1 for term in left)):
                raise ValueError(
                    f"The formula {texts[role]!r} needs one response on its left, as in 'volume ~ x', or in a "
                    "vector model several joined by +."
                )
            if role != "mean" and left:
                raise ValueError(
                    f"{FORMULA_OPTIONS[role]} has no left side. Write it as '~ x', not {texts[role]!r}."
                )
        self.responses = [term.factors[0] for term in self._descriptions["mean"].lhs_termlist]

    def __deepcopy__(self, memo: Any) -> Formula:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """patsy's designs cannot be pickled, so they are learnt again. Functions go by value."""
        import cloudpickle

        return _unpickle, (
            self.texts,
            self.named,
            cloudpickle.dumps(self.variables),
            self.training,
            self.trusted,
            cloudpickle.dumps(self._inherited),
        )

    def trusting(self, namespace: Any) -> Formula:
        """The same without limits on its code, and with the names that it lacks taken from `namespace`."""
        wanted = syntax.names(trees(self._descriptions.values()))
        found = {name: namespace[name] for name in wanted if name in namespace and name not in self.training}
        return Formula(self.texts, self.named, found | self.variables, self.training)

    @cached_property
    def lookback(self) -> int | None:
        """The most earlier rows that a term reads, if the formulas show it."""
        return syntax.lookback(trees(self._descriptions.values()), self._namespace, self.training.columns)

    def columns_ahead(self, steps: int) -> list[str]:
        """The columns that the covariates of the next rows read within those rows, but for the responses."""
        lags = syntax.least_lags(trees(self._descriptions.values(), left=False))
        others = (
            name
            for name in self.response_columns
            if min(self.lagged_responses.values(), default=steps) < steps
        )
        wanted = {*others, *(name for name, lag in lags.items() if lag < steps)} - self.fed_columns.keys()
        return [name for name in self.training.columns if name in wanted]

    @cached_property
    def fed_columns(self) -> dict[str, int]:
        """The column that each response is made from, with the response's place. Of several it is the first."""
        found = dict[str, int]()
        for place, response in reversed(list(enumerate(self.responses))):
            names = syntax.least_lags([ast.parse(response.code, mode="eval").body])
            found |= {name: place for name in [name for name in names if name in self.training][:1]}
        return found

    @cached_property
    def lagged_responses(self) -> dict[str, float]:
        """Those of them that a right side reads, each with its least lag."""
        lags = syntax.least_lags(trees(self._descriptions.values(), left=False), finite=True)
        return {name: lag for name, lag in lags.items() if name in self.fed_columns}

    def copy(self) -> Formula:
        """One that shares all that this has learnt, and does not keep it alive."""
        twin = object.__new__(Formula)
        vars(twin).update(vars(self))
        return twin

    def named_columns(self, skip: Collection[str] = ()) -> list[str]:
        """The columns that options name, other than the options `skip`."""
        return listed(value for option, value in self.named.items() if option not in skip)

    @property
    def response_columns(self) -> list[str]:
        """Those that the left side reads."""
        left = [ast.parse(response.code, mode="eval").body for response in self.responses]
        return [name for name in syntax.names(left) if name in self.training]

    @property
    def response_column(self) -> str | None:
        """The column on the left side, if it reads just one."""
        read = self.response_columns
        return read[0] if len(read) == 1 else None

    @property
    def _namespace(self) -> dict[str, Any]:
        return {"np": np, "pd": pd} | self.variables

    @cached_property
    def _coded(self) -> list[str]:
        return syntax.coded(trees(self._descriptions.values()))

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Any rows in the columns and the types of the training rows."""
        return frame if frame is self.training else columns.conform(frame, self.training, self._coded)

    def learn(self, parsed: patsy.EvalFactor) -> Expression:
        expression = Expression(
            parsed, self._namespace, self.training, self.trusted, self._inherited.get(parsed.code)
        )
        self.learnt[parsed.code] = expression.learnt
        return expression

    @cached_property
    def _left_factors(self) -> list[Expression]:
        checks.count(len(self.responses), "The number of responses", 1, MAX_SERIES)
        return [self.learn(response) for response in self.responses]

    @cached_property
    def designs(self) -> dict[str, patsy.DesignInfo]:
        designs = {}
        for role, description in self._descriptions.items():
            parsed = dict.fromkeys(factor for term in description.rhs_termlist for factor in term.factors)
            if not parsed:
                continue
            factors, values, extents = {}, {}, {}
            for source in parsed:
                factor = factors[source] = self.learn(source)
                values[factor] = factor.values(self.training)
                extents[factor] = extent(values[factor])
                expansion.check_factors(self.texts[role], extents)
            terms = [patsy.Term(map(factors.get, term.factors)) for term in description.rhs_termlist]
            expansion.check_columns(self.texts[role], terms, extents)
            (info,) = patsy.design_matrix_builders([terms], [values].__iter__, patsy.EvalEnvironment([]))
            width = len(info.column_names) - (patsy.INTERCEPT in info.terms)
            checks.count(width, f"The width of {self.texts[role]!r}", 0, MAX_COVARIATES)
            designs[role], self._unread[role] = info, values
        return designs

    def evaluate(self, frame: pd.DataFrame, skip: Collection[str] = ()) -> dict[str, Any]:
        """The constructor's arguments, other than `skip`, that come from the frame."""
        frame = self.conform(frame)
        arguments = {option: frame[name] for option, name in self.named.items() if option not in skip}
        try:
            with np.errstate(all="ignore"):
                if "endog" not in skip:
                    arguments["endog"] = self._left_side(frame)
                return arguments | {ARGUMENTS[role]: self._right_side(role, frame) for role in self.texts}
        except (patsy.PatsyError, TypeError, RecursionError, SyntaxError) as error:
            raise _explain(error, "', '".join(self.texts.values())) from error

    def _left_side(self, frame: pd.DataFrame) -> pd.Series | pd.DataFrame:
        found = []
        for response in self._left_factors:
            name = response.name()
            values = checks.as_series(response.raw(frame), repr(name))
            if len(values) != len(frame):
                raise ValueError(f"{name!r} has {len(values):,} rows and data {len(frame):,}.")
            quoted = name.startswith("Q(") and values.name is not None
            found.append(values.set_axis(frame.index).rename(values.name if quoted else name))
        return found[0] if len(found) == 1 else pd.concat(found, axis=1)

    def _right_side(self, role: str, frame: pd.DataFrame) -> Covariates:
        intercept, info = patsy.INTERCEPT in self._descriptions[role].rhs_termlist, self.designs.get(role)
        if info is None:
            return Covariates(pd.DataFrame(index=frame.index), intercept, {})
        action, data = _KeepMissing(), self._unread.pop(role, None)
        if data is None or frame is not self.training:
            data = {factor: factor.values(frame) for factor in info.factor_infos}
        (matrix,) = patsy.build_design_matrices([info], data, NA_action=action)
        lacking = np.logical_or.reduce(list(action.missing.values()))
        if len(lacking) != len(frame):
            raise ValueError(
                f"The terms of {self.texts[role]!r} have {len(lacking):,} rows and the data {len(frame):,}. "
                "Build them from the data's columns."
            )
        # An incomplete row is NaN in the terms that lack a value, so that an error can name them.
        values = np.asarray(matrix)
        if lacking.any():
            values = np.zeros((len(frame), matrix.shape[1]))
            values[~lacking] = matrix
        gaps = {factor: action.missing[factor.origin] | factor.undecided(frame) for factor in data}
        for term, places in info.term_slices.items():
            for factor in term.factors:
                values[gaps[factor], places] = np.nan
        members = {
            term.name(): info.column_names[at] for term, at in info.term_slices.items() if term.factors
        }
        return Covariates(
            pd.DataFrame(
                values[:, int(intercept) :], frame.index, info.column_names[int(intercept) :], copy=False
            ),
            intercept,
            members,
        )


def _unpickle(
    texts: Any, named: Any, variables: bytes, training: Any, trusted: bool, learnt: bytes = b""
) -> Formula:
    return Formula(
        texts, named, pickle.loads(variables), training, trusted, pickle.loads(learnt) if learnt else None
    )


def parse(formula: Any, argument: str) -> patsy.ModelDesc:
    if not isinstance(formula, str):
        raise ValueError(f"{argument} must be a string, such as 'volume ~ x', not {type(formula).__name__}.")
    try:
        expansion.check_terms(formula)
        description = patsy.ModelDesc.from_formula(formula)
    except (patsy.PatsyError, RecursionError, SyntaxError, tokenize.TokenError) as error:
        raise _explain(error, formula) from error
    for term in description.rhs_termlist:
        if any("|" in factor.code and not set("(['\"") & set(factor.code) for factor in term.factors):
            raise ValueError(
                f"{formula!r} has two parts. Give the covariates of the zeros to DZAMEM as occ_formula, or "
                "write a logical 'or' as I(a | b)."
            )
    return description


def _explain(error: Exception, formula: str) -> ValueError:
    return ValueError(
        f"The formula {formula!r} cannot be evaluated. Check its syntax, and that each term is a numeric or "
        f"categorical column of data, with no category that the training data lack.\n{error}"
    )
