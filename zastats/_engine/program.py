"""Compiled graphs, called with named coefficients and named data columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from zastats._basics.types import Floats, Integers
from zastats._engine.adjoint import Adjoint
from zastats._engine.compiler import compile_derivatives, compile_paths, compile_values
from zastats._engine.graph import Coefficient, Node
from zastats._engine.holding import split
from zastats._engine.machine import Machine
from zastats._engine.steps import Listing

_MANY = 9  # derivatives, from which a backward sweep is the cheaper way to a gradient


class Program:
    """Evaluates some series. It holds no data, so models of one structure share it."""

    def __init__(self, listing: Listing, columns: list[str], node: Node | None = None) -> None:
        self.data, self._coefficients = listing.data, listing.coefficients[2:]
        self._machine = Machine(replace(listing, data=listing.data or ["<any>"]))
        self._width = len(listing.outputs)
        self.columns, self._node = columns, node
        self._parts: dict[frozenset[str], tuple[Program, Program | None]] = {}

    @classmethod
    def values(cls, nodes: Mapping[str, Node]) -> Program:
        """Its outputs are the nodes, and `columns` their names."""
        return cls(compile_values(list(nodes.values())), list(nodes))

    @classmethod
    def derivatives(cls, *nodes: Node, leading: Sequence[Coefficient] = ()) -> Program:
        """Its outputs are each node, followed by its derivative in each coefficient that `columns` names.

        Those that are `leading` come first.
        """
        return cls(*compile_derivatives(list(nodes), leading), nodes[0] if len(nodes) == 1 else None)

    @cached_property
    def _adjoint(self) -> Adjoint | None:
        return Adjoint(self._node, self.columns) if self._node and len(self.columns) >= _MANY else None

    def sweeps_back(self, rows: int) -> bool:
        """Whether `totals` alone cost much less than with `gram` or `rows`."""
        return self._adjoint is not None and self._adjoint.can_run(rows)

    def holding(self, free: frozenset[str]) -> tuple[Program, Program | None]:
        """The derivatives in the `free` coefficients alone, and the values of the further data that they read."""
        assert self._node
        if free not in self._parts:
            node, settled = split(self._node, free)
            self._parts[free] = Program.derivatives(node), Program.values(settled) if settled else None
        return self._parts[free]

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
        columns = self._columns(data)
        if gram is None and rows is None and self._adjoint and self._adjoint.can_run(len(columns[0])):
            totals = self._adjoint.totals(coefficients, data, starts)
            # Else a start-up may hold 0 times infinity.
            if not math.isfinite(totals[0]) or np.isfinite(totals).all():
                return totals
        totals = np.zeros(self._width)
        self._machine.run(_numbers(coefficients, self._coefficients), columns, starts, totals, gram, rows)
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
