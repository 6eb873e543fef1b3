"""What this machine offers: cores and memory."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _numbers(*paths: Path) -> list[int]:
    return [int(word) for path in paths for word in _words(path) if word.isdigit()]


def _statistic(path: Path, *keys: str) -> int | None:
    words = _words(path)
    return next((int(words[words.index(key) + 1]) for key in keys if key in words), None)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders whose limits bind this process, under either version of cgroups."""
    for line in _words(_OWN_CGROUPS):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            yield from (_CGROUP_ROOT / controllers / folder for folder in (own, *own.parents))


def usable_cores() -> int:
    """The least of the CPU affinity, the container's quota and OMP_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for folder in _cgroups("cpu"):
        quota = _numbers(
            folder / "cpu.max", folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us"
        )
        if len(quota) == 2:  # with no quota, only the period is a number
            limits.append(math.ceil(quota[0] / quota[1]))
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdigit() and int(requested) > 0:
        limits.append(int(requested))
    return min(limits)


def available_memory() -> float:
    """The bytes that this process could still take."""
    kibibytes = _statistic(Path("/proc/meminfo"), "MemAvailable:")
    if kibibytes is None:
        room = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    else:
        room = 1024 * kibibytes
    for folder in _cgroups("memory"):
        for limit in _numbers(folder / "memory.max", folder / "memory.limit_in_bytes"):
            # Cached files count as usage too, but give way.
            used = _statistic(folder / "memory.stat", "anon", "total_rss") or 0
            room = min(room, limit - used)
    return float(max(room, 0))


def format_bytes(count: float) -> str:
    power = min(max(int(math.log2(max(count, 1)) // 10), 2), 5)
    return f"{count / 1024**power:,.1f} {'KMGTP'[power - 1]}iB"
