"""Splits all pairs into blocks, within a bounded working memory."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hsic_fast._base.types import Array, Floats
from hsic_fast._many.blocks import Block, GridOutcomes, build_and_test_grid, test_grid
from hsic_fast._many.collector import Collector
from hsic_fast._many.progress import Progress
from hsic_fast._many.runners import run_units, task_slots
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import ADAPTIVE_OUTCOME
from hsic_fast._native.tables import AUTO, DENSE, VIEW_NAMES
from hsic_fast._results.parts import MIRRORED_PARTS
from hsic_fast._variables.tables import Table

WORKING_BYTES = 512 * 2**20
_MOST_IN_BLOCK = 768
_MOST_IN_ADAPTIVE_BLOCK = 192  # each of whose tests has a whole outcome

Span = tuple[int, int]
Results = Iterator[tuple[tuple[Span, Span], GridOutcomes]]


def block_size(n: int, read_bytes: int, options: Options) -> int:
    """How many variables fill a third of the working memory, each read and built."""
    may_be_dense = options.engine == DENSE or (n <= 2500 and not options.max_rank)
    built_bytes = 4 * n * (n + 48) if may_be_dense else 8 * n * (8 + (options.max_rank or 64))
    most = _MOST_IN_BLOCK
    if options.adaptive:
        built_bytes, most = built_bytes * len(VIEW_NAMES), _MOST_IN_ADAPTIVE_BLOCK
    fitting = WORKING_BYTES // 3 // (built_bytes + read_bytes)
    return max(1, min(fitting, most if options.method.analytic else 32))


def _packing_pays(xs: Table, ys: Table, options: Options) -> bool:
    n, partners = xs.n, min(len(xs), len(ys))
    plain = options.method.analytic and not (options.adaptive or xs.prepared or ys.prepared)
    if not plain or partners < 32 or n > 600:
        return False
    # In nanoseconds a row: a pair of factors takes 30 and a pair of triangles 0.04 n, and the two
    # triangles take 10 n to build.
    outruns_factors = partners * (30 - 0.04 * n) > 10 * n
    return options.engine == DENSE or (options.engine == AUTO and outruns_factors)


def _spans(count: int, size: int) -> list[Span]:
    return [(start, min(start + size, count)) for start in range(0, count, size)]


def _run_here(xs: Table, ys: Table, size: int, options: Options) -> Results:
    """Holds as many blocks of ys as fit, and passes every block of xs by them."""
    mirrored = xs is ys
    y_triples = np.full(len(ys), np.nan)
    x_triples = y_triples if mirrored else np.full(len(xs), np.nan)

    def block(table: Table, span: Span, triples: Floats) -> Block:
        return Block(table.read(*span), options, True, triples[slice(*span)])

    waiting = _spans(len(ys), size)
    while waiting:
        held: dict[Span, Block] = {}
        while waiting and sum(each.bytes for each in held.values()) <= WORKING_BYTES / 3:
            span = waiting.pop(0)
            held[span] = block(ys, span, y_triples)
        for x_span in [*held, *waiting] if mirrored else _spans(len(xs), size):
            x_block = held[x_span] if mirrored and x_span in held else block(xs, x_span, x_triples)
            for y_span in held:
                if not mirrored or y_span <= x_span:
                    yield (x_span, y_span), test_grid(x_block, held[y_span], options, mirrored)
            del x_block


def _run_on_cluster(xs: Table, ys: Table, size: int, options: Options, client: Any) -> Results:
    def units() -> Iterator[tuple[tuple[Span, Span], tuple[Any, ...]]]:
        for x_span in _spans(len(xs), size):
            x_operands = xs.read(*x_span)
            for y_span in _spans(x_span[1] if xs is ys else len(ys), size):
                y_operands = None if xs is ys and y_span == x_span else ys.read(*y_span)
                yield (x_span, y_span), (x_operands, y_operands, options, xs is ys)

    return run_units(build_and_test_grid, units(), client)


def _with_sides_exchanged(outcomes: Array) -> Array:
    if outcomes.dtype != ADAPTIVE_OUTCOME:
        return outcomes
    exchanged = outcomes.copy()
    exchanged["part_log_pvalues"] = outcomes["part_log_pvalues"][:, MIRRORED_PARTS]
    return exchanged


def _store(
    collector: Collector, spans: tuple[Span, Span], got: GridOutcomes, mirrored: bool
) -> int:
    """Return how many tests that was."""
    x_span, y_span = spans
    rows, columns = got.rows + x_span[0], got.columns + y_span[0]
    collector.store_fields((slice(*x_span), slice(*y_span)), got.fields)
    if mirrored and x_span != y_span:
        collector.store_fields((slice(*y_span), slice(*x_span)), got.fields.transpose(0, 2, 1))
    if mirrored:  # these tests took the column's variable as x
        collector.store_outcomes((rows, columns), _with_sides_exchanged(got.outcomes))
        rows, columns = columns, rows
    collector.store_outcomes((rows, columns), got.outcomes)
    collector.note(got.outcomes, rows, columns)
    collector.engine = max(collector.engine, got.engine)
    for flags, sides in got.flagged.items():
        for side, positions in enumerate(sides):
            collector.note_variables(flags, side, spans[side][0] + positions)
    height, width = got.fields.shape[1:]
    return int(height * (height + 1) // 2 if mirrored and x_span == y_span else height * width)


def run_grid(
    xs: Table, ys: Table, options: Options, progress: bool | None, client: Any
) -> Collector:
    """Every variable of xs against every one of ys, which may be the same table."""
    mirrored = xs is ys
    collector = Collector((len(xs), len(ys)), xs.n, options)
    if _packing_pays(xs, ys, options):
        options = replace(options, engine=DENSE, packed=True, unpacked_engine=options.engine)
    size = block_size(xs.n, max(xs.variable_bytes, ys.variable_bytes), options)
    if client is None:
        results = _run_here(xs, ys, size, options)
    else:
        size = min(size, math.ceil(math.sqrt(len(xs) * len(ys) / (8 * task_slots(client)))))
        results = _run_on_cluster(xs, ys, size, options, client)
    total = len(xs) * (len(xs) + 1) // 2 if mirrored else len(xs) * len(ys)
    with Progress(total, progress) as bar:
        for spans, got in results:
            bar.advance(_store(collector, spans, got, mirrored))
    return collector
