"""A one-line progress report on standard error."""

import sys
import time
from datetime import timedelta

_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.2
_FIRST_BLOCK, _BLOCK_SECONDS, _MOST_GROWTH = 32, 0.5, 4


class Progress:
    """`wanted` is True, False, or None for only long calls on a terminal."""

    def __init__(self, total: int, wanted: bool | None) -> None:
        if wanted not in (None, True, False):
            raise ValueError(f"progress must be None, True or False, not {wanted!r}")
        self._active = bool(sys.stderr and sys.stderr.isatty()) if wanted is None else wanted
        self._total, self._done, self._shown = total, 0, False
        self._start = time.monotonic()
        self._last, self._pace = self._start, _FIRST_BLOCK
        self._due = self._start + (0 if wanted else _QUIET_SECONDS)

    def __enter__(self) -> "Progress":
        return self

    def block_size(self, most: int) -> int:
        """By the last block, since nothing tells ahead which tests will need permutations."""
        return min(most, self._pace) if self._active else most

    def advance(self, count: int) -> None:
        self._done += count
        now = time.monotonic()
        growth = _BLOCK_SECONDS / max(now - self._last, _BLOCK_SECONDS / _MOST_GROWTH)
        self._last, self._pace = now, max(_FIRST_BLOCK, int(count * growth))
        if self._active and (now >= self._due or (self._shown and self._done == self._total)):
            seconds = (now - self._start) * (self._total - self._done) / self._done
            line = (
                f"hsic_fast: {self._done:,} of {self._total:,} tests "
                f"({self._done / self._total:.0%}), {timedelta(seconds=round(seconds))} left"
            )
            print(f"\r{line:<72}", end="", file=sys.stderr, flush=True)
            self._shown, self._due = True, now + _REFRESH_SECONDS

    def __exit__(self, *error: object) -> None:
        if self._shown:
            print(file=sys.stderr, flush=True)
