"""Formulas, missing values, types, and every kind of bad input."""

import decimal
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import zastats
from zastats import ACM, DZAMEM, MEM, ZAMEM, Autologistic, Markov, datasets

RAIN = datasets.seattle_rainfall()
RAIN = RAIN.assign(y=(RAIN.precipitation * 10).round(), x=(RAIN.wind * 10).round())[["y", "x", "temp_min"]]
Y, X, DAY = RAIN.y, RAIN.x, "2012-04-10"
PARAMS = [1.0, 0.01, 0.05, -0.4, 0.5, 0.8, 0.45]


def changed(column, value, rows=DAY):
    frame = RAIN.astype({column: object}) if isinstance(value, str) else RAIN.copy()
    frame.loc[rows, column] = value
    return frame


def loglike(frame, formula="y ~ x", **options):
    return ZAMEM.from_formula(formula, frame, dist="gamma", **options).loglike(PARAMS)


def read_only(series):
    values = series.to_numpy().copy()
    values.flags.writeable = False
    return values


BAD_DATA = {
    "negative": (changed("y", -1.0), f"'y' is negative at row {DAY}.*correct the data"),
    "infinite": (changed("y", np.inf), f"'y' is infinite at row {DAY}"),
    "minus infinity": (changed("y", -np.inf), f"'y' is infinite at row {DAY}"),
    "text": (changed("y", "n/a"), f"'y' is not numeric: row {DAY}.*'n/a'.*to_numeric"),
    "digits as text": (RAIN.astype({"y": str}), "'y' is not numeric: row 2012-01-01"),
    "booleans": (RAIN.assign(y=Y > 0), "'y' is not numeric"),
    "dates": (RAIN.assign(y=RAIN.index), "'y' is not numeric"),
    "complex": (RAIN.assign(y=Y + 1j), "'y' is not numeric"),
    "all zeros": (RAIN.assign(y=0), "'y' is zero in every row"),
    "constant": (RAIN.assign(y=2.5), "'y' is constant"),
    "short": (RAIN[:7], "'y' has too few rows: 7.*more data"),
    "empty": (RAIN[:0], "no rows"),
    "gap": (changed("y", np.nan), f"'y' is missing at row {DAY}.*missing='restart'.*missing='drop'"),
    "gap in a covariate": (changed("x", np.nan), f"'x' is missing at row {DAY}"),
    "covariate all missing": (RAIN.assign(x=np.nan), "'x' is missing in every row"),
    "infinite covariate": (changed("x", -np.inf), f"'x' is infinite at row {DAY}"),
    "reversed": (RAIN[::-1], "runs backwards at row 2015-12-30.*sort_index"),
    "reversed periods": (RAIN.to_period()[::-1], "runs backwards at row 2015-12-30"),
    "reversed dates": (RAIN.set_axis(RAIN.index.date)[::-1], "runs backwards at row 2015-12-30"),
    "covariate of zeros": (RAIN.assign(x=0.0), "'x' is zero in every row"),
    "indicator of zeros": (RAIN.assign(x=(Y > 0) * 1.0), "'x' separates the zeros"),
    "huge": (RAIN.assign(y=Y * 1e200), "Rescale"),
}


@pytest.mark.parametrize(("frame", "message"), BAD_DATA.values(), ids=list(BAD_DATA))
def test_bad_data(frame, message):
    with pytest.raises(ValueError, match=message):
        ZAMEM.from_formula("y ~ x", frame)
    with pytest.raises(ValueError, match=message):
        ZAMEM(frame.y, frame[["x"]])


EXTRA = RAIN.assign(
    twice=2 * X, wet=(Y > 0) * 1, omega=X, pi=X, storm=(Y > 200) * 1.0, rest=Y - 100 * RAIN.temp_min
)


@pytest.mark.parametrize(
    ("cls", "formula", "options", "message"),
    [
        (MEM, "y ~ 1", {"dist": "weibull"}, "'y' is zero at row 2012-01-01.*use ZAMEM"),
        (DZAMEM, "x ~ 1", {}, "'x' has no zeros.*ZAMEM"),
        (ZAMEM, "y ~ x + twice + temp_min", {}, "^'x', 'twice' are collinear"),
        (ZAMEM, "y ~ cr(x, df=4)", {}, "'omega', 'cr.*collinear.*constraints='center'"),
        (ZAMEM, "y ~ 1", {"seasonal_formula": "~ C(x > 30) - 1"}, "'omega', 'seasonal.*collinear"),
        (DZAMEM, "y ~ 1", {"occ_formula": "~ x + twice"}, "'occ.x', 'occ.twice' are collinear"),
        (DZAMEM, "y ~ 1", {"occ_formula": "~ x + wet"}, "^'occ.wet' separates the zeros"),
        (DZAMEM, "y ~ 1", {"occ_formula": "~ storm", "occurrence": Markov()}, "^'occ.storm' separates"),
        (DZAMEM, "y ~ 1", {"occ_formula": "~ rest + temp_min + x"}, "^'occ.rest', 'occ.temp_min' separate "),
        (ZAMEM, "y ~ omega", {}, "'omega' is named like another parameter"),
        (ZAMEM, "y ~ pi", {}, "'pi' is named like another parameter"),
        (DZAMEM, "y ~ 1", {"occ_formula": "~ omega"}, "'occ.omega' is named like another parameter"),
        (ZAMEM, "y ~ np.log(temp_min)", {}, r"'np.log\(temp_min\)' is missing at row"),
        (ZAMEM, "y ~ nowhere", {}, "(?s)cannot be evaluated.*nowhere"),
        (ZAMEM, "nowhere ~ x", {}, "(?s)cannot be evaluated.*nowhere"),
        (ZAMEM, "y + x ~ 1", {}, "one response"),
        (ZAMEM, "~ x", {}, "one response"),
        (ZAMEM, "y ~ x | wet", {}, "occ_formula"),
        (ZAMEM, "y ~ 0", {"order": (0, 0)}, "no terms"),
        (ZAMEM, "y ~ 1", {"occ_formula": "~ x"}, "Use DZAMEM"),
        (DZAMEM, "y ~ 1", {"occ_formula": "y ~ x"}, "no left side"),
        (ZAMEM, "y ~ 1", {"exposure": "nowhere"}, "not a column"),
        (ZAMEM, "y ~ 1", {"exposure": "temp_min"}, "exposure 'temp_min' is not positive at row 2012-01-11"),
        (ZAMEM, "y ~ 1", {"exposure": 2.0}, "a value for each row"),
        (ZAMEM, "y ~ 1", {"exposure": X[1:]}, "1,460 rows"),
        (ZAMEM, "y ~ 1", {"exposure": X.reset_index(drop=True)}, "index of exposure differs"),
        (ZAMEM, "y ~ 1", {"restart": "day"}, "at each of 1,461 starts"),
        (ZAMEM, "y ~ 1", {"restart": changed("x", np.nan).x}, f"no label at row {DAY}"),
        (ZAMEM, "y ~ 1", {"subset": RAIN.index.month != 5}, "subset resumes after a gap at row 2012-06-01"),
        (ZAMEM, "y ~ 1", {"subset": RAIN.index[::-1]}, "subset goes back"),
        (ZAMEM, "y ~ 1", {"order": (10**9, 1)}, "limit of 100"),
        (ZAMEM, "y ~ 1", {"order": (1, -1)}, "whole number"),
        (ZAMEM, "y ~ 1", {"order": (1.5, 1)}, "whole number"),
        (ZAMEM, "y ~ 1", {"order": 1}, "pair"),
        (ZAMEM, "y ~ C(np.arange(len(x)))", {}, "limit of 500"),
        (DZAMEM, "y ~ 1", {"spillover": (101, 0)}, "limit of 100"),
        (DZAMEM, "y ~ 1", {"occurrence": ACM}, "occurrence must be"),
        (ZAMEM, "y ~ 1", {"link": "sqrt"}, "'linear', 'log'"),
        (ZAMEM, "y ~ 1", {"news": "log"}, "'log_eps'"),
        (ZAMEM, "y ~ 1", {"dist": "normal"}, "'genf'"),
        (ZAMEM, "y ~ 1", {"missing": "ignore"}, "'restart'"),
        (ZAMEM, "y ~ 1", {"unit_mean": "no"}, "True or False"),
        (ZAMEM, "y ~ 1", {"initial": 0}, "positive number"),
        (ZAMEM, "y ~ 1", {"initial": "unconditional", "news": "kinked"}, "no closed form"),
    ],
)
def test_bad_specification(cls, formula, options, message):
    with pytest.raises(ValueError, match=message):
        cls.from_formula(formula, EXTRA, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cov_type": "HC3"}, "cov_type must be one of"),
        ({"cov_type": "qml"}, "quasi-likelihoods"),
        ({"cov_type": "HAC", "cov_kwds": {"maxlag": 3}}, "'maxlag'.*maxlags"),
        ({"cov_type": "HAC", "cov_kwds": {"maxlags": 10**9}}, "limit"),
        ({"cov_type": "cluster"}, "two or more groups"),
        ({"cov_type": "cluster", "cov_kwds": {"groups": [1, 2]}}, "2 rows"),
        ({"method": "slsqp"}, "method must be one of"),
        ({"fixed": {"beta.L": 0.5}}, "Did you mean 'beta.L1'"),
        ({"fixed": {"beta.L1": 1.0}}, "stationarity.*enforce_stationarity=False"),
        ({"fixed": {"omega": -1.0}}, "outside its range.*enforce_stationarity=False"),
        ({"fixed": {"pi": 1.0}}, "impossible"),
        ({"fixed": {"dist.m": 1.0}}, "only all together"),
        ({"fixed": {"omega": np.nan}}, "finite"),
        ({"fixed": [0.5]}, "must name"),
        ({"start_params": [1.0, 2.0]}, "7 parameters: omega"),
        ({"start_params": {"alpha.L1": 0.5, "beta.L1": 0.6}}, "stationarity"),
    ],
)
def test_bad_arguments_of_fit(arguments, message):
    with pytest.raises(ValueError, match=message):
        ZAMEM(Y, link="linear").fit(**arguments)


def test_other_refusals():
    for call in (lambda: ZAMEM(Y, ordr=(1, 1)), lambda: MEM.from_formula("y ~ 1", RAIN, unit_mean=False)):
        with pytest.raises(TypeError, match="unexpected keyword"):
            call()
    for call, message in [
        (lambda: ACM(1000, 1), "limit of 100"),
        (lambda: Autologistic(-1, 1), "whole number"),
        (lambda: ZAMEM(RAIN), "one column"),
        (lambda: ZAMEM(Y.to_numpy(), restart="day"), "DatetimeIndex"),
        (lambda: ZAMEM(Y, X.rename("dist.a")), "named like a parameter"),
        (lambda: ZAMEM(Y).filter({"omega": 1.0}), "lacks alpha.L1"),
        (lambda: ZAMEM((Y > 0) * 3.0).fit(), "positive values of 'y' are constant"),
        (lambda: ZAMEM(Y.where(Y > 460, 0)).fit(), "positive values, too few"),
        (lambda: ZAMEM(np.ma.masked_equal(Y.to_numpy(), 109)[1:], X.to_numpy()[1:]), "missing at row"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


CONVERSIONS = {
    "int16": lambda s: s.astype("int16"),
    "uint64": lambda s: s.astype("uint64"),
    "float32": lambda s: s.astype("float32"),
    "nullable integers": lambda s: s.astype("Int64"),
    "nullable floats": lambda s: s.astype("Float32"),
    "arrow": lambda s: s.astype("float64[pyarrow]"),
    "arrow integers": lambda s: s.astype("int32[pyarrow]"),
    "objects": lambda s: s.astype(object),
    "decimals": lambda s: s.map(decimal.Decimal),
    "timedeltas": lambda s: pd.to_timedelta(s, unit="s"),
    "coarse timedeltas": lambda s: pd.to_timedelta(s, unit="s").astype("timedelta64[ms]"),
    "arrow durations": lambda s: pd.to_timedelta(s, unit="s").astype("duration[us][pyarrow]"),
    "sparse": lambda s: s.astype(pd.SparseDtype(float, 0.0)),
    "list": lambda s: s.to_list(),
    "strided": lambda s: np.repeat(s.to_numpy(), 2)[::2],
    "big-endian": lambda s: s.to_numpy().astype(">f8"),
    "read-only": read_only,
}


@pytest.mark.parametrize("convert", CONVERSIONS.values(), ids=list(CONVERSIONS))
def test_types_give_the_result_of_float64(convert):
    y, x = convert(Y), convert(X)
    expected = loglike(RAIN, exposure="x")
    assert ZAMEM(y, x, dist="gamma", exposure=x).loglike(PARAMS) == expected
    assert loglike({"y": y, "x": x}, exposure="x") == expected
    assert loglike({"y": y, "x": x}, "y ~ np.log1p(x ** 3)") == loglike(RAIN, "y ~ np.log1p(x ** 3)")


def test_missing_ends_are_trimmed():
    frame = changed("y", np.nan, RAIN.index[-2:]).astype({"y": "Float64"})
    results = ZAMEM.from_formula("y ~ x.shift(3)", frame, dist="gamma").filter(PARAMS)
    assert results.llf == loglike(RAIN.assign(x=X.shift(3))[3:-2])
    assert results.resid.index.equals(RAIN.index[3:-2])
    assert all(
        part in str(results.summary())
        for part in ("2012-01-04", "2015-12-29", "3 at the start, 2 at the end")
    )


def test_gaps():
    frame, rest = changed("x", np.nan), RAIN.drop(pd.Timestamp(DAY))
    joined, afresh = loglike(rest), loglike(rest, restart=rest.index > DAY)
    assert joined != afresh
    for missing, expected in [("drop", joined), ("restart", afresh)]:
        assert loglike(frame, missing=missing) == expected
        assert loglike(RAIN, subset=RAIN.index != DAY, missing=missing) == expected
    assert loglike(RAIN, subset=RAIN.index != DAY, restart=RAIN.index > DAY) == afresh
    assert "1 inside" in str(ZAMEM(frame.y, frame.x, dist="gamma", missing="drop").filter(PARAMS).summary())


@pytest.mark.parametrize("dtype", [object, "category", "string", "string[pyarrow]"])
def test_a_missing_category_is_a_gap_and_no_level(dtype):
    frame = RAIN.assign(g=pd.Series(np.where(X > 30, "b", "a"), RAIN.index, dtype))
    frame.loc[DAY, "g"] = None
    with pytest.raises(ValueError, match=rf"'g\[T.b\]' is missing at row {DAY}"):
        ZAMEM.from_formula("y ~ x + g", frame)
    assert loglike(frame, "y ~ g", missing="drop") == loglike(
        RAIN.assign(x=1.0 * (X > 30)).drop(pd.Timestamp(DAY))
    )


def test_restart_by_day_follows_the_local_clock():
    stamps = pd.date_range("2024-03-08", periods=len(RAIN), freq="10min", tz="America/New_York")
    frame = RAIN.set_axis(stamps)
    assert loglike(frame, restart="day") == loglike(frame, restart=stamps.day) != loglike(frame)
    assert loglike(frame.assign(day=np.arange(len(RAIN)) // 100), restart="day") == loglike(
        frame, restart=np.arange(len(RAIN)) // 100
    )


def test_equal_stamps_are_fine():
    frame = RAIN.set_axis(RAIN.index.to_period("M").to_timestamp())
    assert ZAMEM.from_formula("y ~ x.shift(1)", frame, dist="gamma").fit().resid.index.equals(frame.index[1:])


def test_no_zeros():
    results, plain = ZAMEM(X, dist="gamma").fit(), MEM(X, link="log", dist="gamma").fit()
    assert results.converged and results.params["pi"] == 1 and np.isnan(results.bse["pi"])
    assert results.llf == pytest.approx(plain.llf, abs=1e-8)
    assert_allclose(results.bse.drop("pi"), plain.bse, rtol=1e-4)
    assert "(on bound)" in str(results.summary())


def test_intercepts():
    expected = ZAMEM(Y, X, dist="gamma").fit()
    halves = np.column_stack([X > 30, X <= 30, X])
    for exog, names in [
        (np.column_stack([np.ones(len(X)), X]), ["const", "x1"]),
        (halves, ["x1", "x2", "x3"]),
    ]:
        results = ZAMEM(Y, exog, dist="gamma").fit()
        assert list(results.params.index[: len(names) + 1]) == [*names, "alpha.L1"]
        assert results.llf > expected.llf - 1e-7
    assert ZAMEM(Y, pd.DataFrame({0: X, 1: RAIN.temp_min}), dist="gamma").fit().llf == pytest.approx(
        ZAMEM.from_formula("y ~ x + temp_min", RAIN, dist="gamma").fit().llf
    )
    assert "occ.omega" not in DZAMEM.from_formula("y ~ 1", RAIN, occ_formula="~ x - 1").param_names


def test_formulas_see_the_callers_names():
    def halve(values):
        return values / 2

    assert ZAMEM.from_formula("halve(2 * y) ~ halve(2 * x)", RAIN, dist="gamma").loglike(PARAMS) == loglike(
        RAIN
    )
    assert loglike(RAIN, "y ~ f(x)", eval_env={"f": abs}) == loglike(RAIN)
    assert ZAMEM.from_formula("Q('my y') ~ 1", RAIN.rename(columns={"y": "my y"})).endog_names == "my y"


def test_rainfall():
    rain = datasets.seattle_rainfall()
    assert list(rain) == ["precipitation", "temp_max", "temp_min", "wind"]
    assert (len(rain), (rain.precipitation == 0).sum(), rain.isna().sum().sum()) == (1461, 838, 0)


def test_an_unbuilt_checkout_says_what_to_run(tmp_path):
    shutil.copytree(
        Path(zastats.__file__).parent, tmp_path / "zastats", ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    run = subprocess.run(
        [sys.executable, "-S", "-c", "import zastats"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "ImportError: zastats is not built" in run.stderr and "pip install -e ." in run.stderr


def test_integers_do_not_overflow():
    frame = RAIN.assign(k=(X * 1e8).astype("int64"), group=(X > 30) * 1)
    model = ZAMEM.from_formula("y ~ I(k ** 2) + I(k ** -1) + C(group)", frame)
    assert_allclose(model.exog[:, 2:], np.column_stack([(X * 1e8) ** 2, 1 / (X * 1e8)]))
    assert "C(group)[T.1]" in model.param_names


@pytest.mark.parametrize("term", ["I(x > 30)", "C(np.where(x > 30, 1, 0))", "I((x == 30) | (temp_min < 0))"])
def test_a_comparison_with_a_missing_value_is_missing(term):
    with pytest.raises(ValueError, match=f"missing at row {DAY}"):
        ZAMEM.from_formula(f"y ~ {term}", changed("x", np.nan))
    assert ZAMEM.from_formula(f"y ~ {term.replace('(x', '(x.shift(2)')}", RAIN).nobs == len(RAIN) - 2
    assert ZAMEM.from_formula(f"y ~ {term.replace('(x', '(x.fillna(0)')}", changed("x", np.nan)).nobs == len(
        RAIN
    )


@pytest.mark.parametrize(
    "term",
    [
        "{}.shift(1).rolling(4).mean()",
        "{}.rolling(3).sum().shift(2)",
        "{}.astype(float).diff(3)",
        "{}.rolling(3).sum() > 1",
        "1 * {}",
    ],
)
@pytest.mark.parametrize("comparison", ["(x > 30)", "x.gt(30)", "x.between(31, 1000)"])
def test_all_that_reads_a_comparison_with_a_missing_value_is_missing(term, comparison):
    frame = changed("x", np.nan)
    frame["windy"] = (frame.x > 30).astype(float).where(frame.x.notna())
    found, expected = (
        ZAMEM.from_formula(f"y ~ I({term.format(part)})", frame, missing="drop")
        for part in (comparison, "windy")
    )
    assert_allclose(found.exog, expected.exog)
    assert_allclose(found.endog, expected.endog)


@pytest.mark.parametrize(
    "term", ["center({})", "standardize({})", "bs({}, df=4)", "cr({}, df=4, constraints='center')"]
)
def test_stateful_transforms_of_a_lag(term):
    lagged = ZAMEM.from_formula(f"y ~ {term.format('x.shift(1)')}", RAIN)
    assert_allclose(lagged.exog, ZAMEM.from_formula(f"y ~ {term.format('x')}", RAIN[:-1]).exog)


def test_lags_do_not_jump_the_gaps_of_a_subset():
    keep = RAIN.index.year != 2013
    model = ZAMEM.from_formula("y ~ x.shift(2)", RAIN, keep, missing="drop", dist="gamma")
    assert model.nobs == keep.sum() - 4
    results = model.fit(cov_type="cluster", cov_kwds={"groups": RAIN.index.month})
    assert_allclose(model.exog[:, 1], X.shift(2)[results.resid.index])


def test_time_order_in_other_indexes():
    stacked = pd.concat({"a": Y, "b": Y})
    assert ZAMEM(stacked, restart=stacked.index.codes[0]).nobs == 2 * len(Y)
    for series in (stacked[::-1], Y.set_axis(Y.index.astype(str))[::-1]):
        with pytest.raises(ValueError, match="runs backwards"):
            ZAMEM(series)


@pytest.mark.parametrize("term", ["C(row)", "name"])
def test_too_many_categories_are_refused_before_they_are_built(term):
    frame = pd.DataFrame({"y": np.tile(Y, 100)}).rename_axis("row").reset_index()
    with pytest.raises(ValueError, match="limit of 500"):
        ZAMEM.from_formula(f"y ~ {term}", frame.assign(name=frame.row.astype(str)))
