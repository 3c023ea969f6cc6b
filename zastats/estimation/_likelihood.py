"""A compiled program bound to its data, as a function of the reported parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from zastats._basics.parameters import Derived
from zastats._basics.types import Floats, Integers
from zastats._engine.program import Program
from zastats.estimation._dense import pull_back

_NONE = np.empty((0, 0))


class Point(NamedTuple):
    """A likelihood evaluated at x. The value is minus infinity where x is impossible."""

    x: Floats
    value: float
    gradient: Floats
    outer: Floats  # the sum of the scores' outer products; empty unless asked for


class Binding(NamedTuple):
    """What a program runs on."""

    names: Sequence[str]
    derived: Sequence[Derived]
    constants: Mapping[str, float]
    data: Mapping[str, Floats]
    starts: Integers

    def coefficients(self, params: Floats) -> tuple[dict[str, float], list[Floats]]:
        """Every coefficient of the engine, and the Jacobian of each derived group."""
        values = dict(zip(self.names, params.tolist(), strict=True)) | dict(self.constants)
        jacobians = []
        for outputs, inputs, function in self.derived:
            try:
                results, jacobian = function(*[values[name] for name in inputs])
            except ArithmeticError:  # a trial step has left the range of floats; the likelihood is then NaN
                results, jacobian = [np.nan] * len(outputs), np.full((len(outputs), len(inputs)), np.nan)
            values.update(zip(outputs, results, strict=True))
            jacobians.append(jacobian)
        return values, jacobians

    def series(self, program: Program, params: Floats) -> dict[str, Floats]:
        rows = program.rows(self.coefficients(params)[0], self.data, self.starts)
        return dict(zip(program.columns, rows, strict=True))


class Chain:
    """From the parameters to the engine's coefficients, some of which are the `columns` of a program."""

    def __init__(self, columns: Sequence[str], binding: Binding) -> None:
        self._binding = binding
        place = {name: i for i, name in enumerate(binding.names)}
        column = {name: i for i, name in enumerate(columns)}
        self._direct = np.zeros((len(columns), len(place)))
        for name in column.keys() & place.keys():
            self._direct[column[name], place[name]] = 1.0
        self._links = [
            (group, row, column[name], np.array([place[source] for source in rule.inputs], dtype=np.intp))
            for group, rule in enumerate(binding.derived)
            for row, name in enumerate(rule.outputs)
            if name in column
        ]

    def __call__(self, params: Floats) -> tuple[dict[str, float], Floats]:
        """The coefficients, and the Jacobian of the columns in the parameters. Do not write to it."""
        if not self._binding.derived:
            return self._binding.coefficients(params)[0], self._direct
        with np.errstate(all="ignore"):
            values, jacobians = self._binding.coefficients(params)
        jacobian = self._direct.copy()
        for group, row, column, places in self._links:
            jacobian[column, places] = jacobians[group][row]
        return values, jacobian


class Likelihood:
    """The sum over rows of a series, with its derivatives."""

    def __init__(self, program: Program, binding: Binding) -> None:
        self._program, self._binding, self._prepare = program, binding, Chain(program.columns, binding)

    def __call__(self, params: Floats, outer: bool = False) -> Point:
        """One pass over the data."""
        values, jacobian = self._prepare(params)
        gram = np.zeros((len(jacobian), len(jacobian))) if outer else None
        totals = self._program.totals(values, self._binding.data, self._binding.starts, gram)
        gradient, products, _ = pull_back(totals[1:], _NONE if gram is None else gram, jacobian)
        value = totals.item(0)
        return Point(params, value if math.isfinite(value) else -math.inf, gradient, products)

    @property
    def nobs(self) -> int:
        return len(next(iter(self._binding.data.values())))

    @property
    def has_cheap_gradient(self) -> bool:
        """Whether a pass costs much less without the outer product."""
        return self._program.sweeps_back(self.nobs)

    def head(self, rows: int) -> Likelihood | None:
        """The same over the first rows alone, if it can be cut."""
        binding = self._binding
        data = {name: column[:rows] for name, column in binding.data.items()}
        return Likelihood(
            self._program, binding._replace(data=data, starts=binding.starts[binding.starts < rows])
        )

    def holding(self, params: Floats, held: Collection[str]) -> Likelihood:
        """The same while the parameters `held` keep these values, and with no derivatives in them."""
        binding, free = self._binding, {name for name in self._binding.names if name not in held}
        derived = [rule for rule in binding.derived if not free.isdisjoint(rule.inputs)]
        moving = free.union(*(rule.outputs for rule in derived))
        program, settled = self._program.holding(frozenset(moving.intersection(self._program.columns)))
        values = self._prepare(params)[0]
        constants = {name: value for name, value in values.items() if name not in moving}
        columns = (
            zip(settled.columns, settled.rows(values, binding.data, binding.starts), strict=True)
            if settled
            else ()
        )
        data = {**binding.data, **dict(columns)}
        return Likelihood(program, binding._replace(derived=derived, constants=constants, data=data))

    def rows(self, params: Floats) -> tuple[Floats, Floats]:
        """Each row's value, and its derivatives (rows by parameters)."""
        with np.errstate(all="ignore"):
            values, jacobian = self._prepare(params)
            rows = self._program.rows(values, self._binding.data, self._binding.starts)
            return rows[0].copy(), rows[1:].T @ jacobian


class RowwiseLikelihood(Likelihood):
    """A program's likelihood plus a part that the engine cannot run, which `extra` gives row by row."""

    def __init__(
        self, program: Program, binding: Binding, extra: Callable[[Floats], tuple[Floats, Floats]]
    ) -> None:
        super().__init__(program, binding)
        self._extra = extra

    @property
    def has_cheap_gradient(self) -> bool:
        return False

    def head(self, rows: int) -> None:
        return None

    def holding(self, params: Floats, held: Collection[str]) -> Likelihood:
        return self

    def __call__(self, params: Floats, outer: bool = False) -> Point:
        values, scores = self.rows(params)
        with np.errstate(all="ignore"):
            value, products = float(values.sum()), scores.T @ scores if outer else np.empty((0, 0))
            return Point(params, value if np.isfinite(value) else -np.inf, scores.sum(axis=0), products)

    def rows(self, params: Floats) -> tuple[Floats, Floats]:
        values, scores = super().rows(params)
        with np.errstate(all="ignore"):
            try:
                more, more_scores = self._extra(params)
            except ValueError:  # the parameters make no law
                return values * np.nan, scores * np.nan
            return values + more, scores + more_scores
