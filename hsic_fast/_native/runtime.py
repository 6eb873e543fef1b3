"""The instruction set and the threads that the core runs on."""

import functools
import os

from hsic_fast._base.machine import core_limits
from hsic_fast._base.system import after_fork
from hsic_fast._native import _core
from hsic_fast._native.loading import BOUND_CORES

has_openmp = _core.has_openmp
instruction_set = _core.instruction_set


def _select_instruction_set() -> list[str]:
    wanted = os.environ.get("HSIC_FAST_SIMD") or None
    supported = _core.select_instruction_set(wanted)
    if wanted is not None and wanted not in supported:
        raise ImportError(f"HSIC_FAST_SIMD is {wanted!r}, but this CPU runs only {supported}")
    return supported


INSTRUCTION_SETS = _select_instruction_set()


def _lasting_limits() -> dict[str, int]:
    if not has_openmp():
        return {"a build without OpenMP": 1}
    return core_limits(BOUND_CORES) | {"a fork, or a binding to missing CPUs": _core.largest_team()}


@functools.cache
def most_threads() -> int:
    """The default, while OpenMP's limit is no lower."""
    return min(_lasting_limits().values())


def default_threads() -> int:
    most, limit = most_threads(), _core.openmp_limit()
    return most if most < limit else limit  # min() would take twice as long


def default_threads_cause() -> str:
    """What holds the default at its present number."""
    limits = _lasting_limits()
    if _core.openmp_limit() < min(limits.values()):
        return "OpenMP's own limit, which threadpoolctl can lower"
    return min(limits, key=limits.__getitem__)


after_fork(most_threads.cache_clear)
