"""On a real cluster of processes, on loopback."""

import os
import signal
import sys

import numpy as np
import pandas as pd
import pytest

import hsic_fast as hf
from hsic_fast._many import runners

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

X = np.random.default_rng(0).normal(size=(130, 70))


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(2, **options) as cluster, distributed.Client(cluster) as client:
        yield client


def assert_same(call, *data, client, **options):
    expected, got = (call(*data, client=each, **options) for each in (None, client))
    pd.testing.assert_frame_equal(got.to_frame(), expected.to_frame(), check_exact=True)
    assert (got.engine, got.kernel) == (expected.engine, expected.kernel)


def test_results_equal_the_local_ones(client):
    gaps = pd.DataFrame(X[:, :9]).assign(label=np.where(X[:, 0] > 0, "a", "b"))
    gaps.loc[3, 2] = np.nan
    assert_same(hf.screen, X, hf.prepare(X[:, :3]), client=client, refine_below=0.05, rng=0)
    assert_same(hf.pairwise, X, client=client)
    assert_same(hf.pairwise, gaps, client=client, nan_policy="omit", refine_below=0.1, rng=0)
    assert_same(hf.pairwise, X[:, :5], X, client=client, kernel=lambda rows: rows @ rows.T)
    assert_same(hf.batch, X, X[::-1], client=client, method="chi2")


@pytest.mark.slow
def test_permuted_pvalues_equal_the_local_ones(client):
    table = X[:, :12] + X[:, 12:13] * (np.arange(12) < 3)
    table[:, 9:] *= table[:, 9:] > 1.4  # these are lumpy
    deep = {"refine_below": 1e-3, "relative_error": 0.3, "rng": 0, "method": "chi2-tail"}
    assert_same(hf.screen, table, X[:, 12], client=client, **deep)
    assert_same(hf.pairwise, table, client=client, **deep)


def test_errors_and_warnings_reach_the_caller(client):
    table = X.copy()
    table[:, 40] = 1
    with pytest.warns(RuntimeWarning, match="X column 40 is constant"):
        hf.pairwise(table, client=client)
    table[2, 50] = np.inf
    with pytest.raises(ValueError, match="X column 50 has an infinite value"):
        hf.screen(table, X[:, 0], client=client)


@pytest.mark.parametrize("keep_below", [None, 0.05])
def test_a_worker_killed_mid_run_loses_nothing(client, tmp_path, keep_below):
    caller, marker, fatal = os.getpid(), tmp_path / "killed", X[0, 33]

    def kernel(rows):
        if rows[0, 0] == fatal and os.getpid() != caller and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return rows @ rows.T

    assert_same(hf.pairwise, X, client=client, kernel=kernel, keep_below=keep_below)
    assert marker.exists()


def test_hits_equal_the_local_ones(client):
    table = X + X[:, :1] * (np.arange(70) % 9 == 1)
    table[3, 2] = np.nan
    options = {"client": client, "keep_below": 0.01, "nan_policy": "omit"}
    assert_same(hf.screen, table, X[:, 0], **options)
    assert_same(hf.pairwise, table, **options)
    assert_same(hf.pairwise, table[:, :20], table, method="chi2-tail", **options)
    assert_same(hf.pairwise, table[:, :12], kernel="adaptive", **options)
    table[:, 40] = 1
    with pytest.warns(RuntimeWarning, match="X column 40 is constant"):
        hf.pairwise(table, **options)


@pytest.fixture
def odd_worker(client):
    """The address of a worker that claims another version."""

    def claim(version):
        import hsic_fast

        hsic_fast.__version__ = sys.modules["hsic_fast._many.runners"].__version__ = version

    client.wait_for_workers(2)
    address = min(client.nthreads())
    client.run(claim, "0.0.9", workers=[address])
    yield address
    client.run(claim, hf.__version__, workers=[address])


def test_a_worker_of_another_version_is_refused(client, odd_worker):
    message = f"worker at {odd_worker} has hsic_fast 0.0.9 and this process has {hf.__version__}"
    for call, data in ((hf.screen, (X, X[:, 0])), (hf.pairwise, (X,)), (hf.batch, (X, X))):
        with pytest.raises(ValueError, match=message):
            call(*data, client=client)


def test_so_is_one_that_joins_after_the_check(client, odd_worker):
    class Unknown:
        def __reduce__(self):
            return getattr, (int, "what_only_this_version_has")

    with dask.annotate(workers=[odd_worker]), pytest.raises(ValueError, match=odd_worker):
        list(runners.run_units(abs, [("key", (-1,))], client))
    with dask.annotate(workers=[odd_worker]), pytest.raises(ValueError, match=odd_worker):
        list(runners.run_units(id, [("key", (Unknown(),))], client))


def test_so_is_a_scheduler_of_another_version_or_of_none(client, monkeypatch):
    monkeypatch.setattr(hf, "__version__", "0.0.9")  # the scheduler runs in this process
    with pytest.raises(ValueError, match="scheduler has hsic_fast 0.0.9"):
        hf.pairwise(X, client=client)
    for name in [name for name in sys.modules if name.startswith("hsic_fast")]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ValueError, match="scheduler cannot import hsic_fast"):
        hf.pairwise(X, client=client)


def test_dependent_rows(client):
    rng = np.random.default_rng(0)
    table, rows = rng.normal(size=(120, 9)), {"clusters": np.arange(120) // 6}
    assert_same(hf.screen, table[:, 1:], table[:, 0], client=client, **rows)
    assert_same(hf.pairwise, table, client=client, time=True, lags=1, **rows)
    assert_same(hf.pairwise, table, client=client, coordinates=rng.random((120, 2)), keep_below=0.5)
