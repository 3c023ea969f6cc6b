"""The latent factor of the stochastic MEM (Hautsch and Jeleskovic 2008, equations 16 and 17), integrated on a grid.

The trapezoidal rule is exponentially accurate for smooth, bell-shaped integrands. The grid follows the parameters so
that a row's error stays near 1e-11, and so the derivatives need not know that it moves.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from zastats._basics.parameters import ATANH, Parameter
from zastats._basics.types import Floats, Mask
from zastats._engine import functions
from zastats._engine.graph import ONE, Call, Coefficient, Data, Node
from zastats._engine.program import Program
from zastats.distributions._family import Observation
from zastats.distributions._margin import Margin
from zastats.dynamics._equation import key
from zastats.estimation._grid import GridFilter

AR, GROUP = "factor.ar", "Latent factor"
MAX_AR, MAX_NODES = 0.999, 1000
_SPAN, _BAND = 7.5, 9.5  # the reach of the grid and of one step, in their standard deviations
_CELLS = 2**14  # rows times nodes at once
_FIRST = np.zeros(1, dtype=np.intp)


def loading(margin: Margin) -> str:
    return f"loading.{margin.series}"


def _normal(x: Floats) -> Floats:
    return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)


class Grid(NamedTuple):
    ar: float
    points: Floats  # values of the factor's logarithm
    moves: Floats  # to a node from a node
    stationary: Floats

    @classmethod
    def of(cls, ar: float, precision: float, resolution: float) -> Grid:
        """`precision` is that which one row's data can add to the factor's."""
        if not abs(ar) < 1:
            raise ValueError(f"{AR} must lie strictly between -1 and 1, not at {ar:g}.")
        deviation = 1 / math.sqrt(1 - ar * ar)
        span = 2 * _SPAN * deviation * math.sqrt(resolution)
        spacing = max(0.89 / math.sqrt(1 + ar * ar + precision), span / MAX_NODES) / resolution
        # A small step then leaves the nodes in place.
        spacing = 2 ** (math.floor(16 * math.log2(spacing)) / 16)
        nodes = 4 * math.ceil(span / spacing / 4)
        points = (np.arange(nodes) - (nodes - 1) / 2) * spacing
        shocks = points[:, None] - ar * points
        near = np.abs(shocks) < max(_BAND * math.sqrt(resolution), spacing)
        moves = np.where(near, spacing * _normal(shocks), 0.0)
        return cls(ar, points, moves, spacing / deviation * _normal(points / deviation))

    def smoothed(self, predicted: Floats, filtered: Floats, fresh: Mask) -> Floats:
        """The masses in each row given all the rows."""
        masses = filtered.copy()
        for t in np.flatnonzero(~fresh[1:])[::-1].tolist():
            masses[t] *= (masses[t + 1] / np.maximum(predicted[t + 1], 1e-300)) @ self.moves
        return masses


class FilterPass(NamedTuple):
    loglike: Floats
    scores: Floats  # rows by `Factor.columns`
    last: Floats  # the masses after the last row
    kept: Floats | None  # the masses before each row, and those after it


@dataclass(frozen=True)
class Factor:
    """Its inputs, by `key`, are each series' ``log_error``, ``counted`` and ``positive``.

    The first is ln(y / mu), with ln y counted as 0 at a zero. The likelihood lacks the Jacobian of that logarithm.
    """

    margins: tuple[Margin, ...]
    zeros: tuple[bool, ...]
    resolution: float

    def loadings(self) -> list[str]:
        return [loading(margin) for margin in self.margins]

    def parameters(self) -> list[Parameter]:
        return [
            Parameter(AR, GROUP, -MAX_AR, MAX_AR, ATANH),
            *(Parameter(name, GROUP) for name in self.loadings()),
        ]

    def grid(self, values: Mapping[str, float], refine: float = 1.0) -> Grid:
        precision = 0.0
        for margin, name in zip(self.margins, self.loadings(), strict=True):
            precision += 5 * (values[name] / _width(margin, *(values[n] for n in margin.names))) ** 2
        if not math.isfinite(precision):
            raise ValueError("An error law has collapsed to a point.")
        return Grid.of(values[AR], precision, self.resolution * refine)

    def columns(self, shared: list[str]) -> list[str]:
        """The coefficients that the filter's columns belong to, given those that move the means."""
        return [*shared, *self._shapes(), *self.loadings(), AR]

    def _shapes(self) -> list[str]:
        return _evidence_program(self, "slopes").columns[len(self.margins) :]

    def _evidence(
        self, kind: str, values: Mapping[str, float], inputs: Mapping[str, Floats], grid: Grid
    ) -> Iterator[tuple[slice, Floats]]:
        """In batches of rows: the outputs of a program, by rows and nodes."""
        program, nodes, n = _evidence_program(self, kind), len(grid.points), len(inputs[key("log_error", 0)])
        batch = max(_CELLS // nodes, 1)
        coefficients = {**values, **{key("<shift>", i): 0.0 for i in range(len(self.margins))}}
        pushes = {key("log_error", i): values[name] * grid.points for i, name in enumerate(self.loadings())}
        for first in range(0, n, batch):
            rows = slice(first, min(first + batch, n))
            data = {name: np.repeat(inputs[name][rows], nodes) for name in program.data}
            for name, push in pushes.items():
                data[name].reshape(-1, nodes)[:] -= push
            yield rows, program.rows(coefficients, data, _FIRST).reshape(-1, rows.stop - first, nodes)

    def log_densities(self, values: Mapping[str, float], inputs: Mapping[str, Floats], grid: Grid) -> Floats:
        """Series by rows by nodes."""
        return np.concatenate([part for _, part in self._evidence("each", values, inputs, grid)], axis=1)

    def filter(
        self,
        values: Mapping[str, float],
        inputs: Mapping[str, Floats],
        fresh: Mask,
        grid: Grid,
        slopes: Floats | None = None,
        before: Floats | None = None,
        keep: bool = False,
    ) -> FilterPass:
        """With the `slopes` of ln mu (series by coefficients by rows), it gives the scores too.

        `before` are the masses after the row before the first, and `keep` asks for those of every row.
        """
        n, kind = len(fresh), "total" if slopes is None else "slopes"
        own, slopes = (0, np.empty((0, 0, n))) if slopes is None else (len(self._shapes()), slopes)
        prior = grid.stationary, grid.stationary * grid.ar * (grid.points**2 - 1 / (1 - grid.ar**2))
        (k, shared), masses = slopes.shape[:2], 0.0 if before is None else before
        state = GridFilter(grid.ar, grid.points, grid.moves, prior, masses, k, shared, own)
        out, kept = np.empty((n, state.width)), np.zeros((2, n, len(grid.points))) if keep else None
        for rows, evidence in self._evidence(kind, values, inputs, grid):
            part = None if kept is None else kept[:, rows]
            state.advance(fresh[rows].view(np.uint8), evidence, slopes[:, :, rows].T.copy(), out[rows], part)
        return FilterPass(out[:, 0], out[:, 1:], state.masses(), kept)


@lru_cache(maxsize=256)
def _width(margin: Margin, *shapes: float) -> float:
    """The scale on which the log-density of ln(error) changes: from its upper quartiles, and 1 for the exponential."""
    median, upper = np.log(margin.at(dict(zip(margin.names, shapes, strict=True))).law.ppf([0.5, 0.75]))
    return float(upper - median) / math.log(2) or math.nan


@lru_cache(maxsize=64)
def _evidence_program(factor: Factor, kind: str) -> Program:
    """The log-density at a node: of "each" series, their "total", or that with its "slopes", first those in ln mu.

    Its ``log_error`` is net of the factor.
    """
    parts, shifts = dict[str, Node](), []
    for i, (margin, zeros) in enumerate(zip(factor.margins, factor.zeros, strict=True)):
        shifts.append(Coefficient(key("<shift>", i)))
        log_scale = ONE * shifts[-1] - Data(key("log_error", i))
        counted, positive = (Data(key(name, i)) if zeros else ONE for name in ("counted", "positive"))
        error = Call(functions.deflate, positive, log_scale)
        row = Observation(ONE * 0.0, log_scale, error, counted, Data)
        parts[loading(margin)] = margin.log_likelihood(row)
    total = reduce(Node.__add__, parts.values())
    if kind == "slopes":
        return Program.derivatives(total, leading=shifts)
    return Program.values(parts if kind == "each" else {"total": total})
