"""The instruction set and the threads that the core runs on."""

import functools
import os

from hsic_fast._base.machine import usable_cores
from hsic_fast._native import _core

has_openmp = _core.has_openmp
instruction_set = _core.instruction_set


def _select_instruction_set() -> list[str]:
    wanted = os.environ.get("HSIC_FAST_SIMD") or None
    supported = _core.select_instruction_set(wanted)
    if wanted is not None and wanted not in supported:
        raise ImportError(f"HSIC_FAST_SIMD is {wanted!r}, but this CPU runs only {supported}")
    return supported


INSTRUCTION_SETS = _select_instruction_set()


@functools.cache
def default_threads() -> int:
    return usable_cores() if has_openmp() and not _core.is_forked() else 1


os.register_at_fork(after_in_child=default_threads.cache_clear)
