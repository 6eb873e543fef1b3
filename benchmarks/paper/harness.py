"""Seeds, a resumable cache, progress and Markdown, for the paper's tables and the calibration."""

from __future__ import annotations

import argparse
import json
import re
import sys
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Item = TypeVar("Item")

DOCS = Path(__file__).resolve().parents[2] / "docs"
_SEED = 2024


def seeded(*labels: object) -> np.random.Generator:
    """A stream that depends on its labels alone, and so not on what else is run."""
    return np.random.default_rng([_SEED, *(zlib.crc32(str(label).encode()) for label in labels)])


class Cache:
    """Finished results as JSON files in a folder. Without a folder, nothing is kept."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def load(self, *labels: object) -> Any:
        path = self._path(labels)
        return json.loads(path.read_text()) if path and path.exists() else None

    def save(self, value: Any, *labels: object) -> None:
        if path := self._path(labels):
            path.parent.mkdir(parents=True, exist_ok=True)
            # An interrupted run must not leave half a file.
            partial = path.with_suffix(".partial")
            partial.write_text(json.dumps(value))
            partial.replace(path)

    def _path(self, labels: Sequence[object]) -> Path | None:
        name = re.sub(r"[^\w=.+-]+", "_", " ".join(map(str, labels)))
        return self._folder / f"{name}.json" if self._folder else None


def parse_arguments(package: str, description: str, parts: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog=f"python -m {package}", description=description)
    parser.add_argument(
        "--quick", action="store_true", help="check a few cells with few runs, and write no file"
    )
    parser.add_argument("--only", choices=parts, nargs="+", default=parts, help="the parts to run")
    parser.add_argument(
        "--cache",
        type=lambda folder: Cache(Path(folder)),
        default=Cache(None),
        metavar="FOLDER",
        help="keep finished cells here and resume from them; empty it when the code changes",
    )
    return parser.parse_args()


def progress(items: Sequence[Item]) -> Iterator[Item]:
    start = time.perf_counter()
    for index, item in enumerate(items, start=1):
        elapsed = time.perf_counter() - start
        print(f"[{index}/{len(items)}, {elapsed:.0f} s] {item}", file=sys.stderr, flush=True)
        yield item


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(name: str, blocks: Sequence[str], quick: bool) -> None:
    """Write a page under docs/results, or only print it in a quick run."""
    text = "\n\n".join(blocks) + "\n"
    if quick:
        print(text)
        return
    path = DOCS / "results" / f"{name}.md"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    print(f"wrote {path}")


def exit_status(checks: Sequence[tuple[str, bool]]) -> int:
    for claim, holds in checks:
        print(f"{'ok    ' if holds else 'FAILED'} {claim}")
    return int(not all(holds for _, holds in checks))
