"""Growth in n, p and threads; memory; and Ctrl-C."""

import subprocess
import sys
from typing import Any

import pytest

import hsic_fast as hf
from benchmarks.speed import jobs
from benchmarks.speed.report import add_row, duration
from benchmarks.speed.timing import benchmarked, median_seconds, normal

SETUP = "import numpy as np, hsic_fast as hf; rng = np.random.default_rng(0)\n"
# Linux can reset the high-water mark, so making the data does not count.
PEAK_MEMORY = """
def status(key):
    return 1024 * int(open("/proc/self/status").read().split(key + ":")[1].split()[0])
open("/proc/self/clear_refs", "w").write("5")
before = status("VmRSS")
{call}
print(status("VmHWM") - before, status("VmHWM"))
"""
CTRL_C = """
import os, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt():
    global sent
    sent = time.perf_counter()
    os.kill(os.getpid(), signal.SIGINT)
threading.Timer(1.5, interrupt).start()
try:
    {call}
except KeyboardInterrupt:
    print(time.perf_counter() - sent)
"""


def in_new_process(code: str) -> list[float]:
    command = [sys.executable, "-c", SETUP + code]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [float(word) for word in output.split()]


def memory_columns(data: str, call: str) -> dict[str, str]:
    if sys.platform != "linux":
        return {"extra memory": "–", "whole process": "–"}
    extra, whole = in_new_process(data + PEAK_MEMORY.format(call=call))
    return {
        "extra memory": f"{extra / 2**20:,.1f} MiB",
        "whole process": f"{whole / 2**20:,.0f} MiB",
    }


@pytest.mark.parametrize(("n", "p", "options", "job"), jobs.GROWTH)
def test_growth(benchmark: Any, n: int, p: int, options: dict[str, Any], job: jobs.Job) -> None:
    call = job.ready()
    seconds = benchmarked(benchmark, call)
    row = {
        "n": f"{n:,}",
        "p": f"{p:,}",
        "options": ", ".join(f"`{name}={value!r}`" for name, value in options.items()),
        "engine": call().engine,
        "time": duration(seconds),
    }
    data = f"x, y = rng.normal(size=(2, {n}, {p}))"
    add_row("Growth in n and p", row | memory_columns(data, f"hf.hsic_test(x, y, **{options})"))


@pytest.mark.parametrize(
    ("shape", "call"),
    [
        ((200, 20_000), "hf.screen(X, X[:, 0])"),
        ((200, 1000), "hf.pairwise(X)"),
        ((200, 4000), "hf.pairwise(X)"),
        ((10_000, 30, 4), "hf.batch(X, X[::-1])"),
        ((3, 2000), "hf.joint_test(list(X), n_resamples=9)"),
    ],
)
def test_memory_of_the_other_functions(shape: tuple[int, ...], call: str) -> None:
    columns = memory_columns(f"X = rng.normal(size={shape})", call)
    add_row("Memory of the other functions", {"call": f"`{call}`", "X": str(shape)} | columns)


@pytest.mark.parametrize(("n", "p"), [(100, 10), (1000, 10), (5000, 10)])
def test_two_threads(n: int, p: int) -> None:
    x, y = normal(2, n, p)
    one, two = (
        median_seconds(lambda count=count: hf.hsic_test(x, y, n_threads=count), 2)
        for count in (1, 2)
    )
    row = {"n, p": f"{n:,}, {p}", "one thread": duration(one), "two": duration(two)}
    add_row("Threads", row | {"ratio": f"{one / two:.2f}×"})


@pytest.mark.parametrize(
    "call",
    [
        "hf.hsic_test(X[:15000], X[:15000], engine='dense')",
        "hf.hsic_test(X, X, engine='stream')",
        "hf.hsic_test(X, X, max_rank=200)",
        "hf.hsic_test(X[:3000], X[:3000], method='permutation')",
        "hf.pairwise(X.reshape(1000, -1))",
    ],
)
def test_ctrl_c(call: str) -> None:
    (seconds,) = in_new_process("X = rng.normal(size=(500_000, 10))" + CTRL_C.format(call=call))
    add_row("Ctrl-C", {"call, for X of 500,000 × 10": f"`{call}`", "stops in": duration(seconds)})
