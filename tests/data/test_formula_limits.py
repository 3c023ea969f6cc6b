"""A formula from a file runs no code and does bounded work, and no formula takes memory beyond the limits."""

import builtins
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from zastats import MEM
from zastats._data.formula.formula import Formula

N, RNG = 400, np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "y": RNG.gamma(2, size=N),
        "x": RNG.random(N),
        "k": np.arange(N),
        "s": RNG.choice(["a", "b"], N).astype(object),
    },
    pd.DatetimeIndex(["2024-01-01"] * (N // 2) + ["2024-01-02"] * (N // 2)),
)


def values(term, trusted=False):
    formula = Formula({"mean": f"y ~ {term}"}, {}, {"cuts": [0.3, 0.6], "log": np.log}, DATA, trusted)
    return formula.evaluate(DATA)["exog"].frame


HARMLESS = [
    "I(-x ** 2 + 3 // 2 - k % 7 / 2 ** 3)", "I((x > 0.5) & ~(k <= 9) | (s == 'a'))", "I(x if 0 < 1 < 2 else k)",
    "I(x * (0 or 2) * (3 and 4) * (not 0) * (1 in [1, 2]))", "log(x).shift(2).rolling(3, min_periods=1).mean()",
    "np.where(x > cuts[0], np.maximum(x, cuts[-1]), np.pi)", "x.ewm(span=5).mean()", "x.groupby(s).cumsum()",
    "bs(x, knots=cuts, degree=2)", "te(cr(x, df=3), cc(k, df=3), constraints='center')", "x.index.day",
    "C(s, Treatment('b')):standardize(center(x))", "C(k % 3, [[1, 0], [0, 1], [2, 2]], levels=range(3))",
    "I(np.arange(len(x)) / max(len(x), 1))", "round(x, 1).astype('float32').pow(2)", "np.linspace(0, 1, len(x))",
    "I((x > 0.5).shift(1) * 2).astype(float)", "I(s + '!')", "s.isin(['a', 'c', 'd'])", "I(x.values[::-1])",
]  # fmt: skip


@pytest.mark.parametrize("term", HARMLESS)
def test_the_walk_gives_what_python_gives(term, monkeypatch):
    expected = values(term, trusted=True)
    monkeypatch.setattr(builtins, "eval", None)
    found = values(term)
    monkeypatch.undo()
    assert list(found) == list(expected)
    assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "term",
    [
        "open('mark', 'w')", "x.__class__", "np.load('mark')", "pd.read_pickle('mark')", "np.add.outer(x, x)",
        "x.apply(abs)", "I((v := x))", "np.log(*[x])", "I(f'{x}')", "Q('open')", "x.where(np.arange)",
        "max([10 ** 9], key=np.arange)", "np.log(x, out=x)", "np.log(x, x)", "x.rolling(2).mean(engine='numba')",
        "x.values.astype('U999999999')", "np.sum(x, 0, 'U999999999')", "I('a' * 10 ** 10)", "I(s * 10 ** 9)",
        "I('%09999999999d' % 1)", "np.multiply(s, 10 ** 9)", "s.cumsum()", "I([abs][0](x))", "I(x @ x)",
    ],
)  # fmt: skip
def test_code_is_refused(term, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="code that a file may not bring"):
        values(term)
    assert not list(tmp_path.iterdir())


def refused_in_little_memory(call):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit"):
            call()
        return tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "term",
    [
        "I(9 ** 9 ** 9)", "I(1 << 10 ** 10)", "I((9 ** 300) ** 1000)", "I([0] * 10 ** 10)", "round(5, -10 ** 9)",
        "np.arange(10 ** 10)", "np.arange(0, 1, step=1e-10)", "np.linspace(0, 1, num=10 ** 10)",
        "C(k, levels=range(10 ** 10))", "x.rolling(10 ** 12).mean()", "x.shift([1, 2])", "I(x[1:] + x[:-1])",
        "I(np.arange(9999)[:, None] * np.arange(9999))", "I(x[x.index])", "cr(x, df=10 ** 6)",
        "round(ndigits=-10 ** 9, number=5)", "np.where(x.values[:, None] > np.arange(99), 'long', 'text')",
    ],
)  # fmt: skip
def test_work_is_bounded(term):
    assert refused_in_little_memory(lambda: values(term))


@pytest.mark.parametrize(
    "right",
    [
        "(" + "+".join(f"a{i}" for i in range(30)) + ")**30",
        "*".join(f"a{i}" for i in range(30)),
        ":".join(f"I(x > {i / 40})" for i in range(1, 30)),
        "C(k):C(-k):C(2 * k)", "C(k) + C(-k)", "t", "t.astype(str)", "C(x, levels=range(10 ** 6))",
        "bs(x, df=10 ** 6)", "bs(x, degree=10 ** 6)", "cc(x, knots=np.linspace(0, 1, 10 ** 5))",
        "te(bs(x, df=99), bs(k, df=99), bs(y, df=99))",
    ],
    ids=lambda right: right[:25],
)  # fmt: skip
def test_a_wide_formula_is_refused_before_it_is_built(right):
    rows = pd.concat([DATA] * 5).assign(t=pd.date_range("2024", periods=5 * N, freq="min"))
    assert refused_in_little_memory(lambda: MEM.from_formula(f"y ~ {right}", rows.reset_index(drop=True)))


def test_a_formula_at_the_limit_is_built():
    rows = pd.DataFrame({"y": 1.0, "a": np.arange(501) % 3, "b": np.arange(501) // 3})
    assert Formula({"mean": "y ~ C(a) * C(b)"}, {}, {}, rows).evaluate(rows)["exog"].frame.shape == (501, 500)
