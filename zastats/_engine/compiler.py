"""Turns a graph into steps for the machine, applying the chain rule on the way.

Derivatives are exact and run forward in time. Within a row they collapse onto the states (`Equation` nodes)
and the coefficients, so only states carry a column for each coefficient. Those columns follow a linear
recursion, whatever the equation.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from zastats._engine.graph import Call, Coefficient, Data, Equation, Node, Sum, Term, groups
from zastats._engine.steps import (
    NIL,
    ONES,
    UNIT,
    ZEROS,
    Apply,
    Combine,
    Coupled,
    Listing,
    Load,
    Operand,
    Product,
    Recur,
    Serial,
    Step,
    Strand,
)

Expression = list[Product]  # a sum, not yet given a buffer
Leaf = Coefficient | tuple[Equation, int]  # an active coefficient, or a state at a lag
Partials = dict[Leaf, Expression]
Columns = dict[Coefficient, Expression]


def compile_values(nodes: list[Node]) -> Listing:
    """A program whose outputs are `nodes`."""
    compiler = Compiler()
    for group in groups(nodes):
        compiler.evaluate(group)
    compiler.listing.outputs = [compiler.values[node] for node in nodes]
    return compiler.listing


def compile_derivatives(nodes: list[Node], leading: Iterable[Coefficient]) -> tuple[Listing, list[str]]:
    """A program whose outputs are each of `nodes` followed by its derivatives; and their coefficients."""
    compiler, ordered = Compiler(), groups(nodes)
    for group in ordered:
        compiler.evaluate(group)
    for group in ordered:
        compiler.differentiate_states(group)
    columns = [compiler.chain(compiler.partials(node)) for node in nodes]
    coefficients = dict.fromkeys([*leading, *(coefficient for own in columns for coefficient in own)])
    for node, own in zip(nodes, columns, strict=True):
        compiler.listing.outputs += [compiler.values[node], *(compiler.store(own[c]) for c in coefficients)]
    return compiler.listing, [coefficient.name for coefficient in coefficients]


def compile_paths(nodes: list[Node], remembered: list[Node], history: int) -> Listing:
    """A program that advances many paths a row at a time. The past of `remembered` is given to it."""
    compiler = Compiler()
    ordered = [node for group in groups(nodes + remembered) for node in group]
    listing, values = compiler.listing, compiler.values
    values.update((node, compiler.buffer()) for node in ordered)
    listing.carried = dict.fromkeys(values[node].buffer for node in remembered)
    for node in ordered:
        (listing.each_block.append if node in remembered else compiler.emit)(compiler.step(node))
    listing.outputs, listing.history, listing.across_paths = [values[node] for node in nodes], history, True
    return listing


class Compiler:
    def __init__(self) -> None:
        self.listing = Listing()
        self.values: dict[Node, Operand] = {}
        self.calls: dict[Call, list[Operand]] = {}
        self.stored: dict[tuple[Product, ...], Operand] = {}
        self.known: dict[Node, Partials] = {}
        self.tangents: dict[Equation, Columns] = {}
        self.uniform = {ONES.buffer, ZEROS.buffer}

    # Buffers and expressions

    def buffer(self) -> Operand:
        self.listing.buffers += 1
        return Operand(self.listing.buffers - 1)

    def place(self, coefficient: Coefficient | None, default: int = UNIT) -> int:
        if coefficient is None:
            return default
        if coefficient.name not in self.listing.coefficients:
            self.listing.coefficients.append(coefficient.name)
        return self.listing.coefficients.index(coefficient.name)

    def back(self, operand: Operand, lag: int) -> Operand:
        if not lag or operand.buffer in self.uniform:
            return operand
        self.listing.carried[operand.buffer] = None
        self.listing.history = max(self.listing.history, operand.lag + lag)
        return Operand(operand.buffer, operand.lag + lag)

    def lagged(self, expression: Expression, lag: int) -> Expression:
        return [p._replace(operands=tuple(self.back(o, lag) for o in p.operands)) for p in expression]

    def emit(self, step: Step) -> None:
        """Appends a step; one that gives the same in every row runs once a pass."""
        if isinstance(step, Combine) and not step.held:
            reads, writes = [o for product in step.products for o in product.operands], [step.out]
        elif isinstance(step, Apply):
            reads, writes = step.inputs, [step.out, *step.partials]
        else:
            reads, writes = [], []
        if writes and all(operand.buffer in self.uniform for operand in reads):
            self.uniform.update(operand.buffer for operand in writes)
            self.listing.once.append(step)
        else:
            self.listing.each_block.append(step)

    def store(self, expression: Expression) -> Operand:
        """An operand that holds the expression."""
        key = tuple(expression)
        if not key:
            return ZEROS
        if len(key) == 1 and key[0][:2] == (1.0, UNIT) and len(key[0].operands) < 2:
            return key[0].operands[0] if key[0].operands else ONES
        if key not in self.stored:
            self.stored[key] = self.buffer()
            self.emit(Combine(self.stored[key], key))
        return self.stored[key]

    def times(self, left: Expression, right: Expression) -> Expression:
        """One product for ``left * right``; a side is stored first where it would not fit in one."""
        if not left or not right:
            return []
        a, b = (side[0] if len(side) == 1 else _of(self.store(side)) for side in (left, right))
        while len(a.operands) + len(b.operands) > 2 or UNIT not in (a.coefficient, b.coefficient):
            a, b = sorted((a, b), key=lambda p: (len(p.operands) > 1, p.coefficient != UNIT))
            b = _of(self.store([b]))
        return [Product(a.weight * b.weight, max(a.coefficient, b.coefficient), a.operands + b.operands)]

    def product(self, term: Term) -> Product:
        operands = tuple(self.back(self.values[factor], term.lag) for factor in term.factors)
        return Product(term.weight, self.place(term.coefficient), operands)

    # Values

    def step(self, node: Node, products: Expression | None = None) -> Step:
        """The step that fills a node's buffer."""
        out = self.values[node]
        if isinstance(node, Data):
            if node.name not in self.listing.data:
                self.listing.data.append(node.name)
            return Load(out, self.listing.data.index(node.name))
        if isinstance(node, Call):
            if node not in self.calls:
                self.calls[node] = [self.buffer() for _ in (*node.inputs, *node.coefficients)]
            inputs = [self.values[source] for source in node.inputs]
            return Apply(out, node.function, inputs, [*map(self.place, node.coefficients)], self.calls[node])
        assert isinstance(node, Sum)
        terms = tuple(map(self.product, node.terms) if products is None else products)
        if isinstance(node, Equation):
            return Combine(out, terms, node.held, self.place(node.start, NIL))
        return Combine(out, terms)

    def evaluate(self, group: list[Node]) -> None:
        self.values.update((node, self.buffer()) for node in group)
        states = [node for node in group if isinstance(node, Equation)]
        if len(group) == 1 and group[0] not in group[0].sources():
            self.emit(self.step(group[0]))
        elif len(states) == 1 and all(_is_affine(node, group) for node in group):
            self.evaluate_affine(states[0], [node for node in group if node is not states[0]])
        else:
            self.evaluate_serially(group)

    def evaluate_affine(self, state: Equation, between: list[Node]) -> None:
        """A state that is linear in its own past needs only a linear recursion.

        Its drive is the right side with the state set to zero throughout the block.
        """
        slopes = self.slopes(state)
        out, drive = self.values[state], self.buffer()
        refresh = [self.step(node) for node in between]
        self.listing.each_block += [
            Combine(out, ()),
            *refresh,
            Combine(drive, tuple(map(self.product, state.terms))),
            Recur([(out, drive, self.place(state.start, NIL))], slopes, state.held, continues=False),
            *refresh,
        ]

    def evaluate_serially(self, group: list[Node]) -> None:
        """Goes row by row, but only through the terms that feed back."""
        steps = []
        for node in group:
            products = None
            if isinstance(node, Equation):
                inside = [term for term in node.terms if any(factor in group for factor in term.factors)]
                outside = [self.product(term) for term in node.terms if term not in inside]
                # States come before the functions of them, which take longest to arrive.
                inside.sort(key=lambda term: not isinstance(term.factors[0], Equation))
                products = [_of(self.store(outside)), *map(self.product, inside)]
            steps.append(self.step(node, products))
        self.listing.each_block += [Serial(len(steps)), *steps]

    # Derivatives

    def partials(self, node: Node) -> Partials:
        """A node's derivatives within its row, in the states and the active coefficients."""
        if isinstance(node, Equation):
            return {(node, 0): [Product()]}
        if node not in self.known:
            self.known[node] = self.differentiate(node)
        return self.known[node]

    def differentiate(self, node: Node, only: Equation | None = None) -> Partials:
        """The derivatives of a node's right side; with `only`, in that state alone."""
        found: Partials = defaultdict(list)

        def through(source: Node, slope: Product, lag: int = 0) -> None:
            direct = only is None or isinstance(source, Equation)
            if not direct and not self.feeds(only, source):
                return
            for leaf, inner in (
                self.partials(source) if direct else self.differentiate(source, only)
            ).items():
                if isinstance(leaf, Coefficient):
                    found[leaf] += self.times([slope], self.lagged(inner, lag))
                elif only in (None, leaf[0]):
                    found[leaf[0], lag] += self.times([slope], self.lagged(inner, lag))

        if isinstance(node, Call):
            partials = iter(self.calls[node])
            for source in node.inputs:
                through(source, _of(next(partials)))
            for coefficient, partial in zip(node.coefficients, partials, strict=True):
                if coefficient.active and only is None:
                    found[coefficient].append(_of(partial))
        elif isinstance(node, Sum):
            for term in node.terms:
                if term.coefficient and term.coefficient.active and only is None:
                    found[term.coefficient].append(self.product(term._replace(coefficient=None)))
                for i, factor in enumerate(term.factors):
                    others = term.factors[:i] + term.factors[i + 1 :]
                    through(factor, self.product(term._replace(factors=others)), term.lag)
        return found

    def feeds(self, state: Equation | None, node: Node) -> bool:
        """Whether a node reads the state's current row."""
        if isinstance(node, Equation):
            return node is state
        return any(self.feeds(state, source) for source in node.sources())

    def slopes(self, state: Equation) -> list[tuple[int, Operand]]:
        """How a state moves with its own past, by lag. It touches no derivative in anything else."""
        own = self.differentiate(state, only=state)
        return [(leaf[1], self.store(slope)) for leaf, slope in own.items() if isinstance(leaf, tuple)]

    def chain(self, partials: Partials, skip: Iterable[Equation] = ()) -> Columns:
        """Total derivatives: the direct effect of each coefficient, and its effect through the states."""
        columns: Columns = defaultdict(list)
        for leaf, partial in partials.items():
            if isinstance(leaf, Coefficient):
                columns[leaf] += partial
            elif leaf[0] not in skip:
                for coefficient, tangent in self.tangents[leaf[0]].items():
                    columns[coefficient] += self.times(partial, self.lagged(tangent, leaf[1]))
        return columns

    def differentiate_states(self, group: list[Node]) -> None:
        states = [node for node in group if isinstance(node, Equation)]
        partials = {state: self.differentiate(state) for state in states}
        drives = {state: self.chain(partials[state], skip=states) for state in states}
        if len(states) == 1 and not states[0].held:
            self.tangents.update(drives)
            return
        starts = [state.start for state in states if state.start and state.start.active]
        coefficients = dict.fromkeys([c for state in states for c in drives[state]] + starts)
        outs = {state: {c: self.buffer() for c in coefficients} for state in states}
        strands = []
        for state in states:
            self.tangents[state] = {c: [_of(out)] for c, out in outs[state].items()}
            slopes = [
                (states.index(leaf[0]), leaf[1], self.store(slope))
                for leaf, slope in partials[state].items()
                if isinstance(leaf, tuple) and leaf[0] in states
            ]
            if not slopes and len(states) == 1:
                for c, out in outs[state].items():
                    self.emit(Combine(out, tuple(drives[state][c]), state.held, _held_at(state, c)))
                continue
            for source, lag, _ in slopes:
                for out in outs[states[source]].values():
                    self.back(out, lag)
            stored = [self.store(drives[state][c]) for c in coefficients]
            own = [*outs[state].values()]
            if len(states) > 1:
                unit = next((i for i, c in enumerate(coefficients) if c == state.start), -1)
                sparse = [(i, drive) for i, drive in enumerate(stored) if drive != ZEROS]
                strands.append(Strand(own, sparse, slopes, state.held, unit))
            elif own:
                columns = list(zip(own, stored, (_held_at(state, c) for c in coefficients), strict=True))
                self.emit(Recur(columns, [(lag, by) for _, lag, by in slopes], state.held, continues=True))
        if strands and coefficients:
            self.emit(Coupled(strands))


def _held_at(state: Equation, coefficient: Coefficient) -> int:
    """The derivative of a state during its start-up."""
    return UNIT if coefficient == state.start else NIL


def _of(operand: Operand) -> Product:
    return Product(operands=(operand,))


def _is_affine(node: Node, group: list[Node]) -> bool:
    return isinstance(node, Sum) and all(sum(f in group for f in term.factors) < 2 for term in node.terms)
