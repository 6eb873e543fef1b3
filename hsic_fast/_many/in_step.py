"""Splits a list of tests into blocks: a screen, or a batch."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from hsic_fast._many.blocks import Block, test_in_step
from hsic_fast._many.collector import Collector
from hsic_fast._many.hits import HitCollector, Hits, hits_of_list, new_collector
from hsic_fast._many.notes import Notes
from hsic_fast._many.progress import Progress
from hsic_fast._many.runners import run_units, task_slots
from hsic_fast._native.options import Options
from hsic_fast._native.routes import BLOCKS, HOLDINGS, NODES
from hsic_fast._native.runtime import default_threads
from hsic_fast._variables.operands import Operand
from hsic_fast._variables.tables import Table

_BLOCK_BYTES = BLOCKS["list_bytes"]


def _block_size(count: int, n: int, tables: Sequence[Table], options: Options, client: Any) -> int:
    """Enough tests to keep the threads busy, yet few enough to hold and to report progress on."""
    passes = 1 + (options.resamples / 5 if options.method.resamples else 0)
    if options.method.uses_spectrum:
        passes = 100
    threads = options.threads or default_threads()
    work, test_bytes = 0.0, 0
    for table in tables:
        entries = min(n, (table.compact_bytes or 8 * n) // 12) if table.is_sparse else n
        route, cost = options.choose_route(HOLDINGS, table.traits, n, table.width, entries)
        compact = table.compact_bytes if route <= NODES or options.design else None
        work, test_bytes = work + cost * passes, test_bytes + (compact or table.variable_bytes)
    by_time = threads * max(4, int(BLOCKS["list_nanoseconds"] / work))
    size = max(1, min(by_time, _BLOCK_BYTES * threads // 2 // test_bytes))
    return size if client is None else min(size, -(-count // (4 * task_slots(client))))


def _spans(
    count: int, size: int, tables: Sequence[Table], pace: Callable[[int], int]
) -> Iterator[tuple[int, int]]:
    """Where the non-zeros crowd together, a block of the usual size would hold too many."""
    start, sparse = 0, [each for each in tables if each.is_sparse and each.compact_bytes]
    while start < count:
        length = min(pace(size), count - start)
        while length > 1 and any(
            (each.compact_span_bytes(start, start + length) or 0)
            > max(2 * size * (each.compact_bytes or 0), _BLOCK_BYTES)
            for each in sparse
        ):
            length //= 2
        yield start, start + length
        start += length


def _test_span(
    xs: list[Operand],
    ys: list[Operand] | Block,
    options: Options,
    start: int,
    keep_below: float | None,
) -> Hits:
    outcomes, notes = test_in_step(xs, ys, options), Notes()
    positions = np.arange(start, start + len(outcomes))
    notes.add_outcomes(outcomes, positions, positions)
    return hits_of_list(outcomes, positions[:, None], notes, keep_below)


def run_in_step(
    read: Callable[[int, int], tuple[list[Operand], list[Operand]]],
    tables: Sequence[Table],
    n: int,
    options: Options,
    progress: bool | None,
    client: Any,
    keep_below: float | None = None,
) -> Collector | HitCollector:
    """`read` gives the xs and ys of the tests from one position up to another, out of
    these tables."""
    count = len(tables[0])
    bar = Progress(count, progress)
    size = _block_size(count, n, tables, options, client)
    spans = _spans(count, size, tables, bar.block_size if client is None else int)
    collector = new_collector((count,), n, options, keep_below)

    def units() -> Iterator[tuple[tuple[int, int], tuple[Any, ...]]]:
        outcome = None  # under a design there is one y, which is adjusted once
        for span in spans:
            xs, ys = read(*span)
            if client is None and options.design is not None:
                outcome = outcome or Block(ys, options, reused=True)
            yield span, (xs, outcome or ys, options, span[0], keep_below)

    with bar:
        for (start, stop), found in run_units(_test_span, units(), client):
            if isinstance(collector, HitCollector):
                collector.add(found)
            else:
                collector.store_outcomes(slice(start, stop), found.outcomes)
                collector.notes.merge(found.notes)
            bar.advance(stop - start)
    return collector
