"""Graphs, compiled and run, against a plain interpreter of them and against its differences."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from zastats._engine import functions
from zastats._engine.adjoint import Adjoint
from zastats._engine.compiler import compile_values
from zastats._engine.graph import ONE, Call, Coefficient, Data, Equation, Term, groups
from zastats._engine.machine import BLOCK
from zastats._engine.program import PathProgram, Program
from zastats._engine.steps import Recur, Serial

N = 2 * BLOCK + 37
DATA = dict(zip("xy", np.random.default_rng(0).uniform(0.5, 1.5, (2, N)), strict=True))
STARTS = np.array([0, 100, 101, BLOCK - 1, 2 * BLOCK], dtype=np.intp)
AGES = np.arange(N) - STARTS[np.searchsorted(STARTS, np.arange(N), side="right") - 1]
VALUES = {"w": 0.2, "a": 0.1, "b": 0.6, "c": 0.05, "start": 1.1, "other": 0.9}
W, A, B, C, START = map(Coefficient, ["w", "a", "b", "c", "start"])
X, Y = Data("x"), Data("y")
PLAIN = {functions.exp: math.exp, functions.log: math.log, functions.divide: lambda a, b: a / b}


def interpreted(root, values):
    known = {}

    def at(node, t):
        if (node, t) not in known:
            if isinstance(node, Data):
                value = DATA[node.name][t]
            elif isinstance(node, Call):
                value = PLAIN[node.function](*(at(source, t) for source in node.inputs))
            elif isinstance(node, Equation) and AGES[t] < node.held:
                value = values[node.start.name] if node.start else 0.0
            else:
                value = sum(
                    weight
                    * (values[c.name] if c else 1.0)
                    * math.prod(at(factor, t - lag) for factor in factors)
                    for weight, c, factors, lag in node.terms
                )
            known[node, t] = value
        return known[node, t]

    return np.array([at(root, t) for t in range(N)])


def state(news, held=1, start=START):
    mu = Equation(held, start)
    mu.add(W, ONE)
    mu.add(A, news(mu), 1)
    mu.add(B, mu, held)
    return mu


def shared_by_lags():
    mu = state(lambda _: Y, held=5)
    for lag in range(2, 6):
        mu.add(C, Y, lag)
    return mu


def switched():
    mu = state(lambda _: Y)
    mu.terms.append(Term(-0.5, C, (mu, X), 1))
    return mu


def coupled(count, lag):
    states = [
        state(lambda mu: Call(functions.divide, Y, mu), lag, Coefficient("other", i == 1))
        for i in range(count)
    ]
    for one, before in zip(states, [states[-1], *states], strict=False):
        one.add(C, Call(functions.log, before), lag)
    states[0].add(C, states[1])  # in the same row
    return sum(states[1:], states[0] * X)


GRAPHS = {
    "no state": lambda: Call(functions.exp, X * A) * Y - X * X * B,
    "linear": lambda: state(lambda _: Y),
    "linear through a sum": lambda: state(lambda mu: X * (Y - mu), held=2),
    "nonlinear": lambda: state(lambda mu: Call(functions.divide, Y, mu)),
    "one coefficient at several lags": shared_by_lags,
    "a slope that changes": switched,
    "one state after another": lambda: state(lambda _: Call(functions.log, state(lambda _: Y))),
    "a pair": lambda: coupled(2, 1),
    "three at two lags": lambda: coupled(3, 2),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_values_and_derivatives(name):
    node = GRAPHS[name]()
    root = Call(functions.log, node * node + ONE)
    assert_allclose(
        Program.values({"it": root}).rows(VALUES, DATA, STARTS)[0], interpreted(root, VALUES), rtol=1e-12
    )
    program = Program.derivatives(root)
    rows, gram = program.rows(VALUES, DATA, STARTS), np.zeros((len(program.columns),) * 2)
    for column, slopes in zip(program.columns, rows[1:], strict=True):
        ahead, behind = (
            interpreted(root, VALUES | {column: VALUES[column] + step}) for step in (1e-6, -1e-6)
        )
        if column != "other":  # which the inactive starts share
            assert_allclose(slopes, (ahead - behind) / 2e-6, rtol=1e-6, atol=1e-8)
    assert {"a", "b"} <= set(program.columns)
    assert_allclose(program.totals(VALUES, DATA, STARTS, gram), rows.sum(axis=1), rtol=1e-11)
    assert_allclose(gram, rows[1:] @ rows[1:].T, rtol=1e-11)


def test_only_active_coefficients_get_a_column_and_leading_ones_come_first():
    root = X * Coefficient("a") + Y * Coefficient("b", active=False) + ONE * C
    assert Program.derivatives(root).columns == ["a", "c"]
    assert Program.derivatives(root, leading=[C, W]).columns == ["c", "w", "a"]


def test_only_nonlinear_feedback_goes_row_by_row():
    linear, curved = (
        {type(step) for step in compile_values([GRAPHS[n]()]).each_block} for n in ("linear", "nonlinear")
    )
    assert Recur in linear - curved and Serial in curved - linear


def test_paths_continue_from_a_past():
    mu = Equation(2, START)
    news = Call(functions.divide, Y, mu)
    for coefficient, node, lag in [(W, ONE, 0), (A, news, 1), (B, mu, 2)]:
        mu.add(coefficient, node, lag)
    whole, rows = {"mu": interpreted(mu, VALUES), "news": interpreted(news, VALUES)}, slice(90, 110)
    past = {name: values[88:90] for name, values in whole.items()}
    paths = np.column_stack([DATA["y"][rows], 2 * DATA["y"][rows]])
    (found,) = PathProgram([mu], {"mu": mu, "news": news}, 2).run(VALUES, {"y": paths}, AGES[rows], past, 2)
    assert_allclose(found[:, 0], whole["mu"][rows], rtol=1e-12)
    assert found[0, 1] == found[0, 0] and found[1, 1] > found[1, 0]


def test_groups_come_in_an_order_of_evaluation():
    first = state(lambda mu: Call(functions.divide, Y, mu))
    second = state(lambda _: first)
    assert [len(group) for group in groups([second])] == [1, 2, 1]
    assert groups([second])[1][0] is first


def test_malformed_graphs_are_refused():
    with pytest.raises(ValueError, match="further than its start-up"):
        Equation(1).add(A, X, 2)
    with pytest.raises(ValueError, match="wrong number of arguments"):
        Call(functions.divide, X)


@pytest.mark.parametrize("name", sorted(GRAPHS.keys() - {"no state"}))
def test_a_backward_sweep_gives_the_same_totals(name):
    node = GRAPHS[name]()
    root = Call(functions.log, node * node + ONE) + X * Coefficient("w")
    program = Program.derivatives(root)
    adjoint = Adjoint(root, program.columns)
    assert adjoint.can_run(len(DATA["x"])) and not adjoint.can_run(10**7)
    assert_allclose(
        adjoint.totals(VALUES, DATA, STARTS), program.rows(VALUES, DATA, STARTS).sum(axis=1), rtol=1e-10
    )


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("free", ["a", "b", "w"])
def test_held_coefficients_leave_the_value_and_the_other_derivatives(name, free):
    node = GRAPHS[name]()
    program = Program.derivatives(
        Call(functions.log, node * node + Y * Y * Coefficient("w") * Coefficient("w") + ONE)
    )
    part, settled = program.holding(frozenset({free}))
    data = (
        DATA | dict(zip(settled.columns, settled.rows(VALUES, DATA, STARTS), strict=True))
        if settled
        else DATA
    )
    expected = program.rows(VALUES, DATA, STARTS)[[0, 1 + program.columns.index(free)]]
    assert part.columns == [free]
    assert_allclose(part.rows(VALUES, data, STARTS), expected, rtol=1e-10, atol=1e-13)
