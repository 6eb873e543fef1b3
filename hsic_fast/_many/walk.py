"""Tests every pair from two runs of variables a block at a time, within a bounded memory."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._many.blocks import Block, GridOutcomes, Sifting, Span, test_grid
from hsic_fast._many.hits import Hits, hits_of_grid
from hsic_fast._native.options import Options
from hsic_fast._native.routes import BLOCKS
from hsic_fast._variables.operands import Operand

MOST_IN_BLOCK = BLOCKS["most_in_grid"]

Found = tuple[tuple[Span, Span], GridOutcomes | Hits]


@dataclass(frozen=True)
class Task:
    """What is to be done with each pair of blocks."""

    options: Options
    mirrored: bool  # both sides come from one table
    keep_below: float | None
    sifting: Sifting | None
    working_bytes: int


class Side:
    """Neighbouring spans of a table, each of which is sure to fit in memory once it is built."""

    def __init__(self, spans: Sequence[Span], read: Callable[[Span], list[Operand]]) -> None:
        self.spans, self._read = spans, read
        self._triples: dict[Span, Floats] = {}

    def _build(self, span: Span, options: Options) -> Block:
        triples = self._triples.setdefault(span, np.full(span[1] - span[0], np.nan))
        return Block(self._read(span), options, True, triples)

    def next_block(self, waiting: deque[Span], task: Task) -> tuple[Span, Block]:
        """Sifting is so quick that it needs large blocks, and factors leave room for them."""
        start, stop = waiting.popleft()
        parts = [self._build((start, stop), task.options)]
        while (
            task.sifting
            and waiting
            and waiting[0][1] - start <= MOST_IN_BLOCK
            and sum(part.bytes for part in parts) <= task.working_bytes / 6
        ):
            stop = waiting[0][1]
            parts.append(self._build(waiting.popleft(), task.options))
        return (start, stop), Block.joined(parts)


def _test(x: tuple[Span, Block], y: tuple[Span, Block], task: Task) -> Found:
    spans, filtered = (x[0], y[0]), task.keep_below is not None
    got = test_grid(x[1], y[1], task.options, task.mirrored, not filtered, task.sifting)
    if task.keep_below is None:
        return spans, got
    return spans, hits_of_grid(got, spans, task.mirrored, task.keep_below, task.options)


def walk(xs: Side, ys: Side, task: Task) -> Iterator[Found]:
    """Holds as many blocks of ys as fit, and passes every block of xs by them."""
    waiting = deque(ys.spans)
    while waiting:
        held: list[tuple[Span, Block]] = []
        while waiting and sum(block.bytes for _, block in held) <= task.working_bytes / 3:
            held.append(ys.next_block(waiting, task))
        if xs is ys:
            yield from (_test(x, y, task) for k, x in enumerate(held) for y in held[: k + 1])
        passing = deque(waiting if xs is ys else xs.spans)
        while passing:
            visitor = xs.next_block(passing, task)
            for k in range(len(held)):
                yield _test(visitor, held[k], task)
            del visitor


@dataclass(frozen=True)
class Share:
    """Some neighbouring spans of a table, read and ready to be sent to a worker."""

    operands: dict[Span, list[Operand]]

    def side(self) -> Side:
        return Side(list(self.operands), self.operands.__getitem__)


def walk_on_worker(xs: Share, ys: Share | None, task: Task) -> list[Found]:
    """Without ys, xs against itself."""
    x_side = xs.side()
    return list(walk(x_side, x_side if ys is None else ys.side(), task))
