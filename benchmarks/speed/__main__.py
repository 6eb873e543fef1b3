"""Runs the pytest-benchmark suite and prints its tables. Other arguments go to pytest.

A whole run also rewrites docs/results/speed.md. A ratio that misses its floor makes the exit
status non-zero, but only after that.
"""

import sys
from pathlib import Path

import pytest

from benchmarks.speed import report, targets

HERE = Path(__file__).parent
PAGE = HERE.parents[1] / "docs" / "results" / "speed.md"


def main(arguments: list[str]) -> int:
    names = ("peers", "tails", "adaptive", "columns", "hits", "conditional", "dependent")
    names += ("settings", "scaling", "kernels")
    files = [str(HERE / f"bench_{name}.py") for name in names]
    options = ["-q", "-W", "ignore", "--benchmark-quiet", "--benchmark-columns=median,iqr,rounds"]
    status = pytest.main([*files, *options, "--benchmark-group-by=func", *arguments])
    text = report.render()
    print(text)
    if status == 0 and not arguments:
        PAGE.write_text(text)
    missed = targets.conclude()
    return int(status) or missed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
