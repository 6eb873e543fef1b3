"""Measures each job's time in the new build over its time in the old."""

import math
import statistics
import time
from collections.abc import Sequence

from benchmarks.speed.against.worker import Worker

ALLOWED = 1.05
SECONDS_A_ROUND = 0.2
LONG_CALL_SECONDS = 0.3


def in_one_pair(job: str, old: Worker, new: Worker, rounds: int, new_first: bool) -> float:
    """The median over at least `rounds` rounds. A quick job gets as many as fit in their time."""
    order = [new, old] if new_first else [old, new]

    def one_round() -> dict[Worker, float]:
        order.reverse()  # so that a steady drift favours each in turn
        return {worker: worker.turn(job) for worker in order}

    # The first round warms up, which a long call neither needs nor has the time for.
    first = one_round()
    seconds = [first] if min(first.values()) > LONG_CALL_SECONDS else []
    deadline = time.perf_counter() + (0 if seconds else rounds * SECONDS_A_ROUND)
    while len(seconds) < rounds or len(seconds) % 2 or time.perf_counter() < deadline:
        seconds.append(one_round())
    return _median([each[new] / each[old] for each in seconds])


def _median(ratios: Sequence[float]) -> float:
    """On the log scale, so that exchanging the builds gives the reciprocal."""
    return math.exp(statistics.median(map(math.log, ratios)))


def estimate(ratios: Sequence[float]) -> tuple[float, float]:
    """The median over pairs and its standard error. Rounds within a pair are not independent."""
    spread = statistics.stdev(map(math.log, ratios))
    median = _median(ratios)
    return median, median * spread * math.sqrt(math.pi / 2 / len(ratios))


def is_slower(ratios: Sequence[float]) -> bool:
    return _median(ratios) > ALLOWED
