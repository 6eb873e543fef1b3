"""Keeps only the tests with small p-values, where they ran, and gathers those into a result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsic_fast._base.checks import real_number
from hsic_fast._base.machine import available_memory, format_bytes
from hsic_fast._base.types import Array, Floats, Indices
from hsic_fast._many.blocks import GRID_FIELDS, GridOutcomes, Span, exchanged_fields
from hsic_fast._many.collector import Collector, count_tests
from hsic_fast._many.notes import Notes
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import CAPPED
from hsic_fast._results.many import ManyResult

_BYTES_BETWEEN_CHECKS = 2**26


def check_keep_below(keep_below: object, options: Options) -> float | None:
    if keep_below is None:
        return None
    threshold = real_number("keep_below", keep_below, "a p-value")
    if not 0 < threshold <= 1:
        raise ValueError(f"keep_below must be above 0 and at most 1, not {keep_below!r}")
    least = 1 / (options.resamples + 1)
    if options.method.resamples and not options.relative_error and threshold <= least:
        remedy = ", or add relative_error=0.2" if options.method.permutes else ""
        raise ValueError(
            f"keep_below={threshold:g} would keep nothing, because no p-value from "
            f"n_resamples={options.resamples} is under {least:.3g}: raise either{remedy}"
        )
    return threshold


@dataclass
class Hits:
    """What is kept of a block. A test's place has its position along each axis of the call."""

    fitted_places: Indices
    fields: Floats  # GRID_FIELDS, for those places
    own_places: Indices
    outcomes: Array  # whole outcomes, for those
    notes: Notes
    unsure: int  # how many were left out with a p-value that is only an upper bound

    @property
    def bytes(self) -> int:
        arrays = self.fitted_places, self.fields, self.own_places, self.outcomes
        return sum(array.nbytes for array in arrays)


def hits_of_list(outcomes: Array, places: Indices, notes: Notes, keep_below: float | None) -> Hits:
    """With no threshold, all are kept."""
    no_fields = np.empty((len(GRID_FIELDS), 0))
    if keep_below is None:
        return Hits(places[:0], no_fields, places, outcomes, notes, 0)
    kept = outcomes["pvalue"] < keep_below
    # A bound costs nothing where the fit too finds no hit.
    unsure = ~kept & (outcomes["flags"] & CAPPED > 0) & (outcomes["analytic_pvalue"] < keep_below)
    return Hits(places[:0].copy(), no_fields, places[kept], outcomes[kept], notes, unsure.sum())


def hits_of_grid(
    got: GridOutcomes, spans: tuple[Span, Span], mirrored: bool, keep_below: float, options: Options
) -> Hits:
    """In a mirrored table the earlier column comes first, as it did in the test."""

    def places(rows: Indices, columns: Indices) -> Indices:
        sides = rows + spans[0][0], columns + spans[1][0]
        return np.column_stack(sides[::-1] if mirrored else sides)

    notes = Notes()
    got.add_to_notes(notes, spans, mirrored)
    hits = hits_of_list(got.outcomes, places(got.rows, got.columns), notes, keep_below)
    rows, columns = got.fitted_below(keep_below)
    hits.fitted_places, hits.fields = places(rows, columns), got.fields[:, rows, columns]
    if mirrored:
        hits.fields = exchanged_fields(hits.fields, options)
    return hits


class HitCollector:
    """As a Collector, in memory that follows the hits."""

    def __init__(self, shape: tuple[int, ...], n: int, options: Options, keep_below: float) -> None:
        self._shape, self._n, self._options, self._keep_below = shape, n, options, keep_below
        self._blocks: list[Hits] = []
        self.notes, self._unsure = Notes(), 0
        self._bytes, self._next_check = 0, _BYTES_BETWEEN_CHECKS

    def add(self, hits: Hits) -> None:
        self.notes.merge(hits.notes)
        self._unsure += hits.unsure
        if hits.bytes:
            hits.notes = self.notes  # so that no block holds its own
            self._blocks.append(hits)
            self._bytes += hits.bytes
        if self._bytes > self._next_check:
            self._next_check = self._bytes + _BYTES_BETWEEN_CHECKS
            if 2 * self._bytes > available_memory():  # sorting them into a result takes that
                raise MemoryError(
                    f"keep_below={self._keep_below:g} keeps too many tests: those so far take "
                    f"{format_bytes(self._bytes)}, and {format_bytes(available_memory())} of "
                    "memory is free. Lower keep_below."
                )

    def _unsure_messages(self) -> list[str]:
        if not self._unsure:
            return []
        remedy = "" if self._options.relative_error else ": use refine_below and relative_error=0.2"
        return [
            f"{self._unsure:,} possible hit{'s were' if self._unsure > 1 else ' was'} left out, "
            "because permuting stopped at its cap with an upper bound that is not under "
            f"keep_below={self._keep_below:g}{remedy}"
        ]

    def finish(self, label: Callable[[int, int], str], **description: Any) -> ManyResult:
        groups = [group for each in self._blocks for group in (each.fitted_places, each.own_places)]
        index = np.concatenate([np.empty((0, len(self._shape)), np.intp), *groups])
        # Blocks arrive in any order. Results follow that of the full arrays.
        order = np.argsort(np.ravel_multi_index(tuple(index.T), self._shape))
        index, slots = index[order], np.empty_like(order)
        slots[order] = np.arange(len(order))
        collector = Collector((len(index),), self._n, self._options, self.notes)
        for each in self._blocks:
            middle, end = len(each.fitted_places), len(each.fitted_places) + len(each.own_places)
            collector.store_fields(slots[:middle], each.fields)
            collector.store_outcomes(slots[middle:end], each.outcomes)
            slots = slots[end:]
        self._blocks.clear()
        tests = count_tests(self._shape, description.get("symmetric", False))
        return collector.conclude(
            label,
            collector.cap_messages(tests, False) + self._unsure_messages(),
            keep_below=self._keep_below,
            index=index if len(self._shape) > 1 else index[:, 0],
            **description,
        )


def new_collector(
    shape: tuple[int, ...], n: int, options: Options, keep_below: float | None
) -> Collector | HitCollector:
    if keep_below is None:
        return Collector(shape, n, options)
    return HitCollector(shape, n, options, keep_below)
