"""The limits of cgroups, on mock trees."""

import sys

import numpy as np
import pytest

from hsic_fast._base import cgroups, machine, system

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has cgroups")

FREE = 1024 * 10**6
V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
UNLIMITED = 9223372036854771712


def v1(controllers, folder=None, top="/"):
    return f"33 32 0:30 {top} /sys/fs/cgroup/{folder or controllers} rw - cgroup x rw,{controllers}"


def quota(folder, microseconds):
    return {f"{folder}/cpu.cfs_quota_us": microseconds, f"{folder}/cpu.cfs_period_us": 100000}


def forget():
    cgroups._find_folders.cache_clear()
    cgroups._limit_above.cache_clear()


@pytest.fixture
def limits(tmp_path_factory, monkeypatch):
    """Lays out a machine of 64 cores, and gives the cores and the memory that are found."""
    monkeypatch.setattr(system, "affinity", lambda: set(range(64)))
    for name in ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT"):
        monkeypatch.delenv(name, raising=False)

    def find(groups, mounts, files):
        root = tmp_path_factory.mktemp("root")
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        files["proc/self/cgroup"] = "\n".join(groups)
        files["proc/self/mountinfo"] = "\n".join(["1 0 8:1 / / rw - ext4 /dev/sda rw", *mounts])
        files["proc/meminfo"] = "MemTotal: 9000000 kB\nMemAvailable:  1000000 kB\nBuffers: 1 kB"
        for name, text in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(f"{text}\n")
        monkeypatch.setattr(system, "ROOT", str(root))
        forget()
        return min(machine.core_limits().values()), machine.available_memory()

    yield find
    forget()


CPU = {
    "controllers in another order": (
        "3:cpuacct,cpu:/job",
        v1("cpu,cpuacct"),
        quota("cpu,cpuacct/job", 300000),
    ),
    "a folder with another name": ("3:cpu,cpuacct:/", v1("cpuacct,cpu", "c"), quota("c", 250000)),
    "a parent's quota": (
        "3:cpu:/job/task",
        v1("cpu"),
        quota("cpu/job/task", -1) | quota("cpu/job", 300000),
    ),
    "a mount of part of the tree": (
        "3:cpu:/docker/1f/task",
        v1("cpu", top="/docker/1f"),
        quota("cpu/task", 300000),
    ),
    "a mount under another name": ("3:cpu:/", v1("cpu", top="/docker/1f"), quota("cpu", 300000)),
    "version 2": (
        "0::/job/task",
        V2,
        {"job/cpu.max": "150000 50000", "job/task/cpu.max": "max 100000"},
    ),
    "spaces and colons": (
        "0::/my job:1",
        V2.replace("fs/cgroup", r"fs/cgroup/a\040b"),
        {"a b/my job:1/cpu.max": "300000 100000"},
    ),
}


@pytest.mark.parametrize("case", CPU)
def test_a_quota_of_three_cores(case, limits):
    group, mount, files = CPU[case]
    others = ["5:cpuset:/job", "1:name=systemd:/job"], [v1("cpuset")]
    files = files | quota("cpuset/job", 100000)
    assert limits([group, *others[0]], [*others[1], mount], files) == (3, FREE)


@pytest.mark.parametrize(
    ("files", "room"),
    [
        ({"max": 3000, "stat": "anon 1000\nfile 1500"}, 2000),
        ({"max": 3000, "stat": "anon 1000\nfile 1500\nshmem 1200\nshmem_thp 7"}, 800),
        ({"max": "max", "high": 2500, "stat": "anon 1000"}, 1500),
        ({"max": 3000, "high": 2500, "stat": "anon 1000"}, 1500),
        ({"max": 3000, "high": 4000, "stat": "anon 1000"}, 2000),
        ({"high": 500, "stat": "anon 1000"}, 0),
        ({"max": "max", "high": "max", "stat": "anon 1000"}, FREE),
        ({"max": 3000}, 3000),
    ],
)
def test_memory_under_version_2(files, room, limits):
    files = {f"job/memory.{name}": text for name, text in files.items()}
    assert limits(["0::/job/task"], [V2], files) == (64, room)


@pytest.mark.parametrize(
    ("limit", "stat", "room"),
    [
        (3000, "cache 1500\nrss 10\ntotal_rss 1000", 2000),
        (3000, "shmem 5\ntotal_cache 1500\ntotal_rss 1000\ntotal_shmem 1200", 800),
        (3000, "total_rss 1000\ntotal_inactive_anon 1200\ntotal_active_anon 1000", 800),
        (UNLIMITED, "total_rss 1000", FREE),
        (UNLIMITED, "hierarchical_memory_limit 3000\ntotal_rss 1000", 2000),
        (2500, "hierarchical_memory_limit 3000\ntotal_rss 1000", 1500),
        (UNLIMITED, f"hierarchical_memory_limit {UNLIMITED}\ntotal_rss 1000", FREE),
    ],
)
def test_memory_under_version_1(limit, stat, room, limits):
    files = {"memory/job/memory.limit_in_bytes": limit, "memory/job/memory.stat": stat}
    assert limits(["2:memory:/job"], [v1("memory")], files) == (64, room)


def test_both_versions_at_once(limits):
    mounts = [v1("cpu"), V2.replace("fs/cgroup", "fs/cgroup/unified")]
    files = quota("cpu/a", 50000) | {"unified/b/memory.max": 3000}
    assert limits(["1:cpu:/a", "0::/b"], mounts, files) == (1, 3000)


def test_missing_or_odd_files_set_no_limit(limits):
    assert limits([], [], {}) == (64, FREE)
    assert limits(["0::/job"], [], {"job/cpu.max": "100000 100000"}) == (64, FREE)
    assert limits(["0::/"], [V2], {"cpu.max": "100000 0", "memory.max": ""}) == (64, FREE)


def test_the_tightest_level_binds(limits):
    rng = np.random.default_rng(0)
    for _ in range(10):
        cores, most, high, anon, shmem = rng.integers(1, 60, (5, 4)) * [[1], [99], [99], [9], [9]]
        files = {}
        for k in range(4):
            files["g/" * k + "cpu.max"] = f"{cores[k] * 1000} 1000"
            files["g/" * k + "memory.max"], files["g/" * k + "memory.high"] = most[k], high[k]
            files["g/" * k + "memory.stat"] = f"anon {anon[k]}\nfile 77\nshmem {shmem[k]}"
        room = max(0, min(np.minimum(most, high) - anon - shmem))
        assert limits(["0::/g/g/g"], [V2], files) == (min(cores), room)
