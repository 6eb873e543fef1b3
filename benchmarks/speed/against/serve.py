"""The inside of a worker: imports one build, and answers requests, one line of JSON each."""

import importlib.util
import json
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

TURN_SECONDS = 0.02


def load(package: Path) -> None:
    """Leaves sys.path alone, so that a NumPy beside the package is not picked up with it."""
    spec = importlib.util.spec_from_file_location("hsic_fast", package / "__init__.py")
    assert spec and spec.loader
    sys.modules["hsic_fast"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)


def check_origin(package: Path) -> None:
    """An editable install would quietly supply any module that this build lacks."""
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__file__", None)
        if name.split(".")[0] == "hsic_fast" and file and not Path(file).is_relative_to(package):
            sys.exit(f"{name} was imported from {file}, which is not in {package}")


def turn(call: Callable[[], object]) -> float:
    seconds, deadline = [], time.perf_counter() + TURN_SECONDS
    while True:
        start = time.perf_counter()
        call()
        end = time.perf_counter()
        seconds.append(end - start)
        if end > deadline:
            return statistics.median(seconds)


def main(package: Path) -> None:
    replies, sys.stdout = sys.stdout, sys.stderr  # a stray print must not pass for a reply
    load(package)
    from benchmarks.speed.jobs import ALL, COMPARED

    check_origin(package)
    print(json.dumps(list(COMPARED)), file=replies, flush=True)
    current = None
    for line in sys.stdin:
        name = json.loads(line)
        try:
            if name != current:
                call, current = ALL[name].ready(), name
            reply: float | str = turn(call)
        except Exception as error:
            reply = f"{type(error).__name__}: {error}"
        check_origin(package)  # again, because some modules load on first use
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
