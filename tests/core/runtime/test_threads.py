"""How many threads start under threadpoolctl, under OpenMP's bindings, and after a fork."""

import os
import shutil
import sys

import pytest
import threadpoolctl
from processes import run_python

import hsic_fast as hf
from hsic_fast._base import system
from hsic_fast._native import _core, loading, runtime

pytestmark = pytest.mark.skipif(runtime.most_threads() < 2, reason="only one thread may run here")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's /proc")

# `started` gives the number of threads that a call adds. OpenMP keeps them afterwards.
PRELUDE = """
import ctypes, os, numpy as np
x, y = np.random.default_rng(0).normal(size=(2, 600, 5))
def started(call):
    before = len(os.listdir("/proc/self/task"))
    call()
    return len(os.listdir("/proc/self/task")) - before
"""


@pytest.fixture
def libgomp():
    """The path of the copy that the core uses."""
    own = loading._runtimes().get(_core.openmp_address())
    if own is None or "libgomp" not in own._name:
        pytest.skip("the core does not use libgomp on Linux")
    return own._name


@pytest.fixture
def two_cpus():
    return sorted(system.affinity())[:2]


def printed(code, **environment):
    run = run_python(PRELUDE + code, **environment)
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


def test_the_default_follows_threadpoolctl(capsys):
    usual = runtime.default_threads()
    with threadpoolctl.threadpool_limits(1):
        assert runtime.default_threads() == 1
        hf.show_config()
    assert "threadpoolctl" in capsys.readouterr().out
    with threadpoolctl.threadpool_limits(1, user_api="blas"):
        assert runtime.default_threads() == usual > 1
    with threadpoolctl.threadpool_limits(usual + 5):
        assert runtime.default_threads() == runtime.most_threads()


@on_linux
def test_no_thread_starts_under_a_limit_and_a_kept_plan_forgets_it():
    code = """
import threadpoolctl, hsic_fast as hf
calls = [lambda: hf.hsic_test(x, y), lambda: hf.hsic_test(x, y, method="gamma"),
         lambda: hf.hsic(x, y), lambda: hf.screen(x, y), lambda: hf.pairwise(x),
         lambda: hf.batch(x.T, y.T), lambda: hf.prepare(x), lambda: hf.effect(x, y),
         lambda: hf.joint_test([x, y], n_resamples=9)]
with threadpoolctl.threadpool_limits(1):
    print(sum(map(started, calls)))
with threadpoolctl.threadpool_limits(2, user_api="openmp"):
    print(started(calls[0]))
import time; time.sleep(0.1)  # a team that has just stalled is not used
with threadpoolctl.threadpool_limits(1):
    print(started(lambda: hf.hsic_test(x, y, n_threads=3)))
"""
    assert printed(code) == ["0", "1", "1"]


BOUND = """
os.sched_setaffinity(0, {cpus})
{first}
before = os.sched_getaffinity(0)
import hsic_fast as hf
print(os.sched_getaffinity(0) == before, started(lambda: hf.hsic_test(x, y)))
"""


@pytest.mark.parametrize(
    ("name", "value", "others"),
    [
        ("OMP_PROC_BIND", "true", 1),
        ("OMP_PLACES", "threads", 1),
        ("GOMP_CPU_AFFINITY", "{0} {1}", 1),
        ("OMP_PLACES", "{{{1}}}", 0),
        ("OMP_PROC_BIND", "master", 0),
    ],
)
def test_a_binding_leaves_a_thread_for_each_of_its_cores(name, value, others, libgomp, two_cpus):
    code = BOUND.format(cpus=two_cpus, first="")
    assert printed(code, **{name: value.format(*two_cpus)}) == ["True", str(others)]


def test_even_if_another_copy_of_libgomp_has_pinned_the_caller(libgomp, two_cpus, tmp_path):
    """As after `import sklearn`, whose wheel carries a copy under a name of its own."""
    copy, name = tmp_path / "libgomp-other.so", os.path.basename(libgomp).split(".so")[0].encode()
    shutil.copy(libgomp, copy)
    copy.write_bytes(copy.read_bytes().replace(name + b".so", name[:-1] + b"_.so"))
    first = f"ctypes.CDLL({str(copy)!r}); assert len(os.sched_getaffinity(0)) == 1"
    assert printed(BOUND.format(cpus=two_cpus, first=first), OMP_PROC_BIND="true") == ["True", "1"]


def test_a_binding_to_a_missing_cpu_does_not_end_the_process(libgomp, two_cpus):
    code = "import hsic_fast as hf; print(started(lambda: hf.hsic_test(x, y, n_threads=2)))"
    assert printed(code, GOMP_CPU_AFFINITY=f"{two_cpus[0]} {os.cpu_count() + 1}") == ["0"]


def test_a_child_that_imports_the_package_after_a_fork(libgomp):
    """It has threads if the parent had not loaded libgomp, and must do without them if it had."""
    code = f"""
import signal
def child():
    if os.fork() == 0:
        signal.alarm(60)
        import hsic_fast as hf
        print(started(lambda: hf.hsic_test(x, y, n_threads=2)), flush=True)
        os._exit(0)
    assert os.wait()[1] == 0
child()
ctypes.CDLL({libgomp!r}).GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)
child()
import hsic_fast as hf
print(started(lambda: hf.hsic_test(x, y, n_threads=3)))
"""
    assert printed(code) == ["1", "0", "1"]
