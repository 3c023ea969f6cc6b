"""Compiled graphs, called with named coefficients and named data columns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from zastats._basics.types import Floats, Integers
from zastats._engine.compiler import compile_derivatives, compile_paths, compile_values
from zastats._engine.graph import Coefficient, Node
from zastats._engine.machine import Machine
from zastats._engine.steps import Listing


class Program:
    """Evaluates some series. It holds no data, so models of one structure share it."""

    def __init__(self, listing: Listing, columns: list[str]) -> None:
        self.data, self._coefficients = listing.data, listing.coefficients[2:]
        self._machine = Machine(replace(listing, data=listing.data or ["<any>"]))
        self._width = len(listing.outputs)
        self.columns = columns

    @classmethod
    def values(cls, nodes: Mapping[str, Node]) -> Program:
        """Its outputs are the nodes, and `columns` their names."""
        return cls(compile_values(list(nodes.values())), list(nodes))

    @classmethod
    def derivatives(cls, *nodes: Node, leading: Sequence[Coefficient] = ()) -> Program:
        """Its outputs are each node, followed by its derivative in each coefficient that `columns` names.

        Those that are `leading` come first.
        """
        return cls(*compile_derivatives(list(nodes), leading))

    def _columns(self, data: Mapping[str, Floats]) -> list[Floats]:
        """A pass takes its length from the data, even if it reads none."""
        return [data[name] for name in self.data] or [next(iter(data.values()))]

    def totals(
        self,
        coefficients: Mapping[str, float],
        data: Mapping[str, Floats],
        starts: Integers,
        gram: Floats | None = None,
        rows: Floats | None = None,
    ) -> Floats:
        """The sum of each output. `gram`, if given, gains the inner products of all but the first."""
        numbers = _numbers(coefficients, self._coefficients)
        totals = np.zeros(self._width)
        self._machine.run(numbers, self._columns(data), starts, totals, gram, rows)
        return totals

    def rows(self, coefficients: Mapping[str, float], data: Mapping[str, Floats], starts: Integers) -> Floats:
        """Each output in full, one to a row of the result."""
        rows = np.empty((self._width, len(self._columns(data)[0])))
        self.totals(coefficients, data, starts, rows=rows)
        return rows


class PathProgram:
    """Advances up to `machine.BLOCK` paths from a common past.

    `remembered` are the series that the equations read with a lag, and `history` is the longest lag.
    """

    def __init__(self, nodes: Sequence[Node], remembered: Mapping[str, Node], history: int) -> None:
        unique = {node: name for name, node in remembered.items()}  # two names may be one series
        listing = compile_paths(list(nodes), list(unique), history)
        self._machine, self._remembered = Machine(listing), list(unique.values())
        self._coefficients, self._shape = listing.coefficients[2:], (len(unique), history)
        self._width, self.data = len(nodes), listing.data

    def run(
        self,
        coefficients: Mapping[str, float],
        data: Mapping[str, Floats],
        ages: Integers,
        past: Mapping[str, Floats],
        paths: int,
    ) -> Floats:
        """Outputs by rows by paths. A data column is one for all the paths, or rows by paths, and so is the past."""
        out = np.empty((self._width, len(ages), paths))
        columns = [np.ascontiguousarray(data[name]).reshape(len(ages), -1) for name in self.data]
        known = [past[name] for name in self._remembered]
        history = np.zeros((*self._shape, paths if any(values.ndim > 1 for values in known) else 1))
        for own, values in zip(history, known, strict=True):
            own[len(own) - len(values) :] = values if values.ndim > 1 else values[:, None]
        self._machine.run_paths(_numbers(coefficients, self._coefficients), columns, ages, history, out)
        return out

    def bound(
        self, coefficients: Mapping[str, float], columns: Sequence[str], series: Sequence[str], rows: int
    ) -> Callable[[Sequence[float], Integers, Floats], Floats]:
        """`run` for so many rows of one path, with every name looked up in advance.

        The function takes the values of `columns` row after row, the ages, and the past as `series` by lags by 1.
        """
        numbers, shape, run = (
            _numbers(coefficients, self._coefficients),
            (self._width, rows, 1),
            self._machine.run_paths,
        )
        places = [columns.index(name) + len(columns) * np.arange(rows)[:, None] for name in self.data]
        kept = (
            None
            if self._remembered == list(series)
            else np.array([*map(series.index, self._remembered)], np.intp)
        )

        def step(values: Sequence[float], ages: Integers, past: Floats) -> Floats:
            out, given = np.empty(shape), np.array(values)
            run(numbers, [given[own] for own in places], ages, past if kept is None else past[kept], out)
            return out

        return step


def _numbers(coefficients: Mapping[str, float], names: Sequence[str]) -> Floats:
    return np.array([1.0, 0.0, *[coefficients[name] for name in names]])
