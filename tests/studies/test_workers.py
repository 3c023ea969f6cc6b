"""The same numbers on one worker, on threads, on processes, and on a Dask cluster that loses a worker."""

import os
import signal
import threading
import warnings
from functools import partial

import pandas as pd
import pytest
from joblib import parallel_config
from pandas.testing import assert_frame_equal

from support.panels import QUIET, build, frame, long
from zastats import ZAMEM, backtest, fit_many, select_order
from zastats._basics.parallel import Workers


def studies(**jobs):
    data = frame(400)
    model = build("ZAMEM", data, "y ~ center(x)", order=(1, 0))
    small = build("ZAMEM", data, order=(0, 0), dist="exponential").fit()
    rolling = backtest(model, 389, refit_every=1, window=350, rng=1, **jobs, **QUIET)
    return [
        rolling.forecasts,
        rolling.params,
        select_order(model, (2, 0), **jobs, **QUIET).table,
        fit_many(ZAMEM, "y ~ 1", long(2), by="symbol", dist="gamma", **jobs, **QUIET),
        small.bootstrap(26, rng=1, **jobs, **QUIET).replicates,
        pd.DataFrame(small.test_density(26, 0.1, rng=1, **jobs, **QUIET).replicates),
    ]


@pytest.fixture(scope="module")
def serial():
    return studies(n_jobs=1)


def assert_same(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        assert_frame_equal(ours, theirs, check_exact=True)


def test_two_processes(serial):
    assert_same(studies(n_jobs=2), serial)
    with parallel_config(n_jobs=2), Workers(None, False, "task", 2) as workers:
        assert os.getpid() not in workers.run([os.getpid] * 2)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "sequential"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_the_other_stock_backends(serial, backend):
    with parallel_config(backend=backend):
        assert_same(studies(n_jobs=2), serial)
        with pytest.warns(UserWarning, match="Look"), Workers(2, False, "task", 70) as workers:
            tasks = (lambda i=i: warnings.warn("Look.", stacklevel=1) or i * i for i in range(70))
            assert workers.run(tasks) == [i * i for i in range(70)]


def test_threads_keep_their_warnings_apart(tmp_path):
    barrier, filters = threading.Barrier(2, timeout=120), list(warnings.filters)

    def reader(path):
        barrier.wait()
        warnings.warn(f"About {path}.", UserWarning, stacklevel=1)
        barrier.wait()
        return frame(400)

    with parallel_config(backend="threading", n_jobs=2):
        table = fit_many(ZAMEM, "y ~ 1", ["one", "two"], reader=reader, dist="gamma", **QUIET)
    assert list(table.message) == ["About one.", "About two."] and table.llf.nunique() == 1
    assert warnings.filters == filters


def test_a_warning_of_the_workers_comes_once_at_the_callers_line():
    with pytest.warns(RuntimeWarning) as caught, Workers(2, False, "task", 3) as workers:
        workers.run([partial(warnings.warn, "Look.", RuntimeWarning)] * 3)
    assert [(str(one.message), one.filename) for one in caught] == [("Look.", __file__)]


def test_the_progress_bar_counts_the_work(monkeypatch, capsys):
    import tqdm

    class Eager(tqdm.tqdm):
        monitor_interval = 0

        def __init__(self, **options):
            super().__init__(**options | {"delay": 0, "mininterval": 0, "miniters": 1})

    monkeypatch.setattr(tqdm, "tqdm", Eager)
    monkeypatch.setattr("zastats._basics.progress.is_watched", lambda: True)
    for progress in (True, False):
        backtest(build("ZAMEM", frame(400)), 300, refit_every=50, progress=progress)
        assert ("2/2" in capsys.readouterr().err) == progress


@pytest.fixture(scope="module")
def client():
    """Two worker processes of two threads, on loopback."""
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
        ) as cluster,
        distributed.Client(cluster, timeout=120) as connection,
    ):
        yield connection


@pytest.mark.slow
def test_a_dask_cluster(client, serial):
    with parallel_config(backend="dask"):
        assert_same(studies(), serial)
        with Workers(None, False, "task", 4) as workers:
            assert set(workers.run([os.getpid] * 4)) <= set(client.run(os.getpid).values())


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_dask_worker_is_killed_on_the_way(client, tmp_path):
    data, marker, pids = long(8), tmp_path / "killed", set(client.run(os.getpid).values())
    fatal = frame(400, 4).x.iloc[0]

    def hazard(x):
        """The first of the cluster's workers to meet the fifth series dies."""
        if x.iloc[0] == fatal and os.getpid() in pids and not marker.exists():
            marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return x

    run = partial(
        fit_many, ZAMEM, "y ~ hazard(x)", data, "symbol", eval_env={"hazard": hazard}, dist="gamma", **QUIET
    )
    expected = run()
    with parallel_config(backend="dask"):
        found = run()
    assert int(marker.read_text()) in pids - set(client.run(os.getpid).values())
    assert_frame_equal(found, expected, check_exact=True)
    assert (found.status == "converged").all()
