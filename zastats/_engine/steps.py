"""The instructions that the machine runs. Each fills one or more buffers with a block of rows."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from zastats._engine.machine import Function

UNIT, NIL = 0, 1  # the places of the constants 1 and 0, which head the coefficients


class Operand(NamedTuple):
    buffer: int
    lag: int = 0


ONES, ZEROS = Operand(0), Operand(1)


class Product(NamedTuple):
    """``weight * coefficients[coefficient]`` times at most two operands."""

    weight: float = 1.0
    coefficient: int = UNIT
    operands: tuple[Operand, ...] = ()


class Load(NamedTuple):
    """Copies a block of a data column."""

    out: Operand
    column: int
    size: int = 0


class Combine(NamedTuple):
    """A sum of products, replaced by the coefficient `held_at` for `held` rows after each start."""

    out: Operand
    products: tuple[Product, ...]
    held: int = 0
    held_at: int = NIL

    @property
    def size(self) -> int:
        return len(self.products)


class Apply(NamedTuple):
    """A row function, with its partial derivatives."""

    out: Operand
    function: Function
    inputs: list[Operand]
    coefficients: list[int]
    partials: list[Operand]

    @property
    def size(self) -> int:
        return 2 * len(self.partials)


class Recur(NamedTuple):
    """``out[t] = drive[t] + sum(slope[t] * out[t - lag])`` for each column (out, drive, held_at).

    Unless it `continues`, rows before the block count as zero: the drive already holds their effect.
    """

    columns: list[tuple[Operand, Operand, int]]
    slopes: list[tuple[int, Operand]]
    held: int
    continues: bool

    @property
    def size(self) -> int:
        return 3 * len(self.columns) + 2 * len(self.slopes)


class Serial(NamedTuple):
    """The next `length` steps (`Combine` and `Apply` only) run together, one row at a time."""

    length: int
    size: int = 0


class Strand(NamedTuple):
    """One state of a `Coupled` recursion."""

    outs: list[Operand]  # one for each column
    drives: list[tuple[int, Operand]]  # by column, where there is one
    slopes: list[tuple[int, int, Operand]]  # the source's place among the states, the lag and the slope
    held: int
    unit: int  # the column that is held at 1 instead of 0, or -1


class Coupled(NamedTuple):
    """`Recur` for several states that feed each other."""

    strands: list[Strand]

    @property
    def size(self) -> int:
        return sum(4 + len(s.outs) + 2 * len(s.drives) + 3 * len(s.slopes) for s in self.strands) + len(
            self.pair
        )

    @property
    def pair(self) -> list[Operand]:
        """Two states at lag 1 have a faster loop, which knows no start-up. It takes the four slopes, then each
        column's two outputs and two drives."""
        if len(self.strands) != 2 or any(lag != 1 for s in self.strands for _, lag, _ in s.slopes):
            return []
        slopes = [
            {source: by for source, _, by in s.slopes}.get(j, ZEROS) for s in self.strands for j in (0, 1)
        ]
        (a, first), (b, second) = ((s.outs, dict(s.drives)) for s in self.strands)
        return slopes + [
            o for c in range(len(a)) for o in (a[c], b[c], first.get(c, ZEROS), second.get(c, ZEROS))
        ]


Step = Load | Combine | Apply | Recur | Serial | Coupled


@dataclass
class Listing:
    """A whole program."""

    once: list[Step] = field(default_factory=list)  # series that are the same in every row
    each_block: list[Step] = field(default_factory=list)
    outputs: list[Operand] = field(default_factory=list)
    data: list[str] = field(default_factory=list)
    coefficients: list[str] = field(default_factory=lambda: ["<one>", "<zero>"])
    buffers: int = 2
    carried: dict[int, None] = field(default_factory=dict)  # buffers whose last rows the next block reads
    history: int = 0
    across_paths: bool = False  # whether a block is one row of many paths
    backward: bool = False  # whether it runs from the last row to the first, so that a lag looks ahead
    summed: int | None = None  # if given, only so many outputs are summed, and only the others are kept
