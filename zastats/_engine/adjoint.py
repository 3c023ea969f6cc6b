"""The gradient of a sum over rows by a backward sweep, at a cost that hardly depends on the number of coefficients.

A forward pass keeps the local derivatives. From those, a backward pass finds each state's *influence*: how much the sum
moves with the state's right side in each row. A coefficient's derivative is then the inner product of the influence
with what the coefficient multiplies.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from zastats._basics.types import Floats, Integers
from zastats._engine.compiler import Compiler, Expression, compile_values
from zastats._engine.graph import ONE, Coefficient, Data, Equation, Node, Term, groups
from zastats._engine.machine import Machine, add_inner_products
from zastats._engine.steps import ONES, Load, Operand, Product

_MOST_KEPT = 2**23  # numbers, between the two passes


class _Effect(NamedTuple):
    column: int  # of the gradient
    influence: Node
    product: Product


class Adjoint:
    """`columns` name the coefficients, in the order of the gradient."""

    def __init__(self, node: Node, columns: Sequence[str]) -> None:
        self._compiler = compiler = Compiler()
        self._kept: dict[Operand, Data] = {}
        ordered, place = groups([node]), {name: i + 1 for i, name in enumerate(columns)}
        for group in ordered:
            compiler.evaluate(group)
        # In its start-up a state has no right side, and so no influence.
        influence = {
            own: Equation(own.held) for group in ordered for own in group if isinstance(own, Equation)
        }
        direct, effects = {0: compiler.values[node]}, []
        for source, partials in [
            (None, compiler.partials(node)),
            *((s, compiler.differentiate(s)) for s in influence),
        ]:
            for leaf, partial in partials.items():
                if isinstance(leaf, tuple) and partial:
                    influence[leaf[0]].terms.append(
                        self._term(partial, source and influence[source], leaf[1])
                    )
                elif isinstance(leaf, Coefficient) and source is None:
                    direct[place[leaf.name]] = compiler.store(partial)
                elif isinstance(leaf, Coefficient) and source is not None:
                    effects += [_Effect(place[leaf.name], influence[source], product) for product in partial]
        for state, own in influence.items():
            if state.held and state.start and state.start.active:  # it has what the start-up withholds
                whole = Equation()
                whole.terms = own.terms
                effects.append(_Effect(place[state.start.name], whole - own, Product()))
        self._size, self._direct = len(columns) + 1, np.array(list(direct), dtype=np.intp)
        self._assemble(list(direct.values()), effects)

    def _term(self, slope: Expression, influence: Node | None, lag: int) -> Term:
        compiler = self._compiler
        (product,) = (
            slope
            if len(slope) == 1 and len(slope[0].operands) < 2
            else [Product(operands=(compiler.store(slope),))]
        )
        factors = [
            self._kept.setdefault(o, Data(f"kept {len(self._kept)}")) for o in product.operands if o != ONES
        ]
        coefficient = Coefficient(compiler.listing.coefficients[product.coefficient], active=False)
        return Term(product.weight, coefficient, (*filter(None, [influence]), *factors), lag)

    def _assemble(self, summed: list[Operand], effects: list[_Effect]) -> None:
        """The inner products read the influences, then what is kept, then the data."""
        forward, outputs = self._compiler.listing, list(dict.fromkeys(effect.influence for effect in effects))
        loaded = {step.out.buffer: step.column for step in forward.each_block if isinstance(step, Load)}
        buffers = [operand.buffer for effect in effects for operand in effect.product.operands]
        kept = list(
            dict.fromkeys([*self._kept, *(Operand(buffer) for buffer in buffers if buffer not in loaded)])
        )
        places = {operand.buffer: len(outputs) + i for i, operand in enumerate(kept) if not operand.lag}
        places |= {buffer: len(outputs) + len(kept) + column for buffer, column in loaded.items()}
        table = [
            [
                column,
                outputs.index(influence),
                *(n for o in product.operands for n in (places[o.buffer], o.lag)),
                -1,
                0,
                -1,
                0,
            ][:6]
            for column, influence, product in effects
        ]
        self._table = np.array(table, dtype=np.intp).reshape(-1, 6)
        self._weights = np.array([effect.product.weight for effect in effects])
        self._scaled_by = np.array([effect.product.coefficient for effect in effects], dtype=np.intp)

        forward.outputs, forward.summed = summed + kept, len(summed)
        backward = compile_values(outputs or [ONE])
        backward.backward, backward.summed = True, 0
        self._data, self._coefficients = forward.data, forward.coefficients
        self._reads = [int(name.removeprefix("kept ")) for name in backward.data]
        self._shared = np.array(
            [forward.coefficients.index(name) for name in backward.coefficients], dtype=np.intp
        )
        self._forward, self._backward = Machine(forward), Machine(backward)
        self._shape = len(backward.outputs), len(kept)
        self._is_possible = bool(outputs and backward.data and forward.data)

    def can_run(self, rows: int) -> bool:
        return self._is_possible and rows * sum(self._shape) <= _MOST_KEPT

    def totals(
        self, coefficients: Mapping[str, float], data: Mapping[str, Floats], starts: Integers
    ) -> Floats:
        """The sum, and then its derivatives."""
        numbers = np.array([1.0, 0.0, *[coefficients[name] for name in self._coefficients[2:]]])
        columns, direct, totals = (
            [data[name] for name in self._data],
            np.zeros(len(self._direct)),
            np.zeros(self._size),
        )
        rows, first = np.empty((sum(self._shape), len(columns[0]))), self._shape[0]
        self._forward.run(numbers, columns, starts, direct, None, rows[first:])
        self._backward.run(
            numbers[self._shared],
            [rows[first + i] for i in self._reads],
            starts,
            direct[:0],
            None,
            rows[:first],
        )
        totals[self._direct] = direct
        add_inner_products(totals, self._weights * numbers[self._scaled_by], self._table, [*rows, *columns])
        return totals
