"""Times the same public calls in two builds, and fails if any is over 5% slower in the new one."""

import argparse
import contextlib
import sys
from pathlib import Path

from benchmarks.speed.against import builds
from benchmarks.speed.against.ratios import ALLOWED, estimate, in_one_pair, is_slower
from benchmarks.speed.against.worker import JobFailed, started


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.speed.against", description=__doc__)
    add = parser.add_argument
    add("old", help="a git revision, or a folder that holds a built hsic_fast package")
    add("--new", default=str(builds.ROOT), help="likewise; by default this tree, built in place")
    add("-k", default="", metavar="TEXT", help="only the jobs with this in their names")
    add("--pairs", type=int, default=5, help="fresh pairs of workers (default: 5)")
    add("--rounds", type=int, default=2, help="least rounds of a job in each pair (default: 2)")
    options = parser.parse_args(arguments)
    if options.pairs < 2 or options.rounds < 1:
        parser.error("--pairs must be at least 2, and --rounds at least 1")
    return options


def measure(
    ratios: dict[str, list[float]], jobs: list[str], old: Path, new: Path, pairs: int, rounds: int
) -> None:
    """Adds each pair's ratio to `ratios`, and drops the jobs that the old build cannot do."""
    for pair in range(pairs):
        print(f"Pair {pair + 1} of {pairs}", flush=True)
        new_first = pair % 2 == 1
        with contextlib.ExitStack() as stack:
            step = -1 if new_first else 1
            workers = [stack.enter_context(started(package)) for package in (old, new)[::step]]
            before, after = workers[::step]
            for job in [job for job in jobs if job in ratios]:
                try:
                    ratios[job].append(in_one_pair(job, before, after, rounds, new_first))
                except JobFailed as error:
                    if error.worker is after:
                        sys.exit(f"The new build fails at {job}: {error}")
                    print(f"Not compared, because the old build fails at {job}: {error}")
                    del ratios[job]


def conclude(ratios: dict[str, list[float]]) -> int:
    """Prints the table, names each job that is too slow, and returns the exit status."""
    if not ratios:
        print("No job was compared.")
        return 1
    width = max(map(len, ratios))
    print(f"\n{'job':{width}}  new / old time  pairs")
    slower = []
    for job, values in ratios.items():
        ratio, error = estimate(values)
        print(f"{job:{width}}  {ratio:6.3f} ± {error:.3f}  {len(values):5}")
        if is_slower(values):
            slower.append(f"Slower: {job}: by {ratio - 1:.1%} ± {error:.1%}")
    print("", *(slower or [f"No job is more than {ALLOWED - 1:.0%} slower."]), sep="\n")
    return 1 if slower else 0


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    old, new = builds.package(options.old), builds.package(options.new)
    print(f"old: {old}\nnew: {new}", flush=True)
    with started(new) as worker:
        jobs = [job for job in worker.jobs if options.k.lower() in job.lower()]
        if not jobs:
            sys.exit("\n".join([f"No job has {options.k!r} in its name. They are:", *worker.jobs]))
    ratios: dict[str, list[float]] = {job: [] for job in jobs}
    measure(ratios, jobs, old, new, options.pairs, options.rounds)
    # Among so many jobs, noise alone would put some over the limit.
    if suspects := [job for job, values in ratios.items() if is_slower(values)]:
        print(f"Measuring further the jobs that look slower: {len(suspects)} of {len(ratios)}")
        measure(ratios, suspects, old, new, 2 * options.pairs, options.rounds)
    return conclude(ratios)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
