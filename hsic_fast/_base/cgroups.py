"""The limits of a Linux container or batch job, under either version of cgroups."""

import functools
import re
import time
from collections.abc import Iterator
from pathlib import PurePosixPath

from hsic_fast._base.system import read

_NO_LIMIT = 2**62  # version 1 writes that there is none as a number near 2**63


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _mounts(controller: str | None) -> Iterator[tuple[str, str]]:
    """The group at the top of each mount of this controller, and its folder. None is version 2."""
    for line in read("/proc/self/mountinfo").splitlines():
        place, _, source = (part.split(" ") for part in line.partition(" - "))
        kind, options = source[0], source[-1].split(",")
        if kind == "cgroup2" if controller is None else kind == "cgroup" and controller in options:
            yield _unescaped(place[3]), _unescaped(place[4])


@functools.lru_cache(maxsize=8)  # mountinfo can be long
def _find_folders(controller: str, memberships: str) -> dict[str, int]:
    """The folders of this process's group and of those above it, with their version of cgroups."""
    folders = {}
    for line in memberships.splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        group = PurePosixPath(path)
        for top, folder in _mounts(controller if controllers else None):
            # A container may see only part of the tree, under a name that is not its group's.
            own = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
            for each in (own, *own.parents):
                folders[str(folder / each)] = 1 if controllers else 2
    return folders


def _folders(controller: str) -> dict[str, int]:
    return _find_folders(controller, read("/proc/self/cgroup"))


def _numbers(folder: str, *names: str) -> list[int]:
    """Where there is no limit, a file holds "max" or -1, and gives no number."""
    words = [word for name in names for word in read(f"{folder}/{name}").split()]
    return [int(word) for word in words if word.isdecimal()]


def cpu_quotas() -> list[float]:
    """Each quota that binds this process, in cores."""
    files = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}
    found = (_numbers(folder, *files[version]) for folder, version in _folders("cpu").items())
    return [pair[0] / pair[1] for pair in found if len(pair) == 2 and all(pair)]


def _statistics(folder: str) -> dict[str, int]:
    lines = (line.partition(" ") for line in read(f"{folder}/memory.stat").splitlines())
    return {name: int(value) for name, _, value in lines if value.isdecimal()}


def _held_bytes(statistics: dict[str, int], version: int) -> int:
    """The memory that the group cannot give back. Cached files give way, but shared memory and
    tmpfs, which the kernel also counts as files, do not."""
    prefix, private = ("total_", "rss") if version == 1 else ("", "anon")

    def total(*names: str) -> int:
        return sum(statistics.get(prefix + name, 0) for name in names)

    # Old kernels have no line for shared memory, but keep it on their lists of anonymous pages.
    return max(total(private, "shmem"), total("active_anon", "inactive_anon", "unevictable"))


@functools.lru_cache(maxsize=8)
def _limit_above(folder: str, second: int) -> int:
    """Version 1 tells the least limit of the groups above, which a container cannot see. It is read
    once a second, because that takes as long as a test of thousands of rows."""
    return _statistics(folder).get("hierarchical_memory_limit", _NO_LIMIT)


def memory_rooms() -> Iterator[int]:
    """The bytes left under each limit. Above memory.high a group is slowed almost to a halt."""
    files = {1: ("memory.limit_in_bytes",), 2: ("memory.max", "memory.high")}
    for folder, version in _folders("memory").items():
        limits = _numbers(folder, *files[version])
        if version == 1:
            limits.append(_limit_above(folder, int(time.monotonic())))
        if (limit := min(limits, default=_NO_LIMIT)) < _NO_LIMIT:
            yield limit - _held_bytes(_statistics(folder), version)
