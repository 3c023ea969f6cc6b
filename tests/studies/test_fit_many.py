"""Panels against a plain loop, from frames and from files, with series that cannot be fitted."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from support.panels import KINDS, QUIET, build, extra, frame, long
from zastats import ZAMEM, fit_many

PANEL = long(3)
GAMMA = QUIET | {"dist": "gamma"}


def assert_row(row, fit):
    assert (row.status, row.message) == ("converged", "")
    assert_array_equal(
        row[["nobs", "llf", "aic", "bic", "hqic"]], [fit.nobs, fit.llf, fit.aic, fit.bic, fit.hqic]
    )
    assert_allclose(row[fit.params.index].astype(float), fit.params, rtol=1e-12)
    assert_allclose(row["bse." + fit.params.index].astype(float), fit.bse, rtol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_every_model_matches_its_own_fit(kind):
    (model, options), data = KINDS[kind], frame(kind=kind)
    table = fit_many(model, "y ~ x", {"one": data}, fit_kwargs=extra(kind), **options, **QUIET)
    assert_row(table.loc["one"], build(kind, data, "y ~ x").fit(**extra(kind)))


def test_groups_keep_their_rows_their_columns_and_the_callers_names():
    def squash(values):
        return np.tanh(values / width)

    width, column = 2.0, "two words"
    data = PANEL.assign(size=np.exp(PANEL.x / 9), hour=PANEL.index.floor("h"), **{column: PANEL.x**2})
    formula, options = "y ~ squash(x.shift(1)) + Q(column)", {"exposure": "size", "restart": "day"}
    arguments = {"cov_type": "cluster", "cov_kwds": {"groups": "hour"}}
    table = fit_many(ZAMEM, formula, data, by="symbol", fit_kwargs=arguments, **options, **GAMMA)
    assert list(table.index) == ["S0", "S1", "S2"] and table.index.name == "symbol" and column in data
    for symbol, rows in data.groupby("symbol"):
        assert_row(table.loc[symbol], build("ZAMEM", rows, formula, **options).fit(**arguments))


def test_index_levels_and_several_keys():
    data = PANEL.assign(venue=pd.Categorical(["A"] * len(PANEL), ["A", "unused"]))
    data = data.set_index("symbol", append=True).sort_index(level="symbol")
    table = fit_many(ZAMEM, "y ~ 1", data, by=["venue", "symbol"], restart="day", **GAMMA)
    assert list(table.index) == [("A", "S0"), ("A", "S1"), ("A", "S2")]
    assert_row(table.loc["A", "S2"], build("ZAMEM", frame(400, 2), restart="day").fit())


def test_a_bad_series_stops_nothing():
    good = frame(400)
    series = {
        "positive": frame(400, kind="MEM"),
        "zeros": good * 0,
        "negative": -good,
        "gap": good.mask(good.x > 2),
        "nameless": good.rename(columns={"y": "z"}),
        "good": good,
    }
    with pytest.warns(UserWarning, match="Of 6 series, 4 refused.*first is zeros"):
        table = fit_many(ZAMEM, "y ~ 1", series, **GAMMA)
    assert list(table.index) == list(series)
    for name, reason in {
        "zeros": "zero in every",
        "negative": "negative",
        "gap": "missing",
        "nameless": "formula",
    }.items():
        assert reason in table.message[name] and table.loc[name].iloc[2:].isna().all()
    assert_row(table.loc["good"], build("ZAMEM", good).fit())
    assert list(table.columns[7:13]) == build("ZAMEM", good).param_names
    assert table.pi["positive"] == 1 and table.loc["positive", ["alpha0.L1", "bse.pi"]].isna().all()


def test_files(tmp_path, monkeypatch):
    data = frame(400)
    data.to_csv(tmp_path / "a.csv.gz")
    data.to_parquet(tmp_path / "b.parquet")
    data.to_pickle(tmp_path / "c.pkl")
    (tmp_path / "gap.csv").write_text("y\n1\n\n2\n")
    monkeypatch.chdir(tmp_path)
    with pytest.warns(UserWarning, match="3 refused"):
        table = fit_many(ZAMEM, "y ~ 1", ["a.csv.gz", "b.parquet", "c.pkl", "absent.csv", "gap.csv"], **GAMMA)
    assert_allclose(table.llf[:2], build("ZAMEM", data).fit().llf)
    for name, reason in {
        "c.pkl": "Pass a reader",
        "absent.csv": "No such file",
        "gap.csv": "missing",
    }.items():
        assert reason in table.message[name]
    own = fit_many(ZAMEM, "y ~ 1", {"c": tmp_path / "c.pkl"}, by="symbol", reader=pd.read_pickle, **GAMMA)
    assert_frame_equal(own, table.iloc[[1]].set_axis(pd.Index(["c"], name="symbol")))


class Means:
    """A model with nothing but the public face."""

    def __init__(self, endog, *, scale=1):
        self.endog = endog * scale

    @classmethod
    def from_formula(cls, formula, data, eval_env=0, **options):
        return cls(data[formula], **options)

    def fit(self):
        means, message = self.endog.mean(), {"message": "Too short."}
        converged = 1 / (len(self.endog) - 1) < 0.5
        return SimpleNamespace(
            params=means, bse=means / 2, llf=0, aic=0, converged=converged, mle_retvals=message
        )


def test_any_model_with_the_public_face_and_any_exception():
    data = pd.DataFrame({"g": list("abbcccc"), "u": 1.0, "v": 2.0})
    with pytest.warns(UserWarning, match="1 failed, 1 flagged"):
        table = fit_many(Means, ["u", "v"], data, by="g", scale=3, **QUIET)
    assert list(table.status) == ["failed", "flagged", "converged"]
    assert list(table.message) == ["ZeroDivisionError: division by zero", "Too short.", ""]
    assert list(table.loc["c", ["u", "v", "bse.v"]]) == [3, 6, 3]


def test_a_covariate_named_like_a_column_is_refused():
    with pytest.warns(UserWarning, match="named like a column"):
        fit_many(ZAMEM, "y ~ aic", {"a": frame(400).rename(columns={"x": "aic"})}, **GAMMA)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"by": None}, ValueError, "by must name"),
        ({"by": "ticker"}, ValueError, "by must name"),
        ({"data": PANEL.assign(symbol=PANEL.symbol.mask(PANEL.x > 2))}, ValueError, "has no label"),
        ({"data": PANEL[:0]}, ValueError, "no series"),
        ({"data": []}, ValueError, "no series"),
        ({"data": "folder/*.csv"}, ValueError, "glob"),
        ({"data": [PANEL]}, ValueError, "holds a DataFrame"),
        ({"reader": pd.read_csv}, ValueError, "reader"),
        ({"exposure": PANEL.y}, ValueError, "Name a column"),
        ({"distribution": "gamma"}, TypeError, "distribution"),
        ({"fit_kwargs": {"cov": "HAC"}}, ValueError, "cov"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
        ({"model_class": "ZAMEM"}, ValueError, "model_class"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        fit_many(
            **{"model_class": ZAMEM, "formula": "y ~ 1", "data": PANEL, "by": "symbol"} | arguments, **QUIET
        )


def test_car_parts_end_with_a_verdict(data_folder):
    wide = pd.read_csv(data_folder / "series" / "carparts.csv.gz", index_col="month")
    wide = wide.sample(16, axis=1, random_state=0)
    data, options = wide.melt(var_name="part", value_name="demand"), {"order": (1, 0), "dist": "exponential"}
    with pytest.warns(UserWarning, match="Of 16 series"):
        table = fit_many(ZAMEM, "demand ~ 1", data, by="part", fit_kwargs={"maxiter": 30}, **options, **QUIET)
    assert {"converged", "refused"} <= set(table.status) <= {"converged", "flagged", "refused"}
    assert ((table.message == "") == (table.status == "converged")).all()
    fitted = table.index[table.status == "converged"]
    assert_array_equal(table.nobs[fitted], wide[fitted].count())
    assert set(wide.columns[(wide > 0).sum() <= 3]) <= set(table.index[table.status == "refused"])
