"""Progress shows in terminals and notebooks, once work has taken a while."""

import io
import sys

import pytest

from zastats import MEM, datasets
from zastats._basics import progress

WIND = datasets.seattle_rainfall().wind


def watching(monkeypatch, module="io", terminal=True):
    stream = type("Stream", (io.StringIO,), {"__module__": module, "isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    return stream


@pytest.mark.parametrize(
    ("module", "terminal", "shown"),
    [("io", False, False), ("io", True, True), ("ipykernel.iostream", False, True)],
)
def test_a_long_fit_shows_its_progress_where_someone_watches(monkeypatch, module, terminal, shown):
    monkeypatch.setattr(progress, "_PATIENCE", 0.0)
    stream = watching(monkeypatch, module, terminal)
    MEM(WIND).fit()
    assert ("Fitting MEM: " in stream.getvalue()) == shown


def test_a_short_fit_and_one_within_other_work_show_none(monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 1e9)
    stream = watching(monkeypatch)
    results = MEM(WIND).fit()
    monkeypatch.setattr(progress, "_PATIENCE", 0.0)
    results.bootstrap(2, rng=0, progress=False)
    assert not stream.getvalue()
