"""Splits all pairs into blocks, and runs them here or on a cluster."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from hsic_fast._base.types import Array
from hsic_fast._many.blocks import (
    Block,
    GridOutcomes,
    Sifting,
    Span,
    by_products,
    exchanged_fields,
)
from hsic_fast._many.collector import Collector
from hsic_fast._many.hits import HitCollector, Hits, new_collector
from hsic_fast._many.progress import Progress
from hsic_fast._many.runners import run_units, send_once, task_slots
from hsic_fast._many.walk import MOST_IN_BLOCK, Found, Share, Side, Task, walk, walk_on_worker
from hsic_fast._native import sieve
from hsic_fast._native.options import Options
from hsic_fast._native.routes import (
    BLOCKS,
    HIGH_RANK,
    KEEPS_HITS,
    PACKED,
    PAIRINGS,
    SIEVE,
    SPARSE_PAIRS,
)
from hsic_fast._native.tables import DENSE, LOWRANK
from hsic_fast._results.parts import mirrored_parts
from hsic_fast._variables.tables import Table

WORKING_BYTES = BLOCKS["working_bytes"]
_PROBED = 8
_NODE_BYTES = 2**15  # beside the entries


def block_size(n: int, read_bytes: int, options: Options) -> int:
    """How many variables fill a third of the working memory, each read and built."""
    may_be_dense = options.engine == DENSE or (n <= 2500 and not options.max_rank)
    built_bytes = 4 * n * (n + 48) if may_be_dense else 8 * n * (8 + (options.max_rank or 64))
    most = MOST_IN_BLOCK
    if options.pairing == SPARSE_PAIRS:
        built_bytes, most = _NODE_BYTES + 2 * read_bytes, BLOCKS["most_in_list"]
    if options.design is not None:
        built_bytes, most = min(4 * read_bytes, 200 * n), BLOCKS["most_in_list"]
    if options.adaptive and not by_products(options):
        most = BLOCKS["most_in_list"]
    fitting = WORKING_BYTES // 3 // (built_bytes * options.view_count + read_bytes)
    return max(1, min(fitting, most if options.method.analytic else 32))


def _read_bytes(xs: Table, ys: Table, options: Options) -> int:
    if options.pairing == SPARSE_PAIRS:
        return max(each.compact_bytes or each.variable_bytes for each in (xs, ys))
    return max(xs.variable_bytes, ys.variable_bytes)


def _mostly_factors(table: Table, options: Options) -> bool:
    """Judged by building a few of its variables."""
    positions = range(0, len(table), math.ceil(len(table) / _PROBED))
    block = Block([table.read(k, k + 1)[0] for k in positions], options, reused=True)
    if block.variables is None:
        return False
    engines = block.fields["engine"][block.fields["built"] > 0]
    return bool(4 * np.count_nonzero(engines == LOWRANK) >= 3 * max(len(engines), 1))


def _choose_task(xs: Table, ys: Table, options: Options, keep_below: float | None) -> Task:
    def choose(traits: int) -> int:
        traits |= xs.traits | ys.traits
        return options.choose_route(PAIRINGS, traits, xs.n, 1, xs.n, min(len(xs), len(ys)))[0]

    # A fitted p-value under refine_below is replaced, and may then be a hit.
    level = max(keep_below or 1, options.refine_below)
    hits = KEEPS_HITS * (level <= sieve.MOST_LEVEL)
    route, unsifted = choose(hits), choose(0)
    tables = [xs] if xs is ys else [xs, ys]
    if route != unsifted == PACKED and not all(_mostly_factors(each, options) for each in tables):
        route = choose(hits | HIGH_RANK)
    own_engine = DENSE if unsifted == PACKED else options.engine
    options = replace(options, pairing=route, unpacked_engine=options.engine)
    options.engine = DENSE if route == PACKED else options.engine
    sifting = Sifting(level, own_engine) if route == SIEVE else None
    return Task(options, xs is ys, keep_below, sifting, WORKING_BYTES)


def _spans(start: int, stop: int, size: int) -> list[Span]:
    return [(first, min(first + size, stop)) for first in range(start, stop, size)]


def _run_here(xs: Table, ys: Table, size: int, task: Task) -> Iterator[Found]:
    def side(table: Table) -> Side:
        return Side(_spans(0, len(table), size), lambda span: table.read(*span))

    y_side = side(ys)
    return walk(y_side if xs is ys else side(xs), y_side, task)


def share_size(shape: tuple[int, int], size: int, read_bytes: int, task: Task, slots: int) -> int:
    """The most variables of each side that a worker gets at once, to take `size` at a time.

    Its work grows as the square of this, and what it must fetch and build only in proportion.
    """
    if by_products(task.options):
        most = BLOCKS["most_in_sifted_share"] if task.sifting else MOST_IN_BLOCK
        size = max(size, min(most, BLOCKS["share_bytes"] // read_bytes))
    units_each = 4 if task.sifting else 8
    return min(size, math.ceil(math.sqrt(math.prod(shape) / (units_each * slots))))


def _run_on_cluster(xs: Table, ys: Table, size: int, task: Task, client: Any) -> Iterator[Found]:
    read_bytes = _read_bytes(xs, ys, task.options)
    most = share_size((len(xs), len(ys)), size, read_bytes, task, task_slots(client))
    # Sifting is quicker than sending the same columns again and again through one scheduler.
    table_bytes = read_bytes * (len(xs) if xs is ys else len(xs) + len(ys))
    once = task.sifting is not None and table_bytes <= BLOCKS["scheduler_bytes"]
    sent: dict[tuple[bool, Span], Any] = {}

    def spans(table: Table) -> list[Span]:
        return _spans(0, len(table), math.ceil(len(table) / math.ceil(len(table) / most)))

    def share(table: Table, whole: Span) -> Any:
        key = table is xs, whole
        if key in sent:
            return sent[key]
        read = Share({span: table.read(*span) for span in _spans(*whole, size)})
        return sent.setdefault(key, send_once(client, read)) if once else read

    def units() -> Iterator[tuple[None, tuple[Any, ...]]]:
        for x_span in spans(xs):
            x_share = share(xs, x_span)
            for y_span in spans(ys):
                if xs is ys and y_span == x_span:
                    yield None, (x_share, None, task)
                    break
                yield None, (x_share, share(ys, y_span), task)

    for _, found in run_units(walk_on_worker, units(), client):
        yield from found


def _exchanged_outcomes(outcomes: Array, options: Options) -> Array:
    if not options.part_count:
        return outcomes
    exchanged, order = outcomes.copy(), mirrored_parts(options.part_names, options.part_count)
    exchanged["part_log_pvalues"] = outcomes["part_log_pvalues"][:, order]
    return exchanged


def _store(collector: Collector, spans: tuple[Span, Span], got: GridOutcomes, task: Task) -> None:
    (x_span, y_span), mirrored = spans, task.mirrored
    rows, columns = got.rows + x_span[0], got.columns + y_span[0]
    collector.store_fields((slice(*x_span), slice(*y_span)), got.fields)
    if mirrored and x_span != y_span:
        exchanged = exchanged_fields(got.fields, task.options).transpose(0, 2, 1)
        collector.store_fields((slice(*y_span), slice(*x_span)), exchanged)
    if mirrored:  # these tests took the column's variable as x
        collector.store_outcomes((rows, columns), _exchanged_outcomes(got.outcomes, task.options))
        rows, columns = columns, rows
    collector.store_outcomes((rows, columns), got.outcomes)
    got.add_to_notes(collector.notes, spans, mirrored)


def _tests_in(spans: tuple[Span, Span], mirrored: bool) -> int:
    height, width = (stop - start for start, stop in spans)
    return height * (height + 1) // 2 if mirrored and spans[0] == spans[1] else height * width


def run_grid(
    xs: Table,
    ys: Table,
    options: Options,
    keep_below: float | None,
    progress: bool | None,
    client: Any,
) -> Collector | HitCollector:
    """Every variable of xs against every one of ys, which may be the same table."""
    mirrored, shape = xs is ys, (len(xs), len(ys))
    collector = new_collector(shape, xs.n, options, keep_below)
    task = _choose_task(xs, ys, options, keep_below)
    size = block_size(xs.n, _read_bytes(xs, ys, task.options), task.options)
    if client is None:
        results = _run_here(xs, ys, size, task)
    else:
        results = _run_on_cluster(xs, ys, size, task, client)
    with Progress(_tests_in(((0, len(xs)), (0, len(ys))), mirrored), progress) as bar:
        for spans, got in results:
            if isinstance(collector, HitCollector):
                collector.add(cast(Hits, got))
            else:
                _store(collector, spans, cast(GridOutcomes, got), task)
            bar.advance(_tests_in(spans, mirrored))
    return collector
