"""Equations as a graph whose nodes are series. Only an `Equation` may look back, or close a cycle.

A GARCH-type recursion and its quasi-likelihood read::

    y, mu = Data("y"), Equation(held=1, start=Coefficient("start", active=False))
    mu.add(Coefficient("omega"), ONE)
    mu.add(Coefficient("alpha"), y, lag=1)
    mu.add(Coefficient("beta"), mu, lag=1)
    loglike = -Call(log, mu) - Call(divide, y, mu)
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from zastats._engine.machine import Function


@dataclass(frozen=True)
class Coefficient:
    """A number given to each pass. Derivatives are taken with respect to the active ones."""

    name: str
    active: bool = True


# Every pass has these.
UNITY, NOUGHT = Coefficient("<one>", active=False), Coefficient("<zero>", active=False)


class Term(NamedTuple):
    """``weight * coefficient * factors[0][t - lag] * factors[1][t - lag]``, with at most two factors."""

    weight: float
    coefficient: Coefficient | None
    factors: tuple[Node, ...]
    lag: int = 0


class Node:
    """A series."""

    def sources(self) -> list[Node]:
        """The nodes that this one reads."""
        return []

    def summands(self) -> list[Term]:
        return [Term(1.0, None, (self,))]

    def __add__(self, other: Node) -> Node:
        return Sum(self.summands() + other.summands())

    def __sub__(self, other: Node) -> Node:
        return self + -other

    def __neg__(self) -> Node:
        return self * -1.0

    def __mul__(self, other: Node | Coefficient | float) -> Node:
        if isinstance(other, Node):
            return Sum([Term(1.0, None, (self, other))])
        if isinstance(other, Coefficient):
            return Sum([Term(1.0, other, (self,))])
        return Sum([term._replace(weight=term.weight * other) for term in self.summands()])


class Data(Node):
    """A column given to each pass."""

    def __init__(self, name: str) -> None:
        self.name = name


class Sum(Node):
    """A sum of terms in the current row."""

    def __init__(self, terms: list[Term]) -> None:
        self.terms = terms

    def sources(self) -> list[Node]:
        return [factor for term in self.terms for factor in term.factors]

    def summands(self) -> list[Term]:
        return self.terms


class Equation(Sum):
    """A state: a sum of terms in current and past rows. For `held` rows after each start it is `start`."""

    def __init__(self, held: int = 0, start: Coefficient | None = None) -> None:
        super().__init__([])
        self.held, self.start = held, start

    def add(self, coefficient: Coefficient, node: Node, lag: int = 0) -> None:
        if lag > self.held:
            raise ValueError("an equation cannot look back further than its start-up lasts")
        self.terms.append(Term(1.0, coefficient, () if node is ONE else (node,), lag))

    def summands(self) -> list[Term]:
        return Node.summands(self)


class Call(Node):
    """A compiled function of the current row: first its input nodes, then its coefficients."""

    def __init__(self, function: Function, *arguments: Node | Coefficient) -> None:
        self.function = function
        self.inputs = [argument for argument in arguments if isinstance(argument, Node)]
        self.coefficients = [argument for argument in arguments if isinstance(argument, Coefficient)]
        if (len(self.inputs), len(self.coefficients)) != (function.inputs, function.coefficients):
            raise ValueError("a row function was given the wrong number of arguments")

    def sources(self) -> list[Node]:
        return self.inputs


ONE = Sum([Term(1.0, None, ())])


def groups(roots: list[Node]) -> list[list[Node]]:
    """All that `roots` need, split into sets of mutually dependent nodes, in an order of evaluation.

    This is Tarjan's algorithm for strongly connected components.
    """
    found: list[list[Node]] = []
    stack: list[Node] = []
    depth: dict[Node, float] = {}

    def visit(node: Node) -> float:
        if node in depth:
            return depth[node]
        position = depth[node] = len(stack)
        stack.append(node)
        depth[node] = lowest = min([position, *map(visit, node.sources())])
        if lowest == position:
            group = stack[position:]
            del stack[position:]
            depth.update(dict.fromkeys(group, float("inf")))
            found.append(_within_row_order(group))
        return depth[node]

    for root in roots:
        visit(root)
    return found


def _within_row_order(group: list[Node]) -> list[Node]:
    """Puts each node after those whose current row it reads."""
    ordered: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node in group and node not in ordered:
            if isinstance(node, Sum):
                current = [factor for term in node.terms if not term.lag for factor in term.factors]
            else:
                current = node.sources()
            for source in current:
                visit(source)
            ordered[node] = None

    for node in group:
        visit(node)
    return list(ordered)
