"""Python threads, forks, Ctrl-C, imports and settings."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest
import reference
from processes import run_python

import hsic_fast as hf
from hsic_fast._native import _core

pytestmark = pytest.mark.no_openmp


def test_many_python_threads_at_once():
    pairs = [reference.dependent_pair(k, 60 + 17 * k, 1 + k % 4) for k in range(24)]
    pairs += [(hf.prepare(pairs[9][0]), pairs[9][1])] * 8
    expected = [hf.hsic_test(*pair) for pair in pairs]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda pair: hf.hsic_test(*pair), pairs * 5)) == expected * 5


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
def test_a_forked_pool_after_the_parent_used_threads():
    run = run_python("""
        import multiprocessing, numpy as np, hsic_fast as hf
        def pvalue(seed):
            pair = np.random.default_rng(seed).normal(size=(2, 600, 3))
            return hf.hsic_test(*pair, n_threads=2).pvalue
        expected = [pvalue(seed) for seed in range(4)]
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(pvalue, range(4)) == expected)
    """)
    assert run.stdout == "True\n", run.stderr


@pytest.mark.parametrize(
    "call",
    [
        "hf.hsic_test(x, y, engine='stream')",
        "hf.hsic_test(x[:3000], y[:3000], method='permutation', n_resamples=10**6)",
        "hf.screen(x[:1500], x[:1500], refine_below=1, n_resamples=10**7)",
    ],
)
def test_ctrl_c_stops_a_call_that_would_take_hours(call):
    run = run_python(f"""
        import signal, threading, numpy as np, hsic_fast as hf
        signal.signal(signal.SIGINT, signal.default_int_handler)
        x, y = np.random.default_rng(0).normal(size=(2, 1_000_000, 3))
        before = hf.hsic_test(x[:300], y[:300])
        threading.Timer(0.3, signal.raise_signal, (signal.SIGINT,)).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("stopped", hf.hsic_test(x[:300], y[:300]) == before)
    """)
    assert run.stdout == "stopped True\n", run.stderr


def test_import_loads_nothing_heavy():
    run = run_python("""
        import sys, hsic_fast.compat.sklearn, hsic_fast.compat.lingam, hsic_fast.compat.causallearn
        heavy = "scipy.stats pandas matplotlib dask distributed sklearn lingam causallearn"
        print([name for name in heavy.split() if name in sys.modules])
    """)
    assert run.stdout == "[]\n", run.stderr


def test_environment_settings():
    code = "import hsic_fast; hsic_fast.show_config()"
    shown = run_python(code, HSIC_FAST_SIMD="baseline", OMP_NUM_THREADS="1").stdout
    assert "instruction set: baseline" in shown and "default threads: 1" in shown
    assert "HSIC_FAST_SIMD is 'mmx'" in run_python(code, HSIC_FAST_SIMD="mmx").stderr


def test_the_build_has_openmp_as_asked():
    if "HSIC_FAST_OPENMP" not in os.environ:
        pytest.skip("HSIC_FAST_OPENMP does not say what to expect")
    assert _core.has_openmp() == (os.environ["HSIC_FAST_OPENMP"] == "1")
