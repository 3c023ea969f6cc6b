"""The same rows give the same numbers, in any container and type, as training rows and as new ones."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import zastats
from zastats import MEM, VMEM, intraday

N, RNG = 60, np.random.default_rng(0)
SIZES = pd.CategoricalDtype(["low", "unused", "medium", "high"], ordered=True)
DATA = pd.DataFrame(
    {
        "y": RNG.integers(1, 99, N),
        "z": RNG.integers(1, 99, N),
        "x": RNG.integers(0, 40, N) / 4,
        "k": RNG.integers(0, 4, N),
        "n": 10**18 + np.arange(N),
        "b": RNG.random(N) < 0.5,
        "g": pd.Series(RNG.choice(["low", "medium", "high"], N), dtype=SIZES),
        "s": RNG.choice(["a", "bb", "ccc"], N),
        "d": pd.to_timedelta(RNG.integers(1, 9, N), "s"),
        "t": pd.date_range("2024-03-09", periods=N, freq="5h", tz="America/New_York"),
    }
)
NUMBERS = [lambda c, t=t: c.astype(t) for t in ("float32", "Float64", "float64[pyarrow]", object)]
NUMBERS += [lambda c: c.map(lambda v: Decimal(str(v))), lambda c: c]
INTEGERS = [lambda c, t=t: c.astype(t) for t in ("uint8", "Int16", "int32[pyarrow]", object, "int64")]
TYPES = {
    "y": NUMBERS + INTEGERS,
    "x": NUMBERS,
    "k": INTEGERS,
    "b": [lambda c, t=t: c.astype(t) for t in (bool, "boolean", "bool[pyarrow]", object)],
    "s": [lambda c, t=t: c.astype(t) for t in (object, "category", "string", "string[pyarrow]")],
    "d": [lambda c, t=t: c.astype(t) for t in ("timedelta64[ms]", "duration[us][pyarrow]", object)],
}
NEW_TYPES = TYPES | {
    "k": NUMBERS + INTEGERS,
    "b": TYPES["b"] + INTEGERS,
    "g": [lambda c: c, lambda c: c.astype(object), lambda c: c.astype(object).astype("category")],
    "t": [lambda c: c, lambda c: c.dt.tz_convert("Asia/Tokyo")],
}


def to_polars(frame):
    """An order among categories takes an Enum."""
    table = pl.from_pandas(frame)
    ordered = "g" in frame and getattr(frame.g.dtype, "ordered", False)
    return table.cast({"g": pl.String}).cast({"g": pl.Enum(list(SIZES.categories))}) if ordered else table


CONTAINERS = {
    "pandas": lambda frame: frame,
    "polars": to_polars,
    "lazy": lambda frame: to_polars(frame).lazy(),
    "arrow": pa.Table.from_pandas,
    "dict": lambda frame: (
        frame.to_dict("list") | {n: c.array for n, c in frame.select_dtypes("category").items()}
    ),
    "dict of polars": lambda frame: to_polars(frame).to_dict(),
}
FORMULA = "y ~ center(x) + I(k & 1) + I(~b) + I(g > 'low') + s + np.log(d) + t.dt.hour"


def at_fixed_params(model):
    names = model.param_names
    return model.filter({n: 0.0 if "rho" in n else 0.01 * (1 + i % 7) for i, n in enumerate(names)})


def forms(types):
    def build(converters, container, order):
        return container(DATA.assign(**{n: convert(DATA[n]) for n, convert in converters.items()})[order])

    converters = st.fixed_dictionaries({name: st.sampled_from(own) for name, own in types.items()})
    return st.builds(
        build, converters, st.sampled_from(list(CONTAINERS.values())), st.permutations(list(DATA))
    )


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(forms(TYPES), forms(NEW_TYPES))
def test_apply_on_the_training_data_gives_the_fits_own_numbers(training, again):
    results = at_fixed_params(MEM.from_formula(FORMULA, training, link="log"))
    applied = results.apply(again)
    by_hand = [DATA.x - DATA.x.mean(), DATA.k % 2, np.log(DATA.d.dt.total_seconds()), DATA.t.dt.hour]
    assert_allclose(applied.model.exog[:, -4:], np.column_stack(by_hand), atol=1e-12)
    assert_allclose(applied.model.exog[:, 1:3], np.column_stack([~DATA.b, DATA.g != "low"]))
    assert_allclose(applied.fittedvalues, results.fittedvalues, rtol=1e-12)


TERMS = [
    "d.dt.total_seconds()", "I(d / pd.Timedelta('2s'))", "I(d == pd.Timedelta('2s'))", "I(k & 1)",
    "np.left_shift(k, 1)", "g.cat.codes", "I(g >= 'unused')", "s.str.len()", "C(k):x",
    "I(n % 3)", "I(k.astype(str) == '1')", "I(t + d).dt.second",
    "center(d.dt.seconds)", "bs(x, df=4, lower_bound=0, upper_bound=10)", "C(s, Sum)", "Q('x')",
]  # fmt: skip


@pytest.mark.parametrize("term", TERMS)
def test_terms_are_those_of_statsmodels(term, tmp_path):
    theirs = smf.ols(f"y ~ {term}", DATA[:50]).fit()
    ours = MEM.from_formula(f"y ~ {term}", DATA[:50], order=(0, 0), link="log").filter(
        theirs.params.values / 99
    )
    ours.save(tmp_path / "fit")
    expected = np.exp(theirs.predict(DATA) / 99)
    for results in (ours, zastats.load(tmp_path / "fit")):
        assert_allclose(results.forecast(10, DATA[50:].drop(columns="y")), expected[50:])
        assert_allclose(results.append(to_polars(DATA[50:])).fittedvalues, expected)
        assert_allclose(results.stream().update(DATA.iloc[50]).forecast(1, DATA.iloc[51]), expected[51])


def test_lagged_integers_and_booleans_need_no_future_values():
    model = MEM.from_formula("y ~ I(k & 1).shift(1) + I(~b).shift(1)", DATA, order=(0, 0))
    last = DATA.iloc[-1]
    assert model.filter([1, 10, 100]).forecast().item() == 1 + 10 * (not last.b) + 100 * (last.k % 2)


@pytest.mark.parametrize(
    ("term", "change", "message"),
    [
        ("g.cat.codes", {"g": "huge"}, "'g' has the new category 'huge' at row 50"),
        ("g.cat.codes", {"g": None}, "missing at row 50"),
        ("g", {"g": "unused"}, "no category that the training data lack"),
        ("x", {"x": "1.5"}, "'x' is not numeric"),
        ("b", {"b": 2}, "'b' is not True or False"),
        ("t.dt.hour", {"t": pd.Timestamp("2025")}, "Convert it"),
    ],
)
def test_new_values_that_the_training_type_cannot_hold(term, change, message):
    results = at_fixed_params(MEM.from_formula(f"y ~ {term}", DATA[:50]))
    with pytest.raises(ValueError, match=message):
        results.forecast(1, DATA[50:51].assign(**change))


NAMED = CONTAINERS | {
    "xarray": lambda frame: frame.to_xarray(),
    "structured": lambda frame: frame.to_records(index=False),
    "records": lambda frame: frame.to_dict("records"),
    "tuples": lambda frame: list(frame.itertuples()),
}


@pytest.mark.parametrize("container", NAMED.values(), ids=list(NAMED))
def test_columns_are_matched_by_name(container):
    old, new = DATA[:50], DATA[50:]
    model = MEM(old.y, container(old[["x", "k"]]), order=(0, 0))
    results, expected = model.filter({"omega": 1, "x": 1, "k": 10}), 1 + new.x + 10 * new.k
    assert_allclose(results.forecast(10, container(new[["k", "z", "x"]])), expected)
    assert_allclose(results.append(new.y, container(new[["k", "x"]])).fittedvalues[50:], expected)

    def vector(rows):
        return at_fixed_params(VMEM(container(rows[["y", "z"]]), exposure=rows[["z", "y"]].to_numpy() + 1))

    exposure = pd.DataFrame({"z": new.y + 1, "y": new.z + 1})
    ours = vector(old).apply(container(new[["z", "y"]]), exposure=container(exposure))
    assert (
        ours.llf == vector(old).apply(new[["y", "z"]].to_numpy(), exposure=exposure.to_numpy()[:, ::-1]).llf
    )


def test_one_row_is_matched_by_name():
    results = at_fixed_params(
        VMEM(DATA[["y", "z"]][:50], DATA[["x", "k"]][:50], exposure=DATA[["y", "z"]][:50] + 1)
    )
    rows = DATA[["y", "z"]][50:51], DATA[["x", "k"]][50:51]
    expected = results.append(*rows, exposure=rows[0] + 1).llf
    for row in (lambda f: f.iloc[0, ::-1], lambda f: f.iloc[0, ::-1].to_dict(), lambda f: f.to_numpy()[0]):
        assert results.append(*map(row, rows), exposure=row(rows[0] + 1)).llf == expected
    with pytest.raises(ValueError, match="needs the columns 'x1'"):
        at_fixed_params(MEM(DATA.y, DATA[["x", "k"]].to_numpy())).forecast(1, {"x2": 1, "x3": 1})


def test_columns_without_an_index_go_with_any():
    dated, table = DATA.set_index("t"), to_polars(DATA)
    assert at_fixed_params(MEM(table["y"], dated.x)).resid.index.equals(dated.index)
    assert isinstance(at_fixed_params(MEM(table["y"], table["x"])).resid, np.ndarray)
    assert MEM(dated.y, dated.x.to_xarray()).param_names[1] == "x"
    assert MEM.from_formula("y ~ x", table, table["t"] > DATA.t[9], exposure=table["z"]).nobs == N - 10


def test_masks_and_decimals_in_a_formula():
    masked = np.ma.masked_array(DATA.k, DATA.index == 7)
    mixed = DATA.assign(x=[0, *map(Decimal, DATA.x[1:])])
    model = MEM.from_formula("y ~ x + masked", mixed, missing="drop")
    assert_allclose(model.exog[1:, 1:], DATA[["x", "k"]].drop([0, 7]))
    assert masked.count() == model.nobs


def test_studies_and_bars_take_other_frames():
    options = {"order": (0, 0), "progress": False}
    expected = zastats.fit_many(MEM, "y ~ x", DATA, "b", **options)
    assert zastats.fit_many(MEM, "y ~ x", to_polars(DATA), "b", **options).equals(expected)
    tables = {label: pa.Table.from_pandas(rows) for label, rows in DATA.groupby("b")}
    assert_allclose(zastats.fit_many(MEM, "y ~ x", tables, **options).llf, expected.llf)
    model = MEM.from_formula("y ~ I(g > 'low') + I(k & 1)", to_polars(DATA), order=(0, 0), link="log")
    plain = MEM(DATA.y, np.column_stack([DATA.g != "low", DATA.k % 2]), order=(0, 0), link="log")
    ours, theirs = (zastats.backtest(one, 50, progress=False).forecasts for one in (model, plain))
    assert_allclose(ours.forecast, theirs.forecast, rtol=1e-6)
    trades = DATA[["t"]].assign(price=DATA.y, size=DATA.z)
    assert intraday.describe(to_polars(trades)).equals(intraday.describe(trades))
    ours, theirs = (intraday.aggregate(one, "1h") for one in (to_polars(trades), trades.set_index("t")))
    assert ours.equals(theirs)
