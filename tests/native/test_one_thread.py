"""The notice that a build has no OpenMP."""

import itertools
import warnings
from types import SimpleNamespace

import pytest
from processes import run_python

from hsic_fast._native import failures, one_thread, runtime
from hsic_fast._native.options import Options

pytestmark = pytest.mark.no_openmp

NOTICE = "built without OpenMP, so it uses one of the 8 cores"


def notices(monkeypatch, seconds, calls, *, openmp=False, cores=8, call=lambda _: 0, **options):
    """The numbers of the calls that draw the notice, when each takes this long."""
    clock = itertools.count(step=seconds)
    monkeypatch.setattr(one_thread, "time", SimpleNamespace(perf_counter=clock.__next__))
    monkeypatch.setattr(one_thread, "has_openmp", lambda: openmp)
    monkeypatch.setattr(one_thread, "core_limits", lambda: {"cores": cores})
    patiently = one_thread.with_notice(
        getattr(failures.patiently, "__wrapped__", failures.patiently)
    )
    found = []
    for number in range(calls):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert patiently(call, Options(**options)) == 0
        found += [number for each in caught if NOTICE in str(each.message)]
    return found


def test_it_comes_once_when_time_has_been_lost(monkeypatch):
    assert notices(monkeypatch, 3, 5) == [0]
    assert notices(monkeypatch, 0.3, 20, threads=4) == [6]


def test_it_stays_away_when_threads_would_not_help(monkeypatch):
    assert notices(monkeypatch, 0.001, 3000) == []
    assert notices(monkeypatch, 3, 2, threads=1) == []
    assert notices(monkeypatch, 3, 2, cores=1) == []
    assert notices(monkeypatch, 3, 2, openmp=True) == []


def test_it_comes_before_work_that_is_known_to_be_long(monkeypatch):
    def call(options):
        if not options.warned:
            raise failures.TooSlow("this is slow")
        return 0

    assert notices(monkeypatch, 0, 2, call=call) == [0]


@pytest.mark.skipif(runtime.has_openmp(), reason="`make test-no-openmp` runs it")
def test_a_real_build_gives_it_at_the_callers_line():
    run = run_python("""
        import numpy as np, hsic_fast as hf
        from hsic_fast._native import one_thread
        one_thread._NOTICED_AFTER, one_thread.core_limits = 0, lambda: {"cores": 8}
        hf.hsic_test(*np.random.default_rng(0).normal(size=(2, 1500, 5)))
        hf.show_config()
    """)
    assert run.stderr.startswith("<string>:5: RuntimeWarning") and NOTICE in run.stderr
    assert "limited by:      a build without OpenMP" in run.stdout
