"""What the adaptive kernel costs beside the default, in one test."""

import functools

import pytest

from benchmarks.speed import jobs
from benchmarks.speed.report import add_row, duration
from benchmarks.speed.targets import at_most, record
from benchmarks.speed.timing import in_turns

_HELD = [jobs.SINGLE[100, 10], jobs.SINGLE[1000, 10]]
_OTHERS = [job for job in jobs.SINGLE.values() if job not in _HELD]
_OTHERS += [job for n, p, _, job in jobs.GROWTH if (n, p) == (1_000_000, 1)]
_JOBS = [*_HELD, *_OTHERS]


@pytest.mark.parametrize("job", _JOBS, ids=[job.name for job in _JOBS])
def test_adaptive(job: jobs.Job) -> None:
    call = job.ready()
    default, adaptive = in_turns(call, functools.partial(call, kernel="adaptive"))
    row = {"job": job.name, "time": duration(adaptive)}
    add_row("The adaptive kernel", row | {"over the default": f"{adaptive / default:.2f}×"})
    if job in _HELD:
        record(f"adaptive over the default: {job.name}", adaptive / default, at_most(5, 3))
