"""Saved files, pickles and copies."""

import copy
import datetime
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy import log1p  # noqa: F401 (a formula uses it)

import zastats
from support.fuzzing import rewritten
from zastats import DZAMEM, MEM, ZAMEM, datasets
from zastats.models._files.loading import MODELS
from zastats.models._files.saving import FORMAT

RAIN = datasets.seattle_rainfall().assign(month=lambda frame: frame.index.month)
RAIN = RAIN.assign(kind=pd.cut(RAIN.temp_max, [-9, 10, 20, 50]), word=np.where(RAIN.wind > 3, "é", "calm"))
TRAIN, FUTURE = RAIN[:1400], RAIN[1400:1405]
SAVED = Path(__file__).parents[1] / "released"
KNOTS = [2.0, 4.0]


@pytest.fixture(scope="module")
def results():
    formula = "precipitation ~ kind + word + bs(wind, knots=KNOTS, degree=1) + log1p(wind.shift(1))"
    options = {
        "occ_formula": "~ standardize(temp_min)",
        "exposure": "wind",
        "restart": "month",
        "dist": "gamma",
    }
    return DZAMEM.from_formula(formula, TRAIN, **options).fit(cov_type="cluster", fixed={"alpha.L1": 0.05})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.zastats"


def report(results):
    return f"{results.summary()}\n{results.get_forecast(5, FUTURE, rng=0).summary_frame().to_csv()}\n"


def in_a_new_process(folder, opening):
    FUTURE.to_pickle(folder / "future")
    script = (
        f"import pickle, pandas, zastats; results = {opening}; print(results.summary())\n"
        "print(results.get_forecast(5, pandas.read_pickle('future'), rng=0).summary_frame().to_csv())"
    )
    command = [sys.executable, "-X", "utf8", "-c", script]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf8", check=True).stdout


def test_a_formula_fit_in_a_new_process(results, path):
    results.save(path)
    assert in_a_new_process(path.parent, "zastats.load('fit.zastats')") == report(results)


def test_pickles_carry_local_functions_to_a_new_process(tmp_path):
    def squash(x):
        return np.tanh(x / 5)

    results = ZAMEM.from_formula("precipitation ~ center(squash(wind))", TRAIN, dist="gamma").fit()
    (tmp_path / "fit").write_bytes(pickle.dumps(results))
    assert in_a_new_process(tmp_path, "pickle.load(open('fit', 'rb'))") == report(results)
    assert report(copy.deepcopy(results)) == report(results)
    assert (
        pickle.loads(pickle.dumps(results.stream())).forecast(5, FUTURE).equals(results.forecast(5, FUTURE))
    )


def test_loaded_results_do_all_that_the_originals_do(results, path):
    results.save(path)
    loaded = zastats.load(str(path))
    assert loaded.cov_params().equals(results.cov_params()) and loaded.mle_retvals == results.mle_retvals
    assert loaded.wald_test_terms().table.equals(results.wald_test_terms().table)
    assert loaded.append(FUTURE, refit=True).llf == results.append(FUTURE, refit=True).llf
    for original in (
        results.append(FUTURE),
        results.apply(TRAIN[-90:]),
        results.model.filter(results.params),
    ):
        original.save(path)
        later = RAIN[1405:1407]
        assert str(zastats.load(path).summary()) == str(original.summary())
        assert zastats.load(path).forecast(2, later).equals(original.forecast(2, later))


N = 60
INDEXES = [
    None,
    pd.RangeIndex(5, 5 + 2 * N, 2, name="row"),
    pd.Index(np.linspace(0, 1, N)),
    pd.Index([f"row {i}" for i in range(N)], name=("a", 1)),
    pd.date_range("2024-11-02 09:00:00.000000001", periods=N, freq="h", tz="America/New_York"),
    pd.date_range(
        "2024", periods=N, freq="MS", tz=datetime.timezone(datetime.timedelta(hours=-3, minutes=-30))
    ),
    pd.date_range("2024", periods=N, tz="dateutil/Europe/Paris"),
    pd.period_range("2000Q1", periods=N, freq="Q"),
    pd.timedelta_range(0, periods=N, freq="15s"),
    pd.Index(pd.date_range("2024", periods=N).date),
    pd.MultiIndex.from_product([["a", "b"], pd.date_range("2024", periods=N // 2)], names=["s", None]),
    pd.CategoricalIndex(["a", "b"] * (N // 2)),
    pd.Index(range(N), dtype="Int64"),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: type(index).__name__)
def test_indexes_survive(index, path):
    y = np.where(np.arange(N) == 20, np.nan, RAIN.wind[:N])
    y, labels = (
        y if index is None else pd.Series(y, index),
        pd.period_range("2000", periods=2, freq="M").repeat(N // 2),
    )
    results = MEM(y, missing="restart", restart=labels).filter([0.5, 0.3, 0.5])
    results.save(path)
    loaded = zastats.load(path)
    assert type(loaded.resid) is type(results.resid)
    assert pd.Series(loaded.resid).to_csv() == pd.Series(results.resid).to_csv()
    ours, theirs = (pd.Series(r.forecast(2, restart=labels[-2:])) for r in (loaded, results))
    assert ours.to_csv() == theirs.to_csv()


@pytest.mark.parametrize(
    ("name", "version"), [*((name, v) for name in MODELS for v in range(1, FORMAT + 1)), ("MEM_daily", 2)]
)
def test_released_files_still_open(name, version):
    results = zastats.load(SAVED / f"format{version}_{name}.zastats")
    expected = json.loads((SAVED / f"format{version}_{name}.json").read_text())
    assert type(results.model).__name__ == name.partition("_")[0] and results.converged
    assert (results.params.to_dict(), results.bse.dropna().to_dict()) == (expected["params"], expected["bse"])
    assert (results.llf, results.aic) == pytest.approx((expected["llf"], expected["aic"]))
    assert results.model.loglike(results.params) == pytest.approx(expected["llf"], abs=1e-8)
    assert np.ravel(results.forecast(1, RAIN[330:331])) == pytest.approx(expected["forecast"], rel=1e-10)
    assert f"{expected['llf']:.4f}" in str(results.summary())


def test_a_function_of_ones_own_must_be_given_again(path):
    def squash(x):
        return np.tanh(x / 5)

    results = ZAMEM.from_formula("precipitation ~ squash(wind)", TRAIN, dist="gamma").fit()
    results.save(path)
    assert str(zastats.load(path).summary()) == str(results.summary())
    with pytest.raises(ValueError, match=r"'squash'.*eval_env"):
        zastats.load(path).forecast(5, FUTURE)
    assert report(zastats.load(path, eval_env=locals())) == report(results)


@pytest.mark.parametrize(
    "term", ["open(MARK, 'w')", "wind.to_csv(MARK)", "np.savetxt(MARK, wind)", "wind.agg('to_csv', 0, MARK)"]
)
def test_code_in_a_saved_formula_does_not_run(results, path, term):
    mark = path.with_name("mark")
    results.save(path)
    text = f"precipitation ~ {term.replace('MARK', repr(str(mark)))}"
    loaded = zastats.load(
        rewritten(path, lambda document: document["content"]["formula"]["texts"].update(mean=text))
    )
    with pytest.raises(ValueError, match="code that a file may not bring"):
        loaded.forecast(5, FUTURE)
    assert not mark.exists()


def test_bad_files(results, path):
    results.save(path)
    whole = path.read_bytes()
    flipped = whole[:5000] + bytes([whole[5000] ^ 255]) + whole[5001:]
    for content, message in [
        *((whole[:size], "truncated or damaged") for size in (0, 2, 100, len(whole) // 2, len(whole) - 5)),
        (flipped, "truncated or damaged"),
        (pickle.dumps(results), "not a zastats file"),
        (b"date,volume\n", "not a zastats file"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            zastats.load(path)
    np.savez(path.with_suffix(".npz"), x=[1])
    with pytest.raises(ValueError, match="not a zastats file"):
        zastats.load(path.with_suffix(".npz"))
    for change, message in [
        (lambda document: document.update(version=FORMAT + 1), "upgrade zastats"),
        (lambda document: document["content"].update(model="FUTURE"), "FUTURE.*[Uu]pgrade"),
        (lambda document: document["content"].pop("sample"), "damaged"),
    ]:
        path.write_bytes(whole)
        with pytest.raises(ValueError, match=message):
            zastats.load(rewritten(path, change))


def test_a_failed_save_keeps_the_old_file(results, path, monkeypatch):
    path.write_bytes(b"old")

    def full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        results.save(path)
    assert path.read_bytes() == b"old" and list(path.parent.iterdir()) == [path]
