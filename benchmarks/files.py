"""How fast the command reads files: `python -m benchmarks.files`.

The targets: a long CSV takes the command at most 1.3 times as long as a script that calls
`pandas.read_csv` and the library, a wide one is screened in at most twice the time of those two
calls, and ten times the rows cost about ten times the reading time and memory.
The exit status is non-zero if a ratio misses its floor.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import hsic_fast as hf
from benchmarks.speed.targets import at_most, conclude, record

# In a fresh process, so that the peak belongs to this file alone. Linux keeps a parent's
# ru_maxrss across exec, so the peak comes from /proc.
_READ = """
import json, re, sys, time
from pathlib import Path
from hsic_fast.cli._parser import parse
from hsic_fast.cli._inputs import Inputs

def memory(field):
    status = Path("/proc/self/status")
    if status.exists():
        return int(re.search(field + r":\\s*(\\d+)", status.read_text())[1])

def read(path):
    inputs = Inputs(parse(["pairwise", path]), [])
    return inputs.each(inputs.files[0], inputs.files[0].select([]))

read(sys.argv[1])  # a tiny file, to load everything that reading needs
before, start = memory("VmRSS"), time.perf_counter()
read(sys.argv[2])
seconds = time.perf_counter() - start
print(json.dumps([seconds, (memory("VmHWM") - before) / 1024 if before else float("nan")]))
"""

# What a user of the library would run in place of the command.
_SCRIPT = """
import sys
import pandas as pd
import hsic_fast as hf

frame = pd.read_csv(sys.argv[1])
print({call}.pvalue)
"""
_LONG_JOBS = {
    "screen -y outcome": 'hf.screen(frame.drop(columns="outcome"), frame.outcome)',
    "test -x g1 -y outcome": "hf.hsic_test(frame.g1, frame.outcome)",
}


def write_csv(path: Path, rows: int, columns: int) -> Path:
    values = np.random.default_rng(0).normal(size=(rows, columns + 1))
    names = ["outcome", *(f"g{k + 1}" for k in range(columns))]
    np.savetxt(path, values, fmt="%.6g", delimiter=",", header=",".join(names), comments="")
    return path


def least_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def run_python(*arguments: str | Path) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def process_seconds(*arguments: str | Path) -> tuple[float, float]:
    """The time that a Python process takes on the clock, and on all processors together."""
    before, start = os.times(), time.perf_counter()
    run_python(*arguments)
    elapsed, after = time.perf_counter() - start, os.times()
    user = after.children_user - before.children_user
    return elapsed, user + after.children_system - before.children_system


def long_file(folder: Path, rows: int, repeats: int) -> None:
    path = write_csv(folder / "long.csv", rows, 9)
    print(f"A CSV of {rows:,} rows and 10 columns, start-up included on both sides")
    for job, call in _LONG_JOBS.items():
        name, *options = job.split()
        sides = ["-c", _SCRIPT.format(call=call), path], ["-m", "hsic_fast", name, path, *options]
        # In turns, so that a busy spell falls on both.
        runs = [[process_seconds(*side) for side in sides] for _ in range(repeats)]
        script, command = np.min(runs, axis=0)
        print(f"  {job:<26} elapsed  processor")
        print(f"    pandas and the library {script[0]:7.2f} s {script[1]:8.2f} s")
        print(f"    hsic-fast              {command[0]:7.2f} s {command[1]:8.2f} s")
        with np.errstate(invalid="ignore"):  # Windows gives no processor time for a child
            elapsed, processor = command / script
        print(f"    ratio                  {elapsed:7.2f}   {processor:8.2f}")
        record(
            f"`hsic-fast {name}` of a long CSV, over pandas and the library", elapsed, at_most(1.3)
        )


def wide_file(folder: Path, columns: int, repeats: int) -> None:
    path = write_csv(folder / "wide.csv", 200, columns)
    values = pd.read_csv(path).to_numpy()
    reading = least_seconds(lambda: pd.read_csv(path), repeats)
    library = least_seconds(lambda: hf.screen(values[:, 1:], values[:, 0], progress=False), repeats)
    command = least_seconds(
        lambda: run_python("-m", "hsic_fast", "screen", path, "-y", "outcome", "--no-progress"),
        repeats,
    )
    print(f"A CSV of 200 rows and {columns:,} columns")
    print(f"  pandas.read_csv    {reading:6.2f} s")
    print(f"  screen             {library:6.2f} s")
    print(f"  hsic-fast screen   {command:6.2f} s, start-up included")
    ratio = command / (reading + library)
    print(f"  ratio              {ratio:6.2f}")
    record("the command, over `pandas.read_csv` plus `screen`", ratio, at_most(2))


def growth(folder: Path, rows: int, repeats: int) -> None:
    tiny = write_csv(folder / "tiny.csv", 10, 9)
    print("Reading a CSV of 10 columns")
    costs = []
    for count in (rows, 10 * rows):
        path = write_csv(folder / "long.csv", count, 9)
        runs = [json.loads(run_python("-c", _READ, tiny, path)) for _ in range(repeats)]
        costs.append(np.min(runs, axis=0))
        print(f"  {count:>9,} rows     {costs[-1][0]:6.2f} s {costs[-1][1]:7.0f} MiB")
    seconds, memory = costs[1] / costs[0]
    print(f"  ratio              {seconds:6.1f}   {memory:7.1f}")
    linear = at_most(15, goal=10)  # exactly linear growth gives 10, so noise needs some room
    record("time to read ten times the rows", seconds, linear)
    if not np.isnan(memory):  # it is measured only on Linux
        record("memory to read ten times the rows", memory, linear)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small files, to check the script")
    parser.add_argument("--only", choices=("long", "wide", "growth"), help="one measurement")
    args = parser.parse_args()
    quick = args.quick
    compileall.compile_dir(Path(hf.__file__).parent, quiet=2)  # as installing it does
    with tempfile.TemporaryDirectory() as folder:
        for name, measure, small, size in (
            ("long", long_file, 5_000, 1_000_000),
            ("wide", wide_file, 500, 20_000),
            ("growth", growth, 5_000, 100_000),
        ):
            if args.only in (None, name):
                measure(Path(folder), small if quick else size, 1 if quick else 3)
    # On small files start-up is most of the time, and the ratios mean nothing.
    return 0 if quick else conclude()


if __name__ == "__main__":
    sys.exit(main())
