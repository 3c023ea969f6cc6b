"""Splits a graph where some coefficients are held, so that what they alone decide is computed once."""

from __future__ import annotations

import copy
from collections.abc import Collection

from zastats._engine.graph import ONE, Call, Coefficient, Data, Equation, Node, Sum, Term, groups


def only_in(root: Node, free: Collection[str]) -> Node:
    """The same graph, in which only the `free` coefficients are active."""
    return split(root, free, settle=False)[0]


def split(root: Node, free: Collection[str], settle: bool = True) -> tuple[Node, dict[str, Node]]:
    """As `only_in`, but the series that do not depend on them are new data, which are returned by name."""
    moving: dict[Node, Node] = {}
    settled: dict[Node, Data] = {}

    def is_free(coefficient: Coefficient | None) -> bool:
        return coefficient is not None and coefficient.active and coefficient.name in free

    def held(coefficient: Coefficient | None) -> Coefficient | None:
        return coefficient and Coefficient(coefficient.name, is_free(coefficient))

    def new(node: Node) -> Node:
        if node is ONE or isinstance(node, Data):
            return node
        return moving.get(node) or settled.setdefault(node, Data(f"<settled {len(settled)}>"))

    def moves(term: Term) -> bool:
        return not settle or is_free(term.coefficient) or any(factor in moving for factor in term.factors)

    for group in groups([root]):
        if not settle or any(
            any(map(is_free, _coefficients(node))) or any(s in moving for s in node.sources())
            for node in group
        ):
            moving |= {node: copy.copy(node) for node in group}
    for node in moving.values():
        if isinstance(node, Call):
            node.inputs = [new(source) for source in node.inputs]
            node.coefficients = [Coefficient(own.name, is_free(own)) for own in node.coefficients]
        elif isinstance(node, Sum):
            still = [term for term in node.terms if not (term.lag or moves(term))]
            terms = [term for term in node.terms if term.lag or moves(term)] if len(still) > 1 else node.terms
            node.terms = [
                Term(t.weight, held(t.coefficient), tuple(map(new, t.factors)), t.lag) for t in terms
            ]
            node.terms += [Term(1.0, None, (new(Sum(still)),))] if len(still) > 1 else []
        if isinstance(node, Equation):
            node.start = held(node.start)
    return new(root), {data.name: node for node, data in settled.items()}


def _coefficients(node: Node) -> list[Coefficient | None]:
    if isinstance(node, Call):
        return [*node.coefficients]
    own = [term.coefficient for term in node.terms] if isinstance(node, Sum) else []
    return [*own, node.start] if isinstance(node, Equation) else own
