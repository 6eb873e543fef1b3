"""A sign of life during steps that cannot tell how far they have got."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

from hsic_fast._native.failures import ANNOUNCED_SECONDS, ANNOUNCER

_INTERVAL = 1.0


@contextlib.contextmanager
def ticker(activity: str, wanted: bool | None) -> Iterator[None]:
    """Show the seconds spent on standard error. None means: only on a terminal."""
    if not (sys.stderr.isatty() if wanted is None else wanted):
        yield
        return
    done, start = threading.Event(), time.monotonic()

    def tick() -> None:
        line = ""
        while not done.wait(_INTERVAL):
            line = f"{activity}: {time.monotonic() - start:.0f} s"
            print(f"{line}\r", end="", file=sys.stderr, flush=True)
        if line:
            print(" " * len(line), end="\r", file=sys.stderr, flush=True)

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextlib.contextmanager
def one_test(wanted: bool | None) -> Iterator[None]:
    """As ticker. It also says beforehand, even into a log, that the test will be long."""

    def announce() -> None:
        print(f"note: this test may take over {ANNOUNCED_SECONDS} seconds", file=sys.stderr)

    token = ANNOUNCER.set(None if wanted is False else announce)
    try:
        with ticker("testing", wanted):
            yield
    finally:
        ANNOUNCER.reset(token)
