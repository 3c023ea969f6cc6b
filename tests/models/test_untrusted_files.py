"""A file that was edited is refused, or works; and it never takes more memory than its size accounts for."""

import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zastats
from support.fuzzing import TRAIN, at_start, members_of, rewritten, write
from support.memory import refused_in_little_memory
from zastats import MEM
from zastats.models._files.unpacking import compacted

ROWS = {"$": "range", "name": "wind", "bounds": [0, 10**10, 1]}


@pytest.fixture(scope="module")
def results():
    return MEM.from_formula("wind ~ temp_max", TRAIN, order=(1, 0)).fit()


@pytest.fixture
def path(results, tmp_path):
    results.save(tmp_path / "fit")
    return tmp_path / "fit"


def npy(values):
    np.save(stream := io.BytesIO(), values)
    return stream.getvalue()


@pytest.mark.slow
def test_seeded_edits_under_a_cap_on_memory():
    folders = [Path(__file__).parents[1], Path(zastats.__file__).parents[1]]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    command = [sys.executable, "-m", "support.fuzzing", "240"]
    report = json.loads(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)
    assert report["failures"] == []
    assert report["counts"]["works"] > 10 and report["counts"]["refused"] > 100


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("formula/training", {"$": "frame", "index": ROWS, "columns": [ROWS]}, "10,000,000,000 rows"),
        ("formula/values/x", {"$": "multi", "levels": [ROWS | {"bounds": [0, 9999, 1]}] * 9999}, "range has"),
        ("formula/values/x", {"$": "array", "number": 0}, "repeated"),
        ("formula/training/index", ROWS | {"bounds": [0, 3, 1]}, "one length"),
        ("sample/passed_index", ROWS | {"bounds": [0, 151, 1]}, "151 rows passed"),
        ("sample/passed_index/zone", "dateutil/UTC", "zone"),
        ("sample/missing", "guess", "sample.missing"),
        ("designs/mean/names", ["a", "b"], "1 covariates"),
        ("options/order", [10**9, 1], "above the limit"),
        ("options/order", [2, 0], "alpha.L2"),
        ("options/thresholds", [1.0] * 20_000, "within 10,000 values"),
        pytest.param("options/initial", 10**400, "a float can hold", id="initial"),
        ("formula/named/exposure", 100, "named.exposure"),
        ("formula/named/exposure", "absent", "lack the column"),
        ("options/colour", "red", "colour"),
        ("params/omega", 0.25, "estimates do not match"),
        ("cov_type/kind", "cluster", "clusters"),
        ("cov_type/kind", "guess", "cov_type must be"),
        ("fit/iterations", "many", "fit.iterations"),
        ("fit/extra", 1, "unknown field 'extra'"),
    ],
)
def test_the_refusal_names_the_fault(path, place, value, message):
    def change(document):
        *parents, last = ["content", *place.split("/")]
        for parent in parents:
            document = document[parent]
        document[last] = value

    rewritten(path, change)
    refused_in_little_memory(lambda: zastats.load(path), message)


def test_arrays_are_judged_by_their_headers(path):
    members, y = members_of(path), TRAIN.wind.to_numpy()
    for content, message in [
        (npy(np.zeros(2 * 10**6)), "2,000,000"),
        (npy(y).replace(b"(150,), }        ", b"(15000000000,), }"), "claims the shape"),
        (npy(np.zeros((0, 10**12))), "claims the shape"),
        (npy(y.astype(object)), "type object"),
        (npy(y.astype(np.float32)), "float64"),
        (npy(-y), "negative"),
        (npy(y * np.nan), "not finite"),
    ]:
        write(path, members | {"0.npy": content})
        refused_in_little_memory(lambda: zastats.load(path), message)
    write(path, members | {"0.npy": npy(y.astype(">f8"))})
    assert np.array_equal(zastats.load(path).model.endog, y)


def test_members_that_expand_or_nest(path):
    members = members_of(path)
    for document, method, message in [
        (b" " * 2**25, zipfile.ZIP_DEFLATED, "would expand"),
        (members["zastats.json"], zipfile.ZIP_BZIP2, "another method"),
        (b" " * 2**23, zipfile.ZIP_DEFLATED, "padded"),
        (b"[" + b"[]," * 2**20, zipfile.ZIP_DEFLATED, "more values"),
        (b"[" * 10**5, zipfile.ZIP_STORED, "nested"),
    ]:
        write(path, members | {"zastats.json": document}, method)
        refused_in_little_memory(lambda: zastats.load(path), message)


TEXTS = st.text(' \\"[]{}\na', max_size=12)


@given(
    st.recursive(TEXTS, lambda inner: st.lists(inner) | st.dictionaries(TEXTS, inner), max_leaves=8),
    st.integers(1, 7),
)
def test_compacting_keeps_any_document_wherever_it_is_cut(value, size):
    text = json.dumps([value, '\\\\"  ' + "[" * 300 + "\\"], indent=3).encode()
    pieces = compacted(text[first : first + size] for first in range(0, len(text), size))
    assert json.loads(b"".join(pieces)) == json.loads(text)


def test_the_most_compressible_file_that_save_writes_opens(tmp_path):
    zeros, word = np.zeros(5 * 10**6), " " * 2 * 10**7
    names = {"zeros": zeros, "word": word}
    model = MEM.from_formula("wind ~ I(temp_max + zeros[0] * len(word))", TRAIN, eval_env=names)
    at_start(model).save(tmp_path / "fit")
    assert (tmp_path / "fit").stat().st_size < 6 * 10**7 / 200
    assert zastats.load(tmp_path / "fit").llf == at_start(model).llf


def test_a_long_list_that_repeats_itself_opens(tmp_path, monkeypatch):
    monkeypatch.setattr("zastats.models._files.unpacking._FEW", 1000)
    monkeypatch.setattr("zastats.models._files.unpacking._VALUES_PER_BYTE", 1)
    model = MEM.from_formula("wind ~ I(temp_max + table[0])", TRAIN, eval_env={"table": [0] * 10**5})
    at_start(model).save(tmp_path / "fit")
    assert zastats.load(tmp_path / "fit").llf == at_start(model).llf


def test_a_long_range_of_rows_that_are_nearly_all_missing_opens(tmp_path):
    frame = pd.DataFrame({"y": np.r_[TRAIN.wind, np.full(10**5, np.nan)].astype(np.float16)})
    results = at_start(MEM(frame.y, missing="drop"))
    results.save(tmp_path / "fit")
    assert zastats.load(tmp_path / "fit").resid.equals(results.resid)
